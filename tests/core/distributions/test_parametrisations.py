"""Every parametrisation of every family, against SciPy's own distributions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import evrel_core as ev
from evrel_core.drafts.draft import draft_of, study_of

CORES = [27.1, 31.4, 25.8, 35.2, 29.6, 33]
SPREAD = np.std(CORES, ddof=1) * math.sqrt(7 / 6)
FAMILIES = [
    ("normal", {"mean": -20, "cov": "10%"}, stats.norm(-20, 2)),
    ("normal", {"quantile": (0.05, 30), "std": 4}, stats.norm(30 + 4 * stats.norm.isf(0.05), 4)),
    ("normal", {"mean": 3, "std": 2, "truncate": (0, math.inf)}, stats.truncnorm(-1.5, np.inf, 3, 2)),
    ("normal", {"mean": 0, "std": 1, "truncate": (8, 9)}, stats.truncnorm(8, 9)),
    ("normal", {"data": CORES}, stats.t(5, np.mean(CORES), SPREAD)),
    ("lognormal", {"log_mean": 2, "log_std": 0.4}, stats.lognorm(0.4, scale=math.exp(2))),
    ("gumbel", {"location": 10, "scale": 2}, stats.gumbel_r(10, 2)),
    ("gumbel-min", {"location": 10, "scale": 2}, stats.gumbel_l(10, 2)),
    ("weibull", {"shape": 7, "scale": 30, "location": 5}, stats.weibull_min(7, 5, 30)),
    ("gamma", {"shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    ("frechet", {"shape": 6, "scale": 10}, stats.invweibull(6, scale=10)),
    ("frechet", {"shape": 1.5, "scale": 10, "location": 1}, stats.invweibull(1.5, 1, 10)),
    ("gev", {"location": 10, "scale": 2, "shape": 0.2}, stats.genextreme(-0.2, 10, 2)),
    ("gev", {"location": 10, "scale": 2, "shape": -0.3}, stats.genextreme(0.3, 10, 2)),
    ("beta", {"mean": 3, "std": math.sqrt(1.5), "lower": 1, "upper": 9}, stats.beta(1.75, 5.25, 1, 8)),
    ("uniform", {"mean": 5, "std": math.sqrt(3)}, stats.uniform(2, 6)),
]
CASES = pytest.mark.parametrize(
    ("name", "numbers", "truth"), FAMILIES, ids=[f"{name} {list(numbers)}" for name, numbers, _ in FAMILIES]
)


@CASES
def test_a_distribution_agrees_with_scipy(name, numbers, truth):
    variable = ev.distribution(name, **numbers)
    p = np.array([1e-7, 1e-3, 0.3, 0.5, 0.9])
    x = truth.ppf(p)
    assert variable.quantile(p) == pytest.approx(x, rel=1e-8)
    assert variable.quantile(p, upper=True) == pytest.approx(truth.isf(p), rel=1e-7)
    assert np.array([variable.cdf(x), variable.sf(x), variable.pdf(x)]) == pytest.approx(
        np.array([p, 1 - p, truth.pdf(x)]), rel=1e-6
    )
    if name != "frechet" or numbers["shape"] > 2:
        assert variable.moments() == pytest.approx((truth.mean(), truth.std()), rel=1e-6)
    far = variable.from_standard(np.linspace(-37, 37, 741))
    assert np.isfinite(far).all()
    assert (np.diff(far) >= -1e-12).all()


@pytest.mark.slow
@CASES
def test_a_distribution_works_in_every_method_of_its_kind(name, numbers, truth):
    variable = ev.distribution(name, **numbers)
    level = float(truth.isf(2e-3))
    alone = ev.Study(f"{level!r} - X", {"X": variable})
    for method, tolerance in {"form": 1e-4, "sorm": 1e-4, "sampling": 0.1, "uncertainty-theory": 1e-4}.items():
        assert ev.analyse(alone, method).failure == pytest.approx((2e-3, 2e-3), rel=tolerance), method
    layered = ev.Scenarios([ev.Scenario("only", variable)], [ev.Opinion({"only": 1})])
    assert ev.analyse(ev.Study(alone.limit_state, {"X": layered})).failure.upper == pytest.approx(2e-3, rel=0.1)
    ends = truth.ppf([0.1, 0.9])
    below = (truth.cdf(ends.mean()) - 0.1) / 0.8
    assert ev.Binned(variable, frame=ends, bins=2).focal.mass == pytest.approx([below, 1 - below])


@CASES
def test_a_distribution_is_saved_as_it_was_stated(name, numbers, truth):
    study = ev.Study("X", {"X": ev.distribution(name, **numbers, source="Table 3")})
    assert ev.format_study(study).startswith("format = 2")
    assert all(f"{key} = " in ev.format_study(study) for key in numbers)
    assert ev.parse_study(ev.format_study(study)) == study == study_of(draft_of(study))


@given(
    st.sampled_from(["normal", "lognormal", "gumbel", "gumbel-min", "weibull", "frechet", "gamma", "exponential"]),
    st.sampled_from([0.02, 0.05, 0.5, 0.95, 0.98]),
    st.floats(1e-3, 1e6),
    st.floats(0.01, 0.3),
    st.booleans(),
)
def test_a_characteristic_value_is_that_quantile(name, p, x, cov, as_std):
    variable = ev.distribution(name, quantile=(p, x), **{"std": cov * x / 2} if as_std else {"cov": cov})
    mean, std = variable.moments()
    assert (float(variable.cdf(x)), std) == pytest.approx((p, cov * x / 2 if as_std else cov * mean), rel=1e-6)


def test_few_results_of_a_lognormal_variable():
    logs = np.log(CORES)
    truth = stats.t(5, logs.mean(), logs.std(ddof=1) * math.sqrt(7 / 6)).cdf(math.log(18))
    study = ev.Study("X - 18", {"X": ev.distribution("lognormal", data=CORES)})
    assert ev.analyse(study).failure.upper == pytest.approx(truth, rel=0.1)
    with pytest.raises(ev.InputError, match="too heavy a tail"):
        ev.Study(
            "X - Y", {**study.variables, "Y": ev.Normal(mean=1, std=1)}, dependence=ev.Dependence([("X", "Y", 0.3)])
        )


def test_a_quantile_can_be_swept_and_meets_the_studys_target():
    study = ev.Study("R - 20", {"R": ev.distribution("normal", quantile=(0.05, 25), std=2)}, target={"beta": 3.8})
    truth = optimize.brentq(lambda x: (x + 2 * stats.norm.isf(0.05) - 20) / 2 - 3.8, 20, 40)
    assert ev.meet_target(study, "R.quantile", method="form").value == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "numbers", "words"),
    [
        ("normal", {"mean": 1, "std": 1, "cov": 0.1}, r"Give mean \(or quantile\) and std \(or cov\); or data"),
        ("weibull", {"shape": 2}, "shape and scale; or shape, scale and location"),
        ("normal", {"mean": 0, "cov": 0.1}, "no coefficient of variation"),
        ("normal", {"quantile": (0.05, -10), "cov": 0.8}, "two means fit this quantile"),
        ("lognormal", {"quantile": (0.05, -10), "cov": 0.1}, "no such distribution"),
        ("normal", {"quantile": (5, 10), "cov": 0.1}, "between 0 and 1"),
        ("normal", {"quantile": (0.05, 10), "std": "5%"}, "as cov"),
        ("lognormal", {"mean": 1, "std": 1, "truncate": (-2, -1)}, "no probability"),
        ("normal", {"mean": 1, "std": (0, 1)}, "above 0"),
        ("beta", {"mean": 1, "std": 2, "lower": 0, "upper": 2}, "must lie between"),
        ("gumbel_min", {}, 'Did you mean "gumbel-min"'),
        ("gumbel-max", {}, 'Did you mean "gumbel"\\?'),
        ("weibull-max", {}, "Use normal"),
        ("loggamma", {}, "Use normal"),
    ],
)
def test_what_is_no_distribution_is_refused(name, numbers, words):
    with pytest.raises(ev.InputError, match=words):
        ev.distribution(name, **numbers)
