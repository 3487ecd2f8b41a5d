"""The form in which an expert types an answer, and how it is read into a `Judgement`."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from evrel_core.base import InputError, check_ends, located, quoted, read_number, show_number, to_count
from evrel_core.elicitation.amounts import decimal_mark, read_amount, write_amount
from evrel_core.elicitation.judgements import LEVELS, PASS, Judgement, WeightedRange
from evrel_core.elicitation.topics import SEED, Topic
from evrel_core.evidence import intervals_from_quantiles

MAX_RANGES = 8
MAX_CHIPS = 100
MAX_REASON_LENGTH = 2_000
LOWEST, HIGHEST = "Lowest possible value", "Highest possible value"
# In the order in which they are asked for: whoever starts from the middle stays too near it.
QUANTILES = ("Low value", "High value", "Middle value")
_MOST_BINS = 9

# "lowest", "highest" and "reason" as text; "ranges" as rows of two ends and how sure; "quantiles" as three texts;
# "chips" as a count for each bin's key; and "passed" if it is not the expert's field.
Form = dict[str, Any]


def form_of(judgement: Judgement | None) -> Form:
    """The form that `read_judgement` reads back, or a blank one."""
    form: Form = {"lowest": "", "highest": "", "ranges": [[""] * 3], "quantiles": [""] * 3, "chips": {}, "reason": ""}
    if not judgement or judgement.form == PASS:
        return form
    form |= {"lowest": write_amount(judgement.lowest), "highest": write_amount(judgement.highest)}
    if judgement.form == "chips":
        form["chips"] = {bin_key(*row.ends): round(row.mass * judgement.chips) for row in judgement.ranges}
    elif stated := dict(judgement.quantiles):
        low, middle, high = LEVELS
        form["quantiles"] = [write_amount(stated[level]) for level in (low, high, middle)]
    elif judgement.ranges:
        form["ranges"] = [
            [write_amount(lower), write_amount(upper), show_number(100 * judgement.belief(lower, upper), 12) + "%"]
            for lower, upper, _ in judgement.ranges
        ]
    return form | {"reason": judgement.reason}


def read_extremes(form: Mapping[str, Any], topic: Topic) -> tuple[float, float]:
    """The first step of a form."""
    # Later steps have no say here, or typing in one of them could change what this step meant.
    mark = decimal_mark([form["lowest"], form["highest"]])
    lowest = _amount(LOWEST, form["lowest"], topic, mark)
    highest = _amount(HIGHEST, form["highest"], topic, mark)
    if lowest > highest:
        raise InputError(f"your lowest value, {lowest:.15g}, is above your highest, {highest:.15g}. Swap them.")
    return lowest, highest


def read_judgement(form: Mapping[str, Any], topic: Topic) -> Judgement:
    """A whole form, checked."""
    reason = read_reason(form["reason"])
    if form.get("passed"):
        return Judgement(0, 0, form=PASS)
    if topic.form == SEED:
        stated = _quantiles(form, topic, (-math.inf, math.inf))
        low, _, high = (value for _, value in stated)
        return Judgement(low, high, _between_quantiles(stated, (low, high)), reason, SEED)
    ends = read_extremes(form, topic)
    if topic.form == "quantiles":
        return Judgement(*ends, _between_quantiles(_quantiles(form, topic, ends), ends), reason, topic.form)
    if topic.form == "chips":
        counts = {edges: to_count(form["chips"].get(bin_key(*edges), 0)) for edges in bins_between(*ends)}
        total = sum(counts.values())
        if not total or not all(0 <= count <= MAX_CHIPS for count in counts.values()):
            raise InputError(
                f"place some chips, at most {MAX_CHIPS} on each range. Give more chips to the more likely ranges."
            )
        ranges = tuple(WeightedRange(*edges, count / total) for edges, count in counts.items() if count)
        return Judgement(*ends, ranges, reason, topic.form, total)
    return Judgement(*ends, _nested_ranges(form, topic, ends), reason)


def _between_quantiles(stated: list[tuple[float, float]], ends: tuple[float, float]) -> tuple[WeightedRange, ...]:
    return tuple(WeightedRange(*row) for row in intervals_from_quantiles(stated, ends))


def _amount(label: str, text: str, topic: Topic, mark: str) -> float:
    with located(label):
        return read_amount(text, topic.unit, mark)


def _check_within(lower: float, upper: float, ends: tuple[float, float]) -> None:
    lowest, highest = ends
    if lower < lowest or upper > highest:
        raise InputError(
            f"this goes outside your possible values, {lowest:.15g} to {highest:.15g}. "
            "Change it, or go back and change your lowest or highest value."
        )


class _TypedRange(NamedTuple):
    """One row of the form. The width comes first, so that rows sort from the narrowest."""

    width: float
    lower: float
    upper: float
    confidence: float
    number: int


def _nested_ranges(form: Mapping[str, Any], topic: Topic, ends: tuple[float, float]) -> tuple[WeightedRange, ...]:
    """The mass of each range is what it adds to the confidence in the one inside it. Empty rows are skipped."""
    rows = form["ranges"]
    if len(rows) > MAX_RANGES:
        raise InputError(f"there are more than {MAX_RANGES} ranges. Remove some.")
    mark = decimal_mark([form["lowest"], form["highest"], *itertools.chain(*rows)])
    typed = sorted(
        _read_range(row, number, topic, ends, mark) for number, row in enumerate(rows, 1) if "".join(row).strip()
    )
    for inner, outer in itertools.pairwise(typed):
        _check_nested(inner, outer)
    confidences = [0.0, *(row.confidence for row in typed)]
    return tuple(
        WeightedRange(row.lower, row.upper, float(f"{row.confidence - inside:.12g}"))
        for row, inside in zip(typed, confidences, strict=False)
    )


def _read_range(row: list[str], number: int, topic: Topic, ends: tuple[float, float], mark: str) -> _TypedRange:
    start, end, percent = row
    with located(f"Range {number}"):
        lower, upper = _amount("from", start, topic, mark), _amount("to", end, topic, mark)
        check_ends("", (lower, upper))
        _check_within(lower, upper, ends)
        with located("how sure"):
            confidence = read_share(percent)
        if (lower, upper) == ends and confidence < 1:
            raise InputError(
                "this range covers all your possible values, so you must be 100% sure of it. "
                "Make it narrower, or go back and change your lowest or highest value."
            )
    return _TypedRange(upper - lower, lower, upper, confidence, number)


def _check_nested(inner: _TypedRange, outer: _TypedRange) -> None:
    is_same = (outer.lower, outer.upper) == (inner.lower, inner.upper)
    if is_same or outer.lower > inner.lower or outer.upper < inner.upper:
        first, second = sorted([inner.number, outer.number])
        raise InputError(
            f"ranges {first} and {second} must differ, and one must lie inside the other. Change one of them."
        )
    if outer.confidence <= inner.confidence:
        raise InputError(
            f"range {outer.number} includes range {inner.number}, so its percentage must be above "
            f"{show_number(100 * inner.confidence)}%. Raise the percentage, or remove the range."
        )


def _quantiles(form: Mapping[str, Any], topic: Topic, ends: tuple[float, float]) -> list[tuple[float, float]]:
    mark = decimal_mark([form["lowest"], form["highest"], *form["quantiles"]])
    low, high, middle = (
        _amount(label, text, topic, mark) for label, text in zip(QUANTILES, form["quantiles"], strict=True)
    )
    low_label, high_label, middle_label = QUANTILES
    if low >= high:
        raise InputError(f"your low value, {low:.15g}, must be below your high value, {high:.15g}. Change one of them.")
    for label, value in ((low_label, low), (high_label, high)):
        with located(label):
            _check_within(value, value, ends)
    if not low < middle < high:
        raise InputError(
            f"this must be above {low:.15g} and below {high:.15g}. Change one of the three values.", (middle_label,)
        )
    if topic.logarithmic and low <= 0:
        raise InputError("this question needs a value above 0. Enter a positive number.", (low_label,))
    return list(zip(LEVELS, (low, middle, high), strict=True))


def bin_key(lower: float, upper: float) -> str:
    return f"{lower!r} {upper!r}"


def bins_between(lowest: float, highest: float) -> list[tuple[float, float]]:
    """Bins with round edges. They come from the expert's own extremes, and so suggest nothing.

    >>> [upper for _, upper in bins_between(63, 142)]
    [70.0, 80.0, 90.0, 100.0, 110.0, 120.0, 130.0, 140.0, 142]
    """
    if not highest - lowest > 1e-9 * max(abs(lowest), abs(highest), 1e-290):
        return [(lowest, highest)]
    decade = 10.0 ** math.floor(math.log10((highest - lowest) / _MOST_BINS))
    for step in (decade * digits for digits in (1, 2, 2.5, 5, 10, 20)):
        counts = range(math.floor(lowest / step), math.ceil(highest / step) + 1)
        edges = [float(f"{count * step:.13g}") for count in counts]
        inner = [edge for edge in edges if lowest < edge < highest]
        if len(inner) < _MOST_BINS:
            break
    return list(itertools.pairwise([lowest, *inner, highest]))


def read_share(text: str) -> float:
    """A share asked for in percent: ``70``, ``70%`` or ``7/10``.

    >>> read_share("70"), read_share("0,5%"), read_share("1/4")
    (0.7, 0.005, 0.25)
    """
    value = read_number(text)
    has_percent_sign = read_number(text.replace("%", "").replace("％", "")) != value
    is_fraction = bool(set(text) & set("/⁄¼½¾⅓⅔"))
    if not has_percent_sign and not is_fraction:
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
