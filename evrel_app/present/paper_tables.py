"""A paper's table beside the values computed now."""

from collections.abc import Sequence

from evrel_app.present.columns import Columns
from evrel_core.lessons import ComparedPaperRow, PaperTable


def beside_paper(table: PaperTable, rows: Sequence[ComparedPaperRow]) -> tuple[Columns, list[str]]:
    """A paper's values and ours, with a numbered reason wherever they differ."""
    reasons = list(dict.fromkeys(reason for row in rows for reason in row.reasons if reason))
    columns: Columns = {table.heading: [row.label for row in rows]}
    for position, column in enumerate(table.columns):
        cells = [row.cells[position] for row in rows]
        columns[f"{column.heading}: paper"] = [printed for printed, _, _ in cells]
        columns[f"{column.heading}: EvRel"] = [computed for _, computed, _ in cells]
    columns["Agreement"] = [_agreement(row, reasons) for row in rows]
    return columns, reasons


def _agreement(row: ComparedPaperRow, all_reasons: list[str]) -> str:
    """An empty reason stands for a difference that is not explained."""
    if not row.reasons:
        return "agrees"
    marks = " ".join(f"({all_reasons.index(reason) + 1})" if reason else "differs" for reason in row.reasons)
    return f"see note {marks}" if any(row.reasons) else marks
