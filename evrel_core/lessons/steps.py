"""The text of a step for the current values of the controls, so that it agrees with the figure beside it."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from evrel_core.lessons.lesson import PLACEHOLDER, Lesson, LessonStep, NumberOrChoice
from evrel_core.lessons.paper_tables import reported_value


def step_text(lesson: Lesson, step: LessonStep, values: Sequence[NumberOrChoice], write: Callable[[Any], str]) -> str:
    """The step's Markdown with its placeholders filled in by `write`. It has `at_start` until a control moves."""
    controls = {control.label: value for control, value in zip(lesson.controls, values, strict=True)}

    def fill(placeholder: re.Match[str]) -> str:
        name = placeholder["name"]
        if name in controls:
            return write(controls[name])
        return write(reported_value(lesson.study_with_controls(values), lesson.method, name))

    paragraphs = [step.text, step.at_start] if tuple(values) == lesson.values({}) else [step.text]
    return PLACEHOLDER.sub(fill, "\n\n".join(paragraphs).strip())
