"""Bel and Pl of a quantity being below each of many levels, given the observations.

The quantity is either the least value of the limit state over the life, or one variable. Each level is one more
threshold for the same samples, and `tally` gives its bounds under the study's rule. All are estimates.
"""

from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats
from evrel_core.formula import Builder, Program, Step
from evrel_core.life.density_search import DensitySearch
from evrel_core.life.extreme_search import TESTED_SAMPLES, TESTED_STEPS, ExtremeSearch
from evrel_core.life.life_sampler import LifeSampler
from evrel_core.life.mixture import Component, Mixture
from evrel_core.life.posterior import relative_weights
from evrel_core.life.sample_space import Lives
from evrel_core.life.tally import CurveKey, LifeTally, whole_life

_LEVELS, _LEVELS_IF_EXHAUSTIVE = 48, 16
_BATCHES = 2
_FEWEST_HITS = 20  # A curve can be read at a level only if so many samples, in effect, lie below it.
_BULK = (0.005, 0.995)
_SAMPLES_OF_A_VARIABLE, _SAMPLES_IF_EXHAUSTIVE = 2**14, 2**11
_LEVELS_OF_A_VARIABLE, _MOST_ENDS = 100, 40


class BoundingCdfs(NamedTuple):
    """Bel and Pl at rising `levels`, all with the shape (levels,).

    Attributes:
        sparse: For Bel and for Pl, the probability below which too few samples are left to read it.
    """

    levels: Floats
    belief: Floats
    plausibility: Floats
    sparse: tuple[float, float] = (0.0, 0.0)


def limit_state_distribution(sampler: LifeSampler) -> tuple[BoundingCdfs, BoundingCdfs]:
    """That of the least g over the life; and the same with each variable spread inside its intervals, which is Pf."""
    failures = DensitySearch(sampler).density()
    posterior = sampler.posteriors["possible"]
    # Between the bulk and the failures, so that the whole tail has samples.
    between = [
        Mixture(
            sampler.space,
            [_between(posterior.frame, component, share) for component in failures.components],
            failures.shares,
        )
        for share in (0.35, 0.7)
    ]
    mixture = Mixture.joined([posterior.mixture, *between, failures])
    count = sampler.batch // 2 if sampler.search.is_exhaustive else _BATCHES * sampler.batch
    bulk = sampler.draw(posterior.mixture, sampler.uniform(sampler.batch // 2))
    values = np.concatenate([bulk.extremes.least_so_far[-1], bulk.extremes.greatest_so_far[-1]])
    low, high = _range_of(values, np.tile(relative_weights(bulk.log_weights), 2))
    low, high = min(low, 0.0), max(high, 0.0)
    margin = 0.05 * (high - low) or 1.0
    levels = np.union1d(
        np.linspace(low - margin, high + margin, _LEVELS_IF_EXHAUSTIVE if sampler.search.is_exhaustive else _LEVELS),
        [0.0],
    )

    draw = mixture.draw(sampler.uniform(count))
    bounds = _by_level(sampler, sampler.search, sampler.lives_at(draw.z, with_path=True), draw.log_weights, levels)
    if not sampler.space.inputs.is_wide.any():
        return bounds, bounds
    inside = sampler.random.random((len(sampler.space.is_wide), count))
    points = sampler.lives_at(draw.z, with_path=True, inside=inside)
    return bounds, _by_level(sampler, sampler.search._replace(is_exhaustive=False), points, draw.log_weights, levels)


def _between(frame: Component, component: Component, share: float) -> Component:
    return component._replace(mean=frame.mean + share * (component.mean - frame.mean), factor=frame.factor)


def _by_level(
    sampler: LifeSampler, search: ExtremeSearch, lives: Lives, log_weights: Floats, levels: Floats
) -> BoundingCdfs:
    estimates = []
    for extremes in search.extremes_less(lives, levels):
        weights = relative_weights(np.where(extremes.is_possible, log_weights + lives.log_likelihood, -np.inf))
        curves = whole_life(extremes, weights, sampler.has_path, sampler.is_cautious)
        estimates.append([(curve.value[0], curve.variation[0]) for curve in curves])
    values, variations = np.array(estimates).T  # Each has the shape (bounds, levels).
    belief, plausibility = np.maximum.accumulate(values, axis=1)
    is_readable = variations <= _FEWEST_HITS**-0.5
    sparse = np.where(is_readable, values, 1.0).min(axis=1)
    return BoundingCdfs(levels, np.minimum(belief, plausibility), plausibility, (float(sparse[0]), float(sparse[1])))


def variable_distributions(sampler: LifeSampler) -> dict[str, tuple[BoundingCdfs, BoundingCdfs]]:
    """Before and after the observations, for each lasting variable that they use, or that depends on one."""
    life, space = sampler.life, sampler.space
    programs = [
        *life.conditions.values(),
        *(each.residual for each in life.measurements),
        *([life.system] if life.survived else []),
    ]
    observed = {life.names[row] for program in programs for row in program.used if row < len(life.names)}
    for group in life.study.dependence.groups(list(life.study.variables)):
        if not observed.isdisjoint(group):
            observed.update(group)
    rows = [
        row
        for row, name in enumerate(life.names)
        if name in observed and name in life.study.variables and row not in life.renewing
    ]
    prior = Mixture(space, [Component.prior(space)]).draw(sampler.uniform(4 * _SAMPLES_OF_A_VARIABLE)).z
    lo, hi = (space.inputs.ends(prior, np.full(len(space.is_wide), at_upper)) for at_upper in (False, True))
    return {life.names[row]: _of_variable(sampler, row, np.sort(lo[row]), np.sort(hi[row])) for row in rows}


def _of_variable(
    sampler: LifeSampler, row: int, prior_lo: Floats, prior_hi: Floats
) -> tuple[BoundingCdfs, BoundingCdfs]:
    """The level takes the place of the time, so that the steps of the variable less the time are the two curves."""
    mixture = Mixture.joined([posterior.mixture for posterior in sampler.posteriors.values()])
    search = ExtremeSearch.untested(sampler.observations, _input_less_time(row, len(sampler.life.names)), np.zeros(1))
    pilot = sampler.draw(mixture, sampler.uniform(_SAMPLES_IF_EXHAUSTIVE), search)
    found = np.concatenate([pilot.extremes.least[0], pilot.extremes.greatest[0]])
    after = _range_of(found, np.tile(relative_weights(pilot.log_weights), 2))
    before = float(np.quantile(prior_lo, _BULK[0])), float(np.quantile(prior_hi, _BULK[1]))
    low, high = min(before[0], after[0]), max(before[1], after[1])
    margin = 0.04 * (high - low) or 1.0
    ends = np.unique(np.concatenate([prior_lo, prior_hi]))
    # A level at each end of an interval, and one just past it, make the steps vertical.
    at_steps = np.concatenate([ends, ends + 1e-6 * margin]) if len(ends) <= _MOST_ENDS else np.zeros(0)
    half = _LEVELS_OF_A_VARIABLE // 2
    levels = np.unique(
        np.concatenate([np.linspace(low - margin, high + margin, half), np.linspace(*after, half), at_steps])
    )

    search = search.at_times(levels)
    tested_lives = pilot.lives.of_samples(np.arange(TESTED_SAMPLES))
    search = search.tested(tested_lives, np.linspace(*after, TESTED_STEPS), sampler.random)
    tally = LifeTally(len(levels), has_path=False, is_cautious=sampler.is_cautious, is_conditioned=True)
    while tally.samples < (2 * _SAMPLES_IF_EXHAUSTIVE if search.is_exhaustive else _SAMPLES_OF_A_VARIABLE):
        batch = sampler.draw(mixture, sampler.uniform(sampler.batch), search)
        tally.add(batch.extremes, batch.log_weights)
    belief, plausibility = (tally.curves()[CurveKey(is_upper, is_cumulative=False)] for is_upper in (False, True))
    upper = np.maximum.accumulate(plausibility.value)
    lower = np.maximum.accumulate(belief.value)
    earlier = BoundingCdfs(
        levels, prior_hi.searchsorted(levels) / len(prior_hi), prior_lo.searchsorted(levels) / len(prior_lo)
    )
    return earlier, BoundingCdfs(levels, np.minimum(lower, upper), upper)


def _input_less_time(row: int, time_row: int) -> Program:
    build = Builder()
    root = build.apply("-", build.put(Step("input", value=row)), build.put(Step("input", value=time_row)))
    return build.program(root, time_row + 1)


def _range_of(values: Floats, weights: Floats) -> tuple[float, float]:
    """Where the bulk of some weighted values lies."""
    usable = np.isfinite(values) & (weights > 0)
    if not usable.any():
        return 0.0, 0.0
    low, high = np.quantile(values[usable], _BULK, weights=weights[usable], method="inverted_cdf")
    return float(low), float(high)
