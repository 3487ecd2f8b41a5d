from playwright.sync_api import expect

from tests.browser.driver import Server, User


def test_half_finished_work_survives_a_page_switch_and_a_killed_server(visit, tmp_path):
    with Server(tmp_path) as server:
        user = visit(server, "experts")
        first = user.part("expert-1")
        user.cell(first, 0, 0, "ninety")
        user.cell(first, 1, 2, "0,35")
        user.go("Model")
        user.field("Title").press_sequentially("Typed: ")
        user.sees("Typed: ", user.page.get_by_test_id("stSidebar"))
        server.kill()
        server.start()
        user.visit("experts")
        expect(user.cells(first)).to_contain_text(["ninety", "0,35"])
        user.sees('"ninety" is not a number')


def test_one_browser_never_sees_anothers_studies(visit, server):
    owner = visit(server, "model")
    owner.fill("Title", "Confidential")
    stranger = visit(server, owner.page.url.removeprefix(server.url + "/"))
    expect(stranger.field("Title")).to_have_value("Crank-slider")
    stranger.go("Start")
    stranger.misses("Confidential")
    assert "evrel" not in owner.page.evaluate("document.cookie")


def test_two_tabs_never_overwrite_each_other(visit, server):
    first = visit(server, "model")
    second = User(first.context, server, "model")
    first.fill("Threshold", "0.1")
    second.fill("Limit state", "S - a")
    second.sees("changed or deleted in another tab")
    first.refresh()
    second.refresh()
    expect(first.field("Threshold")).to_have_value("0.1")
    expect(first.field("Limit state")).not_to_have_value("S - a")
    expect(second.field("Limit state")).to_have_value("S - a")
