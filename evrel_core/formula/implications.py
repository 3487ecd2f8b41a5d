"""What follows from the shape of a program alone, with no ranges: where it is least, and what a condition implies."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats
from evrel_core.formula.conditions import TIE_SHIFT
from evrel_core.formula.operations import TIED_DIFFERENCE
from evrel_core.formula.program import Builder, Program, Rewriter, Step
from evrel_core.interval import tolerances

# How a step depends on one input while the others are held. Each kind is a special case of the next.
_FIXED, _LINEAR, _MONOTONE, _LEAST_AT_AN_END, _ANY = range(5)
_DIFFERENCES = ("-", TIED_DIFFERENCE)
_RISING_FUNCTIONS = ("exp", "sqrt", "log", "log10", "tanh", "atan", "sinh", "erf", "Phi", "floor")


def is_least_at_an_end(program: Program, position: int) -> bool:
    """Whether, over any range of a positive input, the program is least at one of its ends, whatever the others are.

    So R - c*t is, though the sign of c is not known. If it has no value inside the range, it has none at an end.
    """
    kinds: list[int] = []
    for step in program.steps:
        args = [kinds[arg] for arg in step.args]
        worst, varying = max(args, default=_FIXED), sum(kind != _FIXED for kind in args)
        if not varying:
            kind = _LINEAR if step.op == "input" and step.value == position else _FIXED
        elif step.op in ("+", *_DIFFERENCES, "neg") and worst == _LINEAR:
            kind = _LINEAR
        elif step.op == "min":
            kind = max(worst, _MONOTONE if varying == 1 else _LEAST_AT_AN_END)
        elif varying > 1:
            kind = _ANY
        elif step.op == "+" or (step.op in _DIFFERENCES and args[0]):
            kind = worst
        elif step.op in ("*", "neg", *_DIFFERENCES) or (step.op == "/" and args[0]):
            kind = worst if worst <= _MONOTONE else _ANY
        elif step.op in (*_RISING_FUNCTIONS, "max"):
            kind = max(worst, _MONOTONE)
        elif step.op in ("^", "square") and args[0] and program.steps[step.args[0]].op == "input":
            kind = _MONOTONE
        else:
            kind = _ANY
        kinds.append(kind)
    return kinds[-1] <= _LEAST_AT_AN_END


class _Limit(NamedTuple):
    """That the step `at` is below the constant step `limit`, or above it; or equal to it, unless `is_strict`."""

    at: int
    limit: int
    is_upper: bool
    is_strict: bool


def with_implied_limits(program: Program, condition: Program) -> Program:
    """A program with the same values wherever `condition` is negative, in which each part keeps to what that implies.

    Under R ≥ 150, R - 150 becomes max(R, 150) - 150, whose range shows that it cannot fail. Bisection would never show
    that, since both change their signs at the same place.
    """
    known, tightest = _tightest_limits(condition)
    rewriter = Rewriter(program)
    place_in_known = {step: at for at, step in enumerate(known.steps)}
    places_in_known: list[int] = []  # It is -1 for a step that the condition does not have.

    def keep_within_limits(at: int) -> int:
        step, place = program.steps[at], rewriter.copy(at)
        args = tuple(places_in_known[arg] for arg in step.args)
        places_in_known.append(place_in_known.get(step._replace(args=args), -1))
        for is_upper in (True, False):
            if limit := tightest.get((places_in_known[at], is_upper)):
                place = rewriter.apply("min" if is_upper else "max", place, rewriter.put(limit))
        return place

    return rewriter.rewrite(keep_within_limits)


def implied_box(condition: Program, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
    """The part of each box that keeps to the limits which a condition sets to single inputs, in the nearest floats."""
    known, tightest = _tightest_limits(condition)
    inner_lo, inner_hi = lo.copy(), hi.copy()
    for (at, is_upper), limit in tightest.items():
        if known.steps[at].op == "input":
            row = int(known.steps[at].value)
            (inner_hi if is_upper else inner_lo)[row] = np.clip(limit.value, lo[row], hi[row])
    return np.minimum(inner_lo, inner_hi), inner_hi


@functools.lru_cache(maxsize=16)
def _tightest_limits(condition: Program) -> tuple[Program, dict[tuple[int, bool], Step]]:
    """Some steps; and by the place of one, and by whether it is the upper limit, the constant that limits it."""
    known = Builder()
    tightest: dict[tuple[int, bool], Step] = {}
    for at, limit, is_upper, is_strict in _implied_limits(known, known.include(condition)):
        if is_strict:
            margin = max(abs(known.steps[limit].value) * tolerances.STRICT_LIMIT_SHARE, tolerances.STRICT_LIMIT_AT_ZERO)
            limit = known.apply("-" if is_upper else "+", limit, known.number(margin))
        new, old = known.steps[limit], tightest.get((at, is_upper))
        if math.isfinite(new.value) and (old is None or (new.exact < old.exact) == is_upper):
            tightest[at, is_upper] = new
    return Program(tuple(known.steps), condition.inputs), tightest


def _implied_limits(build: Builder, root: int) -> Iterator[_Limit]:
    """The limits of the innermost steps that follow from the step `root` being negative."""
    waiting = [_Limit(root, build.number(0.0), is_upper=True, is_strict=True)]
    seen = set()
    while waiting:
        known = waiting.pop()
        step = build.steps[known.at]
        if known in seen or step.op == "constant" or not math.isfinite(build.steps[known.limit].value):
            continue
        seen.add(known)
        if inner := _limits_of_arguments(build, known):
            waiting += inner
            continue
        yield known
        if step.op in _DIFFERENCES:
            reverse = build.put(step._replace(args=step.args[::-1]))
            yield _Limit(reverse, build.apply("neg", known.limit), not known.is_upper, known.is_strict)


def _limits_of_arguments(build: Builder, known: _Limit) -> list[_Limit]:
    step = build.steps[known.at]

    def limit_of(arg: int, limit: int, *, turns: bool = False) -> _Limit:
        return _Limit(arg, limit, known.is_upper != turns, known.is_strict)

    if step.op == ("max" if known.is_upper else "min"):
        return [limit_of(arg, known.limit) for arg in step.args]
    if step.op == "neg" or (step.op == "abs" and known.is_upper):
        turned = limit_of(step.args[0], build.apply("neg", known.limit), turns=True)
        return [turned] if step.op == "neg" else [turned, limit_of(step.args[0], known.limit)]
    constants = [arg for arg in step.args if build.steps[arg].op == "constant"]
    if step.op not in ("+", *_DIFFERENCES, "*", "/") or len(constants) != 1:
        return []
    (constant,), (other,) = constants, set(step.args) - set(constants)
    value, comes_first = build.steps[constant].value, constant == step.args[0]
    if step.op == "+":
        return [limit_of(other, build.apply("-", known.limit, constant))]
    if step.op in _DIFFERENCES and comes_first:
        return [limit_of(other, build.apply("-", constant, known.limit), turns=True)]
    if step.op in _DIFFERENCES and value == TIE_SHIFT:
        return [limit_of(other, known.limit)._replace(is_strict=False)]
    if step.op in _DIFFERENCES:
        return [limit_of(other, build.apply("+", known.limit, constant))]
    if not 0 < abs(value) < math.inf or (step.op == "/" and comes_first):
        return []
    return [limit_of(other, build.apply("/" if step.op == "*" else "*", known.limit, constant), turns=value < 0)]
