"""Clayton's, Gumbel's and Frank's copulas for a pair of variables (Nelsen 2006), by Rosenblatt's transform (1952).

Two independent standard normal values u₁ and u₂ become two that have the copula C:

    z₁ = u₁, and z₂ solves ∂C(U, V)/∂U = W, where U = Φ(z₁), V = Φ(z₂) and W = Φ(u₂).

So z₂ is standard normal too. It rises with u₂, and is monotone in u₁. Probabilities are held as logarithms, and no two
that are nearly equal are subtracted, so both tails keep their digits. Points have the shape (variables, points).
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
import scipy
from pydantic import PlainValidator

from evrel_core.base import Floats, InputError, Label, MaybeNumber, Record, check_choice, located, quoted, to_list

MAX_STANDARD_NORMAL = 37.0  # The tail beyond is 6e-300, close to the smallest float.
MAX_TAU = 0.999

_NEGLIGIBLE_TAU = 1e-15  # Closer to independence, the formulas would divide 0 by 0.
_NEWTON_STEPS = 8  # Enough for every digit, from the start that `_gumbel` takes.
_FRANK_SERIES_BELOW = 0.1
_SLOPE_STEP = 1e-5  # Of u, for central differences.


def _log_expm1(x: Floats) -> Floats:
    """log(eˣ - 1), without overflow."""
    return x + np.log(-np.expm1(-x))


def _clayton(u1: Floats, u2: Floats, theta: float) -> Floats:
    """V^-θ = 1 + U^-θ·(W^(-θ/(1 + θ)) - 1)."""
    log_u, log_w = scipy.special.log_ndtr(u1), scipy.special.log_ndtr(u2)
    log_v = -np.logaddexp(0, _log_expm1(-log_w * theta / (1 + theta)) - theta * log_u) / theta
    return scipy.special.ndtri_exp(log_v)


def _gumbel(u1: Floats, u2: Floats, theta: float) -> Floats:
    """With a = -log U and t = -log W, solve a·(eᵈ - 1) + (θ - 1)·d = t for d. Then -log V = a·(e^(θd) - 1)^(1/θ)."""
    a, t = -scipy.special.log_ndtr(u1), -scipy.special.log_ndtr(u2)
    # Either term alone gives a d that is too large. The sum is convex, so Newton's method falls from there to the root.
    d = np.minimum(np.log1p(t / a), t / (theta - 1))
    for _ in range(_NEWTON_STEPS):
        growth = a * np.expm1(d)
        d = d - (growth + (theta - 1) * d - t) / (growth + a + (theta - 1))
    return scipy.special.ndtri_exp(-np.exp(np.log(a) + _log_expm1(theta * d) / theta))


def _frank(u1: Floats, u2: Floats, theta: float) -> Floats:
    """e^(θV) = 1 + W·(1 - e^-θ) / (W·e^-θ + (1 - W)·e^(-θU)). The copula's symmetry gives 1 - V in the same way."""
    if theta < 0:
        return _frank(-u1, u2, -theta)

    def probability(u: Floats, log_w: Floats, log_rest: Floats) -> Floats:
        log_divisor = np.logaddexp(log_w - theta, log_rest - theta * u)
        return np.logaddexp(0, log_w + math.log(-math.expm1(-theta)) - log_divisor) / theta

    log_below, log_above = scipy.special.log_ndtr(u2), scipy.special.log_ndtr(-u2)
    below = probability(scipy.special.ndtr(u1), log_below, log_above)
    above = probability(scipy.special.ndtr(-u1), log_above, log_below)
    return scipy.special.ndtri(np.minimum(below, above)) * np.where(below < above, 1, -1)


def _frank_tau(theta: float) -> float:
    """1 - 4·(1 - D(θ))/θ, where D is Debye's first function. Near 0 that cancels, and its series serves."""
    size = abs(theta)
    if size < _FRANK_SERIES_BELOW:
        return theta / 9 - theta**3 / 900 + theta**5 / 52_920 - theta**7 / 2_721_600
    debye = float(scipy.special.spence(math.exp(-size))) / size
    return math.copysign(1 - 4 * (1 - debye) / size, theta)


def _frank_parameter(tau: float) -> float:
    size = abs(tau)
    if size < _NEGLIGIBLE_TAU:
        return 9 * tau
    root = scipy.optimize.brentq(lambda theta: _frank_tau(theta) - size, 8 * size, 4 / (1 - size), xtol=1e-300)
    return math.copysign(root, tau)


class CopulaFamily(NamedTuple):
    """A family of copulas with one parameter θ.

    Attributes:
        second: z₂, from u₁, u₂ and θ.
        tau: Kendall's τ, from θ.
        parameter: θ, from Kendall's τ.
        least_tau: 0 for a family that has no negative dependence.
    """

    second: Callable[[Floats, Floats, float], Floats]
    tau: Callable[[float], float]
    parameter: Callable[[float], float]
    least_tau: float


COPULA_FAMILIES = {
    "clayton": CopulaFamily(_clayton, lambda theta: theta / (theta + 2), lambda tau: 2 * tau / (1 - tau), 0.0),
    "gumbel": CopulaFamily(_gumbel, lambda theta: 1 - 1 / theta, lambda tau: 1 / (1 - tau), 0.0),
    "frank": CopulaFamily(_frank, _frank_tau, _frank_parameter, -MAX_TAU),
}


def _read_pair(value: object) -> tuple[str, str]:
    names = to_list(value)
    if len(names) != 2 or not all(isinstance(name, str) and name for name in names):
        raise InputError('this must be the names of two variables, such as ["H", "T"]. Correct it.')
    first, second = names
    if first == second:
        raise InputError(f"this joins {quoted(first)} with itself. Name another variable.")
    return first, second


@dataclass(frozen=True)
class Copula(Record):
    """How two random variables depend on each other, where a correlation would not say enough about the tails.

    Args:
        between: The names of the two variables. They may have no other dependence.
        family: ``"clayton"`` ties their low values together, ``"gumbel"`` their high values, and ``"frank"`` neither.
        parameter: The family's θ: from 0 up for Clayton's, from 1 up for Gumbel's, and of either sign for Frank's.
        tau: Kendall's τ, in place of `parameter`. 0 is independence. Only Frank's copula takes a negative one.

    >>> Copula(("H", "T"), "gumbel", tau=0.5).theta
    2.0
    """

    between: Annotated[Sequence[str], PlainValidator(_read_pair)]
    family: Label
    _: KW_ONLY
    parameter: MaybeNumber = None
    tau: MaybeNumber = None

    def _check(self) -> None:
        with located("family"):
            check_choice("copula", self.family, list(COPULA_FAMILIES))
        family = COPULA_FAMILIES[self.family]
        if self.tau is not None and self.parameter is None:
            key, value, least, greatest = "tau", self.tau, family.least_tau, MAX_TAU
        elif self.parameter is not None and self.tau is None:
            key, value = "parameter", self.parameter
            least, greatest = (round(family.parameter(tau)) for tau in (family.least_tau, MAX_TAU))
        else:
            raise InputError("give the strength of the copula either as a parameter or as Kendall's tau, but not both.")
        if not least <= value <= greatest:
            fix = f"Use a value from {least:g} to {greatest:g}"
            if value < least and family.least_tau == 0:
                fix += ", or Frank's copula if one variable falls as the other rises"
            raise InputError(f"{value:g} is out of range for {self.family.capitalize()}'s copula. {fix}.", (key,))

    @cached_property
    def theta(self) -> float:
        """The family's parameter θ, however the strength was given."""
        if self.parameter is not None:
            return self.parameter
        return COPULA_FAMILIES[self.family].parameter(self.kendall_tau)

    @cached_property
    def kendall_tau(self) -> float:
        """Kendall's τ, however the strength was given."""
        return self.tau if self.tau is not None else COPULA_FAMILIES[self.family].tau(self.theta)

    def second_normal(self, u1: Floats, u2: Floats) -> Floats:
        """The second variable's standard normal value z₂, from independent ones, element by element."""
        if abs(self.kendall_tau) < _NEGLIGIBLE_TAU:
            return u2
        with np.errstate(all="ignore"):
            return _clipped(COPULA_FAMILIES[self.family].second(_clipped(u1), _clipped(u2), self.theta))


def _clipped(z: Floats) -> Floats:
    return np.clip(z, -MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL)


class CopulaRows(NamedTuple):
    """A copula, and the rows of its two variables."""

    copula: Copula
    first: int
    second: int

    def slopes(self, u: Floats) -> tuple[Floats, Floats]:
        """The derivatives of z₂ by u₁ and by u₂."""
        u1, u2, second = u[self.first], u[self.second], self.copula.second_normal
        by_first = second(u1 + _SLOPE_STEP, u2) - second(u1 - _SLOPE_STEP, u2)
        by_second = second(u1, u2 + _SLOPE_STEP) - second(u1, u2 - _SLOPE_STEP)
        return by_first / (2 * _SLOPE_STEP), by_second / (2 * _SLOPE_STEP)


@dataclass(frozen=True)
class RosenblattTransform:
    """From u to z for some variables. Only the row of each copula's second variable changes."""

    pairs: tuple[CopulaRows, ...] = ()

    @classmethod
    def among(cls, names: Sequence[str], copulas: Iterable[Copula]) -> "RosenblattTransform":
        """For the rows `names`. A copula says nothing about one of its variables alone, so it needs both."""
        present = [copula for copula in copulas if all(name in names for name in copula.between)]
        return cls(tuple(CopulaRows(copula, *map(names.index, copula.between)) for copula in present))

    def apply(self, u: Floats) -> Floats:
        """z, in the shape of `u`."""
        z = u.astype(float) if self.pairs else u
        for copula, first, second in self.pairs:
            z[second] = copula.second_normal(u[first], u[second])
        return z

    def range_over(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest z over each box of u. Since z is monotone, they lie at corners."""
        least, greatest = (lo.copy(), hi.copy()) if self.pairs else (lo, hi)
        for copula, first, second in self.pairs:
            lowering, raising = (lo[first], hi[first]) if copula.kendall_tau > 0 else (hi[first], lo[first])
            least[second] = copula.second_normal(lowering, lo[second])
            greatest[second] = copula.second_normal(raising, hi[second])
        return least, greatest

    def gradient_by_u(self, by_z: Floats, u: Floats) -> Floats:
        """The gradient of a function by u at the points `u`, from its gradient by z."""
        by_u = by_z.copy()
        for pair in self.pairs:
            by_first, by_second = pair.slopes(u)
            by_u[pair.first] += by_z[pair.second] * by_first
            by_u[pair.second] *= by_second
        return by_u

    def gradient_by_z(self, by_u: Floats, u: Floats) -> Floats:
        """The inverse of `gradient_by_u`. Where z₂ is clipped, and so does not move, its gradient is taken as 0."""
        by_z = by_u.copy()
        for pair in self.pairs:
            by_first, by_second = pair.slopes(u)
            by_z[pair.second] /= np.where(by_second > 0, by_second, np.inf)
            by_z[pair.first] -= by_z[pair.second] * by_first
        return by_z
