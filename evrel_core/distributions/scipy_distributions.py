"""A distribution of ``scipy.stats`` as a variable: a frozen one, or one of the newer kind such as ``stats.Normal``.

It becomes the family that it equals, if there is one. Any other is used as it is, as a `ScipyDistribution`.

Invariant: SciPy's parameters are read from attributes of which some are private, so a family is accepted only if its
quantiles are found to be SciPy's. ``scipy.stats`` is touched only once the caller has passed one of its objects.
"""

import copy
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import scipy
from pydantic import PlainValidator

from evrel_core.base import Floats, FrozenDict, InputError, Notice, printable, quoted, shortened
from evrel_core.distributions.continuous import Distribution
from evrel_core.distributions.families import FAMILY_CLASSES
from evrel_core.distributions.parametrisations import StatedDistribution, find_constructor
from evrel_core.distributions.standard_space import MAX_STANDARD_NORMAL
from evrel_core.interval import tolerances

_COMPARED_LEVELS = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
_SAME_SHARE_OF_SPREAD = 1e-6  # Quantiles that differ by less are the same: SciPy finds some of them numerically.
_ROUNDING_SHARE = 1e-13

# The standard normal values at which a foreign quantile function is tested against its own tail probabilities.
_TESTED_DEPTHS = (*np.arange(0.5, 8.5, 0.5).tolist(), 9.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 36.0)
_TAIL_AGREEMENT = 1e-3  # As a share of the tail probability.
_MIN_DEPTH = 3.0
_LARGEST = tolerances.LARGEST_QUANTILE


def is_from_scipy(value: object) -> bool:
    """Whether `from_scipy` is the one to read or to refuse this: an object or a class of ``scipy.stats``."""
    kind = value if isinstance(value, type) else type(value)
    return kind is ScipyFunctions or any(ancestor.__module__.startswith("scipy.stats") for ancestor in kind.__mro__)


def from_scipy(value: Any, **labels: Any) -> Distribution:
    """The variable that a SciPy distribution stands for. `labels` has its unit, description and source.

    >>> from_scipy(scipy.stats.uniform(loc=2, scale=3), unit="m")
    Uniform(lower=2.0, upper=5.0, unit='m')
    """
    functions = value if isinstance(value, ScipyFunctions) else ScipyFunctions(value)
    if family := _equal_family(functions):
        name, given = family
        return _build(name, given, labels)
    return ScipyDistribution(functions, **labels)


def to_distribution(value: object) -> Distribution:
    """One of EvRel's distributions or of SciPy's, as one of EvRel's."""
    if is_from_scipy(value):
        return from_scipy(value)
    if not isinstance(value, Distribution):
        raise InputError(f"{quoted(value)} is not a single distribution. Give one, such as Normal(10, 1).")
    return value


AnyDistribution = Annotated[Distribution, PlainValidator(to_distribution)]


# SciPy's two interfaces as one


class ScipyFunctions:
    """A SciPy distribution of either kind. It stands for the name of a family in a variable's table.

    It equals only itself, since nothing tells whether two foreign functions are the same. So no cache can take one
    study for another, and nothing that the caller does to the original changes a study.
    """

    def __init__(self, value: Any) -> None:
        if isinstance(value, scipy.stats.rv_histogram):  # It has no parameters, so nobody freezes it.
            value = value()
        _check_kind(value)
        self.is_frozen = hasattr(value, "ppf")
        try:
            # The newer kind has read-only parameters, and a copy of a stats.Normal becomes a standard one (SciPy 1.17).
            self.original = copy.deepcopy(value) if self.is_frozen else value
            ends = np.array(self.original.support(), dtype=float)
        except (TypeError, ValueError, copy.Error) as error:
            raise InputError(f"this SciPy distribution cannot be used ({error}). Check its parameters.") from None
        if ends.shape != (2,):
            raise InputError("this SciPy distribution has arrays as parameters. Give single numbers for each variable.")
        self.start, self.end = ends.tolist()
        if not self.start < self.end:
            raise InputError(f"{self} has parameters that SciPy does not allow, such as a scale of 0. Correct them.")

    def __str__(self) -> str:
        if not self.is_frozen:
            text = " ".join(str(self.original).split())
        else:
            keywords = (f"{key}={value}" for key, value in self.original.kwds.items())
            name = type(self.original.dist).__name__.removesuffix("_gen")
            text = f"{name}({', '.join([*map(str, self.original.args), *keywords])})"
        return f"SciPy's {printable(shortened(text, 100))}"

    __repr__ = __str__

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __getstate__(self) -> object:
        if not self.is_frozen:
            raise TypeError(f"{self} is not pickled, since SciPy may restore it with other parameters.")
        return vars(self)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self._call(("sf" if self.is_frozen else "ccdf") if upper else "cdf", x)

    def quantile(self, p: Floats, upper: bool) -> Floats:
        of_lower_tail, of_upper_tail = ("ppf", "isf") if self.is_frozen else ("icdf", "iccdf")
        return self._call(of_upper_tail if upper else of_lower_tail, p)

    def density(self, x: Floats) -> Floats:
        return self._call("pdf", x)

    def moments(self) -> tuple[float, float]:
        """Infinite where SciPy finds none."""
        mean, std = self._call("mean"), self._call("std" if self.is_frozen else "standard_deviation")
        return float(mean) if np.isfinite(mean) else math.inf, float(std) if np.isfinite(std) else math.inf

    def _call(self, method: str, *arguments: Floats) -> Floats:
        if arguments and not arguments[0].size:
            return np.empty(arguments[0].shape)
        try:
            with np.errstate(all="ignore"):
                return np.asarray(getattr(self.original, method)(*arguments), dtype=float)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            raise InputError(f"{self} failed in its {method} ({error}). Use another distribution.") from error


def _check_kind(value: Any) -> None:
    """Refuse all but one continuous distribution with its parameters."""
    kind = value if isinstance(value, type) else type(value)
    ancestors = {ancestor.__name__ for ancestor in kind.__mro__}
    if ancestors & {"rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"}:
        raise InputError(
            "this SciPy distribution is discrete. Give a continuous one, or Evidence with a row (x, x, probability) "
            "for each value x."
        )
    if ancestors & {"multi_rv_generic", "multi_rv_frozen"} or kind.__module__.endswith("_multivariate"):
        raise InputError(
            "this SciPy distribution is multivariate. Give each variable its own distribution, and give the "
            "correlations as a Dependence."
        )
    if isinstance(value, type) or "rv_continuous" in ancestors:
        raise InputError(
            "this is a SciPy distribution without its parameters. Call it with parameters, as in stats.norm(10, 2)."
        )
    if not ancestors & {"rv_frozen", "ContinuousDistribution", "Mixture"}:
        raise InputError(f"SciPy's {kind.__name__} is not a distribution with quantiles. Give one, such as stats.t(5).")


# The family that it equals

_Family = tuple[str, dict[str, Any]]  # A name in `FAMILIES`, and the parameters.


class _Member(NamedTuple):
    """``loc + scale*X`` given that it lies between `low` and `high`, where X is SciPy's `name` with these `shapes`."""

    name: str
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0
    low: float = -math.inf
    high: float = math.inf

    def moved(self, loc: float, scale: float) -> "_Member":
        low, high = sorted((loc + scale * self.low, loc + scale * self.high))
        return _Member(self.name, self.shapes, loc + scale * self.loc, scale * self.scale, low, high)

    def truncated(self, low: float, high: float) -> "_Member":
        return self._replace(low=max(low, self.low), high=min(high, self.high))


# SciPy's families that are special cases of others, from their shapes. The ends of a truncation are standardised.
_SPECIAL_CASES: dict[str, Callable[..., _Member]] = {
    "truncnorm": lambda a, b: _Member("norm", low=a, high=b),
    "halfnorm": lambda: _Member("norm", low=0.0),
    "truncexpon": lambda b: _Member("expon", low=0.0, high=b),
    "truncweibull_min": lambda c, a, b: _Member("weibull_min", (c,), low=a, high=b),
    "rayleigh": lambda: _Member("weibull_min", (2.0,), scale=math.sqrt(2)),
    "weibull_max": lambda c: _Member("weibull_min", (c,), scale=-1.0),
    "gumbel_l": lambda: _Member("gumbel_r", scale=-1.0),
    "gibrat": lambda: _Member("lognorm", (1.0,)),
    "erlang": lambda a: _Member("gamma", (a,)),
    "chi2": lambda df: _Member("gamma", (df / 2,), scale=2.0),
}


def _equal_family(functions: ScipyFunctions) -> _Family | None:
    try:
        read = _read_frozen if functions.is_frozen else _read_newer
        member = read(functions.original)
        name, given = _untruncated_family(member)
        if (member.low, member.high) != (-math.inf, math.inf):
            given["truncate"] = (member.low, member.high)
        ours = _build(name, given, {}).quantile(_COMPARED_LEVELS)
    except (LookupError, AttributeError, ArithmeticError, InputError):
        return None  # There is no such family, or the parameters are beyond those for which it is tested.
    scipy_quantiles = functions.quantile(_COMPARED_LEVELS, upper=False)
    is_same = np.allclose(
        scipy_quantiles, ours, rtol=_SAME_SHARE_OF_SPREAD, atol=_SAME_SHARE_OF_SPREAD * np.ptp(ours[1:-1])
    )
    return (name, given) if is_same else None


def _build(name: str, given: dict[str, Any], labels: dict[str, Any]) -> Distribution:
    """What `read_distribution` makes of the saved variable."""
    constructor = find_constructor(name, given)
    if constructor is FAMILY_CLASSES.get(name) and "truncate" not in given:
        return constructor(**given, **labels)
    return StatedDistribution(name, FrozenDict(given), **labels)


def _standard_member(generator: Any, shapes: tuple[Any, ...]) -> _Member:
    """Raises LookupError for a user's own family, whatever name it has been given."""
    name = generator.name
    stock = getattr(scipy.stats, name)
    if type(generator) is not type(stock) or (generator.a, generator.b) != (stock.a, stock.b):
        raise LookupError(name)
    numbers = tuple(map(float, shapes))
    return _SPECIAL_CASES[name](*numbers) if name in _SPECIAL_CASES else _Member(name, numbers)


def _read_frozen(frozen: Any) -> _Member:
    shapes, loc, scale = frozen.dist._parse_args(*frozen.args, **frozen.kwds)
    return _standard_member(frozen.dist, shapes).moved(float(loc), float(scale))


def _read_newer(variable: Any) -> _Member:
    kind = type(variable).__name__ if type(variable).__module__.startswith("scipy.stats") else ""
    match kind:
        case "Normal" | "StandardNormal":
            return _Member("norm", loc=float(variable.mu), scale=float(variable.sigma))
        case "Uniform":
            return _Member("between", (float(variable.a), float(variable.b)))
        case "ShiftedScaledDistribution":
            return _read_newer(variable._dist).moved(float(variable.loc), float(variable.scale))
        case "TruncatedDistribution":
            return _read_newer(variable._dist).truncated(float(variable.lb), float(variable.ub))
        case "MonotonicTransformedDistribution" if variable._g is np.exp:
            inner = _read_newer(variable._dist)
            if inner.name == "norm":
                lognormal = _Member("lognorm", (abs(inner.scale),), scale=math.exp(inner.loc))
                return lognormal.truncated(math.exp(inner.low) or -math.inf, math.exp(inner.high))
        case "CustomDistribution":  # From `make_distribution`, which borrows the methods of an older family.
            generator = variable._pdf_formula.__self__
            names = (generator.shapes or "").replace(",", " ").split()
            return _standard_member(generator, tuple(getattr(variable, name) for name in names))
    raise LookupError(kind)


def _untruncated_family(member: _Member) -> _Family:
    """Raises LookupError if there is none. A negative scale mirrors the distribution."""
    loc, scale = member.loc, member.scale
    lower, upper = sorted((loc, loc + scale))
    shift = {"location": loc} if loc else {}
    match member.name, member.shapes:
        case "norm", ():
            return "normal", {"mean": loc, "std": abs(scale)}
        case "uniform", ():
            return "uniform", {"lower": lower, "upper": upper}
        case "between", ends:
            lower, upper = sorted(loc + scale * end for end in ends)
            return "uniform", {"lower": lower, "upper": upper}
        case "triang", (c,):
            return "triangular", {"lower": lower, "mode": loc + c * scale, "upper": upper}
        case "beta", (a, b):
            std = abs(scale) * math.sqrt(a * b / (a + b + 1)) / (a + b)
            return "beta", {"mean": loc + scale * a / (a + b), "std": std, "lower": lower, "upper": upper}
        case "gumbel_r", ():
            return "gumbel" if scale > 0 else "gumbel-min", {"location": loc, "scale": abs(scale)}
        case "weibull_min", (c,) if scale < 0:
            return "gev", {"location": loc + scale, "scale": -scale / c, "shape": -1 / c}
        case _ if scale < 0:
            pass
        case "lognorm", (s,) if not loc:
            return "lognormal", {"log_mean": math.log(scale), "log_std": s}
        case "expon", ():
            return "exponential", {"mean": loc + scale, "std": scale} if loc else {"mean": scale}
        case "genextreme", (c,):  # SciPy's shape has the opposite sign.
            return "gev", {"location": loc, "scale": scale, "shape": 0.0 - c}
        case "weibull_min", (c,):
            return "weibull", {"shape": c, "scale": scale, **shift}
        case "invweibull", (c,):
            return "frechet", {"shape": c, "scale": scale, **shift}
        case "gamma", (a,):
            return "gamma", {"shape": a, "scale": scale, **shift}
    raise LookupError(member.name)


# Any other


class _TestedTail(NamedTuple):
    """The `depth` in standard normal space to which one tail's quantiles hold, and their `value` and `slope` there."""

    depth: float
    value: float
    slope: float


@dataclass(frozen=True)
class ScipyDistribution(Distribution):
    """A SciPy distribution that equals none of the families.

    SciPy finds many upper quantiles from 1 - p, and so loses the far tail. Each tail is used as far as its quantiles
    give their probabilities back. Beyond that it continues as a normal tail for sampling, and no proof slices it.
    """

    distribution: ScipyFunctions

    name = "scipy"

    def _check(self) -> None:
        if self.tested_depth < _MIN_DEPTH:
            raise InputError(f"the quantiles of {self.distribution} disagree with its CDF. Use another distribution.")

    def notices(self) -> list[Notice]:
        message = f"{self.distribution} is used as it is, so any proof assumes that its quantile function is correct."
        if self.tested_depth < max(_TESTED_DEPTHS):
            tail = float(scipy.special.ndtr(-self.tested_depth))
            message += (
                f" That function is not reliable beyond a tail probability of {tail:.0e}, so a smaller failure "
                "probability is not reliable either."
            )
        return [Notice("quantiles-on-trust", message)]

    @property
    def tested_depth(self) -> float:
        return min(tail.depth for tail in self._tested_tails.values())

    @cached_property
    def _tested_tails(self) -> dict[bool, _TestedTail]:
        """By whether it is the upper tail."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The test goes on until SciPy is out of its depth.
            return {upper: self._test_tail(upper) for upper in (False, True)}

    def _test_tail(self, upper: bool) -> _TestedTail:
        previous_depth, previous = 0.0, float(self.distribution.quantile(np.array(0.5), upper))
        tested = _TestedTail(0.0, previous, 0.0)
        for depth in _TESTED_DEPTHS:
            x = self._confirmed_quantile(float(scipy.special.ndtr(-depth)), upper)
            if x is None:
                break
            tested = _TestedTail(depth, x, (x - previous) / (depth - previous_depth))
            previous_depth, previous = depth, x
        return tested

    def _confirmed_quantile(self, p: float, upper: bool) -> float | None:
        """The quantile, if the tail probabilities a rounding error to each side of it enclose `p`."""
        try:
            x = float(self.distribution.quantile(np.array(p), upper))
            if not abs(x) < _LARGEST:
                return None
            ends = [abs(end) for end in (self.distribution.start, self.distribution.end) if math.isfinite(end)]
            rounding = _ROUNDING_SHARE * max([abs(x), *ends]) + tolerances.QUANTILE_UNDERFLOW
            tails = self.distribution.tail(np.array([x - rounding, x + rounding]), upper)
        except InputError:
            return None
        return x if tails.min() <= p * (1 + _TAIL_AGREEMENT) and tails.max() >= p * (1 - _TAIL_AGREEMENT) else None

    def moments(self) -> tuple[float, float]:
        return self._moments

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self.distribution.moments()

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self.distribution.tail(x, upper).clip(0, 1)

    def _density(self, x: Floats) -> Floats:
        return self.distribution.density(x)

    def _quantile(self, p: Floats, upper: bool) -> Floats:
        x = np.empty(np.shape(p))
        is_small = p <= 0.5
        x[is_small] = self._quantile_in_tail(p[is_small], upper)
        x[~is_small] = self._quantile_in_tail(1 - p[~is_small], not upper)
        ends = np.clip([self.distribution.start, self.distribution.end], -_LARGEST, _LARGEST)
        return x.clip(*ends)

    def _quantile_in_tail(self, p: Floats, upper: bool) -> Floats:
        tested = self._tested_tails[upper]
        depth = -scipy.special.ndtri(p)
        x = tested.value + tested.slope * (depth - tested.depth)
        is_tested = p >= scipy.special.ndtr(-tested.depth)
        x[is_tested] = self.distribution.quantile(p[is_tested], upper)
        if np.isnan(x[is_tested]).any():
            raise InputError(f"{self.distribution} has no quantile at some probabilities. Use another distribution.")
        # The methods ask for the ends of the support at `MAX_STANDARD_NORMAL`.
        x[depth > MAX_STANDARD_NORMAL - 0.5] = math.inf if upper else -math.inf
        return x
