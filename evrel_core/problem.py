"""A study made ready for a method: its inputs in order, its boxes and its compiled limit state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from evrel_core.bounds.space import Factor, Space
from evrel_core.errors import listed, located
from evrel_core.evidence.variables import IntervalVariable
from evrel_core.formula.program import Program
from evrel_core.record import Variable
from evrel_core.result import Notice
from evrel_core.study import Study

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Problem:
    """What a method works on. Its inputs are the variables that can matter, in the study's order."""

    study: Study

    @cached_property
    def inputs(self) -> Mapping[str, Variable]:
        """The variables that the limit state uses. A constant limit state keeps one, so that there is a box."""
        used = [name for name in self.study.variables if name in self.study.formula.names]
        return {name: self.study.variable(name) for name in used or list(self.study.variables)[:1]}

    def of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        """The inputs of one kind."""
        return {name: variable for name, variable in self.inputs.items() if isinstance(variable, kind)}

    @cached_property
    def evidence(self) -> dict[str, IntervalVariable]:
        """The inputs that are intervals with masses."""
        return self.of_kind(IntervalVariable)  # type: ignore[type-abstract]

    @cached_property
    def limit_state(self) -> Program:
        """The formula as a program of the inputs."""
        return self.study.formula.program(list(self.inputs), self.study.constants)

    @cached_property
    def program(self) -> Program:
        """g: the limit state less the threshold."""
        return self.limit_state.minus(self.study.threshold)

    @cached_property
    def space(self) -> Space:
        """The boxes of the evidence inputs."""
        bodies = []
        for name, variable in self.evidence.items():
            with located(name):
                bodies.append(variable.focal)
        factors = [Factor((axis,), body.mass) for axis, body in enumerate(bodies)]
        return Space([body.lower for body in bodies], [body.upper for body in bodies], factors)

    def check(self) -> None:
        """Raise InputError now if there is no formula or the experts cannot be combined."""
        _ = self.space

    def notices(self) -> list[Notice]:
        """The warnings that hold whatever the method."""
        notices = self.study.notices()
        if unused := [name for name in self.study.variables if name not in self.study.formula.names]:
            message = f"The limit state does not use {listed(unused)}. Check the formula if it should."
            notices.append(Notice("unused-variable", message))
        return notices
