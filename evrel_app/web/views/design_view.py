"""The cheapest design, the price of not knowing and the two pictures. Each is asked when the one before is there."""

import functools
from typing import Any

import streamlit as st

from evrel_app.present.design_picture_presenters import CostOfTargetPresenter, DesignMapPresenter
from evrel_app.present.design_presenter import DesignPresenter
from evrel_app.present.design_price_presenter import DesignPricePresenter
from evrel_app.present.question_presenter import QuestionPresenter
from evrel_app.web import show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import options_view, question_views
from evrel_app.web.views.question_views import DesignQuestion
from evrel_app.web.workspace import workspace
from evrel_core import InputError
from evrel_core.drafts import design_of, varied_constants


def draw(request: AnalysisRequest) -> None:
    """Raises InputError if the design is wrong."""
    draft = workspace().draft
    design_of(draft)
    if not varied_constants(draft):
        st.info("Under **Vary**, choose the constants that the design may change.")
        return
    if not request.study.target:
        st.info("Enter a **Target**. EvRel then searches for the cheapest design that meets it.")
        return
    question = DesignQuestion(DesignPresenter, request)
    if reason := question.obstacle():
        st.info(show.plain(f"EvRel cannot search for a design: {reason}."))
        return
    presenter = question.ask()
    if not presenter:
        return
    _draw_design(presenter, request)
    if not presenter.is_complete():
        return
    is_priced = True
    with st.container():
        price = DesignQuestion(DesignPricePresenter, request)
        if not price.obstacle():
            is_priced = _draw_price(price, presenter)
    if is_priced:
        _draw_pictures(request, presenter)


def _draw_design(presenter: DesignPresenter, request: AnalysisRequest) -> None:
    st.subheader(show.plain(presenter.finding()), anchor=False)
    st.markdown(show.plain(presenter.qualification()))
    if cheapest := presenter.answer.cheapest:
        with st.container(horizontal=True):
            options_view.adopt_button("Adopt this design", cheapest.values, request.study, type="primary")
            options_view.keep_button("Cheapest", cheapest.values, request.study)
    question_views.draw_details(presenter)


def _draw_price(price: DesignQuestion[DesignPricePresenter], design: DesignPresenter) -> bool:
    """The whole price comes with the design, and that of each variable later. Returns whether it is all there."""
    above_progress = st.container()
    presenter = DesignPricePresenter(design.answer, design.study)
    # A black box's search is not made again for each variable, and without a design there is no cost to share out.
    is_final = bool(price.request.problem.black_box) or not design.answer.cheapest
    if not is_final:
        with show.errors():
            if by_variable := price.ask():
                presenter = by_variable if by_variable.is_complete() else presenter
                is_final = True
    with above_progress:
        st.markdown(f"#### {show.plain(presenter.sentence())}")
        if presenter.table():
            question_views.draw_details(presenter)
    return is_final


def _draw_pictures(request: AnalysisRequest, design: DesignPresenter) -> None:
    picture_types: list[type[QuestionPresenter[Any]]] = [CostOfTargetPresenter, DesignMapPresenter]
    questions = map(functools.partial(DesignQuestion, request=request), picture_types)
    fitting = [question for question in questions if not question.obstacle()]
    if not fitting:
        return
    for column, question in zip(st.columns(len(fitting), gap="large"), fitting, strict=True):
        with column:
            try:
                presenter = question.ask(deferred=True)
            except InputError as fault:
                st.caption(show.plain(f"EvRel cannot show {question.presenter_type.subject}. {fault.sentence}"))
                continue
            if not presenter:
                return
            presenter.take_in([design.answer])
            question_views.draw_details(presenter)
