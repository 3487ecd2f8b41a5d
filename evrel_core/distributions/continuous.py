"""What a continuous distribution offers, and three ways to derive one from another: shift and scale, exp, truncation.

Invariant: a small probability is never computed as 1 minus a large one. The lower and the upper tail each have their
own formula, chosen by the argument `upper`, so a probability of 1e-20 keeps its digits on either side.

Functions on arrays work element by element, and return the shape that they are given.
"""

from __future__ import annotations  # So that `help` prints ArrayLike, and not all that it stands for.

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from evrel_core.base import Floats, InputError, Variable, to_floats
from evrel_core.interval import tolerances

# A truncation must keep more probability than this, so that small shares of it do not underflow.
_MIN_KEPT_PROBABILITY = 1e-100
_GAUSS_HERMITE_NODES = 160


@dataclass(frozen=True, kw_only=True)
class Distribution(Variable, ABC):
    """A continuous probability distribution. Each tail has its own formula, so both keep their digits."""

    name: ClassVar[str]

    @classmethod
    def parameters(cls) -> list[str]:
        """The names of the numbers that define it."""
        return [key for key in cls.keys() if key not in Variable.keys()]  # noqa: SIM118

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of a value below `x`."""
        with np.errstate(all="ignore"):
            return self._tail(to_floats(x), upper=False)

    def sf(self, x: ArrayLike) -> Floats:
        """The survival function: the probability of a value above `x`."""
        with np.errstate(all="ignore"):
            return self._tail(to_floats(x), upper=True)

    def between(self, lower: ArrayLike, upper: ArrayLike) -> Floats:
        """The probability of a value between `lower` and `upper`."""
        lower, upper = np.broadcast_arrays(to_floats(lower), to_floats(upper))
        is_above_median = self.cdf(lower) > 0.5
        tail_with_range = np.where(is_above_median, self.sf(lower), self.cdf(upper))
        tail_beyond_range = np.where(is_above_median, self.sf(upper), self.cdf(lower))
        probability = np.array(tail_with_range - tail_beyond_range)
        # In a narrow range the two tails cancel, and the density gives more digits.
        is_narrow = (
            (probability < tolerances.NARROW_RANGE_SHARE * tail_with_range) & np.isfinite(lower) & np.isfinite(upper)
        )
        if is_narrow.any():
            density = self._density_if_flat(lower[is_narrow], upper[is_narrow])
            by_density = density * (upper[is_narrow] - lower[is_narrow])
            probability[is_narrow] = np.where(np.isnan(density), probability[is_narrow], by_density)
        return probability

    def pdf(self, x: ArrayLike) -> Floats:
        """The density at `x`."""
        with np.errstate(all="ignore"):
            return np.fmax(self._density(to_floats(x)), 0.0)

    def quantile(self, p: ArrayLike, *, upper: bool = False) -> Floats:
        """The value with probability `p` below it or, with `upper`, above it."""
        with np.errstate(all="ignore"):
            return self._quantile(to_floats(p), upper)

    def from_standard(self, u: Floats) -> Floats:
        """The values with the same tail probabilities as the standard normal values `u`."""
        tail = scipy.special.ndtr(-np.abs(u))
        is_above_median = u > 0
        x = np.empty(np.shape(u))
        x[is_above_median] = self.quantile(tail[is_above_median], upper=True)
        x[~is_above_median] = self.quantile(tail[~is_above_median])
        return x

    @property
    def has_quick_quantiles(self) -> bool:
        """Whether `from_standard` is quicker than a table of it would be. Internal."""
        return False

    @property
    def tested_depth(self) -> float:
        """The standard normal value beyond which a proof must not use the quantiles. Internal."""
        return math.inf

    @property
    def quantile_error(self) -> float:
        """The absolute error that cancellation can add to any quantile, even to one near 0. Internal."""
        return 0.0

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""

    @abstractmethod
    def _tail(self, x: Floats, upper: bool) -> Floats:
        """The probability below `x` or, with `upper`, above it."""

    @abstractmethod
    def _density(self, x: Floats) -> Floats:
        """The density. Outside the support it may be negative or NaN, which `pdf` turns into 0."""

    @abstractmethod
    def _quantile(self, p: Floats, upper: bool) -> Floats:
        """The inverse of `_tail`."""

    def _density_if_flat(self, start: Floats, end: Floats) -> Floats:
        """The density midway between `start` and `end` if it hardly changes between them, and else NaN."""
        with np.errstate(all="ignore"):
            densities = self.pdf([start, (start + end) / 2, end])
            _, at_middle, _ = densities
            return np.where(np.ptp(densities, axis=0) < tolerances.FLAT_DENSITY_SHARE * at_middle, at_middle, np.nan)


@dataclass(frozen=True)
class LocationScale(Distribution):
    """The distribution of ``shift + factor*X``, where X follows `base`. A negative factor swaps the tails."""

    base: Distribution
    shift: float
    factor: float = 1.0

    def moments(self) -> tuple[float, float]:
        mean, std = self.base.moments()
        return self.shift + self.factor * mean, abs(self.factor) * std

    @property
    def quantile_error(self) -> float:
        return tolerances.CANCELLATION_ERROR * abs(self.shift) + abs(self.factor) * self.base.quantile_error

    def _is_upper_in_base(self, upper: bool) -> bool:
        return not upper if self.factor < 0 else upper

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self.base._tail((x - self.shift) / self.factor, self._is_upper_in_base(upper))

    def _density(self, x: Floats) -> Floats:
        return self.base._density((x - self.shift) / self.factor) / abs(self.factor)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        x = self.shift + self.factor * self.base._quantile(p, self._is_upper_in_base(upper))
        return np.clip(x, -tolerances.LARGEST_QUANTILE, tolerances.LARGEST_QUANTILE)


@dataclass(frozen=True)
class Exponentiated(Distribution):
    """The distribution of ``exp(X)``, where X follows `base`. That has a heavy tail, so there are no moments."""

    base: Distribution

    def moments(self) -> tuple[float, float]:
        return math.inf, math.inf

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self.base._tail(np.log(np.maximum(x, 0)), upper)

    def _density(self, x: Floats) -> Floats:
        return self.base._density(np.log(x)) / x

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return np.clip(
            np.exp(self.base._quantile(p, upper)), 1 / tolerances.LARGEST_QUANTILE, tolerances.LARGEST_QUANTILE
        )


@dataclass(frozen=True)
class Truncated(Distribution):
    """The distribution `base`, given that its value lies between `low` and `high`."""

    base: Distribution
    low: float
    high: float

    def _check(self) -> None:
        if not self._kept_probability > _MIN_KEPT_PROBABILITY:
            raise InputError(
                "the distribution has no probability in this range. Choose a range that contains its likely values.",
                ("truncate",),
            )
        if self._magnification > tolerances.MAX_MAGNIFICATION:
            cause = "this range holds too little of the distribution's probability to compute with. Widen it."
            raise InputError(cause, ("truncate",))

    @cached_property
    def _kept_probability(self) -> float:
        return float(self.base.between(self.low, self.high))

    @cached_property
    def _magnification(self) -> float:
        """How many times the range magnifies an error in the tails. It is 0 where the density is used instead."""
        smaller_tail = min(float(self.base.cdf(self.high)), float(self.base.sf(self.low)))
        magnification = smaller_tail / self._kept_probability
        is_flat = not np.isnan(self.base._density_if_flat(np.array(self.low), np.array(self.high)))
        is_narrow = magnification * tolerances.NARROW_RANGE_SHARE > 1
        return 0.0 if is_flat and is_narrow else magnification

    @property
    def quantile_error(self) -> float:
        width = self.high - self.low
        if self._magnification > tolerances.NEGLIGIBLE_MAGNIFICATION and math.isfinite(width):
            return self.base.quantile_error + tolerances.TAIL_ERROR * self._magnification * width
        return self.base.quantile_error

    def moments(self) -> tuple[float, float]:
        return self._moments

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """By Gauss-Hermite quadrature in standard normal space."""
        is_bounded = np.abs(self.quantile([0, 1])).max() < tolerances.LARGEST_QUANTILE
        if not is_bounded:
            _, base_std = self.base.moments()
            if not math.isfinite(base_std):
                return math.inf, math.inf
        u, weights = scipy.special.roots_hermitenorm(_GAUSS_HERMITE_NODES)
        weights = weights / weights.sum()
        x = self.from_standard(u)
        mean = weights @ x
        return float(mean), math.sqrt(weights @ (x - mean) ** 2)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        x = np.clip(x, self.low, self.high)
        in_base = self.base.between(x, self.high) if upper else self.base.between(self.low, x)
        return in_base / self._kept_probability

    def _density(self, x: Floats) -> Floats:
        return np.where((x < self.low) | (x > self.high), 0.0, self.base._density(x) / self._kept_probability)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        # All probabilities here are those of `base`. The quantile lies `part` of probability inward from `end`.
        end = np.array(self.high if upper else self.low)
        part = p * self._kept_probability
        outside_end = self.base._tail(end, upper)
        inside_end = self.base._tail(end, not upper)

        # Invert whichever tail of `base` is the smaller at the quantile, since that one keeps its digits.
        same_tail = outside_end + part
        opposite_tail = inside_end - part
        is_same_smaller = same_tail <= 0.5
        x = np.empty(np.shape(p))
        x[is_same_smaller] = self.base._quantile(same_tail[is_same_smaller], upper)
        x[~is_same_smaller] = self.base._quantile(np.maximum(opposite_tail[~is_same_smaller], 0), not upper)

        # A very small part is lost in those sums. There the distance from the end follows from the density.
        is_near_end = part < tolerances.NARROW_RANGE_SHARE * min(float(outside_end), float(inside_end))
        if is_near_end.any():
            signed_part = -part[is_near_end] if upper else part[is_near_end]
            first_guess = end + signed_part / self.base.pdf(end)
            density = self.base._density_if_flat(np.full_like(first_guess, end), first_guess)
            x[is_near_end] = np.where(np.isnan(density), x[is_near_end], end + signed_part / density)
        return np.clip(x, self.low, self.high)
