"""Figures of membership functions and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import BEL, NEUTRAL, PL, figure, filled, series, text, thinned, tint
from evrel_core.distributions import PiecewiseLinearDensity
from evrel_core.evidence import MembershipFunctions

_MOST_EXPERTS = 40
_MOST_NAMED = 8


class _StyledFunction(NamedTuple):
    name: str
    function: Any
    style: dict[str, Any]


def experts(functions: MembershipFunctions, names: Sequence[str], x_title: str) -> go.Figure:
    """Each expert's membership function."""
    traces = []
    for number, (function, name) in enumerate(list(zip(functions.experts, names, strict=True))[:_MOST_EXPERTS]):
        x, y = thinned(*function.outline())
        traces.append(go.Scatter(x=x, y=y, name=text(name, 22), mode="lines", line=series(number)))
    named = len(traces) <= _MOST_NAMED
    return figure(traces, x_title, "Membership", height=260, showlegend=named, yaxis_range=[0, 1.04])


def areas(functions: MembershipFunctions, x_title: str) -> go.Figure:
    """The Bel and pl functions, over the areas that all, some and none of the experts accept."""
    traces: list[go.Scatter] = []
    for name, line, style in (
        ("All experts agree (Bel)", functions.bel, BEL),
        ("At least one expert accepts (pl)", functions.pl, PL),
    ):
        x, y = thinned(*line.outline())
        fill = {"fill": "tonexty" if traces else "tozeroy", "fillcolor": tint(str(style["color"]), 0.3)}
        traces.append(go.Scatter(x=x, y=y, name=name, mode="lines", line={**style, "width": 2.5}, **fill))
    top = {"x": functions.pl.cuts[[0, -1]], "y": np.ones(2), "line": {"width": 0}, "hoverinfo": "skip"}
    traces.append(go.Scatter(name="Excluded", mode="lines", fill="tonexty", fillcolor=tint(NEUTRAL, 0.15), **top))
    return figure(traces, x_title, "Membership", height=320, yaxis_range=[0, 1.04])


def entropy(functions: MembershipFunctions, names: Sequence[str], x_title: str) -> go.Figure:
    """The vagueness of each function along the frame and, as bars on the same scale, its mean."""
    bel = _StyledFunction("Bel", functions.bel, BEL)
    pl = _StyledFunction("pl", functions.pl, PL)
    by_expert = [
        _StyledFunction(text(name, 16), function, series(number))
        for number, (name, function) in enumerate(zip(names, functions.experts, strict=True))
    ]
    named = len(by_expert) <= _MOST_NAMED

    def vagueness(curve: _StyledFunction, **look: Any) -> go.Scatter:
        x, y = thinned(*curve.function.entropy_curve())
        return go.Scatter(x=x, y=y, name=curve.name, mode="lines", **look)

    # Bel and pl run along the experts' curves, and so are areas behind them.
    traces = [
        vagueness(curve, fill="tozeroy", line={"width": 0}, **filled(curve.style["color"], hatch, 0.25))
        for curve, hatch in ((pl, ""), (bel, "/"))
    ]
    if named:
        traces += [vagueness(curve, line=curve.style) for curve in by_expert]
    shown = [bel, *by_expert[:_MOST_EXPERTS], pl]
    bars = go.Bar(
        y=[curve.function.entropy() for curve in shown],
        hovertext=[curve.name for curve in shown],
        marker_color=[curve.style["color"] for curve in shown],
        texttemplate="%{y:.2f}" if named else "",
        textposition="outside",
        hovertemplate="%{hovertext}: %{y:.4f}<extra></extra>",
        xaxis="x2",
        showlegend=False,
    )
    places = range(len(shown)) if named else [0, len(shown) - 1]
    ticks = {"tickvals": list(places), "ticktext": [shown[place].name for place in places], "automargin": True}
    beside = {"domain": [0.6, 1], "anchor": "y", "title": {"text": "Entropy", "standoff": 4}, **ticks}
    layout = {"xaxis_domain": [0, 0.56], "xaxis2": beside, "yaxis_range": [0, 1.1]}
    return figure([*traces, bars], x_title, "Vagueness S(μ/2)", height=330, **layout)


def densities(by_function: Mapping[str, PiecewiseLinearDensity], x_title: str) -> go.Figure:
    """The densities that are equivalent to the Bel and pl functions."""
    traces = []
    for which, piecewise in by_function.items():
        x, y = thinned(*piecewise.outline())
        name, style = ("From Bel", BEL) if which == "bel" else ("From pl", PL)
        traces.append(go.Scatter(x=x, y=y, name=name, mode="lines", line={**style, "width": 2.5}))
    return figure(traces, x_title, "Density", height=260, showlegend=True, yaxis_rangemode="tozero")
