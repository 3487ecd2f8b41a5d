"""Variables and constants from a table, one a row, as a spreadsheet or a paper has them.

`_VariableTableReader` goes through the rows. `variable_entry` makes each one an entry of a study file.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from evrel_core.base import InputError, Notice, listed, located, quoted, split_interval, unknown_word_error
from evrel_core.drafts import LABEL_KEYS
from evrel_core.files.cells import (
    RECALCULATE,
    SURPLUS_CELLS,
    Cell,
    DecimalConvention,
    HeadedColumn,
    SheetRow,
    UncalculatedFormula,
    cell_at,
    check_width,
    is_error,
    looks_numeric,
    text_of,
)
from evrel_core.files.decoding import decode, encoding_warnings
from evrel_core.files.delimited_text import SPACE, WIDE_SPACE
from evrel_core.files.grouped_names import may_list_several, read_names
from evrel_core.files.heading_roles import plain_words
from evrel_core.files.names import as_unit, split_unit, warn_of_similar_names, without_markup
from evrel_core.files.variable_entry import VariableEntryReader, as_printed, listed_parameters
from evrel_core.files.variable_headings import (
    BLANK,
    PARAMETER_ROLES,
    VariableHeadings,
    find_headings,
    kind_named,
    read_qualifier,
    split_variable_table,
)
from evrel_core.files.xlsx_reading import is_workbook
from evrel_core.files.xlsx_tables import SeveralSheetsError, SheetTable, read_sheet_tables
from evrel_core.formula import check_name, is_name
from evrel_core.study import MAX_CONSTANTS, MAX_VARIABLES, Table

_ROW_NUMBER_HEADING = re.compile(r"|#|n[or°]\.?|id|i", re.IGNORECASE)
_TOTAL = "(sub ?|grand )?totals?|sum|summe|gesamt|insgesamt|somme|suma|totale"
_SUMMARY_ROW = re.compile(f"{_TOTAL}|mean|average")
_TOTAL_OF_SOMETHING = re.compile(f"({_TOTAL})( .*)?|.* ({_TOTAL})")
_LACKS_A_CELL = re.compile("not define|no numbers are given|but no distribution|a lower and an upper end|has one value")


class VariableTable(NamedTuple):
    """The variables and constants as a study file has them, and what was guessed or left unread."""

    variables: dict[str, Table]
    constants: dict[str, Any]
    warnings: list[Notice]


def parse_variables(data: bytes, *, sheet: str | None = None) -> VariableTable | None:
    """Read a CSV, TSV or xlsx file, or pasted text. None if it has no such table."""
    if is_workbook(data):
        return _read_workbook(read_sheet_tables(data), sheet)
    rows, delimiter = split_variable_table(decode(data))
    if not find_headings(rows).roles:
        return None
    return _VariableTableReader(rows, delimiter).read(encoding_warnings(data))


def _read_workbook(sheets: dict[str, SheetTable], wanted: str | None) -> VariableTable | None:
    if wanted is not None and wanted not in sheets:
        raise unknown_word_error("sheet", wanted, sheets)
    names = [name for name, sheet in sheets.items() if wanted in (None, name) and find_headings(sheet.rows).roles]
    names = [name for name in names if not sheets[name].hidden] or names
    if not names:
        return None
    if len(names) > 1:
        raise SeveralSheetsError(names)
    (name,) = names
    with located(f"sheet {quoted(name)}"):
        return _VariableTableReader(sheets[name].rows, "").read(list(_warn_of_suspect_rows(sheets[name])))


def _warn_of_suspect_rows(sheet: SheetTable) -> Iterator[Notice]:
    def show(numbers: set[int]) -> str:
        return listed(map(str, sorted(numbers)))

    if hidden := {row.number for row in sheet.rows if sheet.hidden or row.number in sheet.hidden_rows}:
        yield Notice("hidden-rows", f"Hidden rows were read too: {show(hidden)}.")
    if struck_out := {row for row, _ in sheet.struck_out}:
        yield Notice("struck-out", f"Rows with struck-out cells were read too: {show(struck_out)}.")
    if stale := {row for row, _ in sheet.possibly_stale}:
        message = f"The values stored for formulas may be out of date in the rows: {show(stale)}."
        yield Notice("formulas-unchecked", f"{RECALCULATE} {message}")


class _VariableTableReader:
    """Reads rows that are known to have headings. `delimiter` is empty for the sheet of a workbook."""

    def __init__(self, rows: list[SheetRow], delimiter: str) -> None:
        check_width(rows)
        headings = find_headings(rows)
        index = headings.row_index
        self._commas = delimiter == ","
        self._spaces = delimiter in (SPACE, WIDE_SPACE)
        self._headings = headings.cells
        self._heading_rows = [row.cells for row in rows[index : index + headings.height]]
        self._body = rows[index + headings.height :]
        if len(self._body) > MAX_CONSTANTS:
            raise InputError(f"the table has more than {MAX_CONSTANTS:,} rows, the limit. Remove some.")
        if self._spaces:
            _check_heading_rows_align(rows, headings)
        with located(f"row {rows[index].number}"):
            self._columns = self._find_columns(headings.roles)
            qualifiers = {
                role: read_qualifier(role, str(column.heading))
                for role, column in self._columns.items()
                if role in PARAMETER_ROLES
            }
        self._convention = DecimalConvention(self._numbers_as_text(), semicolons=delimiter == ";")
        self._entry_reader = VariableEntryReader(self._columns, qualifiers, self._convention)
        self._skipped_rows: list[str] = []
        self._renamings: list[str] = []
        self._row_warnings: list[Notice] = []
        self._groups: list[str] = []

    def _find_columns(self, roles: dict[str, list[int]]) -> dict[str, HeadedColumn]:
        # Of "Variable" and "Symbol", the one with the shorter entries has the names, and the other describes them.
        roles["name"].sort(key=self._length_of_column)
        if len(roles["name"]) > 1:
            roles.setdefault("description", [roles["name"][1]])
        for role, positions in roles.items():
            if role in PARAMETER_ROLES and len(positions) > 1:
                rivals = listed(quoted(self._headings[position]) for position in positions)
                raise InputError(f"{rivals} may each be the {role}. Remove or rename all but one.")
        return {role: HeadedColumn(first, self._headings[first]) for role, (first, *_) in roles.items()}

    def _length_of_column(self, position: int) -> int:
        """The number of its characters. An empty cell counts as long, since every row needs a name."""
        return sum(len(text_of(row.cells[position])) or 99 for row in self._body if position < len(row.cells))

    def _filled_cells(self, row: SheetRow) -> dict[str, Cell]:
        """By role. A variable may be called ``NA``."""
        filled = {}
        for role, column in self._columns.items():
            if column.position < len(row.cells):
                text = text_of(row.cells[column.position])
                if not BLANK.fullmatch(text) or (role == "name" and is_name(text)):
                    filled[role] = row.cells[column.position]
        return filled

    def _numbers_as_text(self) -> Iterator[str]:
        for row in self._body:
            cells = self._filled_cells(row)
            texts = [cell for role, cell in cells.items() if role in PARAMETER_ROLES and isinstance(cell, str)]
            distribution, listing_role = listed_parameters(cells)
            if listing_role:
                texts = [text for text in texts if text != cells[listing_role]]
                texts += [re.sub(r"^[^-\d.]*", "", item) for item in distribution.items]
            for text in texts:
                numbers, _ = split_unit(as_printed(text))
                yield from split_interval(numbers) or [numbers]

    def read(self, file_warnings: list[Notice]) -> VariableTable:
        entries: dict[str, Table] = {}
        for row in self._body:
            cells = self._filled_cells(row)
            if row.cells in self._heading_rows or cells.get("name") == self._columns["name"].heading:
                continue  # The headings are repeated.
            if summary := self._summary_label(row, cells):
                message = (
                    f"Row {row.number}, {quoted(summary)}, was taken to be a total of the other rows, and was not read."
                )
                self._row_warnings.append(Notice("left-unread", f"{message} If it is a constant, rename it."))
            elif cells.keys() & {*PARAMETER_ROLES, "data", "kind"}:
                with located(f"row {row.number}"):
                    self._check_cells(row, cells)
                    self._add_row(entries, row, cells)
            elif len(cells) > 1:  # A single cell is taken for a subheading, and needs no warning.
                self._skipped_rows.append(str(row.number))
        if not entries:
            raise InputError("there are headings but no variables below them. Enter at least one.")
        variables = {name: entry for name, entry in entries.items() if "kind" in entry}
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"there are more than {MAX_VARIABLES} variables, the limit. Remove some.")
        # A constant without labels is a bare number.
        constants = {
            name: entry if len(entry) > 1 else entry["value"] for name, entry in entries.items() if "kind" not in entry
        }
        warnings = [*file_warnings, *self._warnings(), *warn_of_similar_names(entries, [])]
        return VariableTable(variables, constants, warnings)

    def _summary_label(self, row: SheetRow, cells: dict[str, Cell]) -> str:
        """The word by which a row without a distribution says that it is a total or an average; or nothing."""
        if ("name" in cells and "kind" in cells) or not any(re.search(r"\d", text_of(cell)) for cell in row.cells):
            return ""
        labels = map(text_of, [cells["name"]] if "name" in cells else row.cells)
        for label in labels:
            words = plain_words(without_markup(label[:100]))
            # Among rows that name their distributions, "Total load" with none is a total too.
            is_unlike_others = "kind" in self._columns and _TOTAL_OF_SOMETHING.fullmatch(words)
            if _SUMMARY_ROW.fullmatch(words) or label in ("Σ", "∑") or is_unlike_others:
                return label
        return ""

    def _check_cells(self, row: SheetRow, cells: dict[str, Cell]) -> None:
        if self._commas and any(cell != "" for cell in row.cells[len(self._headings) :]):
            raise InputError(f"{SURPLUS_CELLS} Put quotes around a cell that has a comma in it.")
        if self._spaces:
            self._check_no_cell_is_skipped(row, cells)
        for role, cell in cells.items():
            if isinstance(cell, UncalculatedFormula):
                raise cell.refusal()
            if is_error(cell) and role not in LABEL_KEYS:
                cause = f"{quoted(cell)} is the error value of a formula. Correct the formula."
                raise InputError(cause, (str(self._columns[role]),))

    def _check_no_cell_is_skipped(self, row: SheetRow, cells: dict[str, Cell]) -> None:
        """Between spaces an empty cell leaves no trace, and the numbers after it would move to the wrong headings."""
        numeric = [column.position for role, column in self._columns.items() if role in PARAMETER_ROLES]
        count = sum(looks_numeric(cell_at(row.cells, position)) for position in numeric)
        has_one_number = kind_named(text_of(cells.get("kind", "constant"))) in ("constant", "exponential")
        may_have_moved = count < len(numeric) and not (has_one_number and count == 1)
        if len(row.cells) < len(self._headings) and count and may_have_moved:
            raise InputError(
                "the cells are separated only by spaces, so it is not clear which cell is empty. Put a - in the "
                "empty cell."
            )

    def _add_row(self, entries: dict[str, Table], row: SheetRow, cells: dict[str, Cell]) -> None:
        try:
            self._add_entry(entries, cells)
        except InputError as error:
            words = [text_of(cell) for role, cell in cells.items() if role in PARAMETER_ROLES]
            if row is self._body[0] and len(words) > 1 and not re.search(r"\d", "".join(words)):
                raise InputError(
                    "this row has words in place of numbers. If it is a second row of headings, remove it."
                ) from error
            raise

    def _add_entry(self, entries: dict[str, Table], cells: dict[str, Cell]) -> None:
        label = text_of(cells.get("name", ""))
        names, unit, description = read_names(label, has_unit="unit" in cells)
        if not names:
            raise InputError("this row has no name. Enter one.")
        if description:
            cells.setdefault("description", description)
        with located(listed(names, limit=3)):
            if len(names) > 1:
                self._check_group_shares_numbers(cells)
            entry = self._read_entry(cells, unit)
        for name in names:
            check_name(name)
            if name in entries:
                raise InputError(f"{name} is listed twice. Remove one row, or rename it.")
            entries[name] = dict(entry)
        if len(entries) > MAX_CONSTANTS:
            raise InputError(f"the table has more than {MAX_CONSTANTS:,} names, the limit. Remove some.")
        self._note_how_label_was_read(label, names, entry)

    def _check_group_shares_numbers(self, cells: dict[str, Cell]) -> None:
        """Beside ``b, h``, the cell ``300, 500`` has a number for each, and is no range or fraction."""
        _, listing_role = listed_parameters(cells)
        for role in cells.keys() & PARAMETER_ROLES:
            numbers, _ = split_unit(text_of(cells[role]))
            if re.match(r"[^(\[]*(, |;|/)", numbers) and role != listing_role:
                cause = f"{quoted(cells[role])} may hold a number for each variable. Give each variable its own row."
                raise InputError(cause, (str(self._columns[role]),))

    def _read_entry(self, cells: dict[str, Cell], unit: str) -> Table:
        empty = [
            quoted(column.heading)
            for role, column in self._columns.items()
            if role in (*PARAMETER_ROLES, "kind") and role not in cells
        ]
        try:
            return self._entry_reader.read(cells, unit)
        except InputError as error:
            if empty and _LACKS_A_CELL.search(error.cause):
                error.cause = f"there is nothing under {listed(empty, 'or')}, and {error.cause}"
            # What it lacks may stand under a heading that was not understood.
            if unread := self._unread_columns():
                error.cause += f" {unread}"
            raise

    def _note_how_label_was_read(self, label: str, names: list[str], entry: Table) -> None:
        name = names[0]
        if len(names) > 1:
            if "kind" in entry:
                self._groups.append(listed(names) if len(names) < 5 else f"{name}, …, {names[-1]}")
        elif name not in label:
            if may_list_several(label):
                message = f"{quoted(label)} was read as one name, {name}. If it lists several, give each its own row."
                self._row_warnings.append(Notice("names-changed", message))
            else:
                self._renamings.append(f"{quoted(label)} is now {name}")
        if _TOTAL_OF_SOMETHING.fullmatch(plain_words(name)):
            message = (
                f"{name} was read as a separate value, and will not change with the other rows. If it is their sum, "
                "remove it."
            )
            self._row_warnings.append(Notice("total-read", message))

    def _unread_columns(self) -> str:
        """A sentence that names them; or nothing."""
        used = {column.position for column in self._columns.values()}
        unused = [
            quoted(heading)
            for position, heading in enumerate(self._headings)
            if position not in used and not _ROW_NUMBER_HEADING.fullmatch(text_of(heading))
        ]
        return f"These columns were not read: {listed(unused)}." if unused else ""

    def _warnings(self) -> Iterator[Notice]:
        if unread := self._unread_columns():
            yield Notice("left-unread", unread)
        if self._skipped_rows:
            yield Notice("left-unread", f"These rows have no numbers, and were not read: {listed(self._skipped_rows)}.")
        if self._renamings:
            yield Notice(
                "names-changed", f"Names were changed so that a formula can use them: {listed(self._renamings)}."
            )
        if self._groups:
            message = (
                f"Rows with several names were split into independent variables: {'; '.join(self._groups[:8])}"
                f"{'; and others' if len(self._groups) > 8 else ''}. If they always take the same value, keep only one."
            )
            yield Notice("names-grouped", message)
        yield from self._row_warnings
        yield from self._convention.warnings


def _check_heading_rows_align(rows: list[SheetRow], headings: VariableHeadings) -> None:
    """Between spaces, a short row of units or of further headings does not show which columns it belongs to."""
    first, *further = rows[headings.row_index : headings.row_index + headings.height + 1]
    for count, row in enumerate(further, 1):
        words = " ".join(map(text_of, row.cells)).replace(")(", ") (").replace("][", "] [").split()
        is_heading = count < headings.height or all(as_unit(word) is not None for word in words)
        if is_heading and len(row.cells) != len(first.cells):
            cause = (
                "the cells are separated only by spaces, so it is not clear which columns this row of headings or "
                "units belongs to. Put a - in each empty cell, or put semicolons between the cells."
            )
            raise InputError(cause, (f"row {row.number}",))
