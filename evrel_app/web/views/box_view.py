"""The boxes along two chosen variables."""

import math

import streamlit as st

from evrel_app.present import wording
from evrel_app.present.charts import answer_charts
from evrel_app.present.charts.chart_style import axis_title
from evrel_app.web import cached, show
from evrel_app.web.answer import AnalysisRequest
from evrel_core.base import show_number
from evrel_core.evidence import IntervalVariable
from evrel_core.problem import Problem
from evrel_core.questions import central_interval, variables_by_influence

_MOST_CONTROLS = 10
_MOST_OPTIONS = 200


def choose_axes(problem: Problem, place: str) -> tuple[str, str]:
    """Let the user choose the variables on the two axes."""
    names = list(problem.evidence) if problem.black_box else variables_by_influence(problem)
    across = st.selectbox("Horizontal axis", names, key=f"across/{place}/{names}")
    others = [name for name in names if name != across]
    return across, st.selectbox("Vertical axis", others, key=f"up/{place}/{others}")


def boxes(request: AnalysisRequest) -> None:
    """The map, with the controls that choose its slice."""
    problem = request.problem
    left, right = st.columns([1, 3], gap="medium")
    with left:
        names = choose_axes(problem, "boxes")
        held = {name: central_interval(problem, name) for name in problem.evidence if name not in names}
        for name in list(held)[:_MOST_CONTROLS]:
            held[name] = _choose_interval(name, problem.evidence[name], held[name])
    box_map = cached.boxes(problem, names, tuple(held.items()))
    with right:
        titles = (axis_title(name, problem.evidence[name]) for name in names)
        note = wording.boxes_note(box_map, sliced=bool(held))
        show.chart(answer_charts.boxes(box_map, *titles), "Safe, undecided and failed boxes", note)


def _choose_interval(name: str, variable: IntervalVariable, start: int) -> int:
    """Let the user choose the interval at which a variable is held. Of very many, an even selection is offered."""
    focal = variable.focal

    def label(number: int) -> str:
        return f"[{show_number(focal.lower[number])}, {show_number(focal.upper[number])}]"

    options = sorted({start, *range(0, len(focal), math.ceil(len(focal) / _MOST_OPTIONS))})
    return int(
        st.selectbox(
            f"Interval of {show.plain(name)}", options, options.index(start), label, key=f"held/{name}/{hash(variable)}"
        )
    )
