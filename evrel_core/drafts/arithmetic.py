"""Values that are typed as arithmetic, such as ``1.09*520``, worked out by the formula parser in exact decimals.

Text becomes text: arithmetic is replaced by its result, and all else is left for the readers of numbers and ranges.
The invariant is that whatever those can read is never taken for arithmetic, so ``25-45`` stays a range.
A formula that names constants stays a formula, and the study works it out.
"""

import contextlib
import math
import re
from collections.abc import Iterator

from evrel_core.base import NUMBER_WITH_UNIT, InputError, is_formula, quoted, read_number, split_interval, write_number
from evrel_core.formula import PRESET_CONSTANTS, parse, value_of
from evrel_core.study import percentage_readings

_MAX_LENGTH = 300
_CALL = re.compile(r"[^\W\d]\w*\(")
# A minus alone makes no arithmetic, since it also joins the ends of a range and the parts of a date.
_OPERATION = re.compile(rf"[*×·⋅∗/÷^√⁰¹²³⁴-⁹]|(?<=.)\+|\b(?:pi|π)\b|{_CALL.pattern}")
# A name that is not pi, infinity, a function or a module. A study may declare π.
_CONSTANT_NAME = re.compile(r"(?<![\w.])(?!(?:pi|(?i:inf|infinity)|x ?10)\b)[^\W\d⁰¹²³⁴-⁹]\w*+(?! *\(|\.[^\W\d])")
_NUMBER = re.compile(r"(?<![\w.])(?:\d+(?:[.,]\d+)*\.?|\.\d+)(?:[eE][+-]?\d+)?(?: ?%)?")
_COMMA_IN_NUMBER = re.compile(r"(?<!\w)\d+,\d+")
_DASH = re.compile(r"(?:(?<=[\d%.)π⁰¹²³⁴-⁹])|(?<=pi))\s*[-–—−]")
_DASH_IN_FORMULA = re.compile(r"(?<=[\w%.)])\s*[-–−]")
_INFINITY = re.compile(r"[-+−]?(?:∞|inf|infinity)", re.IGNORECASE)
_PLUS_MINUS = re.compile(r"±|\+/?-")
_SEPARATOR = re.compile(rf"{_PLUS_MINUS.pattern}|\bto\b|\.{{2,3}}|[…~;\t\n]|,\s", re.IGNORECASE)


class RangeOrDifferenceError(InputError):
    """Text such as ``2*3-4*3``, whose dash may join the ends of a range or subtract."""

    def __init__(self, text: str, left: float, right: float) -> None:
        lower, upper = map(write_number, sorted([left, right]))
        difference = write_number(_value_of(f"({left!r}) - ({right!r})"))
        if left > right and percentage_readings(_with_decimal_points(text)):
            difference += f", or {write_number(_value_of(f'({left!r}) * (1 - {right!r})'))}"
        super().__init__(
            f"does {quoted(text)} mean the range {lower} to {upper}, or the difference {difference}? "
            "Write one of those."
        )


def is_number(text: str) -> bool:
    """Whether the text is a number as it stands."""
    try:
        read_number(text)
    except InputError:
        return False
    return True


def is_arithmetic(text: str) -> bool:
    """Whether the text seems meant as arithmetic. It may still be faulty."""
    text = text.strip()
    if len(text) > _MAX_LENGTH or NUMBER_WITH_UNIT.match(text) or _PLUS_MINUS.search(text):
        return False
    return bool(_OPERATION.search(text)) and not is_number(text)


def worked_out(text: str, *, may_be_range: bool = False) -> str:
    """The result if the text is arithmetic, and otherwise the text. Raises InputError if it is faulty or ambiguous.

    >>> [worked_out(text) for text in ("1.09*520", "0,1 + 0,2", "1/3")]
    ['566.8', '0.3', '1/3']
    """
    if len(text) > _MAX_LENGTH or is_number(text):
        return text
    inside = _without_brackets(text.strip())
    sides = _split_outside_brackets(inside, _DASH)
    if len(sides) == 2 and (ends := _values_of_sides(sides)):
        left, right = ends
        has_plain_sides = all(map(is_number, sides))
        if has_plain_sides and may_be_range and left <= right:
            return text
        # Falling ends make no range, but two plain numbers may be one that was typed backward.
        if has_plain_sides or left <= right:
            raise RangeOrDifferenceError(text.strip(), left, right)
    if not is_arithmetic(text):
        return text
    _check_percentage_is_clear(text.strip())
    return write_number(_value_of(text.strip()))


def _values_of_sides(sides: list[str]) -> list[float] | None:
    with contextlib.suppress(InputError):
        return [_value_of(side) if is_arithmetic(side) else read_number(side) for side in sides]
    return None


def range_worked_out(text: str) -> str:
    """A number or a range with its arithmetic worked out: from ``2*3 to 4*3`` to ``6 to 12``."""
    inside = _without_brackets(text.strip())
    ends = split_interval(text)
    if ends and all(is_number(end) or _INFINITY.fullmatch(end) for end in ends):
        is_bracketed = inside != text.strip()
        if is_bracketed or any(map(_INFINITY.fullmatch, ends)):
            return text
    parts = _split_outside_brackets(inside, _SEPARATOR)
    if len(parts) == 1:
        return worked_out(text, may_be_range=True)
    if len(parts) > 2 or not any(map(is_arithmetic, parts)):
        return text
    first, second = map(worked_out, parts)
    if not _PLUS_MINUS.search(inside):
        # Both ends are written alike, or "0.06 to 8%" would look as if the percent sign were meant for both.
        return " to ".join(write_number(read_number(end)) if is_number(end) else end for end in (first, second))
    _, radius = parts
    if "%" in radius and is_arithmetic(radius):
        share = write_number(_value_of(f"100 * {second}"))
        raise InputError(f"does {quoted(text)} mean {first} ± {second} or {first} ± {share}%? Write one of those.")
    return f"{first} ± {second}"


def list_worked_out(text: str, items: list[str]) -> list[str]:
    """The numbers of a list. `items` is how the text splits if it has no arithmetic."""
    if not any(map(is_arithmetic, items)):
        return items
    parts = _split_outside_brackets(_without_brackets(text.strip()), _SEPARATOR)
    if _PLUS_MINUS.search(text):
        raise InputError(f"{quoted(text)} is not a list of numbers. Write it like 1; 2; 2*3.")
    if len(parts) == 1:
        parts = _split_outside_brackets(parts[0], re.compile(" "))
    return [worked_out(part) for part in parts if part]


def names_constants(text: str) -> bool:
    """Whether the text is a formula with a name that only a study can give a value."""
    return is_formula(text) and bool(_CONSTANT_NAME.search(text))


def split_formulas(text: str) -> list[str] | None:
    """One formula, the ends of a range, or the items of a list; None unless one of them names a constant.

    A dash makes no range here. See `ends_around_dashes`.

    >>> split_formulas("0,9*b to 2*3"), split_formulas("b ± 2"), split_formulas("b - 2"), split_formulas("2 to 3")
    (['0.9*b', '6'], ['b - 2', 'b + 2'], ['b - 2'], None)
    """
    text = text.strip()
    inside = _without_brackets(text)
    parts = _split_outside_brackets(inside, _SEPARATOR)
    if len(parts) == 1 and inside != text and not _COMMA_IN_NUMBER.search(inside):
        parts = _split_outside_brackets(inside, re.compile(","))
    if not any(map(names_constants, parts)):
        return None
    if len(parts) == 1:
        return [_with_decimal_points(text)]
    items = [_with_decimal_points(part) if names_constants(part) else worked_out(part) for part in parts]
    if len(_split_outside_brackets(inside, _PLUS_MINUS)) == 1:
        return items
    if len(items) != 2 or ("%" in parts[1] and not is_number(parts[1])):
        raise InputError(f"{quoted(text)} is not clearly a range. Write it like b ± 2, b ± 5% or 0.9*b to 1.1*b.")
    middle, radius = (item if names_constants(item) else write_number(read_number(item)) for item in items)
    if "%" in parts[1]:
        radius = f"{radius}*abs({middle})"
    return [f"{middle} - {as_operand(radius)}", f"{middle} + {as_operand(radius)}"]


def ends_around_dashes(formula: str) -> Iterator[tuple[str, str, str]]:
    """Each way to read a formula as a range: one end, the dash, and the other end."""
    inside = _without_brackets(formula.strip())
    depths = _depths(inside)
    for dash in _DASH_IN_FORMULA.finditer(inside):
        if not depths[dash.start()]:
            yield inside[: dash.start()], dash[0].strip(), inside[dash.end() :].strip()


def as_operand(formula: str) -> str:
    """The formula, in brackets if it has a plus or a minus outside any."""
    return f"({formula})" if len(_split_outside_brackets(formula, re.compile("[-+−–]"))) > 1 else formula


def _with_decimal_points(formula: str) -> str:
    _check_commas_are_clear(formula)
    return _NUMBER.sub(_with_decimal_point, formula)


def _with_decimal_point(number: re.Match[str]) -> str:
    """A percent sign stays, since it matters what the percentage is added to."""
    digits = number[0].rstrip(" %")
    return (write_number(read_number(digits)) if "," in digits else digits) + "%" * number[0].endswith("%")


def _without_brackets(text: str) -> str:
    """What is inside brackets that enclose the whole text, as in ``[1, 2)`` but not in ``(1+2)*(3+4)``."""
    if text.startswith(("(", "[")) and text.endswith((")", "]")) and all(_depths(text)[:-1]):
        return text[1:-1].strip()
    return text


def _depths(text: str) -> list[int]:
    """How many brackets are open after each character."""
    depths = [0]
    for character in text:
        depths.append(depths[-1] + (character in "([") - (character in ")]"))
    return depths[1:]


def _split_outside_brackets(text: str, separator: re.Pattern[str]) -> list[str]:
    depths = _depths(text)
    parts = []
    start = 0
    for match in separator.finditer(text):
        if not depths[match.start()]:
            parts.append(text[start : match.start()].strip())
            start = match.end()
    return [*parts, text[start:].strip()]


def _check_percentage_is_clear(text: str) -> None:
    """A pocket calculator makes 110 of ``100 + 10%``, and a spreadsheet 100.1."""
    if readings := percentage_readings(_with_decimal_points(text)):
        added, scaled = write_number(_value_of(text)), write_number(_value_of(readings[0]))
        if added != scaled or percentage_readings(readings[1]):
            raise InputError(f"does {quoted(text)} mean {scaled} or {added}? Write one of those.")


def _check_commas_are_clear(text: str) -> None:
    has_list = _CALL.search(text) or _without_brackets(text) != text
    if has_list and (comma := _COMMA_IN_NUMBER.search(text)):
        one, two = comma[0].replace(",", "."), comma[0].replace(",", ", ")
        raise InputError(f"in {quoted(text)}, is {comma[0]} one number or two? Write {one} or {two}.")


def _value_of(text: str) -> float:
    _check_commas_are_clear(text)
    # The parser knows no decimal comma, and 1.1% must be the same number here as it is alone.
    tree = parse(_NUMBER.sub(_written_plainly, text))
    for name in tree.names:
        if name not in PRESET_CONSTANTS:
            raise InputError(
                f"{quoted(text)} uses the name {name}, but a name can be used only in a variable's parameter or an "
                "end of its range. Type the number, or make this a definition in the model."
            )
    value = value_of(tree.nodes, {})
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} has no finite value. Check its divisors, roots and powers.")
    return value


def _written_plainly(number: re.Match[str]) -> str:
    return write_number(read_number(number[0])) if re.search("[,%]", number[0]) else number[0]
