"""Where the samples that fit the observations lie, by the cross-entropy method with tempering (Engel et al. 2023).

Each sample has a **misfit**: minus its log-likelihood, plus a steep penalty on its violation of the conditions. The
density is fitted to samples weighted by exp(-γ · misfit), where γ rises from 0 to 1 as fast as enough samples keep some
weight. So precise measurements narrow it step by step, and never starve it.

Nothing here enters an estimate. A poor fit costs precision, which the confidence intervals show. A peak of the
posterior that is never found is missed, as is any region that importance sampling does not reach.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.life.extremes import Extremes
from evrel_core.life.mixture import Component, Mixture, fit_mixture
from evrel_core.life.sample_space import Lives, SampleSpace
from evrel_core.sampling import FailureSample

# What a sample must be to count: toward Pl of the observations, or toward their Bel.
Given = Literal["possible", "certain"]

_PENALTY = 1e9
_SAMPLES, _SAMPLES_AN_AXIS, _MOST_SAMPLES = 2048, 250, 20_000
_AXES_FOR_MORE_ROUNDS = 8  # With more axes, each round narrows the density less, and there are more rounds.
_WORK_A_ROUND = 0.25  # All rounds together may take so much for each.
_FEWEST_AN_AXIS = 25  # The effective sample size that a fit needs.
_KEPT_SHARE = 0.25  # Of the effective sample size, when γ rises.
_MOST_CLUSTERS = 5
_ROUNDS_AT_THE_END = 3  # With the true weights, unless these are even already.
_EVEN_SHARE = 0.35  # Weights are even if their effective size is this share of the samples.
_BISECTIONS = 15
_LOG_OF_LEAST_GAMMA = -60.0
# The parts of the final density: the fit, and copies of it that are so many times as wide.
_DEFENSIVE_COPIES = ((1.0, 0.8), (2.5, 0.15), (math.inf, 0.05))


class Posterior(NamedTuple):
    """A density that lies on the samples which fit, and one Gaussian around all of them."""

    mixture: Mixture
    frame: Component

    @classmethod
    def prior(cls, space: SampleSpace) -> "Posterior":
        return cls(Mixture(space, [prior := Component.prior(space)]), prior)


def log_likelihood_given(given: Given, lives: Lives, extremes: Extremes) -> Floats:
    """-∞ for the samples that do not count."""
    return np.where(extremes.is_certain if given == "certain" else extremes.is_possible, lives.log_likelihood, -np.inf)


def relative_weights(log_weights: Floats) -> Floats:
    """Weights of which the largest is 1, or all 0."""
    largest = log_weights.max(initial=-np.inf)
    return np.exp(log_weights - largest) if largest > -np.inf else np.zeros_like(log_weights)


def effective_size(weights: Floats) -> float:
    """The number of equal weights that would tell as much (Kish 1965)."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def find_posterior(
    start: Mixture,
    evaluate: Callable[[Floats], tuple[Floats, Floats, Flags]],
    most_rounds: int,
    random: np.random.Generator,
) -> Posterior | None:
    """None if no sample was found that fits.

    `evaluate` gives for some points their log-likelihood, their violation, and whether they are wanted at all.
    """
    space, mixture = start.space, start
    prior = Component.prior(space)
    count = int(np.clip(_SAMPLES_AN_AXIS * len(space.continuous), _SAMPLES, _MOST_SAMPLES))
    fewest = max(count / 25, min(_FEWEST_AN_AXIS * len(space.continuous), count / 8))
    log_gamma, rounds_at_the_end = _LOG_OF_LEAST_GAMMA, 0
    found = None
    last_work = space.run.clock.spent + _WORK_A_ROUND * most_rounds
    for _ in range(round(most_rounds * max(len(space.continuous) / _AXES_FOR_MORE_ROUNDS, 1))):
        if space.run.clock.spent > last_work:
            break
        draw = mixture.draw(random.random((1 + space.dimension, count)))
        log_likelihood, violation, is_wanted = evaluate(draw.z)
        log_weights = np.where(is_wanted, draw.log_weights, -np.inf)
        misfit = _PENALTY * violation.clip(0, 1e50) ** 2 - log_likelihood.clip(-1e200)
        true_weights = relative_weights(np.where(violation < 0, log_weights + log_likelihood, -np.inf))
        if true_weights.any():
            found = FailureSample.of(draw.z, true_weights)
        enough = _KEPT_SHARE * effective_size(relative_weights(log_weights - math.exp(log_gamma) * misfit))
        if not enough:
            break
        if true_weights.any() and effective_size(true_weights) >= max(enough, fewest / 2):
            weights, log_gamma = true_weights, 0.0
        else:
            log_gamma = _next_log_gamma(log_weights, misfit, log_gamma, max(enough, fewest))
            weights = relative_weights(log_weights - math.exp(log_gamma) * misfit)
        rounds_at_the_end += log_gamma == 0
        if effective_size(true_weights) >= _EVEN_SHARE * count or rounds_at_the_end > _ROUNDS_AT_THE_END:
            break
        mixture = _with_defensive_copies(
            fit_mixture(space, FailureSample.of(draw.z, weights), prior, _MOST_CLUSTERS, 1.0)
        )
    if found is None:
        return None
    (frame,) = fit_mixture(space, found, prior, 1, 1.0).components
    return Posterior(_with_defensive_copies(fit_mixture(space, found, prior, _MOST_CLUSTERS, 1.0)), frame)


def _next_log_gamma(log_weights: Floats, misfit: Floats, low: float, wanted_size: float) -> float:
    """The greatest log γ, up to 0, at which the effective sample size is still as wanted. By bisection."""

    def is_enough(log_gamma: float) -> bool:
        return effective_size(relative_weights(log_weights - math.exp(log_gamma) * misfit)) >= wanted_size

    high = 0.0
    if is_enough(high):
        return high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_enough(middle) else (low, middle)
    return low


def _with_defensive_copies(fitted: Mixture) -> Mixture:
    """The wider copies bound the weights where the posterior has longer tails than a Gaussian (Hesterberg 1995)."""
    copies = [
        Mixture(fitted.space, [component.widened(factor) for component in fitted.components], fitted.shares)
        for factor, _ in _DEFENSIVE_COPIES
    ]
    return Mixture.joined(copies, [share for _, share in _DEFENSIVE_COPIES])
