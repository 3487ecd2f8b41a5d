"""Text pasted from a spreadsheet or a document: one expert's intervals, or measured values."""

import itertools
import re
from collections.abc import Collection

import numpy as np
import scipy

from evrel_core.base import InputError, located, quoted, split_interval, to_number, unknown_word_error
from evrel_core.evidence import MAX_INTERVALS
from evrel_core.files.cells import refuse_mixed_marks
from evrel_core.files.delimited_text import pasted_lines, split_interval_line, split_numbers
from evrel_core.files.heading_roles import Roles, in_percent, interval_roles

MAX_SAMPLES = 100_000

# A number with marks or spaces between its thousands.
_GROUPED_NUMBER = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]|[^\S\t])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def read_pasted_intervals(text: str) -> list[list[str]]:
    """Rows of lower end, upper end and mass. The cells stay text, to be read like typed ones."""
    rows: list[list[str]] = []
    roles: Roles = {}
    masses_in_percent = False
    for number, line in pasted_lines(text, MAX_INTERVALS).items():
        cells = split_interval_line(line)
        if not rows and not roles:
            roles = interval_roles(cells)
            if roles:  # This is a line of headings.
                masses_in_percent = any(in_percent(cells[position]) for position in roles.get("mass", []))
                continue
        if not any(cells):
            continue
        cells = _ends_and_mass(cells, roles)
        if len(cells) != 3:
            cause = f"{quoted(line)} is not three numbers. Give the lower end, the upper end and the mass."
            raise InputError(cause, (f"line {number}",))
        lower, upper, mass = cells
        if masses_in_percent and mass:
            mass = mass.removesuffix("%") + "%"
        rows.append([lower, upper, mass])
    if not rows:
        raise InputError("there is nothing to read. Paste rows of lower end, upper end and mass.")
    refuse_mixed_marks([cell for row in rows for cell in row])
    return rows


def _ends_and_mass(cells: list[str], roles: Roles) -> list[str]:
    """The cells under the headings that have `roles`, or else all that are filled, with an interval split in two."""
    if roles:
        wanted = ("lower" if "lower" in roles else "interval", "upper", "mass")
        positions = [position for role in wanted for position in roles.get(role, [])]
        cells = [cells[position] for position in positions if position < len(cells)]
    else:
        cells = [cell for cell in cells if cell]
    if len(cells) == 2:
        interval, mass = cells
        if ends := split_interval(interval):
            return [*ends, mass]
    return cells


def read_pasted_table(text: str) -> list[list[float]]:
    """Rows of numbers. A first line without any digit is a heading and is skipped."""
    rows = split_numbers(text, MAX_SAMPLES)
    if rows and not re.search(r"\d", "".join(rows[min(rows)])):
        del rows[min(rows)]
    _refuse_grouped_column(text.splitlines(), rows)
    return _read_numbers(rows)


def read_pasted_values(text: str) -> list[float]:
    """One column or one line of measured values. Further columns are refused: they may be specimen numbers."""
    rows = [row for row in read_pasted_table(text) if row]
    columns = max(map(len, rows), default=0)
    if len(rows) > 1 and columns > 1:
        raise InputError(
            f"this has {columns} columns, and some of them may not be measured values. Paste only the values, in one "
            "column or one line."
        )
    return list(itertools.chain(*rows))


def _refuse_grouped_column(lines: list[str], rows: dict[int, list[str]]) -> None:
    """Lines such as ``1 250`` or ``1,250.5`` may be one column with marks between thousands, or two columns."""
    split_lines = [lines[number - 1].strip() for number, row in rows.items() if len(row) > 1]
    if len(rows) > 1 and split_lines and all(map(_GROUPED_NUMBER.fullmatch, split_lines)):
        raise InputError(
            f"is {quoted(split_lines[0])} one number or several? Remove the marks between thousands, or else put "
            "semicolons between the numbers."
        )


def _read_numbers(rows: dict[int, list[str]]) -> list[list[float]]:
    refuse_mixed_marks([cell for row in rows.values() for cell in row])
    numbers = []
    for line, row in rows.items():
        with located(f"line {line}"):
            numbers.append([to_number(cell) for cell in row if cell])
    return numbers


def estimate_correlations(
    text: str, names: Collection[str], ranked: Collection[str] = ()
) -> list[tuple[str, str, float]]:
    """Pearson's coefficient of each two pasted columns, whose headings must be among the variables' `names`.

    The columns in `ranked` are replaced by their ranks, which gives Spearman's coefficient.
    """
    body = split_numbers(text, MAX_SAMPLES)
    heading_line = min(body, default=1)
    headings = body.pop(heading_line, [])
    if len(headings) < 2 or len(set(headings)) < len(headings) or len(body) < 3:
        raise InputError(
            "this needs a line of different variables' names, then at least three lines of values. Add them."
        )
    with located(f"line {heading_line}"):
        for name in headings:
            if name not in names:
                raise unknown_word_error("variable", name, names)
    rows = _read_numbers(body)
    for line, row in zip(body, rows, strict=True):
        if len(row) != len(headings):
            raise InputError(
                f"this has {len(row)} values for {len(headings)} variables. Complete or remove it.", (f"line {line}",)
            )
    columns = np.array(rows).T  # Shape (variables, samples).
    for name, column in zip(headings, columns, strict=True):
        if np.ptp(column) == 0:
            raise InputError("its values are all the same, so it has no correlation. Leave the column out.", (name,))
        if name in ranked:
            column[:] = scipy.stats.rankdata(column)
    # Scaling leaves the coefficients as they are, and keeps the squares of huge values finite.
    matrix = np.corrcoef(columns / np.abs(columns).max(axis=1, keepdims=True))
    pairs = itertools.combinations(range(len(headings)), 2)
    return [(headings[first], headings[second], float(matrix[first, second])) for first, second in pairs]
