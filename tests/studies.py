"""Studies that several test files use."""

import math

import evrel_core as ev

CRANK = "S - 4*P*(b - a)/(pi*(sqrt((b - a)^2 - e^2) - mu*e)*(d2^2 - d1^2))"
CRANK_FRAMES = {"a": (94, 106), "b": (290, 310), "P": (220, 280), "e": (100, 150)}
CRANK_CONSTANTS = {"S": 1.86, "mu": 0.2, "d1": 10, "d2": 20}


def even(lower, upper, bins):
    return ev.Binned(ev.Uniform(lower=lower, upper=upper), frame=(lower, upper), bins=bins)


def crank(bins):
    return ev.Study(
        CRANK, {name: even(*frame, bins) for name, frame in CRANK_FRAMES.items()}, constants=CRANK_CONSTANTS
    )


def crank_with_four_intervals():
    """Zhang et al. (2015), Table 4."""
    variables = {}
    for name, (lower, upper) in CRANK_FRAMES.items():
        width = (upper - lower) / 4
        masses = enumerate([0.1, 0.4, 0.4, 0.1])
        variables[name] = ev.Evidence([(lower + at * width, lower + (at + 1) * width, mass) for at, mass in masses])
    return ev.Study(CRANK, variables, constants=CRANK_CONSTANTS)


def one_box(formula, **spans):
    return ev.Study(formula, {name: ev.Evidence([(*span, 1)]) for name, span in spans.items()})


def codes(result):
    return [warning.code for warning in result.warnings]


def normals(formula, count=2, **options):
    return ev.Study(formula, {f"x{at}": ev.Normal(mean=0, std=1) for at in range(1, count + 1)}, **options)


def crank_margin(a, b, P, e, S, mu, d1, d2):
    return S - 4 * P * (b - a) / (math.pi * (math.sqrt((b - a) ** 2 - e**2) - mu * e) * (d2**2 - d1**2))
