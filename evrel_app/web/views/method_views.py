"""What particular methods add to the answer, and all methods side by side."""

import functools
from collections.abc import Callable

import streamlit as st

import evrel_core as ev
from evrel_app import tables, terms, wording
from evrel_app.figures import probability
from evrel_app.figures.style import axis_title
from evrel_app.web import answer, cached, fields, runs, show
from evrel_app.web.answer import Question
from evrel_app.web.views import box_view, theory_views
from evrel_core.analysis.curves import has_curves
from evrel_core.analysis.surface_slices import surface_slice
from evrel_core.base.errors import located
from evrel_core.base.numbers import show_number
from evrel_core.base.validation import to_count
from evrel_core.methods.method_table import METHODS, choose

_INNER = {"auto": "Whichever is right", "form": "FORM", "sampling": "Sampling"}


def answered() -> Question:
    """The answer to the current study, with the choice of method below it. Ends the page if there is no study yet."""
    if not (question := answer.current_question()):
        st.stop()
    top = st.container()
    question = choose_method(question)
    with top, show.errors():
        answer.headline(question)
    return question


def choose_method(question: Question) -> Question:
    """Offer the methods that fit, the suitable one first, and say why the others do not."""
    suitable, why = choose(question.problem)
    obstacles = cached.obstacles(question.problem)
    titles = {name: METHODS[name].title for name in [suitable, *METHODS] if name not in obstacles or name == suitable}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium", wrap=False):
        method = fields.pick("Method", titles, "method", compact=True, width=200, key_part=suitable)
        seed = question.seed
        inner, auto = question.inner, method == suitable
        if method == "two-layer":
            way = fields.pick("Each combination by", _INNER, "inner", compact=True, width=190)
            inner, auto = ("form", auto) if way == "auto" else (way, False)
        if METHODS[method].seeded or inner == "sampling":
            with show.errors(), located("Seed"):
                seed = to_count(
                    st.text_input("Seed", "0", key="seed", help=terms.SEED, width=90, persist_state="session")
                )
        st.caption(f"Chosen for this study. {why}" if method == suitable else METHODS[method].summary)
        with st.popover("Why not the others?", type="tertiary"):
            for name, obstacle in obstacles.items():
                st.markdown(f"**{METHODS[name].title}**: {show.plain(obstacle)}.")
    return Question(question.problem, method, seed, inner, auto)


def views(question: Question) -> show.Views:
    """The tabs that make sense for this study and method."""
    problem, obstacles = question.problem, cached.obstacles(question.problem)
    offered: list[tuple[str, Callable[[Question], None], object]] = [
        ("Estimates", theory_views.estimates, question.method == "fuzzy-evidence"),
        ("Combinations", theory_views.combinations, question.method == "two-layer"),
        ("Uncertainty distribution", theory_views.belief, question.method == "uncertainty-theory"),
        ("Surfaces", surfaces, question.method in ("farm", "sarm")),
        ("Curves", answer.curves, not problem.black_box and has_curves(problem)),
        ("Boxes", box_view.boxes, "exact" not in obstacles and len(problem.evidence) > 1),
        ("Design point", design_point, "form" not in obstacles),
        ("Methods side by side", comparison, len(METHODS) - len(obstacles) > 1),
    ]
    return {title: view for title, view, wanted in offered if wanted}


def design_point(question: Question) -> None:
    """Where failure is likeliest, and which variables drive it."""
    result = _from_method(question, "sorm" if question.method == "sorm" else "form", "Find the design point")
    if not result:
        return
    found = result.details.get("leading_upper", result.details) or {}
    if "beta" not in found:
        st.info("FORM found no design point for this study.")
        return
    left, right = st.columns(2, gap="large")
    with left:
        label = "Index β of the one box that adds most" if question.problem.evidence else "Reliability index β"
        st.metric(label, show_number(found["beta"], 4), help=terms.BETA)
        points = [found, *found["further_design_points"][:3]]
        columns: dict[str, list[object]] = {"Variable": list(found["design_point"])}
        columns["Unit"] = [question.problem.inputs[name].unit for name in found["design_point"]]
        for at, point in enumerate(points):
            heading = f"Further point {at} (β = {show_number(point['beta'], 3)})" if at else "Design point"
            columns[heading] = list(point["design_point"].values())
        show.table(columns, "Design point", helps={"Design point": terms.DESIGN_POINT})
    with right:
        st.markdown("**Importance factors**", help=terms.IMPORTANCE)
        show.chart(probability.shares(found["importance"], terms.VARIANCE_SHARE), "Importance factors")
    mixed = " All this holds for one box, at its worst, not for the whole study." if question.problem.evidence else ""
    st.caption(f"{terms.DESIGN_POINT} It is found by FORM.{mixed}")


def _from_method(question: Question, method: str, label: str) -> ev.Result | None:
    """The final answer of a method; or None, with a button for it unless the top of the page has one."""
    other = Question(question.problem, method)
    result = other.known()
    if method != question.method:
        other.offer_run(label, result)
    elif not result:
        st.caption("This appears when the analysis has run.")
    return None if not result or wording.was_cut_short(result) else result


def surfaces(question: Question) -> None:
    """FARM's and SARM's surfaces against the true one."""
    problem = question.problem
    method = question.method if problem.black_box or METHODS["sarm"].obstacle(problem) else "sarm"
    if not (result := _from_method(question, method, "Compute the surfaces")):
        return
    if "expansion" not in result.details:
        st.info("There is no design point, and so no surface.")
        return
    left, right = st.columns([1, 3], gap="medium")
    with left:
        element = result.details["most_probable_focal_element"]
        names = box_view.two_of(problem, "surfaces") if len(element) > 1 else None
        st.markdown("**Most probable focal element**", help="The box that holds the design point.")
        for name, (lower, upper) in list(element.items())[:20]:
            st.text(f"{name} in [{show_number(lower)}, {show_number(upper)}]")
    if names:
        with right:
            titles = (axis_title(name, problem.inputs[name]) for name in names)
            show.chart(probability.surfaces(surface_slice(problem, result.findings, names), *titles), "Surfaces")
            st.caption(terms.SURFACES)


def comparison(question: Question) -> None:
    """Every method that fits, in one table."""
    key = ("comparison", question.study, question.seed)
    task = functools.partial(ev.compare, question.study, seed=question.seed, model=question.problem.black_box)
    if results := runs.finished(key):
        show.table(tables.comparison(results), "Methods side by side", helps={"Model calls": terms.CALLS})
    else:
        st.caption("Runs every method that fits this study, and lists their bounds, assurance, model calls and time.")
    runs.control("Run again" if results else "Compare the methods", key, task)
