"""The corner of a box at which the limit state is worst or best, found once and not for every sample.

If g is monotone in an input, its extremes over a box lie at the ends of that input's interval. Most engineering
formulas are. The monotonicity test of interval analysis proves it where it can: the enclosure of the derivative has one
sign over all intervals, and over the random variables within `_PROVEN_REACH` standard deviations.

Elsewhere the corner is a guess of our own, by coordinate descent in a sample of boxes. A wrong corner makes the bounds
too narrow. So `is_corner_refuted` tests the guess afterwards by branch and bound, above all on boxes just beside the
failure surface, where the slightest error changes the sign. That test is itself a sample: it can miss a corner that is
wrong in few boxes only. For a vectorised function every corner is a guess, and the test is a thorough search.
"""

from typing import NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, search_boxes
from evrel_core.formula import Enclosure
from evrel_core.sampling.estimates import Estimate
from evrel_core.sampling.limit_state import LimitState
from evrel_core.sampling.root_finding import bisect_to_surface

_PROVEN_REACH = 8.0
# Beside a smaller probability than this, what lies beyond that reach matters. Then even a proven corner is tested.
RAREST_PROVEN = 1e-11

_BOXES_FOR_GUESS = 256
_TRIED_POSITIONS = np.linspace(0.0, 1.0, 5)  # Along each side, from its lower end to its upper.
_LEAST_AGREEMENT = 0.97  # The share of the boxes in which an end must be the best, to be the guess.

_BOXES_FOR_TEST = 128  # So many beside the failure surface, and as many anywhere.
_HALVINGS = 8
_MARGIN = 2  # In standard deviations: how far an end of a bisection is moved, so that it surely has its sign.


class Corners(NamedTuple):
    """For each input, 1 if g rises with it, -1 if it falls and 0 if neither is known. `guessed` includes `proven`."""

    proven: Integers
    guessed: Integers

    @property
    def has_guesses(self) -> bool:
        return bool((self.guessed != self.proven).any())


def find_corners(state: LimitState, proven: Integers | None = None) -> Corners:
    """For a limit state that has no corners yet. What is `proven` for its other bound holds for this one too."""
    if not state.program:
        unknown = np.zeros(len(state.corners), dtype=int)
        if state.is_function and state.random_count and state.searches_boxes:
            return Corners(unknown, _guess_corners(state, state.inputs.is_wide))
        return Corners(unknown, unknown)
    if proven is None:
        proven = Enclosure(state.program, *state.hull_within(_PROVEN_REACH)).signs[:, 0].astype(int)
    to_guess = state.inputs.is_wide & (proven == 0)
    # An end of an interval may meet a jump exactly if no random variable enters that, so its corner is never guessed.
    to_guess[list(state.program.inputs_of_jumps(without=state.inputs.random_rows))] = False
    # With intervals alone a single box can hold much mass, and no test on a sample of boxes would do.
    if not (to_guess.any() and state.random_count):
        return Corners(proven, proven)
    return Corners(proven, np.where(to_guess, _guess_corners(state.with_corners(proven), to_guess), proven))


def _guess_corners(state: LimitState, to_guess: Flags) -> Integers:
    """Coordinate descent in the boxes of some points. An end that is the best near the threshold is the guess."""
    g = state.program or state.model
    u = np.random.default_rng(0).standard_normal((state.dimension, _BOXES_FOR_GUESS))
    u[: state.random_count] *= np.resize([1.0, 2.0], _BOXES_FOR_GUESS)  # Every second point reaches into the tails.
    lo, hi = state.boxes(u)
    x = (lo + hi) / 2
    rows = np.flatnonzero(to_guess).tolist()
    profiles = {}  # For each row, sense * g along that side of each box, with the shape (positions, boxes).
    for _ in range(2 if len(rows) > 1 else 1):
        for row in rows:
            positions = lo[row] + _TRIED_POSITIONS[:, None] * (hi[row] - lo[row])
            values = g.values([positions if other == row else x[other] for other in range(len(x))])
            profiles[row] = np.where(np.isnan(values), -np.inf, state.sense * values)
            x[row] = positions[profiles[row].argmin(axis=0), np.arange(_BOXES_FOR_GUESS)]
    near_threshold = np.argsort(np.abs(g.values(x)))[: _BOXES_FOR_GUESS // 4]
    guess = np.zeros(len(x), dtype=int)
    for row, profile in profiles.items():
        near = profile[:, near_threshold]
        is_best = near <= near.min(axis=0) + 1e-9 * state.typical_change  # Within rounding, a tie is best too.
        share_at_lower, share_at_upper = is_best[0].mean(), is_best[-1].mean()
        if max(share_at_lower, share_at_upper) >= _LEAST_AGREEMENT:
            guess[row] = state.sense if share_at_lower >= share_at_upper else -state.sense
    return guess


def is_corner_refuted(state: LimitState, estimate: Estimate, random: np.random.Generator) -> bool:
    """Whether some box fails inside though it is safe at the corner of `state`; for the lower bound, the reverse."""
    u = np.hstack([_points_beside_surface(state, estimate, random), _points_anywhere(state, estimate, random)])
    # The rest of a box can overturn only a safe corner for the upper bound, and only a failing one for the lower.
    fails = state.fails(u)
    u = u[:, ~fails if state.sense == FAILS else fails]
    if not u.shape[1]:
        return False
    if not state.program:
        return bool((state.searched_thoroughly().fails(u) == (state.sense == FAILS)).any())
    lo, hi = state.with_corners(np.zeros_like(state.corners)).boxes(u)
    # The monotonicity test confirms the corner in most single boxes, at a fraction of the cost of a search.
    signs = Enclosure(state.program, lo, hi).signs
    needs_search = ((signs != state.corners[:, None]) & (lo < hi)).any(axis=0)
    if not needs_search.any():
        return False
    result = search_boxes(state.program, lo[:, needs_search], hi[:, needs_search], state.sense, state.clock, pieces=16)
    return bool(result.found.any())


def _points_beside_surface(state: LimitState, estimate: Estimate, random: np.random.Generator) -> Floats:
    """Points that are only just safe for the upper bound, or only just fail for the lower, by bisection."""
    if not (estimate.value and state.random_count):
        return np.zeros((state.dimension, 0))
    random_axes = slice(state.random_count)
    failing = estimate.failures.resampled(_BOXES_FOR_TEST)
    # A quarter of the points get any interval, however little it adds at its corner, and start further out for that.
    reassigned = slice(None, None, 4)
    for at, axis in enumerate(state.inputs.interval_axes, state.random_count):
        failing[at, reassigned] = axis.values_for(random.integers(len(axis.mass), size=_BOXES_FOR_TEST // 4))
    mean = failing[random_axes].mean(axis=1, keepdims=True)
    distance = float(np.linalg.norm(mean)) or 1.0
    safe = failing.copy()
    safe[random_axes] -= mean * (1 + _MARGIN / distance)  # Back to the origin, and a little beyond.
    failing[random_axes, reassigned] += mean * _MARGIN / distance
    safe, failing = bisect_to_surface(lambda u: state.smooth_score(u) < 0, safe, failing, _HALVINGS)
    return safe if state.sense == FAILS else failing


def _points_anywhere(state: LimitState, estimate: Estimate, random: np.random.Generator) -> Floats:
    """Points in all directions, as far out as failure could still matter."""
    u = random.standard_normal((state.dimension, _BOXES_FOR_TEST))
    if not state.random_count:
        return u
    directions = u[: state.random_count] / np.linalg.norm(u[: state.random_count], axis=0)
    u[: state.random_count] = directions * estimate.relevant_radius * np.sqrt(random.random(_BOXES_FOR_TEST))
    return u
