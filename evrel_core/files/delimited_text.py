"""Splitting text into rows of cells. Every reader of text tables does so here.

`split_rows` is for a whole file, in which a quoted cell may span several lines. `split_line` is for a single pasted
line. The two functions at the end choose the delimiter for the two kinds of pasted text. For a file, the caller tries
each delimiter, since only it can tell which one gives good headings.
"""

import csv
import io
import re
from collections.abc import Iterator

from evrel_core.base import InputError
from evrel_core.files.cells import (
    FURTHER_CELLS,
    MAX_COLUMNS,
    MAX_FILE_ROWS,
    MAX_ROWS,
    Cell,
    SheetRow,
    strip_cell,
    too_many_rows,
)
from evrel_core.files.decoding import check_size

# Those of CSV and TSV files and of Markdown, the most telling first.
DELIMITERS = ("\t", ";", ",", "|")
LATEX_DELIMITER = "&"
# Two or more spaces, as in a table that is aligned by hand.
WIDE_SPACE = "  "
# Any run of spaces.
SPACE = " "

_MAX_LINES = 10 * MAX_ROWS  # Blank ones included.
_MAX_INTERVAL_LINE = 2_000  # In characters.
# Each pattern of LaTeX's markup with its plain form, in the order in which they are replaced.
_LATEX_MARKUP = {
    r"\\\\|\\(hline|\w+rule)|\\(?=%)|\$": "",
    r"\\(times|cdot)": "×",
    r"\\,": " ",
    r"(?<=\d)\{,\}": ",",
    r"\^\{(-?\d+)\}": r"^\1",
    r"(& *-?)10\^": r"\g<1>1×10^",
}
_NUMERIC_CELL = re.compile(r"[-\d.,% \[\]\"]*\d[% \]\"]*")


def declared_delimiter(text: str) -> str | None:
    """The delimiter named by Excel's ``sep=`` line, or the space between the quoted headings of R's ``write.table``."""
    if re.match(r'"[^"\n]*"( "[^"\n]*")+\r?\n"', text):
        return SPACE
    declaration = re.match(r'\s*"?sep=([^\w"\n])', text, re.IGNORECASE)
    return declaration[1] if declaration else None


def split_rows(text: str, delimiter: str) -> Iterator[SheetRow]:
    """The rows of CSV text with any one character as its delimiter. Blank rows and a ``sep=`` line are left out."""
    lines = io.StringIO(re.sub(r'\A\s*"?sep=.*\n', "", text, flags=re.IGNORECASE))
    if text.count("\n") > _MAX_LINES or len(re.findall(r"(?m)^[^\w\n]*+\w", text)) > MAX_FILE_ROWS:
        raise too_many_rows()
    number = 0
    try:
        for number, fields in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
            if any(_contains_rows(field, delimiter) for field in fields if "\n" in field):
                raise _unclosed_quote(number)
            joined = _rejoin_intervals(fields, delimiter)
            cells: list[Cell] = list(map(strip_cell, joined[:MAX_COLUMNS]))
            if any(map(strip_cell, joined[MAX_COLUMNS:])):
                cells.append(FURTHER_CELLS)
            if any(cells):
                yield SheetRow(number, cells)
    except csv.Error:
        raise _unclosed_quote(number + 1) from None


def split_typeset_rows(text: str, delimiter: str) -> list[SheetRow]:
    """`split_rows` for a table from a document, which may also have `LATEX_DELIMITER` or `WIDE_SPACE`.

    Rows without any letter or digit are ruled lines, and are left out.
    """
    if delimiter == LATEX_DELIMITER:
        for markup, plain in _LATEX_MARKUP.items():
            text = re.sub(markup, plain, text)
    if delimiter == WIDE_SPACE:
        unindented = re.sub(r"(?m)^ +", "", text).replace("\t", " ")
        text = re.sub(" {2,}", "\t", unindented)
        delimiter = "\t"
    return [row for row in split_rows(text, delimiter) if re.search(r"\w", "".join(map(str, row.cells)))]


def _unclosed_quote(number: int) -> InputError:
    return InputError(
        "a quote opens here and is not closed, so it includes the rows below. Remove or close it.", (f"row {number}",)
    )


def _contains_rows(field: str, delimiter: str) -> bool:
    """Whether a later line of a quoted field looks like a row of several numbers."""
    for line in field.split("\n")[1:]:
        if sum(bool(_NUMERIC_CELL.fullmatch(part[:40])) for part in line.split(delimiter)) > 1:
            return True
    return False


def _rejoin_intervals(fields: list[str], delimiter: str) -> list[str]:
    """An interval in brackets is one cell, even if nobody put quotes around it."""
    joined: list[str] = []
    for field in fields:
        closes_bracket = field.rstrip().endswith("]") and "[" not in field
        if closes_bracket and joined and re.fullmatch(r"\[[^\]]*", joined[-1]):
            joined[-1] += f"{delimiter} {field}"
        else:
            joined.append(field)
    return joined


def pasted_lines(text: str, limit: int) -> dict[int, str]:
    """The lines that are not blank, by their numbers. More than `limit` are refused."""
    check_size(text)
    lines = {number: line for number, line in enumerate(text.splitlines(), 1) if line.strip()}
    if len(lines) > limit:
        raise InputError(f"there are more than {limit:,} lines. Paste fewer.")
    return lines


def split_line(line: str, delimiter: str, *, quotes: bool = False) -> list[str]:
    """The cells of one line. A comma before a `SPACE` belongs to it. With `quotes`, they protect a delimiter."""
    if delimiter == SPACE:
        return re.split(r",?\s+", line.strip())
    fields = next(csv.reader([line], delimiter=delimiter)) if quotes else line.split(delimiter)
    return [field.strip() for field in fields]


def split_numbers(text: str, limit: int) -> dict[int, list[str]]:
    """The cells of pasted columns of numbers, by line number. One delimiter holds for all the lines."""
    lines = pasted_lines(text, limit)
    if "\t" in text:
        delimiter = "\t"
    elif ";" in text:
        delimiter = ";"
    elif re.search(r"[^\d\s],|,[^\d\s]|\.\d*,|,\d*[.,]", text):
        # A single comma between digits is a decimal one, unless a heading or a decimal point shows otherwise.
        delimiter = ","
    else:
        delimiter = SPACE
    return {number: split_line(line, delimiter) for number, line in lines.items()}


def split_interval_line(line: str) -> list[str]:
    """The cells of a pasted line that should hold an interval and its mass. Each line may have its own delimiter."""
    line = line[:_MAX_INTERVAL_LINE]
    if "\t" in line:
        return split_line(line, "\t")
    if bracketed_and_mass := re.fullmatch(r"\s*([\[(].*[\])])[\s,;:]*(\S.*?)\s*", line):
        return list(bracketed_and_mass.groups())
    if ";" in line:
        return split_line(line, ";", quotes=True)
    words = re.sub(r"\s+%", "%", line).split()
    if len(words) == 3 and not any(word.endswith(",") for word in words):
        return words
    return split_line(line, ",", quotes=True)
