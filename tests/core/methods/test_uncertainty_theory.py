import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrel_core as ev
from tests.studies import codes

METHOD = "uncertainty-theory"


def linear(a, b):
    return ev.Uncertain("linear", points=(a, b))


@pytest.mark.parametrize(
    ("mean", "std", "failure", "index"), [(150, 5, 0.1046, 1.4172), (160, 5, 0.0147, 1.9326), (160, 20, 0.1620, 1.0941)]
)
def test_wang_tables_1_and_2(mean, std, failure, index):
    result = ev.analyse(ev.Study("R - S", {"R": ev.Normal(mean=mean, std=std), "S": ev.Fuzzy((100, 120, 150))}), METHOD)
    assert (result.failure.upper, result.details["index"]) == pytest.approx((failure, index), abs=3e-4)
    assert result.details["probabilistic"]["failure"] < failure


def test_wangs_beam():
    result = ev.analyse(ev.example("beam"), METHOD)
    assert (result.reliability.lower, result.details["index"]) == pytest.approx((0.9812, 1.6777), abs=1e-4)


@settings(max_examples=15)
@given(st.floats(-20, 60), st.floats(0.5, 4), st.floats(0.5, 4))
def test_lius_normals_add_their_standard_deviations(margin, first, second):
    variables = {"R": ev.Uncertain("normal", mean=margin, std=first), "S": ev.Uncertain("normal", mean=0, std=second)}
    result = ev.analyse(ev.Study("R - S", variables))
    assert result.failure.upper == pytest.approx(
        1 / (1 + math.exp(math.pi * margin / math.sqrt(3) / (first + second))), rel=1e-7, abs=0
    )
    assert result.details["index"] == pytest.approx(margin / (first + second), abs=1e-8)


@pytest.mark.parametrize(("std", "has_mean", "has_variance"), [(0.5, True, True), (1, True, False), (2, False, False)])
def test_moments_of_an_exponential_exist_only_for_a_small_std(std, has_mean, has_variance):
    result = ev.analyse(ev.Study("exp(x) - 1", {"x": ev.Uncertain("normal", mean=0, std=std)}))
    angle = math.sqrt(3) * std
    assert result.failure.upper == pytest.approx(0.5)
    assert result.details["expected"] == (pytest.approx(angle / math.sin(angle) - 1) if has_mean else None)
    assert (result.details["index"] is not None, "moments-diverge" in codes(result)) == (has_variance, not has_variance)


@pytest.mark.parametrize(
    ("formula", "variance"), [("log(x)", 1), ("-log(1 - x)", 1), ("1/sqrt(x)", None), ("1/sqrt(1 - x)", None)]
)
def test_poles_at_the_ends_of_a_range(formula, variance):
    assert ev.analyse(ev.Study(formula, {"x": linear(0, 1)})).details["variance"] == (
        variance and pytest.approx(variance)
    )


@pytest.mark.parametrize(
    ("formula", "failure"),
    [("x - 0.3 + 0.2", 0), ("x - 5", 1), ("max(x, 0.6) - 0.6", 0), ("where(x < 0.55, -1, 1)", 0.5)],
)
def test_ends_flats_and_jumps(formula, failure):
    assert ev.analyse(ev.Study(formula, {"x": linear(0.1, 1)})).failure == pytest.approx((failure, failure))


@pytest.mark.parametrize("formula", ["x^2 - 0.5", "x*y", "sqrt(x) + y", "1/x + y"])
def test_a_limit_state_that_is_not_monotone_is_refused(formula):
    with pytest.raises(ev.InputError, match="monotone"):
        ev.analyse(ev.Study(formula, {"x": linear(-1, 2), "y": linear(1, 2)}))
