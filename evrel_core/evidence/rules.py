"""The rules that combine experts, written once for intervals and for sets of scenarios.

Elements are coded as integers by an `Algebra`. Experts are folded in one at a time and equal elements are merged
after each, so the cost follows the number of distinct elements and not the number of picks.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from evrel_core.base import Flags, Floats, InputError, Integers

MAX_PAIRS_AT_ONCE = 4_000_000
MAX_PAIRS = 30_000_000
MAX_PICKS = 1_000_000
EMPTY = 0
DEFAULT_RULE = "average"


class Algebra(Protocol):
    """Common parts and hulls of coded elements. The code `EMPTY` is the empty set."""

    frame: int

    def meet(self, a: Integers, b: Integers) -> Integers: ...

    def join(self, a: Integers, b: Integers) -> Integers: ...

    def counts(self, a: Integers) -> Flags:
        """Whether a common part of a whole pick counts as agreement."""
        ...


class Body(NamedTuple):
    """Coded elements and their masses."""

    code: Integers
    mass: Floats


def merged(code: Integers, mass: Floats) -> Body:
    """Equal elements merged, and those without mass dropped."""
    if len(code) and code.max() < 8 * len(code):
        total = np.bincount(code, mass)
        return Body(np.flatnonzero(total), total[total != 0])
    distinct, inverse = np.unique(code, return_inverse=True)
    total = np.bincount(inverse, mass)
    return Body(distinct[total != 0], total[total != 0])


def _joined(*bodies: Body) -> Body:
    return merged(np.concatenate([body.code for body in bodies]), np.concatenate([body.mass for body in bodies]))


class _Work:
    """Counts the pairs that a fold forms, and refuses before they get out of hand."""

    def __init__(self, dearness: int = 1) -> None:
        self.pairs = 0
        self.dearness = dearness

    def add(self, pairs: int) -> None:
        self.pairs += pairs * self.dearness
        if pairs * self.dearness > MAX_PAIRS_AT_ONCE or self.pairs > MAX_PAIRS:
            raise InputError(
                f"this rule would compare more than {MAX_PAIRS_AT_ONCE // self.dearness:,} pairs of intervals at once "
                f'or {MAX_PAIRS // self.dearness:,} in all. Use the rule "average", or fewer experts or intervals.'
            )


def common_parts(bodies: Sequence[Body], algebra: Algebra, *, rescale: bool) -> tuple[Body, float]:
    """The common parts of all picks, and the mass of the picks without one."""
    state, conflict, work = bodies[0], 0.0, _Work()
    for body in bodies[1:]:
        work.add(len(state.code) * len(body.code))
        state = merged(algebra.meet(state.code[:, None], body.code).ravel(), np.outer(state.mass, body.mass).ravel())
        alive = state.code != EMPTY
        conflict += float(state.mass[~alive].sum())
        # With many experts the agreeing mass would underflow before Dempster's rule could divide by it.
        state = Body(state.code[alive], state.mass[alive] / (state.mass[alive].sum() if rescale else 1.0))
    counts = algebra.counts(state.code)
    return Body(state.code[counts], state.mass[counts]), conflict + float(state.mass[~counts].sum())


def average(bodies: Sequence[Body], weights: Floats, algebra: Algebra) -> Body:
    return _joined(*(Body(body.code, body.mass * weight) for body, weight in zip(bodies, weights, strict=True)))


def dempster(bodies: Sequence[Body], weights: Floats, algebra: Algebra) -> Body:
    agreed, _ = common_parts(bodies, algebra, rescale=True)
    if not len(agreed.code):
        raise InputError(
            "the experts are in total conflict: they have nothing in common, so Dempster's rule has no answer. "
            'Use the rule "average", "yager", "dubois-prade", "pcr6" or "murphy", or discount an expert.'
        )
    return Body(agreed.code, agreed.mass / agreed.mass.sum())


def yager(bodies: Sequence[Body], weights: Floats, algebra: Algebra) -> Body:
    agreed, conflict = common_parts(bodies, algebra, rescale=False)
    return _joined(agreed, Body(np.array([algebra.frame]), np.array([conflict])))


def dubois_prade(bodies: Sequence[Body], weights: Floats, algebra: Algebra) -> Body:
    common, hull, mass, work = bodies[0].code, bodies[0].code, bodies[0].mass, _Work(dearness=4)
    for body in bodies[1:]:
        work.add(len(mass) * len(body.code))
        commons, which_common = np.unique(algebra.meet(common[:, None], body.code).ravel(), return_inverse=True)
        hulls, which_hull = np.unique(algebra.join(hull[:, None], body.code).ravel(), return_inverse=True)
        pair, mass = merged(which_common * len(hulls) + which_hull, np.outer(mass, body.mass).ravel())
        common, hull = commons[pair // len(hulls)], hulls[pair % len(hulls)]
    return merged(np.where(algebra.counts(common), common, hull), mass)


def pcr6(bodies: Sequence[Body], weights: Floats, algebra: Algebra) -> Body:
    if math.prod(len(body.code) for body in bodies) > MAX_PICKS:
        raise InputError(
            f"PCR6 must list every pick of one interval from each expert, and there are more than {MAX_PICKS:,}. "
            'Use the rule "average" or "dempster", or fewer experts or intervals.'
        )
    # Experts with one element come first, while the list of picks is still short.
    bodies = sorted(bodies, key=lambda body: len(body.code))
    common, product, total = bodies[0].code, bodies[0].mass, bodies[0].mass
    for body in bodies[1:]:
        common = algebra.meet(common[:, None], body.code).ravel()
        product, total = np.outer(product, body.mass).ravel(), np.add.outer(total, body.mass).ravel()
    counts = algebra.counts(common)
    parts, returned = [Body(common[counts], product[counts])], np.where(counts, 0.0, product / total)
    for body in reversed(bodies):
        table = returned.reshape(-1, len(body.code))
        parts.append(Body(body.code, body.mass * table.sum(axis=0)))
        returned = table.sum(axis=1)
    return _joined(*parts)


def murphy(bodies: Sequence[Body], weights: Floats, algebra: Algebra) -> Body:
    return dempster([average(bodies, weights, algebra)] * len(bodies), weights, algebra)


class Rule(NamedTuple):
    """A way of combining experts. Under `splits`, elements are first cut into the pieces that all experts share."""

    title: str
    summary: str
    fold: Callable[[Sequence[Body], Floats, Algebra], Body]
    weighted: bool = False
    splits: bool = False


RULES: dict[str, Rule] = {
    "average": Rule(
        "Average",
        "Keeps every interval, with the experts' masses averaged. The experts need not be independent, or agree.",
        average,
        weighted=True,
    ),
    "dempster": Rule(
        "Dempster",
        "Keeps what the experts have in common and discards the conflict. Assumes independent, reliable experts.",
        dempster,
    ),
    "yager": Rule("Yager", 'Keeps the common parts and turns the conflict into "don\'t know".', yager),
    "dubois-prade": Rule(
        "Dubois–Prade",
        "Keeps the common parts; where experts conflict, takes the range that covers them.",
        dubois_prade,
    ),
    "pcr6": Rule("PCR6", "Keeps the common parts and hands the conflict back to the intervals that caused it.", pcr6),
    "murphy": Rule(
        "Murphy",
        "Averages, then reinforces the average by Dempster's rule once for each further expert.",
        murphy,
        weighted=True,
    ),
    "split-average": Rule(
        "Split average",
        "Cuts the intervals at every expert's ends, shares the mass by an assumed shape, and averages (Tao 2017).",
        average,
        weighted=True,
        splits=True,
    ),
}
