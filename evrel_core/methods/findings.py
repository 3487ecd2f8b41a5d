"""What a result holds beside its bounds, as typed records; and the one place where those become plain data."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from evrel_core.base import Notice

Span = Sequence[float]  # A lower and an upper end.
# Marks a field whose own fields are keys of the details, unless those are taken.
INLINE = {"inline": True}
UndecidedReason = Literal[
    "gap",  # The target lies between the bounds.
    "scatter",  # It lies within the confidence interval of a bound.
    "resolution",  # It is nearer to a bound than a proof resolves.
    "check",  # The check tells otherwise.
    "unsettled",  # The method did not converge.
    "cut-tails",  # Tails that may fail were left out, and could exceed the target.
    "no-probability",  # The result is no bound on a probability.
    "one-place",  # The method looked at a black box only near the first failure that it found.
    "unsearched",  # The search for a black box's other ways of failing was cut short.
    "wide-p-box",  # A p-box reaches too far for a black box to be searched along it.
    "unexplained",  # That search met failures which the surrogate does not account for.
    "units",  # The units in a formula disagree.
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
class TargetLevel:
    """A study's target, as a reliability index and as a failure probability."""

    beta: float
    failure: float


@dataclass(frozen=True)
class AnalysisSetting:
    """What `analyse` adds whatever the method: what the answer assumes, and how the run went.

    Attributes:
        why: The reason for which ``auto`` chose the method.
        mass_removed: The mass of the boxes that lie outside an ellipsoid.
        in_series: Whether the study fails as soon as any of its modes does.
        each_mode: Whether the verdict goes by the modes, each of which must meet the target.
        unknown: The variables of unknown dependence.
        left_out: The probability beyond the frames of binned variables, on the sides that may fail.
    """

    dependence: Literal["independent", "correlated", "unknown", "single"] = "independent"
    why: str | None = None
    mass_removed: float | None = None
    calls_from_cache: int | None = None
    failed_calls: list[FailedCall] | None = None
    target: TargetLevel | None = None
    undecided_because: UndecidedReason | None = None
    in_series: bool | None = None
    each_mode: bool | None = None
    unknown: list[str] | None = None
    left_out: float | None = None
    time_limit: float | None = None
    cut_short: Literal["time-limit", "stopped"] | None = None


def as_details(value: Any) -> Any:
    """Records as dictionaries and arrays as lists, at any depth."""
    if dataclasses.is_dataclass(value):
        return _record_as_details(value)
    if isinstance(value, Mapping):
        return {key: as_details(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_details(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _record_as_details(record: Any) -> dict[str, Any]:
    details: dict[str, Any] = {}
    for field in dataclasses.fields(record):
        item = getattr(record, field.name)
        if item is None and field.default is None:
            continue
        if field.metadata == INLINE:
            details = as_details(item) | details
        else:
            details[field.name] = as_details(item)
    return details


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
