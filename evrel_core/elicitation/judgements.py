"""Questions put to experts, and their answers in everyday terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from evrel_core.base import (
    InputError,
    Label,
    Numbers,
    Record,
    Text,
    check_ends,
    located,
    quoted,
    read_number,
    show_number,
    to_number,
    write_number,
)
from evrel_core.evidence import SILENT_TOLERANCE

MAX_RANGES = 8
MAX_REASON_LENGTH = 2_000
LOWEST, HIGHEST = "Lowest possible value", "Highest possible value"

# An answer as it is typed: "lowest", "highest" and "reason" as text, and "ranges" as rows of three texts.
Form = dict[str, Any]


@dataclass(frozen=True)
class Topic(Record):
    """A variable as the experts are asked about it. An answer may go beyond the `plausible` range."""

    name: Label
    definition: Text
    unit: Label
    plausible: Numbers

    def _check(self) -> None:
        if not self.definition.strip():
            raise InputError("this is empty. Say what exactly the experts are to judge.", ("definition",))
        check_ends("plausible range", self.plausible)


PRACTICE = Topic("Practice", "How long is the river Danube, from its source to the Black Sea?", "km", (100, 10_000))
PRACTICE_TRUTH = 2850.0


class Judgement(NamedTuple):
    """The extremes that an expert thinks possible, and narrower ranges as lower end, upper end and share of belief."""

    lowest: float
    highest: float
    ranges: tuple[tuple[float, float, float], ...] = ()
    reason: str = ""

    @property
    def rest(self) -> float:
        """The share left over as "don't know"."""
        rest = 1 - math.fsum(share for _, _, share in self.ranges)
        return float(f"{rest:.12g}") if rest > SILENT_TOLERANCE else 0.0

    @property
    def intervals(self) -> list[tuple[float, float, float]]:
        """The BPA: what is left over lies anywhere between the extremes."""
        return [*self.ranges, *[(self.lowest, self.highest, self.rest)] * bool(self.rest)]

    def belief(self, lower: float, upper: float) -> float:
        """Bel of an interval: the shares of all ranges inside it."""
        return min(math.fsum(share for a, b, share in self.intervals if lower <= a and b <= upper), 1.0)

    def strays(self, topic: Topic) -> bool:
        """Whether it reaches outside the plausible range, as a wrong unit would."""
        return self.lowest < topic.plausible[0] or self.highest > topic.plausible[1]


def form_of(judgement: Judgement | None) -> Form:
    """The form that `read_judgement` reads back, or a blank one."""
    if not judgement:
        return {"lowest": "", "highest": "", "ranges": [["", "", ""]], "reason": ""}
    ranges = [
        [write_number(a), write_number(b), show_number(100 * share, 14) + "%"] for a, b, share in judgement.ranges
    ]
    ends = {"lowest": write_number(judgement.lowest), "highest": write_number(judgement.highest)}
    return ends | {"ranges": ranges or [["", "", ""]], "reason": judgement.reason}


def read_extremes(form: Mapping[str, Any]) -> tuple[float, float]:
    """The first step of a form."""
    lowest, highest = read_field(LOWEST, form["lowest"]), read_field(HIGHEST, form["highest"])
    if lowest > highest:
        raise InputError(f"your lowest value, {lowest:.15g}, is above your highest, {highest:.15g}. Swap them.")
    return lowest, highest


def read_judgement(form: Mapping[str, Any]) -> Judgement:
    """A whole form, checked. Empty ranges are skipped."""
    lowest, highest = read_extremes(form)
    if len(form["ranges"]) > MAX_RANGES:
        raise InputError(f"there are more than {MAX_RANGES} ranges. Remove some.")
    ranges = []
    for number, (start, end, share) in enumerate(form["ranges"], 1):
        if not f"{start}{end}{share}".strip():
            continue
        with located(f"Range {number}"):
            lower, upper = read_field("from", start), read_field("to", end)
            check_ends("", (lower, upper))
            if lower < lowest or upper > highest:
                raise InputError(
                    f"this reaches outside your possible values, {lowest:.15g} to {highest:.15g}. "
                    "Narrow it, or go back and widen those."
                )
            with located("share of belief"):
                ranges.append((lower, upper, read_share(share)))
    if (total := math.fsum(share for _, _, share in ranges)) > 1 + SILENT_TOLERANCE:
        raise InputError(
            f"your shares add up to {show_number(100 * total)}%. Take {show_number(100 * total - 100)}% off them. "
            "A range inside another already counts toward that one."
        )
    return Judgement(lowest, highest, tuple(ranges), read_reason(form["reason"]))


def read_share(text: str) -> float:
    """A share asked for in percent: ``70``, ``70%`` or ``7/10``.

    >>> read_share("70"), read_share("0,5%"), read_share("1/4")
    (0.7, 0.005, 0.25)
    """
    value = read_number(text)
    if read_number(text.replace("%", "").replace("％", "")) == value and not set(text) & set("/⁄¼½¾⅓⅔"):
        if 0 < value <= 1:
            whole, part = show_number(100 * value), show_number(value)
            raise InputError(f"does {quoted(text.strip())} mean {whole}% or {part}%? Write one of those, with the %.")
        value = read_number(f"{text}%")
    if not 0 < value <= 1:
        raise InputError("this must be above 0% and at most 100%. Correct it, or remove the range.")
    return value


def read_reason(text: str) -> str:
    """Free text of permitted length."""
    if len(text) > MAX_REASON_LENGTH:
        raise InputError(f"this is longer than {MAX_REASON_LENGTH:,} characters. Shorten it.", ("Reason",))
    return text.strip()


def read_field(label: str, text: str) -> float:
    with located(label):
        return to_number(text)
