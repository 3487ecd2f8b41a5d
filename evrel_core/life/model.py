"""The limit state over all steps, and the observations, at one point of each sample's box.

The time is an axis of the arrays, so whatever does not depend on it is computed once for the whole life.
Points `x` have the shape (inputs, samples).
"""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.formula import TIE_SHIFT, Columns, Enclosure, Program, values_with_true_sign
from evrel_core.life.extremes import IN_DOUBT
from evrel_core.life.sample_space import Lives, Loads, SampleSpace

_WORK_A_STEP, _OVERHEAD_POINTS = 0.8e-9, 4000  # Of one step of a formula at one point; and the fixed cost in points.
_POINTS_FOR_SCALE, _POINTS_FOR_CORNERS = 256, 1024
_TRUSTED_SIGN = 1e-11  # As a share of the typical change. A value nearer to 0 is worked out in more digits.
_PROVEN_REACH = 8.0  # In standard deviations.
_GRIDS = (np.linspace(-1, 1, 13), (-1 / 9, -1 / 18, 1 / 18, 1 / 9), (-1 / 36, 1 / 36))  # Moves, as shares of a side.
_LEAST_AGREEMENT = 0.97  # The share of the points near the threshold at which an end must be the worse one.


class Misfit(NamedTuple):
    """How points stand to the observations.

    Attributes:
        margins: One row for each condition and each step survived, in units of its typical change. Negative if met.
        residuals: One row for each measurement of an interval.
        radius: The length that a column of `residuals` may have.
    """

    margins: Floats
    residuals: Floats
    radius: Floats

    def violation(self, if_undefined: float = IN_DOUBT) -> Floats:
        """For each point a number that is negative exactly if it fits. A condition without a value may be either."""
        margins = self.margins
        violation = margins.max(axis=0, initial=-np.inf)
        if np.isnan(violation).any():
            violation = np.where(np.isnan(margins), if_undefined, margins).max(axis=0)
        if len(self.residuals):
            with np.errstate(all="ignore"):
                excess = np.sqrt((self.residuals**2).sum(axis=0)) - self.radius
            violation = np.maximum(violation, np.fmin(excess, np.inf))
        return violation


class Formulas:
    """Evaluates programs of the inputs and the time, and counts the work."""

    def __init__(self, space: SampleSpace) -> None:
        self.space = space
        # By the identity of the program, which is far quicker to look up than its steps. It is kept, to hold that.
        self._typical_changes: dict[int, tuple[Program, float]] = {}

    def columns(self, x: Floats, times: Floats, loads: Floats) -> list[Floats]:
        """The inputs of a program, which broadcast to (steps, samples). `times` is a column, or one for each sample."""
        columns = [*x, times]
        for row, values in zip(self.space.life.renewing.tolist(), loads, strict=True):
            columns[row] = values
        return columns

    def values(self, program: Program, x: Columns, *, rough: bool = False) -> Floats:
        """Values whose sign is not a matter of rounding, unless they are `rough`. That is far quicker near 0."""
        has_random = bool(self.space.inputs.random_count)
        doubted = _TRUSTED_SIGN * self.typical_change(program) if has_random else np.inf
        values = program.values(x) if rough else values_with_true_sign(program, x, doubted)
        self.space.run.model.calls += values.size  # type: ignore[misc]
        cost = 1 if has_random else 30  # Without random inputs, every point goes through interval arithmetic.
        self.space.run.clock.spend(_WORK_A_STEP * cost * len(program.steps) * (values.size + _OVERHEAD_POINTS))
        return values

    def typical_change(self, program: Program) -> float:
        """The median difference between the values at two random points and times. It is never 0."""
        if id(program) not in self._typical_changes:
            _, _, x = self._random_points(_POINTS_FOR_SCALE, 1.0)
            values = program.values(x[: program.inputs])
            values = values[np.isfinite(values)].clip(-1e300, 1e300)
            change = float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0.0
            self._typical_changes[id(program)] = program, change or float(np.abs(values).max(initial=0.0)) or 1.0
        _, change = self._typical_changes[id(program)]
        return change

    def guessed_corners(self, program: Program) -> Integers:
        """For each input: 1 if g seems to rise with it, -1 to fall, and 0 if neither. Only the two ends are tried."""
        lo, hi, x = self._random_points(_POINTS_FOR_CORNERS, 2.0)
        near_threshold = np.argsort(np.abs(program.values(x)))[: _POINTS_FOR_CORNERS // 4]
        lo, hi, x = lo[:, near_threshold], hi[:, near_threshold], x[:, near_threshold]
        corners = np.ones(len(lo), dtype=int)
        for row in np.flatnonzero(self.space.inputs.is_wide).tolist():
            at_lo, at_hi = (program.values([*x[:row], end[row], *x[row + 1 :]]) for end in (lo, hi))
            rises, falls = np.count_nonzero(at_hi > at_lo), np.count_nonzero(at_hi < at_lo)
            if min(rises, falls) > (1 - _LEAST_AGREEMENT) * len(near_threshold):
                corners[row] = 0
            elif falls > rises:
                corners[row] = -1
        return corners

    def proven_signs(self, program: Program, times: Floats) -> Floats:
        """For each input and time: 1 if interval analysis proves that the program rises with it, -1 falls, else 0."""
        hull = self.space.hull(_PROVEN_REACH)
        lo, hi = (np.vstack([end.repeat(len(times), axis=1), times])[: program.inputs] for end in hull)
        return Enclosure(program, lo, hi).signs[: len(self.space.is_wide)].astype(float)

    def _random_points(self, count: int, spread: float) -> tuple[Floats, Floats, Floats]:
        """Boxes, and a point in each with a random time as its last row. The same ones every time."""
        space, random = self.space, np.random.default_rng(0)
        z = spread * random.standard_normal((space.dimension, count))
        lo, hi = (space.inputs.ends(z, np.full(len(space.is_wide), at_upper)) for at_upper in (False, True))
        return lo, hi, np.vstack([lo + (hi - lo) * random.random(lo.shape), random.choice(space.life.times, count)])


class Observations:
    """All that was observed, apart from the measurements that involve no interval, which only weight the samples.

    Attributes:
        conditions: Their margins.
        past_times: The times of the steps that were survived.
        sides: The intervals that they depend on. Along these sides, only a part of a box may fit.
    """

    def __init__(self, formulas: Formulas) -> None:
        self.formulas = formulas
        self.space = space = formulas.space
        life = space.life
        self.conditions = list(life.conditions.values())
        self.past_times = life.times[: life.survived]
        programs = [*self.conditions, *space.wide_residuals, *([life.system] if life.survived else [])]
        used = {row for program in programs for row in program.used}
        self.sides: Integers = np.array([row for row in np.flatnonzero(space.is_wide) if row in used], dtype=int)

    @property
    def can_fit_in_part(self) -> bool:
        """Whether a box can fit at some points and not at others. If not, both conditioning rules are Bayes's."""
        life = self.space.life
        return bool(len(self.sides) or (life.survived and self.space.inputs.is_wide[life.renewing].any()))

    def without_survival(self) -> "Observations":
        """Only the conditions and the measurements, with the same `sides`."""
        others = copy(self)
        others.past_times = self.past_times[:0]
        return others

    def misfit(self, x: Floats, lives: Lives, *, worst_loads: bool = False) -> Misfit:
        """The p-boxes among the past loads are taken at the end that lets the structure survive, or the other one."""
        formulas, count = self.formulas, x.shape[1]
        margins = [formulas.values(margin, x)[None] / formulas.typical_change(margin) for margin in self.conditions]
        if len(self.past_times):
            values = self.past_values(x, self.past_times[:, None], lives.past, worst_loads=worst_loads)
            margins.append(values / -formulas.typical_change(self.space.life.system) - TIE_SHIFT)  # Touching is safe.
        residuals = [formulas.values(residual, x) for residual in self.space.wide_residuals]
        return Misfit(
            np.vstack([np.zeros((0, count)), *margins]), np.reshape(residuals, (len(residuals), count)), lives.radius
        )

    def past_values(
        self, x: Floats, times: Floats, loads: Loads, *, worst_loads: bool = False, rough: bool = False
    ) -> Floats:
        """g of the whole structure, with `times` as for `Formulas.columns` and `worst_loads` as for `misfit`."""
        life = self.space.life
        ends = loads.ends(self._survives_at_upper[life.renewing] != worst_loads)
        return self.formulas.values(life.system, self.formulas.columns(x, times, ends), rough=rough)

    def surviving_point(self, lives: Lives, *, is_best: bool) -> Floats:
        """The point of each box that is taken to survive most easily, or least easily.

        It is a corner, but along the sides in which g may not be monotone, the best point is sought on finer and finer
        grids, under the median loads.
        """
        x = np.where(self._survives_at_upper == is_best, lives.hi, lives.lo)
        if not (is_best and len(self._unproven_sides)):
            return x
        times = np.unique(self.past_times[[0, len(self.past_times) // 2, -1]])[:, None]
        loads = self.space.loads(np.zeros((len(self.space.load_axes), 1, 1)))
        best = self.past_values(x, times, loads, rough=True).min(axis=0)
        for moves in _GRIDS:
            for side in self._unproven_sides:
                lo, hi, start = lives.lo[side], lives.hi[side], x[side].copy()
                for move in moves:
                    tried = x.copy()
                    tried[side] = (start + move * (hi - lo)).clip(lo, hi)
                    values = self.past_values(tried, times, loads, rough=True).min(axis=0)
                    x, best = np.where(values > best, tried, x), np.fmax(values, best)
        return x

    @cached_property
    def _unproven_sides(self) -> Integers:
        """Those in which g of the whole is not proven to be monotone at the steps that were survived."""
        system = self.space.life.system
        rows = np.intersect1d(np.flatnonzero(self.space.is_wide), system.used).astype(int)
        return rows[~self.formulas.proven_signs(system, self.past_times)[rows].all(axis=1)]

    @cached_property
    def _survives_at_upper(self) -> Flags:
        return self.formulas.guessed_corners(self.space.life.system)[:, None] >= 0


class LifeModel(NamedTuple):
    """One limit state at some steps, with the observations.

    Attributes:
        corners: For each input, 1 if g is taken to rise with it and -1 to fall, with the shape (inputs, samples or 1).
        is_thorough: Whether the local search looks for the best point of several steps.
    """

    observations: Observations
    program: Program
    times: Floats
    corners: Integers
    is_thorough: bool = False

    @property
    def formulas(self) -> Formulas:
        return self.observations.formulas

    @property
    def space(self) -> SampleSpace:
        return self.observations.space

    def of_samples(self, chosen: Integers) -> "LifeModel":
        return self._replace(corners=self.corners[:, chosen]) if self.corners.shape[1] > 1 else self

    def corner(self, lives: Lives, sense: int) -> Floats:
        """The corner of each box at which ``sense * g`` is taken to be least."""
        return np.where(self.corners * sense < 0, lives.hi, lives.lo)

    def load_ends(self, loads: Loads, sense: int) -> Floats:
        """The same for loads."""
        return loads.ends(self.corners[self.space.life.renewing] * sense < 0)

    def values(self, x: Floats, loads: Loads, sense: int) -> Floats:
        """g at every step, with the shape (steps, samples)."""
        columns = self.formulas.columns(x, self.times[:, None], self.load_ends(loads, sense))
        return self.formulas.values(self.program, columns)
