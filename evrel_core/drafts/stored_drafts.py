"""The border at which untyped data becomes a `Draft`: JSON from the database, and the file of an unfinished study.

The database holds only what some release of EvRel wrote, so its drafts are brought up to date and not checked. A file
may come from anyone, so every entry in it is checked for its type, and every choice against its options.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, cast, get_args

from evrel_core.base import InputError, check_choice, located, to_table
from evrel_core.distributions import DISTRIBUTION_NAMES, FAMILY_CLASSES
from evrel_core.drafts.draft import draft_from_table, draft_of, filled_rows
from evrel_core.drafts.draft_types import (
    ASSUMPTIONS,
    SHAPE,
    VARIABLE_KINDS,
    AskedAs,
    Draft,
    ExpertForm,
    Flag,
    ModelChoice,
    SeenAs,
    blank_constant,
    blank_design,
    blank_draft,
    blank_expert,
    blank_observation,
    blank_opinion,
    blank_time,
    blank_variable,
)
from evrel_core.drafts.values_text import write_variable_values
from evrel_core.evidence import MAX_EXPERTS, RULES, SHAPES
from evrel_core.formula import check_name, is_name
from evrel_core.study import (
    CONDITIONING_RULES,
    CORRELATION_MEASURES,
    ELLIPSOID_TESTS,
    MAX_CONSTANTS,
    MAX_OBSERVATIONS,
    MAX_VARIABLES,
    TARGET_PERIODS,
    UNIT_CHECKS,
    Table,
    study_from_table,
    study_to_table,
    without_format,
)

# From the database


def upgrade_stored_draft(stored: Table) -> Draft:
    """A draft that this or an earlier release saved as JSON, in today's form."""
    for variable in stored.get("variables", {}).values():
        variable["experts"] = [{**blank_expert(), **expert} for expert in variable["experts"]]
    if isinstance(stored.get("constants"), list):
        stored = _from_first_release(stored)
    return cast(Draft, {**blank_draft(), **stored} if "variables" in stored else stored)


def _from_first_release(old: Table) -> Table:
    """Release 0.1 had a field for each number, constants as rows of a name and a value, and no target of its own."""
    variables = {name: _variable_from_first_release(variable) for name, variable in old["variables"].items()}
    constants: Table = {}
    for old_name, value in filled_rows(old["constants"]):
        # A row could have an invalid name, or one that was taken. It gets a new one, and the old as its description.
        candidates = itertools.chain([old_name.strip()], (f"x{number}" for number in itertools.count(1)))
        name = next(name for name in candidates if is_name(name) and name not in constants and name not in variables)
        description = "" if name == old_name.strip() else old_name
        constants[name] = {**blank_constant(), "values": value, "description": description}
    return {**old, "variables": variables, "constants": constants, "target": old.get("sweep/Target/", "")}


def _variable_from_first_release(old: Table) -> Table:
    values = write_variable_values({"kind": old["kind"], **_numbers_from_first_release(old)})
    scenarios = [
        {**scenario, "values": write_variable_values(_distribution_from_first_release(scenario))}
        for scenario in old["scenarios"]
    ]
    return {**blank_variable(), **old, "values": values, "scenarios": scenarios}


def _numbers_from_first_release(old: Table) -> Table:
    """The entries that a study file would have for the variable's kind."""
    if old["kind"] == "random":
        return _distribution_from_first_release(old)
    if old["kind"] == "binned":
        return _distribution_from_first_release(old) | {"frame": old["cut"], "bins": old["bins"]}
    if old["kind"] == "fuzzy":
        return {"points": [corner for corner in old["corners"] if corner.strip()], **_filled_entries(old, ["levels"])}
    if old["kind"] == "uncertain":
        first, middle, last = old["points"]
        if old["liu"] == "linear":
            return {"distribution": "linear", "points": [first, last]}
        if old["liu"] == "zigzag":
            return {"distribution": "zigzag", "points": [first, middle, last]}
        return {"distribution": old["liu"], **_filled_entries(old, ["mean", "std"])}
    return {}


def _distribution_from_first_release(old: Table) -> Table:
    return _filled_entries(old, ["distribution", *FAMILY_CLASSES[old["distribution"]].parameters()])


def _filled_entries(table: Table, keys: Sequence[str]) -> Table:
    return {key: table[key] for key in keys if table.get(key, "").strip()}


# From a file

# The options of each key that is a choice, wherever in a draft that key stands.
_CHOICES: dict[str, Collection[str]] = {
    "kind": VARIABLE_KINDS,
    "distribution": DISTRIBUTION_NAMES,
    "rule": RULES,
    "ellipsoid": ELLIPSOID_TESTS,
    "measure": CORRELATION_MEASURES,
    "units": UNIT_CHECKS,
    "model": get_args(ModelChoice),
    "assumption": ("", *ASSUMPTIONS),
    "form": get_args(ExpertForm),
    "asked_as": get_args(AskedAs),
    "renews": get_args(Flag),
    "target_each_mode": get_args(Flag),
    "enabled": get_args(Flag),
    "seen_as": get_args(SeenAs),
    "target_per": TARGET_PERIODS,
    "conditioning": CONDITIONING_RULES,
}
# A pattern shows how a value is built. In it, a list of one entry stands for any number of such entries, a longer
# list for exactly that many, and a key that it lacks for text.
_VARIABLE_PATTERN: Table = {
    **blank_variable(),
    "opinions": [{**blank_opinion(), "masses": [["", ""]]}],
    "experts": [{**blank_expert(), "quantiles": [["", ""]]}],
}
_LIST_PATTERNS: Table = {"correlations": [["", "", ""]], "copulas": [[""] * 5], "unknown": [""], "order": [""]}


def draft_from_file_contents(table: Table) -> Draft:
    """The draft in a parsed file: that of a study, of one that has only constants so far, or of an unfinished one."""
    if "draft" in table:
        with located("draft"):
            return _checked_draft(to_table(without_format(table)["draft"]))
    if table.get("variables"):
        return draft_of(study_from_table(table))
    # A study must have a variable, so it is lent one while the rest of the file is checked.
    placeholder = {"no_variable_yet": {"kind": "interval", "range": [0, 0]}}
    study = study_from_table(table | {"variables": placeholder})
    return draft_from_table(study_to_table(study) | {"variables": {}})


def _checked_draft(table: Table) -> Draft:
    """The draft in a table, with defaults for what it lacks. Raises InputError if it is not built as a draft is."""
    variables = to_table(table.pop("variables", {}))
    constants = to_table(table.pop("constants", {}))
    for name in [*variables, *constants]:
        check_name(name)
    if len(variables) > MAX_VARIABLES or len(constants) > MAX_CONSTANTS or variables.keys() & constants.keys():
        raise _damaged_file_error()
    defaults: Table = {key: value for key, value in blank_draft().items() if key not in ("variables", "constants")}
    patterns = defaults | _LIST_PATTERNS | {"time": blank_time(), "observations": [blank_observation()]}
    patterns |= {"design": {**blank_design(), "vary": [["", ""]]}, "options": [{"name": "", "values": ""}]}
    draft = _checked_table(table, patterns, defaults)
    if "time" in draft:
        check_name(draft["time"]["name"])
        if draft["time"]["name"] in [*variables, *constants]:
            raise _damaged_file_error()
    draft["variables"] = {
        name: _checked_table(variable, _VARIABLE_PATTERN, blank_variable()) for name, variable in variables.items()
    }
    # A constant that was a variable before has all the fields of one.
    draft["constants"] = {
        name: _checked_table(constant, _VARIABLE_PATTERN, blank_constant()) for name, constant in constants.items()
    }
    return cast(Draft, draft)


def _checked_value(value: object, pattern: Any) -> object:
    if isinstance(pattern, dict):
        return _checked_table(value, pattern, defaults=pattern)
    if isinstance(pattern, list):
        return _checked_list(value, pattern)
    if type(value) is not str:
        raise _damaged_file_error()
    return value


def _checked_table(value: object, pattern: Table, defaults: Mapping[str, object]) -> Table:
    if type(value) is not dict:
        raise _damaged_file_error()
    table: Table = {key: _checked_value(entry, pattern.get(key, "")) for key, entry in value.items()}
    for key in table.keys() & _CHOICES.keys():
        check_choice(key, table[key], list(_CHOICES[key]))
    if "intervals" in pattern and any(row[SHAPE] not in ("", *SHAPES) for row in table.get("intervals", ())):
        raise _damaged_file_error()
    return {**defaults, **table}


def _checked_list(value: object, pattern: list[object]) -> list[object]:
    if type(value) is not list or len(pattern) not in (1, len(value)):
        raise _damaged_file_error()
    entry_pattern = pattern[0]
    limit = MAX_OBSERVATIONS if entry_pattern == blank_observation() else MAX_EXPERTS
    if isinstance(entry_pattern, dict) and len(value) > limit:
        raise _damaged_file_error()
    return [_checked_value(entry, entry_pattern) for entry in value]


def _damaged_file_error() -> InputError:
    return InputError("this is not an unfinished study in the form that EvRel saves. Download it again.")
