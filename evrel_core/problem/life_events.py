"""The events of a life, as programs that a proof can take. Each is negative exactly where its event happens.

O is all that was observed, and F is failure at one step or at any of several. The inputs of the programs are those of
the `LifeProblem`, then the time, then the variable of the measurements, and then the loads of single steps. Steps are
named by their positions in `LifeProblem.times`.

Measurements enter as the condition Σr²/2 < E, with the residuals r and a unit exponential variable E. That is
U < likelihood for a uniform U (Straub 2011).
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from evrel_core.base import Clock, Floats
from evrel_core.bounds import TAIL_CUTOFFS, JointFocalElements, MassFactor, ProofProblem
from evrel_core.distributions import Exponential, RandomVariable
from evrel_core.formula import (
    TIE_SHIFT,
    Builder,
    Program,
    Rewriter,
    Step,
    implied_box,
    is_least_at_an_end,
    split_min_max,
    with_implied_limits,
)
from evrel_core.problem.life_problem import LifeProblem, joined_programs

# How g changes over some steps, at every point. With ``ends`` it is least at the first or at the last of them.
Trend = Literal["constant", "falls", "rises", "ends", "any"]

MAX_JOINED_STEPS = 64  # A proof takes no more parts of a system one by one.
_SLICES_FOR_SIGNS = 64  # Only the range of the slices matters there.
_WORK_FOR_SIGNS = 0.5
_MAX_WAYS = 8
_MAX_COMPARED_EVENTS = 12


class LifeEvents:
    """The events of a life in which failure is g < `level`. What has survived is still g ≥ 0.

    Attributes:
        steps: Those that have not been survived.
        limit_state: g less the level, of the inputs and the time.
        trend: Its trend over those steps.
        lost: The probability of the far tails, in which no trend is proven.
    """

    def __init__(self, life: LifeProblem, clock: Clock, level: float = 0.0) -> None:
        self.life = life
        self.steps = range(life.survived, len(life.times))
        self.limit_state = life.limit_state.minus(level)
        self.lost = 0.0
        self._clock = clock
        self._time_row = len(life.names)
        self._spaces: dict[tuple[str, ...], JointFocalElements] = {}
        self.trend = self._trend_of(self.limit_state, self.steps)
        self.survived_trend = self._trend_of(life.system, range(life.survived))

    # Time

    def renews(self, program: Program) -> bool:
        """Whether a program reads a variable that is drawn afresh in each step."""
        return bool(np.isin(self.life.renewing, program.used).any())

    def _trend_of(self, program: Program, steps: range) -> Trend:
        if len(steps) <= 1 or self._time_row not in program.used:
            return "constant"
        problem = self._over_steps(program, steps).discretised(TAIL_CUTOFFS[-1], _SLICES_FOR_SIGNS)
        if sign := problem.signs[-1]:
            self.lost = max(self.lost, problem.space.lost)
            return "rises" if sign > 0 else "falls"
        return "ends" if is_least_at_an_end(program, self._time_row) else "any"

    def _over_steps(self, program: Program, steps: range) -> ProofProblem:
        times = self.life.times
        clock = self._clock.with_work_budget(_WORK_FOR_SIGNS)
        return self.for_proof(program, clock, (times[[steps[0]]], times[[steps[-1]]]))

    def deciding_steps(self, program: Program, trend: Trend, steps: range) -> Sequence[int]:
        """As few of some steps as are proven to fail wherever any of them does."""
        if trend == "any" or len(steps) == 1 or self.renews(program):
            return steps
        if trend == "ends":
            return [steps[0], steps[-1]]
        return [steps[0] if trend == "rises" else steps[-1]]

    def at_any_step(self, program: Program, steps: Sequence[int]) -> Program:
        """The least of a program over some steps, each with loads of its own."""
        parts = [self.life.at_step(program, self.life.times[step]) for step in steps]
        if len(parts) > 1 and self.renews(program):
            parts = [self._with_own_loads(part, number) for number, part in enumerate(parts)]
        return joined_programs("min", parts)

    def _with_own_loads(self, program: Program, number: int) -> Program:
        loads = self.life.renewing.tolist()
        first_row = self._time_row + 2 + number * len(loads)
        steps = [
            step._replace(value=first_row + loads.index(step.value))
            if step.op == "input" and step.value in loads
            else step
            for step in program.steps
        ]
        return Program(tuple(steps), first_row + len(loads))

    # What was observed

    @property
    def is_survival_apart(self) -> bool:
        """Whether `observed` leaves out the survival, whose steps have loads of their own or are too many."""
        life = self.life
        is_long = self.survived_trend == "any" and life.survived > MAX_JOINED_STEPS and not life.problem.is_provable
        return is_long or (bool(life.survived) and self.renews(life.system))

    @cached_property
    def observed(self) -> Program | None:
        """O, or None if that is certain."""
        return _all_together(self._observed_parts) if self._observed_parts else None

    def within_observed(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        """The part of some boxes that keeps to the limits which O sets to single inputs."""
        for part in self._observed_parts:
            lo, hi = implied_box(part, lo, hi)
        return lo, hi

    @cached_property
    def _ways_to_observe(self) -> list[tuple[Program, Program]]:
        """Events of which O is the union, each as it was stated and as it is searched.

        Each takes one side of every OR, and so implies more than O does.
        """
        sides = [split_min_max(part, True, _MAX_WAYS) for part in self._observed_parts]
        if math.prod(map(len, sides)) > _MAX_WAYS:
            sides = [[part] for part in self._observed_parts]
        return [(joined_programs("max", way), _all_together(way)) for way in itertools.product(*sides)]

    @cached_property
    def _observed_parts(self) -> list[Program]:
        life = self.life
        parts = list(life.conditions.values())
        if life.measurements:
            parts.append(self._measured())
        if life.survived and not self.is_survival_apart:
            steps = self.deciding_steps(life.system, self.survived_trend, range(life.survived))
            parts.append(opposite_event(self.at_any_step(life.system, steps)))
        return parts

    def _measured(self) -> Program:
        build = Builder()
        residuals = [build.include(measurement.residual) for measurement in self.life.measurements]
        total, *others = [build.apply("*", residual, residual) for residual in residuals]
        for square in others:
            total = build.apply("+", total, square)
        row = self._time_row + 1
        margin = build.apply("-", build.apply("/", total, build.number(2.0)), build.put(Step("input", value=row)))
        return build.program(margin, row + 1)

    @cached_property
    def observed_may_be_undefined(self) -> bool:
        return self.observed is not None and self._over_steps(self.observed, self.steps).may_be_undefined

    @cached_property
    def may_be_undefined(self) -> bool:
        """False if the limit state is proven to have a value at all steps, wherever there is mass to speak of."""
        return self._over_steps(self.limit_state, self.steps).may_be_undefined

    def is_always_defined(self, program: Program) -> bool:
        """Whether a program is proven to have a value at every step, even in the far tails."""
        return self._over_steps(program, range(self.steps.stop)).is_always_defined

    def and_observed(self, event: Program) -> Program:
        """An event together with O. Where either one rules it out, the other need have no value."""
        if self.observed is None:
            return event
        return joined_programs(
            "min",
            [self._both(with_implied_limits(event, stated), searched) for stated, searched in self._ways_to_observe],
        )

    def _both(self, event: Program, observed: Program) -> Program:
        build = Builder()
        first, second = build.include(event), build.include(observed)
        both = build.apply("max", first, second)
        if self.may_be_undefined or self.observed_may_be_undefined:
            guard = second if self.may_be_undefined else first
            both = build.apply("<", guard, build.number(0.0), both, build.number(1.0))
        return build.program(both, max(event.inputs, observed.inputs))

    # Problems

    def for_proof(self, program: Program, clock: Clock, times: tuple[Floats, Floats] | None = None) -> ProofProblem:
        """The problem of an event. If it reads the time, `times` has the ends of that's equally likely intervals."""
        life = self.life
        narrowed, rows = program.without_unused_inputs()
        names = [life.names[row] for row in rows if row < self._time_row]
        space = self._space_of(tuple(name for name in names if name in life.base.evidence))
        if self._time_row in rows:
            assert times
            starts, ends = times
            masses = MassFactor((len(space.lower),), np.full(len(starts), 1 / len(starts)))
            space = JointFocalElements([*space.lower, starts], [*space.upper, ends], [*space.factors, masses])
        random = {axis: variable for axis, row in enumerate(rows) if (variable := self._random_variable(row))}
        unknown = [axis for axis, name in enumerate(names) if life.problem.unknown and name in life.base.unknown]
        return ProofProblem(narrowed, space, clock, random, unknown if len(unknown) > 1 else ())

    def _space_of(self, names: tuple[str, ...]) -> JointFocalElements:
        if names not in self._spaces:
            self._spaces[names] = (
                replace(self.life.base, names=names).space if names else JointFocalElements([], [], [])
            )
        return self._spaces[names]

    def _random_variable(self, row: int) -> RandomVariable | None:
        life = self.life
        if row == self._time_row:
            return None
        if row == self._time_row + 1:
            return Exponential(mean=1.0)
        if row > self._time_row:
            row = life.renewing[(row - self._time_row - 2) % len(life.renewing)]
        return life.base.random.get(life.names[row])


def _all_together(events: Sequence[Program]) -> Program:
    """The event that all happen. Among a few, each keeps to what the earlier ones imply, so that ties are decided."""
    first, *later = events
    if len(events) <= _MAX_COMPARED_EVENTS:
        later = [with_implied_limits(event, joined_programs("max", events[:at])) for at, event in enumerate(later, 1)]
    return joined_programs("max", [first, *later])


def opposite_event(program: Program) -> Program:
    """A program that is negative exactly where this one is 0 or more."""
    rewriter = Rewriter(program)
    rewriter.apply_rule(rewriter.copy)
    root = rewriter.apply("-", rewriter.apply("neg", rewriter.root), rewriter.number(TIE_SHIFT))
    return rewriter.program(root, program.inputs)
