"""The probability of a rare event in standard space, with a confidence interval.

Subset simulation and a widened search find where failure lies; importance sampling around those places measures it.
Where no small mixture covers the failures, independent runs of subset simulation are averaged instead.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from evrel_core.arrays import Floats
from evrel_core.clock import Clock, OutOfTimeError
from evrel_core.probability.mixture import Mixture
from evrel_core.probability.subset import Descent, Score, descend, wander

TARGET_VARIATION = 0.025
_GOOD_RELATIVE_VARIANCE = 40
_MOST_RELATIVE_VARIANCE = 400


class Estimate(NamedTuple):
    """A probability, its 95% confidence interval and coefficient of variation, and how it was obtained."""

    value: float
    interval: tuple[float, float]
    variation: float
    scheme: str

    @property
    def converged(self) -> bool:
        return self.variation <= TARGET_VARIATION


def counted(hits: int, samples: int) -> Estimate:
    """From plain samples, with the interval of Clopper and Pearson. With no hit, it is the one-sided 95% limit."""
    if not hits:
        return Estimate(0.0, (0.0, -math.expm1(math.log(0.05) / samples)), math.inf, "plain")
    low = float(special.betaincinv(hits, samples - hits + 1, 0.025))
    high = float(special.betaincinv(hits + 1, samples - hits, 0.975)) if hits < samples else 1.0
    return Estimate(hits / samples, (low, high), math.sqrt((1 - hits / samples) / hits), "plain")


def rare(score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock) -> Estimate | None:
    """The probability of a negative score, or None if no failure was found. `size` scales the effort of each stage."""
    clock.report(0.1, "Looking for failures")
    pilot = descend(score, dimension, size, random, clock)
    scouted = _scout(score, dimension, size, random, clock)
    groups = [points for points in (pilot.failures, scouted) if points.shape[1]]
    if not groups:
        return None
    fits = []
    # Few centres are best in many dimensions, where each is noisy; many are needed for many regions.
    for count in (8, 32) if dimension <= 6 else (2, 8, 32, 128):
        fits.append(_fit(score, groups, count, pilot, size, random, clock))
        if fits[-1][0] < _GOOD_RELATIVE_VARIANCE:
            break
    spread, rough, mixture = min(fits, key=lambda fit: fit[0])
    if pilot.probability and spread > _MOST_RELATIVE_VARIANCE:
        estimate = _replicated(score, dimension, size, random, clock, pilot.probability)
        if rough < 3 * estimate.interval[1]:
            return estimate
        # The descent passed by a region that the scouts found.
    return _by_importance(score, mixture, size, min(spread, _MOST_RELATIVE_VARIANCE), random, clock)


def _fit(
    score: Score, groups: list[Floats], count: int, pilot: Descent, size: int, random: np.random.Generator, clock: Clock
) -> tuple[float, float, Mixture]:
    """A mixture with `count` centres for each group of failures; its relative variance; and a rough probability."""
    mixtures = [Mixture.covering(points[:, -4000:], count) for points in groups]
    mixture, rough = mixtures[0].joined(mixtures[-1]) if len(mixtures) > 1 else mixtures[0], 0.0
    for _ in range(4):
        clock.check()
        u = mixture.draw(2 * size, random)
        failed = u[:, score(u) < 0]
        weights = mixture.weights(failed)
        if weights.any():
            rough, mixture = float(weights.sum()) / (2 * size), mixture.refitted(failed, weights)
    if not rough:
        return math.inf, rough, mixture
    # The pilot's failures are a sample of the true ones, so their mean weight foretells the variance, and it
    # exposes a region that the mixture misses, which importance sampling alone would never notice.
    foretold = (
        float(mixture.weights(pilot.failures).mean()) * min(pilot.probability / rough, 1) if pilot.probability else 0.0
    )
    seen = float((weights / rough) @ mixture.weights(failed)) / (2 * size)
    return max(foretold, seen) / rough, rough, mixture


def _scout(score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock) -> Floats:
    """Failures found without following the score downhill, which can lead away from the likeliest region."""
    u = random.standard_normal((dimension, 2 * size)) * random.uniform(1.5, 4.5, 2 * size)
    # In many dimensions, stretching all at once finds only the widest region; so half stretch just a few.
    few = random.random((dimension, size)) < 2 / dimension
    u[:, :size] = random.standard_normal((dimension, size)) * np.where(few, 4.5, 1.0)
    values = score(u)
    failed = np.flatnonzero(values < 0)
    seeds = np.union1d(
        failed[np.argsort((u[:, failed] ** 2).sum(axis=0))[: size // 40]], random.permutation(failed)[: size // 40]
    )
    if not len(seeds):
        return u[:, :0]
    states, _, _ = wander(score, u[:, seeds], values[seeds], -5e-324, 0.5, 40, random, clock)
    return states[:, -8 * len(seeds) :]


def _by_importance(
    score: Score, mixture: Mixture, size: int, spread: float, random: np.random.Generator, clock: Clock
) -> Estimate | None:
    count, total, squares, unit = 0, 0.0, 0.0, 0.0
    least, variation = max(4 * size, spread / TARGET_VARIATION**2), math.inf
    with contextlib.suppress(OutOfTimeError):
        while (count < least or variation > TARGET_VARIATION) and count < 500 * size:
            clock.check()
            u = mixture.draw(size, random)
            weights = mixture.weights(u[:, score(u) < 0])
            # In units of a typical weight, so that squares of 1e-200 do not vanish.
            unit = unit or float(weights.max(initial=0.0))
            count += size
            if unit:
                total, squares = total + float((weights / unit).sum()), squares + float(((weights / unit) ** 2).sum())
                variation = math.sqrt(max(squares / total**2 - 1 / count, 0.0))
            clock.report(min(count / least, (TARGET_VARIATION / (variation or 1)) ** 2), "Importance sampling")
    if not total:
        clock.check()
        return None
    return _normal(unit * total / count, max(variation, math.sqrt(spread / count)), 1.96, "importance")


def _replicated(
    score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock, first: float
) -> Estimate:
    runs, variation = [first], math.inf
    with contextlib.suppress(OutOfTimeError):
        while (len(runs) < 10 or variation > TARGET_VARIATION) and len(runs) < 400:
            runs.append(descend(score, dimension, size, random, clock).probability)
            variation = float(np.std(np.array(runs) / np.mean(runs), ddof=1)) / math.sqrt(len(runs))
            clock.report((TARGET_VARIATION / (variation or 1)) ** 2 * min(len(runs) / 10, 1), "Subset simulation")
    if len(runs) < 10:
        variation = max(variation, 2 * TARGET_VARIATION)
    return _normal(float(np.mean(runs)), variation, float(special.stdtrit(max(len(runs) - 1, 1), 0.975)), "subset")


def _normal(value: float, variation: float, quantile: float, scheme: str) -> Estimate:
    margin = quantile * variation * value
    return Estimate(min(value, 1.0), (max(value - margin, 0.0), min(value + margin, 1.0)), variation, scheme)
