"""Figures of the two-layer method and of uncertainty theory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from evrel_app.figures.style import MASS, SERIES, figure, log_axis, mark, text, tint
from evrel_core import Result
from evrel_core.base.arrays import Floats

_FLOOR = 1e-300


def design_name(combination: Mapping[str, Any]) -> str:
    """A combination's scenarios in one line."""
    return ", ".join(combination["scenarios"].values())


def combinations(result: Result) -> go.Figure:
    """Each combination's failure probability against its credibility."""
    details = result.details
    failures = np.array([entry["failure"] for entry in details["combinations"]])
    log = bool(failures.max() > 0 and failures.min() < failures.max() / 30)
    floor = max(failures[failures > 0].min() / 10, _FLOOR) if log else 0.0
    groups = [
        ("Combinations", details["combinations"][:2000], {"color": tint(MASS, 0.8), "size": 11}),
        (
            "Most credible",
            [details["most_credible"]],
            {"color": SERIES[1], "size": 24, "symbol": "circle-open", "line": {"width": 3}},
        ),
        ("Worst", [details["worst"]], {"color": "#d1365f", "size": 22, "symbol": "diamond-open", "line": {"width": 3}}),
    ]
    traces = [
        go.Scatter(
            x=[entry["mass"] for entry in entries],
            y=[max(entry["failure"], floor) for entry in entries],
            customdata=[entry["failure"] for entry in entries],
            text=[text(design_name(entry)) for entry in entries],
            name=name,
            mode="markers",
            marker=marker,
            hovertemplate="%{text}<br>credibility %{x:.3~g}<br>failure %{customdata:.3~g}<extra></extra>",
        )
        for name, entries, marker in groups
    ]
    return figure(
        traces,
        "Credibility (joint mass)",
        "Failure probability",
        height=420,
        xaxis_rangemode="tozero",
        yaxis=log_axis(failures) if log else {},
    )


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


def limit_state_distribution(result: Result, threshold: float, *, log: bool) -> go.Figure:
    """The uncertainty distribution of the limit state."""
    g, belief = (np.array(result.details["distribution"][key], dtype=float) for key in ("g", "belief"))
    # The heavy tails that make a variance infinite would also flatten the picture.
    shown = np.isfinite(g) & (belief < 0.97) & (belief > (0 if log else min(0.003, result.failure.lower / 2 or 1)))
    drawn = uncertainty_distribution(g[shown] + threshold, belief[shown], "Level z of the limit state", height=420)
    drawn.update_yaxes(log_axis(belief[shown]) if log else {}, title_text="Belief degree of a value below z")
    return mark(drawn, threshold)
