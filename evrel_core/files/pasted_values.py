"""Measured values, pasted from a spreadsheet."""

import itertools
import re
from collections.abc import Collection

import numpy as np

from evrel_core.base import InputError, located, quoted, to_number, unknown
from evrel_core.files.cell_numbers import refuse_mixed_marks
from evrel_core.files.decoding import check_size

MAX_SAMPLES = 100_000

_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]|[^\S\t])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def pasted_table(text: str) -> list[list[str]]:
    """Cells split at tabs, else semicolons, else spaces, else commas; whichever comes first anywhere in the text."""
    check_size(text)
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) > MAX_SAMPLES:
        raise InputError(f"there are more than {MAX_SAMPLES:,} lines. Paste fewer.")
    if mark := next((mark for mark in "\t;" if mark in text), None):
        return [[cell.strip() for cell in line.split(mark)] for line in lines]
    # A lone comma between digits is a decimal one, unless a heading or a decimal point shows it to be a separator.
    commas = re.search(r"[^\d\s],|,[^\d\s]|\.\d*,|,\d*[.,]", text) is not None
    return [re.split(r"\s*,\s*" if commas else r",?\s+", line.strip()) for line in lines]


def read_table(text: str) -> list[list[float]]:
    """Rows of numbers. A first line without any digit is a heading and is skipped."""
    rows = pasted_table(text)
    headed = bool(rows) and not re.search(r"\d", "".join(rows[0]))
    _refuse_grouped_column([line.strip() for line in text.splitlines() if line.strip()][headed:], rows[headed:])
    return _numbers(rows[headed:], 1 + headed)


def read_values(text: str) -> list[float]:
    """One column or one line of measured values. A further column may hold anything, such as specimen numbers."""
    rows = [row for row in read_table(text) if row]
    if len(rows) > 1 and (columns := max(map(len, rows))) > 1:
        raise InputError(
            f"this has {columns} columns, and not all of them may be measured values. Paste the values alone, in "
            "one column or one line."
        )
    return list(itertools.chain(*rows))


def _refuse_grouped_column(lines: list[str], rows: list[list[str]]) -> None:
    """Lines such as ``1 250`` or ``1,250.5`` may be one column with marks between thousands, or two columns."""
    split = [line for line, row in zip(lines, rows, strict=True) if len(row) > 1]
    if len(lines) > 1 and split and all(map(_GROUPED.fullmatch, split)):
        raise InputError(
            f"is {quoted(split[0])} one number or several? Remove the marks between thousands, or else put "
            "semicolons between the numbers."
        )


def _numbers(rows: list[list[str]], first_line: int) -> list[list[float]]:
    refuse_mixed_marks([cell for row in rows for cell in row])
    numbers = []
    for line, row in enumerate(rows, first_line):
        with located(f"line {line}"):
            numbers.append([to_number(cell) for cell in row if cell])
    return numbers


def estimate_correlations(text: str, names: Collection[str]) -> list[tuple[str, str, float]]:
    """Pearson's coefficient of each two columns, whose headings are names of variables."""
    heading, *body = pasted_table(text) or [[]]
    if len(set(heading)) < max(len(heading), 2) or len(body) < 3:
        raise InputError(
            "this needs a line of different variables' names, then at least three lines of values. Add them."
        )
    with located("line 1"):
        for name in heading:
            if name not in names:
                raise unknown("variable", name, names)
    rows = _numbers(body, 2)
    for line, row in enumerate(rows, 2):
        if len(row) != len(heading):
            raise InputError(
                f"this has {len(row)} values for {len(heading)} variables. Complete or remove it.", (f"line {line}",)
            )
    data = np.array(rows).T
    for name, column in zip(heading, data, strict=True):
        if np.ptp(column) == 0:
            raise InputError("its values are all the same, so it has no correlation. Leave the column out.", (name,))
    matrix = np.corrcoef(data / np.abs(data).max(axis=1, keepdims=True))
    return [(heading[a], heading[b], float(matrix[a, b])) for a, b in itertools.combinations(range(len(heading)), 2)]
