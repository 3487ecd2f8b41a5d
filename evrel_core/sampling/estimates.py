"""What every scheme of sampling returns, and how hard it should try."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import NEGLIGIBLE

ACCEPTED_VARIATION = 0.025  # An estimate with a larger coefficient of variation has not converged.
KEPT_FAILURES = 4000
_ALARM = 5e-4  # The chance, on each side, that a right answer lies outside `Estimate.limits`.


class Effort(NamedTuple):
    """How hard a scheme tries.

    Attributes:
        size: The number of samples in each stage.
        aim: The coefficient of variation at which it stops.
        accepted: The one that it settles for, once it has spent a twentieth of `most_work`.
        most_work: The counted work after which it stops in any case.
    """

    size: int
    aim: float
    accepted: float
    most_work: float

    def is_enough(self, variation: float, work: float) -> bool:
        """Whether to stop."""
        return variation <= (self.aim if work < self.most_work / 20 else self.accepted) or work >= self.most_work

    def is_out_of_reach(self, variation: float, work: float) -> bool:
        """Whether what is accepted would take several times the work that is allowed."""
        return work * (variation / self.accepted) ** 2 > 3 * self.most_work

    def for_share(self, share: float) -> "Effort":
        """Enough for a part that has about this share of a sum, so that the sum meets the aim."""
        looser = float(np.clip(0.85 / math.sqrt(share or 1e-9), 0.85, 4.0))
        size = max(int(self.size / max(looser, 1) ** 2), min(self.size, 1000))
        return Effort(size, self.aim * looser, self.accepted * looser, self.most_work / max(looser, 1) ** 2)


FULL = Effort(4000, 0.01, 0.024, 8.0)
# For a check. Its 95% interval spans a factor of 1.2 at the aim, and less than 1.5 at what is accepted.
QUICK = Effort(1000, 0.05, 0.09, 1.0)


class Failures(NamedTuple):
    """A weighted sample of the failure region. `points` has the shape (dimension, count); `weights` add up to 1."""

    points: Floats
    weights: Floats

    @classmethod
    def of(cls, points: Floats, weights: Floats | None = None) -> "Failures":
        """From weights of any scale. Points without weight are dropped."""
        weights = np.ones(points.shape[1]) if weights is None else weights
        kept = weights > 0
        return cls(points[:, kept], weights[kept] / (weights.sum() or 1.0))

    @classmethod
    def pooled(cls, samples: Sequence["Failures"], shares: Sequence[float]) -> "Failures":
        """Samples of regions that exclude each other, with the probabilities of those regions."""
        weights = [sample.weights * share for sample, share in zip(samples, shares, strict=True)]
        return cls.of(np.hstack([sample.points for sample in samples]), np.concatenate(weights))

    @property
    def effective_count(self) -> float:
        """The number of equal weights that would tell as much (Kish's effective sample size)."""
        return 1 / float(self.weights @ self.weights) if len(self.weights) else 0.0

    def where(self, chosen: Flags | Integers) -> "Failures":
        return Failures.of(self.points[:, chosen], self.weights[chosen])

    def resampled(self, count: int) -> Floats:
        """So many points of equal weight, by systematic resampling. There must be some to draw from."""
        chosen = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        return self.points[:, np.minimum(chosen, len(self.weights) - 1)]

    def thinned(self, most: int) -> "Failures":
        """The same, or a resample if there are more than `most`."""
        return self if len(self.weights) <= most else Failures.of(self.resampled(most))


class Estimate(NamedTuple):
    """A probability with its 95% confidence interval, its coefficient of variation, and the scheme that gave it.

    Where no failure was found, `value` is 0 and `interval` ends at the one-sided confidence limit.
    """

    value: float
    interval: tuple[float, float]
    variation: float
    scheme: str
    failures: Failures

    @classmethod
    def of_mean(
        cls, value: float, variation: float, scheme: str, failures: Failures, quantile: float = 2.1
    ) -> "Estimate":
        """From a mean whose error is about normal. Weights are skewed, so the usual 1.96 would cover too seldom."""
        margin = quantile * variation * value
        interval = max(min(value, 1.0) - margin, 0.0), min(value + margin, 1.0)
        return cls(min(value, 1.0), interval, variation, scheme, failures)

    @classmethod
    def of_count(cls, hits: int, samples: int, failures: Failures) -> "Estimate":
        """From independent samples, with the interval of Clopper and Pearson."""
        if not hits:
            return cls.below(-math.expm1(math.log(0.05) / samples), len(failures.points))
        low = float(scipy.special.betaincinv(hits, samples - hits + 1, 0.025))
        high = float(scipy.special.betaincinv(hits + 1, samples - hits, 0.975)) if hits < samples else 1.0
        return cls(hits / samples, (low, high), math.sqrt((1 - hits / samples) / hits), "plain", failures)

    @classmethod
    def below(cls, limit: float, dimension: int) -> "Estimate":
        """No failure was found, and the probability is at most `limit`."""
        return cls(0.0, (0.0, limit), math.inf, "plain", Failures.of(np.zeros((dimension, 0))))

    @property
    def is_negligible(self) -> bool:
        """Whether no failure was found, and none is proven to be likelier than 1e-20."""
        return not self.value and self.interval[1] <= NEGLIGIBLE

    @property
    def reach(self) -> float:
        """The distance from the origin beyond which a further failure region adds less than a thousandth to this."""
        return math.sqrt(float(scipy.special.ndtri(min(self.value or 1e-9, 0.5))) ** 2 + 2 * math.log(1000))

    @property
    def limits(self) -> tuple[float, float]:
        """A 99.9% confidence interval, wide enough to raise an alarm by. It is that of a count which scatters alike."""
        if not self.value:
            return 0.0, self.interval[1] * math.log(_ALARM) / math.log(0.05)
        count = max(self.variation, 1e-3) ** -2
        low, high = scipy.special.gammaincinv([count, count + 1], [_ALARM, 1 - _ALARM]) * self.value / count
        return float(low), float(high)

    def covers(self, value: float, margin: float = 1.0) -> bool:
        """Whether `value` is within `limits`, or within a factor `margin` of them."""
        low, high = self.limits
        return low / margin <= value <= high * margin

    def opposite_of(self, safety: "Estimate | None") -> "Estimate":
        """This estimate with the figures that follow from one of its complement, if there is one."""
        if not safety:
            return self
        least, most = safety.interval
        variation = safety.variation * safety.value / (1 - safety.value) if safety.value else 0.0
        return self._replace(value=1 - safety.value, interval=(1 - most, 1 - least), variation=variation)

    def scaled(self, factor: float) -> "Estimate":
        """The estimate of `factor` times this probability."""
        return self._replace(value=factor * self.value, interval=(factor * self.interval[0], factor * self.interval[1]))


def total(parts: Sequence[Estimate]) -> Estimate:
    """The sum of independent estimates of events that exclude each other, under the scheme of the largest."""
    value = sum(part.value for part in parts)
    variation = math.hypot(*(part.variation * part.value / value for part in parts))
    failures = Failures.pooled([part.failures for part in parts], [part.value / value for part in parts])
    return Estimate.of_mean(value, variation, max(parts, key=lambda part: part.value).scheme, failures)


class Pair(NamedTuple):
    """Estimates of the lower and the upper bound of failure."""

    lower: Estimate
    upper: Estimate

    def ordered(self) -> "Pair":
        """Two separate estimates of nearly equal bounds can come out in the wrong order."""
        if self.lower.value > self.upper.value:
            return Pair(self.upper, self.upper)
        least, most = self.lower.interval
        return Pair(self.lower._replace(interval=(least, min(most, self.upper.interval[1]))), self.upper)
