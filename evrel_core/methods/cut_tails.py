"""The warning that the frame of a binned variable leaves out probability that matters."""

import math

import numpy as np

from evrel_core.base import Clock, Floats, Notice, listed, show_number, show_probability
from evrel_core.bounds import FAILS, prove_signs, search
from evrel_core.evidence import Binned, unpinched
from evrel_core.problem import Problem

_SMALL, _NEGLIGIBLE = 0.1, 1e-4
_REACH = np.array([-8.0, 8.0])
_WORK = 0.5


def cut_tails(problem: Problem, upper: float) -> tuple[float, list[Notice]]:
    """What is left out on the sides that can fail; and a warning if that is over a tenth of the upper bound."""
    binned = {name: own for name, v in problem.inputs.items() if isinstance(own := unpinched(v), Binned)}
    tails, clock = list[tuple[float, str]](), Clock().allowing(_WORK)
    for name, variable in binned.items():
        law, frame = variable.distribution, np.array(variable.frame)
        for side, left_out in enumerate((float(law.cdf(frame)[0]), float(law.sf(frame)[1]))):
            # A tail that hardly counts is not worth clearing.
            if left_out > max(_NEGLIGIBLE * upper, 1e-15):
                left_out *= _share_at_risk(problem, binned, name, side, clock)
            if left_out > 1e-15:
                beyond = f"{('below', 'above')[side]} {show_number(frame[side])}"
                tails.append((left_out, f"{show_probability(left_out)} for {name} {beyond}"))
    total = sum(left_out for left_out, _ in tails)
    largest = [words for left_out, words in sorted(tails, reverse=True) if left_out > total / 100]
    message = (
        f"The frames leave out probability where the structure may fail: {listed(largest, limit=6)}. "
        "The answer does not count it. Widen each frame, or make its variable random."
    )
    return total, [Notice("tail-cut", message)] * (total > _SMALL * upper)


def _share_at_risk(problem: Problem, binned: dict[str, Binned], name: str, side: int, clock: Clock) -> float:
    """The chance that the random variables lie outside a core in which a tail is harmless."""
    for reach in () if problem.black_box else (8, 6, 4) if problem.random else (8,):
        if not _can_fail(problem, binned, name, side, reach, clock):
            return len(problem.random) * math.erfc(reach / math.sqrt(2))
    return 1.0


def _can_fail(problem: Problem, binned: dict[str, Binned], name: str, side: int, reach: float, clock: Clock) -> bool:
    """False if g only rises toward that side, or fails nowhere beyond it, however far the other tails reach."""
    framed = np.array([_span(problem, other, reach) for other in problem.inputs]).T
    uncut, axis = framed.copy(), list(problem.inputs).index(name)
    for row, variable in zip(problem.rows(binned), binned.values(), strict=True):
        far = variable.distribution.from_standard(_REACH)
        uncut[:, row] = min(far[0], framed[0, row]), max(far[1], framed[1, row])
    uncut[1 - side, axis] = framed[1 - side, axis] = framed[side, axis]
    framed[side, axis] = uncut[side, axis]
    if prove_signs(problem.program, framed[0], framed[1], clock)[axis] == (1 if side else -1):
        return False
    found = search(problem.program, uncut[0][:, None], uncut[1][:, None], FAILS, clock)
    return bool(found.found[0] or not found.settled[0])


def _span(problem: Problem, name: str, reach: float) -> Floats:
    if name in problem.evidence:
        return np.array(problem.evidence[name].extent)
    return np.array(problem.standard.support(reach))[:, list(problem.random).index(name)]
