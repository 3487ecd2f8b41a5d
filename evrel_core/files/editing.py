"""Changes to the structure of a draft, made in place."""

import itertools

from evrel_core.errors import InputError, nearest, quoted
from evrel_core.files.draft import Draft, blank_expert, blank_variable, filled
from evrel_core.files.kinds import Table
from evrel_core.formula import Formula
from evrel_core.formula.syntax import renamed
from evrel_core.probability.distributions import DISTRIBUTIONS
from evrel_core.study import MAX_VARIABLES, check_name


def declared(draft: Draft) -> list[str]:
    """The names of the variables and constants."""
    return [*draft["variables"], *(name.strip() for name, _ in filled(draft["constants"]))]


def undeclared(draft: Draft, formula: Formula) -> list[str]:
    """The names in the formula that are neither variables nor constants yet."""
    known = set(declared(draft))
    return [name for name in formula.names if name not in known]


def likely_meant(draft: Draft, formula: Formula, name: str) -> str | None:
    """The declared name, so far unused, of which `name` is probably a misspelling."""
    return nearest(name, [other for other in declared(draft) if other and other not in formula.names])


def is_untouched(variable: Table) -> bool:
    """Whether none of the numbers that define a variable has been typed yet."""
    if variable["kind"] == "evidence":
        return not any(filled(expert["intervals"], 3) for expert in variable["experts"])
    return not any(variable.get(key) for key in DISTRIBUTIONS[variable["distribution"]].parameters())


def add_variable(draft: Draft, name: str) -> None:
    _check_free(draft, name)
    if len(draft["variables"]) >= MAX_VARIABLES:
        raise InputError(f"a study has at most {MAX_VARIABLES} variables. Remove one first.")
    draft["variables"][name] = blank_variable()


def add_constant(draft: Draft, name: str) -> None:
    _check_free(draft, name)
    draft["constants"] = [*filled(draft["constants"]), [name, ""]]


def add_expert(variable: Table) -> None:
    taken = {expert["name"] for expert in variable["experts"]}
    names = (f"Expert {number}" for number in itertools.count(len(variable["experts"]) + 1))
    variable["experts"].append(blank_expert(next(name for name in names if name not in taken)))


def remove_variable(draft: Draft, name: str) -> None:
    del draft["variables"][name]
    draft["correlations"] = [row for row in draft["correlations"] if name not in row[:2]]


def rename_variable(draft: Draft, old: str, new: str) -> None:
    """Rename a variable wherever it is named."""
    _check_free(draft, new)
    draft["variables"] = {new if name == old else name: variable for name, variable in draft["variables"].items()}
    draft["correlations"] = [
        [new if name == old else name for name in row[:2]] + row[2:] for row in draft["correlations"]
    ]
    replace_in_formula(draft, old, new)


def replace_in_formula(draft: Draft, old: str, new: str) -> None:
    draft["limit_state"] = renamed(draft["limit_state"], old, new)


def _check_free(draft: Draft, name: str) -> None:
    check_name(name)
    if name in declared(draft):
        raise InputError(f"the name {quoted(name)} is taken. Choose another.")
