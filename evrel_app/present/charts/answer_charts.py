"""Figures of the answer."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import (
    BEL,
    LOG_AXIS_BELOW,
    NEUTRAL,
    PF,
    PL,
    figure,
    filled,
    log_axis,
    mark,
    rectangles,
    target_line,
    tint,
)
from evrel_core import Curves
from evrel_core.base import Floats, Integers
from evrel_core.evidence import FocalElements
from evrel_core.questions import FAILED, SAFE, UNDECIDED, BoxMap

MAX_LEVELS = 900


class _VerdictStyle(NamedTuple):
    name: str
    colour: str
    hatch: str
    symbol: str


_VERDICT_STYLES = {
    SAFE: _VerdictStyle("Safe throughout", "#56b4e9", "", "circle"),
    UNDECIDED: _VerdictStyle("Undecided: may fail", "#e6b800", "/", "diamond"),
    FAILED: _VerdictStyle("Fails throughout", "#d1365f", "x", "square"),
}


def _threshold_index(curves: Curves) -> int:
    return int(np.abs(curves.z - curves.threshold).argmin())


def wants_log_axis(curves: Curves) -> bool:
    """Whether the probabilities at the threshold, or the target, are too small to see on a linear axis."""
    at_threshold = _threshold_index(curves)
    return bool(
        0 < curves.plausibility[at_threshold] < LOG_AXIS_BELOW
        or 0 < curves.belief[at_threshold] < 1e-3
        or 0 < (curves.target or 0) < 0.01
    )


def level_title(curves: Curves) -> str:
    """The title of the axis of levels."""
    title = "Lowest value z of the limit state over the life" if curves.over_life else "Level z of the limit state"
    return f"{title} (updated)" if curves.observed else title


def failure_curves(curves: Curves, *, log: bool = False, height: int = 400) -> go.Figure:
    """Bel, Pl and Pf against the level of the limit state, with the threshold marked."""
    at_threshold = _threshold_index(curves)
    answer_dots = go.Scatter(
        x=[curves.threshold] * 2,
        y=[curves.belief[at_threshold], curves.plausibility[at_threshold]],
        mode="markers",
        marker={"size": 11, "color": PF["color"] if curves.single else [BEL["color"], PL["color"]]},
        showlegend=False,
        hoverinfo="skip",
    )
    traces = [*_curve_lines(curves, log=log), answer_dots]
    if curves.target:
        traces.append(target_line(curves.z[[0, -1]], [curves.target] * 2, width=1.5))
    chart = figure(traces, level_title(curves), "Probability of a value below z", height=height)
    chart.update_layout(hovermode="x unified", xaxis_hoverformat=".5~g")
    if log:
        exponent = _lowest_exponent(curves)
        chart.update_yaxes(log_axis(np.array([10**exponent, 1])) | {"range": [exponent, 0.1]})
    else:
        chart.update_yaxes(range=[-0.03, 1.05])
    return mark(chart, curves.threshold)


def _curve_lines(curves: Curves, *, log: bool) -> list[go.Scatter]:
    """Each curve, and then, drawn faintly, the parts that rest on too few samples."""
    # Any choice of levels gives stairs that enclose the true curves, so thinning them is safe.
    kept = np.union1d(np.linspace(0, len(curves.z) - 1, MAX_LEVELS).round().astype(int), [_threshold_index(curves)])
    band = {} if log else {"fill": "tonexty", "fillcolor": tint(NEUTRAL, 0.13)}
    lines: list[tuple[str, Floats, float, dict[str, Any]]] = [
        ("Bel: at least", curves.belief, curves.sparse.belief, {"line": {**BEL, "shape": "hv"}}),
        ("Pl: at most", curves.plausibility, curves.sparse.plausibility, {"line": {**PL, "shape": "vh"}, **band}),
        ("Pf: an estimate", curves.probability, curves.sparse.probability, {"line": PF}),
    ]
    if curves.single:
        lines = [
            ("Pf", curves.probability, curves.sparse.probability, {"line": {**PF, "width": 3.5}, "showlegend": True})
        ]
    traces = []
    faint = []
    for name, heights, sparse, style in lines:
        z = curves.z[kept]
        y = heights[kept]
        # On a linear axis the sparse part cannot be told from 0.
        first = int(np.searchsorted(y, sparse * (1 - 1e-9))) if log else 0
        common = {"mode": "lines", "name": name, "legendgroup": name}
        traces.append(go.Scatter(x=z[first:], y=y[first:], hovertemplate="%{y:.4~g}", **common, **style))
        if y[:first].any():
            quiet = {"opacity": 0.25, "showlegend": False, "hoverinfo": "skip", "line": style["line"]}
            faint.append(go.Scatter(x=z[: first + 1], y=y[: first + 1], **common, **quiet))
    return traces + faint


def _lowest_exponent(curves: Curves) -> float:
    """The power of ten at which a logarithmic axis starts: a little below what happens at the threshold."""
    at_threshold = [
        curve[_threshold_index(curves)] for curve in (curves.belief, curves.probability, curves.plausibility)
    ]
    heights = np.array([*at_threshold, curves.target or 0, 1e-2])
    return float(np.floor(np.log10(heights[heights > 0].min())) - 1.5)


def boxes(box_map: BoxMap, x_title: str, y_title: str) -> go.Figure:
    """The boxes of a slice coloured by their verdicts, with the line on which the limit state meets the threshold."""
    traces: list[go.Scatter] = []
    centre_x, centre_y = (box_map.lo + box_map.hi) / 2
    for verdict, (name, colour, hatch, symbol) in _VERDICT_STYLES.items():
        chosen = box_map.verdict == verdict
        if not chosen.any():
            continue
        lo = box_map.lo[:, chosen]
        hi = box_map.hi[:, chosen]
        if box_map.overlapping:
            outline = {"fillcolor": tint(colour, 0), "line": {"color": tint(colour, 0.6), "width": 1}}
            size = 6 + min(22, 250 / np.sqrt(len(chosen))) * np.sqrt(box_map.mass[chosen] / box_map.mass.max())
            dots = {"x": centre_x[chosen], "y": centre_y[chosen], "mode": "markers", "hoverinfo": "skip"}
            traces.insert(0, rectangles(lo, hi, showlegend=False, **outline))
            traces.append(go.Scatter(name=name, marker={"color": colour, "symbol": symbol, "size": size}, **dots))
        else:
            traces.append(rectangles(lo, hi, name=name, line={"color": colour, "width": 1.2}, **filled(colour, hatch)))
    traces.append(_hover_points(box_map))
    x, y, g = box_map.grid
    if (g < 0).any() and (g >= 0).any():
        traces.append(zero_line(x, y, g, name="Limit state = threshold", line={"color": "#7a7f87", "width": 4}))
    return figure(traces, x_title, y_title, height=470, showlegend=True, yaxis_showgrid=False, **_to_scale(box_map))


def _hover_points(box_map: BoxMap) -> go.Scatter:
    """An invisible point in each box, which tells its intervals and its mass."""
    left, bottom = box_map.lo
    right, top = box_map.hi
    return go.Scatter(
        x=(left + right) / 2,
        y=(bottom + top) / 2,
        mode="markers",
        marker={"opacity": 0, "color": NEUTRAL},
        customdata=np.column_stack([left, right, bottom, top, box_map.mass]).astype(np.float32),
        hovertemplate="[%{customdata[0]:.5~g}, %{customdata[1]:.5~g}] × [%{customdata[2]:.5~g}, "
        "%{customdata[3]:.5~g}]<br>mass %{customdata[4]:.3~g}<extra></extra>",
        showlegend=False,
    )


def _to_scale(box_map: BoxMap) -> dict[str, object]:
    """Two variables over the same range are drawn to the same scale, so that a circle is one."""
    same = np.array_equal(box_map.grid.x, box_map.grid.y)
    return {"yaxis_scaleanchor": "x", "xaxis_constrain": "domain", "yaxis_constrain": "domain"} if same else {}


def intervals(focal: FocalElements, verdict: Integers, failing: Floats, x_title: str) -> go.Figure:
    """One variable's intervals coloured by their verdicts, over a strip that shows the values that fail."""
    line = np.arange(len(focal))
    lo = np.array([focal.lower, line - 0.35])
    hi = np.array([focal.upper, line + 0.35])
    traces = []
    for kind, style in _VERDICT_STYLES.items():
        chosen = verdict == kind
        if chosen.any():
            fill = filled(style.colour, style.hatch, 0.45)
            traces.append(
                rectangles(lo[:, chosen], hi[:, chosen], name=style.name, line={"color": style.colour}, **fill)
            )
    strip = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "fillcolor": tint(NEUTRAL, 0.2), "line": {"width": 0}}
    shapes = [
        strip | {"x0": start, "x1": end, "layer": "below", "label": {"text": "Failure", "textposition": "top center"}}
        for start, end in failing[:20]
    ]
    axis = {"tickvals": line, "ticktext": [f"mass {mass:.3g}" for mass in focal.mass], "range": [len(line) - 0.4, -1.1]}
    height = min(190 + 50 * len(line), 600)
    return figure(traces, x_title, "", height=height, yaxis=axis | {"showgrid": False}, shapes=shapes, showlegend=True)


def zero_line(x: np.ndarray, y: np.ndarray, g: np.ndarray, *, name: str, line: dict[str, object]) -> go.Contour:
    """The line on which `g`, of shape (y, x), is zero."""
    finite = np.where(np.isfinite(g), g, np.nan)
    scaled = finite / (np.abs(np.nan_to_num(finite)).max() or 1.0)
    contours = {"start": 0, "end": 0, "size": 1, "coloring": "none"}
    return go.Contour(
        x=x,
        y=y,
        z=scaled.astype(np.float32),
        contours=contours,
        line=line,
        name=name,
        showlegend=True,
        hoverinfo="skip",
    )
