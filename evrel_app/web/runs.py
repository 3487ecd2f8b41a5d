"""Starting, watching and stopping a computation from a page, which never waits for it.

Work on a formula starts by itself (`automatic`), and the page is drawn again when it ends. Only calls of a black box,
and work beyond the usual budget, wait for a button (`control`).
"""

import contextlib
import os
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import StopException

from evrel_app.web import show, visitor
from evrel_app.web.jobs import Job, ProcessJob
from evrel_app.web.server import SERVER
from evrel_app.web.workspace import workspace
from evrel_core import InputError
from evrel_core.drafts import Draft

# How long a page holds back for quick work, in all, so that it need not be drawn twice.
PATIENCE_SECONDS = float(os.environ.get("EVREL_QUICK_SECONDS", 0.3))
_POLL_SECONDS = 0.25
_SLOW_POLL_SECONDS = 1.0
_SECONDS_BEFORE_TIMER = 2
_LEAST_FRACTION_TO_EXTRAPOLATE = 0.1  # Before this, an estimate of the time left would be mostly noise.

Task = Callable[..., Any]


@dataclass
class _AwaitedJobs:
    """The automatic jobs of one tab that were still running when a page wanted them, each with the draft at that time.

    Attributes:
        earlier, current: Those wanted by earlier drawings of a page, and by this one.
        patience: The seconds for which this drawing may still wait.
        drawing_started: By `time.monotonic`.
    """

    earlier: dict[Job, Draft] = field(default_factory=dict)
    current: dict[Job, Draft] = field(default_factory=dict)
    patience: float = 0.0
    drawing_started: float = 0.0


def _awaited_jobs() -> _AwaitedJobs:
    return st.session_state.setdefault("awaited_jobs", _AwaitedJobs())


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """Around a page. Afterwards, work that it no longer wants is cancelled, and the rest is watched."""
    awaited = _awaited_jobs()
    awaited.earlier |= awaited.current
    awaited.current = {}
    draft = workspace().draft if awaited.earlier else None
    awaited.patience = PATIENCE_SECONDS
    awaited.drawing_started = time.monotonic()
    try:
        yield
    except StopException:
        _cancel_stale(awaited, draft)
        raise
    _cancel_stale(awaited, draft)
    if awaited.current:
        all_are_long = all(isinstance(job, ProcessJob) for job in awaited.current)
        st.fragment(_await_any, run_every=_SLOW_POLL_SECONDS if all_are_long else _POLL_SECONDS)(list(awaited.current))


def _cancel_stale(awaited: _AwaitedJobs, draft: Draft | None) -> None:
    """Work for another page goes on, unless the study has changed or this page has work of its own."""
    for job, earlier_draft in list(awaited.earlier.items()):
        is_stale = job not in awaited.current and (earlier_draft != draft or bool(awaited.current))
        if is_stale:
            SERVER.jobs.cancel(job)
        if is_stale or not job.running:
            del awaited.earlier[job]


def _await_any(jobs: list[Job]) -> None:
    if not all(job.running for job in jobs):
        st.rerun()


def automatic(key: Hashable, task: Task, *, long: bool = False, deferred: bool = False) -> Any:
    """The value of ``task(progress=…, stop=…)``, or None while it runs. Raises its InputError.

    It starts once for each `key`. A `long` one takes a process, and does not start while the server has none to spare.
    A `deferred` one lets the others go first.
    """
    owner = workspace().owner
    awaited = _awaited_jobs()
    job = SERVER.jobs.find(owner, key)
    if not job:
        if not long:
            job = SERVER.jobs.start_short(owner, key, task, queued=not visitor.is_host(), deferred=deferred)
        else:
            with contextlib.suppress(InputError):
                job = SERVER.jobs.start(owner, key, task, unasked=True)
    if not job:
        return None
    if job.running and not isinstance(job, ProcessJob):
        started = time.monotonic()
        job.wait(awaited.patience)
        awaited.patience = max(awaited.patience - (time.monotonic() - started), 0.0)
    if job.running:
        if job.unasked:
            awaited.current[job] = workspace().draft
        return None
    if job.error and not job.stopped:
        raise job.error
    return job.value


def automatic_with_progress(
    label: str, key: Hashable, task: Task, *, long: bool = False, deferred: bool = False
) -> Any:
    """`automatic`, with its progress under `label`. If it was stopped or could not start, a button starts it again."""
    value = automatic(key, task, long=long, deferred=deferred)
    job = SERVER.jobs.find(workspace().owner, key)
    if value is None or (job and job.stopped):
        is_awaited = job in _awaited_jobs().current
        control(label if is_awaited else "Start again", key, task, key=f"again/{hash(key)}")
    return value


def finished(key: Hashable) -> Any:
    """The value of this browser's finished run for exactly these inputs, or None."""
    job = SERVER.jobs.find(workspace().owner, key)
    return job.value if job and not job.running else None


def is_running(key: Hashable) -> bool:
    job = SERVER.jobs.find(workspace().owner, key)
    return bool(job and job.running)


def control(label: str, job_key: Hashable, task: Task, **options: Any) -> None:
    """A button with these `options` that starts `task` in a process, replaced by its progress while it runs."""
    owner = workspace().owner
    job = SERVER.jobs.find(owner, job_key)
    if job and (job.running or _ended_during_this_drawing(job)):
        _watch(job, label if job.unasked else "")
        return
    if job and job.error:
        show.error(job.error)
    if SERVER.jobs.is_busy(owner):
        st.caption("You have another run in progress. Starting a new run will stop it.")
    if st.button(label, icon=":material/play_arrow:", **options):
        with show.errors():
            SERVER.jobs.start(owner, job_key, task)
            st.rerun()


def _ended_during_this_drawing(job: Job) -> bool:
    """If so, the part of the page above has not seen its value, and the page must be drawn again."""
    awaited = _awaited_jobs()
    return job in awaited.current or (not job.unasked and job.ended >= awaited.drawing_started)


@st.fragment(run_every=_SLOW_POLL_SECONDS)
def _watch(job: Job, label: str) -> None:
    if not job.running:
        st.rerun()
    elapsed = time.monotonic() - job.started
    text = label or job.text
    if label and (job.fraction or job.stopped):
        text += f". {job.text}"
    if elapsed > _SECONDS_BEFORE_TIMER:
        timer = f"{elapsed:.0f} s"
        if job.fraction > _LEAST_FRACTION_TO_EXTRAPOLATE:
            timer += f", about {elapsed * (1 - job.fraction) / job.fraction:.0f} s left"
        text += f" ({timer})"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(job.fraction, show.plain(text))
        st.button("Stop", icon=":material/stop:", key=f"stop/{id(job)}", on_click=job.stop, disabled=job.stopped)
