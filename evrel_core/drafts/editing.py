"""Changes to the structure of a draft: to its names, its experts and scenarios, and its dependence.

A function whose name is a verb changes the draft in place. The others tell what the editors need to know of a draft.
"""

import contextlib
import itertools
from collections.abc import Collection, Iterable, Mapping

from evrel_core.base import InputError, closest_spelling, quoted, read_number, show_number, to_count
from evrel_core.drafts.arithmetic import worked_out
from evrel_core.drafts.design_draft import names_in_cost, rename_in_design, replace_in_cost
from evrel_core.drafts.draft import declared_names, filled_rows, variable_of
from evrel_core.drafts.draft_types import (
    Assumption,
    Draft,
    DraftExpert,
    DraftOpinion,
    DraftScenario,
    DraftVariable,
    blank_draft,
    blank_expert,
    blank_opinion,
    blank_scenario,
    blank_variable,
)
from evrel_core.drafts.model_text import ModelParts, with_name_replaced
from evrel_core.drafts.parameter_text import names_in_parameters, replace_in_parameters
from evrel_core.drafts.time_and_observations import observations_that_count, observed_formula, time_names
from evrel_core.drafts.values_text import split_values, without_entry, write_variable_values
from evrel_core.evidence import SCENARIO_SEPARATOR, IntervalVariable
from evrel_core.formula import PRESET_CONSTANTS, check_name, rename_in_formula
from evrel_core.study import MAX_VARIABLES, Table

# Comparing spellings is slow, so only this many new names get a suggestion.
_MAX_NAMES_SPELL_CHECKED = 50
_CORRELATION_DIGITS = 4
# The parts that a draft need not have, by what a message calls them.
_OPTIONAL_PARTS = {
    "time": "time axis",
    "target_per": "target",
    "target_each_mode": "target",
    "design": "design",
    "options": "options",
    "observations": "observations",
    "conditioning": "conditioning rule",
}


# Names


def used_names(draft: Draft, model: ModelParts) -> list[str]:
    """The names that the model, the parameters, the observations and the cost use, and that no line defines."""
    in_parameters = [name for variable in draft["variables"].values() for name in names_in_parameters(variable)]
    defined = {line.name for line in model.lines()} if in_parameters else set()
    used = [*model.input_names(), *(name for name in in_parameters if name not in defined)]
    for observation in observations_that_count(draft):
        if formula := observed_formula(observation, model):
            used += formula.names
    # A name that only the cost has must be a constant, so it is not offered as a new variable.
    used += [name for name in names_in_cost(draft) if name in draft["constants"]]
    return list(dict.fromkeys(used))


def undeclared_names(draft: Draft, model: ModelParts) -> dict[str, str | None]:
    """The names in formulas that are not declared yet, each with an unused name that may have been meant."""
    used = dict.fromkeys(used_names(draft, model))
    declared = dict.fromkeys([*declared_names(draft), *time_names(draft)])
    unused = [name for name in declared if name not in used][:MAX_VARIABLES]
    new = [name for name in used if name not in declared and name not in PRESET_CONSTANTS]
    return {
        name: closest_spelling(name, unused) if index < _MAX_NAMES_SPELL_CHECKED else None
        for index, name in enumerate(new)
    }


def add_variable(draft: Draft, name: str) -> None:
    """Add a variable whose kind is still to be chosen."""
    _check_name_is_free(draft, name)
    check_room_for_variable(draft)
    draft["order"] = declared_names(draft)
    draft["variables"][name] = {**blank_variable(), "undecided": "yes"}


def remove_name(draft: Draft, name: str) -> None:
    """Remove a variable or a constant, with its dependence. The formulas stay as they are."""
    if name in draft["variables"]:
        del draft["variables"][name]
    else:
        del draft["constants"][name]
    draft["correlations"] = [row for row in draft["correlations"] if name not in _correlated_pair(row)]
    if "copulas" in draft:
        draft["copulas"] = [row for row in draft["copulas"] if name not in _correlated_pair(row)]
    draft["unknown"] = [other for other in draft["unknown"] if other != name]


def rename(draft: Draft, old: str, new: str) -> None:
    """Rename a variable, a constant or the time wherever it is named."""

    def renamed(name: str) -> str:
        return new if name == old else name

    _check_name_is_free(draft, new)
    draft["variables"] = {renamed(name): variable for name, variable in draft["variables"].items()}
    draft["constants"] = {renamed(name): constant for name, constant in draft["constants"].items()}
    draft["order"] = [renamed(name) for name in draft["order"]]
    draft["unknown"] = [renamed(name) for name in draft["unknown"]]
    draft["correlations"] = [
        [renamed(first), renamed(second), coefficient] for first, second, coefficient in draft["correlations"]
    ]
    if "copulas" in draft:
        draft["copulas"] = [[renamed(first), renamed(second), *rest] for first, second, *rest in draft["copulas"]]
    if "time" in draft:
        draft["time"]["name"] = renamed(draft["time"]["name"])
    rename_in_design(draft, old, new)
    replace_in_formula(draft, old, new)


def replace_in_formula(draft: Draft, old: str, new: str) -> None:
    """Replace a name in the formulas of the model, the parameters, the observations and the cost, and nowhere else."""
    draft["limit_state"] = with_name_replaced(draft["limit_state"], old, new)
    replace_in_parameters(draft, old, new)
    replace_in_cost(draft, old, new)
    for observation in draft.get("observations", []):
        for key in ("holds", "of"):
            observation[key] = rename_in_formula(observation[key], old, new)


def check_room_for_variable(draft: Draft) -> None:
    """Raise InputError if the draft cannot take one more variable."""
    if len(draft["variables"]) >= MAX_VARIABLES:
        raise InputError(f"a study has at most {MAX_VARIABLES} variables. Remove one first.")


def _check_name_is_free(draft: Draft, name: str) -> None:
    check_name(name)
    if name in draft["variables"] or name in draft["constants"] or name in time_names(draft):
        raise InputError(f"the name {quoted(name)} is already in use. Choose another.")


def draft_differences(old: Draft, new: Draft, *, apart_from: Collection[str] = ()) -> list[str]:
    """The names and the other parts in which two drafts of a study differ, in words."""
    old_entries = old["variables"] | old["constants"]
    new_entries = new["variables"] | new["constants"]
    names = [
        name
        for name in old_entries | new_entries
        if name not in apart_from and old_entries.get(name) != new_entries.get(name)
    ]
    old_fields: Mapping[str, object] = old
    new_fields: Mapping[str, object] = new
    parts = {key: key for key in blank_draft() if key not in ("variables", "constants", "order")}
    parts |= {"limit_state": "model", **_OPTIONAL_PARTS}
    changed = [f"the {part}" for key, part in parts.items() if old_fields.get(key) != new_fields.get(key)]
    return names + list(dict.fromkeys(changed))


# One variable


def plausible_range(name: str, variable: DraftVariable, draft: Draft | None = None) -> tuple[str, str]:
    """The ends of a variable's frame as text, or blanks if it has none."""
    with contextlib.suppress(InputError):
        checked_variable = variable_of(name, variable, draft)
        if isinstance(checked_variable, IntervalVariable):
            lower, upper = checked_variable.extent
            return show_number(lower), show_number(upper)
    return "", ""


def set_variable_distribution(variable: DraftVariable, distribution: Table) -> None:
    """Make a variable random, with a distribution as a study file has it."""
    variable["kind"] = "random"
    variable["distribution"] = distribution["distribution"]
    variable["values"] = write_variable_values(distribution)


def bin_count(variable: DraftVariable) -> int | None:
    """The number of bins typed for a binned variable, if it can be read."""
    with contextlib.suppress(InputError):
        return to_count(worked_out(split_values(variable["values"]).after_keyword.get("bins", "")))
    return None


def set_bin_count(variable: DraftVariable, count: int) -> None:
    """Replace the number of bins in the values of a binned variable."""
    without_bins = without_entry(variable["values"], "bins")
    variable["values"] = f"{without_bins}, bins {count}"


# Experts and scenarios


def experts_that_count(variable: DraftVariable) -> list[DraftExpert] | list[DraftOpinion]:
    """Of a variable's two lists of experts, the one that belongs to its kind."""
    return variable["opinions"] if variable["kind"] == "scenarios" else variable["experts"]


def add_expert(variable: DraftVariable) -> None:
    """Add an expert who has said nothing yet."""
    name = _unused_name("Expert", [expert["name"] for expert in experts_that_count(variable)])
    if variable["kind"] == "scenarios":
        variable["opinions"].append(blank_opinion(name))
    else:
        variable["experts"].append(blank_expert(name))


def scenario_names(variable: DraftVariable) -> list[str]:
    """The names of a variable's scenarios, in their order."""
    return [scenario["name"] for scenario in variable["scenarios"]]


def add_scenario(variable: DraftVariable) -> None:
    """Add a scenario that has no numbers yet."""
    variable["scenarios"].append(blank_scenario(_unused_name("Scenario", scenario_names(variable))))


def _unused_name(word: str, taken: list[str]) -> str:
    candidates = (f"{word} {number}" for number in itertools.count(len(taken) + 1))
    return next(name for name in candidates if name not in taken)


def rename_scenario(variable: DraftVariable, index: int, new: str) -> None:
    """Rename a scenario, in the experts' masses too."""
    old = variable["scenarios"][index]["name"]
    if not new or SCENARIO_SEPARATOR in new or (new != old and new in scenario_names(variable)):
        raise InputError(
            f"{quoted(new)} cannot be the name of this scenario. Give it a name that no other scenario has, without "
            f"{SCENARIO_SEPARATOR}."
        )

    def renamed(focal_set: str) -> str:
        return SCENARIO_SEPARATOR.join(
            new if name.strip() == old else name for name in focal_set.split(SCENARIO_SEPARATOR)
        )

    variable["scenarios"][index]["name"] = new
    for opinion in variable["opinions"]:
        opinion["masses"] = [[renamed(focal_set), mass] for focal_set, mass in opinion["masses"]]


def remove_scenario(variable: DraftVariable, index: int) -> None:
    """Remove a scenario and every mass that names it, so that the totals show what is now missing."""
    removed = variable["scenarios"].pop(index)["name"]
    for opinion in variable["opinions"]:
        opinion["masses"] = [
            [focal_set, mass]
            for focal_set, mass in opinion["masses"]
            if removed not in map(str.strip, focal_set.split(SCENARIO_SEPARATOR))
        ]


def set_scenario_distribution(
    scenario: DraftScenario, distribution: Table, interval: tuple[float, float] | None
) -> None:
    """Give a scenario a distribution as a study file has it, and an interval or else the default one."""
    scenario["distribution"] = distribution["distribution"]
    scenario["values"] = write_variable_values(distribution)
    scenario["interval"] = [show_number(end) for end in interval] if interval else ["", ""]


def focal_sets(variable: DraftVariable) -> list[str]:
    """What experts can put mass on: each scenario, then each set of scenarios that any of them has named."""
    named_sets = [focal_set for opinion in variable["opinions"] for focal_set, _ in opinion["masses"]]
    return list(dict.fromkeys([*scenario_names(variable), *named_sets]))


def set_mass(opinion: DraftOpinion, focal_set: str, mass: str) -> None:
    """Set an expert's mass on a scenario or on a set of them."""
    masses = {named_set: old_mass for named_set, old_mass in opinion["masses"]}  # noqa: C416
    masses[focal_set] = mass
    opinion["masses"] = [list(row) for row in masses.items()]


def with_vacuous_opinion(variable: DraftVariable) -> DraftVariable:
    """A copy whose only expert knows nothing, so that its scenarios can be read before any mass is typed."""
    opinion = blank_opinion()
    set_mass(opinion, SCENARIO_SEPARATOR.join(scenario_names(variable)), "1")
    return {**variable, "opinions": [opinion]}


# Dependence


def set_assumption(draft: Draft, assumption: Assumption) -> None:
    """Choose what is assumed about dependence. Unknown dependence starts with every variable that can have it."""
    draft["assumption"] = assumption
    if assumption == "unknown" and not draft["unknown"]:
        draft["unknown"] = candidates_for_unknown_dependence(draft)


def candidates_for_unknown_dependence(draft: Draft) -> list[str]:
    """The variables whose dependence can be left unknown."""
    return [name for name, variable in draft["variables"].items() if variable["kind"] not in ("scenarios", "uncertain")]


def _correlated_pair(row: Iterable[str]) -> set[str]:
    first, second, *_ = row
    return {first, second}


def correlation_between(draft: Draft, first: str, second: str) -> float | None:
    """The coefficient typed for a pair, if there is one and it can be read."""
    for row in draft["correlations"]:
        if _correlated_pair(row) == {first, second}:
            _, _, coefficient = row
            try:
                return read_number(coefficient)
            except InputError:
                return None
    return None


def set_correlation(draft: Draft, first: str, second: str, coefficient: float | None) -> None:
    """Set or, with None, remove the correlation of a pair, in place of any copula. Its row keeps its place."""
    if "copulas" in draft:
        draft["copulas"] = [row for row in draft["copulas"] if _correlated_pair(row) != {first, second}]
    rows = filled_rows(draft["correlations"])
    index = next((index for index, row in enumerate(rows) if _correlated_pair(row) == {first, second}), len(rows))
    replacement = [] if coefficient is None else [[first, second, show_number(coefficient, _CORRELATION_DIGITS)]]
    draft["correlations"] = [*rows[:index], *replacement, *rows[index + 1 :]]


def correlate(draft: Draft, first: str, second: str, coefficient: float) -> None:
    """Give a pair a correlation that counts, whatever was assumed before."""
    set_assumption(draft, "correlated")
    set_correlation(draft, first, second, coefficient)
