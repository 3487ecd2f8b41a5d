import dataclasses
import io
import re
from xml.etree.ElementTree import fromstring

import openpyxl
import pytest

import evrel_core as ev
from evrel_app.documents import Document, report_html, report_workbook
from evrel_app.documents.calculation import MOST_LINES, add_calculation
from evrel_app.documents.mathml import mathml
from evrel_core.methods import Analysis


def analysed(limit_state="R - S", load_unit="kN", **more):
    variables = {"R": ev.Normal(mean=10, std=0.6, unit="kN"), "S": ev.Normal(mean=5, std=0.8, unit=load_unit)}
    study = ev.Study(limit_state, variables, **more)
    return Analysis(study, ev.analyse(study, "form"))


def section(analysis):
    document = Document()
    add_calculation(document, analysis)
    return document.html()


def test_the_sheet_has_both_points_in_the_report_and_the_workbook():
    analysis = analysed("R - load", definitions="load = S")
    # β is 5, so both design values are 10 - 5 * 0.6 * 0.6.
    cells = re.findall(r'<td class="number">([^<]*)', section(analysis))
    assert cells[-4:] == ["5 kN", "8.2 kN", "5 kN\nratio 2", "about 0 kN\nratio 1"]
    *_, load, margin = openpyxl.load_workbook(io.BytesIO(report_workbook(analysis)))["Calculation"].values
    assert (*load[3:5], *margin[3:7]) == pytest.approx((5, 8.2, 5, 0, 2, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("options", "statement"),
    [
        ({}, "The units were checked. No unit error was found."),
        ({"load_unit": "MN"}, "The units were checked. They disagree in the limit state."),
        ({"load_unit": ""}, "checked only in part: terms with S were left out"),
        ({"load_unit": "MN", "units": "unchecked"}, "were not checked, because this check is turned off"),
    ],
)
def test_it_says_how_far_the_units_were_checked(options, statement):
    page = section(analysed(**options))
    assert statement in page
    assert ('<p class="warning">The units disagree.' in page) == ("They disagree" in statement)


def test_a_long_model_shows_its_faults_and_its_last_steps():
    steps = [f"x{number + 1} = x{number}" for number in range(MOST_LINES + 20)]
    page = section(analysed(f"x{len(steps)}", "MN", definitions="\n".join(["x0 = R - S", *steps])))
    assert page.count("<tbody>") == 2 + MOST_LINES
    assert "The units disagree." in page and "The workbook has every line" in page


def test_a_formula_breaks_after_operators_and_its_text_stays_text():
    pieces = mathml(r"\mathit{a\_b} + \text{<b>} \mathbin{/} \max\big(1,\allowbreak 2\big)")
    assert ["".join(fromstring(piece).itertext()) for piece in pieces] == ["a_b+", "<b>/", "max(1,", "2)"]


def test_the_time_limit_of_the_analysis_costs_the_report_no_figure():
    study = ev.example("tie-rod")
    result = ev.analyse(study)
    hurried = dataclasses.replace(result, setting=dataclasses.replace(result.setting, time_limit=1e-9))
    counts = [report_html(Analysis(study, each)).count("<figure>") for each in (result, hurried)]
    assert counts[0] == counts[1] > 2


def test_experts_in_total_conflict_on_an_unused_variable_do_not_stop_the_report():
    unused = ev.Combined([ev.Evidence([(0, 1, 1)]), ev.Evidence([(2, 3, 1)])], rule="dempster")
    study = ev.Study("x - 1", {"x": ev.Interval((0, 3)), "y": unused})
    assert "cannot be combined" in report_html(Analysis(study, ev.analyse(study)))
