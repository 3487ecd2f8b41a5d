"""The ordinary schemes applied to a life, by making the step one more variable.

With the step drawn at random, the failure probability is the mean of the steps' probabilities. `evrel_core.sampling`
estimates that with all its searches for hidden failures. Its failures show where else to sample.

They also give a second estimate of the whole life, that of Karp and Luby (1983): a life in which N steps fail is
counted N times in the sum over the steps, so the probability of the union is that sum times the mean of 1/N over those
failures. For the lower bound this holds if one corner is the best at every step.
"""

import math

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.formula import Program, split_min_max
from evrel_core.life.extreme_search import ExtremeSearch
from evrel_core.life.mixture import Component, Mixture, fit_mixture
from evrel_core.life.sample_space import Loads, SampleSpace
from evrel_core.problem import Run
from evrel_core.sampling import QUICK_EFFORT, Estimate, EstimatePair, FailureSample, InputTransform, Simulation

_WORK_A_MODE, _MOST_MODES = 2.5, 12
_LIVES = 2048  # For the mean of 1/N.


class RandomStep:
    """The bounds of failure at one of some `times`, drawn at random, as if nothing had been observed."""

    def __init__(
        self, space: SampleSpace, program: Program, times: Floats, *, checked: bool, upper_only: bool = False
    ) -> None:
        self.space = space
        self.times = times
        run = space.run
        self.problem = space.life.problem_of_random_step(program, times)
        # Those schemes only support the answer here, so they get a budget, and give what they have found by then.
        modes = len(split_min_max(program, True, _MOST_MODES))
        clock = run.clock.with_work_budget(_WORK_A_MODE * modes)
        own_run = Run(self.problem, self.problem.cheap_model(clock), clock, {}, run.seed, checked=checked)
        self._simulation = Simulation(own_run, effort=QUICK_EFFORT)
        self.sampled = self._simulation.bounds(upper_only=upper_only)
        run.model.calls += own_run.model.calls  # type: ignore[misc]
        run.clock.check()
        self.is_complete = not clock.expired

    def has_corners(self, corners: Integers) -> bool:
        """Whether every mode was estimated at these corners, (inputs, 1), which it then has proven or tested."""
        if not self.is_complete:
            return False
        for state in self._simulation.states_used:
            is_wide = state.inputs.is_wide
            if (state.corners[is_wide] != corners[np.array(state.inputs.rows)[is_wide], 0]).any():
                return False
        return True

    def steps_that_fail_most(self) -> list[int]:
        """The step with the most failures for the upper bound, or none if none were found."""
        failures = self.sampled.pair.upper.failures
        if not len(failures.weights):
            return []
        return [int((self._is_drawn(failures.points) @ failures.weights).argmax())]

    def _is_drawn(self, u: Floats) -> Flags:
        """Whether a step is that of each point, with the shape (steps, points)."""
        time_input = InputTransform(self.problem, self.problem.standard, [len(self.space.life.names)])
        return self.times[:, None] == time_input.ends(u[time_input.axes], np.zeros(1, dtype=bool))

    def mixtures(self, random: np.random.Generator) -> list[Mixture]:
        """Densities around the failures of each bound; and around those of its check, if that found more."""
        lower, upper = self.sampled.pair
        estimates = [upper] if lower.value == upper.value else [upper, lower]
        if (check := self.sampled.check) and check.upper.value > 1.2 * upper.value:
            estimates.append(check.upper)
        mixtures = []
        for estimate in estimates:
            if len(estimate.failures.weights):
                sample = FailureSample(
                    self.space.from_problem_axes(estimate.failures.points, random), estimate.failures.weights
                )
                mixtures.append(fit_mixture(self.space, sample, Component.prior(self.space)))
        return mixtures

    def union(self, search: ExtremeSearch, random: np.random.Generator) -> EstimatePair:
        """Both bounds of failing at any of the steps. Nothing may have been observed."""
        lower, upper = self.sampled.pair
        search = search.at_times(self.times)
        of_upper = self._union(search, upper, FAILS, random)
        return EstimatePair(
            of_upper if lower is upper else self._union(search, lower, HOLDS, random), of_upper
        ).ordered()

    def _union(self, search: ExtremeSearch, estimate: Estimate, sense: int, random: np.random.Generator) -> Estimate:
        space, steps = self.space, len(self.times)
        if not estimate.value:
            return Estimate.without_failures(min(steps * estimate.upper_end, 1.0), space.dimension)
        u = estimate.failures.resampled(_LIVES)
        lives = space.lives(space.from_problem_axes(u, random), space.draw_loads(0, _LIVES, random))
        if space.renews:
            # The step that was drawn keeps the loads under which it failed, and the others get their own.
            is_drawn = self._is_drawn(u)
            others = space.loads(space.draw_loads(steps, _LIVES, random))
            lo, hi = (np.where(is_drawn, own, other) for own, other in zip(lives.trial, others, strict=True))
            lives = lives._replace(trial=Loads(lo, lo if others.hi is others.lo else hi))
        extremes = search.extremes(lives, [sense])
        shares = 1 / np.count_nonzero((extremes.least if sense == FAILS else extremes.greatest) < 0, axis=0).clip(1)
        size = min(estimate.failures.effective_size, _LIVES)
        variation = math.hypot(estimate.variation, float(shares.std() / shares.mean()) / math.sqrt(size))
        return Estimate.of_mean(
            steps * estimate.value * float(shares.mean()), variation, estimate.scheme, estimate.failures
        )
