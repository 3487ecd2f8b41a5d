"""One small figure for any kind of variable."""

from __future__ import annotations

import numpy as np
import scipy

from evrel_app.present.charts import evidence_charts, probability_charts
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import MASS, axis_title, figure
from evrel_core import Fuzzy, Scenarios, Uncertain
from evrel_core.base import Floats, Variable
from evrel_core.distributions import Distribution, ProbabilityBox
from evrel_core.evidence import IntervalVariable
from evrel_core.study import write_variable


def sketch(name: str, variable: Variable) -> tuple[go.Figure, str]:
    """The variable as it was defined, and how to read that."""
    title = axis_title(name, variable)
    likelier = "Values are more likely where the curve is higher."
    if isinstance(variable, Distribution):
        tests = len(write_variable(variable).get("data", ()))
        note = (
            f"Based on {tests:,} tests. The tails are heavier to allow for this (Student's t)." if tests else likelier
        )
        return probability_charts.densities({name: variable}, title), note
    if isinstance(variable, ProbabilityBox):
        return probability_charts.probability_box(variable, title), "The true distribution lies inside the band."
    if isinstance(variable, Scenarios):
        distributions = {scenario.name: scenario.distribution for scenario in variable.scenarios}
        return probability_charts.densities(
            distributions, title, height=240
        ), f"Each scenario has one curve. {likelier}"
    if isinstance(variable, Fuzzy):
        return probability_charts.fuzzy_number(variable.corners, title), "Values fit better where the curve is higher."
    if isinstance(variable, Uncertain):
        u = np.linspace(-3, 3, 121)
        chart = uncertainty_distribution(variable.from_standard(u), scipy.special.ndtr(u), title)
        return chart, "The curve shows the belief degree that the variable is below each value."
    assert isinstance(variable, IntervalVariable)
    note = (
        "Each bar is an interval, and its height is the mass."
        if len(variable.focal) > 1
        else "The value can be anywhere in this range."
    )
    return evidence_charts.bpa(variable.focal, title, small=True), note


def uncertainty_distribution(x: Floats, belief: Floats, x_title: str, *, height: int = 170) -> go.Figure:
    """The belief degree of a value at or below x."""
    line = go.Scatter(
        x=x,
        y=belief,
        mode="lines",
        line={"color": MASS, "width": 3},
        hovertemplate="%{x:.5~g}: %{y:.4~g}<extra></extra>",
    )
    return figure([line], x_title, "Belief degree", height=height, margin_t=10)
