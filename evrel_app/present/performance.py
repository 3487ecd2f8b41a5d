"""Experts' scores on seed questions, as tables and a figure."""

from __future__ import annotations

import numpy as np

from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import MASS, PF, figure, log_axis, text
from evrel_app.present.columns import Columns, from_rows
from evrel_core import Scores
from evrel_core.base import listed
from evrel_core.evidence import show_level

WEIGHTINGS = {"equal": "Equal weights", "global": "By performance", "optimised": "By performance, best only"}
MEANING = (
    "Calibration, from 0 to 1, measures how well an expert's stated probabilities match the true values. Information "
    "measures how narrow the expert's answers are. The weight is proportional to calibration times information "
    "(Cooke 1991)."
)
BEST_ONLY = (
    '"Best only" gives no weight to experts whose calibration is below a cut-off. '
    "The cut-off is chosen so that the combined panel gets the highest score."
)
HOW_TO_READ = (
    "A higher dot means better calibration, and a dot further right means more information. "
    "A larger dot means more weight."
)
_MOST_LABELLED = 12


def _rounded(*values: float) -> list[float]:
    return [float(f"{value:.3g}") for value in values]


def expert_table(scores: Scores) -> Columns:
    """A row for each expert, with where the true values fell among their quantiles."""
    weights = scores.weights["global"]
    best_only = scores.weights["optimised"]
    rows = [
        (
            name,
            *_rounded(score.calibration, score.information, weights[name], best_only[name]),
            " · ".join(map(str, score.counts)),
        )
        for name, score in scores.experts.items()
    ]
    return from_rows(("Expert", "Calibration", "Information", "Weight", "Best only", "True values by bin"), rows)


def bins(scores: Scores) -> str:
    """What the last column of that table holds."""
    return (
        "The last column counts the true values that fell below, between and above the expert's quantiles "
        f"at {listed(map(show_level, scores.levels))}."
    )


def pool_table(scores: Scores) -> Columns:
    """A row for the panel as a whole under each weighting."""
    rows = [(WEIGHTINGS[name], *_rounded(score.calibration, score.information)) for name, score in scores.pools.items()]
    return from_rows(("Combined panel", "Calibration", "Information"), rows)


def plot(scores: Scores) -> go.Figure:
    """Calibration against information, for the experts and for the panel as one."""
    weights = scores.weights["global"]
    scored = {name: score for name, score in scores.experts.items() if score.calibration}
    labelled = sorted(scored, key=weights.__getitem__)[-_MOST_LABELLED:]
    left_to_right = sorted(scored, key=lambda name: scored[name].information)
    hover = "%{hovertext}<br>calibration %{y:.3~g}, information %{x:.3~g}<extra></extra>"
    traces = [
        go.Scatter(
            x=[score.information for score in scored.values()],
            y=[score.calibration for score in scored.values()],
            text=[text(name.removeprefix("Expert "), 12) if name in labelled else "" for name in scored],
            hovertext=[text(name) for name in scored],
            name="Experts",
            mode="markers+text",
            # Neighbours get their labels on opposite sides.
            textposition=["top center" if left_to_right.index(name) % 2 else "bottom center" for name in scored],
            marker={"color": MASS, "size": [9 + 24 * weights[name] ** 0.5 for name in scored]},
        )
    ]
    for (name, score), symbol in zip(scores.pools.items(), ("square-open", "diamond-open", "x-open"), strict=True):
        marker = {"color": PF["color"], "size": 14, "symbol": symbol, "line": {"width": 2}}
        title = WEIGHTINGS[name]
        traces.append(
            go.Scatter(
                x=[score.information], y=[score.calibration], name=title, hovertext=title, mode="markers", marker=marker
            )
        )
    heights = np.array([score.calibration for score in (*scored.values(), *scores.pools.values())])
    chart = figure(traces, "Information", "Calibration", height=350, yaxis=log_axis(heights), xaxis_rangemode="tozero")
    return chart.update_traces(hovertemplate=hover, cliponaxis=False)
