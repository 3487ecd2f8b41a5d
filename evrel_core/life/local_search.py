"""The worst and the best point of each box among those that fit the observations, by local optimisation.

1. A corner that fits is the answer, since g is taken to be monotone.
2. Otherwise a point that fits is sought, by the Gauss-Newton method on the residuals and the violated conditions.
3. If the observations cut several sides, a logarithmic barrier method (Nocedal and Wright 2006, chapter 19) follows
   g downhill among the points that fit.
4. Last, the point moves toward the corner as far as it can, by the Illinois method (Dowell and Jarratt 1971).

Every point that is handed in does fit, so what is found is real. But a better point can be missed, which would make the
bounds too narrow. `branch_and_bound` tests for that, and takes over if it happens.

Points `x` have the shape (inputs, samples). Derivatives are forward differences, by the share of each side.
"""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.life.extremes import Extremes
from evrel_core.life.model import LifeModel, Misfit, Observations
from evrel_core.life.sample_space import Lives, Loads

BOTH_SENSES = (FAILS, HOLDS)

_DIFFERENCE_STEP = 1e-7
_WORK_A_SYSTEM = 6e-7  # Of setting up and solving one small linear system.
_WORK_A_STEP = 6e-8  # Of the bookkeeping for one point in one iteration.

_GAUSS_NEWTON_STEPS = 5  # And one more for each side, since each may have to reach its end first.
_CONDITION_WEIGHT, _CONDITION_ROOM = 1e3, 1e-3  # A violated condition is a residual that aims this far inside.
_BARRIER_STEPS, _FIRST_BARRIER, _BARRIER_DECAY = 10, 0.1, 0.35
_SHARE_OF_WAY_TO_BOUNDARY = 0.9
_BACKTRACKING = (1.0, 0.4, 0.1)
_ILLINOIS_STEPS = 16
_BOUNDARY_ROOM = 1e-5  # The violation at which a point counts as lying on the boundary, and still clearly inside.


def search_locally(model: LifeModel, lives: Lives, senses: Collection[int] = BOTH_SENSES) -> Extremes:
    """The extremes that are found. Those of a sense that is not asked for are merely values at some point."""
    observations = model.observations
    if not model.space.inputs.is_wide.any():
        senses = [FAILS]
    corners = {sense: model.corner(lives, sense) for sense in BOTH_SENSES}
    points = {sense: corners[sense].copy() for sense in senses or [FAILS]}
    violation = observations.misfit(corners[FAILS], lives).violation()
    further: list[tuple[Integers, Extremes]] = []
    if len(observations.sides):
        at_corner = {FAILS: violation, HOLDS: observations.misfit(corners[HOLDS], lives).violation()}
        inside, violation = _find_inside(observations, lives, corners, at_corner)
        for sense in senses:
            cut = np.flatnonzero((violation < 0) & (at_corner[sense] >= 0))
            if not len(cut):
                continue
            start = corners[sense][:, cut]
            start[observations.sides] = inside[observations.sides][:, cut]
            descent = _Descent(model.of_samples(cut), lives.of_samples(cut), start, sense)
            points[sense][:, cut] = descent.first_points()
            further += [(cut[chosen], extremes) for chosen, extremes in descent.further_extremes()]
    extremes = _extremes_at(model, lives, points, violation)
    for samples, found in further:
        extremes.include(found, samples)
    if observations.can_fit_in_part:
        extremes.worst_violation = _worst_violation(observations, lives, corners.values())
    return extremes


def best_point_that_fits(observations: Observations, lives: Lives) -> tuple[Floats, Flags]:
    """The point of each box that survives most easily among those that fit the conditions and the measurements.

    Also, for each box, whether such a point was found.
    """
    others, system = observations.without_survival(), observations.space.life.system
    best = observations.surviving_point(lives, is_best=True)
    violation = others.misfit(best, lives).violation()
    cut = np.flatnonzero(violation >= 0)
    if not (len(cut) and len(observations.sides)):
        return best, violation < 0
    lives = lives.of_samples(cut)
    corners = {HOLDS: best[:, cut], FAILS: observations.surviving_point(lives, is_best=False)}
    at_corner = {HOLDS: violation[cut], FAILS: others.misfit(corners[FAILS], lives).violation()}
    inside, violation[cut] = _find_inside(others, lives, corners, at_corner)
    if len(found := np.flatnonzero(violation[cut] < 0)):
        signs = np.where(observations.formulas.guessed_corners(system) < 0, -1, 1)[:, None]
        model = LifeModel(others, system, observations.past_times[-1:], signs)
        best[:, cut[found]] = _Descent(model, lives.of_samples(found), inside[:, found], HOLDS).first_points()
    return best, violation < 0


def _extremes_at(model: LifeModel, lives: Lives, points: dict[int, Floats], violation: Floats) -> Extremes:
    """From the points of one sense or of both."""
    trial = {sense: model.values(x, lives.trial, sense) for sense, x in points.items()}
    path = {sense: lives.path and model.values(x, lives.path, sense) for sense, x in points.items()}
    low, high = (sense if sense in points else -sense for sense in BOTH_SENSES)
    return Extremes.of_values(trial[low], path[low], trial[high], path[high], violation)


def _worst_violation(observations: Observations, lives: Lives, corners: Collection[Floats]) -> Floats:
    """The greatest violation at these corners, and at those that one sweep of coordinate ascent reaches from them."""
    greatest = np.full(lives.size, -np.inf)
    for corner in corners:
        violation = observations.misfit(corner, lives, worst_loads=True).violation(np.inf)
        for side in observations.sides if len(observations.sides) > 1 else ():
            other = corner.copy()
            other[side] = np.where(corner[side] == lives.lo[side], lives.hi[side], lives.lo[side])
            at_other = observations.misfit(other, lives, worst_loads=True).violation(np.inf)
            corner, violation = np.where(at_other > violation, other, corner), np.maximum(at_other, violation)
        greatest = np.maximum(greatest, violation)
    return greatest


class _Sides:
    """The observed sides of some boxes, with each point as its shares `y` of them, (sides, samples)."""

    def __init__(self, observations: Observations, lives: Lives, x: Floats) -> None:
        self.observations = observations
        self.lives = lives
        self.x = x
        self.rows = observations.sides
        self.lo, self.hi = lives.lo[self.rows], lives.hi[self.rows]

    def of_samples(self, chosen: Flags | Integers) -> "_Sides":
        return _Sides(self.observations, self.lives.of_samples(chosen), self.x[:, chosen])

    def shares(self, x: Floats) -> Floats:
        width = self.hi - self.lo
        return np.divide(x[self.rows] - self.lo, width, out=np.full_like(width, 0.5), where=width > 0)

    def point(self, y: Floats) -> Floats:
        x = self.x.copy()
        x[self.rows] = np.where(y < 1, self.lo + y * (self.hi - self.lo), self.hi)
        return x

    def misfit(self, y: Floats) -> Misfit:
        self.observations.space.run.clock.spend(_WORK_A_STEP * y.size)
        return self.observations.misfit(self.point(y), self.lives)

    def slopes(self, function: Callable[[Floats], Floats], y: Floats, values: Floats) -> Floats:
        """The derivatives of a function with the `values` (rows, samples), in the shape (samples, rows, sides)."""
        self.observations.space.run.clock.spend(_WORK_A_SYSTEM * y.shape[1])
        steps = np.where(y < 0.5, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
        moves = np.eye(len(y))[:, :, None] * steps
        with np.errstate(all="ignore"):
            slopes = np.array([(function(y + move) - values) / step for move, step in zip(moves, steps, strict=True)])
        return _finite(slopes).transpose(2, 1, 0)


def _finite(values: Floats) -> Floats:
    """With 0 for what is undefined, and nothing so large that its square overflows."""
    return np.where(np.isfinite(values), values, 0.0).clip(-1e60, 1e60)


def _stacked(misfit: Misfit) -> Floats:
    return np.vstack([misfit.margins, misfit.residuals])


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    """For positive semi-definite matrices (samples, sides, sides). Where one is singular, the shortest solution."""
    largest = np.einsum("nii->ni", matrices).max(axis=1)
    damping = (1e-13 * largest + 1e-200)[:, None, None] * np.eye(vectors.shape[1])
    return np.linalg.solve(matrices + damping, vectors[:, :, None])[:, :, 0].T


# A point that fits.


def _find_inside(
    observations: Observations, lives: Lives, corners: dict[int, Floats], at_corner: dict[int, Floats]
) -> tuple[Floats, Floats]:
    """The point of least violation that was found in each box, and that violation."""
    best = np.where(at_corner[HOLDS] <= at_corner[FAILS], corners[HOLDS], corners[FAILS])
    least = np.minimum(at_corner[HOLDS], at_corner[FAILS])
    active = np.flatnonzero(least >= 0)
    sides = _Sides(observations, lives, best).of_samples(active)
    y = np.full((len(sides.rows), len(active)), 0.5)
    for _ in range(_GAUSS_NEWTON_STEPS + len(sides.rows)):
        if not len(active):
            break
        misfit = sides.misfit(y)
        violation = misfit.violation()
        is_better = violation < least[active]
        best[:, active[is_better]], least[active[is_better]] = sides.point(y)[:, is_better], violation[is_better]
        following = _gauss_newton_step(sides, y, misfit)
        going = (violation >= 0) & (np.abs(following - y).max(axis=0) > _DIFFERENCE_STEP)
        active, sides, y = active[going], sides.of_samples(going), following[:, going]
    return best, least


def _gauss_newton_step(sides: _Sides, y: Floats, misfit: Misfit) -> Floats:
    """The next point. A side stays at its end if the step would take it beyond."""
    slopes = sides.slopes(lambda moved: _stacked(sides.misfit(moved)), y, _stacked(misfit))
    shortfall = misfit.margins + _CONDITION_ROOM
    weights = np.vstack([_CONDITION_WEIGHT * (shortfall > 0), np.ones_like(misfit.residuals)]).T
    errors = weights * _finite(np.vstack([shortfall, misfit.residuals])).T
    slopes = slopes * weights[:, :, None]

    def step_of(free_slopes: Floats) -> Floats:
        return -_solve(
            np.einsum("nki,nkj->nij", free_slopes, free_slopes), np.einsum("nki,nk->ni", free_slopes, errors)
        )

    step = step_of(slopes)
    is_held = ((y <= 0) & (step < 0)) | ((y >= 1) & (step > 0))
    if len(y) > 1 and is_held.any():
        step = step_of(slopes * ~is_held.T[:, None, :])
    return (y + step).clip(0, 1)


# The best point that fits.


class _Descent:
    """For samples whose corners do not fit: from points that fit, to ones with a lesser ``sense * g``.

    Along one side the best point is the same for all steps. With several it may differ from step to step. It is
    sought for the step at which g is nearest to 0. If the model `is_thorough`, it is also sought for the first step,
    for the last, and for the one that decides the path.
    """

    def __init__(self, model: LifeModel, lives: Lives, start: Floats, sense: int) -> None:
        self.model = model
        self.sense = sense
        self.sides = _Sides(model.observations, lives, start)
        self.matters = np.isin(self.sides.rows, model.program.used)[:, None]
        self.corner = self.sides.shares(model.corner(lives, sense))
        self.start = self.sides.shares(start)
        self.y = self._pushed(self.sides, self.start, self.corner)
        self.middle = (self.start + self.y) / 2  # Clear of the boundary, as the barrier method needs.
        self.needs_barrier = len(self.sides.rows) > 1 and bool(self.matters.any())
        self.steps_done: list[Integers] = []

    def first_points(self) -> Floats:
        if self.needs_barrier:
            trial = self.sides.lives.trial
            self.steps_done = [steps := self._deciding_steps(trial, is_path=False)]
            self.y = self._optimised(np.arange(len(steps)), steps, trial)
        # A point that has not moved is kept as it is, since the way through shares may round it off a tie.
        return np.where((self.y == self.start).all(axis=0), self.sides.x, self.sides.point(self.y))

    def further_extremes(self) -> Iterator[tuple[Integers, Extremes]]:
        """Some of the samples, with their extremes at the best point for another step."""
        lives = self.sides.lives
        if not self.needs_barrier or not self.model.is_thorough:
            return
        # If the trial loads differ from step to step, they are a path themselves.
        path = lives.path or (lives.trial if lives.trial.lo.shape[1] > 1 else None)
        wanted = [(lives.trial, np.full(lives.size, step)) for step in (0, len(self.model.times) - 1)]
        if path:
            wanted.append((path, self._deciding_steps(path, is_path=True)))
        for loads, steps in wanted:
            chosen = np.flatnonzero((steps != self.steps_done).all(axis=0))
            self.steps_done.append(steps)
            if len(chosen):
                sides = self.sides.of_samples(chosen)
                points = {self.sense: sides.point(self._optimised(chosen, steps[chosen], loads))}
                yield (
                    chosen,
                    _extremes_at(self.model.of_samples(chosen), sides.lives, points, np.full(len(chosen), -1e-300)),
                )

    def _deciding_steps(self, loads: Loads, *, is_path: bool) -> Integers:
        """At the present points: the step nearest to 0 or, on a path, the one whose least g so far is nearest."""
        values = self.model.values(self.sides.point(self.y), loads, self.sense)
        if is_path:
            values = np.minimum.accumulate(values, axis=0)
        return np.fmin(np.abs(values), np.inf).argmin(axis=0)

    def _optimised(self, chosen: Integers, steps: Integers, loads: Loads) -> Floats:
        """For the `chosen` samples, the best point for one step each."""
        model, sides = self.model.of_samples(chosen), self.sides.of_samples(chosen)
        ends = model.load_ends(loads.of_samples(chosen), self.sense)
        ends = ends[:, np.minimum(steps, ends.shape[1] - 1), np.arange(len(steps))]
        formulas, times = model.formulas, model.times[steps][None]

        def objective(y: Floats) -> Floats:
            return self.sense * formulas.values(model.program, formulas.columns(sides.point(y), times, ends))

        found = self._pushed(sides, _barrier_method(sides, objective, self.middle[:, chosen]), self.corner[:, chosen])
        return np.where(objective(found) < objective(self.y[:, chosen]), found, self.y[:, chosen])

    def _pushed(self, sides: _Sides, y: Floats, corner: Floats) -> Floats:
        """As far toward the corner as the points fit. Sides that g does not depend on stay."""
        return _furthest_inside(sides, y, np.where(self.matters, corner, y))


def _barrier_method(sides: _Sides, objective: Callable[[Floats], Floats], y: Floats) -> Floats:
    """Newton steps on the objective less the logarithms of all slacks, which count for less with every step.

    The curvature of the formulas is left out, so the Hessian is positive definite. No step ends at a point that does
    not fit. A sample whose start does not fit stays there, and `_furthest_inside` then drops it.
    """
    for room in (1e-2, 1e-6):
        clipped = y.clip(room, 1 - room)
        y = np.where(sides.misfit(clipped).violation() < 0, clipped, y)
    for number in range(_BARRIER_STEPS):
        misfit = sides.misfit(y)
        values = np.vstack([objective(y), _stacked(misfit)])
        slopes = sides.slopes(lambda moved: np.vstack([objective(moved), _stacked(sides.misfit(moved))]), y, values)
        step = _barrier_step(y, misfit, slopes, _FIRST_BARRIER * _BARRIER_DECAY**number)
        waiting = np.arange(y.shape[1])
        for length in _BACKTRACKING:
            trial = y[:, waiting] + length * step[:, waiting]
            fits = (sides if length == 1 else sides.of_samples(waiting)).misfit(trial).violation() < 0
            y[:, waiting[fits]] = trial[:, fits]
            if not len(waiting := waiting[~fits]):
                break
    return y


def _barrier_step(y: Floats, misfit: Misfit, slopes: Floats, barrier: float) -> Floats:
    """One Newton step, shortened so that it stays inside if all is linear. `slopes` starts with the objective's."""
    of_objective, of_margins, of_residuals = np.split(slopes, [1, 1 + len(misfit.margins)], axis=1)
    of_objective = of_objective[:, 0] / (np.abs(of_objective[:, 0]).sum(axis=1, keepdims=True) + 1e-300)
    least_slack = 1e-12
    below, above = np.maximum(y.T, least_slack), np.maximum(1 - y.T, least_slack)
    slacks = np.where(np.isfinite(misfit.margins), -misfit.margins, np.inf).T.clip(least_slack)
    by_margins = of_margins / slacks[:, :, None]
    gradient = of_objective / barrier - 1 / below + 1 / above + by_margins.sum(axis=1)
    hessian = np.einsum("nki,nkj->nij", by_margins, by_margins) + (below**-2 + above**-2)[:, :, None] * np.eye(len(y))
    residuals = _finite(misfit.residuals).T
    room = (_finite(misfit.radius) ** 2 - (residuals**2).sum(axis=1)).clip(least_slack)
    if len(misfit.residuals):
        outward = 2 * np.einsum("nki,nk->ni", of_residuals, residuals) / room[:, None]
        gradient += outward
        hessian += 2 * np.einsum("nki,nkj->nij", of_residuals, of_residuals) / room[:, None, None]
        hessian += outward[:, :, None] * outward[:, None, :]
    step = _finite(-_solve(hessian, gradient).T)

    # For each constraint, the share of its slack that the whole step would use.
    used = np.hstack([-step / below, step / above, np.einsum("nki,ni->nk", by_margins, step)]).max(axis=1)
    if len(misfit.residuals):
        change = np.einsum("nki,ni->nk", of_residuals, step)
        along = (change * residuals).sum(axis=1)
        used = np.maximum(used, (along + np.sqrt(along**2 + (change**2).sum(axis=1) * room)) / room)
    return step.T * (_SHARE_OF_WAY_TO_BOUNDARY / np.maximum(used, _SHARE_OF_WAY_TO_BOUNDARY))


def _furthest_inside(sides: _Sides, start: Floats, goal: Floats) -> Floats:
    """The point nearest to `goal` that was found to fit, on the line from `start`. NaN if `start` itself does not."""
    at_start, at_goal = sides.misfit(start).violation(), sides.misfit(goal).violation()
    reached = np.where(at_goal < 0, 1.0, np.where(at_start < 0, 0.0, np.nan))
    active = np.flatnonzero((at_start < 0) & (at_goal >= 0))
    part = sides.of_samples(active)
    # The ends of each bracket, as shares of the way; and the violations there, from the one that is aimed at.
    inner, outer = np.zeros(len(active)), np.ones(len(active))
    at_inner, at_outer = at_start[active] + _BOUNDARY_ROOM, at_goal[active] + _BOUNDARY_ROOM
    did_fit = np.zeros(len(active), dtype=bool)
    for number in range(_ILLINOIS_STEPS):
        if not len(active):
            break
        with np.errstate(all="ignore"):
            share = at_inner / (at_inner - at_outer)
        # Beside a jump only bisection helps, so the later steps are all of that kind.
        share = np.where((share > 0) & (share < 1) & (number < _ILLINOIS_STEPS // 2), share, 0.5)
        way = inner + share * (outer - inner)
        violation = part.misfit(start[:, active] + way * (goal - start)[:, active]).violation()
        fits = violation < 0
        reached[active[fits]] = way[fits]
        halving = np.where((fits == did_fit) & (number > 0), 0.5, 1.0)  # For an end that stays twice in a row.
        inner, at_inner = np.where(fits, way, inner), np.where(fits, violation + _BOUNDARY_ROOM, at_inner * halving)
        outer, at_outer = np.where(fits, outer, way), np.where(fits, at_outer * halving, violation + _BOUNDARY_ROOM)
        # A start on the near boundary must not pass for the far one, so a point that lies deeper inside goes on.
        is_outward = violation >= at_start[active]
        going = ~(is_outward & (violation > -3 * _BOUNDARY_ROOM) & (violation < -_BOUNDARY_ROOM / 10))
        active, part, did_fit = active[going], part.of_samples(going), fits[going]
        inner, outer, at_inner, at_outer = inner[going], outer[going], at_inner[going], at_outer[going]
    return start + reached * (goal - start)
