"""The mass of the boxes that hold a witness, found by deciding whole blocks of boxes and splitting only the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrel_core.base import Bounds, Clock, Flags, Floats, Integers
from evrel_core.bounds.boxes import MOST_PIECES, look, search
from evrel_core.bounds.pools import GREATEST_LOWER, LEAST_LOWER, Pools
from evrel_core.bounds.space import Space
from evrel_core.bounds.witnesses import FAILS, HOLDS
from evrel_core.formula import Enclosure, Program, greatest_error, true_values

_SAMPLED_BLOCKS = 24
_MOST_POSTPONED = 2**16
_MOST_WAITING = 2**21


class Tally(NamedTuple):
    """The masses of the boxes with a witness, without one, and not yet decided."""

    found: float
    clear: float
    open: float


class Proof(NamedTuple):
    """Bel and Pl of failure and of its opposite, with the undecided mass that widens them and the work done."""

    failure: Bounds
    reliability: Bounds
    undecided: float
    looks: int


def prove(program: Program, space: Space, signs: Integers, clock: Clock) -> Proof:
    """Bound the mass on which `program` is negative. `signs` are its proven directions over the whole space."""
    fails, holds = Hunt(program, space, signs, FAILS, clock), Hunt(program, space, signs, HOLDS, clock)
    holds.choices = fails.choices
    # The two take turns, so that running out of time widens both bounds a little and not one entirely.
    running = [fails.steps(), holds.steps()]
    while running and not clock.expired:
        running = [steps for steps in running if next(steps, False)]
        clock.report((fails.progress + holds.progress) / 2, "Deciding boxes")
    some, every = fails.tally, holds.tally
    # Sum the failed mass itself: 1 - safe loses probabilities below 1e-16.
    failure = Bounds(min(every.clear, some.found + some.open), min(some.found + some.open, 1.0))
    reliability = Bounds(min(some.clear, every.found + every.open), min(every.found + every.open, 1.0))
    return Proof(failure, reliability, some.open + every.open, fails.looks + holds.looks)


class _Batch(NamedTuple):
    """Undecided blocks, all of the same levels."""

    levels: tuple[int, ...]
    grid: Integers  # (variables, blocks): the pool of each variable
    signs: Integers  # directions proven over a block's parent; one column serves for all blocks
    mass: Floats
    share: float  # of the whole work, for progress


class Hunt:
    """One pass over a space, for one kind of witness."""

    def __init__(self, program: Program, space: Space, signs: Integers, sense: int, clock: Clock) -> None:
        self._program, self._sense, self._clock = program, sense, clock
        # An interval of no width on a pole has no value, unlike a block around it, so it must be judged alone.
        points = any((lower == upper).any() for lower, upper in zip(space.lower, space.upper, strict=True))
        self._wary = points and bool(Enclosure(program, *(ends[:, None] for ends in space.hull)).at_pole[0])
        signs = 0 * signs if self._wary else signs
        self._pools = Pools(space, signs * sense)
        self._directions = signs * sense
        self._monotone = bool(signs.all())
        if self._monotone:
            self._ceiling = greatest_error(program, *map(tuple, space.hull))
        self._random = np.random.default_rng(0)
        root = np.zeros((program.inputs, 1), dtype=np.intp)
        self._stack = [_Batch(self._pools.top, root, signs[:, None], np.ones(1), 1.0)]
        self._postponed: list[tuple[Floats, Floats, Floats]] = []
        self._found = self._clear = self._abandoned = 0.0
        # With every direction proven, the variables to split hardly depend on the blocks, only on their levels.
        self.choices: dict[tuple[int, ...], list[int]] = {}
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
        if not (self._monotone and (axes := self.choices.get(batch.levels))):
            axes = self.choices[batch.levels] = self._choose(batch)
        levels = tuple(level - (axis in axes) for axis, level in enumerate(batch.levels))
        # Each split variable gets a dimension of its own, so parts of g that do not use it are computed once.
        index = list(batch.grid)
        for place, axis in enumerate(axes):
            index[axis] = 2 * index[axis] + np.arange(2).reshape(2, *[1] * (len(axes) - place))
        mass = self._pools.mass(levels, index)
        if self._monotone:
            found, clear = self._judge_by_corners(levels, index)
            self._count(mass, found, clear, mass.size)
            parent, child = np.nonzero((~(found | clear) & (mass > 0)).reshape(-1, len(batch.mass)).T)
        else:
            parent, child = np.nonzero((mass > 0).reshape(-1, len(batch.mass)).T)
        grid, signs = batch.grid.take(parent, axis=1), batch.signs
        for place, axis in enumerate(reversed(axes)):
            grid[axis] = 2 * grid[axis] + ((child >> place) & 1)
        mass = mass.reshape(-1, len(batch.mass))[child, parent]
        if not self._monotone and len(mass):
            grid, signs, mass = self._judge_by_intervals(levels, grid, signs.take(parent, axis=1), mass)
        self._push(_Batch(levels, grid, signs, mass, batch.share))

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

    def _choose(self, batch: _Batch) -> list[int]:
        """The variables to split: those that move g most across a sample of the blocks."""
        splittable = np.array(batch.levels) > 0
        if splittable.sum() <= 1:
            return np.flatnonzero(splittable).tolist()
        sample = slice(None, None, -(-len(batch.mass) // _SAMPLED_BLOCKS))
        ends = self._pools.all_ends(batch.levels, batch.grid[:, sample])
        lo, hi = ends[0], ends[3]
        base = lo + (hi - lo) * self._random.random(lo.shape)
        moved = np.eye(len(lo), dtype=bool)[:, None, :, None]
        # Axes: the variable's value, which end, the variable moved, the block.
        points = np.where(moved, np.stack([lo, base, hi], axis=1)[:, :, None, :], base[:, None, None, :])
        values = self._program.values(points)
        with np.errstate(all="ignore"):
            change = np.where(np.isnan(values).all(axis=0), 0.0, np.ptp(values, axis=0))
            if not self._monotone:
                # Where no sign is proven, the width of the bounds counts too, however little g really moves.
                enclosure = Enclosure(self._program, lo, hi)
                smear = np.fmax(enclosure.gradient.magnitude * (hi - lo), 0.0)
                change = np.maximum(change, np.where((batch.signs[:, sample] == 0) & (enclosure.signs == 0), smear, 0))
            spread = np.maximum(ends[1] - ends[0], ends[3] - ends[2]) / (hi - lo)
            change = np.fmin(change, 1e300) * np.fmax(spread, 0.0) * splittable[:, None]
            score = np.fmax(change / change.max(axis=0), 0.0).sum(axis=1)
        score = score if score.any() else np.array(batch.levels, dtype=float)
        order = np.argsort(-score, kind="stable")[: 4 if self._monotone or len(batch.mass) < 64 else 2]
        return [int(axis) for axis in order if score[axis] >= 0.45 * score.max()]

    def _judge_by_corners(self, levels: tuple[int, ...], index: list[Integers]) -> tuple[Flags, Flags]:
        """With every direction proven, the block's two extreme corners speak for all its boxes."""

        def witness(toward: bool) -> Flags:
            x = [
                self._pools.ends(
                    axis, levels[axis], LEAST_LOWER if (direction > 0) == toward else GREATEST_LOWER, pools
                )
                for axis, (direction, pools) in enumerate(zip(self._directions, index, strict=True))
            ]
            failing = true_values(self._program, x, self._ceiling) < 0
            return failing if self._sense == FAILS else ~failing

        some = witness(toward=True)
        return witness(toward=False) & some if any(levels) else some, ~some

    def _judge_by_intervals(
        self, levels: tuple[int, ...], grid: Integers, signs: Integers, mass: Floats
    ) -> tuple[Integers, Integers, Floats]:
        """Count the blocks that intervals can decide, and return the others."""
        program, sense = self._program, self._sense
        least_lo, greatest_lo, least_hi, greatest_hi = self._pools.all_ends(levels, grid)
        if not any(levels):
            self._judge_single(least_lo, greatest_hi, signs * sense, mass)
            return grid[:, :0], signs[:, :0], mass[:0]
        hull = Enclosure(program, least_lo, greatest_hi)
        usable = ~hull.at_pole if self._wary else True
        signs = np.where(signs, signs, hull.signs * usable)
        rising, falling = signs * sense > 0, signs * sense < 0
        # No box has a witness if there is none even in the hull, taken at the most promising ends.
        lo, hi = np.where(falling, greatest_hi, least_lo), np.where(rising, least_lo, greatest_hi)
        clear = look(program, lo, hi, sense).clear
        # Every box has one if all points are witnesses in a region that each box reaches or surpasses.
        shared = greatest_lo <= least_hi
        point = np.where(rising, greatest_lo, np.where(falling, least_hi, (greatest_lo + least_hi) / 2))
        fixed = rising | falling | shared
        lo, hi = np.where(fixed, point, least_hi)[:, ~clear], np.where(fixed, point, greatest_lo)[:, ~clear]
        found = hull.void.copy()
        if not clear.all():
            opposite = look(program, lo, hi, -sense)
            found[~clear] |= opposite.clear | opposite.enclosure.void
        found, clear = found & usable, clear & usable
        self._count(mass, found, clear, len(mass))
        left = ~(found | clear)
        return grid[:, left], signs[:, left], mass[left]

    def _judge_single(self, lo: Floats, hi: Floats, directions: Integers, mass: Floats) -> None:
        lo, hi = np.where(directions < 0, hi, lo), np.where(directions > 0, lo, hi)
        findings = search(self._program, lo, hi, self._sense, self._clock)
        self._count(mass, findings.found, findings.settled & ~findings.found, findings.looks)
        # Stubborn boxes wait until the easy ones are done, so that they cannot use up the time.
        stubborn = ~findings.settled
        if sum(len(waiting) for _, _, waiting in self._postponed) > _MOST_POSTPONED:
            self._abandoned += float(mass[stubborn].sum())
        elif stubborn.any():
            self._postponed.append((lo[:, stubborn], hi[:, stubborn], mass[stubborn]))
