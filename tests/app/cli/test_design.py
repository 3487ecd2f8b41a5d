"""A design in the terminal, the documents and the library. The made-up plate fails if w*t is below S, from 2 to 6."""

import openpyxl
import pytest

import evrel as ev
from evrel_app.present.design_presenter import DesignPresenter
from tests.app.command import evrel, evrel_json

SIZES = {"w": {"choices": [1, 2, 3]}, "t": {"choices": [1, 2, 4]}}
# Of the plates with w*t of 6 or more, 3 by 2 costs 9, and 2 by 4 costs 14. With w*t of 2 or more, 2 by 1 costs 5.
PLATE = ev.Study(
    "w*t - S",
    {"S": ev.Interval((2, 6))},
    constants={"w": 1, "t": 4},
    target={"beta": 3},
    design={"minimise": "w + 3*t", "unit": "kg", "vary": SIZES},
    options={"<b>wide": {"w": 2}, "=thin": {"t": 1}},
)


@pytest.mark.slow
def test_the_terminal_gives_the_design_its_price_and_the_options(tmp_path):
    ev.save_study(PLATE, tmp_path / "plate.toml")
    answer = evrel_json("design", "plate.toml", cwd=tmp_path)
    assert (answer["values"], answer["cost"], answer["at_best"]["cost"]) == ({"w": 3, "t": 2}, 9, 5)
    text = evrel("design", "plate.toml", cwd=tmp_path).stdout
    assert "The cheapest design is w = 3 and t = 2. It costs 9 kg, which is 31% less than the present design." in text
    assert "could save at most 44.5%" in text
    assert '"<b>wide" is the only option that meets the target. It costs 14 kg.' in text
    assert evrel_json("ask", "plate.toml", "design-map", cwd=tmp_path)["cost"][0] == [4, 5, 6]


def test_a_study_without_a_design_is_told_what_to_add():
    done = evrel("design", "tie-rod")
    assert done.returncode == 2
    assert "nothing to vary or to compare" in done.stderr


@pytest.mark.slow
def test_the_report_and_the_workbook_have_the_design(tmp_path):
    page = ev.report(PLATE, tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("w is 1, 2 or 3", "It costs 9 kg", "at most 44.5%", "&lt;b&gt;wide", "designs of equal cost"):
        assert words in page
    sheet = openpyxl.load_workbook(ev.report(PLATE, tmp_path / "report.xlsx"))["Options"]
    assert [[cell.value for cell in row[:4]] for row in sheet.iter_rows(min_row=3)] == [
        ["<b>wide", 2, 4, 14],
        ["=thin", 1, 1, 4],
    ]
    assert sheet["A4"].data_type == "s"


def test_the_map_marks_each_size_by_its_verdict():
    marks = {trace.name: set(zip(trace.x, trace.y, strict=True)) for trace in ev.plot(PLATE, "map").data}
    assert marks["Met"] == {(3, 2), (2, 4), (3, 4)}
    assert marks["Missed"] == {(1, 1)}
    assert (marks["Now"], marks["Cheapest"]) == ({(1, 4)}, {(3, 2)})


def test_a_notebook_shows_the_answer_with_names_as_text():
    html = ev.find_design(PLATE)._repr_html_()
    assert "w = 3 and t = 2" in html
    assert "<b>wide" not in html


def test_a_stopped_search_does_not_say_that_nothing_will_do():
    sentence = DesignPresenter(ev.find_design(PLATE, stop=lambda: True), PLATE).sentence()
    assert sentence == "The search ended early, before it had confirmed a design."
