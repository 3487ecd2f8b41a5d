"""Figures of experts' judgements, for a phone and for a projector."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from evrel_app.present.charts import evidence_charts
from evrel_app.present.charts.chart_style import MASS, NEUTRAL, PF, SERIES, figure, log_axis, rectangles, text, tint
from evrel_app.workshop import phrases
from evrel_core import Combined
from evrel_core.base import Floats, show_number
from evrel_core.elicitation import SEED, Contribution, Judgement, Round, Topic, axis_range

MOST_LABELLED = 30


def topic_title(topic: Topic) -> str:
    name = "Value" if topic.truth is not None or topic.form == SEED else topic.name
    return text(f"{name} ({topic.unit})" if topic.unit else name)


def _heights(judgement: Judgement, *, log: bool = False) -> Floats:
    """How likely the values in each range are, the likeliest being 1."""
    lower, upper, mass = np.array(judgement.intervals).T
    if judgement.form == "ranges":
        lies_inside = (lower <= lower[:, None]) & (upper[:, None] <= upper)
        plausibility = lies_inside @ mass
        return plausibility[: len(judgement.ranges)]
    density = np.divide(
        mass, np.log(upper / lower) if log else upper - lower, out=np.zeros(len(mass)), where=upper > lower
    )
    return density / (density.max() or 1)


def single_answer(judgement: Judgement, topic: Topic) -> go.Figure:
    """One judgement: a line for each nested range, or a bar for each range with its probability."""
    style = {"fillcolor": tint(MASS, 0.45), "line": {"color": MASS}}
    if judgement.form == "ranges":
        lower, upper, confidence = np.array([*judgement.claims, (*judgement.support, 1)]).T
        line = np.arange(len(lower))
        traces = [rectangles(np.array([lower, line - 0.36]), np.array([upper, line + 0.36]), **style)]
        labels = [*(f"{phrases.percent(sure)} sure" for sure in confidence[:-1]), "Certain"]
        axis = {"tickvals": line, "ticktext": labels, "range": [len(line) - 0.4, -0.6]}
        height = 75 + 36 * len(line)
    else:
        lower, upper, mass = np.array(judgement.ranges).T
        top = mass / mass.max() if judgement.form == "chips" else _heights(judgement)
        chances = [f"{show_number(100 * share, 2)}%" for share in mass]
        traces = [
            rectangles(np.array([lower, np.zeros_like(top)]), np.array([upper, top]), **style),
            go.Scatter(
                x=(lower + upper) / 2, y=top, text=chances, mode="text", textposition="top center", cliponaxis=False
            ),
        ]
        axis = {"visible": False, "range": [0, 1.25]}
        height = 165
    layout = {"yaxis": axis | {"showgrid": False}, "xaxis_showgrid": True, "margin_t": 5, "showlegend": False}
    return figure(traces, text(topic.unit), "", height=height, **layout)


class _PlacedAnswer(NamedTuple):
    """An answer and the height of its line in the figure."""

    answer: Contribution
    y: float


def _remark(answer: Contribution) -> str:
    """What follows an expert's label if the facilitator has changed how the answer counts."""
    if not answer.counts:
        return " (set aside)" if answer.ruling.set_aside else " (left out)"
    remarks = []
    if answer.ruling.factor != 1:
        remarks.append(f"× {answer.ruling.factor:g}")
    if answer.standing.discount:
        remarks.append("discounted")
    if answer.standing.weight != 1:
        remarks.append(f"weight {answer.standing.weight:g}")
    return f" ({', '.join(remarks)})" if remarks else ""


def _lines(placed: Sequence[_PlacedAnswer], thickness: float, colour: str, name: str, *, log: bool) -> list[go.Scatter]:
    """A thin line between each answer's extremes, and a bar for each of its ranges."""
    bars = [
        (row.lower, row.upper, height, y)
        for answer, y in placed
        for row, height in zip(answer.judgement.ranges, _heights(answer.judgement, log=log), strict=True)
    ]
    lower, upper, height, y = np.reshape(bars, (-1, 4)).T
    half = thickness * (0.06 + 0.4 * height)
    style = {"legendgroup": name, "line": {"color": colour, "width": 1.5}}
    return [
        go.Scatter(
            x=[end for answer, _ in placed for end in (*answer.judgement.extremes, None)],
            y=np.repeat([y for _, y in placed], 3),
            hovertext=np.repeat(["<br>".join(phrases.as_given(answer.judgement)) for answer, _ in placed], 3),
            hoverinfo="text",
            name=name,
            showlegend=bool(name),
            mode="lines+markers",
            marker={
                "symbol": "line-ns",
                "size": 9 if len(placed) <= MOST_LABELLED else 3,
                "line": {"color": colour, "width": 2},
            },
            **style,
        ),
        rectangles(
            np.array([lower, y - half]),
            np.array([upper, y + half]),
            fillcolor=tint(colour, 0.4),
            showlegend=False,
            **style,
        ),
    ]


def _notes_at_the_edge(placed: Sequence[_PlacedAnswer], left: float, right: float) -> list[dict[str, object]]:
    """The extremes, in words, of each answer that reaches beyond the axis."""
    notes = []
    style = {"xref": "paper", "showarrow": False, "bgcolor": "#ffe9b3", "font": {"color": "#111"}}
    for answer, y in placed:
        extremes = phrases.span(answer.judgement.extremes)
        if answer.judgement.highest > right:
            notes.append({"text": f"{extremes} →", "x": 1, "xanchor": "right", "y": y, **style})
        elif answer.judgement.lowest < left:
            notes.append({"text": f"← {extremes}", "x": 0, "xanchor": "left", "y": y, **style})
    return notes


def judgements(groups: Mapping[str, Sequence[Contribution]], topic: Topic, *, fitted: bool = False) -> go.Figure:
    """A line for each expert in each group, such as a round. An answer far from the rest is written at the edge.

    The figure grows with the number of experts, unless it is to be `fitted` into a screen.
    """
    everyone = [answer for group in groups.values() for answer in group]
    remarks = {answer.label: _remark(answer) for answer in everyone}
    labels = sorted(remarks, key=str.casefold)
    counted = [answer for answer in everyone if answer.counts] or everyone
    shown = axis_range([answer.judgement for answer in counted], topic)
    thickness = 0.86 / len(groups)
    traces = []
    notes = []
    for at, (name, group) in enumerate(groups.items()):
        placed = [_PlacedAnswer(answer, labels.index(answer.label) - 0.43 + (at + 0.5) * thickness) for answer in group]
        coloured = [line for line in placed if line.answer.counts]
        traces += _lines(coloured, thickness, SERIES[at % len(SERIES)], name, log=topic.logarithmic)
        if grey := [line for line in placed if not line.answer.counts]:
            traces += _lines(grey, thickness, NEUTRAL, "", log=topic.logarithmic)
        if not topic.logarithmic:
            notes += _notes_at_the_edge(placed, *shown)
    # On a projector, one or two experts get no more room each than four would.
    rows = max(len(labels), 4) if fitted else len(labels)
    y_range = [(len(labels) + rows) / 2 - 0.4, (len(labels) - rows) / 2 - 0.6]
    has_truth = topic.truth is not None
    if has_truth:
        traces.append(
            go.Scatter(x=[topic.truth] * 2, y=y_range, name="True value", mode="lines", line=PF, hoverinfo="skip")
        )
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [text(label, 20) + remarks[label] for label in labels]}
    extremes = np.array([answer.judgement.extremes for answer in everyone])
    # Below a long list, the scale would be off a phone's screen.
    x_axis = {"showgrid": True, "side": "top" if len(labels) > 15 and not (fitted or has_truth) else "bottom"}
    is_crowded = fitted and len(labels) > MOST_LABELLED
    has_legend = len(groups) > 1 or has_truth
    return figure(
        traces,
        topic_title(topic),
        f"{len(labels)} experts" if is_crowded else "",
        height=(125 if has_legend else 95) + max(26, 13 * len(groups)) * len(labels),
        yaxis={**ticks, "range": y_range, "showgrid": False, "showticklabels": not is_crowded},
        xaxis=x_axis | (log_axis(extremes) if topic.logarithmic else {"range": shown}),
        annotations=notes,
        showlegend=has_legend,
        margin_t=35 if has_legend else 10,
    )


def combined(variable: Combined, revealed: Round, topic: Topic, *, discreet: bool) -> tuple[go.Figure, str]:
    """The combined evidence, and how to read it.

    The bars of a BPA can be matched with the experts' own, and show each one's weight. So unless all experts count
    alike, a `discreet` figure has the bounds of the distribution instead.
    """
    ways_of_counting = {
        (answer.standing._replace(reason=""), answer.performance) for answer in revealed.answers[topic.name]
    }
    if discreet and len(ways_of_counting) > 1:
        drawn = evidence_charts.bands({"All answers": variable.focal}, topic_title(topic)).update_layout(
            showlegend=False
        )
        note = "The band runs from the lower bound (solid) to the upper bound (dashed)."
    else:
        drawn, note = (
            evidence_charts.bpa(variable.focal, topic_title(topic)),
            "Each box is a range. Its height is its share of belief.",
        )
        drawn.update_yaxes(title_text="Share of belief (mass)")
    counted = [answer.judgement for answer in revealed.counted(topic)]
    return drawn.update_xaxes(range=axis_range(counted, topic)), note
