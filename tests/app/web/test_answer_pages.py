import functools
import threading
import time

import pytest

import evrel_core as ev
from evrel_app.web import answer, runs
from evrel_app.web.server import SERVER
from tests.app.web.reader import Reader
from tests.studies import crank, even

pytestmark = pytest.mark.slow


def test_a_run_that_ends_while_the_page_is_drawn_is_shown(data_dir, tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text("def g(x):\n    return 2.5 - x")
    monkeypatch.setattr(SERVER, "study", ev.Study("", {"x": even(0, 4, 4)}))
    monkeypatch.setattr(SERVER, "black_box", ev.BlackBox.from_file(f"{tmp_path / 'model.py'}:g"))
    control = runs.control

    def late(label, inputs, *others, **options):
        while runs.is_running(inputs):
            time.sleep(0.05)
        control(label, inputs, *others, **options)

    monkeypatch.setattr(runs, "control", late)
    user = Reader()
    user.go("Reliability")
    user.click("Run the analysis")
    user.sees("between 25.0% and 50.0%")


def test_a_black_box_runs_only_when_asked(data_dir, tmp_path, monkeypatch):
    log = tmp_path / "calls"
    (tmp_path / "model.py").write_text(f"def g(x):\n    open({str(log)!r}, 'a').write('.')\n    return 2.5 - x")
    monkeypatch.setattr(SERVER, "study", ev.Study("", {"x": even(0, 4, 4)}))
    monkeypatch.setattr(SERVER, "black_box", ev.BlackBox.from_file(f"{tmp_path / 'model.py'}:g"))
    user = Reader()
    user.go("Reliability")
    user.sees("runs only when you ask")
    assert not log.exists()
    user.fill("Maximum calls", "5")
    user.click("Run the analysis")
    user.wait()
    user.sees("between 25.0% and 50.0%", "has not converged", "budget of 5 calls")
    assert log.read_text() == "....."
    user.fill("Maximum calls", "100")
    user.click("Run the analysis")
    user.wait()
    user.sees("between 25.0% and 50.0%", "Confirmed by new calls", "Calls of the model")
    user.tab("Curves")
    user.sees("come from the surrogate")
    user.go("Model")
    user.click("Try one call")
    user.wait()
    user.sees("The result is 0.5. The structure is safe")
    user.fill("Threshold", "1")
    user.go("Reliability")
    assert "25.0%" not in user.text()


def test_a_lessons_control_moves_the_answer_and_the_study_can_be_taken_along(user):
    user.go("Worked examples", lesson="zadeh", step="2")
    user.sees("The failure probability is 0%")
    user.choose("Rule", "Average")
    user.sees("The failure probability is 49.5%")
    user.click("Open as my own study")
    user.go("Reliability")
    user.sees("The failure probability is 49.5%")


def proof_that_lasts_until_stopped(study, *, progress, stop):
    while not stop():
        time.sleep(0.01)
    return ev.analyse(study, progress=progress, stop=stop)


def test_a_long_proof_goes_on_by_itself_can_be_stopped_and_does_not_hold_up_another_browser(user, monkeypatch):
    monkeypatch.setattr(answer, "FIRST_WORK", 0.05)
    monkeypatch.setattr(
        answer.AnalysisRequest,
        "_analysis_task",
        lambda request, **options: functools.partial(proof_that_lasts_until_stopped, request.study),
    )
    monkeypatch.setattr(SERVER, "study", crank(10_000))
    proving = Reader()
    proving.sees("These bounds are guaranteed", "may be wider than necessary")
    user.go("Reliability")
    user.sees("[0.676, 0.951]")
    refreshed = Reader(beside=proving)
    refreshed.click("Stop")
    refreshed.wait()
    refreshed.sees("Keep going")


def held_back(monkeypatch, request):
    """Makes every answer wait until it is stopped or let go. Returns the event for that, and the stopped studies."""
    go = threading.Event()
    request.addfinalizer(go.set)  # Or a failed test would hold up the work of all later ones.
    stopped = []
    cached_answer = answer.cached_answer

    def slow(study, *arguments, stop, **options):
        while not (go.wait(0.01) or stop()):
            pass
        if stop():
            stopped.append(study.threshold)
        return cached_answer(study, *arguments, stop=stop, **options)

    monkeypatch.setattr(answer, "cached_answer", slow)
    monkeypatch.setattr(runs, "PATIENCE_SECONDS", 0)
    return go, stopped


def test_the_page_does_not_wait_for_an_answer_and_an_edit_cancels_it(data_dir, monkeypatch, request):
    go, stopped = held_back(monkeypatch, request)
    monkeypatch.setattr(SERVER, "study", ev.Study("2.5 - x", {"x": even(0, 4, 4)}))
    user = Reader()
    user.sees("Examples", "The curves appear when")
    assert "Run the analysis" not in user.text()
    user.go("Model")
    user.fill("Threshold", "1")
    user.go("Reliability")
    while not stopped:
        time.sleep(0.01)
    go.set()
    user.wait()
    user.sees("between 50.0% and 75.0%", "Pl: at most")
    assert stopped == [0]


def test_what_matters_ranks_random_variables(data_dir, monkeypatch):
    monkeypatch.setattr(runs, "PATIENCE_SECONDS", 60)
    variables = {"R": ev.Normal(mean=400, std=30), "S": ev.Normal(mean=200, std=40)}
    monkeypatch.setattr(SERVER, "study", ev.Study("R - S", variables))
    user = Reader()
    user.go("What matters")
    user.sees("scatter come from S (64%) and R (36%)", "R | 328 | 0.6", "S | 328 | -0.8")


def test_the_value_that_meets_the_target_joins_the_sweep_and_both_reach_the_report(data_dir, monkeypatch):
    monkeypatch.setattr(runs, "PATIENCE_SECONDS", 60)
    study = ev.Study("c - x", {"x": even(0, 4, 4)}, constants={"c": 2.5}, target={"failure": 0.3})
    monkeypatch.setattr(SERVER, "study", study)
    user = Reader()
    user.go("What matters")
    user.tab("Sweep and design")
    # From 3 on, only the last of the four intervals can fail.
    user.sees("c = 3 or more meets the target of 0.3", "Only the marked values were computed")
    user.go("Report")
    user.sees("It includes your sweep of c.", "Download the report")


def test_a_black_boxs_questions_wait_for_their_buttons(data_dir, tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text("def g(x):\n    return 2.5 - x")
    monkeypatch.setattr(SERVER, "study", ev.Study("", {"x": even(0, 4, 4)}, target={"failure": 0.3}))
    monkeypatch.setattr(SERVER, "black_box", ev.BlackBox.from_file(f"{tmp_path / 'model.py'}:g"))
    user = Reader()
    user.go("What matters")
    user.sees("This needs about 4 analyses")
    user.click("Rank the variables")
    user.wait()
    user.sees("Learn more about x")
    user.go("Reliability")
    user.click("Run the analysis")
    user.wait()
    user.click("Find what could decide the verdict")
    user.wait()
    user.sees("Better knowledge of x could decide the verdict")


def test_a_visited_example_is_saved_only_once_it_is_changed(user):
    space = user.app.session_state.workspace
    home = space.id
    user.go("Experts", study="example:tie-rod", tab="Entropy")
    user.sees("Example: Tie rod with two experts", "Site survey is the vaguest")
    user.click("Back to my study")
    assert (space.id, len(space.store.entries())) == (home, 1)
    user.go("Start")
    user.go("Experts", study="example:tie-rod")
    user.paste("expert-1", "80 110 1")
    assert [entry.title for entry in space.store.entries()] == ["Tie rod with two experts", "Crank-slider"]
    assert space.store.revision(home) == 1
    user.go("Model", study=home)
    assert space.title == "Crank-slider"
    user.go("Experts", study="example:nothing")
    user.sees('There is no example "nothing"')


def test_a_handout_has_answers_only_if_asked(user):
    user.go("Worked examples", lesson="independence", view="handout", c1="0.2")
    user.sees(
        "Probability of each high load: 0.2",
        "is 4.00%",
        "2. If the dependence is unknown",
        "Exercise 2",
        "Your prediction",
    )
    assert "The answer is" not in user.text()
    user.click("Show the answers")
    user.sees("The answer is 0.4.", "If you said “0.49”: That is the product,")
