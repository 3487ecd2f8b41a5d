"""Each family by its name, with the sets of parameters by which it can be given.

`FAMILIES` is the table. `build_distribution` looks a set of parameters up in it, and also deals with the three that
every family shares: ``cov`` in place of the std, a ``quantile`` in place of the mean, and ``truncate``.
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evrel_core.base import Floats, InputError, Notice, Variable, listed, quoted
from evrel_core.distributions.continuous import Distribution, Exponentiated, LocationScale, Truncated
from evrel_core.distributions.families import (
    Beta,
    Exponential,
    Frechet,
    Gamma,
    GeneralisedExtremeValue,
    Gumbel,
    Lognormal,
    Normal,
    StudentT,
    Triangular,
    Uniform,
    Weibull,
    check_support,
)
from evrel_core.distributions.special_functions import brent_root, log_mean_of_power, log_moment_ratio

Constructor = Callable[..., Distribution]

MAX_TEST_RESULTS = 100_000
_SUSPICIOUS_COV = 2  # A larger one is probably a percentage without its sign.


# Constructors. The limits on their parameters are the ranges over which the accuracy is tested.


def _with_moments(base: Distribution, mean: float, std: float, *, mirrored: bool = False) -> Distribution:
    """The distribution `base`, shifted and scaled to these moments."""
    base_mean, base_std = base.moments()
    if not math.isfinite(base_std):
        raise InputError(
            "with a shape of 0.5 or more, the distribution has no standard deviation. Give location and scale instead.",
            ("shape",),
        )
    factor = -std / base_std if mirrored else std / base_std
    return LocationScale(base, mean - factor * base_mean, factor)


def _check_shape(shape: float, least: float, most: float) -> None:
    if not least <= shape <= most:
        raise InputError(f"this must lie between {least:g} and {most:g}. Correct it.", ("shape",))


def _lognormal(log_mean: float, log_std: float) -> Distribution:
    if abs(log_mean) > 300 or not 1e-6 < log_std < 3.7:
        raise InputError(
            "log_mean and log_std are the mean and standard deviation of the natural logarithm, and these values are "
            "out of range. Check them."
        )
    mean = math.exp(log_mean + log_std**2 / 2)
    return Lognormal(mean=mean, std=mean * math.sqrt(math.expm1(log_std**2)))


def _weibull(shape: float, scale: float, location: float = 0.0) -> Distribution:
    _check_shape(shape, 0.1, 1e4)
    mean = math.exp(log_mean_of_power(1 / shape))
    of_scale_one = Weibull(mean=mean, std=mean * math.sqrt(math.expm1(log_moment_ratio(1 / shape))))
    return LocationScale(of_scale_one, location, scale)


def _gamma(shape: float, scale: float, location: float = 0.0) -> Distribution:
    _check_shape(shape, 1e-3, 1e9)
    return LocationScale(Gamma(mean=shape, std=math.sqrt(shape)), location, scale)


def _frechet(shape: float, scale: float, location: float = 0.0) -> Distribution:
    _check_shape(shape, 0.1, 1e5)
    return LocationScale(Frechet(shape), location, scale)


def _frechet_by_moments(mean: float, std: float) -> Distribution:
    if not (mean > 0 and 1e-4 <= std / mean <= 100):
        raise InputError("a Fréchet variable is positive, with a std of 1e-4 to 100 times its mean. Check both.")
    wanted_ratio = math.log1p((std / mean) ** 2)
    # The variance becomes infinite at an inverse shape of 0.5.
    inverse_shape = brent_root(lambda power: log_moment_ratio(-power) - wanted_ratio, 2e-5, 0.5 - 1e-9)
    return _frechet(1 / inverse_shape, mean / math.gamma(1 - inverse_shape))


def _standard_gev(shape: float) -> Distribution:
    _check_shape(shape, -10, 10)
    return GeneralisedExtremeValue(shape)


def _beta(mean: float, std: float, lower: float, upper: float) -> Distribution:
    check_support(lower, upper)
    if not lower < mean < upper:
        raise InputError(f"this must lie between {lower:g} and {upper:g}. Correct it.", ("mean",))
    max_std = math.sqrt((mean - lower) * (upper - mean))
    min_std = 1e-4 * max_std
    if not min_std <= std < max_std:
        cause = f"with this mean and these ends, it must lie between {min_std:.4g} and {max_std:.4g}. Correct it."
        raise InputError(cause, ("std",))
    exponent_sum = (max_std / std) ** 2 - 1
    width = upper - lower
    return Beta(exponent_sum * (mean - lower) / width, exponent_sum * (upper - mean) / width, lower, upper)


def _normal_predictive(data: Sequence[float]) -> Distribution:
    """The predictive distribution of the next result from a normal population of unknown mean and variance.

    With n results of mean m and standard deviation s, it is m + s·√(1 + 1/n)·T, for Student's T with n - 1 degrees of
    freedom. So few results give heavy tails.
    """
    if not 2 <= len(data) <= MAX_TEST_RESULTS or np.ptp(data) == 0:
        cause = (
            f"a standard deviation needs 2 to {MAX_TEST_RESULTS:,} test results that are not all equal. Check the "
            "results."
        )
        raise InputError(cause, ("data",))
    scale = float(np.std(data, ddof=1)) * math.sqrt(1 + 1 / len(data))
    return LocationScale(StudentT(len(data) - 1), float(np.mean(data)), scale)


def _lognormal_predictive(data: Sequence[float]) -> Distribution:
    least = min(data, default=1)
    if least <= 0:
        raise InputError(f"a lognormal variable is positive, and one result is {least:g}. Correct it.", ("data",))
    return Exponentiated(_normal_predictive(np.log(data).tolist()))


# The table

# For each family, its parametrisations: the names of the parameters, with the constructor that takes them.
FAMILIES: dict[str, dict[tuple[str, ...], Constructor]] = {
    "normal": {
        ("mean", "std"): Normal,
        ("data",): _normal_predictive,
    },
    "lognormal": {
        ("mean", "std"): Lognormal,
        ("log_mean", "log_std"): _lognormal,
        ("data",): _lognormal_predictive,
    },
    "gumbel": {
        ("mean", "std"): Gumbel,
        ("location", "scale"): lambda location, scale: LocationScale(_standard_gev(0), location, scale),
    },
    "gumbel-min": {
        ("mean", "std"): lambda mean, std: _with_moments(_standard_gev(0), mean, std, mirrored=True),
        ("location", "scale"): lambda location, scale: LocationScale(_standard_gev(0), location, -scale),
    },
    "weibull": {
        ("mean", "std"): Weibull,
        ("shape", "scale"): _weibull,
        ("shape", "scale", "location"): _weibull,
    },
    "frechet": {
        ("mean", "std"): _frechet_by_moments,
        ("shape", "scale"): _frechet,
        ("shape", "scale", "location"): _frechet,
    },
    "gev": {
        ("location", "scale", "shape"): lambda location, scale, shape: LocationScale(
            _standard_gev(shape), location, scale
        ),
        ("mean", "std", "shape"): lambda mean, std, shape: _with_moments(_standard_gev(shape), mean, std),
    },
    "gamma": {
        ("mean", "std"): Gamma,
        ("shape", "scale"): _gamma,
        ("shape", "scale", "location"): _gamma,
    },
    "exponential": {
        ("mean",): Exponential,
        ("mean", "std"): Exponential,
    },
    "uniform": {
        ("lower", "upper"): Uniform,
        ("mean", "std"): lambda mean, std: _with_moments(Uniform(lower=0, upper=1), mean, std),
    },
    "triangular": {("lower", "mode", "upper"): Triangular},
    "beta": {("mean", "std", "lower", "upper"): _beta},
}
ANY_DISTRIBUTION = "any"  # Stands where a family's name would, and assumes none: see `moment_box`.
DISTRIBUTION_NAMES = (*FAMILIES, ANY_DISTRIBUTION)
_STANDS_FOR = {"quantile": "mean", "cov": "std"}
_POSITIVE_PARAMETERS = ("std", "cov", "scale", "log_std")


def _all_parameter_names() -> list[str]:
    names: list[str] = []
    for parametrisations in FAMILIES.values():
        for parameters in parametrisations:
            names.extend(parameters)
    return list(dict.fromkeys([*names, *_STANDS_FOR, "truncate"]))


DISTRIBUTION_PARAMETERS = _all_parameter_names()


# The names of the families

_EXTREME_TYPE = "(ev|ev ?type|extreme( value)?( type)?|type) ?"
_NAME_PATTERNS = {
    "normal": "normal(verteilung)?|n|no|nor|norm|nv|gauss(ian)?",
    "lognormal": "log ?normal(verteilung)?|ln|lnv|log ?n(orm)?",
    "gumbel": f"gumbel( ?(max(ima|imum)?|largest( value)?))?|gum?|{_EXTREME_TYPE}(1|i)( (max|largest( value)?))?",
    "gumbel-min": f"(gumbel ?|{_EXTREME_TYPE}(1|i) )(min(ima|imum)?|smallest( value)?)",
    "weibull": f"weibull( ?min)?|w|wei|{_EXTREME_TYPE}(3|iii) (min|smallest( value)?)",
    "frechet": f"frechet|{_EXTREME_TYPE}(2|ii)( (max|largest( value)?))?",
    "gev": "gev|generali[sz]ed extreme value",
    "gamma": "gam(ma)?",
    "exponential": "exp(onential)?",
    "uniform": "uniform|u|rectangular",
    "triangular": "tri(angular|angle)?",
    "beta": "beta",
    ANY_DISTRIBUTION: "any",
}
_MAX_NAME_LENGTH = 60
_TYPO_SIMILARITY = 0.82  # About one wrong letter in six.


def family_named(word: str) -> str | None:
    """The family that a name or a usual abbreviation stands for, as papers and design codes spell it."""
    decomposed = unicodedata.normalize("NFKD", word[:_MAX_NAME_LENGTH]).casefold()
    without_accents_or_filler = re.sub(r"[\u0300-\u036f]|\b(distribution|dist)\b", "", decomposed)
    plain = " ".join(re.sub(r"[\W_]", " ", without_accents_or_filler).split())
    return next((family for family, pattern in _NAME_PATTERNS.items() if re.fullmatch(pattern, plain)), None)


def unknown_family_error(word: object) -> InputError:
    """Only a typing error gets a suggestion: a name that is merely similar, such as loggamma, is another family."""
    text = str(word)
    similar = difflib.get_close_matches(text[:_MAX_NAME_LENGTH].lower(), FAMILIES, n=1, cutoff=_TYPO_SIMILARITY)
    mistyped = next((family for family in similar if abs(len(family) - len(text)) < 2), None)
    suggestion = family_named(text) or mistyped
    advice = (
        f"Did you mean {quoted(suggestion)}?"
        if suggestion
        else f"Use {listed(FAMILIES, 'or')}; or {quoted(ANY_DISTRIBUTION)} to assume none."
    )
    return InputError(f"there is no distribution {quoted(word)}. {advice}")


# From parameters to a distribution


def find_constructor(family: str, keys: Collection[str]) -> Constructor:
    """The constructor that takes these parameters. Raises InputError if they are too many or too few."""
    given = [key for key in keys if key != "truncate"]
    standard_names = sorted(_STANDS_FOR.get(key, key) for key in given)
    for parameters, constructor in FAMILIES[family].items():
        if sorted(parameters) == standard_names:
            return constructor
    if given:
        verb = "do" if len(given) > 1 else "does"
        fault = f"{listed(given)} {verb} not define"
    else:
        fault = "no numbers are given for"
    advice = "; or ".join(map(_describe_parameters, FAMILIES[family]))
    raise InputError(f"{fault} the {family} distribution. Give {advice}.")


def _describe_parameters(parameters: Sequence[str]) -> str:
    with_alternative = {name: f"{name} (or {alternative})" for alternative, name in _STANDS_FOR.items()}
    return listed(with_alternative.get(name, name) for name in parameters)


def build_distribution(family: str, given: Mapping[str, Any]) -> Distribution:
    """The member of a family with these parameters, none of which may be an interval."""
    constructor = find_constructor(family, given)
    for key in _POSITIVE_PARAMETERS:
        if given.get(key, 1) <= 0:
            raise InputError("this must be above 0. For a value known exactly, use a constant.", (key,))
    parameters = dict(given)
    truncation = parameters.pop("truncate", None)
    cov = parameters.pop("cov", None)
    quantile = parameters.pop("quantile", None)

    def with_mean(mean: float) -> Distribution:
        moments = {"mean": mean}
        if cov:
            if not mean:
                raise InputError("a mean of 0 has no coefficient of variation. Give a std instead.", ("cov",))
            moments["std"] = cov * abs(mean)
        return constructor(**parameters | moments)

    if quantile:
        p, x = quantile
        untruncated = with_mean(_solve_for_mean(with_mean, p, x, parameters))
    elif cov:
        untruncated = with_mean(parameters["mean"])
    else:
        untruncated = constructor(**parameters)
    return Truncated(untruncated, *truncation) if truncation else untruncated


def _solve_for_mean(
    with_mean: Callable[[float], Distribution], p: float, x: float, parameters: Mapping[str, float]
) -> float:
    """The mean at which the probability of a value below `x` is `p`. Raises InputError unless there is just one."""
    if not 0 < p < 1:
        raise InputError("give a probability between 0 and 1, then the value, as in [0.05, 500].", ("quantile",))
    errors = []

    def quantile_excess(mean: float) -> float:
        try:
            return float(with_mean(mean).quantile(p)) - x
        except InputError as error:
            errors.append(error)
            return math.nan

    grid = _candidate_means(x, parameters)
    signs = np.sign([quantile_excess(mean) for mean in grid.tolist()])
    sign_changes = np.flatnonzero(signs[:-1] * signs[1:] <= 0)
    roots = sorted({brent_root(quantile_excess, grid[index], grid[index + 1]) for index in sign_changes})
    if len(errors) == len(grid):
        raise errors[-1]
    if not roots:
        raise InputError(f"no such distribution has {p:g} of its probability below {x:g}. Check both.", ("quantile",))
    # With a fixed std, a positive family has a second solution whose scatter is larger than its mean.
    plausible = [mean for mean in roots if mean > parameters.get("std", -math.inf)] or roots
    least, greatest = plausible[0], plausible[-1]
    # A root at a grid point is found from both sides, and the two may differ in their last digits.
    if not math.isclose(least, greatest, rel_tol=1e-9, abs_tol=1e-9 * parameters.get("std", 0)):
        raise InputError(f"two means fit this quantile, {least:.4g} and {greatest:.4g}. Give the mean.", ("quantile",))
    return greatest


def _candidate_means(x: float, parameters: Mapping[str, float]) -> Floats:
    """A rising grid of means, on which to bracket those that give the quantile `x`."""
    if "lower" in parameters:
        return np.linspace(parameters["lower"], parameters["upper"], 201)
    if "std" in parameters:
        return x + parameters["std"] * np.sinh(np.linspace(-4, 4, 41))
    # With a cov the mean may have either sign, but cannot be 0. The NaN keeps a bracket from spanning 0.
    return abs(x) * np.r_[-np.geomspace(1e3, 1e-3, 7), np.nan, np.geomspace(1e-3, 1e3, 7)]


@dataclass(frozen=True)
class StatedVariable(Variable):
    """A random variable that keeps its parameters as the user stated them, so that it is saved in the same form.

    Attributes:
        law: The name of the family.
        given: The parameters.
    """

    law: str
    given: Mapping[str, Any]

    def notices(self) -> list[Notice]:
        cov = np.max(self.given.get("cov", 0))
        if cov <= _SUSPICIOUS_COV:
            return []
        return [
            Notice(
                "cov-large",
                f"its coefficient of variation (cov) is {cov:g}, which means {cov:.0%}. If you meant {cov:g}%, write "
                f'"{cov:g}%".',
            )
        ]


@dataclass(frozen=True)
class StatedDistribution(StatedVariable, Distribution):
    """One distribution, by any parametrisation of its family."""

    def _check(self) -> None:
        _ = self._distribution  # Building it checks the parameters.

    @cached_property
    def _distribution(self) -> Distribution:
        return build_distribution(self.law, self.given)

    def from_standard(self, u: Floats) -> Floats:
        return self._distribution.from_standard(u)

    @property
    def has_quick_quantiles(self) -> bool:
        return self._distribution.has_quick_quantiles

    @property
    def quantile_error(self) -> float:
        return self._distribution.quantile_error

    def moments(self) -> tuple[float, float]:
        return self._distribution.moments()

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self._distribution._tail(x, upper)

    def _density(self, x: Floats) -> Floats:
        return self._distribution._density(x)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        return self._distribution._quantile(p, upper)
