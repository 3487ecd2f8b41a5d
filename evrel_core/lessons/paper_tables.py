"""A paper's table beside the values that we compute for the same cases."""

import functools
import re
from decimal import Decimal
from typing import Any, NamedTuple

from evrel_core.base import show_number
from evrel_core.design import DesignAnswer, find_design
from evrel_core.distributions import vibration_response
from evrel_core.evidence import summarise_evidence
from evrel_core.lessons.lesson import Lesson, PaperColumn, PaperRow, PaperTable
from evrel_core.methods import strict_json
from evrel_core.questions import cached_answer
from evrel_core.study import Study, entry_at, with_entries

_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e-?\d+)?")
_DECIMALS_IF_NOT_PRINTED = 4
_DECIMALS_FOR_WHOLE_NUMBERS = 3  # A printed 0 or 1 is a probability that was not padded, and no rough figure.
_SCIENTIFIC_BELOW = 1e-3
# Papers both round and truncate, so a value may be off by one unit of the last printed digit, and its rounding error.
_ALLOWED_UNITS = 1.001


class ComparedCell(NamedTuple):
    """What the paper prints, our value in the same format, and whether they agree."""

    printed: str
    ours: str
    agrees: bool


class ComparedPaperRow(NamedTuple):
    """A row, with one cell a column. `reasons` says why cells disagree; an empty one means that none is known."""

    label: str
    cells: list[ComparedCell]
    reasons: list[str]


def reported_value(study: Study, method: str, path: str) -> Any:
    """An entry of the JSON of ``evrel combine``, of ``evrel design`` or of ``evrel run``."""
    if path.startswith("variables."):
        return entry_at({"variables": strict_json(summarise_evidence(study.variables))}, path)
    if path.startswith("design."):
        return entry_at({"design": _cached_design(study, method).to_dict()}, path)
    return entry_at(cached_answer(study, method).to_dict(), path)


@functools.lru_cache(maxsize=64)
def _cached_design(study: Study, method: str) -> DesignAnswer:
    return find_design(study, method)


def compare_table(lesson: Lesson, table: PaperTable) -> list[ComparedPaperRow]:
    """Compute every cell of one of a lesson's tables, and compare it with the paper's."""
    return [_compare_row(lesson, table, row) for row in table.rows]


def _compare_row(lesson: Lesson, table: PaperTable, row: PaperRow) -> ComparedPaperRow:
    paths = row.values or [column.value for column in table.columns]
    cells = []
    reasons = []
    for printed, column, path in zip(row.printed, table.columns, paths, strict=True):
        cell = _compare_cell(printed, _compute_cell(lesson, table, row, column, path))
        cells.append(cell)
        reason = column.reason or row.reason
        if not cell.agrees and reason not in reasons:
            reasons.append(reason)
    return ComparedPaperRow(row.label, cells, reasons)


def _compute_cell(lesson: Lesson, table: PaperTable, row: PaperRow, column: PaperColumn, path: str) -> Any:
    if row.vibration:
        return vibration_response(**row.vibration).std
    study = with_entries(lesson.study, {**table.set, **row.set})
    return reported_value(study, column.method or lesson.method, path)


def _compare_cell(printed: str, computed: Any) -> ComparedCell:
    """`computed` is a number, a list of numbers or None. Where the paper prints no number, nothing disagrees."""
    if computed is None:
        return ComparedCell(printed, "does not exist", agrees=False)
    values = computed if isinstance(computed, list) else [computed]
    printed_values = [Decimal(text) for text in _NUMBER.findall(printed)]
    decimals = max((-int(number.as_tuple().exponent) for number in printed_values), default=_DECIMALS_IF_NOT_PRINTED)
    if decimals == 0:
        decimals = _DECIMALS_FOR_WHOLE_NUMBERS

    def show(value: float) -> str:
        is_scientific = 0 < abs(value) < _SCIENTIFIC_BELOW or "e" in printed
        return show_number(value, 5) if is_scientific else f"{value:.{decimals}f}"

    ours = f"[{', '.join(map(show, values))}]" if isinstance(computed, list) else show(computed)
    if not printed_values:
        return ComparedCell(printed, ours, agrees=True)
    allowed = _ALLOWED_UNITS * 10.0**-decimals
    agrees = len(printed_values) == len(values) and all(
        abs(value - float(number)) <= allowed for value, number in zip(values, printed_values, strict=True)
    )
    return ComparedCell(printed, ours, agrees)
