"""Files that people take away: the report and the workbook."""

from evrel_app.documents.document import Document
from evrel_app.documents.report import Analysis, report_html
from evrel_app.documents.spreadsheet import report_workbook

__all__ = ["Analysis", "Document", "report_html", "report_workbook"]
