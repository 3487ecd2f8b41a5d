"""The report and the workbook of the current study."""

import dataclasses
import functools

import streamlit as st

import evrel_core as ev
from evrel_app.documents import report_html, report_workbook
from evrel_app.web import cached, show
from evrel_app.web.answer import Question
from evrel_app.web.workspace import workspace
from evrel_core.methods import Analysis, has_answer, was_cut_short

_FILES = {
    "Download the report": (
        ".html",
        "The conclusion, the model, every expert's input and reasons, figures, assumptions, warnings and the study "
        "file. It opens offline; print it for a PDF.",
    ),
    "Download the workbook": (".xlsx", "The inputs and results as tables. Its sheet of experts reads back in."),
    "Download the study file": (".toml", "The inputs alone, for the Start page or the command line."),
}


@functools.lru_cache(maxsize=4)
def _files(study: ev.Study, question: Question, seconds: float) -> list[str | bytes]:
    """`seconds` tells a finished long run from the quick answer before it."""
    result = question.known()
    assert result
    analysis = Analysis(study, result, question.seed, question.problem.black_box, question.inner)
    return [report_html(analysis), report_workbook(analysis), cached.study_file(study)]


def offer(question: Question) -> None:
    """A card for each file."""
    if not (result := question.known()) or (was_cut_short(result) and not has_answer(result)):
        st.caption("The downloads appear when the analysis has run.")
        return
    space = workspace()
    study = dataclasses.replace(question.study, title=space.draft["title"], description=space.draft["description"])
    with st.spinner("Writing the report"):
        files = _files(study, question, result.seconds)
    for column, data, (label, (suffix, contents)) in zip(
        st.columns(3, border=True), files, _FILES.items(), strict=True
    ):
        with column:
            show.download(
                label, data, show.file_name(space.title, suffix), type="primary" if data is files[0] else "secondary"
            )
            st.markdown(contents)
