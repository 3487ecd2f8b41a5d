"""A room's answers and people in plain words."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from evrel_app.present.columns import Columns, from_rows
from evrel_core.base import listed, show_number
from evrel_core.elicitation import Judgement


def amount(value: float, unit: str = "") -> str:
    return f"{show_number(value, 12)} {unit}".strip()


def span(ends: Sequence[float], unit: str = "") -> str:
    """``80 to 110 kN``."""
    return f"{amount(ends[0])} to {amount(ends[1], unit)}"


def percent(share: float) -> str:
    """A share of belief, rounded down so that "at least" stays true."""
    exact = Decimal(f"{100 * share:.12g}")
    return f"{exact.quantize(Decimal(1).scaleb(min(-1, exact.adjusted())), ROUND_FLOOR).normalize():f}%"


def read_back(judgement: Judgement, unit: str) -> list[str]:
    """What a judgement commits its author to, in plain words."""

    def claim(lower: float, upper: float) -> str:
        belief = judgement.belief(lower, upper)
        how = "certain" if belief > 1 - 1e-9 else f"at least {percent(belief)} sure"
        where = (
            f"is {amount(lower, unit)}" if lower == upper else f"lies between {amount(lower)} and {amount(upper, unit)}"
        )
        return f"You are {how} that it {where}."

    spans = dict.fromkeys([*(row[:2] for row in judgement.ranges), judgement[:2]])
    lines = [claim(*ends) for ends in spans]
    if judgement.rest and judgement.ranges:
        lines.append(f'The other {percent(judgement.rest)} is "don\'t know": anywhere between those extremes.')
    elif judgement.ranges:
        lines.append('You leave nothing to "don\'t know", so values outside your ranges count as impossible.')
    return lines


def absences(answers: Mapping[str, Sequence[object]], people: int) -> str:
    """Which questions of a round not everyone answered; silence must not pass for agreement."""
    short = [f"{len(given)} of {people} answered on {name}" for name, given in answers.items() if len(given) < people]
    none = " Where nobody did, the study's own entries stand in." * (not all(answers.values()))
    return f"Only {listed(short)}. The others do not count in this round.{none}" if short else none.strip()


def seat_table(seats: Sequence[Any], *, aliases: bool) -> Columns:
    """The seats of a workshop, and how each counts."""
    rows = [
        (seat.name, seat.alias, "removed" if seat.removed else "left out" if left_out else "yes", weight, discount, why)
        for seat in seats
        for weight, discount, left_out, why in [seat.standing]
    ]
    columns = from_rows(("Name", "Alias", "Counts", "Weight", "Discount", "Reason"), rows)
    return {heading: column for heading, column in columns.items() if aliases or heading != "Alias"}
