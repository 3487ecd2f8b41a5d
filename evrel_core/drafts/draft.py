"""A draft from a study, and a study from a draft. `draft_types` says what a draft consists of.

Both ways lead through the nested tables of a study file, so that a draft is checked by the same code as a file, with
the same messages. The invariant is that ``study_of(draft_of(study)) == study``.
"""

import dataclasses
import functools
import json
from collections.abc import Iterable

from evrel_core.base import InputError, Variable, located, quoted
from evrel_core.drafts.design_draft import design_and_options, draft_design, draft_options
from evrel_core.drafts.draft_types import (
    LABEL_KEYS,
    SHAPE,
    SIGNOFF_KEYS,
    Assumption,
    Draft,
    DraftConstant,
    DraftExpert,
    DraftOpinion,
    DraftScenario,
    DraftSource,
    DraftVariable,
    TextRows,
    blank_constant,
    blank_draft,
    blank_expert,
    blank_opinion,
    blank_scenario,
    blank_variable,
)
from evrel_core.drafts.model_text import ModelParts, read_model, write_model
from evrel_core.drafts.parameter_text import check_has_one_reading, check_pi_is_clear, scope_of, with_differences_marked
from evrel_core.drafts.time_and_observations import draft_observation, draft_time, observations_of, time_names, time_of
from evrel_core.drafts.values_text import as_text, read_constant_value, read_variable_values, write_variable_values
from evrel_core.evidence import DEFAULT_SHAPE
from evrel_core.study import (
    STATEMENT_KEYS,
    Dependence,
    FormulaScope,
    Parametric,
    Signoff,
    Study,
    Table,
    Target,
    at_constants,
    check_model,
    formula_of,
    formulas_in_table,
    read_target,
    read_variable,
    study_to_table,
    write_target,
)

# What has been typed so far


def declared_names(draft: Draft) -> list[str]:
    """The names of the variables and constants, in the order of their table."""
    names = dict.fromkeys([*draft["variables"], *draft["constants"]])
    return [name for name in dict.fromkeys([*draft["order"], *names]) if name in names]


def variable_or_constant(draft: Draft, name: str) -> DraftConstant:
    """The entry of a declared name, of which the fields that variables and constants share can be used."""
    return draft["variables"][name] if name in draft["variables"] else draft["constants"][name]


def _has_text(cells: list[str]) -> bool:
    return any(cell.strip() for cell in cells)


def filled_rows(rows: TextRows) -> TextRows:
    """The rows that have text in any cell."""
    return [row for row in rows if _has_text(row)]


def filled_intervals(expert: DraftExpert) -> TextRows:
    """The rows of an expert's intervals that have an end or a mass. A shape alone does not count."""
    return [row for row in expert["intervals"] if _has_text(row[:SHAPE])]


def entered_rows(expert: DraftExpert) -> TextRows:
    """The intervals or the quantiles that have been typed for an expert, whichever count."""
    if expert["form"] == "quantiles":
        return [[level, value] for level, value in expert["quantiles"] if value.strip()]
    return filled_intervals(expert)


def _has_expert_input(variable: DraftVariable) -> bool:
    return any(entered_rows(expert) for expert in variable["experts"])


def is_undecided(variable: DraftVariable) -> bool:
    """Whether nobody has chosen the variable's kind, nor given it an interval."""
    return bool(variable.get("undecided")) and variable["kind"] == "evidence" and not _has_expert_input(variable)


def is_untouched(variable: DraftVariable) -> bool:
    """Whether none of the numbers that define a variable has been typed yet."""
    if variable["kind"] == "evidence" and not is_undecided(variable):
        return not _has_expert_input(variable)
    if variable["kind"] == "scenarios":
        return not any(scenario["values"].strip() for scenario in variable["scenarios"])
    return not variable["values"].strip()


def dependence_rows(draft: Draft) -> TextRows:
    """The rows of correlations and of copulas that are not blank. Each starts with two names."""
    return filled_rows([*draft["correlations"], *draft.get("copulas", [])])


def assumption_of(draft: Draft) -> Assumption:
    """The assumption about dependence that was chosen, or else the one that fits what the draft has."""
    if draft["assumption"] != "":
        return draft["assumption"]
    if draft["unknown"]:
        return "unknown"
    return "correlated" if dependence_rows(draft) else "independent"


# From a study to a draft


def draft_of(study: Study) -> Draft:
    """The draft that `study_of` turns back into an equal study."""
    return draft_from_table(study_to_table(study))


def draft_from_table(table: Table) -> Draft:
    """The draft of a table as `study_to_table` writes one, which may lack any of its parts."""
    draft = blank_draft()
    draft["title"] = table.get("title", "")
    draft["description"] = table.get("description", "")
    model = ModelParts(table.get("limit_state", ""), table.get("definitions", ""), table.get("modes", {}))
    draft["limit_state"] = write_model(model)
    draft["threshold"] = as_text(table.get("threshold", draft["threshold"]))
    draft["target"] = write_target(Target(**table["target"]) if "target" in table else None)
    draft["constants"] = {name: _draft_constant(constant) for name, constant in table.get("constants", {}).items()}
    draft["variables"] = {
        name: draft_variable(with_differences_marked(variable, draft))
        for name, variable in table.get("variables", {}).items()
    }

    if "units" in table:
        draft["units"] = table["units"]
    if "time" in table:
        draft["time"] = draft_time(table["time"])
    if "per" in table.get("target", {}):
        draft["target_per"] = table["target"]["per"]
    if table.get("target", {}).get("each_mode"):
        draft["target_each_mode"] = "yes"
    if "design" in table:
        draft["design"] = draft_design(table["design"])
    if table.get("options"):
        draft["options"] = draft_options(table["options"])
    if "observations" in table:
        draft["observations"] = [draft_observation(name, entry) for name, entry in table["observations"].items()]
    if "conditioning" in table:
        draft["conditioning"] = table["conditioning"]

    dependence = table.get("dependence", {})
    draft["correlations"] = _text_rows(dependence.get("correlations", []))
    if "measure" in dependence:
        draft["measure"] = dependence["measure"]
    if "copulas" in dependence:
        draft["copulas"] = _text_rows(
            [
                [*copula["between"], copula["family"], copula.get("tau", ""), copula.get("parameter", "")]
                for copula in dependence["copulas"]
            ]
        )
    draft["unknown"] = list(dependence.get("unknown", []))
    draft["ellipsoid"] = dependence.get("ellipsoid", draft["ellipsoid"])

    for key in SIGNOFF_KEYS:
        draft[key] = table.get("report", {}).get(key, "")
    return draft


def _draft_constant(entry: Table | float) -> DraftConstant:
    table = entry if isinstance(entry, dict) else {"value": entry}
    constant = blank_constant()
    constant["values"] = as_text(table["value"])
    _copy_labels(table, constant)
    return constant


def draft_variable(table: Table) -> DraftVariable:
    """The draft of a variable from its table in a study file."""
    variable = blank_variable()
    _copy_labels(table, variable)
    variable["kind"] = table["kind"]
    variable["rule"] = table.get("rule", variable["rule"])
    if table.get("renews"):
        variable["renews"] = "yes"
    if variable["kind"] == "evidence":
        statement = {key: table[key] for key in STATEMENT_KEYS if key in table}
        if experts := table.get("experts", [statement] if statement else []):
            variable["experts"] = [_draft_expert(expert) for expert in experts]
        variable["frame"] = _text_cells(table.get("frame", variable["frame"]))
    elif variable["kind"] == "scenarios":
        variable["scenarios"] = [_draft_scenario(scenario) for scenario in table["scenarios"]]
        variable["opinions"] = [_draft_opinion(expert) for expert in table["experts"]]
    else:
        variable["values"] = write_variable_values({key: table[key] for key in table if key != "renews"})
        if variable["kind"] == "random":
            variable["distribution"] = table.get("distribution", variable["distribution"])
    return variable


def _draft_expert(table: Table) -> DraftExpert:
    expert = blank_expert()
    _copy_source(table, expert)
    if "quantiles" in table:
        expert["form"] = "quantiles"
        expert["quantiles"] = _text_rows(table["quantiles"])
    else:
        intervals = _text_rows(table["intervals"])
        shapes = table.get("shapes", [""] * len(intervals))
        expert["intervals"] = [[*interval, shape] for interval, shape in zip(intervals, shapes, strict=True)]
    return expert


def _draft_opinion(table: Table) -> DraftOpinion:
    opinion = blank_opinion()
    _copy_source(table, opinion)
    opinion["masses"] = _text_rows(table["masses"].items())
    return opinion


def _draft_scenario(table: Table) -> DraftScenario:
    scenario = blank_scenario(table["name"])
    scenario["distribution"] = table["distribution"]
    scenario["values"] = write_variable_values(table)
    scenario["interval"] = _text_cells(table.get("interval", scenario["interval"]))
    _copy_labels(table, scenario)
    return scenario


def _copy_labels(table: Table, part: DraftConstant | DraftScenario) -> None:
    for key in LABEL_KEYS:
        if table.get(key):
            part[key] = table[key]


def _copy_source(table: Table, expert: DraftSource) -> None:
    for key in ("name", "weight", "discount", "rationale"):
        if key in table:
            expert[key] = as_text(table[key])


def _text_cells(cells: Iterable[str | float]) -> list[str]:
    return [as_text(cell) for cell in cells]


def _text_rows(rows: Iterable[Iterable[str | float]]) -> TextRows:
    return [_text_cells(row) for row in rows]


# From a draft to a study


def study_of(draft: Draft, *, needs_formula: bool = True, needs_design: bool = False) -> Study:
    """The study that a draft describes. Raises InputError at the first thing that is missing or wrong.

    Without `needs_design`, a design or an option that is unfinished or wrong is left out instead.
    """
    model = read_model(draft["limit_state"])
    names = declared_names(draft)
    # These checks come first so that faults are reported in the order of the Model page.
    if needs_formula and not model.defines_failure:
        formula_of(*model)  # Raises the error that says that there is no formula.
    check_model(*model, [*names, *time_names(draft)])
    for name, constant in draft["constants"].items():
        with located(f"constant {name}"):
            check_pi_is_clear(constant["values"], draft)
    with located("Target"):
        target = read_target(draft["target"])
        if target and "time" in draft:
            target = dataclasses.replace(target, per=draft.get("target_per", "life"))
        if target and model.modes and draft.get("target_each_mode"):
            target = dataclasses.replace(target, each_mode=True)
    design, options = design_and_options(draft, needs_design=needs_design)
    return Study(
        model.limit_state,
        {name: variable_of(name, draft["variables"][name], draft) for name in names if name in draft["variables"]},
        constants={
            name: constant_table(draft["constants"][name], name) for name in names if name in draft["constants"]
        },
        threshold=draft["threshold"].strip() or 0,  # type: ignore[arg-type]  # A study reads numbers from text too.
        dependence=_dependence_of(draft),
        title=draft["title"],
        description=draft["description"],
        definitions=model.definitions,
        modes=model.modes,
        target=target,
        units=draft.get("units", "checked"),
        time=time_of(draft),
        observations=observations_of(draft),
        conditioning=draft.get("conditioning", "dempster"),
        design=design,
        options=options,
        report=Signoff(project=draft["project"], author=draft["author"], checker=draft["checker"], date=draft["date"]),
    )


def is_complete(draft: Draft) -> bool:
    """Whether the draft describes a valid study."""
    try:
        study_of(draft)
    except InputError:
        return False
    return True


def _dependence_of(draft: Draft) -> Dependence:
    """What was typed for another assumption than the chosen one stays in the draft, and does not count."""
    assumption = assumption_of(draft)
    unknown = draft["unknown"] if assumption == "unknown" else []

    def rows_that_count(rows: TextRows) -> TextRows:
        if assumption == "independent":
            return []
        return [row for row in filled_rows(rows) if set(row[:2]).isdisjoint(unknown)]

    table = {
        "correlations": rows_that_count(draft["correlations"]),
        "copulas": [copula_table(row) for row in rows_that_count(draft.get("copulas", []))],
        "measure": "pearson" if draft["assumption"] == "independent" else draft.get("measure", "pearson"),
        "ellipsoid": draft["ellipsoid"],
        "unknown": unknown,
    }
    with located("Dependence"):
        return Dependence.from_table(table)


def copula_table(row: list[str]) -> Table:
    """A row of a draft's copulas as a study file has it."""
    first, second, family, tau, parameter = row
    cells = {"family": family, "tau": tau, "parameter": parameter}
    return {"between": [first, second], **{key: text for key, text in cells.items() if text.strip()}}


def constant_table(constant: DraftConstant, name: str) -> Table | str:
    """A constant as a study file has it: its value, in a table if it has labels. `name` is the place of a fault."""
    with located(f"constant {name}".strip()):
        value = read_constant_value(constant["values"])
    labels = _label_entries(constant)
    return {"value": value, **labels} if labels else value


def variable_of(name: str, variable: DraftVariable, draft: Draft | None = None) -> Variable:
    """The variable that one entry of a draft describes. Raises InputError if that is unfinished or wrong.

    The `draft` has the constants that its parameters may name.
    """
    with located(name):
        if is_undecided(variable):
            raise InputError("the kind of this variable is missing. Choose its Kind in the table.")
        if draft:
            check_has_one_reading(variable, draft)
        table = _entries_of_kind(variable) | {"kind": variable["kind"]} | _label_entries(variable)
        if formulas := formulas_in_table(table):
            return at_constants(Parametric(**table), scope_of(draft, formulas) if draft else FormulaScope({}))
        return _read_cached_variable(json.dumps(table))


@functools.lru_cache(maxsize=256)
def _read_cached_variable(table_as_json: str) -> Variable:
    # An unchanged variable stays the same object, and so its experts are not combined again after every edit.
    return read_variable(json.loads(table_as_json))


def _entries_of_kind(variable: DraftVariable) -> Table:
    """The entries of a variable's table that depend on its kind."""
    if variable["kind"] == "evidence":
        table: Table = {"rule": variable["rule"], "experts": [expert_table(expert) for expert in variable["experts"]]}
        if _has_text(variable["frame"]):
            table["frame"] = variable["frame"]
        return table
    if variable["kind"] == "scenarios":
        return {
            "rule": variable["rule"],
            "scenarios": [_scenario_table(scenario) for scenario in variable["scenarios"]],
            "experts": [opinion_table(opinion) for opinion in variable["opinions"]],
        }
    if variable["kind"] == "random":
        return _distribution_entries(variable)
    return read_variable_values(variable["kind"], variable["values"])


def _distribution_entries(part: DraftVariable | DraftScenario) -> Table:
    return {"distribution": part["distribution"]} | read_variable_values("random", part["values"])


def _scenario_table(scenario: DraftScenario) -> Table:
    with located(f"scenario {quoted(scenario['name'])}"):
        table = {"name": scenario["name"].strip()} | _distribution_entries(scenario)
    if _has_text(scenario["interval"]):
        table["interval"] = scenario["interval"]
    return table | _label_entries(scenario)


def expert_table(expert: DraftExpert) -> Table:
    """An expert as a study file has one."""
    table = _source_entries(expert)
    rows = entered_rows(expert)
    if expert["form"] == "quantiles":
        if rows:
            _check_levels_have_values(expert)
        return table | {"quantiles": rows}
    table["intervals"] = [row[:SHAPE] for row in rows]
    if any(row[SHAPE] for row in rows):
        table["shapes"] = [row[SHAPE] or DEFAULT_SHAPE for row in rows]
    return table


def _check_levels_have_values(expert: DraftExpert) -> None:
    for level, value in filled_rows(expert["quantiles"]):
        if not value.strip():
            raise InputError(f"the level {quoted(level)} has no value. Type one, or delete that row.")


def opinion_table(opinion: DraftOpinion) -> Table:
    """An expert on scenarios as a study file has one."""
    return _source_entries(opinion) | {"masses": entered_masses(opinion)}


def entered_masses(opinion: DraftOpinion) -> dict[str, str]:
    """The mass that has been typed for each scenario or set of scenarios."""
    return {focal_set: mass for focal_set, mass in opinion["masses"] if mass.strip()}


def _source_entries(expert: DraftSource) -> Table:
    table = {"name": expert["name"], "rationale": expert["rationale"]}
    for key in ("weight", "discount"):
        if expert[key].strip():
            table[key] = expert[key]
    return table


def _label_entries(part: DraftConstant | DraftScenario) -> Table:
    return {key: part[key] for key in LABEL_KEYS if part.get(key)}
