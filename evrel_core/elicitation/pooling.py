"""How each expert and each answer counts, and the evidence that a round amounts to."""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from evrel_core.base import InputError, located, to_number
from evrel_core.elicitation.amounts import read_amount
from evrel_core.elicitation.forms import read_reason
from evrel_core.elicitation.judgements import Judgement
from evrel_core.elicitation.scoring import Scores, score_experts
from evrel_core.elicitation.topics import SEED, Topic
from evrel_core.evidence import DEFAULT_RULE, RULES, Combined, Evidence


class Standing(NamedTuple):
    """How the facilitator counts an expert, and why."""

    weight: float = 1.0
    discount: float = 0.0
    left_out: bool = False
    reason: str = ""


class Ruling(NamedTuple):
    """How the facilitator has corrected one answer, and why."""

    factor: float = 1.0
    set_aside: bool = False
    reason: str = ""


def _required_reason(reason: str) -> str:
    if not reason.strip():
        raise InputError("this is empty. Give a reason for the record.", ("Reason",))
    return read_reason(reason)


def read_standing(weight: str, discount: str, left_out: bool, reason: str) -> Standing:
    """A standing as it is typed, checked."""
    checked = Evidence.from_table({"intervals": [(0, 0, 1)], "weight": weight, "discount": discount})
    return Standing(checked.weight, checked.discount, left_out, _required_reason(reason))


def read_ruling(given_in: str, topic: Topic, set_aside: bool, reason: str) -> Ruling:
    """A ruling as it is typed. `given_in` is the unit that the expert meant, or else a factor."""
    with located("Unit or factor"):
        is_unit = given_in.strip()[:1].isalpha()
        factor = read_amount(f"1 {given_in}", topic.unit) if is_unit else to_number(given_in.strip() or 1)
        if not 1e-15 <= factor <= 1e15:
            raise InputError("this must lie between 1e-15 and 1e15. Give a factor such as 0.001.")
    return Ruling(factor, set_aside, _required_reason(reason))


class Contribution(NamedTuple):
    """One expert's answer, rescaled by any ruling, under the label by which the room knows them.

    Attributes:
        performance: Their weight from the seed questions, where those count.
    """

    label: str
    judgement: Judgement
    standing: Standing = Standing()
    ruling: Ruling = Ruling()
    performance: float = 1.0

    @property
    def counts(self) -> bool:
        return not (self.standing.left_out or self.ruling.set_aside)

    def evidence(self) -> Evidence:
        reasons = [self.judgement.reason]
        if self.standing.reason:
            reasons.append(f"Facilitator: {self.standing.reason}")
        if self.ruling.factor != 1:
            reasons.append(f"Multiplied by {self.ruling.factor:g} by the facilitator: {self.ruling.reason}")
        return Evidence(
            **self.judgement.statement,
            name=self.label,
            weight=self.standing.weight * self.performance,
            discount=self.standing.discount,
            rationale="\n".join(filter(None, reasons)),
        )


class Round(NamedTuple):
    """A revealed round.

    Attributes:
        answers: By topic, in the order of the labels.
        passes: By topic, how many said that it is not their field.
        people: How many could have answered.
    """

    topics: tuple[Topic, ...]
    answers: Mapping[str, Sequence[Contribution]]
    passes: Mapping[str, int]
    people: int
    rule: str

    @property
    def variables(self) -> tuple[Topic, ...]:
        """The topics that are no seed questions."""
        return tuple(topic for topic in self.topics if topic.form != SEED)

    def counted(self, topic: Topic) -> tuple[Contribution, ...]:
        return tuple(answer for answer in self.answers[topic.name] if answer.counts)

    def effective_count(self, topic: Topic) -> int:
        """How many answers move the result: those that count, less any that the rule gives a weight of 0."""
        weights = (answer.standing.weight * answer.performance for answer in self.counted(topic))
        return sum(weight > 0 or not RULES[self.rule].weighted for weight in weights)

    def pool(self, topic: Topic) -> Combined | None:
        """The answers that count as one variable, whose frame covers them and the plausible range; None if none do."""
        counted = self.counted(topic)
        return _pool(topic, counted, self.rule) if counted else None

    def pools(self) -> dict[str, Combined]:
        """`pool` for each variable on which an answer counts."""
        return {topic.name: variable for topic in self.variables if (variable := self.pool(topic))}

    def scores(self) -> Scores:
        """The experts' scores on this round's seed questions."""
        seeds = [topic for topic in self.topics if topic.form == SEED and self.counted(topic)]
        if not seeds:
            raise InputError("no answer to a seed question is counted, so there are no scores. Use equal weights.")
        everyone = sorted({answer.label for topic in self.topics for answer in self.counted(topic)}, key=str.casefold)
        given = tuple(
            (seed, tuple(Contribution(answer.label, answer.judgement) for answer in self.counted(seed)))
            for seed in seeds
        )
        return _scores(given, tuple(everyone))

    def weighted(self, weights: Mapping[str, float]) -> "Round":
        """The same with these weights for performance, and none for anyone else."""
        answers = {
            name: [answer._replace(performance=weights.get(answer.label, 0.0)) for answer in given]
            for name, given in self.answers.items()
        }
        return self._replace(answers=answers)

    def under_each_weighting(self, scores: Scores) -> dict[str, "Round"]:
        """The same under equal weights and under those for performance, by the average if its rule ignores weights."""
        even = {answer.label: 1.0 for given in self.answers.values() for answer in given}
        averaged = self if RULES[self.rule].weighted else self._replace(rule=DEFAULT_RULE)
        return {
            name: averaged.weighted(even if name == "equal" else weights) for name, weights in scores.weights.items()
        }

    def without_standings(self) -> "Round":
        """The same with nothing to show which experts the facilitator has weighted, discounted or left out."""
        answers = {
            name: [answer._replace(standing=Standing()) for answer in given] for name, given in self.answers.items()
        }
        return self._replace(answers=answers)

    def among(self, labels: Mapping[str, Collection[str]]) -> "Round":
        """The same with only these experts on each topic."""
        kept = {
            name: [answer for answer in given if answer.label in labels.get(name, ())]
            for name, given in self.answers.items()
        }
        return self._replace(answers=kept)


# An unchanged variable stays the same object, and so keeps its combined BPA and its conflict.
@functools.lru_cache(maxsize=128)
def _pool(topic: Topic, counted: tuple[Contribution, ...], rule: str) -> Combined:
    ends = [*topic.plausible, *(end for answer in counted for end in answer.judgement.extremes)]
    with located(topic.name):
        if not any(answer.performance for answer in counted):
            raise InputError(
                "nobody who answered this question has a weight from the seed questions. Use other weights."
            )
        experts = [answer.evidence() for answer in counted]
        return Combined(experts, rule=rule, frame=(min(ends), max(ends)), unit=topic.unit, description=topic.definition)


@functools.lru_cache(maxsize=8)
def _scores(given: tuple[tuple[Topic, tuple[Contribution, ...]], ...], everyone: tuple[str, ...]) -> Scores:
    return score_experts(
        {seed.name: Combined([answer.evidence() for answer in answers]) for seed, answers in given},
        {seed.name: seed.truth for seed, _ in given if seed.truth is not None},
        logarithmic=[seed.name for seed, _ in given if seed.logarithmic],
        experts=everyone,
    )
