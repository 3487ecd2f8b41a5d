"""Names that count as two, though a reader would take them for one."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from evrel_core.base import Notice, listed, quoted

# Only letters that print the same. Engineers tell ν from v and ρ from p.
_CYRILLIC, _GREEK = "АВЕКМНОРСТХІЈЅаеорсухіјѕ", "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο"
_SAME_PRINT = str.maketrans(_CYRILLIC + _GREEK + "∆’", "ABEKMHOPCTXIJSaeopcyxijs" + "ABEZHIKMNOPTYXo" + "Δ'")
_SPELLED_SYMBOL = re.compile(r"gamma|delta|theta|lambda|sigma|phi|psi|omega", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\d_]+")
# Between digits a mark matters: x1_2 is not x12. So does a sign at the end, as in M-.
_SPACING = re.compile(r"(?<!\d)(?:[\s_.,]|[-‐–](?=.))|(?:[\s_.,]|[-‐–](?=.))(?!\d)")


def alike_pairs(names: Iterable[str], *, symbols: bool) -> list[tuple[str, str]]:
    """Each name that differs from an earlier one only in case, spacing, accents or letters that print the same.

    With `symbols`, case and accents tell short names apart, as they do in a formula.

    >>> alike_pairs(["Load", "d", "D", "f_y", "F_y", "load", "fy"], symbols=True)
    [('Load', 'load'), ('f_y', 'fy')]
    """
    seen: dict[str, str] = {}
    pairs = []
    for name in filter(None, dict.fromkeys(names)):
        firsts = [seen.setdefault(look, name) for look in _looks(name, symbols)]
        pairs += [(first, name) for first in firsts if first != name][:1]
    return pairs


def _looks(name: str, symbols: bool) -> list[str]:
    """What a name comes to when small differences are ignored. Two names are alike if they share any."""
    plain = "".join(char for char in unicodedata.normalize("NFKC", name) if char.isprintable())
    printed = plain.translate(_SAME_PRINT)
    looks = [printed, _folded(printed, symbols), _folded(plain, symbols).translate(_SAME_PRINT)]
    if re.search(r"[^\W_]{4}", printed):
        looks.append(re.sub(r"(?<=[^\W\d_])0(?=[a-z]{2})", "o", re.sub(r"I(?=[a-z]{2})|(?<=[a-z]{2})I", "l", printed)))
    return [_SPACING.sub("", look) for look in looks]


def _folded(name: str, symbols: bool) -> str:
    first = _LETTERS.search(name)
    if symbols and first and not _is_word(first[0]):
        return _LETTERS.sub(lambda run: _folded(run[0], False) if _is_word(run[0]) else run[0], name)
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name.casefold()))


def _is_word(letters: str) -> bool:
    return len(letters) > 2 and not _SPELLED_SYMBOL.fullmatch(letters)


def warn_alike(
    variables: Iterable[str], experts: Iterable[str], *, beside: tuple[Collection[str], Collection[str]] | None = None
) -> Iterator[Notice]:
    """Warn of names alike among these or, if `beside` has a study's variables and experts, between these and those."""
    for at, (what, names) in enumerate((("variables", variables), ("experts", experts))):
        known = dict.fromkeys(beside[at] if beside else ())
        pairs = alike_pairs([*known, *names], symbols=what == "variables")
        if beside:
            pairs = [(first, second) for first, second in pairs if first in known and second not in known]
        if pairs:
            shown = listed((_shown(*pair) for pair in pairs), "and also", 6)
            where = " The first is in the study already." * bool(beside)
            yield Notice("names-alike", f"{shown} count as two {what}.{where} If they are one, spell them alike.")


def _shown(first: str, second: str) -> str:
    """Both names, and the character that tells them apart if the eye cannot."""
    odd = [
        f"{quoted(name)} has U+{ord(char):04X}, {unicodedata.name(char, '').lower()}"
        for name, other in ((first, second), (second, first))
        for char in name
        if not char.isascii() and char.lower() not in other.lower()
    ]
    return f"{quoted(first)} and {quoted(second)}" + (f" ({odd[0]})" if odd else "")
