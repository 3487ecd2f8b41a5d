"""The answer as it was before the observations, beside the one after them."""

from dataclasses import replace

from evrel_core.base import Bounds, Clock
from evrel_core.methods.method_runner import MethodOptions, run_method
from evrel_core.methods.method_table import METHODS, choose_method
from evrel_core.methods.observation_checks import OBSERVATION_UNLIKELY
from evrel_core.methods.result import Result, has_answer, has_warning
from evrel_core.problem import Problem
from evrel_core.study import without_observations


def with_answer_before(result: Result, problem: Problem, clock: Clock, options: MethodOptions) -> Result:
    """The result whose `observed` has the bounds and the life without the observations, if those are found."""
    assert result.observed
    earlier = Problem(without_observations(problem.study))
    method = result.method
    if options.auto or METHODS[method].obstacle(earlier):
        method, _ = choose_method(earlier)
    clock.report(0.9, "Computing the answer without the observations")
    before = run_method(earlier, method, "", clock, options._replace(by_mode=False), [])
    if not has_answer(before):
        return result
    warnings = result.warnings
    if not has_warning(result, OBSERVATION_UNLIKELY):
        # Beside a measurement, only this run shows how likely the survival was.
        warnings += tuple(warning for warning in before.warnings if warning.code == OBSERVATION_UNLIKELY)
    observed = replace(result.observed, before=before.failure, life_before=before.life)
    time = problem.study.time
    if time and before.life and not problem.study.enabled_observations:
        # The chance of surviving is near 1, and has more digits as the complement of failing.
        lower, upper = before.life.cumulative[time.steps_survived - 1]
        if upper < 0.5:
            observed = replace(observed, probability=Bounds(1 - upper, 1 - lower))
    return replace(result, observed=observed, warnings=warnings)
