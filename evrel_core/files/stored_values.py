"""Whether the values that a workbook stores for its formulas were ever calculated.

Libraries that write workbooks cannot calculate. They store nothing or a zero, and mostly ask for a calculation on
opening. LibreOffice drops that request on saving and keeps the zeros, so plain arithmetic is also worked out here.
"""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from evrel_core.base import InputError, to_number
from evrel_core.files.csv_sheets import Cell
from evrel_core.formula import Formula

Place = tuple[int, int]

_CHECKED = 200


class Stored(NamedTuple):
    """A formula, the range that it fills, and its stored value as the file spells it; None if there is none."""

    text: str
    fills: str
    value: str | None

    @property
    def may_be_placeholder(self) -> bool:
        return self.value is None or re.fullmatch(r"0?(\.0*)?", self.value) is not None


class Trust(NamedTuple):
    """Whether a workbook's zeros are placeholders, and whether its other stored values are in doubt."""

    placeholders: bool
    doubtful: bool


def judge(settings: Element | None, sheets: Sequence[tuple[Mapping[Place, Stored], Mapping[int, list[Cell]]]]) -> Trust:
    """Go by the workbook's calculation settings, and by each sheet's formulas and rows."""
    stated = {
        key: {"true": "1", "false": "0"}.get(value, value)
        for key, value in (() if settings is None else settings.items())
    }
    asked = stated.get("fullCalcOnLoad") == "1" or stated.get("calcCompleted") == "0"
    manual = stated.get("calcMode") == "manual" and stated.get("calcOnSave") == "0"
    formulas = [formula for own, _ in sheets for formula in own.values()]
    blank = all(formula.may_be_placeholder for formula in formulas)
    zeros = ((formula.text, rows) for own, rows in sheets for formula in own.values() if formula.value in ("0", "0.0"))
    checks = [_comes_to_zero(*zero) for zero in itertools.islice(zeros, _CHECKED)]
    # Set to the precision shown, a spreadsheet rightly stores a small value as 0.
    refuted = False in checks and stated.get("fullPrecision") != "0"
    suspicious = blank and len(checks) > 1 and True not in checks
    return Trust(refuted or (asked and blank), asked or manual or suspicious)


def _comes_to_zero(text: str, rows: Mapping[int, list[Cell]]) -> bool | None:
    """Work out a formula of ``+ - * /`` on numbers of its own sheet. None for any other."""
    from openpyxl.utils import coordinate_to_tuple

    plain = text.replace("$", "")
    if len(plain) > 200 or not re.fullmatch(r"(?:[A-Z]{1,3}+\d++(?!\()|[-+*/(). \d])++", plain):
        return None
    with contextlib.suppress(InputError, LookupError, ValueError):
        formula, inputs = Formula(plain), dict[str, float]()
        for name in formula.names:
            row, column = coordinate_to_tuple(name)
            if isinstance(value := rows[row][column - 1], str) and not value.endswith("%"):
                return None
            inputs[name] = to_number(value)
        # A spreadsheet makes 0 of a difference that is only rounding.
        scale = max(map(abs, [*inputs.values(), 1.0]))
        return not abs(formula.values(inputs).item()) > 1e-9 * scale
    return None
