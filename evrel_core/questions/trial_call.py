"""One call of a black box at a study's middle values, to see that it is set up correctly."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from evrel_core.base import InputError, Progress, check_choice, located, to_number, to_table
from evrel_core.methods import check_callbacks
from evrel_core.problem import Problem, black_box_of
from evrel_core.solvers import BlackBox, Function, TrialCall, make_trial_call
from evrel_core.study import Study


def try_model(
    study: Study,
    model: BlackBox | Function | None = None,
    at: Mapping[str, float] | None = None,
    *,
    vectorized: bool = False,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> TrialCall:
    """Call the model once. Each variable is at its median or the middle of its intervals, unless `at` sets it.

    Args:
        study: The study, which names the variables and constants.
        model: A function or a `BlackBox`. By default, the study's own function.
        at: Values for some of the variables, by name.
        vectorized: Whether that function takes arrays.
        progress: As for `analyse`.
        stop: As for `analyse`.

    >>> from evrel_core import Interval
    >>> try_model(Study("", {"S": Interval((2, 6))}), lambda S: 8 - S).value
    4.0
    """
    black_box = black_box_of(study, model, vectorized)
    if not black_box:
        raise InputError("there is no model to try. Give a function or a BlackBox.", ("model",))
    check_callbacks(progress=progress, stop=stop)
    problem = Problem(study, black_box)
    with located("at"):
        given = {} if at is None else to_table(at)
    for name in given:
        check_choice("variable that the model takes, called", name, list(problem.inputs))
    point = {}
    for name in problem.inputs:
        with located(name):
            # Six digits keep the value easy to find in the files that the call writes.
            point[name] = to_number(given[name]) if name in given else float(f"{_middle_value(problem, name):.6g}")
    if progress:
        progress(0.0, "Calling the model")
    trial = make_trial_call(black_box, point | dict(study.constants), stop or (lambda: False))
    return dataclasses.replace(trial, unused=problem.unused)


def _middle_value(problem: Problem, name: str) -> float:
    if evidence := problem.evidence.get(name):
        return float(evidence.focal.mass @ (evidence.focal.lower + evidence.focal.upper)) / 2
    if name in problem.random or name in problem.scenarios:
        distribution = problem.random.get(name) or problem.scenarios[name].scenarios[0].distribution
        return float(distribution.from_standard(np.zeros(1))[0])
    raise InputError("a black box cannot be used with an uncertain variable. Change the kind of this variable.")
