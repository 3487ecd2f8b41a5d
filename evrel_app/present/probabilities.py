"""Probabilities with as many digits as their proof or their samples support."""

import math

from evrel_core.base import Bounds, Direction, show_probability

SMALLEST_IN_PERCENT = 1e-3

_SAME_WITHIN = 1e-9  # Relative. Two sums of the same masses differ by their rounding errors.
_MOST_SAMPLED_DIGITS = 4


def is_one_number(bounds: Bounds) -> bool:
    """Whether Bel and Pl are equal."""
    return bounds.upper - bounds.lower <= _SAME_WITHIN * min(bounds.lower, 1 - bounds.upper)


def decimals_for(value: float, digits: int) -> int:
    """The decimals that give `digits` significant digits of the distance from 0 or 1, whichever is nearer."""
    distance = min(value, 1 - value)
    return digits - 1 - math.floor(math.log10(distance)) if distance > 0 else digits


def _middle_of(enclosure: Bounds) -> tuple[float, int]:
    """The middle of a narrow enclosure, and its decimals: two significant digits if they fit in it, or else three."""
    middle = (enclosure.lower + enclosure.upper) / 2
    decimals = decimals_for(middle, 3)
    if not is_one_number(enclosure) and enclosure.lower <= round(middle, decimals - 1) <= enclosure.upper:
        decimals -= 1
    return round(middle, decimals), decimals


def show_proven_value(
    enclosure: Bounds, complement: Bounds | None = None, *, percent: bool = False, beside: float = 0.0
) -> str:
    """One probability. If it had to be rounded, it is marked with ≈, so that nobody takes it for a bound.

    >>> show_proven_value(Bounds(0.0121, 0.0121), percent=True), show_proven_value(Bounds(0.01204, 0.01216))
    ('1.21%', '≈ 0.0121')
    """
    complement = complement or Bounds(1 - enclosure.upper, 1 - enclosure.lower)
    middle, decimals = _middle_of(enclosure)
    middle_of_complement, _ = _middle_of(complement)

    def show(value: float, rest: float, direction: Direction) -> str:
        return show_probability(
            value, complement=rest, percent=percent, direction=direction, digits=decimals, beside=beside
        )

    text = show(middle, middle_of_complement, "nearest")
    is_exact = show(enclosure.lower, complement.upper, "down") == text == show(enclosure.upper, complement.lower, "up")
    return text if is_exact else f"≈ {text}"


def show_range(bounds: Bounds, *, is_proven: bool, percent: bool = False, beside: float = 0.0) -> str:
    """Such as ``0.049 to 0.324``, rounded outward if it is proven; or one number if Bel and Pl are equal."""
    if is_proven and is_one_number(bounds):
        return show_proven_value(bounds, percent=percent, beside=beside)
    lower = show_probability(bounds.lower, percent=percent, direction="down" if is_proven else "nearest", beside=beside)
    upper = show_probability(bounds.upper, percent=percent, direction="up" if is_proven else "nearest", beside=beside)
    return lower if lower == upper else f"{lower} to {upper}"


def rounded_estimate(value: float, confidence_interval: tuple[float, float]) -> float:
    """An estimate, rounded at the first digit of its error. It keeps two to four significant digits.

    >>> rounded_estimate(0.0123456, (0.0120, 0.0127))
    0.0123
    """
    low, high = confidence_interval
    decimals = decimals_for(value, _MOST_SAMPLED_DIGITS)
    if high > low:
        decimals = min(decimals, max(decimals_for(value, 2), math.ceil(math.log10(2) - math.log10(high - low))))
    return round(value, decimals)
