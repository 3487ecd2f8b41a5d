"""The time axis and the observations on the Model page. A study that has neither shows only the buttons to add them."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import streamlit as st

from evrel_app.present import observation_words
from evrel_app.web import fields, show
from evrel_app.web.editors import model_editor
from evrel_app.web.workspace import workspace
from evrel_core import InputError
from evrel_core.drafts import (
    Draft,
    DraftObservation,
    add_observation,
    add_time,
    calendar_year_note,
    check_draft_observation,
    conditioning_matters,
    is_blank,
    likely_times,
    make_time,
    observation_of,
    remove_observation,
    remove_time,
    rename_observation,
    rename_time,
    renewing_names,
    set_renewing,
    time_of,
)
from evrel_core.study import observation_place

_MAX_TIMES_OFFERED = 3
_OBSERVATIONS_PER_PAGE = 10
_OPEN_KEY = "open observation"
_SEEN_AS = {"measurement": "A measurement", "condition": "A condition that held"}
_RULES = {"dempster": "Dempster's rule", "cautious": "The cautious rule"}
_RULES_HELP = (
    "With Dempster's rule, an observation excludes parts of an interval and moves mass between intervals. "
    "The cautious rule covers every distribution that fits the intervals, so its bounds often stay wide."
)
_RENEWS_HELP = (
    "These variables take a new, independent value in each time step. An example is a yearly maximum load. Give the "
    "distribution for one time step. All other variables keep one value for the whole life."
)
_NOTHING_RENEWS = (
    "Each variable keeps one value for the whole life. If a load is a yearly maximum, choose it under "
    "**Renewed in each time step**. Otherwise the failure probability will be too low."
)
_TIME_HELP = (
    "Find how long the structure meets its target. If the table already has a row for the time, set its Kind to Time."
)
_OBSERVATION_HELP = "Update the answer with a measurement, or with a test that the structure passed."


def life_section() -> None:
    """The parts that the study has, and then the buttons that add to them."""
    draft = workspace().draft
    # The containers are there even when they are empty, so that each part keeps its place and the focus.
    with st.container(key="time", gap="xsmall"):
        if "time" in draft:
            _time_axis(draft)
    with st.container(key="observations", gap="xsmall"):
        if observations := draft.get("observations"):
            st.subheader("Observations", anchor=False)
            for index in fields.page_of(len(observations), _OBSERVATIONS_PER_PAGE, "observations"):
                with st.container(border=True, key=f"observation-{index}", gap="xsmall"):
                    _observation(draft, index)
    if draft["variables"] or draft["constants"]:
        _additions(draft)
    if conditioning_matters(draft):
        fields.choice("Rule for updating the intervals", ["conditioning"], _RULES, help=_RULES_HELP, width=280)


def _additions(draft: Draft) -> None:
    def add_and_open(draft: Draft) -> None:
        add_observation(draft)
        _open(len(draft["observations"]) - 1)

    add = functools.partial(fields.action, type="tertiary", icon=":material/add:")
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        offered = likely_times(draft)[:_MAX_TIMES_OFFERED]
        for name in offered:
            meaning = "The study then covers the whole life, and the answer says how long the target is met."
            label = f"Use {show.plain(name)} as the time"
            fields.action(label, functools.partial(make_time, name=name), icon=":material/schedule:", help=meaning)
        # If the formulas already have a time that is not defined yet, a second one would be a mistake.
        if "time" not in draft and draft["variables"].keys().isdisjoint(offered):
            add(":small[Add a time axis]", add_time, help=_TIME_HELP)
        add(":small[Add an observation]", add_and_open, help=_OBSERVATION_HELP)


def _name_field(label: str, name: str, store: Callable[[Draft, str], None], *key_parts: object, **options: Any) -> None:
    """A name, which is stored only once it is whole. One that is refused gives way to the old one again."""
    key = fields.key(label, *key_parts)
    space = workspace()

    def store_typed(draft: Draft) -> None:
        store(draft, st.session_state[key].strip())

    # Starting every widget again would drop what is being typed into the next field.
    apply = fields.edit_callback(store_typed, reset_widgets=False)

    def on_change() -> None:
        before = space.draft
        apply()
        if space.draft is before:
            space.reset_widgets()

    st.text_input(label, name, key=key, on_change=on_change, autocomplete="off", **options)


# The time axis


def _time_axis(draft: Draft) -> None:
    def store_name(draft: Draft, name: str) -> None:
        if name != draft["time"]["name"]:
            rename_time(draft, name)
            model_editor.reset_formula_field()

    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("Time", anchor=False, width="stretch")
        meaning = "If a formula uses the time, the time becomes a constant."
        fields.action(":small[Remove the time axis]", remove_time, type="tertiary", help=meaning)
    with st.container(horizontal=True):
        meaning = "The name of the time in the formulas. If you change it here, it also changes in the formulas."
        _name_field("Name", draft["time"]["name"], store_name, "time", help=meaning, width=100)
        fields.text("End of life", ["time", "until"], help="The end of the life, counted from its start.", width=105)
        meaning = "The structure is checked at the end of each time step."
        fields.text("Time step", ["time", "step"], placeholder="1", help=meaning, width=100)
        fields.text("Unit", ["time", "unit"], width=75)
        meaning = "The age of the structure today, if it has not failed. The answer is then for the remaining life."
        fields.text("Time survived", ["time", "survived"], placeholder="0", help=meaning, width=125)
        _renewing_choice(draft)
    with st.container(), show.errors():
        if time := time_of(draft):
            st.caption(show.plain(observation_words.describe_time(time)))
            if note := calendar_year_note(draft):
                st.warning(show.plain(note))
            if not time.renewing and _random_names(draft):
                st.caption(_NOTHING_RENEWS)


def _random_names(draft: Draft) -> list[str]:
    return [name for name, variable in draft["variables"].items() if variable["kind"] == "random"]


def _renewing_choice(draft: Draft) -> None:
    names = _random_names(draft)
    if not names:
        return
    key = fields.key("renewing", *names)
    st.multiselect(
        "Renewed in each time step",
        names,
        renewing_names(draft),
        key=key,
        on_change=fields.edit_callback(lambda draft: set_renewing(draft, st.session_state[key]), reset_widgets=False),
        placeholder="No variable",
        help=_RENEWS_HELP,
        width=280,
    )


# Observations


def _open(index: int | None) -> None:
    """Show the fields of this observation, and of no other."""
    st.session_state[_OPEN_KEY] = index


def _observation(draft: Draft, index: int) -> None:
    """Its sentence between the switch and the buttons; its fields while it is edited; and what is wrong with it."""
    entry = draft["observations"][index]
    is_open = st.session_state.get(_OPEN_KEY) == index
    switch_key = fields.key("observation counts", index)

    def switch(draft: Draft) -> None:
        draft["observations"][index]["enabled"] = "yes" if st.session_state[switch_key] else ""

    def delete(draft: Draft) -> None:
        remove_observation(draft, index)
        _open(None)

    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.toggle(
            f"Use observation {show.plain(entry['name'])}",
            bool(entry["enabled"]),
            key=switch_key,
            on_change=fields.edit_callback(switch, reset_widgets=False),
            label_visibility="collapsed",
        )
        words = f"**{show.plain(entry['name'])}:** {show.plain(_sentence(draft, entry))}"
        st.markdown(words if entry["enabled"] else f":gray[{words} Switched off.]", width="stretch")
        st.button(
            "Done" if is_open else "Edit",
            key=f"edit observation/{index}",
            on_click=_open,
            args=(None if is_open else index,),
            type="secondary" if is_open else "tertiary",
        )
        fields.action("Remove", delete, "observation", index, type="tertiary")
    if is_open:
        _observation_fields(draft, index)
    if entry["enabled"] and not is_blank(entry):
        _faults(draft, index, is_open)


def _sentence(draft: Draft, entry: DraftObservation) -> str:
    if is_blank(entry):
        return "This observation is empty, so it is not used."
    try:
        observation = observation_of(entry)
    except InputError:
        return "This observation is incomplete."
    unit = None
    if labelled := draft["variables"].get(observation.of):
        unit = labelled["unit"]
    else:
        with contextlib.suppress(InputError, KeyError):
            unit = model_editor.draft_sheet().observations[observation_place(entry["name"])].unit
    time_name, time_unit = (draft["time"]["name"], draft["time"]["unit"]) if "time" in draft else ("", "")
    return observation_words.observation_sentence(observation, unit or "", time_name, time_unit)


def _observation_fields(draft: Draft, index: int) -> None:
    entry = draft["observations"][index]
    path: list[str | int] = ["observations", index]
    # A formula follows a name that is changed elsewhere on the page.
    version = model_editor.formula_version()
    with st.container(horizontal=True):
        _name_field("Name", entry["name"], lambda draft, name: rename_observation(draft, index, name), index, width=170)
        seen_as = fields.choice("Type of observation", [*path, "seen_as"], _SEEN_AS, width=200)
        # Without a time axis a time is a fault, which must stay within reach.
        if "time" in draft or entry["at"].strip():
            fields.text(
                "At time",
                [*path, "at"],
                help="The time of the observation, counted from the start of the life.",
                width=95,
            )
    with st.container(horizontal=True):
        if seen_as == "condition":
            meaning = (
                "A condition that was true, such as R > 150 after a load test. It may use the model's definitions."
            )
            fields.text("Condition", [*path, "holds"], version=version, help=meaning, placeholder="R > 150", width=386)
        else:
            meaning = "What was measured: a variable, a definition of the model, or a formula that uses them."
            fields.text("Quantity", [*path, "of"], version=version, help=meaning, width=170)
            meaning = "One number, in the unit of the quantity. For repeated readings, give their mean and its error."
            fields.text("Measured value", [*path, "measured"], help=meaning, width=140)
            meaning = "The standard deviation of the measurement error, in the same unit. The error is taken as normal."
            fields.text("Error (± std)", [*path, "std"], help=meaning, width=130)
    fields.text("Note for the report", [*path, "description"], placeholder="Optional")


def _faults(draft: Draft, index: int, is_open: bool) -> None:
    """A measurement that is still being typed is not yet wrong."""
    entry = draft["observations"][index]
    is_unfinished = entry["seen_as"] == "measurement" and not all(
        entry[key].strip() for key in ("of", "measured", "std")
    )
    if is_open and is_unfinished:
        return
    with show.errors():
        check_draft_observation(draft, entry)
    with contextlib.suppress(InputError, KeyError):
        if disagreement := model_editor.draft_sheet().observations[observation_place(entry["name"])].disagreement:
            with st.container(key=f"disagreement-observation-{index}"):
                st.warning(show.plain(f"The units disagree. {disagreement.words}"))
