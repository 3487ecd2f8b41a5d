"""The cells and rows of a table, whatever file they come from, and the numbers in those cells."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from evrel_core.base import AmbiguousNumberError, InputError, Notice, quoted, read_number, to_number, write_number

MAX_ROWS = 100_000
# A file may have some more rows than its table, for titles, headings and totals.
MAX_FILE_ROWS = MAX_ROWS + 1_000
# The headings are looked for in this many rows at the top.
MAX_TITLE_ROWS = 200
MAX_COLUMNS = 200
# Stands for all that a row has beyond `MAX_COLUMNS`, so that only the table which is read gets refused for it.
FURTHER_CELLS = "further cells"

# LibreOffice keeps stored values, even placeholders, unless it is told to recalculate them all.
RECALCULATE = "Open the workbook, recalculate it (Excel: Ctrl+Alt+F9; LibreOffice: Ctrl+Shift+F9) and save it."
SURPLUS_CELLS = "this has more cells than there are headings, possibly because of decimal commas. Use decimal points."

_MONTH = (
    r"(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|ene|f[eé]v|avr|jui|ao[uû]|d[eéi]c)[a-zé]*\.?"
)
_DATE = re.compile(
    rf"(\d{{1,2}}[-. /]+{_MONTH}([-. /]+\d{{2,4}})?|{_MONTH}[-. /]+\d{{1,4}}|\d{{4}}([-/.])\d\d?\5\d\d?|"
    r"\d\d?([-/.])\d\d?\6(\d\d|\d{4})|\d\d?\.\d\d?\.|\d\d?月\d\d?日)([ T]\d\d?:[\d:]+)?",
    re.IGNORECASE,
)
_ERROR_VALUE = re.compile(r"#(¡?[^\W\d_a-z]+(/0)?[!?]|N/[AD]|NV)")
# Three digits after a single mark can be decimals or thousands, as in 1,250.
_AMBIGUOUS_NUMBER = re.compile(r"[-+−]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}\s*%?")
_LAST_MARK = re.compile(r"\d(?P<mark>[.,])\d+(?![\d.,])")

# An empty cell is "". Patterns are matched against the start of a text only, so that a huge cell costs little time.
Cell = str | float


class DateText(str):
    """A cell that a spreadsheet holds as a date or a time."""


class ShownAsPercent(float):
    """A number whose format only puts a percent sign after it, so that 5 reads as 5%."""


class UncalculatedFormula(str):
    """Stands for a formula whose value the file does not hold. Its text is ``=`` and the address of the cell."""

    def refusal(self) -> InputError:
        cause = f"this formula was never calculated, so the file does not hold its value. {RECALCULATE}"
        return InputError(cause, (f"cell {self.removeprefix('=')}",))


class SheetRow(NamedTuple):
    """A row that is not blank, with the number that a spreadsheet shows beside it."""

    number: int
    cells: list[Cell]


class HeadedColumn(NamedTuple):
    """A column with its heading. `position` counts from 0. As text, it names the column in a message."""

    position: int
    heading: Cell

    def __str__(self) -> str:
        return f"column {column_letters(self.position)} ({quoted(self.heading, 30)})"


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: ``A`` for 0, and ``AA`` for 26."""
    leading = column_letters(column // 26 - 1) if column >= 26 else ""
    return leading + chr(ord("A") + column % 26)


def cell_at(cells: list[Cell], position: int) -> Cell:
    """A row's cell, which is empty if the row ends before it."""
    return cells[position] if position < len(cells) else ""


def too_many_rows() -> InputError:
    return InputError(f"the table has more than {MAX_ROWS:,} rows, the limit. Merge neighbouring intervals.")


def check_width(rows: list[SheetRow]) -> None:
    for row in rows:
        if FURTHER_CELLS in row.cells[MAX_COLUMNS:]:
            cause = f"this has more than {MAX_COLUMNS} columns, the limit. Move or remove the extra columns."
            raise InputError(cause, (f"row {row.number}",))


def strip_cell(text: str) -> str:
    """A cell's text without the spaces and the protective quotes around it."""
    text = text.strip(" \t\r\n\xa0\u200b\ufeff")
    # ="2-7" is how an export keeps Excel from making a date of a cell.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def text_of(cell: Cell) -> str:
    """A cell as one line of text, with single spaces."""
    return " ".join(cell.split()) if isinstance(cell, str) else write_number(cell)


def is_error(cell: Cell) -> bool:
    """Whether a cell holds a spreadsheet's error value, such as ``#REF!`` or ``#N/A``, in any language."""
    return isinstance(cell, str) and _ERROR_VALUE.fullmatch(cell[:40]) is not None


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell is meant to hold a number or an interval. It may still fail to be read as one."""
    if not isinstance(cell, str) or isinstance(cell, UncalculatedFormula):
        return True
    return is_error(cell) or bool(re.match(r"[\[(]?\s*[-+−]?[.,]?\d", cell))


def refuse_date(cell: Cell) -> None:
    """Refuse a cell that a spreadsheet has turned into a date, since the number that was typed is lost."""
    if isinstance(cell, DateText) or (isinstance(cell, str) and _DATE.fullmatch(cell[:40])):
        raise InputError(
            f"{quoted(cell)} is a date. A spreadsheet turns entries such as 2.5, 2-7 or 1/4 into dates. Format the "
            "column as text, and type the value again."
        )


class DecimalConvention:
    """Reads a table's numbers by the decimal mark that its unambiguous numbers show.

    Args:
        texts: All the table's numbers that are given as text.
        semicolons: Whether semicolons separate the cells, which suggests decimal commas.

    Attributes:
        warnings: About the first number whose mark was read as grouping thousands, if any.
    """

    def __init__(self, texts: Iterable[str], *, semicolons: bool) -> None:
        self._decimal_marks = {mark for mark in map(_certain_decimal_mark, texts) if mark}
        self._point_is_ambiguous = "," in self._decimal_marks or (semicolons and not self._decimal_marks)
        self.warnings: list[Notice] = []

    def read(self, cell: Cell) -> float:
        """The number in a cell."""
        refuse_date(cell)
        ambiguous = _AMBIGUOUS_NUMBER.fullmatch(cell) if isinstance(cell, str) else None
        if not ambiguous or (ambiguous["mark"] == "." and not self._point_is_ambiguous):
            return to_number(cell)
        text = ambiguous.group()
        mark = ambiguous["mark"]
        as_thousands = text.replace(mark, "")
        as_decimals = text.replace(mark, ".")
        if len(self._decimal_marks) != 1:
            # A fourth decimal makes the suggested spelling unambiguous.
            raise AmbiguousNumberError(text, (as_thousands, re.sub(r"(\.\d+)", r"\g<1>0", as_decimals)))
        if mark in self._decimal_marks:
            return read_number(as_decimals)
        if not self.warnings:
            message = f"{quoted(text)} was read as {as_thousands}, to match the format of the table's other numbers."
            self.warnings.append(Notice("thousands-assumed", message))
        return read_number(as_thousands)


def _certain_decimal_mark(text: str) -> str | None:
    if _AMBIGUOUS_NUMBER.fullmatch(text):
        return None
    last = _LAST_MARK.search(text[:100])
    return last["mark"] if last and text.count(last["mark"]) == 1 else None


def refuse_mixed_marks(texts: Collection[str]) -> None:
    """Ask about ``1.250`` among decimal commas. This is for readers that have no way to warn of a guess."""
    convention = DecimalConvention(texts, semicolons=False)
    for text in texts:
        ambiguous = _AMBIGUOUS_NUMBER.fullmatch(text)
        if ambiguous and ambiguous["mark"] == ".":
            convention.read(text)
            if convention.warnings:
                raise AmbiguousNumberError(text, (text.replace(".", ""), re.sub(r"\.(\d+)", r",\g<1>0", text)))
