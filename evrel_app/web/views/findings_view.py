"""The tab that shows what is particular to a method, as its presenter gives it."""

import streamlit as st
from plotly.graph_objects import Figure

from evrel_app.present import design_point
from evrel_app.present.columns import Columns
from evrel_app.present.presenters import FigureOptions, presented, presenter_of
from evrel_app.web import answer, fields, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import box_view, sheet_view
from evrel_core.base import InputError, located, to_number
from evrel_core.methods import has_no_answer_yet
from evrel_core.problem import Problem


class _FigureControls(FigureOptions):
    """Lets the reader choose each option."""

    def log_axis(self, default: bool) -> bool:
        return st.toggle("Logarithmic axis", default, key=f"log-findings-{default}")

    def pair(self, problem: Problem) -> tuple[str, str]:
        with st.container(horizontal=True, width=420, wrap=False):
            return box_view.choose_axes(problem, "findings")


def findings(request: AnalysisRequest) -> None:
    """The facts, then the figure beside the table."""
    presenter_type = presenter_of(request.method)
    title = presenter_type.title
    method = presenter_type.method_for_tab(request.problem, request.method)
    if method == request.method:
        tab_request = _with_or_without_dependence(request)
    else:
        tab_request = AnalysisRequest(request.problem, method)
    result = tab_request.best_result()
    if tab_request != request:
        tab_request.offer_run(result, f"Compute the {title.lower()}")
    if not result or has_no_answer_yet(result):
        st.caption("The results appear when the analysis has run.")
        return
    presenter = presented(result)
    if tab_request.problem != request.problem:
        st.markdown(f"If independent: {presenter.headline()}")
    answer.draw_facts([fact for fact in presenter.facts() if not fact.is_in_figure])
    index = presenter.index()
    if index is not None:
        _compare_with_target(index)
    figure = presenter.figure(tab_request.problem, _FigureControls())
    side_by_side(figure, presenter.table(tab_request.study), title, presenter.note())
    if title == design_point.TITLE and not request.problem.black_box:
        sheet_view.at_design_point(tab_request.study, result)


def design_point_tab(request: AnalysisRequest) -> None:
    """The design point that came with the answer."""
    result = request.best_result()
    if not result:
        st.caption("The design point appears when the analysis has run.")
        return
    columns = design_point.table(result, request.study)
    side_by_side(design_point.figure(result), columns, design_point.TITLE, show.plain(design_point.note(result)))
    if not request.problem.black_box:
        sheet_view.at_design_point(request.study, result)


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
        st.caption(note if columns else "This method has no figure for this study.")


def _with_or_without_dependence(request: AnalysisRequest) -> AnalysisRequest:
    if not (request.problem.scenarios and request.study.dependence.pairs):
        return request
    view = st.segmented_control(
        "Treat the variables as", ["Dependent", "Independent"], default="Dependent", required=True
    )
    return request.without_dependence() if view == "Independent" else request


def _compare_with_target(index: float) -> None:
    meaning = "The smallest index that your design code or client accepts."
    typed = fields.text("Target index", ["target_index"], help=meaning, width=160)
    if not typed.strip():
        return
    with show.errors(), located("Target index"):
        target = to_number(typed)
        if target <= 0:
            raise InputError("this must be above 0. Correct it.")
        ratio = f"The index is {index / target:.4g} times the target"
        if index >= target:
            st.success(f"{ratio}, so the target is met.")
        else:
            st.warning(f"{ratio}, so the target is missed.")
