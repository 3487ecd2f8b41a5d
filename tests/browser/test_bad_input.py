from playwright.sync_api import expect

import evrel_core as ev


def test_each_fault_in_a_table_has_a_message_and_a_fix(user):
    user.click("Tie rod")
    user.go("Experts")
    first = user.part("expert-1")
    user.paste(first, "110\t80\t0,5\n100\t1,250\t0,3")
    user.sees("the lower end 110 is above the upper end 80")
    user.click("Swap the ends")
    user.sees('does "1,250" mean 1250 or 1.25?')
    user.click("It is 1250")
    user.sees("the masses add up to 0.8, not 1")
    user.click("Add 0.2 as")
    expect(user.cells(first)).to_contain_text(["80", "110", "0,5", "100", "1250", "0,3", "50", "160", "0.2"])
    user.sees("reaches outside the frame")

    user.paste(first, "50 55 1")
    user.choose("Rule", "Dempster")
    user.sees("total conflict")
    user.go("Reliability")
    user.sees("total conflict")
    user.misses("The failure probability")
    user.click("Undo")
    user.sees("The failure probability")


def test_a_bad_formula_or_file_loses_nothing(user, tmp_path):
    user.go("Model")
    user.fill("Limit state", "(" * 3000 + "a")
    user.sees("nested more than 100 levels")
    user.fill("Limit state", "S - p")
    user.click("I meant P")
    expect(user.field("Limit state")).to_have_value("S - P")
    user.choose("Kind", "Binned distribution")
    for label, text in {"Mean": "1", "Std. deviation": "1", "Frame from": "0", "Frame to": "2", "Bins": "1e9"}.items():
        user.fill(label, text)
    user.sees("Use 1 to 10,000 bins")
    user.choose("Kind", "Expert intervals")

    user.go("Start")
    (tmp_path / "broken.toml").write_text("title = \n")
    user.upload(tmp_path / "broken.toml")
    user.sees("broken.toml, line 1")
    user.sees("The failure probability is 100%")


def test_users_text_stays_text(user, tmp_path):
    markup = "![x](http://127.0.0.1:9/a) <a href='http://127.0.0.1:9'>b</a> **c** :smile:"
    experts = [ev.Evidence([(0, 1, 0.9995)], name=markup), ev.Evidence([(0, 2, 1)], name="=1+1")]
    variable = ev.Combined(experts, unit=markup, description=markup)
    ev.save_study(ev.Study("a_b_c", {"a_b_c": variable}, title=markup, description=markup), tmp_path / "odd.toml")
    user.upload(tmp_path / "odd.toml")
    for page in ("Reliability", "Start", "Model", "Experts"):
        user.go(page)
        assert user.page.locator("a[href*=':9'], svg a, img[src*=':9']").count() == 0
        assert user.page.get_by_test_id("stSidebarUserContent").inner_text().replace("\u2060", "").startswith(markup)
