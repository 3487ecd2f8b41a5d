"""The copulas' transforms, against derivatives and integrals of their textbook definitions in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st
from scipy import stats

import evrel_core as ev
from evrel_core.distributions import RosenblattTransform

PARAMETERS = [
    *(("clayton", theta) for theta in (1e-9, 2, 1998)),
    *(("gumbel", theta) for theta in (1 + 1e-9, 1.01, 2, 1000)),
    *(("frank", theta) for theta in (-3998, -5, 1e-9, 5, 300)),
]


def joint_cdf(family, theta, u, v):
    theta = mp.mpf(theta)
    if family == "clayton":
        return (u**-theta + v**-theta - 1) ** (-1 / theta)
    if family == "gumbel":
        return mp.exp(-(((-mp.log(u)) ** theta + (-mp.log(v)) ** theta) ** (1 / theta)))
    return -mp.log(1 + mp.expm1(-theta * u) * mp.expm1(-theta * v) / mp.expm1(-theta)) / theta


def conditional_cdf(family, theta, z1, z2):
    u, v, step = mp.ncdf(z1), mp.ncdf(z2), mp.ncdf(-abs(z1)) * mp.mpf(10) ** -70
    return (joint_cdf(family, theta, u + step, v) - joint_cdf(family, theta, u - step, v)) / (2 * step)


def copula(family, **strength):
    return ev.Copula(("a", "b"), family, **strength)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "theta"), PARAMETERS)
def test_the_transform_keeps_eleven_digits_far_into_both_tails(family, theta):
    u1, u2 = np.array(np.meshgrid(*[[-15, -6.4, -1, 0.3, 6.4, 15]] * 2)).reshape(2, -1)
    z2 = copula(family, parameter=theta).second_normal(u1, u2)
    with mp.workdps(450):
        for first, wanted, second in zip(u1, u2, z2, strict=True):
            below, above = (conditional_cdf(family, theta, first, second + error) for error in (-1e-11, 1e-11))
            assert below < mp.ncdf(wanted) < above, (first, wanted)


@pytest.mark.parametrize("theta", [1e-6, 0.099, 0.101, 5, -20, 900])
def test_franks_tau_is_debyes_integral(theta):
    with mp.workdps(40):
        size = mp.mpf(abs(theta))
        debye = mp.quad(lambda t: t / mp.expm1(t), [0, min(size, 30), size]) / size
        tau = float(1 - 4 / size * (1 - debye)) * np.sign(theta)
    assert copula("frank", parameter=theta).kendall_tau == pytest.approx(tau, rel=1e-10, abs=0)
    assert copula("frank", tau=tau).theta == pytest.approx(theta, rel=1e-10, abs=0)


@pytest.mark.parametrize(("family", "tau"), [("clayton", 0.6), ("gumbel", 0.3), ("frank", -0.7), ("clayton", 0)])
def test_samples_have_the_tau_and_stay_standard_normal(family, tau):
    u1, u2 = np.random.default_rng(1).standard_normal((2, 20_000))
    z2 = copula(family, tau=tau).second_normal(u1, u2)
    assert stats.kendalltau(u1, z2).statistic == pytest.approx(tau, abs=0.015)
    assert stats.kstest(z2, "norm").pvalue > 0.001


@seed(1)
@given(st.sampled_from(PARAMETERS), st.lists(st.floats(-40, 40), min_size=4, max_size=4))
def test_the_range_over_a_cell_holds_every_point_of_it(case, ends):
    family, theta = case
    transform = RosenblattTransform.among(["a", "b"], [copula(family, parameter=theta)])
    lo, hi = np.sort(np.reshape(ends, (2, 2, 1)), axis=0)
    least, greatest = transform.range_over(lo, hi)
    z = transform.apply(lo + (hi - lo) * np.random.default_rng(0).random((2, 50)))
    assert (least - 1e-10 <= z).all()
    assert (z <= greatest + 1e-10).all()


@pytest.mark.parametrize(
    ("family", "strength", "message"),
    [
        ("gumbel", {"parameter": 0.5}, "Use a value from 1 to 1000, or Frank's"),
        ("clayton", {"tau": -0.5}, "Use a value from 0 to 0.999, or Frank's"),
        ("frank", {"tau": 1}, "Use a value from -0.999 to 0.999"),
        ("frank", {}, "either as a parameter or as Kendall's tau"),
        ("frank", {"tau": 0.5, "parameter": 2}, "either as a parameter or as Kendall's tau"),
        ("gumble", {"tau": 0.5}, "gumbel"),
    ],
)
def test_a_copula_that_cannot_be_is_refused(family, strength, message):
    with pytest.raises(ev.InputError, match=message):
        copula(family, **strength)
