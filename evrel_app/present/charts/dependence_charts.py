"""Figures of dependence: ellipses over boxes, the ellipsoid, joint masses, and samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from evrel_app.present.charts.answer_charts import level_title
from evrel_app.present.charts.chart_style import (
    BEL,
    MASS,
    NEUTRAL,
    PF,
    PL,
    SHADES,
    figure,
    filled,
    mark,
    rectangles,
    series,
)
from evrel_core import Curves
from evrel_core.base import Floats
from evrel_core.evidence import ellipsoid_surface
from evrel_core.questions import JointMasses, PairSamples

FAMILY_COEFFICIENTS = (-0.9, -0.5, 0.0, 0.5, 0.9)
_LOW_TAIL = "#009e73"
_HIGH_TAIL = "#d1365f"
_ANGLES = np.linspace(0, 2 * np.pi, 121)
# Each side of a bar is two triangles of its eight corners, which are numbered by the bits of x, y and z.
_SIDES = np.array([[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]])
_FACES = _SIDES[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def _ellipse(frames: Floats, coefficient: float, **options: Any) -> go.Scatter:
    circle = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    x, y = ellipsoid_surface(frames, np.array([[1, coefficient], [coefficient, 1]]), circle).T
    return go.Scatter(x=x, y=y, mode="lines", hoverinfo="skip", **options)


def ellipse(pair: JointMasses, titles: Sequence[str], *, height: int = 390) -> go.Figure:
    """The ellipse over the grid of boxes, with those that lose their mass crossed out."""
    traces = [
        rectangles(pair.lo[:, chosen], pair.hi[:, chosen], name=name, line={"color": colour, "width": 0.8}, **fill)
        for name, colour, fill, chosen in (
            ("Removed", NEUTRAL, filled(NEUTRAL, "x", 0.04), pair.after == 0),
            ("Kept", MASS, filled(MASS, "", 0.35), pair.after > 0),
        )
        if chosen.any()
    ]
    if pair.coefficient is not None:
        traces.append(
            _ellipse(
                pair.frames,
                pair.coefficient,
                name=f"Ellipse, ρ = {pair.coefficient:g}",
                line={"color": "#d1365f", "width": 3.5},
            )
        )
    return figure(traces, *titles, height=height, showlegend=True, yaxis_showgrid=False)


def family(frames: Floats, titles: Sequence[str]) -> go.Figure:
    """Ellipses for several coefficients."""
    traces = [
        _ellipse(frames, value, name=f"ρ = {value:g}", line=series(number))
        for number, value in enumerate(FAMILY_COEFFICIENTS)
    ]
    return figure(traces, *titles, height=440)


def ellipsoid(frames: Floats, correlation: Floats, titles: Sequence[str]) -> go.Figure:
    """The ellipsoid of three variables inside their frames."""
    whole_turn = _ANGLES[::3]
    half_turn = _ANGLES[:61:2]
    around, down = np.meshgrid(whole_turn, half_turn)
    sphere = np.stack([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], axis=-1)
    x, y, z = np.moveaxis(ellipsoid_surface(frames, correlation, sphere), -1, 0)
    surface = go.Surface(x=x, y=y, z=z, colorscale=[[0, "#b7a6e6"], [1, "#4b2d99"]], showscale=False, opacity=0.9)
    return _scene([surface], titles, frames.tolist())


def _scene(traces: list[Any], titles: Sequence[str], ranges: list[list[float]]) -> go.Figure:
    axes = {
        f"{axis}axis": {"title": {"text": title}, "range": span}
        for axis, title, span in zip("xyz", titles, ranges, strict=True)
    }
    scene = {**axes, "aspectmode": "cube", "camera": {"eye": {"x": 1.95, "y": -1.95, "z": 1.2}, "center": {"z": -0.2}}}
    return go.Figure(traces, {"scene": scene, "height": 400, "margin": dict.fromkeys("lrtb", 0)})


def heat_map(pair: JointMasses, titles: Sequence[str], *, after: bool) -> go.Figure:
    """The joint masses before or after the ellipsoid, on one colour scale."""
    mass = (pair.after if after else pair.before).reshape(pair.shape).T
    x, y = pair.edges
    heat = go.Heatmap(
        x=x,
        y=y,
        z=np.where(mass > 0, mass, np.nan),
        zmin=0,
        zmax=pair.peak,
        colorscale=SHADES,
        colorbar={"title": "Mass", "thickness": 14, "exponentformat": "e"},
        hovertemplate="mass %{z:.4~g}<extra></extra>",
        hoverongaps=False,
        xgap=1,
        ygap=1,
    )
    return figure([heat], *titles, height=400, margin_t=10, yaxis_showgrid=False, **_interval_ticks(pair, "{}axis"))


def _interval_ticks(pair: JointMasses, key: str) -> dict[str, Any]:
    """Intervals that overlap cannot tile an axis, so each gets an equal slot and its own label."""
    return {
        key.format(axis): {"tickvals": np.arange(len(labels)) + 0.5, "ticktext": labels}
        for axis, labels in zip("xy", pair.labels, strict=True)
        if labels
    }


def bars(pair: JointMasses, titles: Sequence[str], *, after: bool) -> go.Figure:
    """The joint masses as bars that can be turned."""
    mass = (pair.after if after else pair.before).reshape(pair.shape)
    i, j = np.nonzero(mass)
    x, y = pair.edges
    corner_x, corner_y, corner_z = (np.arange(8) >> np.arange(3)[:, None]) & 1
    # A bar is a little narrower than its cell, so that neighbours can be told apart.
    inset_x = 0.06 + 0.88 * corner_x
    inset_y = 0.06 + 0.88 * corner_y
    height = np.outer(mass[i, j], corner_z).ravel()
    faces = (8 * np.arange(len(i))[:, None, None] + _FACES).reshape(-1, 3)
    mesh = go.Mesh3d(
        x=(x[i, None] + np.outer(np.diff(x)[i], inset_x)).ravel(),
        y=(y[j, None] + np.outer(np.diff(y)[j], inset_y)).ravel(),
        z=height,
        **dict(zip("ijk", faces.T, strict=True)),
        intensity=height,
        cmin=0,
        cmax=pair.peak,
        colorscale=[[0, "#c9bcee"], [1, "#4b2d99"]],
        showscale=False,
        flatshading=True,
        hovertemplate="mass %{z:.4~g}<extra></extra>",
    )
    chart = _scene([mesh], [*titles, "Mass"], [[x[0], x[-1]], [y[0], y[-1]], [0, pair.peak]])
    return chart.update_layout(**_interval_ticks(pair, "scene_{}axis"))


def curves_compared(dependent: Curves, independent: Curves, *, single: bool) -> go.Figure:
    """The curves with dependence in full, and without it faintly. If they are `single`, only Pf is drawn."""
    traces = []
    for curves, label, opacity in ((independent, "independent", 0.4), (dependent, "dependent", 1.0)):
        kept = np.unique(np.linspace(0, len(curves.z) - 1, 500).astype(int))
        bounds = [("Bel", curves.belief, {**BEL, "shape": "hv"}), ("Pl", curves.plausibility, {**PL, "shape": "vh"})]
        pf = ("Pf", curves.probability, PF)
        for name, y, style in [pf] if single else [*bounds, pf]:
            line = {**style, "width": 1.5 + 1.5 * opacity**2}
            traces.append(
                go.Scatter(
                    x=curves.z[kept], y=y[kept], name=f"{name}, {label}", line=line, opacity=opacity, mode="lines"
                )
            )
    chart = figure(traces, level_title(dependent), "Probability of a value below z", height=440)
    return mark(chart, dependent.threshold)


def scatter(samples: PairSamples, titles: Sequence[str], *, as_scores: bool = False) -> go.Figure:
    """Samples of two random variables, in their units or as normal scores, with those in a joint tail marked."""
    x, y = samples.normal_scores if as_scores else samples.values
    low, high = samples.both_low, samples.both_high
    groups = (
        ("Others", ~(low | high), {"color": MASS, "size": 4, "opacity": 0.4}),
        ("Both low", low, {"color": _LOW_TAIL, "size": 7, "symbol": "triangle-down"}),
        ("Both high", high, {"color": _HIGH_TAIL, "size": 7, "symbol": "triangle-up"}),
    )
    traces = [
        go.Scatter(x=x[chosen], y=y[chosen], name=name, mode="markers", marker=marker, hoverinfo="skip")
        for name, chosen, marker in groups
    ]
    traces[0].showlegend = False
    return figure(traces, *titles, height=390, showlegend=True)
