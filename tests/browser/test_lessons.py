from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect

PROJECTOR = (1280, 720)
FIVE = {
    "Combined BPA": "Combined BPA of S",
    "Membership functions": "Bel and pl membership of S",
    "Entropy": "Entropy of S",
    "Ellipsoid": "Ellipse over the boxes",
    "Bel/Pl/Pf curves": "Bel, Pl and Pf curves",
}


def query(user):
    return dict(parse_qsl(urlsplit(user.page.url).query))


def test_five_links_open_their_figures_in_sight_and_leave_the_study_alone(visit, server):
    user = visit(server, size=PROJECTOR)
    own = query(user)["study"]
    for label, figure in FIVE.items():
        user.click(label, role="link", exact=True)
        expect(user.charts(figure).locator(".main-svg").first).to_be_in_viewport(ratio=1)
        assert query(user)["study"] == ("example:tie-rod" if figure.endswith("of S") else own)
        user.go("Start")
    assert query(user)["study"] == own
    expect(user.page.get_by_role("button", name="Undo")).to_be_disabled()
    expect(user.page.get_by_role("button", name="Delete").locator("visible=true")).to_have_count(1)


def test_a_shared_link_and_an_exercise_by_keyboard(visit, server):
    teacher = visit(server, "worked_examples?lesson=belief-and-plausibility&step=3&c1=50&c2=7", PROJECTOR)
    teacher.sees('"7" is not on the slider. Use 0 to 1, in steps of 0.05.')
    teacher.sees("between 30.0% and 100%")
    teacher.page.get_by_role("slider", name="Mass on 40 to 60 kN").focus()
    with teacher.redrawn():
        teacher.page.keyboard.press("ArrowLeft")
    teacher.click("Present")
    teacher.misses("not on the slider")
    shared = {"lesson": "belief-and-plausibility", "step": "3", "c1": "50", "c2": "0.65", "view": "present"}
    assert query(teacher) == shared

    student = visit(server, teacher.page.url.split("/")[-1], PROJECTOR)
    student.sees("between 35.0% and 100%")
    expect(student.page.get_by_test_id("stSidebar")).to_have_count(0)
    expect(student.page.locator(".katex").first).to_be_visible()
    words = student.page.get_by_text("Belief (Bel) adds the masses")
    assert words.evaluate("line => parseFloat(getComputedStyle(line).fontSize)") >= 24
    student.page.get_by_role("slider").first.focus()
    for _ in range(2):
        with student.redrawn():
            student.page.keyboard.press("PageDown")
    student.sees("The strength is 75 kN.")
    assert query(student) == shared | {"step": "5"}
    student.misses("The answer is")
    for guess, words in (("0,06", "the mass is spread evenly"), ("30%", "Right.")):
        student.field("Your prediction").fill(guess)
        student.page.keyboard.press("Enter")
        student.sees(words)
    student.sees("The answer is 0.3.")


def test_the_text_follows_a_control_and_escape_closes_its_list_before_it_leaves_present(visit, server):
    teacher = visit(server, "worked_examples?lesson=zadeh&step=3&view=present", PROJECTOR)
    teacher.sees("so the crack seems safe")
    teacher.choose("Rule", "Average")
    teacher.sees("The figure uses the rule Average")
    teacher.misses("so the crack seems safe")
    teacher.click("Reset the controls")
    teacher.sees("so the crack seems safe")

    teacher.page.get_by_role("combobox", name="Rule").click()
    expect(teacher.page.get_by_role("option", name="Yager")).to_be_visible()
    teacher.page.keyboard.press("Escape")
    expect(teacher.page.get_by_role("option")).to_have_count(0)
    teacher.settle()
    assert query(teacher) == {"lesson": "zadeh", "step": "3", "view": "present"}
    with teacher.redrawn():
        teacher.page.keyboard.press("Escape")
    assert query(teacher) == {"lesson": "zadeh", "step": "3"}
