"""The fuzzy evidence model of Tao et al. (2017): two densities from the experts' membership functions.

The Bel membership function of a variable is the minimum of the experts' functions, and the pl function their maximum.
Each becomes a density, and FORM and sampling give a failure probability under each. These are two estimates and no
bounds: either may be the larger. So the bounds of evidence theory are given beside them.
"""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from evrel_core.base import Bounds, Notice, OutOfTimeError, located, show_bounds, show_probability
from evrel_core.distributions import Marginal, StandardSpace
from evrel_core.evidence import membership_density
from evrel_core.methods.checks import check_claims, sample_for_check
from evrel_core.methods.exact import run_exact
from evrel_core.methods.findings import Findings, Span
from evrel_core.methods.form_sorm import run_form_without_boxes
from evrel_core.methods.result import Assurance, Result, confidence_of, no_answer
from evrel_core.methods.sampling import result_of_samples, sample_limit_state
from evrel_core.problem import Problem, Run
from evrel_core.sampling import ACCEPTED_VARIATION, FULL_EFFORT, QUICK_EFFORT, Estimate, Simulation

# As sharp as the million plain samples of the paper, on its examples.
_PAPER_EFFORT = FULL_EFFORT._replace(aim=0.003)
_TITLES = {"bel": "Bel", "pl": "pl"}
# By what share an estimate may lie outside proven bounds, and outside sampled ones, without a warning.
_SLACK_IF_PROVEN = 0.01
_SLACK_IF_SAMPLED = 3 * ACCEPTED_VARIATION
_NEGLIGIBLE_DROPPED_MASS = 1e-12

Moments = dict[str, dict[str, float]]  # The mean and the standard deviation of each variable, by name.


@dataclass(frozen=True)
class DensityEstimates:
    """What one density gives; None where FORM found nothing, or a black box was not sampled."""

    form_reliability: float | None
    form_failure: float | None
    sampled_reliability: float | None
    sampled_failure: float | None
    confidence_interval: Span | None
    moments: Moments


@dataclass(frozen=True)
class EvidenceBounds:
    failure: Bounds
    reliability: Bounds
    assurance: Assurance


@dataclass(frozen=True)
class FuzzyFindings(Findings):
    bel: DensityEstimates
    pl: DensityEstimates
    seed: int
    evidence_bounds: EvidenceBounds | None = None


def has_ellipsoid(problem: Problem) -> str | None:
    """Why the method does not fit, if so: the densities have no boxes to take mass from."""
    return "it cannot handle correlated evidence variables" if problem.ellipsoids else None


def run_fuzzy_evidence(run: Run) -> Result:
    """FORM and sampling under each density. The two FORM values are the answer."""
    warnings: list[Notice] = []
    evidence_bounds = None
    if not run.problem.random:
        # Proven bounds are quick and worth most, so they come before any sampling.
        evidence_bounds = _find_evidence_bounds(run._replace(work=run.work / 2), run_exact, warnings)
    run.clock.report(0.0, "Computing the Bel estimate")
    bel = _analyse_density(run, "bel", warnings)
    run.clock.report(1 / 3, "Computing the pl estimate")
    pl = _analyse_density(run, "pl", warnings)
    if run.problem.random:
        evidence_bounds = _find_evidence_bounds(run, _sample_bounds, warnings)
    findings = FuzzyFindings(bel.estimates, pl.estimates, run.seed, evidence_bounds)
    warnings = list(dict.fromkeys(warnings))
    if not (bel.form.converged and pl.form.converged):
        cause = "FORM found no design point for at least one of the two densities. Use the sampled values instead."
        result = no_answer(run.method, cause)
        return dataclasses.replace(result, warnings=(*warnings, *result.warnings), findings=findings)
    failures = [bel.form.failure.upper, pl.form.failure.upper]
    check = None
    if bel.check and pl.check:
        check = check_claims("sampling", [(failure, failure) for failure in failures], [bel.check, pl.check])
    failure = Bounds(*sorted(failures))
    return Result(
        method=run.method,
        failure=failure,
        reliability=Bounds(*sorted([bel.form.reliability.lower, pl.form.reliability.lower])),
        assurance="approximate",
        warnings=(*warnings, *_outside_bounds_warnings(failure, evidence_bounds)),
        findings=findings,
        check=check,
    )


class _DensityAnalysis(NamedTuple):
    """FORM's result under one density, the sampled estimate that checks it, and what is reported."""

    form: Result
    check: Estimate | None
    estimates: DensityEstimates


def _analyse_density(run: Run, which: str, warnings: list[Notice]) -> _DensityAnalysis:
    """Under the ``bel`` or the ``pl`` density. An expensive model is not sampled. Adds to `warnings`."""
    standard, moments = _standard_space(run.problem, which, warnings)
    form = run_form_without_boxes(run, standard)
    sampled = check = None
    if run.model.is_vectorised:
        samples = Simulation(run._replace(clock=run.clock.with_work_budget()), standard, _PAPER_EFFORT).bounds()
        run.clock.check()
        sampled = result_of_samples(run, samples)
        warnings += [warning for warning in sampled.warnings if warning.code == "undefined-region"]
        is_sharp = samples.pair.upper.variation <= QUICK_EFFORT.accepted
        check = (samples if is_sharp else sample_for_check(run.for_check(), standard)).pair.upper
    estimates = DensityEstimates(
        form_reliability=form.reliability.lower if form.converged else None,
        form_failure=form.failure.upper if form.converged else None,
        sampled_reliability=sampled.reliability.lower if sampled else None,
        sampled_failure=sampled.failure.upper if sampled else None,
        confidence_interval=confidence_of(sampled).upper if sampled else None,
        moments=moments,
    )
    return _DensityAnalysis(form, check, estimates)


def _standard_space(problem: Problem, which: str, warnings: list[Notice]) -> tuple[StandardSpace, Moments]:
    """With that density for each interval variable; and the densities' moments. Adds to `warnings`."""
    marginals: dict[str, Marginal] = {}
    moments = {}
    for name in problem.inputs:
        if name in problem.random:
            marginals[name] = problem.random[name]
            continue
        with located(name):
            piecewise, dropped_mass = membership_density(problem.evidence[name], which)
        marginals[name] = piecewise
        mean, std = piecewise.moments()
        moments[name] = {"mean": mean, "std": std}
        if dropped_mass > _NEGLIGIBLE_DROPPED_MASS:
            share = show_probability(dropped_mass, percent=True)
            message = (
                f"{name}: {share} of the mass was left out, because it is on intervals where the {_TITLES[which]} "
                "function is zero."
            )
            warnings.append(Notice("mass-dropped", message))
    return problem.study.dependence.standard_space(marginals), moments


def _sample_bounds(run: Run) -> Result:
    return result_of_samples(run, sample_limit_state(Simulation(run)))


def _find_evidence_bounds(run: Run, method: Callable[[Run], Result], warnings: list[Notice]) -> EvidenceBounds | None:
    """Bel and Pl of failure by this method; none for a black box. Adds to `warnings`."""
    if run.model.costly:
        return None
    with contextlib.suppress(OutOfTimeError):
        result = method(run._replace(samples=None, by_mode=False))
        # Sampled bounds that were cut short can be far off, and here they would stand without their intervals.
        if result.converged or result.assurance == "guaranteed":
            warnings += [warning for warning in result.warnings if warning.code == "budget-reached"]
            return EvidenceBounds(result.failure, result.reliability, result.assurance)
    return None


def _outside_bounds_warnings(estimates: Bounds, bounds: EvidenceBounds | None) -> list[Notice]:
    """No distribution that fits the evidence lies outside its bounds, but FORM's estimate for one can."""
    if not bounds:
        return []
    is_proven = bounds.assurance == "guaranteed"
    factor = 1 + (_SLACK_IF_PROVEN if is_proven else _SLACK_IF_SAMPLED)
    if bounds.failure.lower / factor <= estimates.lower and estimates.upper <= bounds.failure.upper * factor:
        return []
    message = (
        f"This estimate of the failure probability, {show_bounds(*estimates)}, is not within the bounds that the "
        f"evidence gives, {show_bounds(*bounds.failure, outward=is_proven)}. Use those "
        f"{'proven' if is_proven else 'sampled'} bounds instead."
    )
    return [Notice("outside-bounds", message)]
