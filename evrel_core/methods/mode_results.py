"""Each failure mode's own result, beside that of the whole study."""

from collections.abc import Collection
from dataclasses import replace

from evrel_core.base import Clock, InputError, Notice
from evrel_core.drafts import is_series
from evrel_core.methods.design_values import modes_at
from evrel_core.methods.held_bounds import governing_mode
from evrel_core.methods.life_results import Life
from evrel_core.methods.method_runner import MethodOptions, run_method, with_setting
from evrel_core.methods.method_table import METHODS, choose_method
from evrel_core.methods.result import Result, confidence_of, no_answer, ranges_agree
from evrel_core.methods.verdicts import ReasonedVerdict
from evrel_core.problem import Problem


def needs_modes(problem: Problem) -> bool:
    """Whether the verdict goes by the modes. Raises InputError if it does and the model is a black box."""
    target = problem.study.target
    if target and target.each_mode and problem.black_box:
        raise InputError(
            "the target applies to each mode, but a black box gives one value and has no modes. Set the target for "
            "the whole structure (without each_mode), or analyse each mode with its own model.",
            ("target",),
        )
    return bool(target and target.each_mode)


def with_modes(result: Result, problem: Problem, clock: Clock, options: MethodOptions) -> Result:
    """The result with all its modes. Those that the method did not give together with the whole are analysed apart."""
    mode_options = options._replace(work=options.work / len(problem.modes), by_mode=False)
    modes = {}
    warnings = list(result.warnings)
    for done, (name, mode) in enumerate(problem.modes.items()):
        if name in result.modes:
            modes[name] = result.modes[name]
        else:
            clock.report(done / len(problem.modes), f"Analysing the mode {name}")
            modes[name] = _analyse_mode(mode, result.method, clock.with_work_budget(), mode_options)
        if warning := _warning_to_repeat(modes[name], clock.was_cut):
            warnings.append(Notice(warning.code, f"Mode {name}: {warning.message}"))
    result = _with_modes_of_design_points(replace(result, modes=modes, warnings=tuple(warnings)), problem)
    setting = replace(result.setting, in_series=is_series(problem.study))
    may_be_too_low = result.assurance != "guaranteed" and METHODS[result.method].gives_bounds
    if setting.in_series and may_be_too_low and (worst := _mode_above_the_whole(result)):
        message = (
            f"The mode {worst} has a higher failure probability than the whole structure, which is impossible. The "
            "answer for the whole structure may be too low, so use the result of that mode."
        )
        result = replace(result, converged=False, warnings=(Notice("check-disagrees", message), *warnings))
        if result.verdict == "met":
            result = replace(result, verdict="undecided")
            setting = replace(setting, undecided_because="check")
    if needs_modes(problem):
        verdict, reason = _verdict_of_modes(modes.values())
        is_proven = all(mode.assurance == "guaranteed" for mode in modes.values())
        if verdict == "met" and result.check and result.check.disagrees and not is_proven:
            verdict, reason = "undecided", "check"  # The modes were sampled as the whole was, and may share its error.
        life = result.life and _life_of_modes(result.life, modes.values())
        result = replace(result, verdict=verdict, life=life)
        if result.observed and (before := result.observed.life_before):
            # The modes were not analysed without the observations, and the life of the whole says nothing of them.
            result = replace(result, observed=replace(result.observed, life_before=replace(before, lasts=None)))
        setting = replace(setting, each_mode=True, undecided_because=reason)
    return with_setting(result, setting)


def _with_modes_of_design_points(result: Result, problem: Problem) -> Result:
    """Each design point names its mode. With a target for each mode, that of the whole is the governing mode's."""
    modes = {
        name: replace(mode, design_point=mode.design_point and replace(mode.design_point, modes=[name]))
        for name, mode in result.modes.items()
    }
    point = result.design_point
    if needs_modes(problem):
        governing = governing_mode(result)
        point = modes[governing].design_point if governing else None
    elif point:
        point = replace(point, modes=modes_at(problem, point) or None)
    return replace(result, modes=modes, design_point=point)


def _verdict_of_modes(modes: Collection[Result]) -> ReasonedVerdict:
    """Missed if any mode misses the target, and met if all meet it."""
    if any(mode.verdict == "missed" for mode in modes):
        return ReasonedVerdict("missed")
    reasons = [mode.setting.undecided_because or "unsettled" for mode in modes if mode.verdict != "met"]
    if not reasons:
        return ReasonedVerdict("met")
    # While the target lies between one mode's bounds, no further work on the others can show that it is met.
    return ReasonedVerdict("undecided", "gap" if "gap" in reasons else reasons[0])


def _life_of_modes(whole: Life, modes: Collection[Result]) -> Life:
    """The life of the whole, which meets the target for as long as every mode does."""
    no_life = replace(whole, lasts=(whole.survived, whole.times[-1]), doubt="unsettled")
    lives = [mode.life or no_life for mode in modes]
    at_worst, at_best = zip(*(life.lasts for life in lives if life.lasts), strict=True)
    doubt = next((life.doubt for life in lives if life.doubt), None)
    return replace(whole, lasts=(min(at_worst), min(at_best)), doubt=doubt)


def _analyse_mode(mode: Problem, method: str, clock: Clock, options: MethodOptions) -> Result:
    """By the same method as the whole, unless that does not fit the mode's variables or ``auto`` can prove it."""
    if METHODS[method].obstacle(mode) or (options.auto and mode.is_provable):
        method, _ = choose_method(mode)
    try:
        if obstacle := METHODS[method].obstacle(mode):
            raise InputError(f"no method fits: {obstacle}.")
        return run_method(mode, method, "", clock, options, [])
    except InputError as error:
        return no_answer(method, error.sentence)


def _warning_to_repeat(mode: Result, was_cut: bool) -> Notice | None:
    """The first warning that a mode is unreliable. That the run was cut short is said once, for the whole."""
    codes = ("check-disagrees",) if was_cut else ("check-disagrees", "budget-reached", "not-converged")
    return next((warning for warning in mode.warnings if warning.code in codes), None)


def _mode_above_the_whole(whole: Result) -> str | None:
    """The name of a mode whose upper bound is clearly above that of the whole, which in series cannot be."""

    def least_upper_bound(mode: Result) -> float:
        least, _ = confidence_of(mode).upper
        return least if mode.converged else 0.0

    least_of_mode, name = max((least_upper_bound(mode), name) for name, mode in whole.modes.items())
    _, most_of_whole = confidence_of(whole).upper
    return None if ranges_agree((least_of_mode, 1.0), (0.0, most_of_whole)) else name
