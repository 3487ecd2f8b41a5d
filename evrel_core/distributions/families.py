"""The families of distributions: the tails, density, quantiles and moments of each.

The first eight are public classes, given by their moments or their ends. The last four are reached only through
`parametrisations`, which shifts and scales them.

They are written on ``scipy.special`` because importing ``scipy.stats`` takes longer than most analyses.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy

from evrel_core.base import AmbiguousNumberError, Floats, InputError, MaybeNumber, Number, Variable, located, to_number
from evrel_core.distributions.continuous import Distribution
from evrel_core.distributions.special_functions import (
    beta_quantile,
    beta_tail,
    brent_root,
    gamma_density,
    gamma_quantile,
    gamma_tail,
    log_mean_of_power,
    log_moment_ratio,
)
from evrel_core.interval import tolerances

# The coefficients of variation that a positive family accepts. Its accuracy is tested over this range.
_MIN_COV = 1e-6
_MAX_COV = 1e3
_GUMBEL_SHAPE = 1e-17  # Below this shape, the GEV distribution has Gumbel's moments to the last digit.


def check_support(lower: float, upper: float) -> None:
    """Refuse ends that leave no room between them."""
    if lower >= upper:
        raise InputError(f"lower ({lower:g}) must be below upper ({upper:g}). Swap them, or use a constant.")


def _standard_normal_density(u: Floats) -> Floats:
    return np.exp(-(u**2) / 2) / math.sqrt(math.tau)


def _standard_normal_quantile(p: Floats, upper: bool) -> Floats:
    return -scipy.special.ndtri(p) if upper else scipy.special.ndtri(p)


def _unit_exponential_tail(x: Floats, upper: bool) -> Floats:
    """The extreme value families are monotone functions of a unit exponential variable, so they share its tails."""
    return np.exp(-x) if upper else -np.expm1(-x)


def _unit_exponential_quantile(p: Floats, upper: bool) -> Floats:
    return -np.log(p) if upper else -np.log1p(-p)


@dataclass(frozen=True)
class WithMoments(Variable):
    """A variable that may be given by a `mean` and a `std`. It refuses a std in per cent beside a plain mean."""

    def __post_init__(self) -> None:
        mean_text = str(vars(self)["mean"])
        std_text = str(vars(self)["std"])
        # Engineers often give scatter as a share of the mean, and 0.07 in its place would look very safe.
        if "%" in std_text and "%" not in mean_text and mean_text not in ("", "None"):
            with located("mean"):
                scale = abs(to_number(mean_text))
            with located("std"):
                share = to_number(std_text)
                raise AmbiguousNumberError(std_text, (f"{share * scale:.6g} (that share of the mean)", f"{share:.6g}"))
        super().__post_init__()


@dataclass(frozen=True)
class _GivenByMoments(Distribution, WithMoments):
    mean: Number
    std: Number

    starts_at_zero: ClassVar[bool] = False

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std

    def _check(self) -> None:
        if self.starts_at_zero and self.mean <= 0:
            raise InputError(f"a {self.name} variable is positive, so its mean must be too. Correct it.", ("mean",))
        if self.std <= 0:
            raise InputError("this must be above 0. For a value known exactly, use a constant.", ("std",))
        if self.starts_at_zero and not _MIN_COV <= self.std / self.mean <= _MAX_COV:
            raise InputError("this must be between 1e-6 and 1000 times the mean. Check its unit.", ("std",))


@dataclass(frozen=True)
class Normal(_GivenByMoments):
    """The normal distribution.

    Args:
        mean: The mean.
        std: The standard deviation, above 0.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> Normal(10, 1, unit="kN")
    Normal(mean=10.0, std=1.0, unit='kN')
    >>> float(Normal(10, 1).cdf(10))
    0.5
    """

    name = "normal"

    @property
    def has_quick_quantiles(self) -> bool:
        return True

    def from_standard(self, u: Floats) -> Floats:
        return self.mean + self.std * u

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return scipy.special.ndtr((self.mean - x if upper else x - self.mean) / self.std)

    def _density(self, x: Floats) -> Floats:
        return _standard_normal_density((x - self.mean) / self.std) / self.std

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return self.from_standard(_standard_normal_quantile(p, upper))


@dataclass(frozen=True)
class Lognormal(_GivenByMoments):
    """The lognormal distribution, by the mean and standard deviation of the variable itself, not of its logarithm.

    Args:
        mean: The mean, above 0.
        std: The standard deviation, above 0.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> round(float(Lognormal(300, 30).quantile(0.05)), 1)
    253.3
    """

    name = "lognormal"
    starts_at_zero = True

    @property
    def has_quick_quantiles(self) -> bool:
        return True

    @property
    def _moments_of_logarithm(self) -> tuple[float, float]:
        variance = math.log1p((self.std / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def from_standard(self, u: Floats) -> Floats:
        log_mean, log_std = self._moments_of_logarithm
        return np.exp(log_mean + log_std * u)

    def _to_standard(self, x: Floats) -> Floats:
        log_mean, log_std = self._moments_of_logarithm
        return (np.log(np.maximum(x, 0)) - log_mean) / log_std

    def _tail(self, x: Floats, upper: bool) -> Floats:
        u = self._to_standard(x)
        return scipy.special.ndtr(-u if upper else u)

    def _density(self, x: Floats) -> Floats:
        _, log_std = self._moments_of_logarithm
        return _standard_normal_density(self._to_standard(x)) / (x * log_std)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return self.from_standard(_standard_normal_quantile(p, upper))


@dataclass(frozen=True)
class Gumbel(_GivenByMoments):
    """The Gumbel distribution of largest values.

    Args:
        mean: The mean.
        std: The standard deviation, above 0.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> round(float(Gumbel(100, 20).sf(100)), 2)
    0.43
    """

    name = "gumbel"

    @property
    def _scale(self) -> float:
        return self.std * math.sqrt(6) / math.pi

    def _reduced_variate(self, x: Floats) -> Floats:
        return (x - self.mean) / self._scale + np.euler_gamma

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return _unit_exponential_tail(np.exp(-self._reduced_variate(x)), not upper)

    def _density(self, x: Floats) -> Floats:
        reduced = self._reduced_variate(x)
        return np.exp(-reduced - np.exp(-reduced)) / self._scale

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return self.mean - self._scale * (np.log(_unit_exponential_quantile(p, not upper)) + np.euler_gamma)


@dataclass(frozen=True)
class Weibull(_GivenByMoments):
    """The two-parameter Weibull distribution, which starts at 0.

    Args:
        mean: The mean, above 0.
        std: The standard deviation, above 0.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> round(float(Weibull(2, 2).sf(2)), 4)
    0.3679
    """

    name = "weibull"
    starts_at_zero = True

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        wanted_ratio = math.log1p((self.std / self.mean) ** 2)
        # The bracket holds every coefficient of variation from `_MIN_COV` to `_MAX_COV`.
        inverse_shape = brent_root(lambda power: log_moment_ratio(power) - wanted_ratio, 1e-8, 50)
        return 1 / inverse_shape, self.mean / math.gamma(1 + inverse_shape)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        shape, scale = self._shape_and_scale
        return _unit_exponential_tail((np.maximum(x, 0) / scale) ** shape, upper)

    def _density(self, x: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        return np.where(x < 0, 0.0, shape / scale * (x / scale) ** (shape - 1) * self._tail(x, upper=True))

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        shape, scale = self._shape_and_scale
        return scale * _unit_exponential_quantile(p, upper) ** (1 / shape)


@dataclass(frozen=True)
class Gamma(_GivenByMoments):
    """The gamma distribution, which starts at 0.

    Args:
        mean: The mean, above 0.
        std: The standard deviation, above 0.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> Gamma(6, 3).moments()
    (6.0, 3.0)
    """

    name = "gamma"
    starts_at_zero = True

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        return (self.mean / self.std) ** 2, self.std * (self.std / self.mean)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        shape, scale = self._shape_and_scale
        return gamma_tail(shape, np.maximum(x, 0) / scale, upper)

    def _density(self, x: Floats) -> Floats:
        shape, scale = self._shape_and_scale
        return np.where(x < 0, 0.0, gamma_density(shape, x / scale) / scale)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        shape, scale = self._shape_and_scale
        return scale * gamma_quantile(shape, p, upper)


@dataclass(frozen=True)
class Exponential(Distribution, WithMoments):
    """The exponential distribution. It starts at ``mean - std``; without `std`, at 0.

    Args:
        mean: The mean.
        std: The standard deviation, above 0. By default it equals the mean.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> float(Exponential(5, 2).quantile(0))
    3.0
    """

    name = "exponential"

    mean: Number
    std: MaybeNumber = None

    def _check(self) -> None:
        if self._scale <= 0:
            raise InputError("this must be above 0. Correct it.", ("mean" if self.std is None else "std",))

    @property
    def _scale(self) -> float:
        return self.mean if self.std is None else self.std

    @property
    def _start(self) -> float:
        return self.mean - self._scale

    def moments(self) -> tuple[float, float]:
        return self.mean, self._scale

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return _unit_exponential_tail(np.maximum(x - self._start, 0) / self._scale, upper)

    def _density(self, x: Floats) -> Floats:
        return np.where(x < self._start, 0.0, self._tail(x, upper=True) / self._scale)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return self._start + self._scale * _unit_exponential_quantile(p, upper)


@dataclass(frozen=True)
class Uniform(Distribution):
    """The uniform distribution.

    Args:
        lower: The lowest value.
        upper: The highest value.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> float(Uniform(2, 6).cdf(3))
    0.25
    """

    name = "uniform"

    lower: Number
    upper: Number

    def _check(self) -> None:
        check_support(self.lower, self.upper)

    @property
    def _width(self) -> float:
        return self.upper - self.lower

    def moments(self) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, self._width / math.sqrt(12)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return np.clip((self.upper - x if upper else x - self.lower) / self._width, 0, 1)

    def _density(self, x: Floats) -> Floats:
        return np.where((self.lower <= x) & (x <= self.upper), 1 / self._width, 0.0)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return self.upper - p * self._width if upper else self.lower + p * self._width


@dataclass(frozen=True)
class Triangular(Distribution):
    """The triangular distribution.

    Args:
        lower: The lowest value.
        mode: The most likely value.
        upper: The highest value.
        unit: Such as ``"MPa"``.
        description: What the variable represents.
        source: Where its numbers come from.

    >>> float(Triangular(0, 15, 30).cdf(15))
    0.5
    """

    name = "triangular"

    lower: Number
    mode: Number
    upper: Number

    def _check(self) -> None:
        check_support(self.lower, self.upper)
        if not self.lower <= self.mode <= self.upper:
            raise InputError(f"this must lie between {self.lower:g} and {self.upper:g}. Correct it.", ("mode",))

    def moments(self) -> tuple[float, float]:
        rise = self.mode - self.lower
        fall = self.upper - self.mode
        return (self.lower + self.mode + self.upper) / 3, math.sqrt((rise**2 + rise * fall + fall**2) / 18)

    def _corners(self, mirrored: bool) -> tuple[float, float, float]:
        """The start, the mode and the end. The upper tail of X is the lower tail of -X, whose corners are mirrored."""
        return (-self.upper, -self.mode, -self.lower) if mirrored else (self.lower, self.mode, self.upper)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        start, mode, end = self._corners(mirrored=upper)
        x = np.clip(-x if upper else x, start, end)
        # A side may have no width. Its formula then divides by 0, and is not used.
        before_mode = (x - start) ** 2 / np.float64((end - start) * (mode - start))
        past_mode = (mode - start + (x - mode) * (2 * end - mode - x) / np.float64(end - mode)) / (end - start)
        return np.where(x >= end, 1.0, np.where(x < mode, before_mode, past_mode))

    def _density(self, x: Floats) -> Floats:
        rising = (x - self.lower) / np.float64(self.mode - self.lower)
        falling = (self.upper - x) / np.float64(self.upper - self.mode)
        return 2 / (self.upper - self.lower) * np.fmin(rising, falling)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        start, mode, end = self._corners(mirrored=upper)
        width = end - start
        before_mode = start + np.sqrt(p * width * (mode - start))
        # Measured from the mode, so that a value beside a mode at the very end keeps its digits.
        excess = p * width - (mode - start)
        past_mode = np.minimum(mode + excess / (1 + np.sqrt((1 - p) * width / np.float64(end - mode))), end)
        x = np.where(excess <= 0, before_mode, past_mode)
        return -x if upper else x


FAMILY_CLASSES: dict[str, type[Distribution]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gumbel": Gumbel,
    "weibull": Weibull,
    "gamma": Gamma,
    "exponential": Exponential,
    "uniform": Uniform,
    "triangular": Triangular,
}


@dataclass(frozen=True)
class GeneralisedExtremeValue(Distribution):
    """The GEV distribution at location 0 and scale 1. A positive `shape` is a heavy upper tail, and 0 is Gumbel's."""

    shape: float

    def moments(self) -> tuple[float, float]:
        # The variable is (E^-shape - 1) / shape, for a unit exponential E.
        shape = self.shape
        if abs(shape) < _GUMBEL_SHAPE:
            return np.euler_gamma, math.pi / math.sqrt(6)
        if shape >= 1:
            return math.inf, math.inf
        log_mean = log_mean_of_power(-shape)
        squared_cov = math.expm1(log_moment_ratio(-shape)) if shape < 0.5 else math.inf
        return math.expm1(log_mean) / shape, math.exp(log_mean) * math.sqrt(squared_cov) / abs(shape)

    def _reduced_variate(self, x: Floats) -> Floats:
        return np.log1p(np.maximum(self.shape * x, -1)) / self.shape if self.shape else x

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return _unit_exponential_tail(np.exp(-self._reduced_variate(x)), not upper)

    def _density(self, x: Floats) -> Floats:
        reduced = self._reduced_variate(x)
        return np.where(self.shape * x > -1, np.exp(-(1 + self.shape) * reduced - np.exp(-reduced)), 0.0)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        reduced = -np.log(_unit_exponential_quantile(p, not upper))
        return np.expm1(self.shape * reduced) / self.shape if self.shape else reduced


@dataclass(frozen=True)
class Frechet(Distribution):
    """The Fréchet distribution of scale 1, which starts at 0."""

    shape: float

    def moments(self) -> tuple[float, float]:
        mean, std = GeneralisedExtremeValue(1 / self.shape).moments()
        return 1 + mean / self.shape, std / self.shape

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return _unit_exponential_tail(np.where(x <= 0, np.inf, x**-self.shape), not upper)

    def _density(self, x: Floats) -> Floats:
        return np.where(x > 0, self.shape * np.exp(-(1 + self.shape) * np.log(x) - x**-self.shape), 0.0)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        # The absolute value turns -0.0 into 0.0, whose negative powers are all +∞.
        return np.abs(_unit_exponential_quantile(p, not upper)) ** (-1 / self.shape)


@dataclass(frozen=True)
class Beta(Distribution):
    """The beta distribution from `low` to `high`, with the exponents `a` and `b`.

    Much of its probability can lie very near an end, so each value is measured from the nearer one. Measured from
    `high`, the exponents and the tails swap.
    """

    a: float
    b: float
    low: float = 0.0
    high: float = 1.0

    @property
    def _width(self) -> float:
        return self.high - self.low

    def moments(self) -> tuple[float, float]:
        total = self.a + self.b
        return self.low + self._width * self.a / total, self._width * math.sqrt(self.a * self.b / (total + 1)) / total

    @property
    def quantile_error(self) -> float:
        return tolerances.CANCELLATION_ERROR * max(self.high, -self.low) if self.low < 0 < self.high else 0.0

    def _distances_from_ends(self, x: Floats) -> tuple[Floats, Floats]:
        """From the lower and from the upper end, as shares of the range."""
        return np.clip((x - self.low) / self._width, 0, 1), np.clip((self.high - x) / self._width, 0, 1)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        from_low, from_high = self._distances_from_ends(x)
        is_near_low = from_low <= from_high
        tail = np.empty(np.shape(x))
        tail[is_near_low] = beta_tail(self.a, self.b, from_low[is_near_low], upper)
        tail[~is_near_low] = beta_tail(self.b, self.a, from_high[~is_near_low], not upper)
        return tail

    def _density(self, x: Floats) -> Floats:
        from_low, from_high = self._distances_from_ends(x)
        logarithm = scipy.special.xlogy(self.a - 1, from_low) + scipy.special.xlogy(self.b - 1, from_high)
        density = np.exp(logarithm - scipy.special.betaln(self.a, self.b)) / self._width
        return np.where((x < self.low) | (x > self.high), 0.0, density)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        tail_at_middle = beta_tail(self.a, self.b, np.array(0.5), upper)
        is_near_low = ((p > tail_at_middle) | (p == 1)) if upper else ((p < tail_at_middle) | (p == 0))
        x = np.empty(np.shape(p))
        x[is_near_low] = self.low + self._width * beta_quantile(self.a, self.b, p[is_near_low], upper)
        x[~is_near_low] = self.high - self._width * beta_quantile(self.b, self.a, p[~is_near_low], not upper)
        return x


@dataclass(frozen=True)
class StudentT(Distribution):
    """Student's t distribution with `freedom` degrees of freedom."""

    freedom: float

    def moments(self) -> tuple[float, float]:
        std = math.sqrt(self.freedom / (self.freedom - 2)) if self.freedom > 2 else math.inf
        return 0.0, std

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return scipy.special.stdtr(self.freedom, -x if upper else x)

    def _density(self, x: Floats) -> Floats:
        logarithm = -(self.freedom + 1) / 2 * np.log1p(x**2 / self.freedom)
        return np.exp(logarithm - scipy.special.betaln(0.5, self.freedom / 2)) / math.sqrt(self.freedom)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        # Some versions of SciPy's own inverse lose the far tail, or digits near the median. With ratio = t²/freedom,
        # both 1/(1 + ratio) and its complement have beta distributions. The first serves in the tails, the second
        # between the quartiles.
        tail = np.minimum(p, 1 - p)
        is_far = tail < 0.25
        ratio = np.empty(np.shape(p))
        ratio[is_far] = 1 / beta_quantile(self.freedom / 2, 0.5, 2 * tail[is_far]) - 1
        ratio[~is_far] = 1 / (1 / beta_quantile(0.5, self.freedom / 2, 1 - 2 * tail[~is_far]) - 1)
        return np.sqrt(self.freedom * ratio) * np.where((p < 0.5) == upper, 1, -1)
