"""What a lesson's screens and its handout share: figures, answers and the papers' tables."""

from collections.abc import Sequence

import plotly.graph_objects as go
import streamlit as st

import evrel_core as ev
from evrel_app.present import terms, wording
from evrel_app.present.charts.chart_style import enlarged
from evrel_app.present.gallery import PICTURES, FigureAndCaption, FigureSource
from evrel_app.present.paper_tables import beside_paper
from evrel_app.present.presenters import presented
from evrel_app.web import cached, show
from evrel_core.base import check_choice
from evrel_core.lessons import (
    Exercise,
    Lesson,
    LessonPosition,
    LessonStep,
    NumberOrChoice,
    PaperTable,
    SolvedExercise,
    compare_table,
    reported_value,
    step_text,
)
from evrel_core.questions import cached_answer

CHANGE_TITLES = {"rises": "It rises", "stays": "It stays the same", "falls": "It falls"}
_MAX_PRINTED_HEIGHT = 310


@cached.keep
def _cached_figure(figure: str, study: ev.Study, method: str, variable: str, large: bool) -> FigureAndCaption:
    check_choice("figure", figure, list(PICTURES))
    source = FigureSource(cached.problem(study, None), cached_answer(study, method), variable)
    if not PICTURES[figure].fits(source):
        raise ev.InputError(f'the figure "{figure}" does not fit this study, or needs a "variable". Choose another.')
    drawn, note = PICTURES[figure].draw(source)
    if large:
        drawn = enlarged(drawn)
    return drawn, note


def figure(lesson: Lesson, part: LessonStep | Exercise, study: ev.Study, name: str, *, view: str = "") -> None:
    """A part's figure, if it has one. On a screen it fills the room that is left; on paper it is small and still."""
    if not part.figure:
        return
    drawn, note = _cached_figure(part.figure, study, lesson.method, part.variable, large=view == "present")
    is_printed = view not in ("", "present")
    if is_printed:
        # A copy is resized, because the figure is cached.
        drawn = go.Figure(drawn).update_layout(height=min(drawn.layout.height, _MAX_PRINTED_HEIGHT))
    show.chart(drawn, name, note, still=is_printed, filling=not is_printed)


def step_words(place: LessonPosition, step: LessonStep) -> None:
    """A step's text for the current values of the controls."""
    st.markdown(step_text(place.lesson, step, place.values, wording.figure_text))
    if step.at_start and place.has_moved_controls and place.view in ("", "present"):
        st.caption("Reset the controls to see the note about the starting values.")


def sketch(lesson: Lesson, width: int | None = None) -> None:
    """The drawing of the problem, if the lesson has one."""
    if lesson.sketch:
        st.image(lesson.sketch, width=width or "stretch", alt="A sketch of the problem, with its variables marked")


def settings_text(lesson: Lesson, values: Sequence[NumberOrChoice]) -> str:
    """The controls' values in words."""
    pairs = zip(lesson.controls, values, strict=True)
    return show.plain(" · ".join(f"{control.label}: {wording.figure_text(value)}" for control, value in pairs))


def outcome(lesson: Lesson, study: ev.Study) -> None:
    """The answer, the numbers that the lesson shows beside it, and the first warning."""
    result = cached_answer(study, lesson.method)
    presenter = presented(result, study)
    # The whole headline of a life would be longer than the lesson's text.
    st.markdown(f"**{show.plain(presenter.opening() or presenter.headline())}**")
    if presenter.opening():
        label = presenter.labelled("Failure probability")
        st.markdown(show.plain(f"{label}: {presenter.interval()} ({presenter.assurance_label()})"))
    values = {
        shown.heading: reported_value(study, shown.method or lesson.method, shown.value) for shown in lesson.shows
    }
    for fact in presenter.facts():
        # The warning beside a belief degree refers to the failure probability, so that is shown too.
        if fact.help == terms.PROBABILISTIC:
            values["Belief degree"] = presenter.interval()
            values["Failure probability, by sampling"] = fact.value
    if values:
        st.markdown(" · ".join(show.plain(f"{label}: {wording.figure_text(value)}") for label, value in values.items()))
    for warning in result.warnings[:1]:
        st.caption(f":material/warning: {show.plain(warning.message)}")


def solution_text(solved: SolvedExercise) -> str:
    """The right answer to an exercise, and why."""
    value = wording.figure_text(solved.value)
    if solved.before is None:
        return f"**The answer is {value}.** {solved.exercise.text}"
    before = wording.figure_text(solved.before)
    change = f"at {value}" if solved.answer == "stays" else f"from {before} to {value}"
    return f"**{CHANGE_TITLES[str(solved.answer)]}, {change}.** {solved.exercise.text}"


def paper_table(lesson: Lesson, table: PaperTable) -> None:
    """Published values beside those computed now."""
    with st.spinner("Computing the table"):
        columns, reasons = beside_paper(table, compare_table(lesson, table))
    st.caption(f"EvRel has computed its values from the paper's inputs. {table.note}")
    with st.container(key=f"paper-{lesson.tables.index(table)}"):
        cells = {show.plain(heading): [show.plain(cell) for cell in column] for heading, column in columns.items()}
        st.table(cells, border="horizontal", hide_index=True, alt=table.title)
    for number, reason in enumerate(reasons, 1):
        st.caption(f"**({number})** {reason}")
    show.download_table(columns, table.title)
