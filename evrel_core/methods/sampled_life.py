"""The method `sampling` for a study with time or observations. `evrel_core.life` samples; this file reports."""

import contextlib
from dataclasses import replace

import numpy as np

from evrel_core.base import Bounds, Floats, Notice, OutOfTimeError, show_probability, write_number
from evrel_core.life import Curve, CurveKey, LifeSampler, SampledLife, estimate_life
from evrel_core.methods.checks import check_by_second_scheme
from evrel_core.methods.design_values import DesignValues
from evrel_core.methods.findings import UndecidedReason
from evrel_core.methods.life_results import Life, Observed
from evrel_core.methods.observation_checks import nothing_sampled_fits_error, surprise_warnings
from evrel_core.methods.quick_proof import quick_proof
from evrel_core.methods.result import Result, has_warning
from evrel_core.methods.sampling import result_of_samples, sampled_design_point
from evrel_core.problem import LifeProblem, Run
from evrel_core.sampling import QUICK_EFFORT, Estimate, EstimatePair, FailureSample, SampledBounds, Simulation

_HARMLESS_SHARE = 0.01  # Undecided boxes stay in the upper bound. Up to this share of it, nothing is said of them.
_NO_POINTS = FailureSample.of(np.zeros((0, 0)))
# A step whose estimate scatters more than this, and is not this many times below the target, leaves the life in doubt.
_ROUGH_VARIATION, _SAFE_RATIO = 0.25, 30
# A proof that raises the whole life to more than so many times its confidence limit shows that failures were missed.
_CHANCE_SHORTFALL = 1.25
_CONDITION_UNDEFINED = Notice(
    "undefined-region",
    "The formula of an observation is undefined in some samples. The observation may be true or false there, which "
    "widens the bounds on both sides. Give the formula a value everywhere, for example with where(…) or max(…, 0).",
)


def sample_life(run: Run, life: LifeProblem) -> Result:
    """Both bounds at every step, with their check and a short proof beside them."""
    sampled = estimate_life(LifeSampler(run, life))
    if not sampled:
        raise nothing_sampled_fits_error(run, life)
    return result_of_life(run, life, sampled)


def result_of_life(run: Run, life: LifeProblem, sampled: SampledLife) -> Result:
    """The result that these estimates give. Only a run that is `checked` gets a proof and a design point."""
    whole = _as_sampled_bounds(life, sampled, cumulative=True)
    wants_proof = run.auto and run.checked and not (run.samples or run.clock.was_cut or run.rough)
    # A proof lets a quantity without a value fit any reading, so it would be of other bounds.
    wants_proof = wants_proof and not sampled.has_unmeasurable
    result = result_of_samples(run, whole, quick_proof(run, whole.pair) if wants_proof else None)
    if (
        sampled.check_found_less
        and result.check
        and result.check.disagrees
        and not has_warning(result, "check-disagrees")
    ):
        result = replace(result, check=replace(result.check, agrees=None))
    result = replace(
        result,
        warnings=(
            *surprise_warnings(life, sampled.surprise),
            *_earlier_check_warnings(life, sampled),
            *([_CONDITION_UNDEFINED] if sampled.is_in_doubt else []),
            *result.warnings,
        ),
    )
    target = life.study.target
    if target and target.per == "step":
        worst_step = result_of_samples(run, _as_sampled_bounds(life, sampled, cumulative=False))
        new = [warning for warning in worst_step.warnings if not has_warning(result, warning.code)]
        result = replace(
            result,
            worst_step=worst_step,
            converged=result.converged and worst_step.converged,
            warnings=(*result.warnings, *new),
        )
    if life.study.time:
        result = replace(result, life=_life(life, sampled, result))
    if life.is_conditioned:
        return replace(result, observed=_observed(life, sampled, result.failure))
    return result if run.rough else replace(result, design_point=_design_point(run, life, sampled))


def _estimate(curve: Curve, step: int, scheme: str) -> Estimate:
    interval = float(curve.low[step]), float(curve.high[step])
    return Estimate(float(curve.value[step]), interval, float(curve.variation[step]), scheme, _NO_POINTS)


def _as_sampled_bounds(life: LifeProblem, sampled: SampledLife, *, cumulative: bool) -> SampledBounds:
    """Those of the whole life, or of the worst step."""
    estimates = []
    for is_upper in (False, True):
        curve = sampled.curves[CurveKey(is_upper, cumulative)]
        step = -1 if cumulative else int(curve.value.argmax())
        estimate = _estimate(curve, step, sampled.scheme)
        estimates.append(
            estimate if cumulative else estimate._replace(interval=(estimate.lower_end, float(curve.high.max())))
        )
    undefined_at = None
    if sampled.undefined_at:
        point, time = sampled.undefined_at
        undefined_at = dict(zip(life.names, point.tolist(), strict=True))
        if life.study.time:
            undefined_at[life.study.time.name] = time
    check = sampled.check if cumulative else None
    undecided = sampled.undecided if sampled.undecided > _HARMLESS_SHARE else 0.0
    plain_samples = sampled.samples if sampled.scheme == "plain" else 0
    return SampledBounds(EstimatePair(*estimates), check, plain_samples, undecided, undefined_at)


def _earlier_check_warnings(life: LifeProblem, sampled: SampledLife) -> list[Notice]:
    """A warning if the check disagrees on the time for which the target is said to be met."""
    if not sampled.earlier_check:
        return []
    step, second = sampled.earlier_check
    first = EstimatePair(*(_estimate(sampled.curves[CurveKey(is_upper, True)], step, "") for is_upper in (False, True)))
    # Only the upper bound says how long the target is met, and the lower one may be too rare there to be sampled.
    check = check_by_second_scheme(EstimatePair(first.upper, first.upper), EstimatePair(second.upper, second.upper))
    target = life.study.target
    if not (
        check.disagrees and target and second.upper.value > max(first.upper.value, target.probability / _SAFE_RATIO)
    ):
        return []
    message = (
        f"For failure by the time {write_number(life.times[life.survived + step])}, sampling gives an upper bound of "
        f"{show_probability(first.upper.value)}, but a check gives {show_probability(second.upper.value)}. Do not "
        "rely on this answer."
    )
    return [Notice("check-disagrees", message)]


def _life(life: LifeProblem, sampled: SampledLife, result: Result) -> Life:
    time = life.study.time
    assert time
    past = [Bounds(0.0, 0.0)] * life.survived

    def entries(lower: Floats, upper: Floats) -> list[Bounds]:
        return past + [Bounds(*pair) for pair in zip(lower.tolist(), upper.tolist(), strict=True)]

    def bounds(cumulative: bool) -> list[Bounds]:
        # A proof may have moved the whole life's bounds a little, and no step may then be above them.
        lower, upper = (
            np.minimum(sampled.curves[CurveKey(is_upper, cumulative)].value, most)
            for is_upper, most in zip((False, True), result.failure, strict=True)
        )
        return entries(lower, upper)

    # The proof does not say when the missed failures happen, so they may belong to any step.
    missed = max(result.failure.upper - _CHANCE_SHORTFALL * sampled.curves[CurveKey(True, True)].high[-1], 0.0)

    def limits(cumulative: bool) -> list[Bounds]:
        high = np.minimum(sampled.curves[CurveKey(True, cumulative)].high + missed, 1.0)
        if cumulative:
            high[-1] = max(high[-1], result.failure.upper)
        return entries(sampled.curves[CurveKey(False, cumulative)].low, high)

    return Life(
        times=list(time.times),
        cumulative=[*bounds(cumulative=True)[:-1], result.failure],
        per_step=bounds(cumulative=False),
        unit=time.unit,
        survived=time.survived,
        cumulative_limits=limits(cumulative=True),
        per_step_limits=limits(cumulative=False),
        doubt=_doubt(life, sampled, missed),
    )


def _doubt(life: LifeProblem, sampled: SampledLife, missed: float) -> UndecidedReason | None:
    """Whether a step that seems to meet the target has too few sampled failures, or may have the `missed` ones."""
    target = life.study.target
    if not target:
        return None
    curve = sampled.curves[CurveKey(is_upper=True, is_cumulative=target.per == "life")]
    seems_met = np.logical_and.accumulate(curve.high <= target.probability)
    if (seems_met & (curve.high + missed > target.probability)).any():
        return "unsettled"
    is_rough = (curve.variation > _ROUGH_VARIATION) & (curve.value > target.probability / _SAFE_RATIO)
    return "unsettled" if sampled.scheme != "plain" and (seems_met & is_rough).sum() > 1 else None


def _observed(life: LifeProblem, sampled: SampledLife, failure: Bounds) -> Observed:
    rule = life.study.conditioning
    dempster, cautious = sampled.dempster, sampled.cautious
    if dempster == cautious:
        dempster = cautious = failure
    elif rule == "cautious":
        dempster, cautious = Bounds(*np.clip(sorted(dempster), *failure).tolist()), failure
    else:
        dempster, cautious = failure, Bounds(min(cautious.lower, failure.lower), max(cautious.upper, failure.upper))
    only_survived = not life.study.enabled_observations
    probability = sampled.observed if only_survived else None
    return Observed(
        probability=probability, rule=rule, dempster=dempster, cautious=cautious, plausibility=sampled.observed.upper
    )


def _design_point(run: Run, life: LifeProblem, sampled: SampledLife) -> DesignValues | None:
    """That of the worst single step."""
    per_step = sampled.curves[CurveKey(is_upper=True, is_cumulative=False)].value
    if not (run.checked and per_step.any()):
        return None
    # Steps that differ only by chance count as equal, and the last of them is taken.
    step = np.flatnonzero(per_step >= 0.97 * per_step.max())[-1]
    problem = life.problem_of(life.at_step(life.limit_state, float(life.times[step])))
    with contextlib.suppress(OutOfTimeError):
        own_run = Run(problem, problem.cheap_model(run.clock), run.clock, run.memory, run.seed, checked=False)
        simulation = Simulation(own_run, effort=QUICK_EFFORT)
        point = sampled_design_point(problem, simulation, simulation.bounds(upper_only=True))
        return point and replace(point, time=float(life.times[step]))
    return None
