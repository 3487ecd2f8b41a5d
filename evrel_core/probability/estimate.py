"""The probability of a rare event in standard space, with a confidence interval.

Subset simulation and a widened search find where failure lies; importance sampling around those places measures it.
Where no small mixture covers the failures, independent runs of subset simulation are averaged instead.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import scipy

from evrel_core.base import Clock, Floats, OutOfTimeError
from evrel_core.probability.mixture import Mixture, Sharpened
from evrel_core.probability.subset import Descent, Score, descend, repeat, wander

KEPT_FAILURES = 4000
_MOST_RELATIVE_VARIANCE = 200
_WORTH_SHARPENING = 40
_MOST_SHARPENED = 40
_ALARM = 5e-4

Density = TypeVar("Density", Mixture, Sharpened)


class Effort(NamedTuple):
    """The samples of each stage, the coefficient of variation aimed at, and whether subset simulation must be used."""

    size: int
    variation: float
    subset: bool = False

    def for_share(self, share: float) -> "Effort":
        """Enough for a part that has about this share of a sum, so that the sum meets this aim."""
        looser = float(np.clip(0.85 / math.sqrt(share or 1e-9), 0.85, 4.0))
        return self._replace(size=max(int(self.size / max(looser, 1) ** 2), 1000), variation=self.variation * looser)


FULL, QUICK = Effort(4000, 0.025), Effort(1000, 0.1)


class Estimate(NamedTuple):
    """A probability, its 95% confidence interval and coefficient of variation, and how it was obtained.

    `failures` is a sample of the failing points, as columns of equal weight.
    """

    value: float
    interval: tuple[float, float]
    variation: float
    scheme: str
    failures: Floats

    @property
    def converged(self) -> bool:
        return self.variation <= FULL.variation

    @property
    def limits(self) -> tuple[float, float]:
        """A 99.9% confidence interval, wide enough to raise an alarm by. It is that of a count which scatters alike."""
        if not self.value:
            return 0.0, self.interval[1] * math.log(_ALARM) / math.log(0.05)
        count = max(self.variation, 1e-3) ** -2
        low, high = scipy.special.gammaincinv([count, count + 1], [_ALARM, 1 - _ALARM]) * self.value / count
        return float(low), float(high)

    def covers(self, value: float, margin: float = 1.0) -> bool:
        """Whether `value` is within `limits`, or within a factor `margin` of them."""
        return self.limits[0] / margin <= value <= self.limits[1] * margin

    def scaled(self, factor: float) -> "Estimate":
        """The estimate of `factor` times this probability."""
        return self._replace(value=factor * self.value, interval=(factor * self.interval[0], factor * self.interval[1]))


def counted(hits: int, samples: int, failures: Floats) -> Estimate:
    """From plain samples, with the interval of Clopper and Pearson. With no hit, it is the one-sided 95% limit."""
    if not hits:
        return Estimate(0.0, (0.0, -math.expm1(math.log(0.05) / samples)), math.inf, "plain", failures)
    low = float(scipy.special.betaincinv(hits, samples - hits + 1, 0.025))
    high = float(scipy.special.betaincinv(hits + 1, samples - hits, 0.975)) if hits < samples else 1.0
    variation = math.sqrt((1 - hits / samples) / hits)
    return Estimate(hits / samples, (low, high), variation, "plain", failures[:, :KEPT_FAILURES])


def total(parts: Sequence[Estimate], random: np.random.Generator) -> Estimate:
    """The sum of independent estimates of events that exclude each other, under the scheme of the largest."""
    value = sum(part.value for part in parts)
    variation = math.hypot(*(part.variation * part.value / value for part in parts))
    weights = [np.full(part.failures.shape[1], part.value / max(part.failures.shape[1], 1)) for part in parts]
    failures = _resampled([part.failures for part in parts], weights, random)
    return _normal(value, variation, 1.96, max(parts, key=lambda part: part.value).scheme, failures)


def _resampled(points: Sequence[Floats], weights: Sequence[Floats], random: np.random.Generator) -> Floats:
    every, weight = np.hstack(points), np.concatenate(weights)
    return every[:, random.choice(len(weight), KEPT_FAILURES, p=weight / weight.sum())] if weight.any() else every


def rare(score: Score, dimension: int, effort: Effort, random: np.random.Generator, clock: Clock) -> Estimate | None:
    """The probability of a negative score, or None if no failure was found."""
    size = effort.size
    clock.report(0.1, "Looking for failures")
    pilot = descend(score, dimension, size, random, clock)
    if effort.subset and pilot.probability:
        return _replicated(score, dimension, effort, pilot, random, clock)
    groups = [points for points in (pilot.failures, _scout(score, dimension, size, random, clock)) if points.shape[1]]
    if not groups:
        return None
    # Cluster means are noisy in many dimensions, so there the slopes of the score place most of the centres.
    parts = [Mixture.covering(points, 8 if dimension <= 6 else 2) for points in groups]
    parts += [_along_slopes(score, random.permutation(points, axis=1)[:, : size // 4]) for points in groups]
    base, rough, spread = _adapted(score, Mixture.joined(parts), size, random, clock)
    mixture: Mixture | Sharpened = base
    if spread > _WORTH_SHARPENING and dimension <= _MOST_SHARPENED:
        sharp = Sharpened.fitted(base, np.hstack(groups), np.ones(sum(points.shape[1] for points in groups)))
        mixture, rough, spread = _adapted(score, sharp, size, random, clock)
    # Failures that the mixture has never seen are a sample of the true ones. Their mean weight foretells the variance,
    # and exposes a region that the mixture misses, which importance sampling alone would never notice.
    check = descend(score, dimension, size, random, clock)
    if check.probability and rough:
        spread = max(spread, float(mixture.weights(check.failures).mean()) * min(check.probability / rough, 1) / rough)
    if check.probability and spread > _MOST_RELATIVE_VARIANCE:
        estimate = _replicated(score, dimension, effort, check, random, clock)
        # Unless the descent passed by a region that the scouts found.
        if rough < 3 * estimate.interval[1] or spread > size / 4:
            return estimate
    return _by_importance(score, mixture, effort, min(spread, _MOST_RELATIVE_VARIANCE), random, clock)


def around(
    score: Score, runs: Sequence[Descent], effort: Effort, random: np.random.Generator, clock: Clock
) -> Estimate | None:
    """The probability by samples around the failures of all these runs at once; None if that would scatter much."""
    points = np.hstack([random.permutation(run.failures, axis=1)[:, :20] for run in runs])
    if not len((start := _along_slopes(score, points)).shares):
        return None
    mixture, rough, spread = _adapted(score, start, effort.size, random, clock)
    if rough:
        spread = max(
            spread, *(float(mixture.weights(run.failures).mean()) * run.probability / rough**2 for run in runs)
        )
    return _by_importance(score, mixture, effort, spread, random, clock) if spread < _WORTH_SHARPENING else None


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
    score: Score, mixture: Density, size: int, random: np.random.Generator, clock: Clock
) -> tuple[Density, float, float]:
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
    score: Score, mixture: Mixture | Sharpened, effort: Effort, spread: float, random: np.random.Generator, clock: Clock
) -> Estimate | None:
    count, total, squares, unit, (size, aim, _) = 0, 0.0, 0.0, 0.0, effort
    least, variation = max(4 * size, spread / aim**2), math.inf
    kept: list[tuple[Floats, Floats]] = []
    with contextlib.suppress(OutOfTimeError):
        while (count < least or variation > aim) and count < _most_rounds(effort) * size:
            clock.check()
            u = mixture.draw(size, random)
            u = u[:, score(u) < 0]
            weights = mixture.weights(u)
            # In units of a typical weight, so that squares of 1e-200 do not vanish.
            unit = unit or float(weights.max(initial=0.0))
            count += size
            if unit:
                kept += [(u, weights / unit)] * (len(kept) < 25)
                total, squares = total + float((weights / unit).sum()), squares + float(((weights / unit) ** 2).sum())
                variation = math.sqrt(max(squares / total**2 - 1 / count, 0.0))
            clock.report(min(count / least, (aim / (variation or 1)) ** 2), "Importance sampling")
    if not total:
        clock.check()
        return None
    failures = _resampled([u for u, _ in kept], [weights for _, weights in kept], random)
    return _normal(unit * total / count, max(variation, math.sqrt(spread / count)), 1.96, "importance", failures)


def _replicated(
    score: Score, dimension: int, effort: Effort, first: Descent, random: np.random.Generator, clock: Clock
) -> Estimate:
    runs: list[float] = []
    kept: list[Floats] = []
    variation, (size, aim, _) = math.inf, effort
    least = max(round(0.5 / aim), 6)
    with contextlib.suppress(OutOfTimeError):
        while (len(runs) < least or variation > aim) and len(runs) < _most_rounds(effort):
            probability, failures = repeat(score, dimension, size, first.stages, random, clock)
            runs.append(probability)
            kept.append(random.permutation(failures, axis=1)[:, :200])
            if len(runs) > 1 and any(runs):
                variation = float(np.std(np.array(runs) / np.mean(runs), ddof=1)) / math.sqrt(len(runs))
            if len(runs) >= 3 * least and len(runs) * (variation / aim) ** 2 > 3 * _most_rounds(effort):
                break  # It would never get there.
            clock.report((aim / (variation or 1)) ** 2 * min(len(runs) / least, 1), "Subset simulation")
    if not math.isfinite(variation):
        return Estimate(first.probability, (0.0, 1.0), 1.0, "subset", first.failures)
    variation = variation if len(runs) >= least else max(variation, 2 * aim)
    weights = [np.full(u.shape[1], run / max(u.shape[1], 1)) for u, run in zip(kept, runs, strict=True)]
    quantile = float(scipy.special.stdtrit(len(runs) - 1, 0.975))
    return _normal(float(np.mean(runs)), variation, quantile, "subset", _resampled(kept, weights, random))


def _most_rounds(effort: Effort) -> int:
    return 10 if effort.subset else max(round(600 * (FULL.variation / effort.variation) ** 2), 30)


def _normal(value: float, variation: float, quantile: float, scheme: str, failures: Floats) -> Estimate:
    margin = quantile * variation * value
    return Estimate(min(value, 1.0), (max(value - margin, 0.0), min(value + margin, 1.0)), variation, scheme, failures)
