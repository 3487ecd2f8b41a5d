"""The study: everything that an analysis needs to know, validated once."""

import dataclasses
import datetime
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, PlainValidator, WrapValidator

from evrel_core.base import (
    FrozenDict,
    InputError,
    Label,
    Notice,
    Number,
    Record,
    Text,
    Variable,
    check_choice,
    check_type,
    listed,
    located,
    quoted,
    record_html,
    to_number,
    to_table,
    unknown_word_error,
)
from evrel_core.distributions import NO_DISTRIBUTION_ASSUMED
from evrel_core.evidence import Combined, Evidence, Scenarios, to_variable, unpinched
from evrel_core.formula import Formula, check_definition_names, check_fixed_constants, check_name, read_definitions
from evrel_core.solvers import BlackBox, Function, check_flag, unused_by
from evrel_core.study.dependence import Dependence
from evrel_core.study.design import Design, read_options
from evrel_core.study.observations import (
    CONDITIONING_RULES,
    Observation,
    check_observation,
    observation_place,
    read_observations,
)
from evrel_core.study.parameter_formulas import FormulaScope, at_constants, formulas_of, keep_formulas
from evrel_core.study.target import Target
from evrel_core.study.time_axis import Time
from evrel_core.units import LabelledModel, labelled_model

MAX_VARIABLES = 500
MAX_CONSTANTS = 20_000
MAX_MODES = 100
UNIT_CHECKS = ("checked", "unchecked")


def _date_as_text(value: object) -> object:
    """TOML reads a date without quotes as a date and not as text."""
    return str(value) if isinstance(value, datetime.date) else value


@dataclass(frozen=True, kw_only=True)
class Signoff(Record):
    """The title block of a report: the project, who made and who checked the study, and when."""

    project: Label = ""
    author: Label = ""
    checker: Label = ""
    date: Annotated[Label, BeforeValidator(_date_as_text)] = ""


@dataclass(frozen=True)
class _LabelledConstant(Variable):
    """A constant that is given as a table, with a unit, a description or a source beside its value."""

    value: Number


def _to_target(value: object) -> Target | None:
    with located("target"):
        if isinstance(value, int | float):
            raise InputError(
                f"{value:g} could be a reliability index or a failure probability. Give it under the key beta or "
                "failure."
            )
        return value if value is None or isinstance(value, Target) else Target.from_table(value)


def _to_time(value: object) -> Time | None:
    with located("Time"):
        return value if value is None or isinstance(value, Time) else Time.from_table(value)


def _to_design(value: object) -> Design | None:
    with located("Design"):
        return value if value is None or isinstance(value, Design) else Design.from_table(value)


def _to_signoff(value: object) -> Signoff:
    with located("report"):
        return value if isinstance(value, Signoff) else Signoff.from_table(value)


def _to_limit_state(value: object, as_text: Callable[[object], object]) -> object:
    if isinstance(value, Mapping):
        raise InputError("this is a table. The limit state comes first, and then the variables.")
    if isinstance(value, BlackBox):
        raise InputError(
            'a BlackBox cannot be part of a study. Write "" here, and give the BlackBox to analyse as model=.'
        )
    return value if callable(value) else as_text(value)


# The validator lets a function pass, and hands all else to that of a text.
if TYPE_CHECKING:
    _LimitState = str | Function
else:
    _LimitState = Annotated[Text, WrapValidator(_to_limit_state)]
_INDEPENDENT = Dependence()
_UNSIGNED = Signoff()


@dataclass(frozen=True)
class Study(Record):
    """A limit state and what is known about its variables. Failure is ``limit_state < threshold``.

    >>> study = Study("R - S", {"S": Evidence([(2, 7, 0.8), (7, 9, 0.2)])}, constants={"R": 8})
    >>> study.with_constants(R=10).constants
    {'R': 10.0}

    Attributes:
        limit_state: A formula, or a Python function. It may be empty if there are `modes`.
        variables: By name. Each is a distribution, evidence, an interval or another kind of variable.
        threshold: Failure is a limit state below this.
        dependence: Correlations, copulas or unknown dependence. By default the variables are independent.
        title: For lists and the report.
        description: Plain text for the report.
        labels: The unit, description and source of each constant that has any.
        constants: Each is a number, or a table with a ``value`` and labels, which go to `labels`.
        definitions: One ``name = formula`` a line.
        modes: Named limit states. Without a `limit_state`, the failure of any one is a failure.
        target: What the answer is compared with, as ``{"beta": 3.8}`` or ``{"failure": 1e-4}``.
        report: The ``project``, ``author``, ``checker`` and ``date`` that head a report.
        units: With ``"unchecked"``, the formulas are not checked against the units of the variables and constants.
        vectorized: Whether a limit state that is a Python function takes arrays and is cheap. It is then sampled in
            batches, and not learnt call by call. Such a function takes the names that it uses; it cannot be saved.
        time: A `Time`, or its keys as a dictionary: the steps of the life, for which the formulas have a name.
        observations: By name. Each is an `Observation`, or its keys as a dictionary.
        conditioning: How observations update intervals: ``"dempster"``, or ``"cautious"``, which assumes less.
        design: A `Design`, or its keys as a dictionary: a cost, and the constants that `find_design` may vary.
        options: Named sets of constants, which `find_design` compares. Those that one does not list stay as they are.
    """

    limit_state: _LimitState
    variables: Mapping[str, Variable | Evidence]
    _: KW_ONLY
    constants: Mapping[str, Any] = field(default_factory=dict)
    threshold: Number = 0.0
    dependence: Dependence = _INDEPENDENT
    title: Label = ""
    description: Text = ""
    definitions: str = ""
    modes: Mapping[str, str] = field(default_factory=dict)
    target: Annotated[Target | None, PlainValidator(_to_target)] = None
    report: Annotated[Signoff, PlainValidator(_to_signoff)] = _UNSIGNED
    labels: Mapping[str, Variable] = field(default_factory=dict)
    units: Label = "checked"
    # Two studies with equal numbers differ if their parameters follow the constants differently.
    _parameter_formulas: tuple[Any, ...] = field(default=(), init=False, repr=False)
    vectorized: bool = False
    time: Annotated[Time | None, PlainValidator(_to_time)] = None
    observations: Mapping[str, Any] = field(default_factory=dict)
    conditioning: Label = "dempster"
    design: Annotated[Design | None, PlainValidator(_to_design)] = None
    options: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def _check(self) -> None:
        self._check_variables_and_constants()
        self._check_formulas()
        self._work_out_parameters()
        with located("Dependence"):
            if not isinstance(self.dependence, Dependence):
                raise InputError('this is not a Dependence. Write Dependence([("a", "b", 0.5)]).')
            self.dependence.check_against(self.variables)
        with located("units"):
            check_choice("setting", self.units, UNIT_CHECKS)
        self._check_time_and_observations()
        self._check_design()

    def _check_design(self) -> None:
        if self.target and self.target.each_mode and not self.modes:
            raise InputError("the study has no modes. Add modes, or leave this out.", ("target", "each_mode"))
        varying = [*self.variables, self.time.name] if self.time else list(self.variables)
        self._set("options", FrozenDict(read_options(self.options, self.constants, varying)))
        if self.design:
            with located("Design"):
                self.design.check_against(self.constants, varying, self.definitions)

    def _check_time_and_observations(self) -> None:
        if self.time:
            self.time.check_against(self.variables, self.constants, self.dependence)
        elif self.target and self.target.per == "step":
            raise InputError(
                "the study has no time axis, so it has no time steps. Add a time axis, or leave this out.",
                ("target", "per"),
            )
        with located("conditioning"):
            check_choice("rule", self.conditioning, CONDITIONING_RULES)
        self._set("observations", FrozenDict(read_observations(self.observations)))
        for name, formula in self.observed_formulas.items():
            with located(observation_place(name)):
                check_observation(self.observations[name], formula, self.variables, self.constants, self.time)

    def _check_variables_and_constants(self) -> None:
        with located("variables"):
            variables = _read_named_entries(self.variables, "variables", MAX_VARIABLES)
            if not variables:
                raise InputError("the study has no variables yet. Add a variable, or turn a constant into a variable.")
        constants, labels = read_constants(self.constants, variables)
        for name, variable in variables.items():
            with located(name):
                variables[name] = to_variable(variable)
        self._set("variables", FrozenDict(variables))
        self._set("constants", FrozenDict(constants))
        check_type("labels", self.labels, Mapping, "a dictionary, or give each constant as a table")
        kept_labels = {name: label for name, label in self.labels.items() if name in constants}
        self._set("labels", FrozenDict(kept_labels | labels))

    def _work_out_parameters(self) -> None:
        scope = FormulaScope(self.constants, self.variables, self.definitions, self.time.name if self.time else "")
        variables = {}
        for name in self.variables:
            with located(name):
                variables[name] = at_constants(self.variable(name), scope)
        self._set("variables", FrozenDict(variables))
        formulas = [(name, frozenset(formulas_of(variables[name]).items())) for name in sorted(variables)]
        self._set("_parameter_formulas", tuple((name, entries) for name, entries in formulas if entries))

    def _check_formulas(self) -> None:
        self._set("modes", FrozenDict(read_modes(self.modes)))
        if not isinstance(self.definitions, str):
            raise InputError('this is not text. Put the lines between three quotes: """…""".', ("definitions",))
        self._set("definitions", "\n".join(line.rstrip() for line in self.definitions.rstrip().splitlines()))
        check_flag("vectorized", self.vectorized)
        if callable(self.limit_state):
            with located("Limit state"):
                if self.definitions or self.modes:
                    raise InputError("a function cannot use definitions or modes. Compute them inside the function.")
                unused_by(self.limit_state, [*self.variables, *self.constants])
            return
        if self.vectorized:
            raise InputError(
                "this option applies to a function, but the limit state is a formula. Leave it out.", ("vectorized",)
            )
        if self.definitions or self.modes:
            self._set("limit_state", " ".join(self.limit_state.split()))
        lines = read_definitions(self.definitions, tuple(self.modes.items()))
        varying = [*self.variables, self.time.name] if self.time else list(self.variables)
        if self.time and self.time.name in lines:
            cause = f"{self.time.name} is also defined in the model. Give the time another name, or remove that line."
            raise InputError(cause, ("Time", "name"))
        check_model(self.limit_state, self.definitions, self.modes, [*varying, *self.constants])
        check_fixed_constants(lines, varying, self.constants)

    @property
    def formula_text(self) -> str:
        """The limit state as it was typed, or nothing if it is a function. Internal."""
        return "" if callable(self.limit_state) else self.limit_state

    @cached_property
    def formula(self) -> Formula:
        """The parsed limit state. Raises InputError if the study has none."""
        if callable(self.limit_state):
            raise InputError("this needs a formula, and the limit state is a Python function. Write it as a formula.")
        return formula_of(self.limit_state, self.definitions, self.modes)

    @property
    def enabled_observations(self) -> dict[str, Observation]:
        """The observations that are not switched off."""
        return {name: observation for name, observation in self.observations.items() if observation.enabled}

    @cached_property
    def observed_formulas(self) -> dict[str, Formula]:
        """The parsed formula of each enabled observation. Internal."""
        formulas = {}
        for name, observation in self.enabled_observations.items():
            with located(observation_place(name)):
                formulas[name] = observation.formula(self.definitions, self.modes)
        return formulas

    @property
    def has_life(self) -> bool:
        """Whether it has a time axis, or an observation that counts. Internal."""
        return bool(self.time or self.enabled_observations)

    @property
    def is_conditioned(self) -> bool:
        """Whether something has been observed, if only that the structure has stood for a step. Internal."""
        return bool(self.enabled_observations or (self.time and self.time.steps_survived))

    @cached_property
    def labelled_model(self) -> LabelledModel:
        """The formulas with the units of their inputs. Internal."""
        inputs: dict[str, Any] = {name: unpinched(self.variable(name)) for name in self.variables}
        if self.time:
            inputs[self.time.name] = self.time
        return labelled_model(
            self.formula_text,
            self.definitions,
            self.modes,
            threshold=self.threshold,
            labels={name: entry.unit for name, entry in {**inputs, **self.labels}.items()},
            constants=self.constants,
            time=self.time.name if self.time else "",
            observed=[(observation_place(name), formula) for name, formula in self.observed_formulas.items()],
        )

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
            if self.time and name == self.time.name:
                raise InputError(
                    f"{quoted(name)} is the time, not a constant: the answer covers every time step of the life. To "
                    "assess a different length of life, change the key until in the study."
                )
            if name not in self.constants:
                raise unknown_word_error("constant", name, self.constants)
        return dataclasses.replace(self, constants={**self.constants, **values})

    def with_rule(self, rule: str) -> "Study":
        """The same study with one rule for combining the experts of every variable."""
        return dataclasses.replace(self, variables=with_combination_rule(self.variables, rule))

    def notices(self) -> list[Notice]:
        """The warnings about its variables."""
        notices = notices_of(self.variables)
        if self.is_conditioned and self.conditioning == "dempster":
            notices = [_after_dempster_conditioning(notice) for notice in notices]
        return notices

    def __repr__(self) -> str:
        subject = f" {quoted(self.title or self.formula_text)}" if self.title or self.formula_text else ""
        return f"<Study{subject} of {listed(self.variables, limit=6)}>"

    def _repr_html_(self) -> str:
        return record_html(self)


def check_study(value: object) -> None:
    """Refuse what a caller has given in place of a study."""
    if not isinstance(value, Study):
        advice = "Make one with Study, load_study or example."
        raise InputError(f"this is of the type {type(value).__name__}, not a Study. {advice}", ("study",))


def at_time(study: Study, time: float) -> Study:
    """The study at one moment, as if nothing had been observed. Its time, if it has one, is a constant."""
    constants: dict[str, Any] = dict(study.constants)
    if study.time:
        constants[study.time.name] = {"value": time, "unit": study.time.unit}
    target = study.target and dataclasses.replace(study.target, per="life")
    return dataclasses.replace(study, constants=constants, target=target, time=None, observations={})


def without_observations(study: Study) -> Study:
    """The study before its observations. If it has none that count, before it had survived any time."""
    if study.time and not study.enabled_observations:
        return dataclasses.replace(study, time=dataclasses.replace(study.time, survived=0.0), observations={})
    return dataclasses.replace(study, observations={})


def formula_of(limit_state: str, definitions: str, modes: Mapping[str, str]) -> Formula:
    """The parsed limit state. Without one it is the minimum of the modes, which makes them a series system."""
    text = limit_state if limit_state.strip() or not modes else f"min({', '.join(modes)})"
    with located("Limit state"):
        return Formula(text, definitions=definitions, modes=tuple(modes.items()))


def check_model(limit_state: str, definitions: str, modes: Mapping[str, str], declared: Collection[str]) -> None:
    """Refuse a formula that cannot be read, or that uses a name which is neither declared nor defined."""
    check_definition_names(read_definitions(definitions, tuple(modes.items())), declared)
    if limit_state.strip():
        formula = formula_of(limit_state, definitions, modes)
        with located("Limit state"):
            formula.check_names(declared)


def read_modes(table: object) -> dict[str, str]:
    """The formula of each failure mode by its name, on one line."""
    with located("modes"):
        modes = _read_named_entries(table, "modes", MAX_MODES)
    for name, text in modes.items():
        if not isinstance(text, str):
            raise InputError(f"{quoted(text)} is not a formula. Put it in quotes.", (f"Mode {name}",))
    return {name: " ".join(text.split()) for name, text in modes.items()}


def with_combination_rule(variables: Mapping[str, Any], rule: str) -> dict[str, Any]:
    """The variables with one rule for all that have experts."""
    return {
        name: keep_formulas(variable, dataclasses.replace(variable, rule=rule))
        if isinstance(variable, Combined | Scenarios)
        else variable
        for name, variable in variables.items()
    }


def _after_dempster_conditioning(notice: Notice) -> Notice:
    """A p-box's notice promises bounds for each of its distributions, which Dempster's update does not keep."""
    if notice.code not in ("probability-box", NO_DISTRIBUTION_ASSUMED.code):
        return notice
    exception = (
        "This is true only before the observations. Dempster's rule favours the values that fit them, so one of those "
        "distributions can give a failure probability outside the updated bounds. The cautious rule covers them all."
    )
    return Notice(notice.code, f"{notice.message} {exception}")


def notices_of(variables: Mapping[str, Any]) -> list[Notice]:
    """The warnings about some variables, each led by its variable's name."""
    named = [(name, notice) for name, variable in variables.items() for notice in variable.notices()]
    # This one is long, and the same for every variable that has it, so it is given once.
    without_distribution = [name for name, notice in named if notice == NO_DISTRIBUTION_ASSUMED]
    named = [(name, notice) for name, notice in named if notice != NO_DISTRIBUTION_ASSUMED]
    if without_distribution:
        named.append((listed(without_distribution), NO_DISTRIBUTION_ASSUMED))
    return [Notice(code, f"{name}: {text}") for name, (code, text) in named]


def read_constants(table: object, variables: Collection[str]) -> tuple[dict[str, float], dict[str, Variable]]:
    """The value of each constant, and the labels of those that have any. No constant may have a variable's name."""
    with located("constants"):
        constants = _read_named_entries(table, "constants", MAX_CONSTANTS)
    labels: dict[str, Variable] = {}
    for name, value in constants.items():
        with located(f"constant {name}"):
            if name in variables:
                raise InputError("a variable has the same name. Rename or remove one of them.")
            if isinstance(value, Mapping):
                entries = _LabelledConstant.from_table(value).to_table()
                value = entries.pop("value")
                if entries:
                    labels[name] = Variable(**entries)
            constants[name] = to_number(value)
    return constants, labels


def _read_named_entries(value: object, what: str, limit: int) -> dict[str, Any]:
    """A table of at most `limit` entries whose keys a formula can use as names."""
    entries = to_table(value)
    if len(entries) > limit:
        raise InputError(f"there are {len(entries):,} {what}; the limit is {limit:,}. Remove some.")
    for name in entries:
        check_name(name)
    return entries
