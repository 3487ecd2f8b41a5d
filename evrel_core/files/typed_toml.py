"""TOML as people type and paste it, made strict without touching a string, a comment or the count of lines."""

import bisect
import re
from typing import NamedTuple

_SPACES = "\xa0\u1680\u2000-\u200a\u202f\u205f\u3000"
# The soft hyphen, spaces of no width, and marks of writing direction.
_UNSEEN = "\xad\u200b\u200e\u200f\u2060\ufeff"
_TOKEN = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+"
    rf"|(?P<space>[{_SPACES}])"
    r"|(?P<mark>[\[\]{},=\n])"
    rf"|(?P<word>(?:[\w-]|[^\x00-\x9f{_SPACES}\u2028\u2029“”„‘’])++)",
    re.DOTALL,
)


class StrictToml(NamedTuple):
    """The strict text, and for the end of each change its place there and in what was typed."""

    text: str
    places: list[tuple[int, int]]

    def typed_place(self, place: int) -> int:
        """Where a character of the strict text stood in what was typed."""
        strict, typed = self.places[bisect.bisect_right(self.places, place, key=lambda pair: pair[0]) - 1]
        return typed + place - strict


def strict_toml(typed: str) -> StrictToml:
    """Make every kind of space a plain one, drop what cannot be seen, and quote keys such as ``σ``."""
    pieces, places = list[str](), [(0, 0)]
    brackets, in_key = list[str](), True
    for token in () if typed.isascii() else _TOKEN.finditer(typed):
        text = token[0]
        if token.lastgroup == "mark":
            in_key = _expects_key(text, brackets, in_key)
        elif token.lastgroup and not text.isascii():
            text = " " if token.lastgroup == "space" else re.sub(f"[{_UNSEEN}]", "", text)
            strict, done = places[-1]
            pieces.append(typed[done : token.start()] + (f'"{text}"' if in_key and not text.isascii() else text))
            places.append((strict + len(pieces[-1]), token.end()))
    return StrictToml("".join(pieces) + typed[places[-1][1] :], places)


def _expects_key(mark: str, brackets: list[str], in_key: bool) -> bool:
    """Whether a key comes after `mark`. `brackets` has the lists and inline tables that are open, and is updated."""
    if mark == "\n":
        return in_key or not brackets
    if mark == ",":
        return brackets[-1:] == ["{"]
    if mark in "[]" and in_key and not brackets:
        return True  # These are the brackets of a heading.
    if mark in "[{":
        brackets.append(mark)
    elif mark in "]}":
        del brackets[-1:]
    return mark == "{"
