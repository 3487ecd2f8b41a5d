"""The parts of a lesson file. The fields of each record are the keys of its table in the file.

An *entry* is one value in a study or in the JSON of a result. It is named by its path, such as ``constants.R``.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from evrel_core.base import (
    InputError,
    Label,
    Labels,
    Number,
    Record,
    Text,
    check_choice,
    located,
    quoted,
    show_number,
    to_list,
    to_number,
    to_table,
)
from evrel_core.methods import Result
from evrel_core.study import Study, with_entries

RISES = "rises"
STAYS = "stays"
FALLS = "falls"
CHANGES = (RISES, STAYS, FALLS)

# The value of a control, or the answer to an exercise.
NumberOrChoice = str | float
AnyTable = Annotated[Mapping[str, Any], BeforeValidator(to_table)]
BACKSLASH_ADVICE = "Put text that has a backslash in single quotes, as in '$\\sigma$'."
# In a step's text, this stands for the value of a control or of an entry of the JSON.
PLACEHOLDER = re.compile(r"<<(?P<name>[^<>\s][^<>\n]*)(?<! )>>")
_JSON_KEYS = [*(result_field.name for result_field in fields(Result)), "variables", "design"]
_STEP_TOLERANCE = 1e-6  # A slider's value may miss a whole number of steps by this, since decimals are rounded.


def _check_backslashes(text: str) -> str:
    """Between double quotes, TOML reads the start of \\frac, \\times, \\beta and \\rho as a control character."""
    if any(re.search("[\f\t\b\r]", formula) for formula in re.findall(r"\$+([^$]+)\$", text)):
        raise InputError(f"a backslash in a formula was lost. {BACKSLASH_ADVICE}")
    return text


def _check_json_path(path: str) -> str:
    if path:
        first_key, _, _ = path.partition(".")
        check_choice("entry", first_key, _JSON_KEYS)
    return path


Markdown = Annotated[Text, AfterValidator(_check_backslashes)]
JsonPath = Annotated[Label, AfterValidator(_check_json_path)]


def _list_of(kind: type[Record], noun: str) -> PlainValidator:
    """A validator for a list of tables. An error names the table by `noun` and its number."""

    def read(value: object) -> tuple[Record, ...]:
        parts = []
        for number, table in enumerate(to_list(value), 1):
            with located(f"{noun} {number}"):
                parts.append(kind.from_table(table))
        return tuple(parts)

    return PlainValidator(read)


@dataclass(frozen=True)
class Control(Record):
    """A slider or a list of choices, with which the reader changes the study.

    Attributes:
        choices: For a list, the label of each choice, with the entries that it sets.
        sets: For a slider, the entries that get its value.
        rest: The entries that get 1 minus its value, as the other of two masses does.
    """

    label: Label
    choices: AnyTable = field(default_factory=dict)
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
    def usual(self) -> NumberOrChoice:
        """The value at the start: the first choice, or the slider's `start`."""
        return next(iter(self.choices), self.start)

    def read(self, given: object) -> NumberOrChoice:
        """The value that `given` stands for. Raises InputError if this control cannot be set to it."""
        with located(self.label):
            if self.choices:
                check_choice("choice", str(given), list(self.choices))
                return str(given)
            value = to_number(given)
            steps = (value - self.least) / self.step
            is_on_slider = self.least <= value <= self.most and abs(steps - round(steps)) < _STEP_TOLERANCE
            if value != self.start and not is_on_slider:
                least, most, step = map(show_number, (self.least, self.most, self.step))
                raise InputError(f"{quoted(given)} is not on the slider. Use {least} to {most}, in steps of {step}.")
        return value

    def entries(self, value: Any) -> dict[str, Any]:
        """The entries of the study that this value sets, by their paths."""
        if self.choices:
            return to_table(self.choices[value])
        complement = round(1 - float(value), 12)  # So that 1 - 0.9 is 0.1.
        return dict.fromkeys(self.sets, value) | dict.fromkeys(self.rest, complement)


@dataclass(frozen=True)
class LessonStep(Record):
    """Markdown, with equations between dollar signs, and optionally a figure.

    Attributes:
        text: What is true for all values of the controls. It may have a `PLACEHOLDER` for a value that changes.
        at_start: What is true only for their starting values. It is hidden once a control has moved.
    """

    title: Label
    text: Markdown
    figure: Label = ""
    variable: Label = ""
    at_start: Markdown = ""


@dataclass(frozen=True)
class TypicalMistake(Record):
    """A typical wrong answer, as the path of a `value` or as a `guess`, and why it is wrong."""

    text: Markdown
    value: JsonPath = ""
    guess: Any = ""

    def _check(self) -> None:
        has_value = self.value != ""
        has_guess = self.guess != ""
        if has_value == has_guess:
            raise InputError('this needs either "value" or "guess". Give one of them.')


@dataclass(frozen=True)
class Exercise(Record):
    """A question in which the reader predicts one entry of the JSON.

    Attributes:
        value: The path of that entry.
        text: The explanation, which is shown with the answer.
        asks: ``number`` asks for the entry itself. ``change`` asks whether it rises, stays or falls.
        at: The values of the controls, by their labels, for which it is asked.
        start: The values of the controls from which a change is measured.
        within: The relative error that a predicted number may have.
        slips: Typical wrong answers.
    """

    question: Markdown
    value: JsonPath
    text: Markdown
    asks: Label = "number"
    at: AnyTable = field(default_factory=dict)
    start: AnyTable = field(default_factory=dict)
    within: Number = 0.02
    method: Label = ""
    slips: Annotated[Sequence[TypicalMistake], _list_of(TypicalMistake, "slip")] = ()
    figure: Label = ""
    variable: Label = ""

    @property
    def setting(self) -> dict[str, object]:
        """The controls that differ from their usual values once the answer is shown."""
        return {**self.start, **self.at}

    def _check(self) -> None:
        check_choice("kind of question", self.asks, ("number", "change"))
        for number, mistake in enumerate(self.slips, 1):
            with located(f"slip {number}"):
                if self.asks == "change":
                    check_choice("guess", mistake.guess, CHANGES)
                elif not mistake.value:
                    to_number(mistake.guess)


@dataclass(frozen=True)
class PaperColumn(Record):
    """A quantity, by its path in the JSON of ``evrel run`` or ``evrel combine``.

    `reason` says why our value differs from the paper's, in every row where it does.
    """

    heading: Label
    value: JsonPath = ""
    method: Label = ""
    reason: Text = ""


@dataclass(frozen=True)
class PaperRow(Record):
    """One case in a paper's table.

    Attributes:
        printed: What the paper prints in each column.
        set: The entries that turn the lesson's study into this case.
        values: Paths to use in place of those of the columns.
        reason: Why our values differ from the paper's, if they do.
        vibration: The arguments of `vibration_response`, if the row shows that and not an analysis.
    """

    label: Label
    printed: Labels
    set: AnyTable = field(default_factory=dict)
    values: Labels = ()
    reason: Text = ""
    vibration: AnyTable = field(default_factory=dict)


@dataclass(frozen=True)
class PaperTable(Record):
    """A paper's table. `heading` stands over the labels of the rows, and `set` has entries for all the rows."""

    title: Label
    heading: Label
    columns: Annotated[Sequence[PaperColumn], _list_of(PaperColumn, "column")]
    rows: Annotated[Sequence[PaperRow], _list_of(PaperRow, "row")]
    set: AnyTable = field(default_factory=dict)
    note: Text = ""

    def _check(self) -> None:
        for number, row in enumerate(self.rows, 1):
            if len(row.printed) != len(self.columns) or len(row.values) not in (0, len(self.columns)):
                raise InputError(
                    "this row does not match the columns. Give one entry for each column.", (f"row {number}",)
                )


@dataclass(frozen=True, eq=False)
class Lesson(Record):
    """A question, a study that answers it, and the steps between.

    Attributes:
        shows: Further quantities to show beside the answer.
        sketch: A picture of the problem, as a data URL.
        minutes: The time that it takes in the suggested class, if it is part of that.
    """

    title: Label
    question: Markdown
    study: Study
    steps: Annotated[Sequence[LessonStep], _list_of(LessonStep, "step")]
    source: Text = ""
    method: Label = "auto"
    sketch: str = ""
    minutes: Number = 0
    shows: Annotated[Sequence[PaperColumn], _list_of(PaperColumn, "column")] = ()
    controls: Annotated[Sequence[Control], _list_of(Control, "control")] = ()
    exercises: Annotated[Sequence[Exercise], _list_of(Exercise, "exercise")] = ()
    tables: Annotated[Sequence[PaperTable], _list_of(PaperTable, "table")] = ()

    def _check(self) -> None:
        # Whatever the reader can reach is tried once here, so that an error shows when the file is read.
        for number, step in enumerate(self.steps, 1):
            with located(f"step {number}"):
                self._check_variable(step.variable)
                self._check_placeholders(f"{step.text}\n{step.at_start}")
        for number, exercise in enumerate(self.exercises, 1):
            with located(f"exercise {number}"):
                self._check_variable(exercise.variable)
                self.values(exercise.start)
                self.values(exercise.at)
        for number, control in enumerate(self.controls, 1):
            with located(f"control {number}"):
                for value in control.choices or [control.start]:
                    self._check_entries(control.entries(value))
        self.study_with_controls(self.values({}))

    def _check_variable(self, name: str) -> None:
        if name:
            check_choice("variable", name, list(self.study.variables))

    def _check_placeholders(self, text: str) -> None:
        labels = [control.label for control in self.controls]
        for name in PLACEHOLDER.findall(text):
            if name.partition(".")[0] not in _JSON_KEYS:
                check_choice("control or entry", name, [*labels, *_JSON_KEYS])

    def _check_entries(self, entries: Mapping[str, Any]) -> None:
        """A misspelt constant would be added to the study, and change nothing."""
        for path in entries:
            if path.startswith("constants."):
                check_choice("constant", path.removeprefix("constants."), list(self.study.constants))

    @property
    def screens(self) -> list[LessonStep | Exercise | PaperTable | None]:
        """What is shown one at a time. None stands for the opening question."""
        return [None, *self.steps, *self.exercises, *self.tables]

    def values(self, changed: Mapping[str, object]) -> tuple[NumberOrChoice, ...]:
        """Every control's value: the usual one, unless `changed` has its label."""
        for label in changed:
            check_choice("control", label, [control.label for control in self.controls])
        return tuple(control.read(changed.get(control.label, control.usual)) for control in self.controls)

    def study_with_controls(self, values: Sequence[NumberOrChoice]) -> Study:
        """The study with the controls at these values."""
        entries: dict[str, Any] = {}
        for control, value in zip(self.controls, values, strict=True):
            entries |= control.entries(value)
        for name in self.study.labels:
            # Such a constant is a table in the file, which must keep its unit and its description.
            if isinstance(entries.get(f"constants.{name}"), int | float):
                entries[f"constants.{name}.value"] = entries.pop(f"constants.{name}")
        return with_entries(self.study, entries)
