"""The bounds of failure at every step, from weighted lives.

Under both rules a bound is a ratio a/(a + b) of the mass that counts as failed and the mass that counts as safe:

| Rule, bound      | a: the box                               | b: the box                                |
|------------------|------------------------------------------|-------------------------------------------|
| Dempster, upper  | has a point that fits and fails          | has points that fit, and all are safe     |
| Dempster, lower  | has points that fit, and all fail        | has a point that fits and is safe         |
| cautious, upper  | has a point that fits and fails          | fits throughout, and is safe throughout   |
| cautious, lower  | fits throughout, and fails throughout    | has a point that fits and is safe         |

Both are summed directly, so neither a small bound nor its complement is a difference. The cautious rule is that of
Fagin and Halpern (1991). A box in which a condition has no value may or may not fit, so under either rule it counts
only where it widens a bound.

Where loads renew, failure by a step is split by the step at which it first occurs. That step is tried under the trial
loads, which importance sampling has made severe, and the steps before it under the path, which is drawn as it comes.
The two are independent, so each term is unbiased, and one sample serves all steps.

Confidence interval: the delta method for the ratio, as if the samples were independent.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Flags, Floats
from evrel_core.life.extremes import Extremes
from evrel_core.sampling import SKEWED_QUANTILE

_LEAST_VARIATION = 1e-3
FEWEST_SAMPLES = 100  # The effective number of samples that fit, below which no estimate is trusted.
_LOG_OF_HEAVIEST = 300.0  # The square of a heavier weight would overflow.


class Counts(NamedTuple):
    """How often each sample counts as failed and as safe at each step, with the shape (steps, samples)."""

    failed: Floats | Flags
    safe: Flags


class CurveKey(NamedTuple):
    """One of the four curves of a rule."""

    is_upper: bool
    is_cumulative: bool


CURVES = [CurveKey(is_upper, is_cumulative) for is_cumulative in (True, False) for is_upper in (False, True)]
WHOLE_LIFE = [key for key in CURVES if key.is_cumulative]


def count(extremes: Extremes, curve: CurveKey, has_path: bool) -> Counts:
    """Under Dempster's rule."""
    counts = _count_all_that_may_fit(extremes, curve, has_path)
    return cautiously(counts, curve, ~extremes.is_in_doubt) if extremes.is_in_doubt.any() else counts


def _count_all_that_may_fit(extremes: Extremes, curve: CurveKey, has_path: bool) -> Counts:
    if curve.is_upper:
        values, so_far = extremes.least, extremes.least_so_far
    else:
        values, so_far = extremes.greatest, extremes.greatest_so_far
    is_negative = (so_far if curve.is_cumulative else values) < 0
    safe = ~is_negative & extremes.is_possible
    if not (curve.is_cumulative and has_path):
        return Counts(is_negative & extremes.is_possible, safe)
    fails_first = ((values if curve.is_upper else extremes.greatest_if_spared) < 0) & extremes.is_possible
    fails_first[1:] &= safe[:-1]
    failed = fails_first.astype(float)
    for step in range(1, len(failed)):  # Quicker than cumsum along the first axis.
        failed[step] += failed[step - 1]
    return Counts(failed, safe)


def cautiously(counts: Counts, curve: CurveKey, is_certain: Flags) -> Counts:
    """Under the cautious rule, from the counts under Dempster's."""
    if curve.is_upper:
        return Counts(counts.failed, counts.safe & is_certain)
    return Counts(counts.failed * is_certain, counts.safe)


class Curve(NamedTuple):
    """An estimate for each step. Where no sample failed, it is 0 and its variation infinite.

    Attributes:
        complement: 1 less the estimate, with its own digits.
        low, high: The ends of its 95% confidence interval.
    """

    value: Floats
    complement: Floats
    variation: Floats
    low: Floats
    high: Floats


LifeCurves = dict[CurveKey, Curve]


class Sums:
    """The weighted sums over samples that one curve needs, for each step."""

    def __init__(self, steps: int) -> None:
        self.failed, self.safe, self._failed_squared, self._safe_squared, self._products = np.zeros((5, steps))

    def add(self, counts: Counts, weights: Floats) -> None:
        powers = np.array([weights, weights**2]).T
        failed, safe = counts.failed.astype(float, copy=False), counts.safe.astype(float)
        of_failed, of_safe = (failed @ powers).T, (safe @ powers).T
        self.failed += of_failed[0]
        self.safe += of_safe[0]
        self._safe_squared += of_safe[1]
        if counts.failed.dtype == bool:
            self._failed_squared += of_failed[1]
        else:
            self._failed_squared += np.einsum("ij,ij,j->i", failed, failed, powers[:, 1])
            self._products += np.einsum("ij,ij,j->i", failed, safe, powers[:, 1])

    def curve(self, samples: int, *, is_total_known: bool) -> Curve:
        """If nothing was observed, the mean of a + b is known to be 1. Where nothing counts, the estimate is 0."""
        failed, safe = self.failed, self.safe
        with np.errstate(all="ignore"):
            total = failed + safe
            value, complement = failed / total, safe / total
            # The error of a/(a + b) is (b·δa - a·δb)/(a + b)².
            variance = (
                complement**2 * self._failed_squared
                - 2 * value * complement * self._products
                + value**2 * self._safe_squared
            ) / total**2
            if is_total_known:
                # The mean of a alone does not have the scatter of b, and is the better estimate of a small probability.
                plain = failed / samples
                plain_variance = self._failed_squared / samples**2 - plain**2 / samples
                is_plain = (plain < 0.5) & (plain_variance * value**2 < variance * plain**2)
                value, complement = np.where(is_plain, plain, value), np.where(is_plain, 1 - plain, complement)
                variance = np.where(is_plain, plain_variance, variance)
            value, complement = np.where(total > 0, value, 0.0), np.where(total > 0, complement, 1.0)
            variation = np.where(value > 0, np.sqrt(np.fmax(variance, 0.0)) / value, np.inf)
            # A few heavy samples agree with themselves, so their scatter says nothing.
            size = total**2 / (self._failed_squared + self._safe_squared)
            is_starved = (size < FEWEST_SAMPLES) & (not is_total_known)
            variation = np.where(is_starved, np.maximum(variation, size**-0.5), variation)
        variation = np.maximum(variation, _LEAST_VARIATION * np.minimum(complement / np.maximum(value, 1e-300), 1.0))
        # Few failures are like a Poisson count, whose interval reaches further up than a symmetric one.
        hits = np.clip(variation, _LEAST_VARIATION, 1e3) ** -2.0
        by_count = np.where(variation > _LEAST_VARIATION, scipy.special.gammaincinv(hits + 1, 0.975) / hits - 1, 0.0)
        margin = np.where(value > 0, SKEWED_QUANTILE * variation, 0.0)
        high = np.minimum(value * (1 + np.maximum(margin, by_count)), 1.0)
        with np.errstate(all="ignore"):
            # If no sample was safe, the rule of three says how much safety they may have missed.
            unseen = np.where((safe == 0) & (failed > 0), 3 * self._failed_squared / failed**2, 0.0)
        return Curve(value, complement, variation, (value * (1 - np.maximum(margin, unseen))).clip(0), high)


def whole_life(extremes: Extremes, weights: Floats, has_path: bool, is_cautious: bool) -> list[Curve]:
    """The lower and the upper bound at the last step, from one batch."""
    curves = []
    for key in WHOLE_LIFE:
        failed, safe = count(extremes, key, has_path)
        counts, sums = Counts(failed[-1:], safe[-1:]), Sums(1)
        sums.add(cautiously(counts, key, extremes.is_certain) if is_cautious else counts, weights)
        curves.append(sums.curve(len(weights), is_total_known=False))
    return curves


class LifeTally:
    """The four curves under the study's rule, and the whole life under both, from any number of batches.

    Weights are kept in units of the first batch's mean, since precise measurements make them all very small.
    """

    def __init__(self, steps: int, has_path: bool, is_cautious: bool, is_conditioned: bool) -> None:
        self.has_path = has_path
        self.is_cautious = is_cautious
        self.is_conditioned = is_conditioned
        self.samples = 0
        self._log_unit = -np.inf if is_conditioned else 0.0
        self._sums = {key: Sums(steps) for key in CURVES}
        self._other_rule = {key: Sums(1) for key in WHOLE_LIFE}
        self._possible = self._possible_squared = self._certain = self._undecided = self._undefined = 0.0
        self._in_doubt = self._failed_in_doubt = 0.0
        self._curves: LifeCurves = {}

    def weights(self, log_weights: Floats) -> Floats:
        """In the tally's unit."""
        if self._log_unit == -np.inf:
            return np.zeros_like(log_weights)
        return np.exp(np.minimum(log_weights - self._log_unit, _LOG_OF_HEAVIEST))

    def counts(self, extremes: Extremes) -> dict[CurveKey, Counts]:
        """Under the study's rule."""
        counts = self._dempster_counts(extremes)
        if not self.is_cautious:
            return counts
        return {key: cautiously(each, key, extremes.is_certain) for key, each in counts.items()}

    def _dempster_counts(self, extremes: Extremes) -> dict[CurveKey, Counts]:
        counts = {key: count(extremes, key, self.has_path) for key in CURVES if key.is_upper}
        for key in CURVES:
            if not key.is_upper:
                is_single = extremes.greatest is extremes.least and not extremes.is_in_doubt.any()
                counts[key] = counts[key._replace(is_upper=True)] if is_single else count(extremes, key, self.has_path)
        return counts

    def add(self, extremes: Extremes, log_weights: Floats) -> None:
        """One batch. The weights are the prior over the density, times the likelihood."""
        if self._log_unit == -np.inf:
            self._log_unit = float(np.logaddexp.reduce(log_weights)) - math.log(len(log_weights))
        weights = self.weights(log_weights)
        self.samples += len(weights)
        self._curves = {}
        counts, is_certain = self._dempster_counts(extremes), extremes.is_certain
        for key, by_dempster in counts.items():
            self._sums[key].add(cautiously(by_dempster, key, is_certain) if self.is_cautious else by_dempster, weights)
            if key.is_cumulative:
                at_the_end = Counts(by_dempster.failed[-1:], by_dempster.safe[-1:])
                self._other_rule[key].add(
                    at_the_end if self.is_cautious else cautiously(at_the_end, key, is_certain), weights
                )
        failed = weights * counts[CurveKey(is_upper=True, is_cumulative=True)].failed[-1]
        self._possible += float(weights.sum())
        self._possible_squared += float(weights @ weights)
        self._certain += float(weights @ is_certain)
        self._undecided += float(failed @ extremes.is_undecided)
        self._undefined += float(failed @ extremes.is_undefined)
        is_in_doubt = extremes.is_in_doubt & ~extremes.is_undefined  # Where g has no value either, that says it all.
        self._in_doubt += float(weights @ is_in_doubt)
        self._failed_in_doubt += float(failed @ is_in_doubt)

    def curves(self) -> LifeCurves:
        """Each estimate by itself."""
        if not self._curves:
            self._curves = {key: self._curve(sums) for key, sums in self._sums.items()}
        return self._curves

    def _curve(self, sums: Sums) -> Curve:
        return sums.curve(self.samples, is_total_known=not self.is_conditioned)

    def final_curves(self, limits: dict[bool, Floats]) -> LifeCurves:
        """The estimates, in the order that the true values have, with `limits` for the steps at which none failed.

        Where two estimates are out of order by chance, the one that must be the greater is raised; but a lower bound
        gives way to the upper.
        """
        curves: LifeCurves = {}
        for is_upper in (True, False):
            step, life = (self.curves()[CurveKey(is_upper, is_cumulative)] for is_cumulative in (False, True))
            life = _take_where(step.value > life.value, step, life)
            highest_so_far = np.maximum.accumulate(
                np.where(life.value == np.maximum.accumulate(life.value), np.arange(len(life.value)), 0)
            )
            life = Curve._make(field[highest_so_far] for field in life)
            high = np.where(life.value > 0, life.high, np.cumsum(limits[is_upper]).clip(0, 1))
            life = life._replace(high=np.where(life.value > 0, high, np.minimum.accumulate(high[::-1])[::-1]))
            step = step._replace(high=np.where(step.value > 0, step.high, np.minimum(limits[is_upper], life.high)))
            for key, curve in ((CurveKey(is_upper, False), step), (CurveKey(is_upper, True), life)):
                upper = curves.get(key._replace(is_upper=True), curve)
                curve = _take_where(curve.value > upper.value, upper, curve)
                curves[key] = curve._replace(high=np.minimum(curve.high, upper.high))
        return curves

    def whole_life_by_rule(self) -> tuple[Bounds, Bounds]:
        """The bounds under Dempster's rule, and under the cautious one."""
        own = Bounds(*(float(self.curves()[key].value[-1]) for key in self._other_rule))
        other = Bounds(*(float(self._curve(sums).value[0]) for sums in self._other_rule.values()))
        return (other, own) if self.is_cautious else (own, other)

    @property
    def log_total(self) -> float:
        """The logarithm of Pl of the observations."""
        return self._log_unit + math.log(self._possible / self.samples) if self._possible else -math.inf

    @property
    def total_variation(self) -> float:
        """The coefficient of variation of that Pl."""
        return math.sqrt(max(self._possible_squared / self._possible / self._possible - 1 / self.samples, 0.0))

    @property
    def observed(self) -> Bounds:
        """Bel and Pl of the observations."""
        plausibility = min(math.exp(min(self.log_total, 1.0)), 1.0) if self.is_conditioned else 1.0
        return Bounds(plausibility * self._certain / (self._possible or 1.0), plausibility)

    @property
    def certain_share(self) -> float:
        """The share of the samples that fit which can count as safe for the upper bound. It is never quite 0."""
        return max(self._certain / self._possible, 1e-100) if self.is_cautious else 1.0

    @property
    def undecided_share(self) -> float:
        return self._share_of_failures(self._undecided)

    @property
    def undefined_share(self) -> float:
        return self._share_of_failures(self._undefined)

    @property
    def share_in_doubt(self) -> float:
        """That of the samples in which a condition has no value: among all that fit or, if more, among the failures."""
        return max(self._in_doubt / (self._possible or 1.0), self._share_of_failures(self._failed_in_doubt))

    def _share_of_failures(self, weight: float) -> float:
        return min(weight / (float(self._sums[CurveKey(is_upper=True, is_cumulative=True)].failed[-1]) or 1.0), 1.0)


def _take_where(chosen: Flags, first: Curve, otherwise: Curve) -> Curve:
    return Curve._make(np.where(chosen, one, other) for one, other in zip(first, otherwise, strict=True))
