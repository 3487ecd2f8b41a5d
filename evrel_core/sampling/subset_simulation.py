"""Subset simulation (Au and Beck 2001), with adaptive conditional sampling (Papaioannou et al. 2015).

A small probability is written as a product of conditional ones near a tenth. Each level's samples are grown
by Markov chains from those of the level before that came closest to failure. Points are in standard normal space,
with the shape (axes, samples).
"""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Clock, Floats, OutOfTimeError
from evrel_core.sampling.estimates import Effort, Estimate, Failures

_MOST_LEVELS = 40
_BEST_ACCEPTANCE = 0.42


class Event(NamedTuple):
    """A set of points: those whose `score` is negative. The score should fall toward the set."""

    score: Callable[[Floats], Floats]
    dimension: int
    clock: Clock


class Pace(NamedTuple):
    """Each level keeps one sample in `thinning`, and grows chains of `chain_length` from those."""

    thinning: int
    chain_length: int


CAREFULLY = Pace(10, 10)
# For runs that only look for failures, and whose estimate hardly matters. They make far fewer calls.
BRISKLY, HASTILY = Pace(10, 5), Pace(30, 4)


class Level(NamedTuple):
    """A threshold of the score, and the step length with which chains start below it."""

    threshold: float
    step: float


class SubsetRun(NamedTuple):
    """One run: its estimate, the failed points of its last level, and weighted scores that trace the whole tail."""

    probability: float
    failures: Floats
    scores: Floats
    weights: Floats
    levels: list[Level]


def subset_run(
    event: Event, size: int, random: np.random.Generator, floor: float = 0.0, pace: Pace = CAREFULLY
) -> SubsetRun:
    """One run of `size` samples a level, which chooses its levels on the way. It stops at a probability of `floor`."""
    u: Floats = random.standard_normal((event.dimension, size))
    values, reached, step, stalled = event.score(u), 1.0, 0.6, 0
    scores, weights, levels = [], [], []
    for _ in range(_MOST_LEVELS):
        threshold = np.partition(values, size // pace.thinning - 1)[size // pace.thinning - 1]
        if (values <= threshold).mean() > 0.5 and (values < threshold).any():
            threshold = values[values < threshold].max()  # Most samples lie on a plateau: step off it.
        inside = values <= threshold
        stalled = stalled + 1 if inside.all() else 0
        if threshold < 0 or stalled > 2 or reached <= pace.thinning * floor:
            break
        scores.append(values[~inside])
        weights.append(np.full(len(scores[-1]), reached / len(values)))
        reached *= float(inside.mean())
        u, values, step = _next_level(event, u, values, Level(float(threshold), step), pace.chain_length, random)
        levels.append(Level(float(threshold), step))
    scores.append(values)
    weights.append(np.full(len(values), reached / len(values)))
    probability = reached * float((values < 0).mean())
    return SubsetRun(probability, u[:, values < 0], np.concatenate(scores), np.concatenate(weights), levels)


def subset_simulation(event: Event, first: SubsetRun, effort: Effort, random: np.random.Generator) -> Estimate:
    """The mean of independent runs through the levels of `first`. Choosing them anew would bias each run upward."""
    probabilities: list[float] = []
    samples: list[Failures] = []
    variation, fewest, started = math.inf, max(round(0.5 / effort.accepted), 6), event.clock.spent
    with contextlib.suppress(OutOfTimeError):
        while event.clock.spent - started < effort.most_work:
            probability, failures = _through_levels(event, effort.size, first.levels, random)
            probabilities.append(probability)
            samples.append(Failures.of(random.permutation(failures, axis=1)[:, :200]))
            count, work = len(probabilities), event.clock.spent - started
            if count > 1 and any(probabilities):
                variation = float(np.std(np.array(probabilities) / np.mean(probabilities), ddof=1)) / math.sqrt(count)
            hopeless = effort.is_out_of_reach(variation, work)
            # Few runs give a wide interval for their scatter.
            if count >= fewest and (hopeless or effort.is_enough(variation * _quantile(count) / 2.1, work)):
                break
    if not math.isfinite(variation):
        return Estimate(first.probability, (0.0, 1.0), 1.0, "subset", Failures.of(first.failures))
    if len(probabilities) < fewest:
        variation = max(variation, 2 * effort.accepted)
    mean = float(np.mean(probabilities))
    pooled = Failures.pooled(samples, [probability / mean for probability in probabilities])
    return Estimate.of_mean(mean, variation, "subset", pooled, _quantile(len(probabilities)))


def _quantile(runs: int) -> float:
    """Student's, with a little to spare for the skew of the runs."""
    return 1.05 * float(scipy.special.stdtrit(runs - 1, 0.975))


def _through_levels(event: Event, size: int, levels: list[Level], random: np.random.Generator) -> tuple[float, Floats]:
    u: Floats = random.standard_normal((event.dimension, size))
    values, reached = event.score(u), 1.0
    for level in levels:
        reached *= float((values <= level.threshold).mean())
        if not reached:
            return 0.0, u[:, :0]
        u, values, _ = _next_level(event, u, values, level, CAREFULLY.chain_length, random)
    return reached * float((values < 0).mean()), u[:, values < 0]


def _next_level(
    event: Event, u: Floats, values: Floats, level: Level, chain_length: int, random: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """All states of the chains that grow from the samples below a level, their scores, and the adapted step length."""
    seeds = np.resize(random.permutation(np.flatnonzero(values <= level.threshold)), len(values) // chain_length)
    u, values, step = u[:, seeds], values[seeds], level.step
    states, scores = [], []
    for _ in range(chain_length):
        event.clock.check()
        proposal = math.sqrt(1 - step**2) * u + step * random.standard_normal(u.shape)
        proposed = event.score(proposal)
        accepted = proposed <= level.threshold
        u, values = np.where(accepted, proposal, u), np.where(accepted, proposed, values)
        states.append(u)
        scores.append(values)
        step = min(max(step * math.exp(np.count_nonzero(accepted) / len(accepted) - _BEST_ACCEPTANCE), 1e-3), 1.0)
    return np.concatenate(states, axis=1), np.concatenate(scores), step


def spread_out(event: Event, failing: Floats, steps: int, random: np.random.Generator, *, thin: bool = False) -> Floats:
    """Where Markov chains from some failing points end, which is nearer to how failures are truly distributed.

    For a `thin` region, each move has its own length and leaves some axes alone, so that it can stay inside.
    """
    step: Floats | float = 0.5
    for _ in range(steps):
        event.clock.check()
        if thin:
            lengths = np.minimum(10 ** random.uniform(-4, 1.5, size=(1, failing.shape[1])), 0.8)
            step = lengths * (random.random(failing.shape) < 0.5)
        proposal = np.sqrt(1 - step**2) * failing + step * random.standard_normal(failing.shape)
        accepted = event.score(proposal) < 0
        failing = np.where(accepted, proposal, failing)
        step = np.clip(step * math.exp(accepted.mean() - _BEST_ACCEPTANCE), 1e-3, 1.0)
    return failing
