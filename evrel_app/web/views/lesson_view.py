"""One worked example: its question and controls, its steps, and the paper's tables."""

import dataclasses
import functools
from typing import Any

import streamlit as st

import evrel_core as ev
from evrel_app.present import tables, wording
from evrel_app.present.gallery import PICTURES, Drawn, Subject
from evrel_app.present.presenters import presented
from evrel_app.web import cached, fields, show
from evrel_app.web.server import SERVER
from evrel_app.web.workspace import workspace
from evrel_core.analysis import kept_answer
from evrel_core.base import check_choice, located
from evrel_core.lessons import Control, Lesson, Step, Table, bundled_lessons, compare_table, lessons_in, value_at
from evrel_core.study import draft_of


def choose() -> tuple[str, Lesson]:
    """The bundled lessons, then those in the data folder."""
    own, faults = lessons_in(SERVER.data_dir / "lessons")
    for fault in faults:
        show.error(fault)
    known = bundled_lessons() | own
    name = fields.pick(
        "Lesson", {name: lesson.title for name, lesson in known.items()}, "lesson", compact=True, width=480
    )
    return name, known[name]


def _control(control: Control, key: str) -> Any:
    if control.choices:
        return st.selectbox(control.label, list(control.choices), key=key, width=220)
    numbers = control.least, control.most, control.start, control.step
    return st.slider(control.label, *numbers, format="%g", key=key, width=300)


def play(name: str, lesson: Lesson) -> Subject:
    """The controls and the answer, with a button that makes the study one's own."""
    st.markdown(lesson.question)
    with st.container(border=True, key="lesson-controls"):
        with st.container(horizontal=True, vertical_alignment="center", gap="large"):
            study = lesson.played([_control(one, f"lesson/{name}/{at}") for at, one in enumerate(lesson.controls)])
            opening = st.button("Open as my own study", icon=":material/edit:")
        with st.spinner("Working"):
            result = kept_answer(study, lesson.method)
        st.markdown(f"#### {presented(result).headline()}")
        if shown := {one.heading: value_at(study, one.method or lesson.method, one.value) for one in lesson.shows}:
            st.markdown(" · ".join(f"{label}: **{wording.figure_text(value)}**" for label, value in shown.items()))
    if opening:
        workspace().add(draft_of(dataclasses.replace(study, title=study.title or lesson.title)))
        show.go("reliability", method=result.method)
    show.warnings(result.warnings, limit=1)
    return Subject(cached.problem(study, None), result)


@cached.keep
def _drawn(figure: str, study: ev.Study, method: str, variable: str) -> Drawn:
    check_choice("figure", figure, list(PICTURES))
    subject = Subject(cached.problem(study, None), kept_answer(study, method), variable)
    if not PICTURES[figure].fits(subject):
        raise ev.InputError(f'the figure "{figure}" does not fit this study, or needs a "variable". Choose another.')
    return PICTURES[figure].draw(subject)


def step(number: int, lesson: Lesson, part: Step, subject: Subject) -> None:
    """Words on the left, and the figure on the right."""
    left, right = st.columns([5, 6], gap="large")
    with left:
        st.subheader(f"{number}. {part.title}", anchor=False)
        st.markdown(part.text)
    if part.figure:
        with right, show.errors(), located(f"step {number}"):
            figure, caption = _drawn(part.figure, subject.study, lesson.method, part.variable)
            show.chart(figure, f"Step {number}: {part.title}")
            st.caption(caption)


def papers_tables(name: str, lesson: Lesson) -> None:
    """Each table under a tab of its own."""
    if lesson.tables:
        st.subheader("The paper's figures beside ours", anchor=False)
        show.tabs({table.title: functools.partial(_table, lesson, table) for table in lesson.tables}, f"lesson/{name}")


def _table(lesson: Lesson, table: Table) -> None:
    with st.spinner("Computing the table"):
        rows = compare_table(lesson, table)
    st.markdown(table.note)
    columns, reasons = tables.beside_paper(table, rows)
    show.table(columns, table.title, height=35 * len(rows) + 38)
    for number, reason in enumerate(reasons, 1):
        st.markdown(f"**({number})** {reason}")
    st.caption("Our values are computed now, from the paper's inputs; the controls do not change them.")
