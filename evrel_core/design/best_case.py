"""One variable as it would be if a survey found it at its best.

It is tried at some values, and the margins of each mode of some designs are compared. There is a best case only if they
all agree on it. Otherwise what is best depends on the design, and no single variable can stand for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from evrel_core.base import Floats
from evrel_core.distributions import MomentBox, ProbabilityBox
from evrel_core.evidence import FocalElements, IntervalVariable, Pinched

_PLACES = np.array([0, 0.03, 0.25, 0.5, 0.75, 0.97, 1])  # Those near the ends show a best value just inside them.
_MOST_REFINEMENTS = 16
_UNDEFINED = 1e199
_SCATTER_OF_SAMPLES = 0.05  # Sampled margins that differ by less count as equal.

MarginsWith = Callable[[object], Floats]


@dataclass(frozen=True)
class _Nearest(Pinched):
    """Each interval becomes the one of its points that is nearest to `value`."""

    value: float = 0.0

    @cached_property
    def focal(self) -> FocalElements:
        focal = self.original.focal
        points = np.clip(self.value, focal.lower, focal.upper)
        return FocalElements(points, points, focal.mass)


def at_its_best(variable: object, margins_with: MarginsWith, *, is_sampled: bool) -> object | None:
    """The variable without its imprecision, at its most helpful. None if it has no one best case."""
    scatter = _SCATTER_OF_SAMPLES if is_sampled else 0.0
    if isinstance(variable, IntervalVariable):
        return _best_of_intervals(variable, margins_with, scatter)
    assert isinstance(variable, ProbabilityBox)
    if isinstance(variable, MomentBox):
        return None  # Its best member is another for each design.
    members = [*(member for _, member in variable.telling_members()), variable.middle]
    margins = np.array([margins_with(member) for member in members])
    best = _best_row(margins[:-1])
    return members[best] if (margins[best] >= margins.max(axis=0) - _slack(margins, scatter)).all() else None


def _best_of_intervals(variable: IntervalVariable, margins_with: MarginsWith, scatter: float) -> Pinched | None:
    """If every margin rises up to one value and falls beyond it, each interval is best as near to that as it can be."""
    tried: dict[float, Floats] = {}

    def margins_at(value: float) -> Floats:
        tried[float(value)] = margins = margins_with(Pinched(variable, 1, within=(float(value), float(value))))
        return margins

    values = (1 - _PLACES) * variable.focal.lower.min() + _PLACES * variable.focal.upper.max()
    margins = np.array([margins_at(value) for value in values])
    slack = _slack(margins, scatter)
    best = _best_row(margins)
    if 0 < best < len(values) - 1:
        scales = _scales(margins)
        scipy.optimize.minimize_scalar(
            lambda value: -(margins_at(value) / scales).sum(),
            bounds=(values[best - 1], values[best + 1]),
            method="bounded",
            options={"maxiter": _MOST_REFINEMENTS, "xatol": 1e-4 * np.ptp(values)},
        )
        values = np.array(sorted(tried))
        margins = np.array([tried[value] for value in values.tolist()])
        best = _best_row(margins)
    sides = margins[: best + 1], margins[best:][::-1]
    has_one_peak = all((side >= np.maximum.accumulate(side) - slack).all() for side in sides)
    return _Nearest(variable, 1, value=float(values[best])) if has_one_peak else None


def _scales(margins: Floats) -> Floats:
    """How much each margin changes. Where g has no value it is hugely negative, which is left out."""
    changes = np.ptp(np.where(margins > -_UNDEFINED, margins, margins.max(axis=0)), axis=0)
    return np.where(changes > 0, changes, 1.0)


def _slack(margins: Floats, scatter: float) -> Floats:
    return np.maximum(1e-6 * _scales(margins), scatter)


def _best_row(margins: Floats) -> int:
    """The case that is best for all margins together. Of equals it is an end, since margins level off when large."""
    totals = (margins / np.maximum(_scales(margins), 1e-100)).sum(axis=1)
    return len(totals) - 1 if totals[-1] == totals.max() else int(totals.argmax())
