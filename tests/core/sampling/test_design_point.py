"""The design point of a sampled limit state, and its factors."""

import math

import pytest

import evrel_core as ev
from evrel_app.present import design_point
from tests.known_answers import UNIT, tail
from tests.studies import normals


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [1, 1e3, 1e6])
def test_the_design_point_of_a_parallel_system_does_not_depend_on_the_units(scale, seed):
    study = normals(f"max(3.5 - x1, {scale}*(3.7 - x2), (4 + x3)/{scale})", 3)
    point = ev.analyse(study, "sampling", seed=seed).design_point
    assert point.values == pytest.approx({"x1": 3.5, "x2": 3.7, "x3": -4}, abs=0.01)
    assert point.beta == pytest.approx(math.hypot(3.5, 3.7, 4), abs=0.01)


@pytest.mark.parametrize("method", ["sampling", "form"])
def test_the_design_point_tells_the_mass_of_its_box(method):
    variables = {"R": ev.Normal(mean=10, std=1), "S": ev.Evidence([(7, 9, 0.002), (3, 4, 0.998)])}
    variables["T"] = ev.Evidence([(0, 0.1, 0.25), (0.1, 0.2, 0.75)])
    result = ev.analyse(ev.Study("R - S - T", variables), method)
    assert result.design_point.box_mass == pytest.approx(0.002 * 0.75)
    assert "a mass (share of belief) of 0.0015" in design_point.note(result)


def test_partial_factors_of_negative_values_go_by_size():
    def factors(formula, characteristic):
        variable = ev.distribution("normal", quantile=(0.5, characteristic), std=1)
        return ev.analyse(ev.Study(formula, {"G": variable}), "sampling").design_point.partial_factors

    assert factors("G + 5", -2) == pytest.approx({"G": 5 / 2}, rel=1e-3)
    assert factors("-2 - G", -5) == pytest.approx({"G": 5 / 2}, rel=1e-3)
    assert factors("G + 1", 2) == {}


@pytest.mark.parametrize("method", ["sampling", "exact", "form", "sorm"])
@pytest.mark.parametrize("load", [200, 330, 430])
def test_the_design_point_has_signed_factors(method, load):
    strength = ev.distribution("normal", quantile=(float(tail(2)), 340), std=30)
    point = ev.analyse(ev.Study("R - S", {"R": strength, "S": ev.Normal(mean=load, std=40)}), method).design_point
    beta = (400 - load) / 50
    assert (point.beta, point.alpha) == (pytest.approx(beta, abs=0.01), pytest.approx({"R": 0.6, "S": -0.8}, abs=0.005))
    assert point.values == pytest.approx(dict.fromkeys("RS", 400 - 18 * beta), rel=1e-3)
    assert point.partial_factors == pytest.approx({"R": 340 / (400 - 18 * beta)}, rel=1e-3)


def test_the_design_point_lies_in_the_box_that_adds_most_and_in_a_hidden_mode():
    variables = {"x": UNIT, "y": UNIT, "a": ev.Evidence([(0, 1, 0.9), (1, 2, 0.1)])}
    point = ev.analyse(ev.Study("min(6 - x, 1000*(5.5 - y - a))", variables)).design_point
    assert point.values == pytest.approx({"x": 0, "y": 3.5, "a": 2}, abs=0.01)
    assert point.alpha == pytest.approx({"x": 0, "y": -1}, abs=0.01)


def test_the_design_point_of_a_parallel_system_is_its_corner():
    point = ev.analyse(normals("max(3 - x1, 2 - x2)")).design_point
    assert point.values == pytest.approx({"x1": 3, "x2": 2}, abs=0.03)
