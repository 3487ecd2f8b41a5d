"""What three common shortcuts would say, to be shown beside the right answer.

One estimates Pl by sampling, which misses the boxes in which no sample fails. Another fits a normal distribution to a
few test results, which ignores how little they tell about its parameters. The third enters the time as an interval,
which finds the worst single step of a life and not the sum of them.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Flags, Floats
from evrel_core.distributions import StatedDistribution
from evrel_core.evidence import FocalElements, Interval
from evrel_core.problem import Problem
from evrel_core.study import Study, at_time

MOST_BOXES = 400
_SAMPLES = 30_000
_TOUCHING = 1e-9  # A value on the threshold is safe, and must stay so after rounding.


class SampledPlausibility(NamedTuple):
    """Uniform samples over two variables' frames, and the Pl of failure that the first so many would suggest.

    Attributes:
        points, failed: The samples, of shape (2, samples), and whether each fails.
        counts, plausibility: The numbers of samples at which that Pl steps up, and its value from there on.
    """

    points: Floats
    failed: Flags
    counts: Floats
    plausibility: Floats


def can_sample_plausibility(problem: Problem) -> bool:
    """Whether a study is a few boxes of two independent variables."""
    is_independent = problem.is_provable and not (problem.ellipsoids or problem.unknown)
    return is_independent and len(problem.inputs) == 2 and np.prod(problem.space.shape).item() <= MOST_BOXES


def sample_plausibility(problem: Problem, seed: int = 1) -> SampledPlausibility:
    """Pl by sampling: a box counts toward it from the first sample in it that fails."""
    points = np.random.default_rng(seed).uniform(*problem.space.hull, (_SAMPLES, 2)).T
    failed = problem.program.values(points) < 0
    failure_numbers = np.flatnonzero(failed) + 1.0
    across, up = (variable.focal for variable in problem.evidence.values())
    failed_x, failed_y = points[:, failed]
    # The shape is (intervals across, intervals up, failed samples).
    is_in_box = _contains(across, failed_x)[:, None] & _contains(up, failed_y)
    first_failure = np.broadcast_to(failure_numbers, is_in_box.shape).min(axis=2, where=is_in_box, initial=np.inf)
    counts = np.union1d(first_failure[np.isfinite(first_failure)], [1, _SAMPLES])
    box_masses = np.outer(across.mass, up.mass).ravel()
    return SampledPlausibility(points, failed, counts, (first_failure.ravel() <= counts[:, None]) @ box_masses)


def _contains(focal: FocalElements, values: Floats) -> Flags:
    """Whether each interval holds each value, of shape (intervals, values)."""
    return (focal.lower[:, None] <= values) & (values <= focal.upper[:, None])


class LowerTails(NamedTuple):
    """The chance of a value below `x`: as the tests support it, and by a normal distribution fitted to them.

    `edge` is the value below which the study fails, if that depends on this variable alone.
    """

    x: Floats
    tested: Floats
    fitted: Floats
    edge: float | None


def is_tested_normal(variable: object) -> bool:
    """Whether it is a normal variable that is given by test results alone."""
    return isinstance(variable, StatedDistribution) and variable.law == "normal" and set(variable.given) == {"data"}


def lower_tails(problem: Problem, name: str) -> LowerTails:
    """From 6 standard deviations below the mean to 1 above it, for a variable that `is_tested_normal`."""
    variable = problem.study.variables[name]
    assert isinstance(variable, StatedDistribution)
    test_results = np.array(variable.given["data"])
    u = np.linspace(-6, 1, 701)
    x = test_results.mean() + test_results.std(ddof=1) * u
    edge = None
    if list(problem.inputs) == [name]:
        is_safe = problem.program.values([x]) >= -_TOUCHING
        if is_safe[-1] and not is_safe[0]:
            edge = float(x[is_safe.argmax()])
    return LowerTails(x, variable.cdf(x), scipy.special.ndtr(u), edge)


def with_time_as_interval(study: Study) -> Study:
    """The study with an interval over the steps to come in place of its time axis, and with nothing observed."""
    time = study.time
    assert time
    moment = at_time(study, time.until)
    constants = {name: value for name, value in moment.constants.items() if name != time.name}
    steps_to_come = Interval((time.times[time.steps_survived], time.until), unit=time.unit)
    return dataclasses.replace(moment, constants=constants, variables={**moment.variables, time.name: steps_to_come})
