"""Figures that set a common shortcut beside the right answer."""

import plotly.graph_objects as go

from evrel_app.present.charts.chart_style import NEUTRAL, PL, figure, log_axis, mark, series
from evrel_core.questions import LowerTails, SampledPlausibility

SHOWN_POINTS = 200


def with_samples(boxes: go.Figure, samples: SampledPlausibility) -> go.Figure:
    """A map of boxes, with the first samples on it."""
    x, y = samples.points[:, :SHOWN_POINTS]
    failed = samples.failed[:SHOWN_POINTS]
    for name, chosen, marker in (
        ("Safe sample", ~failed, {"color": NEUTRAL, "size": 6}),
        ("Failed sample", failed, {"color": "#d1365f", "size": 10, "symbol": "x"}),
    ):
        boxes.add_scatter(x=x[chosen], y=y[chosen], name=name, mode="markers", marker=marker)
    return boxes.update_yaxes(scaleanchor=False)


def convergence(samples: SampledPlausibility, proven: float) -> go.Figure:
    """The Pl that samples suggest, against their number."""
    steps = series(0) | {"shape": "hv", "width": 4}
    traces = [
        go.Scatter(x=samples.counts[[0, -1]], y=[proven] * 2, name="Guaranteed", mode="lines", line=PL),
        go.Scatter(x=samples.counts, y=samples.plausibility, name="From samples", mode="lines", line=steps),
    ]
    axis = log_axis(samples.counts) | {"tickformat": ",d"}
    return figure(
        traces, "Samples", "Upper bound (Pl) of the failure probability", xaxis=axis, yaxis_rangemode="tozero"
    )


def tails(lower_tails: LowerTails, x_title: str) -> go.Figure:
    """The lower tail of a variable known from tests, and of the normal distribution fitted to them."""
    lines = {"From the tests (Student's t)": lower_tails.tested, "Fitted normal distribution": lower_tails.fitted}
    traces = [
        go.Scatter(x=lower_tails.x, y=y, name=name, mode="lines", line=series(number) | {"width": 4})
        for number, (name, y) in enumerate(lines.items())
    ]
    chart = figure(
        traces, x_title, "Probability of a lower value", yaxis=log_axis(lower_tails.fitted), hovermode="x unified"
    )
    return chart if lower_tails.edge is None else mark(chart, float(f"{lower_tails.edge:.3g}"), "Fails below")
