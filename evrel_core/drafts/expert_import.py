"""Bringing experts into a draft from outside: from an imported table, or from a workshop."""

import copy
import dataclasses
import re
from collections.abc import Mapping

from evrel_core.base import InputError, located, quoted
from evrel_core.drafts.draft import draft_variable, entered_rows
from evrel_core.drafts.draft_types import LABEL_KEYS, Draft, blank_variable
from evrel_core.drafts.editing import add_variable, check_room_for_variable
from evrel_core.evidence import Combined, expert_name
from evrel_core.formula import check_name
from evrel_core.study import write_variable

_NAME_WITH_UNIT = re.compile(r"(?P<name>.+?) ?[(\[](?P<unit>.+)[)\]]")
# That pattern takes quadratic time, so it sees only the start of a long label.
_MAX_MATCHED_LENGTH = 300


def with_formula_names(variables: Mapping[str, Combined], given_name: str | None) -> dict[str, Combined]:
    """A table's variables under names that a formula can use: ``Wind load (kN)`` becomes ``Wind_load``, in kN.

    `given_name` is for a table that does not name its one variable.
    """
    named: dict[str, Combined] = {}
    for label, variable in variables.items():
        parts = _NAME_WITH_UNIT.fullmatch(label[:_MAX_MATCHED_LENGTH])
        words = parts["name"] if parts else label
        unit = parts["unit"] if parts else ""
        name = given_name or re.sub(r"^(?=\d)|\W+", "_", words)
        check_name(name)
        if name in named:
            raise InputError(
                f"{quoted(label)} would get the name {name}, which is already in use. Rename it in the table."
            )
        named[name] = dataclasses.replace(variable, unit=variable.unit or unit)
    return named


def with_frames_of_draft(draft: Draft, variables: Mapping[str, Combined]) -> dict[str, Combined]:
    """Imported variables with the frames that they will have in a draft. The tails of quantiles depend on those."""
    framed = dict(variables)
    for name, variable in variables.items():
        if name in draft["variables"] and all(draft["variables"][name]["frame"]) and not variable.frame:
            frame = draft["variables"][name]["frame"]
            with located(name, "in the study's frame"):
                # A variable reads numbers from text too.
                framed[name] = dataclasses.replace(variable, frame=frame)  # type: ignore[arg-type]
    return framed


def expert_names(draft: Draft, name: str) -> list[str]:
    """The experts who have entered anything on a variable. There are none unless it is declared, as evidence."""
    variable = draft["variables"].get(name)
    if variable is None or variable["kind"] != "evidence":
        return []
    numbered_experts = enumerate(variable["experts"], 1)
    return [expert_name(expert["name"], number) for number, expert in numbered_experts if entered_rows(expert)]


def replace_experts(draft: Draft, variables: Mapping[str, Combined], *, keep_settings: bool = False) -> None:
    """Replace the experts of these variables, and add any variable that is new.

    A label is replaced only if the imported variable has one. With `keep_settings`, so are the rule and the frame.
    """
    defaults = blank_variable()
    for name, imported in variables.items():
        if name not in draft["variables"]:
            _declare_as_variable(draft, name)
        variable = draft["variables"][name]
        replacement = draft_variable(write_variable(imported))
        variable["kind"] = replacement["kind"]
        variable["experts"] = replacement["experts"]
        if not keep_settings or replacement["rule"] != defaults["rule"]:
            variable["rule"] = replacement["rule"]
        if not keep_settings or replacement["frame"] != defaults["frame"]:
            variable["frame"] = replacement["frame"]
        for key in LABEL_KEYS:
            if replacement[key]:
                variable[key] = replacement[key]


def _declare_as_variable(draft: Draft, name: str) -> None:
    """Add a variable. If a constant has its name, the variable takes that constant's value and labels."""
    check_room_for_variable(draft)  # Before the constant is removed, so that a refusal loses nothing.
    constant = draft["constants"].pop(name, None)
    add_variable(draft, name)
    if constant:
        draft["variables"][name] = {**draft["variables"][name], **constant}


def with_experts_replaced(draft: Draft, variables: Mapping[str, Combined]) -> Draft:
    """A copy of the draft after `replace_experts`."""
    changed = copy.deepcopy(draft)
    replace_experts(changed, variables)
    return changed


def join_experts(draft: Draft, variables: Mapping[str, Combined]) -> None:
    """Add imported experts after those who are already there. One with the same name as an imported one is replaced."""
    experts_before = {name: draft["variables"][name]["experts"] for name in variables if expert_names(draft, name)}
    replace_experts(draft, variables, keep_settings=True)
    for name, experts in experts_before.items():
        imported = draft["variables"][name]["experts"]
        imported_names = {expert["name"] for expert in imported if expert["name"]}
        kept = [expert for expert in experts if expert["name"] not in imported_names and entered_rows(expert)]
        draft["variables"][name]["experts"] = kept + imported
