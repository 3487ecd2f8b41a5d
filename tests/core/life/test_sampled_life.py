"""The sampler of lives, against closed forms and against a simulation year by year."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import evrel_core as ev
from evrel_core.base import Clock
from evrel_core.formula import Condition
from evrel_core.life import LifeSampler
from evrel_core.methods import analyse_with
from evrel_core.problem import LifeProblem, Problem, Run
from evrel_core.questions import updated_variables
from tests.core.life.brute_force import simulate
from tests.core.life.closed_forms import CASES, PHI, any_of, mean_over_normal, measured, normal
from tests.core.life.studies import STUDIES


def sampled(study, **options):
    """Without the check and the answer before the observations, which take most of the time."""
    return analyse_with(study, "sampling", checked=False, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_closed_form(case):
    study, truth = case()
    result = sampled(study)
    assert result.converged
    assert result.failure == pytest.approx(np.broadcast_to(truth, 2), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_simulation_year_by_year(name):
    study, model = STUDIES[name]
    truth = simulate(**model)
    for rule in ("dempster", "cautious") if name.startswith("survival") else ("dempster",):
        life = sampled(dataclasses.replace(study, conditioning=rule)).life
        for estimate, true in ((life.cumulative, truth[rule].cumulative), (life.per_step, truth[rule].per_step)):
            # The simulation has few samples, and its own scatter is about that of a count.
            allowed = 0.08 * true + 5 * np.sqrt((true + 1e-4) / model.get("samples", 20_000))
            assert (np.abs(np.array(estimate) - true) <= allowed).all()
            assert np.array(estimate)[-1, 1] > 0.003


def test_every_step_of_a_corroding_tie():
    variables = {"R": normal(12, 0.8), "c": ev.Evidence([(0.01, 0.04, 0.6), (0.03, 0.08, 0.4)]), "Q": normal(5, 1)}
    study = ev.Study("R - c*t - Q", variables, time={"until": 40, "renewing": ["Q"]}, target={"failure": 3e-5})
    result = ev.analyse(study)
    u, weights = np.polynomial.hermite_e.hermegauss(80)

    def curves(rate):
        failing = PHI(-7 - 0.8 * u + rate * np.arange(1, 41)[:, None])
        return np.array([1 - (1 - failing).cumprod(axis=0), failing]) @ weights / weights.sum()

    lower, upper = 0.6 * curves(0.01) + 0.4 * curves(0.03), 0.6 * curves(0.04) + 0.4 * curves(0.08)
    assert np.array(result.life.cumulative) == pytest.approx(np.array([lower[0], upper[0]]).T, rel=0.05)
    assert np.array(result.life.per_step) == pytest.approx(np.array([lower[1], upper[1]]).T, rel=0.05)
    assert result.life.lasts == pytest.approx([(upper[0] <= 3e-5).sum(), (lower[0] <= 3e-5).sum()], abs=1)
    assert result.life.best_case == {"c": "lowest"}
    assert result.check.agrees


def test_a_target_for_each_step_is_met_where_that_for_the_life_is_missed():
    study = ev.Study("R - Q", {"R": normal(10, 0.3), "Q": normal(6)}, time={"until": 50, "renewing": ["Q"]})
    results = [ev.analyse(dataclasses.replace(study, target={"failure": 1e-4, "per": per})) for per in ("step", "life")]
    assert [result.verdict for result in results] == ["met", "missed"]
    assert [result.life.lasts for result in results] == [(50, 50), (1, 1)]
    whole_life = mean_over_normal(lambda u: any_of(50, PHI(-4 - 0.3 * u)))
    assert results[0].failure.upper == pytest.approx(whole_life, rel=0.04)


def test_a_proof_load_rules_out_failure_for_some_years():
    observations = {"test": {"holds": "R > 150.2"}}
    study = ev.Study("R - 0.5*t - 140", {"R": normal(200, 20)}, time={"until": 50}, observations=observations)
    result = sampled(dataclasses.replace(study, target={"beta": 4.7}))
    assert result.life.lasts == (20, 20)
    assert result.failure.upper == pytest.approx((PHI(-1.75) - PHI(-2.49)) / PHI(2.49), rel=0.04)


@pytest.mark.slow
def test_the_answer_before_and_under_each_rule():
    rate = {"c": ev.Interval(0.1, 0.5), "R": normal(3)}
    result = ev.analyse(ev.Study("R - 4*c", rate, observations={"seen": {"holds": "c < 0.3"}}))
    assert result.failure == pytest.approx([PHI(-2.6), PHI(-1.8)], rel=0.04)
    assert result.observed.before == pytest.approx([PHI(-2.6), PHI(-1)], rel=0.04)
    assert (result.observed.cautious, result.observed.probability) == ((0, 1), (0, 1))
    assert result.check.agrees


def test_a_mode_is_conditioned_on_the_survival_of_the_whole():
    modes = {"ageing": "R - 0.1*t - 7", "sound": "R - 7.5"}
    study = ev.Study("", {"R": normal(10)}, modes=modes, time={"until": 10, "survived": 6})
    result = sampled(study)
    assert result.modes["ageing"].failure.upper == pytest.approx((PHI(-2) - PHI(-2.4)) / PHI(2.4), rel=0.04)
    assert result.modes["sound"].failure.upper == 0


def test_a_fixed_number_of_plain_samples():
    study = ev.Study("3 - Q", {"Q": normal()}, time={"until": 50, "renewing": ["Q"]})
    result = ev.analyse(study, samples=5000)
    assert result.details["plain_samples"] == 5000
    assert result.failure.upper == pytest.approx(any_of(50, PHI(-3)), rel=0.2)


def test_certain_failure_keeps_a_confidence_interval():
    result = ev.analyse(ev.Study("x - t", {"x": normal()}, time={"until": 20}))
    assert result.failure == (1, 1)
    assert 0.99 < result.details["confidence_intervals"]["upper"][0] <= 1


def test_an_observation_that_is_switched_off_does_not_count():
    plain = ev.Study("R - 7", {"R": normal(10)})
    result = ev.analyse(dataclasses.replace(plain, observations={"test": {"holds": "R > 8", "enabled": False}}))
    assert (result.failure, result.observed) == (ev.analyse(plain).failure, None)


@pytest.mark.parametrize(
    ("observations", "named"),
    [
        ({"hydrotest": {"holds": "U > 3"}}, '"hydrotest"'),
        ({"gauge": measured("U", 5, 0.1)}, '"gauge".*no value above 2'),
        ({"high": {"holds": "R > 11"}, "low": {"holds": "R < 9"}}, '"high" and "low"'),
    ],
)
def test_what_is_impossible_is_refused_by_name(observations, named):
    study = ev.Study("R - U", {"R": normal(10), "U": ev.Uniform(lower=1, upper=2)}, observations=observations)
    with pytest.raises(ev.InputError, match=named):
        ev.analyse(study)


def test_a_survival_that_is_impossible_is_refused():
    study = ev.Study("1 - Q", {"Q": ev.Uniform(lower=2, upper=3)}, time={"until": 9, "survived": 3, "renewing": ["Q"]})
    with pytest.raises(ev.InputError, match="survived"):
        ev.analyse(study)


def test_a_survival_that_is_very_unlikely_is_answered_with_a_warning():
    result = sampled(ev.Study("-Q", {"Q": normal()}, time={"until": 50, "survived": 49, "renewing": ["Q"]}))
    assert result.failure.upper == pytest.approx(0.5, rel=0.04)
    assert result.observed.plausibility == pytest.approx(0.5**49, rel=0.05, abs=0)
    assert codes(result) == ["observation-unlikely"]


@pytest.mark.slow
def test_a_survival_that_is_too_unlikely_to_sample_is_not_called_impossible():
    study = ev.Study("0.1 - abs(Q)", {"Q": normal()}, time={"until": 50, "survived": 49, "renewing": ["Q"]})
    with pytest.raises(ev.InputError, match="or too unlikely to be sampled"):
        sampled(study)


def test_plain_samples_that_miss_an_observation_do_not_blame_the_study():
    study = ev.Study("R - S", {"R": normal(10), "S": normal(7)}, observations={"core": measured("R", 9, 1e-6)})
    assert "observation-unlikely" not in codes(sampled(study, samples=500))
    with pytest.raises(ev.InputError, match="none of the 500 plain samples"):
        sampled(dataclasses.replace(study, observations={"test": {"holds": "R > 15"}}), samples=500)


def test_a_condition_without_a_value_widens_both_bounds():
    result = ev.analyse(ev.Study("3 - R", {"R": normal(1)}, observations={"seen": {"holds": "sqrt(R) > 1.6"}}))
    assert result.failure == pytest.approx([PHI(-2) / (PHI(-1.56) + PHI(-1)), PHI(-2) / PHI(-1.56)], rel=0.04)
    assert codes(result) == ["undefined-region"]


def test_a_measured_quantity_without_a_value_is_ruled_out():
    variables = {"R": normal(1), "Q": normal()}
    result = ev.analyse(ev.Study("R + 3 - Q", variables, observations={"gauge": measured("sqrt(R)", 0.5, 0.2)}))
    strengths = np.linspace(0, 6, 6001)
    weights = stats.norm.pdf(strengths - 1) * stats.norm.pdf(np.sqrt(strengths), 0.5, 0.2)
    assert result.failure.upper == pytest.approx(np.average(PHI(-3 - strengths), weights=weights), rel=0.04)
    assert codes(result) == []


@pytest.mark.slow
def test_a_worst_point_inside_the_interval_at_one_step_only():
    variables = {"R": normal(7, 0.7), "a": ev.Interval(0, 1)}
    study = ev.Study("R - a - where(t = 17, 4*exp(-((a - 0.4)/0.1)^2), 0)", variables, time={"until": 30})
    assert sampled(study).failure.upper == pytest.approx(PHI(-2.6 / 0.7), rel=0.05)


@pytest.mark.parametrize("holds", ["W = 0.4 | W = 3", "abs(W - 0.4) < 1e-9 | W > 2.9"])
def test_a_single_point_that_fits_is_not_lost(holds):
    variables = {"W": ev.Interval(0, 3), "Y": normal(0, 0.3)}
    result = sampled(ev.Study("W - 0.4 - Y", variables, observations={"seen": {"holds": holds}}), samples=200)
    assert result.failure.upper == pytest.approx(0.5, abs=0.12)


def test_a_single_point_that_fails_is_not_lost():
    variables, time = {"W": ev.Interval(0, 1), "Q": normal()}, {"until": 2, "renewing": ["Q"]}
    result = sampled(ev.Study("5 - Q - where(W = 0.4, 5, 0)", variables, time=time), samples=300)
    assert result.failure.upper == pytest.approx(0.75, abs=0.08)


def test_a_point_that_barely_fits_is_moved_to_the_far_end_of_what_fits():
    # The search starts in the middle of the interval, which lies 4 errors from the reading.
    observations = {"gauge": measured("c", 0.25, 0.025)}
    study = ev.Study("10 - 30*c", {"c": ev.Interval(0.1, 0.6)}, observations=observations)
    problem = Problem(study)
    life = LifeProblem(problem)
    sampler = LifeSampler(Run(problem, problem.cheap_model(clock := Clock()), clock, {}), life)
    lives = sampler.lives_at(np.zeros((sampler.space.dimension, 1)), with_path=False)
    extremes = sampler.search.extremes(lives._replace(radius=np.array([4 + 2e-5])))
    assert extremes.greatest.item() == pytest.approx(10 - 30 * 0.15, abs=1e-3)


@pytest.mark.parametrize(("reading", "is_unlikely"), [(9.5, True), (8.1, False)])
def test_a_reading_in_a_gap_between_intervals_gets_a_warning(reading, is_unlikely):
    strength = ev.Evidence([(7, 8, 0.5), (9, 10, 1e-6), (11, 12, 0.499999)])
    study = ev.Study("R - S", {"R": strength, "S": normal(8)}, observations={"core": measured("R", reading, 0.05)})
    assert ("observation-unlikely" in codes(sampled(study))) == is_unlikely


@pytest.mark.parametrize(
    ("observations", "is_unlikely"),
    [
        ({"test": {"holds": "R > 13.5"}}, True),
        ({"test": {"holds": "R > 12.5"}}, False),
        ({"core": measured("R", 6, 0.2)}, True),
        ({"core": measured("R", 7.5, 0.2)}, False),
        ({"first": measured("R", 9, 0.1), "second": measured("R", 11, 0.1)}, True),
        ({"core": measured("R", 9, 0.05), "test": {"holds": "R > 10"}}, True),
    ],
)
def test_what_is_unlikely_gets_a_warning(observations, is_unlikely):
    result = sampled(ev.Study("R - S", {"R": normal(10), "S": normal(7)}, observations=observations))
    assert codes(result).count("observation-unlikely") == is_unlikely


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": {"until": 1e9}}, "limit is 2,000"),
        ({"time": {"until": 10, "step": 3}}, "whole number of steps"),
        ({"time": {"until": 10, "survived": 10}}, "no time step is left"),
        ({"time": {"until": 10, "name": "R"}}, "also a variable"),
        ({"time": {"until": 10, "renewing": ["c"]}}, "only a random variable"),
        ({"time": {"until": 10}, "observations": {"a": {"holds": "R > t"}}}, "Give that time under the key at"),
        ({"time": {"until": 10}, "observations": {"a": {"holds": "R > t", "at": 2024}}}, "outside the life"),
        ({"observations": {str(number): {"holds": "R > 1"} for number in range(201)}}, "limit is 200"),
        ({"observations": {"a": {"holds": "R - 5"}}}, "like R > 150"),
        ({"observations": {"a": {"holds": "1 < R < 5"}}}, "Join two comparisons with &"),
        ({"observations": {"a": {"of": "R", "measured": 3}}}, "Add std"),
        ({"target": {"beta": 3, "per": "step"}}, "no time axis"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ev.InputError, match=message):
        ev.Study("R - c", {"R": normal(10), "c": ev.Interval(1, 2)}, **change)


def test_a_variable_before_and_after_its_measurement():
    study = ev.Study("R - 5", {"R": normal(10)}, observations={"core": measured("R", 9, 0.5)})
    strength = updated_variables(study)["R"]
    assert strength.belief_before == pytest.approx(stats.norm.cdf(strength.x, 10, 1), abs=0.01)
    assert strength.plausibility == pytest.approx(stats.norm.cdf(strength.x, 9.2, np.sqrt(0.2)), abs=0.02)


def test_the_curves_are_those_of_the_least_value_over_the_life():
    study = ev.Study("4 - c - Q", {"c": ev.Interval(0, 1), "Q": normal()}, time={"until": 20, "renewing": ["Q"]})
    curves = ev.failure_curves(study)
    assert curves.belief == pytest.approx(any_of(20, PHI(curves.z - 4)), rel=0.3, abs=1e-3)
    assert curves.plausibility == pytest.approx(any_of(20, PHI(curves.z - 3)), rel=0.15, abs=1e-3)


def test_the_curves_of_intervals_alone_are_proven():
    curves = ev.failure_curves(ev.Study("10 - c*t", {"c": ev.Interval(0.4, 0.8)}, time={"until": 20}))
    assert not curves.sampled
    assert (curves.belief.tolist(), curves.plausibility.tolist()) == ((curves.z > 2).tolist(), (curves.z > -6).tolist())


RELATIONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "=": np.equal,
    "<>": np.not_equal,
}
GRID = np.arange(-3.0, 4.0)
CONDITIONS = st.recursive(
    st.builds(
        lambda sign, value: (f"x {sign} {value}", RELATIONS[sign](GRID, value)),
        st.sampled_from(list(RELATIONS)),
        st.integers(-2, 2),
    ),
    lambda inner: st.one_of(
        st.builds(lambda a: (f"NOT({a[0]})", ~a[1]), inner),
        st.builds(lambda a, b: (f"({a[0]}) & ({b[0]})", a[1] & b[1]), inner, inner),
        st.builds(lambda a, b: (f"({a[0]}) | ({b[0]})", a[1] | b[1]), inner, inner),
    ),
    max_leaves=5,
)  # fmt: skip


@given(CONDITIONS)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_a_margin_is_negative_exactly_where_its_condition_holds(condition):
    text, holds = condition
    assert ((Condition(text).values({"x": GRID}) < 0) == holds).all()
