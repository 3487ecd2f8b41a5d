"""Figures of one variable's evidence."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import (
    BEL,
    HATCHES,
    MASS,
    NEUTRAL,
    PF,
    PL,
    SERIES,
    SHADES,
    figure,
    filled,
    rectangles,
    text,
    tint,
)
from evrel_core.base import Floats
from evrel_core.evidence import RULES, FocalElements
from evrel_core.questions import UpdatedVariable

MAX_BARS = 300
MAX_STEPS = 500
_MOST_GROUPS = 60
_MOST_BANDS = 4
_LEAST_LABELLED_WIDTH = 0.07  # A bar narrower than this share of the axis has no room for its label.
# The columns of an array of intervals, which has the shape (intervals, 3).
_LOWER, _UPPER, _MASS = range(3)
_HOVER = "[%{customdata[0]:.6~g}, %{customdata[1]:.6~g}]<br>mass %{customdata[2]:.4~g}"


def _bars(rows: Floats, bottom: Floats, top: Floats, colour: str, **options: Any) -> list[go.Scatter]:
    """Bars, and a point on each to hover over."""
    lower, upper, _ = rows.T
    style = {"fillcolor": tint(colour, 0.35), "line": {"color": colour, "width": 1.5}, "showlegend": False}
    outline = rectangles(np.array([lower, bottom]), np.array([upper, top]), **style)
    labels = go.Scatter(
        x=(lower + upper) / 2,
        y=(bottom + top) / 2,
        customdata=rows,
        hovertemplate=_HOVER + "<extra></extra>",
        showlegend=False,
        **{"mode": "markers", "marker": {"opacity": 0, "color": colour}, **options},
    )
    return [outline, labels]


def _heaviest(rows: Floats, count: int) -> Floats:
    return rows[np.sort(np.argsort(-rows[:, _MASS], kind="stable")[:count])]


def _lanes(rows: Floats) -> Floats:
    """For each interval, the first line on which it overlaps no other."""
    lower, upper, _ = rows.T
    # An interval may begin where another ends, but not on a single point, which it would hide.
    free_from = np.where(lower < upper, upper, np.nextafter(upper, np.inf))
    lane_ends: dict[int, float] = {}
    lanes = np.zeros(len(rows))
    for index in np.lexsort((-upper, lower)):
        lane = next((lane for lane, end in lane_ends.items() if end <= lower[index]), len(lane_ends))
        lane_ends[lane] = free_from[index]
        lanes[index] = lane
    return lanes


def interval_bars(
    groups: Sequence[tuple[str, Sequence[Sequence[float]]]], x_title: str, *, row_height: int = 30
) -> go.Figure:
    """Each group's intervals as bars labelled with their masses; overlapping ones get lines of their own."""
    traces = []
    ticks = []
    names = []
    line = 0.0
    groups = [(name, rows) for name, rows in groups if len(rows)][:_MOST_GROUPS]
    span = np.ptp([(row[_LOWER], row[_UPPER]) for _, rows in groups for row in rows]) if groups else 1.0
    for number, (name, given) in enumerate(groups):
        rows = _heaviest(np.array(given, dtype=float), max(MAX_BARS // len(groups), 5))
        lanes = line + _lanes(rows)
        fits = (rows[:, _UPPER] - rows[:, _LOWER] > _LEAST_LABELLED_WIDTH * span) | (len(rows) <= 3)
        labels = np.where(fits, np.char.mod("%.3g", rows[:, _MASS]), "")
        traces += _bars(rows, lanes - 0.4, lanes + 0.4, SERIES[number % len(SERIES)], mode="text", text=labels)
        ticks.append((line + lanes.max()) / 2)
        names.append(
            text(name, 22) + (f"<br>({len(rows)} largest of {len(given):,})" if len(rows) < len(given) else "")
        )
        line = lanes.max() + 1.5
    axis = {"tickvals": ticks, "ticktext": names, "range": [line - 0.8, -0.7], "showgrid": False}
    height = int(min(95 + row_height * line, 900))
    return figure(traces, x_title, "", height=height, yaxis=axis, xaxis_showgrid=True, margin_t=20)


def bpa(focal: FocalElements, x_title: str, *, small: bool = False) -> go.Figure:
    """Each focal interval as a bar as high as its mass; bars that would hide each other are stacked."""
    rows = _heaviest(np.array(focal.rows()), MAX_BARS)
    stacked = bool((rows[1:, _LOWER] < rows[:-1, _UPPER]).any())
    rows = rows[np.argsort(rows[:, _LOWER] + rows[:, _UPPER], kind="stable")]
    top = np.cumsum(rows[:, _MASS]) if stacked else rows[:, _MASS]
    traces = _bars(rows, top - rows[:, _MASS], top, MASS)
    chart = figure(traces, x_title, "Mass, stacked" if stacked else "Mass", height=170 if small else 240)
    if len(rows) < len(focal):
        chart.update_layout(xaxis_title=f"{x_title}: the {len(rows)} largest of {len(focal):,} masses")
    return chart.update_layout(yaxis_rangemode="tozero", margin_t=10 if small else 20)


def _stairs(focal: FocalElements, extent: tuple[float, float], *, legend: bool = True) -> list[go.Scatter]:
    """The Bel and the Pl curve of a variable, over a little more than `extent`."""
    low, high = extent
    margin = 0.04 * (high - low) or 1.0
    x = np.unique(np.concatenate([focal.lower, focal.upper, [low - margin, high + margin]]))
    thinned = len(x) > MAX_STEPS
    x = np.linspace(x[0], x[-1], MAX_STEPS) if thinned else x
    common = {"x": x, "mode": "lines", "showlegend": legend, "hovertemplate": "%{y:.4~g}"}
    return [
        go.Scatter(y=focal.belief(x), name="Bel: at least", legendgroup="Bel", line={**BEL, "shape": "hv"}, **common),
        go.Scatter(
            y=focal.plausibility(x),
            name="Pl: at most",
            legendgroup="Pl",
            line={**PL, "shape": "vh" if thinned else "hv"},
            fill="tonexty",
            fillcolor=tint(NEUTRAL, 0.13),
            **common,
        ),
    ]


def cumulative(focal: FocalElements, x_title: str) -> go.Figure:
    """Bel and Pl that the variable is at or below each value."""
    extent = float(focal.lower.min()), float(focal.upper.max())
    return figure(_stairs(focal, extent), x_title, "Probability of this value or less", hovermode="x unified")


def before_and_after(updated: UpdatedVariable, x_title: str) -> go.Figure:
    """Bel and Pl that the variable is at or below each value, and faintly what they were before the observations."""
    common = {"x": updated.x, "mode": "lines", "hovertemplate": "%{y:.3~g}"}
    traces = []
    for when, belief, plausibility in (
        ("after", updated.belief, updated.plausibility),
        ("before", updated.belief_before, updated.plausibility_before),
    ):
        strength = {} if when == "after" else {"opacity": 0.35, "line_width": 2}
        band = {"fill": "tonexty", "fillcolor": tint(NEUTRAL, 0.13)} if when == "after" else {}
        if np.allclose(belief, plausibility):
            line = {**PF, "dash": "solid" if when == "after" else "dash"}
            traces.append(go.Scatter(y=belief, name=when.capitalize(), line=line, **common).update(strength))
        else:
            traces.append(go.Scatter(y=belief, name=f"Bel {when}", line=BEL, **common).update(strength))
            traces.append(go.Scatter(y=plausibility, name=f"Pl {when}", line=PL, **band, **common).update(strength))
    y_title = "Probability of this value or less"
    return figure(traces, x_title, y_title, hovermode="x unified", xaxis_hoverformat=".4~g")


def bands(bodies: Mapping[str, FocalElements], x_title: str) -> go.Figure:
    """The band between the Bel and Pl curves of each of several bodies of evidence."""
    ends = [end for focal in bodies.values() for end in (focal.lower.min(), focal.upper.max())]
    traces = []
    for number, (name, focal) in enumerate(list(bodies.items())[-_MOST_BANDS:]):
        colour = SERIES[number % len(SERIES)]
        common = {"name": text(name), "legendgroup": name, "line_color": colour, "line_width": 2}
        below, above = _stairs(focal, (min(ends), max(ends)))
        traces += [below.update(common, showlegend=False), above.update(common, **filled(colour, HATCHES[number], 0.2))]
    for name, style in (("Bel: at least", BEL), ("Pl: at most", PL)):
        # These have no points. They explain the solid and the dashed lines in the legend.
        line = {**style, "color": NEUTRAL, "width": 2}
        traces.append(go.Scatter(x=[None], y=[None], name=name, mode="lines", line=line))
    return figure(traces, x_title, "Cumulative probability", height=300)


def rules_side_by_side(outcomes: Mapping[str, FocalElements], extent: tuple[float, float], x_title: str) -> go.Figure:
    """The Bel and Pl curves that each rule gives."""
    columns = min(len(outcomes), 3)
    rows = math.ceil(len(outcomes) / columns)
    titles = [RULES[rule].title for rule in outcomes]
    grid = go.Figure().set_subplots(
        rows, columns, subplot_titles=titles, shared_yaxes=True, vertical_spacing=0.45 / rows, horizontal_spacing=0.03
    )
    for number, focal in enumerate(outcomes.values()):
        grid.add_traces(
            _stairs(focal, extent, legend=number == 0), rows=number // columns + 1, cols=number % columns + 1
        )
    grid.update_xaxes(title_text=x_title, title_standoff=4, exponentformat="e").update_yaxes(
        title_text="Probability", col=1
    )
    legend = {"orientation": "h", "x": 0, "y": 1.08, "yanchor": "bottom", "traceorder": "normal"}
    return grid.update_layout(height=60 + 200 * rows, margin={"l": 10, "r": 10, "t": 70, "b": 10}, legend=legend)


def conflict_matrix(names: Sequence[str], matrix: Floats, *, label: str = "Conflict") -> go.Figure:
    """The conflict between each two experts, or another share that `label` names."""
    places = list(range(len(names)))
    labels = [text(name, 22) for name in names]
    heat = go.Heatmap(
        z=np.where(np.eye(len(names)), np.nan, matrix),
        zmin=0,
        zmax=1,
        colorscale=SHADES,
        texttemplate="%{z:.0%}" if len(names) <= 12 else "",
        textfont={"color": "#111", "shadow": "0 0 3px white, 0 0 3px white"},
        hovertemplate=label + " %{z:.1%}<extra></extra>",
        hoverongaps=False,
        colorbar={"title": label, "tickformat": ".0%"},
        xgap=3,
        ygap=3,
    )
    axis = {"tickvals": places, "ticktext": labels, "showgrid": False, "constrain": "domain"}
    return figure(
        [heat], "", "", height=min(180 + 50 * len(names), 700), xaxis=axis, yaxis={**axis, "autorange": "reversed"}
    )
