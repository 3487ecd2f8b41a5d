"""What a result holds beside its bounds, as typed records; and the one place where those become plain data."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from evrel_core.base import Notice

Span = Sequence[float]
# Marks a field whose own fields are keys of the details, unless those are taken.
INLINE = {"inline": True}
# Why a verdict is undecided: the target lies in the gap between the bounds, or within the scatter of their estimates;
# it is nearer to a bound than a proof resolves; the check tells otherwise; the method did not settle; tails that may
# fail were cut; the result is no probability; or a black box's search for other ways of failing was cut short, or met
# failures that the surrogate does not account for.
Doubt = Literal[
    "gap",
    "scatter",
    "resolution",
    "check",
    "unsettled",
    "cut-tails",
    "no-probability",
    "one-place",
    "unsearched",
    "unexplained",
]


@dataclass(frozen=True)
class Findings:
    """What is particular to one method. Each field is a key of `Result.details`, unless it is left at None.

    It holds no arrays, since callers pass ``dataclasses.asdict(result)`` to ``json.dumps``.
    """


@dataclass(frozen=True)
class Confidence:
    """The confidence interval of each bound of failure."""

    lower: Span
    upper: Span


@dataclass(frozen=True, kw_only=True)
class SampledFindings(Findings):
    """The findings of a method whose bounds may have been sampled."""

    seed: int | None = None
    confidence: float | None = None
    confidence_intervals: Confidence | None = None


@dataclass(frozen=True)
class FailedCall:
    inputs: Mapping[str, float]
    error: str
    folder: str | None = None


@dataclass(frozen=True)
class Aim:
    """A study's target, both ways."""

    beta: float
    failure: float


@dataclass(frozen=True)
class Setting:
    """What `analyse` adds whatever the method: what the answer assumes, why ``auto`` chose, how a black box fared."""

    dependence: Literal["independent", "correlated", "unknown", "single"] = "independent"
    why: str | None = None
    mass_removed: float | None = None
    calls_from_cache: int | None = None
    failed_calls: list[FailedCall] | None = None
    target: Aim | None = None
    undecided_because: Doubt | None = None
    in_series: bool | None = None
    unknown: list[str] | None = None
    left_out: float | None = None
    time_limit: float | None = None
    cut_short: Literal["time-limit", "stopped"] | None = None


def as_details(value: Any) -> Any:
    """Records as dictionaries and arrays as lists, at any depth."""
    if dataclasses.is_dataclass(value):
        details: dict[str, Any] = {}
        for field in dataclasses.fields(value):
            if not ((item := getattr(value, field.name)) is field.default is None):
                plain = as_details(item)
                details = plain | details if field.metadata == INLINE else details | {field.name: plain}
        return details
    if isinstance(value, Mapping):
        return {key: as_details(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_details(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def strict_json(value: Any) -> Any:
    """`value` in plain lists, dictionaries and numbers, with None for whatever is not finite."""
    if isinstance(value, Notice):
        return value._asdict()
    if isinstance(value, Mapping):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if dataclasses.is_dataclass(value) or isinstance(value, np.ndarray | np.generic):
        return strict_json(as_details(value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
