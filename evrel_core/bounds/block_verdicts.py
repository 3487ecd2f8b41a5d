"""Whether every box of a block holds a witness, or none does. The proof rests on these two tests."""

from collections.abc import Sequence

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds.boxes import look
from evrel_core.bounds.pools import GREATEST_LOWER, LEAST_LOWER, Pools
from evrel_core.bounds.witnesses import FAILS
from evrel_core.formula import Enclosure, Program, true_values


def by_corners(
    program: Program, sense: int, pools: Pools, levels: Sequence[int], index: Sequence[Integers], ceiling: float
) -> tuple[Flags, Flags]:
    """The blocks in which all boxes have a witness, and those in which none has, when every direction is proven.

    Each box is then decided by one corner, and all of those lie between the block's two extreme ones.
    `ceiling` bounds the rounding error of the program's values.
    """

    def witness(*, most_promising: bool) -> Flags:
        which = [LEAST_LOWER if (way > 0) == most_promising else GREATEST_LOWER for way in pools.directions]
        x = [pools.ends(axis, levels[axis], end, index[axis]) for axis, end in enumerate(which)]
        failing = true_values(program, x, ceiling) < 0
        return failing if sense == FAILS else ~failing

    some = witness(most_promising=True)
    return witness(most_promising=False) & some if any(levels) else some, ~some


def by_intervals(
    program: Program, sense: int, ends: Floats, signs: Integers, *, wary: bool
) -> tuple[Flags, Flags, Integers]:
    """The same for any formula, from `Pools.all_ends`; and the directions, with those now proven over each block.

    If `wary`, some interval has no width and may lie on a pole. It has no value there, unlike a block around it, so
    no block at a pole is decided.
    """
    least_lo, greatest_lo, least_hi, greatest_hi = ends
    hull = Enclosure(program, least_lo, greatest_hi)
    usable = ~hull.at_pole if wary else True
    signs = np.where(signs, signs, hull.signs * usable)
    rising, falling = signs * sense > 0, signs * sense < 0

    # No box has a witness if there is none even in the hull, taken at the most promising ends.
    lo, hi = np.where(falling, greatest_hi, least_lo), np.where(rising, least_lo, greatest_hi)
    clear = look(program, lo, hi, sense).clear

    # Every box has one if all points are witnesses in a region that each box reaches or surpasses. Along an axis
    # that is the least promising end, or a point that all intervals share, or else the stretch between them.
    fixed = rising | falling | (greatest_lo <= least_hi)
    point = np.where(rising, greatest_lo, np.where(falling, least_hi, (greatest_lo + least_hi) / 2))
    lo, hi = np.where(fixed, point, least_hi)[:, ~clear], np.where(fixed, point, greatest_lo)[:, ~clear]
    found = hull.void.copy()
    if not clear.all():
        opposite = look(program, lo, hi, -sense)
        # A point that happens to lie on a pole is no witness for the boxes around it.
        found[~clear] |= opposite.clear | (opposite.enclosure.void & ~opposite.enclosure.at_pole)
    return found & usable, clear & usable, signs
