import openpyxl
import pytest

import evrel as ev


@pytest.mark.slow
def test_the_report_and_the_workbook_are_written(study, tmp_path):
    report = ev.report(study, str(tmp_path / "rod.html"), seed=7).read_text(encoding="utf-8")
    assert "between 0% and 30.0%" in report
    assert "--seed 7" in report
    assert openpyxl.load_workbook(ev.report(study, tmp_path / "rod.xlsx")).sheetnames


def test_a_path_that_cannot_be_used_is_refused(study, tmp_path):
    for path, message in (
        (3, "wrong type"),
        (tmp_path / "a.pdf", "does not end in"),
        (tmp_path / "a/a.html", "no folder"),
    ):
        with pytest.raises(ev.InputError, match=message):
            ev.report(study, path)
    with pytest.raises(ev.InputError, match="not a Study"):
        ev.report(ev.analyse(study), tmp_path / "a.html")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_function_may_be_the_model(tmp_path):
    study = ev.Study("", {"S": ev.Normal(mean=0, std=1)})
    path = ev.report(study, tmp_path / "a.html", model=lambda S: 1 - S, vectorized=True)
    assert "statistical estimate" in path.read_text(encoding="utf-8")
