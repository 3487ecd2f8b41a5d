"""The cells, formulas and names of a workbook, and which cells a reference stands for. Nothing in it is run."""

import bisect
import re
from typing import Any, NamedTuple

from evrel_core.base import InputError, quoted, unknown_word_error
from evrel_core.files import StoredCell, StoredFormula, StoredTable, XlsxSheet, column_letters, open_xlsx

# The most cells that a result may rest on. A range with more is cut off after its last used row.
MAX_CELLS = 20_000
_MAX_RANGE_CELLS = 5 * MAX_CELLS
# The size of a sheet in Excel.
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_ALL_SHEETS = ""  # The scope of a name that holds in the whole workbook.

_WITH_SHEET = re.compile(r"(?:'(?P<quoted>(?:[^']|'')+)'|(?P<plain>[^'!]+))!(?P<rest>.*)", re.DOTALL)
# A cell or a block, whole columns, or whole rows.
_RANGE = re.compile(r"[A-Z]{1,3}[1-9]\d{0,6}(?::[A-Z]{1,3}[1-9]\d{0,6})?|[A-Z]{1,3}:[A-Z]{1,3}|\d{1,7}:\d{1,7}")
# Within the brackets of a structured reference, an apostrophe makes the next character an ordinary one.
_SPECIFIER = re.compile(r"\[((?:'.|[^\[\]'])*)\]")


class CellAddress(NamedTuple):
    """Rows and columns count from 1."""

    sheet: str
    row: int
    column: int

    def __str__(self) -> str:
        sheet = self.sheet if self.sheet.isidentifier() else "'" + self.sheet.replace("'", "''") + "'"
        return f"{' '.join(sheet.split())}!{self.without_sheet}"

    @property
    def without_sheet(self) -> str:
        return f"{column_letters(self.column - 1)}{self.row}"

    def offset(self, down: int = 0, right: int = 0) -> "CellAddress":
        return CellAddress(self.sheet, self.row + down, self.column + right)


# The cells of a range, row by row.
CellRange = list[list[CellAddress]]


class TruncatedRange(list[Any]):
    """The rows of a long range, such as ``A:A``. The last one is empty, and stands for all the empty rows after it."""


class ErrorText(str):
    """An error value, such as ``#REF!``."""


class DefinedName(NamedTuple):
    spelling: str
    formula: str


class NamedTable:
    """A range that formulas reach by structured references, such as ``Loads[[#This Row],[Force]]``."""

    def __init__(self, table: StoredTable, sheet: str) -> None:
        from openpyxl.utils import range_boundaries

        self.name = table.name
        self.sheet = sheet
        self._headings = table.headings
        self._first_column, top, _, bottom = range_boundaries(table.reference)
        data_start = top + 1 if table.has_header_row else top
        data_stop = bottom if table.has_totals_row else bottom + 1
        self._rows_of_section = {
            "#all": range(top, bottom + 1),
            "#headers": range(top, data_start),
            "#data": range(data_start, data_stop),
            "#totals": range(data_stop, bottom + 1),
        }

    def plain_reference(self, brackets: str, formula_row: int) -> str:
        """The reference, such as ``B2:B9``, that the brackets stand for in a formula in that row."""
        specifiers = [word.strip() for word in _SPECIFIER.findall(brackets) if word.strip()]
        sections = [word.casefold() for word in specifiers if word.startswith("#")] or ["#data"]
        rows: list[int] = []
        for section in sections:
            if section == "#this row" and formula_row in self._rows_of_section["#data"]:
                rows.append(formula_row)
            rows += self._rows_of_section.get(section, ())
        if not rows:
            raise InputError(f"{quoted(self.name + brackets)} has no cells for this formula. Name them, as in B2:B9.")
        positions = [self._position_of(word) for word in specifiers if not word.startswith("#")]
        left = column_letters(self._first_column - 1 + min(positions, default=0))
        right = column_letters(self._first_column - 1 + max(positions, default=len(self._headings) - 1))
        return f"{left}{min(rows)}:{right}{max(rows)}"

    def _position_of(self, specifier: str) -> int:
        wanted = re.sub(r"'(.)", r"\1", specifier)
        known = [heading.strip().casefold() for heading in self._headings]
        if wanted.casefold() not in known:
            raise unknown_word_error("column", wanted, self._headings)
        return known.index(wanted.casefold())


class Workbook:
    """All that a workbook stores of its calculation.

    Attributes:
        values: What each cell showed when it was saved. A date is its number.
        formulas: With the ``=``. It is empty for a cell that is filled by a data table or a larger array formula.
        percentages: The cells that are formatted as such.
        names: By the sheet on which the name holds, and the name without case.
    """

    def __init__(self, data: bytes) -> None:
        self.values: dict[CellAddress, float | bool | str] = {}
        self.formulas: dict[CellAddress, str] = {}
        self.array_formulas: set[CellAddress] = set()
        self.percentages: set[CellAddress] = set()
        self.names: dict[tuple[str, str], DefinedName] = {}
        self._tables: dict[str, NamedTable] = {}
        with open_xlsx(data) as file:
            self.sheets = [sheet.title for sheet in file.sheets]
            self._add_names(_ALL_SHEETS, file.defined_names)
            for sheet in file.sheets:
                self._add_cells(sheet)
                self._add_names(sheet.title, sheet.defined_names)
                self._tables |= {table.name.casefold(): NamedTable(table, sheet.title) for table in sheet.tables()}
        self._used_rows: dict[str, list[int]] = {}
        self._last_column: dict[str, int] = {}
        for title in self.sheets:
            used = [cell for cell in (*self.values, *self.formulas) if cell.sheet == title]
            self._used_rows[title] = sorted({cell.row for cell in used})
            self._last_column[title] = max((cell.column for cell in used), default=1)

    def _add_names(self, scope: str, formulas: dict[str, str]) -> None:
        for name, formula in formulas.items():
            self.names[scope, name.casefold()] = DefinedName(name, formula)

    def _add_cells(self, sheet: XlsxSheet) -> None:
        formulas: list[tuple[CellAddress, StoredFormula]] = []
        for cell in sheet.cells(dates=False, expand_shared_formulas=True):
            address = CellAddress(sheet.title, cell.row, cell.column)
            if cell.value is not None:
                self.values[address] = _value_of(cell)
                if cell.style_id and re.search(r'(?<!["\\])%', sheet.number_format(cell)):
                    self.percentages.add(address)
            if cell.formula:
                formulas.append((address, cell.formula))
        # The values come first, since they show which cells an array formula has filled.
        for address, formula in formulas:
            if formula.fills_range:
                self._add_array_formula(address, formula)
            else:
                self.formulas[address] = f"={formula.text}"

    def _add_array_formula(self, address: CellAddress, formula: StoredFormula) -> None:
        from openpyxl.utils import range_boundaries

        self.array_formulas.add(address)
        left, top, right, bottom = range_boundaries(formula.reference)
        if formula.kind == "array" and (left, top) == (right, bottom):
            self.formulas[address] = f"={formula.text}"
            return
        # The formula stands in the first cell only, and the others must not pass for inputs.
        self.formulas[address] = ""
        for cell in self.values:
            if cell.sheet == address.sheet and top <= cell.row <= bottom and left <= cell.column <= right:
                self.formulas[cell] = ""

    def formula_of_name(self, name: str, sheet: str) -> str | None:
        """The formula, without its ``=``, that a defined name stands for on a sheet."""
        scope, name = self._split_off_sheet(name, sheet)
        defined = self.names.get((scope, name.casefold())) or self.names.get((_ALL_SHEETS, name.casefold()))
        return defined.formula if defined else None

    def _split_off_sheet(self, reference: str, default_sheet: str) -> tuple[str, str]:
        """The sheet of a reference, and the rest of it."""
        match = _WITH_SHEET.fullmatch(reference)
        if not match:
            return default_sheet, reference
        name = match["quoted"].replace("''", "'") if match["quoted"] else match["plain"]
        if "[" in name:
            raise InputError(f"{quoted(reference)} is in another file, which cannot be converted. Copy its value here.")
        if ":" in name:
            raise InputError(f"{quoted(reference)} reaches across sheets, which cannot be converted. Name each cell.")
        for sheet in self.sheets:
            if sheet.casefold() == name.casefold():
                return sheet, match["rest"]
        raise unknown_word_error("sheet", name, self.sheets)

    def table_range(self, reference: str, origin: CellAddress) -> CellRange | None:
        """The cells of a reference such as ``Loads[Force]`` in the formula of `origin`; None if it is no such thing."""
        name, bracket, rest = reference.partition("[")
        if table := self._tables.get(name.casefold()):
            return self.cell_range(table.plain_reference(bracket + rest, origin.row), table.sheet)
        if bracket and name and "!" not in reference:
            raise unknown_word_error("table", name, [table.name for table in self._tables.values()])
        return None

    def cell_range(self, reference: str, sheet: str, origin: CellAddress | None = None) -> CellRange | None:
        """The cells of a reference such as ``Input!$B$4:$B$5``; None if it is no such thing.

        A defined name's reference is stored as seen from A1, and moves to the `origin` that uses it, unless it has $.
        """
        from openpyxl.utils import column_index_from_string

        sheet, reference = self._split_off_sheet(reference, sheet)
        plain = reference.replace("$", "").upper()
        if not _RANGE.fullmatch(plain):
            return None
        columns = [column_index_from_string(letters) for letters in re.findall("[A-Z]+", plain)]
        rows = [int(digits) for digits in re.findall(r"\d+", plain)]
        if max(columns, default=1) > _SHEET_COLUMNS or max(rows, default=1) > _SHEET_ROWS:
            return None
        if origin:
            columns = _move_relative(columns, re.findall(r"(\$?)[A-Za-z]+", reference), origin.column, _SHEET_COLUMNS)
            rows = _move_relative(rows, re.findall(r"(\$?)\d+", reference), origin.row, _SHEET_ROWS)
        all_columns = range(min(columns, default=1), max(columns, default=self._last_column[sheet]) + 1)
        all_rows = range(min(rows, default=1), max(rows, default=_SHEET_ROWS) + 1)
        kept_rows = all_rows if len(all_rows) * len(all_columns) <= MAX_CELLS else self._truncate(all_rows, sheet)
        if len(kept_rows) * len(all_columns) > _MAX_RANGE_CELLS:
            raise InputError(f"{quoted(reference)} has more than {_MAX_RANGE_CELLS:,} cells, the limit. Narrow it.")
        cells = [[CellAddress(sheet, row, column) for column in all_columns] for row in kept_rows]
        return TruncatedRange(cells) if len(kept_rows) < len(all_rows) else cells

    def _truncate(self, rows: range, sheet: str) -> range:
        """The rows as far as the one after the last that is used."""
        used = self._used_rows[sheet]
        count_before_end = bisect.bisect_left(used, rows.stop)
        last_used = used[count_before_end - 1] if count_before_end else rows.start
        first_empty = max(last_used, rows.start) + 1
        return range(rows.start, min(first_empty + 1, rows.stop))

    def result_cell(self, reference: str) -> CellAddress:
        """The one cell with a formula that a user's address or defined name stands for. It may lack the sheet."""
        text = reference.strip().removeprefix("=")
        cells: list[CellAddress] = []
        for sheet in self.sheets:
            meant = self.cell_range(self.formula_of_name(text, sheet) or text, sheet)
            if meant and len(meant) == len(meant[0]) == 1 and meant[0][0] not in cells:
                cells.append(meant[0][0])
        if not cells:
            example = CellAddress(self.sheets[0], row=5, column=2)
            raise InputError(f"{quoted(reference)} is not one cell. Write it like {example}.")
        with_formula = [cell for cell in cells if cell in self.formulas]
        if not with_formula:
            raise InputError("this cell has no formula. Choose the one with the result.", (reference[:60],))
        if len(with_formula) > 1:
            cause = f"several sheets have a formula there. Write it like {with_formula[0]}."
            raise InputError(cause, (reference[:60],))
        return with_formula[0]


def _value_of(cell: StoredCell) -> float | bool | str:
    if isinstance(cell.value, bool):
        return cell.value
    if isinstance(cell.value, int | float):
        return float(cell.value)
    return ErrorText(cell.value) if cell.is_error else str(cell.value)


def _move_relative(numbers: list[int], dollar_signs: list[str], origin: int, size: int) -> list[int]:
    """Rows or columns as seen from `origin` and not from 1. They wrap around the edge of the sheet."""
    return [
        number if is_absolute else (number + origin - 2) % size + 1
        for number, is_absolute in zip(numbers, dollar_signs, strict=True)
    ]
