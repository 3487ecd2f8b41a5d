"""SciPy's distributions as variables. The expected values are SciPy's own, or closed forms."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import evrel_core as ev
from evrel_core.distributions import ScipyDistribution, from_scipy, write_distribution
from evrel_core.questions.answer_cache import cached_answer

LEVELS = np.array([1e-6, 0.02, 0.4, 0.5, 0.93])
needs_newer_kind = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy 1.15 brought the newer kind")

FAMILY_OF = [
    (stats.norm, (), "normal"),
    (stats.truncnorm, (-1, 2.5), "normal"),
    (stats.truncnorm, (0.5, np.inf), "normal"),
    (stats.halfnorm, (), "normal"),
    (stats.gumbel_r, (), "gumbel"),
    (stats.gumbel_l, (), "gumbel-min"),
    (stats.genextreme, (0.2,), "gev"),
    (stats.genextreme, (-0.2,), "gev"),
    (stats.weibull_max, (3,), "gev"),
    (stats.weibull_min, (2.5,), "weibull"),
    (stats.truncweibull_min, (2, 0.5, 2), "weibull"),
    (stats.rayleigh, (), "weibull"),
    (stats.invweibull, (4,), "frechet"),
    (stats.gamma, (3.5,), "gamma"),
    (stats.erlang, (3,), "gamma"),
    (stats.chi2, (5,), "gamma"),
    (stats.expon, (), "exponential"),
    (stats.truncexpon, (2,), "exponential"),
    (stats.uniform, (), "uniform"),
    (stats.triang, (0.3,), "triangular"),
    (stats.triang, (1,), "triangular"),
    (stats.beta, (2, 5), "beta"),
]


def saved_family(value, lower_quantiles, upper_quantiles):
    """The family that it is saved as, once the saved study is found to have these quantiles."""
    study = ev.Study("X", {"X": value})
    loaded = ev.parse_study(ev.format_study(study))
    assert loaded == study
    variable = loaded.variables["X"]
    spread = np.ptp(lower_quantiles)
    assert variable.quantile(LEVELS) == pytest.approx(lower_quantiles, rel=1e-8, abs=1e-8 * spread)
    assert variable.quantile(LEVELS, upper=True) == pytest.approx(upper_quantiles, rel=1e-8, abs=1e-8 * spread)
    return write_distribution(variable)["distribution"]


@pytest.mark.parametrize(("generator", "shapes", "family"), FAMILY_OF)
@settings(max_examples=5, derandomize=True, deadline=None)
@given(loc=st.floats(-100, 100), scale=st.floats(0.01, 100))
def test_a_frozen_distribution_is_saved_as_the_family_that_it_equals(generator, shapes, family, loc, scale):
    frozen = generator(*shapes, loc=loc, scale=scale)
    assert saved_family(frozen, frozen.ppf(LEVELS), frozen.isf(LEVELS)) == family


def test_a_lognormal_is_a_family_only_if_it_is_not_shifted():
    frozen = stats.lognorm(s=0.3, scale=200)
    assert saved_family(frozen, frozen.ppf(LEVELS), frozen.isf(LEVELS)) == "lognormal"
    shifted = from_scipy(stats.lognorm(0.3, 50, 200))
    assert isinstance(shifted, ScipyDistribution)
    assert shifted.quantile(0.5) == pytest.approx(250)


@needs_newer_kind
@pytest.mark.parametrize(
    ("make", "family"),
    [
        (lambda: stats.Normal(), "normal"),
        (lambda: stats.Normal(mu=10, sigma=2), "normal"),
        (lambda: 3 - 2 * stats.Normal(mu=10, sigma=2), "normal"),
        (lambda: stats.truncate(2 * stats.Normal(mu=1, sigma=2) + 1, lb=0), "normal"),
        (lambda: 5 - 2 * stats.truncate(stats.Normal(mu=1, sigma=2), lb=0, ub=4), "normal"),
        (lambda: 1 - stats.Uniform(a=2, b=5), "uniform"),
        (lambda: stats.exp(stats.Normal(mu=1, sigma=0.2)), "lognormal"),
        (lambda: 2 * stats.make_distribution(stats.gamma)(a=3) + 1, "gamma"),
        (lambda: -stats.make_distribution(stats.gumbel_r)(), "gumbel-min"),
    ],
)
def test_the_newer_kind_is_saved_as_the_family_that_it_equals(make, family):
    variable = make()
    assert saved_family(variable, variable.icdf(LEVELS), variable.iccdf(LEVELS)) == family


@needs_newer_kind
def test_others_of_the_newer_kind_are_used_as_they_are():
    assert from_scipy(abs(stats.Normal())).cdf(1) == pytest.approx(0.682689492)
    mixture = from_scipy(stats.Mixture([stats.Normal(mu=-2, sigma=1), stats.Normal(mu=2, sigma=1)]))
    assert mixture.moments() == pytest.approx((0, 5**0.5))
    with pytest.raises(ev.InputError, match="without its parameters"):
        from_scipy(stats.Normal)
    with pytest.raises(ev.InputError, match="arrays"):
        from_scipy(stats.Normal(mu=[1, 2], sigma=1))


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (stats.poisson(3), "discrete"),
        (stats.poisson, "discrete"),
        (stats.multivariate_normal([0, 0]), "multivariate"),
        (stats.dirichlet([1, 2]), "multivariate"),
        (stats.norm([1, 2], 1), "arrays"),
        (stats.norm([1], 1), "arrays"),
        (stats.norm, "without its parameters"),
        (stats.norm(1, -1), "does not allow"),
        (stats.norm(np.nan, 1), "does not allow"),
        (stats.norm("a", 1), "cannot be used"),
        (stats.gaussian_kde([1, 2, 4]), "not a distribution with quantiles"),
    ],
)
def test_what_is_not_one_continuous_distribution_is_refused(value, cause):
    with pytest.raises(ev.InputError, match=f"^X: .*{cause}"):
        ev.Study("X", {"X": value})


class Logistic(stats.rv_continuous):
    """A user's own family. SciPy finds its upper quantiles from 1 - p."""

    def _cdf(self, x):
        return 1 / (1 + np.exp(-x))

    def _ppf(self, p):
        return np.log(p / (1 - p))

    def _stats(self):
        return 0, np.pi**2 / 3, None, None


def test_a_family_is_not_told_by_its_name():
    assert isinstance(from_scipy(Logistic(name="norm")()), ScipyDistribution)


def test_quantiles_that_contradict_the_cdf_are_refused():
    class Wrong(Logistic):
        def _ppf(self, p):
            return 2 * super()._ppf(p)

    with pytest.raises(ev.InputError, match="disagree with its CDF"):
        from_scipy(Wrong()())


@pytest.mark.slow
@pytest.mark.parametrize("load", [5, 30, 45, 200])
def test_a_proof_holds_the_truth_where_a_foreign_tail_is_lost(load):
    result = ev.analyse(ev.Study(f"{load} - X", {"X": Logistic()()}), "exact")
    assert result.failure.lower <= 1 / (1 + np.exp(load)) <= result.failure.upper
    (warning,) = (notice.message for notice in result.warnings if notice.code == "quantiles-on-trust")
    assert "assumes that its quantile function is correct" in warning
    assert "not reliable beyond" in warning


@pytest.mark.parametrize(
    "wrap",
    [
        lambda frozen: frozen,
        lambda frozen: ev.distribution(frozen, unit="kN"),
        lambda frozen: ev.Binned(frozen, frame=(-3, 3), bins=4),
        lambda frozen: ev.Scenarios([ev.Scenario("a", frozen)], [ev.Opinion({"a": 1})]),
    ],
)
def test_a_foreign_distribution_warns_and_is_not_saved(wrap, tmp_path):
    study = ev.Study("X", {"X": wrap(stats.t(5))})
    assert [notice.code for notice in study.notices()] == ["quantiles-on-trust"]
    with pytest.raises(ev.InputError, match=r"X: SciPy's t\(5\) is not one of .* cannot be saved"):
        ev.save_study(study, tmp_path / "study.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_cache_tells_foreign_distributions_apart():
    # These two print alike, and have the same support and the same mean.
    for counts, truth in (([1, 2, 1], 0.25), ([2, 1, 2], 0.4)):
        study = ev.Study("X - 1", {"X": stats.rv_histogram((counts, [0, 1, 2, 3]))})
        assert cached_answer(study).failure == pytest.approx((truth, truth), rel=0.05)


def test_changing_the_original_does_not_change_the_study():
    frozen = stats.logistic(loc=1)
    study = ev.Study("X", {"X": frozen})
    frozen.kwds["loc"] = 5
    assert study.variables["X"].quantile(0.5) == 1


@pytest.mark.slow
def test_another_variable_can_be_swept_beside_a_foreign_one():
    study = ev.Study("R - X", {"R": ev.Normal(3, 1e-3), "X": stats.logistic()})
    results = ev.sweep(study, "R.mean", [2, 4])
    for mean, result in results.items():
        assert result.failure.upper == pytest.approx(1 / (1 + np.exp(mean)), rel=0.05)


@pytest.mark.slow
def test_the_library_starts_without_scipy_stats_and_pandas():
    code = (
        "import sys, evrel_core as ev; ev.Study('x + y', {'x': ev.Evidence([(1, 2, 1)]), 'y': ev.Normal(1, 2)});"
        "assert not {'scipy.stats', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
