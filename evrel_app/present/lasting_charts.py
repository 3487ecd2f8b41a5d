"""How long the target is met in each of several cases."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from evrel_app.present import life_words
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import BEL, NEUTRAL, PL, figure, mark, text, tint
from evrel_core import Life, Result
from evrel_core.base import Floats, show_number

TITLE = "How long the target is met"
_ASSURED = "Known to be met (Pl)"
_AT_BEST = "At best (Bel)"


def shared_life(results: Mapping[Any, Result]) -> Life | None:
    """The life of one of the cases, unless none of them says how long its target is met."""
    return next((result.life for result in results.values() if life_words.lasting(result)), None)


def _times(results: Mapping[Any, Result]) -> Floats:
    """The last times at worst and at best, of shape (2, cases). They are NaN where they are not known."""
    return np.array([life_words.lasting(result) or (np.nan, np.nan) for result in results.values()]).T


def _axis_title(life: Life) -> str:
    return text(life_words.time_title(life).replace("Time", "Target met until", 1))


def bars(results: Mapping[str, Result], life: Life, *, row_height: int = 40) -> go.Figure:
    """A bar for each labelled result, up to the time that is assured, and a paler one on to the best case."""
    results = {label: result for label, result in results.items() if life_words.lasting(result)}
    assured, at_best = _times(results)
    rows = np.arange(len(results))
    common = {"y": rows, "orientation": "h", "width": 0.45, "hovertemplate": "%{customdata}<extra></extra>"}
    traces = [
        go.Bar(
            x=assured - life.survived,
            base=life.survived,
            customdata=assured,
            name=_ASSURED,
            marker_color=PL["color"],
            **common,
        )
    ]
    if (at_best > assured).any():
        pale = {"color": tint(str(BEL["color"]), 0.3), "line": {"color": BEL["color"], "width": 1}}
        traces.append(
            go.Bar(x=at_best - assured, base=assured, customdata=at_best, name=_AT_BEST, marker=pale, **common)
        )
    labels = [f"{text(label, 44)}  <b>{show_number(time, 8)}</b>" for label, time in zip(results, assured, strict=True)]
    return figure(
        traces,
        _axis_title(life),
        "",
        height=125 + row_height * len(results),
        barmode="overlay",
        yaxis={"tickvals": rows, "ticktext": labels, "range": [len(rows) - 0.5, -0.5], "ticklabelstandoff": 10},
        xaxis={"showgrid": True, "range": [life.survived, life.times[-1]]},
    )


def sweep(results: Mapping[float, Result], life: Life, name: str, present_value: float) -> go.Figure:
    """The two times against a number that was varied."""
    assured, at_best = _times(results)
    common = {"x": list(results), "mode": "lines+markers"}
    traces = [go.Scatter(y=assured, name=_ASSURED, line=PL, **common)]
    if (at_best > assured).any():
        band = {"fill": "tonexty", "fillcolor": tint(NEUTRAL, 0.13)} if np.isfinite(assured).all() else {}
        traces.append(go.Scatter(y=at_best, name=_AT_BEST, line=BEL, **band, **common))
    chart = figure(traces, text(name), _axis_title(life), height=430, hovermode="x unified")
    return mark(chart, present_value, "Now") if min(results) <= present_value <= max(results) else chart


def note(life: Life) -> str:
    """The caption of both figures."""
    end = life_words.moment(life, life.times[-1])
    return f"The target applies to {life_words.target_period(life)}. Nothing is computed beyond {end}."
