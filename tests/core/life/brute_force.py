"""A life simulated year by year, with plain samples and a grid over each box. It shares no code with EvRel."""

import itertools
from types import SimpleNamespace

import numpy as np


def simulate(
    g, random, intervals, times, *, renewing=None, survived=0, holds=None, likelihood=None, samples=20_000, grid=41
):
    """The bounds at each time under each rule, as arrays of the shape (times, 2).

    `random` and `renewing` map names to SciPy distributions, and `intervals` to rows of (lower, upper, mass).
    `g` takes a namespace of all variables and the time. `holds` and `likelihood` take a function from a time to such a
    namespace.
    """
    generator = np.random.default_rng(1)
    renewing = renewing or {}
    lasting = {name: law.rvs((samples, 1), random_state=generator) for name, law in random.items()}
    loads = {t: {name: law.rvs((samples, 1), random_state=generator) for name, law in renewing.items()} for t in times}
    shares = np.array(list(itertools.product(np.linspace(0, 1, grid), repeat=len(intervals)))).T
    # Over the boxes: the plausibility and the belief of failure, of safety, and Dempster's belief of failure.
    sums = np.zeros((2, len(times), 6))
    for box in itertools.product(*intervals.values()):
        mass = np.prod([row[2] for row in box])
        inside = {name: lo + (hi - lo) * share for name, (lo, hi, _), share in zip(intervals, box, shares, strict=True)}

        def at(t, inside=inside):
            return SimpleNamespace(**lasting, **inside, **loads.get(t, {}))

        weight = np.ones((samples, max(shares.shape[-1], 1)))
        weight = weight * (holds(at) if holds else 1) * (likelihood(at) if likelihood else 1)
        for t in times:
            if t <= survived:
                weight = weight * (g(at(t), t) >= 0)
        has_failed = np.zeros(weight.shape, dtype=bool)
        for step, t in enumerate(times):
            if t <= survived:
                continue
            fails = np.broadcast_to(g(at(t), t) < 0, weight.shape)
            has_failed |= fails
            for kind, event in enumerate((has_failed, fails)):
                failing, safe = weight * event, weight * ~event
                most_failing, most_safe = failing.max(axis=1), safe.max(axis=1)
                parts = (
                    most_failing,
                    failing.min(axis=1),
                    most_safe,
                    safe.min(axis=1),
                    (most_failing - most_safe).clip(0),
                )
                sums[kind, step] += mass * np.array([*map(np.mean, parts), weight.max(axis=1).mean()])
    pl_fails, bel_fails, pl_safe, bel_safe, only_fails, total = np.moveaxis(sums, -1, 0)
    with np.errstate(invalid="ignore"):
        dempster = np.nan_to_num(np.stack([only_fails / total, pl_fails / total], axis=-1))
        cautious = np.nan_to_num(
            np.stack([bel_fails / (bel_fails + pl_safe), pl_fails / (pl_fails + bel_safe)], axis=-1)
        )
    return {
        "dempster": SimpleNamespace(cumulative=dempster[0], per_step=dempster[1]),
        "cautious": SimpleNamespace(cumulative=cautious[0], per_step=cautious[1]),
    }
