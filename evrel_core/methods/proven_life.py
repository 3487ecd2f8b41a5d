"""The method `exact` for a study with time or observations. docs/proofs.md states its claims.

Listed boxes give all steps at once. Otherwise single steps are proven one by one: first the last, then those at which
the target is crossed, and then as many as the work allows. The invariant is that the table of ranges holds at every
step, proven or not, so the work can end at any time.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evrel_core.base import Bounds, Clock, Flags, Floats, Notice, OutOfTimeError, show_probability
from evrel_core.bounds import NEGLIGIBLE_PROBABILITY, Proof
from evrel_core.form import undefined_mass
from evrel_core.interval import tolerances
from evrel_core.methods.conditioned_masses import BELIEF, GREATEST, LEAST, PLAUSIBILITY, Masses, outer_bounds
from evrel_core.methods.exact import LOOSE_SHARE, ROUGH_WORK, ExactFindings
from evrel_core.methods.life_by_boxes import ListedBoxes, can_list_boxes
from evrel_core.methods.life_by_proofs import EventProofs
from evrel_core.methods.life_checks import check_proven_life
from evrel_core.methods.life_results import Life, Observed
from evrel_core.methods.observation_checks import impossible_together_error
from evrel_core.methods.result import Result
from evrel_core.methods.shared_warnings import undefined_region_warning
from evrel_core.problem import LifeEvents, LifeProblem, Run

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
class _ProvenLife:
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
        rule = _rule_of(self.events.life)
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


def prove_life(run: Run, life: LifeProblem) -> Result:
    """Prove the bounds at every step, or at as many as the counted work allows; the others get wider ones."""
    work = ROUGH_WORK if run.rough else run.work
    clock = run.clock.with_work_budget(work)
    tolerance = LOOSE_SHARE if run.rough else 0.0
    proven, proofs = _prove_last_step(LifeEvents(life, clock), clock, work, tolerance, is_all=False)
    if proofs:
        _StepByStep(proven, proofs, clock, run.clock).prove_steps(work)
    result = _result_of(run, proven)
    if not run.rough:
        with contextlib.suppress(OutOfTimeError):
            run.clock.check()
            result = replace(result, check=check_proven_life(run, life, result, proven.whole))
    return result


def _rule_of(life: LifeProblem) -> str:
    return "cautious" if life.problem.unknown else life.study.conditioning


def _prove_last_step(
    events: LifeEvents, clock: Clock, work: float, tolerance: float, *, is_all: bool
) -> tuple[_ProvenLife, EventProofs | None]:
    """What is proven once the whole life is, and what proves further steps, if those are not done with it.

    With `is_all`, no work is kept for them.
    """
    rule = _rule_of(events.life)
    if can_list_boxes(events, work):
        boxes = ListedBoxes(events, clock)
        if boxes.is_impossible:
            raise impossible_together_error(events.life)
        cumulative, per_step = boxes.masses()
        ranges = cumulative.failure(rule), per_step.failure(rule)
        proven = _ProvenLife(events, *ranges, cumulative.at(-1), boxes.observed, True, boxes.evaluations, clock.expired)
        return proven, None

    share_of_observed = _SHARE_OF_OBSERVED if events.life.is_conditioned else 0.0
    if is_all or len(events.life.times) == 1:
        work /= share_of_observed + _SHARE_OF_LAST_STEP
    proofs = EventProofs(events, clock, tolerance, share_of_observed * work)
    observed = np.array(proofs.observed)
    if not observed[PLAUSIBILITY, GREATEST]:
        raise impossible_together_error(events.life)
    whole = proofs.masses(events.steps, _SHARE_OF_LAST_STEP * work)
    unproven = np.zeros((2, 2, len(events.steps)))
    unproven[:, GREATEST] = 1.0
    proven = _ProvenLife(events, unproven, unproven.copy(), whole, observed, False, proofs.evaluations)
    proven.cumulative[..., -1] = whole.failure(rule)
    proven.is_out_of_work = bool(proofs.out_of_work)
    return proven, proofs


class _StepByStep:
    """Proves single steps, and lets each narrow the ranges of the others. Progress is reported on `watched`."""

    def __init__(self, proven: _ProvenLife, proofs: EventProofs, clock: Clock, watched: Clock) -> None:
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
        self._watched.report(self._is_tried.sum() / self._is_tried.size, "Proving the steps of the life")
        masses = self._proofs.masses(self._events.steps[0 if is_cumulative else step : step + 1], work)
        _narrow(self._table(is_cumulative)[..., step], masses.failure(_rule_of(life)))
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


def _result_of(run: Run, proven: _ProvenLife) -> Result:
    life = proven.events.life
    time, target = life.study.time, life.study.target
    whole = proven.whole_proof()
    open_steps = int((~(proven.is_known(proven.cumulative) & proven.is_known(proven.per_step))).sum())
    result = replace(
        _plain_result(run, proven, whole),
        converged=not open_steps,
        warnings=tuple(_warnings(run, proven, whole, open_steps)),
        observed=_observed(proven, whole) if life.is_conditioned else None,
    )
    if not time:
        return result

    def over_time(ranges: Floats) -> list[Bounds]:
        return [Bounds(0.0, 0.0)] * life.survived + [outer_bounds(step) for step in np.moveaxis(ranges, -1, 0)]

    result = replace(
        result,
        life=Life(time.times, over_time(proven.cumulative), over_time(proven.per_step), time.unit, time.survived),
    )
    if target and target.per == "step":
        result = replace(result, worst_step=_plain_result(run, proven, proven.as_proof(proven.per_step.max(axis=-1))))
    return result


def _plain_result(run: Run, proven: _ProvenLife, proof: Proof) -> Result:
    findings = ExactFindings(
        boxes=run.problem.space.size,
        undecided_mass=0.0 if proof.converged and not proven.has_slices else proof.undecided,
        tightest={"lower": list(proof.belief), "upper": list(proof.plausibility)},
    )
    return Result(
        method=run.method,
        failure=proof.failure,
        reliability=proof.reliability,
        assurance="guaranteed",
        converged=proof.converged,
        model_calls=proof.evaluations,
        findings=findings,
    )


def _observed(proven: _ProvenLife, whole: Proof) -> Observed:
    life = proven.events.life
    rule = _rule_of(life)
    dempster, cautious = (outer_bounds(proven.whole.failure(each)) for each in ("dempster", "cautious"))
    if rule == "cautious":
        cautious = whole.failure
        dempster = Bounds(*np.clip(dempster, *cautious).tolist())
    else:
        dempster = whole.failure
        cautious = Bounds(min(cautious.lower, dempster.lower), max(cautious.upper, dempster.upper))
    least, greatest = proven.observed[PLAUSIBILITY].tolist()
    return Observed(
        probability=None if life.conditions or life.measurements else outer_bounds(proven.observed),
        rule=rule,
        dempster=dempster,
        cautious=cautious,
        plausibility=least or greatest,
    )


def _warnings(run: Run, proven: _ProvenLife, whole: Proof, open_steps: int) -> Iterator[Notice]:
    events = proven.events
    life = events.life
    if open_steps:
        yield _not_tightest_warning(run, proven, whole, open_steps)
    if life.is_conditioned and life.problem.unknown and life.study.conditioning != "cautious":
        message = (
            "Some dependence is unknown, so the observations were taken in by the cautious rule. Its bounds enclose "
            "those of Dempster's rule for every dependence, and may be wider."
        )
        yield Notice("cautious-rule", message)
    if run.clock.was_cut:
        return
    if events.may_be_undefined:
        problem = life.problem_of_random_step(life.limit_state, life.times[events.steps])
        if undefined_mass(problem, run.clock):
            yield undefined_region_warning("boxes", problem)
    if events.observed_may_be_undefined:
        parts = [*life.conditions.values(), *(measurement.residual for measurement in life.measurements)]
        problems = [life.problem_of(part) for part in parts]
        if life.survived:
            problems.append(life.problem_of_random_step(life.system, life.times[: life.survived]))
        if any(undefined_mass(problem, run.clock) for problem in problems):
            message = (
                "What was observed is undefined in some boxes. It may or may not hold there, which widens both bounds."
            )
            yield Notice("undefined-region", message)


def _not_tightest_warning(run: Run, proven: _ProvenLife, whole: Proof, open_steps: int) -> Notice:
    events = proven.events
    if whole.converged:
        where = "one step" if open_steps == 1 else f"{open_steps:,} steps"
        widened = (
            f"The bounds for the whole life are tight. Those at {where} still hold, but may be wider than need be."
        )
    else:
        share = "100%"
        if whole.undecided < 1:
            share = show_probability(whole.undecided, percent=not proven.has_slices, direction="up")
        widened = f"The bounds still hold, but may be wider than the tightest by {share} in all."
    if events.renews(events.limit_state) or events.is_survival_apart:
        cause = "Where loads renew, a proof can join the steps only in part; sampling gives a sharper estimate."
    elif proven.is_out_of_work:
        cause = "The proof ended early." if run.clock.was_cut else "The proof used up its budget of work."
    elif proven.is_listed:
        cause = "In some boxes the limit state or an observation comes too near its threshold, or a pole, to tell."
    elif events.life.is_conditioned:
        cause = "After the observations a bound is a difference of two proven masses, which leaves it less sharp."
    else:
        cause = "There are too many boxes, or combinations of values, to decide each one."
    return Notice("budget-reached" if proven.is_out_of_work else "not-converged", f"{cause} {widened}")
