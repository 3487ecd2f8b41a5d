"""Amounts as experts type them on a phone: perhaps with a unit, and with their own country's marks."""

import re
from collections.abc import Iterable

from evrel_core.base import MAX_NUMBER_LENGTH, AmbiguousNumberError, InputError, quoted, to_number, write_number
from evrel_core.units import AmbiguousUnitError, UnknownUnitError, plain_label, read_unit, unit_or_none

# The mark in such a number may separate thousands or decimals.
_AMBIGUOUS = re.compile(r"(?P<whole>[-+−–]? ?[1-9]\d{0,2})(?P<mark>[.,])(?P<digits>\d{3})")
_FIGURE = re.compile(
    r"[-+−–]? ?[.,]?\d[\d.,'’ \xa0\u202f]*(?:[eE][-+−]?\d+| ?[x×*·] ?10(?:\^[-+]?\d+|[⁻⁺]?[⁰¹²³⁴-⁹]+)|/\d+)?"
)


def split_unit(text: str) -> tuple[str, str]:
    """The number that a text starts with, and what follows it."""
    text = text.strip()
    if number := _FIGURE.match(text):
        return number[0].strip(), text[number.end() :].strip()
    return "", text


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark of the numbers that these texts start with; empty if they show none, or both.

    >>> decimal_mark(["6.137 m", "237.5"]), decimal_mark(["1.250.000"]), decimal_mark(["6.137", "300"])
    ('.', ',', '')
    """
    shown: set[str] = set()
    for text in texts:
        figure, _ = split_unit(text)
        marks = re.findall(r"[.,](?=\d)", figure)
        if marks and not _AMBIGUOUS.fullmatch(figure):
            separates_thousands = marks.count(marks[-1]) > 1
            shown |= {".", ","} - {marks[-1]} if separates_thousands else {marks[-1]}
    return shown.pop() if len(shown) == 1 else ""


def read_amount(text: str, unit: str, mark: str = "") -> float:
    """An amount in `unit`, converted if another of its kind was typed.

    `mark` is the writer's `decimal_mark`. ``6.137`` and ``6,137`` are refused unless they have that mark: the other
    one could be a slip, and reading it as thousands would be wrong by a factor of 1000.

    >>> read_amount("12 kN", "kN"), read_amount("0,5MN", "kN"), read_amount("12%", "%"), read_amount("3 MPa", "N/mm²")
    (12.0, 500.0, 12.0, 3.0)
    """
    figure, typed = split_unit(text)
    if not figure or len(text) > MAX_NUMBER_LENGTH or (not unit and typed in ("%", "％")):
        return to_number(text)
    if parts := _AMBIGUOUS.fullmatch(figure):
        value = to_number(f"{parts['whole']}.{parts['digits']}")
        if parts["mark"] != mark:
            raise AmbiguousNumberError(figure, (parts["whole"] + parts["digits"], write_amount(value)))
    else:
        value = to_number(figure)
    if _is_written_alike(typed, unit):
        return value
    return to_number(float(f"{value * _conversion_factor(typed, unit):.12g}"))


def write_amount(value: float) -> str:
    """Text that `read_amount` reads back with no question."""
    text = write_number(value)
    return f"{text}0" if _AMBIGUOUS.fullmatch(text) else text


def _is_written_alike(typed: str, unit: str) -> bool:
    """Whether the typed unit is left out or is that of the question. A phone's keyboard favours small letters."""
    given, asked = plain_label(typed), plain_label(unit)
    return given in ("", asked, asked.lower()) or (given == asked.upper() and not asked.startswith("m"))


def _conversion_factor(typed: str, unit: str) -> float:
    """Raises InputError where a conversion would be a guess: an ambiguous unit, a temperature, a frequency, a ratio."""
    wanted = f"Give the value in {unit}." if unit else "Give the number without a unit."
    refusal = InputError(f"{quoted(typed)} cannot be converted to the unit of this question. {wanted}")
    asked = unit_or_none(unit)
    if asked is None:
        raise refusal
    try:
        given = read_unit(typed)
    except AmbiguousUnitError:
        raise
    except UnknownUnitError:
        raise refusal from None
    if given.is_same_as(asked) and given.symbols == asked.symbols:
        return 1.0
    if dict(asked.dimension) == {"[mass]": 1} and given.symbols == read_unit("lb").symbols:
        given = read_unit("lbm")  # Pounds are a force, unless a mass is asked for.
    # A temperature may be a difference or not, and a frequency may count cycles or radians.
    if given.dimension != asked.dimension or dict(asked.dimension) in ({}, {"[temperature]": 1}, {"[time]": -1}):
        raise refusal
    return given.size / asked.size
