"""Draws lives of one problem from any density, and finds the posterior from which the search for failures starts."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.bounds import FAILS
from evrel_core.formula import Program, split_min_max
from evrel_core.life.extreme_search import ExtremeSearch
from evrel_core.life.extremes import Extremes
from evrel_core.life.mixture import Draw, Mixture
from evrel_core.life.model import Formulas, Observations
from evrel_core.life.past_loads import lives_with_past
from evrel_core.life.posterior import Given, Posterior, find_posterior
from evrel_core.life.random_step import RandomStep
from evrel_core.life.sample_space import Lives, SampleSpace
from evrel_core.life.tally import LifeTally
from evrel_core.problem import LifeProblem, Run, joined_programs

LARGEST_BATCH = 4096
_SMALLEST_BATCH, _MOST_NUMBERS = 512, 2**19  # A batch has at most so many pairs of a sample and a step.
_MOST_PARTS = 12
# The rounds of tempering: for what the answer rests on, and for what only supports it.
_ROUNDS_FOR_THE_ANSWER, _ROUNDS_FOR_SUPPORT = 80, 15


class Batch(NamedTuple):
    """Some lives, where they were drawn, and their extremes."""

    draw: Draw
    lives: Lives
    extremes: Extremes

    @property
    def log_weights(self) -> Floats:
        """The logarithm of the prior over the density, times the likelihood; -∞ for a life that does not fit."""
        return np.where(self.extremes.is_possible, self.draw.log_weights + self.lives.log_likelihood, -np.inf)


class LifeSampler:
    """Samples of one problem with time or observations.

    Attributes:
        times: Those of the steps that were not survived. Everywhere in this package, a step is a position among them.
        search: How the boxes are searched. It becomes more thorough if a test refutes it.
        is_cautious: Whether the cautious rule is asked for, and differs from Dempster's.
        has_path: Whether a life has a path of loads beside its trial loads; see `tally`.
        batch: How many lives to draw at once.
    """

    def __init__(self, run: Run, life: LifeProblem) -> None:
        self.run = run
        self.life = life
        self.random = np.random.default_rng([run.seed, 3])
        self.space = SampleSpace(run, life)
        self.observations = Observations(Formulas(self.space))
        self.times = life.times[life.survived :]
        self.search = ExtremeSearch.untested(self.observations, life.limit_state, self.times)
        self.is_cautious = life.study.conditioning == "cautious" and self.observations.can_fit_in_part
        self.has_path = self.space.renews and len(self.times) > 1 and not run.samples
        steps = len(life.times) + (len(self.times) if self.has_path else 0)
        self.batch = 2 ** int(math.log2(np.clip(_MOST_NUMBERS / steps, _SMALLEST_BATCH, LARGEST_BATCH)))

    @cached_property
    def parts(self) -> list[Program]:
        """The modes of which the limit state is the least."""
        return split_min_max(self.life.limit_state, True, _MOST_PARTS)

    def uniform(self, count: int) -> Floats:
        """Independent points for `Mixture.draw`."""
        return self.random.random((1 + self.space.dimension, count))

    def draw(self, mixture: Mixture, uniform: Floats, search: ExtremeSearch | None = None) -> Batch:
        """Lives from a density. With another `search`, they have no path."""
        space, draw = self.space, mixture.draw(uniform)
        lives = self.lives_at(draw.z, with_path=search is None)
        if search is None and self.run.samples and space.renews:
            lives = lives._replace(trial=space.loads(space.draw_loads(len(self.times), lives.size, self.random)))
        return Batch(draw, lives, (search or self.search).extremes(lives))

    def lives_at(self, z: Floats, *, with_path: bool, inside: Floats | None = None) -> Lives:
        """The lives at some points, with fresh loads for the steps. `inside` is as for `SampleSpace.lives`."""
        space, count = self.space, z.shape[1]
        lives = lives_with_past(self.observations, z, self.random, inside)
        if not (with_path and self.has_path):
            return lives
        path = space.loads(space.draw_loads(len(self.times), count, self.random), middle=inside is not None)
        return lives._replace(path=path)

    def tally(self, *batches: Batch) -> LifeTally:
        """A new tally with these batches."""
        tally = LifeTally(len(self.times), self.has_path, self.is_cautious, self.life.is_conditioned)
        for batch in batches:
            tally.add(batch.extremes, batch.log_weights)
        return tally

    @cached_property
    def posteriors(self) -> dict[Given, Posterior]:
        """For Pl of the observations and, if it differs and is not 0, for their Bel. Empty if nothing fits."""
        prior = Posterior.prior(self.space)
        if not self.life.is_conditioned:
            return {"possible": prior}
        self.run.clock.report(0.05, "Updating on the observations")
        starts = [prior.mixture]
        if conditions := self.observations.conditions:
            # The ordinary schemes find a condition's region even where no slope leads to it.
            margin = joined_programs("max", conditions)
            with_time = Program(margin.steps, margin.inputs + 1)
            starts += RandomStep(self.space, with_time, self.times[:1], checked=False).mixtures(self.random)
        start = Mixture.joined(starts)
        possible = self._temper(start, "possible", _ROUNDS_FOR_THE_ANSWER)
        if not possible and self.observations.can_fit_in_part and not self.search.is_exhaustive:
            self.search = self.search._replace(is_exhaustive=True)
            possible = self._temper(start, "possible", _ROUNDS_FOR_SUPPORT)
        if not possible:
            return {}
        rounds = _ROUNDS_FOR_THE_ANSWER if self.is_cautious else _ROUNDS_FOR_SUPPORT
        certain = self.observations.can_fit_in_part and self._temper(possible.mixture, "certain", rounds)
        return {"possible": possible, "certain": certain} if certain else {"possible": possible}

    def failures_that_fit(self, failures: Mixture, times: Floats) -> Mixture | None:
        """From a density on failures at some times, one on those of them that fit the observations."""
        found = self._temper(failures, "possible", _ROUNDS_FOR_SUPPORT, times)
        return found.mixture if found else None

    def _temper(
        self, start: Mixture, given: Given, most_rounds: int, failing_at: Floats | None = None
    ) -> Posterior | None:
        """The posterior; or only its part in which one of the times `failing_at` fails."""
        search = self.search.at_times(self.times[-1:])

        def evaluate(z: Floats) -> tuple[Floats, Floats, Flags]:
            lives = self.lives_at(z, with_path=False)
            extremes = search.extremes(lives, [])
            violation = extremes.worst_violation if given == "certain" else extremes.violation
            if failing_at is None:
                return lives.log_likelihood, violation, np.ones(lives.size, dtype=bool)
            model = search.at_times(failing_at).model
            is_safe = model.values(model.corner(lives, FAILS), lives.trial, FAILS) >= 0
            return lives.log_likelihood, violation, np.count_nonzero(~is_safe, axis=0) > 0

        return find_posterior(start, evaluate, most_rounds, self.random)
