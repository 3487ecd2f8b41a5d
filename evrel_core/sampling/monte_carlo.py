"""Plain Monte Carlo simulation. It has no blind spot, and needs about 10,000/p samples for 1%."""

import contextlib
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from evrel_core.base import Floats, OutOfTimeError
from evrel_core.sampling.estimates import KEPT_FAILURES, Effort, Estimate, Failures
from evrel_core.sampling.limit_state import LimitState

Draw = Callable[[int, np.random.Generator], Floats]

_BATCH_OF_CALLS, _MOST_CALLS = 200, 10_000  # For a black box.
_WORTH_A_THREAD = 200_000


class MonteCarlo:
    """A count of failures that can be continued. `draw` gives other samples than standard normal ones."""

    def __init__(self, state: LimitState, random: np.random.Generator, draw: Draw | None = None) -> None:
        self._state, self._random, self._draw = state, random, draw
        self._failures = [np.zeros((state.dimension, 0))]
        self.samples = self.hits = 0
        self.work = 0.0
        self.batch = int(np.clip(2**18 // state.dimension, 1024, 2**14))
        if state.searches_boxes or not state.program:
            self.batch = _BATCH_OF_CALLS if state.is_costly else 2048

    @property
    def estimate(self) -> Estimate:
        if not self.samples:
            return Estimate.below(1.0, self._state.dimension)
        return Estimate.of_count(self.hits, self.samples, Failures.of(np.hstack(self._failures)[:, :KEPT_FAILURES]))

    def samples_needed(self, variation: float) -> float:
        """In all, for a coefficient of variation."""
        return (self.samples - self.hits) / (self.hits or 0.1) / variation**2

    def work_needed(self, variation: float) -> float:
        """The same as counted work. It is infinite for more calls than a black box should be asked for."""
        needed = self.samples_needed(variation)
        if self._state.is_costly:
            return 0.0 if needed <= _MOST_CALLS else np.inf
        return needed * self.work / self.samples

    def take(self, count: int) -> Estimate:
        """Add so many samples. If the run is cut short, those that were taken count."""
        goal, shape = self.samples + count, (self._state.dimension, min(self.batch, count))
        normals = _drawn_ahead(self._random, shape)
        with contextlib.closing(normals), contextlib.suppress(OutOfTimeError):
            while self.samples < goal:
                self._state.clock.check()
                size = min(self.batch, goal - self.samples)
                if self._draw:
                    self._count(self._draw(size, self._random))
                elif count >= _WORTH_A_THREAD:
                    self._count(next(normals)[:, :size])
                else:
                    self._count(self._random.standard_normal((shape[0], size)))
        return self.estimate

    def run(self, effort: Effort) -> Estimate:
        """Add samples until the estimate is as sharp as `effort` asks, or is seen never to get there.

        Raises OutOfTimeError if the run is cut short.
        """
        while True:
            estimate = self.take(self.batch if self.samples else min(self.batch, 4 * effort.size))
            self._state.clock.check()
            hopeless = self.work_needed(2 * effort.accepted) > effort.most_work and self.work > effort.most_work / 20
            if hopeless or effort.is_enough(estimate.variation, self.work):
                break
            if self._state.is_costly and self.samples >= _MOST_CALLS:
                break
        return self.estimate

    def _count(self, u: Floats) -> None:
        before = self._state.clock.spent
        failed = self._state.fails(u)
        if self.hits < KEPT_FAILURES:
            self._failures.append(u.compress(failed, axis=1))
        self.hits += int(np.count_nonzero(failed))
        self.samples += len(failed)
        self.work += self._state.clock.spent - before


def _drawn_ahead(random: np.random.Generator, shape: tuple[int, int]) -> Generator[Floats, None, None]:
    """Batches of standard normal values. Drawing is most of the work, so another core draws while one is used.

    Once this is closed, `random` is where it would be had only the batches that were used been drawn.
    """

    def draw() -> tuple[Mapping[str, Any], Floats]:
        return random.bit_generator.state, random.standard_normal(shape)

    yield draw()[1]
    with ThreadPoolExecutor(1) as pool:
        coming = deque(pool.submit(draw) for _ in range(2))
        try:
            while True:
                batch = coming[0].result()[1]
                coming.append(pool.submit(draw))
                coming.popleft()
                yield batch
        finally:
            state = coming[0].result()[0]
            pool.shutdown(cancel_futures=True)
            random.bit_generator.state = state
