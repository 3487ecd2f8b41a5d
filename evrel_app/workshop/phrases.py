"""A room's answers and people in plain words."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, Decimal

from evrel_app.present.columns import Columns, from_rows
from evrel_app.workshop.seating import Seat
from evrel_core import Combined
from evrel_core.base import listed, show_number
from evrel_core.elicitation import PASS, SEED, Judgement, Round, RoundChange, Topic, coverage_of
from evrel_core.evidence import show_level

DISAGREEMENT_SCALE = "0% means identical answers; 100% means no overlap."


def amount(value: float, unit: str = "") -> str:
    return f"{show_number(value, 12)} {unit}".strip()


def span(ends: Sequence[float], unit: str = "") -> str:
    """``80 to 110 kN``."""
    lower, upper = ends
    return f"{amount(lower)} to {amount(upper, unit)}"


def percent(share: float) -> str:
    """A share of belief, rounded down so that it claims no more than was said."""
    exact = Decimal(f"{100 * share:.12g}")
    return f"{exact.quantize(Decimal(1).scaleb(min(-1, exact.adjusted())), ROUND_FLOOR).normalize():f}%"


def _experts(count: int) -> str:
    return "1 expert" if count == 1 else f"{count} experts"


def read_back(judgement: Judgement, unit: str) -> list[str]:
    """What a judgement commits its author to, in plain words."""

    def where(lower: float, upper: float) -> str:
        return (
            f"is {amount(lower, unit)}" if lower == upper else f"lies between {amount(lower)} and {amount(upper, unit)}"
        )

    if judgement.form == PASS:
        return ["You said that this is not your field."]
    lines = [
        f"You are {percent(sure)} sure that the value {where(lower, upper)}." for lower, upper, sure in judgement.claims
    ]
    if judgement.quantiles:
        lines.insert(
            0, f"The value is equally likely to be above or below {amount(dict(judgement.quantiles)[0.5], unit)}."
        )
    if judgement.form != SEED:
        lines.append(f"You are certain that the value {where(*judgement.support)}.")
    width_covered = sum(row.upper - row.lower for row in judgement.ranges)
    if judgement.form == "chips" and width_covered < 0.999 * (judgement.highest - judgement.lowest):
        lines.append("A range with no chips counts as impossible.")
    return lines


def as_given(judgement: Judgement) -> list[str]:
    """An answer in the terms in which it was asked for, for the record."""
    if judgement.form == PASS:
        return ["Not my field"]
    if judgement.quantiles:
        return [f"{show_level(level)}: {amount(value)}" for level, value in judgement.quantiles]
    if judgement.form == "chips":
        lines = [
            f"{span(row.ends)}: {round(row.mass * judgement.chips)} of {judgement.chips} chips"
            for row in judgement.ranges
        ]
    else:
        lines = [f"{span(row.ends)}: {percent(judgement.belief(*row.ends))} sure" for row in judgement.ranges]
    return [*lines, f"Possible values: {span(judgement.extremes)}"]


def against_truth(judgements: Sequence[Judgement], topic: Topic) -> str:
    """The true value, and how often the room caught it."""
    if topic.truth is None:
        return ""
    coverage = coverage_of(judgements, topic.truth)
    lines = [f"The true value is {amount(topic.truth, topic.unit)}."]
    if topic.form != SEED and coverage.people:
        lines.append(f"It is within the possible values of {coverage.within_extremes} of {_experts(coverage.people)}.")
    if coverage.claims:
        ranges = "90% range" if topic.form == SEED else "narrower range"
        lines.append(f"It is within the {ranges} of {coverage.claims_that_held} of {_experts(coverage.claims)}.")
        if topic.form != SEED:
            lines.append(f"On average, the experts were {coverage.mean_confidence:.0%} sure of their own range.")
    return " ".join(lines)


def how_to_read(topic: Topic) -> str:
    """The caption of everyone's answers."""
    line = "an expert's 90% range" if topic.form == SEED else "the values that an expert thinks possible"
    return f"A thin line shows {line}. Boxes mark the more likely values."


def disagreement(variable: Combined) -> str:
    """How far the answers differ. Nothing for a single answer."""
    if len(variable.experts) < 2:
        return ""
    # Only a true 0 or 1 reads as 0% or 100%.
    share = round(100 * variable.disagreement, 6)
    shown = "below 1%" if 0 < share < 1 else "above 99%" if 99 < share < 100 else f"{share:.0f}%"
    return f"Disagreement: {shown}"


def attendance(revealed: Round, topic: Topic) -> str:
    """How many answered one question."""
    given = revealed.answers[topic.name]
    parts = [f"{len(given)} of {_experts(revealed.people)} answered"]
    if passes := revealed.passes[topic.name]:
        parts.append(f'{passes} chose "not my field"')
    if not_counted := sum(not answer.counts for answer in given):
        parts.append(f"{not_counted} {'answer is' if not_counted == 1 else 'answers are'} not counted")
    return "; ".join(parts) + "."


def absences(revealed: Round) -> str:
    """Which variables not everyone answered on; silence must not pass for agreement."""
    counts = {topic.name: revealed.effective_count(topic) for topic in revealed.variables}
    sentences = []
    if short := [
        f"{count} of {_experts(revealed.people)} for {name}"
        for name, count in sorted(counts.items(), key=lambda item: item[1])
        if count < revealed.people
    ]:
        sentences.append(f"The result uses the answers of only {listed(short)}.")
    if not all(counts.values()):
        sentences.append("A variable with no counted answer keeps the values that it has in the study.")
    return " ".join(sentences)


def change_of_views(change: RoundChange, unit: str) -> str:
    """How those who answered in both rounds moved. Counting anyone else would pass for a change of mind."""
    if change.both < 2:
        sentences = ["Fewer than two experts answered in both rounds, so the rounds cannot be compared."]
    else:
        sentences = [_convergence(change, unit)]
    others = {"earlier": change.left, "later": change.joined}
    if any(others.values()):
        groups = [f"{_experts(count)} counted only in the {which} round" for which, count in others.items() if count]
        sentences.append(f"The comparison does not include {listed(groups)}.")
    if change.reworded:
        sentences.append("The question or its briefing was changed between the rounds.")
    return " ".join(sentences)


def _convergence(change: RoundChange, unit: str) -> str:
    def from_to(old: float, new: float) -> str:
        return f"from {show_number(old, 3)} to {show_number(new, 3)} {unit}".strip()

    before, after = change.apart
    if after < 0.9 * before:
        moved = "moved closer together"
    elif after > 1.1 * before:
        moved = "moved further apart"
    else:
        moved = "are about as far apart as before"
    return (
        f"The {change.both} experts who answered in both rounds {moved}. "
        f"The average distance between the centres of their answers went {from_to(before, after)}. "
        f"The average width of their possible values went {from_to(*change.widths)}."
    )


def seat_table(seats: Sequence[Seat], *, without: str) -> Columns:
    """The seats of a workshop, and how each counts. `without` is the heading of a column to leave out."""
    rows = []
    for seat in seats:
        weight, discount, left_out, reason = seat.standing
        present = "counted" if seat.has_joined else "invited, not joined"
        status = "removed" if seat.removed else "left out" if left_out else present
        rows.append((seat.name, seat.alias, status, weight, discount, reason))
    columns = from_rows(("Name", "Alias", "Status", "Weight", "Discount", "Reason"), rows)
    return {heading: column for heading, column in columns.items() if heading != without}
