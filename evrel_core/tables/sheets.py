"""CSV, TSV and xlsx files as rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from evrel_core.errors import InputError
from evrel_core.files.text import check_size

MAX_ROWS = 100_000
MAX_COLUMNS = 200
MAX_UNPACKED_BYTES = 60_000_000
DELIMITERS = ("\t", ";", ",", "|")

_SPARE_ROWS = 1_000
_MAX_CELLS = 1_500_000


class Date(str):
    """A cell that a spreadsheet holds as a date or a time."""


class Uncomputed(str):
    """A cell with a formula whose value the file does not hold."""


Cell = str | float


class Row(NamedTuple):
    """A row that is not blank, with the number that a spreadsheet shows beside it."""

    number: int
    cells: list[Cell]


def column_letters(column: int) -> str:
    """``A`` for 0, as a spreadsheet has it."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def too_long() -> InputError:
    return InputError(f"the table has more than {MAX_ROWS:,} rows, the limit. Merge neighbouring intervals.")


def _tidy(text: str) -> str:
    text = text.strip(" \t\r\n\xa0\u200b\ufeff")
    # ="2-7" is how an export keeps Excel from making a date of a cell.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def text_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows of delimited text. Excel's ``sep=`` line is no row."""
    lines = io.StringIO(re.sub(r'\A\s*"?sep=.*\n', "", text, flags=re.IGNORECASE))
    if text.count("\n") > 10 * MAX_ROWS or len(re.findall(r"(?m)^[^\w\n]*+\w", text)) > MAX_ROWS + _SPARE_ROWS:
        raise too_long()
    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
            if any(_holds_rows(cell, delimiter) for cell in cells if "\n" in cell):
                raise _open_quote(number)
            if any(tidied := list[Cell](map(_tidy, _rejoined(cells[:MAX_COLUMNS], delimiter)))):
                yield Row(number, tidied)
    except csv.Error:
        raise _open_quote(number + 1) from None


def _open_quote(number: int) -> InputError:
    return InputError("a quote opens here and swallows the rows below. Remove or close it.", (f"row {number}",))


def _holds_rows(cell: str, delimiter: str) -> bool:
    lines = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(
        sum(bool(re.fullmatch(r"[-\d.,% \[\]\"]*\d[% \]\"]*", part[:40])) for part in parts) > 1 for parts in lines
    )


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """An interval in brackets is one cell, even if nobody put quotes around it."""
    joined: list[str] = []
    for cell in cells:
        if cell.rstrip().endswith("]") and joined and re.fullmatch(r"\[[^\]]*", joined[-1]) and "[" not in cell:
            joined[-1] += f"{delimiter} {cell}"
        else:
            joined.append(cell)
    return joined


def declared_delimiter(text: str) -> str | None:
    """The delimiter named by Excel's ``sep=`` line, if there is one."""
    found = re.match(r'\s*"?sep=([^\w"\n])', text, re.IGNORECASE)
    return found[1] if found else None


def is_workbook(data: bytes) -> bool:
    """Whether these are the first bytes of a spreadsheet's own format, new or old."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(data: bytes) -> dict[str, list[Row]]:
    """The rows of each visible sheet, with a cell that is merged downward repeated in every row."""
    import openpyxl  # Slow to import, and only workbooks need it.

    check_size(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            _check_unpacked(archive)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {
                sheet.title: _sheet_rows(sheet, archive) for sheet in book.worksheets if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception:  # A damaged workbook can make its reader raise nearly anything.
        raise InputError(
            "this is not an xlsx workbook that can be read: it may be damaged, locked by a password, or an .xls or "
            ".ods file. Save it as .xlsx or as CSV."
        ) from None


def _check_unpacked(archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 10**6
        raise InputError(f"the workbook unpacks to more than {limit} MB, the limit. Copy the table into a new one.")
    sheets = [archive.read(name) for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    if any(sheet.count(b"</row>") > MAX_ROWS + _SPARE_ROWS for sheet in sheets):
        raise too_long()
    if sum(sheet.count(b"<c ") + sheet.count(b"<c>") for sheet in sheets) > _MAX_CELLS:
        raise InputError(f"the workbook has more than {_MAX_CELLS:,} cells. Copy the table into a new one.")


def _sheet_rows(sheet: Any, archive: zipfile.ZipFile) -> list[Row]:
    from openpyxl.utils import range_boundaries

    # Some programs state a sheet's size wrongly.
    sheet.reset_dimensions()
    rows: dict[int, list[Cell]] = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > 2**20:
            raise too_long()
        values = [_value(cell) for cell in cells[:MAX_COLUMNS]]
        if any(value != "" for value in values):
            rows[number] = values
    source, budget = archive.read(sheet._worksheet_path), _MAX_CELLS
    for name in re.findall(
        rb'<c r="([A-Z]+\d+)"(?![^>]{0,80}t="str")[^>]{0,80}><f[^<]*+(?:</f>)?(?:<v ?/>|<v></v>)?</c>', source
    ):
        column, number, _, _ = (bound or 1 for bound in range_boundaries(name.decode()))
        if column <= MAX_COLUMNS:
            _put(rows.setdefault(number, []), column, Uncomputed("="))
    # The quick reader skips merged ranges, and the full one would build every cell of a huge range.
    for reference in re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        column, first, _, last = (bound or 1 for bound in range_boundaries(reference.decode()))
        below = range(first + 1, min(last, first + budget) + 1) if column <= len(rows.get(first, ())) else range(0)
        budget -= len(below)
        for row in (rows[number] for number in below if number in rows):
            _put(row, column, rows[first][column - 1])
    return [Row(number, rows[number]) for number in sorted(rows)]


def _put(row: list[Cell], column: int, value: Cell) -> None:
    row += [""] * (column - len(row))
    row[column - 1] = value


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Date(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else _tidy(str(value))
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{Decimal(repr(value)).scaleb(2):e}%"
    return float(value)
