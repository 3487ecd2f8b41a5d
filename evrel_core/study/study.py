"""The study: everything that an analysis needs to know, validated once."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from evrel_core.base import (
    MAX_LABEL_LENGTH,
    FrozenDict,
    InputError,
    Label,
    Notice,
    Number,
    Record,
    Text,
    Variable,
    located,
    quoted,
    to_number,
    to_table,
    unknown,
)
from evrel_core.evidence import Combined, Evidence, Scenarios
from evrel_core.formula import Formula, is_name
from evrel_core.study.dependence import Dependence

MAX_VARIABLES = 500
MAX_CONSTANTS = 1_000
_INDEPENDENT = Dependence()


@dataclass(frozen=True)
class Study(Record):
    """A limit state and what is known about its variables. Failure is ``limit_state < threshold``.

    >>> study = Study("R - S", {"S": Evidence([(2, 7, 0.8), (7, 9, 0.2)])}, constants={"R": 8})
    >>> study.with_constants(R=10).constants
    {'R': 10.0}
    """

    limit_state: Text
    variables: Mapping[str, Variable | Evidence]
    _: KW_ONLY
    constants: Mapping[str, float] = field(default_factory=dict)
    threshold: Number = 0.0
    dependence: Dependence = _INDEPENDENT
    title: Label = ""
    description: Text = ""

    def _check(self) -> None:
        with located("variables"):
            variables = _named(self.variables, "variables", MAX_VARIABLES)
            if not variables:
                raise InputError("there are none yet. Add at least one.")
        constants = read_constants(self.constants, variables)
        for name, variable in variables.items():
            if isinstance(variable, Evidence):
                variables[name] = Combined([variable])
            elif not isinstance(variable, Variable):
                raise InputError("this is not a variable. For a fixed number, use a constant.", (name,))
        self._set("variables", FrozenDict(variables))
        self._set("constants", FrozenDict(constants))
        with located("Dependence"):
            if not isinstance(self.dependence, Dependence):
                raise InputError('this is not a Dependence. Write Dependence([("a", "b", 0.5)]).')
            self.dependence.check_against(variables)
        if self.limit_state.strip():
            with located("Limit state"):
                Formula(self.limit_state).check_names([*variables, *constants])

    @cached_property
    def formula(self) -> Formula:
        """The parsed limit state. Raises InputError if the study has none."""
        with located("Limit state"):
            return Formula(self.limit_state)

    def variable(self, name: str) -> Variable:
        """The variable of that name."""
        variable = self.variables[name]
        assert isinstance(variable, Variable)
        return variable

    def with_constants(self, /, **values: float) -> "Study":
        """The same study with other values for some of its constants."""
        for name in values:
            if name in self.variables:
                raise InputError(f"{quoted(name)} is a variable, not a constant. Change it in the study.")
            if name not in self.constants:
                raise unknown("constant", name, self.constants)
        return dataclasses.replace(self, constants={**self.constants, **values})

    def with_rule(self, rule: str) -> "Study":
        """The same study with one rule for combining the experts of every variable."""
        return dataclasses.replace(self, variables=under_rule(self.variables, rule))

    def notices(self) -> list[Notice]:
        """The warnings about its variables."""
        return notices_of(self.variables)


def under_rule(variables: Mapping[str, Any], rule: str) -> dict[str, Any]:
    """The variables with one rule for all that have experts."""
    return {
        name: dataclasses.replace(variable, rule=rule) if isinstance(variable, Combined | Scenarios) else variable
        for name, variable in variables.items()
    }


def notices_of(variables: Mapping[str, Any]) -> list[Notice]:
    """The warnings about some variables, each led by its variable's name."""
    return [
        Notice(code, f"{name}: {text}") for name, variable in variables.items() for code, text in variable.notices()
    ]


def read_constants(table: object, variables: Collection[str]) -> dict[str, float]:
    """Constants checked against each other and against the names of the variables."""
    with located("constants"):
        constants = _named(table, "constants", MAX_CONSTANTS)
    for name, value in constants.items():
        with located(f"constant {name}"):
            if name in variables:
                raise InputError("a variable has the same name. Rename or remove one of them.")
            constants[name] = to_number(value)
    return constants


def check_name(name: object) -> None:
    """Refuse a name that a formula could not use."""
    if name == "pi":
        raise InputError('"pi" always means 3.14159…. Choose another name.')
    if not isinstance(name, str) or not is_name(name) or len(name) > MAX_LABEL_LENGTH:
        raise InputError(f"{quoted(name)} cannot be a name. Use one word of letters, digits and _, not led by a digit.")


def _named(value: object, what: str, limit: int) -> dict[str, Any]:
    entries = to_table(value)
    if len(entries) > limit:
        raise InputError(f"there are {len(entries):,} {what}; the limit is {limit:,}. Remove some.")
    for name in entries:
        check_name(name)
    return entries
