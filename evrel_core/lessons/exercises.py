"""The right answer to an exercise, computed from the lesson's study, and the marking of a reader's prediction."""

from collections.abc import Mapping
from typing import NamedTuple

from evrel_core.base import InputError, quoted, to_number
from evrel_core.lessons.lesson import FALLS, RISES, STAYS, Exercise, Lesson, NumberOrChoice
from evrel_core.lessons.paper_tables import reported_value

_NEGLIGIBLE_CHANGE = 1e-6  # As a share of the value before.
_NEGLIGIBLE_ERROR = 1e-15  # So that a guess of 0 matches an answer that is 0 but for rounding.


class SolvedExercise(NamedTuple):
    """An exercise with its computed numbers.

    Attributes:
        value: The entry that it asks about.
        before: That entry at the start, if it asks for a change.
        slips: Each typical wrong answer, with the text that says why it is wrong.
    """

    exercise: Exercise
    value: float
    before: float | None
    slips: list[tuple[NumberOrChoice, str]]

    @property
    def answer(self) -> NumberOrChoice:
        """The right prediction: the number, or the direction of its change."""
        if self.before is None:
            return self.value
        change = self.value - self.before
        if abs(change) <= _NEGLIGIBLE_CHANGE * abs(self.before):
            return STAYS
        return RISES if change > 0 else FALLS

    def mark(self, guess: NumberOrChoice) -> tuple[bool, str]:
        """Whether a prediction is right and, if it is a typical wrong one, why it is wrong."""
        if self._matches(guess, self.answer):
            return True, ""
        if not isinstance(guess, str) and self._matches(guess / 100, self.answer):
            return False, "Your number is right as a percentage. Add the % sign."
        for wrong_answer, explanation in self.slips:
            if self._matches(guess, wrong_answer):
                return False, explanation
        return False, ""

    def _matches(self, guess: NumberOrChoice, expected: NumberOrChoice) -> bool:
        if isinstance(expected, str):
            return guess == expected
        return abs(to_number(guess) - expected) <= self.exercise.within * abs(expected) + _NEGLIGIBLE_ERROR


def solve_exercise(lesson: Lesson, exercise: Exercise) -> SolvedExercise:
    """Compute the answer to an exercise, and its typical wrong answers."""

    def compute(path: str, controls: Mapping[str, object]) -> float:
        study = lesson.study_with_controls(lesson.values(controls))
        value = reported_value(study, exercise.method or lesson.method, path)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f'{quoted(path)} is not one number. Name one, such as "failure.1".')
        return float(value)

    asks_for_change = exercise.asks == "change"
    before = compute(exercise.value, exercise.start) if asks_for_change else None
    wrong_answers = []
    for mistake in exercise.slips:
        if asks_for_change:
            wrong_answer = mistake.guess
        elif mistake.value:
            wrong_answer = compute(mistake.value, exercise.setting)
        else:
            wrong_answer = to_number(mistake.guess)
        wrong_answers.append((wrong_answer, mistake.text))
    return SolvedExercise(exercise, compute(exercise.value, exercise.setting), before, wrong_answers)
