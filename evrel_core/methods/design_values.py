"""The design point as every method reports it: design values, signed α and partial factors."""

from collections.abc import Mapping
from dataclasses import dataclass

from evrel_core.problem import Problem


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
    """

    values: dict[str, float]
    alpha: dict[str, float]
    partial_factors: dict[str, float]
    beta: float
    box_mass: float | None = None
    time: float | None = None


def design_values(
    problem: Problem,
    beta: float,
    values: Mapping[str, float],
    alpha: Mapping[str, float],
    box_mass: float | None = None,
) -> DesignValues:
    """In the study's order, and only of the problem's inputs."""
    factors = {}
    for name, variable in problem.random.items():
        _, characteristic = getattr(variable, "given", {}).get("quantile", (None, None))
        if isinstance(characteristic, float) and alpha[name] and characteristic * values[name] > 0:
            # By size, so that a compressive strength or an uplift with a minus sign is treated alike.
            is_resistance = (alpha[name] > 0) == (characteristic > 0)
            factors[name] = characteristic / values[name] if is_resistance else values[name] / characteristic
    return DesignValues(
        values={name: values[name] for name in problem.inputs if name in values},
        alpha={name: alpha[name] + 0.0 for name in problem.inputs if name in alpha},  # Adding 0 turns -0 into 0.
        partial_factors=factors,
        beta=beta,
        box_mass=box_mass,
    )
