"""Runs one method, and adds what does not depend on the method: the check, the indices, the verdict and the setting."""

import contextlib
import time
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

from evrel_core.base import Bounds, Clock, Notice, OutOfTimeError, show_bounds, write_number
from evrel_core.methods.checks import check_by_sampling
from evrel_core.methods.cut_tails import find_cut_tails
from evrel_core.methods.findings import AnalysisSetting, FailedCall, TargetLevel, UndecidedReason, as_details
from evrel_core.methods.held_bounds import held_against_target
from evrel_core.methods.life_analysis import analyse_life, with_target
from evrel_core.methods.method_table import METHODS, choose_method
from evrel_core.methods.result import Check, Result, has_answer, has_warning, no_answer
from evrel_core.methods.verdicts import ReasonedVerdict, decide_verdict
from evrel_core.problem import PROOF_WORK, BlackBoxModel, Problem, Run, VectorisedModel, p_box_spans
from evrel_core.study import reliability_index_of

_MAX_LISTED_FAILED_CALLS = 100


class MethodOptions(NamedTuple):
    """The fields of a `Run` that the caller chooses."""

    seed: int = 0
    samples: int | None = None
    inner: str = "form"
    auto: bool = True
    rough: bool = False
    checked: bool = True
    by_mode: bool = False
    work: float = PROOF_WORK


def run_method(
    problem: Problem,
    name: str,
    why: str,
    clock: Clock,
    options: MethodOptions,
    notices: list[Notice],
    memory: dict[Hashable, Any] | None = None,
) -> Result:
    """The complete result of the method `name`, with those of the modes that the method gives by itself.

    `why` says why ``auto`` chose the method, if it did. The `notices` come first among the warnings.
    """
    started = time.perf_counter()
    with problem.model(clock, call_by_call=METHODS[name].learns) as model:
        run = Run(problem, model, clock, {} if memory is None else memory, method=name, **options._asdict())
        try:
            run_life = METHODS[name].run_life if problem.study.has_life else None
            result = _with_check(run, analyse_life(run, run_life) if run_life else METHODS[name].run(run))
        except OutOfTimeError:
            cause = "The method had not found an answer yet."
            if isinstance(model, BlackBoxModel) and not model.is_vectorised and model.runner.is_out_of_calls:
                cause = (
                    f"This method needs more than the budget of {model.runner.budget:,} calls of the model. Allow "
                    "more calls."
                )
            result = no_answer(name, cause, "budget-reached")
    mode_runs = {mode: run._replace(problem=problem.modes[mode]) for mode in result.modes}
    # All checks come first, since a result must say if the time ran out in any of them.
    checked_modes = {mode: _with_check(mode_run, result.modes[mode]) for mode, mode_run in mode_runs.items()}
    result = _complete(run, result, why)
    return replace(
        result,
        modes={mode: _complete(mode_run, checked_modes[mode], "") for mode, mode_run in mode_runs.items()},
        model_calls=result.model_calls or model.calls,
        warnings=(*notices, *result.warnings),
        seconds=time.perf_counter() - started,
    )


def with_setting(result: Result, setting: AnalysisSetting) -> Result:
    """The result with this setting, and with the `details` that follow from it and from the findings."""
    return replace(result, details=as_details(result.findings) | as_details(setting), setting=setting)


def _with_check(run: Run, result: Result) -> Result:
    """The result with its independent check, and a warning that gives both numbers if they disagree."""
    method = METHODS[result.method]
    check = result.check
    makes_a_claim = has_answer(result) or result.assurance == "guaranteed"
    is_wanted = makes_a_claim and not (run.rough or run.problem.study.has_life)  # A life comes with its check.
    if method.check and is_wanted and run.model.is_vectorised:
        with contextlib.suppress(OutOfTimeError):
            run.clock.check()
            # Nothing is proven of a function, so sampling checks it.
            check = (check_by_sampling if run.problem.black_box else method.check)(run.for_check(), result)
    result = replace(result, check=check)
    if not (check and check.disagrees) or has_warning(result, "check-disagrees"):
        return result
    warnings = (_disagreement_warning(run, result, check), *result.warnings)
    if result.assurance == "guaranteed":
        return replace(result, assurance="approximate", converged=False, warnings=warnings)
    return replace(result, warnings=warnings)


def _is_checked_by_proof(run: Run) -> bool:
    return METHODS[run.method].is_checked_by_proof and not run.problem.black_box


def _disagreement_warning(run: Run, result: Result, check: Check) -> Notice:
    method = METHODS[result.method]
    is_proven = result.assurance == "guaranteed"
    if is_proven:
        advice = "This is a fault in EvRel. Do not rely on either result, and please report this study."
    elif run.auto:
        advice = "Do not rely on this answer."
    else:
        better, _ = choose_method(run.problem)
        advice = f"Do not rely on this answer. Use the method {'auto' if METHODS[better] is method else better}."
    claimed = show_bounds(*result.failure, outward=is_proven)
    checked = show_bounds(*check.failure, outward=_is_checked_by_proof(run))
    message = (
        f"{method.title} estimates the failure probability at {claimed}, but a check by "
        f"{check.method.replace('-', ' ')} gives {checked}. {advice}"
    )
    return Notice("check-disagrees", message)


def _complete(run: Run, result: Result, why: str) -> Result:
    """The result with its setting, its indices and its verdict."""
    problem = run.problem
    setting = AnalysisSetting(
        dependence=problem.dependence,
        why=why or None,
        mass_removed=problem.mass_removed if problem.ellipsoids else None,
        unknown=problem.unknown or None,
    )
    if isinstance(run.model, VectorisedModel):
        setting = replace(setting, calls_from_cache=0)
    elif isinstance(run.model, BlackBoxModel):
        runner = run.model.runner
        failed_calls = [FailedCall(*failure) for failure in runner.failures[:_MAX_LISTED_FAILED_CALLS]]
        setting = replace(setting, calls_from_cache=runner.cache_hits, failed_calls=failed_calls or None)
        if failed_calls:
            result = _with_failed_calls_warning(result, run.model)
    left_out, tail_warnings = find_cut_tails(problem, result)
    setting = replace(setting, left_out=left_out or None)
    result = replace(
        result,
        converged=result.converged and not run.clock.was_cut,
        warnings=(*tail_warnings, *result.warnings),
        beta=_reliability_indices(result) if METHODS[run.method].gives_probability else None,
    )
    if result.worst_step:
        result = replace(result, worst_step=replace(result.worst_step, beta=_reliability_indices(result.worst_step)))
    if target := problem.study.target:
        verdict, reason = _verdict(run, held_against_target(result), target.probability, left_out)
        setting = replace(setting, target=TargetLevel(target.index, target.probability), undecided_because=reason)
        result = replace(result, verdict=verdict)
        if result.life:
            result = replace(result, life=with_target(result.life, target, left_out, _doubt_about_life(run, result)))
    return with_setting(result, setting)


def _verdict(run: Run, result: Result, target: float, left_out: float) -> ReasonedVerdict:
    """The verdict, as far as this method may give one."""
    method = METHODS[run.method]
    if run.problem.unit_warnings:
        return ReasonedVerdict("undecided", "units")
    if not method.gives_bounds:
        return ReasonedVerdict("undecided", "no-probability")
    if run.problem.is_vectorised and has_warning(result, "no-failure-found") and not run.clock.was_cut:
        # No proof can show that a function never fails, so the confidence limit of its plain samples decides.
        result = replace(result, converged=True)
    decided = decide_verdict(
        result, target, left_out, check_is_proof=_is_checked_by_proof(run), was_cut=run.clock.was_cut
    )
    has_explored = method.explores or (run.problem.is_vectorised and result.assurance == "statistical")
    if decided.verdict == "met" and run.problem.black_box:
        if not all(span.is_whole for span in p_box_spans(run.problem, target).values()):
            return ReasonedVerdict("undecided", "wide-p-box")
        if not has_explored:
            return ReasonedVerdict("undecided", "one-place")
    return decided


def _doubt_about_life(run: Run, result: Result) -> UndecidedReason | None:
    """Why the time for which the target is met cannot be relied on, though the verdict on the whole life may be."""
    if run.problem.unit_warnings:
        return "units"
    if has_warning(result, "check-disagrees"):
        return "check"
    if run.clock.was_cut and result.assurance != "guaranteed":
        return "unsettled"
    return result.life.doubt if result.life else None


def _reliability_indices(result: Result) -> Bounds:
    def index(failure: float, reliability: float) -> float:
        # The smaller of the two probabilities has the digits.
        return reliability_index_of(failure) if failure <= 0.5 else -reliability_index_of(reliability)

    failure, reliability = result.failure, result.reliability
    return Bounds(index(failure.upper, reliability.lower), index(failure.lower, reliability.upper))


def _with_failed_calls_warning(result: Result, model: BlackBoxModel) -> Result:
    failures = model.runner.failures
    first = failures[0]
    inputs = ", ".join(f"{name} = {write_number(value)}" for name, value in first.point.items())
    message = (
        f"{len(failures):,} of {model.calls:,} calls of the model failed to give a value. A failed call is never "
        f"counted as safe. The first was at {inputs}: {first.fault.rstrip('.')}."
    )
    if first.kept_folder:
        message += f" Its files are kept in {first.kept_folder}"
    if len(failures) == model.calls:
        result = no_answer(result.method, "Every call of the model failed.")
    return replace(result, warnings=(Notice("model-failed", message), *result.warnings))
