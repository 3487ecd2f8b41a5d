"""The probability that the frames of binned variables leave out, on the sides where the structure may fail.

A tail is harmless if g is proven to rise across the frame and on through the tail, or to fail nowhere in the tail.
If g rises only while the other variables stay in their frames, the tail counts where one of them does not. Every other
tail counts in full.
"""

import math
from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Floats, Notice, listed, show_number, show_probability
from evrel_core.bounds import FAILS, prove_monotonicity, search_boxes
from evrel_core.evidence import Binned, unpinched
from evrel_core.methods.held_bounds import held_against_target
from evrel_core.methods.result import Result
from evrel_core.problem import LifeProblem, Problem

# The two sides of a frame, and the two rows of a box.
_BELOW, _ABOVE = 0, 1
# As shares of the upper bound of failure: what gets a warning, and what is not worth proving harmless.
_WARNED_SHARE = 0.1
_UNEXAMINED_SHARE = 1e-4
_SMALLEST_TAIL = 1e-15
# In standard normal space: how far a tail is followed, and the ranges of the random variables, the widest first.
_TAIL_REACH = 8.0
_RANDOM_REACHES = (8, 6, 4)
_PROOF_WORK = 0.5


class _CutTail(NamedTuple):
    probability: float
    description: str


def find_cut_tails(problem: Problem, result: Result) -> tuple[float, list[Notice]]:
    """The probability left out; and a warning if that is over a tenth of the result's upper bound of failure."""
    upper = held_against_target(result).failure.upper
    variables = {name: unpinched(variable) for name, variable in problem.inputs.items()}
    binned = {name: variable for name, variable in variables.items() if isinstance(variable, Binned)}
    if binned and problem.study.has_life:
        life = LifeProblem(problem)
        problem = life.problem_of_random_step(life.limit_state, life.times)
    clock = Clock().with_work_budget(_PROOF_WORK)
    tails = []
    for name, variable in binned.items():
        frame = np.array(variable.frame)
        below, above = _cut_probabilities(variable)
        for side, word, probability in ((_BELOW, "below", below), (_ABOVE, "above", above)):
            if result.observed:
                # What was observed may have come from just that tail, whichever way g slopes there.
                probability /= probability + result.observed.plausibility or 1.0
            elif probability > max(_UNEXAMINED_SHARE * upper, _SMALLEST_TAIL):
                probability *= _share_at_risk(problem, binned, name, side, clock)
            if probability > _SMALLEST_TAIL:
                description = f"{show_probability(probability)} for {name} {word} {show_number(frame[side])}"
                tails.append(_CutTail(probability, description))
    total = sum(tail.probability for tail in tails)
    if total <= _WARNED_SHARE * upper:
        return total, []
    largest = [tail.description for tail in sorted(tails, reverse=True) if tail.probability > total / 100]
    message = (
        "Some distributions reach beyond their variable's frame, to values at which the structure may fail. The "
        f"answer leaves out this probability: {listed(largest, limit=6)}. Widen each frame, or make its variable "
        "random."
    )
    return total, [Notice("tail-cut", message)]


def _share_at_risk(problem: Problem, binned: dict[str, Binned], name: str, side: int, clock: Clock) -> float:
    """A bound on the chance that the other variables lie outside a range in which the tail is harmless."""
    if problem.black_box:
        return 1.0
    for reach in _RANDOM_REACHES:
        beyond_reach = len(problem.random) * math.erfc(reach / math.sqrt(2))
        framed, uncut = _framed_and_uncut_boxes(problem, binned, reach)
        if _rises_toward(problem, name, side, framed, uncut, uncut, clock):
            return beyond_reach
        if _never_fails_in_tail(problem, name, side, framed, uncut, clock):
            return beyond_reach
        if len(binned) > 1 and _rises_toward(problem, name, side, framed, uncut, framed, clock):
            # Two tails may still fail together.
            others_cut = sum(sum(_cut_probabilities(binned[other])) for other in binned if other != name)
            return min(beyond_reach + others_cut, 1.0)
        if not problem.random:
            break
    return 1.0


def _cut_probabilities(variable: Binned) -> tuple[float, float]:
    """The probability below the frame, and that above it."""
    lower, upper = variable.frame
    return float(variable.distribution.cdf(lower)), float(variable.distribution.sf(upper))


def _framed_and_uncut_boxes(problem: Problem, binned: dict[str, Binned], reach: float) -> tuple[Floats, Floats]:
    """The ranges of all inputs without the cut tails, and with them. Each has the shape (2, inputs)."""
    framed = np.array([_range_of(problem, name, reach) for name in problem.inputs]).T
    uncut = framed.copy()
    for row, variable in zip(problem.rows(binned), binned.values(), strict=True):
        far_below, far_above = variable.distribution.from_standard(np.array([-_TAIL_REACH, _TAIL_REACH]))
        uncut[:, row] = min(far_below, framed[_BELOW, row]), max(far_above, framed[_ABOVE, row])
    return framed, uncut


def _rises_toward(
    problem: Problem, name: str, side: int, framed: Floats, uncut: Floats, others: Floats, clock: Clock
) -> bool:
    """Whether g only rises toward that side, while the other inputs range over the box `others`."""
    axis = list(problem.inputs).index(name)
    box = others.copy()
    # To rise in the tail alone is not enough: g may be level there, at a value that fails.
    box[:, axis] = framed[:, axis]
    box[side, axis] = uncut[side, axis]
    signs = prove_monotonicity(problem.program, box[_BELOW], box[_ABOVE], clock)
    return bool(signs[axis] == (1 if side == _ABOVE else -1))


def _never_fails_in_tail(problem: Problem, name: str, side: int, framed: Floats, uncut: Floats, clock: Clock) -> bool:
    """Whether g fails nowhere beyond that side of the frame, however far the other tails reach."""
    axis = list(problem.inputs).index(name)
    box = uncut.copy()
    box[_BELOW if side == _ABOVE else _ABOVE, axis] = framed[side, axis]
    lo, hi = box[:, :, None]
    failure = search_boxes(problem.program, lo, hi, FAILS, clock)
    return bool(failure.settled[0] and not failure.found[0])


def _range_of(problem: Problem, name: str, reach: float) -> Floats:
    """The two ends of an interval variable, or of a random one within `reach` in standard normal space."""
    if name in problem.evidence:
        return np.array(problem.evidence[name].extent)
    return np.array(problem.standard.support(reach))[:, list(problem.random).index(name)]
