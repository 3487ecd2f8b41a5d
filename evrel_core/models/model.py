"""g as the methods see it, whether it is a formula or a black box. Points are the columns of an array."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from evrel_core.arrays import Flags, Floats
from evrel_core.bounds import FAILS
from evrel_core.bounds.boxes import search
from evrel_core.clock import Clock
from evrel_core.formula.program import Columns, Program
from evrel_core.models.black_box import Runner

_SWEEPS = 4


class Extreme(NamedTuple):
    """The least (or greatest) g in each box, NaN if g is undefined in it; where it is; and whether it fails."""

    value: Floats
    point: Floats
    failed: Flags


class Model(Protocol):
    """`costly` tells a method to spend as few calls as it can."""

    costly: bool

    @property
    def calls(self) -> int: ...

    def values(self, x: Columns) -> Floats: ...

    def failing(self, x: Columns, values: Floats) -> Flags: ...

    def gradients(self, x: Floats, steps: Floats) -> Floats:
        """The derivative by each input. A black box takes differences over `steps`, and gives 0 where that is 0."""
        ...

    def extreme(self, lo: Floats, hi: Floats, sense: int, tolerance: float = np.inf) -> Extreme:
        """The least of ``sense * g`` over each box: on the right side of 0, and within `tolerance`."""
        ...


class FormulaModel:
    """A formula: exact derivatives, and proven extremes."""

    costly = False

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        self.calls = 0

    def values(self, x: Columns) -> Floats:
        values = self.program.values(x)
        self.calls += values.size
        return values

    def failing(self, x: Columns, values: Floats) -> Flags:
        return self.program.failing(x, values)

    def gradients(self, x: Floats, steps: Floats) -> Floats:
        return np.where(steps == 0, 0.0, self.program.gradients(x)[1])

    def extreme(self, lo: Floats, hi: Floats, sense: int, tolerance: float = np.inf) -> Extreme:
        found = search(self.program, lo, hi, sense, self.clock, tolerance=tolerance)
        self.calls += found.looks
        if not found.settled.all():
            self.clock.check()
        # A box that could not be decided counts toward the upper bound only.
        witness = found.found | ~found.settled
        undefined = np.isneginf(found.best) & np.isnan(self.program.values(found.point))
        failed = (witness if sense == FAILS else ~witness) & ~undefined
        return Extreme(np.where(undefined, np.nan, sense * found.best), found.point, failed)


class BlackBoxModel:
    """A black box: derivatives by differences, and extremes by a local search."""

    costly = True

    def __init__(self, runner: Runner, names: Sequence[str], fixed: Mapping[str, float], threshold: float) -> None:
        self.runner, self.names, self.fixed, self.threshold = runner, names, fixed, threshold

    @property
    def calls(self) -> int:
        return len(self.runner.known)

    def values(self, x: Columns) -> Floats:
        columns = np.array(np.broadcast_arrays(*x)) + 0.0
        points = [
            dict(zip(self.names, row, strict=True), **self.fixed)
            for row in columns.reshape(len(columns), -1).T.tolist()
        ]
        return np.reshape(self.runner.values(points), columns.shape[1:]) - self.threshold

    def failing(self, x: Columns, values: Floats) -> Flags:
        return values < 0

    def gradients(self, x: Floats, steps: Floats) -> Floats:
        moved = x[:, None, :] + np.eye(len(x))[:, :, None] * steps
        values = self.values(np.concatenate([x[:, None, :], moved], axis=1))
        taken = (x + steps) - x
        return (values[1:] - values[0]) / np.where(taken == 0, np.inf, taken)

    def extreme(self, lo: Floats, hi: Floats, sense: int, tolerance: float = np.inf) -> Extreme:
        x = (lo + hi) / 2
        best = sense * self.values(x)
        axes = np.flatnonzero((lo < hi).any(axis=1)).tolist()
        moving = np.flatnonzero(~np.isnan(best))
        for _ in range(_SWEEPS if len(axes) > 1 else 1):
            before = x.copy()
            for axis in axes if len(moving) else []:
                x[axis, moving], best[moving] = self._along(
                    axis, x[:, moving], lo[axis, moving], hi[axis, moving], sense
                )
                moving = moving[~np.isnan(best[moving])]
            moving = moving[(np.abs(x - before) > 1e-3 * (hi - lo))[:, moving].any(axis=0)]
        return Extreme(sense * best, x, sense * best < 0)

    def _along(self, axis: int, x: Floats, lo: Floats, hi: Floats, sense: int) -> tuple[Floats, Floats]:
        """The best place on one line through each box: an end, or the bottom of a parabola through three places."""

        def heights(places: Floats) -> Floats:
            return sense * self.values([places if at == axis else row for at, row in enumerate(x)])

        inner = np.where((lo < x[axis]) & (x[axis] < hi), x[axis], (lo + hi) / 2)
        places = np.array([lo, inner, hi])
        found = heights(places)
        for _ in range(3):
            (a, b, c), (f_a, f_b, f_c) = places, found
            with np.errstate(all="ignore"):
                left, right = (f_b - f_a) / (b - a), (f_c - f_b) / (c - b)
                bottom = (a + b) / 2 - left * (c - a) / (2 * (right - left))
            useful = (right > left) & (a < bottom) & (bottom < c) & (np.abs(bottom - b) > 1e-3 * (hi - lo))
            if not useful.any():
                break
            places = np.vstack([places, np.where(useful, bottom, c)])
            found = np.vstack([found, heights(places[3:])])
            order = np.argsort(places, axis=0, kind="stable")
            places, found = np.take_along_axis(places, order, 0), np.take_along_axis(found, order, 0)
            # Keep the three places around the best; argmin stops at NaN, which is therefore kept too.
            keep = np.arange(3)[:, None] + (found.argmin(axis=0) >= 2) * useful
            places, found = np.take_along_axis(places, keep, 0), np.take_along_axis(found, keep, 0)
        best, column = found.argmin(axis=0), np.arange(len(lo))
        return places[best, column], found[best, column]
