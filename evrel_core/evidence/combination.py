"""Combining experts' intervals, and measuring their conflict."""

from collections.abc import Sequence

import numpy as np

from evrel_core.base import Flags, Floats, InputError, Integers
from evrel_core.evidence.focal import Focal
from evrel_core.evidence.rules import EMPTY, MAX_PAIRS_AT_ONCE, Body, Rule
from evrel_core.evidence.shapes import area_share


class _Intervals:
    """Codes an interval by the ranks of its ends, with a last bit for "one of the pick's members is a point".

    Intervals that only touch leave a point without that bit. It is carried on, since a later expert may name it.
    """

    def __init__(self, bodies: Sequence[Focal], frame: tuple[float, float]) -> None:
        self.lowers = np.unique(np.concatenate([[frame[0]], *(body.lower for body in bodies)]))
        self.uppers = np.unique(np.concatenate([[frame[1]], *(body.upper for body in bodies)]))
        self.shift = len(self.uppers).bit_length() + 1
        self.frame = int(self.encode(np.array(frame[:1]), np.array(frame[1:]))[0])

    def encode(self, lower: Floats, upper: Floats) -> Integers:
        return self._pack(np.searchsorted(self.lowers, lower), np.searchsorted(self.uppers, upper), lower == upper)

    def decode(self, code: Integers) -> tuple[Floats, Floats]:
        lower, upper = self._ranks(code)
        return self.lowers[lower], self.uppers[upper]

    def _pack(self, lower: Integers, upper: Integers, point: Integers | Flags | int) -> Integers:
        # The upper rank is stored plus one, which leaves 0 for the empty set and makes it absorb in `meet`.
        return (lower << self.shift) | ((upper + 1) << 1) | point

    def _ranks(self, code: Integers) -> tuple[Integers, Integers]:
        return code >> self.shift, ((code & ((1 << self.shift) - 1)) >> 1) - 1

    def meet(self, a: Integers, b: Integers) -> Integers:
        (a_lower, a_upper), (b_lower, b_upper) = self._ranks(a), self._ranks(b)
        lower, upper = np.maximum(a_lower, b_lower), np.minimum(a_upper, b_upper)
        alive = (upper >= 0) & (self.lowers[lower] <= self.uppers[upper])
        return np.where(alive, self._pack(lower, upper, (a | b) & 1), EMPTY)

    def join(self, a: Integers, b: Integers) -> Integers:
        (a_lower, a_upper), (b_lower, b_upper) = self._ranks(a), self._ranks(b)
        return self._pack(np.minimum(a_lower, b_lower), np.maximum(a_upper, b_upper), 0)

    def counts(self, a: Integers) -> Flags:
        lower, upper = self.decode(a)
        return (a != EMPTY) & ((lower < upper) | (a & 1 == 1))


def combine_intervals(experts: Sequence[Floats], weights: Floats, frame: tuple[float, float], rule: Rule) -> Focal:
    """Combine experts, each given as the rows of `Evidence.discounted`."""
    if rule.splits:
        return _split_average(experts, weights)
    bodies = [Focal.merged(*rows.T[:3]) for rows in experts]
    algebra = _Intervals(bodies, frame)
    code, mass = rule.fold(
        [Body(algebra.encode(body.lower, body.upper), body.mass) for body in bodies], weights, algebra
    )
    return Focal.merged(*algebra.decode(code), mass)


def _split_average(experts: Sequence[Floats], weights: Floats) -> Focal:
    lower, upper, mass, top_start, top_end = np.concatenate(experts).T
    mass = mass * np.repeat(weights, [len(rows) for rows in experts])
    cuts = np.unique([lower, upper])
    first = np.searchsorted(cuts, lower)
    counts = np.searchsorted(cuts, upper) - first
    if counts.sum() > MAX_PAIRS_AT_ONCE:
        raise InputError(
            f"cutting these intervals gives more than {MAX_PAIRS_AT_ONCE:,} pieces. "
            'Use the rule "average", or fewer intervals.'
        )
    owner = np.repeat(np.arange(len(mass)), counts)
    piece = first[owner] + np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    before, after = (
        area_share((cuts[at] - lower[owner]) / (upper - lower)[owner], top_start[owner], top_end[owner])
        for at in (piece, piece + 1)
    )
    shared = np.bincount(piece, mass[owner] * (after - before), minlength=len(cuts) - 1)
    point = counts == 0
    return Focal.merged(np.r_[cuts[:-1], lower[point]], np.r_[cuts[1:], upper[point]], np.r_[shared, mass[point]])


def conflict(bodies: Sequence[Focal]) -> float:
    """The mass K of the picks that have no common part, without listing picks.

    A common part starts at some expert's lower end a. It has a width if every member covers a and goes on beyond it,
    and otherwise counts only if some member is the point a.
    """
    if len(bodies) == 1:
        return 0.0
    starts = np.unique(np.concatenate([body.lower for body in bodies]))
    products = np.ones((4, len(starts)))
    for body in bodies:
        wide = body.lower < body.upper
        first, at_end = np.searchsorted(starts, body.lower), np.searchsorted(starts, body.upper)
        past_end = np.searchsorted(starts, body.upper, side="right")
        ranges = [(first, at_end, wide), (first + 1, at_end, wide), (first, past_end, True), (first, past_end, wide)]
        products *= [_covered(start, stop, body.mass * np.asarray(used), len(starts)) for start, stop, used in ranges]
        if not products[2].any():
            return 1.0
    agreed = float(((products[0] - products[1]) + (products[2] - products[3])).sum())
    return 0.0 if agreed > 1 - 1e-13 else min(1 - agreed, 1.0)


def _covered(start: Integers, stop: Integers, mass: Floats, size: int) -> Floats:
    """For each position, the total mass of the ranges ``start <= position < stop``."""

    def running(weights: Floats) -> Floats:
        return np.cumsum(np.bincount(start, weights, size + 2) - np.bincount(stop, weights, size + 2))[:size]

    return np.where(running((mass > 0) * 1.0) > 0, running(mass), 0.0)
