"""The design point of a result as a table, a figure and a caption, the same whichever method found it."""

from __future__ import annotations

from evrel_app.present import life_words, terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts import probability_charts
from evrel_app.present.columns import Columns, without_empty
from evrel_core import Result, Study
from evrel_core.base import listed, show_probability
from evrel_core.methods import DesignValues

TITLE = "Design point"
_LEADING_ALPHA = 0.3  # A variable with a smaller α has less than a tenth of the variance.
_SAME_ALPHA = 0.05  # Sampled design points of one mode differ by their scatter.


def table(result: Result, study: Study) -> Columns:
    """A row for each variable. A column that is empty throughout is left out."""
    point = result.design_point
    if not point:
        return {}
    names = list(point.values)
    columns: Columns = {
        "Variable": [*names],
        "Unit": [study.variable(name).unit for name in names],
        "Design value": [float(f"{value:.4g}") for value in point.values.values()],
        # Adding 0 turns -0.0 into 0.0.
        "α": [round(point.alpha[name], 2) + 0.0 if name in point.alpha else "" for name in names],
        "Partial factor": [
            round(point.partial_factors[name], 2) if name in point.partial_factors else "" for name in names
        ],
    }
    return without_empty(columns)


def figure(result: Result) -> go.Figure | None:
    return probability_charts.sensitivity_factors(result.design_point.alpha) if result.design_point else None


def leading_variables(result: Result) -> str:
    """Which random variables matter most, in a sentence."""
    point = result.design_point
    if not point:
        return ""
    ranked = sorted(point.alpha, key=lambda name: -abs(point.alpha[name]))
    leading = [name for name in ranked[:3] if abs(point.alpha[name]) >= _LEADING_ALPHA] or ranked[:1]
    shares = (f"{name} ({point.alpha[name] ** 2:.0%})" for name in leading)
    return f"Of the random scatter, most comes from {listed(shares)}."


def note(result: Result) -> str:
    """What the point is, and for which mode and which box it holds."""
    point = result.design_point
    if not point:
        return ""
    sentences = [terms.DESIGN_POINT, terms.ALPHA]
    if scope := scope_note(result):
        sentences.append(scope)
    if modes := [name for name, mode in result.modes.items() if mode.design_point and _has_same_point(result, mode)]:
        sentences.append(f"It lies in the mode {modes[0]}.")
    if point.values.keys() - point.alpha.keys():
        sentences.append("It takes the intervals that govern the upper bound, each at its worst value.")
    if mass := box_mass_note(result):
        sentences.append(mass)
    if point.partial_factors:
        sentences.append(terms.PARTIAL_FACTOR)
    return " ".join(sentences)


def scope_note(result: Result) -> str:
    """With time, the step that the point belongs to."""
    point, life = result.design_point, result.life
    if not (point and life):
        return ""
    when = "" if point.time is None else f" ({life_words.moment(life, point.time)})"
    return f"This design point is that of the worst single {life_words.step_name(life)}{when}, not of the whole life."


def sheet_inputs(point: DesignValues, study: Study) -> dict[str, float]:
    """The values at which the calculation sheet shows the point: with a time axis, also the time of its step."""
    time = {study.time.name: point.time} if study.time and point.time is not None else {}
    return point.values | time


def box_mass_note(result: Result) -> str:
    """How much mass the point's box has. If little, the random variables in it may be ordinary or favourable."""
    point = result.design_point
    if not point or point.box_mass is None:
        return ""
    return (
        f"The design point's box of intervals has a mass of {show_probability(point.box_mass)}. "
        "The design values hold only if that box is the true one."
    )


def _has_same_point(whole: Result, mode: Result) -> bool:
    assert whole.design_point and mode.design_point
    return all(
        abs(alpha - whole.design_point.alpha.get(name, 0.0)) < _SAME_ALPHA
        for name, alpha in mode.design_point.alpha.items()
    )
