"""The manual's examples run, its links lead somewhere, and its lists are complete."""

import doctest
import re
import shlex
import sys
from pathlib import Path

import pytest

import evrel_core as ev
from evrel_app.present.gallery import PICTURES
from evrel_core import lessons
from evrel_core.evidence import RULES
from evrel_core.examples.bundled_studies import example_names
from evrel_core.lessons.paper_tables import compare_table
from evrel_core.methods.method_table import METHODS
from tests.app.command import evrel

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"(?ms)^```(\w+)(?: title=(\S+))?\n(.*?)^```", text_of(name))


def write_files(name, folder):
    for _, title, body in blocks(name):
        if title:
            (folder / title).parent.mkdir(exist_ok=True)
            (folder / title).write_text(body, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["tutorial.md", "command-line.md", "tables.md", "own-files.md", "black-box.md", "units.md"]
)
def test_commands_print_what_is_shown(name, tmp_path):
    write_files(name, tmp_path)
    runs = [run for kind, _, body in blocks(name) if kind == "console" for run in body.split("$ evrel ")[1:]]
    assert runs
    for command, *shown in (run.strip().split("\n") for run in runs):
        words = [
            word.replace("python ", shlex.quote(Path(sys.executable).as_posix()) + " ") for word in shlex.split(command)
        ]
        done = evrel(*words, cwd=tmp_path)
        assert shown
        assert all(line in done.stdout for line in shown), done.stdout + done.stderr


def test_the_python_examples():
    failed, attempted = doctest.testfile(str(PAGES["python.md"]), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 10) == (0, True)


def test_the_study_files_and_the_lesson(tmp_path):
    for name in ("study-file.md", "lessons.md"):
        write_files(name, tmp_path)
    assert [ev.analyse(ev.load_study(path)).converged for path in tmp_path.glob("*.toml")] == [True] * 4
    (lesson,) = lessons.load_lessons(tmp_path / "lessons")[0].values()
    assert compare_table(lesson, lesson.tables[0])[0].reasons == []
    assert [
        lessons.solve_exercise(lesson, one).mark("falls" if one.asks == "change" else 0) for one in lesson.exercises
    ] == [
        (False, "That is Bel."),
        (True, ""),
    ]


@pytest.mark.slow
def test_the_tutorials_figures(tmp_path):
    write_files("tutorial.md", tmp_path)
    study = ev.load_study(tmp_path / "rod.toml")
    assert ev.analyse(study, "form").failure == pytest.approx((8e-5, 0.2), rel=0.05)
    assert ev.meet_target(study, "A", 0.01, (1.2, 1.6), "form").value == pytest.approx(1.4, abs=0.01)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(name)):
        target = PAGES[name].parent / (path or name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["architecture.md", "proofs.md", "sampling.md", "CONTRIBUTING.md"])
def test_the_source_files_that_are_named_exist(name):
    named = re.findall(r"`([\w/]+\.py)`", text_of(name))
    folders = ("evrel_core", "evrel_app", "pages", "tests")
    files = [*ROOT.glob("*.py"), *(path for folder in folders for path in (ROOT / folder).rglob("*.py"))]
    sources = [path.as_posix() for path in files]
    assert named
    assert [file for file in named if not any(source.endswith(f"/{file}") for source in sources)] == []


def test_the_lists_are_complete():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "evrel_core").rglob("*.py"))
    codes = re.findall(r'Notice\(\s*"([a-z-]+)"', source)
    lists = {
        "python.md": ev.__all__,
        "methods.md": [*METHODS, *RULES],
        "command-line.md": [*example_names(), *codes],
        "lessons.md": PICTURES,
    }
    assert [word for name, words in lists.items() for word in words if f"`{word}`" not in text_of(name)] == []


def test_the_citation_has_the_current_version():
    assert f"\nversion: {ev.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
