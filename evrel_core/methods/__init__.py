"""The table of methods, and the one way of running them."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass

from evrel_core.clock import Clock, Progress
from evrel_core.errors import InputError, listed, located
from evrel_core.methods import exact, vertex
from evrel_core.problem import Problem
from evrel_core.record import check_choice
from evrel_core.result import Result
from evrel_core.study import Study

DEFAULT_SECONDS = 30.0


@dataclass(frozen=True)
class Method:
    """A row of the table. `obstacle` says why the method does not fit a problem, or returns None."""

    title: str
    summary: str
    run: Callable[[Problem, Clock], Result]
    obstacle: Callable[[Problem], str | None] = lambda problem: None


METHODS: dict[str, Method] = {
    "exact": Method(
        "Exact", "Proves the range of the formula over every box, so its bounds are guaranteed.", exact.run
    ),
    "vertex": Method(
        "Vertex",
        "Looks only at the corners of each box, so it misses a minimum or maximum inside one.",
        vertex.run,
        vertex.too_large,
    ),
}


def analyse(
    study: Study,
    method: str = "auto",
    *,
    seconds: float | None = None,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Bound the probability of failure.

    Args:
        method: A method's name, or ``"auto"`` for the one that suits the study.
        seconds: The time budget, 30 by default. When it runs out, ``exact`` returns wider bounds that still hold.
        progress: Called now and then with the share done and a few words.
        stop: Asked now and then; True ends the run as if time had run out.

    >>> from evrel_core import Evidence
    >>> analyse(Study("8 - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])})).failure
    Bounds(lower=0.0, upper=0.25)
    """
    with located("method"):
        check_choice("method", method, ["auto", *METHODS])
    if seconds is not None and not seconds > 0:
        raise InputError("the time budget must be above 0. Give a number of seconds.", ("seconds",))
    started = time.perf_counter()
    problem = Problem(study)
    name = "exact" if method == "auto" else method
    if obstacle := METHODS[name].obstacle(problem):
        fitting = [other for other, row in METHODS.items() if not row.obstacle(problem)]
        raise InputError(f"the method {name} does not fit this study: {obstacle}. Use {listed(fitting, 'or')}.")
    result = METHODS[name].run(problem, Clock(seconds or DEFAULT_SECONDS, progress, stop))
    warnings = (*problem.notices(), *result.warnings)
    return dataclasses.replace(result, warnings=warnings, seconds=time.perf_counter() - started)
