"""The tabs of the page What matters. They, and their controls, are made from the tables of questions."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from evrel_app.present import design_point, terms
from evrel_app.present.question_presenter import VARIABLES_TAB, QuestionPresenter
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_app.web import fields, runs, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import findings_view
from evrel_core import InputError, Study, Target
from evrel_core.base import located, to_number
from evrel_core.methods import choose_method, with_earlier_calls
from evrel_core.questions import (
    CASE_WORK,
    QUESTIONS,
    ParameterInput,
    ParameterRange,
    QuestionAnswer,
    RangeInput,
    TargetInput,
    fitting_questions,
)
from evrel_core.study import adjustable_parameters

InputValues = Mapping[str, Any]

_MOST_COLUMNS_BESIDE = 5  # A wider table would be cut off beside a figure, and so stands below it.


def views(request: AnalysisRequest) -> show.Views:
    """The tabs that make sense for this study and method."""
    fitting = fitting_questions(request.problem, request.method)
    # The sensitivity factors are no question, since they come with the answer.
    questions_by_tab: dict[str, list[str]] = {VARIABLES_TAB: []} if request.has_design_point else {}
    for name, presenter_type in QUESTION_PRESENTERS.items():
        if name in fitting and presenter_type.tab:
            questions_by_tab.setdefault(presenter_type.tab, []).append(name)
    return {tab: functools.partial(_draw_tab, tab, names) for tab, names in questions_by_tab.items()}


def _draw_tab(tab: str, names: list[str], request: AnalysisRequest) -> None:
    """One row of controls, and below it the answer to each of the named questions."""
    values = _draw_controls(names, request.study)
    earlier_answers: list[QuestionAnswer] = []
    for name in names:
        inputs = {declared.name: values[declared.name] for declared in QUESTIONS[name].inputs}
        if None in inputs.values():
            continue
        presenter_type = QUESTION_PRESENTERS[name]
        asking = request
        if presenter_type.prefers_auto:
            asking = request._replace(method=choose_method(request.problem)[0], auto=True)
        with show.errors():
            answer = _ask(name, asking, inputs)
            if answer is None:
                continue
            presenter = presenter_type(answer, request.study, asking.best_result())
            presenter.take_in(earlier_answers)
            earlier_answers.append(answer)
            if presenter.report_noun:
                answers_for_report(request)[presenter.report_noun, presenter.topic()] = presenter
            if presenter.leads_page:
                st.subheader(show.plain(presenter.sentence()), anchor=False)
            draw_details(presenter)
    if tab == VARIABLES_TAB and request.has_design_point:
        _draw_sensitivity_factors(request, offer_run=not names)


def _ask(name: str, request: AnalysisRequest, inputs: InputValues) -> QuestionAnswer | None:
    """The answer to a question, or None until it is there. For a black box it waits for a button."""
    question = QUESTIONS[name]
    presenter_type = QUESTION_PRESENTERS[name]
    analyses = question.count_analyses(request.problem)
    key = (name, tuple(inputs.values()), request)
    task = functools.partial(question.ask, request.study, **inputs, **request.question_options(), keep_on_stop=True)
    if black_box := request.problem.black_box:
        answer = runs.finished(key)
        if answer is None:
            st.caption(f"This takes about {analyses} analyses.")
            task = functools.partial(task, model=with_earlier_calls(black_box, request.best_result()))
            runs.control(presenter_type.button_label, key, task, type="primary")
        return answer
    if not request.best_result():
        request.offer_run(None)
        return None
    task = functools.partial(task, work=CASE_WORK)
    return runs.automatic_with_progress(presenter_type.progress_label, key, task, long=request.takes_long(analyses))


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


def _draw_sensitivity_factors(request: AnalysisRequest, *, offer_run: bool) -> None:
    """The ranking of the random variables at the design point."""
    result = request.best_result()
    if not result:
        if offer_run:
            request.offer_run(None)
        return
    figure = design_point.figure(result)
    if not figure:
        st.caption("No design point was found, so the random variables cannot be ranked.")
        return
    st.subheader(show.plain(design_point.leading_variables(result)), anchor=False)
    columns = design_point.table(result, request.study)
    findings_view.side_by_side(figure, columns, design_point.TITLE, design_point.note(result))


# Controls


def _draw_controls(names: list[str], study: Study) -> InputValues:
    """One control for each input of these questions. Returns their values; None for one that is left empty."""
    declared_inputs = dict.fromkeys(declared for name in names for declared in QUESTIONS[name].inputs)
    values: dict[str, Any] = {}
    if not declared_inputs:
        return values
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for declared in declared_inputs:
            values[declared.name] = _CONTROLS[type(declared)](declared, study, values)
    # This comes last, so that all the controls stay in view beside the message.
    if any(isinstance(value, ParameterRange) and value.low >= value.high for value in values.values()):
        raise InputError("this must be above From. Correct one of them.", ("To",))
    return values


def _parameter_control(declared: ParameterInput, study: Study, earlier: InputValues) -> str:
    titles = {name: name for name in adjustable_parameters(study)}
    return fields.pick(declared.label, titles, declared.label.lower(), compact=True, width=220)


def _range_control(declared: RangeInput, study: Study, earlier: InputValues) -> ParameterRange:
    parameter = earlier[declared.parameter.name]
    present_value = adjustable_parameters(study)[parameter]
    ends = []
    for label, default in zip(("From", "To"), declared.default_ends(present_value), strict=True):
        # Saved drafts hold this key. With the present value in it, a new value starts from a new default.
        text = fields.text(label, [f"sweep/{label}/{parameter}/{present_value}"], default=default, width=140)
        with located(label):
            ends.append(to_number(text))
    return ParameterRange(*ends)


def _target_control(declared: TargetInput, study: Study, earlier: InputValues) -> Target | None:
    """This edits the study's own target."""
    fields.text("Target", ["target"], help=terms.TARGET, placeholder="3.8 or 1e-4", width=140)
    return study.target


_CONTROLS: dict[type, Callable[[Any, Study, InputValues], Any]] = {
    ParameterInput: _parameter_control,
    RangeInput: _range_control,
    TargetInput: _target_control,
}
