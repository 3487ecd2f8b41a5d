"""The mean and the standard deviation that each variable really has, however it was given."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from evrel_core import Scenarios
from evrel_core.base import InputError, Variable, show_number
from evrel_core.distributions import Distribution, MomentBox, ProbabilityBox
from evrel_core.evidence import IntervalVariable
from evrel_core.study import write_variable

_DIGITS = 4
_GRID_POINTS = 5  # For each parameter of a p-box that is an interval.
_NONE = "does not exist"


class Moments(NamedTuple):
    """A variable's moments as they are shown, and a sentence that says what they are if that is not plain."""

    mean: str
    std: str
    cov: str = ""
    note: str = ""


def moments_of(variable: Variable) -> Moments:
    if isinstance(variable, Distribution):
        return _of_distribution(variable)
    if isinstance(variable, MomentBox):
        return _of_moment_box(variable)
    if isinstance(variable, ProbabilityBox):
        return _of_p_box(variable)
    if isinstance(variable, IntervalVariable):
        try:
            return _of_intervals(variable)
        except InputError:
            return Moments("", "", note="the experts' statements cannot be combined, so there are no moments.")
    if isinstance(variable, Scenarios):
        each = {scenario.name: moments_of(scenario.distribution) for scenario in variable.scenarios}
        return Moments(
            "\n".join(f"{name}: {moments.mean}" for name, moments in each.items()),
            "\n".join(f"{name}: {moments.std}" for name, moments in each.items()),
        )
    return Moments("", "", note="belief degrees are not probabilities, so no moments are given.")


def _show(*values: float) -> str:
    """One number, or the range of several."""
    if not any(map(math.isfinite, values)):
        return _NONE
    return " to ".join(dict.fromkeys(show_number(end, _DIGITS) for end in (min(values), max(values))))


def _show_cov(mean: float, std: float) -> str:
    return f"{show_number(100 * std / abs(mean), 3)}%" if mean else ""


def _of_distribution(variable: Distribution) -> Moments:
    mean, std = variable.moments()
    given = write_variable(variable)
    tests = len(given.get("data", ()))
    causes = ["the uncertainty due to the small number of tests"] if tests else []
    if "truncate" in given:
        causes.append("the truncation")
    if math.isfinite(std):
        if abs(mean) < 1e-12 * std:  # The rounding error of a quadrature.
            mean = 0.0
        note = f"the moments include {' and '.join(causes)}." if causes else ""
        return Moments(_show(mean), _show(std), _show_cov(mean, std), note)
    if tests == 2:  # Student's t with one degree of freedom has a centre, but no mean.
        mean = math.inf
    is_unknown = "truncate" in given and not math.isfinite(mean)
    note = "the tail is so heavy that no standard deviation exists. The failure probability can still be computed."
    return Moments("not computed" if is_unknown else _show(mean), _NONE, note=note)


def _of_moment_box(variable: MomentBox) -> Moments:
    mean, std = variable.mean, variable.std
    if std is not None:
        return Moments(_show(mean), _show(std), _show_cov(mean, std))
    possible = _show(0, variable.greatest_std) if math.isfinite(variable.greatest_std) else "any"
    return Moments(
        _show(mean),
        possible,
        note="no standard deviation is given, so every standard deviation that the range allows is included.",
    )


def _of_p_box(variable: ProbabilityBox) -> Moments:
    grid = itertools.product(*(np.linspace(*ends, _GRID_POINTS).tolist() for ends in variable.ranges.values()))
    means, stds = zip(*(variable.member(values).moments() for values in grid), strict=True)
    note = (
        "the ranges are computed for the named distribution, on a grid of its parameters. "
        "The p-box also contains distributions of other shapes."
    )
    return Moments(_show(*means), _show(*stds), note=note)


def _of_intervals(variable: IntervalVariable) -> Moments:
    note = "the ranges cover every distribution that the intervals allow."
    return Moments(_show(*variable.focal.mean_bounds()), _show(*variable.focal.std_bounds()), note=note)
