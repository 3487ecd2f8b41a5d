"""The data of two figures: the least cost against the target, and the map over two varied constants.

Both rest on the quick analyses of the search, and confirm no design.
"""

import math
from typing import Any

import numpy as np
import scipy

from evrel_core.base import Flags, Floats, InputError
from evrel_core.design.answers import CostOfTarget, DesignMap
from evrel_core.design.cheapest import DesignTask
from evrel_core.design.response_surface import ResponseSurface
from evrel_core.design.search import DesignSearch
from evrel_core.design.trials import Goal, SearchEndedError
from evrel_core.study import Study

_OTHER_TARGETS = (-1.0, -0.5, 0.5, 1.0)  # Added to the study's reliability index.
_INDEX_FOR_NO_FAILURE = 10.0  # Where a target of 0 is drawn.
_GRID_POINTS, _MOST_SIZES, _PIXELS = 7, 15, 61
_REFINEMENTS, _POINTS_A_REFINEMENT = 3, 12
_CLOSE = 0.03  # A contour needs no trial this near to another.


def cost_of_target(study: Study, method: str = "auto", **options: Any) -> CostOfTarget:
    """The least cost for the study's target and for some around it, by each bound."""
    task = _task_for_picture(study, method, options)
    index = task.trials.target.index if task.goal.probability else _INDEX_FOR_NO_FAILURE
    betas = sorted({index, *(index + change for change in _OTHER_TARGETS if index + change > 0)})
    costs = np.full((2, len(betas)), math.nan)
    try:
        task.run_search()
        # From the study's target outward, so that each search starts near its answer.
        for done, at in enumerate(np.argsort(np.abs(np.subtract(betas, index)), kind="stable").tolist()):
            if task.progress:
                task.progress(done / len(betas), f"Finding the cost for β {betas[at]:.2f}")
            probability = task.goal.probability if betas[at] == index else float(scipy.special.ndtr(-betas[at]))
            for row, is_upper in enumerate((True, False) if task.has_gap else (True,)):
                search = DesignSearch(task.trials, Goal(is_upper, probability))
                search.run([], task.patience(0.1))
                costs[row:, at] = search.least_cost if search.least_cost < math.inf else math.nan
    except SearchEndedError:
        raise InputError("the run was stopped.") from None
    # A design that meets a target meets every lesser one, and meets it by its lower bound too.
    upper, lower = np.fmin.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
    return CostOfTarget(np.array(betas), upper, np.fmin(lower, upper))


def design_map(study: Study, method: str = "auto", **options: Any) -> DesignMap:
    """Trials on a grid, more along the two contours, and the response surface between them."""
    task = _task_for_picture(study, method, options)
    space, trials = task.space, task.trials
    if space.dimension != 2:
        raise InputError("a map needs exactly two varied constants.")
    if any(len(allowed.choices) > _MOST_SIZES for allowed in space.ranges):
        raise InputError(f"a map can show at most {_MOST_SIZES} sizes of each constant.")
    goals = [task.goal, task.goal._replace(is_upper=False)]

    def grid(count: int) -> tuple[list[Floats], Floats]:
        axes = [
            np.array(choices) if choices else np.linspace(lower, upper, count) for lower, upper, choices in space.ranges
        ]
        return axes, space.points_at(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))

    try:
        task.run_search()
        (x, y), pixels = grid(_PIXELS)  # After the search, which may stretch the axes.
        _, first = grid(_GRID_POINTS)
        for done, point in enumerate(first):
            if task.progress:
                task.progress(0.7 * done / len(first), "Analysing a grid of designs")
            trials.at(point)
        for _ in range(_REFINEMENTS):
            signs = [ResponseSurface(trials, goal).margin(pixels).reshape(len(y), len(x)) >= 0 for goal in goals]
            on_contour = pixels[np.logical_or(*map(_is_on_edge, signs)).ravel()]
            for _ in range(_POINTS_A_REFINEMENT if len(on_contour) else 0):
                distances = scipy.spatial.distance.cdist(on_contour, trials.points).min(axis=1)
                if distances.max() > _CLOSE:
                    trials.at(on_contour[distances.argmax()])
    except SearchEndedError:
        raise InputError("the run was stopped.") from None

    nearest = scipy.spatial.distance.cdist(pixels, trials.points).argmin(axis=1)
    is_refused = np.array([bool(trial.reading.fault) for trial in trials.trials])[nearest]
    margin, at_best = (np.where(is_refused, np.nan, ResponseSurface(trials, goal).margin(pixels)) for goal in goals)
    costs = space.costs(pixels)
    images = (margin, np.maximum(at_best, margin), np.where(np.isfinite(costs), costs, np.nan))
    margin, at_best, cost = (image.reshape(len(y), len(x)) for image in images)
    return DesignMap((space.names[0], space.names[1]), x, y, margin, at_best, cost, space.values_at(trials.points).T)


def _task_for_picture(study: Study, method: str, options: dict[str, Any]) -> DesignTask:
    task = DesignTask(study, method, options)
    if task.trials.is_expensive:
        raise InputError("this figure needs about a hundred analyses, which is too many for a black box.")
    return task


def _is_on_edge(meets: Flags) -> Flags:
    """The pixels of which a neighbour lies on the other side."""
    return scipy.ndimage.maximum_filter(meets, 3) != scipy.ndimage.minimum_filter(meets, 3)
