"""A random variable from its table in a study file, and back."""

import math
from collections.abc import Sequence
from typing import Any

from evrel_core.base import (
    FrozenDict,
    InputError,
    Variable,
    check_ends,
    check_keys,
    located,
    to_list,
    to_number,
    to_numbers,
    to_table,
)
from evrel_core.distributions.continuous import Distribution
from evrel_core.distributions.families import FAMILY_CLASSES
from evrel_core.distributions.moment_box import MomentBox
from evrel_core.distributions.p_box import ProbabilityBox, interval_parameters
from evrel_core.distributions.parametrisations import (
    ANY_DISTRIBUTION,
    DISTRIBUTION_NAMES,
    DISTRIBUTION_PARAMETERS,
    StatedDistribution,
    StatedVariable,
    find_constructor,
    unknown_family_error,
)
from evrel_core.distributions.scipy_distributions import from_scipy, is_from_scipy

RandomVariable = Distribution | ProbabilityBox


def distribution(name: Any, /, **parameters: Any) -> RandomVariable:
    """A random variable, with its parameters as a study file gives them. An interval among them makes it a p-box.

    Args:
        name: The family, such as ``"gev"``; or a SciPy distribution, to give it a unit.
        parameters: Those of the family, such as ``mean`` and ``cov``, or test results as ``data``: a list, an array or
            a pandas Series. Also ``truncate``, ``unit``, ``description`` and ``source``.

    >>> yield_strength = distribution("lognormal", quantile=(0.05, 500), cov="8%", unit="MPa")
    >>> round(float(yield_strength.quantile(0.05)), 6)
    500.0
    """
    return read_distribution({"distribution": name, **parameters})


def read_distribution(table: object, also: Sequence[str] = ()) -> RandomVariable:
    """The variable that a table of a study file describes. `also` has further keys, which the caller reads."""
    entries = {key: value for key, value in to_table(table).items() if key not in also}
    if "distribution" not in entries:
        raise InputError(f'"distribution" is missing. Give one of {", ".join(DISTRIBUTION_NAMES)}.')
    family = entries.pop("distribution")
    if is_from_scipy(family):
        check_keys(entries, [*Variable.keys(), *also])
        return from_scipy(family, **entries)
    if not isinstance(family, str) or family not in DISTRIBUTION_NAMES:
        with located("distribution"):
            raise unknown_family_error(family)
    check_keys(entries, [*DISTRIBUTION_PARAMETERS, *Variable.keys(), *also])
    labels = {key: entries.pop(key) for key in Variable.keys() if key in entries}  # noqa: SIM118

    if family == ANY_DISTRIBUTION:
        return MomentBox(family, _read_parameters(entries), **labels)
    constructor = find_constructor(family, entries)
    has_only_numbers = not any(isinstance(value, list | tuple) for value in entries.values())
    if constructor is FAMILY_CLASSES.get(family) and has_only_numbers and "cov" not in entries:
        # These are the fields of a public class, such as Normal.
        return constructor(**entries, **labels)
    given = _read_parameters(entries)
    if interval_parameters(given):
        return ProbabilityBox(family, given, **labels)
    return StatedDistribution(family, given, **labels)


def write_distribution(variable: RandomVariable) -> dict[str, Any]:
    """The table that `read_distribution` reads back."""
    table = variable.to_table()
    if isinstance(variable, StatedVariable):
        return {"distribution": table.pop("law"), **table.pop("given"), **table}
    return {"distribution": variable.name, **table}


def _read_parameters(entries: dict[str, Any]) -> FrozenDict:
    return FrozenDict({key: _read_parameter(key, value) for key, value in entries.items()})


def _read_parameter(key: str, value: Any) -> Any:
    if key == "std" and "%" in str(value):
        raise InputError("a percentage of the mean is a coefficient of variation. Give it as cov.", (key,))
    if key == "data":
        with located(key):
            return to_numbers(value)
    if key == "quantile":
        with located(key):
            p, x = _read_pair(value, "a probability and the value")
            return to_number(p), _read_number_or_interval("its value", x)
    if key == "truncate":
        with located(key):
            ends = tuple(map(_read_number_or_infinity, _read_pair(value, "the lower and the upper end")))
        check_ends(key, ends)
        return ends
    return _read_number_or_interval(key, value)


def _read_pair(value: Any, meaning: str) -> list[Any]:
    items = to_list(value)
    if len(items) != 2:
        raise InputError(f"this has {len(items)} numbers. Give two: {meaning}.")
    return items


def _read_number_or_infinity(value: Any) -> float:
    return float(value) if value in (math.inf, -math.inf, "inf", "-inf") else to_number(value)


def _read_number_or_interval(key: str, value: Any) -> float | tuple[float, float]:
    """An interval of no width is read as a number."""
    with located(key):
        if not isinstance(value, list | tuple):
            return to_number(value)
        ends = tuple(map(to_number, value))
    check_ends(key, ends)
    lower, upper = ends
    return (lower, upper) if lower < upper else lower
