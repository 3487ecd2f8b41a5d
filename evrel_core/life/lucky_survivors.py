"""A test for failures that the samples lack, because the lives that fail so survived too seldom to be drawn.

At one point of a box, the steps are independent. So the chance of surviving them all is the product of their chances,
and each of those can be counted among a few plain loads, however small the product is. At the best point of each box
of the pilot, that gives an estimate of failure at each step which the upper bound must reach.

If a load must stay between two limits, `past_loads` cannot help, and a count of 0 proves little. It is taken as 1 then.

Blind spot: a step that is survived too seldom to be counted, by loads that neither this nor `past_loads` finds.
"""

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.bounds import HOLDS
from evrel_core.life.deciding_steps import FLOOR, RELEVANT_SHARE
from evrel_core.life.life_sampler import Batch, LifeSampler
from evrel_core.life.model import Observations
from evrel_core.life.tally import Curve, CurveKey, LifeCurves

_LOADS_A_STEP = 24
_TRIED_LOADS = (-8.0, -4.0, -2.0, 0.0, 2.0, 4.0, 8.0)  # In standard deviations.
_MOST_PAIRS = 2**15  # Of a life and a step that was survived.
_FEWEST_LIVES = 256
# The estimate refutes a confidence limit if its own lower limit is so many times as high; or, however it scatters, if
# it is so many times as high itself.
_CLEAR_EXCESS, _GROSS_EXCESS = 1.2, 20.0
_STANDARD_ERRORS = 3.0


def with_lucky_survivors(sampler: LifeSampler, pilot: Batch, log_total: float, curves: LifeCurves) -> LifeCurves:
    """The curves; where the test refutes them, with higher limits and a variation that is not accepted.

    `log_total` is the logarithm of Pl of the observations.
    """
    terms = _failures_at_best_points(sampler, pilot, log_total)
    value, error = terms.mean(axis=1), terms.std(axis=1) / np.sqrt(terms.shape[1])
    high = curves[CurveKey(is_upper=True, is_cumulative=False)].high
    is_refuted = (value - _STANDARD_ERRORS * error > _CLEAR_EXCESS * high) | (value > _GROSS_EXCESS * high)
    is_refuted &= value > max(RELEVANT_SHARE * high.max(), FLOOR)
    if not is_refuted.any():
        return curves
    missed = np.where(is_refuted, value + _STANDARD_ERRORS * error, 0.0)
    return {key: widened(curve, missed.cumsum() if key.is_cumulative else missed) for key, curve in curves.items()}


def widened(curve: Curve, missed: Floats) -> Curve:
    """A curve that may lack so much probability at each step."""
    share = np.divide(missed, curve.value, out=np.zeros_like(missed), where=curve.value > 1e-300)
    return curve._replace(high=np.minimum(curve.high + missed, 1.0), variation=np.maximum(curve.variation, share / 2))


def _failures_at_best_points(sampler: LifeSampler, pilot: Batch, log_total: float) -> Floats:
    """What each of some lives gives for the probability of failure at each step, with the shape (steps, lives)."""
    observations, space, model = sampler.observations, sampler.space, sampler.search.model
    past_times = observations.past_times[:, None]
    chosen = np.arange(min(pilot.lives.size, max(_MOST_PAIRS // len(past_times), _FEWEST_LIVES)))
    lives = pilot.lives.of_samples(chosen)
    x = observations.surviving_point(lives, is_best=True)
    survivals = np.zeros((len(past_times), lives.size))
    for _ in range(_LOADS_A_STEP):
        loads = space.loads(space.draw_loads(len(past_times), lives.size, sampler.random))
        survivals += observations.past_values(x, past_times, loads) >= 0
    survivals = np.maximum(survivals, _is_safest_between_limits(observations, x))
    misfit = observations.misfit(x, lives)
    fits = misfit._replace(margins=misfit.margins[: len(observations.conditions)]).violation() < 0
    with np.errstate(divide="ignore"):
        log_survival = np.log(survivals / _LOADS_A_STEP).sum(axis=0)
    log_weights = pilot.draw.log_weights[chosen] + lives.log_likelihood_of_measurements + log_survival - log_total
    fails = np.broadcast_to(model.values(x, lives.trial, HOLDS) < 0, (len(sampler.times), lives.size))
    return np.where(fails & fits, np.exp(np.minimum(log_weights, 100.0)), 0.0)


def _is_safest_between_limits(observations: Observations, x: Floats) -> Flags:
    """For each survived step and each point, whether g has a peak along some axis of the loads."""
    space, times = observations.space, observations.past_times[:, None]
    has_peak = np.zeros((len(times), x.shape[1]), dtype=bool)
    for unit in np.eye(len(space.load_axes))[:, :, None, None]:
        first, *between, last = (
            observations.past_values(x, times, space.loads(u * unit), rough=True) for u in _TRIED_LOADS
        )
        has_peak |= np.max(between, axis=0) > np.maximum(first, last)
    return has_peak
