"""The reader's position in the lessons. It is kept only in the query of the page's address, so that it can be shared.

The keys of the query are ``lesson``, ``step``, ``view``, and ``c1``, ``c2``, … for the controls. Numbers count from 1.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from evrel_core.base import InputError, check_choice, located, quoted, to_count, write_number
from evrel_core.lessons.lesson import Lesson, NumberOrChoice

VIEWS = ("present", "handout", "answers")

_CONTROL_KEY = re.compile("c(?P<number>[0-9]{1,6})")
_MAX_SHOWN_KEY_LENGTH = 20


class LessonPosition(NamedTuple):
    """Where the reader is.

    Attributes:
        name: The name of the lesson.
        step: An index into its `screens`.
        values: The value of each of its controls.
        view: One of `VIEWS`, or empty for the usual page.
    """

    name: str
    lesson: Lesson
    step: int
    values: tuple[NumberOrChoice, ...]
    view: str = ""

    def address(self) -> dict[str, str]:
        """The query that `position_from_query` reads back. Defaults are left out."""
        query = {"lesson": self.name}
        if self.step > 0:
            query["step"] = str(self.step + 1)
        for number, (control, value) in enumerate(zip(self.lesson.controls, self.values, strict=True), 1):
            if value != control.usual:
                query[f"c{number}"] = value if isinstance(value, str) else write_number(value)
        query["view"] = self.view
        return {key: text for key, text in query.items() if text}

    def with_controls_reset(self) -> "LessonPosition":
        """The same screen, with every control at its starting value."""
        return self._replace(values=self.lesson.values({}))

    @property
    def has_moved_controls(self) -> bool:
        """Whether any control differs from its starting value."""
        return self.values != self.lesson.values({})

    def start_of_lesson(self, name: str, lessons: Mapping[str, Lesson]) -> "LessonPosition":
        """The start of another lesson, in the same view."""
        return _start_of(name, lessons)._replace(view=self.view)

    def neighbour(self, direction: int, lessons: Mapping[str, Lesson]) -> "LessonPosition | None":
        """The next screen for a `direction` of 1 and the previous for -1, through all the lessons. None at the ends."""
        if 0 <= self.step + direction < len(self.lesson.screens):
            return self._replace(step=self.step + direction)
        names = list(lessons)
        index = names.index(self.name) + direction
        if not 0 <= index < len(names):
            return None
        start = self.start_of_lesson(names[index], lessons)
        return start if direction > 0 else start._replace(step=len(start.lesson.screens) - 1)


def position_from_query(
    query: Mapping[str, str], lessons: Mapping[str, Lesson]
) -> tuple[LessonPosition, list[InputError]]:
    """The position that a query names, and an error for each part of it that had to be left out."""
    position = _start_of(next(iter(lessons)), lessons)
    errors = []
    # The lesson comes first, because the other keys mean nothing without it.
    for key in sorted(query, key=lambda key: key != "lesson"):
        try:
            with located(key[:_MAX_SHOWN_KEY_LENGTH]):
                position = _apply_key(position, key, query[key], lessons)
        except InputError as error:
            errors.append(error)
            if key == "lesson":
                break
    return position, errors


def _start_of(name: str, lessons: Mapping[str, Lesson]) -> LessonPosition:
    lesson = lessons[name]
    return LessonPosition(name, lesson, step=0, values=lesson.values({}))


def _apply_key(position: LessonPosition, key: str, text: str, lessons: Mapping[str, Lesson]) -> LessonPosition:
    """The position after one part of a query. A key that belongs to something else changes nothing."""
    if key == "lesson":
        check_choice("lesson", text, list(lessons))
        return position.start_of_lesson(text, lessons)
    if key == "view":
        check_choice("view", text, VIEWS)
        return position._replace(view=text)
    if key == "step":
        number = to_count(text)
        screen_count = len(position.lesson.screens)
        if not 1 <= number <= screen_count:
            raise InputError(f"this lesson has no step {quoted(text)}. Use 1 to {screen_count}.")
        return position._replace(step=number - 1)
    control_key = _CONTROL_KEY.fullmatch(key)
    if not control_key:
        return position
    index = int(control_key["number"]) - 1
    if not 0 <= index < len(position.values):
        raise InputError("this lesson has no such control. Leave it out.")
    values = list(position.values)
    values[index] = position.lesson.controls[index].read(text)
    return position._replace(values=tuple(values))
