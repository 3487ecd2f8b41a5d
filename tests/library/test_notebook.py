import ast
import html
import json
from pathlib import Path

import plotly.graph_objects as go
import pytest

import evrel as ev
from evrel_app.present.presenters import presented
from evrel_core.methods import no_answer

QUICKSTART = Path(__file__).parents[2] / "examples" / "quickstart.ipynb"


def test_a_result_has_the_words_of_the_page(study):
    result = ev.analyse(study)
    assert presented(result).headline() in html.unescape(result._repr_html_())
    assert "between 0% and 30.0%" in result._repr_html_()


def test_a_result_without_an_answer_shows_no_bounds_but_its_warning():
    shown = no_answer("form", "It <i>diverged.")._repr_html_()
    assert "found no answer" in shown and "Warning: It &lt;i&gt;diverged." in shown
    assert "[0, 1]" not in shown


@pytest.mark.parametrize(
    "ask",
    [
        lambda study: study,
        lambda study: ev.sweep(study, "R", [7, 9]),
        lambda study: ev.meet_target(study, "R"),
        ev.without_each_expert,
        ev.under_each_rule,
        ev.pinch,
        ev.what_could_decide,
        ev.failure_curves,
        ev.calculation_sheet,
        pytest.param(ev.compare, marks=pytest.mark.slow),
    ],
)
def test_every_answer_shows_in_words_with_users_text_escaped(study, ask):
    shown = ask(study)._repr_html_()
    assert "<i>" not in shown
    assert "Result of" not in shown
    assert ".</p>" in shown


@pytest.mark.slow
def test_the_quickstart_runs_to_the_five_views_and_a_verdict():
    cells = json.loads(QUICKSTART.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    names = {}
    shown = []
    for cell in cells:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), QUICKSTART.name, "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), QUICKSTART.name, "eval"), names))
    assert sum(isinstance(output, go.Figure) for output in shown) == 8
    assert all("<table" in output._repr_html_() for output in shown if not isinstance(output, go.Figure))
    assert [output.verdict for output in shown if isinstance(output, ev.Result)] == ["undecided", "met"]
