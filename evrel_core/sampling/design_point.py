"""The design point of a sampled limit state: the likeliest failure, in the box that adds most to the bound.

The search is the improved HL-RF iteration (Zhang and Der Kiureghian 1995) of the package `form`, on the random axes,
with the box held fixed and gradients by central differences. It is used twice:

- `design_point_from_origin` gives line sampling its direction. A rough point is enough, as a poor direction adds
  scatter but no bias.
- `design_point_from_failures` gives the point that is reported. It also starts from the likeliest failing sample, so
  it ends in the region that the estimate found. At a corner or a jump of the surface, a random search takes over. The
  point is reported only if failure is seen just beyond it, and safety just before it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Floats, Integers, sum_by_group
from evrel_core.distributions import MAX_STANDARD_NORMAL
from evrel_core.form import SearchSettings, search_from_starts
from evrel_core.sampling.estimates import Estimate
from evrel_core.sampling.limit_state import LimitState

# The step of a difference. The extreme over a searched box is less exact, and needs a longer one.
_STEP, _STEP_IF_SEARCHED = 1e-3, 3e-2
_FOR_A_DIRECTION = SearchSettings(tolerance=5e-2, iterations=10, falls_back_on_slsqp=False)
_FOR_THE_REPORT = SearchSettings(tolerance=2e-3, iterations=20, falls_back_on_slsqp=False)
_MOST_CHANGES_OF_BOX = 2
_MOST_WORK = 0.6
# Distances to both sides of a point at which the sign of g is tested. The short ones are for a thin band.
_SIGN_TEST_DISTANCES = np.r_[0.0, np.geomspace(1e-7, 0.04, 15)]

# The random search. It ends when ten rounds together have gained less than `_LEAST_GAIN`.
_TRIES_A_ROUND = 512
_FEWEST_ROUNDS, _MOST_ROUNDS = 25, 150
_LEAST_GAIN = 1e-4


class StandardDesignPoint(NamedTuple):
    """A design point in standard normal space: `u` on all axes, and the gradient of g along the random ones."""

    u: Floats
    gradient: Floats

    @property
    def slope(self) -> float:
        """The length of the gradient."""
        return float(np.hypot.reduce(np.abs(self.gradient)))

    @property
    def direction(self) -> Floats:
        """The unit vector toward failure."""
        return -self.gradient / self.slope

    @property
    def beta(self) -> float:
        """The distance of the tangent plane from the origin, negative if that fails."""
        return float(self.direction @ self.u[: len(self.gradient)])


class PhysicalDesignPoint(NamedTuple):
    """A design point in the variables' own units. α is positive for a resistance and negative for a load."""

    beta: float
    values: dict[str, float]
    alpha: dict[str, float]
    box_mass: float | None
    box: dict[str, Bounds]


def design_point_from_origin(state: LimitState) -> StandardDesignPoint | None:
    """Begin in the median box, and move on to the box that contributes most. None if the search finds no point."""
    axes = state.inputs.interval_axes
    box = np.zeros(len(axes))  # The values on the interval axes.
    point = _search_in_box(state, box, np.zeros((state.random_count, 1)), _FOR_A_DIRECTION)
    if not (point and axes):
        return point
    for _ in range(_MOST_CHANGES_OF_BOX):
        best = np.array([shares.argmax() for shares in interval_contributions(state, point)])
        if all(axis.intervals_at(box[at : at + 1]) == best[at] for at, axis in enumerate(axes)):
            break
        box = np.concatenate([axis.values_for(best[at : at + 1]) for at, axis in enumerate(axes)])
        point = _search_in_box(state, box, point.u[: state.random_count, None], _FOR_A_DIRECTION) or point
    return point


def interval_contributions(state: LimitState, point: StandardDesignPoint) -> list[Floats]:
    """For each interval axis, about what share of the probability each interval has: its mass times Φ(-β).

    An interval's β is taken to first order, from the value of g at `point` with that interval put in.
    """
    shares = []
    for at, axis in enumerate(state.inputs.interval_axes, state.random_count):
        u = point.u[:, None].repeat(len(axis.mass), axis=1)
        u[at] = axis.values_for(np.arange(len(axis.mass)))
        with np.errstate(all="ignore"):
            beta = np.clip(point.beta + state.smooth_score(u) / point.slope, -40, 40)
            shares.append(scipy.special.softmax(np.log(axis.mass) + scipy.special.log_ndtr(-beta)))
    return shares


def design_point_from_failures(state: LimitState, estimate: Estimate) -> StandardDesignPoint | None:
    """Begin at the origin and at the likeliest failure that an estimate rests on, so that no region is passed over."""
    count = state.random_count
    failure = _likeliest_failure(state, estimate)
    starts = np.column_stack([np.zeros(count), failure[:count]])
    point = _search_in_box(state, failure[count:], starts, _FOR_THE_REPORT)
    if point:
        # At a corner of the surface the search may end on it, but with the gradient of one side only.
        is_along_gradient = abs(point.beta) >= 0.99 * np.linalg.norm(point.u[:count]) - 1e-3
        is_no_worse_than_sample = point.beta <= np.linalg.norm(failure[:count]) + 0.01
        if is_along_gradient and is_no_worse_than_sample and _is_on_surface(state, point):
            return point
    return _random_search(state, failure)


def in_physical_space(state: LimitState, point: StandardDesignPoint) -> PhysicalDesignPoint:
    """The value and the α of every random variable of the problem, and the value of the limit state's evidence."""
    inputs = state.inputs
    x = state.extremes(point.u[:, None], 1e-9 * state.typical_change).point[:, 0]
    # Random variables that this limit state does not use are at 0 in standard normal space.
    gradient, u = np.zeros((2, len(inputs.standard)))
    random_axes = inputs.axes[: state.random_count]
    gradient[random_axes] = point.gradient
    u[random_axes] = point.u[: state.random_count]
    values = dict(zip(inputs.standard.names, np.ravel(inputs.standard.physical(u[:, None])).tolist(), strict=True))
    values |= dict(zip(inputs.names, x.tolist(), strict=True))
    box_mass = float(inputs.box_masses(point.u[:, None])[0]) if inputs.interval_axes else None
    lo, hi = (inputs.ends(point.u[:, None], np.full(len(x), at_upper))[:, 0].tolist() for at_upper in (False, True))
    box = {inputs.names[row]: Bounds(lo[row], hi[row]) for row in inputs.evidence_rows}
    return PhysicalDesignPoint(point.beta, values, inputs.standard.alpha(gradient, u), box_mass, box)


class _TooSlowError(Exception):
    """Searching the box at every step has used up the work that a design point is worth."""


class _SurfaceInOneBox:
    """A limit state as a function of its random axes alone. It is a family of one surface, so `which` is not used."""

    def __init__(self, state: LimitState, box: Floats) -> None:
        self._state = state
        self._box = box[:, None]
        self._most_spent = state.clock.spent + _MOST_WORK

    def values(self, u: Floats, which: Integers) -> Floats:
        if self._state.searches_boxes and self._state.clock.spent > self._most_spent:
            raise _TooSlowError
        return self._state.smooth_score(np.vstack([u, self._box.repeat(u.shape[1], axis=1)]))

    def gradients(self, u: Floats, which: Integers) -> Floats:
        step = _STEP_IF_SEARCHED if self._state.searches_boxes else _STEP
        steps = step * np.hstack([np.eye(len(u)), -np.eye(len(u))])
        moved = (u[:, None, :] + steps[:, :, None]).reshape(len(u), -1)
        ahead, behind = self.values(moved, which).reshape(2, len(u), -1)
        with np.errstate(all="ignore"):
            return (ahead - behind) / (2 * step)


def _search_in_box(
    state: LimitState, box: Floats, starts: Floats, settings: SearchSettings
) -> StandardDesignPoint | None:
    """The nearest point that HL-RF reaches from `starts`, which has the shape (random axes, starts)."""
    surface = _SurfaceInOneBox(state, box)
    which = np.zeros(starts.shape[1], dtype=int)
    try:
        results = search_from_starts(surface, starts, which, settings, state.clock)
        residuals = np.abs(surface.values(results.u, which))
    except _TooSlowError:
        return None
    if results.converged.any():
        nearest = results.distance.argmin()
        return StandardDesignPoint(np.r_[results.u[:, nearest], box], results.gradient[:, nearest])
    # On a strongly curved surface HL-RF is slow. Then the end of the last search will do, if it is near the surface.
    point = StandardDesignPoint(np.r_[results.u[:, -1], box], results.gradient[:, -1])
    is_near_surface = residuals[-1] < 20 * settings.tolerance * point.slope
    return point if is_near_surface and abs(point.beta) < MAX_STANDARD_NORMAL else None


def _likeliest_failure(state: LimitState, estimate: Estimate) -> Floats:
    """The failing sample nearest to the origin, in the intervals that add most, chosen one variable after another."""
    points, weights = estimate.failures
    for at, axis in enumerate(state.inputs.interval_axes, state.random_count):
        intervals = axis.intervals_at(points[at])
        chosen = intervals == sum_by_group(intervals, weights).argmax()
        points, weights = points[:, chosen], weights[chosen]
    return _nearest_to_origin(points, state.random_count)


def _nearest_to_origin(u: Floats, random_count: int) -> Floats:
    return u[:, (u[:random_count] ** 2).sum(axis=0).argmin()]


def _is_on_surface(state: LimitState, point: StandardDesignPoint) -> bool:
    """Whether it fails just beyond the point and holds just before it. Only signs count, so the scale of g does not."""
    u = point.u[:, None].repeat(2 * len(_SIGN_TEST_DISTANCES), axis=1)
    u[: state.random_count] += point.direction[:, None] * np.r_[_SIGN_TEST_DISTANCES, -_SIGN_TEST_DISTANCES]
    fails_beyond, fails_before = state.fails(u).reshape(2, -1)
    return bool(fails_beyond.any() and not fails_before.all())


def _random_search(state: LimitState, failure: Floats) -> StandardDesignPoint | None:
    """Move a failing point toward the origin by random steps, keeping the nearest that still fails.

    This needs no gradient, so it also works at a jump or a corner of the surface. None if the origin itself fails.
    """
    count = state.random_count
    origin = np.r_[np.zeros(count), failure[count:]]
    if state.fails(origin[:, None]).item():
        return None
    random = np.random.default_rng(0)
    # In a corner of many sides, only a move along few axes can stay inside. So every second try moves one or two.
    chance_of_moving = np.resize([0.6, 1.5 / count], _TRIES_A_ROUND)
    distances: list[float] = []
    for rounds in range(_FEWEST_ROUNDS if state.searches_boxes else _MOST_ROUNDS):
        distances.append(float(np.linalg.norm(failure[:count])))
        if rounds >= _FEWEST_ROUNDS and distances[-10] - distances[-1] < _LEAST_GAIN:
            break
        tries = failure[:, None].repeat(_TRIES_A_ROUND, axis=1)
        is_moved = random.random((count, _TRIES_A_ROUND)) < chance_of_moving
        lengths = np.where(is_moved, 10 ** random.uniform(-3, 0, _TRIES_A_ROUND), 0.0)
        sideways = 0.3 * random.standard_normal((count, _TRIES_A_ROUND))
        outward = random.random(_TRIES_A_ROUND) * tries[:count]
        tries[:count] += lengths * (sideways - outward)
        failure = _nearest_to_origin(np.column_stack([failure, tries[:, state.fails(tries)]]), count)
    point = StandardDesignPoint(failure, gradient=-failure[:count])
    return point if _is_on_surface(state, point) else None
