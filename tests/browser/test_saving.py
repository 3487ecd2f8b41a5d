from playwright.sync_api import expect

from tests.browser.driver import Server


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
    stranger.misses("Confidential")
    assert "evrel" not in owner.page.evaluate("document.cookie")
