"""Interval branch and bound inside single boxes, many at a time (Hansen and Walster 2004).

Every question about a box is put as the search for a **witness**: a point that shows that an event can happen in it.

- In the sense `FAILS`, a witness is a point with g < 0. Pl of failure is the mass of the boxes that have one.
- In the sense `HOLDS`, a witness is a point with g ≥ 0. Bel of failure is the mass of the boxes that have none.
- A point at which g is undefined is a witness in both senses, so that it widens both bounds.

The two senses are also factors: a witness is sought by minimising the **objective** ``sense * g``. A box is **clear**
if it is proven to have no witness.

The objective is bounded from below by the monotonicity test, by interval arithmetic and by the mean value form about
Baumann's centre. It is bounded from above by its values at a few points. An undecided piece of a box is bisected
across the side of greatest smear (Kearfott and Novoa 1990). The invariant is that the least value in a box is always
taken in a piece that is still waiting, or in one whose lower bound has been recorded.

The ends `lo` and `hi` of boxes, and points, have the shape (inputs, boxes).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Flags, Floats, Integers
from evrel_core.formula import (
    JUMPS,
    Enclosure,
    Program,
    enclose,
    find_input_jumps,
    find_open_ends,
    lower_bound_by_floor_cases,
    prove_turning_points,
    values_with_true_sign,
)
from evrel_core.interval import tolerances

FAILS = 1
HOLDS = -1

# A box is given up when it has more undecided pieces than this: by default, and at the most that the proof allows.
DEFAULT_PIECES = 256
MAX_PIECES = 2**17

_MAX_NUMBERS_AT_ONCE = 2**21  # In the lower or the upper ends of the pieces that are bisected together.
_MAX_DEPTH_AT_A_POLE = 12
_MAX_PROBED_CONDITIONS = 8
# Differences below this share of a number are too near to rounding for more bisection to help.
_RESOLUTION = 1e-12
# g may have a turning point in a box if its change is below this share of what interval arithmetic makes of it.
_CANCELLATION_AT_A_TURN = 1e-9


def is_witness(values: Floats, sense: int) -> Flags:
    """Which values of g make their points witnesses. NaN does in both senses."""
    return ~(values >= 0) if sense == FAILS else ~(values < 0)


def bisect_boxes(
    lo: Floats, hi: Floats, axis: int | Integers, cut: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """Cut each box in two across one `axis`, or across its own. All the lower halves come first.

    `cut` gives where each lower half ends and where each upper half starts. By default both are the middle.
    """
    boxes = np.arange(lo.shape[1])
    if cut is None:
        middle = (lo[axis, boxes] + hi[axis, boxes]) / 2
        cut = middle, middle
    lo, hi = np.tile(lo, 2), np.tile(hi, 2)
    hi[axis, boxes], lo[axis, boxes + len(boxes)] = cut
    return lo, hi


def outer_width(lo: Floats, hi: Floats) -> Floats:
    """An upper bound on the distance between the numbers that two floats stand for. It is 0 if they are the same."""
    return (hi - lo + tolerances.WIDTH_ALLOWANCE * np.maximum(-lo, hi)) * (lo < hi)


# Bounding


class BoxBounds(NamedTuple):
    """What one evaluation proves about each of some boxes.

    Attributes:
        lo, hi: The face of the box on which the objective is least; all of the box if no direction is proven.
        lower_bound: A lower bound of the objective.
        clear: The box has no witness.
        enclosure: That of g over the face.
        whole: That of g over all of the box.
        found: The box has a witness at a turning point.
    """

    lo: Floats
    hi: Floats
    lower_bound: Floats
    clear: Flags
    enclosure: Enclosure
    whole: Enclosure
    found: Flags


def bound_boxes(program: Program, lo: Floats, hi: Floats, sense: int, *, tight: bool = False) -> BoxBounds:
    """Bound the objective from below over each box.

    The more expensive bounds are tried only on boxes that are not yet clear, unless all are to be `tight`.
    """
    whole = enclose(program, lo, hi)
    lo, hi, enclosure = _monotonicity_test(whole, lo, hi, sense)
    lower_bound = _interval_bound(enclosure, sense)
    found = np.zeros(lo.shape[1], dtype=bool)
    wanted = tight | ~_is_clear(lower_bound, sense)
    chosen = np.flatnonzero((lo < hi).any(axis=0) & ~enclosure.maybe_undefined & wanted)
    if len(chosen):
        tiny = _is_tiny(lo, hi)[chosen]
        with np.errstate(all="ignore"):
            lower_bound[chosen] = np.fmax(lower_bound[chosen], _mean_value_bound(enclosure, lo, hi, chosen, sense))
            lower_bound[chosen] = np.fmax(
                lower_bound[chosen], lower_bound_by_floor_cases(enclosure, lo, hi, chosen, sense)
            )
            if tiny.any():
                may_turn = tiny & _terms_cancel(program, lo[:, chosen], hi[:, chosen])
                turning = chosen[may_turn & ~_is_clear(lower_bound[chosen], sense)]
                if len(turning):
                    turns = prove_turning_points(program, lo[:, turning], hi[:, turning], sense)
                    least = np.where(turns.is_proven, sense * turns.value, -np.inf)
                    clear = _is_clear(least, sense)
                    lower_bound[turning[clear]] = least[clear] * tolerances.TURNING_VALUE_FACTOR
                    found[turning] = turns.is_proven & turns.is_inside & ~clear
    return BoxBounds(lo, hi, lower_bound, _is_clear(lower_bound, sense), enclosure, whole, found)


def work_of_bounding(program: Program, count: int) -> float:
    """The counted work of one call of `bound_boxes` on so many boxes, in about seconds."""
    return 1.5e-7 * (len(program.steps) + program.inputs + 10) * (count + 500)


def _monotonicity_test(whole: Enclosure, lo: Floats, hi: Floats, sense: int) -> tuple[Floats, Floats, Enclosure]:
    """The face of each box on which the objective is least, by the signs of the slopes, and the enclosure there."""
    if not (lo < hi).any():
        return lo, hi, whole
    directions = whole.signs * sense
    if not ((directions != 0) & (lo < hi)).any():
        return lo, hi, whole
    face_lo, face_hi = np.where(directions < 0, hi, lo), np.where(directions > 0, lo, hi)
    enclosure = enclose(whole.program, face_lo, face_hi)
    on_pole = enclosure.nowhere_defined & ~whole.maybe_undefined
    if on_pole.any():
        # A face that lies on a pole has no value, unlike the box, so it cannot stand for it.
        face_lo, face_hi = np.where(on_pole, lo, face_lo), np.where(on_pole, hi, face_hi)
        enclosure = enclose(whole.program, face_lo, face_hi)
    return face_lo, face_hi, enclosure


def _interval_bound(enclosure: Enclosure, sense: int) -> Floats:
    """The lower bound of the objective that an enclosure of g gives; -inf where g may be undefined."""
    return np.where(enclosure.maybe_undefined, -np.inf, enclosure.lo if sense == FAILS else -enclosure.hi)


def _mean_value_bound(enclosure: Enclosure, lo: Floats, hi: Floats, chosen: Integers, sense: int) -> Floats:
    """For the `chosen` boxes, the objective at a centre less the most that it can drop from there."""
    lo, hi = lo[:, chosen], hi[:, chosen]
    gradient = enclosure.gradient if sense == FAILS else -enclosure.gradient
    steepest_fall = np.maximum(-gradient.lo[:, chosen], 0.0)
    steepest_rise = np.maximum(gradient.hi[:, chosen], 0.0)
    # Baumann's centre, from which the possible drop is the same to either side, gives the best bound.
    share = np.where(_is_tiny(lo, hi), 0.5, np.nan_to_num(1 / (1 + steepest_rise / steepest_fall), nan=0.5))
    centre = np.where(share < 1, lo + share * (hi - lo), hi).clip(lo, hi)
    drop_to_left = steepest_rise * outer_width(lo, centre)
    drop_to_right = steepest_fall * outer_width(centre, hi)
    drop = np.fmax(np.fmax(drop_to_left, drop_to_right), 0.0).sum(axis=0) * tolerances.MEAN_VALUE_FACTOR
    return _interval_bound(Enclosure(enclosure.program, centre, centre), sense) - drop


def _terms_cancel(program: Program, lo: Floats, hi: Floats) -> Flags:
    """The boxes in which the changes of g's terms cancel, as at the top of x*(1 - x), and which end at no jump."""
    plain = Enclosure(program, lo, hi)
    change = _smear(plain, lo, hi).sum(axis=0) / 2
    width = plain.hi - plain.lo
    return (change <= _CANCELLATION_AT_A_TURN * width) & np.isfinite(width) & ~_has_open_end(program, lo, hi)


def _is_clear(lower_bound: Floats, sense: int) -> Flags:
    return lower_bound >= 0 if sense == FAILS else lower_bound > 0


def _is_tiny(lo: Floats, hi: Floats) -> Flags:
    return np.asarray((hi - lo <= _RESOLUTION * np.abs(lo)).all(axis=0))


def _has_open_end(program: Program, lo: Floats, hi: Floats) -> Flags:
    """The boxes that end beside a jump, and so also stand for the numbers between that float and the jump."""
    return np.asarray(find_open_ends(program, lo, hi).any(axis=(0, 1)))


def _smear(enclosure: Enclosure, lo: Floats, hi: Floats) -> Floats:
    """The most that each input can change g in each box: its width times its steepest slope."""
    with np.errstate(all="ignore"):
        return np.fmax(enclosure.gradient.magnitude * outer_width(lo, hi), 0.0)


# Branching


@dataclass
class BoxSearchResult:
    """What a search has learnt about each box.

    Attributes:
        found: A witness was seen.
        settled: A witness was seen, or it is proven that there is none.
        undefined: A point without a value was seen.
        lower_bound: A proven lower bound of the objective; -inf where g may be undefined.
        best: The least value of the objective that was seen; -inf where g was seen to be undefined.
        point: Where `best` was seen, of shape (inputs, boxes).
        evaluations: The number of pieces that were evaluated.
        batches: The number of batches in which that was done.
        lacked_pieces: Whether a box was given up because it fell into too many pieces.
    """

    found: Flags
    settled: Flags
    undefined: Flags
    lower_bound: Floats
    best: Floats
    point: Floats
    evaluations: int = 0
    batches: int = 0
    lacked_pieces: bool = False

    @property
    def clear(self) -> Flags:
        """It is proven that there is no witness."""
        return self.settled & ~self.found


def search_boxes(
    program: Program,
    lo: Floats,
    hi: Floats,
    sense: int,
    clock: Clock,
    *,
    tolerance: float = np.inf,
    pieces: int = DEFAULT_PIECES,
) -> BoxSearchResult:
    """Find a witness in each box or prove that there is none. Also find its least objective to within `tolerance`.

    A box is given up when it falls into more than `pieces` undecided pieces, or when the clock runs out.
    """
    return _BoxSearch(program, lo, hi, sense, tolerance, pieces).run(clock)


class _BoxPieces(NamedTuple):
    """Pieces that have all been bisected `depth` times. Each has the number of its `box`, and its parent's bound."""

    lo: Floats
    hi: Floats
    box: Integers
    lower_bound: Floats
    depth: int

    @property
    def size(self) -> int:
        return len(self.box)

    def where(self, mask: Flags | slice) -> "_BoxPieces":
        return _BoxPieces(self.lo[:, mask], self.hi[:, mask], self.box[mask], self.lower_bound[mask], self.depth)


def _concatenated(parts: list[_BoxPieces]) -> _BoxPieces:
    return _BoxPieces(
        np.concatenate([part.lo for part in parts], axis=1),
        np.concatenate([part.hi for part in parts], axis=1),
        np.concatenate([part.box for part in parts]),
        np.concatenate([part.lower_bound for part in parts]),
        parts[0].depth,
    )


class _BoxSearch:
    """One run of `search_boxes`. All the pieces of a box are bisected together, one depth after another."""

    def __init__(self, program: Program, lo: Floats, hi: Floats, sense: int, tolerance: float, pieces: int) -> None:
        count = lo.shape[1]
        self._program = program
        self._sense = sense
        self._tolerance = tolerance
        self._max_pieces_at_once = max(_MAX_NUMBERS_AT_ONCE // program.inputs, 1024)
        self._max_pieces_in_a_box = min(pieces, self._max_pieces_at_once)
        self._max_depth = 100 + 60 * program.inputs  # Enough to halve every side down to the last bit of a float.
        self._box_widths = np.where(lo < hi, hi - lo, 1.0)
        self._jumps = find_input_jumps(program)
        self._result = BoxSearchResult(
            found=np.zeros(count, bool),
            settled=np.ones(count, bool),
            undefined=np.zeros(count, bool),
            lower_bound=np.full(count, np.inf),
            best=np.full(count, np.inf),
            point=(lo + hi) / 2,
        )
        self._work_list = [_BoxPieces(lo, hi, np.arange(count), np.full(count, -np.inf), depth=0)]

    def run(self, clock: Clock) -> BoxSearchResult:
        while self._work_list:
            pieces = self._work_list.pop()
            if not pieces.size:
                continue
            if clock.expired or pieces.depth > self._max_depth:
                self._give_up(pieces)
            elif pieces.size > self._max_pieces_at_once and pieces.box.min() < pieces.box.max():
                # To bound the memory, half of the boxes wait until the others are done.
                first_half = pieces.box <= (pieces.box.min() + pieces.box.max()) // 2
                self._work_list += [pieces.where(~first_half), pieces.where(first_half)]
            else:
                self._work_list.append(self._next_depth(pieces, clock))
        result = self._result
        result.settled |= result.found
        np.minimum(result.lower_bound, result.best, out=result.lower_bound)
        return result

    def _give_up(self, pieces: _BoxPieces) -> None:
        self._result.settled[pieces.box[pieces.lower_bound <= 0]] = False
        np.minimum.at(self._result.lower_bound, pieces.box, pieces.lower_bound)

    def _next_depth(self, pieces: _BoxPieces, clock: Clock) -> _BoxPieces:
        """Bound and branch in batches, and give up the boxes that then have too many pieces."""
        parts = []
        for start in range(0, pieces.size, self._program.batch):
            batch = pieces.where(slice(start, start + self._program.batch))
            if start and clock.expired:
                self._give_up(batch)
            else:
                parts.append(self._bound_and_branch(batch))
                clock.spend(work_of_bounding(self._program, batch.size))
        halves = _concatenated(parts)
        too_many = np.bincount(halves.box)[halves.box] > self._max_pieces_in_a_box
        self._result.lacked_pieces |= bool(too_many.any())
        self._give_up(halves.where(too_many))
        return halves.where(~too_many)

    def _bound_and_branch(self, pieces: _BoxPieces) -> _BoxPieces:
        """Evaluate the pieces, drop those that can tell no more, and return the halves of the rest."""
        result, box = self._result, pieces.box
        bounds = bound_boxes(self._program, pieces.lo, pieces.hi, self._sense, tight=self._tolerance < np.inf)
        result.evaluations += pieces.size
        result.batches += 1
        result.found[box[bounds.found]] = True

        wide = np.asarray((bounds.lo < bounds.hi).any(axis=0))
        probes = list(self._likely_points(bounds, wide))
        if pieces.depth == 0:
            probes += self._switching_corners(bounds, wide)
        for points in probes:
            self._probe(points, bounds, box, is_point=~wide)

        # A probe decides a piece that is a single point, unless that also stands for the numbers beside a jump.
        undecided = ~bounds.clear & ~result.found[box] & (wide | _has_open_end(self._program, bounds.lo, bounds.hi))
        with np.errstate(invalid="ignore"):
            best = result.best[box]
            may_be_better = bounds.lower_bound < best - self._tolerance - _RESOLUTION * np.abs(best)
        # Toward a pole the least value falls without end.
        endless = np.isinf(bounds.lower_bound) & result.found[box] & (pieces.depth > _MAX_DEPTH_AT_A_POLE)
        divisible = self._divisible_sides(bounds.lo, bounds.hi)
        keep = divisible.any(axis=0) & (undecided | (may_be_better & ~endless))
        result.settled[box[undecided & ~keep]] = False
        np.minimum.at(result.lower_bound, box[~keep], bounds.lower_bound[~keep])

        kept = _BoxPieces(bounds.lo, bounds.hi, box, bounds.lower_bound, pieces.depth).where(keep)
        if not kept.size:
            return kept._replace(depth=kept.depth + 1)
        smear = _smear(bounds.enclosure, bounds.lo, bounds.hi)[:, keep]
        return self._bisect(kept, smear, bounds.enclosure.maybe_undefined[keep], divisible[:, keep])

    def _likely_points(self, bounds: BoxBounds, wide: Flags) -> Iterator[Floats]:
        """The points of each piece at which a witness is likeliest."""
        yield (bounds.lo + bounds.hi) / 2
        if wide.any():
            gradient = bounds.enclosure.gradient
            objective_rises = (gradient.hi > -gradient.lo) == (self._sense == FAILS)
            yield np.where(objective_rises, bounds.lo, bounds.hi)
            if (wide & _is_tiny(bounds.lo, bounds.hi)).any():
                yield np.where(objective_rises, bounds.hi, bounds.lo)
            if bounds.enclosure.maybe_undefined.any():
                yield np.clip(0.0, bounds.lo, bounds.hi)

    def _switching_corners(self, bounds: BoxBounds, wide: Flags) -> Iterator[Floats]:
        """The corners at which each condition is nearest to switching. A branch may be taken only there."""
        if not (wide & ~bounds.clear).any():
            return
        steps = self._program.steps
        conditions = [step for step in steps if step.op in JUMPS]
        for condition in conditions[:_MAX_PROBED_CONDITIONS]:
            compared = max(condition.args[:2], key=lambda arg: steps[arg].op != "constant")
            _, slopes = self._program.part(compared).gradients((bounds.lo + bounds.hi) / 2)
            yield np.where(slopes > 0, bounds.lo, bounds.hi)
            yield np.where(slopes > 0, bounds.hi, bounds.lo)

    def _probe(self, points: Floats, bounds: BoxBounds, box: Integers, *, is_point: Flags) -> None:
        """Evaluate g at one point of each piece, and record the witnesses and the best values."""
        result, enclosure = self._result, bounds.enclosure
        values = np.clip(self._program.values(points), enclosure.lo, enclosure.hi)
        sign_is_proven = ~enclosure.maybe_undefined & ((enclosure.lo >= 0) | (enclosure.hi < 0))
        floats_suffice = sign_is_proven | bounds.clear | result.found[box] | self._program.rough
        needs_true_sign = ~floats_suffice | np.isnan(values)
        if needs_true_sign.any():
            values[needs_true_sign] = values_with_true_sign(self._program, points[:, needs_true_sign])
        undefined = np.isnan(values) | enclosure.nowhere_defined
        # Exactly on a pole the sign of the infinity is an accident of the sign of zero.
        usable = np.isfinite(values) | is_point | sign_is_proven
        witness = is_witness(values, self._sense) & usable & ~bounds.clear
        result.found[box[undefined | witness]] = True
        result.undefined[box[undefined]] = True
        objective = np.where(undefined, -np.inf, np.where(usable, self._sense * values, np.inf))
        np.minimum.at(result.best, box, objective)
        is_best = objective == result.best[box]
        result.point[:, box[is_best]] = points[:, is_best]

    def _divisible_sides(self, lo: Floats, hi: Floats) -> Flags:
        """The sides that have a float inside them, or a known jump."""
        divisible = np.nextafter(lo, np.inf) < hi
        for axis, last_before_jump, _ in self._jumps:
            divisible[axis] |= (lo[axis] <= last_before_jump) & (last_before_jump < hi[axis])
        return divisible

    def _bisect(self, pieces: _BoxPieces, smear: Floats, maybe_undefined: Flags, divisible: Flags) -> _BoxPieces:
        """Cut each piece across its side of greatest smear or, where that tells nothing, across a wide side."""
        infinite_slope = np.isinf(smear)
        singular = infinite_slope.any(axis=0) | maybe_undefined
        by_width = (pieces.hi - pieces.lo) / self._box_widths[:, pieces.box]
        # Sides with an infinite slope go first. But it may never go away, so every third cut goes by width alone.
        if pieces.depth % 3 != 2:
            by_width = by_width * np.where(infinite_slope, 1.0, 1e-9)
        score = np.where(singular | ~smear.any(axis=0), by_width, smear)
        axis = np.where(divisible, score, -1.0).argmax(axis=0)

        start, end = pieces.lo[axis, np.arange(pieces.size)], pieces.hi[axis, np.arange(pieces.size)]
        # Poles and edges of domains lie at zero more often than anywhere else.
        left_end = right_start = np.where(singular & (start < 0) & (end > 0), 0.0, (start + end) / 2)
        for jump_axis, last_before_jump, _ in self._jumps:
            across = (axis == jump_axis) & (start <= last_before_jump) & (last_before_jump < end)
            left_end = np.where(across, last_before_jump, left_end)
            right_start = np.where(across, np.nextafter(last_before_jump, np.inf), right_start)
        lo, hi = bisect_boxes(pieces.lo, pieces.hi, axis, (left_end, right_start))
        return _BoxPieces(lo, hi, np.tile(pieces.box, 2), np.tile(pieces.lower_bound, 2), pieces.depth + 1)
