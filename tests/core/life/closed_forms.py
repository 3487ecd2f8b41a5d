"""Studies with time or observations that are meant to fool a sampler, each with its true bounds for the whole life."""

import numpy as np
from scipy import integrate, stats

import evrel_core as ev

PHI = stats.norm.cdf


def normal(mean=0.0, std=1.0):
    return ev.Normal(mean=mean, std=std)


def measured(of, value, std, **more):
    return {"of": of, "measured": value, "std": std, **more}


def after_linear_measurements(means, stds, rows, values, errors, margin, offset=0.0):
    """P(margin·x + offset < 0) for independent normal x, after measuring rows·x: the Kalman update."""
    rows, precision = np.array(rows, dtype=float), np.diag(np.array(stds, dtype=float) ** -2.0)
    covariance = np.linalg.inv(precision + rows.T @ rows / errors**2)
    mean = covariance @ (precision @ means + rows.T @ values / errors**2)
    return PHI(-(margin @ mean + offset) / np.sqrt(margin @ covariance @ margin))


def mean_over_normal(function, low=-12.0, high=12.0):
    grid = np.linspace(low, high, 200_001)
    return integrate.trapezoid(function(grid) * stats.norm.pdf(grid), grid)


def any_of(count, probability):
    return -np.expm1(count * np.log1p(-np.minimum(probability, 1 - 1e-16)))


def twenty_readings_over_time():
    times = np.arange(1, 21) / 2
    values = 3.4 + 0.13 * times + 0.01 * np.sin(7 * times)
    observations = {
        f"reading {at}": measured("d + c*t", value, 0.01, at=at) for at, value in zip(times, values, strict=True)
    }
    variables = {"d": normal(3, 0.5), "c": normal(0.1, 0.04), "R": normal(12, 0.8)}
    study = ev.Study("R - d - c*t", variables, time={"until": 40}, observations=observations)
    rows = [[1, at, 0] for at in times]
    return study, after_linear_measurements([3, 0.1, 12], [0.5, 0.04, 0.8], rows, values, 0.01, np.array([-1, -40, 1]))


def twenty_members_measured():
    names = [f"x{number}" for number in range(20)]
    values = 10 + np.sin(np.arange(20) * 3.0)
    observations = {name: measured(name, value, 0.02) for name, value in zip(names, values, strict=True)}
    variables = {name: normal(10, 1) for name in names} | {"S": normal(180, 5)}
    study = ev.Study(" + ".join(names) + " - S", variables, observations=observations)
    margin = np.r_[np.ones(20), -1]
    return study, after_linear_measurements([10] * 20 + [180], [1] * 20 + [5], np.eye(20, 21), values, 0.02, margin)


def a_product_measured_precisely():
    study = ev.Study(
        "a - S",
        {"a": normal(10, 1), "b": normal(5, 0.6), "S": normal(6, 0.5)},
        observations={"test": measured("a*b", 48, 0.05)},
    )

    def likelihood(u):
        a = 10 + u
        return stats.norm.pdf(48, 5 * a, np.hypot(0.6 * a, 0.05))

    return study, mean_over_normal(lambda u: likelihood(u) * PHI((6 - 10 - u) / 0.5), -9) / mean_over_normal(
        likelihood, -9
    )


def failure_on_the_lesser_of_two_peaks():
    study = ev.Study(
        "x + 1.5 - S", {"x": normal(2, 1), "S": normal(-1, 0.5)}, observations={"square": measured("x^2", 4, 0.05)}
    )

    def likelihood(u):
        return stats.norm.pdf((2 + u) ** 2, 4, 0.05)

    return study, mean_over_normal(lambda u: likelihood(u) * PHI((-1 - 3.5 - u) / 0.5)) / mean_over_normal(likelihood)


def a_proof_load_removes_the_likeliest_mode():
    modes = {"tested": "R - 7", "other": "1e6*(P - 5.5)"}
    study = ev.Study("", {"R": normal(10), "P": normal(10)}, modes=modes, observations={"test": {"holds": "R > 7.5"}})
    return study, PHI(-4.5)


def a_rare_yearly_load():
    study = ev.Study("R - Q", {"R": normal(12, 0.7), "Q": normal(3, 1)}, time={"until": 100, "renewing": ["Q"]})
    return study, mean_over_normal(lambda u: any_of(100, PHI(3 - 12 - 0.7 * u)))


def one_dangerous_step():
    study = ev.Study(
        "R - Q - where(t = 37, 4, 0)", {"R": normal(12), "Q": normal(3)}, time={"until": 200, "renewing": ["Q"]}
    )
    return study, mean_over_normal(lambda u: 1 - PHI(5 + u) * PHI(9 + u) ** 199)


def a_narrow_band():
    study = ev.Study(
        "where(abs(x - 2) < 0.002, -1, 5.5 - y - 0.01*t)", {"x": normal(), "y": normal()}, time={"until": 30}
    )
    band = PHI(2.002) - PHI(1.998)
    return study, band + (1 - band) * PHI(-5.2)


def an_interval_of_little_mass():
    rate = ev.Evidence([(0.0, 0.02, 0.6), (0.0, 0.5, 1e-5), (0.3 / 50, 0.03, 0.4 - 1e-5)])
    study = ev.Study("R - c*t", {"R": normal(6.5), "c": rate}, time={"until": 50})
    lower = (0.6 + 1e-5) * PHI(-6.5) + (0.4 - 1e-5) * PHI(-6.2)
    return study, (lower, 0.6 * PHI(-5.5) + 1e-5 + (0.4 - 1e-5) * PHI(-5))


def a_p_box_that_renews():
    load = ev.distribution("normal", mean=[2.5, 3], std=1)
    study = ev.Study("R - Q", {"R": normal(8, 0.5), "Q": load}, time={"until": 50, "renewing": ["Q"]})
    return study, tuple(mean_over_normal(lambda u, mean=mean: any_of(50, PHI(mean - 8 - 0.5 * u))) for mean in (2.5, 3))


def correlated_loads_that_renew():
    variables = {"R": normal(12, 0.8), "Q": normal(2), "W": normal(2)}
    study = ev.Study(
        "R - Q - W", variables, dependence=ev.Dependence([("Q", "W", 0.6)]), time={"until": 50, "renewing": ["Q", "W"]}
    )
    return study, mean_over_normal(lambda u: any_of(50, PHI((4 - 12 - 0.8 * u) / np.sqrt(3.2))))


def a_correlated_quantity_was_measured():
    variables = {"R": normal(10), "hardness": normal(0), "S": normal(5, 0.5)}
    dependence = ev.Dependence([("R", "hardness", 0.8)])
    study = ev.Study("R - S", variables, dependence=dependence, observations={"test": measured("hardness", -1, 0.3)})
    return study, PHI(-(5 - 0.8 / 1.09) / np.sqrt(1 - 0.64 / 1.09 + 0.25))


def survival_under_a_steady_load():
    study = ev.Study(
        "R - Q", {"R": normal(10, 2), "Q": normal(5, 0.05)}, time={"until": 60, "survived": 50, "renewing": ["Q"]}
    )

    def survives(steps):
        return mean_over_normal(lambda u: PHI((5 + 2 * u) / 0.05) ** steps)

    return study, 1 - survives(60) / survives(50)


def sixty_variables():
    names = [f"x{number}" for number in range(60)]
    variables = {name: normal(1, 0.1) for name in names} | {"Q": normal(52, 1)}
    study = ev.Study(" + ".join(names) + " - 0.05*t - Q", variables, time={"until": 40, "renewing": ["Q"]})
    steps = np.arange(1, 41)[:, None]
    return study, mean_over_normal(lambda u: 1 - PHI(8 + np.sqrt(0.6) * u - 0.05 * steps).prod(axis=0))


def two_ways_to_fail():
    study = ev.Study("16 - 0.1*t - x^2", {"x": normal(0.1)}, time={"until": 30})
    return study, PHI(-np.sqrt(13) + 0.1) + PHI(-np.sqrt(13) - 0.1)


def an_interval_measured_precisely():
    """At each value of the rest, the likelihood's cut is an interval of c, whose half width has a Rayleigh law."""
    observations = {f"coupon {number}": measured("c", 0.2 + 0.002 * (-1) ** number, 0.004) for number in range(20)}
    study = ev.Study(
        "R - c*t", {"R": normal(14), "c": ev.Interval(0.1, 0.5)}, time={"until": 50}, observations=observations
    )
    reach = 50 * 0.004 / np.sqrt(20)
    return study, tuple(
        stats.rayleigh.expect(lambda width, sign=sign: PHI(-4 + sign * reach * width)) for sign in (-1, 1)
    )


def an_unlikely_proof_load():
    study = ev.Study("R - S", {"R": normal(10), "S": normal(11, 1)}, observations={"test": {"holds": "R > 15"}})
    return study, mean_over_normal(lambda u: PHI(1 - u), 5) / PHI(-5)


CASES = [
    twenty_readings_over_time, twenty_members_measured, a_product_measured_precisely,
    failure_on_the_lesser_of_two_peaks, a_proof_load_removes_the_likeliest_mode, a_rare_yearly_load, one_dangerous_step,
    a_narrow_band, an_interval_of_little_mass, a_p_box_that_renews, correlated_loads_that_renew,
    a_correlated_quantity_was_measured, survival_under_a_steady_load, sixty_variables, two_ways_to_fail,
    an_interval_measured_precisely, an_unlikely_proof_load,
]  # fmt: skip
