"""The probability of a rare event in standard space, with a confidence interval.

Subset simulation and a widened search find where failure lies; importance sampling around those places measures it.
Where no small mixture covers the failures, independent runs of subset simulation are averaged instead.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.arrays import Floats
from evrel_core.clock import Clock, OutOfTimeError
from evrel_core.probability.mixture import Mixture
from evrel_core.probability.subset import Descent, Score, descend, repeat, wander

TARGET_VARIATION = 0.025
_LEAST_RUNS = 20
_MOST_RELATIVE_VARIANCE = 200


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
    low = float(scipy.special.betaincinv(hits, samples - hits + 1, 0.025))
    high = float(scipy.special.betaincinv(hits + 1, samples - hits, 0.975)) if hits < samples else 1.0
    return Estimate(hits / samples, (low, high), math.sqrt((1 - hits / samples) / hits), "plain")


def rare(score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock) -> Estimate | None:
    """The probability of a negative score, or None if no failure was found. `size` scales the effort of each stage."""
    clock.report(0.1, "Looking for failures")
    pilot = descend(score, dimension, size, random, clock)
    groups = [points for points in (pilot.failures, _scout(score, dimension, size, random, clock)) if points.shape[1]]
    if not groups:
        return None
    # Cluster means are noisy in many dimensions, so there the slopes of the score place most of the centres.
    parts = [Mixture.covering(points, 8 if dimension <= 6 else 2) for points in groups]
    parts += [_along_slopes(score, random.permutation(points, axis=1)[:, : size // 4]) for points in groups]
    mixture, rough, spread = _adapted(score, Mixture.joined(parts), size, random, clock)
    # Failures that the mixture has never seen are a sample of the true ones. Their mean weight foretells the variance,
    # and exposes a region that the mixture misses, which importance sampling alone would never notice.
    check = descend(score, dimension, size, random, clock)
    if check.probability and rough:
        spread = max(spread, float(mixture.weights(check.failures).mean()) * min(check.probability / rough, 1) / rough)
    if check.probability and spread > _MOST_RELATIVE_VARIANCE:
        estimate = _replicated(score, dimension, size, check, random, clock)
        # Unless the descent passed by a region that the scouts found.
        if rough < 3 * estimate.interval[1] or spread > size / 4:
            return estimate
    return _by_importance(score, mixture, size, min(spread, _MOST_RELATIVE_VARIANCE), random, clock)


def _scout(score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock) -> Floats:
    """Failures found without following the score downhill, which can lead away from the likeliest region."""
    u = random.standard_normal((dimension, 2 * size)) * random.uniform(1.5, 4.5, 2 * size)
    # In many dimensions, stretching all at once finds only the widest region; so half stretch just a few.
    few = random.random((dimension, size)) < 2 / dimension
    u[:, :size] = random.standard_normal((dimension, size)) * np.where(few, 4.5, 1.0)
    values = score(u)
    failed = np.flatnonzero(values < 0)
    nearest = failed[np.argsort((u[:, failed] ** 2).sum(axis=0))[: size // 8]]
    seeds = np.union1d(nearest, random.permutation(failed)[: size // 8])
    if not len(seeds):
        return u[:, :0]
    states, _, _ = wander(score, u[:, seeds], values[seeds], -5e-324, 0.5, 30, random, clock)
    return states[:, -len(seeds) :]


def _along_slopes(score: Score, points: Floats) -> Mixture:
    """A centre for each direction in which the score falls at these failures, without the noise across it."""
    with np.errstate(all="ignore"):
        slopes = np.array([score(points + 1e-3 * step[:, None]) for step in np.eye(len(points))]) - score(points)
        normals = slopes / np.linalg.norm(slopes, axis=0)
    centres = normals * (normals * points).sum(axis=0)
    return Mixture.thinned(centres[:, np.isfinite(centres).all(axis=0)])


def _adapted(
    score: Score, mixture: Mixture, size: int, random: np.random.Generator, clock: Clock
) -> tuple[Mixture, float, float]:
    """The mixture after some rounds of cross-entropy, with a rough probability and the relative variance seen."""
    rough, spread = 0.0, math.inf
    for _ in range(3):
        clock.check()
        u = mixture.draw(2 * size, random)
        failed = u[:, score(u) < 0]
        weights = mixture.weights(failed)
        if weights.any():
            rough = float(weights.sum()) / (2 * size)
            mixture, spread = mixture.refitted(failed, weights), float(((weights / rough) ** 2).sum()) / (2 * size)
    return mixture, rough, spread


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
    score: Score, dimension: int, size: int, first: Descent, random: np.random.Generator, clock: Clock
) -> Estimate:
    runs: list[float] = []
    variation = math.inf
    with contextlib.suppress(OutOfTimeError):
        while (len(runs) < _LEAST_RUNS or variation > TARGET_VARIATION) and len(runs) < 600:
            runs.append(repeat(score, dimension, size, first.stages, random, clock))
            if len(runs) > 1 and any(runs):
                variation = float(np.std(np.array(runs) / np.mean(runs), ddof=1)) / math.sqrt(len(runs))
            clock.report(
                (TARGET_VARIATION / (variation or 1)) ** 2 * min(len(runs) / _LEAST_RUNS, 1), "Subset simulation"
            )
    if not math.isfinite(variation):
        return Estimate(first.probability, (0.0, 1.0), 1.0, "subset")
    variation = variation if len(runs) >= _LEAST_RUNS else max(variation, 2 * TARGET_VARIATION)
    return _normal(float(np.mean(runs)), variation, float(scipy.special.stdtrit(len(runs) - 1, 0.975)), "subset")


def _normal(value: float, variation: float, quantile: float, scheme: str) -> Estimate:
    margin = quantile * variation * value
    return Estimate(min(value, 1.0), (max(value - margin, 0.0), min(value + margin, 1.0)), variation, scheme)
