"""The masses of a life's events, by ordinary proofs. This takes random variables, and any number of boxes.

One proof gives Bel and Pl of an event. So three give all that conditioning needs: those of O, of failure with O, and of
safety with O. The invariant is that the ends of ranges which reach the outer bounds hold however a point without a
value is counted, and under unknown dependence for every coupling.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Floats
from evrel_core.bounds import Proof, prove, work_of_bounding
from evrel_core.formula import Program
from evrel_core.methods.conditioned_masses import GREATEST, LEAST, Masses, at_least, at_most, common, difference
from evrel_core.problem import MAX_JOINED_STEPS, LifeEvents, Trend, opposite_event

_ANY_MASS = np.array([0.0, 1.0])
_STEPS_OF_A_SAMPLE = 8
_NEGLIGIBLE_SHARE = 0.005  # With random variables, a step that can add no more than this to another is simply added.
_WORK_TO_SET_UP = 0.01  # What a proof costs beside its counted work.
_BOUNDINGS_TO_SET_UP = 3


class _Chance(NamedTuple):
    """The ranges of Bel and of Pl of an event."""

    belief: Floats
    plausibility: Floats


class _SingleStep(NamedTuple):
    """The masses of one step, and the work up to which proving it again would gain nothing."""

    masses: Masses
    enough_work: float


class EventProofs:
    """The proofs of one life. That of O may take the work `work_for_observed`, and serves all the others.

    Attributes:
        evaluations: The number of blocks, boxes and pieces that were evaluated.
        out_of_work: How many proofs could have been tightened by more work.
    """

    def __init__(self, events: LifeEvents, clock: Clock, tolerance: float, work_for_observed: float) -> None:
        self.evaluations = 0
        self.out_of_work = 0
        self._events = events
        self._clock = clock
        self._tolerance = tolerance
        self._work_for_observed = work_for_observed / (2 if events.is_survival_apart and events.observed else 1)
        self._single_steps: dict[tuple[Program, int], _SingleStep] = {}
        self._is_unknown = bool(events.life.problem.unknown)

    def _prove(self, program: Program, work: float, times: tuple[Floats, Floats] | None = None) -> Proof:
        clock = self._clock.with_work_budget(work)
        problem = self._events.for_proof(program, clock.with_work_budget(work / 3), times)
        proof = prove(problem, clock, tolerance=self._tolerance, most_work=work, patience=work / 2)
        self._clock.spend(_WORK_TO_SET_UP + _BOUNDINGS_TO_SET_UP * work_of_bounding(program, 0))
        self.evaluations += proof.evaluations
        self.out_of_work += proof.is_out_of_work
        return proof

    def _chance(self, proof: Proof) -> _Chance:
        return _Chance(self._widened(proof.belief), self._widened(proof.plausibility))

    def _widened(self, mass: tuple[float, float]) -> Floats:
        """With room for the tails in which a step may not stand for the others."""
        return (np.array(mass) + self._events.lost * np.array([-1.0, 1.0])).clip(0.0, 1.0)

    # What was observed

    @cached_property
    def _conditions(self) -> _Chance:
        """Of O, without a survival that is kept apart. A point without a value adds nothing to the least Pl."""
        observed = self._events.observed
        if observed is None:
            return _Chance(np.ones(2), np.ones(2))
        belief, plausibility = self._chance(self._prove(observed, self._work_for_observed))
        if not self._events.is_always_defined(observed):
            undefined = np.array(self._prove(observed.definedness(), self._work_for_observed / 4).plausibility)
            plausibility[LEAST] = max(difference(plausibility, undefined)[LEAST], belief[LEAST])
        return _Chance(belief, plausibility)

    @cached_property
    def _early_failure(self) -> Masses:
        """Those of failing at a step that was survived, if the survival is kept apart."""
        events = self._events
        steps = range(events.life.survived)
        return self._masses(events.life.system, events.survived_trend, steps, self._work_for_observed)

    @cached_property
    def observed(self) -> _Chance:
        """Of all that was observed."""
        if not self._events.is_survival_apart:
            return self._conditions
        events, early = self._events, self._early_failure
        # The least `may_hold` counts points without a value, if there are any.
        is_defined = all(events.is_always_defined(each) for each in (events.life.system, events.observed) if each)
        least = max(early.holds_within[LEAST], early.may_hold[LEAST] if is_defined else 0.0)
        return _Chance(early.must_hold, np.array([least, early.may_hold[GREATEST]]))

    @cached_property
    def _is_observed_wide(self) -> bool:
        """Whether a box can lie partly in O. If none can, the two rules are the same."""
        events = self._events
        programs = [events.observed, events.life.system if events.is_survival_apart else None]
        times = (events.life.times[:1],) * 2
        return any(not events.for_proof(each, self._clock, times).is_single_valued for each in programs if each)

    # Failure

    def masses(self, steps: range, work: float) -> Masses:
        """Those of failing at any of some steps, after all that was observed."""
        events = self._events
        if not events.is_survival_apart:
            return self._masses(events.limit_state, events.trend, steps, work)
        early = self._early_failure
        system = events.life.system
        follows_on = steps[0] == events.steps[0] and len(steps) > 1 and events.limit_state == system
        if follows_on and steps.stop <= MAX_JOINED_STEPS and not (events.observed or self._is_unknown):
            # To fail now after surviving is to fail at all, and not early.
            ever = self._masses(system, "any", range(steps.stop), work)
            may_fail = np.array(
                [difference(ever.may_fail, early.may_fail)[LEAST], difference(ever.may_fail, early.must_fail)[GREATEST]]
            )
            must_fail = np.array(
                [
                    difference(ever.must_fail, early.may_fail)[LEAST],
                    difference(ever.must_fail, early.must_fail)[GREATEST],
                ]
            )
            return self._completed(_Chance(must_fail, may_fail), _Chance(ever.must_hold, ever.may_hold), self.observed)

        later = self._masses(events.limit_state, events.trend, steps, work)
        failing = _Chance(_less(later.must_fail, early.may_fail), _less(later.may_fail, early.may_fail))
        safe = _Chance(_less(later.must_hold, early.may_fail), _less(later.may_hold, early.may_fail))
        return self._completed(failing, safe, self.observed)

    def _masses(self, program: Program, trend: Trend, steps: range, work: float) -> Masses:
        """Those of a program being negative at any of some steps, given `LifeEvents.observed`."""
        events = self._events
        deciding = events.deciding_steps(program, trend, steps)
        renews = events.renews(program) and len(deciding) > 1
        # The loads of several steps are independent, which a proof under unknown dependence could not be told.
        most_steps = 1 if renews and self._is_unknown else MAX_JOINED_STEPS
        if len(deciding) == 1:
            return self._masses_at(program, deciding[0], work)
        if len(deciding) == 2 and not renews:
            return self._masses_at_either(program, deciding, work)
        if len(deciding) <= most_steps and not renews:
            return self._masses_of(events.at_any_step(program, deciding), work)

        # From above: Boole's sum if the loads renew, and otherwise failure at any time between the steps.
        times = events.life.times[steps]
        # The sum is a multiple of the mean over the steps, unless each step may have a coupling of its own.
        spans = (times, times) if renews and not self._is_unknown else (times[:1], times[-1:])
        proof = self._prove(events.and_observed(program), work / 4, spans)
        most = self._widened((0.0, proof.failure.upper * (len(times) if renews else 1)))
        # From below: failure at some of the steps.
        some = deciding
        if len(deciding) > most_steps:
            places = np.linspace(len(deciding) - 1, 0, min(most_steps, _STEPS_OF_A_SAMPLE)).round().astype(int)
            some = [deciding[place] for place in places]
        part = self._masses_of(events.at_any_step(program, some), 3 * work / 4)
        failing, safe = _Chance(part.must_fail, part.may_fail), _Chance(part.must_hold, part.may_hold)
        if len(some) < len(deciding):
            failing = _Chance(*(at_least(_ANY_MASS, mass) for mass in failing))
            safe = _Chance(*(at_most(_ANY_MASS, mass) for mass in safe))
        return self._completed(_Chance(*(at_most(mass, most) for mass in failing)), safe, self._conditions)

    def _masses_at(self, program: Program, step: int, work: float) -> Masses:
        """Those of one step. It is proven again only if there is far more work for it, and it lacked some."""
        known = self._single_steps.get((program, step))
        if known and work <= 2 * known.enough_work:
            return known.masses
        out_of_work = self.out_of_work
        masses = self._masses_of(self._events.at_any_step(program, [step]), work)
        self._single_steps[program, step] = _SingleStep(masses, work if self.out_of_work > out_of_work else np.inf)
        return masses

    def _masses_at_either(self, program: Program, steps: Sequence[int], work: float) -> Masses:
        """Those of two steps. One alone is far easier to prove, and by Boole's inequality it often settles both."""
        singles = (self._masses_at(program, step, work / 3) for step in reversed(steps))
        lesser, greater = sorted(singles, key=lambda masses: masses.may_fail[GREATEST])
        added = np.array([0.0, lesser.may_fail[GREATEST]])
        failing = _Chance(at_least(greater.must_fail + added, lesser.must_fail), greater.may_fail + added)
        safe = _Chance(*(_less(mass, added) for mass in (greater.must_hold, greater.may_hold)))
        least_bound = greater.must_fail[LEAST] if greater.must_fail[GREATEST] else greater.may_fail[LEAST]
        if added[GREATEST] > (0.0 if self._events.life.problem.is_provable else _NEGLIGIBLE_SHARE * least_bound):
            both = self._masses_of(self._events.at_any_step(program, steps), work / 3)
            failing = _Chance(common(failing.belief, both.must_fail), common(failing.plausibility, both.may_fail))
            safe = _Chance(common(safe.belief, both.must_hold), common(safe.plausibility, both.may_hold))
        return self._completed(failing, safe, self._conditions)

    def _masses_of(self, failure: Program, work: float) -> Masses:
        events = self._events
        if events.observed is None:
            proof = self._prove(failure, work)
            must_fail, may_fail = self._chance(proof)
            must_hold = self._widened((proof.reliability.lower, 1 - proof.plausibility.lower))
            may_hold = self._widened((1 - proof.belief.upper, proof.reliability.upper))
            return Masses(may_fail, may_hold, must_fail, must_hold, must_fail, must_hold)
        if not (self._is_observed_wide or self._is_unknown):
            failing = self._chance(self._prove(events.and_observed(failure), work))
            return self._completed(failing, _Chance(_ANY_MASS, _ANY_MASS), self._conditions)
        failing = self._chance(self._prove(events.and_observed(failure), 2 * work / 3))
        safe = self._chance(self._prove(events.and_observed(opposite_event(failure)), work / 3))
        return self._completed(failing, safe, self._conditions)

    def _completed(self, failing: _Chance, safe: _Chance, observed: _Chance) -> Masses:
        """All six masses, from those of failure with O, of safety with O, and of O."""
        must_fail, may_fail = failing
        must_hold = at_least(safe.belief, difference(observed.belief, may_fail))
        may_hold = at_most(safe.plausibility, difference(observed.plausibility, must_fail))
        if self._is_unknown:
            # The masses may be extreme under different couplings. The cautious rule encloses Dempster's under each.
            return Masses(may_fail, may_hold, must_fail, must_hold, must_fail, must_hold)
        holds_within = at_least(difference(observed.plausibility, may_fail), must_hold)
        if self._is_observed_wide:
            fails_within = at_least(at_most(difference(observed.plausibility, may_hold), may_fail), must_fail)
            return Masses(may_fail, may_hold, must_fail, must_hold, fails_within, holds_within)
        may_hold = np.array([max(may_hold[LEAST], difference(observed.belief, must_fail)[LEAST]), may_hold[GREATEST]])
        return Masses(
            may_fail, np.minimum(may_hold, may_hold[GREATEST]), must_fail, holds_within, must_fail, holds_within
        )


def _less(mass: Floats, taken: Floats) -> Floats:
    """The range of a mass from which up to another is taken."""
    return np.array([difference(mass, taken)[LEAST] if taken[GREATEST] else mass[LEAST], mass[GREATEST]])
