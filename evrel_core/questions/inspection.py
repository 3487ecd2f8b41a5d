"""By when to inspect, and which variable to measure then.

The time is the last at which the upper bound still meets the target. To choose the variable, each one that keeps its
value for life is pinched to a single value (Ferson and Tucker 2006), its median, and the life is worked out again. If
the life rises or falls steadily with the variable, that is the median of the lives which an exact measurement could
assure: half of the readings would give more, and half less.

The median is that of a sample in which each interval's mass is spread evenly over it, weighted by the conditions and
the measurements. It only chooses the supposed reading. Each life that is reported has been analysed for just that
reading, with the time survived and all observations.

Variables with intervals are tried first, since their width is a lack of knowledge. The random ones are tried only if
those gain little.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evrel_core.base import Floats, InputError
from evrel_core.evidence import Interval, Pinched
from evrel_core.methods import Result, analyse_with, has_answer, held_against_target
from evrel_core.problem import LifeProblem, Problem
from evrel_core.questions.cases import analyse_cases, with_variables
from evrel_core.questions.pinching import pinchable_variables
from evrel_core.sampling import InputTransform
from evrel_core.study import Observation, Study

MOST_VARIABLES = 5  # Of each kind. The question is asked unprompted, and each variable costs an analysis of the life.
_WORTHWHILE_GAIN = 0.1  # As a share of the remaining life that is assured already.
_POINTS = 2**14
_LEAST_EFFECTIVE_POINTS = 10  # Fewer of them, after the weighting, tell no median.
_ERROR_SHARE = 0.04  # A measurement counts as exact if its error is this share of the variable's 10% to 90% range.


class SupposedReading(NamedTuple):
    """The answer if a variable were measured exactly, and proved to have its median value."""

    name: str
    value: float
    result: Result

    @property
    def met_until(self) -> float | None:
        return assured_until(self.result)


class InspectionAdvice(NamedTuple):
    """The study's answer, the readings that were tried with the longest life first, and the variables that were not.

    Variables that renew, or that are known exactly, are in neither list.
    """

    base: Result
    readings: list[SupposedReading]
    untried: list[str]

    @property
    def inspect_by(self) -> float | None:
        """The last time at which the target is met. None if that is the end of the life, or cannot be told."""
        return assured_until(self.base) if life_falls_short(self.base) else None

    @property
    def recommended(self) -> SupposedReading | None:
        """The reading that extends the assured life most, if it does so by a worthwhile time."""
        life, now = self.base.life, self.inspect_by
        if not (life and self.readings) or now is None:
            return None
        until = self.readings[0].met_until
        if until is None or until <= now:
            return None
        is_worthwhile = until == life.times[-1] or until - now >= _WORTHWHILE_GAIN * (now - life.survived)
        return self.readings[0] if is_worthwhile else None

    def to_dict(self) -> dict[str, Any]:
        """The answer as ``evrel ask --json`` prints it."""
        readings = [
            {"name": entry.name, "value": entry.value, "met_until": entry.met_until, "result": entry.result.to_dict()}
            for entry in self.readings
        ]
        measure = self.recommended.name if self.recommended else None
        return {"inspect_by": self.inspect_by, "measure": measure, "readings": readings, "untried": self.untried}


def assured_until(result: Result) -> float | None:
    """The last time up to which the upper bound meets the target; None if that cannot be relied on."""
    life = result.life
    if not (life and life.lasts and has_answer(result)) or life.doubt:
        return None
    at_worst, _ = life.lasts
    return None if at_worst == life.times[-1] and result.verdict != "met" else at_worst


def life_falls_short(result: Result) -> bool:
    """Whether the time for which the target is met ends before the life does."""
    until = assured_until(result)
    return bool(result.life and until is not None and until < result.life.times[-1] and result.verdict != "met")


def obstacle(problem: Problem, method: str) -> str | None:
    """Why there is no time by which to inspect, or None."""
    if not problem.study.time:
        return "the study has no time axis"
    return None if problem.study.target else "the study has no target"


def count_analyses(problem: Problem) -> int:
    """The study itself counts double, since it is checked."""
    return 2 + min(len(problem.inputs), 2 * MOST_VARIABLES)


def plan_inspection(study: Study, method: str = "auto", **options: Any) -> InspectionAdvice:
    """The advice. The `options` are those of `analyse_with`; `seconds` limits each single analysis."""
    problem = Problem(study)
    if reason := obstacle(problem, method):
        raise InputError(f"an inspection cannot be planned: {reason}. Add one.")
    options = {"by_mode": False, "memory": {}, **options}
    base = analyse_with(study, method, **{key: value for key, value in options.items() if key != "keep_on_stop"})
    if not life_falls_short(base):
        return InspectionAdvice(base, [], [])
    if study.time and problem.scenarios:  # They have no one median to suppose.
        return InspectionAdvice(base, [], [name for name in problem.inputs if name not in study.time.renewing])
    spreads = _lasting_spreads(problem)
    with_intervals = pinchable_variables(problem)
    advice = InspectionAdvice(base, [], list(spreads))
    for has_intervals in (True, False):
        candidates = {
            name: spread for name, spread in spreads.items() if spread and (name in with_intervals) == has_intervals
        }
        names = list(candidates)[:MOST_VARIABLES]
        cases = {name: functools.partial(_measured, problem, name, candidates[name]) for name in names}
        results = analyse_cases(study, cases, method, options)
        readings = [SupposedReading(name, candidates[name].median, results[name]) for name in names]
        advice = _with_readings(advice, readings)
        if advice.recommended:
            break
    return advice


def _with_readings(advice: InspectionAdvice, new: Sequence[SupposedReading]) -> InspectionAdvice:
    """A variable whose case tells no life stays untried. Of two equal lives, the safer one comes first."""
    readings = [*advice.readings, *(reading for reading in new if reading.met_until is not None)]
    readings.sort(key=lambda reading: (-(reading.met_until or 0.0), held_against_target(reading.result).failure.upper))
    tried = {reading.name for reading in readings}
    return InspectionAdvice(advice.base, readings, [name for name in advice.untried if name not in tried])


class _Spread(NamedTuple):
    """A variable's median as a round number, and the length of the range from its 10% to its 90% quantile."""

    median: float
    width: float


def _lasting_spreads(problem: Problem) -> dict[str, _Spread | None]:
    """For each uncertain variable that does not renew, the one that moves g most first; None if it cannot be told."""
    life = LifeProblem(problem)
    inputs = InputTransform(life.base, life.base.standard, range(len(life.names)))
    random = np.random.default_rng(0)
    u = random.standard_normal((len(inputs.axes), _POINTS))
    lo, hi = inputs.ends(u, np.zeros_like(inputs.is_wide)), inputs.ends(u, np.ones_like(inputs.is_wide))
    with np.errstate(all="ignore"):
        x = lo + (hi - lo) * random.random(lo.shape)  # The shape is (inputs, points).
        weights = _weights(life, x)
        times = random.choice(life.times[life.survived :], _POINTS)
        g = life.limit_state.values([*x, times])
        spreads, influence = {}, {}
        for row, name in enumerate(problem.inputs):
            if row not in life.renewing and np.ptp(x[row]) != 0:
                spreads[name] = spread = _spread_of(x[row], weights)
                fixed = np.full(_POINTS, spread.median if spread else 0.0)
                change = life.limit_state.values([*x[:row], fixed, *x[row + 1 :], times]) - g
                influence[name] = float(weights @ np.nan_to_num(np.abs(change)))
    return {name: spreads[name] for name in sorted(spreads, key=lambda name: -influence[name])}


def _weights(life: LifeProblem, x: Floats) -> Floats:
    """The likelihood of the conditions and the measurements at each point, scaled so that the greatest is 1."""
    log_weights = np.zeros(_POINTS)
    for measurement in life.measurements:
        log_weights -= measurement.residual.values(x) ** 2 / 2
    for margin in life.conditions.values():
        log_weights = np.where(margin.values(x) < 0, log_weights, -np.inf)
    log_weights[np.isnan(log_weights)] = -np.inf
    return np.nan_to_num(np.exp(log_weights - log_weights.max()))


def _spread_of(values: Floats, weights: Floats) -> _Spread | None:
    if not weights.any() or weights.sum() ** 2 < _LEAST_EFFECTIVE_POINTS * (weights @ weights):
        return None
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    low, median, high = values[order][np.searchsorted(shares, [0.1, 0.5, 0.9])].tolist()
    if not math.isfinite(high - low):
        return None
    # A value that has a mass of its own is not rounded, since the numbers beside it may be impossible.
    if np.count_nonzero(values == median) > 1:
        return _Spread(median, high - low)
    decimals = -math.floor(math.log10((high - low) / 10))
    return _Spread(round(median, decimals) + 0.0, high - low)


def _measured(problem: Problem, name: str, spread: _Spread) -> Study:
    """The study with one variable known to have its median value."""
    study = problem.study
    ends = spread.median, spread.median
    if name in problem.dependent and name in problem.evidence:
        return with_variables(study, {name: Pinched(problem.evidence[name], 1, within=ends)})
    if any(name in pair for pair in study.dependence.pairs):
        # As a measurement, the reading also informs the variables that depend on this one.
        reading = Observation(of=name, measured=spread.median, std=_ERROR_SHARE * spread.width)
        return dataclasses.replace(
            study, observations={**study.observations, f"assumed measurement of {name}": reading}
        )
    return with_variables(study, {name: Interval(ends, unit=study.variable(name).unit)})
