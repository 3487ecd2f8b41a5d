from playwright.sync_api import expect

from evrel_core import lessons


def test_every_lesson_opens_with_its_figures(user):
    user.go("Worked examples")
    for lesson in lessons.bundled_lessons().values():
        box = user.page.get_by_role("combobox", name="Lesson")
        box.click()
        box.fill(lesson.title)
        user.page.get_by_role("option", name=lesson.title).click()
        user.sees(lesson.steps[-1].title)
        user.settle()
        expect(user.page.get_by_test_id("stPlotlyChart")).to_have_count(sum(bool(step.figure) for step in lesson.steps))
        expect(user.page.locator("[data-testid=stAlertContentError], .katex-error")).to_have_count(0)
        expect(user.page.get_by_test_id("stDataFrame")).to_have_count(min(len(lesson.tables), 1))


def test_a_control_moves_the_answer_and_the_study_can_be_taken_along(visit, server):
    user = visit(server, "worked_examples?lesson=zadeh")
    user.sees("The failure probability is 0%")
    user.choose("Rule", "Average")
    user.sees("The failure probability is 49.5%")
    user.click("Open as my own study")
    user.page.get_by_role("heading", name="Reliability").wait_for()
    user.sees("The failure probability is 49.5%")
