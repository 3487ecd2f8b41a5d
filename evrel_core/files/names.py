"""The names and units in the labels that people give their numbers, and names that a reader would confuse."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from evrel_core.base import Notice, listed, quoted
from evrel_core.formula import is_name

_SIMPLE_UNIT = (
    r"([GMkcdmµμn]?(N|Pa|m|g|J|W|Hz|s|V|A)|[kM]?N ?[cm]?m|t|h|min|a|yr|years?|days?|cycles|°[CF]?|deg|rad|K|bar|l|rpm|"
    r"sec|hrs?|hours?|months?|degrees?|tonnes?|"
    r"kgf|tf|in|ft|lbf?|kips?|psi|ksi|psf|pcf|[kp]lf|ksf|%|‰)(\^?-?[1-4]|⁻?[¹²³⁴])?"
)
_UNIT = re.compile(rf"[-–]|({_SIMPLE_UNIT}|1(?=/))([/·*. √-]{_SIMPLE_UNIT})*")
# Each pattern of LaTeX's, Markdown's and HTML's markup with its plain form, in the order in which they are replaced.
_MARKUP = {
    r"\\[lc]?dots[bc]?|⋯": "…",
    r"\\sim\b": "~",
    r"\^\{?\\circ\}?": "°",
    r"\\(times|cdot)\b": "×",
    r"\\[,;: ]|\\quad|(?<=\d)~(?=\\)": " ",
    r"\\(?:math(?:rm|cal|bf|it)|text(?:bf|it|rm)?|operatorname|emph)\{([^{}]*)\}": r"\1",
    r"\\(math(rm|cal)|text|rm|left|right)(?![a-z])|[$\\`]|\*\*|</?(i|b|em)>": "",
    r"<sub>(.*?)</sub>": r"_{\1}",
    r"<sup>(.*?)</sup>|\^\{(-?\d+)\}": r"^\1\2",
    r"(?<![\w*])\*([^*]+)\*(?![^\W_])": r"\1",
}
_GREEK_LETTER = (
    "alpha|beta|gamma|delta|(var)?epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|(var)?phi|chi|psi|omega"
)
# One or two letters, a Greek one spelled out, or such as fck and MEd, perhaps with a subscript; or a numbered word.
_SYMBOL = re.compile(
    rf"([^\W\d_]{{1,2}}|(?i:{_GREEK_LETTER})|f[a-z]{{2}}|[A-Z][ER][dk])['′]?(_\w+|_\{{[\w, ]+\}})?['′]?|"
    r"[^\W\d]\w*\d[a-z]?"
)
_END_OF_NUMBER = re.compile(r"[\d⁰¹²³⁴⁵⁶⁷⁸⁹)\]](?![\d.,])")

# Cyrillic and Greek letters, and two signs, that print the same as others. Engineers do tell ν from v and ρ from p.
_HOMOGLYPHS = {
    **str.maketrans("АВЕКМНОРСТХІЈЅаеорсухіјѕ", "ABEKMHOPCTXIJSaeopcyxijs"),
    **str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo"),
    **str.maketrans("∆’", "Δ'"),
}
_SPELLED_SYMBOL = re.compile(r"gamma|delta|theta|lambda|sigma|phi|psi|omega", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\d_]+")
# Between digits a mark matters: x1_2 is not x12. So does a sign at the end, as in M-.
_SPACING = re.compile(r"(?<!\d)(?:[\s_.,]|[-‐–](?=.))|(?:[\s_.,]|[-‐–](?=.))(?!\d)")


def as_unit(text: str) -> str | None:
    """The unit that a text is, without brackets, and empty for ``-``; None if it is no unit."""
    bare = text[:60].strip("[]() ")
    return re.sub(r"^[-–]$", "", bare) if _UNIT.fullmatch(bare) else None


def without_markup(text: str) -> str:
    """A cell as it would print. The braces of a subscript stay, since they hold it together."""
    for markup, plain in _MARKUP.items():
        text = re.sub(markup, plain, text)
    return " ".join(text.split())


def is_symbol(text: str) -> bool:
    """Whether a text is a symbol such as ``E1`` or ``f_y``, and not a word."""
    return _SYMBOL.fullmatch(text) is not None


def split_unit(text: str) -> tuple[str, str]:
    """A number or a range, and the unit that follows it or each of its ends. A percent sign is part of a number.

    >>> split_unit("2.1×10^5 N/mm2"), split_unit("25 mm to 45 mm"), split_unit("5%")
    (('2.1×10^5', 'N/mm2'), ('25 to 45', 'mm'), ('5%', ''))
    """
    for end in _END_OF_NUMBER.finditer(text[:200]):
        rest = text[end.end() :]
        unit = as_unit(rest) if len(rest) < 60 else None
        if unit and unit not in ("%", "‰"):
            closing = "" if re.search(r"[(\[]", rest) else "".join(re.findall(r"[)\]]", rest))
            return re.sub(rf"(?<=\d) ?{re.escape(unit)}(?!\w)", "", text[: end.end()]) + closing, unit
    return text, ""


class SplitLabel(NamedTuple):
    """A name that a formula can use, and the text that followed it in brackets, which is often a unit."""

    name: str
    in_brackets: str


def split_label(label: str) -> SplitLabel:
    """Make a name of a label.

    >>> split_label("$f_{y}$ (MPa)")
    SplitLabel(name='f_y', in_brackets='MPa')
    """
    label = label[:300]
    with_brackets = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", label.strip(" :="))
    words, in_brackets = with_brackets.groups() if with_brackets else (label, "")
    words = unicodedata.normalize("NFC", re.sub("[{}]", "", without_markup(words)))
    if not is_name(words):
        words = "".join(char if is_name("a" + char) else " " for char in unicodedata.normalize("NFKC", words))
    name = "_".join(words.split())
    if name and not is_name(name):
        name = "_" + name
    return SplitLabel(name, in_brackets)


def similar_pairs(names: Iterable[str], *, symbols: bool) -> list[tuple[str, str]]:
    """Each name that differs from an earlier one only in case, spacing, accents or letters that print the same.

    With `symbols`, case and accents tell short names apart, as they do in a formula.

    >>> similar_pairs(["Load", "d", "D", "f_y", "F_y", "load", "fy"], symbols=True)
    [('Load', 'load'), ('f_y', 'fy')]
    """
    first_with_form: dict[str, str] = {}
    pairs = []
    for name in filter(None, dict.fromkeys(names)):
        firsts = [first_with_form.setdefault(form, name) for form in _normal_forms(name, symbols)]
        earlier = [first for first in firsts if first != name]
        if earlier:
            pairs.append((earlier[0], name))
    return pairs


def _normal_forms(name: str, symbols: bool) -> list[str]:
    """A name's spellings when small differences are ignored. Two names are similar if they share any."""
    plain = "".join(char for char in unicodedata.normalize("NFKC", name) if char.isprintable())
    as_printed = plain.translate(_HOMOGLYPHS)
    forms = [as_printed, _fold_case(as_printed, symbols), _fold_case(plain, symbols).translate(_HOMOGLYPHS)]
    if re.search(r"[^\W_]{4}", as_printed):
        # Within a word, a capital I passes for a small l, and a zero for an o.
        with_small_l = re.sub(r"I(?=[a-z]{2})|(?<=[a-z]{2})I", "l", as_printed)
        forms.append(re.sub(r"(?<=[^\W\d_])0(?=[a-z]{2})", "o", with_small_l))
    return [_SPACING.sub("", form) for form in forms]


def _fold_case(name: str, symbols: bool) -> str:
    """A name without case and accents. With `symbols`, one that starts with a symbol loses them only in its words."""
    first_letters = _LETTERS.search(name)
    if symbols and first_letters and not _is_word(first_letters.group()):
        return _LETTERS.sub(_fold_if_word, name)
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name.casefold()))


def _fold_if_word(match: re.Match[str]) -> str:
    letters = match.group()
    return _fold_case(letters, symbols=False) if _is_word(letters) else letters


def _is_word(letters: str) -> bool:
    return len(letters) > 2 and not _SPELLED_SYMBOL.fullmatch(letters)


def warn_of_similar_names(
    variables: Iterable[str], experts: Iterable[str], *, beside: tuple[Collection[str], Collection[str]] | None = None
) -> Iterator[Notice]:
    """Warn of similar names among these or, if `beside` has a study's variables and experts, between the two sets."""
    known_variables, known_experts = beside or ((), ())
    for what, names, known in [("variables", variables, known_variables), ("experts", experts, known_experts)]:
        pairs = similar_pairs([*known, *names], symbols=what == "variables")
        if beside:
            in_study = set(known)
            pairs = [(first, second) for first, second in pairs if first in in_study and second not in in_study]
        if pairs:
            shown = listed((_show_pair(first, second) for first, second in pairs), "and also", 6)
            where = " The first is in the study already." if beside else ""
            yield Notice(
                "names-alike", f"{shown} count as two {what}.{where} If they are the same, spell them the same way."
            )


def _show_pair(first: str, second: str) -> str:
    """Both names, and the character that tells them apart if the eye cannot."""
    both = f"{quoted(first)} and {quoted(second)}"
    for name, other in ((first, second), (second, first)):
        for char in name:
            if not char.isascii() and char.lower() not in other.lower():
                return f"{both} ({quoted(name)} has U+{ord(char):04X}, {unicodedata.name(char, '').lower()})"
    return both
