"""A model that can only be called, and the running of its calls side by side."""

import json
import math
import multiprocessing
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent import futures
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evrel_core.base import Clock, InputError, OutOfTimeError
from evrel_core.solvers.calls import Call, CommandCall, FileCall, Function, FunctionCall, Outcome, attempt
from evrel_core.solvers.ledger import Ledger, default_cache_dir

DEFAULT_TIMEOUT = 24 * 3600.0
MAX_WORKERS = 256
Point = Mapping[str, float]


@dataclass(frozen=True)
class BlackBox:
    """A model that replaces a study's formula. It takes every variable and constant by name and gives one number.

    Make one with `from_function`, `from_file` or `from_command`. Their common options are:

    Attributes:
        workers: How many calls run side by side on this machine.
        scheduler: The address of a Dask scheduler that runs the calls instead.
        cache: The folder in which finished calls are kept; True for the user's cache folder, False for none.
    """

    call: Call
    workers: int = 1
    scheduler: str | None = None
    cache: str | os.PathLike[str] | bool = True

    def __post_init__(self) -> None:
        if not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"{self.workers} is outside the limits. Use 1 to {MAX_WORKERS}.", ("workers",))
        if self.scheduler and self.workers > 1:
            raise InputError("a scheduler has its own workers. Give either workers or a scheduler.")

    def __str__(self) -> str:
        return str(self.call)

    @classmethod
    def from_function(cls, function: Function, **options: Any) -> "BlackBox":
        """A Python function. Its calls are not kept on disk."""
        return cls(FunctionCall(function), **options)

    @classmethod
    def from_file(cls, spec: str, **options: Any) -> "BlackBox":
        """``FILE.py:FUNCTION``. The file is run at once."""
        return cls(FileCall.named(spec), **options)

    @classmethod
    def from_command(cls, template: str, *, timeout: float = DEFAULT_TIMEOUT, **options: Any) -> "BlackBox":
        """A command such as ``solver --load {S}``, which has `timeout` seconds a call and prints the value last."""
        return cls(CommandCall.named(template, timeout), **options)


class Runner:
    """Calls a black box during one analysis, never twice at one point. Close it afterwards."""

    def __init__(self, box: BlackBox, clock: Clock) -> None:
        self.box, self.clock = box, clock
        self.known: dict[str, float] = {}
        self.failures: list[tuple[Point, str]] = []
        self.from_disk = 0
        self._executor: futures.Executor | None = None
        self._open = ExitStack()
        self._ledger = None
        if box.cache and (identity := box.call.identity()):
            self._ledger = Ledger(default_cache_dir() if box.cache is True else Path(box.cache), identity)

    def values(self, points: Sequence[Point]) -> list[float]:
        """The value at each point; NaN where the call failed."""
        keys = [json.dumps(point, sort_keys=True) for point in points]
        wanted = {key: point for key, point in zip(keys, points, strict=True) if key not in self.known}
        for key in list(wanted) if self._ledger else []:
            if self._ledger and (value := self._ledger.get(key)) is not None:
                self.known[key] = value
                self.from_disk += 1
                del wanted[key]
        for done, (key, outcome) in enumerate(self._outcomes(wanted), 1):
            self.known[key] = outcome.value
            if outcome.fault:
                # Not kept on disk: a licence server or a full disk may be mended before the next run.
                self.failures.append((wanted[key], outcome.fault))
            elif self._ledger:
                self._ledger.put(key, outcome.value)
            self.clock.report(done / len(wanted), f"{len(self.known):,} model calls")
        return [self.known[key] for key in keys]

    def close(self) -> None:
        self._open.close()
        if self._ledger:
            self._ledger.close()

    def _outcomes(self, wanted: Mapping[str, Point]) -> Iterator[tuple[str, Outcome]]:
        box = self.box
        if box.workers == 1 and not box.scheduler and not isinstance(box.call, CommandCall):
            for key, point in wanted.items():
                self.clock.check()
                yield key, attempt(box.call, point)
            return
        waiting, running = list(wanted)[::-1], dict[futures.Future[Outcome], str]()
        while waiting or running:
            while waiting and len(running) < (1024 if box.scheduler else box.workers):
                key = waiting.pop()
                running[self._submit(wanted[key])] = key
            for future in futures.wait(running, timeout=0.1, return_when=futures.FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = Outcome(math.nan, f"its worker gave no answer ({type(error).__name__}: {error})"[:300])
                yield running.pop(future), outcome
            if (waiting or running) and self.clock.expired:
                raise OutOfTimeError

    def _submit(self, point: Point) -> futures.Future[Outcome]:
        try:
            self._executor = self._executor or self._start()
            return self._executor.submit(attempt, self.box.call, point, *self._extra)
        except futures.BrokenExecutor:
            # A model that crashed took its pool with it.
            self._executor = self._start()
            return self._executor.submit(attempt, self.box.call, point, *self._extra)

    def _start(self) -> futures.Executor:
        self._extra: tuple[threading.Event, ...] = ()
        if self.box.scheduler:
            return self._open.enter_context(_connect(self.box.scheduler)).get_executor(pure=False)
        if isinstance(self.box.call, CommandCall):
            threads = self._open.enter_context(futures.ThreadPoolExecutor(self.box.workers))
            self._extra = (threading.Event(),)
            self._open.callback(self._extra[0].set)
            return threads
        context = multiprocessing.get_context("spawn")
        pool = self._open.enter_context(futures.ProcessPoolExecutor(self.box.workers, context, _follow_parent))
        # Shutting down would otherwise wait for a call that takes hours.
        self._open.callback(_kill_workers, pool)
        return pool


def _kill_workers(pool: futures.ProcessPoolExecutor) -> None:
    for process in list((pool._processes or {}).values()):
        process.kill()


def _follow_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Install it with pip install ".[cluster]" in the EvRel folder.'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    try:
        client.wait_for_workers(1, timeout=30)
    except TimeoutError:
        client.close()
        raise InputError(f"the scheduler has no workers. Start one with: dask worker {address}") from None
    return client
