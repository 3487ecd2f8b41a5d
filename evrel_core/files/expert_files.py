"""Experts' intervals, quantiles or chips, from the files in which people keep them.

This tells the kind of file, and chooses the delimiter of a text or the sheet of a workbook. A table then passes through
`expert_headings`, `expert_layout` and `expert_table`, in that order.
"""

import contextlib
import functools
import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from evrel_core.base import (
    InputError,
    Notice,
    closest_spelling,
    is_data_frame,
    listed,
    located,
    quoted,
    unknown_word_error,
)
from evrel_core.files.cells import MAX_TITLE_ROWS, RECALCULATE, SheetRow, column_letters
from evrel_core.files.dakota import is_deck, read_deck
from evrel_core.files.data_frames import read_data_frame
from evrel_core.files.decoding import USUAL_CODE_PAGE, decode, encoding_of, encoding_warnings
from evrel_core.files.delimited_text import DELIMITERS, declared_delimiter, split_rows
from evrel_core.files.excalibur import is_excalibur, read_excalibur
from evrel_core.files.expert_headings import INCOMPLETE, NO_HEADINGS, NO_MASSES, OTHER_FORM, USUAL_FORM, best_heading
from evrel_core.files.expert_layout import ExpertTableLayout
from evrel_core.files.expert_table import ExpertTable, ExpertTableReader
from evrel_core.files.heading_roles import plain_words
from evrel_core.files.joined_tables import (
    PathLike,
    join_tables,
    read_files,
    read_questionnaire,
    with_questionnaire,
    within_limits,
)
from evrel_core.files.names import warn_of_similar_names
from evrel_core.files.variable_headings import (
    find_headings,
    has_column_of_experts,
    is_plainly_of_variables,
    split_variable_table,
    variable_roles,
)
from evrel_core.files.xlsx_reading import is_workbook
from evrel_core.files.xlsx_tables import SeveralSheetsError, SheetTable, read_sheet_tables

if TYPE_CHECKING:
    import pandas as pd

# In a workbook that EvRel wrote, the sheet with the experts' intervals.
EXPERTS_SHEET = "Experts"

_HEAD_LENGTH = 100_000  # So many characters of a text are searched for headings.


def load_table(path: "PathLike | Sequence[PathLike] | pd.DataFrame", *, sheet: str | None = None) -> ExpertTable:
    """Read a CSV, TSV or xlsx table of experts, an Excalibur ``.dtt`` with its ``.rls``, or a Dakota input deck.

    Args:
        path: The file; a list of files or a folder, whose experts are joined; or a pandas DataFrame, with any headings
            that a file may have.
        sheet: The sheet that holds the table, where a workbook has several.

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"Variable": "S", "Expert": ["A", "B"], "From": [2, 4], "To": [7, 9], "BPA": 1})
    >>> load_table(frame).variables
    {'S': <Combined: 2 experts, from 2 to 9, rule average>}
    """
    if is_data_frame(path):
        if sheet is not None:
            raise InputError("only an xlsx workbook has sheets. Leave the sheet out.")
        return _finished(read_data_frame(path))
    paths = [path] if isinstance(path, str | os.PathLike) else path
    if not isinstance(paths, Sequence | Iterator):
        raise InputError("this is neither the path of a file nor a DataFrame. Give one of those.", ("path",))
    if not isinstance(sheet, str | None):
        raise InputError(f"{quoted(sheet)} is not the name of a sheet. Put the name in quotes.", ("sheet",))
    paths = list(paths)
    return parse_tables(read_files([*paths, *_realisations_beside(paths)]), sheet=sheet)


def _realisations_beside(paths: list[PathLike]) -> list[Path]:
    """The ``.rls`` that goes with a single ``.dtt``."""
    path = Path(paths[0]) if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) else Path()
    if path.suffix.lower() != ".dtt":
        return []
    return [beside for beside in map(path.with_suffix, (".rls", ".RLS", ".Rls")) if beside.is_file()][:1]


def parse_table(data: bytes, *, sheet: str | None = None, realisations: bytes = b"") -> ExpertTable:
    """Read the contents of such a file. `realisations` has those of the ``.rls``."""
    return _finished(_read_contents(data, sheet, realisations))


def parse_tables(files: Sequence[tuple[str, bytes]], *, sheet: str | None = None) -> ExpertTable:
    """Read files, given by name and contents, as one table. Of two with the same name, the later counts.

    An ``.rls`` or ELICIPY's questionnaire among them gives the true values.
    """
    realisations = next((data for name, data in reversed(files) if name.lower().endswith(".rls")), b"")
    tables: dict[str, ExpertTable] = {}
    questionnaires = []
    for name, data in dict(files).items():
        with located(name):
            if questionnaire := read_questionnaire(data):
                questionnaires.append(questionnaire)
            elif not name.lower().endswith(".rls"):
                tables[name] = _read_contents(data, sheet, realisations)
    if not tables:
        partner = "the experts' answers" if questionnaires else "the .dtt file"
        raise InputError(f"this has only true values. Add {partner} to go with it.", (files[-1][0],))
    table = functools.reduce(with_questionnaire, questionnaires, join_tables(tables))
    with located(next(iter(tables)) if len(tables) == 1 else ""):
        return _finished(table)


def _read_contents(data: bytes, sheet: str | None, realisations: bytes) -> ExpertTable:
    if is_workbook(data):
        return _read_workbook(read_sheet_tables(data), sheet)
    if sheet is not None:
        raise InputError("only an xlsx workbook has sheets. Leave the sheet out.")
    return read_excalibur(data, realisations) if is_excalibur(data) else _read_text(data)


def _finished(table: ExpertTable) -> ExpertTable:
    """Do what depends on all the experts, whichever files they come from."""
    table = within_limits(table)
    experts = (expert.name for variable in table.variables.values() for expert in variable.experts)
    return replace(table, warnings=(*table.warnings, *warn_of_similar_names(table.variables, experts)))


def has_experts(data: bytes, *, sheet: str | None = None) -> bool:
    """Whether a file is Dakota's or Excalibur's, or has the headings of a table of experts and not of variables."""
    if is_workbook(data):
        tables = [table.rows for name, table in read_sheet_tables(data).items() if sheet in (None, name)]
        return any(_has_expert_headings(rows, rows) for rows in tables if rows)
    if is_excalibur(data):
        return True
    text = decode(data)
    if is_deck(text):
        return True
    # Split at a wrong delimiter, a table of variables may look like one of experts. So it is split its own way.
    as_variables = _rows_as_variables(text)
    for delimiter in filter(None, (declared_delimiter(text), *DELIMITERS)):
        with contextlib.suppress(InputError):
            rows = _top_rows(text, delimiter)
            if rows and _has_expert_headings(rows, as_variables):
                return True
    return False


def _has_expert_headings(rows: list[SheetRow], as_variables: list[SheetRow]) -> bool:
    """Faulty headings count too if they are plainly meant for experts, so that the right reader names the fault."""
    penalty, index = best_heading(rows)
    headings = rows[index].cells
    distribution_roles = variable_roles(headings).keys() & {"kind", "mean", "std", "cov"}
    if penalty == USUAL_FORM:
        return not {"kind", "mean"} <= distribution_roles
    if distribution_roles or penalty >= NO_HEADINGS or is_plainly_of_variables(as_variables):
        return False
    above = find_headings([row for row in as_variables if row.number < rows[index].number])
    if above.roles and not has_column_of_experts([*above.cells, *headings]) and "name" not in variable_roles(headings):
        return False  # This is a row of constants, such as "P1; 3", whose cells pass for the levels of quantiles.
    if penalty == OTHER_FORM or has_column_of_experts(headings):
        return True
    has_masses = any(closest_spelling(plain_words(cell), ["mass", "bpa", "probability"], 0.8) for cell in headings)
    return penalty == INCOMPLETE and has_masses


def _rows_as_variables(text: str) -> list[SheetRow]:
    try:
        return split_variable_table(text[:_HEAD_LENGTH])[0]
    except InputError:
        return []


def _refuse_variables(rows: list[SheetRow]) -> None:
    """Some rows of such a table could pass for quantiles or intervals."""
    if is_plainly_of_variables(rows) and {"kind", "mean"} <= find_headings(rows).roles.keys():
        raise InputError(
            "this is a table of variables with their distributions, not of experts' intervals. "
            'Open it on the Start page, or with "evrel convert".'
        )


# Text.


def _read_text(data: bytes) -> ExpertTable:
    text = decode(data)
    warnings = encoding_warnings(data)
    if is_deck(text):
        variables, deck_warnings = read_deck(text)
        return ExpertTable(variables, (*warnings, *deck_warnings), ("Read as a Dakota input deck.",))
    delimiter = declared_delimiter(text) or _best_delimiter(text)
    if _penalty_with(text, delimiter) != USUAL_FORM:
        _refuse_variables(_rows_as_variables(text))
    table = ExpertTableReader(list(split_rows(text, delimiter)), delimiter).read()
    notes = ["The file was read as Windows-1252 text."] if encoding_of(data) == USUAL_CODE_PAGE else []
    return replace(table, warnings=(*warnings, *table.warnings), notes=(*notes, *table.notes))


def _best_delimiter(text: str) -> str:
    """The delimiter that gives the best headings."""
    head = text[:_HEAD_LENGTH]
    present = [delimiter for delimiter in DELIMITERS if delimiter in head]
    return min(present, key=lambda delimiter: _penalty_with(text, delimiter), default=DELIMITERS[0])


def _top_rows(text: str, delimiter: str) -> list[SheetRow]:
    return list(itertools.islice(split_rows(text[:_HEAD_LENGTH], delimiter), MAX_TITLE_ROWS))


def _penalty_with(text: str, delimiter: str) -> float:
    try:
        return best_heading(_top_rows(text, delimiter)).penalty
    except InputError:
        # It may well be the right delimiter, and then the user should hear of this fault.
        return INCOMPLETE


# Workbooks.


def _read_workbook(sheets: dict[str, SheetTable], wanted: str | None) -> ExpertTable:
    if wanted is not None and wanted not in sheets:
        raise unknown_word_error("sheet", wanted, sheets)
    penalties = {name: best_heading(sheet.rows).penalty for name, sheet in sheets.items() if sheet.rows}
    name = wanted or _choose_sheet(sheets, penalties)
    sheet = sheets.get(name, SheetTable())
    with located(f"sheet {quoted(name)}" if name else ""):
        if penalties.get(name) != USUAL_FORM:
            _refuse_variables(sheet.rows)
        reader = ExpertTableReader(sheet.rows, "")
        cell_warnings = list(_warn_of_suspect_cells(name, sheet, reader.layout))
        try:
            table = reader.read()
        except InputError as error:
            # The fault may lie in a row that the user cannot see.
            error.cause = " ".join([error.cause, *(notice.message for notice in cell_warnings)])
            raise
    sheet_warnings = [] if wanted else _warn_of_unread_sheets(name, sheets, penalties)
    return replace(table, warnings=(*sheet_warnings, *cell_warnings, *table.warnings))


def _best_sheets(penalties: dict[str, float]) -> list[str]:
    """The sheets whose headings can be read, and are as good as any."""
    least = min([*penalties.values(), NO_MASSES])
    return [name for name, penalty in penalties.items() if penalty <= least]


def _choose_sheet(sheets: dict[str, SheetTable], penalties: dict[str, float]) -> str:
    """The name of the sheet to read. It is empty if no sheet is fit even for a message about its headings."""
    visible = {name: penalty for name, penalty in penalties.items() if not sheets[name].hidden}
    # A hidden table is often an old one, so it must not stand in for a visible one with a faulty heading.
    has_visible_headings = any(penalty < NO_HEADINGS for penalty in visible.values())
    candidates = visible if has_visible_headings or not _best_sheets(penalties) else penalties
    best = _best_sheets(candidates)
    if EXPERTS_SHEET in best:
        return EXPERTS_SHEET
    if len(best) > 1:
        raise SeveralSheetsError(best)
    return min(candidates, key=candidates.__getitem__, default="")


def _warn_of_unread_sheets(chosen: str, sheets: dict[str, SheetTable], penalties: dict[str, float]) -> list[Notice]:
    best = _best_sheets(penalties)
    unread = []
    for name, penalty in penalties.items():
        # In a report's workbook, the combined table only follows from the experts'.
        is_derived = chosen == EXPERTS_SHEET and name == "Combined"
        if name != chosen and (name in best or (penalty == OTHER_FORM and not is_derived)):
            unread.append(f"{quoted(name)} (hidden)" if sheets[name].hidden else quoted(name))
    if not unread:
        return []
    return [Notice("left-unread", f"Only the sheet {quoted(chosen)} was read, not {listed(unread)}.")]


def _warn_of_suspect_cells(name: str, sheet: SheetTable, layout: ExpertTableLayout) -> Iterator[Notice]:
    """Warn of cells that went into the table although they are hidden, struck out, or perhaps out of date."""
    rows = {*layout.naming_rows, *(entry.row_number for entry in layout.entries)}
    cells = {(entry.row_number, entry.column(role).position) for entry in layout.entries for role in entry.cells}
    where = f"the sheet {quoted(name)}"
    advice = "Delete any that should not count."
    if sheet.hidden:
        yield Notice("hidden-rows", f"The sheet {quoted(name)} is hidden, and was read. Unhide it to check it.")
    if hidden_rows := rows & sheet.hidden_rows:
        shown = _show_row_numbers(hidden_rows)
        yield Notice("hidden-rows", f"Hidden or filtered rows of {where} were read: {shown}. {advice}")
    if hidden_columns := {column for _, column in cells} & sheet.hidden_columns:
        shown = listed(map(column_letters, sorted(hidden_columns)))
        yield Notice("hidden-rows", f"Hidden columns of {where} were read: {shown}. Unhide them to check them.")
    if struck_rows := {row for row, column in sheet.struck_out if (row, column) in cells or row in layout.naming_rows}:
        shown = _show_row_numbers(struck_rows)
        yield Notice("struck-out", f"Rows of {where} with struck-out cells were read: {shown}. {advice}")
    if stale_cells := cells & sheet.possibly_stale:
        shown = listed((f"{column_letters(column)}{row}" for row, column in sorted(stale_cells)), limit=6)
        message = f"The values stored for formulas of {where} may be out of date, but were read: {shown}."
        yield Notice("formulas-unchecked", f"{message} {RECALCULATE}")


def _show_row_numbers(numbers: Iterable[int]) -> str:
    """Such as ``2, 5 to 9 and 12``."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    words: list[str] = []
    for run in runs:
        words += map(str, run) if len(run) < 3 else [f"{run[0]} to {run[-1]}"]
    return listed(words, limit=30)
