"""`analyse`, the one way of running a method; `compare`, which runs all that fit; and the record of an analysis."""

import dataclasses
import functools
import importlib
import math
import numbers
import time
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from evrel_core.base import (
    Clock,
    InputError,
    Notice,
    Progress,
    check_choice,
    listed,
    located,
    quoted,
    to_count,
    write_number,
)
from evrel_core.methods.before_observations import with_answer_before
from evrel_core.methods.method_runner import MethodOptions, run_method, with_setting
from evrel_core.methods.method_table import METHODS, choose_method, fitting_methods, refusal_of_life
from evrel_core.methods.mode_results import needs_modes, with_modes
from evrel_core.methods.result import MethodResults, Result, no_answer
from evrel_core.methods.two_layer import too_many_combinations
from evrel_core.problem import PROOF_WORK, Problem, black_box_of
from evrel_core.solvers import BlackBox, Function, FunctionError
from evrel_core.study import Study, check_study


def analyse(
    study: Study,
    method: str = "auto",
    *,
    seed: int = 0,
    samples: int | None = None,
    inner: str = "form",
    seconds: float | None = None,
    model: BlackBox | Function | None = None,
    vectorized: bool = False,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
    by_mode: bool = True,
) -> Result:
    """Bound the probability of failure.

    Args:
        study: The limit state and its variables.
        method: A method's name, or ``"auto"`` for the one that suits the study. A method that is asked for by name
            keeps its own number even if the check disagrees; ``"auto"`` reports the better one.
        seed: The same seed gives the same samples.
        samples: A fixed number of plain samples, in place of as many as the accuracy needs.
        inner: How ``two-layer`` finds each failure probability: ``"form"`` or ``"sampling"``.
        seconds: A time limit; by default there is none, since every method counts its work. A run that reaches it
            has a warning and is not converged. A limit above 30 also raises a proof's work limit in proportion.
        model: A function or a `BlackBox` that replaces the study's limit state. A function takes the variables and
            constants that it uses, by their names.
        vectorized: Whether that function takes arrays and is cheap. It is then sampled in batches, with no surrogate.
        progress: Called regularly with the share done and a short text.
        stop: Called regularly. Returning True ends the run as the time limit would.
        by_mode: Whether each of the study's modes gets a result of its own too. With a target for each mode,
            it always does.

    Returns:
        The bounds, with how far they can be trusted, their check, and a verdict if the study has a target.

    >>> from evrel_core import Evidence
    >>> study = Study("8 - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])})
    >>> analyse(study).failure
    Bounds(lower=0.0, upper=0.25)
    >>> analyse(study, model=lambda S: 6.5 - S, vectorized=True).failure
    Bounds(lower=0.25, upper=1.0)
    """
    return analyse_with(
        study, method, seed=seed, samples=samples, inner=inner, seconds=seconds, model=model, vectorized=vectorized,
        progress=progress, stop=stop, by_mode=by_mode,
    )  # fmt: skip


def analyse_with(
    study: Study,
    method: str = "auto",
    *,
    seed: int = 0,
    samples: int | None = None,
    inner: str = "form",
    seconds: float | None = None,
    model: BlackBox | Function | None = None,
    vectorized: bool = False,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
    by_mode: bool = True,
    checked: bool = True,
    rough: bool = False,
    work: float | None = None,
    memory: dict[Hashable, Any] | None = None,
) -> Result:
    """`analyse`, with the further options of a `Run` that the questions and the pages need.

    `checked`, `rough`, `work` and `memory` are described there. They are kept out of the public `analyse`.
    """
    check_study(study)
    problem = Problem(study, black_box_of(study, model, vectorized))
    _check_options(method, inner, seed, samples, seconds)
    check_callbacks(progress=progress, stop=stop)
    each_mode = needs_modes(problem)
    _load_libraries(problem, method)
    started = time.perf_counter()
    clock = Clock(seconds or math.inf, progress, stop)
    problem.check()
    name, why = choose_method(problem) if method == "auto" else (method, "")
    _check_fit(problem, name)
    options = MethodOptions(
        seed=int(seed),
        samples=None if samples is None else int(samples),
        inner=inner,
        auto=method == "auto",
        checked=checked,
        rough=rough,
        by_mode=(by_mode or each_mode) and bool(study.modes) and not problem.black_box,
        work=work or max(PROOF_WORK, seconds or 0.0),
    )
    result = run_method(problem, name, why, clock, options, problem.notices(), memory)
    if result.observed and checked and memory is None:  # The cases of a question share a memory, and need no `before`.
        result = with_answer_before(result, problem, clock, options)
    if options.by_mode:
        result = with_modes(result, problem, clock, options)
    return _with_time_limit(dataclasses.replace(result, seconds=time.perf_counter() - started, work=clock.spent), clock)


def _check_options(method: str, inner: str, seed: int, samples: int | None, seconds: float | None) -> None:
    with located("method"):
        if callable(method) or isinstance(method, BlackBox):
            raise InputError("this is a model, not the name of a method. Give it as model=.")
        check_choice("method", method, ["auto", *METHODS])
    with located("inner"):
        check_choice("inner method", inner, ["form", "sampling"])
    _check_count("seed", seed, least=0)
    if samples is not None:
        _check_count("samples", samples, least=1)
    if seconds is not None and not (isinstance(seconds, numbers.Real) and seconds > 0):
        raise InputError("the time limit must be above 0. Give a number of seconds.", ("seconds",))


def check_callbacks(**callbacks: object) -> None:
    """Refuse any of these arguments that is given and is no function."""
    for name, callback in callbacks.items():
        if callback is not None and not callable(callback):
            raise InputError(f"{quoted(callback)} is not a function. Give one, or leave it out.", (name,))


def _check_count(name: str, value: int, least: int) -> None:
    with located(name):
        if to_count(value) < least:
            raise InputError(f"this must be {least} or more. Correct it.")


def _check_fit(problem: Problem, name: str) -> None:
    if refusal := refusal_of_life(problem):
        raise InputError(f"{refusal.cause}. {refusal.fix}")
    if not (obstacle := METHODS[name].obstacle(problem)):
        return
    if others := fitting_methods(problem):
        advice = f"Use {listed(others, 'or')}."
    elif obstacle == too_many_combinations(problem):
        advice = "Merge some scenarios, or give a less important variable a single distribution."
    else:
        advice = "No other method fits either. Change the kind of those variables, or change the model."
        best, _ = choose_method(problem)
        if problem.study.has_life and not METHODS[name].run_life:
            _check_fit(problem, best)  # What stops the method that would take the life is the more useful to know.
    raise InputError(f"the method {name} does not fit this study: {obstacle}. {advice}")


def _load_libraries(problem: Problem, method: str) -> None:
    """Load Pint and SciPy if they will be needed, so that the loading does not count as the computation's time."""
    _ = problem.unit_warnings
    if (problem.random or problem.study.has_life) and not problem.black_box:
        importlib.import_module("scipy.stats")
    elif problem.unknown or not (problem.is_provable and (method == "auto" or METHODS[method].without_scipy)):
        importlib.import_module("scipy.special")


def _with_time_limit(result: Result, clock: Clock) -> Result:
    """The result with its time limit, and with a warning if that or a stop cut the run short."""
    setting = dataclasses.replace(result.setting, time_limit=clock.seconds if math.isfinite(clock.seconds) else None)
    if not clock.was_cut:
        return with_setting(result, setting)
    if clock.seconds_left:
        setting = dataclasses.replace(setting, cut_short="stopped")
        cause = "The run was stopped."
    else:
        setting = dataclasses.replace(setting, cut_short="time-limit")
        cause = f"The run reached its time limit of {write_number(clock.seconds)} s before it finished."
    warnings = _merge_budget_warnings(result.warnings, cause)
    return with_setting(dataclasses.replace(result, converged=False, warnings=warnings), setting)


def _merge_budget_warnings(warnings: tuple[Notice, ...], cause: str) -> tuple[Notice, ...]:
    """One warning that starts with `cause` takes the place of all that a budget was reached; or else comes last."""
    code = "budget-reached"
    consequences = [warning.message for warning in warnings if warning.code == code]
    position = next((index for index, warning in enumerate(warnings) if warning.code == code), len(warnings))
    merged = [warning for warning in warnings if warning.code != code]
    merged.insert(
        position, Notice(code, " ".join([cause, *consequences, "Running it again may give a different answer."]))
    )
    return tuple(merged)


def compare(
    study: Study,
    *,
    seed: int = 0,
    seconds: float | None = None,
    model: BlackBox | Function | None = None,
    vectorized: bool = False,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> MethodResults:
    """The result of every method that fits.

    Args:
        study: The limit state and its variables.
        seed: The same seed gives the same samples.
        seconds: A time limit for each method.
        model: A function or a `BlackBox` that replaces the study's limit state.
        vectorized: Whether that function takes arrays and is cheap.
        progress: Called regularly with the share done and a short text.
        stop: Called regularly. Returning True ends the run, and leaves out the remaining methods.

    Returns:
        One result for each method. A method that fails on this study has no answer, and a warning says why.

    >>> from evrel_core import Evidence
    >>> results = compare(Study("8 - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])}))
    >>> [(result.method, result.failure.upper) for result in results[:2]]
    [('exact', 0.25), ('vertex', 0.25)]
    """
    model = black_box_of(study, model, vectorized)
    _check_options("auto", "form", seed, None, seconds)
    check_callbacks(progress=progress, stop=stop)
    check_study(study)
    names = fitting_methods(Problem(study, model))
    results = MethodResults()

    def report(name: str, fraction: float, text: str) -> None:
        if progress:
            progress((len(results) + fraction) / len(names), f"{METHODS[name].title}: {text}")

    for name in names:
        if stop and stop():
            break
        report_of_method = functools.partial(report, name)
        try:
            results.append(
                analyse(
                    study,
                    name,
                    seed=seed,
                    seconds=seconds,
                    model=model,
                    progress=report_of_method,
                    stop=stop,
                    by_mode=False,
                )
            )
        except FunctionError:
            raise
        except InputError as error:
            results.append(no_answer(name, error.sentence))
    return results


class Analysis(NamedTuple):
    """A study, its answer, and the options that gave it."""

    study: Study
    result: Result
    seed: int = 0
    black_box: BlackBox | None = None
    inner: str = "form"
    samples: int | None = None

    @property
    def method(self) -> str:
        """The method as it was asked for."""
        return "auto" if self.result.setting.why else self.result.method

    @property
    def command(self) -> str:
        """The command line that reruns it. It holds none of the user's text."""
        options = [f"--method {self.method}", f"--seed {self.seed}"]
        if self.inner != "form":
            options.append(f"--inner {self.inner}")
        if self.samples:
            options.append(f"--samples {self.samples}")
        if self.result.setting.cut_short == "stopped":
            options.append(f"--seconds {max(self.result.seconds, 0.1):.1f}")
        elif self.result.setting.time_limit:
            options.append(f"--seconds {write_number(self.result.setting.time_limit)}")
        if self.black_box:
            options.append("--model FILE.py:FUNCTION")
        return " ".join(["evrel run study.toml", *options])
