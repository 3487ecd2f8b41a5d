"""The search for a design, and what follows from it, as questions. The search itself is in `evrel_core.design`."""

import functools
from collections.abc import Callable
from typing import Any

from evrel_core.design import design_obstacle
from evrel_core.problem import Problem
from evrel_core.questions import pinching
from evrel_core.questions.question import Question, QuestionAnswer
from evrel_core.study import Study

# What other questions are told about their cases. A search sets its own work, and always keeps what it has on a stop.
_CASE_OPTIONS = ("work", "memory", "keep_on_stop")
_WHOLE_ANALYSES = 10  # A search makes many more, but most are rough and quick.


def design_question(
    summary: str, search: Callable[..., QuestionAnswer], obstacle: Callable[[Problem, str], str | None]
) -> Question:
    """The row of one of the searches."""
    return Question(summary, functools.partial(_ask, search), _count_analyses, obstacle, is_about_design=True)


def _count_analyses(problem: Problem) -> int:
    design = problem.study.design
    return _WHOLE_ANALYSES if design and design.vary else len(problem.study.options)


def _ask(search: Callable[..., QuestionAnswer], study: Study, method: str = "auto", **options: Any) -> QuestionAnswer:
    return search(study, method, **{key: value for key, value in options.items() if key not in _CASE_OPTIONS})


def price_obstacle(problem: Problem, method: str) -> str | None:
    """Why better knowledge has no price, or None."""
    return design_obstacle(problem, method) or pinching.obstacle(problem, method)


def options_obstacle(problem: Problem, method: str) -> str | None:
    return None if problem.study.options else "the study has no options"


def picture_obstacle(problem: Problem, method: str) -> str | None:
    """Why the many analyses behind a picture cannot be made, or None."""
    if reason := design_obstacle(problem, method):
        return reason
    return "the figure would need too many calls of a black box" if problem.black_box else None


def map_obstacle(problem: Problem, method: str) -> str | None:
    design = problem.study.design
    if design and design.vary and len(design.vary) != 2:
        return "a map needs exactly two varied constants"
    return picture_obstacle(problem, method)
