"""The questions, for studies with a time axis or observations."""

import math

import pytest
from scipy import stats

import evrel_core as ev
from evrel_core.questions import QUESTIONS, TargetInput, follow_up_questions, with_time_as_interval
from evrel_core.study import adjustable_parameters, with_parameter

inspect = QUESTIONS["inspect"].ask


def wearing(variables, formula="10 - c*t", target=0.01, **more):
    time = {"until": 30, "unit": "yr"} | more.pop("time", {})
    return ev.Study(formula, variables, time=time, target={"failure": target}, **more)


def yearly_load(per):
    """Each of 20 steps fails with Φ(-R) at worst and Φ(-R - 0.5) at best, independently of the others."""
    variables = {"S": ev.Normal(mean=0, std=1), "bonus": ev.Interval((0, 0.5))}
    time = ev.Time(until=20, renewing=["S"])
    return ev.Study("R + bonus - S", variables, constants={"R": 3}, time=time, target={"failure": 1e-3, "per": per})


# Inspection


def test_it_says_to_measure_the_rate_that_ends_the_life():
    study = wearing({"a": ev.Interval((10, 10.2)), "c": ev.Interval((0.4, 0.8))}, "a - c*t")
    advice = inspect(study)
    # 10/0.8 = 12.5 at worst. With c at its middle, 10/0.6 = 16.7; with a at its middle, 10.1/0.8 = 12.6.
    assert advice.inspect_by == 12
    assert [(entry.name, entry.value, entry.met_until) for entry in advice.readings] == [
        ("c", 0.6, 16),
        ("a", 10.1, 12),
    ]
    assert advice.to_dict()["measure"] == "c"


def test_the_supposed_reading_fits_what_was_observed():
    study = wearing({"c": ev.Interval((0.1, 0.9))}, observations={"seen": {"holds": "c*t > 2.5", "at": 5}})
    assert [(entry.value, entry.met_until) for entry in inspect(study).readings] == [(0.7, 14)]


@pytest.mark.slow
def test_a_random_variable_is_named_if_the_intervals_gain_little():
    study = wearing({"c": ev.Interval((0.44, 0.45)), "R": ev.Normal(mean=10, std=2)}, "R - c*t")
    advice = inspect(study)
    assert advice.inspect_by == math.floor((10 + 2 * stats.norm.ppf(0.01)) / 0.45)
    assert (advice.recommended.name, advice.recommended.met_until) == ("R", math.floor(10 / 0.45))


@pytest.mark.slow
def test_a_reading_informs_the_variables_that_are_correlated_with_it():
    variables = {"R": ev.Normal(mean=10, std=2), "Q": ev.Normal(mean=10, std=2)}
    study = wearing(variables, "R + Q - t", dependence=ev.Dependence([("R", "Q", 0.8)]))
    # Given one of them, the other has a standard deviation of 2·0.6.
    assert inspect(study).recommended.met_until == pytest.approx(20 + 1.2 * stats.norm.ppf(0.01), abs=1.3)


@pytest.mark.slow
def test_no_measurement_helps_against_a_load_that_renews():
    advice = inspect(wearing({"S": ev.Normal(mean=0, std=1)}, "3 - S", time={"renewing": ["S"]}))
    assert advice.inspect_by == math.floor(math.log(0.99) / stats.norm.logcdf(3))
    assert (advice.readings, advice.untried, advice.recommended) == ([], [], None)


@pytest.mark.parametrize(("rates", "asked"), [((0.2, 0.8), ["inspect"]), ((0.5, 0.8), ["inspect"]), ((0.1, 0.2), [])])
def test_only_one_question_follows_a_life_and_only_if_it_falls_short(rates, asked):
    assert follow_up_questions(ev.analyse(wearing({"c": ev.Interval(rates)}))) == asked


def test_a_study_without_time_is_refused():
    with pytest.raises(ev.InputError, match="no time axis"):
        inspect(ev.example("tie-rod"))


# The other questions


@pytest.mark.slow
def test_the_value_that_meets_a_target_for_each_step_goes_by_the_worst_step():
    solution = ev.meet_target(yearly_load("step"), "R", within=(2, 5))
    assert solution.value == pytest.approx(stats.norm.isf(1e-3), abs=0.03)
    assert solution.result.verdict == "met"


def test_a_typed_target_keeps_the_period():
    assert TargetInput("target", "").read("3.8", yearly_load("step"), {}) == ev.Target(beta=3.8, per="step")


def test_pinching_goes_by_the_worst_step():
    # The step at which it fails is c, so every box fails in the life, but no step is certain to.
    study = ev.Study(
        "abs(t - c) - 0.6", {"c": ev.Interval((1, 5))}, time={"until": 5}, target={"failure": 0.5, "per": "step"}
    )
    pinching = ev.pinch(study)
    assert ev.methods.held_against_target(pinching.base).failure == pytest.approx((0, 1))
    assert pinching.closed == {"c": pytest.approx(1)}


def proof_loaded():
    observations = {"test": {"holds": "R > proof"}}
    constants = {"S": 7, "proof": 5}
    variables = {"R": ev.Interval((4, 12))}
    return ev.Study("R - S", variables, constants=constants, observations=observations, target={"failure": 0.01})


def test_a_case_that_makes_an_observation_impossible_has_no_answer_and_says_why():
    results = ev.sweep(proof_loaded(), "proof", [8, 13])
    assert results[8].verdict == "met"
    assert "impossible" in results[13].warnings[-1].message


def test_the_search_for_a_target_passes_over_impossible_values():
    solution = ev.meet_target(proof_loaded(), "proof", within=(4, 16))
    assert (solution.value, solution.side, solution.unique) == (pytest.approx(7, abs=1e-3), "above", True)


def test_what_could_decide_suggests_nothing_that_was_ruled_out():
    findings = {finding.verdict: finding.finding for finding in ev.what_could_decide(proof_loaded()).found}
    assert findings["met"].endswith("and 12")
    assert 5 < float(findings["missed"].split()[-1]) < 7


def test_a_sweep_tells_how_long_each_case_lasts():
    study = wearing({"c": ev.Interval((0.4, 0.8))}, "a - c*t", constants={"a": 10})
    frame = ev.sweep(study, "a", [5, 9]).to_frame()
    assert frame[["lasts_at_worst", "lasts_at_best"]].to_numpy().tolist() == [[6, 12], [11, 22]]


def test_a_reading_can_be_varied():
    study = wearing({"c": ev.Interval((0.4, 0.8))}, observations={"no. 2": {"of": "c", "measured": 0.5, "std": 0.1}})
    assert adjustable_parameters(study)["no. 2.measured"] == 0.5
    assert with_parameter(study, "no. 2.measured", 0.6).observations["no. 2"].measured == 0.6


@pytest.mark.slow
def test_time_as_an_interval_finds_one_step_only():
    result = ev.analyse(with_time_as_interval(yearly_load("life")))
    assert result.failure == pytest.approx(stats.norm.sf([3.5, 3]), rel=0.05)
