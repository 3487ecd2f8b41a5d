"""``evrel ask``, against answers that can be worked out by hand."""

import dataclasses

import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_core.questions import QUESTIONS
from tests.app.command import evrel, evrel_json

FIRST = ev.Evidence([(2, 7, 0.8), (7, 9, 0.2)], name="A")
SECOND = ev.Evidence([(2, 6, 0.6), (6, 9, 0.4)], name="B")
STUDIES = {
    "experts": ev.Study("R - S", {"S": ev.Combined([FIRST, SECOND])}, constants={"R": 8}, target={"failure": 0.25}),
    "normal": ev.Study("R - S", {"R": ev.Normal(mean=7, std=1)}, constants={"S": 4}),
    "ranges": ev.Study("10 - a - b", {"a": ev.Interval((0, 12)), "b": ev.Interval((0, 1))}, target={"failure": 0.01}),
}
STUDIES["ageing"] = dataclasses.replace(STUDIES["experts"], limit_state="R - S*t/4", time=ev.Time(until=4))
STUDIES["sizes"] = dataclasses.replace(
    STUDIES["experts"],
    limit_state="n*R - S",
    constants={"n": 1, "R": 8},
    design={"minimise": "n*R", "vary": {"n": {"choices": [1, 2]}, "R": {"choices": [3, 5]}}},
    options={"double": {"n": 2}},
)


@pytest.fixture(autouse=True)
def in_folder_of_studies(tmp_path, monkeypatch):
    for name, study in STUDIES.items():
        ev.save_study(study, tmp_path / f"{name}.toml")
    monkeypatch.chdir(tmp_path)


def upper_bound(result):
    return result["failure"][1]


@pytest.mark.slow
def test_without_a_question_it_lists_those_that_fit():
    listing = evrel_json("ask", "normal.toml")
    assert list(listing["questions"]) == ["meet-target", "sweep"]
    assert listing["questions"]["sweep"]["inputs"] == ["--parameter", "--within"]
    assert listing["not_fitting"]["what-could-decide"] == "the study has no target"
    fitting, not_fitting = evrel("ask", "ageing.toml").stdout.split("\n\n")
    without_design = [name for name, question in QUESTIONS.items() if not question.is_about_design]
    assert [line.split()[0] for line in fitting.splitlines()] == without_design
    assert "You cannot ask compare-options, because the study has no options." in not_fitting


@pytest.mark.slow
def test_a_sweep_follows_the_normal_distribution():
    answer = evrel_json("ask", "normal.toml", "sweep", "--parameter", "S", "--within", "3 to 5", "--method", "form")
    assert answer["values"] == pytest.approx([3 + step / 10 for step in range(21)])
    expected = [norm.cdf(value - 7) for value in answer["values"]]
    assert list(map(upper_bound, answer["results"])) == pytest.approx(expected, rel=1e-4)


def test_the_default_range_is_around_the_value_that_was_set():
    values = evrel_json("ask", "experts.toml", "sweep", "--parameter", "R", "--set", "R=4")["values"]
    assert (values[0], values[-1]) == (3, 5)


@pytest.mark.slow
@pytest.mark.parametrize(("target", "beta"), [("3.5", 3.5), ("1e-3", norm.isf(1e-3))])
def test_a_target_is_an_index_or_a_probability(target, beta):
    answer = evrel_json(
        "ask", "normal.toml", "meet-target", "--parameter", "S", "--target", target, "--method", "exact"
    )
    assert 7 - beta - 0.01 < answer["value"] <= 7 - beta
    assert (answer["side"], answer["confirmed"], answer["result"]["verdict"]) == ("below", True, "met")


def test_the_studys_own_target_is_met_at_a_step():
    # The average of the experts gives 0.3 to intervals that reach 9, which is above the target of 0.25.
    done = evrel("ask", "experts.toml", "meet-target", "--parameter", "R")
    assert done.stdout.startswith("R = 9 or more meets the target of 0.250.")


def test_a_black_box_is_asked_too(tmp_path):
    (tmp_path / "model.py").write_text("def g(R, S):\n    print('noise')\n    return R - S")
    model = ("--model", "model.py:g", "--method", "form", "--no-cache")
    answer = evrel_json("ask", "normal.toml", "meet-target", "--parameter", "S", "--target", "2.5", *model)
    assert answer["value"] == pytest.approx(4.5, abs=1e-3)


def test_the_experts_and_the_rules():
    without = evrel_json("ask", "experts.toml", "without-each-expert")["without"]
    assert {name: upper_bound(result) for name, result in without.items()} == pytest.approx({"A": 0.4, "B": 0.2})
    # Dempster's rule gives 0.2 * 0.4 to [7, 9], out of the 1 - 0.2 * 0.6 that is not in conflict.
    assert upper_bound(evrel_json("ask", "experts.toml", "under-each-rule")["rules"]["dempster"]) == pytest.approx(
        1 / 11
    )


def test_pinching_and_what_could_decide():
    # With a known, b still decides for a between 9 and 10, which is a twelfth of its range.
    assert evrel_json("ask", "ranges.toml", "pinch")["closed"] == pytest.approx({"a": 11 / 12, "b": 0})
    met, missed = evrel_json("ask", "ranges.toml", "what-could-decide")["found"]
    assert (met["name"], met["verdict"], missed["name"], missed["verdict"]) == ("a", "met", "a", "missed")
    assert float(met["finding"].split()[-1]) <= 9


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_every_question_is_answered_in_words(name):
    inputs = ["--parameter", "R"] if QUESTIONS[name].inputs else []
    done = evrel("ask", "sizes.toml" if QUESTIONS[name].is_about_design else "ageing.toml", name, *inputs)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines()[0].endswith(".")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["swep"], 'QUESTION: there is no question "swep". Did you mean "sweep"?'),
        (
            ["pinch"],
            "QUESTION: pinch does not fit this study: every variable is known exactly or has a single distribution",
        ),
        (["sweep"], "--parameter: the number to vary is missing. Give S, R.mean, R.std or threshold."),
        (["sweep", "--parameter", "R.maen"], '--parameter: there is no constant or parameter "R.maen". Did you mean'),
        (["sweep", "--parameter", "S", "--within", "many"], '--within: "many" is not a range. Write it like'),
        (["sweep", "--parameter", "S", "--within", "3 to 3"], "--within: both ends are the same. Give"),
        (
            ["sweep", "--parameter", "S", "--target", "3"],
            "--target: sweep does not take this option. Leave it out, or ask",
        ),
        (["sweep", "--parameter", "S", "--method", "vertex"], "The method vertex does not fit this study"),
        (["--parameter", "S"], "--parameter: no question is named. Leave it out, or ask meet-target or sweep."),
        (["meet-target", "--parameter", "S"], "--target: the study has no target. Give"),
        (["meet-target", "--parameter", "S", "--target", "0.99"], '--target: "0.99" could be a reliability'),
        (["meet-target", "--parameter", "S", "--target", "6", "--method", "form"], "meet-target: the target is missed"),
    ],
)
def test_bad_input_ends_with_status_2_and_says_where_why_and_what_to_do(arguments, message):
    done = evrel("ask", "normal.toml", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(message)
