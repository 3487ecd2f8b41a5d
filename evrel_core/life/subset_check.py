"""A second estimate of failure over the life, given the observations: subset simulation (Au and Beck 2001).

It shares neither the density nor the weights of the answer's failures. Its samples start from the posterior, with the
loads of all steps drawn as they come, and Markov chains lead them level by level to failure. The proposal is that of
conditional sampling (Papaioannou et al. 2015) in the frame of the posterior, with a Metropolis step for the difference
between that Gaussian and the true posterior. So precise measurements do not make the chains stick.

Confidence interval: from the shares that the descendants of each first sample have at the end (Chan and Lai 2013).

Blind spot: as in `sampling.subset_simulation`, the chains follow g downhill.
"""

import math
from typing import NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS
from evrel_core.life.extreme_search import ExtremeSearch
from evrel_core.life.posterior import Given, Posterior, effective_size, log_likelihood_given, relative_weights
from evrel_core.sampling import Estimate, FailureSample

_LEVEL_PROBABILITY = 0.2
_CHAIN_LENGTH = 5
_MOST_LEVELS = 60
_VARIANCE_A_LEVEL = 20  # About what one level adds to the relative variance, times the number of samples.
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_NUMBERS = 1000, 60_000, 2**22
_FIRST_STEP_LENGTH, _TARGET_ACCEPTANCE = 0.7, 0.4


class _Chains(NamedTuple):
    """The state of each chain.

    Attributes:
        loads: The standard normal values of all steps' loads, with the shape (load axes, steps, samples).
        log_ratio: The logarithm of the posterior density over that of its frame, but for a constant.
        score: The extreme of the least g over the life. Negative where the sample counts as failed.
        ancestors: The first sample from which each descends.
    """

    z: Floats
    loads: Floats
    log_ratio: Floats
    score: Floats
    ancestors: Integers

    def of_samples(self, chosen: Flags | Integers) -> "_Chains":
        return _Chains._make(field[..., chosen] for field in self)


class SubsetCheck:
    """One bound, given that the observations are possible or that they are certain."""

    def __init__(
        self, search: ExtremeSearch, posterior: Posterior, given: Given, sense: int, random: np.random.Generator
    ) -> None:
        self.search = search
        self.space = search.model.space
        self.posterior = posterior
        self.given = given
        self.sense = sense
        self.random = random
        self.steps = self.space.life.survived + len(search.model.times)

    def estimate(self, expected: float, aim: float, most_work: float) -> Estimate:
        """With as many samples as a variation of `aim` needs at the `expected` probability, within the work."""
        clock = self.space.run.clock
        levels = 1 + math.log(expected or 1e-6) / math.log(_LEVEL_PROBABILITY)
        spent = clock.spent
        self._from_posterior(_FEWEST_SAMPLES)
        affordable = most_work / (levels + 2) / (clock.spent - spent) * _FEWEST_SAMPLES
        if affordable < _FEWEST_SAMPLES / 4:
            return self._without_failures(1.0)  # It would take far more than its work, and be too rough to tell.
        wanted = _VARIANCE_A_LEVEL * max(levels - 0.8, 0.2) / aim**2
        most = min(_MOST_SAMPLES, _MOST_NUMBERS // self.steps)
        size = int(np.clip(min(wanted, affordable), _FEWEST_SAMPLES, most))
        chains, weights = self._from_posterior(2 * size)
        if not weights.any():
            return self._without_failures(1.0)
        probability, step_length = 1.0, _FIRST_STEP_LENGTH
        for _ in range(min(math.ceil(2 * levels) + 2, _MOST_LEVELS)):
            level = float(np.quantile(chains.score, _LEVEL_PROBABILITY, weights=weights, method="inverted_cdf"))
            inside = chains.score <= level
            if level < 0 or inside[weights > 0].all():
                break
            probability *= float(weights @ inside / weights.sum())
            # Systematic resampling, which gives each of equally weighted samples one chain.
            places = (np.arange(size // _CHAIN_LENGTH) + 0.5) / (size // _CHAIN_LENGTH)
            seeds = np.searchsorted(np.cumsum(weights * inside) / (weights @ inside), places)
            chains, step_length = self._grow(chains.of_samples(seeds), level, step_length)
            weights = np.ones(len(chains.score))
        failed = weights * (chains.score < 0)
        if not failed.any():
            return self._without_failures(min(3 * probability / effective_size(weights), 1.0))
        families = np.bincount(chains.ancestors, failed / failed.sum())
        variation = math.sqrt(max(float(families @ families) - 1 / (2 * size), 1 / size))
        return Estimate.of_mean(
            probability * float(failed.sum() / weights.sum()), variation, "subset", FailureSample.of(chains.z, failed)
        )

    def _without_failures(self, limit: float) -> Estimate:
        return Estimate.without_failures(limit, self.space.dimension)._replace(scheme="subset")

    def _from_posterior(self, count: int) -> tuple[_Chains, Floats]:
        """Weighted samples of the posterior."""
        draw = self.posterior.mixture.draw(self.random.random((1 + self.space.dimension, count)))
        chains, log_likelihood = self._evaluate(
            draw.z, self.space.draw_loads(self.steps, count, self.random), np.arange(count)
        )
        return chains, relative_weights(draw.log_weights + log_likelihood)

    def _evaluate(self, z: Floats, loads: Floats, ancestors: Integers) -> tuple[_Chains, Floats]:
        """The states, and their log-likelihoods."""
        space = self.space
        past, later = np.split(loads, [space.life.survived], axis=1)
        lives = space.lives(z, past)._replace(trial=space.loads(later))
        extremes = self.search.extremes(lives, [self.sense])
        log_likelihood = log_likelihood_given(self.given, lives, extremes)
        continuous = z[space.continuous]
        log_ratio = log_likelihood + (self.posterior.frame.whitened(continuous) ** 2 - continuous**2).sum(axis=0) / 2
        score = (extremes.least_so_far if self.sense == FAILS else extremes.greatest_so_far)[-1]
        return _Chains(z, loads, log_ratio, score.clip(-1e300, 1e300), ancestors), log_likelihood

    def _grow(self, chains: _Chains, level: float, step_length: float) -> tuple[_Chains, float]:
        """All states of the chains that grow from these seeds inside a level, and the adapted step length."""
        states = []
        for _ in range(_CHAIN_LENGTH):
            proposal, _ = self._evaluate(*self._propose(chains, step_length), chains.ancestors)
            is_likely = -self.random.exponential(size=len(chains.score)) < proposal.log_ratio - chains.log_ratio
            accepted = is_likely & (proposal.score <= level)
            chains = _Chains._make(np.where(accepted, new, old) for new, old in zip(proposal, chains, strict=True))
            states.append(chains)
            step_length = float(np.clip(step_length * math.exp(accepted.mean() - _TARGET_ACCEPTANCE), 1e-3, 1.0))
        return _Chains._make(np.concatenate(fields, axis=-1) for fields in zip(*states, strict=True)), step_length

    def _propose(self, chains: _Chains, step_length: float) -> tuple[Floats, Floats]:
        """A move that leaves the frame's Gaussian as it is, and the standard normal one of the other axes."""
        frame, continuous = self.posterior.frame, self.space.continuous

        def moved(u: Floats) -> Floats:
            return math.sqrt(1 - step_length**2) * u + step_length * self.random.standard_normal(u.shape)

        z = moved(chains.z)
        z[continuous] = frame.mean[:, None] + frame.factor @ moved(frame.whitened(chains.z[continuous]))
        return z, moved(chains.loads)
