"""The design point as every method reports it: design values, signed α and partial factors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evrel_core.base import Bounds
from evrel_core.problem import Problem
from evrel_core.study import central_value, formula_of

_TEST_DISTANCE = 0.06  # In standard deviations. A sampled design point may be 0.04 off its surface.


@dataclass(frozen=True)
class DesignValues:
    """The most likely combination of values at which the structure just fails. Beside intervals, for the upper bound.

    Attributes:
        values: The design value of each variable.
        alpha: For each random variable: positive for a resistance, negative for a load. Their squares add up to 1.
        partial_factors: For each variable given by a characteristic value: that over the design value for a
            resistance, and the inverse for a load. For negative values the two change places, and where the signs
            differ there is no factor.
        beta: The distance of the point from the medians, in standard normal space. It holds for one mode and one box.
        box_mass: The mass of that box, if there are several.
        time: With a time axis, that of the worst single step, to which the point belongs.
        box: The interval of each interval variable in that box.
        characteristic_values: For each variable given by one, the value that its partial factor refers to.
        modes: The modes that just fail at the point, if the modes were analysed and that could be told.
    """

    values: dict[str, float]
    alpha: dict[str, float]
    partial_factors: dict[str, float]
    beta: float
    box_mass: float | None = None
    time: float | None = None
    box: dict[str, Bounds] | None = None
    characteristic_values: dict[str, float] | None = None
    modes: list[str] | None = None


def design_values(
    problem: Problem,
    beta: float,
    values: Mapping[str, float],
    alpha: Mapping[str, float],
    box_mass: float | None = None,
    box: Mapping[str, Bounds] | None = None,
) -> DesignValues:
    """In the study's order, and only of the problem's inputs."""
    characteristic_values, factors = {}, {}
    for name, variable in problem.random.items():
        _, characteristic = getattr(variable, "given", {}).get("quantile", (None, None))
        if not isinstance(characteristic, float):
            continue
        characteristic_values[name] = characteristic
        if alpha[name] and characteristic * values[name] > 0:
            # By size, so that a compressive strength or an uplift with a minus sign is treated alike.
            is_resistance = (alpha[name] > 0) == (characteristic > 0)
            factors[name] = characteristic / values[name] if is_resistance else values[name] / characteristic
    return DesignValues(
        values={name: values[name] for name in problem.inputs if name in values},
        alpha={name: alpha[name] + 0.0 for name in problem.inputs if name in alpha},  # Adding 0 turns -0 into 0.
        partial_factors=factors,
        beta=beta,
        box_mass=box_mass,
        box=dict(box) if box else None,
        characteristic_values=characteristic_values or None,
    )


def modes_at(problem: Problem, point: DesignValues) -> list[str]:
    """The modes that fail just beyond the point, along α, and hold just before it. Their scales do not matter."""
    study = problem.study
    values = {name: central_value(study.variable(name)) for name in study.variables} | point.values
    if study.time:
        values[study.time.name] = point.time or study.time.until
    lower, upper = problem.standard.support(0.5)
    spreads = dict(zip(problem.random, np.subtract(upper, lower).tolist(), strict=True))
    steps = {name: _TEST_DISTANCE * alpha * spreads[name] for name, alpha in point.alpha.items() if name in spreads}
    beyond_and_before = [value + np.array([-1, 1]) * steps.get(name, 0.0) for name, value in values.items()]

    def just_fails(mode: str) -> bool:
        program = formula_of(mode, study.definitions, study.modes).program(list(values), study.constants)
        beyond, before = np.broadcast_to(program.values(beyond_and_before), 2)
        return bool(beyond < study.threshold <= before)

    return [mode for mode in study.modes if just_fails(mode)]
