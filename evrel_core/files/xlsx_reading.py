"""Reading what an xlsx workbook stores. This is the only file that touches openpyxl's private parts.

openpyxl's public readers do not serve. The quick one tells nothing of merged cells or hidden rows, gives either a
formula or its value, and drops rows that come out of order. The full one would build every cell of a huge merged range.
So each sheet's XML is walked here, once, and openpyxl's parser only reads the single cells. Nothing is calculated.
"""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from evrel_core.base import InputError
from evrel_core.files.cells import MAX_FILE_ROWS, too_many_rows
from evrel_core.files.decoding import check_size

MAX_UNPACKED_BYTES = 60_000_000
MAX_STORED_CELLS = 1_500_000

_NAMESPACE = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_STRICT_NAMESPACE = re.compile(rb"""(?<=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")


class StoredFormula(NamedTuple):
    """A cell's formula.

    Attributes:
        text: Without the ``=``.
        kind: The file's word for it, such as "shared", "array" or "dataTable"; empty for a plain formula.
        reference: The range that it holds for, if it is not plain.
        stored_value: As the file spells it; None if there is none.
    """

    text: str
    kind: str
    reference: str
    stored_value: str | None

    @property
    def fills_range(self) -> bool:
        """Whether it gives the values of all the cells of `reference`, though it stands only in the first."""
        return self.kind in ("array", "dataTable")


class StoredCell(NamedTuple):
    """A cell, with the value that it showed when it was saved, or None. Rows and columns count from 1."""

    row: int
    column: int
    value: Any
    is_error: bool
    style_id: int
    formula: StoredFormula | None


class StoredTable(NamedTuple):
    """A range that was formatted as a table and given a name."""

    name: str
    reference: str
    headings: tuple[str, ...]
    has_header_row: bool
    has_totals_row: bool


class XlsxSheet:
    """A worksheet.

    Attributes:
        defined_names: The formula of each name that holds on this sheet only.
        hidden_rows: Their numbers. This and the next two are complete once `cells` has been read to its end.
        hidden_columns: Spans of columns, counted from 1.
        merged_ranges: References such as ``A2:A5``.
    """

    def __init__(self, reader: Any, sheet: Any) -> None:
        self._reader = reader
        self._sheet = sheet
        self.title: str = sheet.title
        self.hidden: bool = sheet.sheet_state != "visible"
        self.defined_names = _defined_names(sheet)
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[range] = []
        self.merged_ranges: list[str] = []
        self._cell_in_style = functools.cache(self._make_cell_in_style)

    def cells(self, *, dates: bool, expand_shared_formulas: bool) -> Iterator[StoredCell]:
        """The cells in the order of the file.

        Args:
            dates: Whether a number that is formatted as a date or a time is given as one.
            expand_shared_formulas: A formula that was filled down is stored only in its first cell. With this, each
                of the others gets its own text, which is slow.
        """
        from openpyxl.worksheet._reader import WorkSheetParser

        book = self._sheet.parent
        date_styles = book._date_formats if dates else set()
        parser = WorkSheetParser(
            None, self._sheet._shared_strings, data_only=True, epoch=book.epoch, date_formats=date_styles
        )
        for row in self._row_elements():
            number, parsed_cells = parser.parse_row(row)
            if _is_hidden(row, size_attribute="ht"):
                self.hidden_rows.add(number)
            for element, parsed in zip(row, parsed_cells, strict=True):
                value = parsed["value"]
                formula = _formula_in(element, value)
                if formula and formula.kind == "shared" and expand_shared_formulas:
                    formula = formula._replace(text=parser.parse_formula(element).removeprefix("="))
                is_error = parsed["data_type"] == "e"
                yield StoredCell(parsed["row"], parsed["column"], value, is_error, parsed["style_id"], formula)

    def _row_elements(self) -> Iterator[Element]:
        """The rows of the sheet's XML. Hidden columns and merged ranges are noted on the way."""
        with self._sheet._get_source() as stream:
            for _, element in iterparse(stream):
                if element.tag == f"{_NAMESPACE}row":
                    yield element
                    element.clear()
                elif element.tag == f"{_NAMESPACE}col" and _is_hidden(element, size_attribute="width"):
                    self.hidden_columns.append(range(int(element.attrib["min"]), int(element.attrib["max"]) + 1))
                elif element.tag == f"{_NAMESPACE}mergeCell":
                    self.merged_ranges.append(element.attrib["ref"])

    def number_format(self, cell: StoredCell) -> str:
        return self._cell_in_style(cell.style_id).number_format or ""

    def is_struck_out(self, cell: StoredCell) -> bool:
        return cell.style_id != 0 and bool(self._cell_in_style(cell.style_id).font.strike)

    def _make_cell_in_style(self, style_id: int) -> Any:
        from openpyxl.cell.read_only import ReadOnlyCell

        return ReadOnlyCell(self._sheet, row=1, column=1, value=None, style_id=style_id)

    def tables(self) -> Iterator[StoredTable]:
        from openpyxl.packaging.relationship import get_dependents, get_rels_path
        from openpyxl.utils.escape import unescape
        from openpyxl.worksheet.table import Table
        from openpyxl.xml import functions as openpyxl_xml

        archive = self._reader.archive
        relations = get_rels_path(self._sheet._worksheet_path)
        if relations not in self._reader.valid_files:
            return
        for relation in get_dependents(archive, relations).find(Table._rel_type):
            table = Table.from_tree(openpyxl_xml.fromstring(archive.read(relation.target)))
            yield StoredTable(
                table.displayName,
                table.ref,
                tuple(unescape(column.name) for column in table.tableColumns),
                has_header_row=table.headerRowCount != 0,
                has_totals_row=bool(table.totalsRowCount),
            )


class XlsxFile:
    """An open workbook. `defined_names` has the formula of each name that holds on all sheets."""

    def __init__(self, reader: Any) -> None:
        self._reader = reader
        self.sheets = [XlsxSheet(reader, sheet) for sheet in reader.wb.worksheets]
        self.defined_names = _defined_names(reader.wb)

    def calculation_settings(self) -> dict[str, str]:
        """The attributes of ``calcPr`` that the file states, with "1" and "0" for true and false."""
        # openpyxl fills in settings that the file does not state, and its defaults ask for a calculation.
        root = fromstring(self._reader.archive.read(self._reader.parser.workbook_part_name))
        settings = root.find(f"{_NAMESPACE}calcPr")
        if settings is None:
            return {}
        return {key: {"true": "1", "false": "0"}.get(value, value) for key, value in settings.items()}


def is_workbook(data: bytes) -> bool:
    """Whether these are the first bytes of a spreadsheet's own format, new or old."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextmanager
def open_xlsx(data: bytes) -> Iterator[XlsxFile]:
    """A workbook of permitted size. Whatever goes wrong inside the ``with`` block is reported as a damaged file."""
    from openpyxl.reader.excel import ExcelReader  # Slow to import, and only workbooks need it.

    check_size(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            parts = _unpack_within_limits(data)
            if _STRICT_NAMESPACE.search(parts.get("_rels/.rels", b"")):
                data = _pack_as_transitional(parts)
            del parts  # They may be large, and openpyxl unpacks them again.
            reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            with reader.archive:
                reader.read()
                yield XlsxFile(reader)
    except InputError:
        raise
    except Exception:  # A damaged workbook can make its reader raise nearly anything.
        raise InputError(
            "this is not an xlsx workbook that can be read: it may be damaged, locked by a password, or an .xls, "
            ".xlsb or .ods file. Save it as .xlsx or as CSV."
        ) from None


def _unpack_within_limits(data: bytes) -> dict[str, bytes]:
    """The XML files of the archive by name. Rows and cells are counted before anything is parsed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 10**6
            raise InputError(
                f"the workbook unpacks to more than {limit} MB, the limit. Copy the table into a new workbook."
            )
        parts = {name: archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels"))}
    sheets = [part for name, part in parts.items() if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    if any(sheet.count(b"</row>") > MAX_FILE_ROWS for sheet in sheets):
        raise too_many_rows()
    if sum(sheet.count(b"<c ") + sheet.count(b"<c>") for sheet in sheets) > MAX_STORED_CELLS:
        raise InputError(f"the workbook has more than {MAX_STORED_CELLS:,} cells. Copy the table into a new workbook.")
    return parts


def _pack_as_transitional(parts: dict[str, bytes]) -> bytes:
    """Strict Open XML in the usual, transitional form. For cells, they differ only in the names of the namespaces."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, _STRICT_NAMESPACE.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part))
    return packed.getvalue()


def _defined_names(book_or_sheet: Any) -> dict[str, str]:
    return {name: definition.attr_text for name, definition in book_or_sheet.defined_names.items()}


def _formula_in(cell: Element, value: Any) -> StoredFormula | None:
    formula = cell.find(f"{_NAMESPACE}f")
    if formula is None:
        return None
    stored = cell.findtext(f"{_NAMESPACE}v")
    if cell.get("t") == "inlineStr":
        stored = str(value or "")
    elif cell.get("t") != "str":
        stored = stored or None  # Only text can rightly be empty.
    return StoredFormula(formula.text or "", formula.get("t", ""), formula.get("ref", ""), stored)


def _is_hidden(row_or_column: Element, *, size_attribute: str) -> bool:
    """Whether it is hidden, filtered out, or dragged too small to show anything."""
    return row_or_column.get("hidden") in ("1", "true") or float(row_or_column.get(size_attribute) or 1) < 1
