"""Proven Bel and Pl of failure."""

from dataclasses import dataclass

from evrel_core.base import Notice, show_probability
from evrel_core.bounds import prove, prove_signs
from evrel_core.methods.findings import Findings
from evrel_core.methods.result import Result
from evrel_core.methods.shared_warnings import undefined_region
from evrel_core.problem import Run, undefined_mass


@dataclass(frozen=True)
class ExactFindings(Findings):
    boxes: int
    undecided_mass: float


def run_exact(run: Run) -> Result:
    """Decide every box, or as many as time allows; the rest widens the bounds."""
    problem, clock = run.problem, run.clock
    program, space = problem.program, problem.space
    signs = prove_signs(program, *space.hull, clock)
    proof = prove(program, space, signs, clock)
    warnings = []
    if proof.undecided:
        share = show_probability(proof.undecided, percent=True, direction="up") if proof.undecided < 1 else "100%"
        widened = f"The bounds still hold, but may be wider than the tightest by {share} in all."
        if clock.expired:
            warnings.append(Notice("budget-reached", f"Time ran out before every box was decided. {widened}"))
        else:
            cause = (
                "In some boxes the limit state comes too near the threshold, or a pole, to tell on which side it is."
            )
            warnings.append(Notice("not-converged", f"{cause} {widened}"))
    if not signs.all() and undefined_mass(problem):
        warnings.append(undefined_region("boxes"))
    return Result(
        method=run.method,
        failure=proof.failure,
        reliability=proof.reliability,
        assurance="guaranteed",
        converged=not proof.undecided,
        model_calls=proof.looks,
        warnings=tuple(warnings),
        findings=ExactFindings(space.size, proof.undecided),
    )
