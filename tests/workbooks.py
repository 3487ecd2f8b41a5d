"""Made-up workbooks that store their formulas' values, as a spreadsheet does and openpyxl does not."""

import io
import re
import zipfile

import openpyxl
from openpyxl.workbook.defined_name import DefinedName


def workbook(sheets, names=None):
    """`sheets` has each sheet's cells by address. A formula is its text, or a pair of that and its stored value."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    stored = {}
    for number, (title, cells) in enumerate(sheets.items(), 1):
        sheet = book.create_sheet(title)
        values = stored[f"xl/worksheets/sheet{number}.xml"] = {}
        for address, cell in cells.items():
            if isinstance(cell, tuple):
                sheet[address], values[address] = cell
            else:
                sheet[address] = cell
    for name, meaning in (names or {}).items():
        book.defined_names[name] = DefinedName(name, attr_text=meaning)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(filled := io.BytesIO(), "w") as target:
        for part in source.namelist():
            target.writestr(part, _with_values(source.read(part).decode(), stored.get(part, {})))
    return filled.getvalue()


def _with_values(xml, values):
    pattern = r'(<c r="(\w+)"[^>]*><f>[^<]*</f>)<v ?(?:/>|></v>)'
    return re.sub(pattern, lambda cell: f"{cell[1]}<v>{values.get(cell[2], '')}</v>", xml)


def hanger():
    rows = [
        ("Diameter", 24, "mm"),
        ("Dead load", 80, "kN"),
        ("Live load", 60, "kN"),
        ("Grade", "S355"),
        ("Loss of section", 0.1),
    ]
    inputs = {f"{column}{at}": cell for at, row in enumerate(rows, 3) for column, cell in zip("ABC", row, strict=False)}
    check = {
        **{"A1": "Area", "B1": ("=PI()/4*Input!B3^2*(1-loss)", 407.1504079052372)},
        **{"A2": "Force", "B2": ("=SUM(Input!B4:B5)*1000", 140000)},
        **{"A3": "Strength", "B3": ("=VLOOKUP(Input!B6,'Steel grades'!$A$1:$B$2,2,FALSE)", 355)},
        **{"A4": "Reduction", "B4": ("=IF(AND(Input!B3>16,loss>5%),0.98,1)", 0.98)},
        **{"A5": "Margin", "B5": ("=B3*B4-B2/B1", 4.046727887880422)},
    }
    grades = {"A1": "S235", "B1": 235, "A2": "S355", "B2": 355}
    sheets = {"Input": {"A1": "Hanger check (made up)", **inputs}, "Steel grades": grades, "Check": check}
    return workbook(sheets, {"loss": "Input!$B$7"})


def pipe():
    """It bursts once the defect is 6 mm deep."""
    rows = [
        ("Defect depth", 2, "mm"),
        ("Corrosion rate", 0.15, "mm/yr"),
        ("Years", 2, "yr"),
        ("Wall", 12, "mm"),
        ("Diameter", 600, "mm"),
        ("Strength", 400, "MPa"),
        ("Pressure", 8, "MPa"),
    ]
    cells = {f"{column}{at}": cell for at, row in enumerate(rows, 3) for column, cell in zip("ABC", row, strict=True)}
    cells |= {
        **{"A11": "Depth", "B11": ("=B3+B4*B5", 2.3)},
        **{"A12": "Burst pressure", "B12": ("=2*B8*(B6-B11)/B7", 12.933333333333334)},
        **{"A13": "Margin", "B13": ("=B12-B9", 4.933333333333334)},
    }
    return workbook({"Pipe": {"A1": "Corroded pipe (made up)", **cells}})
