"""The laws that are reached only through `distribution`, and those made from another by moving or cutting it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from evrel_core.base import Floats, InputError
from evrel_core.probability.distributions import Distribution, decay, hazard

_LARGEST = 1e150  # A heavy tail is cut here, so that products of its values stay finite.


@dataclass(frozen=True)
class Moved(Distribution):
    """``shift + factor*X``."""

    law: Distribution
    shift: float
    factor: float = 1.0

    def moments(self) -> tuple[float, float]:
        mean, std = self.law.moments()
        return self.shift + self.factor * mean, abs(self.factor) * std

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self.law._tail((x - self.shift) / self.factor, upper != (self.factor < 0))

    def _density(self, x: Floats) -> Floats:
        return self.law._density((x - self.shift) / self.factor) / abs(self.factor)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        x = self.shift + self.factor * self.law._quantile(p, upper != (self.factor < 0))
        return np.clip(x, -_LARGEST, _LARGEST)


@dataclass(frozen=True)
class Extreme(Distribution):
    """The generalised extreme value law at location 0 and scale 1. A positive `shape` is a heavy upper tail."""

    shape: float

    def moments(self) -> tuple[float, float]:
        shape = self.shape
        if abs(shape) < 1e-6:
            return np.euler_gamma, math.pi / math.sqrt(6)
        if shape >= 1:
            return math.inf, math.inf
        first = math.lgamma(1 - shape)
        spread = math.expm1(math.lgamma(1 - 2 * shape) - 2 * first) if shape < 0.5 else math.inf
        return math.expm1(first) / shape, math.exp(first) * math.sqrt(spread) / abs(shape)

    def _reduced(self, x: Floats) -> Floats:
        return np.log1p(np.maximum(self.shape * x, -1)) / self.shape if self.shape else x

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return decay(np.exp(-self._reduced(x)), not upper)

    def _density(self, x: Floats) -> Floats:
        reduced = self._reduced(x)
        return np.where(self.shape * x > -1, np.exp(-(1 + self.shape) * reduced - np.exp(-reduced)), 0.0)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        reduced = -np.log(hazard(p, not upper))
        return np.expm1(self.shape * reduced) / self.shape if self.shape else reduced


@dataclass(frozen=True)
class Beta(Distribution):
    """The beta law from 0 to 1, with the exponents `a` and `b`."""

    a: float
    b: float

    def moments(self) -> tuple[float, float]:
        total = self.a + self.b
        return self.a / total, math.sqrt(self.a * self.b / (total + 1)) / total

    def _tail(self, x: Floats, upper: bool) -> Floats:
        x = np.clip(x, 0, 1)
        return scipy.special.betainc(self.b, self.a, 1 - x) if upper else scipy.special.betainc(self.a, self.b, x)

    def _density(self, x: Floats) -> Floats:
        logarithm = scipy.special.xlogy(self.a - 1, x) + scipy.special.xlog1py(self.b - 1, -x)
        return np.where((x < 0) | (x > 1), 0.0, np.exp(logarithm - scipy.special.betaln(self.a, self.b)))

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return 1 - _inverse_beta(self.b, self.a, p) if upper else _inverse_beta(self.a, self.b, p)


def _inverse_beta(a: float, b: float, p: Floats) -> Floats:
    """Far in the tail SciPy's search can fail, and there the first term of the series is the answer."""
    first = np.exp((np.log(p * a) + scipy.special.betaln(a, b)) / a)
    found = scipy.special.betaincinv(a, b, p)
    return np.where((first * (1 + b) < 1e-14) | np.isnan(found), first, found)


@dataclass(frozen=True)
class Student(Distribution):
    """Student's t."""

    freedom: float

    def moments(self) -> tuple[float, float]:
        return 0.0, math.sqrt(self.freedom / (self.freedom - 2)) if self.freedom > 2 else math.inf

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return scipy.special.stdtr(self.freedom, -x if upper else x)

    def _density(self, x: Floats) -> Floats:
        logarithm = -(self.freedom + 1) / 2 * np.log1p(x**2 / self.freedom)
        return np.exp(logarithm - scipy.special.betaln(0.5, self.freedom / 2)) / math.sqrt(self.freedom)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        # Some versions of SciPy's own inverse lose the far tail, or digits near the median.
        tail = np.minimum(p, 1 - p)
        far, ratio = tail < 0.25, np.empty(np.shape(p))
        ratio[far] = 1 / _inverse_beta(self.freedom / 2, 0.5, 2 * tail[far]) - 1
        ratio[~far] = 1 / (1 / _inverse_beta(0.5, self.freedom / 2, 1 - 2 * tail[~far]) - 1)
        return np.sqrt(self.freedom * ratio) * np.where((p < 0.5) == upper, 1, -1)


@dataclass(frozen=True)
class Raised(Distribution):
    """``exp(X)`` of a heavy-tailed X, which has no moments."""

    law: Distribution

    def moments(self) -> tuple[float, float]:
        return math.inf, math.inf

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self.law._tail(np.log(np.maximum(x, 0)), upper)

    def _density(self, x: Floats) -> Floats:
        return self.law._density(np.log(x)) / x

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return np.clip(np.exp(self.law._quantile(p, upper)), 1 / _LARGEST, _LARGEST)


@dataclass(frozen=True)
class Truncated(Distribution):
    """A law cut to a range and rescaled."""

    law: Distribution
    low: float
    high: float

    def _check(self) -> None:
        if not self._kept > 1e-100:
            raise InputError("the distribution has no probability in it. Put it around its values.", ("truncate",))

    @cached_property
    def _kept(self) -> float:
        return float(self.law.between(self.low, self.high))

    def moments(self) -> tuple[float, float]:
        return self._moments

    @cached_property
    def _moments(self) -> tuple[float, float]:
        bounded = np.abs(self.quantile([0, 1])).max() < _LARGEST
        if not (bounded or math.isfinite(self.law.moments()[1])):
            return math.inf, math.inf
        u, weight = scipy.special.roots_hermitenorm(160)
        x, weight = self.from_standard(u), weight / weight.sum()
        return float(weight @ x), math.sqrt(weight @ (x - weight @ x) ** 2)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        x = np.clip(x, self.low, self.high)
        return (self.law.between(x, self.high) if upper else self.law.between(self.low, x)) / self._kept

    def _density(self, x: Floats) -> Floats:
        return np.where((x < self.low) | (x > self.high), 0.0, self.law._density(x) / self._kept)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        end, part = np.array(self.high if upper else self.low), p * self._kept
        # Whichever tail of the whole law is the smaller keeps its digits.
        near, far = self.law._tail(end, upper) + part, self.law._tail(end, not upper) - part
        x, own = np.empty(np.shape(p)), near <= 0.5
        x[own], x[~own] = self.law._quantile(near[own], upper), self.law._quantile(np.maximum(far[~own], 0), not upper)
        return np.clip(x, self.low, self.high)
