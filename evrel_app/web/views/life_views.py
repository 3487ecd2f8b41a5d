"""The views of a study with time or observations: failure over time, and what the observations have changed."""

import functools
from collections.abc import Callable

import streamlit as st

import evrel_core as ev
from evrel_app.present import life_words, observed, over_time, terms
from evrel_app.present.charts import evidence_charts
from evrel_app.present.charts.chart_style import axis_title
from evrel_app.web import fields, runs, show
from evrel_app.web.answer import AnalysisRequest
from evrel_core.base import Progress
from evrel_core.questions import UpdatedVariable, updated_variables

_NOT_YET = "The results appear when the answer is ready."


def failure_over_time(request: AnalysisRequest) -> None:
    """The figure, with a switch between the two kinds of probability."""
    result = request.best_result()
    if not (result and result.life and over_time.is_known(result)):
        st.caption(_NOT_YET)
        return
    kinds = {False: "Cumulative", True: f"Per {life_words.step_name(result.life)}"}
    default = over_time.starts_per_step(result)
    above_switch = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        per_step = st.segmented_control(
            "Probability",
            list(kinds),
            format_func=kinds.__getitem__,
            default=default,
            required=True,
            key=f"per-step/{default}",
            label_visibility="collapsed",
        )
        show.download_table(over_time.full_table(result), "Failure over time")
    with above_switch:
        chart = over_time.chart(result, request.study, per_step=per_step)
        show.chart(chart, "Failure over time", show.plain(over_time.note(result, request.study, per_step=per_step)))


def observations(request: AnalysisRequest) -> None:
    """The answer before and after, and the rule by which it was updated."""
    result = request.best_result()
    if not (result and observed.has_observed(result)):
        st.caption(_NOT_YET)
        return
    show.table(observed.table(result), "Before and after the observations")
    left, right = st.columns([1, 2], gap="large")
    with left:
        st.markdown(show.plain(observed.chance_sentence(result)))
        st.markdown(show.plain(observed.rule_sentences(result)))
    with right:
        if informed := _informed_variables(request.study):
            name = fields.pick("Variable to compare", {name: name for name in informed}, "informed")
            _draw_variable(request.study, name, informed[name])


def _informed_variables(study: ev.Study) -> dict[str, UpdatedVariable] | None:
    """None, with the progress, until they are ready."""
    task = functools.partial(_update_variables, study)
    return runs.automatic_with_progress("Updating the variables", ("updated variables", study), task)


def _update_variables(study: ev.Study, progress: Progress, stop: Callable[[], bool]) -> dict[str, UpdatedVariable]:
    return updated_variables(study, stop=stop)


def _draw_variable(study: ev.Study, name: str, updated: UpdatedVariable) -> None:
    chart = evidence_charts.before_and_after(updated, axis_title(name, study.variable(name)))
    show.chart(chart, f"{name} before and after the observations", terms.BEFORE_AND_AFTER)
