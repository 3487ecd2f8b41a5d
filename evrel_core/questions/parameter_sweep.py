"""The answer as a function of one number of the study: a parameter sweep."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from evrel_core.base import InputError, check_choice, located, quoted, to_number
from evrel_core.design import changed_observation_warnings
from evrel_core.methods import Result, has_answer
from evrel_core.questions.cases import CaseResults, analyse_cases
from evrel_core.questions.question import ParameterRange
from evrel_core.study import Study, adjustable_parameters, check_study, with_parameter

MAX_SWEEP = 1_000
SWEEP_POINTS = 21


class ParameterSweep(NamedTuple):
    """The answer at each value of a parameter, in rising order of the values."""

    parameter: str
    results: dict[float, Result]

    def to_dict(self) -> dict[str, Any]:
        results = [result.to_dict() for result in self.results.values()]
        return {"parameter": self.parameter, "values": list(self.results), "results": results}


class SweepResults(CaseResults[float]):
    """What `sweep` returns. Its `heading` is the parameter, and `study` is the study before that was varied."""

    study: Study


def sweep(study: Study, parameter: str, values: Iterable[float], method: str = "auto", **options: Any) -> SweepResults:
    """The answer at each value of a constant, of ``"threshold"`` or of a parameter such as ``"R.mean"``.

    Args:
        study: The study.
        parameter: The name of a constant, ``"threshold"``, or a parameter such as ``"R.mean"``.
        values: The numbers to try, as a list or an array.
        method: A method's name, as for `analyse`.
        **options: The other keywords of `analyse`; `seconds` is the time limit of each single analysis.

    Returns:
        A dictionary of results by value, with ``to_frame()``.

    >>> from evrel_core import Evidence
    >>> study = Study("R - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])}, constants={"R": 8})
    >>> sweep(study, "R", [6, 8, 10]).to_frame()["upper"].to_dict()
    {6.0: 1.0, 8.0: 0.25, 10.0: 0.0}
    """
    check_study(study)
    check_choice("constant or parameter", parameter, list(adjustable_parameters(study)))
    with located("values"):
        if isinstance(values, str | bytes) or not np.iterable(values):
            raise InputError(f"{quoted(values)} is not a list of numbers. Write it like [5, 6, 7].")
        numbers = [to_number(value) for value in itertools.islice(values, MAX_SWEEP + 1)]
    if len(numbers) > MAX_SWEEP:
        raise InputError(f"a sweep can have at most {MAX_SWEEP:,} values. Give fewer values.")
    cases = {value: functools.partial(with_parameter, study, parameter, value) for value in numbers}
    results = SweepResults(analyse_cases(study, cases, method, options))
    for value, result in results.items():
        if parameter in study.constants and has_answer(result):
            warnings = changed_observation_warnings(study, {parameter: value})
            results[value] = dataclasses.replace(result, warnings=(*warnings, *result.warnings))
    results.heading = parameter
    results.study = study
    return results


def sweep_values(low: float, high: float) -> tuple[float, ...]:
    """The values of a sweep that is given by its ends."""
    return tuple(np.linspace(low, high, SWEEP_POINTS).tolist())


def sweep_range(study: Study, method: str, parameter: str, within: ParameterRange, **options: Any) -> ParameterSweep:
    """`sweep` as a question."""
    return ParameterSweep(parameter, dict(sweep(study, parameter, sweep_values(*within), method, **options)))
