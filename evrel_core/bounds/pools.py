"""Neighbouring focal elements pooled in pairs, level by level, so that a block of boxes is one index a variable."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from evrel_core.base import Floats, Integers
from evrel_core.bounds.space import Factor, Space

LEAST_LOWER, GREATEST_LOWER, LEAST_UPPER, GREATEST_UPPER = range(4)


class Pools:
    """Pool i of level k holds the intervals i·2^k to (i + 1)·2^k - 1 of a variable, in order of their middles.

    A variable with a proven direction only matters at one end of each interval, so its intervals shrink to that end.
    One pool of no mass pads every level, so that each pool has two children.
    """

    def __init__(self, space: Space, directions: Integers) -> None:
        self.directions = directions
        self._ends: list[list[Floats]] = []
        orders: list[Integers] = []
        self._orders = orders
        for lower, upper, direction in zip(space.lower, space.upper, directions, strict=True):
            lower, upper = (lower, lower) if direction > 0 else (upper, upper) if direction < 0 else (lower, upper)
            orders.append(np.argsort(lower + upper, kind="stable"))
            self._ends.append(_levels(np.array([lower, lower, upper, upper])[:, orders[-1]]))
        self._factors = [Factor(axes, mass[np.ix_(*(orders[axis] for axis in axes))]) for axes, mass in space.factors]
        self._pooled = functools.lru_cache(maxsize=4 * len(space.factors) + 16)(functools.partial(_pool, self._factors))
        self.top = tuple(len(levels) - 1 for levels in self._ends)

    def position(self, axis: int, interval: int) -> int:
        """The pool of level 0 that is the given interval of a variable."""
        return int(np.flatnonzero(self._orders[axis] == interval)[0])

    def ends(self, axis: int, level: int, which: int, index: Integers) -> Floats:
        """One of the four extreme ends of the given pools of a variable."""
        return self._ends[axis][level][which].take(index)

    def all_ends(self, levels: Sequence[int], index: Integers) -> Floats:
        """The four extreme ends of blocks, of shape (4, variables, blocks)."""
        return np.stack(
            [ends[level].take(row, axis=1) for ends, level, row in zip(self._ends, levels, index, strict=True)], axis=1
        )

    def mass(self, levels: Sequence[int], index: Sequence[Integers]) -> Floats:
        """The masses of blocks, given one array of pools a variable, in shapes that broadcast."""
        parts = [
            self._pooled(at, tuple(levels[axis] for axis in axes))[tuple(index[axis] for axis in axes)]
            for at, (axes, _) in enumerate(self._factors)
        ]
        return functools.reduce(np.multiply, sorted(parts, key=np.size))


def _levels(ends: Floats) -> list[Floats]:
    levels = []
    while True:
        count = ends.shape[1]
        levels.append(np.concatenate([ends, ends[:, -1:]], axis=1))
        if count == 1:
            return levels
        even, odd = levels[-1][:, 0:count:2], levels[-1][:, 1 : count + 1 : 2]
        ends = np.minimum(even, odd)
        ends[1::2] = np.maximum(even[1::2], odd[1::2])


def _pool(factors: list[Factor], at: int, levels: tuple[int, ...]) -> Any:
    mass = factors[at].mass
    for axis, level in enumerate(levels):
        if level:
            mass = np.add.reduceat(mass, np.arange(0, mass.shape[axis], 2**level), axis=axis)
    padded = np.zeros([size + 1 for size in mass.shape])
    padded[(slice(-1),) * mass.ndim] = mass
    return padded
