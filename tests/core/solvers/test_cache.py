"""The cache of calls: inside the working folder, shared with another process, and on a full disk."""

import contextlib
import errno
import hashlib
import json
import os
import shlex
import shutil
import sqlite3
import subprocess
import sys

import pytest

import evrel_core as ev
from evrel_core.base import Clock
from evrel_core.solvers import BlackBoxRunner, make_trial_call

COMMAND = f"{shlex.quote(sys.executable)} -S solver.py {{x}}"
# Another run of EvRel, which has the cache open until its input ends.
OTHER_RUN = """
import sqlite3, sys
database = sqlite3.connect("cache/calls.sqlite3")
print(database.execute("SELECT count(*) FROM calls").fetchall(), flush=True)
sys.stdin.read()
database.close()
"""


@contextlib.contextmanager
def another_run():
    with subprocess.Popen(
        [sys.executable, "-S", "-c", OTHER_RUN], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as run:
        assert run.stdout.readline()
        yield


def run(box, count):
    """How many of the calls came from the cache."""
    with contextlib.closing(BlackBoxRunner(box, Clock())) as runner:
        assert runner.values([{"x": x} for x in range(count)]) == list(range(count))
    return runner.cache_hits


def function_box(folder):
    (folder / "model.py").write_text("def g(x):\n    return x")
    return ev.BlackBox.from_file("model.py:g", cache="cache")


def test_a_shared_cache_inside_the_working_folder_keeps_every_call(folder):
    (folder / "solver.py").write_text("import sys\nprint(sys.argv[1])")
    box = ev.BlackBox.from_command(COMMAND, cache="cache")
    runner = BlackBoxRunner(box, Clock())
    runner.values([{"x": x} for x in range(2)])
    with another_run():
        pass
    runner.values([{"x": x} for x in range(6)])
    with another_run():
        runner.close()
    assert run(box, 6) == 6


def test_evrels_own_databases_are_not_copied_for_a_call(folder):
    for name in ("calls.sqlite3", "evrel.sqlite3", "evrel.sqlite3-shm", "materials.sqlite3"):
        (folder / name).touch()
    (folder / "solver.py").write_text("import glob\nprint(len(glob.glob('*.sqlite3*')))")
    assert make_trial_call(ev.BlackBox.from_command(COMMAND), {"x": 0}, lambda: False).value == 1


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
        with pytest.raises(ev.InputError, match=r"cannot be kept in .*cache .*disk is full.*Free some space"):
            run(box, 1000)
    assert run(box, 5) == 5


def test_a_solver_never_gets_an_input_that_a_full_disk_cut_short(folder, monkeypatch):
    def copy_a_part(source, target):
        target.write_bytes(source.read_bytes()[:-1])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (folder / "solver.py").write_text("import sys; sys.stdout.write('25') #\n")
    box = ev.BlackBox.from_command(COMMAND, cache=False)
    monkeypatch.setattr(shutil, "copyfile", copy_a_part)
    for call in (lambda: run(box, 1), lambda: make_trial_call(box, {"x": 0}, lambda: False)):
        with pytest.raises(ev.InputError, match="Free some space in the folder for temporary files"):
            call()
    assert not list((folder.parent / "scratch").iterdir())


def test_calls_that_release_0_3_cached_are_found(folder):
    """The database is written by hand, with that release's keys."""
    (folder / "job.template").write_text("{x}")
    (folder / "run.bat").write_text("never run")
    (folder / "run.bat").chmod(0o755)
    template = "Template(name='job', text='{x}', encoding='utf-8', beside='job')"
    identity = f"own folders:(('./run.bat',), {str(folder)!r}, ({template},), None, None)"
    files = {str(folder / "run.bat"): hashlib.sha256(b"never run").hexdigest()}
    with contextlib.closing(sqlite3.connect(folder / "calls.sqlite3")) as database, database:
        database.execute("CREATE TABLE models (id INTEGER PRIMARY KEY, identity TEXT, files TEXT)")
        database.execute("CREATE TABLE calls (model INTEGER, point TEXT, value REAL)")
        key = hashlib.sha256(identity.encode()).hexdigest()
        database.execute("INSERT INTO models VALUES (7, ?, ?)", [key, json.dumps(files)])
        database.execute("""INSERT INTO calls VALUES (7, '{"x": 0}', 0)""")
    assert run(ev.BlackBox.from_command("./run.bat", templates="job.template", cache=folder), 1) == 1
