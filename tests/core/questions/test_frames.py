"""Answers as DataFrames and as short text, and what the questions say to a wrong type."""

import copy
import math
import pickle

import numpy as np
import pytest

import evrel_core as ev
from evrel_core.methods import no_answer

STUDY = ev.Study("R - S", {"S": ev.Evidence([(2, 7, 0.75), (7, 9, 0.25)])}, constants={"R": 8}, target={"beta": 2})


def test_a_sweep_is_still_a_dictionary():
    results = ev.sweep(STUDY, "R", np.array([8, 10]))
    assert isinstance(results, dict)
    assert results == dict(results) == copy.deepcopy(results)
    frame = pickle.loads(pickle.dumps(results)).to_frame()
    assert frame.index.name == "R"
    assert frame[["upper", "verdict"]].to_numpy().tolist() == [[0.25, "undecided"], [0, "met"]]


def test_no_answer_is_no_number():
    result = no_answer("form", "It diverged.")
    assert result.to_frame()[["lower", "upper", "beta_lower"]].isna().all(axis=None)
    assert repr(result) == "<Result of form: no answer; not converged; warnings: not-converged>"
    assert math.isnan(ev.Pinching(ev.analyse(STUDY), {"S": result}).to_frame().loc["S", "closed"])


def test_a_sampled_answer_has_its_confidence_interval():
    study = ev.Study("x", {"x": ev.Normal(mean=0, std=1)})
    row = ev.analyse(study, "sampling", samples=10_000).to_frame().iloc[0]
    assert row.confidence_lower < row.upper < row.confidence_upper
    assert row.confidence_upper - row.confidence_lower == pytest.approx(2 * 1.96 * 0.005, rel=0.1)


def test_a_repr_rounds_proven_bounds_outward():
    study = ev.Study("1 - x", {"x": ev.Evidence([(0, 0.5, 2 / 3), (2, 3, 1 / 3)])})
    assert repr(ev.analyse(study)) == "<Result of exact: failure about 0.333, guaranteed>"
    with_gap = ev.Study("1 - x", {"x": ev.Evidence([(0, 0.5, 1 / 6), (0, 3, 1 / 6), (2, 3, 2 / 3)])})
    assert repr(ev.analyse(with_gap)) == "<Result of exact: failure 0.666 to 0.834, guaranteed>"
    assert repr(study) == '<Study "1 - x" of x>'


@pytest.mark.parametrize(
    "ask",
    [
        ev.analyse, ev.compare, ev.pinch, ev.failure_curves, ev.under_each_rule, ev.without_each_expert,
        ev.what_could_decide, ev.calculation_sheet, lambda study: ev.sweep(study, "R", [1]),
        lambda study: ev.meet_target(study, "R"), lambda study: ev.try_model(study, None),
    ],
)  # fmt: skip
def test_what_is_no_study_is_refused(ask):
    with pytest.raises(ev.InputError, match="study: this is of the type str, not a Study"):
        ask("tie-rod")


@pytest.mark.parametrize(
    ("ask", "place"),
    [
        (lambda: ev.sweep(STUDY, "R", 5), "values"),
        (lambda: ev.sweep(STUDY, "R", "567"), "values"),
        (lambda: ev.meet_target(STUDY, "R", within=5), "within"),
        (lambda: ev.meet_target(STUDY, "R", within=(1, 2, 3)), "within"),
        (lambda: ev.failure_curves(STUDY, through=0.3), "through"),
        (lambda: ev.failure_curves(STUDY, seconds=None), "seconds"),
        (lambda: ev.calculation_sheet(STUDY, at={"T": 1}), "at"),
        (lambda: ev.score_experts({"S": 1}, {"S": 1}), "variables"),
    ],
)
def test_a_wrong_argument_is_named(ask, place):
    with pytest.raises(ev.InputError) as refusal:
        ask()
    assert refusal.value.place[0] == place
