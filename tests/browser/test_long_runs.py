import dataclasses

import pytest
from playwright.sync_api import expect

import evrel_core as ev
from tests.browser.driver import Server
from tests.studies import crank, even


@pytest.fixture
def hasty(browser, tmp_path):
    with Server(tmp_path, env={"EVREL_QUICK_SECONDS": "1.5"}) as server:
        yield server


def test_a_long_run_can_be_stopped_and_does_not_hold_up_another_browser(visit, hasty, tmp_path):
    ev.save_study(dataclasses.replace(crank(10_000), title="Huge"), tmp_path / "huge.toml")
    user = visit(hasty)
    user.upload(tmp_path / "huge.toml")
    user.sees("may not be the tightest")
    user.click("Keep going")
    user.sees("Deciding boxes")
    visit(hasty).sees("[0.676, 0.951]")
    user.refresh()
    user.click("Stop", exact=False, within=user.page.get_by_test_id("stMain"))
    user.sees("Keep going")
    user.go("Start")
    user.click("A minimum inside a box")
    user.tab("Methods side by side")
    user.click("Compare the methods")
    expect(user.cells(user.page)).to_contain_text(["Exact", "agrees", "Vertex", "disagrees"])


def test_a_black_box_runs_only_when_asked(visit, tmp_path):
    log = tmp_path / "calls"
    (tmp_path / "model.py").write_text(f"def g(x):\n    open({str(log)!r}, 'a').write('.')\n    return 2.5 - x")
    ev.save_study(ev.Study("", {"x": even(0, 4, 4)}), tmp_path / "study.toml")
    with Server(tmp_path, str(tmp_path / "study.toml"), "--model", f"{tmp_path / 'model.py'}:g") as server:
        user = visit(server, "reliability")
        user.sees("runs only when you ask")
        assert not log.exists()
        user.click("Run the analysis")
        user.sees("between 25.0% and 50.0%")
        assert log.read_text() == "....."
        user.go("Model")
        user.fill("Threshold", "1")
        user.go("Reliability")
        user.misses("25.0%")
