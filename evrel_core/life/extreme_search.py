"""How the extremes over each box are found: by the local search if it passes a test, and else by branch and bound.

The test moves the threshold of each of some samples to just beyond the extreme that the local search has found, and
lets branch and bound look for a point on the other side. So an error shows even where it happens to change no sign.
Like the test of a corner in `sampling.corners`, it is a sample: it can miss an error that occurs in few boxes only.

A single point, such as that of ``W = 0.4``, is one that no search need hit. So branch and bound is also taken if the
test cannot rule out such points, or if the formulas show that there may be some.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats, Integers
from evrel_core.formula import TIE_SHIFT, Program
from evrel_core.life.branch_and_bound import refine
from evrel_core.life.extremes import Extremes
from evrel_core.life.local_search import BOTH_SENSES, search_locally
from evrel_core.life.model import Formulas, LifeModel, Observations
from evrel_core.life.sample_space import Lives

TESTED_SAMPLES, TESTED_STEPS = 192, 6
_MOST_PIECES, _MOST_PIECES_IN_TEST = 64, 16
_WORK_OF_TEST = 0.4
# As shares of g's typical change: the error that the test allows, and how far it moves a threshold at most.
_TOLERATED_ERROR, _FURTHEST_LEVEL = 2e-3, 0.5
# With several observed sides the local search is an iteration, which now and then stops short.
_TOLERATED_SHARE = 0.02


class ExtremeSearch(NamedTuple):
    """A model, and whether its boxes need branch and bound."""

    model: LifeModel
    is_exhaustive: bool

    @classmethod
    def untested(cls, observations: Observations, program: Program, times: Floats) -> "ExtremeSearch":
        space = observations.space
        corners = observations.formulas.guessed_corners(program)
        # With intervals alone a single box can hold much mass, and no test on a sample of boxes would do.
        has_few_boxes = not (space.inputs.random_count or space.wide_residuals)
        model = LifeModel(observations, program, times, np.where(corners < 0, -1, 1)[:, None])
        if not space.inputs.is_wide.any():
            return cls(model, is_exhaustive=False)
        survival = [space.life.system] if space.life.survived else []
        programs = [program, *observations.conditions, *space.wide_residuals, *survival]
        has_points = any(_may_have_isolated_points(observations.formulas, each) for each in programs)
        return cls(model, has_few_boxes or has_points or not corners.all())

    def at_times(self, times: Floats) -> "ExtremeSearch":
        return self._replace(model=self.model._replace(times=times))

    def extremes(self, lives: Lives, senses: Collection[int] = BOTH_SENSES) -> Extremes:
        """Their signs are right in these senses. Their sizes are those at the best points that were found."""
        self.model.space.run.clock.check()
        if not self.is_exhaustive:
            return search_locally(self.model, lives, senses)
        return next(self.extremes_less(lives, np.zeros(1)))

    def extremes_less(self, lives: Lives, levels: Floats) -> Iterator[Extremes]:
        """Those of g less each of some levels."""
        space = self.model.space
        copies = None
        if not (space.inputs.random_count or space.wide_residuals):
            # The same boxes are drawn again and again. Each distinct one is searched once.
            _, distinct, copies = np.unique(
                np.vstack([lives.lo, lives.hi]), return_index=True, return_inverse=True, axis=1
            )
            lives = lives.of_samples(distinct)
        local = search_locally(self.model, lives)
        for level in levels.tolist():
            extremes = local.minus(level)
            if self.is_exhaustive:
                extremes = refine(self.model, lives, extremes, np.full(lives.size, level), _MOST_PIECES).outer
            yield extremes if copies is None else extremes.of_samples(copies.ravel())

    def tested(self, lives: Lives, times: Floats, random: np.random.Generator) -> "ExtremeSearch":
        """This search if it passes the test on these lives and times, and otherwise the quickest one that will do."""
        if not (self._needs_test and self.at_times(times)._is_refuted(lives, random)):
            return self
        if len(self.model.observations.sides) > 1 and len(self.model.times) > 1 and not self.model.is_thorough:
            return self._replace(model=self.model._replace(is_thorough=True)).tested(lives, times, random)
        return self._replace(model=self.model._replace(is_thorough=False), is_exhaustive=True)

    @property
    def _needs_test(self) -> bool:
        """False if nothing is guessed, or the monotonicity test of interval analysis proves the corners."""
        model, inputs = self.model, self.model.space.inputs
        if self.is_exhaustive or not inputs.is_wide.any():
            return False
        if model.observations.can_fit_in_part:
            return True
        return bool(len(self.unproven_steps()))

    def unproven_steps(self) -> Integers:
        """Those at which the monotonicity test of interval analysis does not prove the corners."""
        model, space = self.model, self.model.space
        matters = space.inputs.is_wide & np.isin(np.arange(len(space.is_wide)), model.program.used)
        if not matters.any():
            return np.zeros(0, dtype=int)
        signs = model.formulas.proven_signs(model.program, model.times)
        return np.flatnonzero((signs != model.corners)[matters].any(axis=0))

    def _is_refuted(self, lives: Lives, random: np.random.Generator) -> bool:
        """Whether branch and bound finds more in these samples than the local search does."""
        model = self.model
        local = search_locally(model, lives)
        scale = model.formulas.typical_change(model.program)
        error = _TOLERATED_ERROR * scale
        # Each sample tests one kind of extreme, at the step at which that is nearest to the threshold.
        candidates = np.array([local.least - error, local.greatest + error, local.greatest_so_far + error])
        everyone = np.arange(lives.size)
        chosen = candidates[random.integers(len(candidates), size=lives.size), :, everyone]
        level = chosen[everyone, np.abs(chosen).argmin(axis=1)]
        level = np.where(np.abs(level) < _FURTHEST_LEVEL * scale, level, 0.0)
        local = local.minus(level)
        refined = refine(model, lives, local, level, _MOST_PIECES_IN_TEST, _WORK_OF_TEST)
        if refined.has_open_point.mean() > _TOLERATED_SHARE:  # A few are ties by chance.
            return True
        missed = refined.found.adds_to(local)
        return bool(missed.mean() > (_TOLERATED_SHARE if len(model.observations.sides) > 1 else 0.0))


def _may_have_isolated_points(formulas: Formulas, program: Program) -> bool:
    """Whether an interval decides an equality or a jump at a fixed place, and the program may not be monotone in it."""
    inputs, steps = formulas.space.inputs, program.steps
    deciding = program.inputs_of_jumps(without=inputs.random_rows)
    for step, compared in zip(steps, program.inputs_of_steps, strict=True):
        if len(step.args) == 2 and steps[step.args[0]].op == "abs" and steps[step.args[1]].value == TIE_SHIFT:
            deciding |= compared  # An equality.
    rows = [row for row in np.flatnonzero(inputs.is_wide).tolist() if row in deciding]
    return bool(rows) and not formulas.proven_signs(program, formulas.space.life.times)[rows].all()
