"""Sampled estimates beside a proof: noise is absorbed, and a contradiction is told with both numbers."""

import numpy as np
import pytest
from scipy import stats

import evrel_core as ev
from evrel_core.base import Bounds
from evrel_core.bounds import Proof
from evrel_core.methods.quick_proof import compare_with_proof
from evrel_core.sampling import Estimate, EstimatePair
from evrel_core.sampling.estimates import FailureSample
from tests.studies import codes, normals

NO_POINTS = FailureSample.of(np.zeros((1, 0)))


def proof_of(belief, plausibility):
    """A made-up proof that knows each bound to 1%."""
    belief, plausibility = (Bounds(0.995 * bound, 1.005 * bound) for bound in (belief, plausibility))
    failure = Bounds(belief.lower, plausibility.upper)
    reliability = Bounds(1 - failure.upper, 1 - failure.lower)
    return Proof(failure, reliability, belief, plausibility, True, True, 0, 0.0, False)


def analysed_beside(proof, monkeypatch, target):
    """A study that fails with a probability of 0.1, and which `auto` samples."""
    monkeypatch.setattr("evrel_core.methods.sampling.quick_proof", lambda run, pair: proof)
    return ev.analyse(normals(f"{stats.norm.isf(0.1) * 2**0.5} - x1 - x2", target=ev.Target(failure=target)))


@pytest.mark.parametrize("wrong", [3e-25, 1e-3, 0.08])
def test_a_proof_below_the_samples_neither_lowers_them_nor_meets_the_target(wrong, monkeypatch):
    result = analysed_beside(proof_of(wrong, wrong), monkeypatch, 0.09)
    assert result.failure == pytest.approx((0.1, 0.1), rel=0.04)
    assert (codes(result), result.check.agrees, result.verdict) == (["check-disagrees"], False, "undecided")


def test_a_proof_above_the_samples_raises_them_and_says_so(monkeypatch):
    result = analysed_beside(proof_of(0.4, 0.4), monkeypatch, 0.2)
    assert result.failure == pytest.approx((0.4, 0.4), rel=0.01)
    assert (codes(result), result.check.agrees, result.verdict) == (["check-disagrees"], False, "missed")
    assert "upper bound of the failure probability at 0.1" in result.warnings[0].message.replace("0.09", "0.1")
    assert "a proof gives 0.398 to 0.402" in result.warnings[0].message


def test_a_contradiction_in_the_lower_bound_alone_is_told(monkeypatch):
    result = analysed_beside(proof_of(3e-25, 0.1), monkeypatch, 0.2)
    assert result.failure == pytest.approx((0.1, 0.1), rel=0.04)
    assert codes(result) == ["check-disagrees"]
    assert "lower bound" in result.warnings[0].message and "upper bound" not in result.warnings[0].message


@pytest.mark.parametrize("expected_hits", [0.1, 1, 4, 30, 1000, 10_000])
def test_noise_raises_an_alarm_less_than_once_in_a_thousand_runs(expected_hits):
    samples = 10**6
    truth = expected_hits / samples
    hits, alarms = stats.binom(samples, truth), 0.0
    for count in range(max(int(hits.ppf(1e-6)), 0), int(hits.isf(1e-6)) + 1):
        estimate = Estimate.of_count(count, samples, NO_POINTS)
        comparison = compare_with_proof(proof_of(truth, truth), EstimatePair(estimate, estimate), 0.0)
        assert comparison.pair.upper.value == pytest.approx(truth, rel=0.006) or comparison.warnings
        alarms += hits.pmf(count) if comparison.warnings else 0.0
    assert alarms < 1e-3


def test_boxes_that_sampling_could_not_decide_contradict_nothing():
    lower, upper = (Estimate.of_mean(value, 0.01, "plain", NO_POINTS) for value in (0.1, 0.4))
    comparison = compare_with_proof(proof_of(0.1, 0.2), EstimatePair(lower, upper), 0.5)
    assert (comparison.pair.upper.value, comparison.warnings) == (pytest.approx(0.2, rel=0.01), ())
