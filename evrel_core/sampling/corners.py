"""The corner of a box at which the limit state is worst or best, found once and not for every sample.

Most engineering formulas are monotone in their interval variables. Interval derivatives prove that where they can.
Elsewhere the corner is a guess, which `is_refuted` tests by branch and bound on boxes just beside the failure surface.
"""

from typing import NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, search
from evrel_core.formula import JUMPS, Enclosure, Program
from evrel_core.sampling.estimates import Estimate
from evrel_core.sampling.limit_state import LimitState

_PROVEN_REACH = 8.0
RAREST_PROVEN = 1e-11  # What lies beyond that reach matters beside a smaller probability.
_TRIED_POINTS = 256
_PLACES = np.linspace(0.0, 1.0, 5)
_AGREEING = 0.97
_TESTED_POINTS = 128
_HALVINGS = 8


class Corners(NamedTuple):
    """For each input, 1 if g rises with it, -1 if it falls and 0 if neither is known."""

    proven: Integers
    guessed: Integers


def find_corners(state: LimitState, proven: Integers | None = None) -> Corners:
    """For a limit state that has no corners yet. What is `proven` for its other bound holds for this one too."""
    if not state.program:
        return Corners(*[np.zeros(len(state.corners), dtype=int)] * 2)
    if proven is None:
        proven = Enclosure(state.program, *state.hull_within(_PROVEN_REACH)).signs[:, 0].astype(int)
    unknown = state.inputs.is_wide & (proven == 0) & ~_decides_a_branch_alone(state.program, state.inputs.random_rows)
    # With intervals alone a single box can hold much mass, and no test on a sample of boxes would do.
    if not (unknown.any() and state.random_count):
        return Corners(proven, proven)
    return Corners(proven, np.where(unknown, _guessed(state.with_corners(proven), unknown), proven))


def _decides_a_branch_alone(program: Program, random_rows: list[int]) -> Flags:
    """The inputs of any condition or floor that no random variable enters. An end of theirs may meet it exactly."""
    reads: list[frozenset[int]] = []
    deciding = np.zeros(program.inputs, dtype=bool)
    for step in program.steps:
        given = [int(step.value)] if step.op == "input" else []
        reads.append(frozenset(given).union(*(reads[arg] for arg in step.args)))
        if step.op in JUMPS and (compared := reads[step.args[0]] | reads[step.args[:2][-1]]).isdisjoint(random_rows):
            deciding[list(compared)] = True
    return deciding


def _guessed(state: LimitState, unknown: Flags) -> Integers:
    """Coordinate descent in the boxes of some points. An end that is the best near the threshold is the guess."""
    assert state.program
    u = np.random.default_rng(0).standard_normal((state.dimension, _TRIED_POINTS))
    u[: state.random_count] *= np.resize([1.0, 2.0], _TRIED_POINTS)
    lo, hi = state.boxes(u)
    x, columns = (lo + hi) / 2, np.arange(_TRIED_POINTS)
    heights = {}
    for row in [*np.flatnonzero(unknown).tolist()] * min(int(unknown.sum()), 2):
        places = lo[row] + _PLACES[:, None] * (hi[row] - lo[row])
        values = state.program.values([places if other == row else x[other] for other in range(len(x))])
        heights[row] = np.where(np.isnan(values), -np.inf, state.sense * values)
        x[row] = places[heights[row].argmin(axis=0), columns]
    near = np.argsort(np.abs(state.program.values(x)))[: _TRIED_POINTS // 4]
    guess = np.zeros(len(x), dtype=int)
    for row, height in heights.items():
        is_best = height[:, near] <= height[:, near].min(axis=0) + 1e-9 * state.typical_change
        at_lower, at_upper = is_best[0].mean(), is_best[-1].mean()
        if max(at_lower, at_upper) >= _AGREEING:
            guess[row] = state.sense if at_lower >= at_upper else -state.sense
    return guess


def is_refuted(state: LimitState, estimate: Estimate, random: np.random.Generator) -> bool:
    """Whether some box is worse inside (for the lower bound, better) than at the corner that `state` takes."""
    assert state.program
    u = np.hstack([_beside_the_surface(state, estimate, random), _anywhere(state, estimate, random)])
    # Only a point that the corner passes can be overturned: for the upper bound a safe one, else a failing one.
    u = u[:, state.fails(u) != (state.sense == FAILS)]
    if not u.shape[1]:
        return False
    whole_boxes = state.with_corners(np.zeros_like(state.corners)).boxes(u)
    # Plain interval derivatives confirm the corner in most boxes, at a fraction of the cost of a search.
    signs = Enclosure(state.program, *whole_boxes).signs
    is_open = ((signs != state.corners[:, None]) & (whole_boxes[0] < whole_boxes[1])).any(axis=0)
    lo, hi = (ends[:, is_open] for ends in whole_boxes)
    return bool(is_open.any() and search(state.program, lo, hi, state.sense, state.clock, pieces=16).found.any())


def _beside_the_surface(state: LimitState, estimate: Estimate, random: np.random.Generator) -> Floats:
    """Points just on the side that the corner passes, by bisection between failures and safe points."""
    if not estimate.value:
        return np.zeros((state.dimension, 0))
    failing = estimate.failures.resampled(_TESTED_POINTS)
    # Some get any interval, however little it adds at its corner.
    for at, axis in enumerate(state.inputs.interval_axes, state.random_count):
        failing[at, ::4] = axis.places(random.integers(len(axis.mass), size=_TESTED_POINTS // 4))
    safe = failing.copy()
    mean = failing[: state.random_count].mean(axis=1, keepdims=True)
    distance = float(np.linalg.norm(mean)) or 1.0
    safe[: state.random_count] -= mean * (1 + 2 / distance)
    failing[: state.random_count, ::4] += mean * 2 / distance
    for _ in range(_HALVINGS):
        middle = (failing + safe) / 2
        fails = state.smooth_score(middle) < 0
        failing, safe = np.where(fails, middle, failing), np.where(fails, safe, middle)
    return safe if state.sense == FAILS else failing


def _anywhere(state: LimitState, estimate: Estimate, random: np.random.Generator) -> Floats:
    """Points in all directions, as far out as failure could still matter."""
    u = random.standard_normal((state.dimension, _TESTED_POINTS))
    directions = u[: state.random_count] / np.linalg.norm(u[: state.random_count], axis=0)
    u[: state.random_count] = directions * estimate.reach * np.sqrt(random.random(_TESTED_POINTS))
    return u
