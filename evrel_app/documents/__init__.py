"""Files that people take away: the report, the workbook and a workshop's record."""
