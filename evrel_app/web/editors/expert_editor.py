"""Entering what the experts say about one variable: a card for each expert, and the rule that combines them."""

import functools
from collections.abc import Callable
from typing import Literal

import streamlit as st

from evrel_app.present import terms
from evrel_app.web import fields, show
from evrel_app.web.draft_paths import DraftPath, assign
from evrel_app.web.workspace import workspace
from evrel_core.base import shortened, show_number
from evrel_core.drafts import (
    SHAPE,
    Draft,
    DraftSource,
    DraftVariable,
    ExpertStatus,
    add_expert,
    entered_rows,
    expert_status,
    experts_that_count,
    filled_intervals,
)
from evrel_core.evidence import DEFAULT_RULE, RULES, SHAPES
from evrel_core.files import read_pasted_intervals

_CARDS_PER_PAGE = 4
_FORM_TITLES = {"intervals": "Intervals with masses", "quantiles": "Quantiles"}
_MAX_BADGE_NUMBER_LENGTH = 6


def _variable(name: str) -> DraftVariable:
    return workspace().draft["variables"][name]


def _experts_key(name: str) -> Literal["experts", "opinions"]:
    return "opinions" if _variable(name)["kind"] == "scenarios" else "experts"


def _expert_path(name: str, index: int) -> DraftPath:
    return ["variables", name, _experts_key(name), index]


def expert_cards(name: str, draw_card: Callable[[str, int], None], draw_extra_control: Callable[[str], None]) -> None:
    """A card for each expert on a variable. Below them are a button that adds an expert, and one more control."""
    count = len(experts_that_count(_variable(name)))
    for index in fields.page_of(count, _CARDS_PER_PAGE, f"{_experts_key(name)}/{name}"):
        with st.container(border=True, key=f"expert-{index + 1}"):
            draw_card(name, index)
    with st.container(horizontal=True, vertical_alignment="center"):
        fields.action(
            "Add an expert", lambda draft: add_expert(draft["variables"][name]), name, icon=":material/person_add:"
        )
        draw_extra_control(name)


def card_heading(name: str, index: int) -> None:
    """An expert's name, with the rest of what is known about them behind a button."""
    variable = _variable(name)
    path = _expert_path(name, index)
    form = None if variable["kind"] == "scenarios" else variable["experts"][index]["form"]

    def remove(draft: Draft) -> None:
        del experts_that_count(draft["variables"][name])[index]

    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        fields.text("Expert", [*path, "name"], placeholder=f"Expert {index + 1}")
        if form == "intervals":
            with st.popover("Paste", help="Paste rows from a spreadsheet.", key=fields.key("paste", *path)):
                _paste_intervals(name, index)
        with st.popover(
            "More", help="Set the weight, discount or reason, or remove this expert.", key=fields.key("more", *path)
        ):
            if form:
                fields.choice("Given as", [*path, "form"], _FORM_TITLES, help=terms.QUANTILES)
            with st.container(horizontal=True, wrap=False):
                fields.text("Weight", [*path, "weight"], help=terms.WEIGHT, placeholder="1")
                fields.text("Discount", [*path, "discount"], help=terms.DISCOUNT, placeholder="0")
            fields.paragraph("Reason", [*path, "rationale"])
            fields.action("Remove expert", remove, *path, icon=":material/delete:")


def _shapes_matter(name: str) -> bool:
    """Whether the rule uses the intervals' shapes, or some expert has given one."""
    variable = _variable(name)
    has_shape = any(row[SHAPE] for expert in variable["experts"] for row in expert["intervals"])
    return RULES[variable["rule"]].splits or has_shape


def shapes_toggle(name: str) -> None:
    """The switch that shows the column of shapes where it would be hidden."""
    if not _shapes_matter(name):
        st.toggle("Show shapes", key="shapes", help=terms.SHAPE, persist_state="session")


def evidence_card(name: str, index: int) -> None:
    """One expert's table of intervals, or of quantiles."""
    card_heading(name, index)
    if _variable(name)["experts"][index]["form"] == "quantiles":
        _quantiles_table(name, index)
    else:
        _intervals_table(name, index)


def _intervals_table(name: str, index: int) -> None:
    columns = {
        "Lower": st.column_config.TextColumn(help="The lower end of the interval.", alignment="right"),
        "Upper": st.column_config.TextColumn(help="The upper end of the interval.", alignment="right"),
        "Mass": st.column_config.TextColumn(help=terms.MASS, alignment="right"),
        "Shape": st.column_config.SelectboxColumn(help=terms.SHAPE, options=list(SHAPES)),
    }
    shows_shapes = st.session_state.get("shapes") or _shapes_matter(name)
    rows_path = [*_expert_path(name, index), "intervals"]
    fields.grid(rows_path, columns, hidden=[] if shows_shapes else ["Shape"])
    expert = _variable(name)["experts"][index]
    if entered_rows(expert):
        status_line(expert, expert_status(expert, _variable(name)), rows_path)
    else:
        st.caption(
            "Click a cell and type. Give each interval a mass, such as 0.25 or 25%. The masses must add up to 1."
        )


def _quantiles_table(name: str, index: int) -> None:
    columns = {
        "Level": st.column_config.TextColumn(help=terms.QUANTILES, alignment="right"),
        "Value": st.column_config.TextColumn(alignment="right"),
    }
    rows_path = [*_expert_path(name, index), "quantiles"]
    fields.grid(rows_path, columns)
    expert = _variable(name)["experts"][index]
    if rows := entered_rows(expert):
        status_line(expert, expert_status(expert, _variable(name)), rows_path, summary=f"{len(rows)} quantiles")
    else:
        st.caption("Type a value beside each level. Add 0% and 100% for the lowest and highest possible values.")


def _paste_intervals(name: str, index: int) -> None:
    path = _expert_path(name, index)
    text = st.text_area(
        "Rows of lower end, upper end and mass",
        placeholder="80\t110\t70%\n100\t140\t30%",
        key=fields.key("pasted", *path),
        width=340,
    )
    with st.container(horizontal=True):
        replace = st.button("Replace the intervals", key=fields.key("replace", *path), type="primary")
        append = st.button("Add to the intervals", key=fields.key("append", *path))

    def store(draft: Draft) -> None:
        expert = draft["variables"][name]["experts"][index]
        kept = filled_intervals(expert) if append else []
        expert["intervals"] = kept + [[lower, upper, mass, ""] for lower, upper, mass in read_pasted_intervals(text)]

    if replace or append:
        with show.errors():
            workspace().change(store)
            st.rerun()


def status_line(expert: DraftSource, status: ExpertStatus, rows_path: DraftPath, *, summary: str = "") -> None:
    """The total mass or another `summary`, the first fault, and buttons whose fixes replace the rows at `rows_path`."""
    summary = summary or f"Total mass {show_number(status.total_mass)}"
    with st.container(horizontal=True, vertical_alignment="center"):
        if status.error:
            st.badge(summary, icon=":material/error:", color="orange")
        else:
            st.badge(summary, icon=":material/check:", color="green")
        _setting_badge("Weight", expert["weight"], default="1")
        _setting_badge("Discount", expert["discount"], default="0")
    if status.error:
        st.warning(show.plain(status.error.sentence))
    with st.container(horizontal=True):
        for fix in status.fixes:
            fields.action(show.plain(fix.label), functools.partial(assign, path=rows_path, value=fix.rows), *rows_path)


def _setting_badge(label: str, value: str, *, default: str) -> None:
    """A setting is hidden behind "More", so one that changes the answer is shown on the card too."""
    if value.strip() not in ("", default):
        st.badge(show.plain(f"{label} {shortened(value, _MAX_BADGE_NUMBER_LENGTH)}"), color="gray")


def rule_and_frame(name: str) -> None:
    """The combination rule, and the frame of an evidence variable."""
    path = ["variables", name]
    variable = _variable(name)
    # A single expert leaves a rule nothing to combine.
    shows_rule = len(experts_that_count(variable)) > 1 or variable["rule"] != DEFAULT_RULE
    with st.container(horizontal=True):
        if shows_rule:
            titles = {key: rule.title for key, rule in RULES.items()}
            fields.choice("Combination rule", [*path, "rule"], titles, help=terms.RULE)
        if variable["kind"] == "evidence":
            fields.text("Frame from", [*path, "frame", 0], help=terms.FRAME, placeholder="lowest", width=115)
            fields.text("Frame to", [*path, "frame", 1], placeholder="highest", width=115)
    if shows_rule:
        st.caption(show.plain(RULES[variable["rule"]].summary))
