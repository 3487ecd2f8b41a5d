"""Bel and Pl from the corners of every box: the conventional method of Zhang et al. (2015)."""

import math
from dataclasses import dataclass

import numpy as np

from evrel_core.base import Bounds, Flags, Floats
from evrel_core.bounds import Space, gather, grid_indices
from evrel_core.methods.findings import Findings
from evrel_core.methods.result import Result
from evrel_core.methods.shared_warnings import undefined_region
from evrel_core.problem import Problem, Run

MAX_CORNERS = 20_000_000
_BATCH = 2**15


@dataclass(frozen=True)
class VertexFindings(Findings):
    boxes: int


def too_large(problem: Problem) -> str | None:
    """Why the corners cannot all be visited, if so."""
    ends = _distinct_ends(problem.space)
    if math.prod(max(len(row), count) for row, count in zip(ends, problem.space.shape, strict=True)) > MAX_CORNERS:
        return f"it visits every corner, and there are more than {MAX_CORNERS:,} corners or boxes"
    return None


def run_vertex(run: Run) -> Result:
    """Evaluate each distinct corner once. Extremes inside a box are missed."""
    space, ends, clock = run.problem.space, _distinct_ends(run.problem.space), run.clock
    shape = [len(row) for row in ends]
    count = math.prod(shape)
    failed, undefined = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    needed = _corners_with_mass(space, ends) if run.model.costly else np.broadcast_to(True, count)
    for start in range(0, count, _BATCH):
        clock.check()
        clock.report(start / count, "Visiting corners")
        some = start + np.flatnonzero(needed[start : start + _BATCH])
        x = gather(ends, grid_indices(shape, some))
        values = run.model.true_values(x)
        failed[some], undefined[some] = values < 0, np.isnan(values)
    somewhere, not_throughout = (_at_any_corner(flags, space, ends) for flags in (failed | undefined, ~failed))
    masses = np.zeros(4)
    for start in range(0, space.size, _BATCH):
        boxes = np.arange(start, min(start + _BATCH, space.size))
        some_fail, some_hold = somewhere[boxes], not_throughout[boxes]
        mass = space.masses(grid_indices(space.shape, boxes))
        masses += [mass[flags].sum() for flags in (~some_hold, some_fail, ~some_fail, some_hold)]
    bel, pl, safe_bel, safe_pl = (masses / (masses + masses[::-1])).tolist()
    return Result(
        method=run.method,
        failure=Bounds(bel, pl),
        reliability=Bounds(safe_bel, safe_pl),
        assurance="approximate",
        warnings=(undefined_region("boxes", run.problem),) if undefined.any() else (),
        findings=VertexFindings(space.size),
    )


def _corners_with_mass(space: Space, ends: list[Floats]) -> Flags:
    """The corners of the boxes that an ellipsoid has left."""
    flags, done = space.masses(space.indices()) > 0, 1
    for lower, upper, row in zip(space.lower, space.upper, ends, strict=True):
        table = flags.reshape(done, len(lower), -1)
        flags = np.zeros((done, len(row), table.shape[2]), dtype=bool)
        for side in (lower, upper):
            np.logical_or.at(flags.swapaxes(0, 1), np.searchsorted(row, side), table.swapaxes(0, 1))
        done *= len(row)
    return flags.ravel()


def _distinct_ends(space: Space) -> list[Floats]:
    return [np.unique([lower, upper]) for lower, upper in zip(space.lower, space.upper, strict=True)]


def _at_any_corner(flags: Flags, space: Space, ends: list[Floats]) -> Flags:
    """From a flag for each corner to a flag for each box, one variable at a time."""
    done = 1
    for lower, upper, row in zip(space.lower, space.upper, ends, strict=True):
        table = flags.reshape(done, len(row), -1)
        flags = table[:, np.searchsorted(row, lower)] | table[:, np.searchsorted(row, upper)]
        done *= len(lower)
    return flags.ravel()
