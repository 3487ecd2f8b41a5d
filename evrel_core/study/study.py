"""The study: everything that an analysis needs to know, validated once."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Annotated, Any

from pydantic import PlainValidator

from evrel_core.base import (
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
from evrel_core.formula import Formula, check_fixed, check_lines, check_name, read_lines
from evrel_core.study.aims import Signoff, Target
from evrel_core.study.dependence import Dependence

MAX_VARIABLES = 500
MAX_CONSTANTS = 20_000
MAX_MODES = 100
_INDEPENDENT, _UNSIGNED = Dependence(), Signoff()


@dataclass(frozen=True)
class _Labelled(Variable):
    """A constant as a table."""

    value: Number


def _given_as(kind: type[Record]) -> Callable[[object], object]:
    def read(value: object) -> object:
        with located("target" if kind is Target else "report"):
            return value if isinstance(value, kind) or (value is None and kind is Target) else kind.from_table(value)

    return read


@dataclass(frozen=True)
class Study(Record):
    """A limit state and what is known about its variables. Failure is ``limit_state < threshold``.

    >>> study = Study("R - S", {"S": Evidence([(2, 7, 0.8), (7, 9, 0.2)])}, constants={"R": 8})
    >>> study.with_constants(R=10).constants
    {'R': 10.0}

    Attributes:
        constants: Each is a number, or a table with a ``value`` and labels, which go to `labels`.
        definitions: One ``name = formula`` a line.
        modes: Named limit states. Without a `limit_state`, the failure of any one is a failure.
        target: What the answer is held against, as ``{"beta": 3.8}`` or ``{"failure": 1e-4}``.
        report: The ``project``, ``author``, ``checker`` and ``date`` that head a report.
    """

    limit_state: Text
    variables: Mapping[str, Variable | Evidence]
    _: KW_ONLY
    constants: Mapping[str, Any] = field(default_factory=dict)
    threshold: Number = 0.0
    dependence: Dependence = _INDEPENDENT
    title: Label = ""
    description: Text = ""
    definitions: str = ""
    modes: Mapping[str, str] = field(default_factory=dict)
    target: Annotated[Target | None, PlainValidator(_given_as(Target))] = None
    report: Annotated[Signoff, PlainValidator(_given_as(Signoff))] = _UNSIGNED
    labels: Mapping[str, Variable] = field(default_factory=dict)

    def _check(self) -> None:
        with located("variables"):
            variables = _named(self.variables, "variables", MAX_VARIABLES)
            if not variables:
                raise InputError("there are none yet. Add one, or make a constant uncertain.")
        constants, labels = read_constants(self.constants, variables)
        for name, variable in variables.items():
            if isinstance(variable, Evidence):
                variables[name] = Combined([variable])
            elif not isinstance(variable, Variable):
                raise InputError("this is not a variable. For a fixed number, use a constant.", (name,))
        self._set("variables", FrozenDict(variables))
        self._set("constants", FrozenDict(constants))
        self._set("labels", FrozenDict({name: own for name, own in self.labels.items() if name in constants} | labels))
        with located("Dependence"):
            if not isinstance(self.dependence, Dependence):
                raise InputError('this is not a Dependence. Write Dependence([("a", "b", 0.5)]).')
            self.dependence.check_against(variables)
        self._set("modes", FrozenDict(read_modes(self.modes)))
        if not isinstance(self.definitions, str):
            raise InputError('this is not text. Put the lines between three quotes: """…""".', ("definitions",))
        self._set("definitions", "\n".join(line.rstrip() for line in self.definitions.rstrip().splitlines()))
        if self.definitions or self.modes:
            self._set("limit_state", " ".join(self.limit_state.split()))
        check_model(self.limit_state, self.definitions, self.modes, [*variables, *constants])
        check_fixed(read_lines(self.definitions, tuple(self.modes.items())), variables, constants)

    @cached_property
    def formula(self) -> Formula:
        """The parsed limit state. Raises InputError if the study has none."""
        return formula_of(self.limit_state, self.definitions, self.modes)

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


def formula_of(limit_state: str, definitions: str, modes: Mapping[str, str]) -> Formula:
    """The limit state with what it may use; the least of the modes if there is none."""
    text = limit_state if limit_state.strip() or not modes else f"min({', '.join(modes)})"
    with located("Limit state"):
        return Formula(text, definitions=definitions, modes=tuple(modes.items()))


def check_model(limit_state: str, definitions: str, modes: Mapping[str, str], declared: Collection[str]) -> None:
    """Refuse a formula that cannot be read, or that uses a name which nothing gives."""
    check_lines(read_lines(definitions, tuple(modes.items())), declared)
    if limit_state.strip():
        formula = formula_of(limit_state, definitions, modes)
        with located("Limit state"):
            formula.check_names(declared)


def read_modes(table: object) -> dict[str, str]:
    with located("modes"):
        modes = _named(table, "modes", MAX_MODES)
    for name, text in modes.items():
        if not isinstance(text, str):
            raise InputError(f"{quoted(text)} is not a formula. Put it in quotes.", (f"Mode {name}",))
    return {name: " ".join(text.split()) for name, text in modes.items()}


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


def read_constants(table: object, variables: Collection[str]) -> tuple[dict[str, float], dict[str, Variable]]:
    """Constants checked against each other and against the names of the variables; and the labels of any."""
    with located("constants"):
        constants = _named(table, "constants", MAX_CONSTANTS)
    labels: dict[str, Variable] = {}
    for name, value in constants.items():
        with located(f"constant {name}"):
            if name in variables:
                raise InputError("a variable has the same name. Rename or remove one of them.")
            if isinstance(value, Mapping):
                table = _Labelled.from_table(value).to_table()
                value = table.pop("value")
                labels |= {name: Variable(**table)} if table else {}
            constants[name] = to_number(value)
    return constants, labels


def _named(value: object, what: str, limit: int) -> dict[str, Any]:
    entries = to_table(value)
    if len(entries) > limit:
        raise InputError(f"there are {len(entries):,} {what}; the limit is {limit:,}. Remove some.")
    for name in entries:
        check_name(name)
    return entries
