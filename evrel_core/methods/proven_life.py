"""The method `exact` for a study with time or observations. The proof is in `life_proof`; this file reports it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evrel_core.base import Bounds, Floats, Notice, OutOfTimeError, show_probability
from evrel_core.bounds import Proof
from evrel_core.form import undefined_mass
from evrel_core.methods.conditioned_masses import PLAUSIBILITY, outer_bounds
from evrel_core.methods.exact import LOOSE_SHARE, ROUGH_WORK, proven_result
from evrel_core.methods.life_checks import check_proven_life
from evrel_core.methods.life_proof import ProvenLife, prove_every_step, rule_of
from evrel_core.methods.life_results import Life, Observed
from evrel_core.methods.result import Result
from evrel_core.methods.shared_warnings import undefined_region_warning
from evrel_core.problem import LifeProblem, Run


def prove_life(run: Run, life: LifeProblem) -> Result:
    """Prove the bounds at every step, or at as many as the counted work allows; the others get wider ones."""
    work, tolerance = (ROUGH_WORK, LOOSE_SHARE) if run.rough else (run.work, 0.0)
    proven = prove_every_step(life, run.clock, work, tolerance)
    result = _result_of(run, proven)
    if not run.rough:
        with contextlib.suppress(OutOfTimeError):
            run.clock.check()
            result = replace(result, check=check_proven_life(run, life, result, proven.whole))
    return result


def _result_of(run: Run, proven: ProvenLife) -> Result:
    life = proven.events.life
    time, target = life.study.time, life.study.target
    whole = proven.whole_proof()
    open_steps = int((~(proven.is_known(proven.cumulative) & proven.is_known(proven.per_step))).sum())
    result = replace(
        proven_result(run, whole, has_slices=proven.has_slices),
        converged=not open_steps and proven.is_observed_possible,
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
        worst_step = proven.as_proof(proven.per_step.max(axis=-1))
        result = replace(result, worst_step=proven_result(run, worst_step, has_slices=proven.has_slices))
    return result


def _observed(proven: ProvenLife, whole: Proof) -> Observed:
    life = proven.events.life
    rule = rule_of(life)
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


def _warnings(run: Run, proven: ProvenLife, whole: Proof, open_steps: int) -> Iterator[Notice]:
    events = proven.events
    life = events.life
    if open_steps:
        yield _not_tightest_warning(run, proven, whole, open_steps)
    if not (proven.is_observed_possible or run.clock.was_cut):
        message = (
            "No values of the variables were found that agree with all the observations. The bounds hold only if "
            "such values exist. Check the observations."
        )
        yield Notice("not-converged", message)
    if life.is_conditioned and life.problem.unknown and life.study.conditioning != "cautious":
        message = (
            "Some dependence is unknown, so the observations were applied with the cautious rule. Its bounds contain "
            "the bounds of Dempster's rule for every possible dependence, and may be wider."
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
                "The formula of an observation is undefined in some boxes. The observation may be true or false "
                "there, which widens the bounds on both sides."
            )
            yield Notice("undefined-region", message)


def _not_tightest_warning(run: Run, proven: ProvenLife, whole: Proof, open_steps: int) -> Notice:
    events = proven.events
    if whole.converged:
        where = "one time step" if open_steps == 1 else f"{open_steps:,} time steps"
        widened = (
            f"The bounds for the whole life are tight. The bounds at {where} still hold, but may be wider than "
            "necessary."
        )
    else:
        share = "100%"
        if whole.undecided < 1:
            share = show_probability(whole.undecided, percent=not proven.has_slices, direction="up")
        widened = f"The bounds still hold, but may be wider than necessary, by a probability of up to {share} in total."
    if len(events.life.renewing) and len(events.life.times) > 1:
        cause = "Some variables renew at each time step, so the proof cannot combine the time steps exactly."
        if not events.life.problem.unknown:
            cause += " Sampling gives a more precise estimate."
    elif proven.is_out_of_work:
        cause = "The proof ended early." if run.clock.was_cut else "The proof reached its work limit."
    elif proven.is_listed:
        cause = (
            "In some boxes the proof cannot decide, because the limit state or an observation is too close to its "
            "threshold or to a point where it is infinite."
        )
    elif events.life.is_conditioned:
        cause = (
            "With observations, each bound is computed from the difference of two proven masses, which makes it less "
            "precise."
        )
    else:
        cause = "There are too many boxes, or combinations of values, to check each one for failure."
    return Notice("budget-reached" if proven.is_out_of_work else "not-converged", f"{cause} {widened}")
