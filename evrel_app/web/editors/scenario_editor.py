"""Entering a variable's scenarios, and the experts' masses on them."""

import streamlit as st

from evrel_app.present import terms
from evrel_app.web import fields, show
from evrel_app.web.draft_paths import DraftPath
from evrel_app.web.editors import distribution_fitting, expert_editor
from evrel_app.web.workspace import workspace
from evrel_core.base import MAX_LABEL_LENGTH, located
from evrel_core.drafts import (
    Draft,
    add_scenario,
    entered_masses,
    focal_sets,
    opinion_status,
    remove_scenario,
    rename_scenario,
    scenario_names,
    set_mass,
)
from evrel_core.evidence import SCENARIO_SEPARATOR


def scenario_cards(name: str) -> None:
    """A card for each scenario of a variable, and a button that adds one."""
    for index, scenario_name in enumerate(scenario_names(workspace().draft["variables"][name])):
        with st.container(border=True, key=f"scenario-{name}-{index + 1}"):
            _scenario_card(name, index, scenario_name)
    with st.container(horizontal=True, vertical_alignment="center"):
        fields.action(
            "Add a scenario",
            lambda draft: add_scenario(draft["variables"][name]),
            name,
            icon=":material/add:",
        )
        show.link("experts", f"Edit the masses of {show.plain(name)}", variable=name)


def _scenario_card(name: str, index: int, scenario_name: str) -> None:
    """One scenario's name, interval and distribution."""
    path: DraftPath = ["variables", name, "scenarios", index]
    name_key = fields.key("scenario", *path)

    def rename(draft: Draft) -> None:
        with located(name):
            rename_scenario(draft["variables"][name], index, st.session_state[name_key].strip())

    def remove(draft: Draft) -> None:
        remove_scenario(draft["variables"][name], index)

    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.text_input("Scenario", scenario_name, MAX_LABEL_LENGTH, key=name_key, on_change=fields.edit_callback(rename))
        with st.popover(
            "More", help="Set the interval of this scenario, or remove the scenario.", key=fields.key("more", *path)
        ):
            ends = [*path, "interval"]
            fields.text("Interval from", [*ends, 0], help=terms.SCENARIO_INTERVAL, placeholder="mean − 3 std")
            fields.text("Interval to", [*ends, 1], placeholder="mean + 3 std")
            fields.action("Remove scenario", remove, *path, icon=":material/delete:")
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        distribution = fields.choice("Distribution", [*path, "distribution"], terms.FAMILY_TITLES, width=160)
        fields.text("Values", [*path, "values"], placeholder=terms.EXAMPLES[distribution][0])
        distribution_fitting.popover(distribution_fitting.FitDestination(name, index))


def opinion_card(name: str, index: int) -> None:
    """One expert's mass on each scenario and on each set of them."""
    variable = workspace().draft["variables"][name]
    opinion = variable["opinions"][index]
    masses = entered_masses(opinion)
    expert_editor.card_heading(name, index)
    with st.container(horizontal=True):
        for focal_set in focal_sets(variable):
            _mass_field(name, index, focal_set, masses.get(focal_set, ""))
    if masses:
        rows_path: DraftPath = ["variables", name, "opinions", index, "masses"]
        expert_editor.status_line(opinion, opinion_status(opinion, variable), rows_path)
    else:
        st.caption("Divide a total mass of 1 among the scenarios. Give more to those that are more credible.")


def _mass_field(name: str, index: int, focal_set: str, mass: str) -> None:
    key = fields.key("mass", focal_set, "variables", name, "opinions", index)

    def store(draft: Draft) -> None:
        set_mass(draft["variables"][name]["opinions"][index], focal_set, st.session_state[key])

    st.text_input(
        show.plain(focal_set.replace(SCENARIO_SEPARATOR, " or ")),
        mass,
        key=key,
        on_change=fields.edit_callback(store, reset_widgets=False),
        placeholder="0",
        live=fields.TYPING_PAUSE,
        width=125,
    )


def add_set_button(name: str) -> None:
    """Add a field for a mass on "one of these scenarios, I cannot say which"."""
    variable = workspace().draft["variables"][name]
    names = scenario_names(variable)
    if len(names) < 2 or not variable["opinions"]:
        return
    with st.popover(
        "Add a set of scenarios",
        help="Give one mass to several scenarios together, if the expert cannot choose between them.",
        key=fields.key("set", name),
    ):
        chosen = st.multiselect("Scenarios in the set", names, key=fields.key("members", name), width=300)
        focal_set = SCENARIO_SEPARATOR.join(scenario for scenario in names if scenario in chosen)
        is_new_set = len(chosen) > 1 and focal_set not in focal_sets(variable)

        def add_set(draft: Draft) -> None:
            # Every card has a field for each set that any expert has named, so an empty mass of one is enough.
            set_mass(draft["variables"][name]["opinions"][0], focal_set, "")

        fields.action("Add the set", add_set, name, disabled=not is_new_set)
