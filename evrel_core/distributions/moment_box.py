"""The p-box of every distribution with a given mean, and a standard deviation, a least or a greatest value.

These are the Chebyshev-Markov bounds (Ferson et al. 2003; Hürlimann 2008). Let the variable reach at most A below its
mean and B above it, either of which may be infinite, and have the standard deviation s. With the probability p below
it and q = 1 - p above, a quantile exceeds the mean by at most B, and by at most

    p·A/q                                    without s: Markov's inequality;
    s·√(p/q)                                 if p·A² ≥ q·s²: Cantelli's inequality (Cantelli 1928);
    (p·A·(1 + A/B) - s²/B) / (q - p·A/B)     otherwise, with all the mass on the quantile and the two ends.

The least quantile is the mirror image. Each point of an edge is reached or approached by a distribution on two or three
values, so no narrower p-box holds them all. But no one distribution follows a whole edge.

Invariant: the edges never leave the stated range, and where they reach an end they equal it exactly.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from evrel_core.base import Floats, FrozenDict, InputError, Notice, listed, show_number
from evrel_core.distributions.families import check_support
from evrel_core.distributions.p_box import PBoxEdges, ProbabilityBox
from evrel_core.distributions.parametrisations import StatedDistribution, StatedVariable
from evrel_core.distributions.standard_space import MAX_STANDARD_NORMAL
from evrel_core.interval import tolerances

_FIGURES = ("mean", "std", "cov", "lower", "upper")
_ADVICE = "Give the mean, and at least one of std (or cov), lower and upper."

NO_DISTRIBUTION_ASSUMED = Notice(
    "any-distribution",
    "no distribution is assumed, so the bounds hold for every distribution that fits the given numbers. The bounds "
    "may be wider than necessary if there are several variables, or if the formula is not monotone. The Pf curve "
    "assumes a normal or beta distribution with these numbers.",
)

# These shape only the member that stands in for the p-box.
_FAR_END = 40  # In standard deviations. No normal value is computed so far out.
_ROOM_FOR_VARIANCE = 1e3  # An open end is put where it would allow this many times the variance.


@dataclass(frozen=True)
class _MomentEdge:
    """The greatest quantile for a `sign` of 1, or the least for -1, which is the greatest of the mirrored variable.

    `end` is the end of the range toward which the edge leans, and `opposite_end` the other. Either may be infinite.
    """

    mean: float
    std: float | None
    end: float
    opposite_end: float
    sign: int

    has_quick_quantiles = True

    def from_standard(self, u: Floats) -> Floats:
        """The edge at the standard normal values `u`. The result has the shape of `u`."""
        mirrored = np.clip(self.sign * np.asarray(u), -MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL)
        p, q = scipy.special.ndtr(mirrored), scipy.special.ndtr(-mirrored)
        behind, ahead = _distance(self.mean, self.opposite_end), _distance(self.mean, self.end)
        with np.errstate(all="ignore"):
            excess = behind * (p / q)
            if self.std is not None:
                cantelli = self.std * np.sqrt(p / q)
                ratio = behind / ahead
                on_three_values = (p * behind * (1 + ratio) - self.std * (self.std / ahead)) / (q - p * ratio)
                excess = np.where(excess < cantelli, on_three_values, cantelli)
            x = np.where(excess >= ahead, self.end, self.mean + self.sign * excess)
        least, greatest = sorted((self.end, self.opposite_end))
        return x.clip(max(least, -tolerances.LARGEST_QUANTILE), min(greatest, tolerances.LARGEST_QUANTILE))

    def slack(self, u: Floats) -> Floats:
        """The error of adding the excess to the mean. `MAX_SHARE_OF_GREATEST_STD` accounts for the others."""
        return np.full(np.shape(u), tolerances.CANCELLATION_ERROR * abs(self.mean))


def _distance(first: float, second: float) -> float:
    """Between the numbers as they are written, so that 1000.05 and 1000 lose no digits."""
    return abs(float(Decimal(repr(first)) - Decimal(repr(second))))


@dataclass(frozen=True)
class MomentBox(ProbabilityBox):
    """Every distribution with a mean, and a standard deviation or a range or both. `distribution` makes one.

    Half of the probability lies below the median, which is never more than one standard deviation from the mean:

    >>> from evrel_core import distribution
    >>> load = distribution("any", mean=100, std=10)
    >>> [float(edge.from_standard(np.array(0.0))) for edge in load.edges]
    [90.0, 110.0]
    """

    def _check(self) -> None:
        _check_figures_given(self.given)
        for key in ("std", "cov"):
            if self.given.get(key, 1) <= 0:
                raise InputError("this must be above 0. For a value known exactly, use a constant.", (key,))
        if self.std == 0:
            raise InputError("a mean of 0 has no coefficient of variation. Give a std instead.", ("cov",))
        if "lower" in self.given and "upper" in self.given:
            check_support(self.lower, self.upper)
        if self.mean <= self.lower:
            raise InputError(f"this must lie above the lower end, {self.lower:.15g}. Correct one of them.", ("mean",))
        if self.mean >= self.upper:
            raise InputError(f"this must lie below the upper end, {self.upper:.15g}. Correct one of them.", ("mean",))
        limit = tolerances.MAX_SHARE_OF_GREATEST_STD * self.greatest_std
        if self.std is not None and self.std > limit:
            cause = (
                f"with this mean and these ends, the std must be below {show_number(self.greatest_std, 6)}. That "
                "limit is reached only if every value is at one of the ends. Lower the std, or widen the range."
            )
            raise InputError(cause, ("cov" if "cov" in self.given else "std",))
        try:
            _ = self.middle
        except InputError:
            raise InputError("these numbers differ too much in size to compute with. Check their units.") from None

    @property
    def mean(self) -> float:
        return float(self.given["mean"])

    @property
    def std(self) -> float | None:
        """As given, or from the cov. None if neither is given."""
        return self.given["cov"] * abs(self.mean) if "cov" in self.given else self.given.get("std")

    @property
    def lower(self) -> float:
        return float(self.given.get("lower", -math.inf))

    @property
    def upper(self) -> float:
        return float(self.given.get("upper", math.inf))

    @property
    def greatest_std(self) -> float:
        """The most that the mean and the range allow (Bhatia and Davis 2000). Infinite if an end is open."""
        return math.sqrt(_distance(self.mean, self.lower)) * math.sqrt(_distance(self.mean, self.upper))

    @cached_property
    def edges(self) -> PBoxEdges:
        """The least and the greatest quantile function."""
        return PBoxEdges(
            lower=_MomentEdge(self.mean, self.std, self.lower, self.upper, sign=-1),
            upper=_MomentEdge(self.mean, self.std, self.upper, self.lower, sign=1),
        )

    @cached_property
    def middle(self) -> StatedDistribution:
        """One smooth distribution with these figures: normal if no end is near, and else beta. No bound uses it."""
        near, far = sorted((self.mean - self.lower, self.upper - self.mean))
        # Without a std it is uniform if the mean is central, and nearly exponential if an end is open.
        std = self.std or near / math.sqrt(1 + 2 * near / far)
        figures = {"mean": self.mean, "std": std}
        if near > _FAR_END * std:
            return StatedDistribution("normal", FrozenDict(figures), unit=self.unit)
        reach = std * max(_FAR_END, _ROOM_FOR_VARIANCE * std / near)
        ends = {"lower": max(self.lower, self.mean - reach), "upper": min(self.upper, self.mean + reach)}
        return StatedDistribution("beta", FrozenDict(figures | ends), unit=self.unit)

    def telling_members(self) -> Iterator[tuple[str, StatedDistribution]]:
        """Only `middle`: the extreme members lie on two or three values, which no measurement would find."""
        figures = (f"{key} {show_number(value)}" for key, value in self.middle.given.items())
        yield f"{self.middle.law} with {', '.join(figures)}", self.middle

    def notices(self) -> list[Notice]:
        return [*StatedVariable.notices(self), NO_DISTRIBUTION_ASSUMED]


def _check_figures_given(given: Mapping[str, Any]) -> None:
    """Refuse figures that are too few, or of a sort for which there are no bounds here."""
    for key, value in given.items():
        if key == "truncate":
            raise InputError("there is no distribution to truncate. Give the ends as lower and upper.", (key,))
        if key not in _FIGURES:
            raise InputError(f"this cannot be used when no distribution is assumed. {_ADVICE}", (key,))
        if isinstance(value, tuple):
            cause = (
                "when no distribution is assumed, this cannot be an interval. Give one number, or name a distribution."
            )
            raise InputError(cause, (key,))
    if "std" in given and "cov" in given:
        raise InputError("std and cov both give the scatter. Give only one of them.")
    if set(given) == {"lower", "upper"}:
        raise InputError(
            'the mean is missing. Give the mean. If only the ends are known, use a range (kind "interval").'
        )
    if "mean" not in given or len(given) < 2:
        fault = f"{listed(given)} alone cannot bound a probability" if given else "no numbers are given"
        raise InputError(f"{fault}. {_ADVICE}")
