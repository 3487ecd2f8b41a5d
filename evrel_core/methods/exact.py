"""The method `exact`: proven Bel and Pl of failure. The proof is in `evrel_core.bounds`; this file reports it."""

import contextlib
from dataclasses import dataclass, replace

from evrel_core.base import Notice, OutOfTimeError, show_probability
from evrel_core.bounds import Proof, ProofProblem, prove, prove_with_modes
from evrel_core.drafts import is_series
from evrel_core.form import undefined_mass
from evrel_core.methods.checks import sample_for_check
from evrel_core.methods.design_values import DesignValues
from evrel_core.methods.findings import Findings, Span
from evrel_core.methods.result import Result
from evrel_core.methods.sampling import sampled_design_point
from evrel_core.methods.shared_warnings import undefined_region_warning
from evrel_core.problem import Run
from evrel_core.sampling import QUICK_EFFORT, Simulation

# A proof is loose if it leaves more than this share of the upper bound undecided. A rough run asks for no more.
LOOSE_SHARE = 0.05
ROUGH_WORK = 1.0


@dataclass(frozen=True)
class ExactFindings(Findings):
    """`tightest` says between what the true ``lower`` and ``upper`` bound lie; `estimate` is both by sampling."""

    boxes: int
    undecided_mass: float
    tightest: dict[str, Span]
    estimate: Span | None = None


def run_exact(run: Run) -> Result:
    """Decide every box, or as many as the counted work allows; the rest widens the bounds."""
    clock = run.clock
    modes = run.modes
    tolerance = LOOSE_SHARE if run.rough else 0.0
    work = ROUGH_WORK if run.rough else run.work
    whole = run.problem.for_proof(clock)
    if not modes:
        return _result_of(run, whole, prove(whole, clock, tolerance=tolerance, most_work=work))
    parts = [problem.for_proof(clock) for problem in modes.values()]
    whole_proof, *mode_proofs = prove_with_modes(
        whole, parts, clock, in_series=is_series(run.problem.study), tolerance=tolerance, most_work=work
    )
    mode_results = {
        name: _result_of(run._replace(problem=modes[name]), part, proof)
        for name, part, proof in zip(modes, parts, mode_proofs, strict=True)
    }
    return replace(_result_of(run, whole, whole_proof), modes=mode_results)


def _result_of(run: Run, subject: ProofProblem, proof: Proof) -> Result:
    problem = run.problem
    warnings = [] if proof.converged else [_not_tightest_warning(run, proof)]
    if not run.clock.was_cut and subject.may_be_undefined and undefined_mass(problem, run.clock):
        warnings.append(undefined_region_warning("boxes", problem))
    design_point = _design_point(run)
    result = proven_result(run, proof, has_slices=bool(problem.random), estimate=_estimate_if_loose(run, proof))
    return replace(result, warnings=tuple(warnings), design_point=design_point)


def proven_result(run: Run, proof: Proof, *, has_slices: bool, estimate: Span | None = None) -> Result:
    """A proof as a result, without warnings. With slices of random variables, even a finished one leaves some mass."""
    findings = ExactFindings(
        boxes=run.problem.space.size,
        undecided_mass=0.0 if proof.converged and not has_slices else proof.undecided,
        tightest={"lower": list(proof.belief), "upper": list(proof.plausibility)},
        estimate=estimate,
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


def _design_point(run: Run) -> DesignValues | None:
    if run.problem.random and not (run.problem.unknown or run.rough):
        with contextlib.suppress(OutOfTimeError):
            # These are the samples of the check, which the run's memory keeps for it.
            simulation = Simulation(run.for_check(), effort=QUICK_EFFORT)
            return sampled_design_point(run.problem, simulation, simulation.bounds())
    return None


def _not_tightest_warning(run: Run, proof: Proof) -> Notice:
    problem = run.problem
    share = "100%"
    if proof.undecided < 1:
        share = show_probability(proof.undecided, percent=not problem.random, direction="up")
    widened = f"The bounds still hold, but may be wider than necessary, by a probability of up to {share} in total."
    if proof.is_out_of_work:
        goal = "each bound was accurate to 1%" if problem.random else "every box was checked for failure"
        ending = "The proof ended" if run.clock.was_cut else "The proof reached its work limit"
        return Notice("budget-reached", f"{ending} before {goal}. {widened}")
    if problem.unknown:
        cause = (
            "The variables with unknown dependence have too many combinations of values, so neighbouring values were "
            "merged."
        )
    elif problem.random:
        cause = (
            "The proof divided the random variables as finely as it can, but a bound is still not accurate to 1% of "
            "its value."
        )
    elif proof.is_enough:
        cause = "There are too many boxes to check each one for failure."
    else:
        cause = (
            "In some boxes the proof cannot decide whether the structure fails, because the limit state is too close "
            "to the threshold or to a point where it is infinite."
        )
    return Notice("not-converged", f"{cause} {widened}")


def _estimate_if_loose(run: Run, proof: Proof) -> Span | None:
    """Under ``auto``: both bounds by sampling, within what is proven of each."""
    if not run.auto or run.rough or run.problem.unknown or proof.undecided <= LOOSE_SHARE * proof.failure.upper:
        return None
    try:
        estimates = sample_for_check(run.for_check()).pair
    except OutOfTimeError:
        return None
    return [
        min(max(estimate.value, proven.lower), proven.upper)
        for estimate, proven in zip(estimates, (proof.belief, proof.plausibility), strict=True)
    ]
