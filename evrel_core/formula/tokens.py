"""A formula's text as numbers, names and operators, however the tool that it was pasted from spells them."""

import re
from typing import NamedTuple

from evrel_core.base import MAX_LABEL_LENGTH, InputError, quoted

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")

_SPELLINGS = {
    spelling: kind
    for kind, spellings in {
        "^": "** .^",
        "*": ".* × · ⋅ ∗",
        "/": "./ ÷",
        "-": "− –",
        "<=": "≤",
        ">=": "≥",
        "=": "==",
        "<>": "!= ~= ≠",
        "&": "&&",
        "|": "||",
    }.items()
    for spelling in spellings.split()
}
_SYMBOLS = sorted({*_SPELLINGS, *_SPELLINGS.values(), *"+()[],<>√"}, key=len, reverse=True)
_SYMBOL = re.compile("|".join(map(re.escape, _SYMBOLS)))
_NUMBER = r"(?:[0-9]+{0}?[0-9]*|{0}[0-9]+)(?:[eE][+-]?[0-9]+)?%?"
_EXPONENT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_MODULE = re.compile(r"(?:np|numpy|math|Math)\.(?=[^\W\d])")


class Token(NamedTuple):
    kind: str
    text: str
    start: int


def is_name(text: str) -> bool:
    """Whether a formula can use `text` as the name of a variable or constant."""
    return text.isidentifier() and "·" not in text and text != "pi"


def check_name(name: object) -> None:
    """Refuse a name that a formula could not use."""
    if name == "pi":
        raise InputError('"pi" always means 3.14159…. Choose another name.')
    if not isinstance(name, str) or not is_name(name) or len(name) > MAX_LABEL_LENGTH:
        raise InputError(f"{quoted(name)} cannot be a name. Use one word of letters, digits and _, not led by a digit.")


def is_from_spreadsheet(text: str) -> bool:
    return text.lstrip().startswith("=")


def tokens_of(text: str) -> list[Token]:
    """The tokens, less a spreadsheet's leading ``=`` and a statement's final ``;``. A stray sign is one too."""
    text, tokens = text.rstrip().removesuffix(";"), []
    at = text.index("=") + 1 if is_from_spreadsheet(text) else 0
    # A spreadsheet that separates arguments by semicolons does so because its decimal mark is the comma.
    semicolons = bool(at) and ";" in text
    number = re.compile(_NUMBER.format("[.,]" if semicolons else r"\."))
    while at < len(text):
        end, kind = at + 1, "stray"
        if match := number.match(text, at):
            end, kind = match.end(), "number"
        elif match := _EXPONENT.match(text, at):
            end, kind = match.end(), "exponent"
        elif semicolons and text[at] in ";,":
            kind = "," if text[at] == ";" else "stray"
        elif match := _SYMBOL.match(text, at):
            end, kind = match.end(), _SPELLINGS.get(match[0], match[0])
        elif text[at].isidentifier():
            end, kind = match.end() if (match := _MODULE.match(text, at)) else end, "name"
            while end < len(text) and is_name("a" + text[end]):
                end += 1
        if not text[at].isspace():
            tokens.append(Token(kind, text[at:end], at))
        at = end
    return [*tokens, Token("end", "", len(text.rstrip()))]


def marked(text: str, start: int, length: int, cause: str) -> InputError:
    """An error that shows the formula around `start` with carets under it."""
    begin, end = max(0, start - 50), start + 50
    line = "".join(char if char.isprintable() else " " for char in text[begin:end])
    lead = "…" if begin else ""
    carets = " " * (len(lead) + start - begin) + "^" * min(max(length, 1), 50)
    return InputError(cause, excerpt=f"    {lead}{line}{'…' if end < len(text) else ''}\n    {carets}")
