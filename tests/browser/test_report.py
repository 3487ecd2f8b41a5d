"""From a spreadsheet to a report, and what matters in between."""

import shutil

from playwright.sync_api import expect

TABLE = "Panel\nVariable;Experte;min;max;BPA (%)\nS;Büro;2;7;80\n;;7;9,5;20\n;=Prüfer;2;6;60\n;;6;9,5;40\n"


def test_a_table_becomes_an_answer_and_a_report_that_opens_offline(user, browser, tmp_path):
    user.click("New study")
    user.fill("Limit state", "8 - S")
    user.go("Experts")
    user.click("Import a table")
    (tmp_path / "bad.csv").write_text(TABLE.replace("9,5", "09. Mai"), encoding="utf-8")
    user.upload(tmp_path / "bad.csv")
    user.sees('row 4, column D ("max"): "09. Mai" is a date', user.page)
    (tmp_path / "panel.csv").write_text(TABLE, encoding="cp1252")
    user.upload(tmp_path / "panel.csv")
    user.sees("The import adds S.", user.page)
    expect(user.cells(user.page.get_by_role("dialog"))).to_contain_text(["Büro", "9.5", "=Prüfer"])
    user.click("Use this table")
    user.sees("Combined BPA")

    user.go("What matters")
    user.sees("Learn more about S. Knowing it exactly would close about 100% of the gap")
    user.click("Experts", role="tab")
    user.sees("The upper bound ranges from 0.200 (Without =Prüfer) to 0.400 (Without Büro).")
    user.tab("Sweep and design")
    user.fill("Range", "-3 to 1")
    user.fill("Target", "10%")
    user.sees("threshold = -1.5 or less meets the target")

    user.go("Report")
    user.sees("between 0% and 30.0%")
    report = shutil.copy(user.download("Download the report"), tmp_path / "report.html")
    with browser.new_context(offline=True) as offline:
        page, asked, faults = offline.new_page(), [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda fault: faults.append(fault))
        page.goto(report.as_uri())
        expect(page.locator(".lead")).to_contain_text(
            "between 0% and 30.0% (β 0.52 to ∞). These bounds are guaranteed for the formula and the values"
        )
        expect(page.locator("figure .main-svg").get_by_text("Pl: at most").first).to_be_visible()
        expect(page.locator(".formulas math").last).to_be_visible()
        page.emulate_media(media="print")
        expect(page.locator("figure:not(:has(.main-svg))")).to_have_count(0)
        assert (asked, faults) == ([report.as_uri()], [])
