"""The probability that any of several modes fails, from an estimate of each.

The likeliest mode counts whole. Each further one counts by the share of its failures at which none before it fails.
So the system is never below its likeliest mode, nor above the sum of all.
"""

import math
from collections.abc import Sequence

import numpy as np

from evrel_core.base import Floats
from evrel_core.sampling.estimates import Estimate, Failures
from evrel_core.sampling.limit_state import LimitState

_NEGLIGIBLE_SHARE = 1e-4
_MOST_POINTS = 8000


def in_whole_space(state: LimitState, u: Floats, dimension: int, random: np.random.Generator) -> Floats:
    """Points of one limit state on all axes of the problem. Those that it does not depend on are drawn afresh."""
    points = np.empty((dimension, u.shape[1]))
    others = np.delete(np.arange(dimension), state.inputs.axes)
    points[state.inputs.axes], points[others] = u, random.standard_normal((len(others), u.shape[1]))
    return points


def union(modes: Sequence[tuple[LimitState, Estimate]], dimension: int, random: np.random.Generator) -> Estimate:
    """The estimate for the system, whose failures are points of the whole problem's space."""
    found = sorted((mode for mode in modes if mode[1].value), key=lambda mode: -mode[1].value)
    if not found:
        return Estimate.below(min(sum(estimate.interval[1] for _, estimate in modes), 1.0), dimension)
    largest = found[0][1]
    values, samples, error_of_modes, variance_of_shares = [], [], 0.0, 0.0
    for at, (state, estimate) in enumerate(found):
        is_negligible = estimate.value < _NEGLIGIBLE_SHARE * largest.value
        sample = estimate.failures.thinned(16 if is_negligible else _MOST_POINTS)
        points = in_whole_space(state, sample.points, dimension, random)
        is_new = np.ones(points.shape[1], dtype=bool)
        for earlier, _ in () if is_negligible else found[:at]:
            is_new[is_new] = ~earlier.fails(points[earlier.inputs.axes][:, is_new])
        share = 1.0 if is_new.all() else float(sample.weights @ is_new)
        values.append(share * estimate.value)
        samples.append(Failures.of(points, sample.weights * is_new))
        # The modes share their random numbers, so their errors may all go the same way.
        error_of_modes += values[-1] / largest.value * estimate.variation
        variance_of_shares += (estimate.value / largest.value) ** 2 * share * (1 - share) / sample.effective_count
    failures = Failures.pooled(samples, [value / largest.value for value in values])
    if len(found) == 1:
        return largest._replace(failures=failures)
    variation = math.sqrt(error_of_modes**2 + max(variance_of_shares, 0.0)) * largest.value / sum(values)
    return Estimate.of_mean(sum(values), variation, largest.scheme, failures)
