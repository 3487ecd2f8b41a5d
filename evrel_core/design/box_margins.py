"""A margin that changes smoothly with the design, for a formula of intervals alone.

There the bounds of failure are steps, which tell a search nothing of where to go. But the upper bound meets a target
exactly if the target's quantile of the boxes' least g is not negative, and that quantile is continuous in the
constants. The same holds for the lower bound and the greatest g.
"""

from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Floats
from evrel_core.bounds import FAILS, HOLDS, prove_monotonicity, search_boxes
from evrel_core.formula import Program
from evrel_core.interval import tolerances
from evrel_core.problem import Problem

_MOST_BOXES = 5_000
_WORK = 0.2
_TOLERANCE = 1e-7  # As a share of the size of g.
_HUGE = 1e200


def has_box_margins(problem: Problem) -> bool:
    """Whether the boxes can be listed, and their masses simply added."""
    is_plain = problem.is_provable and not (problem.unknown or problem.study.has_life)
    return is_plain and problem.space.size <= _MOST_BOXES


def has_no_value(problem: Problem) -> bool:
    """Whether g is undefined at the middle and at both extreme corners of every box, as at an impossible size."""
    lo, hi = problem.space.boxes(problem.space.indices())
    return bool(np.isnan(problem.program.values(np.hstack([lo, (lo + hi) / 2, hi]))).all())


class BoxRanges(NamedTuple):
    """The least and the greatest g of each mode in each box, with the shape (modes, boxes); and the boxes' masses.

    `greatest_of_whole` is that of a series system. It can fail all over a box in which each mode holds somewhere.
    """

    least: Floats
    greatest: Floats
    masses: Floats
    greatest_of_whole: Floats

    @classmethod
    def of(cls, problem: Problem, programs: list[Program], clock: Clock) -> "BoxRanges":
        space = problem.space
        indices = space.indices()
        masses = space.masses(indices)
        lo, hi = space.boxes(indices[:, masses > 0])
        ranges = np.array([_range(program, lo, hi, clock.with_work_budget(_WORK)) for program in programs])
        whole = ranges[0] if len(programs) == 1 else _range(problem.program, lo, hi, clock.with_work_budget(_WORK))
        return cls(ranges[:, 0], ranges[:, 1], masses[masses > 0], whole[1])

    def quantile(self, values: Floats, target: float) -> float:
        """The greatest level below which the boxes' `values` have at most the `target` mass."""
        order = np.argsort(values)
        exceeds = np.cumsum(self.masses[order]) > target * tolerances.TARGET_FACTOR
        return float(values[order[int(exceeds.argmax()) if exceeds.any() else -1]])


def _range(program: Program, lo: Floats, hi: Floats, clock: Clock) -> list[Floats]:
    signs = prove_monotonicity(program, lo.min(axis=1), hi.max(axis=1), clock)[:, None]
    middle = np.abs(program.values((lo + hi) / 2))
    tolerance = _TOLERANCE * float(middle[np.isfinite(middle)].max(initial=0.0))
    extremes = []
    for sense in (FAILS, HOLDS):
        face_lo, face_hi = np.where(signs * sense < 0, hi, lo), np.where(signs * sense > 0, lo, hi)
        if signs.all():
            values = program.values(face_lo)
        else:
            outcome = search_boxes(program, face_lo, face_hi, sense, clock, tolerance=tolerance)
            values = np.where(outcome.undefined, np.nan, sense * outcome.best)
        extremes.append(np.nan_to_num(values, nan=-sense * _HUGE).clip(-_HUGE, _HUGE))
    return extremes
