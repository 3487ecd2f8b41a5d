"""The one way of running a method."""

import contextlib
import dataclasses
import functools
import importlib
import math
import time
from collections.abc import Callable
from typing import NamedTuple

from evrel_core.base import (
    Clock,
    InputError,
    Notice,
    OutOfTimeError,
    Progress,
    check_choice,
    listed,
    located,
    show_bounds,
    to_count,
    write_number,
)
from evrel_core.methods.checks import by_proof
from evrel_core.methods.cut_tails import cut_tails
from evrel_core.methods.findings import FailedCall, Setting, as_details
from evrel_core.methods.method_table import METHODS, choose, fitting
from evrel_core.methods.result import Result, has_answer, no_answer
from evrel_core.problem import BlackBoxModel, Problem, Run
from evrel_core.solvers import BlackBox
from evrel_core.study import Study

DEFAULT_SECONDS = 30.0
_LISTED_FAILURES = 100


def analyse(
    study: Study,
    method: str = "auto",
    *,
    seed: int = 0,
    samples: int | None = None,
    inner: str = "form",
    seconds: float | None = None,
    model: BlackBox | None = None,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Bound the probability of failure.

    Args:
        method: A method's name, or ``"auto"`` for the one that suits the study. A method that is asked for by name
            keeps its own number even if the check disagrees; ``"auto"`` reports the better one.
        seed: The same seed gives the same samples.
        samples: A fixed number of plain samples, in place of as many as the accuracy needs.
        inner: How ``two-layer`` finds each failure probability: ``"form"`` or ``"sampling"``.
        seconds: The time budget: by default 30, or none for a black box. When it runs out, ``exact`` returns wider
            bounds that still hold.
        model: A black box that replaces the study's formula.
        progress: Called now and then with the share done and a few words.
        stop: Asked now and then; True ends the run as if time had run out.

    >>> from evrel_core import Evidence
    >>> analyse(Study("8 - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])})).failure
    Bounds(lower=0.0, upper=0.25)
    """
    with located("method"):
        check_choice("method", method, ["auto", *METHODS])
    with located("inner"):
        check_choice("inner method", inner, ["form", "sampling"])
    for name, value, least in (("seed", seed, 0), ("samples", 1 if samples is None else samples, 1)):
        with located(name):
            if to_count(value) < least:
                raise InputError(f"this must be {least} or more. Correct it.")
    if seconds is not None and not seconds > 0:
        raise InputError("the time budget must be above 0. Give a number of seconds.", ("seconds",))
    problem = Problem(study, model)
    if not (problem.is_provable and (method == "auto" or METHODS[method].without_scipy)):
        # SciPy is loaded only when needed, which is no part of the computation's time.
        importlib.import_module("scipy.special")
    started = time.perf_counter()
    problem.check()
    name, why = choose(problem) if method == "auto" else (method, "")
    if obstacle := METHODS[name].obstacle(problem):
        others = listed(fitting(problem), "or")
        advice = f"Use {others}." if others else "No method does: change the kind of those variables, or the model."
        raise InputError(f"the method {name} does not fit this study: {obstacle}. {advice}")
    clock = Clock(seconds or (math.inf if model else DEFAULT_SECONDS), progress, stop)
    with problem.model(clock) as evaluator:
        run = Run(problem, evaluator, clock, int(seed), samples and int(samples), inner, name, method == "auto")
        try:
            result = _with_check(run, METHODS[name].run(run))
        except OutOfTimeError:
            result = no_answer(name, "The run was stopped, or time ran out, before it finished.", "budget-reached")
    setting = Setting(problem.dependence, why or None, problem.mass_removed if problem.ellipsoids else None)
    if isinstance(evaluator, BlackBoxModel):
        result, setting = _with_calls(result, setting, evaluator)
    return dataclasses.replace(
        result,
        model_calls=result.model_calls or evaluator.calls,
        warnings=(*problem.notices(), *cut_tails(problem, result.failure.upper), *result.warnings),
        details=as_details(result.findings) | as_details(setting),
        setting=setting,
        seconds=time.perf_counter() - started,
    )


def compare(
    study: Study,
    *,
    seed: int = 0,
    seconds: float | None = None,
    model: BlackBox | None = None,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> list[Result]:
    """The result of every method that fits, each with the time budget `seconds`. A stop leaves out the rest."""
    names, results = fitting(Problem(study, model)), list[Result]()

    def report(name: str, fraction: float, text: str) -> None:
        if progress:
            progress((len(results) + fraction) / len(names), f"{METHODS[name].title}: {text}")

    for name in names:
        if stop and stop():
            break
        watch = functools.partial(report, name)
        try:
            results.append(analyse(study, name, seed=seed, seconds=seconds, model=model, progress=watch, stop=stop))
        except InputError as error:
            results.append(no_answer(name, error.sentence))
    return results


def _with_check(run: Run, result: Result) -> Result:
    """The result with its independent check, and a warning that gives both numbers if they disagree."""
    method, check = METHODS[result.method], result.check
    if method.check and (has_answer(result) or result.assurance == "guaranteed") and not run.model.costly:
        with contextlib.suppress(OutOfTimeError):
            check = method.check(run.for_check(), result)
        if not check:
            late = Notice("budget-reached", "Time ran out before this approximation could be checked.")
            return dataclasses.replace(result, warnings=(*result.warnings, late))
    if not check or check.agrees:
        return dataclasses.replace(result, check=check)
    proven = result.assurance == "guaranteed"
    own, other = (
        show_bounds(*result.failure, outward=proven),
        show_bounds(*check.failure, outward=method.check is by_proof),
    )
    if proven:
        advice = "That is a fault in EvRel: do not rely on either, and please report this study."
        result = dataclasses.replace(result, assurance="approximate", converged=False)
    else:
        better = choose(run.problem)[0]
        better = "auto" if METHODS[better] is method else better
        advice = "Do not rely on this answer." + f" Use the method {better}." * (not run.auto)
    message = (
        f"{method.title} puts the failure probability at {own}, but a check by {check.method.replace('-', ' ')} "
        f"gives {other}. {advice}"
    )
    return dataclasses.replace(result, check=check, warnings=(Notice("check-disagrees", message), *result.warnings))


def _with_calls(result: Result, setting: Setting, model: BlackBoxModel) -> tuple[Result, Setting]:
    runner = model.runner
    failed = [FailedCall(*failure) for failure in runner.failures[:_LISTED_FAILURES]]
    setting = dataclasses.replace(setting, calls_from_cache=runner.from_disk, failed_calls=failed or None)
    if not failed:
        return result, setting
    point, fault = runner.failures[0]
    inputs = ", ".join(f"{name} = {write_number(value)}" for name, value in point.items())
    count = f"{len(runner.failures):,} of {model.calls:,} calls of the model failed, and none of them counts as safe"
    if len(runner.failures) == model.calls:
        result = no_answer(result.method, "Every call of the model failed.")
    warning = Notice("model-failed", f"{count}. The first was at {inputs}: {fault}")
    return dataclasses.replace(result, warnings=(warning, *result.warnings)), setting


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
        """What reruns it. It holds none of the user's text."""
        options = [f"--method {self.method}", f"--seed {self.seed}"]
        options += [f"--inner {self.inner}"] * (self.inner != "form") + [f"--samples {self.samples}"] * bool(
            self.samples
        )
        return " ".join(["evrel run study.toml", *options, *["--model FILE.py:FUNCTION"] * bool(self.black_box)])
