"""Computations that run beside the page: short ones in a thread, and long ones in a process."""

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, ClassVar

import psutil

from evrel_core import InputError

MAX_RUNNING = 4
MAX_KEPT = 256
_BROKE_OFF = "the run broke off. The server's terminal says why."
_GRACE_SECONDS, _MOST_GRACES = 5, 12


def _seconds_worked(process: psutil.Process) -> float:
    """With its children, since on Windows the Python of a virtual environment only launches the real one."""
    seconds = 0.0
    for own in (process, *process.children()):
        with contextlib.suppress(psutil.Error):
            seconds += sum(own.cpu_times()[:2])
    return seconds


class Job:
    """A running or finished call of ``task(progress=…, stop=…)``. An `unasked` one was started by a page itself."""

    def __init__(self, *, unasked: bool) -> None:
        self.fraction, self.text, self.unasked = 0.0, "Starting", unasked
        self.started, self.ended = time.monotonic(), math.inf
        self.value: Any = None
        self.error: InputError | None = None
        self.stopped = False
        self._done = threading.Event()

    @property
    def running(self) -> bool:
        return self.ended == math.inf

    def wait(self, seconds: float) -> None:
        """Until it has ended, but no longer than that."""
        self._done.wait(seconds)

    def stop(self) -> None:
        """Ask the task to return what it has."""
        self.stopped, self.text = True, "Stopping"

    def _report(self, fraction: float, text: str) -> None:
        self.fraction, self.text = fraction, "Stopping" if self.stopped else text

    def _end(self) -> None:
        self.ended = time.monotonic()
        self._done.set()


class ThreadJob(Job):
    """A short job, which starts at once.

    Those that are `queued` run one at a time among themselves. Threads share one interpreter, so a job that is
    `deferred` pauses, at its next question whether to stop, while one that is not is at work.
    """

    _QUEUE = threading.Lock()
    _at_work: ClassVar[set["ThreadJob"]] = set()

    def __init__(self, task: Callable[..., Any], *, queued: bool = False, deferred: bool = False) -> None:
        super().__init__(unasked=True)
        self._deferred = deferred
        threading.Thread(target=self._run, args=[task, queued], daemon=True).start()

    def _should_stop(self) -> bool:
        while self._deferred and self._at_work and not self.stopped:
            time.sleep(0.02)
        return self.stopped

    def _run(self, task: Callable[..., Any], queued: bool) -> None:
        try:
            with self._QUEUE if queued else contextlib.nullcontext():
                if not self._deferred:
                    self._at_work.add(self)
                self.value = task(progress=self._report, stop=self._should_stop)
        except InputError as error:
            self.error = error
        except Exception:
            self.error = InputError(_BROKE_OFF)
            raise
        finally:
            self._at_work.discard(self)
            self._end()


class ProcessJob(Job):
    """A long job, in a process of its own so that it cannot freeze the server.

    The pickles that cross the pipes are made by this program from validated objects, never received from outside.
    """

    def __init__(self, task: Callable[..., Any], *, unasked: bool = False) -> None:
        super().__init__(unasked=unasked)
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "evrel_app.web.job_worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        )
        self._sent = threading.Lock()
        self._sent.acquire()
        threading.Thread(target=self._attend, args=[task], daemon=True).start()

    def stop(self) -> None:
        """Ask the task to return what it has; end it if it does not."""
        super().stop()
        with self._sent, contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        threading.Thread(target=self._end_unless_it_returns, daemon=True).start()

    def _end_unless_it_returns(self) -> None:
        """On a busy machine a task gets little of the processor, so it has longer while it works with what it gets."""
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            first = last = _seconds_worked(process)
            for _ in range(_MOST_GRACES):
                time.sleep(_GRACE_SECONDS)
                before, last = last, _seconds_worked(process)
                if last - before < _GRACE_SECONDS / 200 or last - first > _GRACE_SECONDS / 2:
                    break
        self._kill()

    def _kill(self) -> None:
        """With any solver that a model's own function has started."""
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(self._process.pid).children(recursive=True) if self.running else []
            self._process.kill()
            for child in children:
                with contextlib.suppress(psutil.Error):
                    child.kill()

    def _attend(self, task: Callable[..., Any]) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(self._sent.release)
                pickle.dump(task, self._process.stdin)
                self._process.stdin.flush()
            while (message := pickle.load(self._process.stdout))[0] == "progress":
                self._report(*message[1:])
            self.value, self.error = message[1:]
        except (EOFError, OSError, pickle.PickleError):
            self.error = InputError("the run was stopped." if self.stopped else _BROKE_OFF)
        finally:
            self._end()
            with contextlib.suppress(OSError), self._process:
                pass


class Jobs:
    """The jobs of all browsers. Each has one asked-for job at a time, and finds its jobs again after a refresh."""

    def __init__(self) -> None:
        self._jobs: dict[tuple[str, Hashable], Job] = {}
        self._lock = threading.Lock()

    def find(self, owner: str, key: Hashable) -> Job | None:
        """The browser's job for exactly these inputs."""
        return self._jobs.get((owner, key))

    def is_busy(self, owner: str) -> bool:
        """Whether the browser has a job running that it asked for."""
        with self._lock:
            return any(who == owner and job.running and not job.unasked for (who, _), job in self._jobs.items())

    def start(self, owner: str, key: Hashable, task: Callable[..., Any], *, unasked: bool = False) -> Job:
        """Start a long job. One that is asked for stops any other that this browser had asked for."""
        with self._lock:
            running = [
                (who, job) for (who, _), job in self._jobs.items() if job.running and isinstance(job, ProcessJob)
            ]
            if sum(who != owner for who, _ in running) >= MAX_RUNNING or len(running) >= 2 * MAX_RUNNING:
                raise InputError(f"{MAX_RUNNING} long runs are already going on this server. Try again in a moment.")
            for who, job in running:
                if who == owner and not (unasked or job.unasked):
                    job.stop()
            return self._add(owner, key, ProcessJob(task, unasked=unasked))

    def start_short(self, owner: str, key: Hashable, task: Callable[..., Any], *, queued: bool, deferred: bool) -> Job:
        """Start a job in a thread."""
        with self._lock:
            return self._add(owner, key, ThreadJob(task, queued=queued, deferred=deferred))

    def cancel(self, job: Job) -> None:
        """Stop a job whose value nobody wants any more, and forget it. One that has ended is kept."""
        with self._lock:
            if job.running:
                self._jobs = {key: other for key, other in self._jobs.items() if other is not job}
                job.stop()

    def _add(self, owner: str, key: Hashable, job: Job) -> Job:
        self._jobs.pop((owner, key), None)
        self._jobs[owner, key] = job
        for old in [old for old, other in self._jobs.items() if not other.running][:-MAX_KEPT]:
            del self._jobs[old]
        return job
