"""The bounds of failure over time as a figure, its caption and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from evrel_app.present import life_words, probabilities
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import BEL, MASS, NEUTRAL, PF, PL, figure, log_axis, target_line, text, tint
from evrel_app.present.columns import Columns
from evrel_core import Life, Result, Study
from evrel_core.base import Bounds, Floats, listed, show_probability
from evrel_core.methods import has_answer, held_against_target

TITLE = "Over time"
_SHORT_TABLE_ROWS = 5
_MOST_MARKED_STEPS = 25
_MOST_LABELLED_TIMES = 4
_LABEL_WIDTH = 0.04  # As a share of the time axis. Observations closer than this share a label.
_DECADES_BELOW = 3  # How far the axis may reach below the target, or below the greatest probability.
_LEAST_AXIS_RATIO = 200  # A shorter axis would have too few powers of ten to label.


def is_known(result: Result) -> bool:
    """Whether there are bounds over time to show."""
    return bool(result.life) and has_answer(result)


def starts_per_step(result: Result) -> bool:
    """Whether the probability per step, and not the cumulative one, is what the target is for."""
    return bool(result.life and result.life.per == "step")


def _life(result: Result) -> Life | None:
    """That of the whole or, with a target for each mode, the greatest bounds among the modes at each time."""
    return held_against_target(result).life


def _of_what(result: Result) -> str:
    return " of the worst mode" if result.setting.each_mode else ""


def _bounds(life: Life, per_step: bool) -> Sequence[Bounds]:
    return life.per_step if per_step else life.cumulative


def _limits(life: Life, per_step: bool) -> Sequence[Bounds] | None:
    return life.per_step_limits if per_step else life.cumulative_limits


def _steps_to_come(life: Life) -> list[int]:
    return [step for step, time in enumerate(life.times) if time > life.survived]


def _title(result: Result, per_step: bool) -> str:
    assert result.life
    period = f"in that {life_words.step_name(result.life)}" if per_step else "by then"
    return f"Failure{_of_what(result)} {period}"


# Tables


def short_table(result: Result) -> Columns:
    """A few times, among them the last at which the target is met and the one after it."""
    life = _life(result)
    if not (life and is_known(result)):
        return {}
    to_come = _steps_to_come(life)
    ends = np.linspace(0, len(to_come), _SHORT_TABLE_ROWS + 1)[1:].round().astype(int)
    steps = {to_come[0], *(to_come[max(end - 1, 0)] for end in ends)}
    lasts = life_words.lasting(result)
    if lasts and lasts[0] in life.times:
        last_met = list(life.times).index(lasts[0])
        steps |= {last_met, last_met + 1} & set(to_come)

    # One notation for the whole table: that of its smallest probability.
    shown = np.array([_bounds(life, per_step)[step] for per_step in (False, True) for step in steps])
    smallest = float(shown[shown > 0].min(initial=1.0))
    is_proven = result.assurance == "guaranteed"

    def cell(step: int, per_step: bool) -> str:
        bounds, limits = _bounds(life, per_step)[step], _limits(life, per_step)
        if limits and limits[step].upper and not bounds.upper:
            return f"below {show_probability(limits[step].upper, direction='up', beside=smallest)}"
        return probabilities.show_range(bounds, is_proven=is_proven, beside=smallest)

    columns: Columns = {life_words.time_title(life): [float(life.times[step]) for step in sorted(steps)]}
    for per_step in (False, True):
        mark = " (compared with the target)" if life.per and per_step == starts_per_step(result) else ""
        columns[_title(result, per_step) + mark] = [cell(step, per_step) for step in sorted(steps)]
    return columns


def full_table(result: Result) -> Columns:
    """Every step, to the last digit, and beside it the life before the observations."""
    life = _life(result)
    if not (life and is_known(result)):
        return {}
    columns: Columns = {life_words.time_title(life): list(life.times)}
    for suffix, shown in (("", life), (", before the observations", _life_before(result))):
        for per_step in (False, True) if shown else ():
            assert shown
            lower, upper = zip(*_bounds(shown, per_step), strict=True)
            columns[f"{_title(result, per_step)}, Bel{suffix}"] = list(lower)
            columns[f"{_title(result, per_step)}, Pl{suffix}"] = list(upper)
    return columns


# The figure


def _life_before(result: Result) -> Life | None:
    # It is that of the whole, which cannot be set beside the worst mode's.
    return result.observed.life_before if result.observed and not result.setting.each_mode else None


def _shown_target(result: Result, per_step: bool) -> float:
    """The target, if it is for this kind of probability; otherwise 0."""
    target = result.setting.target
    return target.failure if target and per_step == starts_per_step(result) else 0.0


def _heights(life: Life, per_step: bool) -> Floats:
    """Bel and Pl at the steps to come, of shape (2, steps)."""
    return np.array(_bounds(life, per_step))[_steps_to_come(life)].T


def chart(result: Result, study: Study | None = None, *, per_step: bool) -> go.Figure:
    """Bel and Pl of failure against the time, on a logarithmic axis. The `study` gives the observations' times."""
    life = _life(result)
    assert life
    before = _life_before(result)
    target = _shown_target(result, per_step)
    heights = np.hstack([_heights(shown, per_step) for shown in (life, before) if shown])
    bottom, top = _axis_range(heights, _heights(life, per_step), target)
    traces = _lines(life, per_step, bottom, is_faint=False)
    if before:
        traces += _lines(before, per_step, bottom, is_faint=True)
    end = life.times[-1]
    if target:
        traces.append(target_line([0, end], [target, target], width=1.5))
        if (lasts := life_words.lasting(result)) and life.survived < lasts[0] < end:
            name = text(f"Met until {life_words.moment(life, lasts[0])}")
            marker = {"size": 12, "symbol": "diamond", "color": MASS}
            traces.append(
                go.Scatter(x=lasts[:1], y=[target], name=name, mode="markers", marker=marker, hoverinfo="skip")
            )
    y_title = f"Failure{_of_what(result)}" if result.setting.each_mode else "Failure probability"
    y_title = f"{y_title} in one {life_words.step_name(life)}" if per_step else f"Cumulative {y_title.lower()}"
    drawn = figure(traces, text(life_words.time_title(life)), y_title, height=400, hovermode="x unified")
    drawn.update_xaxes(range=[0, 1.01 * end])
    drawn.update_yaxes(log_axis(np.array([bottom, top])) | {"range": np.log10([bottom, top]).tolist()})
    return _with_history(drawn, life, study, is_target_high=target > np.sqrt(bottom * top))


def _axis_range(all_heights: Floats, answer: Floats, target: float) -> tuple[float, float]:
    """The ends of the logarithmic axis. It shows the target and the peak of each curve of the answer."""
    needed = np.r_[answer.max(axis=1), all_heights.max(), target]
    needed = needed[needed > 0]
    if not len(needed):
        return 10.0**-_DECADES_BELOW, 1.5
    least = min(all_heights[all_heights > 0].min(initial=1.0), needed.min())
    # A lower bound that is far below all else would squeeze the rest.
    reach = min(value for value in (target, answer.max(), needed.max()) if value) / 10**_DECADES_BELOW
    bottom = max(least, min(reach, max(needed.min() / 10, reach / 10**_DECADES_BELOW))) / 3
    top = min(3 * needed.max(), 1.5)
    return min(bottom, top / _LEAST_AXIS_RATIO), top


def _lines(life: Life, per_step: bool, bottom: float, *, is_faint: bool) -> list[go.Scatter]:
    times = np.array(life.times)[_steps_to_come(life)]
    lower, upper = _heights(life, per_step)
    lines: list[tuple[str, Floats, dict[str, Any]]] = [("Bel: at least", lower, BEL), ("Pl: at most", upper, PL)]
    if np.array_equal(lower, upper):
        lines = [("Pf", upper, {**PF, "width": 3.5, "dash": "solid"})]
    has_dots = len(times) <= _MOST_MARKED_STEPS and not is_faint
    return [
        go.Scatter(
            x=times,
            # A logarithmic axis has no zero, so such a line runs off its lower edge.
            y=np.maximum(heights, bottom / 100),
            customdata=heights,
            hovertemplate="%{customdata:.3~g}",
            name=f"{name.partition(':')[0]} before" if is_faint else name,
            mode="lines+markers" if has_dots else "lines",
            # A faint line is wider, so that it shows where the strong line lies on it.
            line={**style, "width": 7} if is_faint else style,
            opacity=0.22 if is_faint else 1,
        )
        for name, heights, style in lines
    ]


def _with_history(drawn: go.Figure, life: Life, study: Study | None, *, is_target_high: bool) -> go.Figure:
    """The figure with the time survived shaded, and a line for each observation, labelled away from the target."""
    upright = {"y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
    shapes: list[dict[str, Any]] = []
    if life.survived:
        shade = {"type": "rect", "fillcolor": tint(NEUTRAL, 0.15), "line": {"width": 0}}
        label = {
            "text": "Survived",
            "textposition": "top left" if is_target_high else "bottom left",
            "font": {"size": 13},
        }
        shapes.append(upright | shade | {"x0": 0, "x1": life.survived, "label": label})
    names_by_time: dict[float, list[str]] = {}
    for name, observation in (study.enabled_observations if study else {}).items():
        if observation.at is not None:
            names_by_time.setdefault(observation.at, []).append(name)
    labels: dict[float, list[str]] = {}
    for time, names in sorted(names_by_time.items()):
        dotted = {"color": NEUTRAL, "dash": "dot", "width": 1.5}
        shapes.append(upright | {"type": "line", "x0": time, "x1": time, "line": dotted})
        near = next((other for other in labels if time - other < _LABEL_WIDTH * life.times[-1]), time)
        labels.setdefault(near, []).extend(names)
    if len(labels) <= _MOST_LABELLED_TIMES:
        for time, names in labels.items():
            side = "right" if time > 0 else "left"
            end = {"y": 0, "yanchor": "bottom"} if is_target_high else {"y": 1, "yanchor": "top"}
            place = {"x": time, "yref": "paper", "textangle": -90, "xanchor": side, **end}
            drawn.add_annotation(text=text(listed(names), 40), font_size=13, showarrow=False, **place)
    return drawn.update_layout(shapes=shapes)


def note(result: Result, study: Study | None = None, *, per_step: bool) -> str:
    """What the curves mean, and whether the target is for them."""
    life = _life(result)
    assert life
    step = life_words.step_name(life)
    if per_step:
        sentences = [f"The curves show the failure probability in each single {step}, regardless of earlier failures."]
    else:
        sentences = [f"The curves show the probability that the structure has failed in any {step} up to that time."]
    if result.setting.each_mode:
        sentences.append("The target applies to each mode, so the curves show the worst mode at each time.")
    if life.per and per_step != starts_per_step(result):
        sentences.append(f"The target is not drawn, because it applies to {life_words.target_period(life)}.")
    if before := _life_before(result):
        known = "the observations" if before.survived == life.survived else "the time survived"
        sentences.append(f"The faint lines show the result without {known}.")
    if study and any(observation.at is not None for observation in study.enabled_observations.values()):
        sentences.append("A dotted vertical line marks an observation.")
    is_sampled = bool(_limits(life, per_step))
    if not _heights(life, per_step).all():
        zero = "the probability is 0 or no sample failed" if is_sampled else "the probability is 0"
        sentences.append(f"A curve drops below the axis where {zero}.")
    if _shown_target(result, per_step):
        sentences.append(sampling_note(result))
    return " ".join(sentences).strip()


def sampling_note(result: Result) -> str:
    """Why the target may stop being met a step before the upper bound is seen to pass it."""
    life = _life(result)
    if not (life and life.per and life.cumulative_limits and is_known(result)):
        return ""
    return (
        "These values are sampled. The target counts as met only while the upper bound plus its sampling "
        "error (95% confidence) is not above the target."
    )
