"""The colours, line styles and layout that all figures share. All colours show on white and on black."""

import html
from typing import Any

import plotly.graph_objects as go

from evrel_core.record import Variable

BEL = {"color": "#1f7fc4", "width": 3}
PL = {"color": "#e06a10", "width": 3, "dash": "dash"}
PF = {"color": "#10a37f", "width": 2.5, "dash": "dot"}
NEUTRAL = "#808891"
MASS = "#8a72c9"
SERIES = ("#8a72c9", "#c99a06", "#cc79a7", "#3aa7b8", "#8c9a3a", "#a8745a", "#808891")


def text(users_text: str, limit: int = 60) -> str:
    """Users' text for a figure. Plotly would otherwise render tags in it and follow links."""
    shown = users_text if len(users_text) <= limit else users_text[: limit - 1] + "…"
    return html.escape(shown, quote=False).replace("%{", "%\u2060{")


def axis_title(name: str, variable: Variable) -> str:
    """A variable's name with its unit."""
    return text(f"{name} ({variable.unit})" if variable.unit else name)


def tint(colour: str, opacity: float) -> str:
    """A colour made partly transparent."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:.3f})"


def figure(traces: list[Any], x_title: str, y_title: str, *, height: int = 380, **layout: Any) -> go.Figure:
    """A figure with named axes and the legend above it."""
    axis = {"exponentformat": "e", "zeroline": False, "automargin": True, "tickfont": {"size": 13}}
    base = {
        "height": height,
        "margin": {"l": 10, "r": 15, "t": 35, "b": 10},
        "font": {"size": 14},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "font": {"size": 13},
            "traceorder": "normal",
        },
        "xaxis": {**axis, "title": {"text": x_title}},
        "yaxis": {**axis, "title": {"text": y_title}},
    }
    return go.Figure(traces, base).update_layout(**layout)
