"""Entering a time axis and observations on the Model page. All figures are made up."""

import pytest

from evrel_core.drafts import study_of


@pytest.fixture
def rod(user):
    user.click("Tie rod")
    user.go("Model")
    return user


def study(user):
    return study_of(user.app.session_state.workspace.draft)


@pytest.mark.slow
def test_a_constant_becomes_the_time_in_one_click_and_undo_brings_it_back(rod):
    assert "Target period" not in rod.text()
    rod.fill("Limit state", "R*A*(1 - years/200) - S")
    rod.click("Add to the table")
    rod.define("years", Values="30")
    rod.click("Use years as the time")
    rod.sees("The time years runs to 30 yr, in steps of 1 yr.", "the end of the life (years = 30 yr)", "Target period")
    rod.click("Undo")
    rod.sees("years | Constant | 30")
    rod.define("years", Kind="Time")
    rod.fill("Name", "R", "time")
    rod.sees('"R" is already in use')
    rod.fill("Name", "age", "time")
    assert rod.value("Limit state") == "R*A*(1 - age/200) - S"
    rod.fill("Time step", "7")
    rod.sees("30 is not a whole number of steps of 7")
    rod.fill("Time step", "1/12")
    assert len(study(rod).time.times) == 360


@pytest.mark.slow
def test_an_observation_is_typed_switched_off_and_deleted(rod):
    rod.click("Add an observation")
    assert "Rule for updating" not in rod.text()
    rod.fill("Quantity", "S")
    rod.fill("Measured value", "100,5")
    rod.click("Done")
    rod.sees("its error is missing")
    rod.click("Edit")
    rod.fill("Error (± std)", "3")
    rod.fill("Name", "*gauge*", "observations")
    rod.sees("*gauge*: S was measured as 100.5 ± 3 kN.", "Rule for updating")
    rod.app.toggle[0].set_value(False)
    rod.run()
    rod.sees("Switched off")
    assert (list(study(rod).observations), study(rod).enabled_observations) == (["*gauge*"], {})
    rod.click("Remove", "observations")
    assert not study(rod).observations


@pytest.mark.slow
def test_the_time_takes_the_name_of_an_empty_row(rod):
    rod.click("Add a time axis")
    rod.fill("Name", "time", "time")
    rod.fill("Limit state", "R*A*(1 - t/200) - S")
    rod.click("Add to the table")
    rod.define("A", Values="normal, mean 1.2, std 0.1")
    rod.sees("The time runs to 50 yr", "If a load is a yearly maximum")
    rod.fill("Name", "t", "time")
    assert (study(rod).time.name, study(rod).limit_state) == ("t", "R*A*(1 - t/200) - S")


def test_a_time_that_the_formula_already_has_is_the_only_one_offered(rod):
    rod.fill("Limit state", "R*A*(1 - t/200) - S")
    rod.click("Add to the table")
    assert [button.label for button in rod.app.button if "time" in button.label] == ["Use t as the time"]
