"""File formats: study files, tables of experts and of variables, pasted cells, Dakota decks and Excalibur's files.

An analysis needs only `study_file`, so all other readers are loaded when they are first used. A table goes through:

1. `decoding` and `delimited_text`, or `xlsx_reading` and `xlsx_tables`, which make rows of `cells` from its bytes.
2. `expert_headings` or `variable_headings`, which find what each column holds.
3. `expert_layout` and `expert_table`, or `variable_table`, which read the rows.

For experts, start at `expert_files`, which calls these in turn. No reader guesses silently: it warns, or it refuses.
"""

from typing import TYPE_CHECKING

from evrel_core.base import lazy_getattr
from evrel_core.files.decoding import read_bytes
from evrel_core.files.output_files import check_report_path, write_file
from evrel_core.files.study_file import (
    check_design_is_finished,
    format_draft,
    format_study,
    format_table,
    is_study,
    is_study_file,
    load_study,
    parse_study,
    parse_toml,
    save_study,
)

if TYPE_CHECKING:
    from evrel_core.files.cells import RECALCULATE, column_letters
    from evrel_core.files.dakota_study import study_of_deck
    from evrel_core.files.data_frames import only_expert_in
    from evrel_core.files.expert_files import EXPERTS_SHEET, has_experts, load_table, parse_table, parse_tables
    from evrel_core.files.expert_table import ExpertTable
    from evrel_core.files.names import as_unit, split_label, warn_of_similar_names
    from evrel_core.files.pasted_text import (
        estimate_correlations,
        read_pasted_intervals,
        read_pasted_table,
        read_pasted_values,
    )
    from evrel_core.files.variable_table import parse_variables
    from evrel_core.files.xlsx_reading import StoredCell, StoredFormula, StoredTable, XlsxSheet, is_workbook, open_xlsx
    from evrel_core.files.xlsx_tables import SeveralSheetsError
    from evrel_core.files.xlsx_writing import EXPERT_TABLE_TEMPLATE, HeadedRows, expert_rows, write_workbook
else:
    __getattr__ = lazy_getattr(
        __name__,
        cells="RECALCULATE column_letters",
        dakota_study="study_of_deck",
        data_frames="only_expert_in",
        expert_files="EXPERTS_SHEET has_experts load_table parse_table parse_tables",
        expert_table="ExpertTable",
        names="as_unit split_label warn_of_similar_names",
        pasted_text="estimate_correlations read_pasted_intervals read_pasted_table read_pasted_values",
        variable_table="parse_variables",
        xlsx_reading="StoredCell StoredFormula StoredTable XlsxSheet is_workbook open_xlsx",
        xlsx_tables="SeveralSheetsError",
        xlsx_writing="EXPERT_TABLE_TEMPLATE HeadedRows expert_rows write_workbook",
    )

__all__ = [
    "EXPERTS_SHEET",
    "EXPERT_TABLE_TEMPLATE",
    "RECALCULATE",
    "ExpertTable",
    "HeadedRows",
    "SeveralSheetsError",
    "StoredCell",
    "StoredFormula",
    "StoredTable",
    "XlsxSheet",
    "as_unit",
    "check_design_is_finished",
    "check_report_path",
    "column_letters",
    "estimate_correlations",
    "expert_rows",
    "format_draft",
    "format_study",
    "format_table",
    "has_experts",
    "is_study",
    "is_study_file",
    "is_workbook",
    "load_study",
    "load_table",
    "only_expert_in",
    "open_xlsx",
    "parse_study",
    "parse_table",
    "parse_tables",
    "parse_toml",
    "parse_variables",
    "read_bytes",
    "read_pasted_intervals",
    "read_pasted_table",
    "read_pasted_values",
    "save_study",
    "split_label",
    "study_of_deck",
    "warn_of_similar_names",
    "write_file",
    "write_workbook",
]  # fmt: skip
