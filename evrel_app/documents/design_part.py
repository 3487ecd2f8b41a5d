"""The answers about a study's design and its options, for the report and the workbook."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from evrel_app.present.design_price_presenter import DesignPricePresenter
from evrel_app.present.question_presenter import QuestionPresenter
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_core import InputError
from evrel_core.base import Progress
from evrel_core.design import design_obstacle
from evrel_core.methods import Analysis
from evrel_core.problem import Problem
from evrel_core.questions import QUESTIONS, QuestionAnswer


class DesignPart(NamedTuple):
    """The answers, and a sentence on each that is left out. Both are empty for a study without design or options."""

    presenters: list[QuestionPresenter[Any]]
    omissions: list[str]


def ask_about_design(
    analysis: Analysis,
    known: Mapping[str, QuestionAnswer | None] | None = None,
    *,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> DesignPart:
    """Ask each question about the design that fits, unless its answer is `known`."""
    study = analysis.study
    part = DesignPart([], [])
    if not (study.design or study.options):
        return part
    problem = Problem(study, analysis.black_box)
    method = analysis.result.method
    if study.design and study.design.vary and (reason := design_obstacle(problem, method)):
        part.omissions.append(f"The search for a design was not run: {reason}.")
    options = {"seed": analysis.seed, "inner": analysis.inner, "samples": analysis.samples}
    for name, question in QUESTIONS.items():
        if not question.is_about_design or question.obstacle(problem, method):
            continue
        presenter_type = QUESTION_PRESENTERS[name]
        subject = presenter_type.subject
        answer = (known or {}).get(name)
        if answer is None and problem.black_box and presenter_type is DesignPricePresenter:
            # The whole price comes with the design, and a black box allows no more.
            answer = next((earlier.answer for earlier in part.presenters), None)
        if answer is None and problem.black_box:
            part.omissions.append(f"This report leaves out {subject}, which would need more calls of the black box.")
            continue
        if answer is None:
            try:
                answer = question.ask(study, method=analysis.method, **options, progress=progress, stop=stop)
            except InputError as fault:
                part.omissions.append(f"This report leaves out {subject}. {fault.sentence}")
                continue
            if stop and stop():
                part.omissions.append(f"This report leaves out {subject}, because the run was stopped early.")
                continue
        presenter = presenter_type(answer, study, analysis.result)
        presenter.take_in([earlier.answer for earlier in part.presenters])
        part.presenters.append(presenter)
    return part
