"""What the observations have done to each variable that they inform: its Bel and Pl before and after."""

from collections.abc import Callable
from typing import NamedTuple

from evrel_core.base import Clock, Floats, InputError, OutOfTimeError
from evrel_core.life import LifeSampler, variable_distributions
from evrel_core.methods import METHODS, impossible_together_error
from evrel_core.problem import LifeProblem, Problem, Run
from evrel_core.study import Study


class UpdatedVariable(NamedTuple):
    """Bel and Pl that a variable is below each of the rising values `x`, estimated by sampling.

    All arrays have the same length. For a random variable the two differ only if an interval was observed with it.
    """

    x: Floats
    belief_before: Floats
    plausibility_before: Floats
    belief: Floats
    plausibility: Floats


def updated_variables(study: Study, *, stop: Callable[[], bool] | None = None) -> dict[str, UpdatedVariable]:
    """By name, under the study's conditioning rule. Empty if nothing was observed, and no time survived.

    Empty with scenarios too, whose credibilities after the observations are in the result.

    >>> from evrel_core import Interval
    >>> study = Study("R - 120", {"R": Interval(100, 200)}, observations={"test": {"holds": "R > 150"}})
    >>> strength = updated_variables(study)["R"]
    >>> below_140 = strength.x.searchsorted(140)
    >>> float(strength.plausibility_before[below_140]), float(strength.plausibility[below_140])
    (1.0, 0.0)
    """
    problem = Problem(study)
    if not study.is_conditioned or (problem.scenarios and not problem.evidence):
        return {}
    try:
        distributions = variable_distributions(sampler_of(problem, Clock(stop=stop)))
    except OutOfTimeError:
        raise InputError("the run was stopped.") from None
    return {
        name: UpdatedVariable(after.levels, before.belief, before.plausibility, after.belief, after.plausibility)
        for name, (before, after) in distributions.items()
    }


def sampler_of(problem: Problem, clock: Clock, seed: int = 0) -> LifeSampler:
    """An unchecked sampler, for a figure. Raises InputError if the study cannot be sampled."""
    if obstacle := METHODS["sampling"].obstacle(problem):
        raise InputError(f"this figure needs sampling, which does not fit the study: {obstacle}.")
    life = LifeProblem(problem)
    sampler = LifeSampler(Run(problem, problem.cheap_model(clock), clock, {}, seed, checked=False), life)
    if not sampler.posteriors:
        raise impossible_together_error(life)
    return sampler
