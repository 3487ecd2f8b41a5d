"""A short proof beside sampled estimates: it checks them, and they are kept within it."""

import numpy as np

from evrel_core.base import Bounds
from evrel_core.bounds import NEGLIGIBLE, Proof, prove
from evrel_core.methods.result import FACTOR, Check, agree
from evrel_core.problem import Run
from evrel_core.sampling import ACCEPTED_VARIATION, Estimate, Pair

# The counted work of the proof: as a rule, and where sampling has not settled or cannot tell the verdict.
_WORK, _WORK_IF_NEEDED = 0.1, 1.0
_MOST_ENTANGLED = 5
_USELESS = 100  # A proven bound that is so many times the estimate says nothing.


def quick_proof(run: Run, pair: Pair) -> Proof | None:
    """What a little work proves. None if that is next to nothing."""
    problem, target = run.problem, run.problem.study.target
    if problem.black_box or problem.correlated_random:
        return None
    has_settled = all(estimate.variation <= ACCEPTED_VARIATION or estimate.is_negligible for estimate in pair)
    # With many variables, some of which occur more than once, a short proof stays far looser than settled samples.
    if has_settled and len(problem.inputs) > _MOST_ENTANGLED and problem.program.repeats:
        return None
    is_near = target and any(
        low <= target.probability <= high for low, high in (estimate.interval for estimate in pair)
    )
    work = _WORK_IF_NEEDED if is_near or not has_settled else _WORK
    clock = run.clock.allowing(work)
    proof = prove(problem.subject(run.clock.allowing(work / 3)), clock, most_work=work)
    lower, upper = proof.failure
    telling = upper <= min(_USELESS * max(pair.upper.interval[1], NEGLIGIBLE), (1 + pair.upper.value) / 2)
    contradicts = not agree(pair.upper.interval, proof.plausibility)
    return proof if telling or contradicts or (target and not lower <= target.probability < upper) else None


def _is_sharp(proof: Proof) -> bool:
    return all(upper <= max(FACTOR * lower, NEGLIGIBLE) for lower, upper in (proof.belief, proof.plausibility))


def _contradicts(proof: Proof, pair: Pair) -> bool:
    truths = zip(pair, (proof.belief, proof.plausibility), strict=True)
    return not all(agree(estimate.interval, truth) for estimate, truth in truths)


def check_by_proof(proof: Proof, pair: Pair) -> Check | None:
    """The proof as the check of what `within` gives, if it tells enough for one."""
    if _is_sharp(proof):
        return Check("exact", proof.failure, agrees=True)
    return Check("exact", proof.failure, agrees=False) if _contradicts(proof, pair) else None


def within(proof: Proof, pair: Pair) -> Pair:
    """The estimates moved to where they are proven to lie.

    Estimates that a loose proof contradicts stay as they are, since nothing better is known.
    """
    is_sharp = _is_sharp(proof)
    if not is_sharp and _contradicts(proof, pair):
        return pair
    return Pair(_moved(pair.lower, proof.belief, is_sharp), _moved(pair.upper, proof.plausibility, is_sharp))


def _moved(estimate: Estimate, truth: Bounds, is_sharp: bool) -> Estimate:
    least, most = estimate.interval
    if not estimate.value and (truth.upper <= NEGLIGIBLE or not is_sharp):
        return estimate._replace(value=truth.lower, interval=(truth.lower, float(np.clip(most, *truth))))
    if most <= truth.lower or truth.upper <= least:
        least, most = truth
    least, most = max(least, truth.lower), min(most, truth.upper)
    value = estimate.value if least <= estimate.value <= most else (least + most) / 2
    return estimate._replace(value=value, interval=(least, most))
