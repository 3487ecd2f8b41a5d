"""A program evaluated over arrays of boxes: ranges, derivatives and where it may be undefined."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from evrel_core.arrays import Flags, Floats
from evrel_core.formula import intervals
from evrel_core.formula.intervals import EPSILON, WHOLE, Interval, as_interval, choose
from evrel_core.formula.operations import OPERATIONS, branches
from evrel_core.formula.program import Program, Step

_NOWHERE: Any = np.False_
_DIVISOR = {"/": 1, "^": 0}


class Enclosure:
    """Bounds of a program over boxes, given as arrays of shape (inputs, boxes).

    With `outward`, every step is widened so that the range holds in real arithmetic too.

    Attributes:
        lo, hi: The range over the part of each box where the program is defined.
        doubtful: Boxes in which it may be undefined somewhere.
        void: Boxes in which it is defined nowhere.
        ranges: The range of every step.
    """

    def __init__(self, program: Program, lo: Floats, hi: Floats, *, outward: bool = False) -> None:
        self.program = program
        self.ranges: list[Interval] = []
        self._shape = lo.shape[1:]
        domains: list[tuple[Flags, Flags]] = []
        flats: list[Flags] = []
        infinite = False
        with np.errstate(all="ignore"):
            for step in program.steps:
                domain, flat = (_NOWHERE, _NOWHERE), _NOWHERE
                if step.op == "input":
                    result = Interval(lo[int(step.value)], hi[int(step.value)])
                elif step.op == "constant" and math.isnan(step.value):
                    result, domain = WHOLE, (~_NOWHERE, ~_NOWHERE)
                elif step.op == "constant":
                    # A whole number stays one, or x^3 would be undefined for a negative x.
                    slack = step.error if outward and not float(step.value).is_integer() else 0.0
                    result = as_interval(step.value) + Interval(-slack, slack) if slack else as_interval(step.value)
                else:
                    args = [self.ranges[arg] for arg in step.args]
                    result = OPERATIONS[step.op].range(*args)
                    result = intervals.widen(result) if outward else result
                    domain = _domain(step, args, [domains[arg] for arg in step.args], infinite)
                    flat = _flat(step, args, [flats[arg] for arg in step.args])
                    if step.op in _DIVISOR and (level := flats[step.args[_DIVISOR[step.op]]]).any():
                        # A pole has a side on which g is large; a divisor that stays at zero has none.
                        domain = (domain[0] | (level & _divides_by_zero(step, args)), domain[1])
                infinite = infinite or not math.isfinite((result.hi - result.lo).sum())
                self.ranges.append(result)
                domains.append(domain)
                flats.append(flat)
        self.lo, self.hi = self._full(result.lo), self._full(result.hi)
        self.doubtful, self.void = self._full(domain[0]), self._full(domain[1])

    def _full(self, values: Any) -> Any:
        return values if np.shape(values) == self._shape else np.full(self._shape, values)

    @cached_property
    def at_pole(self) -> Flags:
        """Boxes in which a divisor may be zero, or a tangent infinite."""
        found = _NOWHERE
        for step, result in zip(self.program.steps, self.ranges, strict=True):
            if step.op in _DIVISOR:
                found = found | _divides_by_zero(step, [self.ranges[arg] for arg in step.args])
            elif step.op == "tan":
                found = found | result.unbounded
        return self._full(found)

    @cached_property
    def slopes(self) -> list[tuple[Any, ...]]:
        """For every step, the range of its derivative by each of its arguments."""
        table: list[tuple[Any, ...]] = []
        with np.errstate(all="ignore"):
            for step, result in zip(self.program.steps, self.ranges, strict=True):
                if not step.args:
                    table.append(())
                    continue
                operation, args = OPERATIONS[step.op], [self.ranges[arg] for arg in step.args]
                slopes = operation.slopes(intervals, result, *args)
                if operation.pole:
                    pole = operation.pole(result, *args)
                    slopes = tuple(choose(pole, WHOLE, slope) for slope in slopes)
                table.append(slopes)
        return table

    @cached_property
    def gradient(self) -> Interval:
        """The range of the derivative by each input, of shape (inputs, boxes). It means nothing where `doubtful`."""
        steps, shape = self.program.steps, (self.program.inputs, *self._shape)
        rows = Interval(np.zeros(shape), np.zeros(shape))
        adjoints = {len(steps) - 1: as_interval(1.0)}
        with np.errstate(all="ignore"):
            for at in reversed(range(len(steps))):
                if (adjoint := adjoints.pop(at, None)) is None:
                    continue
                if steps[at].op == "input":
                    rows.lo[int(steps[at].value)], rows.hi[int(steps[at].value)] = adjoint.lo, adjoint.hi
                for arg, slope in zip(steps[at].args, self.slopes[at], strict=True):
                    if steps[arg].op != "constant":
                        share = adjoint * slope
                        adjoints[arg] = adjoints[arg] + share if arg in adjoints else share
        return rows

    @property
    def signs(self) -> Any:
        """1 where the program is proven never to fall with an input, -1 never to rise, and 0 otherwise."""
        signs = np.where(self.gradient.lo >= 0, 1, np.where(self.gradient.hi <= 0, -1, 0)).astype(np.int8)
        return signs * ~self.doubtful

    def rounding(self, *, least: bool) -> Floats:
        """The least, or the greatest, that `Program.rounding` gives anywhere in each box."""
        size = "mignitude" if least else "magnitude"
        errors: list[Any] = []
        with np.errstate(all="ignore"):
            for step, result, slopes in zip(self.program.steps, self.ranges, self.slopes, strict=True):
                error = step.error if step.op == "constant" else EPSILON * getattr(result, size)
                for arg, slope in zip(step.args, slopes, strict=True):
                    error = error + np.fmax(getattr(as_interval(slope), size) * errors[arg], 0.0)
                errors.append(np.where(error < np.inf, error, 0.0) if least else error)
        return self._full(errors[-1])


def _divides_by_zero(step: Step, args: list[Interval]) -> Flags:
    return args[1].holds_zero if step.op == "/" else args[0].holds_zero & (args[1].lo < 0)


def _flat(step: Step, args: list[Interval], inherited: list[Flags]) -> Flags:
    """Where a step may be held at one value on a whole part of the box, as max(x, 0) is."""
    flat = _NOWHERE
    if step.op in ("min", "max"):
        a, b = args if step.op == "max" else [-arg for arg in args]
        flat = ((a.lo == a.hi) & (a.lo > b.lo) & (a.lo < b.hi)) | ((b.lo == b.hi) & (b.lo > a.lo) & (b.lo < a.hi))
    elif step.op in ("<", "<="):
        first, second = branches(step.op == "<", *args[:2])
        flat = first & second & ((args[2].lo == args[2].hi) | (args[3].lo == args[3].hi))
    for part in inherited:
        flat = flat if part is _NOWHERE else flat | part
    return flat


def _domain(
    step: Step, args: list[Interval], inherited: list[tuple[Flags, Flags]], infinite: bool
) -> tuple[Flags, Flags]:
    operation = OPERATIONS[step.op]
    parts = [part for part in inherited if part[0] is not _NOWHERE]
    if parts and step.op in ("<", "<="):
        first, second = branches(step.op == "<", *args[:2])
        x, y = inherited[2:]
        parts = [*inherited[:2], ((first & x[0]) | (second & y[0]), (~first | x[1]) & (~second | y[1]))]
    if operation.outside:
        parts.append(operation.outside(*args))
    if operation.indeterminate and infinite:
        parts.append((operation.indeterminate(*args), _NOWHERE))
    doubtful, void = _NOWHERE, _NOWHERE
    for some, every in parts:
        if some.any():
            doubtful, void = doubtful | some, void | every
    return doubtful, void
