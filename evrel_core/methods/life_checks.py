"""The independent check of a proven life: by real points for intervals alone, and otherwise by sampling.

The points go through every step one by one, so the check rests on no trend over time.
"""

import numpy as np

from evrel_core.base import Bounds, Floats, InputError
from evrel_core.formula import TIE_SHIFT, Program, values_with_true_sign
from evrel_core.methods.checks import boxes_to_check, check_by_values, check_claims
from evrel_core.methods.conditioned_masses import GREATEST, LEAST, Masses, outer_bounds
from evrel_core.methods.result import Check, Result, confidence_of
from evrel_core.methods.sampled_life import sample_life
from evrel_core.problem import LifeProblem, Run
from evrel_core.sampling import Estimate, FailureSample

_NUMBERS_AT_ONCE = 2**18
_WIDTH_OF_INTERVAL = 2 * 1.96  # Of a 95% interval, in standard errors.


def check_proven_life(run: Run, life: LifeProblem, result: Result, whole: Masses) -> Check | None:
    """`whole` has the proven masses of failing at any step. Raises OutOfTimeError if the run is cut short."""
    if life.problem.is_provable:
        return _check_by_real_points(run, life, result, whole)
    return _check_by_sampling(run, life, result)


def _check_by_sampling(run: Run, life: LifeProblem, result: Result) -> Check | None:
    """Independence, which sampling assumes, is one of the cases that unknown dependence covers."""
    try:
        sampled = sample_life(run.for_check()._replace(rough=True), life)
    except InputError:
        return None  # No sample fitted what was observed.
    run.clock.check()
    confidence = confidence_of(sampled)
    estimates = []
    for value, (least, most) in zip(sampled.failure, (confidence.lower, confidence.upper), strict=True):
        variation = (most - least) / (_WIDTH_OF_INTERVAL * value) if value else np.inf
        estimates.append(Estimate(value, (least, most), variation, "", FailureSample.of(np.zeros((0, 0)))))
    return check_claims("sampling", [result.failure, result.failure], estimates)


def _check_by_real_points(run: Run, life: LifeProblem, result: Result, whole: Masses) -> Check:
    """A point that fails in O, or is safe in O, counts toward Pl of that, and against Bel of anything else."""
    x, masses, has_all_boxes = boxes_to_check(life.base.space, life.at_step(life.limit_state, life.times[-1]), run.seed)

    def compare(*, exactly: bool) -> Check:
        def values(program: Program, points: list[Floats]) -> Floats:
            return values_with_true_sign(program, points) if exactly else program.values(points)

        def least_over(program: Program, times: Floats) -> Floats:
            least = np.full(x.shape[1:], np.inf)
            undefined = np.zeros(least.shape, dtype=bool)
            for some in np.array_split(times, 1 + len(times) * least.size // _NUMBERS_AT_ONCE):
                run.clock.check()
                at_steps = values(program, [*x[..., None], some])
                least = np.fmin(least, np.fmin.reduce(at_steps, axis=-1, initial=np.inf))
                undefined |= np.isnan(at_steps).any(axis=-1)
            return np.where(undefined & (least >= 0), np.nan, least)

        margins = [values(margin, list(x)) for margin in life.conditions.values()]
        if life.survived:
            margins.append(-least_over(life.system, life.times[: life.survived]) - TIE_SHIFT)
        failure = least_over(life.limit_state, life.times[life.survived :])
        events = [_together([event, *margins]) for event in (failure, -failure - TIE_SHIFT)]
        claims = (whole.must_fail, whole.may_fail), (whole.must_hold, whole.may_hold)
        agrees = all(
            check_by_values(event, masses, Bounds(must[LEAST], may[GREATEST]), has_all_boxes).agrees
            for event, (must, may) in zip(events, claims, strict=True)
        )
        fails, holds = (~(event >= 0) for event in events)
        may_fail, may_hold = fails.any(axis=0), holds.any(axis=0)
        fails_within, holds_within = may_fail & ~may_hold, may_hold & ~may_fail
        boxes = may_fail, may_hold, fails_within & fails.all(axis=0), holds_within & holds.all(axis=0)
        seen = Masses(*(np.full(2, masses @ chosen) for chosen in (*boxes, fails_within, holds_within)))
        bounds = outer_bounds(seen.failure(result.observed.rule if result.observed else "dempster"))
        if agrees and not (may_fail | may_hold).any():
            return Check("real-points", Bounds(0.0, 1.0), agrees=None)
        return Check("real-points", bounds, agrees)

    check = compare(exactly=False)
    # Rounding may have given a value the wrong sign, so the slower, exact signs have the last word.
    return compare(exactly=True) if check.disagrees else check


def _together(margins: list[Floats]) -> Floats:
    """The margin of all events at once. One that does not happen settles it, though another has no value."""
    greatest: Floats = np.fmax.reduce(margins)
    return np.where(greatest >= 0, greatest, np.max(margins, axis=0))
