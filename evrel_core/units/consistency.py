"""The check of a whole model's units, line by line: each line's unit, any disagreement, and its likely cause.

`inference` has the rules for one formula. Here a definition hands its unit on to the lines that use it.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from evrel_core.base import Notice, shortened, show_number
from evrel_core.formula import LIMIT_STATE, Condition, Definition, Formula, lines_in_order, parse, plain_text
from evrel_core.units.inference import (
    FormulaUnits,
    Quantity,
    Slip,
    Term,
    nodes_of_which_only_the_sign_matters,
    written_number,
)
from evrel_core.units.labels import Unit, is_pure_number, read_unit, unit_or_none
from evrel_core.units.naming import name_of, sure_name, usual_name, with_conversions

UNITS_DISAGREE = "units-disagree"

_MAX_TERM_LENGTH = 60
# The search for a cause checks the model again for each suspect.
_MOST_LINES_FOR_A_CAUSE = 300
_MOST_SUSPECTS = 30
_SMALL_FACTORS = (1e-3, 1e-6, 1e-9, 1e-12, math.pi / 180)
_INCH_FACTORS = (12, 144, 1728)
_FOR_DEGREES = {"sin": "sind", "cos": "cosd", "tan": "tand", "cot": "cotd"}


@dataclass(frozen=True)
class LabelledModel:
    """A model's formulas with the labels of its inputs.

    Attributes:
        labels: Each variable or constant that has a unit, with its label.
        factors: The values of the constants that are labelled as pure numbers. One may be a conversion factor.
        time: The name of the time, if there is one. Its label is among the others.
        observed: The formula or the condition of each observation, after the place that messages give it.
    """

    limit_state: str
    definitions: str
    modes: tuple[tuple[str, str], ...]
    threshold: float
    labels: tuple[tuple[str, str], ...]
    factors: tuple[tuple[str, float], ...]
    time: str = ""
    observed: tuple[tuple[str, Formula], ...] = ()

    @property
    def lines(self) -> Mapping[str, Definition]:
        """All lines by name, each after those that it uses, and the limit state last."""
        return lines_in_order(self.limit_state, self.definitions, self.modes)

    @property
    def observed_lines(self) -> dict[str, Definition]:
        """The observations as further lines, each under its place, which no formula can name."""
        lines = {}
        for place, formula in self.observed:
            tree = formula.comparisons if isinstance(formula, Condition) else parse(formula.text)
            lines[place] = Definition(formula.text, "", place, tree)
        return lines


def labelled_model(
    limit_state: str,
    definitions: str,
    modes: Mapping[str, str],
    *,
    threshold: float,
    labels: Mapping[str, str],
    constants: Mapping[str, float],
    time: str = "",
    observed: Iterable[tuple[str, Formula]] = (),
) -> LabelledModel:
    """All that the check depends on, and no more, so that a sweep of a constant is checked once."""
    given = {name: label.strip() for name, label in labels.items() if label.strip()}
    factors = [(name, constants[name]) for name, label in given.items() if name in constants and is_pure_number(label)]
    return LabelledModel(
        limit_state,
        definitions,
        tuple(modes.items()),
        threshold,
        tuple(given.items()),
        tuple(factors),
        time,
        tuple(observed),
    )


class UnitConversion(NamedTuple):
    """Multiplying the values of `name` by `factor` puts them into the `unit` that fits."""

    name: str
    old_unit: str
    unit: str
    factor: float


class Disagreement(NamedTuple):
    """Units that surely disagree in one line.

    Attributes:
        words: What disagrees, and how to mend it.
        conversion: The change of one input that mends it, if one is the likely cause.
    """

    line: str
    place: str
    words: str
    conversion: UnitConversion | None

    @property
    def notice(self) -> Notice:
        is_named_by_place = self.line in (LIMIT_STATE, self.place) or self.place.endswith(f" {self.line}")
        where = self.place if is_named_by_place else f"{self.line} ({self.place})"
        return Notice(UNITS_DISAGREE, f"{where}: the units disagree. {self.words}")


class UnitCheck(NamedTuple):
    """`units` has the unit of each line for which it can be told; that of a pure number is the empty text."""

    units: Mapping[str, str]
    disagreements: tuple[Disagreement, ...]


@functools.lru_cache(maxsize=32)
def check_units(model: LabelledModel) -> UnitCheck:
    """The units of a model's lines. A model without labels is not looked at."""
    if not model.labels:
        return UnitCheck({}, ())
    inferred = _ModelUnits(model)
    disagreements = []
    for line, slip in inferred.slips():
        conversion = _likely_cause(inferred, line, slip)
        words = f"{_what_disagrees(inferred, line, slip)} {_advice(slip, conversion)}"
        disagreements.append(Disagreement(line, inferred.lines[line].place, words, conversion))
    return UnitCheck(inferred.line_units(), tuple(disagreements))


class _ModelUnits:
    """The dimensional analysis of every line."""

    def __init__(self, model: LabelledModel, *, merged: bool = True) -> None:
        self.model = model
        self.lines = {**model.lines, **model.observed_lines}
        self.labels = list(dict.fromkeys(label for _, label in model.labels))
        self.formulas: dict[str, FormulaUnits] = {}
        factors = dict(model.factors)
        named = {name: _labelled(label, factors.get(name)) for name, label in model.labels}
        named.setdefault("π", replace(written_number(math.pi), is_empirical=False))
        sign_only = self._sign_only_nodes()
        for name, line in self.lines.items():
            self.formulas[name] = FormulaUnits(line.tree.nodes, named, sign_only=sign_only[name], merged=merged)
            if self.is_compared_with_threshold(name):
                self.formulas[name].compare_with_number(model.threshold)
            named[name] = self.formulas[name].result

    @functools.cached_property
    def without_merged_factors(self) -> "_ModelUnits":
        """The same analysis, in which no number may be a conversion and a coefficient at once."""
        return _ModelUnits(self.model, merged=False)

    def is_compared_with_threshold(self, line: str) -> bool:
        return line == LIMIT_STATE or line in dict(self.model.modes)

    def _sign_only_nodes(self) -> dict[str, set[int]]:
        """For each line, the nodes that count only by their sign in every use that is made of the line."""
        sizes_matter = set(dict(self.model.observed))
        sign_only = {}
        for name, line in reversed(list(self.lines.items())):
            nodes = line.tree.nodes
            if name in sizes_matter or (self.is_compared_with_threshold(name) and self.model.threshold):
                sign_only[name] = set[int]()
            else:
                sign_only[name] = nodes_of_which_only_the_sign_matters(nodes)
            sizes_matter.update(
                node.name for at, node in enumerate(nodes) if node.op == "name" and at not in sign_only[name]
            )
        return sign_only

    def slips(self) -> list[tuple[str, Slip]]:
        """The first slip of each line. A second one is usually the same again."""
        return [(name, formula.slips[0]) for name, formula in self.formulas.items() if formula.slips]

    def line_units(self) -> dict[str, str]:
        """A line has the unit of the terms to which it is added, or else the one that its own formula shows."""
        told = self._units_told_by_formulas()
        observed = dict(self.model.observed)
        units: dict[str, str] = {}
        for name, formula in reversed(self.formulas.items()):
            if name in told:
                units.setdefault(name, told[name])
            for node, terms in formula.like_terms:
                quantity = formula.quantities[node]
                unit = sure_name(quantity, self.labels) if quantity and not quantity.numbers else None
                unit = self._unit_agreed_by_conversions(formula, terms) if unit is None else unit
                if node == len(formula.nodes) - 1:
                    unit = units.get(name, unit)
                    if unit is not None:
                        units[name] = unit
                used = [formula.nodes[term].name for term in terms if formula.nodes[term].name in self.lines]
                # An observation must fit the model, and so says nothing of the model's units.
                if unit is not None and name not in observed:
                    units.update({line: unit for line in used if line and line not in units})
        return {name: unit for name, unit in units.items() if not self.formulas[name].slips}

    def _unit_agreed_by_conversions(self, formula: FormulaUnits, terms: tuple[int, ...]) -> str | None:
        """The unit of two terms that have unlike units by their labels, and one unit with their powers of ten."""
        if terms not in formula.converted:
            return None
        first, second = (with_conversions(quantity) for term in terms if (quantity := formula.quantities[term]))
        return usual_name(first, self.labels) if first.is_same_as(second) else None

    def _units_told_by_formulas(self) -> dict[str, str]:
        units: dict[str, str] = {}
        for name, formula in self.formulas.items():
            unit = sure_name(formula.result, self.labels)
            used = (
                self.formulas[line].result
                for line in self.lines[name].tree.names.keys() - units.keys()
                if line in self.lines
            )
            # A number that left the unit of an earlier line open does so here too.
            open_numbers = {
                number for quantity in used if quantity and not quantity.is_bare_number for number in quantity.numbers
            }
            if unit is not None and formula.result and open_numbers.isdisjoint(formula.result.numbers):
                units[name] = unit
        return units

    def converted_pairs(self) -> set[tuple[str, int, int]]:
        return {(name, *pair) for name, formula in self.formulas.items() for pair in formula.converted}

    def inputs_of(self, line: str, term: Term) -> set[str]:
        """The names that a term uses, directly or through definitions."""
        names: set[str] = set()
        seen: set[tuple[str, int]] = set()
        waiting = [(line, term.node)]
        while waiting:
            place = waiting.pop()
            if place in seen:
                continue
            seen.add(place)
            owner, at = place
            node = self.lines[owner].tree.nodes[at]
            waiting += [(owner, arg) for arg in node.args]
            if node.op == "name" and node.name in self.lines:
                waiting.append((node.name, len(self.lines[node.name].tree.nodes) - 1))
            elif node.op == "name":
                names.add(node.name)
        return names


def _labelled(label: str, factor: float | None) -> Quantity | None:
    if factor is not None:
        # A small constant, such as a ratio of reinforcement of 0.002, must not pass for a conversion.
        may_convert = abs(factor) >= 3 or any(math.isclose(factor, small, rel_tol=0.01) for small in _SMALL_FACTORS)
        return Quantity(Unit(), (abs(factor),) if may_convert else (), value=factor)
    unit = unit_or_none(label)
    return Quantity(unit) if unit else None


# ---- A disagreement in words


def _what_disagrees(inferred: _ModelUnits, line: str, slip: Slip) -> str:
    def text(term: Term) -> str:
        return shortened(plain_text(inferred.lines[line].tree.nodes, term.node), _MAX_TERM_LENGTH)

    def unit_of(term: Term) -> str | None:
        unit = with_conversions(term.quantity)
        if unit == term.quantity.unit or unit.is_same_as(Unit()):
            return name_of(unit, inferred.labels)
        return usual_name(unit, inferred.labels)

    def is_in(term: Term, unit: str) -> str:
        return f"{text(term)} is in {_spoken(unit)}" if unit else f"{text(term)} is a pure number"

    if slip.kind == "angle":
        given, wanted = ("degrees", "radians") if _takes_radians(slip) else ("radians", "degrees")
        return f"{text(slip.term)} is in {given}, but {slip.function} takes {wanted}. They differ by a factor of 57.3."
    factor = _factor(slip)
    differ = f"a factor of {show_number(max(factor, 1 / factor), 4)}"
    numbers = (number for term in (slip.term, slip.other) if term for number in term.quantity.numbers)
    if any(round(max(number, 1 / number), 9) in _INCH_FACTORS for number in numbers):
        differ += ", not counting any 12, 144 or 1728 in the formula"
    if slip.other is None:
        use = f"is an argument of {slip.function}" if slip.function else "is combined with a plain number"
        return f"{text(slip.term)} {use}, but it is a ratio of units that differ by {differ}."
    first, second = unit_of(slip.other), unit_of(slip.term)
    if first is None or second is None:
        terms = f"{text(slip.other)} and {text(slip.term)}"
        if slip.kind == "dimension":
            return f"{terms} are different kinds of quantity."
        return f"Even with the powers of ten in the formula, the units of {terms} still differ by {differ}."
    how = "are different kinds of quantity" if slip.kind == "dimension" else f"differ by {differ}"
    return f"{is_in(slip.other, first)}, but {is_in(slip.term, second)}. These {how}."


def _spoken(unit: str) -> str:
    return "inches" if unit == "in" else unit


def _takes_radians(slip: Slip) -> bool:
    return slip.function != "radians" and not slip.function.endswith("d")


def _factor(slip: Slip) -> float:
    """How much larger the unit of the term is than the one that it should have."""
    other = with_conversions(slip.other.quantity) if slip.other else Unit()
    return with_conversions(slip.term.quantity).size / other.size


def _advice(slip: Slip, conversion: UnitConversion | None) -> str:
    if slip.kind == "angle" and _takes_radians(slip):
        function = _FOR_DEGREES.get(slip.function)
        return f"Write {function} in place of {slip.function}." if function else "Give the angle in radians."
    if slip.kind == "angle":
        function = slip.function.removesuffix("d")
        return (
            "Give the angle in degrees."
            if function == slip.function
            else f"Write {function} in place of {slip.function}."
        )
    if slip.kind == "dimension":
        return "Check the formula and the units."
    if conversion:
        return f"Give {conversion.name} in {_spoken(conversion.unit)}, or write the factor into the formula."
    return "Give the inputs in matching units, or write the factor into the formula."


# ---- The likely cause


class _Suspect(NamedTuple):
    """A conversion that mends a slip. `support` is how many more inputs have its new unit than have its old one."""

    slips_left: int
    support: int
    is_whole_term: bool
    conversion: UnitConversion


def _likely_cause(inferred: _ModelUnits, line: str, slip: Slip) -> UnitConversion | None:
    """The one conversion that mends the most, towards the unit that the other inputs have.

    Converting the wrong input would silence the warning and leave a number such as the 18 in ``h - c - 18`` in another
    unit than its author meant. So where nothing singles one out, there is none, unless any would be right.
    """
    if slip.kind not in ("scale", "ratio") or len(inferred.lines) > _MOST_LINES_FOR_A_CAUSE:
        return None
    if line in dict(inferred.model.observed):
        return None  # It is the observation that must be written to fit the model.
    suspects = sorted(
        _suspects(inferred, line, slip),
        key=lambda suspect: (suspect.slips_left, -suspect.support, not suspect.is_whole_term),
    )
    if not suspects:
        return None
    best, *others = suspects
    rivals = [other for other in others if other.slips_left == best.slips_left]
    is_singled_out = best.support > max(0, *(rival.support for rival in rivals)) if rivals else best.support >= 0
    return best.conversion if is_singled_out or _is_harmless(inferred, line, slip, best) else None


def _suspects(inferred: _ModelUnits, line: str, slip: Slip) -> Iterator[_Suspect]:
    model = inferred.model
    # A conversion must make the units agree exactly, and not merely let a coefficient pass for the factor.
    before = inferred.without_merged_factors
    slipped_lines = dict(before.slips()).keys()
    if line not in slipped_lines:
        return
    other_slips = slipped_lines - {line}
    labels = dict(model.labels)
    terms = [term for term in (slip.term, slip.other) if term]
    names = [name for term in terms for name in sorted(inferred.inputs_of(line, term)) if name in labels]
    whole_terms = [inferred.lines[line].tree.nodes[term.node].name for term in terms]
    units = {name: unit_or_none(label) for name, label in labels.items()}
    for name in list(dict.fromkeys(names))[:_MOST_SUSPECTS]:
        old = units[name]
        if old is None or not old.dimension or name == model.time:
            continue
        for label in _fitting_labels(old, _factor(slip), inferred.labels):
            new = read_unit(label)
            mended = _ModelUnits(replace(model, labels=tuple((labels | {name: label}).items())), merged=False)
            slips = dict(mended.slips())
            # A factor that converts between two terms must still have something to convert.
            keeps_factors = mended.converted_pairs() >= before.converted_pairs()
            if keeps_factors and slips.keys() <= other_slips:
                peers = [unit for other, unit in units.items() if unit and other != name]
                support = sum(new.is_same_as(unit) - old.is_same_as(unit) for unit in peers)
                conversion = UnitConversion(name, labels[name], label, float(f"{old.size / new.size:.14g}"))
                yield _Suspect(len(slips), support, name in whole_terms, conversion)


def _fitting_labels(unit: Unit, factor: float, labels: list[str]) -> Iterator[str]:
    """The units that could make up for a factor, if the input stands in the term with a power of up to four."""
    for power in (1, -1, 2, -2, 3, -3, 4, -4):
        if label := usual_name(replace(unit, size=unit.size * factor ** (1 / power)), labels):
            yield label


def _is_harmless(inferred: _ModelUnits, line: str, slip: Slip, suspect: _Suspect) -> bool:
    """Whether the conversion changes the unit of nothing that stands beside a written number."""
    uses = Counter(name for definition in inferred.lines.values() for name in definition.tree.names)
    if not inferred.is_compared_with_threshold(line) or uses[line] or uses[suspect.conversion.name] > 1:
        return False
    if slip.other is None:
        return True
    # An unusual coefficient may belong to an empirical rule, which mixes units on purpose.
    numbers = (*slip.term.quantity.numbers, *slip.other.quantity.numbers)
    if not all(0.1 <= number <= 10 or math.log10(number) % 3 == 0 for number in numbers):
        return False
    formula = inferred.formulas[line]
    added = (formula.quantities[arg] for node in formula.nodes if node.op not in ("*", "/", "^") for arg in node.args)
    is_in_this_line = suspect.conversion.name in inferred.lines[line].tree.names
    return is_in_this_line and not inferred.model.threshold and not any(term and term.value for term in added)
