"""From a workbook's check of today to a remaining life. All figures are made up."""

from tests.workbooks import pipe


def test_a_pipes_workbook_goes_to_a_remaining_life_that_an_inspection_changes(user, tmp_path):
    (tmp_path / "pipe-check.xlsx").write_bytes(pipe())
    user.upload(tmp_path / "pipe-check.xlsx")
    user.click("Create the study")
    user.variable(0, "Values", "normal, mean 2, std 0.3")
    user.variable(1, "Values", "0.1 to 0.2")
    user.click("Use Years as the time")
    user.fill("Target", "2e-4")
    user.go("Reliability")
    # At the highest rate, 2 + 3.54*0.3 + 0.2*years reaches 6 mm after 14.7 years.
    user.sees("The target is met for the next 14 years")

    user.go("Model")
    user.click("Add an observation")
    for label, text in {"At time": "10", "Quantity": "Depth", "Measured value": "3", "Error (± std)": "0.2"}.items():
        user.fill(label, text)
    user.sees("At 10 yr, Depth was measured as 3 ± 0.2 mm.")
    user.go("Reliability")
    # Dempster's rule on a grid of depths and rates gives a Pl of 4.6e-5 at 21 years, and of 1.3e-3 at 22.
    user.sees("The target is met until year 21")
