"""Uncertain variables and their moments in Liu's uncertainty theory (Liu 2010), as Wang et al. (2017) use them.

An uncertain variable is given by its inverse distribution, a rising function G of the belief degree p. Its expected
value is E = ∫ G dp, and its variance ∫ (G - E)² dp. Here p is always written as Φ(z) for a standard normal value z, so
that belief degrees near 1 keep their digits.

The integrals can diverge, and a fixed grid would hide that. So each tail is fitted by a power of the belief degree that
is left, and a moment is reported only if that power is integrable and holds little of it. This test is our own.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Floats, InputError, Label, MaybeNumber, Numbers, check_choice, listed, located
from evrel_core.distributions.families import WithMoments

# How many points each distribution takes; the normal one takes a mean and a std instead.
UNCERTAIN_POINT_COUNTS = {"linear": 2, "zigzag": 3, "normal": 0}


@dataclass(frozen=True)
class Uncertain(WithMoments):
    """An uncertain variable of Liu's uncertainty theory, which has belief degrees and no probabilities.

    Args:
        distribution: ``"linear"``, ``"zigzag"`` or ``"normal"``.
        points: For a linear distribution, its two ends. For a zigzag, the lower end, the median and the upper end.
        mean: The expected value of a normal distribution.
        std: Its standard deviation.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> Uncertain("zigzag", points=(1, 2, 4))
    Uncertain(distribution='zigzag', points=(1.0, 2.0, 4.0))
    """

    distribution: Label
    _: KW_ONLY
    points: Numbers = ()
    mean: MaybeNumber = None
    std: MaybeNumber = None

    def _check(self) -> None:
        with located("distribution"):
            check_choice("uncertainty distribution", self.distribution, list(UNCERTAIN_POINT_COUNTS))
        count = UNCERTAIN_POINT_COUNTS[self.distribution]
        if count:
            if self.mean is not None or self.std is not None:
                raise InputError(
                    f"a {self.distribution} distribution has no mean or std. Give its {count} points only."
                )
            check_rising_points(self.points, allowed_counts=(count,))
        elif self.points or self.mean is None or self.std is None or self.std <= 0:
            raise InputError(
                "a normal distribution takes a mean and a std above 0, and no points. Give only the mean and the std."
            )

    def from_standard(self, u: Floats) -> Floats:
        """The inverse distribution at the belief degrees Φ(u), in the shape of `u`."""
        if self.mean is not None and self.std is not None:
            # Liu's normal distribution is logistic.
            log_odds = scipy.special.log_ndtr(u) - scipy.special.log_ndtr(-u)
            return self.mean + self.std * math.sqrt(3) / math.pi * log_odds
        least, greatest = self.points[0], self.points[-1]
        median = self.points[1] if self.distribution == "zigzag" else (least + greatest) / 2
        return inverse_zigzag((least, median, median, greatest), u)


def inverse_zigzag(corners: tuple[float, float, float, float], u: Floats) -> Floats:
    """Linear between the first two corners as Φ(u) goes from 0 to a half, and then between the last two."""
    least, below_median, above_median, greatest = corners
    share = 2 * scipy.special.ndtr(-np.abs(u))
    return np.where(u > 0, greatest - share * (greatest - above_median), least + share * (below_median - least))


def check_rising_points(points: Sequence[float], allowed_counts: tuple[int, ...]) -> None:
    """Refuse the wrong number of points, or points that do not rise."""
    if len(points) not in allowed_counts:
        counts = listed(map(str, allowed_counts), "or")
        raise InputError(f"the number of points is {len(points)}. Give {counts}, lowest first.", ("points",))
    if list(points) != sorted(points) or points[0] == points[-1]:
        raise InputError(
            "these points do not increase. Give them lowest first, with the last above the first.", ("points",)
        )


# Moments

# From z with the shape (points,) to the values of G and their rounding errors, each with that shape.
InverseWithErrors = Callable[[Floats], tuple[Floats, Floats]]

_MAX_TAIL_SHARE = 0.02  # A moment is not reported if the fitted tails hold more of it.
_DIVERGENT_EXPONENT = 0.995  # ∫ p^-e dp diverges from e = 1, and a fitted exponent is not exact.
_MIN_EXPONENT = 0.01  # Slower growth, such as a logarithm's, counts as none.
_MIN_RISE_OVER_ERROR = 1e4  # Only a rise this many times its rounding error is used in the fit.
_PRECISE_SHARE = 1e-9  # A rise of 0 is believed only if the values are this precise.
_BATCHES = 16  # G is evaluated in parts, to save memory.


class _PowerTail(NamedTuple):
    """Beyond `z`, where it has that `value`, G grows as the belief degree that is left to the power -`exponent`."""

    z: float
    value: float
    exponent: float

    def integral(self, centre: float, order: int) -> float:
        """The integral of (G - centre)^order beyond `z`."""
        if order * self.exponent > _DIVERGENT_EXPONENT:
            return math.inf
        # The tiny weight goes inside the power, which might otherwise overflow.
        root_of_weight = np.float64(scipy.special.ndtr(-abs(self.z))) ** (1 / order)
        return float((root_of_weight * (self.value - centre)) ** order / (1 - order * self.exponent))


def _fit_power_tail(inverse: InverseWithErrors, z_limit: float) -> _PowerTail:
    """The tail toward a signed `z_limit`, from the outermost two rises of G that rounding and overflow do not spoil."""
    # One point for each power of ten of the belief degree that is left, from about 1e-3 outward.
    decades = np.arange(np.log10(scipy.special.ndtr(-abs(z_limit))), -3.0)[::-1]
    z = -np.sign(z_limit) * scipy.special.ndtri(10**decades)
    values, errors = inverse(z)
    with np.errstate(invalid="ignore"):
        rises = np.abs(np.diff(values))
        is_usable = np.isfinite(rises) & (rises > _MIN_RISE_OVER_ERROR * (errors[1:] + errors[:-1]))
    usable_pairs = np.flatnonzero(is_usable[1:] & is_usable[:-1])
    if len(usable_pairs):
        pair = usable_pairs[-1]
        exponent = math.log10(rises[pair + 1] / rises[pair])
        # A G that becomes constant further out is bounded, however fast it grew.
        is_constant = (rises == 0) & (errors[1:] < _PRECISE_SHARE * np.abs(values[1:]))
        if exponent > _MIN_EXPONENT and not is_constant[pair:].any():
            return _PowerTail(float(z[pair + 2]), float(values[pair + 2]), exponent)
    last_finite = np.flatnonzero(np.isfinite(values)).max(initial=0)
    return _PowerTail(float(z[last_finite]), float(values[last_finite]), exponent=0.0)


def _quadrature_rule(z_limit: float, start: float, end: float) -> tuple[Floats, Floats]:
    """Nodes and weights for ∫ f(z)·φ(z) dz from `start` to `end`, by composite four-point Gauss-Legendre quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    # The panels are narrow in the middle, where a kink or a jump of G would cost the most.
    edges = np.union1d(np.linspace(-z_limit, z_limit, 1481), np.linspace(-5, 5, 20_001))
    edges = np.unique(edges.clip(start, end))
    widths = np.diff(edges)[:, None]
    z = (edges[:-1, None] + widths * (nodes + 1) / 2).ravel()
    return z, (widths * weights / 2).ravel() * np.exp(-(z**2) / 2) / math.sqrt(math.tau)


def expected_value_and_variance(inverse: InverseWithErrors, z_limit: float) -> tuple[float | None, float | None]:
    """The moments of G, evaluated for |z| ≤ `z_limit`. Each is None if it diverges or lies too much in the tails."""
    lower_tail = _fit_power_tail(inverse, -z_limit)
    upper_tail = _fit_power_tail(inverse, z_limit)
    z, weights = _quadrature_rule(z_limit, lower_tail.z, upper_tail.z)
    batches = map(inverse, np.array_split(z, _BATCHES))
    values = np.concatenate([batch_values for batch_values, _ in batches])

    def moment(centre: float, order: int) -> float | None:
        terms = ((values - centre) * weights ** (1 / order)) ** order
        tails = np.array([lower_tail.integral(centre, order), upper_tail.integral(centre, order)])
        total = float(terms.sum() + tails.sum())
        if math.isfinite(total) and np.abs(tails).sum() <= _MAX_TAIL_SHARE * np.abs(terms).sum():
            return total
        return None

    with np.errstate(over="ignore", invalid="ignore"):
        median = float(np.interp(0.0, z, values))
        mean_minus_median = moment(median, order=1)
        if mean_minus_median is None:
            return None, None
        mean = median + mean_minus_median
        return mean, moment(mean, order=2)
