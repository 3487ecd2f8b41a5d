"""Computations that run beside the page: short ones in a thread, and long ones in a process."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import psutil

from evrel_core import InputError
from evrel_core.solvers import WorkerEndedError, WorkerProcess

MAX_RUNNING = 4
MAX_KEPT = 256
_BROKE_OFF = "the run ended with an error. See the server's terminal."
_PAUSE_SECONDS = 0.02
# A stopped process gets some periods of grace to return its value. It is killed after one in which it had less than
# the first share of a processor, and so hangs; or once it has computed for the second share of a period in all.
_GRACE_SECONDS = 5
_MAX_GRACE_PERIODS = 12
_HANGING_SHARE = 1 / 200
_ENOUGH_SHARE = 1 / 2


def _cpu_seconds(process: psutil.Process) -> float:
    """The processor time of a process and its descendants."""
    seconds = 0.0
    for member in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            times = member.cpu_times()
            seconds += times.user + times.system
    return seconds


class Job:
    """A running or finished call of ``task(progress=…, stop=…)``.

    Attributes:
        unasked: Whether a page started it by itself, and not the user by a button.
        fraction, text: Its latest report of progress.
        started, ended: By `time.monotonic`; `ended` is infinite while it runs.
        stopped: Whether it was asked to stop.
    """

    def __init__(self, *, unasked: bool) -> None:
        self.unasked = unasked
        self.fraction = 0.0
        self.text = "Starting"
        self.started = time.monotonic()
        self.ended = math.inf
        self.value: Any = None
        self.error: InputError | None = None
        self.stopped = False
        self._done = threading.Event()

    @property
    def running(self) -> bool:
        return self.ended == math.inf

    def wait(self, seconds: float) -> None:
        """Wait until it has ended, but no longer than that."""
        self._done.wait(seconds)

    def stop(self) -> None:
        """Ask the task to return what it has."""
        self.stopped = True
        self.text = "Stopping"

    def _report(self, fraction: float, text: str) -> None:
        self.fraction = fraction
        self.text = "Stopping" if self.stopped else text

    def _mark_ended(self) -> None:
        self.ended = time.monotonic()
        self._done.set()


class ThreadJob(Job):
    """A short job, which starts at once.

    Those that are `queued` run one at a time among themselves. Threads share one interpreter, so a job that is
    `deferred` pauses whenever it asks whether to stop, for as long as any job runs that is not deferred.
    """

    _QUEUE = threading.Lock()
    _running_undeferred: ClassVar[set["ThreadJob"]] = set()

    def __init__(self, task: Callable[..., Any], *, queued: bool = False, deferred: bool = False) -> None:
        super().__init__(unasked=True)
        self._deferred = deferred
        threading.Thread(target=self._run, args=[task, queued], daemon=True).start()

    def _should_stop(self) -> bool:
        while self._deferred and self._running_undeferred and not self.stopped:
            time.sleep(_PAUSE_SECONDS)
        return self.stopped

    def _run(self, task: Callable[..., Any], queued: bool) -> None:
        try:
            with self._QUEUE if queued else contextlib.nullcontext():
                if not self._deferred:
                    self._running_undeferred.add(self)
                self.value = task(progress=self._report, stop=self._should_stop)
        except InputError as error:
            self.error = error
        except Exception:
            self.error = InputError(_BROKE_OFF)
            raise
        finally:
            self._running_undeferred.discard(self)
            self._mark_ended()


class ProcessJob(Job):
    """A long job, in a worker process so that it cannot freeze the server."""

    def __init__(self, task: Callable[..., Any], *, unasked: bool = False) -> None:
        super().__init__(unasked=unasked)
        import_path = [str(Path(__file__).parents[2])]
        if inherited := os.environ.get("PYTHONPATH"):
            import_path.append(inherited)
        self._worker = WorkerProcess(task, import_path=import_path, in_background=True)
        threading.Thread(target=self._run, daemon=True).start()

    def stop(self) -> None:
        """Ask the task to return what it has; end it if it does not."""
        super().stop()
        self._worker.request_stop()
        threading.Thread(target=self._kill_after_grace, daemon=True).start()

    def _kill_after_grace(self) -> None:
        """On a busy machine a task gets little of the processor, so it has longer while it works with what it gets."""
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._worker.pid)
            at_stop = latest = _cpu_seconds(process)
            for _ in range(_MAX_GRACE_PERIODS):
                time.sleep(_GRACE_SECONDS)
                previous = latest
                latest = _cpu_seconds(process)
                is_hanging = latest - previous < _HANGING_SHARE * _GRACE_SECONDS
                has_had_enough = latest - at_stop > _ENOUGH_SHARE * _GRACE_SECONDS
                if is_hanging or has_had_enough:
                    break
        self._worker.kill()

    def _run(self) -> None:
        try:
            self.value = self._worker.call(progress=self._report)
        except InputError as error:
            self.error = error
        except WorkerEndedError:
            self.error = InputError("the run was stopped." if self.stopped else _BROKE_OFF)
        except Exception:
            self.error = InputError(_BROKE_OFF)
            raise
        finally:
            self._mark_ended()
            self._worker.close()


class _JobKey(NamedTuple):
    owner: str
    inputs: Hashable


class Jobs:
    """The jobs of all browsers. Each has one asked-for job at a time, and finds its jobs again after a refresh."""

    def __init__(self) -> None:
        self._jobs: dict[_JobKey, Job] = {}  # The oldest first.
        self._lock = threading.Lock()

    def find(self, owner: str, key: Hashable) -> Job | None:
        """The browser's job for exactly these inputs."""
        return self._jobs.get(_JobKey(owner, key))

    def is_busy(self, owner: str) -> bool:
        """Whether the browser has a job running that it asked for."""
        with self._lock:
            return any(key.owner == owner and job.running and not job.unasked for key, job in self._jobs.items())

    def start(self, owner: str, key: Hashable, task: Callable[..., Any], *, unasked: bool = False) -> Job:
        """Start a long job. One that is asked for stops any other that this browser had asked for."""
        with self._lock:
            running = {other: job for other, job in self._jobs.items() if job.running and isinstance(job, ProcessJob)}
            of_owner = [job for other, job in running.items() if other.owner == owner]
            if len(running) - len(of_owner) >= MAX_RUNNING or len(running) >= 2 * MAX_RUNNING:
                raise InputError(
                    f"{MAX_RUNNING} long runs are already in progress on this server. Try again in a moment."
                )
            for job in of_owner:
                if not (unasked or job.unasked):
                    job.stop()
            return self._add(_JobKey(owner, key), ProcessJob(task, unasked=unasked))

    def start_short(self, owner: str, key: Hashable, task: Callable[..., Any], *, queued: bool, deferred: bool) -> Job:
        """Start a job in a thread."""
        with self._lock:
            return self._add(_JobKey(owner, key), ThreadJob(task, queued=queued, deferred=deferred))

    def cancel(self, job: Job) -> None:
        """Stop a job whose value nobody wants any more, and forget it. One that has ended is kept."""
        with self._lock:
            if job.running:
                self._jobs = {key: other for key, other in self._jobs.items() if other is not job}
                job.stop()

    def _add(self, key: _JobKey, job: Job) -> Job:
        """Add a job as the newest, and forget the oldest of those that have ended."""
        self._jobs.pop(key, None)
        self._jobs[key] = job
        ended = [other_key for other_key, other in self._jobs.items() if not other.running]
        for old_key in ended[:-MAX_KEPT]:
            del self._jobs[old_key]
        return job
