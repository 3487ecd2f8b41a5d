"""The method `sampling`: estimates of both bounds, with their check, their modes and a short proof beside them.

The sampling schemes are in `evrel_core.sampling`; this file reports what they find.
"""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple

from evrel_core.base import Bounds, Notice, OutOfTimeError, show_probability
from evrel_core.bounds import Proof
from evrel_core.drafts import is_series
from evrel_core.formula import Program
from evrel_core.methods.checks import check_by_second_scheme
from evrel_core.methods.design_values import DesignValues, design_values
from evrel_core.methods.every_box import can_search_every_box, search_every_box
from evrel_core.methods.findings import Confidence, SampledFindings, Span
from evrel_core.methods.quick_proof import compare_with_proof, quick_proof
from evrel_core.methods.result import Result, ranges_agree
from evrel_core.methods.shared_warnings import local_search_warnings, undefined_region_warning
from evrel_core.problem import Problem, Run
from evrel_core.sampling import (
    ACCEPTED_VARIATION,
    FULL_EFFORT,
    QUICK_EFFORT,
    Estimate,
    EstimatePair,
    SampledBounds,
    Simulation,
)

# Samples whose box could not be decided are left out of the upper bound, up to this share of it.
_HARMLESS_SHARE = 0.01
_NOTHING_KNOWN = (0.0, 1.0)


@dataclass(frozen=True)
class SamplingFindings(SampledFindings):
    """How the estimates were made.

    Attributes:
        variation, scheme: The coefficient of variation and the scheme of the ``lower`` and of the ``upper`` bound.
        cannot_fail: Whether the formula shows that no possible values fail.
        proven: Guaranteed bounds, where ``auto`` found some that say anything.
        reliability_limits: Given if a bound of reliability is 0 because no sample was safe. For the lower and the upper
            one, the confidence limit below which that lies, or 0 if it is known.
    """

    plain_samples: int
    variation: dict[str, float]
    scheme: dict[str, str]
    upper_confidence_limit: float
    cannot_fail: bool
    proven: Span | None = None
    reliability_limits: Span | None = None

    @property
    def upper_has_settled(self) -> bool:
        return self.variation["upper"] <= ACCEPTED_VARIATION


def run_sampling(run: Run) -> Result:
    """Estimate each bound to a coefficient of variation of 1%, or from a fixed number of plain samples."""
    if can_search_every_box(run):
        return search_every_box(run)
    simulation = Simulation(run, effort=QUICK_EFFORT if run.rough else FULL_EFFORT)
    result = _finish(run, simulation, sample_limit_state(simulation))
    modes = {}
    for name, problem in run.modes.items():
        if run.auto and not problem.random:
            continue  # A mode of intervals alone is left to be proven.
        program = run.problem.mode_programs[name]
        sampled = simulation.bounds(program)
        if sampled.pair.upper.interval == _NOTHING_KNOWN:
            continue  # The run was cut short before this mode.
        system = result if is_series(run.problem.study) else None
        modes[name] = _finish(run._replace(problem=problem), simulation, sampled, program, system)
    return replace(result, modes=modes)


def sample_limit_state(simulation: Simulation) -> SampledBounds:
    """Sample the whole problem; mode by mode if its named modes are in series."""
    problem = simulation.run.problem
    by_modes = not problem.black_box and problem.study.modes and is_series(problem.study)
    sampled = simulation.bounds(modes=list(problem.mode_programs.values()) if by_modes else [])
    if sampled.pair.upper.interval == _NOTHING_KNOWN:
        simulation.run.clock.check()
    return sampled


def _finish(
    run: Run,
    simulation: Simulation,
    sampled: SampledBounds,
    program: Program | None = None,
    system: Result | None = None,
) -> Result:
    """The result with its design point, within what a short proof allows. A mode is no higher than its `system`."""
    if not (run.rough or run.problem.black_box):
        sampled = simulation.with_sampled_reliability(sampled, program or run.problem.program)
    is_converged_mode = system and sampled.pair.upper.variation <= ACCEPTED_VARIATION
    wants_proof = run.auto and run.checked and not (run.samples or is_converged_mode or run.clock.was_cut)
    proof = quick_proof(run, sampled.pair) if wants_proof else None
    if system and isinstance(system.findings, SamplingFindings):
        lower = _at_most(sampled.pair.lower, system.failure.lower)
        upper = _at_most(sampled.pair.upper, system.failure.upper)
        sampled = sampled._replace(pair=EstimatePair(lower, upper))
    result = result_of_samples(run, sampled, proof)
    if not run.rough:
        with contextlib.suppress(OutOfTimeError):
            result = replace(result, design_point=sampled_design_point(run.problem, simulation, sampled))
    return result


def _at_most(estimate: Estimate, ceiling: float) -> Estimate:
    """A mode that was sampled apart can come out above its system by chance. A larger excess is left to be seen."""
    if estimate.value > ceiling > 0 and ranges_agree(estimate.interval, (0.0, ceiling)):
        return estimate.scaled(ceiling / estimate.value)._replace(value=ceiling)
    return estimate


def sampled_design_point(problem: Problem, simulation: Simulation, sampled: SampledBounds) -> DesignValues | None:
    """Raises OutOfTimeError if the run is cut short."""
    point = simulation.design_point(sampled)
    return design_values(problem, *point) if point else None


def result_of_samples(run: Run, sampled: SampledBounds, proof: Proof | None = None) -> Result:
    """The result, with the check and the warnings that the estimates call for."""
    pair = sampled.pair
    undecided_share = 0.0 if proof and proof.converged else sampled.undecided
    if 0 < undecided_share <= _HARMLESS_SHARE:
        pair = EstimatePair(pair.lower, pair.upper.scaled(1 - undecided_share)).ordered()
    check = check_by_second_scheme(pair, sampled.check) if sampled.check else None
    warnings: list[Notice] = []
    is_proven = False
    proven_bounds = None
    if proof:
        comparison = compare_with_proof(proof, pair, sampled.undecided)
        pair = comparison.pair
        check = comparison.check or check
        warnings += comparison.warnings
        is_proven = proof.converged and comparison.is_within
        proven_bounds = None if comparison.exceeds_proof else list(proof.failure)
    accepted = QUICK_EFFORT.accepted if run.rough else ACCEPTED_VARIATION
    is_precise = is_proven or all(estimate.variation <= accepted or estimate.is_negligible for estimate in pair)

    if warning := _precision_warning(run, pair, is_precise, sampled.cannot_fail):
        warnings.append(warning)
    if undecided_share > _HARMLESS_SHARE:
        warnings.append(_undecided_boxes_warning(pair.upper.value * (1 - undecided_share)))
    if run.problem.is_vectorised and (warning := _unseen_region_warning(sampled.plain_samples, pair.upper.value)):
        warnings.append(warning)
    if sampled.undefined_at:
        warnings.append(undefined_region_warning("samples", run.problem, sampled.undefined_at))

    lower, upper = pair
    _, upper_confidence_limit = upper.interval
    complement_of_lower, complement_of_upper = sampled.safety
    most_safe = _reliability(lower, complement_of_lower)
    least_safe = _reliability(upper, complement_of_upper)
    reliability_limits = [least_safe.limit_if_zero, most_safe.limit_if_zero]
    findings = SamplingFindings(
        plain_samples=sampled.plain_samples,
        variation={"lower": lower.variation, "upper": upper.variation},
        scheme={"lower": lower.scheme, "upper": upper.scheme},
        upper_confidence_limit=upper_confidence_limit,
        cannot_fail=sampled.cannot_fail,
        proven=proven_bounds,
        reliability_limits=reliability_limits if any(reliability_limits) else None,
        seed=run.seed,
        confidence=0.95,
        confidence_intervals=Confidence(lower.interval, upper.interval),
    )
    return Result(
        method=run.method,
        failure=Bounds(min(lower.value, upper.value), upper.value),
        reliability=Bounds(least_safe.value, max(least_safe.value, most_safe.value)),
        assurance="statistical",
        converged=is_precise and undecided_share <= _HARMLESS_SHARE,
        warnings=(*warnings, *local_search_warnings(run)),
        findings=findings,
        check=check,
    )


class _Reliability(NamedTuple):
    """The complement of a bound of failure; and its upper confidence limit if no sample was safe, or else 0."""

    value: float
    limit_if_zero: float


def _reliability(failure: Estimate, safety: Estimate | None) -> _Reliability:
    """From `safety`, which has the digits, if that was sampled by itself and no proof has moved `failure` since."""
    if safety and failure.value == 1 - safety.value:
        value = safety.value
        _, limit = safety.interval
    else:
        value = 1 - failure.value
        least_failure, _ = failure.interval
        limit = 1 - least_failure
    return _Reliability(value, 0.0 if value else limit)


def _precision_warning(run: Run, pair: EstimatePair, is_precise: bool, cannot_fail: bool) -> Notice | None:
    """That no sample failed, or that an estimate has not converged."""
    if cannot_fail:
        return Notice(
            "no-failure-found",
            "No sample failed, and the formula shows that the structure does not fail at any possible values.",
        )
    if not pair.upper.value:
        how = "It is proven that" if pair.upper.is_negligible else "At 95% confidence,"
        limit = _show_upper_limit(pair.upper)
        return Notice("no-failure-found", f"No sample failed. {how} the failure probability is below {limit}.")
    if is_precise or run.clock.was_cut:
        return None
    variation = max(estimate.variation for estimate in pair if estimate.value)
    if variation > ACCEPTED_VARIATION:
        message = (
            f"The estimate is not precise enough: its coefficient of variation is {variation:.1%}, and at most "
            f"{ACCEPTED_VARIATION:.1%} is accepted. Use its confidence interval, not the single value."
        )
    else:
        limit = _show_upper_limit(pair.lower)
        message = (
            "No sample failed for all values in its intervals, so sampling shows only that the lower bound is below "
            f"{limit}."
        )
    return Notice("not-converged", message)


def _show_upper_limit(estimate: Estimate) -> str:
    _, limit = estimate.interval
    return show_probability(limit, direction="up")


def _unseen_region_warning(plain_samples: int, upper: float) -> Notice | None:
    """For a function, what plain samples cannot rule out, if that is more than the estimate's own scatter."""
    unseen = 3 / max(plain_samples, 3)  # A region of this probability is missed by all of them once in 20 runs.
    if not upper or unseen <= 2 * ACCEPTED_VARIATION * upper:
        return None
    message = (
        "The model is a function that EvRel can only evaluate at points, so a narrow failure region can be missed. "
        f"At 95% confidence, a missed region adds less than {show_probability(unseen, direction='up')} to the failure "
        "probability. If you can, write the model as a formula, which EvRel searches more thoroughly."
    )
    return Notice("local-search", message)


def _undecided_boxes_warning(upper_without_them: float) -> Notice:
    message = (
        "In some samples, the minimum of the limit state over the intervals could not be found. These samples count "
        f"as failures in the upper bound, which would be {show_probability(upper_without_them)} without them. It may "
        "help to narrow the intervals, or to rewrite the formula so that each variable appears less often."
    )
    return Notice("undecided-boxes", message)
