"""Figures of membership functions and what follows from them."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from evrel_app.present.charts.chart_style import BEL, NEUTRAL, PL, SERIES, figure, text, thinned, tint
from evrel_core.evidence import Membership
from evrel_core.probability import Piecewise

_DASHES = ("solid", "dash", "dot", "dashdot")
_MOST_EXPERTS = 40


def experts(functions: Membership, names: Sequence[str], x_title: str) -> go.Figure:
    """Each expert's membership function."""
    traces = []
    for at, (line, name) in enumerate(list(zip(functions.experts, names, strict=True))[:_MOST_EXPERTS]):
        x, y = thinned(*line.outline())
        style = {"color": SERIES[at % len(SERIES)], "width": 2.5, "dash": _DASHES[at % len(_DASHES)]}
        traces.append(go.Scatter(x=x, y=y, name=text(name, 22), mode="lines", line=style))
    return figure(traces, x_title, "Membership", height=320, showlegend=len(traces) <= 8, yaxis_range=[0, 1.04])


def areas(functions: Membership, x_title: str) -> go.Figure:
    """The Bel and pl functions, over the areas that all, some and none of the experts accept."""
    traces: list[go.Scatter] = []
    for name, line, style in (("Agreed, under Bel", functions.bel, BEL), ("Plausible, under pl", functions.pl, PL)):
        x, y = thinned(*line.outline())
        fill = {"fill": "tonexty" if traces else "tozeroy", "fillcolor": tint(str(style["color"]), 0.3)}
        traces.append(go.Scatter(x=x, y=y, name=name, mode="lines", line={**style, "width": 2.5}, **fill))
    top = {"x": functions.pl.cuts[[0, -1]], "y": np.ones(2), "line": {"width": 0}, "hoverinfo": "skip"}
    traces.append(go.Scatter(name="Excluded", mode="lines", fill="tonexty", fillcolor=tint(NEUTRAL, 0.15), **top))
    return figure(traces, x_title, "Membership", height=320, yaxis_range=[0, 1.04])


def densities(found: Mapping[str, Piecewise], x_title: str) -> go.Figure:
    """The densities that are equivalent to the Bel and pl functions."""
    traces = []
    for which, piecewise in found.items():
        x, y = thinned(*piecewise.outline())
        name, style = ("From Bel", BEL) if which == "bel" else ("From pl", PL)
        traces.append(go.Scatter(x=x, y=y, name=name, mode="lines", line={**style, "width": 2.5}))
    return figure(traces, x_title, "Density", height=320, showlegend=True, yaxis_rangemode="tozero")
