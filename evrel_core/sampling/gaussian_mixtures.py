"""The densities of importance sampling: Gaussian mixtures in standard normal space.

A sample's weight is the standard normal density over the mixture's. Any mixture gives an unbiased estimate, but one
that is narrower than the standard normal density can give weights of infinite variance, and so a confidence interval
that cannot be trusted. Both kinds here rule that out:

- A `UnitGaussianMixture` has unit covariance in every component. Only the centres and the shares are fitted, by
  expectation-maximisation on weighted points, which is the update of the cross-entropy method (Kurtz and Song 2013).
- A `DefensiveMixture` adds narrow components, but leaves a fixed share to a unit mixture (after Hesterberg 1995).

Points `u` have the shape (axes, points), and centres (components, axes).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats

_MOST_CENTRES = 200
_LEAST_SEPARATION = 2.0  # In standard deviations. A unit component covers a centre that is nearer than this.
_FITTING_STEPS = 8
_EVEN_SHARE = 0.2  # This much is shared equally among the components, so that none dies out.
_MOST_AXES_WITHOUT_SHRINKAGE = 10
_DEFENSIVE_SHARE = 0.3
_POINTS_AN_AXIS = 25  # The effective sample size that a narrow component needs for each axis of its covariance.


class UnitGaussianMixture(NamedTuple):
    """Normal densities of unit covariance around `centres`, and the share of each."""

    centres: Floats
    shares: Floats

    @property
    def cost(self) -> int:
        """That of evaluating the density, in unit components."""
        return len(self.shares)

    @classmethod
    def from_clusters(cls, u: Floats, count: int) -> "UnitGaussianMixture":
        """So many components, fitted to the points.

        The first centre starts at the point nearest to the origin, and each next one at the point farthest from all
        before it. So no small cluster is lost.
        """
        chosen = [int(np.argmin((u**2).sum(axis=0)))]
        squared_distance = np.full(u.shape[1], np.inf)
        for _ in range(count - 1):
            squared_distance = np.minimum(squared_distance, ((u - u[:, chosen[-1:]]) ** 2).sum(axis=0))
            chosen.append(int(squared_distance.argmax()))
        mixture = cls(u[:, chosen].T, np.full(count, 1 / count))
        for _ in range(_FITTING_STEPS):
            mixture = mixture.refitted(u, np.ones(u.shape[1]))
        return mixture

    @classmethod
    def from_distinct_points(cls, u: Floats) -> "UnitGaussianMixture":
        """The points themselves as centres, the nearest to the origin first, leaving out any close to another."""
        remaining = u[:, np.argsort((u**2).sum(axis=0))]
        centres: list[Floats] = []
        while remaining.shape[1] and len(centres) < _MOST_CENTRES:
            centres.append(remaining[:, 0])
            remaining = remaining[:, ((remaining - remaining[:, :1]) ** 2).sum(axis=0) > _LEAST_SEPARATION**2]
        return cls(np.reshape(centres, (-1, len(u))), np.ones(len(centres)) / max(len(centres), 1))

    @classmethod
    def joined(cls, parts: Sequence["UnitGaussianMixture"]) -> "UnitGaussianMixture":
        """All the mixtures, in equal parts."""
        shares = np.concatenate([part.shares for part in parts])
        return cls(np.vstack([part.centres for part in parts]), shares / shares.sum())

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Independent samples."""
        components = random.choice(len(self.shares), count, p=self.shares)
        return self.centres.T[:, components] + random.standard_normal((self.centres.shape[1], count))

    def weights(self, u: Floats) -> Floats:
        """The standard normal density divided by this one."""
        return _reciprocal_sum_of_exponentials(self.log_density_ratios(u))

    def log_density_ratios(self, u: Floats) -> Floats:
        """The logarithm of each component's part of the density over the standard normal one, (components, points)."""
        return self.centres @ u + (np.log(self.shares) - (self.centres**2).sum(axis=1) / 2)[:, None]

    def responsibilities(self, u: Floats) -> Floats:
        """The probability that each point came from each component, with the shape (components, points)."""
        logs = self.log_density_ratios(u)
        parts = np.exp(logs - logs.max(axis=0))
        return parts / parts.sum(axis=0)

    def refitted(self, u: Floats, weights: Floats) -> "UnitGaussianMixture":
        """One step of expectation-maximisation toward weighted points. A centre with too few of them stays put."""
        dimension = len(u)
        assigned = self.responsibilities(u) * (weights / weights.max())
        totals = assigned.sum(axis=1)
        with np.errstate(all="ignore"):
            means = assigned @ u.T / totals[:, None]
            effective_sizes = totals**2 / (assigned**2).sum(axis=1)
            if dimension > _MOST_AXES_WITHOUT_SHRINKAGE:
                means *= shrinkage_factors(means, effective_sizes)
        has_enough_points = (effective_sizes > 2 * dimension)[:, None]
        centres = np.where(has_enough_points & np.isfinite(means), means, self.centres)
        return UnitGaussianMixture(centres, (1 - _EVEN_SHARE) * totals / totals.sum() + _EVEN_SHARE / len(totals))


def shrinkage_factors(means: Floats, effective_sizes: Floats) -> Floats:
    """James-Stein shrinkage toward 0, of those coordinates of each mean that lie within 3.5 standard errors of it.

    A mean of few points is noisy in every direction, and in many dimensions that noise ruins the weights.
    """
    is_insignificant = np.abs(means) < 3.5 / np.sqrt(effective_sizes)[:, None]
    squared_length = (means**2 * is_insignificant).sum(axis=1)
    factors = 1 - 1.2 * is_insignificant.sum(axis=1) / (effective_sizes * squared_length)
    return np.where(is_insignificant, np.fmax(factors, 0)[:, None], 1.0)


class DefensiveMixture(NamedTuple):
    """A unit mixture with narrow normal densities added, for failures in a corner or a thin band.

    `base` keeps `_DEFENSIVE_SHARE`, so no weight is more than 1/`_DEFENSIVE_SHARE` times what it alone would give.

    Attributes:
        centres, shares: Those of the narrow components. The shares sum to 1.
        directions: Each one's principal directions as columns, with the shape (components, axes, axes).
        deviations: Its standard deviations along them, (components, axes).
    """

    base: UnitGaussianMixture
    centres: Floats
    shares: Floats
    directions: Floats
    deviations: Floats

    @property
    def cost(self) -> int:
        """That of evaluating the density, in unit components."""
        return self.base.cost + self.deviations.size

    @classmethod
    def fitted(cls, base: UnitGaussianMixture, u: Floats, weights: Floats) -> "DefensiveMixture":
        """Around clusters of weighted points: narrow only where they clearly are, and even there a little wider."""
        dimension = len(u)
        weights = weights / weights.max()
        effective_size = weights.sum() ** 2 / (weights**2).sum()
        most_clusters = 8 if dimension <= 4 else 2
        clusters = int(np.clip(effective_size // (_POINTS_AN_AXIS * dimension), 1, most_clusters))
        assigned = UnitGaussianMixture.from_clusters(u, clusters).responsibilities(u) * weights + 1e-300
        totals = assigned.sum(axis=1)
        centres = assigned @ u.T / totals[:, None]
        offsets = u - centres[:, :, None]
        covariances = (offsets * assigned[:, None]) @ offsets.swapaxes(1, 2) / totals[:, None, None]
        variances, directions = np.linalg.eigh(covariances)
        # Even n points of unit covariance in d dimensions show a least variance of about (1 - √(d/n))².
        least_by_chance = (1 - np.sqrt(dimension * (assigned**2).sum(axis=1) / totals**2)).clip(0)[:, None] ** 2
        deviations = np.where(variances < 0.5 * least_by_chance, np.sqrt(1.8 * variances.clip(1e-16)), 1.0)
        # Each gets a wider copy, as `base` hardly ever hits a thin band and so could not show a fit to be too narrow.
        return cls(
            base,
            centres=np.tile(centres, (2, 1)),
            shares=np.outer([0.6, 0.4], totals / totals.sum()).ravel(),
            directions=np.tile(directions, (2, 1, 1)),
            deviations=np.vstack([deviations, np.minimum(4 * deviations, 1.0)]),
        )

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Independent samples, but those of the narrow components come first."""
        narrow_count = random.binomial(count, 1 - _DEFENSIVE_SHARE)
        components = random.choice(len(self.shares), narrow_count, p=self.shares)
        steps = random.standard_normal(self.deviations[components].shape) * self.deviations[components]
        u = self.centres[components].T + np.einsum("nij,nj->in", self.directions[components], steps)
        return np.hstack([u, self.base.draw(count - narrow_count, random)])

    def weights(self, u: Floats) -> Floats:
        """The standard normal density divided by this one."""
        standardised = self.directions.swapaxes(1, 2) @ (u - self.centres[:, :, None]) / self.deviations[:, :, None]
        log_factors = np.log((1 - _DEFENSIVE_SHARE) * self.shares) - np.log(self.deviations).sum(axis=1)
        narrow_logs = log_factors[:, None] + ((u**2).sum(axis=0) - (standardised**2).sum(axis=1)) / 2
        return _reciprocal_sum_of_exponentials(
            np.vstack([narrow_logs, self.base.log_density_ratios(u) + np.log(_DEFENSIVE_SHARE)])
        )

    def refitted(self, u: Floats, weights: Floats) -> "DefensiveMixture":
        """The narrow components fitted anew."""
        return self.fitted(self.base, u, weights)


def _reciprocal_sum_of_exponentials(logs: Floats) -> Floats:
    """For each column, without overflow. SciPy's `logsumexp` takes several times as long."""
    largest = logs.max(axis=0)
    return np.exp(np.minimum(-largest, 600)) / np.exp(logs - largest).sum(axis=0)
