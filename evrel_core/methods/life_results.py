"""What a result says of a life over time, and of what observations have changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from evrel_core.base import Bounds, data_frame
from evrel_core.methods.findings import UndecidedReason

if TYPE_CHECKING:
    import pandas

BestCase = Literal["lowest", "highest", "best"]


@dataclass(frozen=True)
class Life:
    """The bounds of failure over time. Each list has one entry for each time; steps that were survived have 0.

    Attributes:
        times: The time at each step.
        cumulative: The probability of having failed by then.
        per_step: The probability that the limit state fails at that step, whatever happened before.
        unit: The unit of the times.
        survived: The time that the structure is known to have survived.
        cumulative_limits, per_step_limits: If they were sampled, the outer ends of the two bounds' 95% intervals.
        best_case: For each interval variable or p-box of the limit state, the end at which the life is longest; or
            ``best`` if that is not one end.
        per: With a target: whether it holds for the whole ``life`` or for each ``step``.
        lasts: With a target: the last time up to which the upper bound meets it, and the same for the lower bound.
            For a sampled upper bound, its confidence limit is used.
        doubt: Why `lasts` must not be relied on, if there is a reason.

    >>> from evrel_core import Interval, Study, Time, analyse
    >>> study = Study("10 - c*t", {"c": Interval(0.4, 0.8)}, time=Time(until=30), target={"failure": 0.01})
    >>> analyse(study).life.lasts
    (12.0, 25.0)
    """

    times: Sequence[float]
    cumulative: Sequence[Bounds]
    per_step: Sequence[Bounds]
    unit: str = ""
    survived: float = 0.0
    cumulative_limits: Sequence[Bounds] | None = None
    per_step_limits: Sequence[Bounds] | None = None
    best_case: dict[str, BestCase] | None = None
    per: Literal["life", "step"] | None = None
    lasts: tuple[float, float] | None = None
    doubt: UndecidedReason | None = None

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each time, and the lower and the upper bound of both probabilities."""
        rows = zip(self.times, self.cumulative, self.per_step, strict=True)
        columns = ("cumulative_lower", "cumulative_upper", "per_step_lower", "per_step_upper")
        return data_frame({time: (*cumulative, *per_step) for time, cumulative, per_step in rows}, columns, "time")


@dataclass(frozen=True, kw_only=True)
class Observed:
    """What the observations have changed. With time, all bounds of failure are those for the whole life.

    If the study has both observations and a time survived, `before` includes the time survived.

    Attributes:
        before: The bounds of failure without the observations. None for a mode, and for the cases of a question.
        probability: The probability that the conditions would hold or, if there are none, that the structure would
            survive. None if there is a measurement.
        rule: The conditioning rule of the answer, ``dempster`` or ``cautious``.
        dempster, cautious: The bounds of failure under each rule. They differ only if an interval was observed.
        plausibility: Pl of all observations together, including survival. A measurement counts with its likelihood.
        life_before: With time, the life without the observations.

    >>> from evrel_core import Evidence, Study, analyse
    >>> strength = Evidence([(100, 200, 0.5), (80, 120, 0.25), (160, 220, 0.25)])
    >>> result = analyse(Study("R - 150", {"R": strength}, observations={"test": {"holds": "R > 155"}}))
    >>> result.observed.before, result.failure
    (Bounds(lower=0.25, upper=0.75), Bounds(lower=0.0, upper=0.0))
    """

    before: Bounds | None = None
    probability: Bounds | None
    rule: str
    dempster: Bounds
    cautious: Bounds
    plausibility: float
    life_before: Life | None = None
