"""A study made ready for a method: its inputs in order, its boxes and its compiled limit state.

A `Problem` derives these from a `Study` when they are first asked for, and keeps them. Wherever an array has a row for
each input, the rows are in the order of `Problem.inputs`. A `Run` adds what belongs to one analysis: the model, the
clock and the options.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from types import UnionType
from typing import Any, Literal, NamedTuple

import numpy as np

from evrel_core.base import Clock, Floats, InputError, Integers, Notice, Variable, listed, located
from evrel_core.bounds import JointFocalElements, MassFactor, ProofProblem
from evrel_core.distributions import ProbabilityBox, RandomVariable, StandardSpace
from evrel_core.evidence import Ellipsoid, FramedVariable, IntervalVariable, Scenarios, unpinched
from evrel_core.formula import (
    LIMIT_STATE,
    Formula,
    Program,
    Step,
    with_proven_root_arguments,
    with_removable_limits,
    with_signed_zeros,
)
from evrel_core.interval import without_float_noise
from evrel_core.problem.models import BlackBoxModel, FormulaModel, Model
from evrel_core.problem.vectorised_model import VectorisedModel
from evrel_core.solvers import BlackBox, BlackBoxRunner, FunctionCall, as_black_box, check_flag
from evrel_core.study import Study, central_value, check_study, ellipsoid_of, formula_of
from evrel_core.units import check_units

PROOF_WORK = 30.0  # The counted work that a proof may take, unless the user allows another.
_CHECK_SEED_OFFSET = 2**32  # Gives a check random numbers that are independent of the answer's.


def black_box_of(study: Study, model: object = None, vectorized: bool = False) -> BlackBox | None:
    """The black box that a user's arguments stand for: the model, or else the study's function. None for a formula."""
    check_study(study)
    check_flag("vectorized", vectorized)
    if model is not None:
        return as_black_box(model, vectorized, study.constants)
    if callable(study.limit_state):
        return as_black_box(study.limit_state, vectorized or study.vectorized, study.constants)
    if vectorized:
        raise InputError(
            "this option applies to a function, but the model is not a function. Give a function as model, or leave "
            "this option out.",
            ("vectorized",),
        )
    return None


@dataclass(frozen=True)
class Problem:
    """What a method works on. Its inputs are the variables that can matter, in the study's order.

    With time or observations it has no single `program`; `LifeProblem` has its parts. Then `mode` may name the one mode
    whose failure is asked for.
    """

    study: Study
    black_box: BlackBox | None = None
    mode: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "black_box", black_box_of(self.study, self.black_box))

    @property
    def is_vectorised(self) -> bool:
        """Whether the model is a cheap function of arrays."""
        return bool(self.black_box and self.black_box.is_vectorised)

    @property
    def is_expensive(self) -> bool:
        """Whether the model is a black box that is called point by point."""
        return bool(self.black_box) and not self.is_vectorised

    @cached_property
    def formula(self) -> Formula:
        """That of the limit state, or of the `mode`."""
        return formula_of(self.mode, self.study.definitions, self.study.modes) if self.mode else self.study.formula

    @cached_property
    def unused(self) -> list[str]:
        """The variables that the model does not take."""
        names = list(self.study.variables)
        if not self.black_box:
            formulas = [self.formula, *self.study.observed_formulas.values()]
            if self.study.time and self.study.time.steps_survived:
                formulas.append(self.study.formula)
            used = {name for formula in formulas for name in formula.names}
            return [name for name in names if name not in used]
        with located("Model"):
            return [name for name in self.black_box.call.unused([*names, *self.study.constants]) if name in names]

    @cached_property
    def inputs(self) -> Mapping[str, Variable]:
        """The variables that the model takes. A constant limit state keeps one, so that there is a box."""
        used = [name for name in self.study.variables if name not in self.unused]
        return {name: self.study.variable(name) for name in used or list(self.study.variables)[:1]}

    def of_kind(self, kind: type | UnionType) -> dict[str, Any]:
        """The inputs of one kind."""
        return {name: variable for name, variable in self.inputs.items() if isinstance(variable, kind)}

    def rows(self, names: Mapping[str, object]) -> Integers:
        """The positions of some inputs among all."""
        return np.flatnonzero([name in names for name in self.inputs])

    @cached_property
    def evidence(self) -> dict[str, IntervalVariable]:
        """The inputs that are intervals with masses."""
        return self.of_kind(IntervalVariable)

    @cached_property
    def random(self) -> dict[str, RandomVariable]:
        """The inputs that have a probability distribution or a p-box."""
        return self.of_kind(RandomVariable)

    @cached_property
    def boxed(self) -> dict[str, ProbabilityBox]:
        """The p-boxes: random inputs whose parameters are intervals."""
        return self.of_kind(ProbabilityBox)

    @cached_property
    def program(self) -> Program:
        """g, the limit state less the threshold, as a program of the inputs."""
        assert not self.black_box
        if self.study.has_life:
            raise InputError("this cannot be computed for a study with time or observations.")
        return self.compile(self.formula, list(self.inputs), self.study.threshold)

    @cached_property
    def modes(self) -> dict[str, "Problem"]:
        """Each of the study's modes as a problem of its own."""
        if self.study.has_life:
            # What has survived is still the whole.
            return {name: Problem(self.study, mode=name) for name in self.study.modes}
        return {name: Problem(replace(self.study, limit_state=name)) for name in self.study.modes}

    @cached_property
    def mode_programs(self) -> dict[str, Program]:
        """The modes that use no other inputs than the limit state does, as programs of those."""
        definitions, modes = self.study.definitions, self.study.modes
        formulas = {name: formula_of(name, definitions, modes) for name in modes}
        return {
            name: self.compile(mode, list(self.inputs), self.study.threshold)
            for name, mode in formulas.items()
            if {*mode.names}.isdisjoint(self.unused)
        }

    def compile(self, formula: Formula, names: Sequence[str], threshold: float = 0.0) -> Program:
        """A formula less a threshold, with its limits, roots and signed zeros settled for the inputs' ranges.

        `names` has what the formula calls each input.
        """
        program = formula.program(names, self.study.constants).minus(threshold)
        ends = [self.evidence[name].extent if name in self.evidence else (-np.inf, np.inf) for name in self.inputs]
        lo, hi = without_float_noise(ends).T
        program = with_proven_root_arguments(with_removable_limits(program, lo, hi), lo, hi)
        has_points = np.zeros(len(self.inputs), dtype=bool)
        has_points[self.rows(self.evidence)] = [_has_point_interval(variable) for variable in self.evidence.values()]

        def central_point() -> Floats:
            return without_float_noise(list(self.central_values.values()))

        return with_signed_zeros(program, lo, hi, has_points, central_point)

    @cached_property
    def central_values(self) -> dict[str, float]:
        """For each input its mean, or its median where there is none; for intervals, the mean of their middles."""
        return {name: central_value(variable) for name, variable in self.inputs.items()}

    @cached_property
    def scenarios(self) -> dict[str, Scenarios]:
        """The inputs that follow one of several distributions."""
        return self.of_kind(Scenarios)

    @cached_property
    def ellipsoids(self) -> dict[tuple[str, ...], Ellipsoid]:
        """The joint masses of each group of variables that correlations connect.

        A variable that the model does not take still decides which boxes of its group stay.
        """
        variables, dependence = self.study.variables, self.study.dependence
        kind = Scenarios if self.scenarios else IntervalVariable
        ellipsoids = {}
        for group in dependence.groups([name for name, variable in variables.items() if isinstance(variable, kind)]):
            if any(name in self.inputs for name in group):
                members = tuple((name, unpinched(variables[name])) for name in group)
                ellipsoids[group] = ellipsoid_of(members, dependence)
        return ellipsoids

    @property
    def is_provable(self) -> bool:
        """Whether it is a formula of intervals alone. The error of a measurement is a random variable."""
        is_measured = any(observation.is_measurement for observation in self.study.enabled_observations.values())
        return len(self.evidence) == len(self.inputs) and not (self.black_box or is_measured)

    @property
    def correlated_random(self) -> list[str]:
        """The random inputs that have a correlation or a copula with another, which no proof takes."""
        names = []
        for first, second, coefficient in self.study.dependence.correlations:
            if coefficient and first in self.random and second in self.random:
                names += [first, second]
        for copula in self.study.dependence.copulas:
            if all(name in self.random for name in copula.between):
                names += copula.between
        return list(dict.fromkeys(names))

    @property
    def dependent(self) -> list[str]:
        """The variables that are in an ellipsoid."""
        return [name for group in self.ellipsoids for name in group]

    @property
    def unknown(self) -> list[str]:
        """The inputs of whose dependence on each other nothing is assumed. One alone has none to depend on."""
        names = [name for name in self.inputs if name in self.study.dependence.unknown]
        return names if len(names) > 1 else []

    @property
    def dependence(self) -> Literal["independent", "correlated", "unknown", "single"]:
        """What an answer assumes of the inputs. With a ``single`` one there is nothing to assume."""
        if self.unknown:
            return "unknown"
        if self.correlated_random or self.study.dependence.among([*self.evidence, *self.scenarios]):
            return "correlated"
        return "independent" if len(self.inputs) > 1 else "single"

    @property
    def mass_removed(self) -> float:
        """The mass of the boxes that lie outside any ellipsoid."""
        removed = 0.0
        for ellipsoid in self.ellipsoids.values():
            removed += ellipsoid.removed * (1 - removed)
        return removed

    @cached_property
    def space(self) -> JointFocalElements:
        """The boxes of the evidence inputs."""
        return self._space(self.evidence)

    @cached_property
    def scenario_space(self) -> JointFocalElements:
        """The combinations of sets of scenarios."""
        return self._space(self.scenarios)

    def _space(self, variables: Mapping[str, FramedVariable]) -> JointFocalElements:
        """The product of their focal elements. Each independent variable and each ellipsoid is a factor."""
        bodies = []
        for name, variable in variables.items():
            with located(name):
                bodies.append(variable.focal)
        dependent = self.dependent
        factors = [
            MassFactor((axis,), bodies[axis].mass) for axis, name in enumerate(variables) if name not in dependent
        ]
        for group, ellipsoid in self.ellipsoids.items():
            place_in_group = {axis: group.index(name) for axis, name in enumerate(variables) if name in group}
            if place_in_group:
                factors.append(MassFactor(tuple(place_in_group), ellipsoid.marginal(list(place_in_group.values()))))
        read = np.asarray if self.black_box else without_float_noise
        return JointFocalElements([read(body.lower) for body in bodies], [read(body.upper) for body in bodies], factors)

    @cached_property
    def standard(self) -> StandardSpace:
        """The standard normal space of the random inputs."""
        return self.study.dependence.standard_space(self.random)

    def for_proof(self, clock: Clock) -> ProofProblem:
        """The problem as a proof takes it. The monotonicity of g is proven only until `clock` expires."""
        distributions = dict(zip(self.rows(self.random).tolist(), self.random.values(), strict=True))
        rows_of_unknown_dependence = self.rows(dict.fromkeys(self.unknown)).tolist()
        return ProofProblem(self.program, self.space, clock, distributions, rows_of_unknown_dependence)

    @contextmanager
    def model(self, clock: Clock, *, call_by_call: bool = False) -> Iterator[Model]:
        """g, ready to be evaluated, for the length of one analysis. `call_by_call` ignores that it is vectorised."""
        if not self.black_box or (self.is_vectorised and not call_by_call):
            yield self.cheap_model(clock)
            return
        with closing(BlackBoxRunner(self.black_box, clock)) as runner:
            yield BlackBoxModel(runner, list(self.inputs), self.study.constants, self.study.threshold)

    def cheap_model(self, clock: Clock) -> Model:
        """g, if it is a formula or a vectorised function. Those hold nothing that must be closed."""
        if self.study.has_life and not self.black_box:
            # A life is evaluated through programs of its own. This model only counts their calls.
            return FormulaModel(Program((Step("constant"),), len(self.inputs)), clock)
        if not self.black_box:
            return FormulaModel(self.program, clock)
        call, study = self.black_box.call, self.study
        assert isinstance(call, FunctionCall)
        return VectorisedModel(call, list(self.inputs), study.constants, study.threshold, clock)

    def check(self) -> None:
        """Raise InputError now if there is no model or the experts cannot be combined."""
        _ = self.space, self.scenario_space

    @cached_property
    def unit_warnings(self) -> list[Notice]:
        """A warning for each observation, and each line that the answer rests on, whose units disagree."""
        if self.black_box or self.study.units == "unchecked":
            return []
        disagreements = check_units(self.study.labelled_model).disagreements
        if not disagreements:
            return []
        used = {LIMIT_STATE, *self.study.formula.uses(), *self.formula.uses()}
        if self.study.target and self.study.target.each_mode:
            used = used.union(*(mode.formula.uses() for mode in self.modes.values()))
        for place, formula in self.study.labelled_model.observed:
            used |= {place, *formula.uses()}
        return [disagreement.notice for disagreement in disagreements if disagreement.line in used]

    def notices(self) -> list[Notice]:
        """The warnings that hold whatever the method."""
        notices = [*self.unit_warnings, *self.study.notices()]
        if self.unused:
            message = (
                f"The limit state does not use {listed(self.unused)}. If you expect an effect on the answer, check "
                "the limit state."
            )
            notices.append(Notice("unused-variable", message))
        if self.study.modes and not self.black_box:
            used = self.study.formula.uses()
            if unused_modes := [name for name in self.study.modes if name not in used]:
                message = (
                    f"The limit state does not use {listed(unused_modes)}. A mode that is not used does not count in "
                    "the failure probability of the structure."
                )
                notices.append(Notice("unused-mode", message))
        time = self.study.time
        if time and not self.black_box and {time.name, *time.renewing}.isdisjoint(self.formula.names):
            message = (
                f"The limit state does not use the time {time.name}, and none of its variables renews, so every time "
                "step is the same. If the structure ages, use the time in the model. If a load is a yearly maximum, "
                "let it renew."
            )
            notices.append(Notice("unused-time", message))
        for first, second, coefficient in self.study.dependence.correlations:
            if coefficient == 0 and first in self.dependent:
                message = (
                    f"A coefficient of 0 does not make {first} and {second} independent: it still limits their values "
                    "to a circle."
                )
                notices.append(
                    Notice("zero-is-not-independence", f"{message} To make them independent, remove the row.")
                )
        return notices


def _has_point_interval(variable: IntervalVariable) -> bool:
    """Whether one of its intervals is a single number."""
    return bool((variable.focal.lower == variable.focal.upper).any())


class Run(NamedTuple):
    """What a method is handed.

    Attributes:
        memory: What the analyses of one question have worked out, and may use again.
        samples: A fixed number of plain samples, if the user gave one.
        inner: The method that another one applies to each of its cases.
        auto: The method was not asked for by name, so it may put a better answer in place of its own.
        rough: A rough answer will do, with few samples and no check.
        checked: If False, sampling makes its check only where it is in doubt.
        by_mode: Whether the study's modes are wanted too.
        work: The counted work that a proof may take.
    """

    problem: Problem
    model: Model
    clock: Clock
    memory: dict[Hashable, Any]
    seed: int = 0
    samples: int | None = None
    inner: str = "form"
    method: str = ""
    auto: bool = False
    rough: bool = False
    checked: bool = True
    by_mode: bool = False
    work: float = PROOF_WORK

    @property
    def modes(self) -> dict[str, Problem]:
        """The modes whose results a method may give together with that of the whole."""
        if not self.by_mode or self.problem.black_box or self.problem.study.has_life:
            return {}
        return {name: self.problem.modes[name] for name in self.problem.mode_programs}

    def for_check(self) -> "Run":
        """The same model with samples of its own and a quarter of the usual work. Its calls are not counted."""
        clock = self.clock.with_work_budget()
        model = self.problem.cheap_model(clock)
        return Run(self.problem, model, clock, self.memory, self.seed + _CHECK_SEED_OFFSET, work=PROOF_WORK / 4)
