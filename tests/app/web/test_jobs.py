import functools
import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import evrel_core as ev
from evrel_app.web import jobs
from evrel_app.web.jobs import ProcessJob
from tests.studies import crank

pytestmark = pytest.mark.slow


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited a minute in vain")


def test_a_job_returns_its_value_or_its_message():
    good, bad = (ProcessJob(functools.partial(ev.analyse, ev.example(), method)) for method in ("exact", "nothing"))
    wait_until(lambda: not good.running and not bad.running)
    assert good.value.reliability == pytest.approx((0.676, 0.950), abs=5e-4)
    assert bad.error.place == ("method",)


def test_a_stopped_job_gives_the_bounds_it_has():
    job = ProcessJob(functools.partial(ev.analyse, crank(10_000), seconds=600))
    wait_until(lambda: job.text.startswith("Proven so far"))
    job.stop()
    wait_until(lambda: not job.running)
    assert not job.value.converged
    assert job.value.failure.lower < 0.2 < job.value.failure.upper


def deaf(progress, stop):
    progress(0, "Deaf")
    time.sleep(600)


def slow_to_return(progress, stop):
    progress(0, "Slow")
    while not stop():
        time.sleep(0.01)
    time.sleep(2.5)
    return "bounds"


@pytest.mark.parametrize(
    ("task", "share", "value"), [(deaf, 0, None), (deaf, 1, None), (slow_to_return, 0.02, "bounds")]
)
def test_a_stop_ends_a_task_that_hangs_or_spins_but_waits_for_a_starved_one(monkeypatch, task, share, value):
    worked = itertools.count(step=share)
    monkeypatch.setattr(jobs, "_GRACE_SECONDS", 1)
    monkeypatch.setattr(jobs, "_cpu_seconds", lambda _: next(worked))
    job = ProcessJob(task)
    wait_until(lambda: job.text != "Starting")
    job.stop()
    wait_until(lambda: not job.running)
    assert job.value == value


def crash(progress, stop):
    raise RuntimeError("a fault in EvRel")


def test_a_crash_is_reported_and_explained_in_the_terminal(capfd):
    job = ProcessJob(crash)
    wait_until(lambda: not job.running)
    assert "ended with an error" in str(job.error)
    assert capfd.readouterr().err.strip().endswith("RuntimeError: a fault in EvRel")


def tidy_up_and_hang(log, progress, stop):
    (log / str(os.getpid())).touch()
    while not stop():
        time.sleep(0.01)
    (log.parent / "tidied").touch()
    time.sleep(600)


SERVER = """
import functools, pathlib, sys, time
from tests.app.web.test_jobs import ProcessJob, tidy_up_and_hang
ProcessJob(functools.partial(tidy_up_and_hang, pathlib.Path(sys.argv[1])))
time.sleep(600)
"""


def test_a_job_may_tidy_up_but_does_not_outlive_a_killed_server(tmp_path):
    log = tmp_path / "log"
    log.mkdir()
    with subprocess.Popen([sys.executable, "-c", SERVER, log], cwd=Path(__file__).parents[3]) as server:
        try:
            wait_until(lambda: any(log.iterdir()))
            worker = psutil.Process(int(next(log.iterdir()).name))
        finally:
            server.kill()
    wait_until(lambda: not worker.is_running())
    assert (tmp_path / "tidied").exists()
