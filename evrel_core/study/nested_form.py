"""A study to and from the nested tables that a study file, a draft and a lesson all consist of."""

from evrel_core.base import InputError, check_keys, located, quoted, to_table
from evrel_core.study.dependence import Dependence
from evrel_core.study.study import Study, check_name
from evrel_core.study.variable_kinds import Table, read_variable, write_variable

FORMAT = 1
_ORDER = ("title", "description", "limit_state", "threshold", "constants", "variables", "dependence")


def study_from_table(table: Table) -> Study:
    """The study that the parsed contents of a file describe."""
    entries = dict(table)
    version = entries.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"{quoted(version)} is not a format number. Write format = {FORMAT}.", ("format",))
    if version > FORMAT:
        raise InputError(
            f"this file has format {version}, and this EvRel reads format {FORMAT}. Install a newer EvRel."
        )
    check_keys(entries, [*Study.keys(), "format"])
    with located("variables"):
        variables = to_table(entries.get("variables", {}))
        for name in variables:
            check_name(name)
    for name, value in variables.items():
        with located(name):
            variables[name] = read_variable(value)
    with located("Dependence"):
        dependence = Dependence.from_table(entries.get("dependence", {}))
    return Study.from_table({"limit_state": "", **entries, "variables": variables, "dependence": dependence})


def study_to_table(study: Study) -> Table:
    """The table that `study_from_table` reads back."""
    table = study.to_table() | {"variables": {name: write_variable(study.variable(name)) for name in study.variables}}
    table["dependence"] = study.dependence.to_table()
    return {"format": FORMAT, **{key: table[key] for key in _ORDER if table.get(key)}}
