"""A short proof beside sampled estimates: it checks them, and keeps them within it or says that it cannot.

The rule that matters for safety: where the two contradict each other, no estimate is ever lowered.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from evrel_core.base import Bounds, Notice, show_bounds, show_probability
from evrel_core.bounds import NEGLIGIBLE_PROBABILITY, Proof, prove
from evrel_core.methods.checks import is_sharp
from evrel_core.methods.life_proof import prove_whole_life
from evrel_core.methods.result import Check
from evrel_core.problem import LifeProblem, Run
from evrel_core.sampling import ACCEPTED_VARIATION, Estimate, EstimatePair

# The counted work of the proof: as a rule, and where sampling has not converged or cannot tell the verdict.
_USUAL_WORK = 0.1
_WORK_IF_NEEDED = 1.0
# With more variables, some of which occur more than once, a short proof stays far looser than converged samples.
_MAX_VARIABLES_WITH_REPEATS = 5
_USELESS_RATIO = 100  # A proven bound that is so many times the estimate says nothing.
_CONTRADICTION_MARGIN = 1.1  # Beyond an estimate's 99.9% interval, since its scatter is itself estimated.
_MISSED = "The samples seem to have missed a failure region, so the answer gives the proven value."
_UNRELIABLE = "Do not rely on this answer. Try the method exact."


class _Position(Enum):
    """Where an estimate lies, beside what is proven of the same bound."""

    BELOW = auto()
    CONSISTENT = auto()
    ABOVE = auto()


class ProofComparison(NamedTuple):
    """Estimates beside a proof.

    Attributes:
        pair: The estimates to report.
        check: The proof as their check, if it tells enough for one.
        warnings: One with both numbers, if the two contradict each other.
        is_within: Whether `pair` lies within what is proven.
        exceeds_proof: Whether the samples fail more often than the proof allows, so that no verdict may rest on it.
    """

    pair: EstimatePair
    check: Check | None
    warnings: tuple[Notice, ...] = ()
    is_within: bool = True
    exceeds_proof: bool = False


def quick_proof(run: Run, pair: EstimatePair) -> Proof | None:
    """What a little work proves. None if that is next to nothing. With time, both are for the whole life."""
    problem, target = run.problem, run.problem.study.target
    if problem.black_box or problem.correlated_random:
        return None
    life = LifeProblem(problem) if problem.study.has_life else None
    if life and not _is_quick_to_prove(life):
        return None
    if target and target.per == "step":
        target = None
    has_converged = all(estimate.variation <= ACCEPTED_VARIATION or estimate.is_negligible for estimate in pair)
    repeats = (life.is_conditioned or life.limit_state.repeats_an_input) if life else problem.program.repeats_an_input
    if has_converged and len(problem.inputs) > _MAX_VARIABLES_WITH_REPEATS and repeats:
        return None
    intervals = (pair.lower.interval, pair.upper.interval)
    is_near_target = target and any(least <= target.probability <= most for least, most in intervals)
    work = _WORK_IF_NEEDED if is_near_target or not has_converged else _USUAL_WORK
    if life:
        proof = prove_whole_life(life, run.clock, work)
        assert proof
    else:
        clock = run.clock.with_work_budget(work)
        proof = prove(problem.for_proof(run.clock.with_work_budget(work / 3)), clock, most_work=work)

    lower, upper = proof.failure
    _, upper_limit = pair.upper.interval
    is_informative = upper <= min(_USELESS_RATIO * max(upper_limit, NEGLIGIBLE_PROBABILITY), (1 + pair.upper.value) / 2)
    contradicts = any(position is not _Position.CONSISTENT for position in _positions(proof, pair))
    decides_verdict = target and not lower <= target.probability < upper
    if life and (lower, upper) == (0, 1):
        return None
    return proof if is_informative or contradicts or decides_verdict else None


def _is_quick_to_prove(life: LifeProblem) -> bool:
    """False if each step has loads of its own, so that a proof would have as many variables as there are steps."""
    return len(life.times) == 1 or not len(life.renewing)


def compare_with_proof(proof: Proof, pair: EstimatePair, undecided_share: float) -> ProofComparison:
    """Move the estimates to where they are proven to lie, unless the two contradict each other.

    Samples can miss a region of failure, so a sharp proof raises estimates that are too low. `undecided_share` is the
    share of the upper estimate that comes from boxes which sampling could not decide.
    """
    proof_is_sharp = is_sharp(*proof.belief) and is_sharp(*proof.plausibility)
    moved = EstimatePair(
        _move_into(pair.lower, proof.belief, proof_is_sharp), _move_into(pair.upper, proof.plausibility, proof_is_sharp)
    )
    lower_position, upper_position = _positions(proof, pair, undecided_share)
    if lower_position is upper_position is _Position.CONSISTENT:
        return ProofComparison(moved, Check("exact", proof.failure, agrees=True) if proof_is_sharp else None)

    reported = pair
    if proof_is_sharp:
        reported = EstimatePair(
            pair.lower if lower_position is _Position.ABOVE else moved.lower,
            pair.upper if upper_position is _Position.ABOVE else moved.upper,
        )
    is_within = proof_is_sharp and _Position.ABOVE not in (lower_position, upper_position)
    contradictions = []
    if lower_position is not _Position.CONSISTENT:
        contradictions.append(_describe_contradiction("lower", pair.lower, proof.belief))
    if upper_position is not _Position.CONSISTENT:
        contradictions.append(_describe_contradiction("upper", pair.upper, proof.plausibility))
    message = f"Sampling estimates {'; and '.join(contradictions)}. {_MISSED if is_within else _UNRELIABLE}"
    return ProofComparison(
        pair=reported,
        check=Check("exact", proof.failure, agrees=False),
        warnings=(Notice("check-disagrees", message),),
        is_within=is_within,
        exceeds_proof=upper_position is _Position.ABOVE,
    )


def _positions(proof: Proof, pair: EstimatePair, undecided_share: float = 0.0) -> tuple[_Position, _Position]:
    return _position(pair.lower, proof.belief), _position(pair.upper, proof.plausibility, undecided_share)


def _position(estimate: Estimate, proven: Bounds, undecided_share: float = 0.0) -> _Position:
    """An estimate is consistent unless it lies further out than its scatter and its undecided boxes explain."""
    least, most = estimate.limits
    if least * (1 - undecided_share) > _CONTRADICTION_MARGIN * max(proven.upper, NEGLIGIBLE_PROBABILITY):
        return _Position.ABOVE
    if proven.lower > _CONTRADICTION_MARGIN * max(most, NEGLIGIBLE_PROBABILITY):
        return _Position.BELOW
    return _Position.CONSISTENT


def _describe_contradiction(bound: str, estimate: Estimate, proven: Bounds) -> str:
    sampled = show_probability(estimate.value)
    return (
        f"the {bound} bound of the failure probability at {sampled}, but a proof gives "
        f"{show_bounds(*proven, outward=True)}"
    )


def _move_into(estimate: Estimate, proven: Bounds, proof_is_sharp: bool) -> Estimate:
    """The estimate with its interval cut to what is proven. A value outside that goes to its middle."""
    least, most = estimate.interval
    if not estimate.value and (proven.upper <= NEGLIGIBLE_PROBABILITY or not proof_is_sharp):
        # No failure was sampled, so nothing speaks for more than is proven.
        return estimate._replace(value=proven.lower, interval=(proven.lower, float(np.clip(most, *proven))))
    if most <= proven.lower or proven.upper <= least:
        least, most = proven
    least = max(least, proven.lower)
    most = min(most, proven.upper)
    value = estimate.value if least <= estimate.value <= most else (least + most) / 2
    return estimate._replace(value=value, interval=(least, most))
