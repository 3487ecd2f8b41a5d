"""The p-box of a mean, a std and a range, against a linear programme over discrete distributions and closed forms."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import evrel_core as ev
from evrel_core.bounds.discretisation import discretise
from evrel_core.bounds.focal_elements import GREATEST_ENDS, LEAST_ENDS


def any_with(**figures):
    return ev.distribution("any", **figures)


def greatest_probability_beyond(x, sign, mean, std=None, lower=None, upper=None):
    """Of sign·X ≥ sign·x, over every distribution on a fine grid that has these figures."""
    offsets = np.sinh(np.linspace(-10, 10, 1501))
    grid = np.r_[x, np.clip(mean + offsets, -np.inf if lower is None else lower, np.inf if upper is None else upper)]
    grid = np.unique(grid)
    moments = [1, 0] if std is None else [1, 0, std**2]
    powers = [(grid - mean) ** order for order in range(len(moments))]
    return -optimize.linprog(-1.0 * (sign * grid >= sign * x), A_eq=powers, b_eq=moments).fun


@pytest.mark.parametrize(
    "figures",
    [
        {"mean": 3, "std": 2},
        {"mean": 3, "lower": 0},
        {"mean": 3, "upper": 4},
        {"mean": 3, "lower": 0, "upper": 10},
        {"mean": 3, "std": 2, "lower": 0},
        {"mean": -3, "std": 4, "upper": 0},
        {"mean": 3, "std": 2, "lower": 0, "upper": 10},
        {"mean": 3, "std": 4.5, "lower": 0, "upper": 10},
    ],
    ids=str,
)
def test_each_edge_is_the_optimum_of_a_linear_programme(figures):
    for sign, edge in zip((-1, 1), any_with(**figures).edges, strict=True):
        for tail in (0.02, 0.2, 0.45, 0.72, 0.95):
            x = float(edge.from_standard(np.array(sign * stats.norm.isf(tail))))
            greatest = greatest_probability_beyond(x, sign, **figures)
            if x in (figures.get("lower"), figures.get("upper")):
                assert greatest >= tail
            else:
                assert greatest == pytest.approx(tail, abs=1e-3)
                assert greatest <= tail + 1e-7


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.integers(-50, 50), st.integers(1, 100), min_size=3, max_size=6),
    st.sets(st.sampled_from(["std", "lower", "upper"]), min_size=1),
)
def test_a_discrete_distribution_lies_in_the_box_of_its_own_figures(counts, keys):
    values = np.repeat(sorted(counts), [counts[value] for value in sorted(counts)]).astype(float)
    figures = {"std": values.std(), "lower": values[0], "upper": values[-1]}
    box = any_with(mean=values.mean(), **{key: figures[key] for key in keys})
    u = stats.norm.ppf((np.arange(len(values)) + 0.5) / len(values))
    least, greatest = (edge.from_standard(u) for edge in box.edges)
    for quantiles in (values, box.middle.from_standard(u)):
        assert (least <= quantiles + 1e-9).all()
        assert (quantiles <= greatest + 1e-9).all()
    mean, std = box.middle.moments()
    assert mean == pytest.approx(values.mean(), abs=1e-9)
    assert "std" not in keys or std == pytest.approx(values.std())


def greatest_tail(x, mean, std, lower, upper):
    """Of the values from x up. It is the bound on the probability, where the code has the one on the quantile."""
    if x > upper:
        return 0
    if x <= mean - std**2 / (upper - mean):
        return 1
    if x >= mean + std**2 / (mean - lower):
        return std**2 / (std**2 + (x - mean) ** 2)
    return 1 - (std**2 + (x - mean) * (upper - mean)) / ((x - lower) * (upper - lower))


@pytest.mark.parametrize(
    "figures",
    [
        ("3", "2", "0", "10"),
        ("0.5", "0.499999", "0", "1"),
        ("1000000.003", "0.004", "1000000", "1000000.01"),
        ("-7", "0.001", "-1e12", "1e9"),
        ("1e-6", "0.000999", "0", "1"),
    ],
    ids=str,
)
def test_the_slices_hold_the_bounds_in_100_digits(figures):
    box = any_with(**dict(zip(("mean", "std", "lower", "upper"), map(float, figures), strict=True)))
    slices = discretise(box, 10.0, 200)
    least, greatest = slices.ends[LEAST_ENDS].min(axis=0), slices.ends[GREATEST_ENDS].max(axis=0)
    assert len(least) == 200
    with mpmath.workdps(100):
        mean, std, lower, upper = map(mpmath.mpf, figures)
        for cut, low, high in zip(np.linspace(-10, 10, 201)[1:], least[::-1], greatest, strict=True):
            tail = mpmath.ncdf(-cut)
            assert high == box.upper or greatest_tail(mpmath.mpf(high), mean, std, lower, upper) <= tail
            assert low == box.lower or greatest_tail(-mpmath.mpf(low), -mean, std, -upper, -lower) <= tail


@pytest.mark.parametrize("method", ["exact", "sampling"])
@pytest.mark.parametrize(
    ("formula", "figures", "truth"),
    [
        ("150 - X", {"mean": 100, "cov": "10%"}, (0, 1 / 26)),
        ("X - 120", {"mean": 100, "std": 10}, (0.8, 1)),
        ("X + 9900", {"mean": 100, "std": 10}, (0, 1e-6)),
        ("1e6 - X", {"mean": 1, "lower": 0}, (0, 1e-6)),
        ("80 - X", {"mean": 20, "lower": 0, "upper": 100}, (0, 0.25)),
        ("100 - X", {"mean": 20, "lower": 0, "upper": 100}, (0, 0)),
        ("abs(X - 130) - 1", {"mean": 100, "std": 10}, (0, 1 / (1 + 2.9**2))),
    ],
)
def test_the_failure_probability_is_cantellis_or_markovs(formula, figures, truth, method):
    result = ev.analyse(ev.Study(formula, {"X": any_with(**figures)}), method)
    assert result.failure == pytest.approx(truth, rel=0.05, abs=1e-15)
    assert "any-distribution" in [warning.code for warning in result.warnings]
    if method == "exact":
        assert result.failure.lower <= truth[0] <= truth[1] <= result.failure.upper


def test_several_such_variables_share_one_warning():
    variables = {"R": any_with(mean=9, std=1), "S": any_with(mean=3, lower=0)}
    (notice,) = ev.Study("R - S", variables).notices()
    assert notice.message.startswith("R and S: no distribution is assumed")


def test_a_scenario_must_name_its_distribution():
    text = 'limit_state = "x"\n[variables.x]\nkind = "scenarios"\n'
    with pytest.raises(ev.InputError, match="Name a distribution here"):
        ev.parse_study(text + 'scenarios = [{name = "dry", distribution = "any", mean = 3, std = 1}]')


def test_it_is_saved_in_format_3_as_it_was_given():
    study = ev.Study("80 - X", {"X": any_with(mean=20, cov=0.5, lower=0, unit="kN")})
    text = ev.format_study(study)
    assert "format = 3" in text
    assert "cov = 0.5" in text
    assert ev.parse_study(text) == study


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({}, "numbers are given"),
        ({"mean": 3}, "alone cannot bound"),
        ({"std": 3, "lower": 0}, "Give the mean"),
        ({"lower": 0, "upper": 1}, "use a range"),
        ({"mean": 3, "std": 1, "cov": 0.1}, "only one of them"),
        ({"mean": 0, "cov": 0.1}, "Give a std instead"),
        ({"mean": 3, "std": 0}, "above 0"),
        ({"mean": 3, "lower": 3}, "above the lower end"),
        ({"mean": 3, "upper": 2}, "below the upper end"),
        ({"mean": 3, "lower": 5, "upper": 2}, "Swap them"),
        ({"mean": 2, "std": 4, "lower": 0, "upper": 10}, "must be below 4. That"),
        ({"mean": (2, 3), "std": 1}, "cannot be an interval"),
        ({"mean": 3, "std": 1, "truncate": (0, math.inf)}, "as lower and upper"),
        ({"quantile": (0.05, 3), "std": 1}, "cannot be used"),
    ],
)
def test_figures_that_are_too_few_or_impossible_are_refused(figures, message):
    with pytest.raises(ev.InputError, match=message):
        any_with(**figures)


def test_it_cannot_be_correlated():
    variables = {"R": ev.Normal(mean=9, std=1), "S": any_with(mean=3, std=1)}
    with pytest.raises(ev.InputError, match="p-box"):
        ev.Study("R - S", variables, dependence=ev.Dependence(correlations=[("R", "S", 0.5)]))
