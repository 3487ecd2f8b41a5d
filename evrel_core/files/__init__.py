"""Study files, spreadsheets, pasted cells and Dakota decks."""

from evrel_core.files.decoding import read_bytes
from evrel_core.files.expert_table import OWN_SHEET, ExpertTable, SeveralSheetsError, load_table, parse_table
from evrel_core.files.pasted_intervals import pasted_rows
from evrel_core.files.pasted_values import estimate_correlations, read_table, read_values
from evrel_core.files.similar_names import warn_alike
from evrel_core.files.study_file import format_study, is_study_file, load_study, parse_study, parse_toml, save_study
from evrel_core.files.xlsx_writing import TEMPLATE, Rows, expert_rows, write_workbook

__all__ = [
    "OWN_SHEET", "TEMPLATE", "ExpertTable", "Rows", "SeveralSheetsError", "estimate_correlations", "expert_rows",
    "format_study", "is_study_file", "load_study", "load_table", "parse_study", "parse_table", "parse_toml",
    "pasted_rows", "read_bytes", "read_table", "read_values", "save_study", "warn_alike", "write_workbook",
]  # fmt: skip
