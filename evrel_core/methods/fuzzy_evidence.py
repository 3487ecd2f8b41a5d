"""Fuzzy evidence (Tao et al. 2017): two densities from the experts' membership functions, and an estimate from each."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import Any

from evrel_core.base.clock import OutOfTimeError
from evrel_core.base.errors import Notice, located
from evrel_core.base.numbers import Bounds, show_bounds, show_probability
from evrel_core.evidence.membership import density
from evrel_core.methods.exact import run_exact
from evrel_core.methods.form_sorm import random_only
from evrel_core.methods.result import Check, Result, agree
from evrel_core.methods.sampling import Sampled, reported, sample
from evrel_core.methods.shared_warnings import no_answer
from evrel_core.probability.estimate import FULL, QUICK, Estimate
from evrel_core.probability.standard import Marginal, StandardSpace
from evrel_core.problem.problem import Problem, Run
from evrel_core.simulation.schemes import Simulation

SAMPLES = 1_000_000
_METHOD = "fuzzy-evidence"
_TITLES = {"bel": "Bel", "pl": "pl"}


def has_ellipsoid(problem: Problem) -> str | None:
    """The densities have no boxes to take mass from."""
    return "it cannot honour the ellipsoid between correlated evidence variables" if problem.ellipsoids else None


def run_fuzzy_evidence(run: Run) -> Result:
    """FORM and sampling under each density. The two FORM values are estimates, not bounds."""
    # Proven bounds are quick and worth most, so they come before any sampling.
    details = (
        {}
        if run.problem.random
        else _evidence_bounds(run._replace(clock=run.clock.part(run.clock.left / 2)), run_exact)
    )
    forms, seconds, warnings = [], list[Estimate](), list[Notice]()
    for done, which in enumerate(_TITLES):
        run.clock.report(done / 3, f"The {_TITLES[which]} estimate")
        standard, moments = _standard_space(run.problem, which, warnings)
        form = random_only(run, standard, "form")
        sampled = None
        if not run.model.costly:
            simulation = Simulation(run._replace(samples=run.samples or SAMPLES), standard)
            pair = simulation.by_search()
            sampled = reported(Sampled(pair, simulation))
            with contextlib.suppress(OutOfTimeError):
                enough = pair.upper.variation <= QUICK.variation
                seconds.append((pair if enough else Simulation(run.for_check(), standard).quickly(form.failure)).upper)
        forms.append(form)
        details[which] = {
            "form_reliability": form.reliability.lower if form.converged else None,
            "form_failure": form.failure.upper if form.converged else None,
            "sampled_reliability": sampled and sampled.reliability.lower,
            "sampled_failure": sampled and sampled.failure.upper,
            "confidence_interval": sampled and sampled.details["confidence_intervals"]["upper"],
            "moments": moments,
        }
        warnings += [warning for warning in (sampled.warnings if sampled else ()) if warning.code == "undefined-region"]
    details["seed"] = run.seed
    if run.problem.random:
        details |= _evidence_bounds(run, lambda run: sample(run, run.problem.standard))
    if run.clock.expired:
        warnings.append(Notice("budget-reached", "Time ran out before the sampled values and bounds were final."))
    warnings = list(dict.fromkeys(warnings))
    if not all(form.converged for form in forms):
        result = no_answer(
            _METHOD, "FORM found no design point for one of the two densities. Go by the sampled values."
        )
        return dataclasses.replace(result, warnings=(*warnings, *result.warnings), details=details)
    failures = [form.failure.upper for form in forms]
    check = None
    if len(seconds) == len(forms):
        agrees = all(agree((own, own), other.limits) for own, other in zip(failures, seconds, strict=True))
        check = Check("sampling", Bounds(*sorted(other.value for other in seconds)), agrees)
    return Result(
        method=_METHOD,
        failure=Bounds(*sorted(failures)),
        reliability=Bounds(*sorted(form.reliability.lower for form in forms)),
        assurance="approximate",
        warnings=(*warnings, *_outside(failures, details.get("evidence_bounds"))),
        details=details,
        check=check,
    )


def _evidence_bounds(run: Run, method: Callable[[Run], Result]) -> dict[str, Any]:
    with contextlib.suppress(OutOfTimeError):
        bounds = None if run.model.costly else method(run._replace(samples=None))
        # Sampled bounds that were cut short can be far off, and here they would stand without their intervals.
        if bounds and (bounds.converged or bounds.assurance == "guaranteed"):
            return {"evidence_bounds": {key: getattr(bounds, key) for key in ("failure", "reliability", "assurance")}}
    return {}


def _outside(failures: list[float], bounds: dict[str, Any] | None) -> list[Notice]:
    """No distribution that fits the evidence lies outside its bounds, but FORM's estimate for one can."""
    if not bounds:
        return []
    proven = bounds["assurance"] == "guaranteed"
    (lower, upper), slack = bounds["failure"], 1 + (1e-6 if proven else 3 * FULL.variation)
    if lower / slack <= min(failures) and max(failures) <= upper * slack:
        return []
    message = (
        f"This estimate of the failure probability, {show_bounds(*sorted(failures))}, goes outside what the evidence "
        f"allows, {show_bounds(lower, upper, outward=proven)}. Go by those {'proven' if proven else 'sampled'} bounds."
    )
    return [Notice("outside-bounds", message)]


def _standard_space(problem: Problem, which: str, warnings: list[Notice]) -> tuple[StandardSpace, dict[str, Any]]:
    marginals: dict[str, Marginal] = {}
    moments = {}
    for name in problem.inputs:
        if name in problem.random:
            marginals[name] = problem.random[name]
            continue
        with located(name):
            piecewise, dropped = density(problem.evidence[name], which)
        marginals[name] = piecewise
        moments[name] = dict(zip(("mean", "std"), piecewise.moments(), strict=True))
        if dropped > 1e-12:
            share = show_probability(dropped, percent=True)
            message = (
                f"{name}: {share} of the mass was dropped, as the {_TITLES[which]} function is zero throughout it."
            )
            warnings.append(Notice("mass-dropped", message))
    return StandardSpace(marginals, problem.study.dependence.matrix(list(marginals))), moments
