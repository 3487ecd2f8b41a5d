"""Design problems whose verdict has a closed form, each with the least cost that an exhaustive search finds."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

import evrel_core as ev

BETA = 3.0
LOAD = ev.Normal(mean=10, std=1)
# A capacity meets the target against that load if it is at least this.
NEEDED = 10 + BETA


class DesignProblem(NamedTuple):
    study: ev.Study
    least_cost: float
    least_cost_at_best: float | None = None


def study_of(limit_state, variables, minimise, vary, target=None, **more):
    constants = {
        name: np.mean(allowed["choices"] if isinstance(allowed, dict) else allowed[:2])
        for name, allowed in vary.items()
    }
    design = {"minimise": minimise, "vary": vary}
    return ev.Study(limit_state, variables, constants=constants, target=target or {"beta": BETA}, design=design, **more)


def exhaustive(vary, cost, meets):
    """The least cost over every size, and a fine grid of every range."""
    ranges = sum(not isinstance(allowed, dict) for allowed in vary.values())
    count = {0: 0, 1: 20_001, 2: 1_501}[ranges]
    axes = [
        allowed["choices"] if isinstance(allowed, dict) else np.linspace(*allowed, count) for allowed in vary.values()
    ]
    grid = np.meshgrid(*(np.array(axis, dtype=float) for axis in axes), sparse=True)
    return float(np.where(meets(*grid), cost(*grid), np.inf).min())


def a_section_with_a_flat_optimum():
    vary = {"b": [1, 6], "h": [1, 6]}
    study = study_of("b*h^2 - S", {"S": LOAD}, "b*h + 0.7*h^2", vary)
    return DesignProblem(study, exhaustive(vary, lambda b, h: b * h + 0.7 * h**2, lambda b, h: b * h**2 >= NEEDED))


def an_island_in_one_range():
    """Below a resonance there is a small stretch that is safe, of which the present design sees nothing."""
    vary = {"k": [1, 10]}
    study = study_of("max(2*k, 14 - 20*(k - 2.3)^2) - S", {"S": LOAD}, "k", vary)
    return DesignProblem(
        study, exhaustive(vary, lambda k: k, lambda k: np.maximum(2 * k, 14 - 20 * (k - 2.3) ** 2) >= NEEDED)
    )


def an_island_in_two_ranges():
    vary = {"x": [0, 10], "y": [0, 10]}
    study = study_of("max(x + y, 14.5 - (x - 2)^2 - (y - 6)^2) - S", {"S": LOAD}, "x + 1.2*y", vary)

    def meets(x, y):
        return np.maximum(x + y, 14.5 - (x - 2) ** 2 - (y - 6) ** 2) >= NEEDED

    return DesignProblem(study, exhaustive(vary, lambda x, y: x + 1.2 * y, meets))


def two_regions_of_intervals_alone():
    vary = {"k": [1, 40]}
    variables = {"f": ev.Evidence([(3.0, 3.4, 0.9), (2.6, 4.2, 0.1)]), "m": ev.Interval(0.95, 1.05)}
    study = study_of("min(abs(sqrt(k/m) - f) - 0.5, k - 2.5)", variables, "k", vary, {"failure": 0.01})
    return DesignProblem(study, 2.5, 2.5)


def the_steps_of_experts():
    vary = {"b": [1, 6], "h": [1, 6]}
    variables = {"S": ev.Evidence([(8, 11, 0.6), (10, 14, 0.35), (13, 19, 0.05)]), "f": ev.Interval(0.9, 1.1)}
    study = study_of("f*b*h^2 - S", variables, "b*h + 0.7*h^2", vary, {"failure": 0.06})
    least = [
        exhaustive(vary, lambda b, h: b * h + 0.7 * h**2, lambda b, h, needed=needed: b * h**2 >= needed)
        for needed in (14 / 0.9, 10 / 1.1)
    ]
    return DesignProblem(study, *least)


def a_capacity_in_steps():
    vary = {"w": [1, 12], "t": [1, 5]}
    study = study_of("floor(w/1.5)*t - S", {"S": LOAD}, "w + 2.2*t", vary)
    return DesignProblem(
        study, exhaustive(vary, lambda w, t: w + 2.2 * t, lambda w, t: np.floor(w / 1.5) * t >= NEEDED)
    )


def a_corner_of_two_modes():
    vary = {"b": [1, 8], "h": [1, 8]}
    modes = {"bending": "b*h^2 - S", "buckling": "1000*(b^2*h/2 - T)"}
    study = study_of("", {"S": LOAD, "T": LOAD}, "b*h", vary, modes=modes)

    def meets(b, h):
        return stats.norm.cdf(b * h**2 - 10) * stats.norm.cdf(b**2 * h / 2 - 10) >= stats.norm.cdf(BETA)

    return DesignProblem(study, exhaustive(vary, lambda b, h: b * h, meets))


def a_target_for_each_mode():
    study, *_ = a_corner_of_two_modes()
    study = study_of(
        "", study.variables, "b*h", dict(study.design.vary), {"beta": BETA, "each_mode": True}, modes=study.modes
    )
    return DesignProblem(study, (2 * NEEDED**2) ** (1 / 3))


def a_corner_of_intervals_alone():
    vary = {"b": [1, 8], "h": [1, 8]}
    modes = {"bending": "b*h^2 - S", "buckling": "1000*(b^2*h/2 - S)"}
    study = study_of("", {"S": ev.Interval(9, 13)}, "b*h", vary, modes=modes)
    return DesignProblem(study, (2 * 13**2) ** (1 / 3), (2 * 9**2) ** (1 / 3))


def sizes_and_a_range():
    vary = {"n": {"choices": [2, 3, 4, 5, 6, 8]}, "d": {"choices": [1, 1.2, 1.6, 2, 2.5]}, "h": [1, 3]}
    study = study_of("n*d^2*(h - 0.3*d) - S", {"S": LOAD}, "n*d^2 + 0.6*n + 5*h", vary)
    least = exhaustive(
        vary, lambda n, d, h: n * d**2 + 0.6 * n + 5 * h, lambda n, d, h: n * d**2 * (h - 0.3 * d) >= NEEDED
    )
    return DesignProblem(study, least)


def four_lists_of_sizes():
    sizes = [1, 1.3, 1.7, 2.2, 2.8, 3.5, 4.5]
    vary = {name: {"choices": sizes} for name in "abcd"}
    study = study_of("a*b + c*d^2 + a*c - S", {"S": LOAD}, "a^2 + 1.3*b + 2*c + 1.1*d^2.2", vary)
    least = exhaustive(
        vary,
        lambda a, b, c, d: a**2 + 1.3 * b + 2 * c + 1.1 * d**2.2,
        lambda a, b, c, d: a * b + c * d**2 + a * c >= NEEDED + 0.01,
    )
    return DesignProblem(study, least)


def ten_members():
    """A deflection Σ cᵢ/xᵢ at the least weight Σ xᵢ. By Lagrange, each xᵢ goes with √cᵢ."""
    weights = np.arange(1.0, 11)
    vary = {f"x{number}": [0.5, 12] for number in range(10)}
    deflection = " + ".join(f"{weight}/{name}" for weight, name in zip(weights, vary, strict=True))
    study = study_of(f"150 - S*({deflection})", {"S": LOAD}, " + ".join(vary), vary)
    return DesignProblem(study, np.sqrt(weights).sum() ** 2 * NEEDED / 150)


def ten_members_of_intervals():
    study, least, *_ = ten_members()
    study = study_of(study.limit_state, {"S": ev.Interval(9, NEEDED)}, study.design.minimise, dict(study.design.vary))
    return DesignProblem(study, least, least * 9 / NEEDED)


def a_size_that_scatters():
    variables = {"A": ev.Parametric("normal", mean="a", std="0.05*a"), "S": LOAD}
    least = optimize.brentq(lambda a: (a - 10) / np.hypot(0.05 * a, 1) - BETA, 10, 30)
    return DesignProblem(study_of("A - S", variables, "a", {"a": [5, 40]}), least)


def a_corrosion_allowance():
    variables = {"c": ev.Interval(0.02, 0.05), "S": LOAD}
    study = study_of("w - c*t - S", variables, "w", {"w": [10, 25]}, time={"until": 30, "renewing": ["S"]})

    def least(rate):
        return optimize.brentq(
            lambda w: stats.norm.cdf(w - rate * np.arange(1, 31) - 10).prod() - stats.norm.cdf(BETA), 10, 25
        )

    return DesignProblem(study, least(0.05), least(0.02))


def a_life_of_intervals_alone():
    variables = {"c": ev.Evidence([(0.02, 0.05, 0.9), (0.04, 0.09, 0.1)]), "S": ev.Interval(8, 10)}
    vary = {"b": [1, 6], "h": [1, 6]}
    study = study_of("b*h^2 - c*t - S", variables, "b*h + 0.7*h^2", vary, time={"until": 30, "step": 15})
    least = [
        exhaustive(vary, lambda b, h: b * h + 0.7 * h**2, lambda b, h, needed=needed: b * h**2 >= needed)
        for needed in (12.7, 9.2)
    ]
    return DesignProblem(study, *least)


def bounded_scatter():
    vary = {"b": [1, 6], "h": [1, 6]}
    study = study_of("b*h^2 - S", {"S": ev.Uniform(lower=8, upper=12)}, "b*h + 0.7*h^2", vary)
    needed = 12 - 4 * stats.norm.sf(BETA)
    return DesignProblem(study, exhaustive(vary, lambda b, h: b * h + 0.7 * h**2, lambda b, h: b * h**2 >= needed))


def a_dearer_design_is_weaker():
    """The load is the weight itself, so the safe designs lie in the middle of the range."""
    vary = {"h": [0.5, 12]}
    study = study_of("8*h - h^2 - S", {"S": LOAD}, "-h", vary)
    return DesignProblem(study, -(4 + np.sqrt(16 - NEEDED)))


def ranges_from_zero_that_are_far_too_wide():
    """At the least of b + 2h with b·h given, both terms are equal."""
    study = study_of("b*h - S", {"S": LOAD}, "b + 2*h", {"b": [0, 1e4], "h": [0, 1e3]})
    return DesignProblem(study, 2 * np.sqrt(2 * NEEDED))


def a_negative_range_over_decades():
    return DesignProblem(study_of("-R - S", {"S": LOAD}, "-R", {"R": [-1e5, -0.01]}), NEEDED)


def steps_in_every_direction():
    """The cheapest whole numbers with a product of at least 13 are 5 and 3."""
    return DesignProblem(study_of("floor(a)*floor(b) - S", {"S": LOAD}, "a + 1.3*b", {"a": [1, 9], "b": [1, 9]}), 8.9)


def a_small_island_amid_certain_failure():
    """The safe designs are a disc around (3, 6)."""
    study = study_of("14 - 40*(b - 3)^2 - 40*(h - 6)^2 - S", {"S": LOAD}, "b + h", {"b": [1, 9], "h": [1, 9]})
    return DesignProblem(study, 9 - np.sqrt(2 * (14 - NEEDED) / 40))


PROBLEMS = [
    a_section_with_a_flat_optimum, an_island_in_one_range, an_island_in_two_ranges, two_regions_of_intervals_alone,
    the_steps_of_experts, a_capacity_in_steps, a_corner_of_two_modes, a_target_for_each_mode,
    a_corner_of_intervals_alone, sizes_and_a_range, four_lists_of_sizes, ten_members, ten_members_of_intervals,
    a_size_that_scatters, a_corrosion_allowance, a_life_of_intervals_alone, bounded_scatter, a_dearer_design_is_weaker,
    ranges_from_zero_that_are_far_too_wide, a_negative_range_over_decades, steps_in_every_direction,
    a_small_island_amid_certain_failure,
]  # fmt: skip
