"""The bounds of failure at every step of a life, given the observations, by importance sampling of whole lives.

`density_search` gives the density. Fresh samples from it, placed by scrambled Sobol points, give the estimates. Their
number does not grow with that of the steps, so the cost grows no faster than the steps do. Another scheme then checks
the whole life. If that finds more, its failures join the density, and the estimates are made again.

Why it is right: the density is fixed before the samples that count are drawn, and is positive everywhere. So the sums
in `tally` are unbiased, and their ratios consistent. Blind spot: a region that neither the density nor the check
reaches.
"""

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Floats, OutOfTimeError
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.life.deciding_steps import deciding_steps, held_against, is_relevant, last_step_met
from evrel_core.life.density_search import DensitySearch
from evrel_core.life.extreme_search import TESTED_SAMPLES, TESTED_STEPS
from evrel_core.life.life_sampler import LARGEST_BATCH, Batch, LifeSampler
from evrel_core.life.lucky_survivors import with_lucky_survivors
from evrel_core.life.mixture import fit_mixture
from evrel_core.life.past_loads import lives_with_past
from evrel_core.life.posterior import Given, Posterior, effective_size, relative_weights
from evrel_core.life.subset_check import SubsetCheck
from evrel_core.life.tally import WHOLE_LIFE, CurveKey, LifeCurves, LifeTally
from evrel_core.life.zero_limits import zero_limits
from evrel_core.problem import joined_programs
from evrel_core.sampling import FULL_EFFORT, QUICK_EFFORT, Estimate, EstimatePair

# The counted work after which the accepted variation will do: with no observations, and with some. A life of more than
# so many steps gets more, by this power of their ratio.
_WORK_FOR_AIM, _WORK_FOR_AIM_IF_OBSERVED = 0.18, 1.2
_STEPS_FOR_THAT_WORK, _GROWTH_OF_WORK = 50, 0.6
_WORK_FOR_THE_CURVE = 3  # After so many times that work, only the deciding steps hold up the run.
_CURVE_ALLOWANCE, _CURVE_QUANTILE = 1.8, 0.8  # This share of the other steps may scatter so many times as much.
_SHARE_OF_AIM_IF_IN_DOUBT = 0.4
_WORK_OF_CHECK, _WORK_OF_CHECK_OF_ZERO, _AIM_OF_CHECK = 1.5, 0.3, 0.07
_SHORTFALL_OF_CHECK = 1.2
_NEGLIGIBLE_SHARE = 1e-3
_FEWEST_FOR_SURPRISE = 5


class SampledLife(NamedTuple):
    """The estimates for the steps that were not survived.

    Attributes:
        curves: Under the study's rule.
        dempster, cautious: The bounds for the whole life under each rule.
        observed: Bel and Pl of the observations.
        log_plausibility, plausibility_variation: That Pl's logarithm, which cannot underflow, and its relative error.
        surprise: About the least, over all values, of the measurements' χ² plus the squared distance from the prior's
            centre. If the study is right, it has about a χ² distribution, with one degree for each measured quantity.
        undecided: The share of the upper bound from boxes whose search was given up.
        undefined_at: The inputs and the time at a point that counts because g has no value there.
        is_in_doubt: Whether the bounds are wider because a condition has no value in some samples.
        has_unmeasurable: Whether samples were ruled out because a measured quantity has no value in them.
        check: The whole life by another scheme.
        check_found_less: Whether subset simulation, which is known to miss regions, fell clearly short.
        earlier_check: The last step that meets the target, and a check of the life up to it.
    """

    curves: LifeCurves
    dempster: Bounds
    cautious: Bounds
    observed: Bounds
    log_plausibility: float
    plausibility_variation: float
    surprise: float
    scheme: str
    samples: int
    undecided: float
    undefined_at: tuple[Floats, float] | None
    is_in_doubt: bool
    has_unmeasurable: bool
    check: EstimatePair | None = None
    check_found_less: bool = False
    earlier_check: tuple[int, EstimatePair] | None = None


def estimate_life(sampler: LifeSampler) -> SampledLife | None:
    """None if nothing fits the observations. Raises OutOfTimeError if the run is cut short before any estimate."""
    run = sampler.run
    if run.samples:
        _test_search_on_plain_lives(sampler)
        return _estimate(sampler, None)
    if not sampler.posteriors:
        return None
    found = DensitySearch(sampler)
    sampled = _estimate(sampler, found)
    # The checks know only one reading of a condition that has no value.
    if sampled and run.checked and not run.rough and not sampled.is_in_doubt:
        with contextlib.suppress(OutOfTimeError):
            run.clock.report(0.7, "Checking the life")
            sampled = _with_check(sampler, found, sampled)
            if _add_what_the_check_found(sampler, found, sampled) and (again := _estimate(sampler, found)):
                sampled = _with_check(sampler, found, again)
    return sampled


def _test_search_on_plain_lives(sampler: LifeSampler) -> None:
    """With random numbers of its own, so that the samples of the answer do not depend on it."""
    space, random = sampler.space, np.random.default_rng(sampler.run.seed)
    lives = lives_with_past(sampler.observations, random.standard_normal((space.dimension, TESTED_SAMPLES)), random)
    steps = np.unique(np.linspace(0, len(sampler.times) - 1, TESTED_STEPS).astype(int))
    sampler.search = sampler.search.tested(lives, sampler.times[steps], random)


def _estimate(sampler: LifeSampler, found: DensitySearch | None) -> SampledLife | None:
    """From what was `found`, or else from a fixed number of plain samples."""
    from scipy.stats import qmc  # Slow to import.

    run = sampler.run
    run.clock.report(0.4, "Sampling the life")
    density = found.density() if found else Posterior.prior(sampler.space).mixture
    sobol = qmc.Sobol(1 + sampler.space.dimension, seed=sampler.random)
    tally, started = sampler.tally(), run.clock.spent
    pilot = found.pilot if found else None
    undefined_at = None
    with contextlib.suppress(OutOfTimeError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # Each batch is a power of two, but not their sum.
        while not _is_enough(sampler, tally, run.clock.spent - started):
            if run.samples:
                batch = sampler.draw(density, sampler.uniform(min(sampler.batch, run.samples - tally.samples)))
            else:
                batch = sampler.draw(density, sobol.random(sampler.batch).T)
            tally.add(batch.extremes, batch.log_weights)
            undefined_at = undefined_at or _undefined_point(sampler, batch)
            pilot = pilot or batch
    if not (tally.samples and pilot):
        raise OutOfTimeError
    if tally.log_total == -np.inf:
        return None
    curves = tally.final_curves(zero_limits(sampler, tally, pilot, found.all_steps if found else None))
    return SampledLife(
        with_lucky_survivors(sampler, pilot, tally.log_total, curves) if sampler.space.weights_past else curves,
        *tally.whole_life_by_rule(),
        observed=tally.observed,
        log_plausibility=tally.log_total,
        plausibility_variation=tally.total_variation,
        surprise=_surprise(sampler, pilot),
        scheme="importance" if found else "plain",
        samples=tally.samples,
        undecided=tally.undecided_share,
        undefined_at=undefined_at if tally.undefined_share > _NEGLIGIBLE_SHARE else None,
        is_in_doubt=tally.share_in_doubt > _NEGLIGIBLE_SHARE,
        has_unmeasurable=bool(np.isneginf(pilot.lives.log_likelihood).any()),
    )


def _is_enough(sampler: LifeSampler, tally: LifeTally, work: float) -> bool:
    run, life, target = sampler.run, sampler.life, sampler.life.study.target
    if run.samples:
        return tally.samples >= run.samples
    effort = QUICK_EFFORT if run.rough else FULL_EFFORT
    growth = max(len(life.times) / _STEPS_FOR_THAT_WORK, 1.0) ** _GROWTH_OF_WORK
    if work >= effort.most_work * growth:
        return True
    if tally.samples < max(2 * sampler.batch, LARGEST_BATCH):
        return False  # The scatter of so few is not trusted.
    curves = tally.curves()
    deciding = max((float(curves[key].variation[step]) for key, step in deciding_steps(curves, target)), default=0.0)
    others = np.concatenate([curve.variation[is_relevant(curve)] for curve in curves.values()])
    typical = float(np.quantile(others, _CURVE_QUANTILE, method="lower")) / _CURVE_ALLOWANCE if len(others) else 0.0
    work_for_aim = (_WORK_FOR_AIM_IF_OBSERVED if life.is_conditioned else _WORK_FOR_AIM) * growth
    if work >= work_for_aim * effort.most_work / FULL_EFFORT.most_work:
        return max(deciding, typical if work < _WORK_FOR_THE_CURVE * work_for_aim else 0.0) <= effort.accepted
    last_met = last_step_met(curves, target)
    # A step may meet the target by its estimate and miss it by its confidence limit, which would shorten the life.
    if target and last_met is not None and held_against(curves, target).high[: last_met + 1].max() > target.probability:
        deciding /= _SHARE_OF_AIM_IF_IN_DOUBT
    return max(deciding, typical) <= effort.aim


def _undefined_point(sampler: LifeSampler, batch: Batch) -> tuple[Floats, float] | None:
    if not batch.extremes.is_undefined.any():
        return None
    sample = int(np.argmax(np.where(batch.extremes.is_undefined, batch.log_weights, -np.inf)))
    corner = sampler.search.model.corner(batch.lives, FAILS)[:, sample]
    return corner, float(sampler.times[batch.extremes.least[:, sample].argmin()])


def _surprise(sampler: LifeSampler, pilot: Batch) -> float:
    weights = relative_weights(pilot.log_weights)
    if not (sampler.life.measurements and weights.any()):
        return 0.0
    if sampler.run.samples and effective_size(weights) < _FEWEST_FOR_SURPRISE:
        return 0.0  # Plain samples miss a precise reading, however well it fits the study.
    z, log_likelihood = pilot.draw.z[:, weights > 0], pilot.lives.log_likelihood_of_measurements[weights > 0]
    weights = weights[weights > 0] / weights.sum()
    if sampler.space.wide_residuals:
        log_likelihood = log_likelihood + scipy.special.log_ndtr(-z[-1]) + 1  # The exponential has the mean 1.
    centre = z[: sampler.space.inputs.random_count] @ weights
    # Over the posterior, χ² is above its least value by at most the number of measured quantities.
    return float(centre @ centre - 2 * log_likelihood @ weights) - len(sampler.life.measurements)


# The check.


def _with_check(sampler: LifeSampler, found: DensitySearch, sampled: SampledLife) -> SampledLife:
    """By the ordinary schemes, if they apply and are precise enough, and otherwise by subset simulation."""
    if found.all_steps.is_complete and not (sampler.life.is_conditioned or sampler.search.is_exhaustive):
        if found.steps_met and found.steps_met.is_complete:
            earlier = found.steps_met.union(sampler.search, sampler.random)
            sampled = sampled._replace(earlier_check=(len(found.steps_met.times) - 1, earlier))
        check = found.all_steps.union(sampler.search, sampler.random)
        if all(estimate.variation <= QUICK_EFFORT.accepted or not estimate.value for estimate in check):
            return sampled._replace(check=check)
    upper = _by_subsets(sampler, sampled, FAILS)
    bounds_differ = sampler.space.inputs.is_wide.any() or sampled.undefined_at
    check = EstimatePair(_by_subsets(sampler, sampled, HOLDS) if bounds_differ else upper, upper)
    claims = [float(sampled.curves[key].low[-1]) / _SHORTFALL_OF_CHECK for key in WHOLE_LIFE]
    found_less = any(estimate.is_clearly_below(claim) for estimate, claim in zip(check, claims, strict=True))
    return sampled._replace(check=check, check_found_less=found_less)


def _by_subsets(sampler: LifeSampler, sampled: SampledLife, sense: int) -> Estimate:
    """One bound of the whole life. Under the cautious rule it checks the mass that fails, and not the safe one."""
    given: Given = "certain" if sampler.is_cautious and sense == HOLDS else "possible"
    if given not in sampler.posteriors:
        return Estimate.without_failures(0.0, sampler.space.dimension)
    curve = sampled.curves[CurveKey(sense == FAILS, is_cumulative=True)]
    bound, complement = float(curve.value[-1]), float(curve.complement[-1])
    expected = sampled.dempster.upper if sense == FAILS else bound
    search = sampler.search
    if len(sampler.parts) > 1:
        # With all modes on one scale, the chains do not just follow the one in the smallest units.
        scaled = [part.over(search.model.formulas.typical_change(part)) for part in sampler.parts]
        search = search._replace(model=search.model._replace(program=joined_programs("min", scaled)))
    check = SubsetCheck(search, sampler.posteriors[given], given, sense, sampler.random)
    estimate = check.estimate(expected, _AIM_OF_CHECK, _WORK_OF_CHECK if bound else _WORK_OF_CHECK_OF_ZERO)
    if not sampler.is_cautious:
        return estimate
    # a/(a + b) as in `tally`, with the check's a and the answer's b. Both are shares of the samples that are given.
    belief, plausibility = sampled.observed
    if sense == FAILS:
        safe = expected * complement / bound if bound else belief / (plausibility or 1e-300)
    else:
        safe = (1 - sampled.dempster.lower) * plausibility / (belief or 1e-300)
    value, low, high = (failed / (failed + safe) if failed else 0.0 for failed in (estimate.value, *estimate.interval))
    return estimate._replace(value=value, interval=(low, high))


def _add_what_the_check_found(sampler: LifeSampler, found: DensitySearch, sampled: SampledLife) -> bool:
    """Returns whether subset simulation found more than the estimates have."""
    assert sampled.check
    finds_more = False
    for key, estimate in zip(WHOLE_LIFE, sampled.check, strict=True):
        if estimate.scheme == "subset" and estimate.is_clearly_above(float(sampled.curves[key].high[-1])):
            found.add(fit_mixture(sampler.space, estimate.failures, sampler.posteriors["possible"].frame))
            finds_more = True
    return finds_more
