"""The calculation sheet: each line of a model with its value and unit at one point, as on a hand calculation.

It runs no analysis. The point is the central values, or another such as a design point. A time stands at the
end of the life, unless the point has it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from evrel_core.base import InputError, Notice, check_choice, data_frame, located, record_html, to_number, to_table
from evrel_core.formula import LIMIT_STATE, Definition, Formula, Node, read_definitions, typeset, value_of
from evrel_core.study.central_values import central_value
from evrel_core.study.parameter_formulas import formulas_of
from evrel_core.study.study import Study, check_study
from evrel_core.units import Disagreement, LabelledModel, UnitCheck, check_units, unit_or_none

if TYPE_CHECKING:
    import pandas

_MOST_TERMS_OF_A_MARGIN = 50


class Margin(NamedTuple):
    """A line of the form resistance less load: the sum of the terms that are added, and of those taken away."""

    resistance: float
    load: float

    @property
    def ratio(self) -> float:
        return self.resistance / self.load


@dataclass(frozen=True)
class SheetLine:
    """A definition, a mode or the limit state.

    Attributes:
        name: Empty for the limit state.
        latex: The formula typeset, without the name.
        value: None if it has none, or if an input has none yet.
        unit: None if it cannot be told; the empty text for a pure number.
        fails: Whether a mode or the limit state is below the threshold.
        fault: Why it has no value, as a clause such as ``takes the square root of a negative number``.
    """

    name: str
    formula: str
    comment: str
    is_mode: bool
    latex: str
    value: float | None
    unit: str | None
    margin: Margin | None
    fails: bool
    fault: str
    disagreement: Disagreement | None

    def to_dict(self) -> dict[str, Any]:
        entries: dict[str, Any] = {"formula": self.formula, "value": self.value, "unit": self.unit}
        if self.is_mode or self.name == LIMIT_STATE:
            entries |= {"fails": self.fails, "ratio": self.margin.ratio if self.margin else None}
        return entries | ({"fault": self.fault} if self.fault else {})


class SheetInput(NamedTuple):
    """A variable or a constant that the model uses. Its value is None while it is still being typed."""

    value: float | None
    unit: str


class SheetObservation(NamedTuple):
    """What the check of units says of an observation. `unit` is that of a measurement, if it can be told."""

    unit: str | None
    disagreement: Disagreement | None


@dataclass(frozen=True)
class CalculationSheet:
    """A model evaluated at one point.

    Attributes:
        inputs: The value and the unit of each variable and constant that the model uses.
        lines: The definitions as they were written, then the modes, and last the limit state if there is one.
        threshold: A mode or the limit state fails below this.
        units_checked: False if the study turns the check of units off.
        unlabelled: The inputs whose unit is missing or cannot be read, if others have one. Their terms are not checked.
        time: Which of the inputs is the time; empty if the model uses none.
        observations: Each observation that is switched on, under the name that messages use for it.

    >>> from evrel_core import Interval
    >>> study = Study("R - S", {"S": Interval((2, 8))}, definitions="R = 2*4")
    >>> calculation_sheet(study).to_frame()["value"].to_dict()
    {'S': 5.0, 'R': 8.0, 'limit state': 3.0}
    """

    inputs: Mapping[str, SheetInput]
    lines: tuple[SheetLine, ...]
    threshold: float
    units_checked: bool
    unlabelled: tuple[str, ...]
    time: str = ""
    observations: Mapping[str, SheetObservation] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Notice]:
        parts: list[SheetLine | SheetObservation] = [*self.lines, *self.observations.values()]
        return [part.disagreement.notice for part in parts if part.disagreement]

    def to_dict(self) -> dict[str, Any]:
        """What ``evrel sheet --json`` prints."""
        lines = {line.name: line.to_dict() for line in self.lines}
        limit_state = lines.pop(LIMIT_STATE, None)
        return {
            "inputs": {name: {"value": value, "unit": unit or None} for name, (value, unit) in self.inputs.items()},
            "lines": lines,
            "limit_state": limit_state,
            "warnings": [notice._asdict() for notice in self.warnings],
        } | ({"time": self.time} if self.time else {})

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each input and each line, and the columns ``formula``, ``value`` and ``unit``."""
        inputs = {name: ("", value, unit or None) for name, (value, unit) in self.inputs.items()}
        lines = {line.name or "limit state": (line.formula, line.value, line.unit) for line in self.lines}
        return data_frame(inputs | lines, ("formula", "value", "unit"), "name")

    def _repr_html_(self) -> str:
        return record_html(self)


def calculation_sheet(study: Study, at: Mapping[str, float] | None = None) -> CalculationSheet:
    """Each line of a study's model with its value and unit, as on a hand calculation.

    Args:
        study: The study.
        at: Values for some of the variables or constants, by name. Any other variable has its central value. The
            time may be given too; by default it is the end of the life.

    >>> from evrel_core import Interval
    >>> calculation_sheet(Study("8 - S", {"S": Interval((2, 8))}), at={"S": 7}).lines[-1].value
    1.0
    """
    check_study(study)
    end_of_life = {study.time.name: study.time.until} if study.time else {}
    with located("at"):
        given = {} if at is None else to_table(at)
        for name, value in given.items():
            check_choice("variable or constant", name, [*study.variables, *study.constants, *end_of_life])
            with located(name):
                given[name] = value if isinstance(value, float) else to_number(value)
    if any(map(formulas_of, study.variables.values())):
        study = study.with_constants(**{name: value for name, value in given.items() if name in study.constants})
    needed = study.formula.names
    central = {}
    for name in study.variables:
        try:
            with located(name):
                central[name] = central_value(study.variable(name))
        except InputError:
            # The experts on a variable that the answer does not need may be in total conflict.
            if name in needed:
                raise
    values = {**study.constants, **central, **end_of_life, **given}
    return sheet_of_model(study.labelled_model, values, units_checked=study.units == "checked")


def sheet_of_model(model: LabelledModel, values: Mapping[str, float], *, units_checked: bool) -> CalculationSheet:
    """The sheet of a model whose inputs have these `values`. A line that needs one that is missing has no value."""
    lines = model.lines
    check = check_units(model) if units_checked else UnitCheck({}, ())
    disagreements = {disagreement.line: disagreement for disagreement in check.disagreements}
    modes = dict(model.modes)
    known = {"π": math.pi, **values}
    sheet_lines = {}
    for name, line in lines.items():
        arguments = {used: known[used] for used in line.tree.names if used in known}
        value = None
        if len(arguments) == len(line.tree.names):
            value = known[name] = value_of(line.tree.nodes, arguments)
        is_limit = name in modes or name == LIMIT_STATE
        has_margin = is_limit and value is not None and not model.threshold
        sheet_lines[name] = SheetLine(
            name=name,
            formula=line.formula,
            comment=line.comment,
            is_mode=name in modes,
            latex=typeset(line.tree.nodes),
            value=value if value is not None and math.isfinite(value) else None,
            unit=check.units.get(name),
            margin=_margin(line, lines, known) if has_margin else None,
            fails=is_limit and value is not None and value < model.threshold,
            fault="" if value is None or math.isfinite(value) else _fault(line, value, arguments),
            disagreement=disagreements.get(name),
        )
    labels = dict(model.labels)
    used = dict.fromkeys(name for line in lines.values() for name in line.tree.names if name not in lines)
    inputs = {
        name: SheetInput(values.get(name), labels.get(name, "")) for name in used if name != "π" or name in values
    }
    has_units = units_checked and bool(labels.keys() - {model.time})
    unlabelled = [name for name in inputs if has_units and not unit_or_none(labels.get(name, ""))]
    names_as_written = [*read_definitions(model.definitions, model.modes), LIMIT_STATE]
    as_written = tuple(sheet_lines[name] for name in names_as_written if name in lines)
    time = model.time if model.time in inputs else ""
    observations = {
        place: SheetObservation(check.units.get(place), disagreements.get(place)) for place, _ in model.observed
    }
    return CalculationSheet(inputs, as_written, model.threshold, units_checked, tuple(unlabelled), time, observations)


def _fault(line: Definition, value: float, arguments: Mapping[str, float]) -> str:
    if lacking := [name for name, argument in arguments.items() if not math.isfinite(argument)]:
        return f"uses {lacking[0]}, which has no value"
    if cause := Formula(line.formula).why_undefined(arguments):
        return cause.removeprefix("its formula ")
    return "is infinite" if math.isinf(value) else "is not defined there"


def _margin(line: Definition, lines: Mapping[str, Definition], known: Mapping[str, float]) -> Margin | None:
    nodes = line.tree.nodes
    # A mode may be just the name of a definition.
    while nodes[-1].op == "name" and nodes[-1].name in lines:
        nodes = lines[nodes[-1].name].tree.nodes
    added, taken_away = _signed_terms(nodes)
    if not taken_away or len(added) + len(taken_away) > _MOST_TERMS_OF_A_MARGIN:
        return None
    arguments = {node.name: known[node.name] for node in nodes if node.op == "name"}
    resistance = sum(value_of(nodes[: term + 1], arguments) for term in added)
    load = sum(value_of(nodes[: term + 1], arguments) for term in taken_away)
    is_ratio = 0 <= resistance < math.inf and 0 < load < math.inf and math.isfinite(resistance / load)
    return Margin(resistance, load) if is_ratio else None


def _signed_terms(nodes: Sequence[Node]) -> tuple[list[int], list[int]]:
    """The positions of the terms that the outermost sum adds, and of those that it takes away."""
    added: list[int] = []
    taken_away: list[int] = []
    at = len(nodes) - 1
    while nodes[at].op in ("+", "-"):
        rest, term = nodes[at].args
        (added if nodes[at].op == "+" else taken_away).append(term)
        at = rest
    if nodes[at].op == "neg":
        return added, [*taken_away, *nodes[at].args]
    return [*added, at], taken_away
