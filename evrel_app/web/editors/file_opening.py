"""Opening any file from the Start page: a study, a table, a Dakota deck or a workbook's calculation."""

import functools

import streamlit as st

from evrel_app.web import fields, show, visitor
from evrel_app.web.workspace import workspace
from evrel_core import Conversion, InputError
from evrel_core.base import MAX_LABEL_LENGTH, located
from evrel_core.drafts import Draft, draft_from_file_contents, draft_from_table, is_complete
from evrel_core.files import SeveralSheetsError, is_study, parse_toml
from evrel_core.workbooks import convert_contents, failure_suggested_by, likely_result_cells

# The usual criteria of failure for a workbook's result, each with its title. A title begins with its criterion.
_FAILURE_CRITERIA = {
    "below 0": "below 0 (a margin)",
    "above 1": "above 1 (a utilisation)",
    "above 100": "above 100 (a utilisation in percent)",
    "below 1": "below 1 (a safety factor)",
    "above 0": "above 0 (an excess)",
}

# The dialog is drawn again after every choice in it, and a file should be read only once.
_cached_conversion = functools.lru_cache(maxsize=4)(convert_contents)
_cached_results = functools.lru_cache(maxsize=4)(likely_result_cells)


def start_study(draft: Draft, page: str, **query: str) -> None:
    """Save a draft as a new study, and go to a page."""
    with show.errors():
        workspace().add(draft)
        show.go(page, **query)


def uploader() -> None:
    """A study file opens at once. Any other file opens a dialog that converts it."""
    label = "Or open a study, a workbook or a table"
    upload = st.file_uploader(label, key=fields.key("upload"))
    if not upload:
        return
    if not is_study(upload.name, upload.getvalue()):
        _conversion_dialog(upload.name, upload.getvalue())
        return
    with show.errors(), located(upload.name):
        draft = draft_from_file_contents(parse_toml(upload.getvalue()))
        start_study(draft, "reliability" if is_complete(draft) else "model")


# Resetting the widgets empties the uploader, which would otherwise open the dialog again.
@st.dialog("Create a study from this file", width="medium", on_dismiss=lambda: workspace().reset_widgets())
def _conversion_dialog(name: str, data: bytes) -> None:
    with show.errors(), visitor.turn("studies"), located(name):
        _offer_conversion(_choose_conversion(data, name), name)


def _choose_conversion(data: bytes, name: str) -> Conversion:
    """A file may hold a table of variables, a calculation, or both. Then the user chooses."""
    result_cells = _cached_results(data)
    try:
        table = _convert_table(data)
    except InputError:
        # Much in a calculation looks like a faulty table.
        if not result_cells:
            raise
        table = None
    if table is None:
        return _convert_calculation(data, name, result_cells)
    parts = ["The calculation", "The table of variables"]
    if result_cells and st.radio("What to read from the file", parts, horizontal=True) == parts[0]:
        return _convert_calculation(data, name, result_cells)
    return table


def _offer_conversion(conversion: Conversion, name: str) -> None:
    for note in conversion.notes:
        st.markdown(show.plain(note))
    show.warnings(conversion.warnings)
    variable_count = len(conversion.table.get("variables", ()))
    constant_count = len(conversion.table.get("constants", ()))
    st.caption(f"Variables: {variable_count:,}. Constants: {constant_count:,}.")
    if st.button("Create the study", type="primary"):
        stem, _, _ = name.rpartition(".")
        start_study(draft_from_table({"title": stem[:MAX_LABEL_LENGTH]} | conversion.table), "model")


def _convert_table(data: bytes) -> Conversion:
    """The table in a file, with a choice of sheet if there are several."""
    try:
        return _cached_conversion(data)
    except SeveralSheetsError as choice:
        return _cached_conversion(data, sheet=st.selectbox("Sheet to read", choice.sheets))


def _convert_calculation(data: bytes, name: str, result_cells: dict[str, str]) -> Conversion:
    """Ask which cell is the result and when it means failure. `result_cells` has the likely ones, with their labels."""
    cells = {f"{cell}: {label}" if label else cell: cell for cell, label in result_cells.items()}
    chosen = str(
        st.selectbox(
            "The cell with the result",
            list(cells),
            accept_new_options=True,
            help="Choose a cell from the list, or type the address of any cell.",
        )
    )
    cell = cells.get(chosen, chosen)
    chosen_title = st.selectbox(
        "The structure fails when the result is",
        list(_FAILURE_CRITERIA.values()),
        index=list(_FAILURE_CRITERIA).index(failure_suggested_by(result_cells.get(cell, ""))),
        key=f"fails/{cell}",
        accept_new_options=True,
    )
    criterion, _, _ = str(chosen_title).partition(" (")
    return _cached_conversion(data, cell, fails=criterion, name=name)
