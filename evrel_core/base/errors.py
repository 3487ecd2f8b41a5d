"""The one error that bad input raises, the one kind of warning, and the pieces that their messages share."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

_ZERO_WIDTH_JOINER = "\u200d"
# Invisible characters that hold an emoji or a Persian word together: the zero-width joiners and the tags.
_JOINERS = re.compile("[\u200c\u200d\U000e0020-\U000e007f]")
_MAX_COMPARED_LENGTH = 100  # Comparing spellings is slow for long text.


class InputError(ValueError):
    """Input that cannot be used. Its text names the place, the cause and the fix.

    Attributes:
        cause: What is wrong and how to correct it.
        place: Where, from the outside in, such as ``("S", 'expert "Design office"')``.
        excerpt: Lines to show in a fixed-width font, such as a formula with the place marked.

    >>> from evrel_core import Interval
    >>> try:
    ...     Interval(7, 2)
    ... except InputError as error:
    ...     error.place, error.cause
    (('range',), 'the lower end 7 is above the upper end 2. Swap them.')
    """

    def __init__(self, cause: str, place: tuple[str, ...] = (), excerpt: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = place
        self.excerpt = excerpt

    @property
    def sentence(self) -> str:
        """The place and the cause, without the excerpt."""
        if self.place:
            return f"{', '.join(self.place)}: {self.cause}"
        return self.cause[:1].upper() + self.cause[1:]

    def __str__(self) -> str:
        return f"{self.sentence}\n{self.excerpt}" if self.excerpt else self.sentence


@contextmanager
def located(*place: str) -> Iterator[None]:
    """Put `place` in front of the place of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.place = (*filter(None, place), *error.place)
        raise


def quoted(text: object, limit: int = 60) -> str:
    """Users' text in quotes, cut short and without control characters."""
    return f'"{printable(shortened(str(text), limit))}"'


def printable(text: str) -> str:
    """Text with a space in place of each control character, apart from the joiners."""
    return "".join(char if char.isprintable() or _JOINERS.match(char) else " " for char in text)


def shortened(text: str, limit: int) -> str:
    """At most `limit` characters and an ellipsis, cut neither inside an emoji nor before an accent.

    >>> shortened("Lab 👩🏽\\u200d🔬 north", 6), shortened("🇩🇪🇫🇷 joint", 3)
    ('Lab …', '🇩🇪…')
    """
    if len(text) <= limit:
        return text
    while limit and _splits_a_symbol(text, limit):
        limit -= 1
    return text[:limit] + "…"


def _splits_a_symbol(text: str, position: int) -> bool:
    """Whether a cut before `position` would part characters that are shown as one."""
    following = text[position]
    is_accent = unicodedata.category(following).startswith("M")
    is_skin_tone = "🏻" <= following <= "🏿"
    is_joined = bool(_JOINERS.match(following)) or text[position - 1] == _ZERO_WIDTH_JOINER
    # A flag is a pair of regional indicator letters.
    trailing_flag_letters = re.sub("(?s).*[^🇦-🇿]", "", text[:position])
    return is_accent or is_skin_tone or is_joined or len(trailing_flag_letters) % 2 == 1


def listed(words: Iterable[str], last: str = "and", limit: int = 12) -> str:
    """Words joined as in a sentence: ``a, b and c``."""
    items = list(words)
    if len(items) > limit:
        items = [*items[:limit], f"{len(items) - limit} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def closest_spelling(word: str, known: Iterable[str], min_similarity: float = 0.6) -> str | None:
    """The known word that `word` was probably meant to be, or None. A similarity runs from 0 to 1."""
    candidates = {_normalised(candidate): candidate for candidate in known}
    matches = difflib.get_close_matches(
        _normalised(word[:_MAX_COMPARED_LENGTH]), candidates, n=1, cutoff=min_similarity
    )
    return candidates[matches[0]] if matches else None


def unknown_word_error(what: str, word: object, known: Iterable[str]) -> InputError:
    """The error for a word outside a fixed list, with the closest spelling as advice, or else the list."""
    choices = list(known)
    match = closest_spelling(str(word), choices)
    if match:
        advice = f"Did you mean {quoted(match)}?"
    elif choices:
        advice = f"Use {listed(choices, 'or')}."
    else:
        advice = "There are none to choose from."
    return InputError(f"there is no {what} {quoted(word)}. {advice}")


def _normalised(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold()


class Notice(NamedTuple):
    """A warning: a stable code for programs and a message for people."""

    code: str
    message: str
