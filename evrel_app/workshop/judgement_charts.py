"""Figures of experts' judgements, for a phone and for a projector."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from evrel_app.present.charts.chart_style import MASS, NEUTRAL, SERIES, figure, rectangles, text, tint
from evrel_core.base import show_number
from evrel_core.elicitation import Contribution, Judgement, Standing, Topic


def topic_title(topic: Topic) -> str:
    return text(f"{topic.name} ({topic.unit})" if topic.unit else topic.name)


def own_answer(judgement: Judgement, topic: Topic) -> go.Figure:
    """One judgement, a range a line."""
    rows = np.array([*judgement.ranges, (*judgement[:2], judgement.rest)])
    line, count = np.arange(len(rows)), len(judgement.ranges)
    lo, hi = np.array([rows[:, 0], line - 0.36]), np.array([rows[:, 1], line + 0.36])
    traces = [
        rectangles(lo[:, some], hi[:, some], fillcolor=tint(colour, shade), line={"color": colour})
        for some, colour, shade in ((slice(count), MASS, 0.45), (slice(count, None), NEUTRAL, 0.15))
    ]
    shares = [f"{show_number(100 * share, 3)}%" for share in rows[:, 2]]
    shares[-1] = f"Don't know<br>{shares[-1]}" if judgement.rest else "Possible"
    axis = {"tickvals": line, "ticktext": shares, "range": [count + 0.6, -0.6], "showgrid": False, "fixedrange": True}
    layout = {"yaxis": axis, "xaxis": {"showgrid": True, "fixedrange": True}, "margin_t": 5, "showlegend": False}
    return figure(traces, topic_title(topic), "", height=75 + 40 * len(rows), **layout)


def _mark(standing: Standing) -> str:
    changes = [f"weight {standing.weight:g}"] * (standing.weight != 1) + ["discounted"] * bool(standing.discount)
    return " (left out)" if standing.left_out else f" ({', '.join(changes)})" * bool(changes)


def judgements(groups: Mapping[str, Sequence[Contribution]], topic: Topic, *, height: int = 0) -> go.Figure:
    """A line for each expert in each group, such as a round: the extremes as a whisker, and ranges as thick as sure.

    The lines fill `height` if they fit into it.
    """
    labels = sorted({one.label for group in groups.values() for one in group}, key=str.casefold)
    marks = {one.label: _mark(one.standing) for group in groups.values() for one in group}
    traces = []
    for at, (name, group) in enumerate(groups.items()):
        colour, room = SERIES[at % len(SERIES)], 0.86 / len(groups)
        lines = [labels.index(one.label) - 0.43 + (at + 0.5) * room for one in group]
        rows = np.array([[*row, y] for one, y in zip(group, lines, strict=True) for row in one.judgement.ranges])
        lower, upper, share, y = rows.reshape(-1, 4).T
        half = room * (0.1 + 0.4 * share)
        style = {"legendgroup": name, "line": {"color": colour, "width": 1.5}}
        traces += [
            go.Scatter(
                x=[end for one in group for end in (*one.judgement[:2], None)],
                y=np.repeat(lines, 3),
                name=name,
                mode="lines+markers",
                marker={"symbol": "line-ns", "size": 9, "line": {"color": colour, "width": 2}},
                hovertemplate="%{x:.6~g}<extra></extra>",
                **style,
            ),
            rectangles(
                np.array([lower, y - half]),
                np.array([upper, y + half]),
                fillcolor=tint(colour, 0.4),
                showlegend=False,
                **style,
            ),
            go.Scatter(
                x=(lower + upper) / 2,
                y=y,
                customdata=rows,
                mode="markers",
                marker={"opacity": 0, "color": colour},
                hovertemplate="%{customdata[0]:.6~g} to %{customdata[1]:.6~g}: %{customdata[2]:.0%}<extra></extra>",
                showlegend=False,
            ),
        ]
    names = [text(label, 24) + marks[label] for label in labels]
    axis = {"tickvals": list(range(len(labels))), "ticktext": names, "range": [len(labels) - 0.4, -0.6]}
    several = len(groups) > 1
    return figure(
        traces,
        topic_title(topic),
        "",
        height=95
        + 30 * several
        + max(min(height, 110 * len(labels)), max(14 if height else 26, 10 * len(groups)) * len(labels)),
        yaxis={**axis, "showgrid": False},
        xaxis_showgrid=True,
        showlegend=several,
        margin_t=35 if several else 10,
    )
