"""The independent check of an answer, by a way that does not share its method's blind spot.

An approximation of a probability is checked by sampling, and one of Bel and Pl by a proof. A proof is checked by
sampling, or for intervals alone by the formula's values at real points.
"""

from collections.abc import Sequence

import numpy as np

from evrel_core.base import Bounds, Floats
from evrel_core.bounds import NEGLIGIBLE_PROBABILITY, JointFocalElements, prove
from evrel_core.distributions import StandardSpace
from evrel_core.formula import Program, values_with_true_sign
from evrel_core.methods.result import AGREEMENT_FACTOR, Check, Result, ranges_agree
from evrel_core.problem import Run
from evrel_core.sampling import QUICK_EFFORT, Estimate, EstimatePair, SampledBounds, Simulation

_NAMES_OF_SCHEMES = {
    "lines": "line-sampling",
    "stratified": "stratified-sampling",
    "subset": "subset-simulation",
    "importance": "importance-sampling",
}
_MAX_UNDECIDED_SHARE = 0.5  # Of the upper bound. A looser proof can contradict an answer, but hardly confirm one.
_CHECKED_BOXES = 512
_RANDOM_POINTS_IN_ALL = 1024
_MAX_RANDOM_POINTS_PER_BOX = 64
_MASS_SUM_TOLERANCE = 1e-9  # The proof and the check add the same masses in different orders.
_LOG_ODDS_OF_FALSE_ALARM = 20.0  # A right answer is contradicted by chance once in e^20 runs.


def check_by_sampling(run: Run, result: Result) -> Check:
    """For an approximation of a probability."""
    claims = [(bound, bound) for bound in result.failure]
    return check_claims("sampling", claims, sample_for_check(run).pair)


def check_by_second_scheme(estimates: EstimatePair, second: EstimatePair) -> Check:
    """For sampled estimates, by those of another scheme."""
    name = _NAMES_OF_SCHEMES.get(second.upper.scheme, "sampling")
    return check_claims(name, [estimate.interval for estimate in estimates], second)


def check_by_proof(run: Run, result: Result) -> Check:
    """For an approximation of Bel and Pl."""
    proof = prove(run.problem.for_proof(run.clock), run.clock, most_work=run.work)
    lower, upper = result.failure
    if not (ranges_agree((lower, lower), proof.belief) and ranges_agree((upper, upper), proof.plausibility)):
        return Check("exact", proof.failure, agrees=False)
    is_conclusive = proof.undecided <= _MAX_UNDECIDED_SHARE * proof.failure.upper
    return Check("exact", proof.failure, agrees=True if is_conclusive else None)


def check_proven_bounds(run: Run, result: Result) -> Check:
    """For a proof. Independence, which sampling assumes, is one of the cases that unknown dependence covers."""
    if not run.problem.random:
        return _check_by_real_points(run, result)
    return check_claims("sampling", [result.failure, result.failure], sample_for_check(run).pair)


def sample_for_check(run: Run, standard: StandardSpace | None = None) -> SampledBounds:
    """Sampling that is just sharp enough for a check. Raises OutOfTimeError if the run is cut short."""
    sampled = Simulation(run, standard, QUICK_EFFORT).bounds()
    run.clock.check()
    return sampled


def check_claims(method: str, claims: Sequence[tuple[float, float]], estimates: Sequence[Estimate]) -> Check:
    """Whether the estimates of a check agree with the ranges in which the same probabilities are claimed to lie."""
    failure = Bounds(*sorted(estimate.value for estimate in estimates))
    must_be_sharp = []
    for position, (claim, estimate) in enumerate(zip(claims, estimates, strict=True)):
        least_claimed, _ = claim
        are_negligible = max(least_claimed, estimate.value) <= NEGLIGIBLE_PROBABILITY
        if not (are_negligible or ranges_agree(claim, estimate.limits)):
            return Check(method, failure, agrees=False)
        # Where neither found a failure for the lower bound, there is nothing that a sharper check could overturn.
        if position > 0 or least_claimed or estimate.value:
            must_be_sharp.append(estimate)
    is_conclusive = all(is_sharp(*estimate.interval) for estimate in must_be_sharp)
    return Check(method, failure, agrees=True if is_conclusive else None)


def is_sharp(least: float, most: float) -> bool:
    """Whether a range of a probability is narrow enough to confirm an answer."""
    return most <= max(AGREEMENT_FACTOR * least, NEGLIGIBLE_PROBABILITY)


def _check_by_real_points(run: Run, result: Result) -> Check:
    """No box counts toward Bel that has a safe point, and each box with a failing point counts toward Pl."""
    program = run.problem.program
    x, masses, has_all_boxes = boxes_to_check(run.problem.space, program, run.seed)
    check = check_by_values(program.values(x), masses, result.failure, has_all_boxes)
    if check.agrees:
        return check
    # Rounding may have given a value the wrong sign, so the slower, exact signs have the last word.
    return check_by_values(values_with_true_sign(program, x), masses, result.failure, has_all_boxes)


def boxes_to_check(space: JointFocalElements, program: Program, seed: int) -> tuple[Floats, Floats, bool]:
    """Points in every box or in a sample of them, the masses of those boxes, and whether they are all.

    The points are the two corners that the program's gradient points to, and random ones.
    """
    random = np.random.default_rng(seed)
    has_all_boxes = space.size <= _CHECKED_BOXES
    indices = space.indices() if has_all_boxes else space.draw(_CHECKED_BOXES, random)
    masses = space.masses(indices) if has_all_boxes else np.full(_CHECKED_BOXES, 1 / _CHECKED_BOXES)
    # Points have the shape (inputs, points in a box, boxes).
    lo, hi = (ends[:, None] for ends in space.boxes(indices))
    per_box = min(_RANDOM_POINTS_IN_ALL // len(masses), _MAX_RANDOM_POINTS_PER_BOX)
    inside = lo + (hi - lo) * random.random((len(lo), per_box, len(masses)))
    _, gradients = program.gradients(inside[:, 0])
    rises = (gradients > 0)[:, None]
    x = np.concatenate([np.where(rises, lo, hi), np.where(rises, hi, lo), inside.clip(lo, hi)], axis=1)
    return x, masses, has_all_boxes


def check_by_values(values: Floats, masses: Floats, proven: Bounds, has_all_boxes: bool) -> Check:
    """`values` has the shape (points in a box, boxes)."""
    # On a pole the sign of the infinity is an accident, so such a point speaks against neither bound.
    on_pole = np.isinf(values)
    fails_throughout = ((values < 0) | on_pole).all(axis=0)
    fails_somewhere = (((values < 0) | np.isnan(values)) & ~on_pole).any(axis=0)
    most_belief = min(float(masses @ fails_throughout), 1.0)
    least_plausibility = min(float(masses @ fails_somewhere), 1.0)
    if has_all_boxes:
        belief_agrees = proven.lower <= most_belief * (1 + _MASS_SUM_TOLERANCE)
        plausibility_agrees = least_plausibility <= proven.upper * (1 + _MASS_SUM_TOLERANCE)
    else:
        belief_agrees = proven.lower <= most_belief or _may_be_chance(most_belief, proven.lower)
        plausibility_agrees = least_plausibility <= proven.upper or _may_be_chance(least_plausibility, proven.upper)
    seen = Bounds(min(most_belief, least_plausibility), least_plausibility)
    return Check("real-points", seen, agrees=bool(belief_agrees and plausibility_agrees))


def _may_be_chance(share: float, probability: float) -> bool:
    """Chernoff's bound: n samples stray this far with a chance of at most exp(-n · Kullback-Leibler divergence)."""
    shares = np.array([share, 1 - share])
    probabilities = np.array([probability, 1 - probability])
    with np.errstate(all="ignore"):
        divergence = float(np.nansum(shares * np.log(shares / probabilities)))
    return divergence * _CHECKED_BOXES < _LOG_ODDS_OF_FALSE_ALARM
