"""A life and its observations on the pages, in the terminal, in the documents and in Python. All figures are made up.

A wall of 10 mm loses 0.4 to 0.8 mm a year, so it can fail after year 12 and must after year 25. An inspection that
finds less than 4.9 mm lost in year 10 leaves rates below 0.49, at which the wall stands for 20 years.
"""

import dataclasses
import html
import io

import openpyxl
import pytest

import evrel as ev
from evrel_app.documents import report_html, report_workbook
from evrel_core.drafts import draft_of
from evrel_core.methods import Analysis
from tests.app.command import evrel

WALL = ev.Study(
    "10 - c*t",
    {"c": ev.Combined([ev.Evidence([(0.4, 0.8, 1)])], description="Corrosion rate")},
    time=ev.Time(until=30, unit="yr"),
    target=ev.Target(failure=0.01),
    observations={
        "inspection": ev.Observation(holds="c*t < 4.9", at=10),
        "coupon": ev.Observation(of="c", measured=0.45, std=0.01, enabled=False),
    },
)
OPENING = (
    "The target is met until year 20. If the corrosion rate turns out to be at the low end of each interval, it "
    "could be met until year 25."
)
BEFORE = "and the target was met until year 12."


def opened(user, study):
    user.app.session_state.workspace.add(draft_of(study))
    return user


@pytest.mark.slow
def test_the_pages_show_the_life_before_and_after_an_inspection(user):
    opened(user, WALL).go("Reliability")
    user.sees(OPENING, BEFORE, "in use until year 30, the target is missed", "Pl before", "Met until year 20")
    user.sees("Without the observations | 100% | year 12, at best year 25", "Dempster's rule", "Pl after")
    user.tab("Curves")
    user.sees("limit state over the life (updated)")


@pytest.mark.slow
def test_an_impossible_observation_is_refused_once(user):
    impossible = dataclasses.replace(WALL, observations={"gauge": ev.Observation(holds="c < 0.1")})
    opened(user, impossible).go("Reliability")
    assert user.text().count('Observation "gauge"') == 1


@pytest.mark.slow
def test_the_views_of_dependence_work_over_a_life(user):
    variables = {"c": ev.Evidence([(0.4, 0.6, 0.5), (0.6, 0.8, 0.5)]), "w": ev.Evidence([(9, 10, 0.5), (10, 11, 0.5)])}
    pair = dataclasses.replace(WALL, limit_state="w - c*t", variables=variables)
    opened(user, pair).go("Start")
    user.sees("Ellipsoid", "Cumulative failure probability")
    user.go("Dependence", tab="Ellipse")
    user.sees("Ellipse, ρ = 0.5", "Failure by year 30 in this study")
    user.tab("Curves")
    user.sees("limit state over the life")
    assert not user.app.error


@pytest.mark.slow
def test_the_terminal_and_the_documents_say_the_same(tmp_path):
    ev.save_study(WALL, tmp_path / "wall.toml")
    analysis = Analysis(WALL, ev.analyse(WALL))
    report = html.unescape(report_html(analysis))
    workbook = openpyxl.load_workbook(io.BytesIO(report_workbook(analysis)))
    result_sheet = dict(workbook["Result"].values)
    for text in (evrel("run", tmp_path / "wall.toml").stdout, report, " ".join(map(str, result_sheet.values()))):
        assert OPENING in text and BEFORE in text
    assert "Switched off" in report and "cannot be computed" not in report
    assert result_sheet["Target met until (yr)"] == 20
    _, *steps = workbook["Over time"].values
    assert [upper for _, _, upper, *_ in steps] == [0] * 20 + [1] * 10


def test_plot_draws_the_life_first():
    result = ev.analyse(dataclasses.replace(WALL, observations={}))
    assert list(ev.plot(result).data[1].customdata) == [0] * 12 + [1] * 18
    assert ev.plot(result, "per-step").layout.yaxis.title.text == "Failure probability in one year"
    assert "The target is met for the next 12 years." in result._repr_html_()


@pytest.mark.slow
def test_the_calculation_at_the_design_point_stands_at_the_worst_step():
    # The strength grows, so the first step is the worst. There g = 4 + 1 - S is 0 at S = 5.
    curing = ev.Study("4 + t - S", {"S": ev.Normal(2, 1)}, time=ev.Time(until=3))
    workbook = openpyxl.load_workbook(io.BytesIO(report_workbook(Analysis(curing, ev.analyse(curing)))))
    at_design_point = {name: value for name, _, _, _, value, *_ in workbook["Calculation"].values}
    assert (at_design_point["t"], at_design_point["S"]) == (1, pytest.approx(5, abs=0.05))
