"""A test for failures that the samples lack, because the lives that fail so survived too seldom to be drawn.

At one point of a box, the steps are independent. So the chance of surviving them all is the product of their chances,
and each of those can be counted among a few loads, however small the product is. In each box of the pilot, the best
point that fits the other observations gives an estimate of failure at each step which the upper bound must reach.

A count of 0 proves little, so it is taken as 1. That errs upward, and as a rule the answer passes even so. If not, the
count is repeated, by importance sampling around the nearest safe loads that a search finds. A step then has the chance
0 only if interval arithmetic proves that no loads within `_REACH` are safe.

Blind spots: a box that the pilot lacks, or in which no point is found to fit; failures only at other points of a box;
and safe loads that are far likelier than those which the search finds.
"""

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.bounds import HOLDS, bound_boxes, work_of_bounding
from evrel_core.life.deciding_steps import FLOOR, RELEVANT_SHARE
from evrel_core.life.life_sampler import Batch, LifeSampler
from evrel_core.life.local_search import best_point_that_fits
from evrel_core.life.model import Observations
from evrel_core.life.tally import Curve, CurveKey, LifeCurves

_LOADS_A_STEP = 24
_FEWEST_SURVIVALS = 3  # With fewer among the plain loads, the second count is by importance sampling.
_REACH = 8.0  # In standard deviations.
_TRIED_LOADS = _REACH * np.array([-1.0, -0.5, -0.25, 0.0, 0.25, 0.5, 1.0])
_BISECTIONS, _ROUNDS_OF_ADAPTING = 6, 3
_DIFFERENCE_STEP = 0.05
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
    observations, high = sampler.observations, curves[CurveKey(is_upper=True, is_cumulative=False)].high
    count = min(pilot.lives.size, max(_MOST_PAIRS // len(observations.past_times), _FEWEST_LIVES))
    lives = pilot.lives.of_samples(np.arange(count))
    x, fits = best_point_that_fits(observations, lives)
    fails = fits & np.broadcast_to(sampler.search.model.values(x, lives.trial, HOLDS) < 0, (len(high), count))
    log_weights = pilot.draw.log_weights[:count] + lives.log_likelihood_of_measurements - log_total

    def missed_with(chances: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            terms = np.where(fails, np.exp(np.minimum(log_weights + np.log(chances).sum(axis=0), 100.0)), 0.0)
        return _missed(terms, high)

    survivals = _count_survivals(observations, x, sampler.random)
    chances = survivals.clip(1) / _LOADS_A_STEP
    if not missed_with(chances).any():
        return curves
    failing = fails.any(axis=0)
    chances[:, failing] = _recounted_chances(observations, x[:, failing], survivals[:, failing], sampler.random)
    if not (missed := missed_with(chances)).any():
        return curves
    return {key: widened(curve, missed.cumsum() if key.is_cumulative else missed) for key, curve in curves.items()}


def widened(curve: Curve, missed: Floats) -> Curve:
    """A curve that may lack so much probability at each step."""
    share = np.divide(missed, curve.value, out=np.zeros_like(missed), where=curve.value > 1e-300)
    return curve._replace(high=np.minimum(curve.high + missed, 1.0), variation=np.maximum(curve.variation, share / 2))


def _missed(terms: Floats, high: Floats) -> Floats:
    """At each step, the upper limit of the mean of `terms`, (steps, lives), if that refutes `high`; otherwise 0."""
    value, error = terms.mean(axis=1), terms.std(axis=1) / np.sqrt(terms.shape[1])
    is_refuted = (value - _STANDARD_ERRORS * error > _CLEAR_EXCESS * high) | (value > _GROSS_EXCESS * high)
    is_refuted &= value > max(RELEVANT_SHARE * high.max(), FLOOR)
    return np.where(is_refuted, value + _STANDARD_ERRORS * error, 0.0)


def _count_survivals(observations: Observations, x: Floats, random: np.random.Generator) -> Floats:
    """How many plain loads each point survives at each step, with the shape (steps, points)."""
    space, times = observations.space, observations.past_times[:, None]
    survivals = np.zeros((len(times), x.shape[1]))
    for _ in range(_LOADS_A_STEP):
        survivals += observations.past_values(x, times, space.loads(space.draw_loads(*survivals.shape, random))) >= 0
    return survivals


def _recounted_chances(observations: Observations, x: Floats, survivals: Floats, random: np.random.Generator) -> Floats:
    """The chance of surviving each step. The first `survivals` only choose the way to count, so they add no bias."""
    chances = _count_survivals(observations, x, random).clip(1) / _LOADS_A_STEP
    steps, points = np.nonzero(survivals < _FEWEST_SURVIVALS)
    if len(steps):
        chances[steps, points] = _SevereSteps(observations, x[:, points], observations.past_times[steps]).chances(
            random
        )
    return chances


class _SevereSteps:
    """Pairs of a point and a time that few loads let survive. Loads `u` have the shape (load axes, tries, pairs)."""

    def __init__(self, observations: Observations, x: Floats, times: Floats) -> None:
        self.observations = observations
        self.space = observations.space
        self.x = x
        self.times = times

    def chances(self, random: np.random.Generator) -> Floats:
        """By importance sampling, with the cross-entropy method for its centre."""
        safest = self._safest_loads(random)
        is_found = self._values(safest)[0] >= 0
        centre = np.where(is_found, self._nearest_safe_loads(safest), 0.0)
        for _ in range(_ROUNDS_OF_ADAPTING + 1):
            u = centre + self.space.draw_loads(_LOADS_A_STEP, len(self.times), random)
            weights = (self._values(u) >= 0) * np.exp((centre * (centre / 2 - u)).sum(axis=0))
            total = weights.sum(axis=0)
            centre = np.divide((weights * u).sum(axis=1, keepdims=True), total, out=centre, where=total > 0)
        one_at_centre = np.exp(-(centre[:, 0] ** 2).sum(axis=0) / 2)
        return np.where(total > 0, total, one_at_centre * ~self._is_proven_to_fail()) / _LOADS_A_STEP

    def _values(self, u: Floats) -> Floats:
        values = self.observations.past_values(self.x, self.times[None], self.space.loads(u), rough=True)
        return np.fmax(values, -np.inf)

    def _safest_loads(self, random: np.random.Generator) -> Floats:
        """By coordinate ascent. It starts from the best of many loads, since g may be flat in each single one."""

        def best_of(u: Floats) -> Floats:
            return np.take_along_axis(u, self._values(u).argmax(axis=0)[None, None], axis=1)

        u: Floats = _REACH * np.sign(self.space.draw_loads(_LOADS_A_STEP, len(self.times), random))
        u[:, : len(_TRIED_LOADS)] = _TRIED_LOADS[:, None]
        best = best_of(u)
        for axis in 2 * list(range(len(best))):
            u = best.repeat(1 + len(_TRIED_LOADS), axis=1)
            u[axis, 1:] = _TRIED_LOADS[:, None]
            best = best_of(u)
        return best

    def _nearest_safe_loads(self, safe: Floats) -> Floats:
        """On the way from these to the median; or along the gradient there, which suits loads that add up."""
        first = self._moved_toward_median(safe)
        moves = _DIFFERENCE_STEP * np.eye(len(first))[:, :, None]
        with np.errstate(all="ignore"):
            slopes = (self._values(first + moves) - self._values(first))[:, None]
            far = np.nan_to_num(_REACH * slopes / np.linalg.norm(slopes, axis=0), posinf=0.0, neginf=0.0)
        second = self._moved_toward_median(far)
        is_nearer = np.linalg.norm(second, axis=0) < np.linalg.norm(first, axis=0)
        return np.where(is_nearer & (self._values(second) >= 0), second, first)

    def _moved_toward_median(self, safe: Floats) -> Floats:
        """As far as the loads stay safe, by bisection: first all together, and then each alone."""
        for moved in (np.ones((len(safe), 1, 1)), *np.eye(len(safe))[:, :, None, None]):
            failing = safe * (1 - moved)
            for _ in range(_BISECTIONS):
                middle = (safe + failing) / 2
                holds = self._values(middle) >= 0
                safe, failing = np.where(holds, middle, safe), np.where(holds, failing, middle)
        return safe

    def _is_proven_to_fail(self) -> Flags:
        life = self.space.life
        lo, hi = np.vstack([self.x, self.times]), np.vstack([self.x, self.times])
        lo[life.renewing], hi[life.renewing] = (end[life.renewing] for end in self.space.hull(_REACH))
        self.space.run.clock.spend(work_of_bounding(life.system, len(self.times)))
        return bound_boxes(life.system, lo, hi, HOLDS).clear
