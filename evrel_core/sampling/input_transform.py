"""From standard normal space to the inputs of a limit state, by inverse transform sampling.

A point has one axis for each random variable, and then one for each evidence variable of several intervals.

- The random axes are mixed, if the variables have correlations or copulas, and each result goes through its variable's
  quantile function. A p-box has two of those, so it gives an interval.
- An interval axis is cut into segments whose normal probabilities are the masses of the variable's intervals. The
  segment in which the value lies selects the interval.

So a standard normal point stands for a box, and each box of the evidence is drawn with the probability of its mass.
That lets every scheme treat evidence as if it were one more random variable.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import JointFocalElements, MassFactor
from evrel_core.distributions import MAX_STANDARD_NORMAL, RosenblattTransform, StandardSpace, tabulate_quantiles
from evrel_core.problem import LARGEST_INPUT, Problem

LOW_MASS = 0.01  # An interval has low mass if it has less than this share of the mass of its variable's heaviest.


def normal_between(lo: Floats, hi: Floats, uniform: Floats | float) -> Floats:
    """Standard normal values given that they lie between `lo` and `hi`, from `uniform` values between 0 and 1."""
    sign, start, end = _mirrored_probabilities(lo, hi)
    return sign * scipy.special.ndtri(start + uniform * (end - start)).clip(-MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL)


def normal_mass(lo: Floats, hi: Floats) -> Floats:
    """The probability of a standard normal value between `lo` and `hi`."""
    _, start, end = _mirrored_probabilities(lo, hi)
    return end - start


def _mirrored_probabilities(lo: Floats, hi: Floats) -> tuple[Floats, Floats, Floats]:
    """A sign that mirrors each range into the lower tail, where Φ keeps its digits; and Φ at the mirrored ends."""
    sign = np.where(lo + hi > 0, -1.0, 1.0)
    mirrored = sign * lo, sign * hi
    return sign, scipy.special.ndtr(np.minimum(*mirrored)), scipy.special.ndtr(np.maximum(*mirrored))


class IntervalAxis(NamedTuple):
    """An axis that selects an interval: number i between ``edges[i]`` and ``edges[i + 1]``, with ``mass[i]``.

    Within an ellipsoid, that holds only for the first variable. The others' intervals depend on the one it selects.
    """

    edges: Floats
    mass: Floats

    @classmethod
    def from_masses(cls, mass: Floats) -> "IntervalAxis":
        below = np.r_[0.0, np.cumsum(mass)]
        above = np.r_[np.cumsum(mass[::-1])[::-1], 0.0]
        # Each edge comes from the smaller tail, so that an interval of tiny mass at either end keeps its digits.
        edges = scipy.special.ndtri(np.minimum(below, above)) * np.where(below < above, 1, -1)
        return cls(edges.clip(-MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL), mass)

    @property
    def has_low_mass(self) -> Flags:
        """For each interval, whether it is drawn so seldom that it needs a search of its own."""
        return self.mass < LOW_MASS * self.mass.max()

    def intervals_at(self, u: Floats) -> Integers:
        """The number of the interval that each value selects."""
        return np.searchsorted(self.edges[1:-1], u, side="right")

    def values_for(self, intervals: Integers, uniform: Floats | float = 0.5) -> Floats:
        """Values that select those intervals. `uniform` says where in its segment each one lies."""
        return normal_between(self.edges[intervals], self.edges[intervals + 1], uniform)


class _EvidenceInput(NamedTuple):
    """The ends of a variable's intervals, and its place in `interval_axes`; None if it has a single interval."""

    axis: int | None
    lower: Floats
    upper: Floats


class InputTransform:
    """Some of a problem's inputs, one row each, as functions of only the axes that they depend on.

    Attributes:
        rows: Their positions among the inputs of the problem.
        axes: The positions of the axes among those of the whole problem, which has one for each input.
        random_count: How many of the axes, the first ones, belong to random variables.
        interval_axes: The other axes.
        is_wide: For each row, whether it can be an interval of some width.
    """

    def __init__(self, problem: Problem, standard: StandardSpace, rows: Sequence[int]) -> None:
        self.rows = list(rows)
        self.standard = standard
        self._variables = problem.evidence
        self.names = [name for at, name in enumerate(problem.inputs) if at in rows]
        self.random_rows = [row for row, name in enumerate(self.names) if name in standard.names]
        self.evidence_rows = [row for row, name in enumerate(self.names) if name not in standard.names]

        marginals = [standard.names.index(self.names[row]) for row in self.random_rows]
        # For each random row, the distributions of its lower and its upper end. They differ only for a p-box.
        edges = [standard.edges[at] for at in marginals]
        self._distributions = [(tabulate_quantiles(lower), tabulate_quantiles(upper)) for lower, upper in edges]
        random_axes, self._mixing = _random_axes(standard, marginals)
        copulas = [pair.copula for pair in standard.rosenblatt.pairs]
        self._rosenblatt = RosenblattTransform.among([standard.names[axis] for axis in random_axes], copulas)
        self.random_count = len(random_axes)

        variables = [list(problem.evidence).index(self.names[row]) for row in self.evidence_rows]
        self._space, with_axis = (
            _subspace(problem.space, variables) if variables else (JointFocalElements([], [], []), [])
        )
        self.interval_axes = [
            IntervalAxis.from_masses(self._space.marginals[axis][self._space.orders[axis]])
            for axis in range(len(with_axis))
        ]
        self._evidence = []
        for variable in variables:
            axis = with_axis.index(variable) if variable in with_axis else None
            order = slice(None) if axis is None else self._space.orders[axis]
            lower, upper = problem.space.lower[variable], problem.space.upper[variable]
            self._evidence.append(_EvidenceInput(axis, lower[order], upper[order]))

        # A study of single intervals alone has nothing to draw, but the schemes need an axis.
        self.axes = [*random_axes, *(len(standard) + variable for variable in with_axis)] or [0]
        self.is_wide: Flags = np.zeros(len(self.rows), dtype=bool)
        self.is_wide[self.random_rows] = [lower is not upper for lower, upper in edges]
        self.is_wide[self.evidence_rows] = [(evidence.lower < evidence.upper).any() for evidence in self._evidence]

    @cached_property
    def has_low_mass_intervals(self) -> bool:
        """Whether some interval is drawn so seldom that it needs a search of its own."""
        return any(axis.has_low_mass.any() for axis in self.interval_axes)

    @property
    def total_low_mass(self) -> float:
        """The mass of all such intervals together."""
        return sum(float(axis.mass[axis.has_low_mass].sum()) for axis in self.interval_axes)

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for two transforms that give the same values at the same points."""
        mixing = None if self._mixing is None else self._mixing.tobytes()
        ends = tuple((evidence.lower.tobytes(), evidence.upper.tobytes()) for evidence in self._evidence)
        masses = tuple(factor.mass.tobytes() for factor in self._space.factors)
        # Two variables may be described alike and still take different values, so it matters which one is in each row.
        rows = tuple(self.names), tuple(self.random_rows), tuple(evidence.axis for evidence in self._evidence)
        return rows, tuple(self.axes), tuple(self._distributions), mixing, self._rosenblatt, ends, masses

    def ends(self, u: Floats, at_upper: Flags) -> Floats:
        """One end of each input at each point: the upper one in the rows `at_upper`, and the lower in the others.

        `u` has the shape (axes, points), and the result (rows, points).
        """
        x = np.empty((len(self.rows), u.shape[1]))
        normal = self._normal_values(u)
        with np.errstate(all="ignore"):
            for row, (lower, upper), values in zip(self.random_rows, self._distributions, normal, strict=True):
                x[row] = (upper if at_upper[row] else lower).from_standard(values)
        intervals = self.intervals_at(u)
        for row, evidence in zip(self.evidence_rows, self._evidence, strict=True):
            ends = evidence.upper if at_upper[row] else evidence.lower
            x[row] = ends[0 if evidence.axis is None else intervals[evidence.axis]]
        return x

    def points_inside(self, u: Floats, places: Floats) -> Floats:
        """A point in each box, as the Pf curve assumes it: a p-box's middle member, and a value inside each interval.

        `places` has uniform values between 0 and 1, with the shape (rows, points).
        """
        x = np.empty((len(self.rows), u.shape[1]))
        for row, values in zip(self.random_rows, self._normal_values(u), strict=True):
            x[row] = self.standard.marginals[self.standard.names.index(self.names[row])].from_standard(values)
        intervals = self.intervals_at(u)
        for row, (axis, _, _) in zip(self.evidence_rows, self._evidence, strict=True):
            numbers = np.zeros(u.shape[1], dtype=int) if axis is None else self._space.orders[axis][intervals[axis]]
            x[row] = self._variables[self.names[row]].inside(numbers, places[row])
        return x

    def _normal_values(self, u: Floats) -> Floats:
        """Those of the random rows, with their dependence."""
        normal = self._rosenblatt.apply(u[: self.random_count])
        return normal if self._mixing is None else self._mixing @ normal

    def intervals_at(self, u: Floats) -> list[Integers]:
        """For each of `interval_axes`, the number of the interval that each point selects."""
        values = u[self.random_count : self.random_count + len(self.interval_axes)]
        if not self._space.joint:
            return [axis.intervals_at(row) for axis, row in zip(self.interval_axes, values, strict=True)]
        indices = self._space.locate(scipy.special.ndtr(values))
        return [np.argsort(self._space.orders[axis])[row] for axis, row in enumerate(indices)]

    def box_masses(self, u: Floats) -> Floats:
        """The joint mass of the intervals that each point selects. There must be some `interval_axes`."""
        indices = [self._space.orders[axis][row] for axis, row in enumerate(self.intervals_at(u))]
        return self._space.masses(np.array(indices))

    # The rest serves cells: boxes in standard normal space, between `lo` and `hi` of the shape (axes, cells).

    def range_of_ends(self, lo: Floats, hi: Floats, at_upper: Flags) -> tuple[Floats, Floats]:
        """The least and the greatest of `ends` over each cell, both with the shape (rows, cells)."""
        least, greatest = np.empty((2, len(self.rows), lo.shape[1]))
        low, high = self._rosenblatt.range_over(lo[: self.random_count], hi[: self.random_count])
        if self._mixing is not None:
            middle = self._mixing @ (low + high) / 2
            radius = np.abs(self._mixing) @ (high - low) / 2
            low, high = (
                (middle - radius).clip(-MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL),
                (middle + radius).clip(-MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL),
            )
        with np.errstate(all="ignore"):
            for at, (row, (lower, upper)) in enumerate(zip(self.random_rows, self._distributions, strict=True)):
                distribution = upper if at_upper[row] else lower
                least[row], greatest[row] = distribution.from_standard(np.array([low[at], high[at]]))
        for row, evidence in zip(self.evidence_rows, self._evidence, strict=True):
            ends = evidence.upper if at_upper[row] else evidence.lower
            if evidence.axis is None or not self.is_unconditional(evidence.axis):
                least[row], greatest[row] = ends.min(), ends.max()
            else:
                least[row], greatest[row] = _range_of_slices(ends, *self.intervals_reached(evidence.axis, lo, hi))
        return least.clip(-LARGEST_INPUT, LARGEST_INPUT), greatest.clip(-LARGEST_INPUT, LARGEST_INPUT)

    def is_unconditional(self, axis: int) -> bool:
        """Whether the interval on one of `interval_axes` does not depend on those of the others."""
        return any(factor.axes[0] == axis for factor in self._space.factors)

    def intervals_reached(self, axis: int, lo: Floats, hi: Floats) -> tuple[Integers, Integers]:
        """For one of `interval_axes`: the first interval that each cell reaches, and the one after its last."""
        interval_axis = self.interval_axes[axis]
        first = interval_axis.intervals_at(lo[self.random_count + axis])
        after = np.searchsorted(interval_axis.edges, hi[self.random_count + axis], side="left")
        return first, after.clip(first + 1, len(interval_axis.mass))

    def effects_by_axis(self, effects: Floats, widths: Floats) -> Floats:
        """From how much g may change with each input over some cells, (rows, cells), to the same for each axis.

        A correlated input's effect is shared among its axes, by how much each one's width adds to its range.
        """
        by_axis = np.zeros_like(widths)
        of_random = effects[self.random_rows]
        if self._mixing is not None:
            coefficients, random_widths = np.abs(self._mixing), widths[: self.random_count]
            for copula, first, second in self._rosenblatt.pairs:
                # As a normal copula with the same τ would share it.
                angle = np.pi / 2 * abs(copula.kendall_tau)
                coefficients[:, first] += np.sin(angle) * coefficients[:, second]
                coefficients[:, second] *= np.cos(angle)
            finite = np.minimum(of_random, 1e200)  # An infinite effect times a coefficient of 0 would give NaN.
            of_random = coefficients.T @ (finite / (coefficients @ random_widths)) * random_widths
        by_axis[: self.random_count] = np.where(of_random > LARGEST_INPUT, np.inf, of_random)
        for row, evidence in zip(self.evidence_rows, self._evidence, strict=True):
            if evidence.axis is not None:
                by_axis[self.random_count + evidence.axis] = effects[row]
        return by_axis


def _random_axes(standard: StandardSpace, marginals: list[int]) -> tuple[list[int], Floats | None]:
    """The axes on which some random variables depend; and the matrix that mixes them, if there is dependence."""
    if standard.cholesky_factor is None and not standard.rosenblatt.pairs:
        return marginals, None
    factor = np.eye(len(standard)) if standard.cholesky_factor is None else standard.cholesky_factor
    is_needed = np.asarray(factor[marginals].any(axis=0))
    for _, first, second in standard.rosenblatt.pairs:
        is_needed[first] |= is_needed[second]
    axes = np.flatnonzero(is_needed).tolist()
    return axes, factor[np.ix_(marginals, axes)]


def _subspace(space: JointFocalElements, used: list[int]) -> tuple[JointFocalElements, list[int]]:
    """The space of the used variables that have several intervals, with all that depend on them; and which they are."""
    factors = [factor for factor in space.factors if factor.mass.size > 1 and not set(used).isdisjoint(factor.axes)]
    kept = sorted(axis for factor in factors for axis in factor.axes)
    renumbered = [MassFactor(tuple(map(kept.index, factor.axes)), factor.mass) for factor in factors]
    return JointFocalElements(
        [space.lower[axis] for axis in kept], [space.upper[axis] for axis in kept], renumbered
    ), kept


def _range_of_slices(values: Floats, starts: Integers, stops: Integers) -> tuple[Floats, Floats]:
    """The least and the greatest of ``values[start:stop]``, for each pair."""
    # `reduceat` reduces from each index to the next, so every second result belongs to a gap between two slices. It
    # also needs an element at each stop.
    indices = np.column_stack([starts, stops]).ravel()
    padded = np.append(values, 0.0)
    return np.minimum.reduceat(padded, indices)[::2], np.maximum.reduceat(padded, indices)[::2]
