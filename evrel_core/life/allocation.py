"""How the samples are shared among the components of the density, so that the whole curve is about equally precise.

The shares minimise a weighted sum of the estimates' relative variances, as a pilot sample predicts them. That sum is
convex in the shares (He and Owen 2014), and a multiplicative update finds its minimum.
"""

from collections.abc import Mapping

import numpy as np

from evrel_core.base import Floats
from evrel_core.life.mixture import Draw, Mixture
from evrel_core.life.tally import Counts, CurveKey

_ITERATIONS = 12
_EVEN_SHARE = 0.08  # This much is shared equally among all components that found anything.
_UNUSED = 1e-3  # A component whose gain is below this share of the mean is dropped.
_POSTERIOR_SHARE = 0.06  # The posterior keeps at least this much, which bounds every weight.


def allocated(
    mixture: Mixture,
    posterior: Mixture,
    pilot: Draw,
    weights: Floats,
    counts: Mapping[CurveKey, Counts],
    importance: Mapping[CurveKey, Floats],
    needs_total: bool,
) -> Mixture:
    """The mixture with new shares. `importance` weights each step of each curve.

    With `needs_total`, the estimates are ratios, and the scatter of their denominators counts too.
    """
    # What each sample of the pilot adds to the sum of the relative variances.
    squares = np.zeros(len(weights))
    for key, (failed, safe) in counts.items():
        shares = failed * weights
        shares /= shares.sum(axis=1, keepdims=True) + 1e-300
        squares += importance[key] @ shares**2
        if needs_total:
            in_total = weights * (safe[0] | (failed[0] > 0))
            squares += importance[key].sum() * (in_total / (in_total.sum() + 1e-300)) ** 2
    if not squares.any():
        return mixture
    densities = pilot.responsibilities / mixture.shares[:, None]  # Of each component, over that of the pilot.
    is_used = densities @ squares > _UNUSED * squares.sum()
    even = _EVEN_SHARE * is_used / is_used.sum()
    shares = is_used / is_used.sum()
    for _ in range(_ITERATIONS):
        shares = shares * np.sqrt(densities @ (squares / (((1 - _EVEN_SHARE) * shares + even) @ densities + 1e-6) ** 2))
        shares /= shares.sum()
    shares = (1 - _EVEN_SHARE) * shares + even
    used = Mixture(mixture.space, [mixture.components[at] for at in np.flatnonzero(is_used)], shares[is_used])
    return Mixture.joined([used, posterior], [1 - _POSTERIOR_SHARE, _POSTERIOR_SHARE])
