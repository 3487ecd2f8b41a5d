import itertools

import pytest

from evrel_core import lessons
from evrel_core.lessons.paper_tables import compare_table

LESSONS = lessons.bundled_lessons()
TABLES = {f"{name}: {table.title}": (lesson, table) for name, lesson in LESSONS.items() for table in lesson.tables}


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_papers_value_is_reproduced_or_has_a_reason(name):
    assert [row.label for row in compare_table(*TABLES[name]) if "" in row.reasons] == []


@pytest.mark.parametrize("name", LESSONS)
def test_the_ends_of_every_control_give_different_studies(name):
    lesson = LESSONS[name]
    ends = [list(control.choices) or [control.least, control.most] for control in lesson.controls]
    studies = [lesson.study_with_controls(values) for values in itertools.product(*ends)]
    assert len(set(studies)) == len(studies) > 1


def test_a_teachers_lesson_is_read_and_a_broken_one_named(tmp_path):
    text = 'title = "Mine"\nquestion = "Why?"\nstudy = "tie-rod"\n[[steps]]\ntitle = "Look"\ntext = "Here."\n'
    (tmp_path / "good.toml").write_text(text)
    (tmp_path / "bad.toml").write_text(text + 'figur = "curves"')
    loaded, faults = lessons.load_lessons(tmp_path)
    assert [lesson.title for lesson in loaded.values()] == ["Mine"]
    assert [str(fault) for fault in faults] == ['bad.toml, step 1: there is no key "figur". Did you mean "figure"?']


def test_a_constant_keeps_its_unit_when_a_control_moves_it():
    lesson = LESSONS["price-of-not-knowing"]
    study = lesson.study_with_controls(lesson.values({"Cross-section (mm²)": 1250}))
    assert (study.constants["A"], study.labels["A"].unit) == (1250, "mm²")
