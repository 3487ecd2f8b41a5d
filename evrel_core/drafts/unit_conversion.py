"""Putting all the values of a constant or a variable into another unit.

The invariant is that every quantile and every focal element afterwards is the one before times the factor. What a
draft keeps for another kind or form is converted too, or it would come back in the old unit under the new label.
A parameter that is a formula gets the factor written into it; so does one that uses a converted constant, which thus
leaves every variable as it was. An observation of the converted quantity alone is converted with it, and so
are a constant's range in the design and its values in the options. Where the cost names it, it gets the factor too.
"""

import contextlib
import copy
import math
import re
from collections.abc import Iterator
from decimal import Context, Decimal
from typing import Any, cast

from evrel_core.base import InputError, located, quoted, read_number, write_number
from evrel_core.drafts.arithmetic import as_operand, names_constants
from evrel_core.drafts.cell_sources import source_after_value_edit
from evrel_core.drafts.design_draft import replace_in_cost, scale_in_design
from evrel_core.drafts.draft import declared_names, variable_of, variable_or_constant
from evrel_core.drafts.draft_types import (
    LOWER,
    UPPER,
    Draft,
    DraftConstant,
    DraftObservation,
    DraftScenario,
    DraftVariable,
)
from evrel_core.drafts.model_text import read_model
from evrel_core.drafts.parameter_text import check_has_one_reading, names_in_parameters, replace_in_parameters
from evrel_core.drafts.time_and_observations import observed_formula
from evrel_core.drafts.values_text import read_constant_value, read_variable_values, write_variable_values
from evrel_core.formula import Formula
from evrel_core.study import observation_place
from evrel_core.units import UnitConversion

# The entries of a line that are the same in every unit.
_WITHOUT_UNIT = ("distribution", "cov", "shape", "log_std", "bins", "levels")
# A factor with more digits than this is a rounded one, such as that from m to ft, and so is a product with it.
_TRUSTED_DIGITS = 12
# The line that experts or scenarios have replaced is read as the first of these kinds that fits.
_KINDS_OF_A_LINE = ("constant", "interval", "random", "fuzzy", "uncertain")
_COMPARED_WITH_NUMBER = re.compile(r"\s*+(?P<name>\w++)\s*+(?P<sign>[<>]=?|[≤≥])\s*+(?P<number>[-+\d.eE]++)\s*+")


def convert_unit(draft: Draft, conversion: UnitConversion) -> None:
    """Multiply the values of a constant or variable by the factor, and give it the new unit.

    Raises InputError, and changes nothing, if a value that counts cannot be read.
    """
    name = conversion.name
    if name not in declared_names(draft) or variable_or_constant(draft, name)["unit"].strip() != conversion.old_unit:
        raise InputError(f"this is no longer in {quoted(conversion.old_unit)}. Check its values and unit.", (name,))
    entry = variable_or_constant(draft, name)
    kind = draft["variables"][name]["kind"] if name in draft["variables"] else "constant"
    if kind not in ("constant", "evidence", "scenarios") and entry["values"].strip():
        # A fault such as "std 5%" would not show in the new numbers.
        variable_of(name, draft["variables"][name], draft)
    if kind == "scenarios":
        with located(name):
            check_has_one_reading(draft["variables"][name], draft)
    if kind == "constant":
        _check_no_parameter_uses_it_indirectly(draft, name)

    observations = [_converted_observation(draft, entry, conversion) for entry in draft.get("observations", [])]
    converted = copy.deepcopy(entry)
    with located(name):
        _convert_line(converted, kind, conversion.factor)
        # A constant that was a variable before has the fields of one.
        if "experts" in converted:
            _convert_experts(cast(DraftVariable, converted), kind, conversion.factor)
        if "scenarios" in converted:
            for scenario in cast(DraftVariable, converted)["scenarios"]:
                with _refusing_faults(kind == "scenarios"), located(f"scenario {quoted(scenario['name'])}"):
                    _convert_scenario(scenario, conversion)
    with _refusing_faults(kind == "constant"):
        scale_in_design(draft, name, lambda value: read_number(_scaled_number(write_number(value), conversion.factor)))
    converted["unit"] = conversion.unit
    converted["source"] = source_after_value_edit(entry["source"])
    entry.update(converted)
    if observations:
        draft["observations"] = observations
    if kind == "constant":
        in_old_unit = f"({name}/{write_number(conversion.factor)})"
        replace_in_parameters(draft, name, in_old_unit)
        replace_in_cost(draft, name, in_old_unit)


def _converted_observation(draft: Draft, entry: DraftObservation, conversion: UnitConversion) -> DraftObservation:
    """In any formula but the plainest, it cannot be told which unit the observation's numbers were meant in."""
    name, factor = conversion.name, conversion.factor
    converted = entry.copy()
    with located(observation_place(entry["name"])):
        is_measured = entry["of"].strip() == name
        if is_measured:
            for key in ("measured", "std"):
                converted[key] = _scaled_line("constant", entry[key], factor)
        comparison = _COMPARED_WITH_NUMBER.fullmatch(entry["holds"])
        is_compared = False
        if comparison and comparison["name"] == name:
            is_compared = True
            converted["holds"] = f"{name} {comparison['sign']} {_scaled_number(comparison['number'], factor)}"
    is_converted = is_compared if entry["seen_as"] == "condition" else is_measured
    formula = observed_formula(entry, read_model(draft["limit_state"]))
    if formula and name in formula.names and not is_converted:
        raise InputError(
            f"converting it would change what the observation {quoted(entry['name'])} says. "
            "Change its Values and Unit in the table, and check the numbers of that observation.",
            (name,),
        )
    return converted


def _check_no_parameter_uses_it_indirectly(draft: Draft, constant: str) -> None:
    """What the conversion does to a definition's value cannot be undone by a factor."""
    for name, variable in draft["variables"].items():
        for used in names_in_parameters(variable):
            if used in draft["constants"]:
                continue
            if constant in Formula(used, definitions=read_model(draft["limit_state"]).definitions).names:
                raise InputError(
                    f"converting it would change {name} too, whose values use it through {used}. "
                    f"Change its Values and Unit in the table, and check the values of {name}.",
                    (constant,),
                )


@contextlib.contextmanager
def _refusing_faults(counts: bool) -> Iterator[None]:
    """Unreadable text in a part that does not count stays as it is, since no page shows it for the user to mend."""
    try:
        yield
    except InputError:
        if counts:
            raise


def _convert_line(entry: DraftConstant, kind: str, factor: float) -> None:
    if kind in ("evidence", "scenarios"):
        for earlier_kind in _KINDS_OF_A_LINE:
            with contextlib.suppress(InputError):
                entry["values"] = _scaled_line(earlier_kind, entry["values"], factor)
                break
    else:
        entry["values"] = _scaled_line(kind, entry["values"], factor)


def _convert_experts(variable: DraftVariable, kind: str, factor: float) -> None:
    """The frame, each expert's intervals and quantiles, and what a workshop takes to be plausible."""

    def scaled(cell: str, *, counts: bool) -> str:
        with _refusing_faults(counts):
            return _scaled_number(cell, factor)
        return cell

    has_experts = kind == "evidence"
    if "frame" in variable:
        with located("frame"):
            variable["frame"] = [scaled(end, counts=has_experts) for end in variable["frame"]]
    for number, expert in enumerate(variable["experts"], 1):
        with located(f"expert {quoted(expert['name']) if expert['name'] else number}"):
            for row in expert["intervals"]:
                for end in (LOWER, UPPER):
                    row[end] = scaled(row[end], counts=has_experts and expert["form"] == "intervals")
            expert["quantiles"] = [
                [level, scaled(value, counts=has_experts and expert["form"] == "quantiles")]
                for level, value in expert["quantiles"]
            ]
    for key in ("plausible_from", "plausible_to"):
        if key in variable:
            with located(key.replace("_", " ")):
                variable[key] = scaled(variable[key], counts=has_experts)


def _convert_scenario(scenario: DraftScenario, conversion: UnitConversion) -> None:
    scenario["values"] = _scaled_line("random", scenario["values"], conversion.factor)
    scenario["interval"] = [_scaled_number(end, conversion.factor) for end in scenario["interval"]]
    if scenario.get("unit"):
        scenario["unit"] = conversion.unit


def _scaled_line(kind: str, text: str, factor: float) -> str:
    if kind == "constant" or not text.strip():
        return _scaled_number(read_constant_value(text), factor)
    table = {key: _scaled_entry(key, value, factor) for key, value in read_variable_values(kind, text).items()}
    return write_variable_values({"kind": kind, **table})


def _scaled_entry(key: str, value: Any, factor: float) -> Any:
    """An entry of a line: the text of a number, or a sequence of such texts."""
    if key in _WITHOUT_UNIT:
        return value
    if key == "quantile":
        level, quantile = value
        return [level, _scaled_entry("its value", quantile, factor)]
    if not isinstance(value, str):
        return [_scaled_entry(key, item, factor) for item in value]
    if key == "truncate" and value in ("inf", "-inf"):
        return value
    if names_constants(value):
        if key == "log_mean":
            return f"{value} + log({write_number(factor)})"
        return f"{as_operand(value)}*{write_number(factor)}"
    with located(key):
        if key == "std" and "%" in value:
            raise InputError("a percentage of the mean is a coefficient of variation. Give it as cov.")
        if key == "log_mean":
            return write_number(round(read_number(value) + math.log(factor), _TRUSTED_DIGITS))
        return _scaled_number(value, factor)


def _scaled_number(text: str, factor: float) -> str:
    """The product in decimal arithmetic, in which 0.008 × 1000 is 8. An empty cell stays empty."""
    if not text.strip():
        return text
    decimal_factor = Decimal(repr(factor)).normalize()
    product = Decimal(repr(read_number(text))) * decimal_factor
    if len(decimal_factor.as_tuple().digits) > _TRUSTED_DIGITS:
        product = Context(_TRUSTED_DIGITS).create_decimal(product)
    return write_number(read_number(str(product)))  # Reading it refuses a product that no float can hold.
