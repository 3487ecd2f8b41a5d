"""The one table of variables and constants, with a small plot of each variable."""

import streamlit as st

from evrel_app.present import terms, wording
from evrel_app.web import cached, fields, show
from evrel_app.web.editors import distribution_fitting, model_editor, scenario_editor, table_import
from evrel_app.web.workspace import workspace
from evrel_core import InputError
from evrel_core.base import Notice, located
from evrel_core.drafts import (
    TIME_KIND,
    Draft,
    DraftVariable,
    VariableRow,
    constant_table,
    declared_names,
    edit_row,
    infer_kind,
    is_undecided,
    is_untouched,
    likely_typing_errors,
    row_needs_attention,
    variable_of,
    variable_rows,
    with_vacuous_opinion,
)
from evrel_core.study import read_constants

_PLOTS_PER_ROW = 4
_PLOTS_PER_PAGE = 12
_KIND_BY_TITLE = {title: kind for kind, title in terms.KIND_TITLES.items()} | {"Time": TIME_KIND}


def _shown_cells(row: VariableRow) -> dict[str, str]:
    """The cells of a row by the headings of their columns."""
    cells = {field.capitalize(): cell for field, cell in row._asdict().items()}
    cells["Kind"] = terms.KIND_TITLES.get(row.kind, "")
    return cells


def _row_fields(shown_cells: dict[str, str]) -> dict[str, str]:
    """The reverse of `_shown_cells`, for any of a row's cells."""
    cells = {heading.lower(): cell for heading, cell in shown_cells.items()}
    if "kind" in cells:
        cells["kind"] = _KIND_BY_TITLE.get(cells["kind"], "")
    return cells


def _store_edits(draft: Draft, new_edits: fields.CellEdits, all_edits: fields.CellEdits) -> bool:
    """Apply the new edits to the draft. Returns whether the table now shows something else than the draft has."""
    names = declared_names(draft)
    was_refused = False
    for index, cells in new_edits.items():
        try:
            edit_row(draft, names[index] if index < len(names) else None, _row_fields(cells))
        except InputError as fault:
            st.toast(show.plain(fault.sentence), icon=":material/error:", duration="long")
            was_refused = True
    if not set(names) <= set(declared_names(draft)):  # A name was changed.
        model_editor.reset_formula_field()
    rows = dict(enumerate(variable_rows(draft)))
    blank_row = VariableRow("")
    return was_refused or not all(_matches(rows.get(index, blank_row), cells) for index, cells in all_edits.items())


def _matches(row: VariableRow, edited_cells: dict[str, str]) -> bool:
    """Whether the edited cells of a row say the same as the draft."""
    stored_cells = _shown_cells(row)
    for heading, cell in edited_cells.items():
        # A distribution's name may stay before the numbers as it was typed, although it has moved to the column Kind.
        is_equivalent = heading == "Values" and infer_kind(cell) == (row.kind, row.values)
        if cell != stored_cells[heading] and not is_equivalent:
            return False
    return True


def variables_table() -> None:
    """The table, and the ways to fill it."""
    draft = workspace().draft
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("Variables and constants", anchor=False, width="stretch")
        table_import.paste_button()
        if draft["variables"]:
            distribution_fitting.popover(None)
    text = st.column_config.TextColumn
    columns = {
        " ": text(width=36, disabled=True, help="A mark means that there is a message about this row below the table."),
        "Name": text(width=85, help="A new name also changes in the formulas. Delete the name to remove the row."),
        "Kind": st.column_config.SelectboxColumn(options=list(_KIND_BY_TITLE), width=135, help=terms.KIND),
        "Values": text(width=240, help=terms.VALUES),
        "Unit": text(width=70, help="Units are used to check the formulas. Nothing is converted unless you ask."),
        "Description": text(width=200),
        "Source": text(width=130, help="Where the numbers come from. This is shown in the report."),
    }
    rows = []
    for row in variable_rows(draft):
        mark = "⚠" if row_needs_attention(draft, row.name) else ""
        rows.append([mark, *_shown_cells(row).values()])
    # The container is there even when it is empty, so that the table keeps its place and the focus.
    with st.container():
        if draft["constants"] and not draft["variables"]:
            st.info(
                "The study has only constants. To make a variable, change its Values to a range such as `22 to 24`, "
                "or a distribution such as `gumbel, mean 60, CoV 20%`."
            )
    with st.container(key="variables"):
        fields.live_grid("variables", rows, columns, _store_edits)
    with st.container(), show.errors():
        if not rows or any(map(is_undecided, draft["variables"].values())):
            st.caption(f"Choose each name's Kind, and type its Values. {terms.VALUES}")
        # This only checks the constants, so that a fault in one is shown here.
        read_constants({name: constant_table(constant, name) for name, constant in draft["constants"].items()}, ())


def variable_cards() -> None:
    """Small cards with a plot each; then a wide one for each variable with scenarios, which are edited there."""
    draft = workspace().draft
    variables = draft["variables"]
    names = [
        name
        for name in declared_names(draft)
        if name in variables and not (is_undecided(variables[name]) and is_untouched(variables[name]))
    ]
    on_page = [names[index] for index in fields.page_of(len(names), _PLOTS_PER_PAGE, "variables")]
    small = [name for name in on_page if variables[name]["kind"] != "scenarios"]
    wide = [name for name in on_page if variables[name]["kind"] == "scenarios"]
    for start in range(0, len(small), _PLOTS_PER_ROW):
        for column, name in zip(st.columns(_PLOTS_PER_ROW), small[start : start + _PLOTS_PER_ROW], strict=False):
            with column, st.container(border=True, height="stretch", key=f"variable-{name}"):
                _plot(name, variables[name])
    for name in wide:
        with st.container(border=True, key=f"variable-{name}"):
            left, right = st.columns([2, 1])
            with left:
                st.markdown(f"**Scenarios of {show.plain(name)}**")
                scenario_editor.scenario_cards(name)
            with right:
                _plot(name, variables[name])


def _plot(name: str, entry: DraftVariable) -> None:
    """A variable's plot, or else what it still lacks."""
    kind = entry["distribution"] if entry["kind"] == "random" else entry["kind"]
    try:
        # Scenarios can be drawn before any expert has put a mass on them.
        variable = variable_of(name, with_vacuous_opinion(entry) if kind == "scenarios" else entry, workspace().draft)
        with located(name):
            figure, note = cached.sketch(name, variable)
            show.chart(figure, f"Plot of {name}", note)
        if worked_out := wording.formulas_worked_out(variable):
            st.caption(show.plain(worked_out))
        show.warnings(Notice(code, f"{name}: {text}") for code, text in likely_typing_errors(variable))
    except InputError as fault:
        if not is_untouched(entry):
            show.error(fault)
        elif kind == "evidence":
            st.markdown(f"**{show.plain(name)}** has no intervals yet.")
        else:
            st.markdown(f"**{show.plain(name)}** has no numbers yet.")
        if examples := terms.EXAMPLES.get(kind):
            st.caption("Examples of Values: " + " or ".join(f"`{text}`" for text in examples))
    if kind == "evidence" and not is_undecided(entry):
        show.link("experts", f"Edit the intervals of {show.plain(name)}", variable=name)
