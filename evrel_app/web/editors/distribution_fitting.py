"""Giving a variable or a scenario a distribution that is fitted to test data, or derived from a vibration spectrum."""

from typing import Any, NamedTuple

import streamlit as st

from evrel_app.present import terms
from evrel_app.web import fields, show
from evrel_app.web.draft_paths import DraftPath
from evrel_app.web.workspace import workspace
from evrel_core.base import located, show_number, to_number
from evrel_core.distributions import BASIS_COVERAGE, fit_test_data, vibration_response
from evrel_core.drafts import Draft, set_scenario_distribution, set_variable_distribution
from evrel_core.files import read_pasted_table, read_pasted_values
from evrel_core.study import Table

_SPRING_FIELDS = {"mass": "Mass (kg)", "stiffness": "Stiffness (N/mm)", "damping": "Damping ratio"}


class FitDestination(NamedTuple):
    """What gets the distribution: a variable, or the scenario of it with that index."""

    variable: str
    scenario: int | None = None

    @property
    def path(self) -> DraftPath:
        if self.scenario is None:
            return ["variables", self.variable]
        return ["variables", self.variable, "scenarios", self.scenario]


def popover(destination: FitDestination | None) -> None:
    """The button "From data". With no destination, it lets the user choose a variable."""
    key = fields.key("helpers", *(destination.path if destination else ()))
    panel = st.popover(
        "From data",
        help="Get a distribution from test results or from a vibration spectrum.",
        key=key,
        on_change="rerun",
    )
    if not panel.open:
        return
    with panel, st.container(width=420):
        if destination is None:
            destination = FitDestination(st.selectbox("Variable", list(workspace().draft["variables"])))
        views: show.Views = {"Test data": _from_test_data, "Vibration spectrum": _from_spectrum}
        show.tabs(views, f"helpers/{destination.path}", destination)


def _persistent(name: str, destination: FitDestination) -> dict[str, Any]:
    """The options that let a widget keep its text while the popover is closed."""
    return {"key": f"helper/{name}/{destination.path}", "persist_state": "session"}


def _from_test_data(destination: FitDestination) -> None:
    text = st.text_area("Measured values", placeholder="402\n398,5\n411", **_persistent("values", destination))
    with st.container(horizontal=True):
        distribution = st.selectbox(
            "Distribution to fit",
            ["normal", "lognormal"],
            format_func=str.capitalize,
            **_persistent("distribution", destination),
        )
        basis = st.selectbox(
            "Basis",
            list(BASIS_COVERAGE),
            index=list(BASIS_COVERAGE).index("B"),
            format_func=lambda name: f"{name}: {BASIS_COVERAGE[name]:.0%}",
            help=terms.BASIS,
            **_persistent("basis", destination),
        )
    if not text.strip():
        st.caption("Paste at least three values, then click outside the box.")
        return
    values = read_pasted_values(text)
    fit = fit_test_data(values, distribution=distribution, basis=basis)
    limits = (fit.lower_limit, fit.upper_limit)
    mean, std = (show_number(moment, 5) for moment in fit.distribution.moments())
    lower, upper = (show_number(limit, 5) for limit in limits)
    st.markdown(
        f"{len(values):,} values: mean {mean}, standard deviation {std}.  \nThe lower {basis}-basis tolerance limit is "
        f"**{lower}** (k = {fit.factor:.4f}). The upper limit is {upper}."
    )
    st.caption(terms.TEST_DATA)
    _use_button(destination, {"distribution": distribution, "data": values}, limits)


def _from_spectrum(destination: FitDestination) -> None:
    text = st.text_area(
        "Spectrum: frequency (Hz) and density (g²/Hz)",
        placeholder="15\t0.038\n2000\t0.038",
        **_persistent("spectrum", destination),
    )
    typed = {}
    with st.container(horizontal=True, wrap=False):
        for name, label in _SPRING_FIELDS.items():
            typed[name] = st.text_input(label, "0" if name == "damping" else "", **_persistent(name, destination))
    if not all(value.strip() for value in [text, *typed.values()]):
        st.caption("This computes the displacement of a mass on a spring whose base vibrates with this spectrum.")
        return
    numbers = {}
    for name, value in typed.items():
        with located(_SPRING_FIELDS[name]):
            numbers[name] = to_number(value)
    response = vibration_response(read_pasted_table(text), **numbers)
    st.markdown(
        f"The displacement is normal, with mean 0 and standard deviation **{show_number(response.std, 3)} mm**."
    )
    _use_button(destination, {"distribution": "normal", "mean": 0, "std": show_number(response.std)}, None)


def _use_button(destination: FitDestination, distribution: Table, interval: tuple[float, float] | None) -> None:
    """`distribution` is as a study file has it. Only a scenario takes the `interval`."""

    def store(draft: Draft) -> None:
        variable = draft["variables"][destination.variable]
        if destination.scenario is None:
            set_variable_distribution(variable, distribution)
        else:
            set_scenario_distribution(variable["scenarios"][destination.scenario], distribution, interval)

    fields.action("Use this distribution", store, *destination.path, type="primary")
