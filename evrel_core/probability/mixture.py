"""A density for importance sampling: unit normal distributions around several centres.

Their variance is never narrowed, which keeps the weights bounded and so the confidence interval honest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.arrays import Floats

_MOST_CENTRES = 200
_CLOSE = 2.0


class Mixture(NamedTuple):
    """Centres as rows, and the share of each."""

    centres: Floats
    shares: Floats

    @classmethod
    def covering(cls, points: Floats, count: int) -> "Mixture":
        """Centres amid the columns of `points`, begun as far apart as possible so that no small cluster is lost."""
        chosen = [int(np.argmin((points**2).sum(axis=0)))]
        distance = np.full(points.shape[1], np.inf)
        for _ in range(count - 1):
            distance = np.minimum(distance, ((points - points[:, chosen[-1:]]) ** 2).sum(axis=0))
            chosen.append(int(distance.argmax()))
        mixture = cls(points[:, chosen].T, np.full(count, 1 / count))
        for _ in range(8):
            mixture = mixture.refitted(points, np.ones(points.shape[1]))
        return mixture

    @classmethod
    def thinned(cls, points: Floats) -> "Mixture":
        """The columns of `points` as centres, the nearest to the origin first, leaving out any close to another."""
        points = points[:, np.argsort((points**2).sum(axis=0))]
        centres: list[Floats] = []
        while points.shape[1] and len(centres) < _MOST_CENTRES:
            centres.append(points[:, 0])
            points = points[:, ((points - points[:, :1]) ** 2).sum(axis=0) > _CLOSE**2]
        return cls(np.reshape(centres, (-1, len(points))), np.ones(len(centres)) / max(len(centres), 1))

    @classmethod
    def joined(cls, parts: Sequence["Mixture"]) -> "Mixture":
        """All the mixtures, in equal parts."""
        shares = np.concatenate([part.shares for part in parts])
        return cls(np.vstack([part.centres for part in parts]), shares / shares.sum())

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Independent samples, as columns."""
        which = random.choice(len(self.shares), count, p=self.shares)
        return self.centres.T[:, which] + random.standard_normal((self.centres.shape[1], count))

    def weights(self, u: Floats) -> Floats:
        """The standard normal density divided by this one."""
        return np.exp(np.minimum(-scipy.special.logsumexp(self._logs(u), axis=0), 600))

    def refitted(self, u: Floats, weights: Floats) -> "Mixture":
        """One step of expectation-maximisation toward weighted points. Every centre keeps a small share."""
        claims = scipy.special.softmax(self._logs(u), axis=0) * (weights / weights.max())
        totals = claims.sum(axis=1)
        with np.errstate(all="ignore"):
            means = claims @ u.T / totals[:, None]
            effective = totals**2 / (claims**2).sum(axis=1)
            # A mean of few points is noisy in every direction, and in many dimensions that noise ruins the weights.
            # So the coordinates that do not stand out are shrunk together, as James and Stein would.
            if len(u) > 10:
                faint = np.abs(means) < 3.5 / np.sqrt(effective)[:, None]
                signal = 1 - 1.2 * faint.sum(axis=1) / (effective * (means**2 * faint).sum(axis=1))
                means *= np.where(faint, np.fmax(signal, 0)[:, None], 1.0)
        centres = np.where((effective > 2 * len(u))[:, None] & np.isfinite(means), means, self.centres)
        return Mixture(centres, 0.8 * totals / totals.sum() + 0.2 / len(totals))

    def _logs(self, u: Floats) -> Floats:
        return self.centres @ u + (np.log(self.shares) - (self.centres**2).sum(axis=1) / 2)[:, None]
