"""The search for a design, against exhaustive search and closed forms."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.design import cheapest_design, cost_of_target, design_map
from evrel_core.design.design_space import DesignSpace
from evrel_core.design.trials import Trials
from tests.core.design.problems import BETA, LOAD, NEEDED, PROBLEMS, study_of


def codes(answer):
    return [warning.code for warning in answer.warnings]


@pytest.mark.slow
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_least_cost_of_an_exhaustive_search(problem):
    study, least_cost, least_cost_at_best = problem()
    answer = cheapest_design(study)
    assert answer.cost == pytest.approx(least_cost, rel=0.006)
    assert answer.cheapest.result.verdict == "met"
    if least_cost_at_best:
        assert answer.at_best.cost == pytest.approx(least_cost_at_best, rel=0.006)


def test_the_result_is_what_the_adopted_study_gives():
    study = study_of("R - S", {"S": LOAD}, "R", {"R": [5, 20]})
    answer = ev.find_design(study)
    assert NEEDED <= answer.cost <= 1.002 * NEEDED
    assert answer.cheapest.result.failure == ev.analyse(study.with_constants(**answer.values)).failure
    assert answer.is_proven
    assert json.loads(json.dumps(answer.to_dict(), allow_nan=False))["at_best"]["saving"] == 0


def test_the_price_of_not_knowing_each_variable():
    variables = {"load": ev.Interval(6, 10), "strength": ev.Interval(4, 5)}
    answer = ev.find_design(study_of("A*strength - load", variables, "A", {"A": [0.5, 4]}))
    assert (answer.cost, answer.at_best.cost) == (2.5, 1.2)
    assert {name: design.cost for name, design in answer.at_best_by_variable.items()} == {"load": 1.5, "strength": 2}
    assert answer.saving(answer.at_best) == pytest.approx(0.52)


@pytest.mark.slow
def test_the_price_of_a_p_box():
    variables = {"S": ev.distribution("normal", mean=[9, 10], std=1), "G": ev.Interval(1, 3)}
    answer = ev.find_design(study_of("R - S - G", variables, "R", {"R": [5, 25]}))
    costs = [answer.cost, answer.at_best.cost, *(design.cost for design in answer.at_best_by_variable.values())]
    assert costs == pytest.approx([16, 13, 14, 15], rel=0.003)


@pytest.mark.parametrize(
    ("offset", "cost"), [(ev.Interval(-1, 3), 13), (ev.Evidence([(-2, 0, 0.5), (0.4, 2, 0.5)]), 15)]
)
def test_a_variable_may_be_best_inside_its_intervals(offset, cost):
    study = study_of("R - S - 5*abs(e)", {"S": ev.Interval(9, 13), "e": offset}, "R", {"R": [1, 40]})
    assert ev.find_design(study).at_best_by_variable["e"].cost == pytest.approx(cost, rel=1e-3)


@pytest.mark.slow
def test_a_variable_without_one_best_case_gets_the_saving_of_all():
    """One mode gains what the other loses. At best S = 9, and both hold for some e if a + b is 18."""
    modes = {"first": "a - S - e", "second": "b - S + e"}
    variables = {"S": ev.Interval(9, 13), "e": ev.Interval(0, 4)}
    answer = ev.find_design(study_of("", variables, "a", {"a": [1, 30], "b": {"choices": [7]}}, modes=modes))
    assert answer.at_best.cost == pytest.approx(11, rel=1e-3)
    answer = ev.find_design(study_of("", variables, "a", {"a": [1, 30], "b": {"choices": [13]}}, modes=modes))
    assert (answer.at_best_by_variable["e"], codes(answer)) == (answer.at_best, ["saving-not-separated"])


def test_a_variable_that_follows_the_design_can_save_no_more_than_is_shown():
    """At its best S is 0.1 R, so that 0.9 R must be 3."""
    variables = {"S": ev.Parametric("interval", range=["0.1*R", "0.5*R"]), "G": ev.Interval(1, 3)}
    answer = ev.find_design(study_of("R - S - G", variables, "R", {"R": [1, 30]}))
    assert answer.at_best_by_variable["S"].cost <= 3 / 0.9
    assert (answer.at_best_by_variable["G"].cost, codes(answer)) == (2, ["saving-not-separated"])


def test_a_size_at_which_the_formula_has_no_value_is_not_the_best_case():
    answer = ev.find_design(study_of("sqrt(R - 3) - S", {"S": ev.Interval(2, 3)}, "R", {"R": [1, 20]}))
    assert (answer.cost, answer.at_best.cost) == pytest.approx((12, 7), rel=1e-4)


def test_an_earlier_search_of_another_constant_changes_nothing():
    sizes = {"choices": [1, 2, 3, 4, 5, 6]}
    study = ev.Study("a + 4*b - S", {"S": ev.Interval(8, 9)}, constants={"a": 1, "b": 1}, target={"beta": 3})
    for name, least in (("a", 5), ("b", 2)):
        assert (
            ev.find_design(dataclasses.replace(study, design={"minimise": name, "vary": {name: sizes}})).cost == least
        )


def test_the_next_size_is_found_if_the_full_analysis_belies_the_rough_ones(monkeypatch):
    """The rough analyses are made to overlook a load of 7."""
    read = Trials._read
    monkeypatch.setattr(Trials, "_read", lambda trials, design: read(trials, {"R": design["R"] + 7}))
    study = study_of("R - 7 - overlooked", {"overlooked": ev.Interval(9, 13)}, "R", {"R": {"choices": [*range(60)]}})
    answer = cheapest_design(study)
    assert (answer.cost, answer.is_exhaustive) == (20, True)


@pytest.mark.parametrize(("tested", "cost", "warnings"), [("A", 1, ["observation-changed"]), ("2", 2, [])])
def test_a_proof_load_holds_for_the_size_that_was_tested(tested, cost, warnings):
    variables = {"f": ev.Evidence([(3, 4, 0.3), (6, 7, 0.4), (12, 13, 0.3)])}
    observations = {"proof": {"holds": f"{tested}*f > 11.5"}}
    sizes = {"A": {"choices": [1, 2, 3, 4]}}
    answer = ev.find_design(study_of("A*f - 11", variables, "A", sizes, observations=observations))
    assert (answer.cost, codes(answer)) == (cost, warnings)


@pytest.mark.slow
def test_an_option_that_changes_what_was_observed_says_so():
    variables = {"R": ev.Parametric("interval", range=["a", "2*a"])}
    options = {"existing": {}, "thin": {"a": 4}}
    study = ev.Study(
        "R - 7", variables, constants={"a": 6}, observations={"proof": {"holds": "R > 7.5"}}, options=options
    )
    compared = ev.find_design(study).options.values()
    assert ["observation-changed" in codes(option.result) for option in compared] == [False, True]


def test_nothing_in_the_ranges_will_do():
    answer = ev.find_design(study_of("b - h - S", {"S": ev.Interval(2, 7)}, "b + h", {"b": [1, 6], "h": [0, 2]}))
    assert (answer.values, answer.cost, codes(answer)) == (None, None, ["no-design"])
    assert (answer.closest.values, answer.on_limits) == ({"b": 6, "h": 0}, {"b": "upper", "h": "lower"})
    assert answer.at_best.cost == 2


def test_every_design_will_do():
    answer = ev.find_design(study_of("R - S", {"S": ev.Interval(2, 7)}, "R", {"R": [8, 20]}))
    assert (answer.values, answer.on_limits) == ({"R": 8}, {"R": "lower"})


def test_a_single_size_is_simply_tried():
    answer = ev.find_design(study_of("R - S", {"S": ev.Interval(2, 7)}, "R", {"R": {"choices": [8]}}))
    assert (answer.values, answer.is_exhaustive) == ({"R": 8}, True)


def test_designs_that_the_study_refuses_count_as_missing_the_target():
    variables = {"S": ev.Parametric("interval", range=[2, "12 - R"])}
    answer = ev.find_design(study_of("R - S", variables, "R", {"R": [1, 14]}))
    assert (answer.cost, codes(answer)) == (6, ["designs-refused"])


def test_form_goes_by_its_own_index_and_says_if_that_misses():
    variables = {"x": ev.Normal(mean=0, std=1), "y": ev.Normal(mean=0, std=1)}
    answer = ev.find_design(study_of("R - x - 0.12*y^2", variables, "R", {"R": [1, 4]}), "form")
    assert answer.cost == pytest.approx(BETA, rel=2e-4)
    assert codes(answer) == ["check-disagrees"]


def test_a_stop_leaves_the_best_so_far_unconfirmed():
    texts = []
    study = study_of("b*h - S", {"S": LOAD}, "b + 2*h", {"b": [1, 9], "h": [1, 9]})
    answer = ev.find_design(study, progress=lambda done, text: texts.append(text), stop=lambda: len(texts) > 3)
    assert (answer.cheapest, codes(answer)) == (None, ["budget-reached"])
    assert answer.closest.values["b"] * answer.closest.values["h"] > 0.99 * NEEDED
    assert texts[-1].startswith("Best so far: b = ")


@pytest.mark.slow
def test_a_black_box_keeps_within_its_budget():
    study = study_of("", {"S": ev.Interval(8, 12)}, "R", {"R": [5, 25]})
    calls = []

    def margin(R, S):
        calls.append(R)
        return R - S

    answer = ev.find_design(study, model=margin)
    assert 12 <= answer.cost <= 12.3
    assert codes(answer) == ["not-converged"]
    assert len(calls) <= answer.model_calls <= 3000
    calls.clear()
    starved = ev.find_design(study, model=ev.BlackBox.from_function(margin, calls=20))
    assert (starved.cheapest, codes(starved)) == (None, ["budget-reached"])
    assert len(calls) <= 20


def test_options_side_by_side():
    options = {"existing": {}, "plated": {"R": 7}, "replaced": {"R": 11}}
    study = ev.Study(
        "R - S",
        {"S": ev.Interval(6, 10)},
        constants={"R": 5},
        target={"beta": 3},
        design={"minimise": "10*R"},
        options=options,
    )
    compared = ev.find_design(study).options
    assert [(option.cost, option.result.verdict) for option in compared.values()] == [
        (50, "missed"), (70, "undecided"), (110, "met")
    ]  # fmt: skip


def test_cost_against_the_target():
    curve = cost_of_target(study_of("R - S - G", {"S": LOAD, "G": ev.Interval(1, 3)}, "R", {"R": [5, 25]}))
    assert curve.costs == pytest.approx(13 + curve.betas, rel=0.003)
    assert curve.costs_at_best == pytest.approx(11 + curve.betas, rel=0.003)


@pytest.mark.slow
def test_cost_against_a_very_high_target():
    curve = cost_of_target(study_of("R - S", {"S": LOAD}, "R", {"R": [5, 30]}, {"beta": 12}))
    assert curve.costs == pytest.approx(10 + curve.betas, rel=0.003)


@pytest.mark.slow
def test_the_map_of_two_constants():
    study = study_of("b*h - S - G", {"S": LOAD, "G": ev.Interval(0, 6)}, "b + h", {"b": [1, 9], "h": [1, 9]})
    picture = design_map(study)
    area = picture.x * picture.y[:, None]
    for margin, needed in ((picture.margin, NEEDED + 6), (picture.margin_at_best, NEEDED)):
        is_clear = np.abs(area / needed - 1) > 0.02
        assert ((margin >= 0) == (area >= needed))[is_clear].all()
    assert picture.cost == pytest.approx(picture.x + picture.y[:, None])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"design": {"minimise": "R*S"}}, "depends on S, which is not a constant"),
        ({"design": {"minimise": "R", "vary": {"S": [1, 2]}}}, "S is not a constant"),
        ({"design": {"minimise": "R", "vary": {"R": [1, 2, 3]}}}, "choices"),
        ({"design": {"minimise": "R", "vary": {"R": [3, 2]}}}, "Swap"),
        ({"design": {"vary": {"R": [1, 2]}}}, "there is no cost"),
        ({"design": {"minimise": "R", "vary": {"R": [1, 2]}}, "target": None}, "no target"),
        ({"design": {"minimise": "sqrt(-R)", "vary": {"R": [1, 2]}}}, "no value anywhere"),
        ({"options": {"thick": {"r": 3}}}, 'Option "thick".*"R"'),
        ({}, "nothing to vary"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    study = ev.Study("R - S", {"S": ev.Interval(2, 7)}, constants={"R": 6}, target={"beta": 3})
    with pytest.raises(ev.InputError, match=message):
        ev.find_design(dataclasses.replace(study, **change))


@given(st.floats(-1e6, 1e6), st.floats(1e-4, 1e6), st.floats(0, 1))
@settings(max_examples=60, derandomize=True, deadline=None)
def test_a_design_stays_in_its_range_and_near_its_point(lower, width, place):
    space = DesignSpace(study_of("R - S", {"S": LOAD}, "R", {"R": [lower, lower + width]}))
    design = space.design_at(np.array([place]))
    assert lower <= design["R"] <= lower + width
    assert space.point_of(design)[0] == pytest.approx(place, abs=1e-3)


@pytest.mark.parametrize(
    ("size", "is_warned"), [("A", True), ("where(t > 2, A, 2)", False), ("where(t > 1, A, 2)", True)]
)
def test_a_strengthening_that_starts_now_leaves_the_time_survived_as_it_was(size, is_warned):
    variables, time = {"f": ev.Interval(1, 2)}, ev.Time(until=4, survived=2)
    study = ev.Study(f"{size}*f*pi - t", variables, constants={"A": 2}, time=time, options={"thicker": {"A": 3}})
    assert ("observation-changed" in codes(ev.find_design(study).options["thicker"].result)) == is_warned


def test_no_design_names_the_observation_that_the_designs_change():
    sizes = {"minimise": "d", "vary": {"d": {"choices": [50, 60]}}}
    seen = {"seen": {"holds": "d - loss < 46"}}
    study = ev.Study(
        "d - loss - 47", {"loss": ev.Interval(0, 20)}, constants={"d": 50}, observations=seen, design=sizes,
        target={"beta": 3},
    )  # fmt: skip
    assert [warning.code for warning in ev.find_design(study).warnings] == ["no-design", "observation-changed"]
