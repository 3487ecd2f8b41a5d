"""A workbook's cell as the source of a constant."""

import re

_CELL = re.compile(r"(\[.*\])?('.+'|\w+)![A-Z]{1,3}\d+")


def cell_source(workbook: str, cell: str) -> str:
    """As a spreadsheet writes it: ``[check.xlsx]Input!B4``."""
    return f"[{' '.join(workbook.split())[:100]}]{cell}" if workbook else cell


def source_once_typed_over(source: str) -> str:
    """A cell is the source only of the value that it holds."""
    return "" if _CELL.fullmatch(source) else source
