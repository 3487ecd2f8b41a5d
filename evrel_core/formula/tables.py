"""Linear interpolation in a table of numbers, as one operation: a binary search, however many rows there are.

A table's points are spelt out in the name of its step's operation, so a program stays plain data that can be compared,
hashed and pickled. The points are exact decimals.

A piecewise linear function has its extremes over an interval at the ends, or at points of the table between them. In
floats, the values at the ends are moved outward by a bound on the rounding (`tolerances.TABLE_ROUNDING`).
"""

import functools
import itertools
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from evrel_core.base import Floats, Integers, write_number
from evrel_core.interval import DECIMAL_CONTEXT, IntervalArray, Precise, round_outward, tolerances

_PREFIX = "interp "


def table_op(xs: Sequence[Decimal], ys: Sequence[Decimal]) -> str:
    """The name of the operation for finite points whose `xs` rise."""
    return _PREFIX + " ".join(map(str, [*xs, *ys]))


def is_table(op: str) -> bool:
    return op.startswith(_PREFIX)


def order_fault(xs: Sequence[float]) -> str | None:
    """Why these numbers cannot be a table's xs, if they cannot."""
    for before, after in itertools.pairwise(xs):
        if not after - before > tolerances.TABLE_LEAST_GAP * max(abs(before), abs(after)):
            advice = "Sort both lists by the first list." if after < before else "For a jump, use where()."
            fault = f"{write_number(after)} follows {write_number(before)}"
            return f"the first list of interp() must increase, but {fault}. {advice}"
    return None


class _RangeExtremes:
    """Range minimum and maximum queries in constant time, by a sparse table.

    Entry (k, i) is the extreme of the 2^k values from i on. Any run is covered by two such blocks, which may overlap.
    """

    def __init__(self, values: Floats) -> None:
        least = [values]
        greatest = [values]
        for level in range(len(values).bit_length() - 1):
            least.append(np.minimum(least[-1], np.roll(least[-1], -(2**level))))
            greatest.append(np.maximum(greatest[-1], np.roll(greatest[-1], -(2**level))))
        self._least = np.array(least)
        self._greatest = np.array(greatest)

    def between(self, first: Integers, last: Integers) -> IntervalArray:
        """Of the values from `first` to `last`, both included. Of none, the least is inf and the greatest -inf."""
        empty = last < first
        first, last = np.where(empty, 0, first), np.where(empty, 0, last)
        _, bits = np.frexp(last - first + 1)
        level = bits - 1
        second = last + 1 - (1 << level)
        least = np.minimum(self._least[level, first], self._least[level, second])
        greatest = np.maximum(self._greatest[level, first], self._greatest[level, second])
        return IntervalArray(np.where(empty, np.inf, least), np.where(empty, -np.inf, greatest))


class InterpolationTable:
    """The function through some points. Segment k ends at point k; the first and the last are level and endless."""

    def __init__(self, op: str) -> None:
        numbers = [Decimal(word) for word in op.removeprefix(_PREFIX).split()]
        xs, ys = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
        rises = [DECIMAL_CONTEXT.subtract(after, before) for before, after in itertools.pairwise(ys)]
        runs = [DECIMAL_CONTEXT.subtract(after, before) for before, after in itertools.pairwise(xs)]
        slopes = [Decimal(0), *map(DECIMAL_CONTEXT.divide, rises, runs), Decimal(0)]
        self._exact_xs: Any = Precise(np.array(xs))
        self._exact_ys: Any = Precise(np.array(ys))
        self._exact_slopes: Any = Precise(np.array(slopes))
        self._xs = np.array(xs, dtype=float)
        self._ys = np.array(ys, dtype=float)
        self._rounded_xs = self._xs[[Decimal(float(x)) != x for x in xs]]

        # These have one entry a segment.
        self._slopes = self._exact_slopes.floats()
        self._start = np.maximum(np.arange(len(slopes)) - 1, 0)
        self._end = np.minimum(np.arange(len(slopes)), len(xs) - 1)
        self._least = np.minimum(self._ys[self._start], self._ys[self._end])
        self._greatest = np.maximum(self._ys[self._start], self._ys[self._end])
        self._errors = self._segment_errors()

        self._y_extremes = _RangeExtremes(self._ys)
        self._slope_extremes = _RangeExtremes(self._slopes)
        self._error_extremes = _RangeExtremes(self._errors)

    def _segment_errors(self) -> Floats:
        """How far interpolation in floats can be off in each segment. In a level one it is exact."""
        width = np.maximum(np.abs(self._xs[self._start]), np.abs(self._xs[self._end]))
        height = np.maximum(np.abs(self._least), np.abs(self._greatest))
        steepness = np.abs(self._slopes)
        with np.errstate(over="ignore"):
            underflow = tolerances.SMALLEST_NORMAL * (1 + width)
            error = tolerances.TABLE_ROUNDING * (height + steepness * width) + underflow
        may_overflow = np.maximum.reduce([width, height, steepness]) > tolerances.TABLE_LARGEST_NUMBER
        return np.where(self._slopes == 0, 0.0, np.where(may_overflow, np.inf, error))

    def value(self, x: Any) -> Any:
        if not isinstance(x, Precise):
            return np.interp(x, self._xs, self._ys)
        return self._exact_value(x)

    def range(self, x: IntervalArray) -> IntervalArray:
        if isinstance(x.lo, Precise):
            return self._exact_range(x)
        x = self._off_rounded_points(x)
        first, last = (np.searchsorted(self._xs, end, "right") for end in (x.lo, x.hi))
        at_lo, at_hi = self._enclose_value(x.lo, first), self._enclose_value(x.hi, last)
        inner = self._y_extremes.between(first, last - 1)
        return IntervalArray(
            np.fmin(np.fmin(at_lo.lo, at_hi.lo), inner.lo), np.fmax(np.fmax(at_lo.hi, at_hi.hi), inner.hi)
        )

    def slope(self, x: Any) -> Any:
        """At points, the slope to the right; over intervals, the range of the slopes."""
        if not isinstance(x, IntervalArray):
            return self._slopes[np.searchsorted(self._xs, x, "right")]
        return round_outward(self._slope_extremes.between(*self._segments(x)))

    def error(self, x: IntervalArray) -> Floats:
        """How far `value` in floats can be from the true value, beyond the rounding of its result."""
        x = round_outward(x)
        return self._error_extremes.between(*self._segments(x)).hi

    def _segments(self, x: IntervalArray) -> tuple[Integers, Integers]:
        """The first and the last segment that an interval enters."""
        if isinstance(x.lo, Precise):
            x = IntervalArray(x.lo.floats(-np.inf), x.hi.floats(np.inf))
        x = self._off_rounded_points(x)
        first, last = np.searchsorted(self._xs, x.lo, "right"), np.searchsorted(self._xs, x.hi, "left")
        return np.minimum(first, last), np.maximum(first, last)

    def _off_rounded_points(self, x: IntervalArray) -> IntervalArray:
        """An end that equals a rounded point may lie on either side of the true one. The next float cannot."""
        return IntervalArray(
            np.where(_among(x.lo, self._rounded_xs), np.nextafter(x.lo, -np.inf), x.lo),
            np.where(_among(x.hi, self._rounded_xs), np.nextafter(x.hi, np.inf), x.hi),
        )

    def _enclose_value(self, x: Floats, segment: Integers) -> IntervalArray:
        value = self.value(x)
        error = self._errors[segment]
        return IntervalArray(
            np.fmax(value - error, self._least[segment]), np.fmin(value + error, self._greatest[segment])
        )

    def _exact_segment(self, x: Precise) -> Integers:
        """How many points lie at or before `x`. Floats know that to within one."""
        nearby = np.clip(np.searchsorted(self._xs, x.floats(), "right") - 1, 0, len(self._xs) - 1)
        return nearby + (self._exact_xs[nearby] <= x)

    def _exact_value(self, x: Any) -> Any:
        segment = self._exact_segment(x)
        start = self._start[segment]
        inside = np.minimum(np.maximum(x, self._exact_xs[:1]), self._exact_xs[-1:])
        return self._exact_ys[start] + self._exact_slopes[segment] * (inside - self._exact_xs[start])

    def _exact_range(self, x: Any) -> IntervalArray:
        at_lo, at_hi = self.value(x.lo), self.value(x.hi)
        lo, hi = np.minimum(at_lo, at_hi), np.maximum(at_lo, at_hi)
        first, last = self._exact_segment(x.lo), self._exact_segment(x.hi) - 1
        ordered, ranks = self._ranked_ys
        inner = ranks.between(first, last)
        has_points = first <= last
        least, greatest = (ordered[np.where(has_points, rank, 0).astype(int)] for rank in (inner.lo, inner.hi))
        return IntervalArray(
            np.where(has_points, np.minimum(lo, least), lo), np.where(has_points, np.maximum(hi, greatest), hi)
        )

    @functools.cached_property
    def _ranked_ys(self) -> tuple[Any, _RangeExtremes]:
        """The ys in order, and the extremes of their ranks: floats can hold a rank, but not an exact y."""
        order = np.argsort(self._exact_ys.items)
        return self._exact_ys[order], _RangeExtremes(np.argsort(order).astype(float))


def _among(values: Floats, ordered: Floats) -> Any:
    return np.searchsorted(ordered, values, "left") < np.searchsorted(ordered, values, "right")
