"""The design point of a result as a table, a figure and a caption, the same whichever method found it."""

from __future__ import annotations

from evrel_app.present import life_words, terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts import probability_charts
from evrel_app.present.columns import Columns, without_empty
from evrel_core import Result, Study
from evrel_core.base import Bounds, listed, show_number, show_probability
from evrel_core.methods import DesignValues, ExactFindings, held_against_target

TITLE = "Design point"
_LEADING_ALPHA = 0.3  # A variable with a smaller α has less than a tenth of the variance.


def table(result: Result, study: Study) -> Columns:
    """A row for each variable. A column that is empty throughout is left out."""
    point = result.design_point
    if not point:
        return {}
    names = list(point.values)
    box, characteristic = point.box or {}, point.characteristic_values or {}
    columns: Columns = {
        "Variable": [*names],
        "Unit": [study.variable(name).unit for name in names],
        "Interval": [_show_interval(box[name]) if name in box else "" for name in names],
        "Characteristic": [float(f"{characteristic[name]:.4g}") if name in characteristic else "" for name in names],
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
    return (
        f"The largest {'shares' if len(leading) > 1 else 'share'} of the random scatter "
        f"{'come' if len(leading) > 1 else 'comes'} from {listed(shares)}."
    )


def note(result: Result) -> str:
    """What the point is, and for which mode and which box it holds."""
    point = result.design_point
    if not point:
        return ""
    sentences = [terms.DESIGN_POINT, scope_note(result), terms.ALPHA]
    if point.partial_factors:
        sentences.append(terms.PARTIAL_FACTOR)
    return " ".join(filter(None, sentences))


def scope_note(result: Result) -> str:
    """The mode, the step and the box for which the point holds, as far as the study has such."""
    return " ".join(filter(None, [_mode_note(result), _step_note(result), _box_note(result)]))


def _mode_note(result: Result) -> str:
    modes = result.design_point.modes if result.design_point else None
    if not modes:
        return "The mode of this design point could not be identified." if result.design_point and result.modes else ""
    if len(modes) > 1:
        return f"At this point the modes {listed(modes, limit=6)} fail together."
    others = ". Each other mode has its own design point" if len(result.modes) > 1 else ""
    return f"This design point belongs to the mode {modes[0]}{others}."


def _step_note(result: Result) -> str:
    point, life = result.design_point, result.life
    if not (point and life):
        return ""
    when = "" if point.time is None else f" ({life_words.moment(life, point.time)})"
    return f"This design point is for the worst single {life_words.step_name(life)}{when}, not for the whole life."


def sheet_inputs(point: DesignValues, study: Study) -> dict[str, float]:
    """The values at which the calculation sheet shows the point: with a time axis, also the time of its step."""
    time = {study.time.name: point.time} if study.time and point.time is not None else {}
    return point.values | time


def _box_note(result: Result) -> str:
    """If the box has little mass, the random variables in it may be ordinary or favourable."""
    point = result.design_point
    if not point:
        return ""
    if not point.box:
        held = held_against_target(result)
        # The two ends of a proof differ even if all variables are precise, so the bounds must be known to differ.
        spans = held.findings.tightest if isinstance(held.findings, ExactFindings) else None
        has_gap = spans["lower"] != spans["upper"] if spans else held.failure.lower < held.failure.upper
        return "The design values are for the upper bound of the failure probability." if has_gap else ""
    intervals = listed([f"{name} is {_show_interval(ends)}" for name, ends in point.box.items()], limit=6)
    if point.box_mass is None:
        return (
            f"The design values are for the upper bound of the failure probability: {intervals}. "
            "The worst value in each interval is used."
        )
    return (
        f"The design values apply only to the intervals that add most to the upper bound: {intervals}. "
        f"This case has a mass (share of belief) of {show_probability(point.box_mass)}. "
        "The worst value in each interval is used."
    )


def _show_interval(ends: Bounds) -> str:
    return " to ".join(dict.fromkeys(map(show_number, ends)))
