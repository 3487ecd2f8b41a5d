"""A study with time or observations, restated as programs and ordinary problems, which the engines can take.

The time is one more input of the limit state, the last. A study with observations and no time has a life of one step.

A variable that renews is one input, which stands for its value in whichever step is looked at. If an observation uses
it, its value in that step is no longer independent of the rest. That value becomes a further input that does not
renew, and the limit state reads it at that step.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats, Integers
from evrel_core.evidence import Evidence
from evrel_core.formula import CONDITIONS, Builder, Formula, Program, Rewriter, Step
from evrel_core.problem.problem import Problem
from evrel_core.study import Dependence, Observation, at_time


@dataclass(frozen=True, eq=False)
class DerivedProblem(Problem):
    """An ordinary problem whose limit state is a given program of some of the study's variables."""

    names: Sequence[str] = ()
    given_program: Program | None = None

    @cached_property
    def unused(self) -> list[str]:
        return [name for name in self.study.variables if name not in self.names]

    @cached_property
    def program(self) -> Program:
        assert self.given_program
        return self.given_program


class Measurement(NamedTuple):
    """All readings of one quantity at one time, as their weighted mean.

    The scatter between them only multiplies the likelihood by a constant, which cancels under both conditioning rules.

    Attributes:
        readings: The observations, by their names.
        residual: The quantity less that mean, in standard errors of the mean.
    """

    readings: dict[str, Observation]
    mean: float
    std: float
    residual: Program


class LifeProblem:
    """The parts of a problem with time or observations.

    Attributes:
        times: The time at every step, with the shape (steps,).
        survived: How many of them, the first ones, are known not to have failed.
        names: Those of the inputs, without the time.
        base: A problem of these inputs that has no limit state. It gives their boxes and their standard normal space.
        renewing: The positions of the inputs that are drawn afresh in each step.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.study = study = problem.study
        time = study.time
        self.times: Floats = np.array(time.times if time else [0.0])
        self.survived = time.steps_survived if time else 0
        renewing = [name for name in problem.inputs if time and name in time.renewing]

        # For each step whose loads were observed, the name of each renewing variable's value in that step.
        self._observed_loads: dict[float, dict[str, str]] = {}
        taken = {*study.variables, *study.constants, *study.formula.uses(), *study.modes}
        for name, observation in study.enabled_observations.items():
            if time and not set(renewing).isdisjoint(study.observed_formulas[name].names):
                step = time.step_at(observation.at or 0.0)
                assert step is not None
                number = time.times.index(step) + 1
                self._observed_loads[step] = {load: _new_name(f"{load}_in_step_{number}", taken) for load in renewing}
        copies = {copy: load for names in self._observed_loads.values() for load, copy in names.items()}

        self.names = [*problem.inputs, *copies]
        self.renewing: Integers = np.flatnonzero([name in renewing for name in self.names])
        self._time_input = _new_name("step_of_life", taken)
        ordinary = at_time(study, self.times[-1])
        self._ordinary = replace(
            ordinary,
            variables={**ordinary.variables, **{copy: study.variable(load) for copy, load in copies.items()}},
            dependence=_with_copies(study.dependence, self._observed_loads.values()),
            target=None,
        )
        self.base = DerivedProblem(self._ordinary, names=self.names)

    # Programs of the inputs and the time.

    @cached_property
    def limit_state(self) -> Program:
        """g of the whole or, if the problem is that of a mode, of the mode."""
        return self._over_life(self.problem.formula) if self.problem.mode else self.system

    @cached_property
    def system(self) -> Program:
        """g of the whole, which is what has survived. If nothing has, a mode stands alone, with only its inputs."""
        return self._over_life(self.study.formula if self.survived else self.problem.formula)

    def _over_life(self, formula: Formula) -> Program:
        program = self._compiler.compile(formula, [*self.names, self._time_name], self.study.threshold)
        time_row = len(self.names)
        rewriter = Rewriter(program)

        def read_observed_loads(at: int) -> int:
            place, step = rewriter.copy(at), program.steps[at]
            if step.op != "input" or int(step.value) not in self.renewing:
                return place
            for when, copies in self._observed_loads.items():
                copy = rewriter.put(Step("input", value=self.names.index(copies[self.names[int(step.value)]])))
                distance = rewriter.apply("-", rewriter.put(Step("input", value=time_row)), rewriter.number(when))
                half_a_step = rewriter.number(self.times[0] / 2)
                place = rewriter.apply("<", rewriter.apply("abs", distance), half_a_step, copy, place)
            return place

        return rewriter.rewrite(read_observed_loads) if self._observed_loads else program

    @property
    def _time_name(self) -> str:
        return self.study.time.name if self.study.time else self._time_input

    @cached_property
    def _compiler(self) -> Problem:
        """The problem in which formulas are compiled. Its time ranges over all that is asked, and centres on the start.

        So a capacity that has fallen to exactly 0 keeps the sign that it had when the structure was new.
        """
        first, last = float(self.times[0]), float(self.times[-1])
        return self._with_time(Evidence([(first, first, 1 - 1e-9), (0.0, last, 1e-9)]))

    # Programs of the inputs alone.

    def at_step(self, program: Program, time: float) -> Program:
        """A program of the inputs and the time, at one time."""
        rewriter = Rewriter(program)

        def fill_in(at: int) -> int:
            step = program.steps[at]
            if step.op == "input" and step.value == len(self.names):
                return rewriter.number(time)
            args = rewriter.new_args(at)
            is_known = [rewriter.steps[arg].op == "constant" for arg in args]
            if step.op in CONDITIONS and all(is_known[:2]) and not all(is_known):
                outcome = rewriter.apply(step.op, *args[:2], rewriter.number(1.0), rewriter.number(0.0))
                if not math.isnan(holds := rewriter.steps[outcome].value):
                    return args[2] if holds else args[3]
            return rewriter.apply(step.op, *args) if args and all(is_known) else rewriter.copy(at)

        return Program(rewriter.rewrite(fill_in).steps, len(self.names))

    @cached_property
    def conditions(self) -> dict[str, Program]:
        """For each condition that counts, by its name, a program that is negative exactly where it holds."""
        observations = self.study.enabled_observations
        return {name: self._observed(name) for name in observations if not observations[name].is_measurement}

    @cached_property
    def measurements(self) -> list[Measurement]:
        """The measurements that count."""
        by_quantity: dict[Program, dict[str, Observation]] = {}
        for name, observation in self.study.enabled_observations.items():
            if observation.is_measurement:
                by_quantity.setdefault(self._observed(name), {})[name] = observation
        return [_merged(quantity, readings) for quantity, readings in by_quantity.items()]

    def _observed(self, name: str) -> Program:
        formula, when = self.study.observed_formulas[name], self.study.observations[name].at or 0.0
        step = self.study.time.step_at(when) if self.study.time else None
        names = list(self.names)
        # The formula's name for a renewing variable then means its value in that step.
        for load, copy in self._observed_loads.get(step or 0.0, {}).items():
            names[self.names.index(load)], names[self.names.index(copy)] = copy, load
        return self.at_step(self._compiler.compile(formula, [*names, self._time_name]), when)

    @property
    def is_conditioned(self) -> bool:
        """Whether anything was observed. Survival is an observation too."""
        return bool(self.survived or self.study.enabled_observations)

    # Ordinary problems.

    def problem_of(self, program: Program) -> Problem:
        """The problem of a program of the inputs alone. It has only those inputs that the program reads."""
        narrowed, rows = program.without_unused_inputs()
        return DerivedProblem(self._ordinary, names=[self.names[row] for row in rows], given_program=narrowed)

    def problem_of_random_step(self, program: Program, times: Floats) -> Problem:
        """The problem of failing at one of these times, drawn at random. Its bounds are the means over the steps."""
        steps = Evidence([(time, time, 1 / len(times)) for time in times.tolist()])
        return replace(self._with_time(steps), given_program=program)

    def _with_time(self, time: Evidence) -> DerivedProblem:
        study = replace(self._ordinary, variables={**self._ordinary.variables, self._time_input: time})
        return DerivedProblem(study, names=[*self.names, self._time_input])


def joined_programs(op: str, programs: Sequence[Program]) -> Program:
    """One program that joins several of the same inputs by ``min``, ``max`` or ``+``."""
    build = Builder()
    joined, *others = [build.include(program) for program in programs]
    for root in others:
        joined = build.apply(op, joined, root)
    return build.program(joined, max(program.inputs for program in programs))


def _merged(quantity: Program, readings: dict[str, Observation]) -> Measurement:
    values, errors = np.array([(reading.measured, reading.std) for reading in readings.values()]).T
    weights = (errors.min() / errors) ** 2
    mean, std = float(weights @ values / weights.sum()), float(errors.min() / np.sqrt(weights.sum()))
    rewriter = Rewriter(quantity)
    rewriter.apply_rule(rewriter.copy)
    root = rewriter.apply("/", rewriter.apply("-", rewriter.root, rewriter.number(mean)), rewriter.number(std))
    return Measurement(readings, mean, std, rewriter.program(root, quantity.inputs))


def _new_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _with_copies(dependence: Dependence, copies_by_step: Iterable[Mapping[str, str]]) -> Dependence:
    """The dependence, with that among the renewing variables repeated for their values in single steps."""
    correlations, copulas, unknown = list(dependence.correlations), list(dependence.copulas), list(dependence.unknown)
    for copy_of in copies_by_step:
        for first, second, coefficient in dependence.correlations:
            if first in copy_of and second in copy_of:
                correlations.append((copy_of[first], copy_of[second], coefficient))
        for copula in dependence.copulas:
            if all(name in copy_of for name in copula.between):
                copulas.append(replace(copula, between=[copy_of[name] for name in copula.between]))
        unknown += [copy_of[name] for name in dependence.unknown if name in copy_of]
    return replace(dependence, correlations=correlations, copulas=copulas, unknown=unknown)
