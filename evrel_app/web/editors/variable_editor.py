"""The parts of the Model page: the formula with its new names, and a card for each variable."""

import functools
from collections.abc import Callable

import streamlit as st

from evrel_app.present import terms
from evrel_app.web import cached, fields, show, visitor
from evrel_app.web.editors import distribution_editor, scenario_editor
from evrel_app.web.server import SERVER
from evrel_app.web.workspace import Path, fitting_black_box, workspace
from evrel_core import BlackBox, Formula, InputError
from evrel_core.base import MAX_LABEL_LENGTH, located, show_number, to_number
from evrel_core.formula import typeset_name
from evrel_core.probability import UNCERTAIN_DISTRIBUTIONS
from evrel_core.study import (
    Draft,
    add_constant,
    add_variable,
    constants_of,
    is_untouched,
    likely_meant,
    read_constants,
    remove_variable,
    rename_variable,
    replace_in_formula,
    undeclared,
    variable_of,
    with_vacuous_opinion,
)

_KIND_HELP = "  \n".join(f"**{title}**: {meaning}" for title, meaning in terms.KINDS.values())
_LONGEST_TYPESET = 5_000
_MOST_OFFERS = 12


def formula() -> None:
    """The limit state and threshold, typeset as they were understood."""
    if SERVER.black_box and visitor.is_host() and _black_box_chosen(SERVER.black_box):
        fields.text("Threshold", ["threshold"], help=terms.THRESHOLD, placeholder="0", width=160)
        return
    left, right = st.columns([5, 1])
    with left:
        text = fields.text("Limit state", ["limit_state"], help=terms.LIMIT_STATE, placeholder="For example: R - S")
    with right:
        threshold = fields.text("Threshold", ["threshold"], help=terms.THRESHOLD, placeholder="0")
    with st.container(), show.errors():
        if not text.strip():
            st.info(
                "Type a formula that is negative when the structure fails. Its names are then offered as variables."
            )
            return
        with located("Limit state"):
            parsed = Formula(text)
        with located("Threshold"):
            level = show_number(to_number(threshold.strip() or 0), 15)
        if len(parsed.latex) <= _LONGEST_TYPESET:
            st.latex(rf"\text{{Failure when}}\quad {parsed.latex} \;<\; \text{{{level}}}")
        _offer_names(parsed)


def _black_box_chosen(black_box: BlackBox) -> bool:
    space, shown = workspace(), show.plain(str(black_box))
    if not fitting_black_box(space.draft):
        st.info(f"This study lacks names that the black box {shown} takes, or has others, so its formula is used.")
        return False
    fields.choice("Model", ["model"], {"black box": f"The black box {black_box}", "formula": "A formula"})
    return space.black_box is not None


def _offer_names(parsed: Formula) -> None:
    draft = workspace().draft
    if not (names := undeclared(draft, parsed)):
        return

    def add_variables(draft: Draft, chosen: list[str]) -> None:
        for name in chosen:
            add_variable(draft, name)

    with st.container(border=True):
        st.markdown("**New names in the formula.** A variable is uncertain; a constant is known exactly.")
        for name in names[:_MOST_OFFERS]:
            with st.container(horizontal=True, vertical_alignment="center"):
                shown = show.plain(name)
                fields.action(f"Add {shown} as a variable", functools.partial(add_variables, chosen=[name]))
                fields.action(f"Add {shown} as a constant", functools.partial(add_constant, name=name))
                if match := likely_meant(draft, parsed, name):
                    mend = functools.partial(replace_in_formula, old=name, new=match)
                    fields.action(f"I meant {show.plain(match)}", mend, name)
        if len(names) > 1:
            fields.action("Add all as variables", functools.partial(add_variables, chosen=names), type="primary")


def constants() -> None:
    """The table of constants."""
    columns = {"Name": st.column_config.TextColumn(), "Value": st.column_config.TextColumn()}
    fields.grid(["constants"], columns)
    with show.errors():
        draft = workspace().draft
        read_constants(constants_of(draft), draft["variables"])


def card(name: str) -> None:
    """One variable: its labels, its kind, what defines it and a small plot."""
    path = ["variables", name]
    with st.container(border=True, key=f"variable-{name}"):
        left, right = st.columns([2, 1])
        with left:
            kind = _heading(name, path)
            with st.container(horizontal=True):
                fields.text("Description", [*path, "description"])
                fields.text("Unit", [*path, "unit"], width=100)
            _DEFINITIONS[kind](name)
        with right:
            _preview(name, kind)


def _heading(name: str, path: Path) -> str:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.markdown(f"### ${typeset_name(name)}$" if len(name) < 20 else f"**{show.plain(name)}**", width="stretch")
        kind = fields.choice(
            "Kind", [*path, "kind"], {key: kind[0] for key, kind in terms.KINDS.items()}, help=_KIND_HELP, width=200
        )
        with st.popover("Edit", help="Rename or remove this variable.", key=fields.key("edit", name)):
            new = st.text_input("New name", name, MAX_LABEL_LENGTH, key=fields.key("rename", name)).strip()
            if st.button("Rename", key=fields.key("renamed", name), help="In the formula too.") and new != name:
                with show.errors():
                    workspace().change(lambda draft: rename_variable(draft, name, new))
                    st.rerun()
            fields.action(
                "Remove variable",
                lambda draft: remove_variable(draft, name),
                name,
                icon=":material/delete:",
            )
    return kind


def _binned(name: str) -> None:
    path = ["variables", name]
    distribution_editor.distribution(path)
    with st.container(horizontal=True):
        fields.text("Frame from", [*path, "cut", 0], help="The distribution is cut to this range.", width=135)
        fields.text("Frame to", [*path, "cut", 1], width=100)
        fields.text("Bins", [*path, "bins"], help=terms.BINS, width=100)


def _fuzzy(name: str) -> None:
    with st.container(horizontal=True):
        for at, label in enumerate(["Lowest", "Likeliest", "Likeliest to", "Highest"]):
            fields.text(
                label, ["variables", name, "corners", at], placeholder="optional" if at == 2 else None, width=85
            )
        fields.text("Levels", ["variables", name, "levels"], help=terms.LEVELS, width=75)


def _uncertain(name: str) -> None:
    path = ["variables", name]
    with st.container(horizontal=True):
        law = fields.choice(
            "Distribution", [*path, "liu"], {law: law.capitalize() for law in UNCERTAIN_DISTRIBUTIONS}, width=135
        )
        for parameter in ("mean", "std") if law == "normal" else ():
            fields.text(distribution_editor.PARAMETERS[parameter], [*path, parameter], width=100)
        for at in {"linear": (0, 2), "zigzag": (0, 1, 2)}.get(law, ()):
            fields.text(("Lowest", "Median", "Highest")[at], [*path, "points", at], width=100)


_DEFINITIONS: dict[str, Callable[[str], None]] = {
    "evidence": lambda name: show.link("experts", f"Intervals of {show.plain(name)}", variable=name),
    "random": lambda name: distribution_editor.distribution(["variables", name], helpers=True),
    "binned": _binned,
    "fuzzy": _fuzzy,
    "scenarios": scenario_editor.scenarios,
    "uncertain": _uncertain,
}


def _preview(name: str, kind: str) -> None:
    table = workspace().draft["variables"][name]
    try:
        # Scenarios can be drawn before any expert has put a mass on them.
        variable = variable_of(name, with_vacuous_opinion(table) if kind == "scenarios" else table)
        with located(name):
            show.chart(cached.sketch(name, variable), f"Plot of {name}")
    except InputError as fault:
        if is_untouched(table):
            st.info("No intervals yet." if kind == "evidence" else "Fill in the numbers to see it drawn.")
        else:
            show.error(fault)
