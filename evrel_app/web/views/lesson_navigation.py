"""Moving through the lessons. The address is the only record of where one is, so that it can be given to others."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.web.server import PAGES, SERVER
from evrel_core.lessons import Lesson, LessonPosition, bundled_lessons, load_lessons, position_from_query

Lessons = Mapping[str, Lesson]

_MAX_FAULTS_SHOWN = 3
# A slider or a field that has the focus would swallow a button's shortcut, so this script catches the keys first.
_PAGE_KEYS_SCRIPT = """
export default function () {
    const turn = (event) => {
        if (event.ctrlKey || event.metaKey) return;
        if (event.key === "Escape") {
            // Escape first closes an open list. The browser still gets the key, and may end its full screen.
            const open = '[role="combobox"][aria-expanded="true"]';
            if (!event.repeat && !document.querySelector(open)) document.querySelector(".st-key-leave button")?.click();
            return;
        }
        const key = { PageDown: "next", PageUp: "previous" }[event.key];
        if (!key) return;
        event.preventDefault();
        event.stopImmediatePropagation();
        document.querySelector(`.st-key-${key} button`)?.click();
    };
    window.addEventListener("keydown", turn, true);
    return () => window.removeEventListener("keydown", turn, true);
}
"""


def lessons_and_place() -> tuple[Lessons, LessonPosition]:
    """The bundled lessons and those in the data folder, and the place that the address names."""
    local_lessons, file_faults = load_lessons(SERVER.data_dir / "lessons")
    lessons = bundled_lessons() | local_lessons
    place, link_faults = position_from_query(st.query_params.to_dict(), lessons)
    with st.container(key="lesson-faults"):
        if visitor.is_host() and not place.view:
            for fault in file_faults:
                show.error(fault)
        for fault in link_faults[:_MAX_FAULTS_SHOWN]:
            st.warning(f"A part of this link is not valid and was ignored. {show.plain(fault.sentence)}")
    return lessons, place


def _go_to(place: LessonPosition) -> None:
    st.query_params.from_dict(place.address())


def button(label: str, place: LessonPosition | None, **options: Any) -> None:
    """A button that leads to a place, if there is one."""
    st.button(label, on_click=_go_to, args=(place,), disabled=not place, **options)


def reset_button(place: LessonPosition) -> None:
    """The way back to the starting values, once a control has moved."""
    if place.has_moved_controls:
        button("Reset the controls", place.with_controls_reset(), key="reset", icon=":material/restart_alt:")


def chooser(place: LessonPosition, lessons: Lessons) -> None:
    """The list of lessons, and the suggested class."""
    st.session_state.chooser = place.name
    st.selectbox(
        "Lesson",
        list(lessons),
        format_func=lambda name: lessons[name].title,
        key="chooser",
        on_change=lambda: _go_to(place.start_of_lesson(st.session_state.chooser, lessons)),
        label_visibility="collapsed",
    )
    planned = {name: lesson for name, lesson in bundled_lessons().items() if lesson.minutes}
    with st.popover(f"A {sum(lesson.minutes for lesson in planned.values()):g}-minute class", key=f"plan/{place.name}"):
        st.caption("The Next button goes through these lessons in this order. The times include the exercises.")
        with st.container(gap=None):
            for name, lesson in planned.items():
                label = f"{lesson.minutes:g} min · {lesson.title}"
                st.page_link(PAGES / "worked_examples.py", label=label, query_params={"lesson": name})


def pager(place: LessonPosition, lessons: Lessons) -> None:
    """Previous and next, by the keys that a presenter's remote control sends too."""
    next_place = place.neighbour(1, lessons)
    button("Previous", place.neighbour(-1, lessons), key="previous", shortcut="PageUp")
    st.markdown(f"{place.step + 1} of {len(place.lesson.screens)}", width="content")
    label = "Next lesson" if next_place and next_place.name != place.name else "Next"
    button(label, next_place, key="next", shortcut="PageDown", type="primary")
    st.components.v2.component("page_keys", js=_PAGE_KEYS_SCRIPT)(key="unseen-keys")


def controls(place: LessonPosition) -> None:
    """The lesson's sliders and lists."""
    keys = [f"control/{place.name}/{index}" for index in range(len(place.values))]

    def store() -> None:
        _go_to(place._replace(values=tuple(st.session_state[key] for key in keys)))

    with st.container(horizontal=True, gap="medium", key="lesson-controls"):
        for control, key, value in zip(place.lesson.controls, keys, place.values, strict=True):
            st.session_state[key] = value
            label = show.plain(control.label)
            if control.choices:
                st.selectbox(label, list(control.choices), key=key, on_change=store)
            else:
                st.slider(label, control.least, control.most, step=control.step, format="%g", key=key, on_change=store)
