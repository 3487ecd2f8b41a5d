"""Sentences that stand side by side must not read as contradictions."""

import evrel_core as ev
from evrel_app.present import observed
from evrel_app.present.deciding_presenter import DecidingPresenter
from evrel_app.present.expert_omission_presenter import ExpertOmissionPresenter
from evrel_app.present.presenters import presented
from evrel_core.questions import QUESTIONS, WhatCouldDecide
from evrel_core.questions.deciding import DecisiveFinding

VARIABLES = {"R": ev.Interval((4, 8), unit="kN"), "S": ev.Interval((5, 7), unit="kN")}
UNDECIDED = ev.Study("R - S", VARIABLES, target={"beta": 3})


def test_each_decisive_finding_has_its_unit_and_is_for_one_variable():
    findings = [DecisiveFinding("R", "between 7 and 8", "met"), DecisiveFinding("S", "7", "missed")]
    sentence = DecidingPresenter(WhatCouldDecide(findings, []), UNDECIDED).sentence()
    assert "you learn about only one variable" in sentence
    assert sentence.endswith("between 7 and 8 kN. The target is missed if S turns out to be 7 kN.")


def test_bounds_of_0_and_1_have_no_index():
    assert presented(ev.analyse(UNDECIDED)).indices() == ""


def test_a_comparison_gives_the_verdict_of_every_case():
    experts = [ev.Evidence([(1, 2, 1)], name="Low"), ev.Evidence([(4, 6, 1)], name="Wide")]
    study = ev.Study("5 - S", {"S": ev.Combined(experts, rule="average")}, target={"beta": 3})
    answer = QUESTIONS["without-each-expert"].ask(study, method="auto")
    sentence = ExpertOmissionPresenter(answer, study, ev.analyse(study)).sentence()
    assert sentence.endswith('met in the case "Without Wide". The verdict is undecided in 2 other cases.')


def test_the_answer_before_the_observations_is_in_percent_like_the_answer():
    load = ev.Evidence([(0, 1, 0.5), (2, 3, 0.25), (4, 5, 0.25)])
    result = ev.analyse(ev.Study("3.5 - S", {"S": load}, observations={"test": ev.Observation(holds="S > 1.5")}))
    assert "50.0%" in presented(result).finding()
    assert observed.before_sentence(result).endswith("was 25.0%.")
