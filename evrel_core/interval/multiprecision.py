"""Multiprecision arithmetic: arrays of decimals with 100 digits, for the few values that floats cannot decide.

`Precise` answers to NumPy's functions, so the code that evaluates a formula in floats runs on it unchanged. Python's
`decimal` does the arithmetic and mpmath the elementary functions. Sums and products of typed decimals are exact
while they fit into 100 digits.

This is not interval arithmetic. It decides ties by three rules, whose reasons are in `tolerances`:

- Two numbers that agree to 90 digits are equal.
- sin or cos is 0 if it is that to 87 digits of its argument.
- A function of a rounded number is a short decimal if it agrees with that to 80 digits.
"""

import decimal
import functools
import math
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from evrel_core.base import Floats
from evrel_core.interval import tolerances
from evrel_core.interval.tolerances import DIGITS, EQUAL_DIGITS, LARGEST_EXPONENT


def _context(digits: int) -> decimal.Context:
    """Arithmetic that gives NaN or infinity where floats would, and never raises."""
    return decimal.Context(prec=digits, Emin=-LARGEST_EXPONENT, Emax=LARGEST_EXPONENT, traps=[])


DECIMAL_CONTEXT = _context(DIGITS)
# `plus` of each of these rounds a number to its digits.
_EQUAL = _context(EQUAL_DIGITS)
_MAGNIFIED = _context(tolerances.MAGNIFIED_DIGITS)
_SHORT = _context(tolerances.SHORT_DIGITS)

_PI = Decimal("3.141592653589793238462643383279502884197169399375105820974944592307816406286208998628034825342117068")
_ZERO = Decimal(0)
_ONE = Decimal(1)
_NAN = Decimal("NaN")

# A simple fraction is a number of six digits over a denominator up to this.
_MAX_DENOMINATOR = 1000


@functools.lru_cache(maxsize=2**16)
def intended_decimal(value: float, ulps: int = 0) -> Decimal:
    """The real number that a float stands for: the decimal that it prints as.

    Nobody types more than 15 digits, so such a float was computed. It stands for the simple fraction, or the simple
    multiple of π, that rounds to it or to within `ulps` floats of it, if there is one. So does a float of 13 to 15
    digits to which such a number rounds.

    >>> intended_decimal(0.1), f"{intended_decimal(1 / 3):.20f}", intended_decimal(0.1 + 0.2, ulps=4)
    (Decimal('0.1'), '0.33333333333333333333', Decimal('0.3'))
    """
    printed = Decimal(repr(value))
    is_extreme = not 1e-290 < abs(value) < 1e290  # Scaling these could underflow or overflow.
    if is_extreme or float(f"{value:.{tolerances.SURELY_TYPED_DIGITS}g}") == value:
        return printed
    if float(f"{value:.{tolerances.TYPED_DIGITS}g}") == value:
        ulps = 0
    units = [_ONE.scaleb(printed.adjusted() - 5, DECIMAL_CONTEXT)]  # The sixth digit.
    if 1e-3 < abs(value) < 1e3:  # A plausible angle.
        units.append(_PI)
    candidates = [Decimal(f"{value:.12g}")] if ulps else []
    for unit in units:
        ratio = value / float(unit)
        if denominator := _simple_denominator(ratio):
            numerator = DECIMAL_CONTEXT.multiply(unit, round(ratio * denominator))
            candidates.append(DECIMAL_CONTEXT.divide(numerator, denominator))
    return next((near for near in candidates if abs(float(near) - value) <= ulps * math.ulp(value)), printed)


def _simple_denominator(value: float) -> int:
    """The denominator of a simple fraction very near `value`, or 0. The caller checks how near.

    It tries the convergents of the continued fraction, ten times as fast as `Fraction.limit_denominator`.
    """
    remainder = abs(value) % 1
    previous, denominator = 0, 1
    while denominator <= _MAX_DENOMINATOR:
        numerator = value * denominator
        if abs(numerator - round(numerator)) < 2e-15 * abs(numerator):
            return denominator
        term, remainder = divmod(1 / (remainder or 1e-9), 1)
        previous, denominator = denominator, int(term) * denominator + previous
    return 0


def without_float_noise(values: Any) -> Floats:
    """Numbers without the noise that computing them left in their last two bits, as in 0.30000000000000004."""
    decimals = (intended_decimal(value, tolerances.COMPUTED_CONSTANT_ULPS) for value in np.ravel(values).tolist())
    return np.reshape([float(number) for number in decimals], np.shape(values))


class Precise(NDArrayOperatorsMixin):
    """An array of decimals. Floats that meet it are read by `intended_decimal`."""

    def __init__(self, values: Any) -> None:
        self.items: Any = _items(values)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.items.shape

    def __getitem__(self, index: Any) -> "Precise":
        return Precise(self.items[index])

    def __array_ufunc__(self, function: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        return _wrapped(_FUNCTIONS[function](*map(_items, args)))

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where:
            return Precise(np.where(args[0], _items(args[1]), _items(args[2])))
        if function is np.clip:
            return np.minimum(np.maximum(args[0], args[1]), args[2])
        return function(self.items)

    def floats(self, toward: float = 0.0) -> Floats:
        """The nearest floats of the same sign, finite where these are; or the next ones `toward` an infinity."""
        nearest = self.items.astype(float)
        signs = _orders(self.items, _ZERO)
        inexact = _flags(Decimal.is_finite)(self.items) & (signs != 0)
        if toward:
            return np.where(inexact, np.nextafter(nearest, toward), nearest)
        return np.where(inexact, signs * np.abs(nearest).clip(math.ulp(0.0), sys.float_info.max), nearest)


def _items(values: Any) -> Any:
    if isinstance(values, Precise):
        return values.items
    values = np.atleast_1d(values)
    return values if values.dtype == object else np.frompyfunc(intended_decimal, 1, 1)(values.astype(float))


def _wrapped(values: Any) -> Any:
    return Precise(values) if values.dtype == object else values


def _sum(a: Decimal, b: Decimal) -> Decimal:
    """a + b, which is exactly 0 if the terms cancel to `EQUAL_DIGITS`."""
    total = DECIMAL_CONTEXT.add(a, b)
    return _ZERO if a and total.is_finite() and total.adjusted() < a.adjusted() - EQUAL_DIGITS else total


def _order(a: Decimal, b: Decimal) -> float:
    """The sign of a - b."""
    if a == b:
        return 0.0
    difference = _sum(a, b.copy_negate())
    if difference.is_nan():
        return math.nan
    if not difference:
        return 0.0
    return -1.0 if difference.is_signed() else 1.0


def _orders(a: Any, b: Any) -> Floats:
    return np.frompyfunc(_order, 2, 1)(a, b).astype(float)


def _flags(test: Callable[[Decimal], bool]) -> Callable[[Any], Any]:
    return lambda a: np.frompyfunc(test, 1, 1)(a).astype(bool)


def _comparing(test: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: test(_orders(a, b), 0)


def _selecting(side: int, *, skip_nan: bool) -> Callable[[Any, Any], Any]:
    """The minimum (`side` -1) or the maximum (1) of two arrays."""
    is_nan = _flags(Decimal.is_nan)
    return lambda a, b: np.where((_orders(a, b) == side) | is_nan(b if skip_nan else a), a, b)


@functools.cache
def _mpmath(digits: int = DIGITS + 5) -> Any:
    import mpmath  # Slow to import, and seldom needed.

    mp = mpmath.mp.clone()
    mp.dps = digits
    return mp


@functools.lru_cache(maxsize=2**14)
def _call_mpmath(name: str, *args: Decimal) -> Decimal:
    mp = _mpmath()
    value = getattr(mp, name)(*(mp.mpf(str(arg)) for arg in args))
    return DECIMAL_CONTEXT.create_decimal(mp.nstr(value, DIGITS)) if isinstance(value, mp.mpf) else _NAN


@functools.lru_cache(maxsize=2**14)
def by_mpmath(function: Callable[[Any, Any], Any], x: Decimal) -> Decimal:
    """``function(mpmath, x)``, with digits to spare so that it may take x from 1."""
    mp = _mpmath(2 * DIGITS)
    return DECIMAL_CONTEXT.create_decimal(mp.nstr(function(mp, mp.mpf(str(x))), DIGITS))


def _elementary(name: str, in_floats: np.ufunc, largest: float = math.inf) -> Callable[[Decimal], Decimal]:
    """The function that mpmath calls `name`. At 0, at infinity and beyond `largest`, floats give the answer."""

    def function(x: Decimal) -> Decimal:
        # Rounding the last digits away puts 3*(1/3) on the edge of a domain, not beside it.
        x = _EQUAL.plus(x)
        if not x.is_finite() or not x or x.copy_abs() > largest:
            return intended_decimal(float(in_floats(float(x))))
        value = _call_mpmath(name, x)
        if name in ("sin", "cos") and _is_zero_of_sinusoid(value, x):
            return _ZERO
        return _snap_to_short_decimal(value, x)

    return function


def _is_zero_of_sinusoid(value: Decimal, angle: Decimal) -> bool:
    # For a huge angle the rule would call every value 0.
    return angle.adjusted() < 20 and value.adjusted() < angle.adjusted() - tolerances.ZERO_OF_SINE_DIGITS


def _snap_to_short_decimal(value: Decimal, argument: Decimal) -> Decimal:
    """A function's value, less the error that it may have inherited from a rounded argument.

    atan(3) is rounded to 90 digits and tan magnifies that, so tan(atan(3)) would be a little less than 3, and a tie
    would count as a failure. A short argument was not rounded, so its function's value is left alone.
    """
    short = _SHORT.plus(value)
    was_rounded = argument != _SHORT.plus(argument)
    return short if was_rounded and _MAGNIFIED.plus(value) == short else value


def _power(base: Decimal, exponent: Decimal) -> Decimal:
    exponent = _EQUAL.plus(exponent)
    if not exponent:
        return _ONE
    # mpmath is the faster for roots; `decimal` is exact for whole exponents and knows the limits at 0 and infinity.
    is_regular = base.is_finite() and base and exponent.is_finite() and exponent.adjusted() < 6
    if is_regular and exponent != exponent.to_integral_value():
        return _call_mpmath("power", base, exponent)
    return DECIMAL_CONTEXT.power(base, exponent)


_sin = _elementary("sin", np.sin, sys.float_info.max)
_cos = _elementary("cos", np.cos, sys.float_info.max)
_ELEMENTWISE: dict[np.ufunc, Callable[..., Decimal]] = {
    np.add: _sum,
    np.subtract: lambda a, b: _sum(a, b.copy_negate()),
    np.multiply: DECIMAL_CONTEXT.multiply,
    np.divide: DECIMAL_CONTEXT.divide,
    np.power: _power,
    np.fmod: DECIMAL_CONTEXT.remainder,
    np.negative: Decimal.copy_negate,
    np.absolute: Decimal.copy_abs,
    np.square: lambda a: DECIMAL_CONTEXT.multiply(a, a),
    np.sqrt: DECIMAL_CONTEXT.sqrt,
    np.floor: lambda a: _EQUAL.plus(a).to_integral_value(decimal.ROUND_FLOOR),
    np.ceil: lambda a: _EQUAL.plus(a).to_integral_value(decimal.ROUND_CEILING),
    np.sin: _sin,
    np.cos: _cos,
    np.tan: lambda a: _snap_to_short_decimal(DECIMAL_CONTEXT.divide(_sin(a), _cos(a)), a),
    np.exp: _elementary("exp", np.exp, LARGEST_EXPONENT),
    np.expm1: _elementary("expm1", np.expm1, LARGEST_EXPONENT),
    np.sinh: _elementary("sinh", np.sinh, LARGEST_EXPONENT),
    np.cosh: _elementary("cosh", np.cosh, LARGEST_EXPONENT),
    np.tanh: _elementary("tanh", np.tanh, LARGEST_EXPONENT),
    np.log: _elementary("ln", np.log),
    np.log10: _elementary("log10", np.log10),
    np.arcsin: _elementary("asin", np.arcsin),
    np.arccos: _elementary("acos", np.arccos),
    np.arctan: _elementary("atan", np.arctan),
}
_FUNCTIONS: dict[np.ufunc, Callable[..., Any]] = {
    **{ufunc: np.frompyfunc(function, ufunc.nin, 1) for ufunc, function in _ELEMENTWISE.items()},
    **{
        test: _comparing(test)
        for test in (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
    },
    np.minimum: _selecting(-1, skip_nan=False),
    np.maximum: _selecting(1, skip_nan=False),
    np.fmin: _selecting(-1, skip_nan=True),
    np.fmax: _selecting(1, skip_nan=True),
    np.isnan: _flags(Decimal.is_nan),
    np.isinf: _flags(Decimal.is_infinite),
}
