"""Asking a question from a page, and drawing its answer."""

import contextlib
import dataclasses
import functools
from collections.abc import Hashable, Mapping
from typing import Any, Generic, TypeVar

import streamlit as st

from evrel_app.present import design_words
from evrel_app.present.question_presenter import OPTIONS_TAB, QuestionPresenter
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_app.web import cached, runs, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.workspace import workspace
from evrel_core import InputError, Study
from evrel_core.design import CALLS_OF_A_SEARCH, DesignAnswer
from evrel_core.drafts import design_and_options
from evrel_core.methods import with_earlier_calls
from evrel_core.questions import CASE_WORK, QUESTIONS, QuestionAnswer

PresenterType = TypeVar("PresenterType", bound=QuestionPresenter[Any])

_MOST_COLUMNS_BESIDE = 5  # A wider table would be cut off beside a figure, and so stands below it.


def ask(
    name: str,
    request: AnalysisRequest,
    inputs: Mapping[str, Any],
    study: Study | None = None,
    *,
    deferred: bool = False,
) -> QuestionAnswer | None:
    """The answer to a question, or None until it is there. For a black box it waits for a button.

    Args:
        study: The request's study with a design or options, for a question about those.
        deferred: Whether other work goes first.
    """
    question = QUESTIONS[name]
    presenter_type = QUESTION_PRESENTERS[name]
    study = study or request.study
    problem = cached.problem(study, request.problem.black_box)
    analyses = question.count_analyses(problem)
    key = _run_key(name, request, inputs, study)
    task = functools.partial(question.ask, study, **inputs, **request.question_options(), keep_on_stop=True)
    if black_box := problem.black_box:
        answer = runs.finished(key)
        if answer is None or not presenter_type(answer, study).is_complete():
            if question.is_about_design and presenter_type.tab != OPTIONS_TAB:
                st.caption(f"The search makes at most {black_box.calls or CALLS_OF_A_SEARCH:,} calls of the model.")
            else:
                st.caption(f"This needs about {analyses} {'analysis' if analyses == 1 else 'analyses'}.")
            task = functools.partial(task, model=with_earlier_calls(black_box, request.best_result()))
            runs.control(presenter_type.button_label, key, task, type="primary")
        return answer
    if not request.best_result():
        request.offer_run(None)
        return None
    task = functools.partial(task, work=CASE_WORK)
    is_long = request.takes_long(analyses)
    return runs.automatic_with_progress(presenter_type.progress_label, key, task, long=is_long, deferred=deferred)


def _run_key(name: str, request: AnalysisRequest, inputs: Mapping[str, Any], study: Study) -> Hashable:
    """A search chooses the varied constants itself, so its answer still holds after a design has been adopted.

    After observations it does not: they were made on the present design, and a warning depends on that.
    """
    if study.design and study.design.vary and not study.is_conditioned:
        middles = {name: (lower + upper) / 2 for name, (lower, upper, _) in study.design.vary.items()}
        with contextlib.suppress(InputError):
            study = study.with_constants(**middles)
    return name, tuple(inputs.values()), study, request.problem.black_box, tuple(request.question_options().values())


def with_design(study: Study) -> Study:
    """A request's study with the draft's design and options, as far as they can be read."""
    design, options = design_and_options(workspace().draft, needs_design=False)
    return dataclasses.replace(study, design=design, options=options) if design or options else study


class DesignQuestion(Generic[PresenterType]):
    """A question about the draft's design or its options, known by its presenter.

    Its study has only what it depends on, so that a new option starts no search, and a new range no comparison.
    """

    def __init__(self, presenter_type: type[PresenterType], request: AnalysisRequest) -> None:
        self.presenter_type = presenter_type
        self.request = request
        self.name = next(name for name, each in QUESTION_PRESENTERS.items() if each is presenter_type)
        study = with_design(request.study)
        if presenter_type.tab == OPTIONS_TAB:
            self.study = dataclasses.replace(study, design=study.design and dataclasses.replace(study.design, vary={}))
        else:
            self.study = dataclasses.replace(study, options={})

    def obstacle(self) -> str | None:
        problem = cached.problem(self.study, self.request.problem.black_box)
        return QUESTIONS[self.name].obstacle(problem, self.request.method)

    def ask(self, *, deferred: bool = False) -> PresenterType | None:
        answer = ask(self.name, self.request, {}, self.study, deferred=deferred)
        return None if answer is None else self.presenter_type(answer, self.study, self.request.best_result())

    def finished(self) -> QuestionAnswer | None:
        """The answer, if a page has found all of it. This starts nothing."""
        answer = runs.finished(_run_key(self.name, self.request, {}, self.study))
        return answer if answer is not None and self.presenter_type(answer, self.study).is_complete() else None


def finished_design_answers(request: AnalysisRequest) -> dict[str, QuestionAnswer | None]:
    """What the pages have found about the design and the options, by the question's name."""
    names = [name for name, question in QUESTIONS.items() if question.is_about_design]
    answers = {name: DesignQuestion(QUESTION_PRESENTERS[name], request).finished() for name in names}
    if request.problem.black_box:
        return answers
    # A search starts from the present design. One that started elsewhere is made again, so that a rerun agrees.
    cost = design_words.present_cost(with_design(request.study))
    return {
        name: answer
        for name, answer in answers.items()
        if not isinstance(answer, DesignAnswer) or answer.present_cost == cost
    }


def remember_tab(title: str) -> None:
    """The tabs start anew when one comes or goes, and then open at this one."""
    st.session_state[f"open tab/{workspace().id}"] = title


def remembered_tab() -> str | None:
    return st.session_state.get(f"open tab/{workspace().id}")


def draw_details(presenter: QuestionPresenter[Any]) -> None:
    """All of an answer but its sentence."""
    for warning in presenter.warnings():
        st.warning(show.plain(warning))
    panes = [functools.partial(show.chart, named.figure, named.name, named.caption) for named in presenter.figures()]
    table = presenter.table()
    is_table_shown = bool(table) and presenter.table_on_page == "shown"
    is_table_wide = len(table) > _MOST_COLUMNS_BESIDE
    if is_table_shown and not is_table_wide:
        panes.append(functools.partial(show.table, table, presenter.table_name))
    if panes:
        columns = st.columns(len(panes), gap="large") if len(panes) > 1 else [st.container()]
        for column, draw_pane in zip(columns, panes, strict=True):
            with column:
                draw_pane()
    if is_table_shown and is_table_wide:
        show.table(table, presenter.table_name)
    for remark in presenter.remarks():
        if remark.is_warning:
            st.warning(show.plain(remark.text))
        else:
            st.caption(show.plain(remark.text))
    if table and presenter.table_on_page == "download":
        show.download_table(table, presenter.table_name)
    if presenter.explanation:
        st.caption(presenter.explanation)


def answers_for_report(request: AnalysisRequest) -> dict[tuple[str, str], QuestionPresenter[Any]]:
    """The latest answers that this browser tab has shown for exactly this request, by `report_noun` and `topic`."""
    if st.session_state.get("reported_request") != request:
        st.session_state.reported_request = request
        st.session_state.reported_answers = {}
    return st.session_state.reported_answers
