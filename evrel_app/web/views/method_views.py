"""The choice of method, the tabs below the answer, and all methods side by side."""

import dataclasses
import functools

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import evrel_core as ev
from evrel_app.present import design_point, observed, tables, terms
from evrel_app.present.gallery import has_boxes
from evrel_app.present.presenters import presenter_of
from evrel_app.present.question_presenter import SWEEP_TAB
from evrel_app.web import answer, cached, fields, runs, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import box_view, findings_view, life_views, verdict_view
from evrel_core.base import located, to_count
from evrel_core.kriging import DEFAULT_SURROGATE_CALLS
from evrel_core.methods import METHODS, choose_method
from evrel_core.problem import Problem
from evrel_core.questions import has_curves

_INNER_TITLES = {"auto": "Automatic", "form": "FORM", "sampling": "Sampling"}


def draw_answer(*, in_full: bool = True, lead: DeltaGenerator | None = None) -> AnalysisRequest:
    """The answer to the current study, with the choice of method below it. Ends the page if there is no study yet."""
    suggested = answer.current_request()
    if not suggested:
        st.stop()
    top = st.container()
    request = method_selector(suggested, explain=in_full)

    def below_figures(result: ev.Result) -> None:
        # With time, the table of modes is too wide to share the line.
        left, right = st.columns(2, gap="large") if result.modes and not result.life else [st.container()] * 2
        with left:
            verdict_view.draw_modes(result)
        with right:
            verdict_view.draw_follow_ups(request, result)
            if result.verdict == "missed" and request.study.constants:
                show.link("what_matters", "Find a design that meets the target", tab=SWEEP_TAB)

    with top, show.errors():
        if request.study.has_life:
            _stop_if_refused(request)
        figure = life_views.failure_over_time if in_full and request.study.time else None
        answer.headline(request, below_figures if in_full else None, lead=lead, figure=figure)
    return request


def _stop_if_refused(request: AnalysisRequest) -> None:
    """An impossible observation is found only by the analysis, and every part of the page would repeat it."""
    try:
        request.best_result()
    except ev.InputError as fault:
        st.info("Correct this error to get an answer:")
        show.error(fault)
        show.link("model", "Go to Model")
        st.stop()


def method_selector(request: AnalysisRequest, *, explain: bool) -> AnalysisRequest:
    """Offer the methods that fit, the suitable one first. With `explain`, say why it suits and why others do not."""
    suitable, why = choose_method(request.problem)
    obstacles = cached.obstacles(request.problem)
    titles = {name: METHODS[name].title for name in [suitable, *METHODS] if name not in obstacles or name == suitable}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium", wrap=False):
        method = fields.pick("Method", titles, "method", compact=True, width=200, key_part=suitable)
        seed = request.seed
        inner = request.inner
        auto = method == suitable
        samples_a_life = METHODS[method].has_inner and request.study.has_life
        if METHODS[method].has_inner and not samples_a_life:
            inner = fields.pick("Method for each combination", _INNER_TITLES, "inner", compact=True, width=210)
            if inner == "auto":
                inner = "form"
            else:
                auto = False
        if METHODS[method].seeded or inner == "sampling" or samples_a_life:
            with show.errors(), located("Seed"):
                seed = to_count(
                    st.text_input("Seed", "0", key="seed", help=terms.SEED, width=90, persist_state="session")
                )
        problem = _with_budget(request.problem) if METHODS[method].learns else request.problem
        if explain:
            st.caption(f"EvRel chose this method. {why}" if method == suitable else METHODS[method].summary)
            with st.popover("Methods that do not apply", type="tertiary"):
                for name, obstacle in obstacles.items():
                    st.markdown(f"**{METHODS[name].title}**: {show.plain(obstacle)}.")
    return AnalysisRequest(problem, method, seed, inner, auto)


def _with_budget(problem: Problem) -> Problem:
    """The problem with the budget of calls that the user has typed."""
    black_box = problem.black_box
    if not black_box:
        return problem
    default = str(black_box.calls or DEFAULT_SURROGATE_CALLS)
    typed = st.text_input("Maximum calls", default, key="calls", help=terms.BUDGET, width=135, persist_state="session")
    with show.errors(), located("Maximum calls"):
        if typed.strip() != default:
            return cached.problem(problem.study, dataclasses.replace(black_box, calls=to_count(typed)))
    return problem


def views(request: AnalysisRequest) -> show.Views:
    """The tabs that make sense for this study and method."""
    problem = request.problem
    title = presenter_of(request.method).title
    offered: show.Views = {title: findings_view.findings} if title and title != design_point.TITLE else {}
    if request.study.is_conditioned:
        offered[observed.TITLE] = life_views.observations
    if has_curves(problem) or METHODS[request.method].learns:
        offered["Curves"] = answer.curves
    if has_boxes(problem) and len(problem.evidence) > 1:
        offered["Boxes"] = box_view.boxes
    if request.has_design_point:
        offered[design_point.TITLE] = (
            findings_view.findings if title == design_point.TITLE else findings_view.design_point_tab
        )
    if len(METHODS) - len(cached.obstacles(problem)) > 1:
        offered["Methods side by side"] = comparison
    return offered


def comparison(request: AnalysisRequest) -> None:
    """Every method that fits, in one table."""
    key = ("comparison", request.study, request.seed)
    task = functools.partial(ev.compare, request.study, seed=request.seed, model=request.problem.black_box)
    above = st.container()
    if request.problem.black_box:
        results = runs.finished(key)
        runs.control("Run again" if results else "Compare the methods", key, task)
    else:
        results = runs.automatic_with_progress("Running every method that applies", key, task, long=True)
    with above:
        if results:
            show.table(tables.comparison(results), "Methods side by side", helps={"Model calls": terms.CALLS})
        else:
            st.caption("The table will list the bounds, assurance, model calls and time of every method that applies.")
