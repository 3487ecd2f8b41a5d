"""What stands below the verdict: each failure mode's result, and the questions that follow from the answer."""

import functools
from collections.abc import Hashable

import streamlit as st

import evrel_core as ev
from evrel_app.present import tables
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_app.web import runs, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import question_views
from evrel_core.methods import with_earlier_calls
from evrel_core.questions import QUESTIONS, QuestionAnswer, follow_up_questions

_MOST_MODES_UNSCROLLED = 8


def draw_modes(result: ev.Result) -> None:
    if not result.modes:
        return
    columns = {show.plain(heading): list(map(show.plain, cells)) for heading, cells in tables.modes(result).items()}
    scrolls = len(result.modes) > _MOST_MODES_UNSCROLLED
    with st.container(key="modes", height=300 if scrolls else "content", border=False):
        st.table(columns, border="horizontal", hide_index=True, width="content", alt="Modes")


def draw_follow_ups(request: AnalysisRequest, result: ev.Result) -> None:
    """Each is asked in the background, after any other work. For a black box it waits for a button."""
    for name in follow_up_questions(result):
        above_progress = st.container()
        answer = _ask(name, request, result)
        if answer is not None:
            presenter = QUESTION_PRESENTERS[name](answer, request.study, result)
            with above_progress:
                st.markdown(show.plain(presenter.sentence()))
                question_views.draw_details(presenter)


def finished_follow_ups(request: AnalysisRequest, result: ev.Result) -> dict[str, QuestionAnswer | None]:
    """The answers that `draw_follow_ups` has found so far, by the question's name."""
    return {name: runs.finished(_run_key(name, request)) for name in follow_up_questions(result)}


def _run_key(name: str, request: AnalysisRequest) -> Hashable:
    return "follow-up", name, request


def _ask(name: str, request: AnalysisRequest, result: ev.Result) -> QuestionAnswer | None:
    question = QUESTIONS[name]
    presenter_type = QUESTION_PRESENTERS[name]
    key = _run_key(name, request)
    task = functools.partial(question.ask, request.study, **request.question_options())
    black_box = request.problem.black_box
    if not black_box:
        is_long = request.takes_long(question.count_analyses(request.problem))
        return runs.automatic_with_progress(presenter_type.progress_label, key, task, long=is_long, deferred=True)
    answer = runs.finished(key)
    if answer is None or not presenter_type(answer, request.study, result).is_complete():
        runs.control(
            presenter_type.button_label, key, functools.partial(task, model=with_earlier_calls(black_box, result))
        )
    return answer
