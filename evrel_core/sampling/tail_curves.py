"""The distribution of g far into its lower tail, pinned at the threshold to the answer.

Below the threshold it is that of the failures which the answer rests on, so no way of failing is lost. Above it, one
run of subset simulation traces it up to the usual values.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Floats
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.evidence import mass_below
from evrel_core.probability import StandardSpace
from evrel_core.sampling.estimates import QUICK, Estimate, Failures
from evrel_core.sampling.importance_sampling import importance_sampling
from evrel_core.sampling.inputs import Inputs
from evrel_core.sampling.limit_state import LimitState
from evrel_core.sampling.simulation import Sampled, Simulation
from evrel_core.sampling.subset_simulation import Event, subset_run

FEWEST_SAMPLES = 20
_RAREST = 1e-15
_SIZE, _SIZE_IF_SEARCHED = 8000, 1500
_TRIES = 2**14
_INVISIBLE = 0.01  # A share of g's typical change that no picture shows.


class TailCurve(NamedTuple):
    """The probability of failure; values of g at failures, and values anywhere, each with their weights."""

    failure: float
    depths: Floats
    depth_weights: Floats
    scores: Floats
    weights: Floats
    usual: Floats  # The values of plain samples.

    @property
    def sparse(self) -> float:
        """The probability below which fewer than `FEWEST_SAMPLES` are left."""
        if not len(self.depths):
            return self.failure or FEWEST_SAMPLES * float(self.weights.min())
        shares = self.depth_weights / self.depth_weights.sum()
        return self.failure * min(FEWEST_SAMPLES * float(shares @ shares), 1.0)

    def below(self, levels: Floats) -> Floats:
        """The probability of a value below each level."""
        weights = self.weights * (self.scores >= 0)
        safe = mass_below(self.scores, weights, levels, inclusive=False) / (weights.sum() or 1.0)
        deep = mass_below(self.depths, self.depth_weights / self.depth_weights.sum(), levels, inclusive=False)
        return np.where(levels < 0, self.failure * deep, self.failure + (1 - self.failure) * safe)


def tail_curves(simulation: Simulation, sampled: Sampled, answer: Bounds) -> list[TailCurve]:
    """Those of Bel, Pl and Pf. `sampled` has the failures of the simulation's problem."""
    problem, random = simulation.run.problem, np.random.default_rng(simulation.run.seed)

    def of_bound(sense: int, estimate: Estimate, failure: float) -> TailCurve:
        state = _valid_at_all_levels(simulation, sense)
        score = functools.partial(state.score, tolerance=0.4 * _INVISIBLE * state.typical_change)
        size = _SIZE_IF_SEARCHED if state.searches_boxes else _SIZE
        failures = Failures(estimate.failures.points[state.inputs.axes], estimate.failures.weights)
        return _traced(Event(score, state.dimension, state.clock), failures, failure, size, random)

    upper = of_bound(FAILS, sampled.pair.upper, answer.upper)
    if not (problem.evidence or problem.boxed):
        return [of_bound(HOLDS, sampled.pair.lower, answer.lower) if sampled.undefined_at else upper, upper, upper]
    spread = _spread_inside_the_boxes(simulation)
    assumed = _among(spread, sampled.pair.upper.scaled(answer.upper / (sampled.pair.upper.value or 1.0)), random)
    middle = _traced(spread, assumed.failures, assumed.value, _SIZE, random)
    return [of_bound(HOLDS, sampled.pair.lower, answer.lower), upper, middle]


def _traced(event: Event, failures: Failures, failure: float, size: int, random: np.random.Generator) -> TailCurve:
    size = min(size, max(2**18 // event.dimension, _SIZE_IF_SEARCHED))
    run, failures = subset_run(event, size, random, _RAREST), failures.thinned(size // 2)
    depths = event.score(failures.points) if len(failures.weights) else np.zeros(0)
    usual = run.scores[run.weights == run.weights.max()]
    return TailCurve(failure, depths, failures.weights, run.scores, run.weights, usual)


def _valid_at_all_levels(simulation: Simulation, sense: int) -> LimitState:
    """The whole limit state. A guessed corner is kept only if it is the extreme at usual points too."""
    state, corners = simulation.state(simulation.run.problem.program, sense)
    guessed, proven = state.with_corners(corners.guessed), state.with_corners(corners.proven)
    if np.array_equal(guessed.corners, proven.corners):
        return proven
    u = np.random.default_rng(0).standard_normal((state.dimension, 128)) * np.resize([1.0, 1.0, 1.0, 1.8], 128)
    tolerance = _INVISIBLE * state.typical_change
    with np.errstate(invalid="ignore"):
        differs = np.abs(guessed.score(u) - proven.score(u, tolerance)) > 2 * tolerance
    return proven if differs.mean() > 0.02 else guessed


def _spread_inside_the_boxes(simulation: Simulation) -> Event:
    """Failure as Pf assumes it: each p-box is its middle distribution, and one more axis spreads each interval."""
    problem = simulation.run.problem
    middles = {**problem.random, **{name: box.middle for name, box in problem.boxed.items()}}
    standard = StandardSpace(middles, problem.study.dependence.matrix(list(middles)))
    random_rows, evidence_rows = problem.rows(middles), problem.rows(problem.evidence)
    inputs = Inputs(problem, standard, random_rows.tolist())

    def score(u: Floats) -> Floats:
        x = np.empty((len(problem.inputs), u.shape[1]))
        x[random_rows] = inputs.ends(u[inputs.axes], np.zeros(len(random_rows), dtype=bool))
        picks, shares = np.split(scipy.special.ndtr(u[len(standard) :]), 2)
        rows = zip(evidence_rows, problem.evidence.values(), problem.space.locate(picks), shares, strict=True)
        for row, variable, intervals, share in rows:
            x[row] = variable.inside(intervals, share)
        values = problem.program.values(x)
        simulation.run.clock.spend(2e-9 * (len(problem.program.steps) + 12 * len(u)) * (u.shape[1] + 1200))
        return np.where(np.isnan(values), -np.inf, values)

    return Event(score, len(problem.inputs) + len(evidence_rows), simulation.run.clock)


def _among(spread: Event, upper: Estimate, random: np.random.Generator) -> Estimate:
    """Pf. Each of its failures is one of Pl's, so it is sought among those, where no rare interval is lost."""
    found = Estimate.below(upper.interval[1], spread.dimension)
    if not upper.value:
        return found
    known = upper.failures.resampled(_TRIES)
    u = np.vstack([known, random.standard_normal((spread.dimension - len(known), _TRIES))])
    failed = u[:, spread.score(u) < 0]
    found = Estimate.of_count(failed.shape[1], _TRIES, Failures.of(failed)).scaled(upper.value)
    if failed.shape[1] >= 5 * FEWEST_SAMPLES:
        return found
    return max(found, importance_sampling(spread, QUICK, random) or found, key=lambda estimate: estimate.value)
