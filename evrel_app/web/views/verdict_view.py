"""Below an undecided verdict, what could decide it; and each failure mode's own result."""

import functools
from typing import Any

import streamlit as st

import evrel_core as ev
from evrel_app.present import tables, wording
from evrel_app.web import runs, show
from evrel_app.web.answer import Question
from evrel_core.methods import experienced

_ANALYSES = 15


def modes(result: ev.Result) -> None:
    if result.modes:
        columns = {heading: list(map(show.plain, cells)) for heading, cells in tables.modes(result).items()}
        with st.container(key="modes", height=300 if len(result.modes) > 8 else "content", border=False):
            st.table(columns, border="horizontal", hide_index=True, width="content", alt="Modes")


def deciders(question: Question, result: ev.Result) -> None:
    """The search runs in the background. For a black box it waits for a button."""
    if result.setting.undecided_because != "gap":
        return
    box, key, words = question.problem.black_box, ("deciders", question), st.container()
    options: dict[str, Any] = {
        "seed": question.seed,
        "inner": question.inner,
        "model": box and experienced(box, result),
    }
    task = functools.partial(ev.what_could_decide, question.study, question.asked, **options)
    if not box:
        found = runs.shown(
            "Finding what could decide it", key, task, long=question.takes_long(_ANALYSES), deferred=True
        )
    elif not (found := runs.finished(key)) or found.untried:
        runs.control("Find what could decide it", key, task)
    if found:
        words.markdown(show.plain(wording.what_could_decide(found)))
