"""What is read from the samples beside the bounds: design points, curves, the complement, and their wording."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_app.present import design_point
from evrel_app.present.presenters import presented
from evrel_core.base import Bounds
from evrel_core.methods.findings import Confidence
from tests.known_answers import UNIT
from tests.studies import normals


def normal(mean, std=1):
    return ev.Normal(mean=mean, std=std)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [1, 1e3, 1e6])
def test_the_design_point_of_a_parallel_system_does_not_depend_on_the_units(scale, seed):
    study = normals(f"max(3.5 - x1, {scale}*(3.7 - x2), (4 + x3)/{scale})", 3)
    point = ev.analyse(study, "sampling", seed=seed).design_point
    assert point.values == pytest.approx({"x1": 3.5, "x2": 3.7, "x3": -4}, abs=0.01)
    assert point.beta == pytest.approx(math.hypot(3.5, 3.7, 4), abs=0.01)


@pytest.mark.parametrize("method", ["sampling", "form"])
def test_the_design_point_tells_the_mass_of_its_box(method):
    variables = {"R": normal(10), "S": ev.Evidence([(7, 9, 0.002), (3, 4, 0.998)])}
    variables["T"] = ev.Evidence([(0, 0.1, 0.25), (0.1, 0.2, 0.75)])
    result = ev.analyse(ev.Study("R - S - T", variables), method)
    assert result.design_point.box_mass == pytest.approx(0.002 * 0.75)
    assert "a mass of 0.0015" in design_point.note(result)


def test_partial_factors_of_negative_values_go_by_size():
    def factors(formula, characteristic):
        variable = ev.distribution("normal", quantile=(0.5, characteristic), std=1)
        return ev.analyse(ev.Study(formula, {"G": variable}), "sampling").design_point.partial_factors

    assert factors("G + 5", -2) == pytest.approx({"G": 5 / 2}, rel=1e-3)
    assert factors("-2 - G", -5) == pytest.approx({"G": 5 / 2}, rel=1e-3)
    assert factors("G + 1", 2) == {}


@pytest.mark.parametrize(
    ("study", "belief"),
    [
        (ev.Study("R", {"R": normal(12)}), lambda z: norm.cdf(z - 12)),
        (ev.Study("R", {"R": normal(20)}), lambda z: norm.cdf(z - 20)),
        (
            ev.Study("R - S", {"R": normal(10, 0.5), "S": ev.Evidence([(4, 6, 0.999999), (6, 12, 1e-6)])}),
            lambda z: 0.999999 * norm.cdf(2 * z - 12) + 1e-6 * norm.cdf(2 * z - 8),
        ),
        (
            normals("where(x1 > 5, 6, 11) - x2"),
            lambda z: norm.sf(5) * norm.cdf(z - 6) + norm.cdf(5) * norm.cdf(z - 11),
        ),
    ],
)
def test_a_curve_is_right_wherever_it_is_said_to_be_readable(study, belief):
    curves = ev.failure_curves(study)
    truth = belief(curves.z)
    readable = truth > curves.sparse[0]
    assert curves.sparse[0] < 1e-15
    assert np.abs(np.log(curves.belief[readable] / truth[readable])).max() < math.log(3)


@pytest.mark.parametrize("load", [7, 10, 20])
def test_a_nearly_certain_failure_keeps_the_digits_of_its_reliability(load):
    result = ev.analyse(ev.Study("R - S", {"R": normal(3), "S": normal(load)}))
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
    assert shown.answer().startswith("No sample was safe")


def test_a_lower_bound_that_was_not_reached_does_not_look_higher_than_the_upper():
    result = ev.analyse(normals("1.7 - x1"), "sampling")
    findings = dataclasses.replace(result.findings, confidence_intervals=Confidence((0, 0.046), (0.044, 0.046)))
    shown = presented(dataclasses.replace(result, failure=Bounds(0.0, 0.045), findings=findings, converged=False))
    assert shown.interval() == "[unknown, 0.045]"
    assert shown.answer() == "The failure probability is at most about 0.045. Its lower bound is not known."


def test_a_bound_and_its_limits_are_written_alike():
    variables = {"R": normal(10), "S": ev.Evidence([(4, 5, 0.99), (5, 7, 0.01)])}
    shown = presented(ev.analyse(ev.Study("min(R - S, 6 - S)", variables)))
    assert shown.bounds()[1] == "1e-2"
    assert "0.01" not in shown.headline() + shown.confidence()
