import evrel_core as ev


def test_a_bad_file_gets_a_message_and_users_text_stays_text(user, tmp_path):
    markup = "![x](http://127.0.0.1:9/a) <a href='http://127.0.0.1:9'>b</a> **c** :smile:"
    experts = [ev.Evidence([(0, 1, 0.9995)], name=markup), ev.Evidence([(0, 2, 1)], name="=1+1")]
    variable = ev.Combined(experts, unit=markup, description=markup)
    ev.save_study(ev.Study("a_b_c", {"a_b_c": variable}, title=markup, description=markup), tmp_path / "odd.toml")
    (tmp_path / "broken.toml").write_text("title = \n")
    user.upload(tmp_path / "broken.toml")
    user.sees("broken.toml, line 1")
    user.upload(tmp_path / "odd.toml")
    user.sees("The failure probability is 0%")
    for page in ("Start", "Model", "Experts"):
        user.go(page)
        assert user.page.locator("a[href*=':9'], svg a, img[src*=':9']").count() == 0
        assert user.page.get_by_test_id("stSidebarUserContent").inner_text().replace("\u2060", "").startswith(markup)
