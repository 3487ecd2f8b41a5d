"""Answers compared with each other, with an earlier round, and with the true value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrel_core.elicitation.judgements import Judgement, is_far
from evrel_core.elicitation.pooling import Round
from evrel_core.elicitation.topics import Topic


def axis_range(judgements: Sequence[Judgement], topic: Topic) -> tuple[float, float]:
    """The part of the axis to draw. An answer far from the rest, as one in the wrong unit is, does not widen it."""
    extremes = np.array([judgement.extremes for judgement in judgements])
    truth = [] if topic.truth is None else [topic.truth]
    landmarks = [*topic.plausible, *truth]
    if len(extremes) >= 3 or not topic.plausible:
        # Between two middle answers, the narrower one is the better guide.
        lows, highs = extremes.T
        landmarks += [np.quantile(lows, 0.5, method="higher"), np.quantile(highs, 0.5, method="lower")]
    usual = (min(landmarks), max(landmarks))
    near = [ends for ends in extremes if not is_far(ends, usual)] or list(extremes)
    shown = [*truth, *np.ravel(near)]
    lowest, highest = min(shown), max(shown)
    margin = 0.04 * (highest - lowest) or 0.1 * abs(lowest) or 1.0
    return float(lowest - margin), float(highest + margin)


class Coverage(NamedTuple):
    """How often the experts' ranges held a true value.

    Attributes:
        within_extremes: How many of the `people` had it among the values that they were certain of.
        claims_that_held: How many of the `claims` held it. A claim is an expert's widest range short of certainty.
        mean_confidence: How sure of those claims the experts were, on average.
    """

    people: int
    within_extremes: int
    claims: int
    claims_that_held: int
    mean_confidence: float


def coverage_of(judgements: Sequence[Judgement], truth: float) -> Coverage:
    claims = [judgement.claims[-1] for judgement in judgements if judgement.claims]
    supports = [judgement.support for judgement in judgements]
    return Coverage(
        people=len(judgements),
        within_extremes=sum(lower <= truth <= upper for lower, upper in supports),
        claims=len(claims),
        claims_that_held=sum(lower <= truth <= upper for lower, upper, _ in claims),
        mean_confidence=sum(confidence for _, _, confidence in claims) / max(len(claims), 1),
    )


class RoundChange(NamedTuple):
    """Two rounds on one question, for the experts who count in both.

    Attributes:
        both: How many count in both rounds. `left` count only in the first, and `joined` only in the second.
        apart: In each round, how far apart the middles of two answers are, on average.
        widths: In each round, how far apart an expert's extremes are, on average.
    """

    both: int
    left: int
    joined: int
    reworded: bool
    apart: tuple[float, ...]
    widths: tuple[float, ...]


def with_common_experts(before: Round, after: Round) -> tuple[Round, Round]:
    """Both rounds with only the answers of those who count in both, question by question."""

    def labels_in(revealed: Round, topic: Topic) -> set[str]:
        return {answer.label for answer in revealed.counted(topic)}

    labels = {topic.name: labels_in(before, topic) & labels_in(after, topic) for topic in after.variables}
    return before.among(labels), after.among(labels)


def change_between(before: Round, after: Round, topic: Topic) -> RoundChange:
    panels = [
        [answer.judgement for answer in revealed.counted(topic)] for revealed in with_common_experts(before, after)
    ]
    both = len(panels[0])
    earlier = next(old for old in before.topics if old.name == topic.name)
    return RoundChange(
        both=both,
        left=len(before.counted(topic)) - both,
        joined=len(after.counted(topic)) - both,
        reworded=(earlier.definition, earlier.briefing, earlier.form) != (topic.definition, topic.briefing, topic.form),
        apart=tuple(map(_mean_distance, panels)),
        widths=tuple(map(_mean_width, panels)),
    )


def _mean_distance(judgements: Sequence[Judgement]) -> float:
    middles = np.array([judgement.middle for judgement in judgements])
    pairs = len(judgements) * (len(judgements) - 1)
    return float(abs(middles[:, None] - middles).sum()) / max(pairs, 1)


def _mean_width(judgements: Sequence[Judgement]) -> float:
    return sum(judgement.highest - judgement.lowest for judgement in judgements) / max(len(judgements), 1)
