"""Worked examples, each a TOML file in this folder, and their reader."""

from evrel_core.lessons.lesson import Control, Lesson, Step, Table
from evrel_core.lessons.lesson_shelf import bundled_lessons, lessons_in
from evrel_core.lessons.paper_tables import Compared, compare_table, value_at

__all__ = [
    "Compared", "Control", "Lesson", "Step", "Table", "bundled_lessons", "compare_table", "lessons_in", "value_at",
]  # fmt: skip
