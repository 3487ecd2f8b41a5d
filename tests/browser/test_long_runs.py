import dataclasses

import pytest

import evrel_core as ev
from tests.browser.driver import Server
from tests.studies import crank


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
    visit(hasty, "report").sees("[0.676, 0.951]")
    user.refresh()
    user.click("Stop", exact=False, within=user.page.get_by_test_id("stMain"))
    user.sees("Keep going")
