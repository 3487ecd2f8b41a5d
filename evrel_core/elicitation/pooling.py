"""How each expert counts, and the evidence that a round's answers amount to."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from evrel_core.base import InputError, located
from evrel_core.elicitation.judgements import Judgement, Topic, read_field, read_reason
from evrel_core.evidence import Combined, Evidence


class Standing(NamedTuple):
    """How the facilitator counts an expert, and why."""

    weight: float = 1.0
    discount: float = 0.0
    left_out: bool = False
    reason: str = ""


def read_standing(weight: str, discount: str, left_out: bool, reason: str) -> Standing:
    """A standing as it is typed, checked."""
    checked = Evidence([(0, 0, 1)], weight=read_field("Weight", weight), discount=read_field("Discount", discount))
    if not reason.strip():
        raise InputError("this is empty. Say why, for the record.", ("Reason",))
    return Standing(checked.weight, checked.discount, left_out, read_reason(reason))


class Contribution(NamedTuple):
    """One expert's answer to one topic, under the label by which the room knows them."""

    label: str
    judgement: Judgement
    standing: Standing = Standing()

    def evidence(self) -> Evidence:
        standing = self.standing
        reasons = [self.judgement.reason, standing.reason and f"Facilitator: {standing.reason}"]
        return Evidence(
            self.judgement.intervals,
            name=self.label,
            weight=standing.weight,
            discount=standing.discount,
            rationale="\n".join(filter(None, reasons)),
        )


def pool(topic: Topic, contributions: Sequence[Contribution], rule: str) -> Combined | None:
    """The answers that count as one variable, whose frame covers them and the plausible range; None if none count."""
    counted = [one for one in contributions if not one.standing.left_out]
    if not counted:
        return None
    ends = [*topic.plausible, *(end for one in counted for end in one.judgement[:2])]
    with located(topic.name):
        return Combined(
            [one.evidence() for one in counted],
            rule=rule,
            frame=(min(ends), max(ends)),
            unit=topic.unit,
            description=topic.definition,
        )


def pools(topics: Sequence[Topic], answers: Mapping[str, Sequence[Contribution]], rule: str) -> dict[str, Combined]:
    """`pool` for each topic on which an answer counts."""
    return {topic.name: variable for topic in topics if (variable := pool(topic, answers[topic.name], rule))}
