"""The label of a row that stands for several variables, such as ``E1, E2`` or ``P1, ..., P4``.

A comma also belongs to single names, as in ``M_y,Ed`` or ``Strength, concrete``. So only symbols make a group.
"""

import re
import unicodedata
from typing import NamedTuple

from evrel_core.base import InputError, quoted
from evrel_core.files.names import as_unit, is_symbol, split_label, without_markup
from evrel_core.study import MAX_VARIABLES

_AND = r" ?(?:,? (?:and|und) |&) ?"
# Not inside the braces of a subscript. Without a space, a comma or a slash separates only after a digit.
_SEPARATOR = re.compile(rf"(?:{_AND}| ?[,;] | ?;| / |(?<=\d)[,/](?=[^\W\d]\w*\d))(?![^{{]*}})")
_THROUGH = r"(?:[,; ]*(?:\.{2,}|\. \. \.|…)[,; ]*| ?(?:[-‐‑–—−]{1,3}|[~÷]) ?| (?:to|through|bis) )"
_STEM = r"[^\W\d][^\W]*?"
# P1–P4, or P1–4. With a plain hyphen the latter is also how the member between two nodes is named.
_RUN = re.compile(rf"(?P<stem>{_STEM})(?P<first>\d+)(?:{_THROUGH}(?P=stem)|(?!-\d){_THROUGH})(?P<last>\d+)")
# P_i (i = 1, ..., 4)
_INDEXED = re.compile(
    r"(?P<stem>\w+?)(?P<index>[ijkn])(?P<unit> ?[(\[][^=]*[)\]])?(?:,? ?\(|,? (?:for )?|,)"
    r"(?P=index) ?= ?(?P<numbers>[^()]+?)(?:\)|$|(?= \())"
)
_ELLIPSIS = re.compile(r"\.{3}|…")
_SUBSCRIPT_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₙ", "0123456789ijkn")
# After a comma these are as often a unit as a symbol.
_UNITS_LIKE_SYMBOLS = ("m", "N", "s")


class RowNames(NamedTuple):
    """The names in a row's label, with any unit and any words that describe them."""

    names: list[str]
    unit: str = ""
    description: str = ""


def read_names(label: str, *, has_unit: bool = False) -> RowNames:
    """The names that a label gives. `has_unit` says that the row states its unit elsewhere.

    >>> read_names("Loads $P_1, ..., P_3$ (kN)")
    RowNames(names=['P_1', 'P_2', 'P_3'], unit='kN', description='Loads')
    """
    text = _with_index_written_out(without_markup(label[:300]).translate(_SUBSCRIPT_DIGITS))
    bracketed = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", text.strip(" :="))
    words, unit = bracketed.groups() if bracketed else (text, "")
    if unit and as_unit(unit) is None:
        # As in "Loads (P1–P4)" or "Yield strength (f_y) [MPa]".
        symbols, *further = re.split(r"[)\]] ?[(\[]", unit, maxsplit=1)
        names = _group(symbols) or ([split_label(symbols).name] if "_" in symbols and is_symbol(symbols) else [])
        if names and not is_symbol(words):
            return RowNames(names, "".join(further), words)
    before_comma, _, last = words.rpartition(", ")
    if before_comma and not unit and not has_unit and as_unit(last):
        if last in _UNITS_LIKE_SYMBOLS and is_symbol(before_comma):
            raise InputError(
                f"in {quoted(label)}, is {last} a unit or a second variable? "
                f"Write {before_comma} ({last}), or {before_comma} and {last}."
            )
        if len(last) > 1 or last in (*_UNITS_LIKE_SYMBOLS, "%", "°"):
            label, words, unit = f"{before_comma} ({last})", before_comma, last
    # Words may lead up to the symbols, as in "Young's moduli E1, E2".
    for start in [0, *(space.end() for space in re.finditer(" ", words))]:
        if names := _group(words[start:]):
            return RowNames(names, re.sub("[{}]", "", unit), words[:start].strip(" ,:"))
        if is_symbol(words[start:].split(" ")[0].strip(",;")) or _SEPARATOR.match(words, max(start - 1, 0)):
            break
    if _ELLIPSIS.search(words.rstrip(".…")) or re.search(r"\d[, ]*(\.{3}|…)", words):
        raise InputError(f"it is not clear which variables {quoted(label)} lists. Write it like P1, ..., P4.")
    name, unit = split_label(label)
    return RowNames([name] if name else [], unit)


def may_list_several(label: str) -> bool:
    """Whether a label that was taken for one name has the marks of a list."""
    words = re.sub(r"[(\[{].*", "", label[:300])
    return re.search(rf"{_AND}|[,;/]|\d ?[-–] ?\w*\d", words) is not None


def _with_index_written_out(text: str) -> str:
    """``P_i, i = 1, ..., 4`` as ``P_1, ..., P_4``, and ``P_{1,2}`` as it is: that may be one name."""

    def write_out(match: re.Match[str]) -> str:
        numbers = re.sub(r"(?<=\d),(?=\d)", ", ", match["numbers"])
        return re.sub(r"\d+", lambda number: match["stem"] + number[0], numbers) + (match["unit"] or "")

    return _INDEXED.sub(write_out, re.sub(r"\{(\w+|\d+(?:--|–|…)\d+)\}", r"\1", text))


def _group(text: str) -> list[str]:
    """The names in a list of symbols and runs of them; none if it is not such a list."""
    names: list[str] = []
    joined_runs = re.sub(r"[,; ]*(\.{2,}|\. \. \.|…)[,; ]*", "…", text.strip())
    if re.fullmatch(r"\w(,\w){2,}", joined_runs):
        joined_runs = joined_runs.replace(",", ", ")
    for part in _SEPARATOR.split(joined_runs):
        if run := _RUN.fullmatch(part):
            numbers = range(int(run["first"]), int(run["last"]) + 1)
            if not 1 < numbers.stop - numbers.start <= MAX_VARIABLES:
                raise InputError(f"{quoted(text)} must count upward, to at most {MAX_VARIABLES} names. Correct it.")
            # In P1, P3, ..., P7 every second one is meant.
            previous = re.fullmatch(rf"{run['stem']}(\d+)", names[-1]) if names and "…" in part else None
            if previous and int(previous[1]) != numbers.start - 1:
                raise InputError(f"it is not clear which variables {quoted(text)} leaves out. List them all.")
            names += [run["stem"] + str(number).zfill(len(run["first"])) for number in numbers]
        elif is_symbol(part):
            names.append(unicodedata.normalize("NFC", part))
        else:
            return []
    return [split_label(name).name for name in names] if len(names) > 1 else []
