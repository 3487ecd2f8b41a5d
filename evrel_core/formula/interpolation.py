"""``interp(x, [x1, x2, …], [y1, y2, …])`` as steps of a program. Any entry may be a formula."""

import functools
import itertools
import math
from collections.abc import Sequence
from decimal import Decimal

from evrel_core.base import InputError, write_number
from evrel_core.formula.program import Builder
from evrel_core.formula.tables import table_op

_LEAST_GAP = 1e-13  # Of the size of two neighbours. Closer ones differ by rounding alone.


def order_fault(xs: Sequence[float]) -> str | None:
    """Why these numbers cannot be the first list, if they cannot."""
    for before, after in itertools.pairwise(xs):
        if not after - before > _LEAST_GAP * max(abs(before), abs(after)):
            advice = "Sort both lists by it." if after < before else "For a jump, use where()."
            fault = f"{write_number(after)} follows {write_number(before)}"
            return f"the first list of interp() must rise, but {fault}. {advice}"
    return None


def interpolated(build: Builder, x: int, xs: Sequence[int], ys: Sequence[int]) -> int:
    """Add the steps. They are continuous, and a table of plain numbers is a single one."""
    if any(_number(build, at) is None for at in xs):
        return _sum_of_ramps(build, x, xs, ys)
    points, heights = [build.steps[at].exact for at in xs], [_number(build, at) for at in ys]
    if fault := order_fault([float(point) for point in points]):
        raise InputError(fault)
    # The result is linear in each y. One that varies is weighted by a table that is 1 at its point and 0 at the others.
    terms = []
    for row in (row for row, height in enumerate(heights) if height is None):
        near = range(max(row - 1, 0), min(row + 2, len(points)))
        weight = table_op([points[other] for other in near], [Decimal(other == row) for other in near])
        terms.append(build.apply("*", ys[row], build.apply(weight, x)))
    if any(heights) or not terms:
        terms.append(build.apply(table_op(points, [height or Decimal(0) for height in heights]), x))
    return functools.reduce(functools.partial(build.apply, "+"), terms)


def _number(build: Builder, at: int) -> Decimal | None:
    step = build.steps[at]
    return step.exact if step.op == "constant" and math.isfinite(step.value) else None


def _sum_of_ramps(build: Builder, x: int, xs: Sequence[int], ys: Sequence[int]) -> int:
    """For points that move: each segment adds the share of its rise that lies before x. Undefined unless they rise."""
    zero, one, total = build.number(0.0), build.number(1.0), ys[0]
    for (start, end), (low, high) in zip(itertools.pairwise(xs), itertools.pairwise(ys), strict=True):
        share = build.apply("/", build.apply("-", x, start), build.apply("gap", build.apply("-", end, start)))
        share = build.apply("min", build.apply("max", share, zero), one)
        total = build.apply("+", total, build.apply("*", build.apply("-", high, low), share))
    return total
