"""An upper limit on the probability of a step at which no sample failed.

The least of three is taken:

- 0, if branch and bound proves that no values which meet the conditions can fail there;
- the rule of three, for the effective number of samples;
- twice the probability of a value as low as the ten lowest of the pilot, since failure is rarer than that. The pilot
  has samples as far out as the search for failures got. This limit shares that search's blind spot, so it is never
  called negligible, and is not used for a life without any failure unless something was observed.
"""

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, NEGLIGIBLE_PROBABILITY, search_boxes
from evrel_core.distributions import MAX_STANDARD_NORMAL
from evrel_core.life.life_sampler import Batch, LifeSampler
from evrel_core.life.posterior import effective_size
from evrel_core.life.random_step import RandomStep
from evrel_core.life.tally import FEWEST_SAMPLES, CurveKey, LifeTally
from evrel_core.problem import joined_programs

_LOWEST_VALUES = 10
_LEAST_UNPROVEN = 10 * NEGLIGIBLE_PROBABILITY
_WORK_TO_PROVE_SAFETY, _MOST_PIECES = 0.1, 64


def zero_limits(
    sampler: LifeSampler, tally: LifeTally, pilot: Batch, all_steps: RandomStep | None
) -> dict[bool, Floats]:
    """The limit of each step, by whether it is for the upper bound."""
    weights = tally.weights(pilot.log_weights)
    weights /= weights.sum() or 1.0
    size = effective_size(weights) * tally.samples / pilot.lives.size
    upper = tally.curves()[CurveKey(is_upper=True, is_cumulative=False)].value
    limits = {}
    for is_upper, values in ((True, pilot.extremes.least), (False, pilot.extremes.greatest)):
        limit = np.full(len(upper), 3 / max(size, 3))
        if size >= FEWEST_SAMPLES:
            values = np.where(pilot.extremes.is_possible, values, np.inf)
            rank = min(_LOWEST_VALUES, values.shape[1]) - 1
            limit = np.minimum(limit, 2 * (values <= np.partition(values, rank, axis=1)[:, rank, None]) @ weights)
        limits[is_upper] = (limit / (tally.certain_share if is_upper else 1.0)).clip(_LEAST_UNPROVEN, 1.0)
    if all_steps and not upper.any():
        # No failure at all. Then the searches of the ordinary schemes count, which may prove that there is none.
        by_schemes = all_steps.sampled.pair.upper.upper_end / max(tally.observed.upper * tally.certain_share, 1e-300)
        for is_upper, limit in limits.items():
            limits[is_upper] = np.minimum(limit if sampler.life.is_conditioned else np.ones_like(limit), by_schemes)
    is_proven = _is_proven_safe(sampler, np.flatnonzero(upper == 0))
    return {is_upper: np.where(is_proven, 0.0, limit) for is_upper, limit in limits.items()}


def _is_proven_safe(sampler: LifeSampler, steps: Integers) -> Flags:
    """For each step. Only `steps` are tried."""
    is_proven = np.zeros(len(sampler.times), dtype=bool)
    if len(steps):
        program = joined_programs("max", [sampler.life.limit_state, *sampler.observations.conditions])
        lo, hi = (
            np.vstack([np.repeat(end, len(steps), axis=1), sampler.times[steps]])
            for end in sampler.space.hull(MAX_STANDARD_NORMAL)
        )
        clock = sampler.run.clock.with_work_budget(_WORK_TO_PROVE_SAFETY)
        outcome = search_boxes(program, lo, hi, FAILS, clock, pieces=_MOST_PIECES)
        is_proven[steps] = outcome.settled & ~outcome.found
    return is_proven
