import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import evrel_core as ev
from evrel_core.distributions.standard_space import StandardSpace
from evrel_core.methods import analyse_with
from tests.studies import codes, crank_margin, normals

tail = stats.norm.sf


@settings(max_examples=30)
@given(st.floats(-6, 12), st.floats(0.1, 5), st.floats(-0.9, 0.9), st.sampled_from([1e-9, 1, 1e9]))
def test_form_is_exact_for_a_plane_in_any_unit(beta, std, correlation, unit):
    spread = math.sqrt(1 + std**2 - 2 * correlation * std)
    variables = {
        "R": ev.Normal(mean=(5 + beta * spread) * unit, std=unit),
        "S": ev.Normal(mean=5 * unit, std=std * unit),
    }
    result = ev.analyse(ev.Study("R - S", variables, dependence=ev.Dependence([("R", "S", correlation)])), "form")
    assert result.details["beta"] == pytest.approx(beta, abs=1e-5)
    assert result.failure == pytest.approx((tail(beta),) * 2, rel=1e-4, abs=0)
    assert result.reliability.lower == pytest.approx(tail(-beta), rel=1e-4, abs=0)
    assert result.details["importance"]["S"] == pytest.approx(std**2 / (1 + std**2), abs=1e-5)
    assert result.details["design_point"]["R"] == pytest.approx(result.details["design_point"]["S"], abs=1e-4 * unit)


@pytest.mark.parametrize(
    "distribution",
    [
        *(kind(mean=10, std=3) for kind in (ev.Lognormal, ev.Gumbel, ev.Weibull, ev.Gamma, ev.Exponential)),
        ev.Uniform(lower=0, upper=30),
        ev.Triangular(lower=0, mode=5, upper=30),
    ],
    ids=lambda distribution: distribution.name,
)
def test_form_is_exact_for_one_variable(distribution):
    assert ev.analyse(ev.Study("29 - x", {"x": distribution}), "form").failure.upper == pytest.approx(
        distribution.sf(29), rel=1e-5, abs=0
    )


def test_nataf_matches_the_closed_forms():
    pair = np.array([[1, 0.6], [0.6, 1]])
    lognormals = StandardSpace({"a": ev.Lognormal(mean=1, std=1), "b": ev.Lognormal(mean=2, std=1)}, pair)
    assert lognormals.cholesky_factor[1, 0] == pytest.approx(math.log(1.3) / math.sqrt(math.log(2) * math.log(1.25)))
    uniforms = StandardSpace(dict.fromkeys("ab", ev.Uniform(lower=0, upper=1)), pair)
    assert uniforms.cholesky_factor[1, 0] == pytest.approx(2 * math.sin(math.pi * 0.6 / 6))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", "b", -0.7)], r"a and b cannot reach a correlation of -0.7. Use a value between -0.645"),
        ([("a", "b", 0.9), ("a", "c", 0.9)], "not positive definite"),
        ([("a", "e", 0.5)], "a and e cannot be correlated"),
        ([("a", "A", 0.5)], 'Did you mean "a"'),
        ([("a", "b", 0.1), ("b", "a", 0.2)], "correlation 2: .*second time"),
        ([("a", "b", 1)], "out of range"),
    ],
)
def test_impossible_correlations_are_refused(rows, message):
    # Two exponentials cannot go below 1 - pi^2/6.
    variables = dict.fromkeys("abc", ev.Exponential(mean=1)) | {"e": ev.Evidence([(0, 1, 1)])}
    with pytest.raises(ev.InputError, match=message):
        ev.Study("a + b", variables, dependence=ev.Dependence(rows))


@pytest.mark.parametrize("side", [1, -1])
def test_sorm_is_breitungs_formula(side):
    result = ev.analyse(normals(f"{side}*(3 - x1 + 0.1*x2^2 - 0.05*x3^2 + 0.04*x2*x3)", 3), "sorm")
    expected = tail(3) / math.sqrt(np.linalg.det(np.eye(2) + 3 * np.array([[0.2, 0.04], [0.04, -0.1]])))
    assert (result.failure if side > 0 else result.reliability).upper == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "beta", "several"),
    [
        ("4 - x1*x2", math.sqrt(8), True),
        ("min(8 - x1^2 - x2, 6 - x1/5 - x2)", math.sqrt(7.75), True),
        ("max(2 - x1, 3 - x2)", math.sqrt(13), False),
        ("2 - x2 + 256*x1^4", 2, False),
        (
            "3 - x1 + 5*(x2 - 1)^2",
            math.sqrt(optimize.minimize_scalar(lambda y: y * y + (3 + 5 * (y - 1) ** 2) ** 2).fun),
            False,
        ),
    ],
)
def test_awkward_design_points_are_found(formula, beta, several):
    result = ev.analyse(normals(formula), "form")
    assert result.details["beta"] == pytest.approx(beta, abs=1e-4)
    assert ("several-design-points" in codes(result)) == several


@pytest.mark.parametrize(
    ("formula", "method"),
    [
        ("1 + x1^2 + x2^2", "form"),
        ("(x1 - 3)^2 + 0*x2", "form"),
        ("exp(x1 + x2)", "form"),
        ("where(x1 + x2 < 3, 1, -1)", "form"),
        ("max(2 - x1, 3 - x2)", "sorm"),
        ("9 - x1^2 - x2^2", "sorm"),
    ],
)
def test_a_search_without_an_answer_says_so(formula, method):
    result = ev.analyse(normals(formula), method)
    assert (result.failure, result.converged, codes(result)) == ((0, 1), False, ["not-converged"])
    assert "beta" not in result.details


def hollow(a, x):
    return 3 + (a - 0.4) ** 2 - x


@pytest.mark.slow
@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("model", [None, ev.BlackBox.from_function(hollow)])
def test_the_worst_case_of_a_box_may_lie_inside_it(method, model):
    variables = {"a": ev.Evidence([(0, 1, 0.75), (1, 2, 0.25)]), "x": ev.Normal(mean=0, std=1)}
    result = ev.analyse(ev.Study("3 + (a - 0.4)^2 - x", variables), method, model=model)
    expected = 0.75 * tail(3.36) + 0.25 * tail(5.56), 0.75 * tail(3) + 0.25 * tail(3.36)
    assert result.failure == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_worst_case_may_move_with_the_random_variables():
    # The least value over a is 3 - x1 - x2^2/10, at a = x2/10.
    variables = {"a": ev.Evidence([(-1, 1, 1)]), **normals("x1").variables}
    result = analyse_with(ev.Study("3 - x1 + 10*a^2 - 2*a*x2", variables), "sorm", rough=True)
    assert result.failure.upper == pytest.approx(tail(3) / math.sqrt(1 - 0.6), rel=1e-3)


def test_boxes_that_cannot_or_must_fail_need_no_design_point():
    variables = {"R": ev.Uniform(lower=4, upper=6), "S": ev.Evidence([(0, 1, 0.5), (3, 5, 0.3), (5.5, 7, 0.2)])}
    result = ev.analyse(ev.Study("R - S", variables), "form")
    assert result.converged
    assert result.failure == pytest.approx((0.2 * 0.75, 0.3 * 0.5 + 0.2))


def test_form_on_a_black_box_is_thrifty():
    mixed = ev.example("crank-mixed")
    study = dataclasses.replace(mixed, variables={**mixed.variables, "e": ev.Normal(mean=125, std=8)})
    means, stds = np.array([[variable.mean, variable.std] for variable in study.variables.values()]).T
    limit = {"type": "eq", "fun": lambda u: crank_margin(*(means + stds * u), **study.constants)}
    nearest = optimize.minimize(lambda u: u @ u, np.zeros(4), constraints=limit, tol=1e-12)
    result = ev.analyse(study, "form", model=ev.BlackBox.from_function(crank_margin))
    assert result.details["beta"] == pytest.approx(math.sqrt(nearest.fun), abs=1e-4)
    assert result.model_calls <= 60
