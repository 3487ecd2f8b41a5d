"""Python functions as the limit state or as the model."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.questions.answer_cache import cached_answer
from tests.known_answers import CASES, HIDDEN, UNIT, over_normal, tail

LOAD = ev.Evidence([(2, 7, 0.75), (7, 9, 0.25)])
NORMALS = {"R": ev.Normal(mean=10, std=1), "S": ev.Normal(mean=5, std=1)}


def margin(R, S):
    return R - S


def vectorised(function, variables, **options):
    return ev.Study(function, variables, vectorized=True, **options)


def as_function(study):
    names = list(study.formula.names)
    program = study.formula.program(names, {})
    return lambda **x: program.values([x[name] for name in names])


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_function_is_accepted_wherever_it_may_be_put():
    variables, constants = {"S": LOAD, "idle": ev.Interval((0, 1))}, {"R": 8, "spare": 1}
    plain, empty = (ev.Study(each, variables, constants=constants) for each in (margin, ""))
    batches = [
        ev.analyse(vectorised(margin, variables, constants=constants)),
        ev.analyse(plain, vectorized=True),
        ev.analyse(empty, model=margin, vectorized=True),
        ev.analyse(empty, model=ev.BlackBox.from_function(margin, vectorized=True)),
        ev.analyse(empty, model=ev.BlackBox.from_function(margin), vectorized=True),
    ]
    learnt = [ev.analyse(plain), ev.analyse(empty, model=margin)]
    assert [result.method for result in batches + learnt] == 5 * ["sampling"] + 2 * ["surrogate"]
    for result in batches + learnt:
        assert result.failure == pytest.approx((0, 0.25))
        assert result.assurance == "approximate"
        assert "unused-variable" in codes(result)


@pytest.mark.parametrize(
    ("function", "vectorized", "message"),
    [
        (lambda R, s: R - s, False, 'has no "s". Did you mean "S"'),
        (lambda: 1.0, False, "takes none of the study's variables"),
        (lambda R, S, /: R - S, False, "only by position"),
        (lambda R, S: {}["E"], False, "raised KeyError .* at R = 10 and S = 5"),
        (lambda R, S: {}["E"], True, "raised KeyError"),
        (lambda R, S: None, False, "returned None"),
        (lambda R, S: "3", True, "plain number"),
        (lambda R, S: R > S, True, "Return a margin"),
        (lambda R, S: (S - R) ** 0.5, False, "complex"),
        (lambda R, S: [R, S], False, "2 numbers for one point"),
        (lambda R, S: (R - S)[:, None], True, "ravel"),
        (lambda R, S: np.min([R, S]), True, "returned one number"),
        (lambda R, S: math.sqrt(R) - S, True, "marked as vectorized"),
        (lambda R, S: R - np.max(S), True, "for the same point alone"),
    ],
)
def test_a_faulty_function_is_refused(function, vectorized, message):
    for ask in (ev.analyse, ev.compare, lambda study: ev.sweep(study, "threshold", [0, 1])):
        with pytest.raises(ev.InputError, match=message if ask is ev.analyse else "function"):
            ask(ev.Study(function, NORMALS, vectorized=vectorized))


@pytest.mark.parametrize(
    "call",
    [
        lambda study: ev.analyse("R - S"),
        lambda study: ev.analyse(study, margin),
        lambda study: ev.analyse(study, model="rod.py:margin"),
        lambda study: ev.analyse(study, vectorized=True),
        lambda study: ev.analyse(study, model=margin, vectorized="yes"),
        lambda study: ev.analyse(study, seconds="soon"),
        lambda study: ev.analyse(study, stop=True),
        lambda study: ev.compare(None),
        lambda study: ev.compare(study, seed="first"),
        lambda study: ev.try_model(study),
        lambda study: ev.try_model(study, 3),
        lambda study: ev.BlackBox(margin),
        lambda study: ev.BlackBox.from_function("margin"),
        lambda study: ev.BlackBox.from_function(margin, workers="2"),
        lambda study: ev.BlackBox.from_function(margin, vectorised=True),
        lambda study: ev.BlackBox.from_function(margin, vectorized=True, workers=2),
        lambda study: ev.BlackBox.from_file(margin),
        lambda study: ev.BlackBox.from_command(["solver", "{S}"]),
        lambda study: ev.Study("R - S", NORMALS, vectorized=True),
        lambda study: ev.Study(margin, NORMALS, definitions="a = R"),
        lambda study: ev.Study(ev.BlackBox.from_function(margin), NORMALS),
    ],
)
def test_a_wrong_type_is_refused(call):
    with pytest.raises(ev.InputError):
        call(ev.Study("R - S", NORMALS))


def test_a_study_with_a_function_is_neither_saved_nor_cached(tmp_path):
    strength = [8.0]
    study = vectorised(lambda S: strength[0] - S, {"S": LOAD})
    with pytest.raises(ev.InputError, match="cannot contain code"):
        ev.save_study(study, tmp_path / "study.toml")
    assert not list(tmp_path.iterdir())
    assert cached_answer(study).failure.upper == 0.25
    strength[0] = 10.0
    assert cached_answer(study).failure.upper == 0


def test_a_function_may_change_its_arguments():
    def in_place(S):
        S -= 8
        return -S

    assert ev.analyse(vectorised(in_place, {"S": LOAD})).failure == (0, 0.25)


@pytest.mark.parametrize("root", [np.sqrt, np.ma.sqrt])
def test_no_value_is_never_safe(root):
    result = ev.analyse(vectorised(lambda S: 1 + root(8 - S), {"S": LOAD}))
    assert result.failure == (0, 0.25)
    assert "undefined-region" in codes(result)


def test_a_curved_valley_is_followed():
    variables = {"a": ev.Interval((-2, 2.1)), "b": ev.Interval((-1, 3))}
    assert ev.analyse(vectorised(lambda a, b: 100 * (b - a**2) ** 2 + (1 - a) ** 2 - 1e-8, variables)).failure == (0, 1)


@pytest.mark.slow
@given(st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_a_minimum_inside_a_box_is_found(a_least, b_least):
    halves = ev.Evidence([(0, 1, 0.25), (1, 2, 0.75)])
    study = vectorised(lambda a, b: (a - a_least) ** 2 + (b - b_least) ** 2 - 1e-12, {"a": halves, "b": halves})
    assert ev.analyse(study).failure == (0, 1 / 16)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "upper"),
    [
        (lambda a, x: 4 - a - x, tail(3)),
        (lambda a, x: 3 + 8 * (a - 0.3) ** 2 - x, tail(3)),
        # The slope leads to the upper end, and the dip leaves no trace beside it.
        (lambda a, x: 5 - a - x - np.where(abs(a - 0.3) < 0.002, 1.7, 0), tail(2.998)),
        # Which end is worst depends on the random variable.
        (lambda a, x: 3.5 - (2 * a - 1) * x, 2 * tail(3.5)),
    ],
)
def test_an_interval_beside_a_random_variable(function, upper):
    result = ev.analyse(vectorised(function, {"a": ev.Interval((0, 1)), "x": UNIT}))
    assert result.failure.upper == pytest.approx(upper, rel=0.08)
    assert result.assurance == "statistical"


@pytest.mark.slow
def test_too_many_boxes_to_search_each():
    # The sum of the upper ends of six dice exceeds 33.5 in 28 of their throws, and that of the lower ends never.
    die = ev.Evidence([(face - 1, face, 1 / 6) for face in range(1, 7)])
    result = ev.analyse(vectorised(lambda **x: 33.5 - sum(x.values()), dict.fromkeys("abcdef", die)))
    assert result.failure == pytest.approx((0, 28 / 6**6), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["far tail", "misleading slope", "oblique band", "modes in a product"])
def test_hard_studies(name):
    study, expected = (CASES | HIDDEN)[name]
    result = ev.analyse(study, model=as_function(study), vectorized=True)
    assert result.failure.upper == pytest.approx(expected, rel=0.08)
    assert result.check.agrees


@pytest.mark.slow
def test_what_no_sample_met_is_bounded_and_meets_no_target():
    study, expected = HIDDEN["two bands that must meet"]
    options = {"model": as_function(study), "vectorized": True}
    result = ev.analyse(dataclasses.replace(study, target={"failure": expected / 3}), **options)
    assert "local-search" in codes(result)
    assert result.verdict != "met"


@pytest.mark.slow
def test_verdicts_and_checks():
    assert ev.analyse(vectorised(margin, NORMALS, target={"beta": 3.3})).verdict == "met"
    assert ev.analyse(vectorised(margin, NORMALS, target={"beta": 3.8})).verdict == "missed"
    for beta, verdict in [(3.8, "met"), (8, "undecided")]:
        never_fails = vectorised(lambda x: 2 + np.sin(x), {"x": UNIT}, target={"beta": beta})
        assert ev.analyse(never_fails).verdict == verdict
    curved = vectorised(lambda x, y: 4.5 - x - 0.2 * y**2, {"x": UNIT, "y": UNIT})
    check = ev.analyse(curved, "form").check
    assert check.disagrees
    assert check.failure.upper == pytest.approx(over_normal(lambda y: tail(4.5 - 0.2 * y**2)), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [False, True])
def test_questions_and_curves(vectorized):
    study = ev.Study(margin, {"S": LOAD}, constants={"R": 8}, target={"failure": 0.1}, vectorized=vectorized)
    assert [result.failure.upper for result in ev.sweep(study, "threshold", [-2, 0, 2]).values()] == [0, 0.25, 1]
    assert ev.meet_target(study, "R").value == pytest.approx(9, abs=0.01)
    assert ev.pinch(study).closed == {"S": 1}
    assert {finding.verdict for finding in ev.what_could_decide(study).found} == {"met", "missed"}
    curves = ev.failure_curves(study)
    assert np.interp([0, 2], curves.z, curves.plausibility) == pytest.approx([0.25, 1], abs=0.02)
    assert ev.try_model(study, at={"S": 3}).value == 5


@pytest.mark.slow
def test_scenarios_are_sampled():
    scenarios = ev.Scenarios([ev.Scenario("only", UNIT)], [ev.Opinion({"only": 1})])
    study = vectorised(lambda x, y: 5 - x - np.where(y > 2, 4, 0), {"x": scenarios, "y": UNIT})
    assert ev.analyse(study).failure.upper == pytest.approx(tail(2) * tail(1), rel=0.08)
