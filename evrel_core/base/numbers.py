"""Numbers from text as people type them, and to text as people should read them."""

import math
import re
import unicodedata
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Literal, NamedTuple

from evrel_core.base.errors import InputError, quoted
from evrel_core.base.formula_text import is_formula

Direction = Literal["down", "nearest", "up"]


class Bounds(NamedTuple):
    """A lower and an upper value; for evidence, Bel and Pl. A single number appears twice."""

    lower: float
    upper: float


# Reading

MAX_NUMBER_LENGTH = 100
_MAX_INTERVAL_LENGTH = 300

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "⁄": "/", "’": "'", "\u200b": None, "\ufeff": None})
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
# A sign, digits with any separators, and an exponent as in 1e-3 or 1×10^-3.
_NUMBER_PARTS = re.compile(r"([+-]?) ?([\d.,' ]*\d[.,]?)(?:(?:[eE]| ?[x×*·] ?10\^)([+-]?\d{1,4}))?", re.ASCII)
_AMBIGUOUS_DIGITS = re.compile(r"[1-9]\d{0,2},\d{3}")
_UNGROUPED_DIGITS = re.compile(r"\d*[.,]?\d*")
# Groups of three digits with one separator throughout, and then perhaps a different one as the decimal mark.
_GROUPED_DIGITS = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<separator>[.,' ])\d{3}(?:(?P=separator)\d{3})*)(?P<fraction>(?!(?P=separator))[.,]\d*)?"
)
# What may stand between the ends of an interval, in the order in which it is tried. A dash must follow a number, or it
# would be a sign.
_INTERVAL_SEPARATORS = (";", r"\s*\bto\b\s*|\.{2,3}|…|~", r"(?<=[\d%.])\s*[-–—−]\s*", r",\s+")


class AmbiguousNumberError(InputError):
    """Text such as ``1,250`` that two conventions read differently; `readings` has both, written plainly."""

    def __init__(self, text: str, readings: tuple[str, str]) -> None:
        first, second = readings
        super().__init__(f"does {quoted(text)} mean {first} or {second}? Write one of those.")
        self.readings = readings


class _AmbiguousCommaError(Exception):
    """A comma may group thousands or mark decimals, and the caller has not said which."""


def read_number(text: str) -> float:
    """Read a number written with a decimal point or comma, an exponent, a percent sign or as a fraction.

    >>> [read_number(text) for text in ("0,25", "25%", "1/4", "2.5e-1", "1 250,5")]
    [0.25, 0.25, 0.25, 0.25, 1250.5]
    """
    if not text.strip():
        raise InputError("this is empty. Enter a number.")
    if len(text) > MAX_NUMBER_LENGTH:
        raise _not_a_number_error(text)
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    try:
        return _parse_number(text, comma_groups=None)
    except _AmbiguousCommaError:
        as_thousands = write_number(_parse_number(text, comma_groups=True))
        as_decimals = write_number(_parse_number(text, comma_groups=False))
        raise AmbiguousNumberError(text.strip(), (as_thousands, as_decimals)) from None


def _parse_number(text: str, comma_groups: bool | None) -> float:
    """`comma_groups` says whether an ambiguous comma groups thousands. None means that this is not known."""
    # Unicode normalisation would turn 10² into 102 and 1½ into 11/2, so these are dealt with first.
    plain = re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: "^" + power.group(), text)
    if re.search(r"\d[¼-¾⅐-⅞]", plain):
        raise _not_a_number_error(text)
    plain = " ".join(unicodedata.normalize("NFKC", plain).translate(_LOOKALIKES).split())

    parts = plain.removesuffix("%").split("/")
    exact, *divisors = (_parse_decimal(part.strip(), text, comma_groups) for part in parts)
    if len(divisors) > 1:
        raise _not_a_number_error(text)
    if divisors:
        (divisor,) = divisors
        if not divisor:
            raise InputError(f"{quoted(text)} divides by zero. Enter a finite number.")
        if re.search(r"[x×*·] ?10", parts[1]):
            raise InputError(f"in {quoted(text)}, does the power of ten multiply or divide? Write it like 5e2.")
        exact /= divisor
    value = float(exact.scaleb(-2) if plain.endswith("%") else exact)
    has_underflowed = exact != 0 and value == 0
    if not math.isfinite(value) or has_underflowed:
        raise InputError(f"{quoted(text)} is outside the range of about 1e-308 to 1e308. Use another unit.")
    return value


def _parse_decimal(part: str, whole_text: str, comma_groups: bool | None) -> Decimal:
    match = _NUMBER_PARTS.fullmatch(part)
    if not match:
        raise _not_a_number_error(whole_text)
    sign, digits, exponent = match.groups()
    if not exponent and _AMBIGUOUS_DIGITS.fullmatch(digits):
        if comma_groups is None:
            raise _AmbiguousCommaError
        digits = digits.replace(",", "" if comma_groups else ".")
    elif not _UNGROUPED_DIGITS.fullmatch(digits):
        grouped = _GROUPED_DIGITS.fullmatch(digits)
        if not grouped:
            raise _not_a_number_error(whole_text)
        digits = grouped["whole"].replace(grouped["separator"], "") + (grouped["fraction"] or "")
    return Decimal(f"{sign}{digits.replace(',', '.')}e{exponent or 0}")


def _not_a_number_error(text: str) -> InputError:
    if is_formula(text) and re.search(r"[+*^]| - ", text):
        return InputError(
            f"{quoted(text)} is not a number. Give one here. A formula of constants can stand only for a variable's "
            "parameter or an end of its range (in Python, of a Parametric variable)."
        )
    return InputError(f"{quoted(text)} is not a number. Write it like 0.25, 0,25, 25%, 1/4 or 2.5e-1, with no unit.")


def split_interval(cell: str) -> tuple[str, str] | None:
    """The two ends of ``[2.5, 7]``, ``2,5 – 7`` or ``2.5 to 7``, as text. None unless it is clearly an interval."""
    text = cell.strip()[:_MAX_INTERVAL_LENGTH]
    separators = list(_INTERVAL_SEPARATORS)
    bracketed = re.fullmatch(r"[\[(](?P<inside>.*)[\])]", text)
    if bracketed:
        text = bracketed["inside"].strip()
        # A comma without a space separates only inside brackets: elsewhere 2,5 is one number.
        separators.append(",")
    for separator in separators:
        parts = [part.strip() for part in re.split(separator, text, flags=re.IGNORECASE)]
        if len(parts) == 2 and all(parts):
            lower, upper = parts
            return None if _may_share_scale(lower, upper) else (lower, upper)
    return None


def _may_share_scale(lower: str, upper: str) -> bool:
    """In ``-2 – 5%`` or ``1 – 2×10³``, what follows the upper end may be meant for both. For 0 it does not matter."""
    is_lower_zero = re.search(r"[1-9]", lower) is None
    return _has_scale(upper) and not _has_scale(lower) and not is_lower_zero


def _has_scale(number: str) -> bool:
    return re.search(r"[%％]|[x×*·] ?10", number) is not None


# Showing

_ROUNDING_MODES = {"down": ROUND_FLOOR, "nearest": ROUND_HALF_EVEN, "up": ROUND_CEILING}
_OPPOSITE: dict[Direction, Direction] = {"down": "up", "nearest": "nearest", "up": "down"}
_SHOWN_DIGITS = 6
# Sums of masses carry rounding error, which would tip a directed rounding: 0.1 + 0.2 would be shown as 0.301. So only
# this many digits are believed. A bound that is shown can thus lie inside the computed one by 5e-12 of itself.
_BELIEVED_DIGITS = 12
_SCIENTIFIC_BELOW = 1e-3
_SCIENTIFIC_BESIDE_BELOW = 0.1  # The limit for a probability that stands beside one in scientific notation.
_COMPLEMENT_BELOW = 1e-6  # A probability this close to 1 is shown as 1 minus its complement.


def write_number(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    # Adding 0.0 turns -0.0 into 0.0.
    return _shorten_exponent(repr(float(value) + 0.0).removesuffix(".0"))


def show_number(value: float, digits: int = _SHOWN_DIGITS) -> str:
    """A number to `digits` significant digits, for reading."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return write_number(float(f"{value:.{digits}g}"))


def show_probability(
    value: float,
    *,
    complement: float | None = None,
    percent: bool = False,
    direction: Direction = "nearest",
    digits: int = 3,
    beside: float = 0.0,
) -> str:
    """A probability that never looks like 0 or 1 unless it is.

    Give `complement` where it is known better than ``1 - value``. `beside` is a smaller probability that is shown next
    to this one: if that needs scientific notation, then a small `value` gets it too.

    >>> show_probability(0.3239, percent=True), show_probability(3e-10), show_probability(1, complement=3e-19)
    ('32.4%', '3e-10', '1 − 3e-19')
    """
    if complement is None:
        complement = 1 - value
    if value <= 0:
        return "0%" if percent else "0"
    if complement <= 0:
        return "100%" if percent else "1"
    if complement < _COMPLEMENT_BELOW:
        return f"1 − {show_probability(complement, direction=_OPPOSITE[direction])}"

    believed = _believed_digits(value)
    is_beside_scientific = 0 < beside < _SCIENTIFIC_BELOW
    if value < (_SCIENTIFIC_BESIDE_BELOW if is_beside_scientific else _SCIENTIFIC_BELOW):
        third_digit = Decimal(1).scaleb(believed.adjusted() - 2)
        return _shorten_exponent(f"{believed.quantize(third_digit, _ROUNDING_MODES[direction]).normalize():e}")
    # Enough decimals for two significant digits of the distance from 0 or 1, whichever is nearer.
    decimals = max(digits, 1 - Decimal(f"{min(value, complement):.9g}").adjusted())
    rounded = believed.quantize(Decimal(1).scaleb(-decimals), _ROUNDING_MODES[direction])
    return f"{rounded.scaleb(2):f}%" if percent else f"{rounded:f}"


def show_bounds(lower: float, upper: float, *, outward: bool = False) -> str:
    """Two probabilities, or one if they read alike. Proven bounds are rounded `outward`, so that they still hold.

    >>> show_bounds(0.04991, 0.32311, outward=True), show_bounds(0.25, 0.25)
    ('0.049 to 0.324', '0.250')
    >>> show_bounds(0.0121, 0.0121, outward=True)
    'about 0.012'
    """
    lower_text = show_probability(lower, direction="down" if outward else "nearest")
    upper_text = show_probability(upper, direction="up" if outward else "nearest", beside=lower)
    if lower_text == upper_text:
        return lower_text
    # Rounding outward would turn one value into a range, which reads as a gap between Bel and Pl.
    return f"about {show_probability(upper)}" if lower == upper else f"{lower_text} to {upper_text}"


def rounded_outward(lower: float, upper: float) -> tuple[float, float]:
    """Bounds rounded outward to the digits of `show_number`, so that they still hold.

    >>> rounded_outward(2 / 3, 5 / 6)
    (0.666666, 0.833334)
    """
    rounded_down = Context(_SHOWN_DIGITS, ROUND_FLOOR).create_decimal(_believed_digits(lower))
    rounded_up = Context(_SHOWN_DIGITS, ROUND_CEILING).create_decimal(_believed_digits(upper))
    return float(rounded_down), float(rounded_up)


def _believed_digits(value: float) -> Decimal:
    return Decimal(f"{value:.{_BELIEVED_DIGITS}g}")


def _shorten_exponent(text: str) -> str:
    """From 1e-06 to 1e-6, and from 1e+20 to 1e20."""
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", text)
