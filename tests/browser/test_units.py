"""A slip in a unit, from the table where it is typed to the verdict."""

from pathlib import Path

from playwright.sync_api import expect

WALL = Path(__file__).parents[2] / "examples" / "gravity-wall.toml"
SURCHARGE = 2  # Its row in the table.


def test_a_surcharge_in_mpa_is_caught_at_its_line_and_mended_with_one_click(visit, server):
    user = visit(server, size=(1440, 900))
    user.upload(WALL)
    user.go("Model")
    sheet = user.part("typeset")
    expect(user.field("Limit state")).to_be_in_viewport(ratio=1)
    assert user.field("Limit state").evaluate("field => field.scrollHeight <= field.clientHeight")
    expect(user.part("variables")).to_be_in_viewport(ratio=0.8)
    expect(sheet).to_be_in_viewport(ratio=0.8)

    user.variable(SURCHARGE, "Values", "mean 0.008, CoV 25%")
    user.variable(SURCHARGE, "Unit", "MPa")
    user.sees("Pa is in kN/m, but Pq is in MN/m", user.part("disagreement-Hd"))
    user.go("Reliability")
    user.sees("The units in a formula disagree", user.part("verdict"))
    user.click("Go to the line whose units disagree", role="link")
    expect(user.part("disagreement-Hd")).to_be_in_viewport()

    user.click("Convert q to kPa")
    user.sees("= 10.86 kN/m", sheet)  # Pq = tan²(28°) × 8 kPa × 4.8 m
    user.misses("units disagree")
    user.go("Reliability")
    user.sees("The target of β = 3.8", user.part("verdict"))
    user.sees("between the bounds", user.part("verdict"))
