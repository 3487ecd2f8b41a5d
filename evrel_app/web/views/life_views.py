"""The views of a study with time or observations: failure over time, and what the observations have changed."""

import streamlit as st

import evrel_core as ev
from evrel_app.present import life_words, observed, over_time
from evrel_app.web import show
from evrel_app.web.answer import AnalysisRequest

_NOT_YET = "This appears when there is an answer."


def has_history(study: ev.Study) -> bool:
    """Whether something has been observed, if only that the structure has stood for a time."""
    return bool(study.enabled_observations or (study.time and study.time.steps_survived))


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
    st.markdown(show.plain(f"{observed.chance_sentence(result)} {observed.rule_sentences(result)}"))
