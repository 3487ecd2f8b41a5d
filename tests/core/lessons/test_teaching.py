import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evrel_core import Combined, Evidence
from evrel_core.evidence import membership_functions_of
from evrel_core.lessons import bundled_lessons, load_lessons, position_from_query, solve_exercise, step_text
from evrel_core.problem.problem import Problem
from evrel_core.questions import lower_tails, sample_plausibility

LESSONS = bundled_lessons()
PHI = stats.norm.cdf
# Each by hand, or from the paper's table.
ANSWERS = {
    "belief-and-plausibility": [0.3, 0, "stays"],
    "zhang-crank-slider": [0.508, "rises"],
    "corners": [0.6 * 0.5, 0.5],
    "sampling": [0.4 * 0.4, "stays"],
    "zadeh": [1, 0.91],
    "tao-two-experts": [0.3 / 0.7, "rises"],
    "independence": [0.02, 0.4],
    "six-tests": [stats.t.cdf(-5 / math.sqrt(7 / 6), 5), "falls"],
    "zhang-quadratic": ["rises", "stays"],
    "tao-numerical": ["stays", 0.4],
    # The worst offset and friction of each box give a stress of about 800 ± 80 MPa.
    "tao-crank-slider": [0.35, pytest.approx(PHI(-100 / math.hypot(80, 39)), rel=0.15)],
    "gao-bins": ["falls", (PHI(1) - PHI(-1)) / (PHI(3) - PHI(-3))],
    "gao-ellipsoid": ["falls", "stays"],
    "door-lock": [0.6 * 0.7, "rises"],
    # 135 + Φ⁻¹(p) = 150 − 60p, and 200000 + 10000p = 375 (600 − 200p) + 176.6 b with b about 41.
    "wang-strength": [0.2607, "falls"],
    "wang-nonlinear": ["rises", "falls"],
    "wang-beam": [(25000 + 176.6 * 41.2) / 85000, "rises"],
    # By quadrature over the depth and the model factor, with the pressure's CDF in each year.
    "remaining-life": [pytest.approx(0.0013, rel=0.1), "rises", "falls"],
    # 420 kN at 350 MPa take 1,200 mm².
    "price-of-not-knowing": [0.05 * 1200, 1 - 350 / 400, "stays"],
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if LESSONS[name].study.time or LESSONS[name].study.design else name
        for name in LESSONS
    ],
)
def test_exercises_have_the_right_answers_and_each_slip_its_own_reason(name):
    for exercise, answer in zip(LESSONS[name].exercises, ANSWERS[name], strict=True):
        solved = solve_exercise(LESSONS[name], exercise)
        assert solved.answer == (pytest.approx(answer, rel=0.01) if isinstance(answer, float) else answer)
        assert solved.mark(solved.answer) == (True, "")
        assert (
            [solved.mark(guess) for guess, _ in solved.slips] == [(False, slip.text) for slip in exercise.slips] != []
        )


def test_the_suggested_class_takes_90_minutes_and_comes_first():
    minutes = [lesson.minutes for lesson in LESSONS.values()]
    assert (sum(minutes), minutes == sorted(minutes, key=lambda count: count == 0)) == (90, True)


@pytest.mark.parametrize(("strength", "told"), [(69, 0.4), (79.5, 0)])
def test_the_lessons_samples_give_the_pl_that_its_text_says(strength, told):
    thrown = sample_plausibility(Problem(LESSONS["sampling"].study_with_controls([strength])))
    hit = {(a > 30, b > 30) for a, b in thrown.points[:, :200].T if a + b > strength}
    assert sum((0.4 if a else 0.6) * (0.4 if b else 0.6) for a, b in hit) == pytest.approx(told)
    assert thrown.plausibility[thrown.counts <= 200][-1] == pytest.approx(told)


@pytest.mark.parametrize(
    ("name", "step", "values", "words"),
    [
        ("belief-and-plausibility", 1, [50, 0.6], "At a strength of 50 kN, Bel is 0.4 and Pl is 1."),
        ("zadeh", 0, ["Yager", 0.2], r"K = 1 - 0.2 \times 0.2 = 0.96"),
        ("tao-two-experts", 0, [0.5, "Triangle"], "K = 0.3"),
        ("corners", 0, [1.5, 0.3], "(x - 1.5)^2 + (y - 0.55)^2 - 0.3^2"),
    ],
)
def test_the_numbers_in_a_step_follow_the_controls(name, step, values, words):
    assert words in step_text(LESSONS[name], LESSONS[name].steps[step], values, "{:g}".format)


@pytest.mark.parametrize("name", LESSONS)
def test_a_step_speaks_of_the_starting_values_only_while_the_controls_have_them(name):
    lesson = LESSONS[name]
    for control in lesson.controls:
        moved = lesson.values({control.label: list(control.choices)[-1] if control.choices else control.most})
        for step in lesson.steps:
            if step.at_start:
                assert step.at_start.strip() in step_text(lesson, step, lesson.values({}), str)
                assert step.at_start.strip() not in step_text(lesson, step, moved, str)
            prose = re.sub(r"(?s)\$+.*?\$+", "", f"{step.title} {step.text}")
            assert control.choices or control.start not in map(float, re.findall(r"\d+(?:\.\d+)?", prose))


def test_six_tests_give_14_times_the_bell_curves_tail():
    tails = lower_tails(Problem(LESSONS["six-tests"].study), "R")
    assert tails.edge == pytest.approx(90)
    found = [np.interp(90, tails.x, line) for line in (tails.tested, tails.fitted)]
    assert found == pytest.approx([stats.t.cdf(-3 / math.sqrt(7 / 6), 5), PHI(-3)])
    assert int(found[0] / found[1]) == 14


def test_entropy_is_the_mean_of_the_curve_that_is_drawn():
    experts = [Evidence([(2, 7, 0.8), (7, 9, 0.2)]), Evidence([(3, 6, 0.6), (5, 9, 0.4)], shapes=["uniform"] * 2)]
    functions = membership_functions_of(Combined(experts, frame=(0, 10)))
    for line in [*functions.experts, functions.bel, functions.pl]:
        x, y = line.entropy_curve()
        assert np.trapezoid(y, x) / 10 == pytest.approx(line.entropy(), abs=1e-3)


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ({"lesson": "zade", "step": "99"}, 'lesson: there is no lesson "zade". Did you mean "zadeh"?'),
        ({"step": "0"}, 'step: this lesson has no step "0". Use 1 to 7.'),
        ({"c1": "50.5"}, 'c1, Strength (kN): "50.5" is not on the slider. Use 30 to 90, in steps of 1.'),
        ({"c3": "1"}, "c3: this lesson has no such control. Leave it out."),
        ({"c1": "Yeager", "lesson": "zadeh"}, 'c1, Rule: there is no choice "Yeager". Did you mean "Yager"?'),
    ],
)
def test_a_bad_part_of_an_address_is_named_and_left_out(query, fault):
    place, faults = position_from_query(query, LESSONS)
    assert (list(map(str, faults)), list(place.address())) == ([fault], ["lesson"])


@given(
    st.dictionaries(
        st.sampled_from(["lesson", "step", "c0", "c1", "c2", "view", "study"]),
        st.sampled_from([*LESSONS, "2", "0.3", "nan", "1e999", "Yager", "present"]) | st.text(max_size=6),
    )
)
def test_any_address_leads_to_a_place_whose_own_address_leads_there_too(query):
    place = position_from_query(query, LESSONS)[0]
    assert position_from_query(place.address(), LESSONS) == (place, [])


def test_next_leads_through_every_screen_and_previous_back():
    places = [position_from_query({}, LESSONS)[0]]
    while after := places[-1].neighbour(1, LESSONS):
        assert after.neighbour(-1, LESSONS) == places[-1]
        places.append(after)
    assert len(places) == sum(
        1 + len([*lesson.steps, *lesson.exercises, *lesson.tables]) for lesson in LESSONS.values()
    )


def test_a_teachers_sketch_must_lie_beside_the_lesson(tmp_path):
    folder = tmp_path / "lessons"
    folder.mkdir()
    for name, picture in {"near": folder / "mine.svg", "far": tmp_path / "other.svg"}.items():
        picture.write_text("<svg/>")
        sketch = f"../{picture.name}" if name == "far" else picture.name
        text = f'title = "T"\nquestion = "Q"\nstudy = "tie-rod"\nsteps = []\nsketch = "{sketch}"'
        (folder / f"{name}.toml").write_text(text)
    loaded, faults = load_lessons(folder)
    assert [lesson.sketch for lesson in loaded.values()] == ["data:image/svg+xml;base64,PHN2Zy8+"]
    assert str(faults[0]).startswith('far.toml: there is no sketch "../other.svg"')


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        ('[[controls]]\nlabel = "A"\nsets = ["constants.a"]', 'control 1: there is no constant "a". Did you mean "A"?'),
        ('[[exercises]]\nquestion = "?"\ntext = "."\nvalue = "Pl"', 'there is no entry "Pl". Use method, failure'),
        ('[[exercises]]\nquestion = "$\\frac12$"\ntext = "."\nvalue = "beta.0"', "a backslash in a formula was lost"),
        (
            '[[steps]]\ntitle = "T"\ntext = "Pl is <<falure.1>>."',
            'step 1: there is no control or entry "falure.1". Did you mean "failure"?',
        ),
        ('source = "$\\sigma$"', "single quotes"),
    ],
)
def test_a_teachers_slip_is_named_before_the_class_meets_it(tmp_path, part, fault):
    steps = "" if "[[steps]]" in part else "steps = []"
    (tmp_path / "mine.toml").write_text(f'title = "T"\nquestion = "Q"\nstudy = "tie-rod"\n{steps}\n{part}')
    assert fault in str(load_lessons(tmp_path)[1][0])
