"""Executors, which make a black box's calls side by side: on this machine, or through a Dask scheduler.

Either way each call runs in a child process and in a copy of the starting folder, so a crash fails one call only.
"""

import contextlib
import functools
import math
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from evrel_core.base import InputError
from evrel_core.solvers.calls import CallOutcome, FileCall, FunctionCall, Point, call_safely
from evrel_core.solvers.commands import CommandCall
from evrel_core.solvers.folders import StartFolder, remove_copy, setup_error
from evrel_core.solvers.workers import WorkerEndedError, WorkerProcess

SECONDS_WITHOUT_WORKERS = 15.0
_SECONDS_BETWEEN_WORKER_COUNTS = 1.0
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_FIRST_WORKER = 30
_IDLE_SECONDS = 3.0  # So long a Dask thread keeps its process for the next call.


@dataclass(frozen=True)
class PickledFunction:
    """A model's function in the form in which it is sent to a worker. A lambda or a closure is sent whole."""

    pickled: bytes
    start_folder: StartFolder

    @classmethod
    def of(cls, call: FunctionCall | FileCall) -> "PickledFunction":
        try:
            return cls(cloudpickle.dumps(call), StartFolder.current())
        except Exception as error:
            cause = f"the function cannot be sent to a worker ({error}). Put it in a file, or use one worker."
            raise InputError(cause) from None


Task = CommandCall | PickledFunction


def _call_in_worker(pickled: bytes, point: Point, **_progress_and_stop: object) -> CallOutcome:
    """The function is unpickled as part of the call, so a module that the worker lacks is reported as its fault."""
    return call_safely(lambda inputs: _unpickle(pickled)(inputs), point)


@functools.lru_cache(maxsize=1)
def _unpickle(pickled: bytes) -> Callable[[Point], object]:
    return pickle.loads(pickled)


class FunctionWorker:
    """Calls a function in a worker process, which starts with the first call and again after a crash."""

    def __init__(self, task: PickledFunction) -> None:
        self.task = task
        self._cleanup = contextlib.ExitStack()
        self._process: WorkerProcess | None = None

    def run(self, point: Point, cancelled: Callable[[], bool]) -> CallOutcome:
        process = self._process or self._start()
        try:
            return process.call(point, cancelled=cancelled)
        except WorkerEndedError:
            self.close()
            return CallOutcome(math.nan, f"its process ended with status {process.exit_status}, and gave no answer")

    def close(self) -> None:
        self._cleanup.close()
        self._process = None

    def _start(self) -> WorkerProcess:
        start_folder = self.task.start_folder
        folder = start_folder.make_copy()
        self._cleanup.callback(remove_copy, folder)
        # An empty entry stands for the current folder, which on another machine has nothing to do with the model.
        is_on_this_machine = Path(start_folder.path).is_dir()
        import_path = [str(Path(entry).absolute()) for entry in sys.path if entry or is_on_this_machine]
        function = functools.partial(_call_in_worker, self.task.pickled)
        self._process = WorkerProcess(function, import_path=[*import_path, str(folder)], folder=folder)
        self._cleanup.callback(self._process.close)
        return self._process


class LocalExecutor:
    """A thread for each running call, which waits for a process. A pool of processes would stop at 61 on Windows.

    Attributes:
        worker_count: How many calls run at a time.
        max_pending: How many calls may be submitted and not yet finished.
    """

    def __init__(self, task: Task, worker_count: int) -> None:
        self.worker_count = worker_count
        self.max_pending = worker_count
        self._threads = futures.ThreadPoolExecutor(worker_count)
        self._closing = threading.Event()
        self._workers = [task if isinstance(task, CommandCall) else FunctionWorker(task) for _ in range(worker_count)]
        # Last in, first out: a process that has already started is used before a new one.
        self._idle = queue.LifoQueue[CommandCall | FunctionWorker]()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(self, point: Point) -> futures.Future[CallOutcome]:
        return self._threads.submit(self._run, point)

    def _run(self, point: Point) -> CallOutcome:
        worker = self._idle.get()
        try:
            return worker.run(point, self._closing.is_set)
        except OSError as error:
            raise setup_error(error) from None
        finally:
            self._idle.put(worker)

    def check_alive(self) -> None:
        """Nothing can be lost here: a process that dies is started again."""

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown()
        for worker in self._workers:
            if isinstance(worker, FunctionWorker):
                worker.close()


class DaskExecutor:
    """The workers of a scheduler. Closing it, or losing this process, cancels the calls that they are making."""

    max_pending = 1024

    def __init__(self, task: Task, address: str) -> None:
        self._task = task
        self._address = address
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self.worker_count = max(sum(self._client.nthreads().values()), 1)
        self._last_counted = self._last_seen_worker = time.monotonic()

    def submit(self, point: Point) -> futures.Future[CallOutcome]:
        self.check_alive()
        return self._executor.submit(_run_on_dask_worker, self._task, point)

    def check_alive(self) -> None:
        """Raise InputError if no call can come back any more."""
        if self._client.status != "running":
            cause = "the scheduler no longer answers"
        elif self._has_lost_all_workers():
            cause = "the scheduler has lost its last worker"
        else:
            return
        raise InputError(
            f"{cause}, at {self._address}. Start it again and repeat the run: saved calls are not repeated."
        )

    def _has_lost_all_workers(self) -> bool:
        if time.monotonic() <= self._last_counted + _SECONDS_BETWEEN_WORKER_COUNTS:
            return False
        self._last_counted = time.monotonic()
        with contextlib.suppress(OSError, futures.CancelledError):
            if self._client.nthreads():
                self._last_seen_worker = self._last_counted
        return self._last_counted > self._last_seen_worker + SECONDS_WITHOUT_WORKERS

    def close(self) -> None:
        self._client.close()


def _connect(address: str) -> Any:
    """A Dask client of a scheduler that has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Install it with pip install ".[cluster]" in the EvRel folder.'
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_FIRST_WORKER)
    except TimeoutError:
        client.close()
        raise InputError(f"the scheduler has no workers. Start one with: dask worker {address}") from None
    return client


def _run_on_dask_worker(task: Task, point: Point) -> CallOutcome:
    from distributed import get_worker

    dask_worker = get_worker()
    key = dask_worker.get_current_task()

    def cancelled() -> bool:
        # Dask cannot stop a task that has begun, and only marks it.
        return getattr(dask_worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    if isinstance(task, CommandCall):
        return task.run(point, cancelled)
    return _THREADS_WORKER.run(task, point, cancelled)


class _WorkerOfThread(threading.local):
    """The process of one Dask thread. Dask does not say when an analysis ends, so it is closed when it stays idle."""

    worker: FunctionWorker | None = None
    idle_timer: threading.Timer | None = None

    def run(self, task: PickledFunction, point: Point, cancelled: Callable[[], bool]) -> CallOutcome:
        if self.idle_timer:
            self.idle_timer.cancel()
            self.idle_timer.join()
        if self.worker and self.worker.task != task:
            self.worker.close()
            self.worker = None
        self.worker = self.worker or FunctionWorker(task)
        try:
            return self.worker.run(point, cancelled)
        finally:
            self.idle_timer = threading.Timer(_IDLE_SECONDS, self.worker.close)
            self.idle_timer.start()


_THREADS_WORKER = _WorkerOfThread()
