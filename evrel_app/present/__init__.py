"""Results as words, tables and figures, the same on a page, in the terminal and in a report.

A method's result has its presenter in `presenters/`. A question's answer has its presenter here, in the file named
after the question's own; start at `question_presenter.py`.
"""

__all__ = [
    "charts",
    "columns",
    "deciding_presenter",
    "dependence_wording",
    "design_charts",
    "design_picture_presenters",
    "design_point",
    "design_presenter",
    "design_price_presenter",
    "design_words",
    "expert_omission_presenter",
    "gallery",
    "life_words",
    "moments",
    "observation_words",
    "observed",
    "options_presenter",
    "over_time",
    "paper_tables",
    "parameter_sweep_presenter",
    "performance",
    "pinching_presenter",
    "presenters",
    "probabilities",
    "question_presenter",
    "question_presenter_table",
    "range_charts",
    "rule_comparison_presenter",
    "sheet_words",
    "tables",
    "terms",
    "trials",
    "wording",
]  # fmt: skip
