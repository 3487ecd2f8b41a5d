"""Finding the headings and the rows of a table of variables, in a file or in text copied from a paper."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from evrel_core.base import InputError, quoted, read_number
from evrel_core.distributions import family_named
from evrel_core.files.cells import MAX_TITLE_ROWS, Cell, SheetRow, cell_at, looks_numeric, text_of
from evrel_core.files.delimited_text import (
    DELIMITERS,
    LATEX_DELIMITER,
    SPACE,
    WIDE_SPACE,
    declared_delimiter,
    split_typeset_rows,
)
from evrel_core.files.heading_roles import Roles, compile_headings, match_roles, plain_words
from evrel_core.files.names import as_unit, without_markup

_OF = "( ?(x|i|xi))?"  # A subscript, as in μ_X.
# Each role's headings in tiers: first the usual ones, then those that mean it only if no other column does.
_HEADINGS = {
    "name": (
        r"symbols?|notation|sym|formelzeichen|"
        r"((basic|random|input) )?variables?( name)?|var|names?|parameter|quantity|x|grosse",
    ),
    "description": ("descriptions?|meaning|definition|beschreibung|bezeichnung|property", "comments?|remarks?|notes?"),
    "kind": (
        "(probability |type of )?(distribution|distrib|distr|dist)s?( type)?|pdf|law|verteilung(styp)?",
        "kind|type",
    ),
    "mean": (f"(mean|average|mittelwert|expected)( values?)?( [μm]{_OF})?|(μ|mu){_OF}", "m"),
    "std": (f"(st(an)?d?(ard)? ?dev(iation)?|std|s ?d|standardabweichung)( [σs]{_OF})?|(σ|sigma){_OF}", "s"),
    "cov": (f"(c ?o ?v|c ?v|coef(f|ficient)? (of )?var(iation)?|variationskoeffizient)( [vδ]{_OF})?", f"[vδ]{_OF}"),
    "value": ("(fixed |constant )?values?|wert|parameters|range|interval",),
    "nominal": ("(nominal|characteristic|char)( value)?|x ?[kn]|nennwert",),
    "bias": ("bias( factor| ratio)?|mean (to )?nominal( ratio)?",),
    "share": ("(fractile|quantile|percentile)( level)?",),
    "lower": ("(lower|min|minimum)( (bound|limit|value))?|from|untergrenze",),
    "upper": ("(upper|max|maximum)( (bound|limit|value))?|to|obergrenze",),
    "mode": ("mode|most likely|likeliest",),
    **{word: (f"{word}( parameter)?",) for word in ("location", "scale", "shape", "log mean", "log std")},
    "truncate": ("truncat(e|ed|ion)( to| at)?",),
    "data": ("data|tests|test (results|data)",),
    "unit": ("units?|dimension|dim|einheit",),
    "source": ("sources?|references?|ref|quelle",),
}
_PATTERNS = compile_headings(_HEADINGS)
_LABEL_ROLES = {"name", "description", "unit", "source"}
# The roles whose cells hold one number or one range.
PARAMETER_ROLES = [role for role in _HEADINGS if role not in {*_LABEL_ROLES, "kind", "truncate", "data"}]
# What the column of distributions may say instead of naming one.
_OTHER_KINDS = {
    "constant": r"det(erministi(c|sch))?|d|const(ant)?|konstant|fixed",
    "interval": r"intervall?|range|bounds",
    "evidence": r"experts?( intervals)?|evidence",
}
# What people put in a cell that they mean to leave empty.
BLANK = re.compile(r"[-–—−/.]*|[(\[][-–][)\]]|n\.?/?a\.?|none", re.IGNORECASE)
# Headings over several columns that leave the meaning of those below them as it is.
_SPANNING_HEADING = re.compile(
    r"((statistical|distribution|probabilistic|model) )?(parameters?|properties|moments|model|values?|data)|"
    r"|statistics|distribution|range|interval|bounds|limits|scatter|variability|uncertainty"
)
_MAX_HEADING_ROWS = 3
_ROWS_THAT_SHOW_CONTENTS = 30
_HEAD_LENGTH = 50_000  # So many characters are searched for headings.
_MAX_WORDS = 60  # So many words of a line are searched for headings, or for the name of a distribution.


def kind_named(word: str) -> str | None:
    """A family of distributions, ``constant``, ``interval`` or ``evidence``; None if the word names none."""
    if family := family_named(word):
        return family
    plain = word[:60].casefold().strip(". ")
    return next((kind for kind, pattern in _OTHER_KINDS.items() if re.fullmatch(pattern, plain)), None)


def variable_roles(headings: Sequence[Cell]) -> Roles:
    plain = [without_markup(cell[:100]) if isinstance(cell, str) and "\\" in cell else cell for cell in headings]
    return match_roles(plain, _PATTERNS)


class HeadingQualifier(NamedTuple):
    """What a heading adds in brackets: the unit of its numbers, or the share of values that lie below them."""

    unit: str = ""
    share: float | None = None


def read_qualifier(role: str, heading: str) -> HeadingQualifier:
    """Any other addition may change the meaning, as in ``Mean (ln)`` or ``CoV (×10⁻²)``, and is refused."""
    qualifier = HeadingQualifier()
    for alternatives in re.findall(r"\((.*?)\)|\[(.*?)\]|(?<=\w)(?: in | +/)(.*)", heading[:100]):
        text = without_markup("".join(alternatives))
        unit = "%" if re.fullmatch("(?i)per ?cent|pct", text) else as_unit(text)
        fractile = re.fullmatch(r"(?P<share>[\d.,]+ ?%)( (fractile|quantile))?", text)
        if unit is not None:
            qualifier = qualifier._replace(unit=unit)
        elif fractile and role in ("value", "nominal"):
            qualifier = qualifier._replace(share=read_number(fractile["share"]))
        elif role not in variable_roles([text]):
            raise InputError(
                f"it is not clear how {quoted(text)} changes the numbers under {quoted(heading)}. Give the actual "
                'values under a plain heading, with any unit in a column "Unit".'
            )
    return qualifier


class VariableHeadings(NamedTuple):
    """The headings, which start at `row_index` and take `height` rows. `roles` is empty if there are none."""

    roles: Roles
    cells: list[Cell]
    row_index: int = 0
    height: int = 1


def find_headings(rows: Sequence[SheetRow]) -> VariableHeadings:
    """The first headings at the top that have the most roles, among them a name and more than just labels."""
    best = VariableHeadings({}, [])
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if best.roles and index < best.row_index + best.height:
            continue
        cells, height = row.cells, 1
        for below in rows[index + 1 : index + _MAX_HEADING_ROWS]:
            if not _continues_headings(cells, below.cells):
                break
            cells = list(itertools.starmap(_join_heading, _stacked_cells(cells, below.cells)))
            height += 1
        roles = variable_roles(cells)
        if roles.keys() - _LABEL_ROLES:
            body = rows[index + height : index + height + _ROWS_THAT_SHOW_CONTENTS]
            if "name" not in roles and (columns := _columns_of_names(roles, cells, body)):
                roles = {role: found for role, found in roles.items() if found != columns} | {"name": columns}
            if "name" in roles and len(roles) > len(best.roles):
                best = VariableHeadings(roles, cells, index, height)
    return best


def is_plainly_of_variables(rows: Sequence[SheetRow]) -> bool:
    """Whether a table has no column of experts, and has distributions or ranges under headings that are all known."""
    roles, cells, index, height = find_headings(rows)
    if not roles or has_column_of_experts(cells):
        return False
    all_are_known = sum(map(len, roles.values())) >= sum(cell != "" for cell in cells)
    body = rows[index + height : index + height + _ROWS_THAT_SHOW_CONTENTS]
    return _has_distributions(roles, body) or (all_are_known and roles.keys() >= {"lower", "upper"})


def has_column_of_experts(headings: Sequence[Cell]) -> bool:
    return any(re.match("expert|assessor|judge|panell?ist|respondent", plain_words(heading)) for heading in headings)


def _has_distributions(roles: Roles, body: Sequence[SheetRow]) -> bool:
    if "mean" in roles and roles.keys() & {"kind", "std", "cov"}:
        return True
    kinds = {_leading_kind(cell_at(row.cells, position)) for position in roles.get("kind", ()) for row in body}
    return bool(kinds - {None, "interval", "evidence"})


def _leading_kind(cell: Cell) -> str | None:
    """The kind that a cell names, before any parameters."""
    return kind_named(re.split(r"[(\[]", without_markup(text_of(cell)[:100]))[0])


def _columns_of_names(roles: Roles, headings: Sequence[Cell], body: Sequence[SheetRow]) -> list[int]:
    """Where no heading says so, the columns of text of what is plainly such a table, best before its numbers."""
    claimed = set(itertools.chain(*roles.values()))
    first_number = min(positions[0] for role, positions in roles.items() if role not in _LABEL_ROLES)
    others = [position for position, heading in enumerate(headings) if heading != "" and position not in claimed]
    lists_ranges = roles.keys() >= {"lower", "upper"} and all(position < first_number for position in others)
    if has_column_of_experts(headings) or not (lists_ranges or _has_distributions(roles, body)):
        return []
    rows = [row.cells for row in body if any(cell_at(row.cells, position) != "" for position in claimed)]
    entries = {
        position: [cell_at(cells, position) for cells in rows if cell_at(cells, position) != ""]
        for position in range(len(headings))
        if position not in claimed
    }
    texts = [position for position, cells in entries.items() if cells and not all(map(looks_numeric, cells))]
    texts = [position for position in texts if position < first_number] or ([] if "description" in roles else texts)
    # A column that repeats itself has categories.
    distinct = [position for position in texts if len(set(entries[position])) == len(rows)]
    return distinct or roles.get("description", texts if body else others)[:1]


# Headings in several rows.


def _role_of(heading: str) -> str:
    return next(iter(variable_roles([heading])), "")


def _unit_in(cell: str) -> str | None:
    """The unit that a cell below a heading gives, as in ``[kN]`` or ``in kN``."""
    return as_unit(re.sub(r"^\(?in (?=\S)", "", without_markup(cell[:100])))


def _stacked_cells(upper: Sequence[Cell], lower: Sequence[Cell]) -> list[tuple[str, str]]:
    """Each column's two cells. A heading spans the empty cells to its right that have numbers' headings below them."""
    pairs: list[tuple[str, str]] = []
    for top, bottom in itertools.zip_longest(map(text_of, upper), map(text_of, lower), fillvalue=""):
        is_spanned = pairs and not top and {_role_of(pairs[-1][1]), _role_of(bottom)} <= set(PARAMETER_ROLES)
        pairs.append((pairs[-1][0] if is_spanned and _unit_in(bottom) is None else top, bottom))
    return pairs


def _continues_headings(upper: list[Cell], lower: list[Cell]) -> bool:
    """Whether the lower row has units or further headings, and is neither a variable nor a subheading."""
    if any(looks_numeric(cell) and _unit_in(text_of(cell)) is None for cell in lower):
        return False
    roles = variable_roles(upper)
    if not roles or sum(cell != "" for cell in upper) < 2:
        return False
    if len(roles) == 1 and (roles.keys() < _LABEL_ROLES - {"name"} or "name" in variable_roles(lower)):
        return False  # The upper row is a title.
    if any(_leading_kind(cell_at(lower, position)) for position in roles.get("kind", ())):
        return False
    labels = {position for role in roles.keys() & _LABEL_ROLES for position in roles[role]}
    names = roles.get("name", [0])
    filled = {position: text_of(cell) for position, cell in enumerate(lower) if not BLANK.fullmatch(text_of(cell))}
    known = {position for position, text in filled.items() if _unit_in(text) is not None or _role_of(text)}
    beside_labels = filled.keys() - labels - set(names)
    if not beside_labels:
        # Only dashes, or the rest of a heading such as "Random variable".
        return all(_role_of(f"{cell_at(upper, position)} {text}") for position, text in filled.items())
    if any(position in filled and (position not in known or len(filled[position]) == 1) for position in names):
        return beside_labels <= known  # Otherwise it is a variable with a fault.
    numeric = {position for role in roles.keys() & PARAMETER_ROLES for position in roles[role]}
    return bool(beside_labels & (known | numeric))


def _join_heading(top: str, bottom: str) -> Cell:
    """One heading of two. What might change the numbers' meaning goes into brackets, for `read_qualifier` to judge."""
    if BLANK.fullmatch(bottom) or top == bottom:
        return top
    top_role, bottom_role = _role_of(top), _role_of(bottom)
    unit = _unit_in(bottom)
    is_spanning = _SPANNING_HEADING.fullmatch(plain_words(top))
    if unit is not None and top:
        return f"{top} ({unit})" if unit else top
    if not bottom.startswith(("(", "[")) and _role_of(f"{top} {bottom}"):
        return f"{top} {bottom}".strip()
    if bottom_role and (is_spanning or bottom_role == top_role):
        brackets = re.findall(r" ?[(\[].*", top)
        return bottom + "".join(brackets)
    if bottom_role in PARAMETER_ROLES:
        return f"{bottom} ({top})"
    if top_role in PARAMETER_ROLES:
        return f"{top} ({bottom.strip('()[]')})"
    return top if top_role else bottom if bottom_role else f"{top} {bottom}".strip()


# Text.


def split_variable_table(text: str) -> tuple[list[SheetRow], str]:
    """The rows, split by whichever delimiter gives the most headings; and that delimiter."""
    if declared := declared_delimiter(text):
        return split_typeset_rows(text, declared), declared
    head = text[:_HEAD_LENGTH]
    role_counts = {
        delimiter: _count_roles(head, delimiter)
        for delimiter in (*DELIMITERS, LATEX_DELIMITER, WIDE_SPACE)
        if delimiter in head
    }
    if any(role_counts.values()):
        best = max(role_counts, key=role_counts.__getitem__)
        return split_typeset_rows(text, best), best
    return _rows_from_words(text), SPACE


def _count_roles(text: str, delimiter: str) -> int:
    try:
        return len(find_headings(split_typeset_rows(text, delimiter)).roles)
    except InputError:
        return 0


# Text from a PDF has single spaces both within and between its cells. So its words are grouped by what they mean.


def _rows_from_words(text: str) -> list[SheetRow]:
    """The row of headings and those below it; nothing if there are no headings."""
    lines = [_split_words(line) for line in text.split("\n")]
    numbered = [(number, words) for number, words in enumerate(lines, 1) if words]
    top_rows = [
        SheetRow(number, _group_heading_words(words[:_MAX_WORDS]))
        for number, words in numbered
        if number <= MAX_TITLE_ROWS
    ]
    best = find_headings(top_rows)
    if not best.roles:
        return []
    heading = top_rows[best.row_index]
    roles = best.roles
    body = [
        SheetRow(number, _group_row_words(_with_units_joined(words, roles), roles, len(heading.cells), number))
        for number, words in numbered
        if number > heading.number
    ]
    return [heading, *body]


def _split_words(line: str) -> list[str]:
    """A percent sign or a bracket belongs to the word before it, and a list of numbered symbols is one word."""
    line = re.sub(r"(?<=\d) (?=%)|(?<=[^\s)\]]) (?=[(\[])", "", line)
    held_together = r"\([^()]{1,100}\)|(?<=\d)(, |,? and |,? ?(\.\.\.|…),? | [-–] | to )(?=[^\W\d]\w{0,30}\d)"
    line = re.sub(held_together, lambda match: match[0].replace(" ", "\0"), line)
    return [word.replace("\0", " ") for word in line.split()]


def _with_units_joined(words: list[str], roles: Roles) -> list[str]:
    """Without a column of units, a unit after the name of the distribution belongs to the number before it."""
    kinds = [position for position, word in enumerate(words[:_MAX_WORDS]) if _leading_kind(word)]
    kind_column = roles.get("kind", [_MAX_WORDS])[0]
    start = next((position for position in kinds if position >= kind_column), None)
    if "unit" in roles or start is None:
        return words
    joined = words[: start + 1]
    for word in words[start + 1 :]:
        if as_unit(word) and joined[-1][-1].isdigit() and looks_numeric(joined[-1]):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _group_heading_words(words: list[str]) -> list[Cell]:
    """Each cell is the longest run of words that is a known heading, or else one word."""
    cells: list[Cell] = []
    while words:
        known_sizes = (size for size in (4, 3, 2) if len(words) >= size and variable_roles([" ".join(words[:size])]))
        size = next(known_sizes, 1)
        cells.append(" ".join(words[:size]))
        words = words[size:]
    return cells


def _group_row_words(words: list[str], roles: Roles, width: int, row_number: int) -> list[Cell]:
    """Each word is a cell, except that the surplus words go to the first column that holds prose."""
    # Of two columns such as "Variable" and "Symbol", the first describes.
    prose_columns = [*roles.get("description", roles["name"][:-1]), *roles.get("source", ())]
    cells: list[Cell] = list(words)
    is_ambiguous = False
    if prose_columns:
        start = min(prose_columns)
        surplus = _surplus_before_distribution(words, roles, start)
        end = start + 1 + (max(len(words) - width, 0) if surplus is None else surplus)
        cells = [*words[:start], " ".join(words[start:end]), *words[end:]]
        if surplus is None and end > start + 1 and start < width - 1:
            # Prose that ends in a number may have taken the first digits of one such as 1 200.
            is_ambiguous = words[end - 1][-1].isdigit()
    if (len(cells) != width or is_ambiguous) and re.search(r"\d", "".join(words[1:])):
        cause = (
            "the cells are separated only by spaces, so it is not clear which column each belongs to. Put a - in "
            "each empty cell and no space inside a number, or put semicolons between the cells."
        )
        raise InputError(cause, (f"row {row_number}",))
    return cells if len(cells) == width else [" ".join(words)]


def _surplus_before_distribution(words: list[str], roles: Roles, prose_column: int) -> int | None:
    """How far prose has pushed the name of the distribution to the right; None if that cannot be told."""
    if "kind" not in roles or roles["kind"][0] <= prose_column:
        return None
    kind_column = roles["kind"][0]
    for position in range(kind_column, min(len(words) - 1, _MAX_WORDS)):
        if _leading_kind(words[position]) and re.search(r"^[-–—]$|\d", words[position + 1]):
            return position - kind_column
    return None
