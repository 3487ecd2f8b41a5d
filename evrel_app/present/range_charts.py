"""Several answers side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evrel_app.present import life_words
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import (
    BEL,
    MASS,
    NEUTRAL,
    PF,
    PL,
    figure,
    log_axis,
    mark,
    target_line,
    text,
    tint,
)
from evrel_app.present.presenters import presented, presenter_of
from evrel_core import Result
from evrel_core.methods import has_answer, held_against_target

_LOG_RATIO = 50  # Upper bounds that differ by a larger factor get a logarithmic axis.
_SMALL_TARGET = 0.01  # On a linear axis, a smaller target could not be told from 0.


def _target_probability(results: Iterable[Result]) -> float | None:
    """The target that these results share, unless it is 0."""
    targets = (result.setting.target for result in results)
    return next((target.failure for target in targets if target and target.failure), None)


def _axis_title(quantity: str, results: Iterable[Result]) -> str:
    return text(life_words.held_label(quantity.capitalize(), list(results)))


def needs_log_axis(results: list[Result]) -> bool:
    """Whether the upper bounds, and a small target, are too far apart in size for a linear axis."""
    uppers = [result.failure.upper for result in map(held_against_target, results) if result.failure.upper]
    target = _target_probability(results[:1])
    if target and target < _SMALL_TARGET:
        uppers.append(target / 10)
    return bool(uppers) and min(uppers) < max(uppers) / _LOG_RATIO


def bounds(results: Mapping[str, Result], *, row_height: int = 40, notes: Mapping[str, str] | None = None) -> go.Figure:
    """A line from the lower to the upper bound for each labelled result that has an answer. `notes` follow labels."""
    presenter = presenter_of(next((result.method for result in results.values()), ""))
    results = {label: held_against_target(result) for label, result in results.items() if has_answer(result)}
    ends = np.array([result.failure for result in results.values()]).reshape(-1, 2)
    lower, upper = ends.T
    log = needs_log_axis(list(results.values()))
    rows = np.arange(len(ends))
    # A logarithmic axis has no zero, so such a line runs off its left edge and has no dot there.
    floor = ends[ends > 0].min() / 5 if log else 0.0
    line = go.Scatter(
        x=np.column_stack([np.maximum(ends, floor), np.full(len(ends), np.nan)]).ravel(),
        y=np.repeat(rows, 3),
        mode="lines",
        line={"color": tint(NEUTRAL, 0.5), "width": 7},
        showlegend=False,
        hoverinfo="skip",
    )
    dots = [
        go.Scatter(
            x=values,
            y=rows,
            name=name,
            mode="markers",
            marker={"color": style["color"], **shape},
            hovertemplate="%{x:.3~g}<extra></extra>",
            cliponaxis=False,
        )
        for values, name, style, shape in (
            (lower, presenter.lower_name, BEL, {"symbol": "circle", "size": 12}),
            # The diamond is open, so that the dot shows where the bounds are equal.
            (upper, presenter.upper_name, PL, {"symbol": "diamond-open", "size": 18, "line_width": 3}),
        )
    ]
    asides = {label: f", {text(note)}" for label, note in (notes or {}).items()}
    labels = [
        f"{text(label, 44)}{asides.get(label, '')}  <b>{presented(result).interval()}</b>"
        for label, result in results.items()
    ]
    traces = [line, *dots]
    axis: dict[str, Any] = log_axis(ends) if log else {"rangemode": "tozero"}
    if log and "dtick" not in axis and life_words.shared_life(list(results.values())):
        # With a life it has half of the page, which has no room for a tick at every digit.
        axis["tickvals"] = np.outer(10.0 ** np.arange(np.floor(np.log10(floor)) - 2, 1), [1, 2, 5]).ravel()
    if target := _target_probability(results.values()):
        traces.append(target_line([target, target], [-0.5, len(ends) - 0.5], width=1.5))
    return figure(
        traces,
        _axis_title(presenter.quantity, results.values()),
        "",
        height=125 + row_height * len(ends),
        yaxis={"tickvals": rows, "ticktext": labels, "range": [len(ends) - 0.5, -0.5], "ticklabelstandoff": 10},
        xaxis={"showgrid": True, **axis},
    )


def bounds_sweep(results: Mapping[float, Result], name: str, present_value: float, target: float | None) -> go.Figure:
    """The bounds against a number that was varied."""
    is_single_number = all(
        presented(result).is_one_value or not result.failure.upper for result in results.values() if has_answer(result)
    )
    results = {value: held_against_target(result) for value, result in results.items()}
    answered = [result for result in results.values() if has_answer(result)]
    ends = np.array([result.failure if has_answer(result) else (np.nan,) * 2 for result in results.values()])
    lower, upper = ends.T
    log = needs_log_axis(answered)
    presenter = presenter_of(next(iter(results.values())).method)
    common = {"x": list(results), "mode": "lines+markers", "hovertemplate": "%{y:.3~g}"}
    band = {} if log else {"fill": "tonexty", "fillcolor": tint(NEUTRAL, 0.13)}
    traces = [
        go.Scatter(y=lower, name=presenter.lower_name, line=BEL, **common),
        go.Scatter(y=upper, name=presenter.upper_name, line=PL, **band, **common),
    ]
    if is_single_number:
        traces = [go.Scatter(y=upper, name="Failure", line={**PF, "dash": "solid"}, **common)]
    if target:
        traces.append(target_line([min(results), max(results)], [target, target]))
    title = _axis_title(presenter.quantity, results.values())
    chart = figure(traces, text(name), title, height=430, hovermode="x unified", yaxis=log_axis(ends) if log else {})
    return mark(chart, present_value, "Now") if min(results) <= present_value <= max(results) else chart


def index_sweep(results: Mapping[float, Result], name: str, present_value: float) -> go.Figure:
    """The Cornell uncertainty index against a number that was varied; there is a gap where it does not exist."""
    indices = [presented(result).index() for result in results.values()]
    line = go.Scatter(x=list(results), y=indices, mode="lines+markers", line={"color": MASS, "width": 3})
    chart = figure([line], text(name), "Cornell uncertainty index", height=430)
    return mark(chart, present_value, "Now") if min(results) <= present_value <= max(results) else chart
