"""The mass of the boxes that hold a witness, found by deciding whole blocks of boxes and splitting only the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Flags, Floats, Integers
from evrel_core.bounds.block_splitting import axes_to_split
from evrel_core.bounds.block_verdicts import by_corners, by_intervals
from evrel_core.bounds.boxes import MOST_PIECES, search
from evrel_core.bounds.pools import Pools
from evrel_core.bounds.space import Space
from evrel_core.formula import Enclosure, Program, greatest_error

_MOST_POSTPONED = 2**16
_MOST_WAITING = 2**21

# With every direction proven, the variables to split hardly depend on the blocks, only on their levels.
Splits = dict[tuple[int, ...], list[int]]


class Tally(NamedTuple):
    """The masses of the boxes with a witness, without one, and not yet decided."""

    found: float
    clear: float
    open: float


class _Batch(NamedTuple):
    """Undecided blocks, all of the same levels."""

    levels: tuple[int, ...]
    grid: Integers  # (variables, blocks): the pool of each variable
    signs: Integers  # directions proven over a block's parent; one column serves for all blocks
    mass: Floats
    share: float  # of the whole work, for progress


class Hunt:
    """One pass over a space, for one kind of witness."""

    def __init__(
        self, program: Program, space: Space, signs: Integers, sense: int, clock: Clock, splits: Splits
    ) -> None:
        self._program, self._sense, self._clock, self._splits = program, sense, clock, splits
        points = any((lower == upper).any() for lower, upper in zip(space.lower, space.upper, strict=True))
        self._has_pole = bool(Enclosure(program, *(ends[:, None] for ends in space.hull)).at_pole[0])
        self._wary = points and self._has_pole
        signs = 0 * signs if self._wary else signs
        self._pools, self._monotone = Pools(space, signs * sense), bool(signs.all())
        self._ceiling = greatest_error(program, *map(tuple, space.hull)) if self._monotone else np.inf
        self._random = np.random.default_rng(0)
        root = np.zeros((program.inputs, 1), dtype=np.intp)
        self._stack = [_Batch(self._pools.top, root, signs[:, None], np.ones(1), 1.0)]
        self._postponed: list[tuple[Floats, Floats, Floats]] = []
        self._found = self._clear = self._abandoned = 0.0
        self.progress = 0.0
        self.looks = 0

    @property
    def tally(self) -> Tally:
        """The masses so far, scaled to add up to 1 so that rounding cannot make a certainty look uncertain."""
        waiting = [batch.mass for batch in self._stack] + [mass for _, _, mass in self._postponed]
        masses = (self._found, self._clear, self._abandoned + sum(float(mass.sum()) for mass in waiting))
        return Tally(*(mass / sum(masses) for mass in masses))

    def steps(self) -> Iterator[bool]:
        """Do the work in bounded steps, between which `tally` is valid."""
        while self._stack:
            # Coarse blocks go first, as they narrow the bounds most if time runs out; fine ones when memory is short.
            roomy = sum(batch.grid.size for batch in self._stack) < _MOST_WAITING
            self._split(self._stack.pop(0 if roomy else -1))
            yield True
        while self._postponed:
            lo, hi, mass = self._postponed.pop()
            findings = search(self._program, lo, hi, self._sense, self._clock, pieces=MOST_PIECES)
            self._count(mass, findings.found, findings.settled & ~findings.found, findings.looks)
            self._abandoned += float(mass[~findings.settled].sum())
            yield True

    def _count(self, mass: Floats, found: Flags, clear: Flags, looks: int) -> None:
        self._found += float((mass * found).sum())
        self._clear += float((mass * clear).sum())
        self.looks += looks

    def _split(self, batch: _Batch) -> None:
        if not (self._monotone and (axes := self._splits.get(batch.levels))):
            axes = self._splits[batch.levels] = axes_to_split(self._program, self._pools, *batch[:3], self._random)
        levels = tuple(level - (axis in axes) for axis, level in enumerate(batch.levels))
        # Each split variable gets a dimension of its own, so parts of g that do not use it are computed once.
        index = list(batch.grid)
        for place, axis in enumerate(axes):
            index[axis] = 2 * index[axis] + np.arange(2).reshape(2, *[1] * (len(axes) - place))
        mass = self._pools.mass(levels, index)
        if self._monotone:
            found, clear = by_corners(self._program, self._sense, self._pools, levels, index, self._ceiling)
            self._count(mass, found, clear, mass.size)
            parent, child = np.nonzero((~(found | clear) & (mass > 0)).reshape(-1, len(batch.mass)).T)
        else:
            parent, child = np.nonzero((mass > 0).reshape(-1, len(batch.mass)).T)
        grid, signs = batch.grid.take(parent, axis=1), batch.signs
        for place, axis in enumerate(reversed(axes)):
            grid[axis] = 2 * grid[axis] + ((child >> place) & 1)
        mass = mass.reshape(-1, len(batch.mass))[child, parent]
        if not self._monotone and len(mass):
            self._push(self._undecided(_Batch(levels, grid, signs.take(parent, axis=1), mass, batch.share)))
        else:
            self._push(_Batch(levels, grid, signs, mass, batch.share))

    def _undecided(self, batch: _Batch) -> _Batch:
        """Count the blocks that intervals can decide, and return the others. Single boxes are searched."""
        ends, signs = self._pools.all_ends(batch.levels, batch.grid), batch.signs
        if any(batch.levels):
            found, clear, signs = by_intervals(self._program, self._sense, ends, signs, wary=self._wary)
            self._count(batch.mass, found, clear, len(batch.mass))
            left = ~(found | clear)
        else:
            self._judge_single(ends[0], ends[3], signs * self._sense, batch.mass)
            left = np.zeros(len(batch.mass), dtype=bool)
        return batch._replace(grid=batch.grid[:, left], signs=signs[:, left], mass=batch.mass[left])

    def _push(self, batch: _Batch) -> None:
        size = self._program.batch // (2 if self._monotone else 4)
        starts = range(0, len(batch.mass), size)
        self.progress += 0.0 if starts else batch.share
        for start in starts:
            some = slice(start, start + size)
            # Copies, since one waiting slice would keep its whole parent in memory.
            grid, mass = batch.grid[:, some].copy(), batch.mass[some].copy()
            signs = batch.signs if self._monotone else batch.signs[:, some].copy()
            self._stack.append(_Batch(batch.levels, grid, signs, mass, batch.share / len(starts)))

    def _judge_single(self, lo: Floats, hi: Floats, directions: Integers, mass: Floats) -> None:
        if self._has_pole:
            directions = directions * ~Enclosure(self._program, lo, hi).at_pole
        lo, hi = np.where(directions < 0, hi, lo), np.where(directions > 0, lo, hi)
        findings = search(self._program, lo, hi, self._sense, self._clock)
        self._count(mass, findings.found, findings.settled & ~findings.found, findings.looks)
        # Stubborn boxes wait until the easy ones are done, so that they cannot use up the time.
        stubborn = ~findings.settled
        if sum(len(waiting) for _, _, waiting in self._postponed) > _MOST_POSTPONED:
            self._abandoned += float(mass[stubborn].sum())
        elif stubborn.any():
            self._postponed.append((lo[:, stubborn], hi[:, stubborn], mass[stubborn]))
