"""A weak structure that survived by luck, and then fails often. The true values are from Bayes's formula."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_core.base import Clock
from evrel_core.life import LifeSampler
from evrel_core.life.local_search import best_point_that_fits
from evrel_core.life.lucky_survivors import _SevereSteps
from evrel_core.life.posterior import Posterior
from evrel_core.methods import analyse_with
from evrel_core.problem import LifeProblem, Problem, Run

LOAD = ev.Normal(mean=100, std=10)
WEAK_OR_STRONG = ev.Evidence([(100, 100, 0.5), (165, 165, 0.5)])


def life(formula, strength, survived=17, **keys):
    time = ev.Time(until=survived + 10, survived=survived, renewing=["Q"])
    return ev.Study(formula, {"R": strength, "Q": LOAD}, time=time, target={"failure": 1e-7}, **keys)


def scenarios(weak):
    cases = [ev.Scenario("weak", weak), ev.Scenario("strong", ev.Normal(mean=165, std=1))]
    return ev.Scenarios(cases, [ev.Opinion({"weak": 0.5, "strong": 0.5})])


def by_bayes(prior, survives_a_step, survived=17):
    return np.average(1 - survives_a_step**10, weights=prior * survives_a_step**survived)


def sampler_of(study):
    problem = Problem(study)
    return LifeSampler(Run(problem, problem.cheap_model(clock := Clock()), clock, {}), LifeProblem(problem))


def sampled(study):
    return analyse_with(
        study, "two-layer" if isinstance(study.variables["R"], ev.Scenarios) else "sampling", checked=False
    )


@pytest.mark.parametrize(
    ("formula", "strength"), [("R - Q", WEAK_OR_STRONG), ("where(R < 0, 100, 165) - Q", ev.Normal(mean=0, std=1))]
)
def test_an_interval_or_a_second_peak(formula, strength):
    result = sampled(life(formula, strength))
    assert result.failure.upper == pytest.approx(by_bayes(0.5, norm.cdf([0, 6.5])), rel=0.05)
    assert (result.converged, result.verdict, result.life.lasts) == (True, "missed", (17, 17))


@pytest.mark.slow
def test_a_part_of_an_interval_that_a_condition_leaves():
    strength = ev.Evidence([(99, 150, 0.5), (165, 166, 0.5)])
    result = sampled(life("R - Q", strength, observations={"seen": {"holds": "R < 100 | R > 160"}}))
    assert result.failure == pytest.approx((0.5**17, 0.5**17), rel=0.08)


def test_a_box_that_survives_best_at_an_inner_point_has_the_weight_of_that_point():
    sampler = sampler_of(life("100 - 200*(R - 0.4)^2 - Q", ev.Interval(0, 1)))
    draw = Posterior.prior(sampler.space).mixture.draw(sampler.uniform(2000))
    lives = sampler.lives_at(draw.z, with_path=False)
    survives = (lives.past.lo[0] <= 100).all(axis=0)
    assert np.mean(survives * np.exp(lives.log_likelihood)) == pytest.approx(0.5**17, rel=0.1)


@pytest.mark.slow
def test_a_scenario():
    r = np.linspace(90, 175, 8501)
    result = ev.analyse(life("R - Q", scenarios(ev.Normal(mean=100, std=0.5))))
    true = by_bayes(norm.pdf(r, 100, 0.5) + norm.pdf(r, 165, 1), norm.cdf(r, 100, 10))
    assert result.failure.upper == pytest.approx(true, rel=0.06)
    assert (result.converged, result.verdict, result.life.lasts) == (True, "missed", (17, 17))


@pytest.mark.slow
@pytest.mark.parametrize("strength", [WEAK_OR_STRONG, scenarios(ev.Normal(mean=100, std=1e-3))])
def test_luck_that_cannot_be_sampled_enters_the_confidence_limit(strength):
    result = sampled(life("R - 93 - abs(Q - 100)", strength, survived=22))
    true = by_bayes(0.5, 1 - 2 * norm.sf([0.7, 7.2]), survived=22)
    assert result.details["confidence_intervals"]["upper"][1] > true > 1e-7
    assert (result.converged, result.verdict, result.life.lasts[0]) == (False, "undecided", 22)


def test_a_single_step_that_few_loads_survive_enters_the_confidence_limit():
    result = sampled(life("R - abs(Q - 100)", ev.Evidence([(1e-4, 1e-4, 0.5), (70, 70, 0.5)]), survived=1))
    assert result.details["confidence_intervals"]["upper"][1] > 2e-5 * norm.pdf(0)
    assert (result.converged, result.verdict, result.life.lasts[0]) == (False, "undecided", 1)


@pytest.mark.slow
def test_a_scenario_that_is_proven_not_to_survive_costs_no_precision():
    study = life("R - Q", scenarios(ev.Uniform(lower=50, upper=60)), survived=3)
    result = sampled(replace(study, variables={**study.variables, "Q": ev.Uniform(lower=80, upper=180)}))
    r = np.linspace(155, 175, 2001)
    assert result.failure.upper == pytest.approx(by_bayes(norm.pdf(r, 165, 1), (r - 80) / 100, survived=3), rel=0.04)
    assert result.converged


SERIES = "min(R - A, R - B, R - C)"


def with_three_loads(formula, strength, means, survived=1, **keys):
    loads = {name: ev.Normal(mean=mean, std=std) for name, mean, std in zip("ABC", means, (10, 1, 0.1), strict=True)}
    time = ev.Time(until=survived + 1, survived=survived, renewing=list(loads))
    return ev.Study(formula, {"R": strength, **loads}, time=time, target={"failure": 1e-7}, **keys)


def plain_lives(sampler, count):
    return sampler.lives_at(sampler.random.standard_normal((sampler.space.dimension, count)), with_path=False)


@pytest.mark.parametrize(
    ("formula", "means", "true"),
    [
        (SERIES, (130, 102, 100.2), norm.cdf(-3) * norm.cdf(-2) ** 2),
        ("max(R - A - B - C, -10)", (147, 0, 0), norm.cdf(-47 / np.sqrt(101.01))),
        (SERIES, (130, 120, 100), 0.0),
    ],
)
def test_the_chance_of_surviving_a_severe_step(formula, means, true):
    sampler = sampler_of(with_three_loads(formula, ev.Interval(99, 100), means))
    x = plain_lives(sampler, 1000).hi
    chances = _SevereSteps(sampler.observations, x, np.ones(1000)).chances(sampler.random)
    assert chances.mean() == pytest.approx(true, rel=0.15, abs=0)


@pytest.mark.parametrize("holds", ["R < 100 | R > 160", "abs(R - 99.75) < 0.25"])
def test_the_best_point_for_survival_fits_the_observations(holds):
    sampler = sampler_of(life("R - Q", ev.Interval(99, 140), observations={"seen": {"holds": holds}}))
    x, fits = best_point_that_fits(sampler.observations, plain_lives(sampler, 4))
    assert fits.all()
    assert x[0] == pytest.approx(100, abs=0.01)


@pytest.mark.slow
def test_luck_with_several_loads_in_a_part_of_an_interval_enters_the_confidence_limit():
    strength, seen = ev.Evidence([(99, 140, 0.5), (190, 191, 0.5)]), {"seen": {"holds": "R < 100 | R > 160"}}
    result = sampled(with_three_loads(SERIES, strength, (130, 102, 100.2), observations=seen))
    assert result.details["confidence_intervals"]["upper"][1] > 0.9 * norm.cdf(-3) * norm.cdf(-2) ** 2
    assert (result.converged, result.verdict, result.life.lasts[0]) == (False, "undecided", 1)
