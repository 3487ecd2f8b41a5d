from playwright.sync_api import expect


def test_a_lesson_has_its_equations_figures_and_the_papers_table(visit, server):
    user = visit(server, "worked_examples?lesson=tao-two-experts")
    expect(user.page.get_by_test_id("stPlotlyChart")).to_have_count(2)
    expect(user.page.locator(".katex").first).to_be_visible()
    expect(user.page.locator("[data-testid=stAlertContentError], .katex-error")).to_have_count(0)
    expect(user.page.get_by_test_id("stDataFrame")).to_have_count(1)
