"""With a target for each mode, what is shown beside the target is the worst mode's, and says so."""

import dataclasses

import pytest

import evrel_core as ev
from evrel_app.present import design_point, observed, over_time, tables, wording
from evrel_app.present.presenters import presented
from evrel_core.questions import QUESTIONS

# The modes fail with 0.25 and 0.125, and the system with 1 - 0.75 × 0.875 = 0.34375.
STUDY = ev.Study(
    "",
    {"a": ev.Evidence([(0, 0, 0.75), (1, 2, 0.25)]), "b": ev.Evidence([(0, 0, 0.875), (2, 2, 0.125)])},
    constants={"R": 0.5},
    modes={"bending": "R - a", "shear": "R - b"},
    target={"failure": 0.3, "each_mode": True},
)


def test_the_verdict_stands_beside_the_worst_mode():
    result = ev.analyse(STUDY)
    headline = presented(result).headline()
    assert "for each mode is met. For the worst mode, the failure probability is 25.0%" in headline
    assert "The governing mode is bending." in headline
    assert "For the whole structure, the probability is about 34.4%" in headline
    assert tables.cases("Case", {"one": result})["Failure probability of the worst mode"] == ["0.250"]
    assert tables.modes(result)["Target"] == ["met", "met"]


def test_the_curves_of_the_system_have_no_target():
    curves = ev.failure_curves(STUDY)
    assert curves.target is None
    assert "it applies to each mode" in wording.curves_note(curves, log=False)


def test_a_life_is_drawn_for_the_worst_mode_and_claims_nothing_of_the_time_before():
    modes = {"bending": "2.5*R - a*t/2", "shear": "5*R - b*t/2"}
    result = ev.analyse(dataclasses.replace(STUDY, modes=modes, time=ev.Time(until=4, survived=1)))
    assert over_time.full_table(result)["Failure of the worst mode by then, Pl"][-1] == pytest.approx(0.25)
    assert "whole structure" in observed.before_sentence(result)
    assert "target" not in observed.before_sentence(result)


def test_questions_go_by_the_modes():
    undecided = dataclasses.replace(
        STUDY, variables={**STUDY.variables, "a": ev.Interval(0, 1)}, limit_state="max(bending, shear)"
    )
    found = ev.what_could_decide(undecided).found
    assert {(finding.name, finding.verdict) for finding in found} == {("a", "met"), ("a", "missed")}
    target_input = next(each for question in QUESTIONS.values() for each in question.inputs if each.name == "target")
    assert target_input.read("3", STUDY, {}).each_mode


def test_the_design_values_name_their_mode_and_their_box():
    study = dataclasses.replace(STUDY, variables={**STUDY.variables, "R": ev.Normal(mean=4, std=1)}, constants={})
    result = ev.analyse(study, "form")
    note = design_point.note(result)
    assert "belongs to the mode bending. Each other" in note
    assert "a is 1 to 2. This case has a mass (share of belief) of 0.250." in note
    assert design_point.table(result, study)["Interval"] == ["1 to 2", ""]


def test_a_mode_without_an_answer_is_named_and_leaves_the_verdict_undecided():
    # FORM finds no design point where the limit state is level.
    modes = {"bending": "4 - x", "level": "1 + 0*x"}
    result = ev.analyse(ev.Study("", {"x": ev.Normal(mean=0, std=1)}, modes=modes, target=STUDY.target), "form")
    assert result.verdict == "undecided"
    assert "no answer for level" in presented(result).finding()
