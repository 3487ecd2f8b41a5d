"""The parts of a report that take time to make: its figures, and the answers to questions."""

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plotly.graph_objects import Figure

import evrel_core as ev
from evrel_app.documents.design_part import DesignPart, ask_about_design
from evrel_app.documents.document import Document
from evrel_app.present import design_point, design_words, observed, over_time, tables, terms
from evrel_app.present.charts import evidence_charts
from evrel_app.present.charts.chart_style import axis_title
from evrel_app.present.columns import Columns
from evrel_app.present.gallery import PICTURES, FigureSource
from evrel_app.present.presenters import FigureOptions, presented
from evrel_app.present.question_presenter import QuestionPresenter
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_core.base import Clock, Progress, show_probability, write_number
from evrel_core.evidence import RULES, expert_name
from evrel_core.methods import Analysis, has_answer
from evrel_core.problem import Problem
from evrel_core.questions import (
    CASE_WORK,
    QUESTIONS,
    Question,
    QuestionAnswer,
    ask_follow_up,
    fitting_questions,
    follow_up_questions,
    updated_variables,
)

# How far the progress bar has come when the follow-ups, and then the other questions, are begun.
_FOLLOW_UPS_START = 0.1
_QUESTIONS_START = 0.4


@dataclass(frozen=True, eq=False)
class ReportBody:
    """These parts stay the same when only the title or the sign-off changes, so a page can keep them.

    Attributes:
        beside_verdict: The answers to the questions that follow from the result.
        sections: All that stands between the check and the commands that rerun it.
        rerun_options: The options of ``evrel report`` that ask the user's own questions again.
        design: The answers about the design and the options, which the workbook has too.
    """

    beside_verdict: Document
    sections: Document
    rerun_options: list[str]
    design: DesignPart


def write_report_body(
    analysis: Analysis,
    requested: Sequence[QuestionPresenter[Any]] = (),
    known_answers: Mapping[str, QuestionAnswer | None] | None = None,
    *,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> ReportBody:
    """Ask every question that fits and needs no inputs, and draw the figures.

    The analysis's time limit does not apply: the work here is counted, so a busy machine gives the same report. Only
    `stop` leaves anything out, and the figures come first so that it seldom takes one.

    Args:
        requested: The answers to questions with inputs, such as sweeps, that the user has asked.
        known_answers: Those to follow-ups and about the design that need not be found again, by the question's name.
    """
    writer = _BodyWriter(analysis, Clock(progress=progress, stop=stop))
    writer.add_life()
    writer.add_observed()
    writer.add_figures()
    writer.add_method_findings()
    beside_verdict = writer.answer_follow_ups(known_answers or {})
    design = writer.answer_design(known_answers or {})
    writer.add_what_matters()
    for presenter in requested:
        writer.document.heading(f"{presenter.report_noun.capitalize()} of {presenter.topic()}")
        _add_answer(writer.document, presenter)
    writer.add_experts()
    rerun_options = [presenter.rerun_option() for presenter in requested]
    sections = _design_section(analysis.study, design)
    sections.include(writer.document)
    return ReportBody(beside_verdict, sections, list(filter(None, rerun_options)), design)


class _BodyWriter:
    def __init__(self, analysis: Analysis, clock: Clock) -> None:
        self.analysis = analysis
        self.study = analysis.study
        self.result = analysis.result
        self.problem = Problem(analysis.study, analysis.black_box)
        self.clock = clock
        self.document = Document()
        self.memory: dict[Hashable, Any] = {}

    def is_over(self) -> bool:
        return self.clock.expired

    def answer_follow_ups(self, known: Mapping[str, QuestionAnswer | None]) -> Document:
        def report(done: float, text: str) -> None:
            self.clock.report(_FOLLOW_UPS_START + (_QUESTIONS_START - _FOLLOW_UPS_START) * done, text)

        document = Document()
        for name in follow_up_questions(self.result):
            answer = known.get(name)
            # A black box's calls are never spent unasked.
            if answer is None and not self.problem.black_box:
                progress = report if self.clock.is_watched else None
                answer = ask_follow_up(name, self.analysis, progress=progress, stop=self.is_over)
            if answer is not None:
                _add_answer(document, QUESTION_PRESENTERS[name](answer, self.study, self.result))
        return document

    def answer_design(self, known: Mapping[str, QuestionAnswer | None]) -> DesignPart:
        def report(done: float, text: str) -> None:
            self.clock.report(_QUESTIONS_START, text)

        progress = report if self.clock.is_watched else None
        return ask_about_design(self.analysis, known, progress=progress, stop=self.is_over)

    def add_life(self) -> None:
        """Both kinds of probability over time, led by the one that the target is for."""
        result = self.result
        if not over_time.is_known(result):
            return
        self.document.heading("Failure over time")
        first = over_time.starts_per_step(result)
        for per_step in (first, not first):
            chart = over_time.chart(result, self.study, per_step=per_step)
            self.document.figure(chart, over_time.note(result, self.study, per_step=per_step))
        self.document.table(over_time.short_table(result))

    def add_observed(self) -> None:
        """The answer, and each variable that was informed, before and after the observations."""
        result = self.result
        if not observed.has_observed(result):
            return
        self.document.heading("What the observations have changed")
        self.document.table(observed.table(result))
        self.document.text(f"{observed.chance_sentence(result)} {observed.rule_sentences(result)}".strip())
        try:
            informed = updated_variables(self.study, stop=self.is_over)
        except ev.InputError as fault:
            self.document.text(f"The figures of the updated variables could not be drawn. {fault.sentence}", "note")
            return
        for name, updated in informed.items():
            chart = evidence_charts.before_and_after(updated, axis_title(name, self.study.variable(name)))
            self.document.figure(chart, f"{name}. {terms.BEFORE_AND_AFTER}")

    def add_figures(self) -> None:
        if not presented(self.result).is_probability:
            return
        source = FigureSource(self.problem, self.result, stop=self.is_over)
        names = [name for name in ("curves", "boxes", "ellipse") if PICTURES[name].fits(source)]
        if names:
            self.document.heading("Distribution of the limit state")
            self.clock.report(0, "Drawing the figures")
        for name in names:
            _add_picture(self.document, name, source)

    def add_method_findings(self) -> None:
        """What is particular to the method, and the design point."""
        result = self.result
        presenter = presented(result)
        if presenter.title and has_answer(result):
            figure, note = None, presenter.note()
            try:
                figure = presenter.figure(self.problem, FigureOptions())
            except ev.InputError as fault:
                note = f"The figure could not be drawn. {fault.sentence}"
            self._add_section(presenter.title, presenter.table(self.study), figure, note)
        if result.setting.cut_short and self.problem.random and not result.design_point:
            self.document.text("The analysis was stopped early, so there is no design point.", "note")
        if result.design_point and presenter.title != design_point.TITLE:
            columns = design_point.table(result, self.study)
            self._add_section(design_point.TITLE, columns, design_point.figure(result), design_point.note(result))
        if result.setting.each_mode:
            self._add_design_points_of_other_modes()

    def _add_design_points_of_other_modes(self) -> None:
        """Each mode is held against the target, so each has partial factors that matter."""
        for name, mode in self.result.modes.items():
            if mode.design_point and mode.design_point != self.result.design_point:
                self.document.heading(f"{design_point.TITLE} of the mode {name}", 3)
                self.document.table(design_point.table(mode, self.study))
                self.document.text(design_point.scope_note(mode), "note")

    def _add_section(self, title: str, columns: Columns, figure: Figure | None, note: str) -> None:
        self.document.heading(title)
        if columns:
            self.document.table(columns)
        if figure:
            self.document.figure(figure, note)
        else:
            self.document.text(note, "note")

    def add_what_matters(self) -> None:
        """The questions that need no inputs. They compare bounds, so the study must have settled ones."""
        fitting = fitting_questions(self.problem, self.result.method)
        names = [name for name in fitting if _is_about_sensitivity(QUESTIONS[name])]
        if not (names and presented(self.result).gives_bounds):
            return
        self.document.heading("Sensitivity")
        if not self.result.converged:
            self.document.text("This section is left out, because the analysis has not converged.", "note")
            return
        for done, name in enumerate(names):
            presenter_type = QUESTION_PRESENTERS[name]
            subject = presenter_type.subject
            self.document.heading(subject[0].upper() + subject[1:], 3)
            if self.problem.black_box:
                self.document.text(
                    f"This report leaves out {subject}, which would need more calls of the black box.", "note"
                )
                continue
            self.clock.report(_QUESTIONS_START + (1 - _QUESTIONS_START) * done / len(names), f"Working out {subject}")
            try:
                answer = self._ask(name, "auto" if presenter_type.prefers_auto else self.analysis.method)
            except ev.InputError as fault:
                self.document.text(f"This report leaves out {subject}. {fault.sentence}", "note")
                continue
            if answer is None:
                self.document.text(f"This report leaves out {subject}, because the run was stopped early.", "note")
            else:
                _add_answer(self.document, presenter_type(answer, self.study, self.result))

    def _ask(self, name: str, method: str) -> QuestionAnswer | None:
        """None if the run was cut short."""
        try:
            answer = QUESTIONS[name].ask(
                self.study,
                method=method,
                seed=self.analysis.seed,
                inner=self.analysis.inner,
                work=CASE_WORK,
                memory=self.memory,
                stop=self.is_over,
            )
        except ev.InputError:
            if not self.clock.was_cut:
                raise
            return None
        return None if self.clock.was_cut else answer

    def add_experts(self) -> None:
        variables = self.study.variables
        names = [name for name, variable in variables.items() if isinstance(variable, ev.Combined | ev.Scenarios)]
        if names:
            self.document.heading("Expert evidence")
        for name in names:
            _add_statements(self.document, FigureSource(self.problem, self.result, name))


def _is_about_sensitivity(question: Question) -> bool:
    return not (question.inputs or question.follows_result or question.is_about_design)


def _design_section(study: ev.Study, design: DesignPart) -> Document:
    document = Document()
    if not (design.presenters or design.omissions):
        return document
    document.heading("Design")
    document.text(design_words.task(study))
    for omission in design.omissions:
        document.text(omission, "note")
    for presenter in design.presenters:
        document.heading(presenter.subject[0].upper() + presenter.subject[1:], 3)
        _add_answer(document, presenter)
        document.text(presenter.explanation if presenter.table() else "", "note")
    return document


def _add_answer(document: Document, presenter: QuestionPresenter[Any]) -> None:
    document.text(" ".join([presenter.sentence(), *presenter.warnings()]))
    if columns := presenter.report_table():
        document.table(columns)
    for named in presenter.report_figures():
        document.figure(named.figure, named.caption)


def _add_picture(document: Document, name: str, source: FigureSource) -> None:
    try:
        if PICTURES[name].fits(source):
            document.figure(*PICTURES[name].draw(source))
    except ev.InputError as fault:
        document.text(fault.sentence, "note")


def _add_statements(document: Document, source: FigureSource) -> None:
    """What each expert said of one variable, and their combination."""
    variable = source.variable
    document.heading(f"{source.name} ({variable.unit})" if variable.unit else source.name, 3)
    _add_picture(document, "statements" if isinstance(variable, ev.Combined) else "variable", source)
    experts: Sequence[Any] = variable.experts
    for number, expert in enumerate(experts, 1):
        if expert.name or len(experts) > 1:
            document.heading(expert_name(expert.name, number), 4)
        if expert.weight != 1 or expert.discount != 0:
            document.text(f"Weight {write_number(expert.weight)}, discount {write_number(expert.discount)}.")
        if expert.rationale:
            document.text(f"Reason: {expert.rationale}")
        document.table(tables.statement(expert))
    if len(experts) > 1:
        rule = RULES[variable.rule]
        disagreement = show_probability(variable.disagreement, percent=True)
        conflict = show_probability(variable.conflict, percent=True)
        document.heading("Combined", 4)
        document.text(f"Rule: {rule.title}. {rule.summary}")
        document.text(f"Disagreement: {disagreement}. Dempster's conflict: {conflict}.")
        document.text(f"{terms.DISAGREEMENT} {terms.CONFLICT}", "note")
        with contextlib.suppress(ev.InputError):
            document.table(tables.combined(variable))
