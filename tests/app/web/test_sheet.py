"""The calculation sheet on the pages. All figures are made up."""

import pytest


@pytest.fixture
def rod(user):
    """R has a central value of 119 kN/cm², S one of 109.5 kN, and A is 1.2 cm²."""
    user.click("Tie rod")
    user.go("Model")
    user.define("A", Unit="cm²")
    return user


def buttons(user, start):
    return [button for button in user.app.button if start in button.label]


def test_the_sheet_follows_each_edit(rod):
    rod.sees("At the central values, the limit state is 33.3 kN", "142.8 / 109.5 = 1.3")
    rod.fill("Limit state", "N = R*A  # *capacity*\nyielding: N - S")
    rod.sees("= 142.8 kN", "= 33.3 kN", "142.8 / 109.5 = 1.3", "*capacity*")
    assert "already fails" not in rod.text()
    rod.define("A", Values="0.5")
    rod.sees("= 59.5 kN", "= -50 kN", "This mode already fails at the central values")


def test_a_line_without_a_value_says_why_and_an_unfinished_one_says_nothing(rod):
    rod.fill("Limit state", "x = sqrt(1 - R/R*2)\ny = 2*new\nx*y")
    rod.sees("This line has no value at the central values: it takes the square root", "New names")
    assert rod.text().count("has no value") == 1


def test_a_conversion_is_offered_once_and_can_be_undone(rod):
    rod.fill("Limit state", "yielding: R*A - S\nrupture: 1.5*R*A - S\nN = 2*A - A0")
    rod.click("Add to the table")
    rod.define("A0", Values="1", Unit="cm²")
    rod.define("A", Values="120", Unit="mm²")
    assert rod.text().count("The units disagree") == 3
    assert len(buttons(rod, "Convert")) == len(buttons(rod, "Turn the check off")) == 1
    rod.click("Convert A to cm²")
    rod.sees("A | Constant | 1.2 | cm²", "= 33.3 kN")
    assert "disagree" not in rod.text()
    rod.click("Undo")
    rod.sees("A | Constant | 120 | mm²", "The units disagree")


def test_the_verdict_waits_for_the_units_unless_the_check_is_off(rod):
    rod.fill("Target", "Pf 0.4")
    rod.define("S", Unit="MN")
    for page in ("Start", "Reliability"):
        rod.go(page)
        rod.sees("The units in a formula disagree", "Go to the line whose units disagree")
    rod.go("Model")
    rod.click("Turn the check off")
    rod.sees("Units are not checked")
    rod.go("Reliability")
    rod.sees("is met")
    assert "disagree" not in rod.text()
    rod.go("Model")
    rod.click("Turn the check on")
    rod.sees("The units disagree")


def test_a_long_sheet_opens_at_its_disagreement(rod):
    lines = [f"N{index} = N{index - 1} + {'A' if index == 60 else 'S'}" for index in range(1, 100)]
    rod.fill("Limit state", "\n".join(["N0 = R*A", *lines, "x = sqrt(-R/R)", "N99 - S"]))
    rod.sees("N59 is in kN, but A is in cm²", "See the messages on pages 3 and 5")
    assert "= 142.8 kN" not in rod.text()


@pytest.mark.slow
def test_the_sheet_at_the_design_point(rod):
    # With equal scatter on both sides, the design point lies halfway between 1.2 × 125 and 110.
    rod.fill("Limit state", "N = R*A\nN - S")
    rod.define("R", Kind="Normal", Values="mean 125, std 10")
    rod.define("S", Kind="Normal", Values="mean 110, std 12")
    rod.go("Reliability")
    rod.tab("Design point")
    assert "= 130 kN" not in rod.text()
    rod.opened["design-point-sheet"] = True
    rod.run()
    rod.sees("= 130 kN", "130 / 130 = 1")
    assert "already fails" not in rod.text()


def test_a_variable_that_the_design_point_lacks_stays_at_its_central_value(rod):
    rod.fill("Limit state", "spare = 2*S\nR*A - 100")
    rod.define("R", Kind="Normal", Values="mean 125, std 10")
    rod.go("Reliability")
    rod.opened["design-point-sheet"] = True
    rod.tab("Design point")
    rod.sees("keep their central values: S = 109.5 kN", "= 219 kN")
