"""The parts of a lesson file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator

from evrel_core.base import InputError, Label, Labels, Number, Record, Text, check_choice, located, to_list, to_table
from evrel_core.examples import example
from evrel_core.files import parse_toml
from evrel_core.study import Study, study_from_table, with_entries

Entries = Annotated[Mapping[str, Any], BeforeValidator(to_table)]


def _each(kind: type[Record]) -> PlainValidator:
    def read(value: object) -> tuple[Record, ...]:
        parts = []
        for number, table in enumerate(to_list(value), 1):
            with located(f"{kind.__name__.lower()} {number}"):
                parts.append(kind.from_table(table))
        return tuple(parts)

    return PlainValidator(read)


@dataclass(frozen=True)
class Control(Record):
    """A slider whose value goes to the entries `sets`, and one minus it to `rest`; or `choices`, each with entries."""

    label: Label
    choices: Entries = field(default_factory=dict)
    sets: Labels = ()
    rest: Labels = ()
    least: Number = 0.0
    most: Number = 1.0
    step: Number = 0.01
    start: Number = 0.0

    def _check(self) -> None:
        if bool(self.choices) == bool(self.sets):
            raise InputError('this needs either "choices" or "sets". Give one of them.')
        if self.sets and not (self.least <= self.start <= self.most and 0 < self.step <= self.most - self.least):
            raise InputError('"start" and "step" must fit between "least" and "most". Correct them.')

    @property
    def usual(self) -> str | float:
        return next(iter(self.choices), self.start)

    def entries(self, value: Any) -> dict[str, Any]:
        if self.choices:
            return to_table(self.choices[value])
        return dict.fromkeys(self.sets, value) | dict.fromkeys(self.rest, round(1 - float(value), 12))


@dataclass(frozen=True)
class Step(Record):
    """Markdown, with equations between dollar signs, and optionally a figure."""

    title: Label
    text: Text
    figure: Label = ""
    variable: Label = ""


@dataclass(frozen=True)
class Column(Record):
    """A path into the JSON of ``evrel run`` or ``evrel combine``; `reason` is why it differs wherever it does."""

    heading: Label
    value: Label = ""
    method: Label = ""
    reason: Text = ""


@dataclass(frozen=True)
class Row(Record):
    """What a paper prints for each column, with the entries that give its case.

    `values` replaces the columns' paths. `vibration` has the arguments of `vibration_response`, if that is the case.
    """

    label: Label
    printed: Labels
    set: Entries = field(default_factory=dict)
    values: Labels = ()
    reason: Text = ""
    vibration: Entries = field(default_factory=dict)


@dataclass(frozen=True)
class Table(Record):
    """A paper's table."""

    title: Label
    heading: Label
    columns: Annotated[Sequence[Column], _each(Column)]
    rows: Annotated[Sequence[Row], _each(Row)]
    set: Entries = field(default_factory=dict)
    note: Text = ""

    def _check(self) -> None:
        for number, row in enumerate(self.rows, 1):
            if len(row.printed) != len(self.columns) or len(row.values) not in (0, len(self.columns)):
                raise InputError("this does not match the columns. Give one entry for each.", (f"row {number}",))


@dataclass(frozen=True, eq=False)
class Lesson(Record):
    """A question, a study that answers it, and the steps between. `shows` has figures to stand beside the answer."""

    title: Label
    question: Text
    study: Study
    steps: Annotated[Sequence[Step], _each(Step)]
    source: Text = ""
    method: Label = "auto"
    shows: Annotated[Sequence[Column], _each(Column)] = ()
    controls: Annotated[Sequence[Control], _each(Control)] = ()
    tables: Annotated[Sequence[Table], _each(Table)] = ()

    def _check(self) -> None:
        for number, step in enumerate(self.steps, 1):
            if step.variable:
                with located(f"step {number}"):
                    check_choice("variable", step.variable, list(self.study.variables))
        self.played([control.usual for control in self.controls])

    def played(self, values: Sequence[Any]) -> Study:
        """The study with the controls at these values."""
        pairs = zip(self.controls, values, strict=True)
        return with_entries(
            self.study, {path: new for control, value in pairs for path, new in control.entries(value).items()}
        )


def parse_lesson(content: bytes) -> Lesson:
    """Read a lesson file, whose ``study`` is the name of an example or a table like a study file."""
    table = parse_toml(content)
    with located("study"):
        study = table.get("study", "")
        table["study"] = example(study) if isinstance(study, str) else study_from_table(to_table(study))
    return Lesson.from_table(table)
