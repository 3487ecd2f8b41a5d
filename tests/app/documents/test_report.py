import dataclasses
import html
import io
import re

import openpyxl
import pytest

import evrel_core as ev
from evrel_app.documents import write_report_body
from evrel_app.documents.report import report_html
from evrel_app.documents.spreadsheet import report_workbook
from evrel_core.files.expert_files import parse_table
from evrel_core.methods import Analysis
from tests.app.command import evrel, evrel_json

HOSTILE = "=1+1</script><img src=x onerror=alert(1)>"


def analysed(study, method="auto"):
    return Analysis(study, ev.analyse(study, method, samples=2000))


def embedded_study(page):
    return ev.parse_study(html.unescape(re.search(r"<pre>(.*?)</pre>", page, re.DOTALL)[1]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("ellipsoid", "sarm"),
        ("rare-failure", "form"),
        ("door-lock", "auto"),
        ("beam", "uncertainty-theory"),
        ("tie-rod", "fuzzy-evidence"),
    ],
)
def test_each_kind_of_study_can_be_rerun_from_its_report(name, method):
    analysis = analysed(ev.example(name), method)
    assert embedded_study(report_html(analysis)) == analysis.study
    lines = openpyxl.load_workbook(io.BytesIO(report_workbook(analysis)))["Study file"].iter_rows(2, values_only=True)
    assert ev.parse_study("\n".join(line or "" for (line,) in lines)) == analysis.study


def test_an_answer_found_on_a_busy_machine_still_gets_its_design_point():
    study = ev.Study("R - S", {"R": ev.Normal(mean=5, std=1), "S": ev.Normal(mean=2, std=1)})
    slow = dataclasses.replace(ev.analyse(study, "sampling", samples=2000), seconds=500.0)
    assert "<h2>Design point</h2>" in report_html(Analysis(study, slow))


def test_a_sampled_answers_report_has_its_design_point_and_says_what_too_few_samples_cost():
    page = report_html(analysed(ev.example("crank-mixed"), "sampling"))
    assert "Design value" in page and "Sensitivity factor" in page
    assert re.findall("(?:This report leaves|This section is left) out[^<]*", page) == [
        "This section is left out, because the analysis has not converged."
    ]


def test_a_stopped_report_names_what_it_lacks():
    analysis = Analysis(ev.example("crank-mixed"), ev.analyse(ev.example("crank-mixed")))
    page = report_html(analysis, write_report_body(analysis, stop=lambda: True))
    assert "leaves out the ranking of the variables, because the run was stopped early." in page


def test_users_text_stays_text():
    experts = [ev.Evidence([(0, 2, 1)], name=HOSTILE, rationale=HOSTILE), ev.Evidence([(1, 3, 1)], name="+B")]
    more = {"definitions": f"y = x # {HOSTILE}", "report": {"checker": HOSTILE}, "target": {"beta": 1}}
    study = ev.Study("-1 + x", {"x": ev.Combined(experts, unit=HOSTILE)}, title=HOSTILE, description=HOSTILE, **more)
    page, book = report_html(analysed(study)), report_workbook(analysed(study))
    assert "<img src=x" not in page
    assert embedded_study(page) == study
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(book)) for row in sheet for cell in row]
    assert HOSTILE in [cell.value for cell in cells]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert parse_table(book).variables == study.variables


@pytest.mark.slow
def test_the_command_writes_both_files_and_reads_the_workbook_back(tmp_path):
    for name, *more in (("report.html", "--sweep", "A=1 to 2"), ("book.xlsx",)):
        assert evrel("report", "tie-rod", "--set", "A=1.3", *more, "--output", tmp_path / name).returncode == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    headings = ["Inputs", "Calculation", "Method and assumptions", "Results", "Distribution of the limit state"]
    headings += ["Sensitivity", "Sweep of A", "Expert evidence", "Reproducing this report"]
    assert "--sweep &#39;A=1 to 2&#39;" in page
    assert re.findall(r"(?m)^<h2>(.*)</h2>", page) == headings
    assert embedded_study(page).constants == {"A": 1.3}
    read_back, direct = (evrel_json("combine", source) for source in (tmp_path / "book.xlsx", "tie-rod"))
    assert read_back == direct
    refused = evrel("report", "tie-rod", "--output", tmp_path / "report.pdf")
    assert (refused.returncode, "does not end in .html or .xlsx" in refused.stderr) == (2, True)
