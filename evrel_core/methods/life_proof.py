"""The proof of a study with time or observations. docs/proofs.md states its claims.

Listed boxes give all steps at once. Otherwise single steps are proven one by one: first the last, then those at which
the target is crossed, and then as many as the work allows. The invariant is that the table of ranges holds at every
step, proven or not, so the work can end at any time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evrel_core.base import Bounds, Clock, Flags, Floats
from evrel_core.bounds import NEGLIGIBLE_PROBABILITY, Proof
from evrel_core.interval import tolerances
from evrel_core.methods.conditioned_masses import BELIEF, GREATEST, LEAST, PLAUSIBILITY, Masses, outer_bounds
from evrel_core.methods.life_by_boxes import ListedBoxes, can_list_boxes
from evrel_core.methods.life_by_proofs import EventProofs
from evrel_core.methods.observation_checks import impossible_together_error
from evrel_core.problem import LifeEvents, LifeProblem

# Shares of the work. What one stage does not need is not handed on, so that a long life does not always take it all.
_SHARE_OF_OBSERVED = 0.15
_SHARE_OF_LAST_STEP = 0.35
_SHARE_OF_CROSSINGS = 0.25
_SHARE_OF_OTHER_STEPS = 0.25
_LEAST_WORK_OF_A_STEP = 0.1

# A bound is known once its range is this share of it. A ratio or a sum of two proofs has the tolerances of both.
_KNOWN_SHARE_WITH_SLICES = 0.0202
_KNOWN_SHARE_OF_EXACT_BOUNDS = 4e-9
_KNOWN_SHARE_OF_DIFFERENCE = 1e-3  # Of Pl, for a Bel that is found as a difference.


@dataclass
class ProvenLife:
    """What is proven of the steps that are left.

    Attributes:
        cumulative, per_step: The ranges of Bel and Pl under the study's rule, with the shape (2 bounds, 2 ends, steps).
        whole: The masses of failing at any of them.
        observed: The ranges of Bel and Pl of all that was observed.
        is_listed: Whether the boxes were searched one by one.
    """

    events: LifeEvents
    cumulative: Floats
    per_step: Floats
    whole: Masses
    observed: Floats
    is_listed: bool
    evaluations: int = 0
    is_out_of_work: bool = False

    @property
    def has_slices(self) -> bool:
        return not self.events.life.problem.is_provable

    @property
    def is_observed_possible(self) -> bool:
        """Whether that is proven."""
        return bool(self.observed[PLAUSIBILITY, LEAST])

    def is_known(self, ranges: Floats) -> Flags:
        """For each step of some ranges, whether both bounds are known as well as a proof aims at."""
        life = self.events.life
        share = _KNOWN_SHARE_WITH_SLICES if self.has_slices else _KNOWN_SHARE_OF_EXACT_BOUNDS
        allowed = share * ranges[:, GREATEST]
        if self.has_slices:
            allowed = np.maximum(allowed, NEGLIGIBLE_PROBABILITY)
        elif life.is_conditioned and not self.is_listed:
            allowed = allowed + 4 * tolerances.MASS_DIFFERENCE_SHARE
        if life.problem.unknown:
            of_difference = np.maximum(_KNOWN_SHARE_OF_DIFFERENCE * ranges[PLAUSIBILITY, LEAST], 1e-9)
            allowed[BELIEF] = np.maximum(allowed[BELIEF], of_difference if self.has_slices else 1e-9)
        return np.asarray((ranges[:, GREATEST] - ranges[:, LEAST] <= allowed).all(axis=0))

    def as_proof(self, ranges: Floats, work: float = 0.0) -> Proof:
        """The proof of one step's ranges."""
        failure = outer_bounds(ranges)
        belief, plausibility = (Bounds(*ends) for ends in ranges.clip(*failure).tolist())
        converged = bool(self.is_known(ranges))
        return Proof(
            failure=failure,
            reliability=Bounds(1 - failure.upper, 1 - failure.lower),
            belief=belief,
            plausibility=plausibility,
            converged=converged,
            is_enough=converged,
            evaluations=self.evaluations,
            work=work,
            is_out_of_work=self.is_out_of_work and not converged,
        )

    def whole_proof(self, work: float = 0.0) -> Proof:
        """That of the whole life. Its reliability keeps its digits where the last step's own proof has them."""
        proof = self.as_proof(self.cumulative[..., -1], work)
        rule = rule_of(self.events.life)
        own_failure, own = outer_bounds(self.whole.failure(rule)), self.whole.reliability(rule)
        lower = own.lower if own_failure.upper == proof.failure.upper else proof.reliability.lower
        upper = own.upper if own_failure.lower == proof.failure.lower else proof.reliability.upper
        return proof._replace(reliability=Bounds(min(lower, upper), upper))


def prove_whole_life(life: LifeProblem, clock: Clock, work: float, level: float = 0.0) -> Proof | None:
    """The proof that g is below `level` at some step, after all that was observed. None if no proof applies.

    Raises InputError if what was observed is proven impossible.
    """
    if life.problem.correlated_random:
        return None
    clock = clock.with_work_budget(work)
    proven = _prove_last_step(LifeEvents(life, clock, level), clock, work, 0.0, is_all=True)[0]
    return proven.whole_proof(clock.spent)


def prove_every_step(life: LifeProblem, clock: Clock, work: float, tolerance: float) -> ProvenLife:
    """The proof of every step, or of as many as the work allows. Raises InputError as `prove_whole_life` does."""
    own_clock = clock.with_work_budget(work)
    proven, proofs = _prove_last_step(LifeEvents(life, own_clock), own_clock, work, tolerance, is_all=False)
    if proofs:
        _StepByStep(proven, proofs, own_clock, clock).prove_steps(work)
    return proven


def rule_of(life: LifeProblem) -> str:
    return "cautious" if life.problem.unknown else life.study.conditioning


def _prove_last_step(
    events: LifeEvents, clock: Clock, work: float, tolerance: float, *, is_all: bool
) -> tuple[ProvenLife, EventProofs | None]:
    """What is proven once the whole life is, and what proves further steps, if those are not done with it.

    With `is_all`, no work is kept for them.
    """
    rule = rule_of(events.life)
    if can_list_boxes(events, work):
        boxes = ListedBoxes(events, clock)
        if boxes.is_impossible:
            raise impossible_together_error(events.life)
        cumulative, per_step = boxes.masses(work - clock.spent)
        _check_possible(events.life, cumulative.at(-1))
        ranges = cumulative.failure(rule), per_step.failure(rule)
        proven = ProvenLife(events, *ranges, cumulative.at(-1), boxes.observed, True, boxes.evaluations)
        proven.is_out_of_work = boxes.is_out_of_work or clock.expired
        return proven, None

    share_of_observed = _SHARE_OF_OBSERVED if events.life.is_conditioned else 0.0
    if is_all or len(events.life.times) == 1:
        work /= share_of_observed + _SHARE_OF_LAST_STEP
    proofs = EventProofs(events, clock, tolerance, share_of_observed * work)
    observed = np.array(proofs.observed)
    if not observed[PLAUSIBILITY, GREATEST]:
        raise impossible_together_error(events.life)
    whole = proofs.masses(events.steps, _SHARE_OF_LAST_STEP * work)
    _check_possible(events.life, whole)
    unproven = np.zeros((2, 2, len(events.steps)))
    unproven[:, GREATEST] = 1.0
    proven = ProvenLife(events, unproven, unproven.copy(), whole, observed, False, proofs.evaluations)
    proven.cumulative[..., -1] = whole.failure(rule)
    proven.is_out_of_work = bool(proofs.out_of_work)
    return proven, proofs


def _check_possible(life: LifeProblem, masses: Masses) -> None:
    if not masses.may_fail[GREATEST] + masses.may_hold[GREATEST]:
        raise impossible_together_error(life)


class _StepByStep:
    """Proves single steps, and lets each narrow the ranges of the others. Progress is reported on `watched`."""

    def __init__(self, proven: ProvenLife, proofs: EventProofs, clock: Clock, watched: Clock) -> None:
        self._proven = proven
        self._proofs = proofs
        self._clock = clock
        self._watched = watched
        events = self._events = proven.events
        self._count = len(events.steps)
        renews = self._renews = events.renews(events.limit_state)
        self._is_same = self._count == 1 or (not renews and events.trend in ("constant", "falls"))
        self._is_first_worst = not renews and events.trend == "rises"
        # Whether each step has had its proof: per step, and cumulative.
        self._is_tried = np.zeros((2, self._count), dtype=bool)
        self._is_tried[int(not self._is_same), -1] = True
        self._spread()

    def prove_steps(self, work: float) -> None:
        target = self._events.life.study.target
        if target and self._count > 1:
            is_cumulative = target.per != "step" and not self._is_same
            limit = target.probability * tolerances.TARGET_FACTOR
            work_of_a_step = _SHARE_OF_CROSSINGS * work / (2 + 2 * math.log2(self._count))
            clock = self._clock.with_work_budget()
            start = self._clock.spent
            for bound in (PLAUSIBILITY, BELIEF):
                for step in self._steps_near_crossing(is_cumulative, bound, limit):
                    if self._clock.spent - start >= _SHARE_OF_CROSSINGS * work or clock.expired:
                        break
                    self._prove_step(is_cumulative, step, work_of_a_step)
        end = self._clock.spent + _SHARE_OF_OTHER_STEPS * work
        for is_cumulative in (False,) if self._is_same else (False, True):
            # Half is kept for the cumulative values, if those need proofs of their own.
            own_end = end if is_cumulative or self._is_same else (self._clock.spent + end) / 2
            self._prove_other_steps(is_cumulative, own_end)
        self._proven.evaluations = self._proofs.evaluations
        self._proven.is_out_of_work |= bool(self._proofs.out_of_work)

    def _table(self, is_cumulative: bool) -> Floats:
        return self._proven.cumulative if is_cumulative else self._proven.per_step

    def _steps_near_crossing(self, is_cumulative: bool, bound: int, limit: float) -> Iterator[int]:
        """Bisect for the first step at which a bound, as it is reported, exceeds the target."""
        end_of_range = GREATEST if bound == PLAUSIBILITY else LEAST
        is_tried = self._is_tried[int(is_cumulative)]
        if not is_tried[-1]:
            yield self._count - 1
        while (exceeds := self._table(is_cumulative)[bound, end_of_range] > limit).any():
            first = int(exceeds.argmax())
            # An upper bound may be too high from there on, and a lower bound too low before.
            tried = np.flatnonzero(is_tried)
            start = tried[tried < first].max(initial=-1) + 1
            end = tried[tried >= first].min(initial=self._count)
            if start >= end:
                return
            yield int(start + end) // 2

    def _prove_other_steps(self, is_cumulative: bool, end: float) -> None:
        """Until the clock has counted `end`, prove the open step that is furthest from any that was tried."""
        is_tried = self._is_tried[int(is_cumulative)]
        while (is_open := ~is_tried & ~self._proven.is_known(self._table(is_cumulative))).any():
            work_left = end - self._clock.spent
            if work_left <= 0 or self._clock.expired:
                self._proven.is_out_of_work = True
                return
            steps = np.arange(self._count)
            before = np.maximum.accumulate(np.where(is_tried, steps, -self._count))
            after = np.minimum.accumulate(np.where(is_tried, steps, 3 * self._count)[::-1])[::-1]
            step = int((np.minimum(steps - before, after - steps) * is_open).argmax())
            self._prove_step(is_cumulative, step, max(2 * work_left / (1 + is_open.sum()), _LEAST_WORK_OF_A_STEP))

    def _prove_step(self, is_cumulative: bool, step: int, work: float) -> None:
        life = self._events.life
        self._watched.report(self._is_tried.sum() / self._is_tried.size, "Proving the bounds at each time step")
        masses = self._proofs.masses(self._events.steps[0 if is_cumulative else step : step + 1], work)
        _narrow(self._table(is_cumulative)[..., step], masses.failure(rule_of(life)))
        self._is_tried[int(is_cumulative), step] = True
        self._spread()

    def _spread(self) -> None:
        """Narrow the ranges of all steps by what is known of the others."""
        cumulative, per_step = self._proven.cumulative, self._proven.per_step
        trend = self._events.trend
        _narrow_as_rising(cumulative)
        if self._is_same:
            _narrow(per_step, cumulative)
        per_step[:, GREATEST] = np.minimum(per_step[:, GREATEST], cumulative[:, GREATEST])
        _narrow(per_step[..., 0], cumulative[..., -1 if self._is_first_worst else 0])
        if trend in ("constant", "falls"):
            _narrow_as_rising(per_step)
        if trend in ("constant", "rises"):
            _narrow_as_rising(per_step[..., ::-1])
        if self._is_same or self._is_first_worst:
            _narrow(cumulative, per_step if self._is_same else per_step[..., :1])
        _narrow(cumulative[..., 0], per_step[..., 0])
        cumulative[:, LEAST] = np.maximum(cumulative[:, LEAST], per_step[:, LEAST])
        # Boole's inequality.
        cumulative[:, GREATEST] = np.minimum(cumulative[:, GREATEST], np.cumsum(per_step[PLAUSIBILITY, GREATEST]))
        if trend == "ends" and not self._renews:
            of_both_ends = per_step[:, GREATEST] + per_step[PLAUSIBILITY, GREATEST, 0]
            cumulative[:, GREATEST] = np.minimum(cumulative[:, GREATEST], of_both_ends)
        _narrow_as_rising(cumulative)
        for ranges in (cumulative, per_step):
            _put_in_order(ranges)


def _narrow(ranges: Floats, others: Floats) -> None:
    """Intersect ranges in place with others of the same bounds."""
    ranges[:, LEAST] = np.maximum(ranges[:, LEAST], others[:, LEAST])
    ranges[:, GREATEST] = np.minimum(ranges[:, GREATEST], others[:, GREATEST])


def _narrow_as_rising(ranges: Floats) -> None:
    """In place, for bounds that never fall from step to step."""
    ranges[:, LEAST] = np.maximum.accumulate(ranges[:, LEAST], axis=-1)
    ranges[:, GREATEST] = np.minimum.accumulate(ranges[:, GREATEST, ::-1], axis=-1)[:, ::-1]


def _put_in_order(ranges: Floats) -> None:
    """In place, keep the inner ends within the outer ones. Points without a value, or rounding, can cross them."""
    lower, upper = ranges[BELIEF, LEAST], ranges[PLAUSIBILITY, GREATEST]
    ranges[...] = np.minimum(np.maximum(ranges, lower), upper)
