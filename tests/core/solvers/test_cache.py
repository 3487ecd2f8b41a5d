"""The cache of calls: inside the working folder, shared with another process, and on a full disk."""

import contextlib
import errno
import os
import shlex
import shutil
import sqlite3
import sys

import pytest

import evrel_core as ev
from evrel_core.base import Clock
from evrel_core.solvers import Runner, tried

COMMAND = f"{shlex.quote(sys.executable)} -S solver.py {{x}}"
# At its third call it opens and closes the cache, as a second run of EvRel would.
VISITING_SOLVER = """
import os, sqlite3, sys
if sys.argv[1] == "2":
    database = sqlite3.connect(os.environ["CACHE_FILE"])
    database.execute("SELECT count(*) FROM calls").fetchall()
    database.close()
print(sys.argv[1])
"""


def run(box, count):
    """How many of the calls came from the cache."""
    with contextlib.closing(Runner(box, Clock())) as runner:
        assert runner.values([{"x": x} for x in range(count)]) == list(range(count))
    return runner.from_disk


def function_box(folder):
    (folder / "model.py").write_text("def g(x):\n    return x")
    return ev.BlackBox.from_file("model.py:g", cache="cache")


def test_a_cache_inside_the_working_folder_keeps_every_call(folder, monkeypatch):
    monkeypatch.setenv("CACHE_FILE", str(folder / "cache" / "calls.sqlite3"))
    (folder / "solver.py").write_text(VISITING_SOLVER)
    box = ev.BlackBox.from_command(COMMAND, cache="cache")
    assert (run(box, 8), run(box, 8)) == (0, 8)


def test_evrels_own_databases_are_not_copied_for_a_call(folder):
    for name in ("calls.sqlite3", "evrel.sqlite3", "evrel.sqlite3-shm", "materials.sqlite3"):
        (folder / name).touch()
    (folder / "solver.py").write_text("import glob\nprint(len(glob.glob('*.sqlite3*')))")
    assert tried(ev.BlackBox.from_command(COMMAND), {"x": 0}, lambda: False).value == 1


def test_a_cache_with_a_write_ahead_log_is_converted_and_keeps_its_calls(folder):
    box, file = function_box(folder), folder / "cache" / "calls.sqlite3"
    run(box, 3)
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("SELECT * FROM calls").fetchall()
        assert run(box, 4) == 3  # While it is open elsewhere, it is used as it is.
    assert run(box, 5) == 4
    with contextlib.closing(sqlite3.connect(file)) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_a_full_disk_is_named_and_the_calls_so_far_are_kept(folder, monkeypatch):
    box, connect = function_box(folder), sqlite3.connect
    run(box, 5)

    def on_a_full_disk(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 1")  # The file cannot grow.
        return database

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", on_a_full_disk)
        with pytest.raises(ev.InputError, match=r"cannot be kept in .*cache .*disk is full.*Make room"):
            run(box, 1000)
    assert run(box, 5) == 5


def test_a_solver_never_gets_an_input_that_a_full_disk_cut_short(folder, monkeypatch):
    def copy_a_part(source, target):
        target.write_bytes(source.read_bytes()[:-1])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (folder / "solver.py").write_text("import sys; sys.stdout.write('25') #\n")
    box = ev.BlackBox.from_command(COMMAND, cache=False)
    monkeypatch.setattr(shutil, "copyfile", copy_a_part)
    for call in (lambda: run(box, 1), lambda: tried(box, {"x": 0}, lambda: False)):
        with pytest.raises(ev.InputError, match="Make room in the folder for temporary files"):
            call()
    assert not list((folder.parent / "scratch").iterdir())
