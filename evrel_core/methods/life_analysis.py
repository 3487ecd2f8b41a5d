"""What is done for a study with time or observations, whichever method answers it.

Before the method runs, the observations are checked. Afterwards the life is compared with the target.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evrel_core.base import Bounds
from evrel_core.formula import Program
from evrel_core.interval import tolerances
from evrel_core.methods.findings import UndecidedReason
from evrel_core.methods.life_results import BestCase, Life
from evrel_core.methods.observation_checks import (
    OBSERVATION_UNLIKELY,
    UNLIKELY,
    ObservationCheck,
    check_observations,
    unlikely_together_warning,
)
from evrel_core.methods.result import Result, has_warning
from evrel_core.problem import LifeProblem, Run
from evrel_core.sampling import InputTransform
from evrel_core.study import Target

# A method's answer with its own check, `life` without the target, `worst_step`, and `observed` without `before`.
LifeMethod = Callable[[Run, LifeProblem], Result]

_POINTS_FOR_BEST_CASE = 512
_LEAST_AGREEMENT = 0.99  # The share of those points at which an end must be the better one.


def analyse_life(run: Run, method: LifeMethod) -> Result:
    """The method's result, with the warnings about the observations. Raises InputError for an impossible one."""
    life = LifeProblem(run.problem)
    is_whole = not run.problem.mode  # The same observations need no second check for each mode.
    has_scenarios = bool(run.problem.scenarios)  # Then the method checks them under each scenario.
    checked = check_observations(run, life) if is_whole and not has_scenarios else ObservationCheck(None, [])
    result = method(run, life)
    # A warning about a single observation says more than one about all of them together.
    is_said = bool(checked.warnings) or not is_whole
    own = [warning for warning in result.warnings if not (is_said and warning.code == OBSERVATION_UNLIKELY)]
    result = replace(result, warnings=(*checked.warnings, *own))
    if result.life and not has_scenarios:
        result = replace(result, life=replace(result.life, best_case=_best_case(life, life.limit_state)))
    if not result.observed:
        return result
    if is_whole and not life.measurements:
        # A proof that has not converged knows only a lower limit of the plausibility.
        is_known = result.converged or result.assurance != "guaranteed"
        if is_known and result.observed.plausibility < UNLIKELY and not has_warning(result, OBSERVATION_UNLIKELY):
            warning = unlikely_together_warning(life, result.observed.plausibility)
            result = replace(result, warnings=(warning, *result.warnings))
        if checked.probability:
            result = replace(result, observed=replace(result.observed, probability=checked.probability))  # type: ignore[type-var]
    return result


def with_target(life: Life, target: Target, left_out: float, doubt: UndecidedReason | None) -> Life:
    """The life with how long it meets the target. `left_out` is probability that may fail and was not counted."""
    bounds = life.per_step if target.per == "step" else life.cumulative
    limits = (life.per_step_limits if target.per == "step" else life.cumulative_limits) or bounds
    most = target.probability * tolerances.TARGET_FACTOR

    def last_time(probabilities: Sequence[float]) -> float:
        last = life.survived
        for time, probability in zip(life.times, probabilities, strict=True):
            if time > life.survived and probability > most:
                break
            last = max(last, time)
        return last

    at_worst = last_time([limit.upper + left_out for limit in limits])
    at_best = last_time([bound.lower for bound in bounds])
    is_single = life.cumulative_limits and all(_is_one_number(bound) for bound in bounds)
    lasts = (at_worst, at_worst if is_single else max(at_worst, at_best))
    return replace(life, per="step" if target.per == "step" else "life", lasts=lasts, doubt=doubt)


def _is_one_number(bounds: Bounds) -> bool:
    return bounds.lower == bounds.upper


def _best_case(life: LifeProblem, limit_state: Program) -> dict[str, BestCase] | None:
    """For each wide input, the end at which g is greater, at a sample of points and times. It only words the answer."""
    inputs = InputTransform(life.base, life.base.standard, range(len(life.names)))
    rows = [row for row in np.flatnonzero(inputs.is_wide).tolist() if row in limit_state.used]
    random = np.random.default_rng(0)
    u = random.standard_normal((len(inputs.axes), _POINTS_FOR_BEST_CASE))
    lo, hi = inputs.ends(u, np.zeros_like(inputs.is_wide)), inputs.ends(u, np.ones_like(inputs.is_wide))
    x = [*(lo + (hi - lo) * random.random(lo.shape)), random.choice(life.times[life.survived :], u.shape[1])]
    cases: dict[str, BestCase] = {}
    for row in rows:
        at_lowest, inside, at_highest = (
            limit_state.values([*x[:row], values, *x[row + 1 :]]) for values in (lo[row], x[row], hi[row])
        )
        best = np.maximum(np.maximum(at_lowest, inside), at_highest)
        if life.names[row] not in life.study.variables:
            continue
        if np.mean(at_lowest >= best) >= _LEAST_AGREEMENT:
            cases[life.names[row]] = "lowest"
        else:
            cases[life.names[row]] = "highest" if np.mean(at_highest >= best) >= _LEAST_AGREEMENT else "best"
    return cases or None
