"""Unit labels as engineers write them, such as ``N/mm2``, ``kNm``, ``kip·ft`` and ``MPa√m``.

A label is split into symbols and powers here, and Pint gives each symbol's dimension and size. Pint is never asked
about a short symbol that `_PINT_NAMES` lacks, because it finds a meaning for nearly anything: ``kn`` is its knot, and
``mt`` its millitonne. A symbol that people use in two senses is refused with both.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from evrel_core.base import InputError, quoted

MAX_UNIT_LENGTH = 60
_MAX_POWER = 12

# Sorted pairs of a name and its power, without zero powers, so that equal products compare equal.
Powers = tuple[tuple[str, Fraction], ...]

_PINT_NAMES = {
    **{symbol: symbol for symbol in ("m", "km", "dm", "cm", "mm", "nm", "ft", "yd", "ha", "kg", "mg", "Mg")},
    **{symbol: symbol for symbol in ("N", "daN", "kN", "MN", "GN", "kgf", "lbf", "kip")},
    **{symbol: symbol for symbol in ("Pa", "hPa", "kPa", "MPa", "GPa", "bar", "mbar", "atm", "psi", "ksi")},
    **{symbol: symbol for symbol in ("s", "ms", "Hz", "kHz", "J", "kJ", "MJ", "W", "kW", "MW", "kWh", "mph")},
    **{"μm": "micrometer", "in": "inch", "mi": "mile", "mils": "thou", "L": "liter", "tf": "force_metric_ton"},
    **{"lbm": "pound", "min": "minute", "h": "hour", "d": "day", "yr": "year"},
    **{"rad": "radian", "mrad": "milliradian", "°": "degree"},
    # Only differences of temperature can be multiplied, and a degree Celsius is as large as a kelvin.
    **{"K": "kelvin", "°C": "kelvin", "°F": "rankine"},
}
_SPELLINGS = {
    **{"um": "μm", "inch": "in", "inches": "in", '"': "in", "feet": "ft", "foot": "ft", "l": "L"},
    **{"mile": "mi", "miles": "mi", "yard": "yd", "yards": "yd"},
    **{"sec": "s", "hr": "h", "hrs": "h", "hour": "h", "hours": "h", "day": "d", "days": "d"},
    **{"a": "yr", "y": "yr", "yrs": "yr", "year": "yr", "years": "yr"},
    **{"deg": "°", "degs": "°", "degree": "°", "degrees": "°", "radian": "rad", "radians": "rad"},
    **{"psig": "psi", "psia": "psi", "barg": "bar", "bara": "bar"},
    **{"degC": "°C", "degF": "°F", "kips": "kip", "lb": "lbf", "lbs": "lbf"},
}
# Symbols that stand for a product of others.
_PRODUCTS = {
    **{"psf": "lbf/ft2", "ksf": "kip/ft2", "pcf": "lbf/ft3", "kcf": "kip/ft3", "pci": "lbf/in3"},
    **{"plf": "lbf/ft", "klf": "kip/ft", "cfs": "ft3/s", "mpy": "mils/yr", "fps": "ft/s", "kph": "km/h"},
}
# A force and a length that are written as one word. A power belongs to the length alone, as in kNm².
_MOMENTS = {force + length: (force, length) for force in ("N", "kN", "MN") for length in ("m", "cm", "mm")}
_AMBIGUOUS = {
    **dict.fromkeys(["t", "T", "ton", "tons", "mt", "MT"], "a mass or a force, metric or not. Write tonne, kg or kN"),
    **dict.fromkeys(["mPa", "mpa"], "MPa, or a thousandth of a pascal. Write MPa or Pa"),
    **dict.fromkeys(["Mm", "MM"], "mm, or a million metres. Write mm or m"),
    **dict.fromkeys(["mN", "mn"], "MN, a thousandth of a newton or a moment. Write MN, N or Nm"),
    **dict.fromkeys(["g", "G"], "a gram, or the acceleration of gravity. Write kg or m/s2"),
    **dict.fromkeys(["gal", "gallon", "gallons"], "the US or the imperial gallon. Write L or m3"),
    "mil": "a millimetre or a thousandth of an inch. Write mm or in",
}
# Where capitals cannot change the meaning, any will do: KN, Mpa, PSI.
_ANY_CASE = {
    symbol.lower(): symbol
    for symbol in (
        *("kN", "kNm", "kNcm", "kNmm", "Nmm", "Pa", "kPa", "MPa", "GPa", "bar", "kg", "km", "cm", "Hz"),
        *("psi", "ksi", "psf", "ksf", "pcf", "plf", "klf", "kip", "kips", "lb", "lbs", "lbf", "ft", "in"),
        *("deg", "rad", "yr", "year", "years", "day", "days"),
    )
}
# Pint may have a word of this many letters, such as "metres" or "kilonewton".
_SHORTEST_WORD = 5
_NO_UNIT = ("-", "–", "—", "1", "none", "dimensionless", "unitless")
# Whether kg/cm² is a stress in kilograms of force cannot be told.
_KILOGRAM_FORCE = re.compile(r"(?i)kg/[cm]m\^?2")

_SYMBOL = r"""(?P<root>√)?(?P<symbol>°[CF]?|"|[^\W\d_]+)\.?"""
_POWER = r"\^\(?(?P<fraction>-?\d/[1-9])\)?|\^?(?P<power>-?\d{1,2}(?:\.\d)?)"
_FACTOR = re.compile(f"{_SYMBOL}(?:{_POWER})?")


class UnknownUnitError(InputError):
    """A label is no unit that can be read for sure."""


class AmbiguousUnitError(UnknownUnitError):
    """A label is used in more than one sense."""


@dataclass(frozen=True)
class Unit:
    """A product of powers of units.

    Attributes:
        dimension: The powers of length, mass, time and so on. An angle has none.
        size: One of this unit in SI's base units; an angle in radians.
        symbols: The powers of the symbols that it was written with.
    """

    dimension: Powers = ()
    size: float = 1.0
    symbols: Powers = ()

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(
            _product(self.dimension, other.dimension), self.size * other.size, _product(self.symbols, other.symbols)
        )

    def __truediv__(self, other: "Unit") -> "Unit":
        return self * other ** Fraction(-1)

    def __pow__(self, power: Fraction) -> "Unit":
        """Raises OverflowError or ZeroDivisionError if the size leaves the range of floats."""
        return Unit(_raised(self.dimension, power), self.size ** float(power), _raised(self.symbols, power))

    def is_same_as(self, other: "Unit") -> bool:
        """Whether both are one unit, as MPa and N/mm² are."""
        return self.dimension == other.dimension and math.isclose(self.size, other.size, rel_tol=1e-9)

    @property
    def is_fractional(self) -> bool:
        """Whether its dimension has a fractional power, as the root of a stress does."""
        return any(power.denominator != 1 for _, power in self.dimension)

    @property
    def is_angle(self) -> bool:
        return not self.dimension and any(symbol in ("°", "rad", "mrad") for symbol, _ in self.symbols)


def _product(first: Powers, second: Powers) -> Powers:
    powers = dict(first)
    for name, power in second:
        powers[name] = powers.get(name, Fraction(0)) + power
    return _as_powers(powers)


def _raised(powers: Powers, exponent: Fraction) -> Powers:
    return _as_powers({name: power * exponent for name, power in powers})


def _as_powers(powers: Mapping[str, Fraction]) -> Powers:
    return tuple(sorted((name, power) for name, power in powers.items() if power))


def unit_or_none(label: str) -> Unit | None:
    """The unit of a label; None if it is missing, unknown or ambiguous."""
    try:
        return read_unit(label) if label.strip() else None
    except UnknownUnitError:
        return None


@functools.lru_cache(maxsize=1024)
def read_unit(label: str) -> Unit:
    """The unit that a label stands for. Raises UnknownUnitError unless that is sure.

    >>> read_unit("N/mm2").is_same_as(read_unit("MPa")), round(read_unit("kip·ft").size)
    (True, 1356)
    """
    if is_pure_number(label):
        return Unit()
    text = _spelt_out(plain_label(label))
    if len(text) > MAX_UNIT_LENGTH:
        raise _unknown(label)
    if _KILOGRAM_FORCE.fullmatch(text):
        raise AmbiguousUnitError(f"{quoted(label)} may be a mass or a force on an area. Write kgf, or use MPa.")
    numerator, *denominators = re.split(r"/(?!\d)", text)  # A slash before a digit is in a power, as in m^1/2.
    unit = Unit() if numerator in ("", "1") and denominators else _read_product(numerator, label)
    # Engineers read all that follows a slash as the divisor, as in W/m K.
    for denominator in denominators:
        unit /= _read_product(denominator, label)
    return unit


def is_pure_number(label: str) -> bool:
    """Whether a label says that there is no unit, as ``-`` does. An empty label says nothing."""
    return plain_label(label).lower() in _NO_UNIT


def plain_label(label: str) -> str:
    """A label without brackets around it, superscripts, or spaces beside an operator."""
    text = label.replace("º", "°").replace("˚", "°").replace("″", '"')
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("**", "^")
    if enclosed := re.fullmatch(r"\[(.*)\]|\(([^()]*)\)", text):
        text = enclosed[1] or enclosed[2] or ""
    text = re.sub(r"sqrt\((\w+)\)", r"√\1", text)
    return re.sub(r" ?([*/^]) ?", r"\1", re.sub("[·⋅×]", "*", text.strip()))


def _spelt_out(text: str) -> str:
    """A label with ``sq ft`` as ``ft2``, ``k-ft`` as ``kip-ft``, and ``ms-2`` as ``m s-2``."""
    text = re.sub(r"\b(sq|cu)\.? ?([a-z]{1,2})\b", lambda match: match[2] + ("2" if match[1] == "sq" else "3"), text)
    text = re.sub(r"^k(?=[-*/ ](ft|in)\b)|(?<=^ft[-* ])k$|(?<=^in[-* ])k$", "kip", text)
    return re.sub(r"^ms(?=\^?-)", "m s", text)


def _read_product(text: str, label: str) -> Unit:
    if enclosed := re.fullmatch(r"\((.*)\)", text):
        text = enclosed[1]
    unit = Unit()
    # A hyphen or a full stop between two letters multiplies, as in kip-ft and kN.m.
    for part in re.split(r"[* ]|(?<=[^\W\d])[-.](?=[^\W\d])|(?<=\w)(?=√)", text):
        factor = _FACTOR.fullmatch(part)
        if not factor:
            raise _unknown(label)
        power = Fraction(factor["power"] or factor["fraction"] or 1)
        if not 0 < abs(power) <= _MAX_POWER:
            raise _unknown(label)
        symbol = factor["symbol"]
        if moment := _MOMENTS.get(_ANY_CASE.get(symbol.lower(), symbol)):
            force, symbol = moment
            unit *= _read_symbol(force, label)
        unit *= _read_symbol(symbol, label) ** (power / 2 if factor["root"] else power)
    if not 1e-100 < unit.size < 1e100:
        raise _unknown(label)
    return unit


def _read_symbol(written: str, label: str) -> Unit:
    if written in _AMBIGUOUS:
        raise AmbiguousUnitError(f"{quoted(written)} may mean {_AMBIGUOUS[written]}.")
    symbol = _ANY_CASE.get(written.lower(), written)
    symbol = _SPELLINGS.get(symbol, symbol)
    if symbol in _PRODUCTS:
        return read_unit(_PRODUCTS[symbol])
    is_word = len(symbol) >= _SHORTEST_WORD and symbol.isascii()
    if symbol not in _PINT_NAMES and not is_word:
        raise _unknown(label)
    try:
        quantity = _registry().Quantity(1.0, _PINT_NAMES.get(symbol, symbol.lower())).to_base_units()
    except Exception:  # Pint raises errors of several unrelated classes for a word that it does not know.
        raise _unknown(label) from None
    dimension = _as_powers({name: Fraction(power) for name, power in quantity.dimensionality.items()})
    # Pint counts a cycle as 2π and a percent as 0.01, and its Celsius has an offset: none is what a label means.
    if symbol not in _PINT_NAMES and (not dimension or "[temperature]" in dict(dimension) or "pound" in symbol.lower()):
        raise _unknown(label)
    return Unit(dimension, float(quantity.magnitude), ((symbol, Fraction(1)),))


def _unknown(label: str) -> UnknownUnitError:
    return UnknownUnitError(f"{quoted(label)} is not a unit that EvRel knows. Write it like kN, N/mm2 or kip·ft.")


@functools.cache
def _registry() -> Any:
    import pint  # Slow to load, and a study may have no units.

    return pint.UnitRegistry()
