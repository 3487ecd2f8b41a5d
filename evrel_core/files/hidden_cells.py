"""Warnings of what was read from a sheet although it does not show, is struck out, or may be out of date."""

import itertools
from collections.abc import Iterable, Iterator

from evrel_core.base import Notice, listed, quoted
from evrel_core.files.csv_sheets import RECALCULATE, column_letters
from evrel_core.files.table_layout import Layout
from evrel_core.files.xlsx_reading import Sheet


def warn_unseen(name: str, sheet: Sheet, layout: Layout) -> Iterator[Notice]:
    """Only the rows and columns that went into the table are named."""
    rows = {*layout.naming, *(entry.number for entry in layout.entries)}
    cells = {(entry.number, entry.column(role).place) for entry in layout.entries for role in entry.cells}
    where, fix = f"the sheet {quoted(name)}", "Delete any that should not count."
    if sheet.hidden:
        yield Notice("hidden-rows", f"The sheet {quoted(name)} is hidden, and was read. Unhide it to check it.")
    if hidden := rows & sheet.hidden_rows:
        yield Notice("hidden-rows", f"Hidden or filtered rows of {where} were read: {_runs(hidden)}. {fix}")
    if columns := sorted({column for _, column in cells} & sheet.hidden_columns):
        letters = listed(map(column_letters, columns))
        yield Notice("hidden-rows", f"Hidden columns of {where} were read: {letters}. Unhide them to check them.")
    if struck := {row for row, column in sheet.struck if (row, column) in cells or row in layout.naming}:
        yield Notice("struck-out", f"Rows of {where} with struck-out cells were read: {_runs(struck)}. {fix}")
    if doubtful := sorted(cells & sheet.doubtful):
        addresses = listed((f"{column_letters(column)}{row}" for row, column in doubtful), limit=6)
        doubt = f"The values stored for formulas of {where} may be out of date, and were read: {addresses}."
        yield Notice("formulas-unchecked", f"{doubt} {RECALCULATE}")


def _runs(numbers: Iterable[int]) -> str:
    """``2, 5 to 9 and 12``."""
    words = []
    for _, pairs in itertools.groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [str(number) for _, number in pairs]
        words += run if len(run) < 3 else [f"{run[0]} to {run[-1]}"]
    return listed(words, limit=30)
