"""Bel and Pl from the corners of every box: the conventional method of Zhang et al. (2015)."""

import math

import numpy as np

from evrel_core.arrays import Flags, Floats
from evrel_core.bounds.space import Space, gather, grid_indices
from evrel_core.clock import Clock
from evrel_core.methods.common import no_answer, undefined_region
from evrel_core.problem import Problem
from evrel_core.result import Bounds, Result

MAX_CORNERS = 20_000_000
_BATCH = 2**15


def too_large(problem: Problem) -> str | None:
    """Why the corners cannot all be visited, if so."""
    ends = _distinct_ends(problem.space)
    if math.prod(max(len(row), count) for row, count in zip(ends, problem.space.shape, strict=True)) > MAX_CORNERS:
        return f"it visits every corner, and there are more than {MAX_CORNERS:,} corners or boxes"
    return None


def run(problem: Problem, clock: Clock) -> Result:
    """Evaluate each distinct corner once. Extremes inside a box are missed."""
    space, ends = problem.space, _distinct_ends(problem.space)
    shape = [len(row) for row in ends]
    count = math.prod(shape)
    failed, undefined = np.empty(count, dtype=bool), np.empty(count, dtype=bool)
    for start in range(0, count, _BATCH):
        if clock.expired:
            return no_answer("vertex", "Time ran out before every corner was visited.", "budget-reached")
        clock.report(start / count, "Visiting corners")
        some = slice(start, min(start + _BATCH, count))
        x = gather(ends, grid_indices(shape, np.arange(some.start, some.stop)))
        values = problem.program.values(x)
        failed[some], undefined[some] = problem.program.failing(x, values), np.isnan(values)
    somewhere, not_throughout = (_at_any_corner(flags, space, ends) for flags in (failed | undefined, ~failed))
    masses = np.zeros(4)
    for start in range(0, space.size, _BATCH):
        boxes = np.arange(start, min(start + _BATCH, space.size))
        some_fail, some_hold = somewhere[boxes], not_throughout[boxes]
        mass = space.masses(grid_indices(space.shape, boxes))
        masses += [mass[flags].sum() for flags in (~some_hold, some_fail, ~some_fail, some_hold)]
    bel, pl, safe_bel, safe_pl = (masses / (masses + masses[::-1])).tolist()
    return Result(
        method="vertex",
        failure=Bounds(bel, pl),
        reliability=Bounds(safe_bel, safe_pl),
        assurance="approximate",
        model_calls=count,
        warnings=(undefined_region("boxes"),) if undefined.any() else (),
        details={"boxes": space.size},
    )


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
