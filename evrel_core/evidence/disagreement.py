"""How far experts disagree: the distance between betting commitments (Liu 2006).

Each focal element's mass is spread evenly over it, which is the pignistic transformation (Smets and Kennes 1994). The
disagreement of two experts is the total variation distance between their two distributions: the share of one that does
not overlap the other. It is 0 for equal answers, and 1 for answers that have nothing in common.

Dempster's conflict K does not measure this. Five experts who all give the same ten bins have K = 0.9999, because five
bins drawn at random are seldom the same. So, as Liu proposes, the conflict counts as high only if both measures are.

The even spread serves this comparison alone. No bound depends on it.
"""

from collections.abc import Sequence

import numpy as np

from evrel_core.base import Flags, Floats, sum_over_ranges
from evrel_core.evidence.focal_elements import FocalElements

# Past this, neighbouring cells are merged, so that the time and the memory stay small for a thousand experts.
_MAX_CELLS = 2_000
# An interval below this share of the whole range counts as a point: its density would swamp the others in a sum.
_NARROWEST_INTERVAL = 1e-12


def disagreement_on_intervals(bodies: Sequence[FocalElements]) -> Floats:
    """The disagreement of each two experts, with the shape (experts, experts).

    >>> left, right = FocalElements.merged([0.0], [4.0], [1.0]), FocalElements.merged([1.0], [5.0], [1.0])
    >>> float(disagreement_on_intervals([left, right])[0, 1].round(6))
    0.25
    """
    ends = np.unique(np.concatenate([end for body in bodies for end in (body.lower, body.upper)]))
    return _total_variation(np.array([_mass_in_cells(body, ends) for body in bodies]))


def disagreement_on_sets(members: Sequence[Flags], masses: Sequence[Floats]) -> Floats:
    """The same for sets of scenarios. An expert's `members` have the shape (sets, scenarios), and `masses` (sets,)."""
    spread = [(mass / holds.sum(axis=1)) @ holds for holds, mass in zip(members, masses, strict=True)]
    return _total_variation(np.array(spread))


def mean_from_the_others(pairwise: Floats) -> Floats:
    """Each expert's mean disagreement with the other experts, with the shape (experts,)."""
    return pairwise.sum(axis=1) / max(len(pairwise) - 1, 1)


def _mass_in_cells(body: FocalElements, ends: Floats) -> Floats:
    """The evenly spread mass in each cell. The cells alternate: an end itself, then the gap to the next end."""
    whole_range = (ends[-1] - ends[0]) or 1.0
    width = (body.upper - body.lower) / whole_range
    is_point = width < _NARROWEST_INTERVAL
    first, last = np.searchsorted(ends, body.lower), np.searchsorted(ends, body.upper)
    density = np.divide(body.mass, width, out=np.zeros_like(width), where=~is_point)
    on_ends = np.bincount(first, np.where(is_point, body.mass, 0.0), len(ends))
    in_gaps = sum_over_ranges(first, last, density, len(ends)) * np.diff(ends, append=ends[-1]) / whole_range
    cells = np.column_stack([on_ends, in_gaps]).ravel()
    cells_to_merge = -(-len(cells) // _MAX_CELLS)
    return np.add.reduceat(cells, np.arange(0, len(cells), cells_to_merge))


def _total_variation(distributions: Floats) -> Floats:
    """The total variation distance between each two rows of an array with the shape (experts, cells)."""
    from scipy.spatial.distance import pdist, squareform  # Slow to import, and most studies never need it.

    return np.clip(squareform(pdist(distributions, "cityblock")) / 2, 0.0, 1.0)
