"""The density of importance sampling over a life: a mixture of Gaussians, each with its own chances for the intervals.

Unlike those of `sampling.gaussian_mixtures`, its components have a full covariance, since precise measurements leave a
posterior that is far narrower than the standard normal density in some directions. A component is fitted to weighted
points by expectation-maximisation, which is the update of the cross-entropy method (Kurtz and Song 2013).

A fit is made in a **frame**: the Gaussian that it departs from, the prior or the posterior. It keeps the frame's spread
in every direction in which the points do not clearly differ, so that few points in many dimensions do no harm.

Points `z` have the shape (axes, samples).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Floats, sum_by_group
from evrel_core.life.sample_space import SampleSpace
from evrel_core.sampling import FailureSample, shrinkage_factors

_MOST_POINTS, _MOST_POINTS_AN_AXIS = 1500, 250  # Of a fit.
_POINTS_A_CLUSTER, _POINTS_AN_AXIS = 30, 6  # The effective sample size that each cluster needs.
_LLOYD_STEPS, _FITTING_STEPS = 3, 10
_MOST_AXES_WITHOUT_SHRINKAGE = 10
# A fitted variance is made larger, since a density that is too narrow does more harm than one that is too wide.
_NARROW_SPARE, _WIDE_INFLATION = 0.7, 1.2
_LEAST_VARIANCE = 1e-14
_DEFENSIVE_CHANCE = 0.15  # Of the chances of intervals, summed over the variables, that is not adapted.
_WORK_AN_ENTRY = 4e-9  # Of one axis of one component at one point.
_WORK_A_FIT = 6e-4


class Component(NamedTuple):
    """A Gaussian on the continuous axes, of the values ``mean + factor @ standard normal``.

    Attributes:
        chances: For each interval axis, the chance of drawing each interval.
    """

    mean: Floats
    factor: Floats
    chances: list[Floats]

    @classmethod
    def prior(cls, space: SampleSpace) -> "Component":
        axes = len(space.continuous)
        return cls(np.zeros(axes), np.eye(axes), [axis.mass / axis.mass.sum() for axis in space.inputs.interval_axes])

    def whitened(self, continuous: Floats) -> Floats:
        """Points on the continuous axes, in the coordinates in which this is standard normal."""
        return np.linalg.inv(self.factor) @ (continuous - self.mean[:, None])

    def widened(self, factor: float) -> "Component":
        """So many times as wide in the directions in which it is narrower than the prior, but no wider than that."""
        directions, deviations, _ = np.linalg.svd(self.factor)
        return self._replace(factor=directions * np.maximum(deviations, np.minimum(factor * deviations, 1.0)))


class Draw(NamedTuple):
    """Points, with the logarithm of the prior density over the mixture's.

    Attributes:
        responsibilities: The share that each component has of the density at each point, (components, samples).
    """

    z: Floats
    log_weights: Floats
    responsibilities: Floats


class Mixture:
    """Components with their shares."""

    def __init__(
        self, space: SampleSpace, components: Sequence[Component], shares: Sequence[float] | Floats | None = None
    ) -> None:
        self.space = space
        self.components = list(components)
        weights = np.ones(len(components)) if shares is None else np.asarray(shares, dtype=float)
        self.shares: Floats = weights / weights.sum()

    @classmethod
    def joined(cls, parts: Sequence["Mixture"], shares: Sequence[float] | None = None) -> "Mixture":
        """All the mixtures, by default in equal parts."""
        weights = [part.shares * share for part, share in zip(parts, shares or [1.0] * len(parts), strict=True)]
        components = [component for part in parts for component in part.components]
        return cls(parts[0].space, components, np.concatenate(weights))

    def draw(self, uniform: Floats) -> Draw:
        """The points that some of the unit cube stand for. Its first axis, an extra one, picks a component."""
        space = self.space
        uniform = uniform.clip(1e-12, 1 - 1e-12)
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], uniform[0], side="right")
        normal = scipy.special.ndtri(uniform[1:][space.continuous])
        continuous = np.empty_like(normal)
        for number, component in enumerate(self.components):
            members = np.flatnonzero(chosen == number)
            continuous[:, members] = component.mean[:, None] + component.factor @ normal[:, members]
        z = np.empty((space.dimension, len(chosen)))
        z[space.continuous] = continuous
        for row, axis, chances in zip(space.interval_axes, space.inputs.interval_axes, self._chances, strict=True):
            # Each component's chances add up to 1, so one search in their running sum serves all components.
            before = np.cumsum(chances) - chances.ravel()
            place = np.searchsorted(before, chosen + uniform[1 + row], side="right") - 1
            place = place.clip(chosen * len(axis.mass), (chosen + 1) * len(axis.mass) - 1)
            within = (chosen + uniform[1 + row] - before[place]) / chances.ravel()[place]
            z[row] = axis.values_for(place % len(axis.mass), within.clip(1e-6, 1 - 1e-6))
        logs = self._log_ratios(z) + np.log(self.shares)[:, None]
        largest = logs.max(axis=0)
        parts = np.exp(logs - largest)
        total = parts.sum(axis=0)
        return Draw(z, -largest - np.log(total), parts / total)

    def _log_ratios(self, z: Floats) -> Floats:
        """The logarithm of each component's density over the prior's, with the shape (components, samples)."""
        space, continuous = self.space, z[self.space.continuous]
        space.run.clock.spend(_WORK_AN_ENTRY * len(self.components) * (z.size + 3 * z.shape[1]))
        logs = np.empty((len(self.components), z.shape[1]))
        with_ones = np.vstack([continuous, np.ones(z.shape[1])])
        for number, (inverse, log_volume) in enumerate(self._inverses):
            whitened = inverse @ with_ones
            logs[number] = -np.einsum("ij,ij->j", whitened, whitened) / 2 - log_volume
        logs += (continuous**2).sum(axis=0) / 2
        for row, axis, chances in zip(space.interval_axes, space.inputs.interval_axes, self._chances, strict=True):
            logs += np.log(chances / np.maximum(axis.mass, 1e-300)).take(axis.intervals_at(z[row]), axis=1)
        return logs

    @cached_property
    def _inverses(self) -> list[tuple[Floats, float]]:
        factors = np.array([component.factor for component in self.components])
        inverses = np.linalg.inv(factors)
        # With a last column that takes off the mean, so that whitening is one product.
        offsets = inverses @ np.array([component.mean for component in self.components])[:, :, None]
        return list(
            zip(
                np.concatenate([inverses, -offsets], axis=2), np.linalg.slogdet(factors).logabsdet.tolist(), strict=True
            )
        )

    @cached_property
    def _chances(self) -> list[Floats]:
        """For each interval axis, with the shape (components, intervals)."""
        by_axis = zip(*(component.chances for component in self.components), strict=True)
        return [np.array(chances).clip(1e-300) for chances in by_axis]


def fit_mixture(
    space: SampleSpace, sample: FailureSample, frame: Component, most_clusters: int = 6, narrow_share: float = 0.4
) -> Mixture:
    """A mixture around the clusters of weighted points.

    Each cluster gets a component that is nowhere narrower than the frame. If its points clearly are, it also gets one
    that follows them, with `narrow_share` of the cluster's share.
    """
    most_points = max(_MOST_POINTS, _MOST_POINTS_AN_AXIS * len(frame.mean))
    effective_size = min(sample.effective_size, most_points)
    sample = sample.reduced_to(most_points)
    y, weights = frame.whitened(sample.points[space.continuous]), sample.weights
    count = int(
        np.clip(effective_size // (_POINTS_A_CLUSTER + _POINTS_AN_AXIS * len(y) + 2 * len(y) ** 2), 1, most_clusters)
    )
    follows_shape = narrow_share == 1
    assigned = _clusters(y, weights, count, follows_shape=follows_shape) * weights
    components, shares = [], []
    for members in assigned[assigned.sum(axis=1) > 0]:
        space.run.clock.spend(_WORK_A_FIT)
        share = float(members.sum())
        members = members / share
        size = min(1 / float(members @ members), effective_size)
        mean, covariance = _moments(y, members)
        variances, directions = np.linalg.eigh(covariance)
        # Even n points of unit covariance in d dimensions show variances of (1 ± √(d/n))² (Marchenko and Pastur 1967).
        by_chance = math.sqrt(len(y) / size)
        least_by_chance = max(1 - by_chance, 1e-9) ** 2
        # Each direction that is too wide costs efficiency, so with many of them each gets less to spare.
        inflation = max(1 + _NARROW_SPARE / math.sqrt(max(int(np.sum(variances < 0.5)), 1)), least_by_chance**-0.75)
        is_narrow = variances < (1 / inflation if follows_shape else 0.5 * least_by_chance)
        wide = np.where(variances > (1 + by_chance) ** 2, _WIDE_INFLATION * variances, 1.0)
        narrow = np.where(is_narrow, np.minimum(inflation * variances.clip(_LEAST_VARIANCE), 1.0), wide)
        has_narrow = bool(narrow_share and is_narrow.any())
        if len(y) > _MOST_AXES_WITHOUT_SHRINKAGE:
            # Only across the narrow directions: along them the mean is known precisely.
            onto_narrow = directions[:, is_narrow] @ directions[:, is_narrow].T
            with np.errstate(all="ignore"):
                shrunk = mean * shrinkage_factors(mean[None], np.array([size]))[0]
            mean = shrunk + onto_narrow @ (mean - shrunk)
        chances = _chances(space, sample.points, members, size)
        for spread, part in (
            (narrow, narrow_share if has_narrow else 0.0),
            (wide, 1 - narrow_share if has_narrow else 1.0),
        ):
            if part:
                factor = frame.factor @ (directions * np.sqrt(spread))
                components.append(Component(frame.mean + frame.factor @ mean, factor, chances))
                # A small cluster gets more than its share, so that it does not die out.
                shares.append(part * (share + 0.2 / count))
    return Mixture(space, components, shares)


def _moments(y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance, from weights that add up to 1."""
    mean = y @ weights
    offsets = y - mean[:, None]
    return mean, (offsets * weights) @ offsets.T


def _clusters(y: Floats, weights: Floats, count: int, *, follows_shape: bool) -> Floats:
    """The share of each point that belongs to each cluster, with the shape (clusters, points).

    They start as those of Lloyd's k-means, from points that lie far apart, so that no small cluster is lost. With
    `follows_shape` they then get covariances of their own, which lets them follow a curved ridge or part two peaks.
    """
    if count == 1:
        return np.ones((1, len(weights)))
    centres = y[:, [int(np.argmax(((y - (y @ weights)[:, None]) ** 2).sum(axis=0) * (weights > weights.max() / 100)))]]
    for _ in range(count - 1):
        distances = _squared_distances(y, centres).min(axis=0) * (weights > weights.max() / 100)
        centres = np.hstack([centres, y[:, [int(distances.argmax())]]])
    for _ in range(_LLOYD_STEPS):
        assigned = np.eye(count)[:, _squared_distances(y, centres).argmin(axis=0)]
        centres = y @ (assigned * weights).T / (assigned @ weights + 1e-300)
    if not follows_shape:
        return assigned
    _, pooled = _moments(y, weights)
    floor = 1e-6 * pooled + _LEAST_VARIANCE * np.eye(len(y))
    for _ in range(_FITTING_STEPS):
        logs = []
        for members in assigned * weights + 1e-100:
            mean, covariance = _moments(y, members / members.sum())
            size = members.sum() ** 2 / (members @ members)
            # A cluster of few points leans on the covariance of all, so that it cannot collapse on to them.
            factor = np.linalg.cholesky(covariance + floor + pooled * (len(y) / size) ** 2)
            whitened = np.linalg.solve(factor, y - mean[:, None])
            logs.append(np.log(members.sum()) - np.log(np.diag(factor)).sum() - (whitened**2).sum(axis=0) / 2)
        assigned = scipy.special.softmax(logs, axis=0)
    return assigned


def _squared_distances(y: Floats, centres: Floats) -> Floats:
    return (centres**2).sum(axis=0)[:, None] - 2 * centres.T @ y + (y**2).sum(axis=0)


def _chances(space: SampleSpace, z: Floats, weights: Floats, size: float) -> list[Floats]:
    """Each interval's share of the weights. All keep some chance, half by mass and half the same, and more if few."""
    chances = []
    for row, axis in zip(space.interval_axes, space.inputs.interval_axes, strict=True):
        count = len(axis.mass)
        observed = sum_by_group(axis.intervals_at(z[row]), weights, count)
        defensive = max(_DEFENSIVE_CHANCE / len(space.interval_axes), count / (count + size))
        mixed = (1 - defensive) * observed + defensive * (axis.mass / axis.mass.sum() + 1 / count) / 2
        chances.append(mixed / mixed.sum())
    return chances
