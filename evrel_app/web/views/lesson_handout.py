"""A whole lesson on one page, for printing."""

import secrets

import streamlit as st

from evrel_app.web import show
from evrel_app.web.views import lesson_navigation, lesson_parts
from evrel_core.base import located, show_number
from evrel_core.lessons import Exercise, Lesson, LessonPosition, solve_exercise


def handout(place: LessonPosition) -> None:
    """The steps with the controls as they are, and the exercises with their answers or with room for them."""
    lesson = place.lesson
    shows_answers = place.view == "answers"
    with st.container(horizontal=True, vertical_alignment="center", key="unprinted"):
        wants_print = st.button("Print", type="primary", icon=":material/print:")
        toggled = place._replace(view="handout" if shows_answers else "answers")
        lesson_navigation.button("Hide the answers" if shows_answers else "Show the answers", toggled)
        lesson_navigation.reset_button(place)
        lesson_navigation.button("Back to the lesson", place._replace(view=""), type="tertiary", icon=":material/undo:")
    with st.container(width=680, key="handout"):
        st.title(show.plain(lesson.title), anchor=False)
        st.markdown(lesson.question)
        st.caption(lesson.source)
        lesson_parts.sketch(lesson, width=400)
        _steps(place)
        for number, exercise in enumerate(lesson.exercises, 1):
            with st.container(key=f"whole-exercise-{number}"), show.errors(), located(f"exercise {number}"):
                st.subheader(f"Exercise {number}", anchor=False)
                _exercise(lesson, exercise, shows_answer=shows_answers)
        for number, table in enumerate(lesson.tables if shows_answers else (), 1):
            with st.container(key=f"whole-table-{number}"), show.errors():
                st.subheader(f"{show.plain(table.title)} (paper and EvRel compared)", anchor=False)
                lesson_parts.paper_table(lesson, table)
    if wants_print:
        # A new key mounts the component anew, which runs its script again.
        st.components.v2.component("printer", js="export default () => window.print();")(key=secrets.token_hex(4))


def _steps(place: LessonPosition) -> None:
    lesson = place.lesson
    study = lesson.study_with_controls(place.values)
    with st.container(border=True, key="whole-outcome", gap="xsmall"), show.errors():
        st.caption(lesson_parts.settings_text(lesson, place.values))
        if place.has_moved_controls:
            st.caption("The steps use these changed values. The question and the exercises do not use them.")
        lesson_parts.outcome(lesson, study)
    for number, step in enumerate(lesson.steps, 1):
        with st.container(key=f"whole-step-{number}"), show.errors(), located(f"step {number}"):
            st.subheader(f"{number}. {show.plain(step.title)}", anchor=False)
            lesson_parts.step_words(place, step)
            lesson_parts.figure(lesson, step, study, f"Step {number}", view=place.view)


def _exercise(lesson: Lesson, exercise: Exercise, *, shows_answer: bool) -> None:
    st.markdown(exercise.question)
    if not shows_answer:
        choices = " &emsp; ".join(f"☐ {title}" for title in lesson_parts.CHANGE_TITLES.values())
        st.markdown(choices if exercise.asks == "change" else "Your prediction: " + r"\_" * 24)
        return
    solved = solve_exercise(lesson, exercise)
    st.markdown(lesson_parts.solution_text(solved))
    for guess, explanation in solved.slips:
        guess_text = lesson_parts.CHANGE_TITLES[guess] if isinstance(guess, str) else show_number(guess, 3)
        st.caption(f"If you said “{guess_text}”: {explanation}")
