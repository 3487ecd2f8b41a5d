"""Design and options on What matters. The bar fails if R < S, and S lies between 2 and 7; all figures are made up."""

import pytest

import evrel_core as ev
from evrel_app.web import runs, show
from evrel_app.web.server import SERVER
from tests.app.web.reader import Reader

pytestmark = pytest.mark.slow

BAR = {"variables": {"S": ev.Interval((2, 7), description="Load")}, "constants": {"R": 5}, "target": {"beta": 3}}
DESIGN = {"minimise": "10*R", "vary": {"R": [1, 9]}}


@pytest.fixture
def open_study(data_dir, monkeypatch):
    def open_at_what_matters(formula="R - S", **parts):
        monkeypatch.setattr(runs, "PATIENCE_SECONDS", 60)
        monkeypatch.setattr(SERVER, "study", ev.Study(formula, **BAR, **parts))
        user = Reader()
        user.go("What matters")
        return user

    return open_at_what_matters


def test_a_cost_turns_the_sweep_into_a_design_and_back(open_study):
    user = open_study()
    user.tab("Sweep and design")
    user.sees("The target is missed at every value of R tried from 3.75 to 6.25.")
    user.fill("Range", "2; 7; 9")
    user.sees("To choose among sizes, give a cost too.")
    user.fill("Cost", "10*S")
    user.sees("the cost depends on S, which is not a constant")
    user.fill("Cost", "10*R")
    user.sees(
        "is R = 7. It costs 70, which is 40% more than the present design.",
        "Knowing the load exactly could save at most 71.5%",
    )
    user.click("Adopt this design")
    user.sees("It costs 70, and is the present design.")
    user.app.multiselect[0].set_value([])
    user.run()
    user.sees("choose the constants that the design may change")
    user.app.multiselect[0].set_value(["R"])
    user.run()
    user.fill("R", "3; 6")
    user.sees("No design from these lists meets the target.", "R = 3 would meet the target")
    user.fill("Cost", "")
    assert user.value("Range") == "3; 6"
    assert "design" not in user.app.session_state.workspace.draft


def test_an_adopted_option_keeps_the_former_values_and_can_be_undone(open_study):
    user = open_study(design={"minimise": "10*R"}, options={"thick": {"R": 8}})
    user.sees('"thick" is the only option that meets the target. It costs 80.', "As entered | 5 | 50")
    user.click("Adopt", "option-0")
    user.sees("Before | 5 | 50")
    assert user.app.session_state.workspace.draft["constants"]["R"]["values"] == "8"
    user.click("Undo")
    user.sees("As entered | 5 | 50")
    user.click("Add an option")
    user.fill("Values of the constants", "S = 3", "option-1")
    user.sees("S is not a constant", "thick | 8 | 80")
    user.fill("Values of the constants", "R = 7,5", "option-1")
    user.sees('"Option 2" is the cheapest option that meets the target. It costs 75.')


def test_an_adopted_design_keeps_the_warning_that_it_changes_an_observation(open_study, monkeypatch):
    files = {}
    monkeypatch.setattr(show, "download", lambda label, data, *_, **__: files.update({label: data}))
    warning = "The study has an adopted design."
    user = open_study(options={"thin": {"R": 4}}, observations={"test": {"holds": "R > S"}})
    assert warning not in user.text()
    user.click("Adopt", "option-0")
    user.sees(warning)
    # Another tab has only what was saved.
    other = Reader(beside=user)
    other.go("Report")
    other.sees(warning)
    assert warning in files["Download the report"]
    other.click("Remove this warning")
    assert warning not in other.text() + files["Download the report"]


def test_a_black_boxs_search_waits_for_its_button_and_states_its_budget(open_study, tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text("def g(R, S):\n    return R - S")
    monkeypatch.setattr(SERVER, "black_box", ev.BlackBox.from_file(f"{tmp_path / 'model.py'}:g", calls=900))
    user = open_study("", design=DESIGN)
    user.sees("The search makes at most 900 calls of the model.", "Find the cheapest design")
    assert "Adopt" not in user.text()


def test_a_range_that_an_earlier_release_saved_is_still_used(open_study):
    user = open_study()
    user.app.session_state.workspace.change(lambda draft: draft.update({"sweep/To/R/5.0": "12"}))
    user.tab("Sweep and design")
    assert user.value("Range") == "3.75 to 12"
