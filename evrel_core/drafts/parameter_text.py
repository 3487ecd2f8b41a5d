"""The formulas of constants among a draft's values, such as ``mean b + 2``: the names they use, and what those are."""

import contextlib
from collections.abc import Iterable, Iterator

from evrel_core.base import InputError, located, quoted, show_number, to_number
from evrel_core.drafts.arithmetic import ends_around_dashes
from evrel_core.drafts.draft_types import Draft, DraftScenario, DraftVariable
from evrel_core.drafts.model_text import read_model
from evrel_core.drafts.values_text import (
    leading_operand,
    read_constant_value,
    read_variable_values,
    split_values,
    with_name_replaced_in_values,
)
from evrel_core.formula import PRESET_CONSTANTS, Formula, parse, read_definitions
from evrel_core.study import FormulaScope, Table, formulas_in_table, marked_as_formula, with_formulas_changed


def scope_of(draft: Draft, formulas: Iterable[str]) -> FormulaScope:
    """What these formulas need of a draft. The rest of the draft may be unfinished."""
    formulas = list(formulas)
    definitions = ""
    others = {name for text in formulas for name in _names_in(text) if name not in draft["constants"]}
    if others - PRESET_CONSTANTS.keys() or (others and "π" in _declared_in(draft)):
        definitions = read_model(draft["limit_state"]).definitions
    constants = {}
    for name in (name for text in formulas for name in _names_in(text, definitions)):
        if name in draft["constants"]:
            with located(f"constant {name}"):
                constants[name] = to_number(read_constant_value(draft["constants"][name]["values"]))
        elif name in draft["variables"] and draft["variables"][name].get("undecided"):
            raise InputError(f"this formula needs {name} to be a constant. Type a number as the Values of {name}.")
    time = draft["time"]["name"] if "time" in draft else ""
    return FormulaScope(constants, draft["variables"].keys(), definitions, time)


def _declared_in(draft: Draft) -> set[str]:
    """The constants, the variables and, if the model can be read, the definitions."""
    names = {*draft["constants"], *draft["variables"]}
    with contextlib.suppress(InputError):
        names.update(read_definitions(read_model(draft["limit_state"]).definitions, ()))
    return names


def _names_in(text: str, definitions: str = "") -> tuple[str, ...]:
    """A faulty formula has none. Working it out says what is wrong."""
    with contextlib.suppress(InputError):
        return Formula(text, definitions=definitions).names
    return ()


def _lines_of(variable: DraftVariable) -> Iterator[tuple[str, DraftVariable | DraftScenario]]:
    """Each part that has a line of values, whether or not it counts, after the kind that the line is read as."""
    yield variable["kind"], variable
    for scenario in variable["scenarios"]:
        yield "random", scenario


def names_in_parameters(variable: DraftVariable) -> list[str]:
    """The names that a variable's formulas use, as far as they can be read."""
    names: list[str] = []
    for kind, part in _lines_of(variable):
        counts = (part is not variable) == (variable["kind"] == "scenarios")
        if counts and not variable.get("undecided") and kind != "evidence":
            with contextlib.suppress(InputError):
                for text in formulas_in_table({"kind": kind, **read_variable_values(kind, part["values"])}):
                    names += parse(text).names
    return list(dict.fromkeys(names))


def replace_in_parameters(draft: Draft, old: str, new: str) -> None:
    """Replace a name, by another or by a formula in brackets, in the values of every variable."""
    for variable in draft["variables"].values():
        for kind, part in _lines_of(variable):
            if old in part["values"]:
                part["values"] = with_name_replaced_in_values(kind, part["values"], old, new)


# Text with two readings


def check_has_one_reading(variable: DraftVariable, draft: Draft) -> None:
    """Refuse values in which the draft's names allow a second reading."""
    for kind, part in _lines_of(variable):
        if kind == "evidence" or (part is not variable) != (variable["kind"] == "scenarios"):
            continue
        text = part["values"]
        if (word := leading_operand(kind, text)) and word in _declared_in(draft):
            raise InputError(
                f"in {quoted(text)}, is {word} your name for a number, or a keyword that introduces the values? If it "
                f"is your name, write {marked_as_formula(word)}. If it is a keyword, leave it out or rename your "
                f"{word}."
            )
        table = {"kind": kind}
        with contextlib.suppress(InputError):  # Reading the variable reports this.
            table |= read_variable_values(kind, text)
        if "data" in table:
            check_pi_is_clear(split_values(text).after_keyword["data"], draft)
        for formula in _formulas_that_may_be_ranges(table):
            if question := _range_or_difference(formula, draft):
                raise InputError(question)


def check_pi_is_clear(text: str, draft: Draft) -> None:
    """Refuse π in arithmetic that takes no names, if the study has a π of its own."""
    if "π" in text and "π" in _declared_in(draft):
        raise InputError(
            f"in {quoted(text)}, is π the number 3.14159… or the name π in this study? Write pi, or type the number."
        )


def with_differences_marked(table: Table, draft: Draft) -> Table:
    """A variable's table in which no difference can pass for a range."""
    parts = [{"kind": "random", **part} for part in table.get("scenarios", [table])]
    unclear = {
        text for part in parts for text in _formulas_that_may_be_ranges(part) if _range_or_difference(text, draft)
    }
    return with_formulas_changed(table, lambda text: marked_as_formula(text) if text in unclear else text)


def _formulas_that_may_be_ranges(table: Table) -> list[str]:
    entries = [entry[1] if key == "quantile" else entry for key, entry in table.items()]
    return [text for text in formulas_in_table(table) if text in entries]


def _range_or_difference(formula: str, draft: Draft) -> str | None:
    """The question to ask if a dash may make a range: it is long, or the ends rise or have the same names."""
    for left, dash, right in ends_around_dashes(formula):
        with contextlib.suppress(InputError):
            scope = scope_of(draft, [formula])
            first, second, difference = map(scope.value_of, (left, right, formula))
            if dash == "–" or first <= second or set(_names_in(left)) == set(_names_in(right)):
                return (
                    f"does {quoted(formula)} mean the range {show_number(first)} to {show_number(second)}, or the "
                    f"difference {show_number(difference)}? Write {left} to {right}, or {marked_as_formula(formula)}."
                )
    return None
