"""The entries of a table of experts, read into evidence."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from evrel_core.base import InputError, Notice, closest_spelling, listed, located, quoted, split_interval, write_number
from evrel_core.evidence import DEFAULT_SHAPE, Combined, Evidence, expert_place, read_interval_row, show_level
from evrel_core.files.cells import Cell, DecimalConvention, HeadedColumn, SheetRow, is_error, refuse_date, text_of
from evrel_core.files.expert_headings import NO_MASSES, USUAL_FORM
from evrel_core.files.expert_layout import BESIDE_INTERVAL, LIMIT_ROLES, ExpertEntry, ExpertTableLayout
from evrel_core.files.heading_roles import in_percent
from evrel_core.files.names import similar_pairs
from evrel_core.files.table_forms import NUMERIC_ROLES, levels_of
from evrel_core.study import MAX_VARIABLES

_UNNAMED_VARIABLE = "x"
_END_ROLES = ("lower", "upper")
_UNIFORM_SCALES = ("uni", "uniform", "lin", "linear")
_LOG_SCALES = ("log", "logarithmic")

_IntervalWithMass = tuple[float, float, float]


@dataclass(frozen=True)
class ExpertTable:
    """The contents of a table or a Dakota deck, as EvRel read them.

    Attributes:
        variables: Each variable's experts, under the name that the file gives it, or ``"x"`` if it gives none.
        warnings: Guesses that were made, and parts that were left unread.
        notes: Remarks on how the file was read, which need no action.
        names_variables: False if the table has no column of variables.
        true_values: The known values of those variables that are seed questions.
        logarithmic: The variables that are to be scored on a logarithmic scale.
        experts: The experts' names, in the order of the file.
        limits: The least and greatest possible values of those variables for which an answer sheet states either.

    >>> import pandas as pd
    >>> from evrel_core import load_table
    >>> table = load_table(pd.DataFrame({"expert": ["A", "B"], "lower": [2, 3], "upper": [6, 7], "mass": [1, 1]}))
    >>> list(table.variables), list(table.experts)
    (['x'], ['A', 'B'])
    """

    variables: Mapping[str, Combined]
    warnings: tuple[Notice, ...] = ()
    notes: tuple[str, ...] = ()
    names_variables: bool = True
    true_values: Mapping[str, float] = field(default_factory=dict)
    logarithmic: frozenset[str] = frozenset()
    experts: tuple[str, ...] = ()
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def wanted(self) -> dict[str, Combined]:
        """The variables that are not seed questions, or all if there are only those."""
        unseeded = {name: variable for name, variable in self.variables.items() if name not in self.true_values}
        return unseeded or dict(self.variables)


@dataclass
class _ExpertEntries:
    """What one expert says of one variable. `settings` has keyword arguments of `Evidence`."""

    settings: dict[str, Any] = field(default_factory=dict)
    row_numbers: list[int] = field(default_factory=list)
    intervals: list[_IntervalWithMass] = field(default_factory=list)
    shapes: list[str] = field(default_factory=list)
    quantiles: list[tuple[float, float]] = field(default_factory=list)


@dataclass
class _VariableEntries:
    """What the table says of one variable. `settings` is by role."""

    settings: dict[str, Any] = field(default_factory=dict)
    experts: dict[str, _ExpertEntries] = field(default_factory=dict)


class ExpertTableReader:
    """Groups a table's entries by variable and expert. `delimiter` is empty for the sheet of a workbook."""

    def __init__(self, rows: list[SheetRow], delimiter: str) -> None:
        self.layout = ExpertTableLayout(rows, commas=delimiter == ",")
        self._convention = DecimalConvention(_numbers_as_text(self.layout.entries), semicolons=delimiter == ";")
        self._levels = _read_levels(self.layout.entries)
        self._names_variables = any("variable" in entry.cells for entry in self.layout.entries)
        self._variables: dict[str, _VariableEntries] = {}
        self._experts_with_chips: list[str] = []

    def read(self) -> ExpertTable:
        entries = self.layout.entries
        if not entries:
            raise InputError("there are headings but no intervals below them. Enter at least one, with its mass.")
        for entry in entries:
            with located(f"row {entry.row_number}"):
                self._add(entry)
        true_values = {
            name: variable.settings["true value"]
            for name, variable in self._variables.items()
            if "true value" in variable.settings
        }
        logarithmic = frozenset(name for name in self._variables if self._has_log_scale(name))
        variables = {name: self._make_variable(name) for name in self._variables}
        experts = dict.fromkeys(_as_name(entry.cells["expert"]) for entry in entries if "expert" in entry.cells)
        return ExpertTable(
            variables,
            warnings=(*self._convention.warnings, *self._unread_rows(), *self._guesses(), *self._missing_weights()),
            notes=tuple(self._notes()),
            names_variables=self._names_variables,
            true_values=true_values,
            logarithmic=logarithmic,
            experts=tuple(experts),
            limits={
                name: (variable.settings.get("least", -math.inf), variable.settings.get("greatest", math.inf))
                for name, variable in self._variables.items()
                if variable.settings.keys() & LIMIT_ROLES
            },
        )

    # Reading one entry.

    def _add(self, entry: ExpertEntry) -> None:
        for role, cell in entry.cells.items():
            if role not in ("rationale", "unit", BESIDE_INTERVAL) and is_error(cell):
                cause = f"{quoted(cell)} is the error value of a formula. Correct the formula, or type the value."
                raise InputError(cause, (str(entry.column(role)),))
        if self._names_variables and "variable" not in entry.cells:
            raise InputError("this names no variable, and no row above it does. Enter one.")
        name = _as_name(entry.cells.get("variable", _UNNAMED_VARIABLE))
        variable = self._variables.setdefault(name, _VariableEntries())
        if len(self._variables) > MAX_VARIABLES:
            raise InputError(f"there are more than {MAX_VARIABLES} variables, the limit. Remove some.")
        expert = variable.experts.setdefault(_as_name(entry.cells.get("expert", "")), _ExpertEntries())
        expert.row_numbers.append(entry.row_number)
        if "level" in entry.columns:
            expert.quantiles.append(self._read_quantile(entry))
        else:
            expert.intervals.append(self._read_interval(entry))
            expert.shapes.append(_as_text(entry.cells.get("shape", "")).lower())
        if "rationale" in entry.cells:
            _add_rationale(expert.settings, _as_text(entry.cells["rationale"]))
        self._read_settings(expert.settings, entry, numbers=["weight", "discount"])
        self._read_settings(variable.settings, entry, texts=["unit", "rule"], numbers=["frame from", "frame to"])
        if "level" in entry.columns:
            self._read_settings(variable.settings, entry, texts=["scale"], numbers=["true value", *LIMIT_ROLES])

    def _read_number(self, cell: Cell, role: str, column: HeadedColumn) -> float:
        with located(str(column)):
            if cell == "":
                raise InputError("this is empty. Enter a number.")
            value = self._convention.read(cell)
        if not in_percent(column.heading) or role in ("weight", "chips", "value", "true value"):
            return value
        # Under a heading in percent, a share is wanted as a fraction, and an interval's end in percent. A cell with a
        # percent sign was read as a fraction. Rounding to 15 digits gives the number that one would have typed.
        if role in ("mass", "discount"):
            return value if in_percent(cell) else float(f"{value / 100:.15g}")
        return float(f"{value * 100:.15g}") if in_percent(cell) else value

    def _read_interval(self, entry: ExpertEntry) -> _IntervalWithMass:
        cells = entry.cells
        ends: list[float] = []
        if "lower" in entry.columns or "lower" in cells:
            ends = [self._read_number(cells.get(role, ""), role, entry.column(role)) for role in _END_ROLES]
        if "interval" in cells or not ends:
            column = entry.columns["interval"]
            with located(str(column)):
                texts = _split_ends(cells.get("interval", ""))
            interval = [self._read_number(text, role, column) for role, text in zip(_END_ROLES, texts, strict=True)]
            if ends and ends != interval:
                raise InputError(
                    "the column of intervals does not agree with the columns of lower and upper ends. Rename the "
                    "columns that should not be read."
                )
            ends = interval
        for role in ("mass", "chips"):
            if role in entry.columns:
                return read_interval_row([*ends, self._read_number(cells.get(role, ""), role, entry.columns[role])])
        return read_interval_row([*ends, 1])

    def _read_quantile(self, entry: ExpertEntry) -> tuple[float, float]:
        cell = entry.cells.get("level", "")
        level = self._levels.get(cell)
        if level is None:
            cause = f"{quoted(cell)} is not a level. Write it like 5%, 0.05, median, or L and U for the extremes."
            raise InputError(cause, (str(entry.columns["level"]),))
        return level, self._read_number(entry.cells.get("value", ""), "value", entry.columns["value"])

    def _read_settings(
        self, settings: dict[str, Any], entry: ExpertEntry, *, texts: Sequence[str] = (), numbers: Sequence[str]
    ) -> None:
        """Add the cells of these roles to `settings`. Each must be stated once, or alike on every row."""
        for role, cell in entry.cells.items():
            if role in texts or role in numbers:
                value = _as_text(cell) if role in texts else self._read_number(cell, role, entry.columns[role])
                if settings.setdefault(role, value) != value:
                    cause = (
                        f"{quoted(cell)} differs from an earlier row of this expert or variable. Give only one value."
                    )
                    raise InputError(cause, (role,))

    # Making the variables.

    def _has_log_scale(self, name: str) -> bool:
        scale = self._variables[name].settings.get("scale", "uniform").lower()
        if scale not in (*_UNIFORM_SCALES, *_LOG_SCALES):
            raise InputError(f"there is no scale {quoted(scale)}. Write uniform or log.", (name,))
        return scale in _LOG_SCALES

    def _make_variable(self, name: str) -> Combined:
        variable = self._variables[name]
        experts = []
        for number, (expert_name, expert) in enumerate(variable.experts.items(), 1):
            first, last = expert.row_numbers[0], expert.row_numbers[-1]
            rows = f"rows {first} to {last}" if last > first else f"row {first}"
            with located(name, expert_place(expert_name, number) if expert_name else "", rows):
                experts.append(self._make_evidence(name, expert_name, expert))
        settings = variable.settings
        frame = [settings[role] for role in ("frame from", "frame to") if role in settings]
        options = {role: setting for role, setting in settings.items() if role in ("unit", "rule")}
        with located(name):
            return Combined(experts, frame=frame, **options)

    def _make_evidence(self, variable_name: str, expert_name: str, expert: _ExpertEntries) -> Evidence:
        shapes = [shape or DEFAULT_SHAPE for shape in expert.shapes] if any(expert.shapes) else []
        intervals = self._with_chips_as_masses(expert_name, expert.intervals)
        try:
            return Evidence(intervals, quantiles=expert.quantiles, name=expert_name, shapes=shapes, **expert.settings)
        except InputError as error:
            if not expert.quantiles:
                error.cause += self._explain_total(variable_name, expert_name, _total_mass(expert.intervals))
            elif self.layout.form.groups and len(set(expert.row_numbers)) > 1:
                error.cause = "these rows have the same name. Keep one of them, or give each its own name."
            raise

    def _with_chips_as_masses(self, expert_name: str, intervals: list[_IntervalWithMass]) -> list[_IntervalWithMass]:
        """One expert's intervals, with any counts of chips made into shares."""
        layout = self.layout
        if layout.penalty == USUAL_FORM:
            return intervals
        if layout.penalty == NO_MASSES and len(intervals) > 1:
            cause = 'there is no column for mass, so each expert can have only one interval. Add a column "mass".'
            if layout.unused_headings:
                cause += f" If the masses are in {listed(layout.unused_headings, 'or')}, rename that column."
            raise InputError(cause)
        if len({(lower, upper) for lower, upper, _ in intervals}) < len(intervals):
            raise InputError(f"a bin appears twice. Give each bin one count.{self._advise_on_mixed_rows(expert_name)}")
        total = _total_mass(intervals)
        if total > 1 and all(count.is_integer() for _, _, count in intervals):
            if total != 100:  # With 100 it makes no difference whether they are chips or percentages.
                self._experts_with_chips.append(quoted(expert_name))
            return [(lower, upper, count / total) for lower, upper, count in intervals]
        return intervals

    def _explain_total(self, variable_name: str, expert_name: str, total: float) -> str:
        """The likely reason why an expert's masses do not add up to 1, as a further sentence; or nothing."""
        if total < 0.999:
            experts = self._variables[variable_name].experts
            if misspelling := _advise_on_spelling(variable_name, self._variables, expert_name, experts):
                return misspelling
        if abs(total - 100) < 0.1:
            return ' Or use the column heading "mass (%)".'
        if abs(total - 0.01) < 1e-5:
            return " If they are not percentages, take the % out of the heading."
        return self._advise_on_mixed_rows(expert_name) if total > 1.5 else ""

    def _advise_on_mixed_rows(self, expert_name: str) -> str:
        """A further sentence for rows that seem to come from several experts or variables; or nothing."""
        if self.layout.unused_headings:
            unused = listed(self.layout.unused_headings, "or")
            return f' If {unused} names the variables or the experts, change its heading to "variable" or "expert".'
        return "" if expert_name else ' If these are several experts, name each in a column "expert".'

    # What the user is told.

    def _notes(self) -> Iterator[str]:
        layout = self.layout
        if layout.unused_headings:
            yield f"These columns were not used: {listed(layout.unused_headings)}."
        if layout.skipped_rows:
            yield f"These rows hold no interval: {listed(map(str, layout.skipped_rows))}."
        if layout.empty_cells:
            yield f"These quantiles are missing, and were not filled in: {listed(layout.empty_cells)}."
        if levels := sorted({level for level in self._levels.values() if level is not None}):
            yield f"Read as quantiles at {listed(map(show_level, levels))}."
        if self._experts_with_chips:
            yield "Read as chips, in proportion to each expert's count."
        if layout.penalty == NO_MASSES:
            yield "There are no masses, so each interval has the mass 1."

    def _unread_rows(self) -> Iterator[Notice]:
        if self.layout.commented_rows:
            rows = listed(map(str, self.layout.commented_rows))
            yield Notice("left-unread", f"Rows that start with # were not read: {rows}.")
        if self.layout.doubtful_totals:
            rows = listed(map(str, self.layout.doubtful_totals))
            yield Notice(
                "left-unread",
                f"These rows were taken as totals, and not read: {rows}. If they are not totals, rename them.",
            )
        if self.layout.stray_rows:
            rows = listed(map(str, self.layout.stray_rows))
            yield Notice(
                "left-unread", f"These rows hold numbers but are not under the headings, and were not read: {rows}."
            )

    def _guesses(self) -> Iterator[Notice]:
        layout = self.layout
        if layout.penalty == NO_MASSES and layout.unused_headings:
            advice = (
                f'If {listed(layout.unused_headings, "or")} holds masses or a level, change its heading to "mass" '
                'or to a level such as "50%".'
            )
            yield Notice("column-guessed", f"Each expert was taken to be certain of their interval. {advice}")
        if self._experts_with_chips and layout.form.wide_role == "expert":
            experts = listed(dict.fromkeys(self._experts_with_chips))
            advice = "If they are percentages, write them with a %."
            yield Notice("column-guessed", f"The whole numbers of {experts} were taken as chips. {advice}")
        unused = [name for name in layout.unused_headings if name.strip('"').casefold() not in ("total", "sum")]
        if not self._names_variables and unused and len(self._variables[_UNNAMED_VARIABLE].experts) > 1:
            advice = f'If {listed(unused, "or")} names the variables, change its heading to "variable".'
            yield Notice("column-guessed", f"All rows were taken to be about one variable. {advice}")
        columns = layout.entries[0].columns
        if layout.form.groups and "expert" in columns and str(columns["expert"].heading).casefold() == "name":
            advice = 'If they are questions, use the heading "question".'
            yield Notice("column-guessed", f"The names were taken as experts. {advice}")
        only_variables = len(self._variables) > 1 and not layout.form.groups and "expert" not in columns
        if only_variables and str(columns["variable"].heading).casefold() == "name":
            yield Notice(
                "column-guessed", 'The names were taken as variables. If they are experts, use the heading "expert".'
            )

    def _missing_weights(self) -> Iterator[Notice]:
        """A blank weight is 1, which beside weights such as 0.3 or 30 is seldom meant."""
        for name, variable in self._variables.items():
            blank = [quoted(who) for who, expert in variable.experts.items() if "weight" not in expert.settings]
            if 0 < len(blank) < len(variable.experts):
                yield Notice(
                    "weight-assumed", f"{name}: no weight is given for {listed(blank)}, so the weight 1 was used."
                )


def _numbers_as_text(entries: list[ExpertEntry]) -> Iterator[str]:
    for entry in entries:
        for role in (*NUMERIC_ROLES, "true value"):
            cell = entry.cells.get(role)
            if isinstance(cell, str):
                ends = split_interval(cell) if role == "interval" else None
                yield from ends or [cell]


def _read_levels(entries: list[ExpertEntry]) -> dict[Cell, float | None]:
    """The level that each cell names. They are read together, since one may show that all are percentages."""
    quantiles = [entry for entry in entries if "level" in entry.cells]
    if not quantiles:
        return {}
    cells = list(dict.fromkeys(entry.cells["level"] for entry in quantiles))
    levels = levels_of(cells, in_percent="%" in str(quantiles[0].columns["level"].heading))
    return dict(zip(cells, levels, strict=True))


def _add_rationale(settings: dict[str, Any], text: str) -> None:
    """An expert may give a reason on each row. Those that are new are joined."""
    earlier = settings.get("rationale", "")
    if text not in earlier:
        settings["rationale"] = f"{earlier}\n{text}".strip()


def _total_mass(intervals: list[_IntervalWithMass]) -> float:
    return sum(mass for _, _, mass in intervals)


def _advise_on_spelling(variable: str, variables: Iterable[str], expert: str, experts: Collection[str]) -> str:
    """A further sentence if missing mass may stand under another spelling of a name; or nothing."""
    suspects = [("experts", pair) for pair in similar_pairs(experts, symbols=False) if expert in pair]
    suspects += [("variables", pair) for pair in similar_pairs(variables, symbols=True) if variable in pair]
    if expert and (similar := closest_spelling(expert, [other for other in experts if other != expert], 0.9)):
        suspects.append(("experts", (expert, similar)))
    if not suspects:
        return ""
    what, pair = suspects[0]
    return f" {listed(map(quoted, pair))} count as two {what}; if they are the same, spell them the same way."


def _split_ends(cell: Cell) -> tuple[Cell, Cell]:
    refuse_date(cell)
    if cell == "":
        return "", ""
    ends = split_interval(str(cell))
    if not ends:
        raise InputError(
            f"{quoted(_as_text(cell))} is not clearly a lower and an upper end. Write it like [2.5, 7] or 2% to 7%."
        )
    return ends


def _as_text(cell: Cell) -> str:
    """Unlike `text_of`, this keeps line breaks."""
    return cell if isinstance(cell, str) else write_number(cell)


def _as_name(cell: Cell) -> str:
    return unicodedata.normalize("NFC", text_of(cell))
