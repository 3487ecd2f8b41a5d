"""A pandas DataFrame as a table of experts. It becomes rows of cells, and is then read as a sheet of a workbook is."""

import datetime
import numbers
import warnings
from typing import TYPE_CHECKING, Any

from evrel_core.base import InputError, listed, quoted
from evrel_core.evidence import Evidence
from evrel_core.files.cells import MAX_COLUMNS, MAX_ROWS, Cell, DateText, SheetRow, strip_cell, too_many_rows
from evrel_core.files.expert_table import ExpertTable, ExpertTableReader

if TYPE_CHECKING:
    import pandas as pd

_PLACE = "DataFrame (counting rows from 1)"


def read_data_frame(frame: "pd.DataFrame") -> ExpertTable:
    """The experts in a DataFrame. An index with a name, or of text, counts as its first columns."""
    try:
        return ExpertTableReader(_rows_of(frame), "").read()
    except InputError as error:
        error.place = (_PLACE, *("headings" if step == "row 0" else step for step in error.place))
        raise


def only_expert_in(frame: "pd.DataFrame") -> Evidence:
    """What a DataFrame with one expert on one variable says. `Evidence` keeps no warnings, so these are Python's."""
    if _has_no_headings(frame) and frame.shape[1] == 3:
        frame = frame.set_axis(["lower", "upper", "mass"], axis="columns")
    table = read_data_frame(frame)
    advice = "Read it with load_table, or select the rows of only one of them."
    if len(table.variables) > 1:
        raise InputError(f"this DataFrame has the variables {listed(map(quoted, table.variables))}. {advice}")
    (variable,) = table.variables.values()
    if len(variable.experts) > 1:
        raise InputError(f"this DataFrame has the experts {listed(map(quoted, variable.expert_names))}. {advice}")
    messages = [notice.message for notice in table.warnings]
    if of_variable := [key for key in variable.to_table() if key != "experts"]:
        messages.append(f"Evidence has no {listed(of_variable, 'or')}. To keep what the table says, use load_table.")
    for message in messages:
        warnings.warn(message, stacklevel=4)
    return variable.experts[0]


def _has_no_headings(frame: "pd.DataFrame") -> bool:
    return list(frame.columns) == list(range(frame.shape[1]))


def _rows_of(frame: "pd.DataFrame") -> list[SheetRow]:
    """The headings as row 0, and the rows that are not blank."""
    if len(frame) > MAX_ROWS:
        raise too_many_rows()
    if frame.shape[1] > MAX_COLUMNS:
        raise InputError(f"this has more than {MAX_COLUMNS} columns, the limit. Select those that are needed.")
    if frame.columns.nlevels > 1:
        raise InputError("the columns have several levels of headings. Give each column one heading.")
    # Such a frame may have its headings in a row, as from read_csv(header=None).
    headings = [] if _has_no_headings(frame) else list(frame.columns)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        if labels.name is not None or labels.inferred_type == "string":
            headings = headings and [labels.name, *headings]
            cells = [None if is_missing else label for label, is_missing in zip(labels, labels.isna(), strict=True)]
            values = [[cell, *row] for cell, row in zip(cells, values, strict=True)]
    rows = (SheetRow(number, list(map(_to_cell, row))) for number, row in enumerate([headings, *values]))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _to_cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return DateText(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    return strip_cell(str(value))
