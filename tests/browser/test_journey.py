import pytest
from playwright.sync_api import expect

import evrel_core as ev


def test_from_the_first_visit_to_ones_own_answer(user):
    user.sees("[0.676, 0.951]")
    user.sees("These bounds are guaranteed if the variables are independent.")
    user.sees("Checked by evaluating the model at single points: the check agrees.")

    user.click("New study")
    # Typing is saved at a pause, without leaving the field.
    user.field("Title").press_sequentially("My rod")
    user.sees("My rod", user.page.get_by_test_id("stSidebar"))
    user.fill("Limit state", "R - S")
    user.click("Add to the table")
    user.variable(0, "Values", "6,5")
    user.variable(1, "Kind", "Expert intervals")

    user.go("Experts")
    first = user.part("expert-1")
    user.fill("Expert", "Design office", first)
    user.row(first, 0, "2", "7", "80%")
    user.cell(first, 1, 0, "7")
    user.sees("Total mass 0.8")

    user.refresh()
    expect(user.cells(first)).to_contain_text(["2", "7", "80%", "7"])
    user.cell(first, 1, 1, "9")
    user.cell(first, 1, 2, "1/5")
    user.sees("Total mass 1")

    user.click("Add an expert")
    user.paste(user.part("expert-2"), "2\t6\t0,6\n6\t9\t4e-1")
    user.choose("Combination rule", "Dempster")
    # Tao et al. (2017), Table 1.
    expect(user.page.locator("td[role=gridcell]")).to_contain_text(["0.545455", "0.363636", "0.0909091"])
    user.toggle("Show shapes")
    user.cell(first, 1, 3, "uniform", columns=4, choice=True)

    user.go("Reliability")
    user.sees("The failure probability is between 9.0% and 45.5%. These bounds are guaranteed for the formula")
    for legend in ("Bel: at least", "Pl: at most", "Pf: an estimate", "Threshold 0"):
        user.sees(legend)

    user.tab("Methods side by side")
    expect(user.cells(user.page)).to_contain_text(["Exact", "agrees", "Vertex"])

    saved = ev.load_study(user.download("Download study"))
    assert (saved.title, saved.variables["S"].experts[0].name) == ("My rod", "Design office")
    assert saved.variables["S"].experts[0].shapes == ("triangle", "uniform")
    assert ev.analyse(saved).failure == pytest.approx((1 / 11, 5 / 11))
