"""The loads of the steps that were survived, drawn so that even a weak structure survives them.

A weak structure that was lucky can be most of the failure probability, and plain samples would have none of it.

In each step, the loads have one direction of standard normal space in which g falls. Their part u along it gives the
**slack** -log Φ(u), a unit exponential variable. A point survives the step if the slack is above some **need**. An
exponential variable has no memory, so adding the needs to plain slacks draws them given survival, and the weight is
exp(-sum of the needs). The needs are those of the best point of the box. They are only estimates, so some lives get a
part of them or none, and the weight is that of the whole mixture (Hesterberg 1995). So no estimate is biased.

The other points of a box need more. The least ratio of a slack to its share of that further need is again a unit
exponential variable, independent of what is left of the slacks. It is read from an axis of the sample space, so that
the density can adapt to it.

Blind spot: survival that needs luck in several directions at once. `lucky_survivors` looks for that.
"""

import numpy as np
import scipy

from evrel_core.base import Floats
from evrel_core.distributions import MAX_STANDARD_NORMAL
from evrel_core.life.model import Observations
from evrel_core.life.sample_space import Lives

# The parts of the needs that a life may get, and the chance of each. The first errs toward too little.
_PARTS, _CHANCES = np.array([0.995, 0.9, 0.6, 0.0]), np.array([0.82, 0.06, 0.04, 0.08])
_MILDEST, _HARSHEST = -12.0, 4.0  # In standard deviations. A step that survives the harshest load needs nothing.
_DIFFERENCE_STEP = 2.0
_BISECTIONS, _INTERPOLATIONS = 4, 2
_LEAST_NEED = 1e-5
_WORK_A_SLACK = 1e-7


def lives_with_past(
    observations: Observations, z: Floats, random: np.random.Generator, inside: Floats | None = None
) -> Lives:
    """The lives at some points, without a path. `inside` is as for `SampleSpace.lives`."""
    space = observations.space
    u = space.draw_loads(len(observations.past_times), z.shape[1], random)
    if not space.weights_past:
        return space.lives(z, u, inside)
    lives = space.lives(z, u[:, :0], inside)
    space.run.clock.spend(_WORK_A_SLACK * u[0].size)
    best, worst = (observations.surviving_point(lives, is_best=is_best) for is_best in (True, False))
    direction = _harmful_direction(observations, best)
    along = (direction * u).sum(axis=0)
    across = u - direction * along
    slacks = -scipy.special.log_ndtr(along)
    needs = _needs(observations, best, across, direction, worst_loads=False)
    if space.luck_axis is not None:
        of_worst = _needs(observations, worst, across, direction, worst_loads=True)
        needs, shares = np.minimum(needs, of_worst), np.abs(of_worst - needs) + _LEAST_NEED
        shares /= shares.sum(axis=0)
        slacks += shares * (-scipy.special.log_ndtr(-z[space.luck_axis]) - (slacks / shares).min(axis=0))
    slacks = slacks.clip(1e-300) + random.choice(_PARTS, lives.size, p=_CHANCES) * needs
    could_be_drawn = (slacks >= _PARTS[:, None, None] * needs).all(axis=1)
    log_densities = np.log(_CHANCES)[:, None] + _PARTS[:, None] * needs.sum(axis=0)
    log_weight = -np.logaddexp.reduce(np.where(could_be_drawn, log_densities, -np.inf))
    along = scipy.special.ndtri_exp(-slacks).clip(-MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL)
    return lives._replace(
        past=space.loads(across + direction * along, middle=inside is not None),
        log_likelihood=lives.log_likelihood + log_weight,
        log_weight_of_past=log_weight,
    )


def _harmful_direction(observations: Observations, x: Floats) -> Floats:
    """Unit vectors along which g falls, by central differences. The shape is (load axes, steps, samples)."""
    axes, times = len(observations.space.load_axes), observations.past_times[:, None]
    falls = np.empty((axes, len(times), x.shape[1]))
    for axis, move in enumerate(_DIFFERENCE_STEP * np.eye(axes)[:, :, None, None]):
        below, above = (
            observations.past_values(x, times, observations.space.loads(u), rough=True) for u in (-move, move)
        )
        with np.errstate(all="ignore"):
            falls[axis] = np.nan_to_num(below - above).clip(-1e100, 1e100)
    falls[0] += np.abs(falls).max(axis=0) < 1e-100  # Where g is flat, any direction will do.
    return falls / np.sqrt((falls**2).sum(axis=0))


def _needs(observations: Observations, x: Floats, across: Floats, direction: Floats, *, worst_loads: bool) -> Floats:
    """About the least slack with which each point survives each step, with the shape (steps, samples)."""
    space, times = observations.space, observations.past_times
    harshest = space.loads(across + direction * _HARSHEST)
    at_harshest = observations.past_values(x, times[:, None], harshest, worst_loads=worst_loads, rough=True)
    needs = np.zeros(across.shape[1:])
    steps, samples = np.nonzero(np.broadcast_to(at_harshest < 0, needs.shape))
    if not len(steps):
        return needs
    x, across, direction = x[:, samples], across[:, None, steps, samples], direction[:, None, steps, samples]
    safe, failing = np.full(len(steps), _MILDEST), np.full(len(steps), _HARSHEST)
    at_safe, at_failing = np.full(len(steps), np.nan), np.broadcast_to(at_harshest, needs.shape)[steps, samples]

    def crossing() -> Floats:
        with np.errstate(all="ignore"):
            share = at_safe / (at_safe - at_failing)
        return safe + np.where(np.isfinite(share), share, 0.5) * (failing - safe)

    for number in range(_BISECTIONS + _INTERPOLATIONS):
        tried = (safe + failing) / 2 if number < _BISECTIONS else crossing()
        loads = space.loads(across + direction * tried)
        values = observations.past_values(x, times[None, steps], loads, worst_loads=worst_loads, rough=True)[0]
        fails = values < 0
        safe, at_safe = np.where(fails, safe, tried), np.where(fails, at_safe, values)
        failing, at_failing = np.where(fails, tried, failing), np.where(fails, values, at_failing)
    # Where no safe load was found, the direction is of no use.
    needs[steps, samples] = np.where(np.isnan(at_safe), 0.0, -scipy.special.log_ndtr(crossing()))
    return needs
