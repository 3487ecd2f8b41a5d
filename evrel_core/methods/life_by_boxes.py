"""The proof of a life of intervals alone, whose boxes are few enough to list.

Each box is asked whether it meets O and whether it lies inside O; and for each step, whether it has a failing point in
O and whether it has a safe one. Every mass is then a sum over boxes, and none is a difference. An answer that changes
only once over time is found by bisection, for all boxes at once. A box that stays undecided widens the ranges.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Flags, Floats, Integers, sum_by_group
from evrel_core.bounds import FAILS, HOLDS, search_boxes, work_of_bounding
from evrel_core.formula import Program, values_with_true_sign
from evrel_core.methods.conditioned_masses import Masses
from evrel_core.problem import LifeEvents, opposite_event

_MAX_BOXES = 50_000
_BOUNDINGS_PER_BOX = 8  # About so many, in the searches of one step.
_PIECES = (2**8, 2**12)  # A hard box is searched again, in more pieces.
_POINTS_BESIDE_UNDEFINED = 64
_ONE_WAY = ("constant", "falls", "rises")


class _Answers(NamedTuple):
    """For each box, whether it is `proven` to have a witness, and whether that is `possible`."""

    proven: Flags
    possible: Flags


_Search = Callable[[Integers, Floats], _Answers]  # Of some boxes, each at its own time.


class _Onset(NamedTuple):
    """For each box, the first step from which something is `proven`, and the first from which it is `possible`."""

    proven: Integers
    possible: Integers


def can_list_boxes(events: LifeEvents, work: float) -> bool:
    """Whether the study has only intervals, and about that much work is enough to search every box."""
    life, steps = events.life, len(events.steps)
    if not life.problem.is_provable or life.problem.unknown or life.base.space.size > _MAX_BOXES:
        return False
    searched_steps = 1 + math.log2(steps) if events.trend in _ONE_WAY else steps
    boundings = int(_BOUNDINGS_PER_BOX * life.base.space.size * searched_steps)
    return work_of_bounding(events.limit_state, boundings) <= work


class ListedBoxes:
    """The searches of one life. They end when the clock expires.

    Attributes:
        observed: The ranges of Bel and of Pl of O.
        evaluations: The number of pieces of boxes that were evaluated.
        is_out_of_work: Whether more work could decide more.
    """

    def __init__(self, events: LifeEvents, clock: Clock) -> None:
        self.evaluations = 0
        self.is_out_of_work = False
        self._events = events
        self._clock = clock
        self._times = events.life.times[events.steps]
        space = events.life.base.space
        indices = space.indices()
        masses = space.masses(indices)
        self._mass = masses[masses > 0]
        self._lo, self._hi = space.boxes(indices[:, masses > 0])
        self._meets = self._inside = _Answers(*np.ones((2, len(self._mass)), dtype=bool))
        self._boxes = np.arange(len(self._mass))  # Those that may meet O.
        if events.observed:
            self._search_observed(events.observed)
        self.observed = np.array([self._inside, self._meets]) @ self._mass / self._mass.sum()
        self._mass = self._mass[self._boxes]
        self._lo, self._hi = self._lo[:, self._boxes], self._hi[:, self._boxes]
        self._meets, self._inside = (
            _Answers(*np.array(answers)[:, self._boxes]) for answers in (self._meets, self._inside)
        )
        self._total = masses[masses > 0].sum()

    @property
    def is_impossible(self) -> bool:
        return not len(self._boxes)

    def _search_observed(self, observed: Program) -> None:
        ends = self._ends(self._boxes, np.zeros(len(self._boxes)))
        leaves, _ = self._search(observed, HOLDS, *ends)
        self._inside = _Answers(~leaves.possible, ~leaves.proven)
        meets, undefined = self._search_within(observed, *ends)
        self._boxes = np.flatnonzero(meets.possible)
        # A point without a value does not show that a box meets O. So others are tried.
        doubtful = np.flatnonzero(undefined)
        lo, hi = self._lo[:, doubtful, None], self._hi[:, doubtful, None]
        shares = np.random.default_rng(0).uniform(-0.25, 1.25, (len(lo), 1, _POINTS_BESIDE_UNDEFINED))
        values = values_with_true_sign(observed, (lo + shares * (hi - lo)).clip(lo, hi))
        meets.proven[doubtful] = meets.possible[doubtful] = ((values < 0) & np.isfinite(values)).any(axis=1)
        self._meets = meets

    def _ends(self, boxes: Integers, times: Floats) -> tuple[Floats, Floats]:
        return np.vstack([self._lo[:, boxes], times]), np.vstack([self._hi[:, boxes], times])

    def _search(self, program: Program, sense: int, lo: Floats, hi: Floats) -> tuple[_Answers, Flags]:
        """The answers of some boxes, and those in which a point without a value was seen."""
        if not lo.shape[1]:
            return _Answers(*np.zeros((2, 0), dtype=bool)), np.zeros(0, dtype=bool)
        narrowed, rows = program.without_unused_inputs()
        # Boxes that differ only in other inputs are searched once.
        ends, index_of_box = np.unique(np.vstack([lo[rows], hi[rows]]), axis=1, return_inverse=True)
        found, clear, undefined = np.zeros((3, ends.shape[1]), dtype=bool)
        for pieces in _PIECES:
            left = np.flatnonzero(~(found | clear))
            left_lo, left_hi = np.split(ends[:, left], 2)
            result = search_boxes(narrowed, left_lo, left_hi, sense, self._clock, pieces=pieces)
            found[left], clear[left], undefined[left] = result.found, result.clear, result.undefined
            self.evaluations += result.evaluations
            if not result.lacked_pieces:
                break
        self.is_out_of_work |= self._clock.expired
        index_of_box = index_of_box.ravel()
        return _Answers(found[index_of_box], ~clear[index_of_box]), undefined[index_of_box]

    def _search_within(self, event: Program, lo: Floats, hi: Floats) -> tuple[_Answers, Flags]:
        """For an event within O. Its only points may lie on the edge of O, which bisection need never hit."""
        inner_lo, inner_hi = self._events.within_observed(lo, hi)
        cut = np.flatnonzero(((inner_lo != lo) | (inner_hi != hi)).any(axis=0))
        inner, inner_undefined = self._search(event, FAILS, inner_lo[:, cut], inner_hi[:, cut])
        proven, possible = np.ones((2, lo.shape[1]), dtype=bool)
        undefined = ~proven
        left = np.delete(np.arange(lo.shape[1]), cut[inner.proven & ~inner_undefined])
        (proven[left], possible[left]), undefined[left] = self._search(event, FAILS, lo[:, left], hi[:, left])
        return _Answers(proven, possible), undefined

    def _within_observed(self, program: Program, sense: int) -> _Search:
        """The search for a witness in O. Only the boxes that have one at all, and lie partly outside O, need O."""

        @functools.cache
        def event() -> Program:
            return self._events.and_observed(program if sense == FAILS else opposite_event(program))

        def search(boxes: Integers, times: Floats) -> _Answers:
            lo, hi = self._ends(boxes, times)
            answers, _ = self._search(program, sense, lo, hi)
            partly = np.flatnonzero(answers.possible & ~self._inside.proven[boxes])
            if len(partly):
                within, _ = self._search_within(event(), lo[:, partly], hi[:, partly])
                answers.proven[partly], answers.possible[partly] = within
            return answers

        return search

    def _never_safe(self, program: Program) -> _Search:
        """The search that shows that there is no safe point in O."""
        search_safe = self._within_observed(program, HOLDS)

        def search(boxes: Integers, times: Floats) -> _Answers:
            safe = search_safe(boxes, times)
            return _Answers(~safe.possible, ~safe.proven)

        return search

    def masses(self, work: float) -> tuple[Masses, Masses]:
        """Those of having failed by each step that is left, and those of failing at it, with that much work left."""
        program, trend = self._events.limit_state, self._events.trend
        searches = self._within_observed(program, FAILS), self._never_safe(program)
        count, boxes = len(self._times), len(self._mass)
        if trend in _ONE_WAY:
            times = {"constant": self._times[:1], "rises": self._times[::-1]}.get(trend, self._times)
            first_failure, certain = (self._bisect(search, times) for search in searches)
            masses = self._masses_of_onsets(first_failure, certain, len(times))
            if trend == "falls":
                return masses, masses
            first_step = Masses(*(np.repeat(mass[:, -1:], count, axis=1) for mass in masses))
            return first_step, Masses(*(mass[:, ::-1] for mass in masses)) if trend == "rises" else first_step

        # The answers at all steps, with the shape (2, steps, boxes).
        every_box, every_time = np.tile(np.arange(boxes), count), np.repeat(self._times, boxes)
        clock, answers = self._clock, []
        for search in searches:
            self._clock = clock.with_work_budget(work / 3)
            answers.append(np.reshape(search(every_box, every_time), (2, count, boxes)))
        self._clock = clock
        fails, never_safe = answers
        per_step = self._six_masses(
            lambda end, weights: fails[end] @ weights,
            lambda end, weights: ~fails[1 - end] @ weights,
            lambda end, weights: never_safe[end] @ weights,
            lambda end, weights: ~never_safe[1 - end] @ weights,
        )
        first_failure = _Onset(*_first_steps(fails))
        certain = _Onset(_first_steps(never_safe)[0], first_failure.possible.copy())
        self._search_turns(certain, fails[1])
        return self._masses_of_onsets(first_failure, certain, count), per_step

    def _bisect(self, search: _Search, times: Floats) -> _Onset:
        """The onset of something that stays true once it is. The last step goes first, as it matters most."""
        onset = _Onset(np.full(len(self._mass), len(times)), np.zeros(len(self._mass), dtype=np.intp))
        # An undecided step first counts as too early. A second pass, for the boxes that had one, takes it as too late.
        for undecided_is_early in (True, False):
            start, end = onset.possible.copy(), onset.proven.copy()
            while len(boxes := np.flatnonzero(start < end)) and not self._clock.expired:
                step = np.where(end == len(times), end - 1, (start + end - 1) // 2)[boxes]
                answers = search(boxes, times[step])
                onset.proven[boxes[answers.proven]] = step[answers.proven]
                onset.possible[boxes[~answers.possible]] = step[~answers.possible] + 1
                is_late = answers.proven if undecided_is_early else answers.possible
                end[boxes[is_late]], start[boxes[~is_late]] = step[is_late], step[~is_late] + 1
        return onset

    def _search_turns(self, certain: _Onset, may_fail: Flags) -> None:
        """Narrow the onset of certain failure. Steps can take turns, so that no single one fails throughout a box.

        `may_fail` has the shape (steps, boxes). The boxes that are to be tried at the same step are searched together.
        """
        events = self._events
        start, end = certain.possible.copy(), certain.proven.copy()
        tried = np.zeros(len(start), dtype=bool)
        while (is_open := start < end).any() and not self._clock.expired:
            # As a rule the steps do not take turns, which the last open step shows.
            wanted = np.where(tried, (start + end - 1) // 2, end - 1)
            step = wanted[is_open].max()
            boxes = np.flatnonzero((start <= step) & (step < end))
            steps = [events.steps[at] for at in np.flatnonzero(may_fail[: step + 1, boxes].any(axis=1))]
            if events.trend == "ends":
                steps = [events.steps[0], events.steps[step]]
            program = events.at_any_step(events.limit_state, steps)
            self._clock.spend(work_of_bounding(program, 0))
            answers = self._never_safe(program)(boxes, np.zeros(len(boxes)))
            certain.proven[boxes[answers.proven]] = end[boxes[answers.proven]] = step
            certain.possible[boxes[~answers.possible]] = start[boxes[~answers.proven]] = step + 1
            tried[boxes] = True

    def _masses_of_onsets(self, fails: _Onset, never_safe: _Onset, steps: int) -> Masses:
        def since(onset: Integers, weights: Floats) -> Floats:
            return np.cumsum(sum_by_group(onset, weights, steps + 1))[:-1]

        def before(onset: Integers, weights: Floats) -> Floats:
            return np.cumsum(sum_by_group(onset, weights, steps + 1)[::-1])[::-1][1:]

        return self._six_masses(
            lambda end, weights: since(fails[end], weights),
            lambda end, weights: before(fails[1 - end], weights),
            lambda end, weights: since(never_safe[end], weights),
            lambda end, weights: before(never_safe[1 - end], weights),
        )

    def _six_masses(self, *sums: Callable[[int, Floats], Floats]) -> Masses:
        """From the sums over the boxes with a failing point in O, without one, without a safe point, and with one.

        Each takes the end of the range that is wanted, and the boxes' weights.
        """
        fails, never_fails, never_safe, safe = sums

        def mass(total: Callable[[int, Floats], Floats], among: _Answers | None = None) -> Floats:
            weights = [self._mass * among[end] if among else self._mass for end in (0, 1)]
            return np.array([total(end, weights[end]) for end in (0, 1)]) / self._total

        return Masses(
            may_fail=mass(fails),
            may_hold=mass(safe),
            must_fail=mass(never_safe, self._inside),
            must_hold=mass(never_fails, self._inside),
            fails_within=mass(never_safe, self._meets),
            holds_within=mass(never_fails, self._meets),
        )


def _first_steps(answers: Flags) -> Integers:
    """From the shape (2, steps, boxes), each box's first step that is true; or the number of steps."""
    return np.where(answers.any(axis=1), answers.argmax(axis=1), answers.shape[1])
