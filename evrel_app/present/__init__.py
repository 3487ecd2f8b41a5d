"""Results as words, tables and figures, the same on a page, in the terminal and in a report."""

__all__ = [
    "charts", "columns", "design_point", "gallery", "paper_tables", "performance", "presenters", "range_charts",
    "tables", "terms", "trials", "wording",
]  # fmt: skip
