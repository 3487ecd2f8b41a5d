"""A time that lies exactly on the jump of a formula, where floats would take the wrong branch."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_core.base import Bounds, Clock
from evrel_core.life import LifeSampler, estimate_life
from evrel_core.methods import analyse_with
from evrel_core.methods.life_analysis import with_target
from evrel_core.methods.sampled_life import _life, result_of_life
from evrel_core.problem import LifeProblem, Problem, Run

TENTH = Fraction(1, 10)


@pytest.mark.parametrize(
    ("formula", "true"),
    [
        ("where(t - 0.1 >= 0.2, 1, 0)", lambda t: t >= 3 * TENTH),
        ("where(3*t >= 0.9, 1, 0)", lambda t: t >= 3 * TENTH),
        ("where(t - 0.1 = 0.2, 1, 0)", lambda t: t == 3 * TENTH),
        ("where(t + 0.1 + 0.2 > 0.3, 1, 0)", lambda t: t > 0),
        ("where(AND(t - 0.1 >= 0.2, R > 0), 1, 0)", lambda t: t >= 3 * TENTH),
        ("where(OR(R < 0, t + 0.1 > 0.3), 1, 0)", lambda t: t > 2 * TENTH),
        ("where(sin(pi*t) > 0, 1, 0)", lambda t: 0 < t < 1),
        ("floor(t - 0.1 - 0.2)", lambda t: (t - 3 * TENTH) // 1),
        ("ceil(t + 0.1 - 0.3)", lambda t: -((2 * TENTH - t) // 1)),
    ],
)
def test_a_jump_in_time_is_decided_in_exact_decimals(formula, true):
    values = ev.Formula(formula).values({"t": np.arange(21) / 10, "R": 1.0})
    assert values.tolist() == [true(step * TENTH) for step in range(21)]


def life(formula):
    strength = {"R": ev.Normal(mean=3.5, std=0.2)}
    return ev.Study(formula, strength, time=ev.Time(until=0.3, step=0.1), target={"failure": 1e-4})


def test_a_load_that_starts_at_the_last_step():
    result = analyse_with(life("R - where(t - 0.1 >= 0.2, 3, 0)"), "sampling", checked=False)
    assert result.failure.upper == pytest.approx(norm.cdf(-2.5), rel=0.03)
    assert (result.verdict, result.life.lasts) == ("missed", (0.2, 0.2))


def test_failures_that_only_a_proof_finds_may_belong_to_any_step():
    problem = Problem(study := life("R - 2.5"))
    run, of_life = Run(problem, problem.cheap_model(clock := Clock()), clock, {}, checked=False), LifeProblem(problem)
    sampled = estimate_life(LifeSampler(run, of_life))
    raised = replace(result_of_life(run, of_life, sampled), failure=Bounds(0.01, 0.01))
    found = _life(of_life, sampled, raised)
    assert found.doubt == "unsettled"
    assert with_target(found, study.target, 0.0, found.doubt).lasts[0] == 0
