"""Subset simulation: reaching a rare event through a chain of likelier ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evrel_core.arrays import Floats
from evrel_core.clock import Clock

# From standard normal columns to a score that is negative exactly on failure.
Score = Callable[[Floats], Floats]

CHAIN = 10  # Each level keeps one sample in this many, and grows a chain of this length from it.
MAX_LEVELS = 40


class Descent(NamedTuple):
    """One run: its estimate, the failed points of its last level, and weighted scores that trace the whole tail."""

    probability: float
    failures: Floats
    scores: Floats
    weights: Floats


def descend(
    score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock, levels: int = MAX_LEVELS
) -> Descent:
    """Estimate the probability of a negative score with `size` samples a level."""
    u: Floats = random.standard_normal((dimension, size))
    values, reached, spread, stalled = score(u), 1.0, 0.6, 0
    scores, weights = [], []
    for _ in range(levels):
        level = np.partition(values, size // CHAIN - 1)[size // CHAIN - 1]
        inside = values <= level
        if inside.mean() > 0.5 and (values < level).any():
            inside = values < level  # Most samples lie on a plateau: step off it.
            level = values[inside].max()
        stalled = stalled + 1 if inside.all() else 0
        if (values < 0).mean() >= inside.mean() or level < 0 or stalled > 2:
            break
        scores.append(values[~inside])
        weights.append(np.full(len(scores[-1]), reached / len(values)))
        reached *= float(inside.mean())
        seeds = np.resize(random.permutation(np.flatnonzero(inside)), size // CHAIN)
        u, values, spread = wander(score, u[:, seeds], values[seeds], level, spread, CHAIN, random, clock)
    scores.append(values)
    weights.append(np.full(len(values), reached / len(values)))
    return Descent(
        reached * float((values < 0).mean()), u[:, values < 0], np.concatenate(scores), np.concatenate(weights)
    )


def wander(
    score: Score,
    u: Floats,
    values: Floats,
    level: float,
    spread: float,
    steps: int,
    random: np.random.Generator,
    clock: Clock,
) -> tuple[Floats, Floats, float]:
    """Markov chains that keep the normal distribution and never rise above `level`; all their states, step by step."""
    states, scores = [], []
    for _ in range(steps):
        clock.check()
        proposal = np.sqrt(1 - spread**2) * u + spread * random.standard_normal(u.shape)
        there = score(proposal)
        accepted = there <= level
        u, values = np.where(accepted, proposal, u), np.where(accepted, there, values)
        states.append(u)
        scores.append(values)
        spread = float(np.clip(spread * np.exp(accepted.mean() - 0.42), 1e-3, 1.0))
    return np.concatenate(states, axis=1), np.concatenate(scores), spread
