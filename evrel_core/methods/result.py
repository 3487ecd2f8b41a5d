"""What every method returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from evrel_core.base.errors import Notice
from evrel_core.base.numbers import Bounds

Assurance = Literal["guaranteed", "statistical", "approximate"]
_FACTOR = 1.5


@dataclass(frozen=True)
class Check:
    """What a second method, which does not share the first one's blind spot, makes of the same study.

    Attributes:
        agrees: False if a bound of failure is off by more than a factor of 1.5, beyond the check's own uncertainty.
    """

    method: str
    failure: Bounds
    agrees: bool


def agree(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two ranges in which one probability is said to lie come within a factor of 1.5 of each other."""
    return bool(first[0] <= _FACTOR * second[1] and second[0] <= _FACTOR * first[1])


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of one method to one study.

    Attributes:
        method: The method that ran, never ``"auto"``.
        failure: Bounds on the probability of failure, computed directly so that tiny ones keep their digits.
        reliability: Bounds on the probability of no failure.
        assurance: ``guaranteed`` encloses the true bounds, if the variables are independent apart from the study's
            correlations; ``statistical`` has confidence intervals in `details`.
        converged: Whether the method met its own tolerance.
        model_calls: The points, or blocks of boxes, at which the model was evaluated.
        seconds: The time of the computation alone.
        warnings: What the reader should know before relying on the answer.
        details: What is particular to the method.
        check: The independent check; None for a black box, a belief degree, no answer, or if time ran out.
    """

    method: str
    failure: Bounds
    reliability: Bounds
    assurance: Assurance
    converged: bool = True
    model_calls: int = 0
    seconds: float = 0.0
    warnings: tuple[Notice, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    check: Check | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result as ``evrel run --json`` prints it."""
        return strict_json(vars(self))


def strict_json(value: Any) -> Any:
    """`value` in plain lists, dictionaries and numbers, with None for whatever is not finite."""
    if isinstance(value, Notice):
        return value._asdict()
    if isinstance(value, Check):
        return strict_json(vars(value))
    if isinstance(value, np.ndarray | np.generic):
        return strict_json(value.tolist())
    if isinstance(value, Mapping):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
