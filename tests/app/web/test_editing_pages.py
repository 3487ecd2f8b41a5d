import pytest

from evrel_app.storage.database import Database
from evrel_app.web.server import SERVER
from tests.app.web.reader import Reader


@pytest.mark.slow
def test_each_fault_in_a_table_has_a_message_and_a_fix(user):
    user.click("Tie rod")
    user.go("Experts")
    user.paste("expert-1", "110\t80\t0,5\n100\t1,250\t0,3")
    user.sees("the lower end 110 is above the upper end 80")
    user.click("Swap the ends")
    user.sees('does "1,250" mean 1250 or 1.25?')
    user.click("It is 1250")
    user.sees("The masses add up to 0.8, not 1")
    user.click("Add 0.2 as")
    user.sees("80 | 110 | 0,5", "100 | 1250 | 0,3", "50 | 160 | 0.2", "reaches outside the frame")

    user.paste("expert-1", "50 55 1")
    user.choose("Combination rule", "Dempster")
    user.sees("total conflict")
    user.go("Reliability")
    user.sees("total conflict")
    assert "The failure probability" not in user.text()
    user.click("Undo")
    user.sees("The failure probability")


def test_a_bad_formula_or_variable_loses_nothing(user):
    user.go("Model")
    user.fill("Limit state", "(" * 3000 + "a")
    user.sees("nested more than 100 levels")
    user.fill("Limit state", "S - p")
    user.click("I meant P")
    assert user.value("Limit state") == "S - P"
    user.define("a", Kind="Binned distribution", Values="normal, mean 1, std 1, frame 0 to 2, bins 1e9")
    user.sees("Use 1 to 10,000 bins")
    user.define("a", Kind="Expert intervals")
    user.go("Start")
    user.sees("The failure probability is 100%")


def test_experts_variables_and_studies_can_be_renamed_and_removed(user):
    user.click("Tie rod")
    user.go("Experts")
    user.click("Remove expert", "expert-1")
    assert user.value("Expert") == "Site survey"
    user.go("Model")
    user.define("S", Name="R")
    assert 'The name "R" is already in use' in user.app.toast[0].value
    user.define("S", Name="load")
    assert user.value("Limit state") == "R*A - load"
    user.go("Start")
    user.click("Yes, delete it")
    user.sees("[0.676, 0.951]")


def test_two_tabs_never_overwrite_each_other(user):
    second = Reader(beside=user)
    for tab in (user, second):
        tab.go("Model")
    user.fill("Threshold", "0.1")
    second.fill("Limit state", "S - a")
    second.sees("changed or deleted in another tab")
    user.go("Model")
    assert (user.value("Threshold"), second.value("Limit state")) == ("0.1", "S - a")
    assert user.value("Limit state") != "S - a"


@pytest.mark.slow
def test_start_lists_only_this_browsers_studies(user):
    user.go("Model")
    user.fill("Title", "Confidential")
    Reader(beside=user).sees("Confidential")
    assert "Confidential" not in Reader().text()


@pytest.mark.slow
def test_half_finished_work_is_on_the_disk_at_once(user, monkeypatch):
    user.go("Experts")
    user.paste("expert-1", "ninety\t96\t0,35")
    monkeypatch.setitem(vars(SERVER), "database", Database(SERVER.data_dir))
    monkeypatch.setattr(SERVER, "histories", {})
    later = Reader(beside=user)
    later.go("Experts")
    later.sees("ninety | 96 | 0,35", '"ninety" is not a number')


@pytest.mark.slow
def test_modes_a_target_and_what_could_decide_it(user):
    user.click("New study")
    user.go("Model")
    user.fill("Limit state", "a = 2 - x\nb = 2 - y  # the second bolt\nc = 2 - z")
    user.click("The structure fails when a, b or c is below 0")
    user.fill(
        "Rows from a spreadsheet or a paper, with their headings",
        "Name;Law;Min;Max\nx;U;0;2,5\ny;Range;0;3\nz;Range;0;1",
    )
    user.click("Use these rows")
    user.fill("Target", "0.999")
    user.sees("could be a reliability, a reliability index or a failure probability")
    user.fill("Target", "10%")
    user.go("Reliability")
    user.sees(
        "The target failure probability of 0.100 (β = 1.28) is missed.", "The governing mode is b.", "c | 0 | ∞ | met"
    )
    user.go("Model")
    user.choose("The structure fails when", "2 of the 3 modes fail")
    assert user.value("Limit state").endswith("c: 2 - z\nsmallest(2, a, b, c)")
    user.go("Reliability")
    user.wait()
    # Two fail only if y is above 2, and then with the probability 0.2.
    user.sees("It is undecided whether", "The target is met if y turns out to be between 0 and 2.")
