"""What the search for a design returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from evrel_core.base import Floats, Notice, record_html
from evrel_core.methods import Result, results_frame, strict_json

if TYPE_CHECKING:
    import pandas


class PricedDesign(NamedTuple):
    """The values of some constants, their cost if the study has one, and the answer there.

    >>> from evrel_core import Interval, Study, find_design
    >>> study = Study("R - S", {"S": Interval(2, 7)}, constants={"R": 6}, options={"thick": {"R": 8}})
    >>> find_design(study).options["thick"].result.failure.upper
    0.0
    """

    values: dict[str, float]
    cost: float | None
    result: Result

    def to_dict(self) -> dict[str, Any]:
        return {"values": self.values, "cost": strict_json(self.cost), "result": self.result.to_dict()}


@dataclass(frozen=True, kw_only=True)
class DesignAnswer:
    """The cheapest design that was found to meet the target, what better knowledge could save, and the options.

    Attributes:
        cheapest: The cheapest design, with a full, checked analysis. None if none was found, or nothing is varied.
        closest: If none was found, the design that came nearest. After a stop, the best so far, which is unconfirmed.
        on_limits: The constants of that design, or of the cheapest, that lie on an end of their range or list.
        at_best: The cheapest design at which the lower bound meets the target, as if every interval had its most
            favourable value. It does not meet the target. None if there is none.
        at_best_by_variable: The same for one variable at a time, with the cheapest design first.
        options: Each of the study's options.
        present_cost: The cost with the study's present constants.
        is_proven: Whether it is proven, and not only estimated, that `cheapest` meets the target.
        is_exhaustive: Whether every cheaper design was analysed, which is possible only with lists of sizes.
        analyses: How many designs the search analysed.
        model_calls: How often the search called a black box.
        warnings: What you should know, in addition to the warnings of each result.

    >>> from evrel_core import Interval, Study, find_design
    >>> design = {"minimise": "10*R", "vary": {"R": [1, 9]}}
    >>> study = Study("R - S", {"S": Interval(2, 7)}, constants={"R": 6}, target={"beta": 3}, design=design)
    >>> answer = find_design(study)
    >>> answer.values, answer.cost, answer.at_best.cost
    ({'R': 7.0}, 70.0, 20.0)
    """

    cheapest: PricedDesign | None = None
    closest: PricedDesign | None = None
    on_limits: Mapping[str, Literal["lower", "upper"]] = field(default_factory=dict)
    at_best: PricedDesign | None = None
    at_best_by_variable: Mapping[str, PricedDesign] = field(default_factory=dict)
    options: Mapping[str, PricedDesign] = field(default_factory=dict)
    present_cost: float | None = None
    is_proven: bool = False
    is_exhaustive: bool = False
    analyses: int = 0
    model_calls: int = 0
    warnings: tuple[Notice, ...] = ()

    @property
    def values(self) -> dict[str, float] | None:
        """The values of the varied constants in the cheapest design."""
        return self.cheapest.values if self.cheapest else None

    @property
    def cost(self) -> float | None:
        """The cost of the cheapest design."""
        return self.cheapest.cost if self.cheapest else None

    def saving(self, better: PricedDesign | None) -> float | None:
        """The share of the cheapest design's cost that a best-case design saves; None if it cannot be computed."""
        if not (better and self.cost and self.cost > 0 and better.cost is not None and better.cost >= 0):
            return None
        return 1 - better.cost / self.cost

    def to_dict(self) -> dict[str, Any]:
        """The answer as ``evrel design --json`` prints it."""

        def without_result(design: PricedDesign) -> dict[str, Any]:
            return {"values": design.values, "cost": design.cost, "saving": self.saving(design)}

        shown = self.cheapest or self.closest
        at_best = without_result(self.at_best) if self.at_best else {"values": None, "cost": None, "saving": None}
        by_variable = {name: without_result(design) for name, design in self.at_best_by_variable.items()}
        return strict_json({
            "values": self.values,
            "cost": self.cost,
            "result": shown.result.to_dict() if shown else None,
            "closest": {"values": self.closest.values, "cost": self.closest.cost} if self.closest else None,
            "on_limits": self.on_limits,
            "at_best": at_best | {"by_variable": by_variable},
            "options": {name: option.to_dict() for name, option in self.options.items()},
            "present_cost": self.present_cost,
            "proven": self.is_proven,
            "exhaustive": self.is_exhaustive,
            "analyses": self.analyses,
            "model_calls": self.model_calls,
            "warnings": self.warnings,
        })  # fmt: skip

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each option, and for the ``cheapest`` design and the design ``at best``.

        The first column is the ``cost``, and the others are those of `Result.to_frame`.
        """
        found = {"cheapest": self.cheapest, "closest": self.closest, "at best": self.at_best}
        designs = {label: design for label, design in found.items() if design} | dict(self.options)
        frame = results_frame({label: design.result for label, design in designs.items()}, "design")
        frame.insert(0, "cost", [math.nan if design.cost is None else design.cost for design in designs.values()])
        return frame

    def _repr_html_(self) -> str:
        return record_html(self)


class CostOfTarget(NamedTuple):
    """The least cost at each of some targets, from a rough search whose designs are not confirmed.

    All arrays have the shape (targets,). A cost is NaN where nothing in the ranges was found to meet the target.

    Attributes:
        betas: The targets, as rising reliability indices. One of them is the study's.
        costs: Those at which the upper bound meets each.
        costs_at_best: Those at which the lower bound does.
    """

    betas: Floats
    costs: Floats
    costs_at_best: Floats

    def to_dict(self) -> dict[str, Any]:
        return strict_json(self._asdict())


class DesignMap(NamedTuple):
    """Where the target is met, undecided and missed, over the two varied constants.

    Along a range it is interpolated between rough analyses. Along a list of sizes each was analysed.

    Attributes:
        names: The constants along `x` and `y`.
        x, y: Their values, rising.
        margin: With the shape (y, x). It is 0 or more where the upper bound meets the target, and NaN where the study
            is refused. Only its sign means anything; it is smooth so that its contour at 0 is.
        margin_at_best: The same for the lower bound. Where it is negative, the target is missed.
        cost: With the same shape.
        analysed: The designs that were analysed, with the shape (2, designs).
    """

    names: tuple[str, str]
    x: Floats
    y: Floats
    margin: Floats
    margin_at_best: Floats
    cost: Floats
    analysed: Floats

    def to_dict(self) -> dict[str, Any]:
        return strict_json(self._asdict())
