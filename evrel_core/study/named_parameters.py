"""Changing the numbers of a study by name, as sweeps and lessons do.

A parameter has a short name for users: ``S``, ``threshold``, ``R.mean`` or ``inspection.measured``. Any entry of the
study file also has a dotted path, such as ``variables.R.mean`` or ``variables.x.intervals.0.2``.
"""

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from evrel_core.base import InputError, located, quoted, unknown_word_error
from evrel_core.distributions import DISTRIBUTION_PARAMETERS
from evrel_core.study.study import Study
from evrel_core.study.study_table import Table, study_from_table, study_to_table, write_variable


class _FileEntry(NamedTuple):
    """Where a parameter stands in the study file, as a dotted path, and its present value."""

    path: str
    value: float


def adjustable_parameters(study: Study) -> dict[str, float]:
    """The constants, the distributions' parameters, the threshold and the readings, with their present values."""
    values = {name: entry.value for name, entry in _parameter_entries(study).items()}
    return values | {name: study.observations[observation].measured for name, observation in _readings(study).items()}


def _readings(study: Study) -> dict[str, str]:
    """The name of each measurement that counts, by the name of its reading as a parameter."""
    return {f"{name}.measured": name for name, entry in study.enabled_observations.items() if entry.is_measurement}


def _parameter_entries(study: Study) -> dict[str, _FileEntry]:
    entries = {name: _FileEntry(f"constants.{name}", value) for name, value in study.constants.items()}
    for name in study.variables:
        # A parameter that is a formula has its present value here, and another value replaces the formula.
        variable = write_variable(study.variable(name))
        entries |= _parameters_in(variable, name, f"variables.{name}")
        for index, scenario in enumerate(variable.get("scenarios", [])):
            entries |= _parameters_in(scenario, f"{name}.{scenario['name']}", f"variables.{name}.scenarios.{index}")
    # A constant may be called "threshold", and then keeps that name.
    entries.setdefault("threshold", _FileEntry("threshold", study.threshold))
    return entries


def _parameters_in(table: Table, name: str, path: str) -> dict[str, _FileEntry]:
    """The parameters in the table of one variable or scenario. One that is given as an interval is left out."""
    entries = {key: _FileEntry(f"{path}.{key}", table[key]) for key in DISTRIBUTION_PARAMETERS if key in table}
    if "quantile" in table:
        _, value = table["quantile"]
        entries["quantile"] = _FileEntry(f"{path}.quantile.1", value)
    if "range" in table:
        lower, upper = table["range"]
        entries["lower"] = _FileEntry(f"{path}.range.0", lower)
        entries["upper"] = _FileEntry(f"{path}.range.1", upper)
    return {f"{name}.{key}": entry for key, entry in entries.items() if isinstance(entry.value, float)}


def with_parameter(study: Study, name: str, value: float) -> Study:
    """The study with another value for one of its `adjustable_parameters`."""
    if name in study.constants:
        return study.with_constants(**{name: value})
    if observation := _readings(study).get(name):
        # An observation's name may hold a dot, and so cannot be part of a path.
        changed = dataclasses.replace(study.observations[observation], measured=value)
        return dataclasses.replace(study, observations={**study.observations, observation: changed})
    entries = _parameter_entries(study)
    if name not in entries:
        raise unknown_word_error("constant or parameter", name, adjustable_parameters(study))
    with located(f"{name} = {value:g}"):
        return with_entries(study, {entries[name].path: value})


def with_entries(study: Study, changes: Mapping[str, Any]) -> Study:
    """The study with entries of its file replaced, each named by its dotted path."""
    table = _mutable_copy(_table_without_function(study))
    # A file leaves out an empty [dependence], but a path may lead into it.
    table["dependence"] = _mutable_copy(study.dependence.to_table())
    for path, value in changes.items():
        parent_path, _, last_step = path.rpartition(".")
        parent = entry_at(table, parent_path) if parent_path else table
        try:
            parent[int(last_step) if isinstance(parent, list) else last_step] = copy.deepcopy(value)
        except (IndexError, TypeError, ValueError):
            raise _no_such_entry(path) from None
    changed = study_from_table(table)
    if callable(study.limit_state):
        return dataclasses.replace(changed, limit_state=study.limit_state, vectorized=study.vectorized)
    return changed


def _table_without_function(study: Study) -> Table:
    """A limit state that is a Python function has no place in a file's table."""
    if callable(study.limit_state):
        study = dataclasses.replace(study, limit_state="", vectorized=False)
    return study_to_table(study)


def entry_at(table: Any, path: str) -> Any:
    """The entry of nested tables and lists that a dotted path names."""
    try:
        for step in path.split("."):
            table = table[int(step) if isinstance(table, list) else step]
    except (LookupError, TypeError, ValueError):
        raise _no_such_entry(path) from None
    return table


def _no_such_entry(path: str) -> InputError:
    return InputError(f"there is no entry {quoted(path)}. Correct the path.")


def _mutable_copy(value: Any) -> Any:
    """A deep copy in which every mapping is a dictionary and every tuple a list."""
    if isinstance(value, Mapping):
        return {key: _mutable_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_mutable_copy(item) for item in value]
    return value
