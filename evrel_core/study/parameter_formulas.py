"""Parameters of variables that are formulas of constants, such as ``mean = "b + 2"``.

Methods see only numbers. A study works the formulas out when it is built, and the variable that results remembers them.
The invariant is that every variable of a study has the values that its formulas have at that study's constants, even
if it was taken from another study. A variable whose values do not change stays the same object, with what it has
computed.
"""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from evrel_core.base import (
    InputError,
    Variable,
    closest_spelling,
    is_formula,
    located,
    quoted,
    show_number,
    to_number,
)
from evrel_core.distributions import DISTRIBUTION_PARAMETERS
from evrel_core.formula import PRESET_CONSTANTS, Formula, parse, read_definitions

# The keys of a variable's table that take formulas. Test results and what experts said are records, and take none.
FORMULA_KEYS = frozenset([*DISTRIBUTION_PARAMETERS, "range", "points", "frame"]) - {"data"}
_KINDS_WITH_PARAMETERS = ("random", "interval", "binned", "fuzzy", "uncertain")
_PIECE = re.compile(r"[^\W\d]\w*|[\d.]+(?:[eE][+-]?\d+)?%?|\S")
_SIGNS = "-+−–"
_LONE_PERCENTAGE = re.compile(rf"[{_SIGNS}\s(]*[\d.]+(?:[eE][+-]?\d+)?%[\s)]*")
# The attribute in which a variable remembers its formulas. It is no field, since it must not pass to a changed copy.
_REMEMBERED = "_parameter_formulas"


class ParameterPlace(NamedTuple):
    """A key of a variable's table or, with an index, of the table of one of its scenarios."""

    key: str
    scenario: int | None = None

    def part_of(self, table: Mapping[str, Any]) -> Any:
        """The table that has the key."""
        return table if self.scenario is None else table["scenarios"][self.scenario]


class _Remembered(NamedTuple):
    """The entries that have formulas, as they were stated, and the numbers that they came to."""

    entries: Mapping[ParameterPlace, Any]
    values: Mapping[ParameterPlace, Any]


@dataclass(frozen=True, init=False)
class Parametric(Variable):
    """A variable whose parameters may be formulas of a study's constants, so that it changes with them.

    A formula may also use the definitions that depend on constants alone. It can replace any parameter of a
    distribution, a characteristic value, or an end of a range or of a p-box's parameter. In the study this becomes an
    ordinary variable.

    Args:
        kind: The name of a distribution, such as ``"normal"``; or another kind of variable, such as ``"interval"``.
        **entries: The parameters and labels, as a study file gives them.

    >>> from evrel_core import Study
    >>> width = Parametric("normal", mean="b + 2", std=4)
    >>> load = Parametric("interval", range=["0.9*s", "1.1*s"])
    >>> study = Study("B - S", {"B": width, "S": load}, constants={"b": 200, "s": 170})
    >>> study.with_constants(b=196).variables["B"].mean, study.variables["S"].range
    (198.0, (153.0, 187.0))
    """

    table: Mapping[str, Any]

    def __init__(self, /, kind: str, **entries: Any) -> None:
        is_kind = kind in (*_KINDS_WITH_PARAMETERS, "scenarios")
        self._set("table", ({"kind": kind} if is_kind else {"kind": "random", "distribution": kind}) | entries)


class FormulaScope(NamedTuple):
    """What the names in a parameter's formula can refer to."""

    constants: Mapping[str, float]
    variables: Collection[str] = ()
    definitions: str = ""
    time: str = ""  # The name of the time, which is refused in words of its own.

    def declares(self, name: str) -> bool:
        """Whether the study gives the name a meaning of its own, as it may even to π."""
        return name in self.constants or name in self.variables or name in read_definitions(self.definitions, ())

    def value_of(self, text: str) -> float:
        """The value of a formula. Raises InputError if it uses anything but constants, or has no finite value."""
        if readings := percentage_readings(text):
            raise InputError(
                f"does {quoted(text)} mean {' or '.join(readings)}? Write one of those. 10% more than b is 1.1*b."
            )
        formula = Formula(text, definitions=self.definitions)
        for name in formula.names:
            if name not in self.constants and (name in self.variables or name not in PRESET_CONSTANTS):
                raise self._not_a_constant_error(text, name)
        used = {name: self.constants[name] for name in formula.names if name in self.constants}
        value = float(formula.program([], used).values([]))
        if not math.isfinite(value):
            at = ", ".join(f"{name} = {show_number(number)}" for name, number in used.items())
            where = f" at {at}" if at else ""
            raise InputError(f"{quoted(text)} has no finite value{where}. Check its divisors, roots and powers.")
        return value

    def _not_a_constant_error(self, text: str, name: str) -> InputError:
        how = "uses" if name in parse(text).names else "depends, through a definition, on"
        if name == self.time:
            return InputError(
                f"{quoted(text)} {how} the time {name}, and a parameter cannot change over the life. "
                f"Write the change into the model instead, as in R = R0*(1 - 0.01*{name})."
            )
        if name in self.variables:
            return InputError(
                f"{quoted(text)} {how} the variable {name}, and a parameter can depend only on constants. "
                f"Make {name} a constant, or write this relation into the model."
            )
        similar = closest_spelling(name, [*self.constants, *read_definitions(self.definitions, ())])
        advice = f"Did you mean {quoted(similar)}?" if similar else "Add it as a constant, or give a number."
        return InputError(f"{quoted(name)} is not a number or a constant. {advice}")


# Text with two readings


def percentage_readings(text: str) -> tuple[str, str] | None:
    """A formula that adds or subtracts a percentage, as a pocket calculator reads it and as a spreadsheet does.

    None if it does so only to 1 or to other percentages.

    >>> percentage_readings("2*(b - 10%)"), percentage_readings("b*(1 - 10%)")
    (('2*((b)*(1 - 10%))', '2*(b - 10/100)'), None)
    """
    for starts, end in _sums_in(text):
        terms = [text[start:stop] for start, stop in itertools.pairwise([*starts, end])]
        is_share = True
        for start, term in zip(starts, terms, strict=True):
            is_percentage = _LONE_PERCENTAGE.fullmatch(term)
            if is_percentage and not is_share:
                base, share, rest = text[starts[0] : start].strip(), term.rstrip(), text[start + len(term.rstrip()) :]
                scaled = f"{text[: starts[0]]}({base})*(1 {share}){rest}"
                return scaled, text[:start] + share.replace("%", "/100") + rest
            is_share = is_share and bool(is_percentage or (start == starts[0] and term.strip() in ("1", "1.0")))
    return None


def _sums_in(text: str) -> Iterator[tuple[list[int], int]]:
    """For the whole formula, each bracket and each argument: where its terms start, with their signs, and its end."""
    open_sums = [[0]]
    follows_operand = False
    for piece in _PIECE.finditer(text):
        if piece[0] in "([":
            open_sums.append([piece.end()])
        elif piece[0] in ")]" and len(open_sums) > 1:
            yield open_sums.pop(), piece.start()
        elif piece[0] in ",;<>=≤≥≠&|":
            yield open_sums.pop(), piece.start()
            open_sums.append([piece.end()])
        elif piece[0] in _SIGNS and follows_operand:
            open_sums[-1].append(piece.start())
        follows_operand = piece[0][-1].isalnum() or piece[0][-1] in "_.%)]"
    yield open_sums[-1], len(text)


def marked_as_formula(text: str) -> str:
    """The formula in a form in which no part can pass for a keyword or a range. A study drops the mark."""
    return f"1*({text})"


def _without_mark(text: str) -> str:
    while text.startswith("1*(") and text.endswith(")"):
        inside = text[3:-1]
        if min(itertools.accumulate((char == "(") - (char == ")") for char in inside)) < 0:
            break
        text = inside.strip()
    return text


# Finding the formulas in a variable's table


def _map_numbers(key: str, entry: Any, convert: Callable[[Any], Any]) -> Any:
    """An entry with each of its numbers or formulas converted. The level of a quantile is neither."""
    if not isinstance(entry, list | tuple):
        return convert(entry)
    if key == "quantile" and len(entry) == 2:
        level, value = entry
        return level, _map_numbers("", value, convert)
    return tuple(_map_numbers("", item, convert) for item in entry)


def _formulas_in(key: str, entry: Any) -> list[str]:
    items: list[Any] = []
    _map_numbers(key, entry, items.append)
    return [item for item in items if is_formula(item)]


def _places(table: Mapping[str, Any]) -> Iterator[ParameterPlace]:
    if table.get("kind") in _KINDS_WITH_PARAMETERS:
        yield from (ParameterPlace(key) for key in table if key in FORMULA_KEYS)
    elif table.get("kind") == "scenarios" and isinstance(table.get("scenarios"), list | tuple):
        for index, scenario in enumerate(table["scenarios"]):
            if isinstance(scenario, Mapping):
                yield from (ParameterPlace(key, index) for key in scenario if key in FORMULA_KEYS)


def formula_entries(table: object) -> dict[ParameterPlace, Any]:
    """The entries of a variable's table that have a formula. The table need not be valid."""
    if not isinstance(table, Mapping):
        return {}
    entries = {place: place.part_of(table)[place.key] for place in _places(table)}
    return {place: entry for place, entry in entries.items() if _formulas_in(place.key, entry)}


def formulas_in_table(table: object) -> list[str]:
    """The text of each formula in a variable's table."""
    return [text for place, entry in formula_entries(table).items() for text in _formulas_in(place.key, entry)]


def with_formulas_changed(table: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A copy of a variable's table with a change made to the text of each formula."""
    changed = {
        place: _map_numbers(place.key, entry, lambda item: change(item) if is_formula(item) else item)
        for place, entry in formula_entries(table).items()
    }
    return with_entries_at(table, changed)


def with_entries_at(table: Mapping[str, Any], entries: Mapping[ParameterPlace, Any]) -> dict[str, Any]:
    """A copy of a variable's table with some entries replaced."""
    changed = dict(table)
    if any(place.scenario is not None for place in entries):
        changed["scenarios"] = [dict(part) if isinstance(part, Mapping) else part for part in table["scenarios"]]
    for place, entry in entries.items():
        place.part_of(changed)[place.key] = entry
    return changed


# Working them out


def formulas_of(variable: object) -> Mapping[ParameterPlace, Any]:
    """The entries that a variable of a study has as formulas."""
    remembered: _Remembered | None = getattr(variable, _REMEMBERED, None)
    return remembered.entries if remembered else {}


def formula_values(variable: object) -> dict[str, float]:
    """The present value of each formula among a variable's parameters, by its text."""
    found: dict[str, float] = {}
    for place, entry in formulas_of(variable).items():
        texts: list[Any] = []
        values: list[Any] = []
        _map_numbers(place.key, entry, texts.append)
        _map_numbers(place.key, getattr(variable, _REMEMBERED).values[place], values.append)
        found |= {text: value for text, value in zip(texts, values, strict=True) if is_formula(text)}
    return found


def keep_formulas(original: Variable, copy: Variable) -> Variable:
    """The `copy`, which is new and has the parameters of the `original`, with the formulas for them too."""
    if formulas_of(original):
        copy._set(_REMEMBERED, getattr(original, _REMEMBERED))
    return copy


def at_constants(variable: Variable, scope: FormulaScope) -> Variable:
    """The variable with the values that its formulas have in this scope."""
    # The study's tables are built on the study, which calls this.
    from evrel_core.study.study_table import read_variable, write_variable

    if isinstance(variable, Parametric):
        table = variable.table
        entries: Mapping[ParameterPlace, Any] = formula_entries(table)
    elif entries := formulas_of(variable):
        table = write_variable(variable)
    else:
        return variable

    values = {place: _worked_out(table, place, entry, scope) for place, entry in entries.items()}
    if formulas_of(variable) and getattr(variable, _REMEMBERED).values == values:
        return variable
    try:
        result = read_variable(with_entries_at(table, values))
    except InputError as error:
        texts = dict.fromkeys(formulas_in_table(with_entries_at(table, entries)))
        found = [f"{quoted(text)} is {show_number(scope.value_of(text))}" for text in texts]
        if not found:
            raise
        raise InputError(f"{error.cause} Here {', '.join(found)}.", error.place, error.excerpt) from None

    stated = {place: _as_stated(place.key, entry, scope) for place, entry in entries.items()}
    if kept := {place: entry for place, entry in stated.items() if _formulas_in(place.key, entry)}:
        kept_values = {place: _worked_out(table, place, entry, scope) for place, entry in kept.items()}
        result._set(_REMEMBERED, _Remembered(kept, kept_values))
    return result


def _worked_out(table: Mapping[str, Any], place: ParameterPlace, entry: Any, scope: FormulaScope) -> Any:
    part = "" if place.scenario is None else f"scenario {quoted(place.part_of(table).get('name', place.scenario + 1))}"
    with located(part, place.key):
        return _map_numbers(place.key, entry, lambda item: scope.value_of(item) if is_formula(item) else item)


def _as_stated(key: str, entry: Any, scope: FormulaScope) -> Any:
    """A valid entry in the one form in which it is saved and compared. A formula without names is just a number."""

    def plainly(item: Any) -> str | float:
        if not is_formula(item):
            return float(item) if item in (math.inf, -math.inf, "inf", "-inf") else to_number(item)
        if all(name in PRESET_CONSTANTS and not scope.declares(name) for name in parse(item).names):
            return scope.value_of(item)
        # In the table of variables, 1,5 would be one number and +- would make a range.
        return _without_mark(" ".join(item.replace(",", ", ").replace("+-", "+ -").split()).removesuffix(";"))

    stated = _map_numbers(key, entry, plainly)
    if key == "quantile":
        level, value = stated
        return to_number(level), value
    return stated
