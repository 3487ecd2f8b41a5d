"""The top of the Model page: the formulas with their calculation sheet, the target, and the names that are new."""

import functools

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from evrel_app.present import terms
from evrel_app.present.presenters import show_target
from evrel_app.web import fields, show, visitor
from evrel_app.web.editors import black_box_call
from evrel_app.web.server import SERVER
from evrel_app.web.views import sheet_view
from evrel_app.web.workspace import fitting_black_box, workspace
from evrel_core import BlackBox
from evrel_core.base import InputError, listed, located, show_number, to_number
from evrel_core.drafts import (
    Draft,
    add_variable,
    read_model,
    replace_in_formula,
    sheet_of_draft,
    undeclared_names,
    with_modes,
    with_modes_to_fail,
)
from evrel_core.study import CalculationSheet, read_target

# A model of more lines than this has its sheet beside it, if the window is wide enough.
_MAX_LINES_OF_A_SHORT_MODEL = 6
# With more modes than this, the choice of how many must fail is not offered.
_MAX_MODES_FOR_SYSTEM_CHOICE = 12
_PERIODS = {"life": "remaining life", "step": "each time step"}
_PERIODS_HELP = (
    "Remaining life: the target limits the probability of failing at any time up to the end of life. "
    "Each time step: the target limits the failure probability of the worst time step, as a yearly target does. "
    "Neither includes the time survived."
)
_TARGET_SUBJECTS = {"": "the system", "yes": "each mode"}
_SHEET_KEY = "calculation sheet"
_FORMULA_VERSION_KEY = "formula field version"


def model_section(formulas: DeltaGenerator, limits: DeltaGenerator, sheet: DeltaGenerator) -> None:
    """The formulas or the black box, the threshold and the target, and the sheet, each in its own part of the page.

    Faults, and buttons for what the formulas still lack, are drawn in place.
    """
    text = workspace().draft["limit_state"]
    with formulas:
        uses_black_box = SERVER.black_box and visitor.is_host() and _choose_black_box(SERVER.black_box)
        if not uses_black_box:
            _formula_field()
    with limits:
        threshold_text = fields.text("Threshold", ["threshold"], help=terms.THRESHOLD, placeholder="0", width=110)
        target_text = fields.text("Target", ["target"], help=terms.TARGET, placeholder="3.8 or 1e-4", width=130)
        if "time" in workspace().draft:
            with st.container(key="target-period", width=165):
                fields.choice("Target period", ["target_per"], _PERIODS, help=_PERIODS_HELP)
        each_mode = _choose_each_mode(text, uses_black_box=bool(uses_black_box))
    with st.container():
        with show.errors():
            with located("Threshold"):
                threshold = show_number(to_number(threshold_text.strip() or 0), 15)
            if not uses_black_box:
                _show_as_understood(text, threshold, sheet)
            elif black_box := workspace().black_box:
                black_box_call.try_one_call(black_box)
        with show.errors(), located("Target"):
            if target := read_target(target_text):
                scope = ", for each mode" if each_mode else ""
                sheet.caption(f"The target is {show_target(target.index, target.probability)}{scope}.")
    if not uses_black_box and text.strip().count("\n") >= _MAX_LINES_OF_A_SHORT_MODEL:
        # The style sheet looks for this mark.
        sheet.container(key="long-model").empty()


def _choose_each_mode(model_text: str, *, uses_black_box: bool) -> bool:
    """Offered with several modes, and for as long as it counts. Returns whether the target is for each mode."""
    try:
        mode_count = len(read_model(model_text).modes)
    except InputError:
        return False
    is_chosen = bool(mode_count and workspace().draft.get("target_each_mode"))
    if not (is_chosen or (mode_count > 1 and not uses_black_box)):
        return False
    with st.container(key="target-modes", width=165 if "time" in workspace().draft else 150):
        fields.choice("Target applies to", ["target_each_mode"], _TARGET_SUBJECTS, help=terms.EACH_MODE)
    return is_chosen


def _formula_field() -> None:
    fields.paragraph(
        "Limit state",
        ["limit_state"],
        limit=None,
        version=formula_version(),
        help=terms.LIMIT_STATE,
        placeholder="For example: R - S",
        height="content",
    )


def formula_version() -> int:
    """The `version` of every field that holds a formula."""
    version: int = st.session_state.get(_FORMULA_VERSION_KEY, 0)
    return version


def reset_formula_field() -> None:
    """Make the fields of formulas start again from the draft, and leave the other widgets as they are."""
    st.session_state[_FORMULA_VERSION_KEY] = formula_version() + 1


def _choose_black_box(black_box: BlackBox) -> bool:
    """Offer the server's black box in place of the formula. Returns whether it is used."""
    space = workspace()
    shown = show.plain(str(black_box))
    if not fitting_black_box(space.draft):
        st.info(f"The names in this study do not match the inputs of the black box {shown}, so the formula is used.")
        return False
    fields.choice("Model", ["model"], {"black box": f"The black box {black_box}", "formula": "A formula"})
    return space.black_box is not None


def _show_as_understood(text: str, threshold: str, sheet_area: DeltaGenerator) -> None:
    """The calculation sheet, and buttons for what they still lack."""
    if not text.strip():
        st.info(
            "Type or paste a formula that is negative when the structure fails, then click outside the box. "
            "For a longer calculation, write one `name = formula` on each line."
        )
        return
    model = read_model(text)
    new_names = undeclared_names(workspace().draft, model)
    sheet = draft_sheet()
    with sheet_area:
        sheet_view.at_central_values(sheet)
        if 1 < len(model.modes) <= _MAX_MODES_FOR_SYSTEM_CHOICE and (modes_to_fail := model.modes_to_fail()):
            _system_choice(len(model.modes), modes_to_fail)
        if not new_names:
            sheet_view.coverage(sheet)
    if not model.defines_failure and (candidates := model.unused_definitions()):
        _suggest_modes(candidates, threshold)
    if new_names:
        _offer_new_names(new_names)


def draft_sheet() -> CalculationSheet:
    """The draft's sheet. That of a workbook takes a second, so it is kept until an edit may change it."""
    draft = workspace().draft | {"title": "", "description": "", "target": ""}
    kept_for, sheet = st.session_state.get(_SHEET_KEY, (None, None))
    if kept_for != draft:
        sheet = sheet_of_draft(draft)
        st.session_state[_SHEET_KEY] = draft, sheet
    return sheet


def _suggest_modes(names: list[str], threshold: str) -> None:
    """A button that makes these definitions the failure modes."""

    def store(draft: Draft) -> None:
        draft["limit_state"] = text_with_modes

    text_with_modes = with_modes(workspace().draft["limit_state"], names)
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown("No line defines failure yet. Add the limit state as the last line, or choose:", width="content")
        fields.action(
            f"The structure fails when {show.plain(listed(names, 'or'))} is below {threshold}", store, type="primary"
        )


def _system_choice(mode_count: int, modes_to_fail: int) -> None:
    """The choice of how many modes must fail. The title at index k - 1 stands for k of them."""
    titles = [
        "any mode fails (series)",
        *(f"{count} of the {mode_count} modes fail" for count in range(2, mode_count)),
        "all modes fail (parallel)",
    ]
    key = fields.key("system", mode_count, modes_to_fail)

    def store(draft: Draft) -> None:
        draft["limit_state"] = with_modes_to_fail(draft["limit_state"], titles.index(st.session_state[key]) + 1)

    on_change = fields.edit_callback(store)
    st.selectbox("The structure fails when", titles, modes_to_fail - 1, key=key, on_change=on_change, width=260)


def _offer_new_names(names: dict[str, str | None]) -> None:
    """A button that declares the names, and one for each that may be a misspelling of a declared name."""

    def add_all(draft: Draft) -> None:
        for name in names:
            add_variable(draft, name)

    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(f"**New names:** {show.plain(listed(names, limit=500))}.", width="content")
        fields.action("Add to the table", add_all, type="primary")
        for name, similar_name in names.items():
            if similar_name:
                correct = functools.partial(replace_in_formula, old=name, new=similar_name)
                fields.action(f"I meant {show.plain(similar_name)}, not {show.plain(name)}", correct, name)
