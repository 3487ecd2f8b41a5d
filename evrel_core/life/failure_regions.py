"""Where the failures of single steps lie, by the multilevel cross-entropy method (Rubinstein 1997).

Each search starts from the posterior, and lowers a level of g until that is 0. At each level its density is fitted to
the weighted samples below it. Many searches go side by side, one for each bound and each of some steps, and share
their samples.

Nothing here enters an estimate. Blind spot: a search follows g downhill, as subset simulation does. `density_search`
therefore adds the regions that the ordinary schemes find.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evrel_core.base import Floats
from evrel_core.bounds import FAILS
from evrel_core.life.extreme_search import ExtremeSearch
from evrel_core.life.mixture import Component, Mixture, fit_mixture
from evrel_core.life.past_loads import lives_with_past
from evrel_core.life.posterior import Given, Posterior, log_likelihood_given, relative_weights
from evrel_core.sampling import FailureSample

_LEVEL_PROBABILITY = 0.02  # No level has less than this share of the probability of the one before.
_SAMPLES_A_SEARCH, _SAMPLES_AN_AXIS, _FEWEST_SAMPLES = 250, 25, 1500
_POINTS_A_LEVEL, _POINTS_AN_AXIS = 25, 2  # The effective sample size below a level.
_MOST_ROUNDS = 30
_MOST_STALLS = 3  # Rounds in a row that hardly lower the probability.
_MOST_CLUSTERS = 3
_NARROW_SHARE = 0.35  # The rest stays as wide as the posterior, and so reaches the next level.


@dataclass
class Region:
    """One search.

    Attributes:
        step: Its position among the steps of the box search.
        floor: The probability at which it gives up.
        probability: That of a value below `level`, given the observations.
        rounds_at_zero: One round reaches the level 0, and a second one fits the density to enough failures.
    """

    step: int
    sense: int
    floor: float
    mixture: Mixture
    level: float = np.inf
    probability: float = 1.0
    stalls: int = 0
    rounds_at_zero: int = 0

    @property
    def has_failures(self) -> bool:
        return self.rounds_at_zero > 0

    @property
    def is_finished(self) -> bool:
        return self.rounds_at_zero > 1 or self.probability < self.floor or self.stalls >= _MOST_STALLS


def find_regions(
    search: ExtremeSearch, posterior: Posterior, given: Given, regions: Sequence[Region], random: np.random.Generator
) -> None:
    """Move each region's density on to its failures, or as near to them as it gets."""
    space = search.model.space
    steps = sorted({region.step for region in regions})
    search = search.at_times(search.model.times[steps])
    log_total = 0.0  # Of the probability of the observations.
    for number in range(_MOST_ROUNDS):
        active = [region for region in regions if not region.is_finished]
        if not active:
            break
        count = max(len(active) * (_SAMPLES_A_SEARCH + _SAMPLES_AN_AXIS * len(space.continuous)), _FEWEST_SAMPLES)
        mixture = Mixture.joined([region.mixture for region in active]) if number else posterior.mixture
        draw = mixture.draw(random.random((1 + space.dimension, count)))
        lives = lives_with_past(search.model.observations, draw.z, random)
        extremes = search.extremes(lives, {region.sense for region in active})
        log_weights = draw.log_weights + log_likelihood_given(given, lives, extremes) - np.log(count)
        if not number:
            log_total = float(np.logaddexp.reduce(log_weights))
        if log_total == -np.inf:
            break
        for region in active:
            values = (extremes.least if region.sense == FAILS else extremes.greatest)[steps.index(region.step)]
            _lower_level(region, draw.z, values, log_weights - log_total, posterior.frame)


def _lower_level(region: Region, z: Floats, values: Floats, log_weights: Floats, frame: Component) -> None:
    """Choose the next level, and fit the density to the samples below it."""
    inside = np.flatnonzero((log_weights > -np.inf) & (values <= region.level))
    if not len(inside):
        region.stalls += 1
        return
    order = inside[np.argsort(values[inside], kind="stable")]
    values, weights = values[order], relative_weights(log_weights[order])
    below = np.cumsum(weights)
    effective_sizes = below**2 / np.maximum(np.cumsum(weights**2), 1e-300)
    wanted_size = min(_POINTS_A_LEVEL + _POINTS_AN_AXIS * len(frame.mean), effective_sizes[-1])
    first_enough = int(np.argmax((effective_sizes >= wanted_size) & (below >= _LEVEL_PROBABILITY * below[-1])))
    has_failures = values[first_enough] < 0
    kept = int(np.searchsorted(values, 0.0) if has_failures else np.searchsorted(values, values[first_enough], "right"))
    probability = float(np.exp(np.logaddexp.reduce(log_weights[order[:kept]])))
    region.stalls = 0 if has_failures or probability < 0.7 * region.probability else region.stalls + 1
    region.level, region.probability = max(float(values[first_enough]), 0.0), probability
    region.rounds_at_zero += int(has_failures)
    sample = FailureSample.of(z[:, order[:kept]], weights[:kept])
    region.mixture = fit_mixture(region.mixture.space, sample, frame, _MOST_CLUSTERS, _NARROW_SHARE)
