"""Experts' intervals, quantiles or chips, from the files in which people keep them."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evrel_core.base import InputError, Notice, listed, located, quoted, unknown
from evrel_core.files import csv_sheets, xlsx_reading
from evrel_core.files.csv_sheets import DELIMITERS, Row, declared_delimiter
from evrel_core.files.dakota import read_deck
from evrel_core.files.dakota_keywords import is_deck
from evrel_core.files.decoding import decode, encoding_of, guessed_encoding, read_bytes
from evrel_core.files.excalibur import is_excalibur, read_panel
from evrel_core.files.hidden_cells import warn_unseen
from evrel_core.files.row_reader import ExpertTable, RowReader
from evrel_core.files.similar_names import warn_alike
from evrel_core.files.table_headings import plain_words
from evrel_core.files.table_layout import NO_MASSES, OTHER_FORM, TITLE_ROWS, best_heading
from evrel_core.files.variable_headings import roles_in

OWN_SHEET = "Experts"


class SeveralSheetsError(InputError):
    """A workbook with a table on each of `sheets`."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"the sheets {listed(map(quoted, names))} each hold a table. Choose one, as with --sheet.")
        self.sheets = names


def load_table(path: str | os.PathLike[str], *, sheet: str | None = None) -> ExpertTable:
    """Read a CSV, TSV or xlsx table of experts, an Excalibur ``.dtt`` with its ``.rls``, or a Dakota input deck."""
    with located(Path(path).name):
        data = read_bytes(path)
        beside = (Path(path).with_suffix(suffix) for suffix in (".rls", ".RLS", ".Rls"))
        realisations = next(filter(Path.is_file, beside), None) if Path(path).suffix.lower() == ".dtt" else None
        return parse_table(data, sheet=sheet, realisations=read_bytes(realisations) if realisations else b"")


def parse_table(data: bytes, *, sheet: str | None = None, realisations: bytes = b"") -> ExpertTable:
    """Read the contents of such a file. `realisations` has those of the ``.rls``."""
    if xlsx_reading.is_workbook(data):
        table = _from_workbook(xlsx_reading.read_sheets(data), sheet)
    elif sheet is not None:
        raise InputError("only an xlsx workbook has sheets. Leave the sheet out.")
    elif is_excalibur(data):
        table = read_panel(data, realisations)
    else:
        table = _from_text(data)
    experts = (expert.name for variable in table.variables.values() for expert in variable.experts)
    return replace(table, warnings=(*table.warnings, *warn_alike(table.variables, experts)))


def has_experts(data: bytes, *, sheet: str | None = None) -> bool:
    """Whether a file is Dakota's or Excalibur's, or has the headings of a table of experts and not of variables."""
    if xlsx_reading.is_workbook(data):
        tables = [own.rows for name, own in xlsx_reading.read_sheets(data).items() if sheet in (None, name)]
    elif is_excalibur(data) or is_deck(text := decode(data)):
        return True
    else:
        head, tables = text[:100_000], []
        for mark in (mark for mark in (declared_delimiter(text), *DELIMITERS) if mark and _lacking(head, mark) < 1):
            tables.append(list(itertools.islice(csv_sheets.text_rows(head, mark), TITLE_ROWS)))
    return any(map(_is_of_experts, filter(None, tables)))


def _is_of_experts(rows: list[Row]) -> bool:
    distance, at = best_heading(rows)
    of_laws = roles_in(rows[at].cells).keys() & {"kind", "mean", "std", "cov"}
    if not distance:
        return not {"kind", "mean"} <= of_laws
    names_experts = any(plain_words(cell).startswith("expert") for cell in rows[at].cells)
    return not of_laws and (distance == OTHER_FORM or (distance == NO_MASSES and names_experts))


def _from_text(data: bytes) -> ExpertTable:
    text, warnings = decode(data), guessed_encoding(data)
    if is_deck(text):
        variables, unread = read_deck(text)
        return ExpertTable(variables, (*warnings, *unread), ("Read as a Dakota input deck.",))
    declared, head = declared_delimiter(text), text[:100_000]
    delimiter = declared or min(DELIMITERS, key=lambda mark: _lacking(head, mark) if mark in head else 4)
    table = RowReader(list(csv_sheets.text_rows(text, delimiter)), delimiter).table()
    notes = ["The file was read as Windows-1252 text."] * (encoding_of(data) == "cp1252")
    return replace(table, warnings=(*warnings, *table.warnings), notes=(*notes, *table.notes))


def _lacking(text: str, delimiter: str) -> float:
    try:
        return best_heading(list(itertools.islice(csv_sheets.text_rows(text, delimiter), TITLE_ROWS)))[0]
    except InputError:
        return 1


def _from_workbook(found: dict[str, xlsx_reading.Sheet], wanted: str | None) -> ExpertTable:
    if wanted is not None and wanted not in found:
        raise unknown("sheet", wanted, found)
    lacks = {name: best_heading(sheet.rows)[0] for name, sheet in found.items() if sheet.rows}
    tables = [name for name, count in lacks.items() if count <= min(*lacks.values(), NO_MASSES)]
    # A hidden table is often an old one, so it must not stand in for a visible one with a faulty heading.
    shown = {name: count for name, count in lacks.items() if not found[name].hidden}
    choices = shown if min(shown.values(), default=3) < 3 or not tables else lacks
    offered = [name for name, count in choices.items() if count <= min(*choices.values(), NO_MASSES)]
    if wanted is None and len(offered) > 1 and OWN_SHEET not in offered:
        raise SeveralSheetsError(offered)
    name = wanted or (OWN_SHEET if OWN_SHEET in offered else min(choices, key=choices.__getitem__, default=""))
    sheet = found.get(name, xlsx_reading.Sheet())
    with located(f"sheet {quoted(name)}" if name else ""):
        reader = RowReader(sheet.rows, "")
        unseen = list(warn_unseen(name, sheet, reader.layout))
        try:
            table = reader.table()
        except InputError as error:
            # The fault may lie in a row that the user cannot see.
            error.cause = " ".join([error.cause, *(notice.message for notice in unseen)])
            raise
    # In a report's workbook, the other sheets only follow from the experts'.
    derived = {"Combined"} if name == OWN_SHEET else set()
    tables = [
        other for other, count in lacks.items() if other in tables or (count == OTHER_FORM and other not in derived)
    ]
    others = [quoted(other) + " (hidden)" * found[other].hidden for other in tables if other != name and not wanted]
    unread = [Notice("left-unread", f"Only the sheet {quoted(name)} was read, not {listed(others)}.")] * bool(others)
    return replace(table, warnings=(*unread, *unseen, *table.warnings))
