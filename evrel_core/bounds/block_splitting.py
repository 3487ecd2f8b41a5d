"""Along which variables to split blocks. The choice decides only how soon a proof ends, never what it says."""

import numpy as np

from evrel_core.base import Integers
from evrel_core.bounds.pools import Pools
from evrel_core.formula import Enclosure, Program

_SAMPLED_BLOCKS = 24


def axes_to_split(
    program: Program,
    pools: Pools,
    levels: tuple[int, ...],
    grid: Integers,
    signs: Integers,
    random: np.random.Generator,
) -> list[int]:
    """The variables that move g most across a sample of the blocks."""
    splittable, monotone = np.array(levels) > 0, pools.directions.all()
    if splittable.sum() <= 1:
        return np.flatnonzero(splittable).tolist()
    sample = slice(None, None, -(-grid.shape[1] // _SAMPLED_BLOCKS))
    ends = pools.all_ends(levels, grid[:, sample])
    lo, hi = ends[0], ends[3]
    base = lo + (hi - lo) * random.random(lo.shape)
    moved = np.eye(len(lo), dtype=bool)[:, None, :, None]
    # Axes: the variable's value, which end, the variable moved, the block.
    points = np.where(moved, np.stack([lo, base, hi], axis=1)[:, :, None, :], base[:, None, None, :])
    values = program.values(points)
    with np.errstate(all="ignore"):
        change = np.where(np.isnan(values).all(axis=0), 0.0, np.ptp(values, axis=0))
        if not monotone:
            # Where no sign is proven, the width of the bounds counts too, however little g really moves.
            enclosure = Enclosure(program, lo, hi)
            smear = np.fmax(enclosure.gradient.magnitude * (hi - lo), 0.0)
            change = np.maximum(change, np.where((signs[:, sample] == 0) & (enclosure.signs == 0), smear, 0))
        spread = np.maximum(ends[1] - ends[0], ends[3] - ends[2]) / (hi - lo)
        change = np.fmin(change, 1e300) * np.fmax(spread, 0.0) * splittable[:, None]
        score = np.fmax(change / change.max(axis=0), 0.0).sum(axis=1)
    score = score if score.any() else np.array(levels, dtype=float)
    order = np.argsort(-score, kind="stable")[: 4 if monotone or grid.shape[1] < 64 else 2]
    return [int(axis) for axis in order if score[axis] >= 0.45 * score.max()]
