"""Analysing many variants of one study, which most questions do. A variant is called a case.

All cases use common random numbers, so the differences between their sampled answers are not noise. A mode that a case
leaves unchanged is not sampled again.

Checking every sampled case by a second method would cost more than the cases themselves. So only the safest and the
least safe are checked, and any that are in doubt. If the check of one of those two changes its answer, all are checked.
"""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from evrel_core.base import InputError, check_choice, record_html, unknown_word_error
from evrel_core.methods import (
    METHODS,
    Result,
    SamplingFindings,
    analyse,
    analyse_with,
    choose_method,
    has_answer,
    has_no_answer_yet,
    held_against_target,
    no_answer,
    results_frame,
    with_earlier_calls,
)
from evrel_core.problem import Problem, black_box_of
from evrel_core.solvers import FunctionError
from evrel_core.study import Study

if TYPE_CHECKING:
    import pandas

CASE_WORK = 3.0  # The counted work that the application allows the proof of each of many cases.

CaseKey = TypeVar("CaseKey")


class CaseResults(dict[CaseKey, Result]):
    """A dictionary of the result of each case, which can also be tabulated and drawn.

    Attributes:
        heading: What the keys are.
    """

    heading = "case"

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each case, and the columns of `Result.to_frame`.

        With a time axis and a target, ``lasts_at_worst`` and ``lasts_at_best`` are the two times of `Life.lasts`.
        """
        return cases_frame(self, self.heading)

    def _repr_html_(self) -> str:
        return record_html(self)


def cases_frame(results: Mapping[Any, Result], heading: str) -> "pandas.DataFrame":
    """See `CaseResults.to_frame`."""
    frame = results_frame(results, heading)
    lasts = [result.life.lasts if result.life and has_answer(result) else None for result in results.values()]
    if any(lasts):
        frame[["lasts_at_worst", "lasts_at_best"]] = [times or (math.nan, math.nan) for times in lasts]
    return frame


def analyse_cases(
    study: Study, cases: Mapping[CaseKey, Callable[[], Study]], method: str, options: Mapping[str, Any]
) -> dict[CaseKey, Result]:
    """The result of each case. One that is refused gives no answer, with the reason as its warning.

    Args:
        cases: For each case, a function that makes its study.
        options: Those of `analyse_with`; `seconds` limits each single analysis. If `checked` is given, it holds for
            every case. With `keep_on_stop`, a stop leaves the remaining cases without an answer, and raises no error.
    """
    check_choice("method", method, ["auto", *METHODS])
    options = with_black_box(study, options)
    runner = _CaseRunner(study, cases, method, options)
    checked = options.get("checked")
    results = runner.analyse_all(checked=bool(checked))
    if checked is not None or options.get("model") or any(map(_was_stopped, results.values())):
        return results
    return runner.spot_check(results)


class _CaseRunner(Generic[CaseKey]):
    """Analyses cases one by one, and hands on what each has sampled, or learnt of a black box, to the next."""

    def __init__(
        self, study: Study, cases: Mapping[CaseKey, Callable[[], Study]], method: str, options: Mapping[str, Any]
    ) -> None:
        self.cases = cases
        self.method = method
        self.chosen_method = choose_method(Problem(study, options.get("model")))[0] if method == "auto" else method
        self.options: dict[str, Any] = {"by_mode": False, "memory": {}, **options}
        self.progress = self.options.pop("progress", None)
        self.keep_on_stop = self.options.pop("keep_on_stop", False)
        self.options.pop("checked", None)

    def analyse(self, key: CaseKey, *, checked: bool) -> Result:
        stop = self.options.get("stop")
        if stop and stop():
            if self.keep_on_stop:
                return no_answer(self.chosen_method, "The run was stopped before this case.", "budget-reached")
            raise InputError("the run was stopped.")
        try:
            result = analyse_with(self.cases[key](), self.method, checked=checked, **self.options)
        except FunctionError:
            raise
        except InputError as error:
            return no_answer(self.chosen_method, error.sentence)
        reuse_calls(self.options, result)
        return result

    def analyse_all(self, *, checked: bool) -> dict[CaseKey, Result]:
        results = {}
        for done, key in enumerate(self.cases):
            if self.progress:
                self.progress(done / len(self.cases), f"Case {done + 1} of {len(self.cases)}")
            results[key] = self.analyse(key, checked=checked)
        return results

    def spot_check(self, results: dict[CaseKey, Result]) -> dict[CaseKey, Result]:
        """The unchecked `results`, with the extreme and the doubtful sampled ones replaced by checked ones."""
        sampled = [key for key, result in results.items() if isinstance(result.findings, SamplingFindings)]
        if not sampled:
            return results
        safest_first = sorted(sampled, key=lambda key: held_against_target(results[key]).failure.upper)
        for key in dict.fromkeys([safest_first[0], safest_first[-1]]):
            unchecked = results[key]
            checked = self.analyse(key, checked=True)
            if _was_stopped(checked):
                return results
            results[key] = checked
            if is_overruled(unchecked, checked):
                return self.analyse_all(checked=True)
        doubtful = [key for key in safest_first[1:-1] if _is_doubtful(results[key])]
        return results | {key: self.analyse(key, checked=True) for key in doubtful}


def is_overruled(unchecked: Result, checked: Result) -> bool:
    """Whether the check of a sampled answer has led to another answer."""
    if checked.setting.each_mode and any(map(is_overruled, unchecked.modes.values(), checked.modes.values())):
        return True
    if not (isinstance(unchecked.findings, SamplingFindings) and isinstance(checked.findings, SamplingFindings)):
        return False
    return unchecked.findings.scheme != checked.findings.scheme or bool(checked.check and checked.check.disagrees)


def _was_stopped(result: Result) -> bool:
    return result.setting.cut_short == "stopped" or has_no_answer_yet(result)


def _is_doubtful(result: Result) -> bool:
    """Where no failure was found, or the verdict depends on the scatter, only the proof in the check can tell."""
    return not result.converged or result.setting.undecided_because == "scatter"


_OPTIONS = {*inspect.signature(analyse_with).parameters, "keep_on_stop"}


def with_black_box(study: Study, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, whose `model` is a black box wherever a function was given, there or in the study."""
    others = dict(options)
    model = black_box_of(study, others.pop("model", None), others.pop("vectorized", False))
    for name in others.keys() - _OPTIONS:
        raise unknown_word_error("option", name, inspect.signature(analyse).parameters)
    return {**others, "model": model}


def reuse_calls(options: dict[str, Any], result: Result) -> None:
    """Give the black box in `options`, if there is one, the calls that `result` has made."""
    if options.get("model"):
        options["model"] = with_earlier_calls(options["model"], result)


def with_variables(study: Study, changed: Mapping[str, Any]) -> Study:
    """The study with some of its variables replaced."""
    return dataclasses.replace(study, variables={**study.variables, **changed})


def results_to_dict(results: Mapping[str, Result]) -> dict[str, Any]:
    """Named results as JSON."""
    return {name: result.to_dict() for name, result in results.items()}
