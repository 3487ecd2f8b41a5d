"""Telling the rows of data in a table of experts from its titles, notes, totals and repeated headings.

Every form of table comes out alike: as a list of entries, each with the cells of one interval or one quantile.
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from evrel_core.base import InputError, listed, quoted, split_interval, to_number
from evrel_core.files.cells import (
    MAX_ROWS,
    MAX_TITLE_ROWS,
    SURPLUS_CELLS,
    Cell,
    HeadedColumn,
    SheetRow,
    UncalculatedFormula,
    cell_at,
    check_width,
    column_letters,
    is_error,
    looks_numeric,
    text_of,
    too_many_rows,
)
from evrel_core.files.expert_headings import (
    INCOMPLETE,
    NO_HEADINGS,
    USUAL_FORM,
    HeadingRow,
    best_heading,
    heading_cells,
    read_heading,
)
from evrel_core.files.heading_roles import interval_roles, is_summary, missing_roles, other_form_roles, plain_words
from evrel_core.files.names import as_unit
from evrel_core.files.table_forms import NUMERIC_ROLES, TableForm, is_bin

# The role of a column with no heading to the right of "interval": that heading may be merged across both ends.
BESIDE_INTERVAL = "beside"
# The ends of the possible values, which an answer sheet may state singly, unlike those of a frame.
LIMIT_ROLES = ("least", "greatest")

_MISSING = "NA"  # As R writes it.
_NAME_ROLES = ("variable", "expert")
_TOTAL = re.compile(r"\b(sub|grand )?(totals?|sum|summe|gesamt|Σ)\b:?", re.IGNORECASE)
_HEADING_ADVICE = (
    'Use the column headings "lower", "upper" and "mass". Add "variable" and "expert" if there are several.'
)


class ExpertEntry(NamedTuple):
    """One interval or quantile: its filled cells and their columns, by role.

    Where the row leaves the variable or the expert blank, `cells` has the one from above.
    """

    row_number: int
    cells: dict[str, Cell]
    columns: dict[str, HeadedColumn]

    def column(self, role: str) -> HeadedColumn:
        """Where a role's cell is. The two ends may stand under one heading "interval"."""
        return self.columns.get(role) or self.columns["interval" if role == "lower" else BESIDE_INTERVAL]


class ExpertTableLayout:
    """A table taken apart, from top to bottom. Rows are given by their numbers.

    Args:
        commas: Whether commas separate the cells, so that a decimal comma would split one.

    Attributes:
        entries: One for each interval or quantile, so several for a row of a wide table.
        penalty: That of the best headings. It tells the form of the table.
        form: That of the latest headings.
        skipped_rows: Those that hold no interval.
        doubtful_totals: Those that were taken as totals, although they have all the numbers of an interval.
        empty_cells: The addresses of the quantiles that are missing from rows that have others.
        commented_rows: Rows of data that a # sets aside.
        stray_rows: Those that look like data but stand above the headings or beside the columns.
        naming_rows: Those that hold no interval, but name the variable or the expert of the rows below.
        unused_headings: In quotes, each once, in order.
    """

    def __init__(self, rows: list[SheetRow], *, commas: bool) -> None:
        check_width(rows)
        self.entries: list[ExpertEntry] = []
        self.form = TableForm({})
        self.skipped_rows: list[int] = []
        self.doubtful_totals: list[int] = []
        self.empty_cells: list[str] = []
        self.commented_rows: list[int] = []
        self.naming_rows: list[int] = []
        self.unused_headings: dict[str, None] = {}
        self._commas = commas
        self._headings: list[Cell] = []
        # By role. Each column of a wide table whose heading is data has its position, as text, for a role.
        self._columns: dict[str, HeadedColumn] = {}
        self._current_names: dict[str, Cell] = {}
        self._interruption: SheetRow | None = None  # A row of text between the intervals.
        self.penalty, first = best_heading(rows)
        if self.penalty >= INCOMPLETE:
            self._refuse_headings(rows, first)
        self.stray_rows = [row.number for row in rows[:first] if _looks_like_data(row)]
        index = first
        while index < len(rows):
            index += self._read_from(rows, index)
            if len(self.entries) > MAX_ROWS:
                raise too_many_rows()

    def _refuse_headings(self, rows: list[SheetRow], best: int) -> None:
        _refuse_uncalculated(cell for row in rows[:MAX_TITLE_ROWS] for cell in row.cells)
        if self.penalty == NO_HEADINGS:
            raise InputError(f"there is no row of headings. {_HEADING_ADVICE}")
        cells, _ = heading_cells(rows, best)
        cause = f"there is no column for {listed(missing_roles(interval_roles(cells)))}. {_HEADING_ADVICE}"
        raise InputError(cause, (f"row {rows[best].number}",))

    def _read_from(self, rows: list[SheetRow], index: int) -> int:
        """Read a row as headings or as data, and return how many rows that took."""
        row = rows[index]
        filled = {
            role: row.cells[column.position]
            for role, column in self._columns.items()
            if cell_at(row.cells, column.position) != ""
        }
        if "first name" in filled:
            filled["expert"] = f"{text_of(filled['first name'])} {text_of(filled.get('expert', ''))}".strip()
        number_count = sum(looks_numeric(filled[role]) for role in self._numeric_roles if role in filled)
        if not number_count or (self.form.wide_role and self._may_be_wide_headings(row.cells, filled)):
            heading = read_heading(rows, index, other_forms=self.penalty > USUAL_FORM)
            if heading.penalty < INCOMPLETE:
                self._use_headings(row.number, heading)
                return heading.height
        if not self._set_aside(row, filled, number_count):
            self._add_entries(row, filled)
        return 1

    @property
    def _numeric_roles(self) -> list[str]:
        return [*NUMERIC_ROLES, *map(str, self.form.wide_columns)]

    def _may_be_wide_headings(self, cells: list[Cell], filled: dict[str, Cell]) -> bool:
        """Whether a row of numbers may be the levels or the bins of a further table."""
        repeats_a_heading = any(
            plain_words(filled[role]) == plain_words(self._columns[role].heading) != ""
            for role in _NAME_ROLES
            if role in filled
        )
        first_wide_cell = filled.get(str(min(self.form.wide_columns)), "")
        return cells == self._headings or repeats_a_heading or is_bin(first_wide_cell)

    def _use_headings(self, row_number: int, heading: HeadingRow) -> None:
        _refuse_uncalculated(heading.cells)
        place = (f"row {row_number}",)
        roles = heading.form.roles | {str(position): [position] for position in heading.form.wide_columns}
        for role, positions in roles.items():
            if len(positions) > 1 and role in (*NUMERIC_ROLES, *_NAME_ROLES):
                cause = (
                    f"the columns {listed(map(column_letters, positions))} all look like {quoted(role)}. Rename all "
                    'but one. Put several experts one below the other, with their names in a column "expert".'
                )
                raise InputError(cause, place)
        columns = {role: HeadedColumn(first, heading.cells[first]) for role, (first, *_) in roles.items()}
        if self.entries and any((role in columns) != (role in self._columns) for role in _NAME_ROLES):
            cause = (
                "these headings name the variable or the expert differently from the headings above. Make them the "
                "same."
            )
            raise InputError(cause, place)
        _check_units_of_ends(columns, row_number)
        _check_levels_differ(heading.form, row_number)
        _check_row_of_units(heading, row_number + heading.height - 1)
        used = {column.position for column in columns.values()}
        for position, cell in enumerate(heading.cells):
            if cell != "" and position not in used:
                self.unused_headings[quoted(cell)] = None
        interval = columns.get("interval")
        if interval and cell_at(heading.cells, interval.position + 1) == "":
            columns[BESIDE_INTERVAL] = HeadedColumn(interval.position + 1, interval.heading)
        self._columns = columns
        self._headings = heading.cells
        self.form = heading.form

    def _set_aside(self, row: SheetRow, filled: dict[str, Cell], number_count: int) -> bool:
        """Note a row if it is a comment, a total, a remark or only a name, and return whether it is."""
        contents = [cell for cell in row.cells if cell != ""]
        first_text = str(contents[0])
        if first_text.startswith("#") and not is_error(first_text):
            if not number_count:
                self.skipped_rows.append(row.number)
                return True
            # An expert or a remark may well be called #1.
            if contents[0] in [filled.get(role) for role in ("variable", *NUMERIC_ROLES)]:
                self.commented_rows.append(row.number)
                return True
        if self._is_total(filled, contents, number_count):
            self.skipped_rows.append(row.number)
            return True
        if self._is_total_with_ends(filled):
            self.doubtful_totals.append(row.number)
            return True
        fills_numeric_column = any(role in filled for role in self._numeric_roles)
        is_remark = not number_count and (first_text.endswith(":") or (len(contents) == 1 and fills_numeric_column))
        if fills_numeric_column and not is_remark:
            return False
        self.skipped_rows.append(row.number)
        if _looks_like_data(row):
            self.stray_rows.append(row.number)
        if not is_remark and any(role in filled for role in _NAME_ROLES):
            self._update_names(filled)
            self.naming_rows.append(row.number)
        self._interruption = row if self.entries else None
        return True

    def _is_total(self, filled: dict[str, Cell], contents: list[Cell], number_count: int) -> bool:
        if self.penalty > USUAL_FORM:
            label_roles = ["expert", "interval", "lower", "level"]
            if "expert" in self._columns and "expert" not in filled:
                label_roles.append("variable")
            if any(is_summary(filled.get(role, "")) for role in label_roles):
                return True
        if number_count == 1 and looks_numeric(filled.get("mass", "")):
            return any(_TOTAL.search(str(cell)) for cell in contents)
        label = filled.get("variable", contents[0])
        if number_count <= 1 or not _TOTAL.fullmatch(str(label)) or label in self._current_names.values():
            return False
        # It is a variable called "Total", unless it adds up the column above.
        try:
            above = [to_number(entry.cells["upper"]) for entry in self.entries[:1000]]
            if len(above) <= 1 or "expert" in filled:
                return False
            return math.isclose(to_number(filled["upper"]), math.fsum(above))
        except (InputError, KeyError):
            return False

    def _is_total_with_ends(self, filled: dict[str, Cell]) -> bool:
        """Whether "Total" stands in place of an expert, on a row with the whole mass, below experts who have names."""
        if "weight" in filled and "rationale" in filled:
            return False  # Only an expert gives reasons.
        names = self._current_names
        if "expert" not in names or text_of(filled.get("mass", "")).rstrip("% ") not in ("1", "100", "1.0", "1,0"):
            return False
        if "expert" in filled:
            return _TOTAL.fullmatch(str(filled["expert"])) is not None
        starts_row = "variable" in filled and self._columns["variable"].position < self._columns["expert"].position
        return starts_row and _TOTAL.fullmatch(str(filled["variable"])) is not None

    def _update_names(self, filled: dict[str, Cell]) -> None:
        columns = self._columns
        starts_variable = "variable" in filled and filled["variable"] != self._current_names.get("variable")
        # An expert carries over to the next variable only where experts are the outer grouping.
        if starts_variable and "expert" in columns and columns["variable"].position < columns["expert"].position:
            self._current_names.pop("expert", None)
        self._current_names |= {role: filled[role] for role in _NAME_ROLES if role in filled}

    def _add_entries(self, row: SheetRow, filled: dict[str, Cell]) -> None:
        if self.form.groups:
            self._current_names.clear()  # Each row has all that one expert says, or all about one question.
        self._update_names(filled)
        cells = filled | self._current_names
        _refuse_uncalculated(cells.values())
        self._check_interruption()
        if self._commas and any(re.fullmatch(r"\d+ ?%?", str(cell)) for cell in row.cells[len(self._headings) :]):
            raise InputError(SURPLUS_CELLS, (f"row {row.number}",))
        if looks_numeric(filled.get(BESIDE_INTERVAL, "")) and not split_interval(str(filled.get("interval", ""))):
            lower = filled.pop("interval", "")
            cells = filled | {"lower": lower, "upper": filled[BESIDE_INTERVAL]} | self._current_names
        entry = ExpertEntry(row.number, cells, self._columns)
        self.entries += self._split_wide_row(entry) if self.form.wide_role else [entry]

    def _check_interruption(self) -> None:
        """Without a column of variables, a row of text between intervals may be meant to start another variable."""
        # A row with only an expert's name introduces the rows below, unless they name someone else.
        if self._interruption and self._current_names.get("expert") in self._interruption.cells:
            self._interruption = None
        if self._interruption and "variable" not in self._columns:
            text = next(cell for cell in self._interruption.cells if cell != "")
            cause = (
                f'{quoted(text)} may start another variable. Put such names in a column "variable", or remove the row.'
            )
            raise InputError(cause, (f"row {self._interruption.number}",))

    def _split_wide_row(self, row: ExpertEntry) -> list[ExpertEntry]:
        """A row of a wide table as an entry for each cell that is filled."""
        if other_form_roles([row.cells.get("expert", "")]).keys() == {"true value"}:
            cause = 'this row has a true value instead of an expert. Put true values in a column "true value".'
            raise InputError(cause, (f"row {row.row_number}",))
        heading_role = self.form.wide_role
        if heading_role == "interval":
            cell_role = "chips"
        elif heading_role == "level" or "level" in row.columns:
            cell_role = "value"
        else:
            cell_role = "mass"
        shared_cells = {role: cell for role, cell in row.cells.items() if not role.isdigit()}
        shared_columns = {role: column for role, column in row.columns.items() if not role.isdigit()}
        entries = []
        for position, heading in self.form.wide_columns.items():
            key = str(position)
            if row.cells.get(key, _MISSING) != _MISSING:
                cells = {heading_role: heading, **self._cells_of_group(position)}
                columns = {role: HeadedColumn(position, role) for role in cells} | {cell_role: row.columns[key]}
                cells[cell_role] = row.cells[key]
                entries.append(ExpertEntry(row.row_number, shared_cells | cells, shared_columns | columns))
            elif cell_role == "value":
                self.empty_cells.append(f"{column_letters(position)}{row.row_number}")
        return entries

    def _cells_of_group(self, position: int) -> dict[str, Cell]:
        """What the heading of an answer sheet's column says, besides the level."""
        group = self.form.groups.get(position)
        if not group:
            return {}
        cells: dict[str, Cell] = {self.form.group_role: group.name}
        cells |= {role: limit for role, limit in zip(LIMIT_ROLES, group.limits, strict=True) if math.isfinite(limit)}
        return cells | ({"unit": group.unit} if group.unit else {})


def _looks_like_data(row: SheetRow) -> bool:
    """Whether a row has three numbers, counting an interval as two."""
    numeric = [cell for cell in row.cells if looks_numeric(cell)]
    has_interval = any(split_interval(cell) for cell in numeric if isinstance(cell, str))
    return len(numeric) >= (2 if has_interval else 3)


def _refuse_uncalculated(cells: Iterable[Cell]) -> None:
    for cell in cells:
        if isinstance(cell, UncalculatedFormula):
            raise cell.refusal()


def _check_levels_differ(form: TableForm, row_number: int) -> None:
    if form.wide_role == "level" and not form.groups and len({*form.wide_columns.values()}) < len(form.wide_columns):
        cause = (
            "the same level is the heading of more than one column. If these are several questions, put the name of "
            'each question directly above its lowest level, or use headings like "Load 5%".'
        )
        raise InputError(cause, (f"row {row_number}",))


def _check_row_of_units(heading: HeadingRow, row_number: int) -> None:
    """Refuse different units under the ends of an interval, or under one variable's quantiles."""
    form = heading.form
    positions = [*form.roles.get("lower", []), *form.roles.get("upper", [])]
    if "level" in (form.wide_role, *form.roles):
        positions = [*form.wide_columns]
    units_by_question: dict[str, list[str]] = {}
    for position in positions:
        group = form.groups.get(position)
        if unit := group.unit if group else as_unit(str(cell_at(list(heading.units), position))):
            question = group.name if group and form.group_role == "variable" else ""
            units_by_question.setdefault(question, []).append(unit)
    for question, units in units_by_question.items():
        if len({*units}) > 1:
            cause = f"the values are in {listed(dict.fromkeys(units))}. Give them all in one unit."
            raise InputError(cause, (f"row {row_number}", question) if question else (f"row {row_number}",))


def _check_units_of_ends(columns: dict[str, HeadedColumn], row_number: int) -> None:
    """Refuse ends under headings such as "lower (kN)" and "upper (N)"."""
    headings = [str(columns[role].heading) for role in ("lower", "upper") if role in columns]
    bracketed = [re.search(r"[(\[]([^()\[\]]+)[)\]]", heading[:100]) for heading in headings]
    units = [match[1] for match in bracketed if match]
    without_prefixes = {re.sub(r"^[GMkcmµμ](?=.)", "", unit) for unit in units}
    if len(set(units)) == 2 and len(without_prefixes) == 1:
        lower_unit, upper_unit = units
        cause = f"the lower ends are in {lower_unit} and the upper ones in {upper_unit}. Give both in one unit."
        raise InputError(cause, (f"row {row_number}",))
