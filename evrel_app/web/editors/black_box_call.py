"""A button that calls the black box once, to check its set-up before a long analysis."""

import functools

import streamlit as st

import evrel_core as ev
from evrel_app.present import trials
from evrel_app.web import runs, show
from evrel_app.web.workspace import workspace
from evrel_core.drafts import study_of
from evrel_core.questions import without_metadata


def try_one_call(black_box: ev.BlackBox) -> None:
    """The button, once the variables are complete; and after the call, what was written, run and read."""
    try:
        study = without_metadata(study_of(workspace().draft, needs_formula=False))
    except ev.InputError:
        return
    key = ("trial", study)
    runs.control("Try one call", key, functools.partial(ev.try_model, study, black_box))
    call = runs.finished(key)
    if not call:
        return
    has_failed = call.value is None
    outcome = show.plain(trials.outcome(call, study.threshold))
    if has_failed:
        st.error(outcome)
    else:
        st.success(outcome)
    with st.expander("Input, command and output of the call", expanded=has_failed):
        for heading, text in trials.steps(call).items():
            st.caption(show.plain(heading))
            # A program's output may hold bytes that are not valid text, which cannot be sent to the browser.
            st.code(text.encode(errors="replace").decode(), language=None)
