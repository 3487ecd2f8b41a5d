"""Subset simulation: reaching a rare event through a chain of likelier ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evrel_core.base import Clock, Floats

# From standard normal columns to a score that is negative exactly on failure.
Score = Callable[[Floats], Floats]

CHAIN = 10  # Each level keeps one sample in this many, and grows a chain of this length from it.
MAX_LEVELS = 40


class Stage(NamedTuple):
    """A level of the score, and the step length with which chains start below it."""

    level: float
    spread: float


class Descent(NamedTuple):
    """One run: its estimate, the failed points of its last level, and weighted scores that trace the whole tail."""

    probability: float
    failures: Floats
    scores: Floats
    weights: Floats
    stages: list[Stage]


def descend(
    score: Score, dimension: int, size: int, random: np.random.Generator, clock: Clock, floor: float = 0.0
) -> Descent:
    """Estimate the probability of a negative score with `size` samples a level, choosing the levels on the way.

    It goes no further once it has come down to a probability of `floor`.
    """
    u: Floats = random.standard_normal((dimension, size))
    values, reached, spread, stalled = score(u), 1.0, 0.6, 0
    scores, weights, stages = [], [], []
    for _ in range(MAX_LEVELS):
        level = np.partition(values, size // CHAIN - 1)[size // CHAIN - 1]
        if (values <= level).mean() > 0.5 and (values < level).any():
            level = values[values < level].max()  # Most samples lie on a plateau: step off it.
        inside = values <= level
        stalled = stalled + 1 if inside.all() else 0
        if level < 0 or stalled > 2 or reached <= CHAIN * floor:
            break
        scores.append(values[~inside])
        weights.append(np.full(len(scores[-1]), reached / len(values)))
        reached *= float(inside.mean())
        u, values, spread = _grow(score, u, values, Stage(float(level), spread), random, clock)
        stages.append(Stage(float(level), spread))
    scores.append(values)
    weights.append(np.full(len(values), reached / len(values)))
    probability = reached * float((values < 0).mean())
    return Descent(probability, u[:, values < 0], np.concatenate(scores), np.concatenate(weights), stages)


def repeat(
    score: Score, dimension: int, size: int, stages: list[Stage], random: np.random.Generator, clock: Clock
) -> tuple[float, Floats]:
    """An estimate, and its failures, through fixed levels. Choosing them from the same samples would bias it upward."""
    u: Floats = random.standard_normal((dimension, size))
    values, reached = score(u), 1.0
    for stage in stages:
        reached *= float((values <= stage.level).mean())
        if not reached:
            return 0.0, u[:, :0]
        u, values, _ = _grow(score, u, values, stage, random, clock)
    return reached * float((values < 0).mean()), u[:, values < 0]


def _grow(
    score: Score, u: Floats, values: Floats, stage: Stage, random: np.random.Generator, clock: Clock
) -> tuple[Floats, Floats, float]:
    seeds = np.resize(random.permutation(np.flatnonzero(values <= stage.level)), len(values) // CHAIN)
    return wander(score, u[:, seeds], values[seeds], stage.level, stage.spread, CHAIN, random, clock)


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
