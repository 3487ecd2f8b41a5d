"""From an undecided verdict to an adopted design, and its options in the report."""

import re
from pathlib import Path

from playwright.sync_api import expect

WALL = Path(__file__).parents[2] / "examples" / "gravity-wall.toml"
# A short list keeps the search quick.
DESIGN = '\n[design]\nminimise = "B*(H + Df)"\nvary = { B = { choices = [2.4, 2.8, 3.2] } }\n'
WATER_LEVELS = [[0.5, 1.5, 0.35], [1.5, 2.5, 0.15], [0.8, 2, 0.4], [2, 3, 0.1]]


def test_the_wall_goes_from_undecided_to_a_design_that_meets_its_target(user, tmp_path):
    text = WALL.read_text(encoding="utf-8").replace("format = 2", "format = 3")
    # The same intervals from one source, which spares the report its comparisons of experts and of rules.
    text = re.sub(r"(?s)experts = \[.*?\n\]", f"intervals = {WATER_LEVELS}", text)
    (tmp_path / "wall.toml").write_text(text + DESIGN, encoding="utf-8")
    user.upload(tmp_path / "wall.toml")
    user.sees("It is undecided whether the target of β = 3.8")

    user.go("What matters")
    user.sees("confirms that it meets the target of β = 3.8")
    user.sees("Knowing the water level behind the wall exactly")
    user.click("Keep as an option")
    user.click("Adopt this design")
    user.sees("and is the present design")

    user.go("Report")
    user.sees(re.compile(r"The target of β = 3.8 .* is met"))
    user.page.set_content(user.download("Download the report").read_text(encoding="utf-8"))
    options = user.page.locator("table", has=user.page.locator("th", has_text="Option"))
    # The wall as it was given costs 2.8*(4 + 0.8).
    expect(options.locator("tr", has_text="Before")).to_contain_text(re.compile(r"2\.8\s*13\.44.*undecided", re.S))
    expect(options.locator("tr", has_text="Cheapest")).to_contain_text("met")
