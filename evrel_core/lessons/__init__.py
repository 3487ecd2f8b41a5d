"""Worked examples, each a TOML file in this folder, and their reader.

`lesson` has the parts of such a file, and `loading` reads it. `steps`, `exercises` and `paper_tables` compute what a
lesson shows. `navigation` keeps the reader's position in the page's address.
"""

from evrel_core.lessons.exercises import SolvedExercise, solve_exercise
from evrel_core.lessons.lesson import Control, Exercise, Lesson, LessonStep, NumberOrChoice, PaperTable
from evrel_core.lessons.loading import bundled_lessons, load_lessons
from evrel_core.lessons.navigation import LessonPosition, position_from_query
from evrel_core.lessons.paper_tables import ComparedPaperRow, compare_table, reported_value
from evrel_core.lessons.steps import step_text

__all__ = [
    "ComparedPaperRow", "Control", "Exercise", "Lesson", "LessonPosition", "LessonStep", "NumberOrChoice", "PaperTable",
    "SolvedExercise", "bundled_lessons", "compare_table", "load_lessons", "position_from_query", "reported_value",
    "solve_exercise", "step_text",
]  # fmt: skip
