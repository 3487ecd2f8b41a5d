"""A distribution with its parameters in brackets, such as ``triangular (0 / 15 / 30)`` or ``N(μ = 10, σ = 2)``.

Numbers without names are taken only where all authors mean the same by them. The second in ``N(10, 4)`` is a standard
deviation for some and a variance for others, and those of a lognormal may be its own moments or its logarithm's.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from evrel_core.base import InputError, quoted, split_interval
from evrel_core.files.names import split_unit, without_markup
from evrel_core.files.variable_headings import PARAMETER_ROLES, kind_named, variable_roles

_CALL = re.compile(
    r"(?:\w* ?[~∼] ?)?(?P<word>[^\d(\[][^(\[]*?(?:\([a-z ]+\))?) ?"
    r"[(\[](?P<inside>(?![a-z ]+\)).*\d.*?)[)\]] ?(?P<unit>[^\d()]\S*)?"
)
_NAMED = re.compile(r"(?P<name>[^\W\d][^\d=:]*?) ?[=: ] ?(?P<number>[-+−(\[]?[.\d].*)")
# The first of these that occurs separates the numbers.
_SEPARATORS = (";", r", |,(?=[^\W\d])", " / ", "/", ",")
_ENDS = ("lower", "upper")
_USUAL_ORDER = {"uniform": _ENDS, "interval": _ENDS, "triangular": ("lower", "mode", "upper"), "constant": ("mean",)}


class DistributionCell(NamedTuple):
    """The kind that a cell names, which is None if it names none, and the text of each parameter after it."""

    kind: str | None
    word: str
    items: Sequence[str] = ()


def split_distribution(text: str) -> DistributionCell:
    """Take a cell apart. A unit after the brackets is given to each number.

    >>> split_distribution("U(2, 3) m")
    DistributionCell(kind='uniform', word='U', items=['2 m', '3 m'])
    """
    plain = re.sub("[{}]", "", without_markup(text[:300]))
    plain = re.sub(r"\b(mu|sigma)\b", lambda letter: "μ" if letter[0] == "mu" else "σ", plain)
    call = None if kind_named(plain) else _CALL.fullmatch(plain)
    if not call:
        return DistributionCell(kind_named(plain), text)
    kind = kind_named(call["word"])
    items = split_items(call["inside"], kind)
    if call["unit"]:
        items = [f"{item} {call['unit']}" for item in items]
    return DistributionCell(kind, call["word"], items)


def split_items(text: str, kind: str | None) -> list[str]:
    """The entries of a list of parameters. A range is two of them only for a kind that is given by its ends."""
    numbers, unit = split_unit(text)
    for separator in _SEPARATORS:
        # A slash before a letter belongs to a unit.
        items = re.split(separator + (r"(?![^\W\d])" if separator == "/" else ""), text)
        if len(items) > 1 and not (separator == "," and split_interval(numbers)):
            return [item.strip() for item in items]
    if kind not in _USUAL_ORDER:
        return [text.strip()]
    points = split_interval(numbers) or re.split(r"(?<=[\d%]) ?[-–] ?", numbers)
    return [f"{point} {unit}".strip() for point in points]


def name_parameters(cell: DistributionCell, heading: str) -> dict[str, str] | None:
    """The text of each parameter by its role; None if nothing says what the numbers are.

    Their names may stand before them, or in the `heading`, as in ``Distribution (mean, std)``.
    """
    named = [_NAMED.fullmatch(item) for item in cell.items]
    if matches := [match for match in named if match]:
        if len(matches) < len(named):
            return None
        return _by_role(cell, [match["name"] for match in matches], [match["number"] for match in matches])
    in_heading = re.search(r"[(\[](.*)[)\]]", heading[:100])
    names = re.split(" ?[,;/] ?", in_heading[1]) if in_heading else []
    usual = _USUAL_ORDER.get(cell.kind or "", ())
    if len(names) == len(cell.items) > 1:
        parameters = _by_role(cell, names, cell.items)
        # Under "(mean, std)", many still write a uniform distribution by its ends.
        return None if usual and parameters and parameters.keys() != set(usual) else parameters
    if len(usual) == len(cell.items):
        return dict(zip(usual, cell.items, strict=True))
    if cell.kind == "normal" and len(cell.items) == 2:
        mean, scatter = cell.items
        # A square is a variance, and the standard normal is the same either way.
        if re.fullmatch(r"[\d.,]+(²|\^2)", split_unit(scatter)[0]) or (mean, scatter) == ("0", "1"):
            return {"mean": mean, "std": re.sub(r"(?<=\d)(²|\^2)", "", scatter, count=1)}
    return None


def _by_role(cell: DistributionCell, names: Sequence[str], numbers: Sequence[str]) -> dict[str, str] | None:
    parameters = {}
    for name, number in zip(names, numbers, strict=True):
        spelled_out = {"a": "lower", "b": "upper"}.get(name, name) if cell.kind == "uniform" else name
        role = next(iter(variable_roles([spelled_out])), "")
        # Only for the normal distribution are μ and σ surely the mean and the standard deviation.
        is_letter = len(re.sub(r"(?i)[ _]?xi?$", "", spelled_out)) == 1 and cell.kind != "normal"
        if role not in PARAMETER_ROLES or role in parameters or is_letter or re.search(r"[²^]", name):
            return None
        parameters[role] = number
    return parameters


def unnamed_parameters_error(cell: DistributionCell) -> InputError:
    doubts = {
        "normal": "the second may be a standard deviation, a variance or a CoV",
        "lognormal": "they may describe the variable or its logarithm",
    }
    examples = {
        "lognormal": "(mean 10, std 2) or (log mean 2.3, log std 0.2)",
        "uniform": "(min 2, max 8)",
        "interval": "(min 2, max 8)",
        "triangular": "(min 0, mode 15, max 30)",
        "beta": "(mean 4, std 1, min 0, max 10)",
        "constant": "(6)",
    }
    kind = cell.kind or ""
    doubt = doubts.get(kind, "different authors put different parameters there") if len(cell.items) == 2 else ""
    return InputError(
        f"it is not clear what the numbers {quoted('; '.join(cell.items))} are{': ' + doubt if doubt else ''}. Name "
        f"each number, as in {kind} {examples.get(kind, '(mean 10, std 2)')}."
    )
