"""Designs side by side, what knowledge could save, the cost against the target, and the map of the verdict."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy

from evrel_app.present import design_words, range_charts
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import BEL, MASS, NEUTRAL, PL, figure, mark, text, tint
from evrel_core import Study
from evrel_core.base import Floats
from evrel_core.design import CostOfTarget, DesignAnswer, DesignMap, PricedDesign

_HEIGHT = 460
_MOST_MARKS_ALONG = 25
_ROUNDING = 1e-14


class _RegionStyle(NamedTuple):
    colour: str
    symbol: str


# The colours and symbols of safe, undecided and failed boxes.
_REGION_STYLES = {
    "Met": _RegionStyle("#56b4e9", "circle"),
    "Undecided": _RegionStyle("#e6b800", "diamond"),
    "Missed": _RegionStyle("#d1365f", "square"),
}


def side_by_side(designs: Mapping[str, PricedDesign], study: Study | None) -> go.Figure:
    """The bounds of each, labelled with its cost."""
    costs = {
        name: f"cost {design_words.cost(design.cost, study)}"
        for name, design in designs.items()
        if design.cost is not None
    }
    return range_charts.bounds({name: design.result for name, design in designs.items()}, notes=costs)


def savings(answer: DesignAnswer, study: Study) -> go.Figure:
    """The cheapest design's cost, and how much of it each variable could save. Both designs must have been found."""
    assert answer.cheapest and answer.at_best
    designs = {
        "With present knowledge": answer.cheapest,
        **{f"Best case of {text(name)}": design for name, design in answer.at_best_by_variable.items()},
        "Best case of all": answer.at_best,
    }
    costs = np.array([design.cost for design in designs.values()], dtype=float)
    parts = (
        ("Lowest cost", costs, {"color": tint(MASS, 0.55)}),
        (
            "Largest possible saving",
            costs[0] - costs,
            {"color": tint(NEUTRAL, 0.2), "line": {"color": NEUTRAL, "width": 1}},
        ),
    )
    bars = [
        go.Bar(
            x=amounts,
            y=list(designs),
            name=name,
            orientation="h",
            marker=marker,
            text=[text(design_words.cost(amount, study)) if amount else "" for amount in amounts],
            insidetextanchor="middle",
            hovertemplate="%{x:.4~g}",
        )
        for name, amounts, marker in parts
    ]
    height = 125 + 50 * len(designs)
    title = text(design_words.cost_title(study))
    return figure(bars, title, "", height=height, barmode="stack", yaxis={"autorange": "reversed"})


def has_band(curve: CostOfTarget) -> bool:
    return not np.allclose(curve.costs, curve.costs_at_best, equal_nan=True)


def cost_of_target(curve: CostOfTarget, study: Study) -> go.Figure:
    """The least cost by each bound, with the band between them wherever both are known."""
    common = {"x": curve.betas, "mode": "lines+markers", "hovertemplate": "%{y:.4~g}"}
    traces = [go.Scatter(y=curve.costs, name="Lowest cost", line={"color": MASS, "width": 3}, **common)]
    if has_band(curve):
        known = np.isfinite(curve.costs + curve.costs_at_best)
        band = go.Scatter(
            x=np.r_[curve.betas[known], curve.betas[known][::-1]],
            y=np.r_[curve.costs[known], curve.costs_at_best[known][::-1]],
            name="Price of not knowing",
            mode="none",
            fill="toself",
            fillcolor=tint(NEUTRAL, 0.2),
            hoverinfo="skip",
        )
        traces = [
            go.Scatter(y=curve.costs, name="Needed now (Pl)", line=PL, **common),
            go.Scatter(y=curve.costs_at_best, name="At best (Bel)", line=BEL, **common),
            band,
        ]
    chart = figure(traces, "Target index β", text(design_words.cost_title(study)), height=_HEIGHT, hovermode="x")
    return mark(chart, float(f"{study.target.index:.3g}"), "Target") if study.target else chart


def regions(verdicts: DesignMap) -> dict[str, Floats]:
    """For each verdict that occurs, a smooth field over the map that is 0 or more where it holds."""
    # A design exactly on a border is on its safe side, whatever the rounding of the interpolation.
    margin, at_best = verdicts.margin + _ROUNDING, verdicts.margin_at_best + _ROUNDING
    fields = {"Met": margin, "Undecided": np.minimum(at_best, -margin), "Missed": -at_best}
    return {verdict: field for verdict, field in fields.items() if (field >= 0).any()}


def verdict_map(verdicts: DesignMap, study: Study, cheapest: PricedDesign | None) -> go.Figure:
    """Areas between two ranges. Nothing lies between the sizes of a list, so there each design has a mark."""
    assert study.design
    x_name, y_name = verdicts.names
    has_list = any(study.design.vary[name].choices for name in verdicts.names)
    marked = [study.constants, *([cheapest.values] if cheapest else [])]
    draw_region = _marks if has_list else functools.partial(_area, marked=marked)
    traces = [trace for verdict, field in regions(verdicts).items() for trace in draw_region(verdicts, verdict, field)]
    traces.append(
        go.Contour(
            x=verdicts.x,
            y=verdicts.y,
            z=verdicts.cost,
            name=text(design_words.cost_title(study)),
            contours={"coloring": "none", "showlabels": True, "labelfont": {"size": 14, "weight": "bold"}},
            ncontours=8,
            line={"color": NEUTRAL, "width": 1, "dash": "dot"},
            showlegend=True,
            hovertemplate="%{x:.4~g}, %{y:.4~g}: cost %{z:.4~g}<extra></extra>",
        )
    )
    points = {"Now": (study.constants, {"symbol": "x", "size": 13, "color": "black"})}
    if cheapest:
        points["Cheapest"] = (cheapest.values, {"symbol": "star", "size": 20, "color": MASS})
    for name, (values, marker) in points.items():
        traces.append(
            go.Scatter(
                x=[values[x_name]],
                y=[values[y_name]],
                name=name,
                mode="markers",
                marker=marker | {"line": {"color": "white", "width": 1.5}},
                cliponaxis=False,
            )
        )
    x_title, y_title = (text(design_words.constant_title(name, study)) for name in verdicts.names)
    x_axis = _axis(verdicts.x, study.constants[x_name], is_padded=has_list)
    y_axis = _axis(verdicts.y, study.constants[y_name], is_padded=has_list)
    return figure(traces, x_title, y_title, height=_HEIGHT, xaxis=x_axis, yaxis=y_axis)


def _axis(values: Floats, present: float, *, is_padded: bool) -> dict[str, Any]:
    """It reaches the present design, unless that would leave the map less than half of it."""
    low, high = values[0], values[-1]
    width = high - low or 1.0
    if low - width <= present <= high + width:
        low, high = min(low, present), max(high, present)
    padding = 0.05 * width if is_padded else 0.0
    return {"range": [low - padding, high + padding], "showgrid": False}


def _area(verdicts: DesignMap, verdict: str, field: Floats, marked: list[Mapping[str, float]]) -> list[Any]:
    """The area, and its name far from its edges and the `marked` designs, so that nothing rests on colour alone."""
    colour = _REGION_STYLES[verdict].colour
    area = go.Contour(
        x=verdicts.x,
        y=verdicts.y,
        z=np.nan_to_num(field, nan=-1.0),
        # Plotly shades the side on which such a constraint does not hold.
        contours={"type": "constraint", "operation": "<", "value": 0},
        fillcolor=tint(colour, 0.28),
        line={"color": colour, "width": 1.5},
        name=verdict,
        showlegend=False,
        hoverinfo="skip",
    )
    is_free = field >= 0
    for values in marked:
        x_name, y_name = verdicts.names
        is_free[np.abs(verdicts.y - values[y_name]).argmin(), np.abs(verdicts.x - values[x_name]).argmin()] = False
    depth = scipy.ndimage.distance_transform_edt(np.pad(is_free, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    label = go.Scatter(
        x=[verdicts.x[column]],
        y=[verdicts.y[row]],
        text=[f"<b>{verdict}</b>"],
        mode="text",
        textfont={"size": 15},
        showlegend=False,
        hoverinfo="skip",
        cliponaxis=False,
    )
    return [area, label] if depth.any() else [area]


def _marks(verdicts: DesignMap, verdict: str, field: Floats) -> list[Any]:
    style = _REGION_STYLES[verdict]
    rows, columns = np.nonzero(field >= 0)
    is_crowded = max(field.shape) > _MOST_MARKS_ALONG
    marker = {"color": style.colour, "symbol": style.symbol, "size": 7 if is_crowded else 13}
    return [go.Scatter(x=verdicts.x[columns], y=verdicts.y[rows], name=verdict, mode="markers", marker=marker)]
