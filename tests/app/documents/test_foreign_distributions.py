"""A study with a SciPy distribution that no file can hold still gets its report."""

import pytest
from scipy import stats

import evrel as ev


@pytest.mark.slow
@pytest.mark.parametrize(
    "variable",
    [
        stats.logistic(12, 1),
        ev.Binned(stats.logistic(12, 1), frame=(5, 19), bins=7),
        ev.Scenarios([ev.Scenario("a", stats.logistic(12, 1))], [ev.Opinion({"a": 1})]),
    ],
)
def test_the_report_names_the_distribution_and_says_why_it_has_no_study_file(variable, tmp_path):
    study = ev.Study("R - 7", {"R": variable})
    html = ev.report(study, tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("logistic(12, 1)", "assumes that its quantile function", "No study file is attached"):
        assert words in html
    assert "logistic(12, 1)" in study._repr_html_()
    assert ev.report(study, tmp_path / "report.xlsx").stat().st_size
