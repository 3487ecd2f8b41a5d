"""Studies with time and observations, each beside the same model in NumPy for `brute_force.simulate`."""

import numpy as np
from scipy import stats

import evrel_core as ev


def normal_error(value, measured, std):
    return np.exp(-(((value - measured) / std) ** 2) / 2)


def pair(formula, g, random, intervals, until, *, renewing=None, survived=0, observations=None, **for_simulation):
    """The study, and the arguments of the simulation. Each random variable is normal, as (mean, std)."""
    renewing = renewing or {}
    variables = {name: ev.Normal(mean=mean, std=std) for name, (mean, std) in (random | renewing).items()}
    variables |= {name: ev.Evidence(rows) for name, rows in intervals.items()}
    time = ev.Time(until=until, survived=survived, renewing=list(renewing))
    study = ev.Study(formula, variables, time=time, observations=observations or {})
    return study, {
        "g": g,
        "random": {name: stats.norm(*figures) for name, figures in random.items()},
        "renewing": {name: stats.norm(*figures) for name, figures in renewing.items()},
        "intervals": intervals,
        "times": list(range(1, until + 1)),
        "survived": survived,
        **for_simulation,
    }


RATE = {"c": [(0.05, 0.2, 0.6), (0.15, 0.35, 0.4)]}
STRENGTH, LOAD = {"R": (10, 1)}, {"Q": (5.5, 0.8)}


def corroding(x, t):
    return x.R - x.c * t - x.Q


STUDIES = {
    "survival, a measurement and an interval": pair(
        "R - c*t - Q", corroding, STRENGTH, RATE, 12, renewing=LOAD, survived=5,
        observations={"inspection": {"of": "R - c*t", "measured": 8.6, "std": 0.4, "at": 5}},
        likelihood=lambda at: normal_error(at(5).R - 5 * at(5).c, 8.6, 0.4), grid=61,
    ),
    "survival with an interval": pair("R - c*t - Q", corroding, STRENGTH, RATE, 12, renewing=LOAD, survived=8, grid=61),
    "survival without a renewing load": pair(
        "R - c*t - Q", corroding, STRENGTH | LOAD, RATE, 14, survived=10, grid=61,
    ),
    "two measured intervals": pair(
        "R - d - c*t - Q", lambda x, t: x.R - x.d - x.c * t - x.Q, {"R": (10, 0.5)},
        {"d": [(0, 1.5, 1)], "c": [(0.05, 0.35, 1)]}, 10, renewing=LOAD,
        observations={"inspection": {"of": "d + c*t", "measured": 1.4, "std": 0.25, "at": 4}},
        likelihood=lambda at: normal_error(at(4).d + 4 * at(4).c, 1.4, 0.25), grid=31, samples=5000,
    ),
    "two intervals that have survived": pair(
        "k*(R - c*t) - Q", lambda x, t: x.k * (x.R - x.c * t) - x.Q, {"R": (10, 1)},
        {"k": [(0.8, 1, 1)], "c": [(0.05, 0.2, 1)]}, 8, renewing=LOAD, survived=4, grid=21, samples=8000,
    ),
    "the best value differs from step to step": pair(
        "R - 7*(c - t/6)^2 - Q", lambda x, t: x.R - 7 * (x.c - t / 6) ** 2 - x.Q, {"R": (8, 0.7)},
        {"c": [(0, 1, 1)]}, 6, renewing=LOAD,
    ),
    "a dip inside the interval": pair(
        "R - Q - 0.1*t - 2*exp(-((c - 0.37)/0.04)^2)",
        lambda x, t: x.R - x.Q - 0.1 * t - 2 * np.exp(-(((x.c - 0.37) / 0.04) ** 2)), STRENGTH | LOAD,
        {"c": [(0, 1, 1)]}, 5, grid=101,
    ),
    "a condition with two parts": pair(
        "R - c*t - Q", corroding, STRENGTH | LOAD, RATE, 12,
        observations={"seen": {"holds": "c*R < 0.9 | abs(c*R - 2.6) < 0.1"}},
        holds=lambda at: (at(0).c * at(0).R < 0.9) | (abs(at(0).c * at(0).R - 2.6) < 0.1), grid=101, samples=8000,
    ),
    "the load of one step was seen": pair(
        "R - c*t - Q", corroding, STRENGTH, RATE, 6, renewing=LOAD, survived=2,
        observations={"storm": {"of": "Q", "measured": 7, "std": 0.6, "at": 2}, "gauge": {"holds": "Q > 6", "at": 4}},
        likelihood=lambda at: normal_error(at(2).Q, 7, 0.6), holds=lambda at: at(4).Q > 6, samples=100_000, grid=9,
    ),
    "modes in unlike units, and a proof load": pair(
        "min(R - c*t - Q, 1000*(P - Q - 0.05*t))", lambda x, t: np.minimum(corroding(x, t), x.P - x.Q - 0.05 * t),
        STRENGTH | {"P": (9, 0.8)}, RATE, 8, renewing=LOAD,
        observations={"test": {"holds": "R - 8*c > 9"}}, holds=lambda at: at(0).R - 8 * at(0).c > 9,
    ),
    "two loads, and strength that grows": pair(
        "R*(1 - 0.3/t) - Q - W", lambda x, t: x.R * (1 - 0.3 / t) - x.Q - x.W, {"R": (11, 0.6)}, {}, 8,
        renewing=LOAD | {"W": (2, 0.7)},
    ),
}  # fmt: skip
