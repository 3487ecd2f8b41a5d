"""Sampling only where failure can be: in the cells of standard normal space that intervals cannot prove safe.

It follows no slope and needs no starting point, so it has none of the blind spots of a search. Its own weakness is
plain to see: with many variables the cells stay large, and its confidence interval wide.
"""

from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, look
from evrel_core.probability import REACH
from evrel_core.problem import SampledEnvelope

_SPLIT_A_ROUND = 256
_STRIDE = 2.0


class Cells(NamedTuple):
    """Boxes in standard normal space, as columns, and their probabilities."""

    lo: Floats
    hi: Floats
    mass: Floats

    def where(self, chosen: Integers) -> "Cells":
        return Cells(self.lo[:, chosen], self.hi[:, chosen], self.mass[chosen])

    def hold(self, u: Floats) -> Flags:
        """Which points lie in a cell."""
        return np.asarray(((self.lo[:, :, None] <= u[:, None]) & (u[:, None] < self.hi[:, :, None])).all(0).any(0))

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Standard normal points, given that they lie in a cell."""
        return self.within(random.choice(len(self.mass), count, p=self.mass / self.mass.sum()), random)

    def within(self, which: Integers, random: np.random.Generator) -> Floats:
        """One standard normal point in each of the given cells."""
        side, start, end = _lower_tail(self.lo[:, which], self.hi[:, which])
        return side * scipy.special.ndtri(start + random.random(start.shape) * (end - start)).clip(-REACH, REACH)


def hiding_places(side: SampledEnvelope, enough: float, rounds: int) -> Cells:
    """Halve the likeliest cells and drop the safe ones, until no more than `enough` probability is left."""
    run = side.envelope.run
    # What lies beyond the reach cannot matter beside `enough`, and would only keep poles in view.
    reach = float(np.clip(-scipy.special.ndtri(1e-5 * enough / side.dimension), 6.0, REACH)) if enough else 12.0
    lo, hi = np.full((side.dimension, 1), -reach), np.full((side.dimension, 1), reach)
    lo, hi, axis, cut = _judged(side, lo, hi, 0)
    mass = _mass(lo, hi)
    for depth in range(1, rounds):
        chosen = np.argsort(np.where(axis < 0, 0.0, -mass), kind="stable")[:_SPLIT_A_ROUND]
        chosen = chosen[axis[chosen] >= 0]
        if mass.sum() <= enough or not len(chosen):
            break
        run.clock.check()
        start, end, column = np.tile(lo[:, chosen], 2), np.tile(hi[:, chosen], 2), np.arange(len(chosen))
        end[axis[chosen], column] = start[axis[chosen], column + len(chosen)] = cut[chosen]
        children = _judged(side, start, end, depth)
        lo, hi, axis, cut, mass = (
            np.concatenate([np.delete(old, chosen, axis=-1), new], axis=-1)
            for old, new in zip((lo, hi, axis, cut, mass), (*children, _mass(*children[:2])), strict=True)
        )
    return Cells(lo, hi, mass).where(np.flatnonzero(mass))


def _lower_tail(lo: Floats, hi: Floats) -> tuple[Floats, Floats, Floats]:
    """Each side mirrored into the lower tail, where probabilities keep their digits."""
    side = np.where(lo + hi > 0, -1.0, 1.0)
    return (
        side,
        scipy.special.ndtr(np.minimum(side * lo, side * hi)),
        scipy.special.ndtr(np.maximum(side * lo, side * hi)),
    )


def _mass(lo: Floats, hi: Floats) -> Floats:
    _, start, end = _lower_tail(lo, hi)
    return (end - start).prod(axis=0)


def _judged(side: SampledEnvelope, lo: Floats, hi: Floats, depth: int) -> tuple[Floats, Floats, Integers, Floats]:
    """The cells that may hold a failure, each with the axis to cut next (-1 for none) and where."""
    envelope, count = side.envelope, len(side.envelope.standard)
    rows = np.concatenate([envelope.random_rows, envelope.box_rows])
    ends, cuts, divisible = np.empty((2, *lo.shape)), _middles(lo, hi), np.zeros(lo.shape, dtype=bool)
    ends[:, rows[:count]], divisible[:count] = envelope.standard.hulls(lo[:count], hi[:count]), True
    for axis in range(count, side.dimension):
        ends[:, rows[axis]], cuts[axis], divisible[axis] = _rungs(side, axis, lo[axis], hi[axis])
    ends = ends.clip(-1e150, 1e150)
    seen = look(envelope.run.problem.program.roughened(), ends[0], ends[1], FAILS)
    with np.errstate(all="ignore"):
        smear = np.fmax(seen.whole.gradient.magnitude * (ends[1] - ends[0]), 0.0)[rows]
        smear[:count] = envelope.standard.reaching(smear[:count], hi[:count] - lo[:count])
    # A jump or a pole is cornered first, but it may never go away, so the widest side has its turn too.
    wild = np.isinf(smear) & divisible
    by_width = (hi - lo) * (1.0 if depth % 4 == 3 else np.where(wild, 1.0, 1e-9))
    rough = wild.any(axis=0) | seen.enclosure.doubtful | ~((smear > 0) & divisible).any(axis=0)
    axis = np.where(divisible, np.where(rough, by_width, smear), -1.0).argmax(axis=0)
    column, kept = np.arange(lo.shape[1]), ~seen.clear
    return lo[:, kept], hi[:, kept], np.where(seen.enclosure.void, -1, axis)[kept], cuts[axis, column][kept]


def _middles(lo: Floats, hi: Floats) -> Floats:
    """Where to cut each side: at 0, else in the middle, but no further than a stride into a tail."""
    middle = (lo + hi) / 2
    return np.where(lo >= 0, np.minimum(middle, lo + _STRIDE), np.where(hi <= 0, np.maximum(middle, hi - _STRIDE), 0.0))


def _rungs(side: SampledEnvelope, axis: int, lo: Floats, hi: Floats) -> tuple[Floats, Floats, Flags]:
    """For an evidence axis: the hull of the intervals between `lo` and `hi`, where to cut, and if there are several."""
    space, own = side.envelope.run.problem.space, axis - len(side.envelope.standard)
    if axis not in side.ladders:
        return np.array(space.hull)[:, own, None], lo, np.zeros(len(lo), dtype=bool)
    edges, order = side.ladders[axis][0], space.orders[own]
    first = (np.searchsorted(edges, lo, side="right") - 1).clip(0, len(order) - 1)
    after = np.searchsorted(edges, hi, side="left").clip(first + 1, len(order))
    pairs = np.column_stack([first, after]).ravel()
    least = np.minimum.reduceat(np.append(space.lower[own][order], 0.0), pairs)[::2]
    most = np.maximum.reduceat(np.append(space.upper[own][order], 0.0), pairs)[::2]
    return np.array([least, most]), edges[(first + after) // 2], after - first > 1
