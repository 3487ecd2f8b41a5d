"""One screen of a lesson, on the page or on a projector."""

import dataclasses

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from evrel_app.web import show
from evrel_app.web.views import lesson_navigation, lesson_parts
from evrel_app.web.workspace import workspace
from evrel_core.base import located, to_number
from evrel_core.drafts import draft_of
from evrel_core.lessons import Exercise, LessonPosition, LessonStep, NumberOrChoice, PaperTable, solve_exercise


def screen(place: LessonPosition, lessons: lesson_navigation.Lessons) -> None:
    """The ways to move on, and then the question, a step, an exercise or a table."""
    lesson = place.lesson
    part = lesson.screens[place.step]
    with st.container(key="slide" if place.view else "desk"):
        _toolbar(place, lessons)
        with st.container(key="stage", height=500, border=False), show.errors():
            if isinstance(part, LessonStep):
                _step(place, part)
            elif isinstance(part, Exercise):
                _exercise(place, part)
            elif isinstance(part, PaperTable):
                st.subheader(f"{show.plain(part.title)} (paper and EvRel compared)", anchor=False)
                lesson_parts.paper_table(lesson, part)
            else:
                _question(place)


def _toolbar(place: LessonPosition, lessons: lesson_navigation.Lessons) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="lesson-bar"):
        st.title(show.plain(place.lesson.title) if place.view else "Worked examples", anchor=False, width="stretch")
        if place.view:
            _reset_and_pager(place, lessons)
            page = place._replace(view="")
            lesson_navigation.button("Leave (Esc)", page, key="leave", type="tertiary", icon=":material/close:")
            return
        lesson_navigation.button("Present", place._replace(view="present"), icon=":material/slideshow:")
        lesson_navigation.button("Handout", place._replace(view="handout"), icon=":material/print:")
        if st.button("Open as my own study", icon=":material/edit:"):
            study = place.lesson.study_with_controls(place.values)
            workspace().add(draft_of(dataclasses.replace(study, title=study.title or place.lesson.title)))
            show.go("reliability", method=place.lesson.method)
    with st.container(horizontal=True, vertical_alignment="center"):
        lesson_navigation.chooser(place, lessons)
        _reset_and_pager(place, lessons)


def _reset_and_pager(place: LessonPosition, lessons: lesson_navigation.Lessons) -> None:
    if isinstance(place.lesson.screens[place.step], LessonStep):
        lesson_navigation.reset_button(place)
    lesson_navigation.pager(place, lessons)


def _halves() -> tuple[DeltaGenerator, DeltaGenerator]:
    """The left half, for the text, and the right half, for the figure."""
    both = st.container(horizontal=True, height="stretch", gap="large", key="halves")
    return both.container(key="words"), both.container(height="stretch", key="picture", gap="xsmall")


def _question(place: LessonPosition) -> None:
    if place.lesson.sketch:
        left, right = _halves()
    else:
        left = right = st.container(width=820)
    with left:
        st.subheader("The question", anchor=False)
        st.markdown(place.lesson.question)
        st.caption(place.lesson.source)
    with right:
        lesson_parts.sketch(place.lesson)


def _step(place: LessonPosition, step: LessonStep) -> None:
    left, right = _halves()
    left.subheader(show.plain(step.title), anchor=False)
    with right:
        lesson_navigation.controls(place)
    with left:
        lesson_parts.step_words(place, step)
    with right:
        study = place.lesson.study_with_controls(place.values)
        lesson_parts.figure(place.lesson, step, study, step.title, view=place.view)
    with left, st.container(border=True, key="outcome", gap="xsmall"):
        lesson_parts.outcome(place.lesson, study)


def _exercise(place: LessonPosition, exercise: Exercise) -> None:
    """The answer and its figure are worked out only once a prediction has been made."""
    lesson = place.lesson
    left, right = _halves()
    with left:
        st.subheader(f"Exercise {place.step - len(lesson.steps)}: predict the answer", anchor=False)
        st.markdown(exercise.question)
        if place.has_moved_controls:
            st.caption("This exercise does not use the changes that you made with the controls.")
        guess = _ask_for_prediction(exercise, f"guess/{place.name}/{place.step}")
        if guess is None:
            with right:
                _starting_point(place, exercise)
            return
        solved = solve_exercise(lesson, exercise)
        is_right, explanation = solved.mark(guess)
        if is_right:
            st.success("Right.", icon=":material/check_circle:")
        else:
            st.warning(f"That is not right. {explanation}", icon=":material/cancel:")
    with right:
        st.markdown(lesson_parts.solution_text(solved))
        lesson_parts.figure(
            lesson, exercise, lesson.study_with_controls(lesson.values(exercise.setting)), "Answer", view=place.view
        )


def _starting_point(place: LessonPosition, exercise: Exercise) -> None:
    """What a prediction can start from: the figure before the change, if there is one."""
    lesson = place.lesson
    before = lesson.values(exercise.start)
    if exercise.figure and before != lesson.values(exercise.setting):
        st.markdown(f"**For comparison.** {lesson_parts.settings_text(lesson, before)}")
        lesson_parts.figure(lesson, exercise, lesson.study_with_controls(before), "Before", view=place.view)
    else:
        lesson_parts.sketch(lesson)


def _ask_for_prediction(exercise: Exercise, key: str) -> NumberOrChoice | None:
    """The reader's prediction, or None until one has been made."""
    if exercise.asks == "change":
        titles = lesson_parts.CHANGE_TITLES
        return st.segmented_control(
            "Your prediction", list(titles), format_func=titles.__getitem__, key=key, persist_state="session"
        )
    with st.form(f"{key}/form", border=False), st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        typed = st.text_input(
            "Your prediction",
            key=key,
            placeholder="A number or a percentage",
            autocomplete="off",
            persist_state="session",
        )
        st.form_submit_button("Check", type="primary")
    with show.errors(), located("Your prediction"):
        return to_number(typed) if typed.strip() else None
    return None
