"""The tab that shows what is particular to a method, as its presenter gives it."""

import streamlit as st
from plotly.graph_objects import Figure

from evrel_app.present import design_point
from evrel_app.present.columns import Columns
from evrel_app.present.presenters import Choices, presented, presenter_of
from evrel_app.web import answer, fields, show
from evrel_app.web.answer import Question
from evrel_app.web.views import box_view
from evrel_core.base import InputError, located, to_number
from evrel_core.methods import has_no_answer_yet
from evrel_core.problem import Problem


class _Asked(Choices):
    def log_axis(self, usual: bool) -> bool:
        return st.toggle("Logarithmic axis", usual, key=f"log-findings-{usual}")

    def pair(self, problem: Problem) -> tuple[str, str]:
        with st.container(horizontal=True, width=420, wrap=False):
            return box_view.two_of(problem, "findings")


def findings(question: Question) -> None:
    """The facts, then the figure beside the table."""
    presenter = presenter_of(question.method)
    title, source = presenter.title, presenter.source(question.problem, question.method)
    asked = _with_or_without_dependence(question) if source == question.method else Question(question.problem, source)
    result = asked.known()
    if asked != question:
        asked.offer_run(result, f"Compute the {title.lower()}")
    if not result or has_no_answer_yet(result):
        st.caption("This appears when the analysis has run.")
        return
    shown = presented(result)
    if asked.problem != question.problem:
        st.markdown(f"If independent: {shown.headline()}")
    answer.facts([fact for fact in shown.facts() if not fact.drawn])
    if (index := shown.index()) is not None:
        _against_target(index)
    side_by_side(shown.figure(asked.problem, _Asked()), shown.table(asked.study), title, shown.note())


def point(question: Question) -> None:
    """The design point that came with the answer."""
    if not (result := question.known()):
        st.caption("This appears when the analysis has run.")
        return
    columns = design_point.table(result, question.study)
    side_by_side(design_point.figure(result), columns, design_point.TITLE, design_point.note(result))


def side_by_side(figure: Figure | None, columns: Columns, title: str, note: str) -> None:
    """A figure beside its table. Either may be missing."""
    left, right = st.columns(2, gap="large") if figure and columns else [st.container()] * 2
    if figure:
        with left:
            show.chart(figure, title, note)
    if columns:
        with right:
            show.table(columns, title)
    if not figure:
        st.caption(note if columns else "The method found nothing to draw for this study.")


def _with_or_without_dependence(question: Question) -> Question:
    if not (question.problem.scenarios and question.study.dependence.correlations):
        return question
    view = st.segmented_control("Variables taken as", ["Dependent", "Independent"], default="Dependent", required=True)
    return question.without_dependence() if view == "Independent" else question


def _against_target(index: float) -> None:
    meaning = "The least index that your code or client accepts."
    if (typed := fields.text("Target index", ["target_index"], help=meaning, width=160)).strip():
        with show.errors(), located("Target index"):
            if (target := to_number(typed)) <= 0:
                raise InputError("this must be above 0. Correct it.")
            verdict = f"The index is {index / target:.4g} times the target, which is "
            st.success(verdict + "met.") if index >= target else st.warning(verdict + "not met.")
