"""The rules that combine several experts' bodies of evidence into one, and the experts' conflict.

A *pick* is one focal element from each expert, and has the product of their masses. The conjunctive rules give that
mass to the intersection of the pick. They differ in what they do with the *conflict* K, the mass of the picks whose
intersection is empty:

    dempster        Dempster (1967), Shafer (1976)      drops it, and divides the rest by 1 - K
    yager           Yager (1987)                        gives it to the whole frame
    dubois-prade    Dubois and Prade (1988)             gives it to the union of the pick; of intervals, to their hull
    pcr6            Martin and Osswald (2006)           returns it to the pick's members, in proportion to their masses

The other rules start from the weighted mean of the experts' masses:

    average         mixing (Sentz and Ferson 2002)      is that mean
    murphy          Murphy (2000)                       combines n copies of it by Dempster's rule, for n experts
    split-average   Tao et al. (2017)                   first cuts the intervals at every expert's ends

Invariant: no rule depends on the order of the experts, apart from rounding. Each treats whole picks, and is never
applied to two experts at a time, which would be wrong for all conjunctive rules but Dempster's.

The rules are written once, for intervals and for sets of scenarios: a `SetAlgebra` codes focal elements as integers.
Experts are taken in one at a time and equal elements are merged after each, so the cost follows the number of distinct
elements and not the number of picks. Only PCR6 has to list the picks.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from evrel_core.base import Flags, Floats, InputError, Integers, sum_over_ranges
from evrel_core.evidence.experts import ShapedIntervals
from evrel_core.evidence.focal_elements import FocalElements

DEFAULT_RULE = "average"
EMPTY_SET = 0

# Limits on memory and time. A rule that would pass them is refused.
MAX_PAIRS_AT_ONCE = 4_000_000
MAX_PAIRS = 30_000_000
MAX_PICKS = 1_000_000

_NEGLIGIBLE_CONFLICT = 1e-13  # K is computed as 1 minus a sum, so less than this is rounding error.


class SetAlgebra(Protocol):
    """Operations on focal elements that are coded as integers. They broadcast, and `EMPTY_SET` codes the empty set."""

    frame: int

    def intersection(self, a: Integers, b: Integers) -> Integers: ...

    def hull(self, a: Integers, b: Integers) -> Integers:
        """The smallest element that holds both."""
        ...

    def is_agreement(self, intersection: Integers) -> Flags:
        """Whether the intersection of a whole pick counts as agreement, and not as conflict."""
        ...


class CodedBody(NamedTuple):
    """A body of evidence as coded focal elements and their masses, each with the shape (elements,)."""

    code: Integers
    mass: Floats


def merge_equal(code: Integers, mass: Floats) -> CodedBody:
    """The body in which equal elements are merged, and those without mass are dropped."""
    # Counting is quicker than sorting if the codes are small.
    if len(code) and code.max() < 8 * len(code):
        total = np.bincount(code, mass)
        return CodedBody(np.flatnonzero(total), total[total != 0])
    distinct, inverse = np.unique(code, return_inverse=True)
    total = np.bincount(inverse, mass)
    return CodedBody(distinct[total != 0], total[total != 0])


def _add_bodies(bodies: Sequence[CodedBody]) -> CodedBody:
    return merge_equal(np.concatenate([body.code for body in bodies]), np.concatenate([body.mass for body in bodies]))


class _PairBudget:
    """Counts the pairs of elements that a rule forms, and refuses before there are too many."""

    def __init__(self, cost_per_pair: int = 1) -> None:
        self._cost_per_pair = cost_per_pair
        self._spent = 0

    def spend(self, pairs: int) -> None:
        cost = pairs * self._cost_per_pair
        self._spent += cost
        if cost > MAX_PAIRS_AT_ONCE or self._spent > MAX_PAIRS:
            raise InputError(
                f"this rule would compare more than {MAX_PAIRS_AT_ONCE // self._cost_per_pair:,} pairs of intervals at "
                f'once or {MAX_PAIRS // self._cost_per_pair:,} in all. Use the rule "average", or fewer experts or '
                "intervals."
            )


# The rules. Each takes the experts' bodies, their weights with the shape (experts,), and the algebra of the codes.


def conjunctive_sum(bodies: Sequence[CodedBody], algebra: SetAlgebra, *, rescale: bool) -> tuple[CodedBody, float]:
    """The intersections of the picks that agree, and the conflict K.

    With many experts the agreeing mass can underflow. `rescale` prevents that, but leaves only the ratios of the masses
    right, and not K.
    """
    combined = bodies[0]
    conflict = 0.0
    budget = _PairBudget()
    for body in bodies[1:]:
        budget.spend(len(combined.code) * len(body.code))
        intersections = algebra.intersection(combined.code[:, None], body.code)
        code, mass = merge_equal(intersections.ravel(), np.outer(combined.mass, body.mass).ravel())
        is_empty = code == EMPTY_SET
        conflict += float(mass[is_empty].sum())
        remaining = mass[~is_empty]
        combined = CodedBody(code[~is_empty], remaining / remaining.sum() if rescale else remaining)
    agrees = algebra.is_agreement(combined.code)
    return CodedBody(combined.code[agrees], combined.mass[agrees]), conflict + float(combined.mass[~agrees].sum())


def _average(bodies: Sequence[CodedBody], weights: Floats, algebra: SetAlgebra) -> CodedBody:
    return _add_bodies([CodedBody(body.code, body.mass * weight) for body, weight in zip(bodies, weights, strict=True)])


def _dempster(bodies: Sequence[CodedBody], weights: Floats, algebra: SetAlgebra) -> CodedBody:
    agreed, _ = conjunctive_sum(bodies, algebra, rescale=True)
    if not len(agreed.code):
        raise InputError(
            "the experts are in total conflict: they have nothing in common, so Dempster's rule has no answer. "
            'Use the rule "average", "yager", "dubois-prade", "pcr6" or "murphy", or discount an expert.'
        )
    return CodedBody(agreed.code, agreed.mass / agreed.mass.sum())


def _yager(bodies: Sequence[CodedBody], weights: Floats, algebra: SetAlgebra) -> CodedBody:
    agreed, conflict = conjunctive_sum(bodies, algebra, rescale=False)
    return _add_bodies([agreed, CodedBody(np.array([algebra.frame]), np.array([conflict]))])


def _dubois_prade(bodies: Sequence[CodedBody], weights: Floats, algebra: SetAlgebra) -> CodedBody:
    # Whether a pick conflicts is known only at the end, so each carries both its intersection and its hull.
    intersection = hull = bodies[0].code
    mass = bodies[0].mass
    budget = _PairBudget(cost_per_pair=4)
    for body in bodies[1:]:
        budget.spend(len(mass) * len(body.code))
        all_intersections = algebra.intersection(intersection[:, None], body.code).ravel()
        all_hulls = algebra.hull(hull[:, None], body.code).ravel()
        intersections, intersection_index = np.unique(all_intersections, return_inverse=True)
        hulls, hull_index = np.unique(all_hulls, return_inverse=True)
        # Picks that are alike in both are merged, under one code for the two indices.
        both, mass = merge_equal(intersection_index * len(hulls) + hull_index, np.outer(mass, body.mass).ravel())
        intersection = intersections[both // len(hulls)]
        hull = hulls[both % len(hulls)]
    return merge_equal(np.where(algebra.is_agreement(intersection), intersection, hull), mass)


def _pcr6(bodies: Sequence[CodedBody], weights: Floats, algebra: SetAlgebra) -> CodedBody:
    if math.prod(len(body.code) for body in bodies) > MAX_PICKS:
        raise InputError(
            f"PCR6 must list every choice of one interval from each expert, and there are more than {MAX_PICKS:,}. "
            'Use the rule "average" or "dempster", or fewer experts or intervals.'
        )
    # Experts with few elements come first, while the list of picks is still short.
    bodies = sorted(bodies, key=lambda body: len(body.code))

    # These have the shape (picks,), with the last expert's element changing fastest.
    intersection = bodies[0].code
    mass_product = mass_sum = bodies[0].mass
    for body in bodies[1:]:
        intersection = algebra.intersection(intersection[:, None], body.code).ravel()
        mass_product = np.outer(mass_product, body.mass).ravel()
        mass_sum = np.add.outer(mass_sum, body.mass).ravel()
    agrees = algebra.is_agreement(intersection)
    parts = [CodedBody(intersection[agrees], mass_product[agrees])]

    # A member of mass m gets m·product/sum back from each conflicting pick that holds it.
    returned_per_mass = np.where(agrees, 0.0, mass_product / mass_sum)
    for body in reversed(bodies):
        by_element = returned_per_mass.reshape(-1, len(body.code))
        parts.append(CodedBody(body.code, body.mass * by_element.sum(axis=0)))
        returned_per_mass = by_element.sum(axis=1)
    return _add_bodies(parts)


def _murphy(bodies: Sequence[CodedBody], weights: Floats, algebra: SetAlgebra) -> CodedBody:
    return _dempster([_average(bodies, weights, algebra)] * len(bodies), weights, algebra)


class CombinationRule(NamedTuple):
    """A way of combining experts.

    Attributes:
        weighted: Whether it uses the experts' weights.
        splits: Whether the focal elements are first cut into the pieces that all experts share.
    """

    title: str
    summary: str
    combine: Callable[[Sequence[CodedBody], Floats, SetAlgebra], CodedBody]
    weighted: bool = False
    splits: bool = False


RULES: dict[str, CombinationRule] = {
    "average": CombinationRule(
        "Average",
        "Keeps every interval and averages the experts' masses. The experts may disagree, and need not be independent.",
        _average,
        weighted=True,
    ),
    "dempster": CombinationRule(
        "Dempster",
        "Keeps what the experts have in common and discards the conflict. Assumes independent, reliable experts.",
        _dempster,
    ),
    "yager": CombinationRule("Yager", 'Keeps the common parts and turns the conflict into "don\'t know".', _yager),
    "dubois-prade": CombinationRule(
        "Dubois–Prade",
        "Keeps the common parts. Where intervals conflict, their mass goes to the range that covers them all.",
        _dubois_prade,
    ),
    "pcr6": CombinationRule(
        "PCR6",
        "Keeps the common parts and returns the conflicting mass to the intervals that caused the conflict.",
        _pcr6,
    ),
    "murphy": CombinationRule(
        "Murphy",
        "Takes the average, then combines copies of it by Dempster's rule, one copy for each expert.",
        _murphy,
        weighted=True,
    ),
    "split-average": CombinationRule(
        "Split average",
        "Cuts the intervals at every expert's ends, shares the mass by an assumed shape, and averages (Tao 2017).",
        _average,
        weighted=True,
        splits=True,
    ),
}


# The rules on intervals


class _IntervalAlgebra:
    """Codes an interval by the ranks of its ends among all the experts' ends.

    From the highest bits to the lowest, a code holds the rank of the lower end, the rank of the upper end plus one, and
    the *point bit*. The plus one leaves the code 0 for the empty set.

    Intervals that only touch, such as [2, 7] and [7, 9], are in conflict. So an intersection that is a single point
    counts as agreement only if some member of the pick is that point, which the point bit records. Until the last
    expert has been seen, a point without the bit must be kept, since a later expert may name it.
    """

    _POINT_BIT = 1

    def __init__(self, bodies: Sequence[FocalElements], frame: tuple[float, float]) -> None:
        frame_lower, frame_upper = frame
        self._lower_ends = np.unique(np.concatenate([[frame_lower], *(body.lower for body in bodies)]))
        self._upper_ends = np.unique(np.concatenate([[frame_upper], *(body.upper for body in bodies)]))
        self._lower_shift = len(self._upper_ends).bit_length() + 1
        self.frame = int(self.encode(np.array([frame_lower]), np.array([frame_upper])).item())

    def encode(self, lower: Floats, upper: Floats) -> Integers:
        lower_rank = np.searchsorted(self._lower_ends, lower)
        upper_rank = np.searchsorted(self._upper_ends, upper)
        return self._pack(lower_rank, upper_rank, point_bit=lower == upper)

    def decode(self, code: Integers) -> tuple[Floats, Floats]:
        lower_rank, upper_rank = self._ranks(code)
        return self._lower_ends[lower_rank], self._upper_ends[upper_rank]

    def intersection(self, a: Integers, b: Integers) -> Integers:
        a_lower, a_upper = self._ranks(a)
        b_lower, b_upper = self._ranks(b)
        lower_rank = np.maximum(a_lower, b_lower)
        upper_rank = np.minimum(a_upper, b_upper)
        # The empty set has the upper rank -1, so its intersection with anything is empty.
        is_nonempty = (upper_rank >= 0) & (self._lower_ends[lower_rank] <= self._upper_ends[upper_rank])
        return np.where(is_nonempty, self._pack(lower_rank, upper_rank, (a | b) & self._POINT_BIT), EMPTY_SET)

    def hull(self, a: Integers, b: Integers) -> Integers:
        a_lower, a_upper = self._ranks(a)
        b_lower, b_upper = self._ranks(b)
        return self._pack(np.minimum(a_lower, b_lower), np.maximum(a_upper, b_upper), point_bit=0)

    def is_agreement(self, intersection: Integers) -> Flags:
        lower, upper = self.decode(intersection)
        is_named_point = (intersection & self._POINT_BIT) != 0
        return (intersection != EMPTY_SET) & ((lower < upper) | is_named_point)

    def _pack(self, lower_rank: Integers, upper_rank: Integers, point_bit: Integers | Flags | int) -> Integers:
        return (lower_rank << self._lower_shift) | ((upper_rank + 1) << 1) | point_bit

    def _ranks(self, code: Integers) -> tuple[Integers, Integers]:
        low_bits = code & ((1 << self._lower_shift) - 1)
        return code >> self._lower_shift, (low_bits >> 1) - 1


def combine_intervals(
    statements: Sequence[Floats], weights: Floats, frame: tuple[float, float], rule: CombinationRule
) -> FocalElements:
    """Combine experts, each given as an array with the columns of `ShapedIntervals`."""
    if rule.splits:
        return _split_average(statements, weights)
    bodies = [ShapedIntervals.of(statement).focal_elements() for statement in statements]
    algebra = _IntervalAlgebra(bodies, frame)
    coded = [CodedBody(algebra.encode(body.lower, body.upper), body.mass) for body in bodies]
    combined = rule.combine(coded, weights, algebra)
    lower, upper = algebra.decode(combined.code)
    return FocalElements.merged(lower, upper, combined.mass)


def _split_average(statements: Sequence[Floats], weights: Floats) -> FocalElements:
    """Cut at every expert's ends, and share each interval's mass among its pieces by the area under its shape."""
    lower, upper, mass, top_start, top_end = ShapedIntervals.of(np.concatenate(statements))
    mass = mass * np.repeat(weights, [len(statement) for statement in statements])
    cuts = np.unique([lower, upper])
    first_piece = np.searchsorted(cuts, lower)
    piece_counts = np.searchsorted(cuts, upper) - first_piece
    if piece_counts.sum() > MAX_PAIRS_AT_ONCE:
        raise InputError(
            f"cutting these intervals gives more than {MAX_PAIRS_AT_ONCE:,} pieces. "
            'Use the rule "average", or fewer intervals.'
        )

    # One entry for each piece of each interval. Piece i runs from cuts[i] to cuts[i + 1].
    interval = np.repeat(np.arange(len(mass)), piece_counts)
    first_entry = np.repeat(np.cumsum(piece_counts) - piece_counts, piece_counts)
    piece = first_piece[interval] + np.arange(len(interval)) - first_entry

    def area_below(x: Floats) -> Floats:
        position = (x - lower[interval]) / (upper - lower)[interval]
        return _area_share(position, top_start[interval], top_end[interval])

    share = area_below(cuts[piece + 1]) - area_below(cuts[piece])
    piece_mass = np.bincount(piece, mass[interval] * share, minlength=len(cuts) - 1)
    is_point = piece_counts == 0  # A point has no area to share, and stays as it is.
    return FocalElements.merged(
        np.r_[cuts[:-1], lower[is_point]], np.r_[cuts[1:], upper[is_point]], np.r_[piece_mass, mass[is_point]]
    )


def _area_share(position: Floats, top_start: Floats, top_end: Floats) -> Floats:
    """The share of a trapezoid's area that lies left of `position`, which runs from 0 to 1."""
    into_rise = np.minimum(position, top_start)
    into_fall = np.maximum(position - top_end, 0.0)
    under_rise = into_rise**2 / (2 * np.where(top_start > 0, top_start, 1.0))
    under_top = np.clip(position, top_start, top_end) - top_start
    under_fall = into_fall - into_fall**2 / (2 * np.where(top_end < 1, 1 - top_end, 1.0))
    whole_area = (1 + top_end - top_start) / 2
    return (under_rise + under_top + under_fall) / whole_area


def interval_conflict(bodies: Sequence[FocalElements]) -> float:
    """The conflict K, by a sweep over the lower ends, without listing the picks.

    The intersection of a pick starts at some member's lower end a. The picks that agree from a on are of two kinds:

    - every member holds a and goes on beyond it, but not every member starts before a;
    - every member holds a, but not every member has a width, so that one is the point a.

    The mass of the picks in which *every* member has some property is a product over the experts. So each kind is a
    difference of two products.
    """
    if len(bodies) == 1:
        return 0.0
    starts = np.unique(np.concatenate([body.lower for body in bodies]))
    count = len(starts)
    all_go_beyond, all_pass_through, all_hold, all_hold_with_width = np.ones((4, count))
    for body in bodies:
        mass_with_width = np.where(body.lower < body.upper, body.mass, 0.0)
        at_lower = np.searchsorted(starts, body.lower)
        at_upper = np.searchsorted(starts, body.upper)
        past_upper = np.searchsorted(starts, body.upper, side="right")
        all_go_beyond *= sum_over_ranges(at_lower, at_upper, mass_with_width, count)  # lower ≤ a < upper
        all_pass_through *= sum_over_ranges(at_lower + 1, at_upper, mass_with_width, count)  # lower < a < upper
        all_hold *= sum_over_ranges(at_lower, past_upper, body.mass, count)  # lower ≤ a ≤ upper
        all_hold_with_width *= sum_over_ranges(at_lower, past_upper, mass_with_width, count)
        if not all_hold.any():
            return 1.0
    agreement = float(((all_go_beyond - all_pass_through) + (all_hold - all_hold_with_width)).sum())
    return 0.0 if agreement > 1 - _NEGLIGIBLE_CONFLICT else min(1 - agreement, 1.0)
