"""How sampled bounds are reported: nearly certain failure, bounds without failures, and checks."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_app.present.presenters import presented
from evrel_core.base import Bounds
from evrel_core.methods.checks import check_claims
from evrel_core.methods.findings import Confidence
from evrel_core.sampling.estimates import Estimate, FailureSample
from tests.known_answers import UNIT
from tests.studies import normals


@pytest.mark.parametrize("load", [7, 10, 20])
def test_a_nearly_certain_failure_keeps_the_digits_of_its_reliability(load):
    result = ev.analyse(ev.Study("R - S", {"R": ev.Normal(mean=3, std=1), "S": ev.Normal(mean=load, std=1)}))
    beta = (3 - load) / math.sqrt(2)
    assert result.reliability == pytest.approx([norm.cdf(beta)] * 2, rel=0.04, abs=0)
    assert result.beta == pytest.approx([beta] * 2, abs=0.02)


def test_both_bounds_of_a_small_reliability_are_sampled():
    result = ev.analyse(ev.Study("x - S", {"x": UNIT, "S": ev.Interval((4, 5))}), "sampling")
    assert result.reliability == pytest.approx(norm.sf([5, 4]), rel=0.04)


def test_reaching_the_threshold_counts_toward_a_small_reliability():
    result = ev.analyse(normals("min(0, x1 - 4.5)"), "sampling")
    assert result.reliability == pytest.approx(norm.sf([4.5, 4.5]), rel=0.08)


def test_no_safe_sample_does_not_mean_certain_failure():
    shown = presented(ev.analyse(normals("x1 - 6"), "sampling", samples=1000))
    # The one-sided limit of Clopper and Pearson is 0.0030, and the two-sided one 0.0037.
    assert shown.interval(reliability=True) == "below 0.0037"
    assert shown.indices().startswith("below -2.6")
    assert shown.answer().startswith("Every sample failed")


def test_a_lower_bound_that_was_not_reached_does_not_look_higher_than_the_upper():
    result = ev.analyse(normals("1.7 - x1"), "sampling")
    findings = dataclasses.replace(result.findings, confidence_intervals=Confidence((0, 0.046), (0.044, 0.046)))
    shown = presented(dataclasses.replace(result, failure=Bounds(0.0, 0.045), findings=findings, converged=False))
    assert shown.interval() == "[unknown, 0.045]"
    assert shown.answer() == "The upper bound of the failure probability is about 0.045. The lower bound is not known."


def test_a_bound_and_its_limits_are_written_alike():
    variables = {"R": ev.Normal(mean=10, std=1), "S": ev.Evidence([(4, 5, 0.99), (5, 7, 0.01)])}
    shown = presented(ev.analyse(ev.Study("min(R - S, 6 - S)", variables)))
    assert shown.bounds()[1] == "1e-2"
    assert "0.01" not in shown.headline() + shown.confidence()


def test_a_lower_bound_without_failures_is_below_its_limit_and_has_not_converged():
    result = ev.analyse(ev.Study("1 + a - x", {"x": UNIT, "a": ev.Interval((0, 5))}), samples=20_000)
    assert (result.failure.lower, result.converged) == (0, False)
    assert presented(result).interval().startswith("[below 1.5")


@pytest.mark.parametrize(
    ("value", "variation", "agrees"), [(1.1, 0.05, True), (1.7, 0.2, None), (2.5, 0.05, False), (30, 0.2, False)]
)
def test_a_check_that_is_too_rough_is_inconclusive(value, variation, agrees):
    second = Estimate.of_mean(value * 1e-4, variation, "importance", FailureSample.of(np.zeros((1, 1))))
    assert check_claims("sampling", [(1e-4, 1e-4)] * 2, [second] * 2).agrees is agrees


def test_an_inconclusive_check_is_said_to_be_so():
    result = ev.analyse(normals("4 - x1", 1, target={"beta": 3}))
    rough = dataclasses.replace(result, check=ev.Check("sampling", result.failure, None))
    assert "inconclusive" in presented(rough).check_sentence()
    assert "disagrees" not in presented(rough).headline()
