"""All the numbers of one variable in one line of text, such as ``mean 560, CoV 5%``, to and from its file table.

A line has three parts, each optional: a leading word that names a distribution, bare numbers, and keywords that are
each followed by a number, a range or a list. In ``lognormal 560, CoV 5%`` they are ``lognormal``, ``560`` and
``CoV 5%``. The numbers stay text here; they are read and checked when the table becomes a variable.
Any of them may be typed as `arithmetic`, which is worked out here, or as a formula of constants, which is kept.
"""

import contextlib
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from evrel_core.base import InputError, located, quoted, read_number, split_interval, write_number
from evrel_core.distributions import UNCERTAIN_POINT_COUNTS, family_named
from evrel_core.drafts.arithmetic import (
    RangeOrDifferenceError,
    is_arithmetic,
    is_number,
    list_worked_out,
    range_worked_out,
    split_formulas,
    worked_out,
)
from evrel_core.formula import function_named, parse, rename_in_formula
from evrel_core.study import Table, formulas_in_table, marked_as_formula, with_formulas_changed

# For each key of the study file, a pattern of the keywords that stand for it.
_SPELLINGS = {
    "log_mean": "log[ _]mean",
    "log_std": "log[ _]std",
    "mean": "mean|average|μ|µ",
    "std": r"std\.? ?dev(?:iation)?\.?|standard deviation|std\.?|sd|σ",
    "cov": r"c\.?o\.?v\.?|cv",
    "lower": "lower|(?<!gumbel.)min",
    "upper": "upper|(?<!gumbel.)max",
    "data": "data|tests|results",
    "truncate": "truncated?(?: to| at)?",
    **{word: word for word in ("mode", "shape", "scale", "location", "frame", "bins", "levels")},
}
# A quantile's keyword includes its level, as in "5% below". The level must not be the tail of another number.
_QUANTILE_KEYWORD = r"(?<![\d.])(?<!\d,)(?P<level>\d{1,3}(?:[.,]\d{1,30})? ?%) ?(?P<quantile>below|quantile|fractile)"
_LETTER = r"[^\W\d]"
# The name of the last group that matches is the key.
_KEYWORD = re.compile(
    "|".join(
        [_QUANTILE_KEYWORD, *(f"(?<!{_LETTER})(?P<{key}>{words})(?!{_LETTER})" for key, words in _SPELLINGS.items())]
    ),
    re.IGNORECASE,
)
# A word is a constant's name, and no keyword, where an operand is missing before it or an operator follows it.
_LACKS_OPERAND = re.compile(r"(?:^|[-−–+*×·⋅∗/÷^√±]|\bto)[ =:]*$", re.IGNORECASE)
_OPERATOR_FOLLOWS = re.compile(r" *[*×·⋅∗/÷^]")
_LEADING_WORDS = re.compile(rf"\s*(?:{_LETTER}+[ -]?)*")
_WORD = re.compile(rf"{_LETTER}\w*")
# As in "exp(2)" or "ln(5 to 6)", where the word may name a function or a distribution.
_LONE_CALL = re.compile(rf"\s*(?P<word>{_LETTER}+)\([^()]*\)[\s,;]*")
_LIST_SEPARATOR = re.compile(r"[;\t\n]|,\s")
_PUNCTUATION = " \t\n,;:="
# For these kinds the line begins with the distribution's name. A random variable has that in a field of its own.
KINDS_THAT_NAME_A_DISTRIBUTION = ("binned", "uncertain")

_Value = str | float | Sequence[str | float]


class ValuesParts(NamedTuple):
    """A line taken apart. Any part may be empty."""

    leading_word: str
    bare_numbers: str
    after_keyword: dict[str, str]  # The text that follows each keyword, by its key in the study file.
    quantile_level: str


def _keywords_in(text: str) -> list[re.Match[str]]:
    """In ``mean μ, std max(σ, 1)`` these are ``mean`` and ``std``."""
    keywords: list[re.Match[str]] = []
    for match in _KEYWORD.finditer(text):
        is_in_formula = bool(_OPERATOR_FOLLOWS.match(text, match.end()))
        if match.lastgroup != "quantile":
            entry = text[keywords[-1].end() if keywords else 0 : match.start()]
            is_in_brackets = sum(map(entry.count, "([")) > sum(map(entry.count, ")]"))
            if keywords:
                is_in_formula = is_in_formula or is_in_brackets or bool(_LACKS_OPERAND.search(entry))
            else:  # Brackets may also hold a distribution's parameters.
                is_in_formula = is_in_formula or (is_in_brackets and "*(" in entry)
        if not is_in_formula:
            keywords.append(match)
    return keywords


def split_values(text: str) -> ValuesParts:
    """Take a line apart at its keywords."""
    keywords = _keywords_in(text)
    starts = [*(keyword.start() for keyword in keywords), len(text)]
    after_keyword = {}
    quantile_level = ""
    for keyword, next_start in zip(keywords, starts[1:], strict=True):
        key = str(keyword.lastgroup)
        if key in after_keyword:
            raise InputError(f"{quoted(keyword[0])} is given twice. Remove one.")
        after_keyword[key] = text[keyword.end() : next_start].strip(_PUNCTUATION)
        if key == "quantile":
            quantile_level = keyword["level"]

    head = text[: starts[0]]
    leading_word = _words_before_numbers(head)
    if head[len(leading_word) :].strip():
        leading_word = leading_word.removesuffix("-")  # That is the first number's minus sign.
    bare_numbers = head[len(leading_word) :].strip(_PUNCTUATION)
    return ValuesParts(leading_word.strip(), bare_numbers, after_keyword, quantile_level)


def _words_before_numbers(head: str) -> str:
    """The words that a line begins with, up to any that begins arithmetic, such as ``pi`` or ``sqrt(``."""
    words = _LEADING_WORDS.match(head)
    leading_words = words[0] if words else ""
    if _family_in_lone_call(head):
        return leading_words
    for word in _WORD.finditer(head):
        if word.start() >= len(leading_words):
            break
        following = head[word.end() :]
        is_call = following.startswith("(") and function_named(word[0])
        is_operand = word[0].isalpha() and re.match(r" *[*×/^]", following)
        if is_call or is_operand or word[0] in ("pi", "π"):
            return head[: word.start()]
    return leading_words


def _family_in_lone_call(text: str) -> str | None:
    call = _LONE_CALL.fullmatch(text)
    return family_named(call["word"]) if call else None


def without_entry(text: str, key: str) -> str:
    """The line without a keyword and what follows it."""
    keywords = _keywords_in(text)
    ends = [*(keyword.start() for keyword in keywords), len(text)][1:]
    for keyword, end in reversed(list(zip(keywords, ends, strict=True))):
        if keyword.lastgroup == key:
            text = text[: keyword.start()] + text[end:]
    return text.rstrip(_PUNCTUATION)


def _split_head(kind: str, text: str) -> tuple[str, str]:
    """What comes before the first keyword: the distribution's name, if that kind has one, and the rest."""
    keywords = _keywords_in(text)
    head = text[: keywords[0].start()] if keywords else text
    name = re.match(rf"\s*{_LETTER}+", head) if kind in KINDS_THAT_NAME_A_DISTRIBUTION else None
    return (name[0], head[name.end() :]) if name else ("", head)


def with_name_replaced_in_values(kind: str, text: str, old: str, new: str) -> str:
    """The line with a name replaced in its formulas. A keyword or a distribution that is spelt alike stays."""
    replaced = _with_word_replaced(kind, text, old, new)
    with contextlib.suppress(InputError):
        table = {"kind": kind, **read_variable_values(kind, text)}
        if not formulas_in_table(table):
            return text
        table = with_formulas_changed(table, lambda formula: rename_in_formula(formula, old, new))
        if (_is_keyword(old) or _is_keyword(new)) and not _has_formulas_of(table, replaced):
            return write_variable_values(table)
    return replaced


def _is_keyword(name: str) -> bool:
    """Whether a name, or a part of it, means something else in a line."""
    return bool(_KEYWORD.search(name) or re.match(r"(?i)from|to$", name))


def _has_formulas_of(table: Table, line: str) -> bool:
    """Whether the line is read with the formulas that the table has."""
    kind = table.get("kind", "random")
    with contextlib.suppress(InputError):
        found = formulas_in_table({"kind": kind, **read_variable_values(kind, line)})
        return sorted(found) == sorted(formulas_in_table({**table, "kind": kind}))
    return False


def leading_operand(kind: str, text: str) -> str | None:
    """A word that begins the line, as in ``from + 2``, and would be an operand if it were a constant's name."""
    if kind == "interval":
        match = re.match(r"(?i)\s*(from\d\w*|from(?= *[-+−–]))", text)
        return match[1] if match else None
    match = re.match(r"\s*(\w+)( *[-+−–] *)", text)
    if not match or kind != "random":
        return None
    word, sign = match.groups()
    # "mean -5" is how a negative parameter is written.
    return word if family_named(word) or (_KEYWORD.fullmatch(word) and sign != " -") else None


def _with_word_replaced(kind: str, text: str, old: str, new: str) -> str:
    if kind == "interval":
        return rename_in_formula(text, old, new)
    name, head = _split_head(kind, text)
    parts = [name, rename_in_formula(head, old, new)]
    keywords = _keywords_in(text)
    ends = [*(keyword.start() for keyword in keywords), len(text)][1:]
    for keyword, end in zip(keywords, ends, strict=True):
        parts += [keyword[0], rename_in_formula(text[keyword.end() : end], old, new)]
    return "".join(parts)


def _split_list(text: str) -> list[str]:
    """The numbers in a list. A comma without a space after it separates only where points mark the decimals."""
    text = text.strip("[]() ")
    if _LIST_SEPARATOR.search(text):
        items = _LIST_SEPARATOR.split(text)
    else:
        items = re.split(r"[ ,]" if "." in text else " ", text)
    return [item.strip(" ,") for item in items if item.strip(" ,")]


def split_range(text: str) -> list[str] | None:
    """The two ends of ``25 to 45``, ``35 ± 10`` or ``35 ± 5%``; None if the text is no range."""
    parts = re.split(r"±|\+/?-", text)
    if len(parts) != 2:
        ends = split_interval(text)
        return list(ends) if ends else None
    middle_text, radius_text = parts
    # In decimal arithmetic 1.2 ± 5% is 1.14 to 1.26, without stray last digits.
    middle = Decimal(repr(read_number(middle_text)))
    radius = Decimal(repr(read_number(radius_text)))
    if "%" in radius_text and "%" not in middle_text:
        radius *= abs(middle)
    return [write_number(float(middle - radius)), write_number(float(middle + radius))]


def _read_entry(key: str, text: str) -> str | list[str]:
    """What follows a keyword: a list, a range or one number."""
    if key == "data":
        with located(key):
            return list_worked_out(text, _split_list(text))
    with located(key):
        formulas = split_formulas(text)
        text = formulas[0] if formulas else range_worked_out(text)
    ends = formulas or split_range(text) or []
    if len(ends) > 1:
        return [_with_plain_infinity(end) for end in ends]
    if key in ("truncate", "frame"):
        example = "0 to inf" if key == "truncate" else "0 to 9"
        raise InputError(f"{quoted(text)} is not a lower and an upper end. Write it like {example}.", (key,))
    return text


def _with_plain_infinity(end: str) -> str:
    return re.sub("(?i)^[+]?(-?)(∞|infinity|inf)$", r"\1inf", end.replace("−", "-"))


def read_constant_value(text: str) -> str:
    """A constant's value as a study file may have it: still as text, with any arithmetic worked out."""
    value = worked_out(text)
    if value != text and (family := _family_in_lone_call(text)):
        raise InputError(
            f"does {quoted(text)} mean the number {value}, or the {family} distribution? "
            f"Write 1*{text.strip()}, or {family} and then its parameters."
        )
    return value


def read_variable_values(kind: str, text: str) -> Table:
    """The entries of a study file for a variable of that kind, still as text. A bare number is the mean."""
    if kind == "interval":
        without_from = re.sub(rf"(?i)^\s*from(?!{_LETTER}|_| *[*×·⋅∗/÷^±]| +to\b)", "", text)
        ends = split_formulas(without_from) or split_range(range_worked_out(without_from))
        if not ends or len(ends) != 2:
            raise InputError(f"{quoted(text)} is not a range. Write it like 25 to 45, or 35 ± 10.")
        return {"range": ends}

    word, numbers, after_keyword, quantile_level = split_values(text)
    table: Table = {key: _read_entry(key, entry) for key, entry in after_keyword.items()}
    if quantile_level:
        table["quantile"] = [quantile_level, table["quantile"]]

    # Points have no keyword before them, so a constant's name would pass for a leading word.
    name, head = _split_head(kind, text)
    has_points = kind == "fuzzy" or (kind == "uncertain" and UNCERTAIN_POINT_COUNTS.get(name.strip().lower()))
    if has_points and (points := split_formulas(head.strip(_PUNCTUATION))):
        return table | {"points": points} | ({"distribution": name.strip().lower()} if name else {})

    if kind in KINDS_THAT_NAME_A_DISTRIBUTION:
        if not word:
            raise InputError("the name of the distribution is missing. Begin with a name such as normal.")
        table["distribution"] = word.lower() if kind == "uncertain" else family_named(word) or word
    elif word:
        raise InputError(f"{quoted(word)} is not a parameter. Write it like mean 560, CoV 5%.")

    is_given_by_points = kind == "fuzzy" or (kind == "uncertain" and UNCERTAIN_POINT_COUNTS.get(table["distribution"]))
    if is_given_by_points:
        table["points"] = list_worked_out(numbers, list(split_interval(numbers) or _split_list(numbers)))
    elif numbers:
        # "35 ± 10" could be a mean with a standard deviation, or a range of means.
        if "mean" in table or "±" in numbers:
            raise InputError(
                f"it is not clear what {quoted(numbers)} means. Put a word before each number, as in mean 5, std 1."
            )
        table["mean"] = _read_entry("mean", numbers)
    return table


def write_variable_values(table: Table) -> str:
    """The line that `read_variable_values` reads back. The table may have numbers or their text."""
    line = _write_line(table)
    table = {"kind": "random", **table}
    if formulas_in_table(table) and not _has_formulas_of(table, line):
        return _write_line(with_formulas_changed(table, _marked_if_it_has_a_keyword))
    return line


def _marked_if_it_has_a_keyword(formula: str) -> str:
    return marked_as_formula(formula) if any(map(_is_keyword, _WORD.findall(formula))) else formula


def _write_line(table: Table) -> str:
    parts = []
    if table.get("kind") in KINDS_THAT_NAME_A_DISTRIBUTION:
        parts.append(str(table["distribution"]))
    if "points" in table:
        parts.append(_write_list(table["points"]))
    if "range" in table:
        parts.append(_write_number_or_range(table["range"]))
    # The mean, or the quantile that stands for it, comes first.
    for key in sorted(table, key=lambda key: key not in ("mean", "quantile")):
        value = table[key]
        if key == "quantile":
            level, quantile = value
            parts.append(f"{_as_percentage(level)} below {_write_number_or_range(quantile)}")
        elif key == "cov":
            parts.append("CoV " + " to ".join(_as_percentage(end) for end in _ends_of(value)))
        elif key == "data":
            parts.append(f"data {_write_list(value)}")
        elif key == "truncate":
            parts.append(f"truncated {_write_number_or_range(value)}")
        elif key in _SPELLINGS:
            parts.append(f"{key} {_write_number_or_range(value)}")
    return ", ".join(parts)


def as_text(value: str | float) -> str:
    """A number as the text that is read back to it exactly. Text stays as it is."""
    return value if isinstance(value, str) else write_number(value)


def _as_percentage(value: str | float) -> str:
    return value if isinstance(value, str) else f"{Decimal(repr(value)).scaleb(2):f}%"


def _ends_of(value: _Value) -> Sequence[str | float]:
    """Both ends of a range, or a single number as the only end."""
    return [value] if isinstance(value, str) or not isinstance(value, Sequence) else value


def _write_number_or_range(value: _Value) -> str:
    return " to ".join(as_text(end) for end in _ends_of(value))


def _write_list(values: Sequence[_Value]) -> str:
    return "; ".join(_write_number_or_range(value) for value in values)


def infer_kind(text: str) -> tuple[str, str]:
    """The kind that a line shows by itself, and the line without a distribution's name.

    The kind is ``constant``, ``interval`` or a key of `FAMILIES`; it is empty if the line does not show one.
    """
    with contextlib.suppress(InputError):
        read_number(worked_out(text))
        return "constant", text
    if _is_range_of_formulas(text):
        return "interval", text
    try:
        parts = split_values(text)
        if distribution := family_named(parts.leading_word):
            return distribution, text.strip().removeprefix(parts.leading_word).strip(_PUNCTUATION)
        if not parts.after_keyword:
            for end in read_variable_values("interval", text)["range"]:
                read_number(end)  # Raises InputError unless it is a number.
            return "interval", text
    except RangeOrDifferenceError:
        return "interval", text  # Reading it as one asks which is meant.
    except InputError:
        pass
    return "", text


def _is_range_of_formulas(text: str) -> bool:
    """Such as ``w - 1 to w + 1``, where w is no distribution; but not ``uniform -1 to 1``."""
    signed = re.match(r"\s*([\w-]+) [-+−][\d.]", text)
    if not re.search(r"(?i)\bto\b|±|\+/?-|^\s*\[", text) or (signed and family_named(signed[1])):
        return False
    with contextlib.suppress(InputError):
        ends = read_variable_values("interval", text)["range"]
        return any([parse(end).names for end in ends if not is_number(end)])  # noqa: C419  # Both must parse.
    return False


def is_meant_as_constant(text: str) -> bool:
    """Whether a line is arithmetic with no keyword or distribution, such as ``2*b``, even if it has no value."""
    has_keyword = any(not text.startswith("(", keyword.end()) for keyword in _KEYWORD.finditer(text))
    return is_arithmetic(text) and not has_keyword and not _words_before_numbers(text).strip()
