"""The search for the cheapest design: a trust-region method on a response surface, inside a global search.

It follows the surrogate methods of Regis (2011, 2014) for a cheap objective with expensive constraints.

1. A few designs are spread over all that is allowed.
2. From a promising one, a trust-region method goes to a local optimum along the ranges.
3. Only designs that are cheaper than the best so far can matter. Among those, the next trial is the one that the
   response surface calls best; or in turn the one that it could most easily be wrong about, and the one farthest from
   all trials. A trial that comes near the target starts step 2 again.

Where the margin has steps, a compass search finishes step 2. A range that proves far too wide is stretched around the
best design, and the search goes on there.

It ends when step 3 has found nothing for a counted amount of work. That no cheaper design exists is proven only if all
were tried, which lists of sizes allow. A region of designs that is narrower than the gaps between the trials, and of
which nothing shows around it, is missed.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Floats
from evrel_core.design.response_surface import ResponseSurface
from evrel_core.design.trials import Goal, Trial, Trials

_POOL_POWER, _NEIGHBOURS = 11, 1024  # Step 3 chooses among 2^11 spread points, and so many around the best.
_LEAST_GAIN = 2e-3  # With a range, a design must be cheaper by this share to be looked at.
_NEAR_THE_TARGET = -0.15
_STARTS = 5
_MOST_FOCUSES = 6
_CLIMBS = 8
_OFF_THE_EDGE = 0.05  # A local optimum with a margin further from 0 is at a step, or on a limit.
_LEAST_STEP_OF_A_WALK = 1e-3
_LEAST_DISTANCE = 0.01
_OPTIMISM = 0.5  # The share of the margin's typical slope by which it may rise between the trials.

_FIRST_REACH, _GREATEST_REACH = 0.15, 0.5
_LEAST_REACH_IF_NOISY, _LEAST_REACH = 0.012, 4e-4
_STEPS, _STEPS_AN_AXIS = 10, 10
_MARGIN_FOR_PRICE = 0.05
_LEAST_SPREAD = 0.25  # As a share of the reach: how far the trials around the centre must spread in every direction.
_NEAR = 3.0  # In reaches.


class Patience(NamedTuple):
    """How long step 3 goes on without a gain: for so much work, but within these numbers of trials."""

    work: float
    fewest: int
    most: int


class Optimum(NamedTuple):
    """A design on the edge of those that meet the goal, as far as the trials tell, or a design of sizes that does."""

    point: Floats
    cost: float


class DesignSearch:
    """One search for one goal. It adds to the trials, and uses all that are there.

    Attributes:
        optima: The local optima that were found, the cheapest first.
        is_exhaustive: Whether every design that is cheaper than the best was tried.
    """

    def __init__(self, trials: Trials, goal: Goal, report: Callable[["DesignSearch"], None] | None = None) -> None:
        self.trials = trials
        self.space = trials.space
        self.goal = goal
        self.optima: list[Optimum] = []
        self.is_exhaustive = False
        self._report = report
        self._random = np.random.default_rng(0)
        listed = self.space.every_point()
        self._is_listed = listed is not None
        if listed is None:
            uniform = scipy.stats.qmc.Sobol(self.space.dimension, seed=self._random).random_base2(_POOL_POWER)
            # A margin beyond the ends puts some of the points on them, where the best design often is.
            listed = self.space.spread((1.1 * uniform - 0.05).clip(0, 1))
        self._pool: Floats = listed

    @property
    def best(self) -> Trial | None:
        """The cheapest trial that meets the goal."""
        meeting = [trial for trial in self.trials.trials if self.margin(trial) >= 0 and trial.cost < math.inf]
        return min(meeting, key=lambda trial: trial.cost, default=None)

    @property
    def least_cost(self) -> float:
        """What the search promises: the least cost of an optimum, or of a trial that meets the goal."""
        best = self.best
        return min([best.cost if best else math.inf, *(optimum.cost for optimum in self.optima)])

    @property
    def safest(self) -> Trial:
        """The trial with the greatest margin; of equals, the dearest, which is likeliest to be the strongest."""
        return max(
            self.trials.trials,
            key=lambda trial: (self.margin(trial), trial.cost if trial.cost < math.inf else -math.inf),
        )

    def margin(self, trial: Trial) -> float:
        return self.trials.margin(trial, self.goal)

    def run(self, starts: Sequence[Floats], patience: Patience) -> None:
        """`starts` are tried first."""
        for point in starts:
            self.trials.at(point)
        self._spread_first_trials()
        if not self.space.dimension:
            self.is_exhaustive = True
            return
        if self.space.is_range.any():
            self._descend_from_the_best()
        self._explore(patience)
        if not self.best and (strongest := self._strongest()) is not None:
            trial = self._try(strongest)
            if self.space.is_range.any() and trial.design == self.safest.design:
                self._descend(trial)
            if self.best:
                self._explore(patience)
        if self._focus():
            self._descend_from_the_best()
            self._explore(patience)

    def _descend_from_the_best(self) -> None:
        for _ in range(_MOST_FOCUSES):
            surface = ResponseSurface(self.trials, self.goal)
            self._descend(self._promising(surface, self._cheaper_points()) or self.best or self.safest)
            if not self._focus():
                return

    def _focus(self) -> bool:
        """Stretch the ranges around the best design if they are far too wide for it, and say if they were."""
        best = self.best
        if not (best and self.trials.focus_on(best)):
            return False
        self.optima = []  # They were found too coarsely, and their points have moved.
        return True

    def _strongest(self) -> Floats | None:
        """The point of the pool at which g is greatest at the central values. It shows a way where all trials fail."""
        pool = self._pool[self.space.costs(self._pool) < math.inf]
        values = self.trials.central_values(pool) if len(pool) else None
        return None if values is None else pool[np.nan_to_num(values, nan=-np.inf).argmax()]

    def _try(self, point: Floats) -> Trial:
        trial = self.trials.at(point)
        if self._report:
            self._report(self)
        return trial

    # Step 1.

    def _spread_first_trials(self) -> None:
        """The dearest design, the middle one, and then always the one farthest from all trials."""
        costs = self.space.costs(self._pool)
        pool, costs = self._pool[costs < math.inf], costs[costs < math.inf]
        if len(self.trials) >= 2 * self.space.dimension + 3 or not len(pool):
            return
        self.trials.at(pool[costs.argmax()])
        self.trials.at(self.space.snapped(np.full((1, self.space.dimension), 0.5))[0])
        # The corners are left to step 3: most are absurd designs, which are slow to analyse and tell little.
        inner = self.space.snapped(0.5 + 0.7 * (pool - 0.5)) if self.space.is_range.any() else pool
        for _ in range(2 * self.space.dimension + 3 - len(self.trials)):
            self.trials.at(inner[self._distances(inner).argmax()])

    def _distances(self, points: Floats) -> Floats:
        """From each point to the nearest trial."""
        return scipy.spatial.distance.cdist(points, self.trials.points).min(axis=1)

    # Step 2.

    def _descend(self, centre: Trial) -> None:
        """A trust-region method. A step is taken if it lowers the cost with a price on the margin that is missing."""
        least_reach = _LEAST_REACH_IF_NOISY if self.trials.is_noisy else _LEAST_REACH
        reach = _FIRST_REACH
        for _ in range(_STEPS + _STEPS_AN_AXIS * int(self.space.is_range.sum())):
            self._surround(centre, reach)
            surface = ResponseSurface(self.trials, self.goal)
            point = surface.cheapest(centre.point, reach)
            price = math.inf if point is None else self._price_of_margin(surface, point, reach)
            point = surface.safest(centre.point, reach) if point is None else point
            step = float(np.abs(point - centre.point).max())
            trial = self._try(point) if step > least_reach / 20 else centre
            is_better = self._merit(trial, price) < self._merit(centre, price)
            centre = trial if is_better else centre
            if is_better and step > 0.8 * reach:
                reach = min(1.5 * reach, _GREATEST_REACH)
            elif not is_better or step < reach / 3:
                if reach <= least_reach:
                    break
                reach = max(min(reach / 2, max(step, reach / 4)), least_reach)
        edge = ResponseSurface(self.trials, self.goal).cheapest(centre.point, 2 * reach)
        if abs(self.margin(centre)) > _OFF_THE_EDGE:
            # The surface has not led to the edge, so it is not to be trusted here.
            start = centre if self.margin(centre) > 0 else self.best
            edge = self._walk(start).point if start else None
        elif edge is None and self.margin(centre) >= 0:
            edge = centre.point
        if edge is not None:
            self.optima = sorted(
                [*self.optima, Optimum(edge, float(self.space.costs(edge[None])[0]))], key=lambda optimum: optimum.cost
            )

    def _walk(self, centre: Trial) -> Trial:
        """A compass search, which needs no smoothness: along one range at a time, to cheaper designs that still do."""
        moves = np.eye(self.space.dimension)[self.space.is_range]
        moves = np.vstack([moves, -moves])
        step = _FIRST_REACH
        for _ in range(0 if self.trials.is_expensive else 10 * _STEPS):
            points = (centre.point + step * moves).clip(0, 1)
            costs = self.space.costs(points)
            cheaper = (self._try(points[at]) for at in costs.argsort() if costs[at] < centre.cost)
            better = next((trial for trial in cheaper if trial.cost < centre.cost and self.margin(trial) >= 0), None)
            centre, step = (better, step) if better else (centre, step / 2)
            if step < _LEAST_STEP_OF_A_WALK:
                break
        return centre

    def _price_of_margin(self, surface: ResponseSurface, point: Floats, reach: float) -> float:
        """What a unit of margin costs at an optimum of the surface: its Lagrange multiplier."""
        more = min(_MARGIN_FOR_PRICE, reach)
        for change in (more, -more):
            if (other := surface.cheapest(point, max(reach, _FIRST_REACH / 3), change)) is not None:
                same = surface.cheapest(point, max(reach, _FIRST_REACH / 3))
                costs = self.space.costs(np.array([other, point if same is None else same]))
                return max(float(costs[0] - costs[1]) / change, 0.0)
        return 0.0

    def _merit(self, trial: Trial, price: float) -> float:
        margin = self.margin(trial)
        if math.isinf(price):
            return -margin
        if not price:
            return trial.cost if margin >= 0 else math.inf
        # Margin to spare counts for a little less than it costs, and missing margin for a little more.
        return trial.cost - price * margin * (0.9 if margin > 0 else 1.2)

    def _surround(self, centre: Trial, reach: float) -> None:
        """Add trials until those near the centre spread along every direction of the ranges."""
        free = self.space.is_range
        for _ in range(int(free.sum())):
            offsets = self.trials.points - centre.point
            is_near = (np.abs(offsets).max(axis=1) <= _NEAR * reach) & ~offsets[:, ~free].any(axis=1)
            near = offsets[is_near][:, free] / reach
            spreads, directions = np.linalg.eigh(near.T @ near)
            if spreads[0] >= _LEAST_SPREAD**2:
                return
            direction = np.zeros(self.space.dimension)
            direction[free] = directions[:, 0] * reach / 1.5
            sides = (centre.point + np.array([direction, -direction])).clip(0, 1)
            self._try(sides[np.abs((sides - centre.point) @ direction).round(12).argmax()])

    # Step 3.

    @property
    def _bar(self) -> float:
        """The cost that a design must be below to matter."""
        cost = self.least_cost
        return (
            cost - _LEAST_GAIN * abs(cost)
            if self.space.is_range.any() and cost < math.inf
            else cost - 1e-12 * min(abs(cost), 1e300)
        )

    def _cheaper_points(self) -> Floats:
        """Points of the pool that are below the bar, and are not trials already."""
        points = self._pool
        if not self._is_listed:
            around = self.optima[0].point if self.optima else (self.best or self.safest).point
            points = np.vstack([points, self.space.neighbours(around, _NEIGHBOURS, self._random)])
        points = points[self.space.costs(points) < self._bar]
        return points[self._distances(points) > (_LEAST_DISTANCE / 3 if self.space.is_range.any() else 1e-9)]

    def _explore(self, patience: Patience) -> None:
        bar, since_work, since_count = self._bar, self.trials.work, 0
        for turn in itertools.count():
            if self._bar < bar:
                bar, since_work, since_count = self._bar, self.trials.work, 0
            points = self._cheaper_points()
            has_waited = self.trials.work - since_work >= patience.work and since_count >= patience.fewest
            if not len(points) or has_waited or since_count >= patience.most or turn >= 5 * patience.most:
                self.is_exhaustive = self._is_listed and not len(points)
                return
            surface = ResponseSurface(self.trials, self.goal)
            trial = self._promising(surface, points) if turn % 3 == 0 else None
            is_promising = bool(trial)
            trial = trial or self._try(self._uncertain(surface, points, by_distance=turn % 3 == 2))
            since_count += 1
            is_new_region = (
                self.margin(trial) >= (_NEAR_THE_TARGET if is_promising else 0.0)
                and trial.cost < self._bar + abs(trial.cost) * 1e-9
            )
            if self.space.is_range.any() and (is_new_region or (self.margin(trial) >= 0 and trial is self.best)):
                self._descend(trial)

    def _promising(self, surface: ResponseSurface, points: Floats) -> Trial | None:
        """A trial of the cheapest point that meets the goal on the surface, if that is below the bar and new."""
        if not len(points):
            return None
        margins, costs = surface.margin(points), self.space.costs(points)
        if self.space.is_range.any():
            # First the cheapest that meet it, and then those that come nearest; each with other sizes, if it has any.
            order = np.lexsort((costs, -np.minimum(margins, 0.0)))
            _, first = np.unique(points[order][:, ~self.space.is_range], axis=0, return_index=True)
            ends = (surface.cheapest(points[at], _GREATEST_REACH) for at in order[np.sort(first)[:_STARTS]])
            points = np.array([end for end in ends if end is not None]).reshape(-1, self.space.dimension)
            points = points[(self.space.costs(points) < self._bar) & (self._distances(points) > _LEAST_DISTANCE)]
        else:
            points = points[margins >= 0] if self._is_listed else self._climbed(surface)
        return self._try(points[self.space.costs(points).argmin()]) if len(points) else None

    def _climbed(self, surface: ResponseSurface) -> Floats:
        """New designs below the bar that meet the goal on the surface, where the sizes are too many to list."""
        starts = self._pool[surface.margin(self._pool) >= 0]
        starts = self._random.permutation(starts[self.space.costs(starts).argsort()[: 10 * _STARTS]])[:_STARTS]
        ends = []
        for point in [*starts, *([best.point] if (best := self.best) else [])]:
            end = point
            for _ in range(_CLIMBS):
                points = self.space.neighbours(end, _NEIGHBOURS // 8, self._random)
                points = points[self.space.costs(points) < self.space.costs(end[None])[0]]
                points = points[surface.margin(points) >= 0] if len(points) else points
                end = points[self.space.costs(points).argmin()] if len(points) else end
            ends.append(end)
        points = np.array(ends).reshape(-1, self.space.dimension)
        return points[(self.space.costs(points) < self._bar) & (self._distances(points) > 1e-9)]

    def _uncertain(self, surface: ResponseSurface, points: Floats, *, by_distance: bool) -> Floats:
        """The point farthest from all trials, or the one whose margin could be the greatest."""
        distances = self._distances(points)
        if by_distance:
            return points[distances.argmax()]
        slope = float(np.ptp(surface.margins)) + 1.0
        return points[(surface.margin(points) + _OPTIMISM * slope * distances).argmax()]
