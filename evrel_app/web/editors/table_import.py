"""Bringing variables and experts into the open study from a table, pasted or in a file."""

import functools

import streamlit as st

import evrel_core as ev
from evrel_app.present import performance
from evrel_app.present.columns import from_rows
from evrel_app.web import fields, show, visitor
from evrel_app.web.workspace import workspace
from evrel_core.base import listed
from evrel_core.drafts import (
    Draft,
    declared_names,
    draft_from_table,
    expert_names,
    join_experts,
    merge_variable_rows,
    replace_experts,
    with_formula_names,
    with_frames_of_draft,
)
from evrel_core.files import (
    EXPERT_TABLE_TEMPLATE,
    SeveralSheetsError,
    expert_rows,
    has_experts,
    parse_table,
    parse_tables,
    warn_of_similar_names,
    write_workbook,
)
from evrel_core.study import notices_of
from evrel_core.workbooks import convert_contents

# The dialog is drawn again after every choice in it, and a file should be read only once.
_cached_table = functools.lru_cache(maxsize=4)(parse_tables)
# A longer table gets a fixed height, and scrolls.
_MAX_SCORES_IN_VIEW = 4
_MAX_INTERVALS_IN_VIEW = 5
# The variable, the expert, the lower end, the upper end and the mass.
_PREVIEW_COLUMN_COUNT = 5
_PASTE_EXAMPLE = """Name; Distribution; Mean; CoV; Unit
fy; Lognormal; 560; 5%; MPa

or the experts' intervals:

Variable; Expert; Lower; Upper; Mass
As; Survey; 1100; 1200; 0.7"""


@functools.cache
def _template() -> bytes:
    return write_workbook({"Experts": EXPERT_TABLE_TEMPLATE}, text_cells=200)


def import_button(current_variable: str | None) -> None:
    """Opens the dialog. A table that names no variable goes to `current_variable`."""
    if st.button(
        "Import a table",
        icon=":material/upload_file:",
        help="Import from a spreadsheet, Dakota, ELICIPY, SHELF or Excalibur.",
    ):
        _import_dialog(current_variable)


@st.dialog("Import a table", width="large")
def _import_dialog(current_variable: str | None) -> None:
    st.markdown(
        "Put one interval in each row, under the headings **variable**, **expert**, **lower**, **upper** and **mass**. "
        "A table may instead have quantiles under headings such as **5%**, chips on bins, or one column for each "
        "expert. If you upload several files, the experts from all files are imported."
    )
    label = "CSV, TSV or xlsx files, a Dakota input deck, or Excalibur's .dtt with its .rls"
    uploads = st.file_uploader(label, key=fields.key("table"), accept_multiple_files=True)
    if not uploads:
        show.download("Blank template", _template(), "experts.xlsx", type="tertiary")
        return
    with show.errors(), visitor.turn("studies"):
        table = _read_files(tuple((file.name, file.getvalue()) for file in uploads))
        if chosen := _choose_variables(table):
            variables = with_formula_names(chosen, None if table.names_variables else current_variable)
            draft = workspace().draft
            _preview(draft, table, variables)
            _describe_changes(draft, variables)
            _confirm_buttons(draft, variables)


def _read_files(files: tuple[tuple[str, bytes], ...]) -> ev.ExpertTable:
    """All the files as one table. A corrected file is usually added beside the faulty one, and then counts alone."""
    try:
        return _cached_table(files)
    except SeveralSheetsError as choice:
        return _cached_table(files, sheet=st.selectbox("Sheet to read", choice.sheets))
    except ev.InputError as error:
        if len(files) == 1:
            raise
        try:
            table = _read_files(files[-1:])
        except ev.InputError:
            raise error from None
        last_name, _ = files[-1]
        st.warning(show.plain(f"The files cannot be joined, so only the last, {last_name}, was read. {error}"))
        return table


def _choose_variables(table: ev.ExpertTable) -> dict[str, ev.Combined]:
    """The variables to import. If the table has seed questions, the user chooses them and the experts' weights."""
    if not table.true_values:
        return table.wanted
    default = list(table.wanted) if len(table.true_values) < len(table.variables) else []
    names = st.multiselect("Questions to import as variables", list(table.variables), default)
    variables = {name: table.variables[name] for name in names}
    titles = performance.WEIGHTINGS
    weighting = st.selectbox(
        "Weights", list(titles), format_func=titles.__getitem__, help=performance.MEANING, width=260
    )
    if weighting == "equal":
        return variables
    scores = ev.score_experts(table.variables, table.true_values, logarithmic=table.logarithmic, experts=table.experts)
    height = 180 if len(scores.experts) > _MAX_SCORES_IN_VIEW else 0
    show.table(performance.expert_table(scores), "Scores", height=height)
    show.warnings(scores.warnings)
    return {name: scores.weighted(variable, weighting) for name, variable in variables.items()}


def _preview(draft: Draft, table: ev.ExpertTable, variables: dict[str, ev.Combined]) -> None:
    """The intervals as they were understood, with notes and warnings."""
    framed = variables
    with show.errors():
        framed = with_frames_of_draft(draft, variables)
    headings, *rows = expert_rows(framed)
    st.markdown(f"**Intervals read: {len(rows):,}.** The study has not been changed yet.")
    show.table(
        from_rows([heading.capitalize() for heading in headings[:_PREVIEW_COLUMN_COUNT]], rows),
        "Intervals read",
        height=230 if len(rows) > _MAX_INTERVALS_IN_VIEW else 0,
    )
    if table.notes:
        st.caption(show.plain(" ".join(table.notes)))
    assumptions = [notice for notice in notices_of(framed) if notice.code in ("masses-rescaled", "tails-assumed")]
    known_experts = [expert for name in draft["variables"] for expert in expert_names(draft, name)]
    new_experts = [expert.name for variable in variables.values() for expert in variable.experts]
    similar_names = warn_of_similar_names(variables, new_experts, beside=(declared_names(draft), known_experts))
    show.warnings([*table.warnings, *assumptions, *similar_names])


def _describe_changes(draft: Draft, variables: dict[str, ev.Combined]) -> None:
    """Say which names the import adds, which change their kind, and which have experts already."""
    declared = declared_names(draft)
    if added := [name for name in variables if name not in declared]:
        st.markdown(show.plain(f"The import adds {listed(added)}."))
    evidence_names = {name for name, variable in draft["variables"].items() if variable["kind"] == "evidence"}
    if changing_kind := [name for name in variables if name in declared and name not in evidence_names]:
        st.warning(show.plain(f"The import changes {listed(changing_kind)} to expert intervals."))

    names_with_experts = [name for name in variables if expert_names(draft, name)]
    if not names_with_experts:
        return
    experts = dict.fromkeys(expert for name in names_with_experts for expert in expert_names(draft, name))
    present = f"For {listed(names_with_experts)}, the study already has {listed(experts)}."
    st.markdown(show.plain(f"{present} Adding replaces an expert only if the table has the same name."))
    weights = [expert["weight"] for name in names_with_experts for expert in draft["variables"][name]["experts"]]
    if any(weight.strip() not in ("", "1") for weight in weights):
        st.warning("The existing experts have weights. A new expert gets weight 1 unless the table gives a weight.")


def _confirm_buttons(draft: Draft, variables: dict[str, ev.Combined]) -> None:
    has_experts_already = any(expert_names(draft, name) for name in variables)
    with st.container(horizontal=True):
        is_joining = st.button(
            "Add to the existing experts" if has_experts_already else "Use this table", type="primary"
        )
        is_replacing = has_experts_already and st.button("Replace the existing experts")
    if is_joining:
        workspace().change(lambda draft: join_experts(draft, variables))
        st.rerun()
    elif is_replacing:
        workspace().change(lambda draft: replace_experts(draft, variables, keep_settings=True))
        st.rerun()


def paste_button() -> None:
    """For a table of variables, or of experts' intervals."""
    with st.popover("Paste a table", icon=":material/content_paste:", key=fields.key("paste-table")):
        text = st.text_area(
            "Rows from a spreadsheet or a paper, with their headings",
            placeholder=_PASTE_EXAMPLE,
            key=fields.key("pasted-table"),
            width=520,
            height=190,
        )
        if st.button("Use these rows", type="primary", key=fields.key("use-table")):
            with show.errors():
                _import_pasted(text.encode(errors="replace"))
                st.rerun()


def _import_pasted(data: bytes) -> None:
    space = workspace()
    if has_experts(data):
        table = parse_table(data)
        variables = with_formula_names(table.wanted, None)
        if not table.names_variables:
            raise ev.InputError('the table names no variable. Add a column "variable", or use the Experts page.')
        space.change(lambda draft: join_experts(draft, variables))
        warnings = table.warnings
    else:
        conversion = convert_contents(data)
        space.change(lambda draft: merge_variable_rows(draft, draft_from_table(conversion.table)))
        warnings = conversion.warnings
    space.message = " ".join(notice.message for notice in warnings)
