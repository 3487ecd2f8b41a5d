"""The vertex method: Bel and Pl from the corners of every box. It is the conventional method of Zhang et al. (2015).

It is right if g is monotone in each variable over each box, and otherwise misses the extremes inside. The corners of
all boxes form one grid, with the distinct interval ends of each variable as its axes, so g is evaluated once at each.
Flags for the corners or the boxes are flat vectors, in the order of their grid.
"""

import math
from dataclasses import dataclass

import numpy as np

from evrel_core.base import Bounds, Flags, Floats
from evrel_core.bounds import JointFocalElements, gather_rows, grid_indices
from evrel_core.methods.findings import Findings
from evrel_core.methods.result import Result
from evrel_core.methods.shared_warnings import undefined_region_warning
from evrel_core.problem import Problem, Run

MAX_CORNERS = 20_000_000
_BATCH = 2**15


@dataclass(frozen=True)
class VertexFindings(Findings):
    boxes: int


def too_many_corners(problem: Problem) -> str | None:
    """Why the method does not fit, if so."""
    ends = _distinct_ends(problem.space)
    if math.prod(max(len(row), count) for row, count in zip(ends, problem.space.shape, strict=True)) > MAX_CORNERS:
        return f"it evaluates every corner, and the study has more than {MAX_CORNERS:,} corners or boxes"
    return None


def run_vertex(run: Run) -> Result:
    """A corner without a value counts toward the upper bound only."""
    space = run.problem.space
    ends = _distinct_ends(space)
    fails, is_undefined = _evaluate_corners(run, ends)
    box_may_fail = _at_any_corner(fails | is_undefined, space, ends)
    box_may_hold = _at_any_corner(~fails, space, ends)
    # Each of the four masses is summed by itself, since a complement would lose the digits of a small one.
    all_fail = some_fail = all_hold = some_hold = 0.0
    for start in range(0, space.size, _BATCH):
        boxes = np.arange(start, min(start + _BATCH, space.size))
        masses = space.masses(grid_indices(space.shape, boxes))
        may_fail, may_hold = box_may_fail[boxes], box_may_hold[boxes]
        all_fail += float(masses[~may_hold].sum())
        some_fail += float(masses[may_fail].sum())
        all_hold += float(masses[~may_fail].sum())
        some_hold += float(masses[may_hold].sum())
    return Result(
        method=run.method,
        failure=Bounds(all_fail / (all_fail + some_hold), some_fail / (some_fail + all_hold)),
        reliability=Bounds(all_hold / (all_hold + some_fail), some_hold / (some_hold + all_fail)),
        assurance="approximate",
        warnings=(undefined_region_warning("boxes", run.problem),) if is_undefined.any() else (),
        findings=VertexFindings(space.size),
    )


def _distinct_ends(space: JointFocalElements) -> list[Floats]:
    return [np.unique([lower, upper]) for lower, upper in zip(space.lower, space.upper, strict=True)]


def _evaluate_corners(run: Run, ends: list[Floats]) -> tuple[Flags, Flags]:
    """For each corner, whether it fails and whether g has no value there."""
    shape = [len(row) for row in ends]
    count = math.prod(shape)
    fails = np.zeros(count, dtype=bool)
    is_undefined = np.zeros(count, dtype=bool)
    is_needed = _corners_with_mass(run.problem.space, ends) if run.model.costly else np.broadcast_to(True, count)
    for start in range(0, count, _BATCH):
        run.clock.check()
        run.clock.report(start / count, "Visiting corners")
        corners = start + np.flatnonzero(is_needed[start : start + _BATCH])
        values = run.model.true_values(gather_rows(ends, grid_indices(shape, corners)))
        fails[corners] = values < 0
        is_undefined[corners] = np.isnan(values)
    return fails, is_undefined


def _corners_with_mass(space: JointFocalElements, ends: list[Floats]) -> Flags:
    """The corners of the boxes that an ellipsoid has left: from flags for boxes to flags for corners, axis by axis."""
    flags = space.masses(space.indices()) > 0
    converted_size = 1
    for lower, upper, row in zip(space.lower, space.upper, ends, strict=True):
        by_interval = flags.reshape(converted_size, len(lower), -1)
        flags = np.zeros((converted_size, len(row), by_interval.shape[2]), dtype=bool)
        for side in (lower, upper):
            np.logical_or.at(flags.swapaxes(0, 1), np.searchsorted(row, side), by_interval.swapaxes(0, 1))
        converted_size *= len(row)
    return flags.ravel()


def _at_any_corner(flags: Flags, space: JointFocalElements, ends: list[Floats]) -> Flags:
    """From a flag for each corner to a flag for each box, axis by axis."""
    converted_size = 1
    for lower, upper, row in zip(space.lower, space.upper, ends, strict=True):
        by_end = flags.reshape(converted_size, len(row), -1)
        flags = by_end[:, np.searchsorted(row, lower)] | by_end[:, np.searchsorted(row, upper)]
        converted_size *= len(lower)
    return flags.ravel()
