"""A study to and from nested tables: the dictionaries and lists that a study file is parsed into.

Study files, lessons and drafts all become a `Study` this way. The first part of this file reads and writes one
variable of each kind, and the second a whole study, with the number of its format. docs/study-file.md lists the keys.
"""

import functools
from collections.abc import Callable
from types import UnionType
from typing import Any, NamedTuple, TypeVar

from evrel_core.base import (
    InputError,
    Variable,
    check_keys,
    listed,
    located,
    quoted,
    to_list,
    to_table,
    unknown_word_error,
)
from evrel_core.distributions import (
    ANY_DISTRIBUTION,
    DISTRIBUTION_PARAMETERS,
    FAMILY_CLASSES,
    MomentBox,
    ProbabilityBox,
    RandomVariable,
    Uncertain,
    read_distribution,
    write_distribution,
)
from evrel_core.evidence import (
    MAX_EXPERTS,
    MAX_SCENARIOS,
    Binned,
    Combined,
    Evidence,
    EvidenceSource,
    Fuzzy,
    Interval,
    Opinion,
    Scenario,
    Scenarios,
    expert_place,
)
from evrel_core.formula import check_name
from evrel_core.solvers import check_flag
from evrel_core.study.dependence import Dependence
from evrel_core.study.parameter_formulas import Parametric, formula_entries, formulas_of, with_entries_at
from evrel_core.study.study import Study
from evrel_core.study.time_axis import Time

# A table of a study file, or a part of one. Its entries are checked when a record is built from it.
Table = dict[str, Any]
_Expert = TypeVar("_Expert", bound=EvidenceSource)
_WithDistribution = TypeVar("_WithDistribution", Binned, Scenario)

FILE_FORMAT = 3
# The keys of what one expert states. A variable with a single unnamed expert may have them in place of "experts".
STATEMENT_KEYS = ("intervals", "shapes", "quantiles")
# In the order in which a file is written.
_STUDY_KEYS = (
    *("title", "description", "definitions", "limit_state", "threshold", "target", "units", "conditioning"),
    *("report", "modes", "constants", "time", "variables", "dependence", "observations", "design", "options"),
)
_KEYS_SINCE_FORMAT_2 = ("definitions", "target", "report", "modes")
_KEYS_SINCE_FORMAT_3 = ("units", "conditioning", "time", "observations", "design", "options")


def _read_experts(expert_class: type[_Expert], tables: object) -> list[_Expert]:
    """The experts of one variable. One more than the limit is read, so that the variable refuses them."""
    with located("experts"):
        entries = [to_table(table) for table in to_list(tables)[: MAX_EXPERTS + 1]]
    experts = []
    for number, entry in enumerate(entries, 1):
        with located(expert_place(entry.get("name"), number)):
            experts.append(expert_class.from_table(entry))
    return experts


def _read_evidence(table: Table) -> Variable:
    check_keys(table, [*Combined.keys(), *STATEMENT_KEYS])
    statement = {key: table.pop(key) for key in STATEMENT_KEYS if key in table}
    if statement and "experts" in table:
        raise InputError(
            f"this variable has both experts and its own {listed(statement)}. Move these entries under an expert."
        )
    if not statement and "experts" not in table:
        raise InputError("this variable has no intervals. Give intervals = [[lower, upper, mass], …], or experts.")
    experts = [Evidence.from_table(statement)] if statement else _read_experts(Evidence, table["experts"])
    return Combined.from_table({**table, "experts": experts})


def _write_evidence(variable: Combined) -> Table:
    table = variable.to_table()
    experts = [expert.to_table() for expert in table.pop("experts")]
    if len(experts) == 1 and set(experts[0]) <= set(STATEMENT_KEYS):
        return {**table, **experts[0]}
    return {**table, "experts": experts}


def _read_with_distribution(record_class: type[_WithDistribution], table: Table) -> _WithDistribution:
    """A record that has a distribution, from one flat table with the keys of both."""
    record_keys = [key for key in record_class.keys() if key != "distribution"]  # noqa: SIM118
    distribution = read_distribution(table, also=record_keys)
    if isinstance(distribution, MomentBox):
        raise InputError(
            "only a random variable can have an unknown type of distribution. Name a distribution here, such as normal."
        )
    if isinstance(distribution, ProbabilityBox):
        raise InputError("only a random variable can have intervals as parameters. Give single numbers here.")
    entries = {key: table[key] for key in record_keys if key in table}
    return record_class.from_table({"distribution": distribution, **entries})


def _write_with_distribution(record: Binned | Scenario) -> Table:
    table = record.to_table()
    return {**write_distribution(table.pop("distribution")), **table}


def _read_scenarios(table: Table) -> Variable:
    check_keys(table, Scenarios.keys())
    with located("scenarios"):
        entries = [to_table(entry) for entry in to_list(table.get("scenarios", []))[: MAX_SCENARIOS + 1]]
    scenarios = []
    for number, entry in enumerate(entries, 1):
        with located(f"scenario {quoted(entry['name']) if entry.get('name') else number}"):
            scenarios.append(_read_with_distribution(Scenario, entry))
    return Scenarios.from_table(
        {**table, "scenarios": scenarios, "experts": _read_experts(Opinion, table.get("experts", []))}
    )


def _write_scenarios(variable: Scenarios) -> Table:
    scenarios = [{"name": scenario.name} | _write_with_distribution(scenario) for scenario in variable.scenarios]
    return variable.to_table() | {"scenarios": scenarios, "experts": [expert.to_table() for expert in variable.experts]}


class KindOfVariable(NamedTuple):
    """A kind of variable: its class, and how it is read and written."""

    type: type[Variable] | UnionType
    read: Callable[[Table], Variable]
    write: Callable[[Any], Table]


KINDS: dict[str, KindOfVariable] = {
    "evidence": KindOfVariable(Combined, _read_evidence, _write_evidence),
    "interval": KindOfVariable(Interval, Interval.from_table, Interval.to_table),
    "binned": KindOfVariable(Binned, functools.partial(_read_with_distribution, Binned), _write_with_distribution),
    "random": KindOfVariable(RandomVariable, read_distribution, write_distribution),
    "fuzzy": KindOfVariable(Fuzzy, Fuzzy.from_table, Fuzzy.to_table),
    "uncertain": KindOfVariable(Uncertain, Uncertain.from_table, Uncertain.to_table),
    "scenarios": KindOfVariable(Scenarios, _read_scenarios, _write_scenarios),
}


def read_variable(value: object) -> Variable:
    """The variable that a table describes."""
    table = to_table(value)
    if "kind" not in table:
        raise InputError(f'"kind" is missing. Give one of {", ".join(KINDS)}.')
    kind = table.pop("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown_word_error("kind of variable", kind, KINDS)
    return KINDS[kind].read(table)


def write_variable(variable: Variable) -> Table:
    """The table that `read_variable` reads back."""
    name = next(name for name, kind in KINDS.items() if isinstance(variable, kind.type))
    return {"kind": name, **KINDS[name].write(variable)}


def write_stated_variable(variable: Variable) -> Table:
    """As `write_variable`, but with a parameter's formula in place of its present value."""
    return with_entries_at(write_variable(variable), formulas_of(variable))


def study_from_table(table: Table) -> Study:
    """The study that the parsed contents of a file describe."""
    entries = without_format(table)
    check_keys(entries, [*_STUDY_KEYS, "format"])
    with located("variables"):
        variables = to_table(entries.get("variables", {}))
        for name in variables:
            check_name(name)
    renewing = []
    for name, value in variables.items():
        with located(name):
            value = to_table(value)
            renews = value.pop("renews", False)
            check_flag("renews", renews)
            if renews:
                renewing.append(name)
            variables[name] = Parametric(**value) if formula_entries(value) else read_variable(value)
    with located("Dependence"):
        dependence = Dependence.from_table(entries.get("dependence", {}))
    if "time" in entries:
        with located("Time"):
            time = to_table(entries["time"])
            check_keys(time, [key for key in Time.keys() if key != "renewing"])  # noqa: SIM118
        entries["time"] = {**time, "renewing": renewing}
    elif renewing:
        cause = "the study has no time axis, so it has no time steps. Add [time], or leave this out."
        raise InputError(cause, (renewing[0], "renews"))
    return Study.from_table({"limit_state": "", **entries, "variables": variables, "dependence": dependence})


def study_to_table(study: Study) -> Table:
    """The table that `study_from_table` reads back."""
    if callable(study.limit_state):
        raise InputError(
            "this study cannot be saved, because its limit state is a Python function and a study file cannot "
            'contain code. Write the limit state as a formula. Or save the study with "" as the limit state, and '
            "analyse it with model=."
        )
    table = study.to_table()
    table["variables"] = {name: write_stated_variable(study.variable(name)) for name in study.variables}
    for key in ("dependence", "target", "report", "design"):
        if key in table:
            table[key] = table[key].to_table()
    if study.time:
        table["time"] = {"name": study.time.name, "until": study.time.until, "step": study.time.step}
        table["time"] |= study.time.to_table()
        for name in table["time"].pop("renewing", ()):
            table["variables"][name]["renews"] = True
    table["observations"] = {name: observation.to_table() for name, observation in study.observations.items()}
    table["options"] = {name: dict(values) for name, values in study.options.items()}
    table["constants"] = {
        name: {"value": value, **study.labels[name].to_table()} if name in study.labels else value
        for name, value in study.constants.items()
    }
    return with_format(table)


def without_format(table: Table) -> Table:
    """The entries of a file apart from its format number. Raises InputError if this release cannot read that format."""
    entries = dict(table)
    version = entries.pop("format", FILE_FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"{quoted(version)} is not a format number. Write format = {FILE_FORMAT}.", ("format",))
    if version > FILE_FORMAT:
        raise InputError(
            f"this file has format {version}, and this EvRel reads format {FILE_FORMAT}. Install a newer EvRel."
        )
    return entries


def with_format(table: Table) -> Table:
    """The entries that are not empty, in a file's order, after the number of the oldest format that has them all."""
    entries = {key: table[key] for key in _STUDY_KEYS if table.get(key)}
    if any(map(formula_entries, entries.get("variables", {}).values())):
        return {"format": 3, **entries}
    if entries.get("dependence", {}).keys() & {"measure", "copulas"}:
        return {"format": 3, **entries}
    if any(key in entries for key in _KEYS_SINCE_FORMAT_3) or "each_mode" in entries.get("target", {}):
        return {"format": 3, **entries}
    if any(variable.get("distribution") == ANY_DISTRIBUTION for variable in entries.get("variables", {}).values()):
        return {"format": 3, **entries}
    return {"format": 2 if _study_needs_format_2(entries) else 1, **entries}


def _study_needs_format_2(entries: Table) -> bool:
    if any(key in entries for key in _KEYS_SINCE_FORMAT_2) or "unknown" in entries.get("dependence", {}):
        return True
    if any(isinstance(constant, dict) for constant in entries.get("constants", {}).values()):
        return True
    for variable in entries.get("variables", {}).values():
        parts = [variable, *variable.get("scenarios", ()), *variable.get("experts", ())]
        if any(_part_needs_format_2(part) for part in parts):
            return True
    return False


def _part_needs_format_2(table: Table) -> bool:
    """For the table of a variable, a scenario or an expert."""
    if "source" in table or "quantiles" in table or table.get("kind") == "interval":
        return True
    if "distribution" not in table or table.get("kind") == "uncertain":
        return False
    # Format 1 has only the basic distributions, each given by single numbers for its standard parameters.
    basic_distribution = FAMILY_CLASSES.get(table["distribution"])
    if basic_distribution is None:
        return True
    given = {key: value for key, value in table.items() if key in DISTRIBUTION_PARAMETERS}
    return not all(key in basic_distribution.parameters() and isinstance(value, float) for key, value in given.items())
