"""Short lessons, most of them from the five papers."""

import streamlit as st

from evrel_app.web.views import lesson_view

st.title("Worked examples", anchor=False)
name, lesson = lesson_view.choose()
subject = lesson_view.play(name, lesson)
for number, step in enumerate(lesson.steps, 1):
    lesson_view.step(number, lesson, step, subject)
lesson_view.papers_tables(name, lesson)
st.caption(lesson.source)
