"""What may be built: the constants that a design can vary, its cost, and named options."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evrel_core.base import (
    MAX_LABEL_LENGTH,
    FrozenDict,
    InputError,
    Label,
    Record,
    Text,
    check_ends,
    check_keys,
    located,
    quoted,
    to_number,
    to_numbers,
    to_table,
    unknown_word_error,
)
from evrel_core.formula import PRESET_CONSTANTS, Formula

MAX_VARIED = 12
MAX_CHOICES = 500
MAX_OPTIONS = 30


class DesignRange(NamedTuple):
    """The values that one constant may take: all from `lower` to `upper`, or only the `choices`, in rising order."""

    lower: float
    upper: float
    choices: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Design(Record):
    """A cost, and the constants that may be varied to lower it.

    Attributes:
        minimise: A formula of constants, such as a cost, a weight or an area. It may use definitions of constants.
        vary: For each constant a range, as ``[1, 4]``, or a list of sizes, as ``{"choices": [3, 3.5, 4]}``.
        unit: The unit of the cost, as a label.

    >>> Design(minimise="w*t", vary={"w": [1, 4], "t": {"choices": [4, 3]}}).vary["t"].choices
    (3.0, 4.0)
    """

    minimise: Text = ""
    vary: Mapping[str, Any] = field(default_factory=dict)
    unit: Label = ""

    def _check(self) -> None:
        self._set("minimise", " ".join(self.minimise.split()))
        with located("vary"):
            entries = to_table(self.vary)
            if len(entries) > MAX_VARIED:
                raise InputError(
                    f"there are {len(entries):,} constants; the limit is {MAX_VARIED}. Vary fewer constants."
                )
            for name, entry in entries.items():
                with located(str(name)):
                    entries[name] = read_design_range(entry)
        self._set("vary", FrozenDict(entries))
        if not self.minimise:
            raise InputError("there is no cost. Give a formula of constants, such as w*t.", ("minimise",))

    def to_table(self) -> dict[str, Any]:
        """The entries of a study file's [design]."""
        vary = {
            name: {"choices": list(choices)} if choices else [lower, upper]
            for name, (lower, upper, choices) in self.vary.items()
        }
        table = {"minimise": self.minimise, "unit": self.unit, "vary": vary}
        return {key: value for key, value in table.items() if value}

    def cost_formula(self, definitions: str) -> Formula:
        """The parsed cost. Internal."""
        with located("minimise"):
            return Formula(self.minimise, definitions=definitions)

    def check_against(self, constants: Collection[str], varying: list[str], definitions: str) -> None:
        """Refuse a cost or a varied name that uses anything but constants. `varying` has all other names."""
        formula = self.cost_formula(definitions)
        with located("minimise"):
            formula.check_names([*constants, *varying])
            for name in formula.names:
                if name in varying:
                    raise InputError(
                        f"the cost depends on {name}, which is not a constant. Use a constant in its place, such as "
                        "the nominal size."
                    )
        with located("vary"):
            for name in self.vary:
                check_is_constant(name, constants, varying)

    def cost(self, constants: Mapping[str, float], definitions: str) -> float:
        """The cost at these values of the constants; NaN if it has no finite value. Internal."""
        formula = self.cost_formula(definitions)
        used = {name: constants[name] for name in formula.names if name in constants or name not in PRESET_CONSTANTS}
        value = float(formula.program([], used).values([]))
        return value if math.isfinite(value) else math.nan


def read_design_range(entry: object) -> DesignRange:
    """Two ends, or a table with ``choices``."""
    if isinstance(entry, DesignRange):
        return entry
    if isinstance(entry, str | int | float) or (isinstance(entry, Mapping) and "lower" in entry):
        raise InputError(
            "this is not a range or a list of sizes. Write a range like [1, 4], or a list of sizes like { choices = "
            "[3, 3.5, 4] }."
        )
    if isinstance(entry, Mapping):
        check_keys(entry, ["choices"])
        with located("choices"):
            choices = tuple(sorted(set(to_numbers(entry.get("choices", ())))))
            if not 1 <= len(choices) <= MAX_CHOICES:
                raise InputError(f"there are {len(choices):,} sizes. Give from 1 to {MAX_CHOICES} sizes.")
        return DesignRange(choices[0], choices[-1], choices)
    ends = to_numbers(entry)
    if len(ends) > 2:
        raise InputError("a range has two ends. For a list of sizes, write { choices = [3, 3.5, 4] }.")
    check_ends("range", ends)
    lower, upper = ends
    if lower == upper:
        raise InputError("both ends are the same. Give a range, or do not vary this constant.")
    return DesignRange(lower, upper)


def check_is_constant(name: str, constants: Collection[str], varying: list[str]) -> None:
    """Refuse to choose a value for anything else."""
    if name in varying:
        raise InputError(
            f"{name} is not a constant, so its value cannot be chosen. Add a constant, and use it in a formula or in "
            "a parameter such as the mean."
        )
    if name not in constants:
        raise unknown_word_error("constant", name, constants)


def option_place(name: str) -> str:
    """How a message names an option."""
    return f"Option {quoted(name)}"


def read_options(table: object, constants: Collection[str], varying: list[str]) -> dict[str, Mapping[str, float]]:
    """For each option, by its name, the constants that it changes."""
    with located("options"):
        options = to_table(table)
        if len(options) > MAX_OPTIONS:
            raise InputError(f"there are {len(options):,} options; the limit is {MAX_OPTIONS}. Remove some.")
        for name in options:
            if not isinstance(name, str) or not name.strip() or len(name) > MAX_LABEL_LENGTH:
                raise InputError(f"{quoted(name)} cannot be a name. Give a few words, such as thicker plate.")
    for name, entry in options.items():
        with located(option_place(name)):
            values = to_table(entry)
            for constant, value in values.items():
                check_is_constant(constant, constants, varying)
                with located(constant):
                    values[constant] = to_number(value)
        options[name] = FrozenDict(values)
    return options
