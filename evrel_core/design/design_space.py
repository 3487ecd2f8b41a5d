"""The designs that a study allows, as points of the unit cube.

Each varied constant is one axis. One that keeps its sign is spaced by its logarithm, since strengths are mostly
products of powers of sizes. A range that proves far wider than the designs that matter is then stretched around those
(`focus_on`). Points have the shape (points, axes), as SciPy's interpolators and optimisers take them.
"""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.study import DesignRange, Study

_MOST_LISTED = 20_000
_TOO_WIDE = 12  # A range is stretched if it is so many times as wide as the part that matters.
_LITTLE_COST = 0.03  # As a share.
_STEPS = np.logspace(-12, 0, 49)
DIGITS = 6  # Significant digits of the values that are analysed.


class DesignSpace:
    """The constants that can really vary. One with a single size is simply set to it.

    Attributes:
        is_range: For each axis, whether it is a range and not a list of sizes.
    """

    def __init__(self, study: Study) -> None:
        assert study.design
        vary: Mapping[str, DesignRange] = study.design.vary
        self.all_names = list(vary)
        self._fixed = {name: allowed.lower for name, allowed in vary.items() if allowed.lower == allowed.upper}
        self.names = [name for name in vary if name not in self._fixed]
        self.ranges = [vary[name] for name in self.names]
        self.is_range: Flags = np.array([not allowed.choices for allowed in self.ranges], dtype=bool)
        self._lower, self._upper = (np.array([allowed[end] for allowed in self.ranges], dtype=float) for end in (0, 1))
        self._is_logarithmic = np.sign(self._lower) * np.sign(self._upper) > 0
        # Each axis is even within about its width of its centre, and logarithmic beyond. So wide, it is even all over.
        self._centres, self._widths = np.zeros(self.dimension), np.full(self.dimension, np.inf)
        self._ends = self._scaled(self._lower), self._scaled(self._upper)
        self._sizes = {
            axis: self._places(axis, allowed.choices) for axis, allowed in enumerate(self.ranges) if allowed.choices
        }
        others = {name: value for name, value in {**study.constants, **self._fixed}.items() if name not in self.names}
        self._cost = study.design.cost_formula(study.definitions).program(self.names, others)

    @property
    def dimension(self) -> int:
        return len(self.names)

    def _scaled(self, values: Floats) -> Floats:
        return np.where(self._is_logarithmic, np.log(np.abs(np.where(values == 0, 1.0, values))), values)

    def _stretched(self, shares: Floats) -> Floats:
        is_stretched = np.isfinite(self._widths)
        return np.where(is_stretched, np.arcsinh((shares - self._centres) / self._widths), shares)

    def _shares_at(self, points: Floats) -> Floats:
        """The shares of each axis before it was stretched."""
        start, end = self._stretched(np.array([[0.0], [1.0]]))
        is_stretched = np.isfinite(self._widths)
        shares = self._centres + np.where(is_stretched, self._widths, 0.0) * np.sinh(start + points * (end - start))
        return np.where(is_stretched, shares, points)

    def focus_on(self, point: Floats) -> bool:
        """Stretch each range that is far too wide for the designs around a point, and say if there was one."""
        cost = float(self.costs(point[None])[0])
        if not 0 < abs(cost) < math.inf:
            return False
        centres, widths = self._centres.copy(), self._widths.copy()
        shares = self._shares_at(point)
        has_changed = False
        for axis in np.flatnonzero(self.is_range).tolist():
            end = self._end_of_what_matters(point, axis, cost)
            # A range that is stretched already is left alone unless the design has moved a long way.
            too_wide = _TOO_WIDE if math.isinf(widths[axis]) else _TOO_WIDE**2
            if end is not None and abs(end[axis] - point[axis]) < 1 / too_wide:
                centres[axis], widths[axis] = (
                    shares[axis],
                    max(abs(self._shares_at(end)[axis] - shares[axis]), _STEPS[0]),
                )
                has_changed = True
        self._centres, self._widths = centres, widths
        return has_changed

    def _end_of_what_matters(self, point: Floats, axis: int, cost: float) -> Floats | None:
        """The nearest point along an axis at which the cost has doubled or, in a range that holds 0, the value has."""
        moved = (point + np.outer(np.outer(_STEPS, [1, -1]), np.arange(self.dimension) == axis)).clip(0, 1)
        costs = self.costs(moved)
        changes = np.where(np.isfinite(costs), np.abs(costs / cost - 1), 0.0)
        is_far = changes >= 1
        if not self._is_logarithmic[axis] and (value := self.values_at(point)[axis]):
            # A value that is all but 0 sets no scale, so the cost must have changed a little too, if it can.
            has_doubled = np.abs(self.values_at(moved)[:, axis] / value - 1) >= 1
            is_far |= has_doubled & (changes >= min(_LITTLE_COST, changes.max() / 2))
        return moved[is_far.argmax()] if is_far.any() else None

    def _places(self, axis: int, values: tuple[float, ...]) -> Floats:
        return self.points_at(np.array(values)[:, None] * np.ones(self.dimension))[:, axis]

    def points_at(self, values: Floats) -> Floats:
        """The points of some values, which are first brought within their ranges."""
        start, end = self._ends
        shares = (self._scaled(values.clip(self._lower, self._upper)) - start) / (end - start)
        start, end = self._stretched(np.array([[0.0], [1.0]]))
        return (self._stretched(shares) - start) / (end - start)

    def values_at(self, points: Floats) -> Floats:
        """The values at some points, not rounded."""
        start, end = self._ends
        scaled = start + self._shares_at(points) * (end - start)
        powers = np.sign(self._lower) * np.exp(np.where(self._is_logarithmic, scaled, 0.0))
        return np.where(self._is_logarithmic, powers, scaled).clip(self._lower, self._upper)

    def point_of(self, design: Mapping[str, float]) -> Floats:
        """The allowed point that is nearest to the values of a design."""
        return self.snapped(self.points_at(np.array([[design[name] for name in self.names]])))[0]

    def design_at(self, point: Floats, digits: int = DIGITS) -> dict[str, float]:
        """The value of each varied constant: one of its sizes, an end of its range, or a round number within it."""
        design = dict(self._fixed)
        # How wide each range would be if it were everywhere as dense as here.
        spans = np.ptp(self.values_at((point + np.array([[-0.005], [0.005]])).clip(0, 1)), axis=0) * 100
        for axis, (name, value) in enumerate(zip(self.names, self.values_at(point).tolist(), strict=True)):
            lower, upper, choices = self.ranges[axis]
            if choices:
                design[name] = choices[int(np.abs(self._sizes[axis] - point[axis]).argmin())]
            elif not 1e-9 < point[axis] < 1 - 1e-9:
                design[name] = lower if point[axis] < 0.5 else upper
            else:
                # The digits are those of the value, or of the range if that is narrow or the value may be 0.
                size = abs(value) if self._is_logarithmic[axis] else max(abs(value), spans[axis] / 10)
                size = min(size, spans[axis]) or size
                design[name] = min(max(round(value, digits - 1 - math.floor(math.log10(size))), lower), upper) + 0.0
        return {name: design[name] for name in self.all_names}

    def snapped(self, points: Floats) -> Floats:
        """The nearest allowed points."""
        snapped = points.clip(0, 1)
        for axis, places in self._sizes.items():
            snapped[:, axis] = places[np.abs(snapped[:, axis, None] - places).argmin(axis=1)]
        return snapped

    def spread(self, uniform: Floats) -> Floats:
        """Allowed points from uniform ones. Every size of a list gets the same share."""
        points = uniform.copy()
        for axis, places in self._sizes.items():
            points[:, axis] = places[np.minimum(uniform[:, axis] * len(places), len(places) - 1).astype(int)]
        return points

    def neighbours(self, point: Floats, count: int, random: np.random.Generator) -> Floats:
        """Points that differ from one along a few axes: by a size or two, or by a random step."""
        moves = random.random((count, self.dimension)) < 2.5 / max(self.dimension, 1)
        steps = random.standard_normal(moves.shape) * 10 ** random.uniform(-1.7, -0.6, (count, 1))
        points = (point + moves * steps).clip(0, 1)
        for axis, places in self._sizes.items():
            number = np.abs(places - point[axis]).argmin() + moves[:, axis] * random.choice(
                [-2, -1, -1, 1, 1, 2], count
            )
            points[:, axis] = places[number.clip(0, len(places) - 1)]
        return points

    def every_point(self) -> Floats | None:
        """All designs, if there are only lists of sizes and not too many combinations."""
        if self.is_range.any() or math.prod(map(len, self._sizes.values())) > _MOST_LISTED:
            return None
        return np.array(list(itertools.product(*self._sizes.values())), dtype=float)

    def costs(self, points: Floats) -> Floats:
        """The cost at each point; infinite where it has no value."""
        costs = np.broadcast_to(self._cost.values(list(self.values_at(points).T)), len(points))
        return np.where(np.isfinite(costs), costs, np.inf)
