"""A stand-in for the margin between the trials, and the cheapest design on it.

It interpolates with cubic radial basis functions and a linear tail (Powell 1992). Each mode is interpolated by itself,
and so is the small difference between the whole and the joined modes. So the stand-in has its kinks where the true
margin has them, which is where the cheapest design of a system usually lies.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
import scipy

from evrel_core.base import Floats
from evrel_core.design.trials import Goal, Trials

# About the cube of the distance below which differences between trials are taken as noise.
_SMOOTHING_IF_NOISY, _SMOOTHING = 3e-8, 1e-15
_DIFFERENCE_STEP = 1e-6
_MOST_ITERATIONS = 40
_SHORTFALL = 2e-3  # Of the margin, that still counts as reaching what was asked.


class ResponseSurface:
    """The margin for one goal, from all trials so far."""

    def __init__(self, trials: Trials, goal: Goal) -> None:
        self.space = trials.space
        self.sharpness = trials.sharpness
        self.points = trials.points
        margins = np.array([trials.margins(trial, goal) for trial in trials.trials])
        self.margins = margins[:, 0]
        values = margins.copy()
        if margins.shape[1] > 1:
            values[:, 0] -= self._joined(margins[:, 1:])
        # The linear tail needs points that span all axes.
        spans = np.linalg.matrix_rank(self.points - self.points[0], tol=1e-9) == self.space.dimension
        self._interpolate = scipy.interpolate.RBFInterpolator(
            self.points,
            values,
            kernel="cubic" if spans else "linear",
            degree=1 if spans else 0,
            smoothing=_SMOOTHING_IF_NOISY if trials.is_noisy else _SMOOTHING,
        )

    def _joined(self, of_modes: Floats) -> Floats:
        if math.isinf(self.sharpness):
            return of_modes.min(axis=1)
        return -np.logaddexp.reduce(-self.sharpness * of_modes, axis=1) / self.sharpness

    def constraints(self, points: Floats) -> Floats:
        """Smooth functions of which the margin is the least, with the shape (points, functions)."""
        values = self._interpolate(points)
        if values.shape[1] == 1:
            return values
        difference, of_modes = values[:, :1], values[:, 1:]
        return difference + (of_modes if math.isinf(self.sharpness) else self._joined(of_modes)[:, None])

    def margin(self, points: Floats) -> Floats:
        return self.constraints(points).min(axis=1)

    def cheapest(self, start: Floats, reach: float, margin: float = 0.0) -> Floats | None:
        """The cheapest point with that margin, within `reach` of `start` along every range. The sizes stay as they are.

        None if sequential quadratic programming finds no point with that margin.
        """
        _, slopes = self._with_slopes(self.space.costs, start)
        scale = float(np.abs(slopes).sum()) * reach or 1.0
        base = float(self.space.costs(start[None])[0])
        point = self._minimise(lambda points: (self.space.costs(points) - base) / scale, start, reach, margin)
        return point if self.margin(point[None])[0] >= margin - _SHORTFALL else None

    def safest(self, start: Floats, reach: float) -> Floats:
        """The point with the greatest margin in the same region."""
        return self._minimise(lambda points: -self.margin(points), start, reach, None)

    def _minimise(
        self, objective: Callable[[Floats], Floats], start: Floats, reach: float, margin: float | None
    ) -> Floats:
        free = self.space.is_range

        def point_at(steps: Floats) -> Floats:
            point = start.copy()
            point[free] += reach * steps
            return point.clip(0, 1)

        def value_and_slopes(steps: Floats) -> tuple[float, Floats]:
            value, slopes = self._with_slopes(objective, point_at(steps))
            return float(value), reach * slopes

        constraint = {
            "type": "ineq",
            "fun": lambda steps: self.constraints(point_at(steps)[None])[0] - margin,
            "jac": lambda steps: reach * self._with_slopes(self.constraints, point_at(steps))[1].T,
        }
        bounds = scipy.optimize.Bounds(np.maximum(-start[free] / reach, -1), np.minimum((1 - start[free]) / reach, 1))
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            solution = scipy.optimize.minimize(
                value_and_slopes,
                np.zeros(int(free.sum())),
                jac=True,
                method="SLSQP",
                bounds=bounds,
                constraints=[] if margin is None else [constraint],
                options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-8},
            )
        return point_at(np.nan_to_num(solution.x))

    def _with_slopes(self, function: Callable[[Floats], Floats], point: Floats) -> tuple[Floats, Floats]:
        """The value at a point, and the derivatives along the ranges in the first axis, by forward differences."""
        steps = np.where(point < 0.5, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
        values = function(np.vstack([point, point + np.diag(steps)[self.space.is_range]])).clip(-1e300, 1e300)
        return values[0], ((values[1:] - values[0]).T / steps[self.space.is_range]).T
