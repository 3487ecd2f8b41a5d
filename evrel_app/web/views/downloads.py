"""The report and the workbook of the current study."""

import dataclasses
import functools

import streamlit as st

import evrel_core as ev
from evrel_app.documents import ReportBody, report_html, report_workbook, write_report_body
from evrel_app.present.columns import file_name
from evrel_app.web import fields, runs, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import adoption_warning, question_views, verdict_view
from evrel_app.web.workspace import workspace
from evrel_core.base import Notice, listed
from evrel_core.drafts import design_and_options, study_of
from evrel_core.methods import Analysis, has_no_answer_yet
from evrel_core.study import Signoff

_ANALYSES_PER_REPORT = 10


def offer(request: AnalysisRequest) -> None:
    """The fields of the sign-off, and a card for each file."""
    result = request.final_result()
    if not result or has_no_answer_yet(result):
        st.caption("The downloads appear when the analysis has ended.")
        return
    with st.container(horizontal=True, wrap=False):
        for key in Signoff.keys():  # noqa: SIM118
            fields.text(key.capitalize(), [key], placeholder="Optional")
    space = workspace()
    # The request's own study has no title and no sign-off.
    study = study_of(space.draft, needs_formula=not request.problem.black_box)
    _warn_of_faulty_design()
    report_card, workbook_card = st.columns(2, border=True)
    with report_card:
        if body := _report_body(request, result):
            page = _html(study, request, body, adoption_warning.notices(study))
            show.download("Download the report", page, file_name(space.title, ".html"), type="primary")
        st.markdown(_describe_report(request, study))
    with workbook_card:
        if body or not (study.design or study.options):
            workbook = report_workbook(_analysis(study, request), body.design if body else None)
            show.download("Download the workbook", workbook, file_name(space.title, ".xlsx"))
        else:
            st.caption("The workbook appears when the report is ready.")
        st.markdown("The workbook has the inputs and results as tables. You can import its sheet of experts again.")


def _warn_of_faulty_design() -> None:
    try:
        design_and_options(workspace().draft, needs_design=True)
    except ev.InputError as fault:
        st.warning(show.plain(f"These files omit an incomplete entry on the What matters page. {fault.sentence}"))


def _describe_report(request: AnalysisRequest, study: ev.Study) -> str:
    topics_by_noun: dict[str, list[str]] = {}
    for noun, topic in question_views.answers_for_report(request):
        topics_by_noun.setdefault(noun, []).append(topic)
    sentences = ["The report has the inputs, the method and the results, for checking and signing."]
    parts = {"the cheapest design": study.design and study.design.vary, "the options": study.options}
    if any(parts.values()) and not request.problem.black_box:
        sentences.append(f"It shows {listed(part for part, is_there in parts.items() if is_there)}.")
    sentences += [
        f"It includes your {noun} of {show.plain(listed(topics))}." for noun, topics in topics_by_noun.items()
    ]
    return " ".join([*sentences, "It is one HTML file, which needs no internet. Print it to get a PDF."])


@functools.lru_cache(maxsize=4)
def _html(study: ev.Study, request: AnalysisRequest, body: ReportBody, kept_warnings: tuple[Notice, ...]) -> str:
    """`kept_warnings` is only part of the cache's key; `_analysis` adds them to the result."""
    return report_html(_analysis(study, request), body)


def _analysis(study: ev.Study, request: AnalysisRequest) -> Analysis:
    result = request.best_result()
    assert result
    result = dataclasses.replace(result, warnings=(*result.warnings, *adoption_warning.notices(study)))
    return Analysis(study, result, request.seed, request.problem.black_box, request.inner)


def _report_body(request: AnalysisRequest, result: ev.Result) -> ReportBody | None:
    """From a run in the background, which uses what the pages have already found."""
    requested = question_views.answers_for_report(request)
    # An answer cannot be part of a key, but the cells of its table can.
    contents = tuple((place, *map(tuple, presenter.table().values())) for place, presenter in requested.items())
    study = question_views.with_design(request.study)
    known = verdict_view.finished_follow_ups(request, result)
    about_design = question_views.finished_design_answers(request) if study.design or study.options else {}
    # A black box's report has only the designs that were asked for.
    found = tuple(name for name, answer in about_design.items() if answer is not None and request.problem.black_box)
    key = ("report", request, result.failure, result.warnings, contents, study, found)
    task = functools.partial(
        write_report_body, _analysis(study, request), list(requested.values()), known | about_design
    )
    is_long = not request.problem.black_box and request.takes_long(_ANALYSES_PER_REPORT)
    return runs.automatic_with_progress("Writing the report", key, task, long=is_long)
