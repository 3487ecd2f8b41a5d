"""Experts' intervals from a spreadsheet, as people keep them."""

import contextlib
import itertools
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from evrel_core.errors import InputError, listed, located, nearest, quoted, unknown
from evrel_core.evidence.shapes import DEFAULT_SHAPE
from evrel_core.evidence.source import Evidence, expert_place, read_row
from evrel_core.evidence.variables import Combined
from evrel_core.files.text import decode, encoding_of, read_bytes
from evrel_core.numbers import write_number
from evrel_core.record import to_number
from evrel_core.result import Notice
from evrel_core.study import MAX_VARIABLES
from evrel_core.tables import sheets
from evrel_core.tables.cells import Convention, refuse_date, split_interval
from evrel_core.tables.dakota import is_deck, read_deck
from evrel_core.tables.headings import Roles, in_percent, missing, roles_of
from evrel_core.tables.sheets import Cell, Row, column_letters

UNNAMED = "x"
OWN_SHEET = "Experts"

_TITLE_ROWS = 200
_NUMERIC = ("interval", "lower", "upper", "mass")
_TOTAL = re.compile(r"(sub|grand )?(totals?|sum|summe|gesamt|Σ)\b.{0,30}", re.IGNORECASE)
_FIX = 'Head the columns "lower", "upper" and "mass", and add "variable" and "expert" if there are several.'


@dataclass(frozen=True)
class ExpertTable:
    """What a table or a Dakota deck was understood to say.

    Attributes:
        variables: Each variable's experts, under the name that the file gives it, or ``"x"`` if it gives none.
        warnings: Guesses that were made, and parts that were left unread.
        notes: How it was read, where there was no doubt.
        names_variables: False if the table has no column of variables.
    """

    variables: Mapping[str, Combined]
    warnings: tuple[Notice, ...] = ()
    notes: tuple[str, ...] = ()
    names_variables: bool = True


class SeveralSheetsError(InputError):
    """A workbook with a table on each of `sheets`."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"the sheets {listed(map(quoted, names))} each hold a table. Choose one, as with --sheet.")
        self.sheets = names


def load_table(path: str | os.PathLike[str], *, sheet: str | None = None) -> ExpertTable:
    """Read a CSV, TSV or xlsx table of experts' intervals, or the interval variables of a Dakota input deck."""
    with located(Path(path).name):
        return parse_table(read_bytes(path), sheet=sheet)


def parse_table(data: bytes, *, sheet: str | None = None) -> ExpertTable:
    """Read the contents of such a file."""
    if sheets.is_workbook(data):
        return _from_workbook(sheets.workbook_rows(data), sheet)
    if sheet is not None:
        raise InputError("only an xlsx workbook has sheets. Leave the sheet out.")
    text, warnings = decode(data), []
    if (encoding := encoding_of(data)) != "cp1252" and not encoding.startswith("utf"):
        message = f"The file is not UTF-8, and was read as {encoding}. If a name looks wrong, save it as UTF-8."
        warnings.append(Notice("encoding-guessed", message))
    if is_deck(text):
        variables, unread = read_deck(text)
        return ExpertTable(variables, (*warnings, *unread), ("Read as a Dakota input deck.",))
    declared, head = sheets.declared_delimiter(text), text[:100_000]
    tops = {mark: _top(sheets.text_rows(head, mark)) for mark in ([declared] if declared else sheets.DELIMITERS)}
    delimiter = min(tops, key=lambda mark: _lacking(tops[mark])[0])
    table = _Reader(list(sheets.text_rows(text, delimiter)), delimiter).table()
    notes = ["The file was read as Windows-1252 text."] * (encoding == "cp1252")
    return replace(table, warnings=(*warnings, *table.warnings), notes=(*notes, *table.notes))


def _top(rows: Iterable[Row]) -> list[Row]:
    return list(itertools.islice(rows, _TITLE_ROWS))


def _lacking(rows: list[Row]) -> tuple[int, int, list[str]]:
    """How many roles the best heading among the first rows lacks, the place of that row, and which they are."""
    found = [
        (len(lacks), at, lacks)
        for at in range(min(len(rows), _TITLE_ROWS))
        for lacks in [missing(_heading(rows, at)[0])]
    ]
    return min(found, default=(3, 0, []))


def _heading(rows: list[Row], at: int) -> tuple[Roles, list[Cell], int]:
    """The roles and headings that start at a row, and how many rows they take: "lower" may stand under "interval"."""
    cells = rows[at].cells
    roles = roles_of(cells)
    if len(roles) > 1 and "lower" not in roles and at + 1 < len(rows):
        below = rows[at + 1].cells
        if {"lower", "upper"} <= set(roles_of(below)) and not any(_is_figure(cell) for cell in below):
            cells = [second or first for first, second in itertools.zip_longest(cells, below, fillvalue="")]
            return roles_of(cells), cells, 2
    if (
        not missing(roles)
        and at + 1 < len(rows)
        and not any(re.search(r"\d", str(cell)) for cell in rows[at + 1].cells)
    ):
        # A row of units belongs to the headings.
        units = dict(enumerate(rows[at + 1].cells))
        if sum(bool(units.get(roles[role][0])) for role in _NUMERIC if role in roles) > 1 or "%" in units.values():
            return (
                roles,
                [f"{cell} (%)" if in_percent(units.get(column)) else cell for column, cell in enumerate(cells)],
                2,
            )
    return roles, cells, 1


def _is_figure(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.match(r"[\[(]?\s*[-+−]?[.,]?\d", cell) is not None


def _is_sum(cell: Cell, above: list[Cell]) -> bool:
    """Whether a row called "total" adds up a column, and is not about a variable of that name."""
    with contextlib.suppress(InputError):
        return 1 < len(above) < 1_000 and math.isclose(to_number(cell), math.fsum(map(to_number, above)), rel_tol=1e-6)
    return False


def _from_workbook(found: dict[str, list[Row]], wanted: str | None) -> ExpertTable:
    if wanted is not None and wanted not in found:
        raise unknown("sheet", wanted, found)
    lacks = {name: _lacking(rows)[0] for name, rows in found.items() if rows}
    tables = [name for name, count in lacks.items() if not count]
    if wanted is None and len(tables) > 1 and OWN_SHEET not in tables:
        raise SeveralSheetsError(tables)
    name = wanted or (OWN_SHEET if OWN_SHEET in tables else min(lacks, key=lacks.__getitem__, default=""))
    with located(f"sheet {quoted(name)}" if len(found) > 1 else ""):
        table = _Reader(found.get(name, []), "").table()
    others = [quoted(other) for other in tables if other != name and wanted is None]
    unread = [Notice("left-unread", f"Only the sheet {quoted(name)} was read, not {listed(others)}.")] * bool(others)
    return replace(table, warnings=(*unread, *table.warnings))


@dataclass
class _Group:
    """The rows of one expert, or the settings of one variable."""

    settings: dict[str, Any] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    intervals: list[tuple[float, float, float]] = field(default_factory=list)
    shapes: list[str] = field(default_factory=list)


class _Reader:
    def __init__(self, rows: list[Row], delimiter: str) -> None:
        self.delimiter, self.skipped, self.ignored = delimiter, list[int](), dict[str, None]()
        self.entries = list(self._entries(rows))
        texts = (
            (role, text) for _, row, _ in self.entries for role in _NUMERIC if isinstance(text := row.get(role), str)
        )
        parts = (part for role, text in texts for part in (role == "interval" and split_interval(text)) or [text])
        self.convention = Convention(parts, semicolons=delimiter == ";")

    def _entries(self, rows: list[Row]) -> Iterator[tuple[int, dict[str, Cell], dict[str, tuple[int, Cell]]]]:
        """Each row of figures by role, with its columns. A blank variable or expert is the one above."""
        count, at, lacks = _lacking(rows)
        if count == 3 or not rows:
            raise InputError(f"there is no row of headings. {_FIX}")
        if count:
            raise InputError(f"there is no column for {listed(lacks)}. {_FIX}", (f"row {rows[at].number}",))
        names: dict[str, Cell] = {}
        columns: dict[str, tuple[int, Cell]] = {}
        width, uppers = 0, list[Cell]()
        while at < len(rows):
            number, cells = rows[at]
            own = {role: cells[column] for role, (column, _) in columns.items() if column < len(cells)}
            figures = [cell for role in _NUMERIC if (cell := own.get(role, "")) != ""]
            if not any(map(_is_figure, figures)) and not missing((found := _heading(rows, at))[0]):
                columns, width = self._columns(number, *found[:2]), len(found[1])
                at += found[2]
                continue
            at += 1
            words = [cell for cell in cells if cell != ""]
            totalled = any(_TOTAL.fullmatch(str(cell)) for cell in words)
            fresh = not any(_TOTAL.fullmatch(str(name)) for name in names.values())
            if totalled and (sum(map(_is_figure, figures)) < 2 or (fresh and _is_sum(own.get("upper", ""), uppers))):
                continue
            if str(words[0]).startswith("#") or (figures and len(words) == 1 and not _is_figure(words[0])):
                self.skipped.append(number)
                continue
            names |= {role: own[role] for role in ("variable", "expert") if own.get(role, "") != ""}
            if not figures:
                self.skipped.append(number)
            elif self.delimiter == "," and any(re.fullmatch(r"\d+ ?%?", str(cell)) for cell in cells[width:]):
                cause = (
                    "this has more cells than there are headings, as decimal commas would cause. Use decimal points."
                )
                raise InputError(cause, (f"row {number}",))
            else:
                uppers.append(own.get("upper", ""))
                yield number, own | names | self._second_end(cells, columns), columns

    def _columns(self, number: int, roles: Roles, headings: list[Cell]) -> dict[str, tuple[int, Cell]]:
        for role, claims in roles.items():
            if len(claims) > 1 and role in (*_NUMERIC, "variable", "expert"):
                cause = (
                    f"the columns {listed(map(column_letters, claims))} all look like {quoted(role)}. Keep one; put "
                    'experts one below the other, with their names in a column "expert".'
                )
                raise InputError(cause, (f"row {number}",))
        columns = {role: (claims[0], headings[claims[0]]) for role, claims in roles.items()}
        used = {column for column, _ in columns.values()}
        self.ignored |= {
            quoted(heading): None for at, heading in enumerate(headings) if heading != "" and at not in used
        }
        if "interval" in columns and [*headings, ""][columns["interval"][0] + 1] == "":
            columns["beside"] = (columns["interval"][0] + 1, columns["interval"][1])
        return columns

    @staticmethod
    def _second_end(cells: list[Cell], columns: dict[str, tuple[int, Cell]]) -> dict[str, Cell]:
        """One heading "interval" may be merged across a column for each end."""
        column = columns.get("beside", (len(cells), ""))[0]
        if column < len(cells) and _is_figure(cells[column]) and not split_interval(str(cells[column - 1])):
            return {"lower": cells[column - 1], "upper": cells[column]}
        return {}

    def _interval(self, cells: dict[str, Cell], columns: dict[str, tuple[int, Cell]]) -> tuple[float, float, float]:
        numbers = []
        for at, role in enumerate(("lower", "upper", "mass")):
            column, heading = columns.get(role) or columns["beside" if at and "upper" in cells else "interval"]
            with located(f"column {column_letters(column)} ({quoted(heading, 30)})"):
                cell = cells.get(role, "") if role in columns or role in cells else _ends(cells.get("interval", ""))[at]
                if cell == "":
                    advice = "" if self.delimiter else " If it has a formula, save the file from a spreadsheet first."
                    raise InputError(f"this is empty. Enter a number.{advice}")
                value = self.convention.read(cell)
                scaled = role == "mass" and in_percent(heading) and not in_percent(cell)
                numbers.append(float(f"{value / 100:.15g}") if scaled else value)
        return read_row(numbers)

    def _settle(self, group: _Group, cells: dict[str, Cell], roles: Sequence[str], numeric: Sequence[str]) -> None:
        """Take in settings that are stated once, or alike on every row."""
        for role in (*roles, *numeric):
            if (cell := cells.get(role, "")) != "":
                with located(role):
                    value = self.convention.read(cell) if role in numeric else _label(cell)
                    if role == "rationale" and value not in (earlier := group.settings.get(role, "")):
                        group.settings[role] = f"{earlier}\n{value}".strip()
                    elif role != "rationale" and group.settings.setdefault(role, value) != value:
                        raise InputError(
                            f"{quoted(cell)} differs from an earlier row of this expert or variable. Give one."
                        )

    def table(self) -> ExpertTable:
        if not self.entries:
            raise InputError("there are headings but no intervals below them. Enter at least one, with its mass.")
        if len(self.entries) > sheets.MAX_ROWS:
            raise sheets.too_long()
        named = any("variable" in cells for _, cells, _ in self.entries)
        found: dict[str, tuple[_Group, dict[str, _Group]]] = {}
        for number, cells, columns in self.entries:
            with located(f"row {number}"):
                if named and "variable" not in cells:
                    raise InputError("this names no variable, and no row above it does. Enter one.")
                variable, experts = found.setdefault(_name(cells.get("variable", UNNAMED)), (_Group(), {}))
                if len(found) > MAX_VARIABLES:
                    raise InputError(f"there are more than {MAX_VARIABLES} variables, the limit. Remove some.")
                expert = experts.setdefault(_name(cells.get("expert", "")), _Group())
                expert.rows.append(number)
                expert.intervals.append(self._interval(cells, columns))
                expert.shapes.append(_label(cells.get("shape", "")).lower())
                self._settle(expert, cells, ["rationale"], ["weight", "discount"])
                self._settle(variable, cells, ["unit", "rule"], ["frame from", "frame to"])
        variables = {name: self._variable(name, *groups) for name, groups in found.items()}
        notes = [f"These columns were not used: {listed(self.ignored)}."] * bool(self.ignored)
        notes += [f"These rows have no interval: {listed(map(str, self.skipped))}."] * bool(self.skipped)
        example = self.convention.regrouped
        warnings = [Notice("thousands-assumed", f"{example}, going by the table's other numbers.")] * bool(example)
        return ExpertTable(variables, tuple(warnings), tuple(notes), named)

    def _variable(self, name: str, variable: _Group, groups: dict[str, _Group]) -> Combined:
        experts = []
        for number, (who, group) in enumerate(groups.items(), 1):
            first, last = group.rows[0], group.rows[-1]
            shapes = [shape or DEFAULT_SHAPE for shape in group.shapes] if any(group.shapes) else []
            with located(
                name,
                expert_place(who, number) if who else "",
                f"rows {first} to {last}" if last > first else f"row {first}",
            ):
                try:
                    experts.append(Evidence(group.intervals, name=who, shapes=shapes, **group.settings))
                except InputError as error:
                    error.cause += self._hint(sum(mass for _, _, mass in group.intervals), who, groups)
                    raise
        frame = [variable.settings.pop(end) for end in ("frame from", "frame to") if end in variable.settings]
        with located(name):
            return Combined(experts, frame=frame, **variable.settings)

    def _hint(self, total: float, who: str, experts: Iterable[str]) -> str:
        if total < 0.999 and who and (twin := nearest(who, [other for other in experts if other != who], 0.9)):
            return f" {quoted(who)} and {quoted(twin)} count as two experts; if they are one, spell them alike."
        if abs(total - 100) < 0.1:
            return ' Or head the column "mass (%)".'
        if abs(total - 0.01) < 1e-5:
            return " If they are not percentages, take the % out of the heading."
        if total > 1.5 and self.ignored:
            return f' If {listed(self.ignored, "or")} tells variables or experts apart, head it "variable" or "expert".'
        return ' If these are several experts, name each in a column "expert".' if total > 1.5 and not who else ""


def _ends(cell: Cell) -> tuple[Cell, Cell]:
    refuse_date(cell)
    if cell == "":
        return "", ""
    if not (ends := split_interval(str(cell))):
        raise InputError(f"{quoted(_label(cell))} is not plainly two ends. Write it like [2.5, 7] or 2.5 to 7.")
    return ends


def _label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else write_number(cell)


def _name(cell: Cell) -> str:
    return " ".join(unicodedata.normalize("NFC", _label(cell)).split())
