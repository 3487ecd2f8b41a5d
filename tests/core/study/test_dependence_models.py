"""Rank correlations and copulas, through the methods, the file and the draft."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, stats

import evrel_core as ev
from evrel_core.distributions import distribution
from evrel_core.drafts import PairDependence, dependence_between, draft_of, join, needs_rank, study_of
from evrel_core.drafts.editing import remove_name, rename
from evrel_core.files import estimate_correlations
from evrel_core.problem import Problem
from evrel_core.sampling.input_transform import InputTransform
from evrel_core.study import study_from_table, study_to_table
from tests.core.distributions.test_copulas import joint_cdf

NORMAL = ev.Normal(mean=0, std=1)
TESTS = {
    "c": distribution("lognormal", data=[12, 9, 11, 8, 14]),
    "phi": distribution("lognormal", data=[31.5, 33, 32.2, 34.1, 30.8]),
}


def joined(formula, family="clayton", theta=2, between=("x", "y"), unknown=(), **others):
    dependence = ev.Dependence(copulas=[ev.Copula(between, family, parameter=theta)], unknown=unknown)
    return ev.Study(formula, {"x": NORMAL, "y": NORMAL, **others}, dependence=dependence)


def both_below(family, theta, x, y):
    with mp.workdps(60):
        return joint_cdf(family, theta, mp.ncdf(x), mp.ncdf(y))


@pytest.mark.slow
@pytest.mark.parametrize("between", [("x", "y"), ("y", "x")])
@pytest.mark.parametrize(
    ("family", "theta", "level"),
    [("clayton", 2, 6.3), ("clayton", 200, 4), ("gumbel", 2, 6.3), ("gumbel", 1.05, 4), ("frank", -5, 3.5)],
)
def test_sampling_finds_the_joint_tails(family, theta, level, between):
    with mp.workdps(60):
        low = both_below(family, theta, -level, -level)
        high = 1 - 2 * mp.ncdf(level) + both_below(family, theta, level, level)
        either_high = 1 - both_below(family, theta, level, level)
    for formula, expected in (("max(x, y) + k", low), ("k - min(x, y)", high), ("k - max(x, y)", either_high)):
        result = ev.analyse(joined(formula.replace("k", str(level)), family, theta, between))
        assert result.failure.upper == pytest.approx(float(expected), rel=0.1, abs=0), formula


@pytest.mark.parametrize("between", [("x", "y"), ("y", "x")])
def test_form_finds_the_nearest_point_and_alpha_is_the_slope_by_each_variable(between):
    def distance(x):
        values = {"x": x, "y": -(9 + x) / 2}
        u, v = (stats.norm.cdf(values[name]) for name in between)
        return math.hypot(stats.norm.ppf(u), stats.norm.ppf(u**-3 * (u**-2 + v**-2 - 1) ** -1.5))

    nearest = optimize.minimize_scalar(distance, bounds=(-3.5, -2.5), options={"xatol": 1e-9})
    result = ev.analyse(joined("9 + x + 2*y", between=between), "form")
    assert result.findings.beta == pytest.approx(nearest.fun, abs=1e-6)
    assert result.findings.design_point["x"] == pytest.approx(nearest.x, abs=1e-3)
    assert result.findings.importance == pytest.approx({"x": 0.2, "y": 0.8}, abs=1e-3)


@pytest.mark.slow
def test_intervals_scenarios_curves_and_the_surrogate_honour_a_copula():
    def truth(level):
        return float(both_below("clayton", 2, -level, -level))

    wide = joined("max(x, y) + k", k=ev.Interval(range=(2, 3)))
    assert tuple(ev.analyse(wide).failure) == pytest.approx((truth(3), truth(2)), rel=0.05)
    curves = ev.failure_curves(joined("max(x, y) + 3"))
    assert np.interp(1, curves.z, curves.probability) == pytest.approx(truth(2), rel=0.15)
    black_box = ev.analyse(
        joined("max(x, y) + 2"), "surrogate", model=ev.BlackBox.from_function(lambda x, y: max(x, y) + 2)
    )
    assert black_box.failure.upper == pytest.approx(truth(2), rel=0.1)

    table = study_to_table(joined("6 + x + y - k", k=NORMAL))
    alike = {"distribution": "normal", "mean": 0, "std": 1, "interval": [0, 1]}
    table["variables"]["k"] = {
        "kind": "scenarios",
        "scenarios": [{"name": "a", **alike}, {"name": "b", **alike}],
        "experts": [{"name": "one", "masses": {"a": 0.5, "b": 0.5}}],
    }
    by_form = ev.analyse(joined("6 + x + y - k", k=NORMAL), "form").failure.upper
    assert ev.analyse(study_from_table(table), "two-layer").failure.upper == pytest.approx(by_form, rel=1e-3)


def test_no_proof_ignores_a_copula():
    with pytest.raises(
        ev.InputError, match=r"cannot handle copulas or correlations between random variables \(x and y\)"
    ):
        ev.analyse(joined("5 - x - y"), "exact")
    study = joined("9 - x - y - a - b", unknown=["a", "b"], a=NORMAL, b=NORMAL)
    for ask in (ev.analyse, ev.failure_curves):
        with pytest.raises(ev.InputError, match="copulas"):
            ask(study)


@pytest.mark.parametrize("other", [{"correlations": [("x", "z", 0.5)]}, {"unknown": ["x", "z"]}])
def test_a_variable_with_a_copula_has_no_other_dependence(other):
    with pytest.raises(ev.InputError, match='"x" is also in another dependence'):
        ev.Dependence(copulas=[ev.Copula(("x", "y"), "frank", tau=0.5)], **other)


def test_a_copula_needs_distributions():
    with pytest.raises(ev.InputError, match="single distribution, and k is not such a variable"):
        joined("x + k", between=("x", "k"), k=ev.Interval(range=(2, 3)))


def test_five_tests_are_correlated_by_rank_and_pearson_offers_it():
    with pytest.raises(ev.InputError, match='measure = "spearman"'):
        ev.Study("c + phi", TESTS, dependence=ev.Dependence([("c", "phi", -0.5)]))
    draft = draft_of(ev.Study("c + phi", TESTS))
    assert needs_rank(draft, "c", "phi", -0.5)
    join(draft, "c", "phi", PairDependence("spearman", -0.5))
    u = np.random.default_rng(0).standard_normal((2, 100_000))
    samples = study_of(draft).dependence.standard_space(TESTS).physical(u)
    assert stats.spearmanr(*samples).statistic == pytest.approx(-0.5, abs=0.006)


def test_ranks_are_estimated_with_ties():
    a, b = [1, 2, 2, 900, 5], [3, 1, 4, 5, 9]
    text = "a\tb\n" + "\n".join(f"{x}\t{y}" for x, y in zip(a, b, strict=True))
    [(_, _, coefficient)] = estimate_correlations(text, ["a", "b"], ranked=["a", "b"])
    assert coefficient == pytest.approx(stats.spearmanr(a, b).statistic)


@pytest.mark.parametrize(
    "dependence",
    [
        ev.Dependence([("c", "phi", -0.5)], measure="spearman"),
        ev.Dependence(copulas=[ev.Copula(("phi", "c"), "frank", tau=-1 / 3)]),
        ev.Dependence(copulas=[ev.Copula(("c", "phi"), "clayton", parameter=0)]),
    ],
)
def test_they_survive_the_file_and_the_draft(dependence):
    study = ev.Study("c + phi", TESTS, dependence=dependence)
    assert "format = 3" in ev.format_study(study)
    assert ev.parse_study(ev.format_study(study)) == study
    assert study_of(draft_of(study)) == study


def test_a_drafts_copula_follows_its_names_and_gives_way_to_a_correlation():
    draft = draft_of(joined("5 - x - y"))
    rename(draft, "x", "H")
    assert dependence_between(draft, "y", "H") == ("clayton", 0.5)
    join(draft, "H", "y", PairDependence("pearson", 0.3))
    assert study_of(draft).dependence == ev.Dependence([("H", "y", 0.3)])
    join(draft, "H", "y", PairDependence("gumbel", 0.3))
    assert not study_of(draft).dependence.correlations
    remove_name(draft, "y")
    assert not draft["copulas"]


@pytest.mark.slow
@pytest.mark.parametrize(("family", "theta"), [("clayton", 3), ("gumbel", 3), ("frank", -4)])
def test_a_small_island_of_failure_has_the_copulas_probability(family, theta):
    corners = [(-3, -3, 1), (-3, -3.2, -1), (-3.2, -3, -1), (-3.2, -3.2, 1)]
    expected = float(sum(sign * both_below(family, theta, x, y) for x, y, sign in corners))
    result = ev.analyse(joined("if(max(abs(x + 3.1), abs(y + 3.1)) < 0.1, -1, 1)", family, theta))
    assert result.failure.upper == pytest.approx(expected, rel=0.1, abs=0)


@pytest.mark.parametrize("rows", [[0], [1], [1, 2], [0, 1, 2]])
def test_the_cells_of_stratified_sampling_hold_their_points(rows):
    problem = Problem(joined("x + y + z", "frank", -6, between=("z", "y"), z=NORMAL))
    inputs = InputTransform(problem, problem.standard, rows)
    random = np.random.default_rng(0)
    lo, u, hi = np.sort(3 * random.standard_normal((3, 3, 500)), axis=0)
    at_upper = np.zeros(len(rows), dtype=bool)
    x = inputs.ends(u[inputs.axes], at_upper)
    least, greatest = inputs.range_of_ends(lo[inputs.axes], hi[inputs.axes], at_upper)
    assert x == pytest.approx(np.array(problem.standard.physical(u))[rows])
    assert ((least <= x) & (x <= greatest)).all()
