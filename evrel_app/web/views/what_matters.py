"""The tabs of the page What matters. They, and their controls, are made from the tables of questions."""

import functools

import streamlit as st

from evrel_app.present import design_point
from evrel_app.present.question_presenter import OPTIONS_TAB, SWEEP_TAB, VARIABLES_TAB
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_app.web import show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import design_view, findings_view, options_view, question_views, vary_controls
from evrel_app.web.workspace import workspace
from evrel_core.drafts import varied_constants
from evrel_core.methods import choose_method
from evrel_core.questions import QUESTIONS, QuestionAnswer, fitting_questions


def draw(request: AnalysisRequest) -> None:
    """The tabs that make sense for this study and method. A design or options come first, where there are such."""
    fitting = fitting_questions(request.problem, request.method)
    # The sensitivity factors are no question, since they come with the answer.
    questions_by_tab: dict[str, list[str]] = {VARIABLES_TAB: []} if request.has_design_point else {}
    for name, presenter_type in QUESTION_PRESENTERS.items():
        if name in fitting and presenter_type.tab:
            questions_by_tab.setdefault(presenter_type.tab, []).append(name)
    draft = workspace().draft
    if draft.get("options"):
        questions_by_tab[OPTIONS_TAB] = []
    views: show.Views = {tab: functools.partial(_draw_tab, tab, names) for tab, names in questions_by_tab.items()}
    preferred = [question_views.remembered_tab(), SWEEP_TAB if varied_constants(draft) else None, OPTIONS_TAB]
    show.tabs(views, "matters", request, first=next((tab for tab in preferred if tab in views), None))


def _draw_tab(tab: str, names: list[str], request: AnalysisRequest) -> None:
    question_views.remember_tab(tab)
    if tab == OPTIONS_TAB:
        options_view.draw(request)
        return
    declared_inputs = list(dict.fromkeys(declared for name in names for declared in QUESTIONS[name].inputs))
    values = vary_controls.draw(declared_inputs, request.study) if declared_inputs else {}
    if values is None:
        design_view.draw(request)
    else:
        _draw_answers(names, values, request)
    if tab == VARIABLES_TAB and request.has_design_point:
        _draw_sensitivity_factors(request, offer_run=not names)
    if tab == SWEEP_TAB and request.study.constants and not workspace().draft.get("options"):
        options_view.add_button("Compare options side by side", request.study)


def _draw_answers(names: list[str], values: vary_controls.InputValues, request: AnalysisRequest) -> None:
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
            answer = question_views.ask(name, asking, inputs)
            if answer is None:
                continue
            presenter = presenter_type(answer, request.study, asking.best_result())
            presenter.take_in(earlier_answers)
            earlier_answers.append(answer)
            if presenter.report_noun:
                question_views.answers_for_report(request)[presenter.report_noun, presenter.topic()] = presenter
            if presenter.leads_page:
                st.subheader(show.plain(presenter.sentence()), anchor=False)
            question_views.draw_details(presenter)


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
