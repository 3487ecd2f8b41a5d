"""The variables and constants of a draft as the rows of one table, and what an edit of a cell does to the draft.

The table's column Kind is finer than a variable's `kind`. A *row kind* is ``constant``; or the distribution of a
random variable, such as ``normal``; or the kind of any other variable; or empty, if none has been chosen.
Choosing `TIME_KIND` takes a row out of the table, and makes it the time axis.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

from evrel_core.base import InputError, Notice, Variable, quoted, to_number, unknown_word_error
from evrel_core.distributions import DISTRIBUTION_NAMES, RandomVariable
from evrel_core.drafts.cell_sources import source_after_value_edit
from evrel_core.drafts.design_draft import remove_from_design
from evrel_core.drafts.draft import (
    declared_names,
    entered_rows,
    is_undecided,
    is_untouched,
    variable_of,
    variable_or_constant,
)
from evrel_core.drafts.draft_types import (
    LABEL_KEYS,
    VARIABLE_KINDS,
    Draft,
    DraftVariable,
    blank_constant,
    blank_variable,
)
from evrel_core.drafts.editing import add_variable, check_room_for_variable, remove_name, rename
from evrel_core.drafts.life_editing import make_time
from evrel_core.drafts.time_and_observations import time_names
from evrel_core.drafts.values_text import (
    KINDS_THAT_NAME_A_DISTRIBUTION,
    infer_kind,
    is_meant_as_constant,
    leading_operand,
    read_constant_value,
)

TIME_KIND = "time"
# A row of these kinds becomes a constant or a range when a number or a range is typed as its values. For the other
# kinds such text has a meaning already, such as a mean.
_KINDS_THAT_FOLLOW_THE_VALUES = ("", "constant", "interval", "evidence", "scenarios")


class VariableRow(NamedTuple):
    """The cells of one row. `kind` is a row kind."""

    name: str
    kind: str = ""
    values: str = ""
    unit: str = ""
    description: str = ""
    source: str = ""


def variable_rows(draft: Draft) -> list[VariableRow]:
    """A row for each variable and constant."""
    return [_row_of(draft, name) for name in declared_names(draft)]


def _row_of(draft: Draft, name: str) -> VariableRow:
    entry = variable_or_constant(draft, name)
    row = VariableRow(name, "constant", entry["values"], entry["unit"], entry["description"], entry["source"])
    if name not in draft["variables"]:
        return row
    variable = draft["variables"][name]
    if is_undecided(variable):
        return row._replace(kind="")
    if variable["kind"] == "evidence":
        return row._replace(kind="evidence", values=_experts_summary(variable))
    if variable["kind"] == "scenarios":
        return row._replace(kind="scenarios", values=_counted(len(variable["scenarios"]), "scenario"))
    return row._replace(kind=variable["distribution"] if variable["kind"] == "random" else variable["kind"])


def _experts_summary(variable: DraftVariable) -> str:
    """Such as ``2 experts, 5 intervals``."""
    experts = [expert for expert in variable["experts"] if entered_rows(expert)]
    if not experts:
        return ""
    row_count = sum(len(entered_rows(expert)) for expert in experts)
    forms = {expert["form"] for expert in experts}
    noun = forms.pop().removesuffix("s") if len(forms) == 1 else "row"
    return f"{_counted(len(experts), 'expert')}, {_counted(row_count, noun)}"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def row_needs_attention(draft: Draft, name: str) -> bool:
    """Whether the numbers that were typed for a name are faulty, or get one of the `likely_typing_errors`."""
    try:
        if name in draft["constants"]:
            to_number(read_constant_value(draft["constants"][name]["values"]))
            return False
        variable = draft["variables"][name]
        return not is_untouched(variable) and bool(likely_typing_errors(variable_of(name, variable, draft)))
    except InputError:
        return True


def likely_typing_errors(variable: Variable) -> list[Notice]:
    """The warnings about a variable that point to a typing error, such as a CoV of 5 for 5%."""
    if not isinstance(variable, RandomVariable):
        return []
    return [notice for notice in variable.notices() if notice.code == "cov-large"]


def edit_row(draft: Draft, name: str | None, cells: Mapping[str, str]) -> str | None:
    """Change some cells of the row `name`, or with None of a new row. Emptying the name removes the row.

    `cells` has fields of `VariableRow` as its keys. Returns the row's name, if it still has one. A cell that cannot
    be used raises InputError.
    """
    new_name = cells.get("name", name or "").strip()
    if name is None:
        if not any(cell.strip() for cell in cells.values()):
            return None
        new_name = new_name or _unused_name(draft)
        add_variable(draft, new_name)
    elif not new_name:
        remove_name(draft, name)
        remove_from_design(draft, name)
        return None
    elif new_name != name:
        rename(draft, name, new_name)
    old_row = _row_of(draft, new_name)
    if cells.get("kind") == TIME_KIND:
        _store_row(draft, old_row._replace(**{**cells, "name": new_name, "kind": old_row.kind}), old_row)
        make_time(draft, new_name)
        return None
    _store_row(draft, old_row._replace(**{**cells, "name": new_name}), old_row)
    return new_name


def _unused_name(draft: Draft) -> str:
    taken = [*declared_names(draft), *time_names(draft)]
    return next(f"x{number}" for number in itertools.count(1) if f"x{number}" not in taken)


def _store_row(draft: Draft, row: VariableRow, old_row: VariableRow) -> None:
    entry = variable_or_constant(draft, row.name)
    # The values of experts and scenarios are only a summary, which must not be stored unless it was typed over.
    if row.values != old_row.values:
        # Taking a distribution's name off the values would lose a constant that is spelt alike.
        if leading_operand("random", row.values) not in draft["constants"] or infer_kind(row.values)[1] == row.values:
            row = _with_kind_from_values(row)
        entry["values"] = row.values
        if row.source == old_row.source:
            row = row._replace(source=source_after_value_edit(row.source))
    entry["unit"] = row.unit
    entry["description"] = row.description
    entry["source"] = row.source
    if row.kind != old_row.kind:
        _set_row_kind(draft, row.name, row.kind)


def _with_kind_from_values(row: VariableRow) -> VariableRow:
    """The row with the kind that its new values show, if they show one."""
    inferred_kind, values = infer_kind(row.values)
    names_new_distribution = inferred_kind in DISTRIBUTION_NAMES and row.kind not in KINDS_THAT_NAME_A_DISTRIBUTION
    if names_new_distribution or (inferred_kind and row.kind in _KINDS_THAT_FOLLOW_THE_VALUES):
        return row._replace(kind=inferred_kind, values=values)
    if row.kind in ("evidence", "scenarios") and row.values.strip():
        cause = (
            f"{quoted(row.values)} is not a number, a range or a distribution. Enter experts' numbers on the Experts "
            "page."
        )
        raise InputError(cause, (row.name,))
    if row.kind in ("", "constant") and is_meant_as_constant(row.values):
        return row._replace(kind="constant")  # As a constant it gets the message that says what is wrong with it.
    if row.kind == "constant" and row.values.strip()[:1].isalpha():
        # Such as "mean 5, std 1": it is no longer a constant, and the user has yet to choose a distribution.
        return row._replace(kind="")
    return row


def _set_row_kind(draft: Draft, name: str, row_kind: str) -> None:
    """Make a variable of a constant, or the reverse, or another kind of variable. What experts said is kept."""
    if row_kind == "constant":
        variable = draft["variables"][name]
        draft["order"] = declared_names(draft)
        remove_name(draft, name)
        draft["constants"][name] = variable
        return
    if name in draft["constants"]:
        check_room_for_variable(draft)
        draft["order"] = declared_names(draft)
        draft["variables"][name] = {**blank_variable(), **draft["constants"].pop(name)}
    _set_variable_kind(draft["variables"][name], row_kind)


def _set_variable_kind(variable: DraftVariable, row_kind: str) -> None:
    if row_kind in DISTRIBUTION_NAMES:
        variable["kind"] = "random"
        variable["distribution"] = row_kind
    elif row_kind in VARIABLE_KINDS:
        variable["kind"] = row_kind
    elif not row_kind:
        variable["kind"] = "evidence"
    else:
        raise unknown_word_error("kind of variable", row_kind, VARIABLE_KINDS)
    variable["undecided"] = "" if row_kind else "yes"


def merge_variable_rows(draft: Draft, other: Draft) -> None:
    """Add the rows of another draft. Each replaces a row of the same name, except for labels that it lacks."""
    for name in set(time_names(draft)).intersection(declared_names(other)):
        raise InputError(
            f"{quoted(name)} is the time of this study. Leave that row out, or give the time another name."
        )
    order = list(dict.fromkeys([*declared_names(draft), *declared_names(other)]))
    for row in variable_rows(other):
        if row.name not in draft["variables"] and row.name not in draft["constants"]:
            draft["constants"][row.name] = blank_constant()
        if row.kind != "constant" or row.name in draft["variables"]:
            _set_row_kind(draft, row.name, row.kind)
        entry = variable_or_constant(draft, row.name)
        replacement = variable_or_constant(other, row.name)
        entry["values"] = replacement["values"]
        for key in LABEL_KEYS:
            if replacement[key]:
                entry[key] = replacement[key]
    draft["order"] = order


def variable_from_text(name: str, text: str) -> Variable:
    """The variable of a text that shows its kind: ``22 to 24``, or ``gumbel, mean 60, CoV 20%``."""
    row_kind, values = infer_kind(text)
    if row_kind in ("", "constant"):
        examples = "22 to 24, or gumbel, mean 60, CoV 20%"
        raise InputError(f"{quoted(text)} is neither a range nor a distribution. Write it like {examples}.", (name,))
    variable = blank_variable()
    _set_variable_kind(variable, row_kind)
    variable["values"] = values
    return variable_of(name, variable)
