"""The designs that a study allows, as points of the unit cube.

Each varied constant is one axis. One that is positive throughout is spaced by its logarithm, since strengths are mostly
products of powers of sizes. Points have the shape (points, axes), as SciPy's interpolators and optimisers take them.
"""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.study import DesignRange, Study

_MOST_LISTED = 20_000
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
        self._is_logarithmic = self._lower > 0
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
        return np.where(self._is_logarithmic, np.log(np.where(values > 0, values, 1.0)), values)

    def _places(self, axis: int, values: tuple[float, ...]) -> Floats:
        return self.points_at(np.array(values)[:, None] * np.ones(self.dimension))[:, axis]

    def points_at(self, values: Floats) -> Floats:
        """The points of some values, which are first brought within their ranges."""
        start, end = self._ends
        return (self._scaled(values.clip(self._lower, self._upper)) - start) / (end - start)

    def values_at(self, points: Floats) -> Floats:
        """The values at some points, not rounded."""
        start, end = self._ends
        scaled = start + points * (end - start)
        values = np.where(self._is_logarithmic, np.exp(np.where(self._is_logarithmic, scaled, 0.0)), scaled)
        return values.clip(self._lower, self._upper)

    def point_of(self, design: Mapping[str, float]) -> Floats:
        """The allowed point that is nearest to the values of a design."""
        return self.snapped(self.points_at(np.array([[design[name] for name in self.names]])))[0]

    def design_at(self, point: Floats, digits: int = DIGITS) -> dict[str, float]:
        """The value of each varied constant: one of its sizes, an end of its range, or a round number within it."""
        design = dict(self._fixed)
        for axis, (name, value) in enumerate(zip(self.names, self.values_at(point).tolist(), strict=True)):
            lower, upper, choices = self.ranges[axis]
            if choices:
                design[name] = choices[int(np.abs(self._sizes[axis] - point[axis]).argmin())]
            elif not 1e-9 < point[axis] < 1 - 1e-9:
                design[name] = lower if point[axis] < 0.5 else upper
            else:
                # The digits are those of the value, or of the range if that is narrower or holds 0.
                size = min(abs(value), 10 * (upper - lower)) if lower * upper > 0 else upper - lower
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
