"""The rules of the architecture that import-linter cannot state."""

import ast
import collections
import functools
import importlib
from pathlib import Path

import pytest

from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_core.methods.method_table import METHODS
from evrel_core.questions import QUESTIONS

ROOT = Path(__file__).parents[1]
SOURCES = [path for pattern in ("evrel*/**/*.py", "pages/*.py") for path in ROOT.glob(pattern)]


@functools.cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def nodes(kind):
    for path in SOURCES:
        name = path.relative_to(ROOT)
        yield from ((name, node) for node in nodes_of(path) if isinstance(node, kind))


@pytest.mark.slow
def test_a_package_is_used_only_for_what_it_offers():
    reached = []
    for path, node in nodes(ast.ImportFrom):
        for parts in ([*node.module.split("."), name.name] for name in node.names if node.module.startswith("evrel")):
            for depth in range(2, len(parts)):
                foreign = ROOT.joinpath(*parts[:depth]).is_dir() and tuple(parts[:depth]) != path.parts[:depth]
                if foreign and parts[depth] not in importlib.import_module(".".join(parts[:depth])).__all__:
                    reached.append(f"{path}: {'.'.join(parts)}")
    assert reached == []


@pytest.mark.slow
def test_no_code_compares_the_name_of_a_method():
    compared = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Compare)
        if "inner" not in ast.unparse(node)
        and any(isinstance(part, ast.Constant) and part.value in METHODS for part in ast.walk(node))
        and "method" in ast.unparse(node)
    ]
    assert compared == []


@pytest.mark.slow
def test_only_the_two_tables_name_a_question():
    """Code that does not hold a question's name cannot compare it."""
    naming = {path.name for path, node in nodes(ast.Constant) if node.value in QUESTIONS and path.stem != "__init__"}
    # The option --sweep looks its question up by name, and a sweep's presenter has the plain word as its noun.
    exceptions = {"report_command.py", "parameter_sweep_presenter.py"}
    assert naming - exceptions == {"question_table.py", "question_presenter_table.py"}
    compared = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Compare | ast.MatchValue)
        if any(isinstance(part, ast.Constant) and part.value in QUESTIONS for part in ast.walk(node))
    ]
    assert compared == []


def test_every_question_has_a_presenter_and_a_place_on_the_pages():
    assert QUESTION_PRESENTERS.keys() == QUESTIONS.keys()
    for name, question in QUESTIONS.items():
        presenter = QUESTION_PRESENTERS[name]
        assert presenter.button_label and presenter.progress_label and presenter.subject
        assert presenter.tab or question.follows_result
        assert not (question.follows_result and question.inputs), "nobody is there to give the inputs"


def test_inputs_of_the_same_name_are_the_same_input():
    """They share one option of ``evrel ask``."""
    inputs = {declared for question in QUESTIONS.values() for declared in question.inputs}
    assert len({declared.name for declared in inputs}) == len(inputs)


@pytest.mark.slow
def test_no_code_reads_the_details_of_a_result():
    assert [f"{path}:{node.lineno}" for path, node in nodes(ast.Attribute) if node.attr == "details"] == []


def test_every_name_that_a_package_of_the_core_offers_is_there():
    packages = [".".join(path.parent.relative_to(ROOT).parts) for path in ROOT.glob("evrel_core/**/__init__.py")]
    modules = map(importlib.import_module, packages)
    assert [name for module in modules for name in module.__all__ if not hasattr(module, name)] == []


def test_no_two_classes_share_a_name():
    names = collections.Counter(node.name.lstrip("_") for _, node in nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
