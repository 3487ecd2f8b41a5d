"""The two conditioning rules, on masses that are only known to lie in ranges.

Dempster's rule (Dempster 1967) and the cautious rule (Fagin and Halpern 1991) give each bound of failure as x/(x + y),
for two masses of boxes. That rises with x and falls with y, so the ends of their ranges enclose it. Nothing cancels.

A **range** is an array whose first axis has its least and its greatest value. Any further axis is for the steps.
"""

from typing import NamedTuple

import numpy as np

from evrel_core.base import Bounds, Floats
from evrel_core.interval import tolerances

LEAST, GREATEST = 0, 1  # The ends of a range.
BELIEF, PLAUSIBILITY = 0, 1


class Masses(NamedTuple):
    """The ranges of six masses, for a failure F and for O, which is all that was observed.

    Attributes:
        may_fail, may_hold: Pl(F and O) and Pl(safe and O). A point without a value counts in both.
        must_fail, must_hold: Bel(F and O) and Bel(safe and O).
        fails_within, holds_within: Of the boxes that meet O and fail, or are safe, throughout their part in it.
    """

    may_fail: Floats
    may_hold: Floats
    must_fail: Floats
    must_hold: Floats
    fails_within: Floats
    holds_within: Floats

    def failure(self, rule: str) -> Floats:
        """The ranges of Bel and of Pl of failure given O, with the shape (2 bounds, 2 ends, ...)."""
        fails, holds = self._certain(rule)
        return np.array([_share(fails, self.may_hold, empty=1.0), _share(self.may_fail, holds, empty=0.0)])

    def reliability(self, rule: str) -> Bounds:
        """The bounds of no failure, with the digits of small ones."""
        fails, holds = self._certain(rule)
        lower, upper = _share(holds, self.may_fail, empty=1.0), _share(self.may_hold, fails, empty=0.0)
        return Bounds(float(lower[LEAST]), float(upper[GREATEST]))

    def _certain(self, rule: str) -> tuple[Floats, Floats]:
        return (self.fails_within, self.holds_within) if rule == "dempster" else (self.must_fail, self.must_hold)

    def at(self, step: int) -> "Masses":
        return Masses(*(mass[:, step] for mass in self))


def _share(part: Floats, rest: Floats, *, empty: float) -> Floats:
    """The range of part/(part + rest). It is `empty` if both are proven to be 0; what may be 0/0 may be anything."""
    total = part + rest[::-1]
    if_empty = [(rest[GREATEST] == 0) * 1.0, (part[GREATEST] > 0) * 1.0]
    both_are_zero = part[GREATEST] + rest[GREATEST] == 0
    with np.errstate(invalid="ignore"):
        return np.where(both_are_zero, empty, np.where(total > 0, part / total, if_empty))


def outer_bounds(failure: Floats) -> Bounds:
    """The bounds that enclose the ranges of Bel and Pl."""
    upper = float(failure[PLAUSIBILITY, GREATEST])
    return Bounds(min(float(failure[BELIEF, LEAST]), upper), upper)


def difference(whole: Floats, part: Floats) -> Floats:
    """The range of one mass less another that it includes, with room for the rounding of both."""
    rounding = tolerances.MASS_DIFFERENCE_SHARE * whole * np.array([-1.0, 1.0])
    return np.maximum(whole - part[::-1] + rounding, 0.0)


def at_least(mass: Floats, *others: Floats) -> Floats:
    """The range of a mass that is no less than any of the `others`."""
    least = max(each[LEAST] for each in (mass, *others))
    return np.array([least, max(mass[GREATEST], least)])


def at_most(mass: Floats, *others: Floats) -> Floats:
    """The range of a mass that is no more than any of the `others`."""
    greatest = min(each[GREATEST] for each in (mass, *others))
    return np.array([min(mass[LEAST], greatest), greatest])


def common(first: Floats, second: Floats) -> Floats:
    """The common part of two ranges of the same mass."""
    return at_least(at_most(first, second), second)
