"""Entering what the experts say about one variable."""

import streamlit as st

from evrel_app import terms
from evrel_app.web import fields, show
from evrel_app.web.workspace import Path, workspace
from evrel_core.evidence.rules import RULES
from evrel_core.evidence.shapes import SHAPES
from evrel_core.files.draft import filled
from evrel_core.files.editing import add_expert
from evrel_core.files.mending import check_up
from evrel_core.files.paste import pasted_rows
from evrel_core.numbers import show_number

_CARDS_A_PAGE = 4


def experts(name: str, *, shapes: bool) -> None:
    """A card for each expert, and a button for one more."""
    count = len(workspace().draft["variables"][name]["experts"])
    for at in fields.page_of(count, _CARDS_A_PAGE, f"experts/{name}"):
        with st.container(border=True, key=f"expert-{at + 1}"):
            _card(name, at, shapes)
    fields.action(
        "Add an expert", lambda draft: add_expert(draft["variables"][name]), name, icon=":material/person_add:"
    )


def _card(name: str, at: int, shapes: bool) -> None:
    path: Path = ["variables", name, "experts", at]
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        fields.text("Expert", [*path, "name"], placeholder=f"Expert {at + 1}")
        with st.popover("Paste", help="Paste rows from a spreadsheet.", key=fields.key("paste", *path)):
            _paste(path)
        with st.popover("More", help="Weight, discount, reason; remove.", key=fields.key("more", *path)):
            with st.container(horizontal=True, wrap=False):
                fields.text("Weight", [*path, "weight"], help=terms.WEIGHT, placeholder="1")
                fields.text("Discount", [*path, "discount"], help=terms.DISCOUNT, placeholder="0")
            fields.paragraph("Reason for these intervals", [*path, "rationale"])
            fields.action(
                "Remove expert",
                lambda draft: draft["variables"][name]["experts"].pop(at),
                *path,
                icon=":material/delete:",
            )
    columns = {
        "Lower": st.column_config.TextColumn(help="The lower end of the interval.", alignment="right"),
        "Upper": st.column_config.TextColumn(help="The upper end of the interval.", alignment="right"),
        "Mass": st.column_config.TextColumn(help=terms.MASS, alignment="right"),
        "Shape": st.column_config.SelectboxColumn(help=terms.SHAPE, options=list(SHAPES)),
    }
    fields.grid([*path, "intervals"], columns, hidden=[] if shapes else ["Shape"])
    _status(name, path)


def _paste(path: Path) -> None:
    text = st.text_area(
        "Rows of lower end, upper end and mass",
        placeholder="80\t110\t70%\n100\t140\t30%",
        key=fields.key("pasted", *path),
        width=340,
    )
    with st.container(horizontal=True):
        replace = st.button("Replace the intervals", key=fields.key("replace", *path), type="primary")
        append = st.button("Add to them", key=fields.key("append", *path))
    if replace or append:
        with show.errors():
            kept = filled(workspace().get([*path, "intervals"]), 3) if append else []
            workspace().set([*path, "intervals"], kept + [[*row, ""] for row in pasted_rows(text)], redraw=True)
            st.rerun()


def _status(name: str, path: Path) -> None:
    space = workspace()
    expert = space.get(path)
    if not filled(expert["intervals"], 3):
        st.caption("Click a cell and type. Give each interval a mass, such as 0.25, 25% or 1/4, adding up to 1.")
        return
    total, fault, fixes = check_up(expert, space.draft["variables"][name])
    with st.container(horizontal=True, vertical_alignment="center"):
        icon, colour = (":material/error:", "orange") if fault else (":material/check:", "green")
        st.badge(f"Total mass {show_number(total)}", icon=icon, color=colour)  # type: ignore[arg-type]
        for setting, usual in (("weight", "1"), ("discount", "0")):
            if expert[setting].strip() not in ("", usual):
                st.badge(show.plain(f"{setting.capitalize()} {expert[setting][:20]}"), color="gray")
    if fault:
        st.warning(show.plain(fault.sentence))
    with st.container(horizontal=True):
        for label, rows in fixes:
            change = {"on_click": space.set, "args": ([*path, "intervals"], rows), "kwargs": {"redraw": True}}
            st.button(show.plain(label), key=fields.key("fix", label, *path), **change)  # type: ignore[arg-type]


def combination(name: str) -> None:
    """The rule and the frame."""
    path = ["variables", name]
    with st.container(horizontal=True):
        rule = fields.choice("Rule", [*path, "rule"], {key: rule.title for key, rule in RULES.items()}, help=terms.RULE)
        fields.text("Frame from", [*path, "frame", 0], help=terms.FRAME, placeholder="lowest", width=115)
        fields.text("Frame to", [*path, "frame", 1], placeholder="highest", width=115)
    st.caption(show.plain(RULES[rule].summary))
