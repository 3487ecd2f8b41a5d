"""Changes to a draft's time axis and observations, and what their editors need to know.

A function whose name is a verb changes the draft in place.
"""

import contextlib
import itertools
import re
from collections.abc import Collection

from evrel_core.base import MAX_LABEL_LENGTH, InputError, located, quoted, to_number, write_number
from evrel_core.distributions import MomentBox, ProbabilityBox
from evrel_core.drafts.draft import assumption_of, declared_names, is_undecided, variable_of, variable_or_constant
from evrel_core.drafts.draft_types import (
    LABEL_KEYS,
    Draft,
    DraftConstant,
    DraftObservation,
    blank_constant,
    blank_observation,
    blank_time,
)
from evrel_core.drafts.editing import remove_name, rename, used_names
from evrel_core.drafts.model_text import read_model
from evrel_core.drafts.parameter_text import names_in_parameters
from evrel_core.drafts.time_and_observations import observation_of, observations_that_count, time_of
from evrel_core.drafts.values_text import read_constant_value
from evrel_core.formula import Formula, read_definitions
from evrel_core.study import MAX_OBSERVATIONS, check_observation, observation_place
from evrel_core.units import read_unit, unit_or_none

_USUAL_LIFE_YEARS = 50
# Fewer years than this are an age or a time between inspections, and not a life.
_SHORTEST_LIFE_YEARS = 10
_MOST_WHOLE_STEPS = 500
_USUAL_STEP_COUNT = 50
_NAMES_OF_A_TIME = ("t", "time", "age")
# Whole words, which may be joined by underscores.
_YEARS = re.compile(r"(?i)(?<![^\W_])(years?|yrs?|age|life|lifetime)(?![^\W_])")
# A rate, a factor or a date, as in "loss per year", "age factor" and "year built".
_NO_DURATION = re.compile(r"(?i)/|(?<![^\W_])(per|rate|factor|built|return)(?![^\W_])")


# The time axis


def add_time(draft: Draft) -> None:
    """Add a life of the usual length, under a name that is free."""
    taken = set(declared_names(draft))
    with contextlib.suppress(InputError):
        taken.update(line.name for line in read_model(draft["limit_state"]).lines())
    candidates = itertools.chain(_NAMES_OF_A_TIME, (f"t{number}" for number in itertools.count(1)))
    name = next(name for name in candidates if name not in taken)
    draft["time"] = {**blank_time(), "name": name, "until": str(_USUAL_LIFE_YEARS), "unit": "yr"}


def likely_times(draft: Draft) -> list[str]:
    """The constants that look like a length of time, by their unit, their words or their name, and that may vary."""
    if "time" in draft:
        return []
    names = [name for name, constant in draft["constants"].items() if _is_duration(name, constant)]
    names += [name for name in _NAMES_OF_A_TIME if name not in names and _is_empty_row(draft, name)]
    return [name for name in names if not _why_fixed(draft, name)]


def _is_empty_row(draft: Draft, name: str) -> bool:
    """Whether the table has this name, and neither a kind nor values for it yet."""
    variable = draft["variables"].get(name)
    return bool(variable and is_undecided(variable) and not variable["values"].strip())


def rename_time(draft: Draft, name: str) -> None:
    """Give the time another name. An empty row of that name gives way, since the formulas mean the time by it."""
    if _is_empty_row(draft, name):
        remove_name(draft, name)
    rename(draft, draft["time"]["name"], name)


def _is_duration(name: str, constant: DraftConstant) -> bool:
    if unit := unit_or_none(constant["unit"]):
        # Seconds are a period of vibration far more often than a life.
        hour = read_unit("h")
        return unit.dimension == hour.dimension and unit.size >= hour.size
    words = f"{name} {constant['description']} {constant['unit']}"
    return bool(_YEARS.search(words)) and not _NO_DURATION.search(words)


def _why_fixed(draft: Draft, name: str) -> str:
    """The cause and the fix, if a line of the model holds only at one value of this constant."""
    with contextlib.suppress(InputError):
        model = read_model(draft["limit_state"])
        for line in read_definitions(model.definitions, tuple(model.modes.items())).values():
            nodes = line.tree.nodes
            if any(node.op == "fixed" and nodes[node.args[0]].name == name for node in nodes):
                reason = f" ({line.comment})" if line.comment else ""
                return (
                    f"the model needs it to keep its value{reason}. Rewrite that part of the model without it, and "
                    f"remove the line {line.formula}."
                )
    return ""


def make_time(draft: Draft, name: str) -> None:
    """Make the time of a row of the table, with a life that suits its value and its unit."""
    if "time" in draft:
        raise InputError(f"the time of this study is already {draft['time']['name']}. Remove that time axis first.")
    if cause := _why_fixed(draft, name) or _why_a_parameter_needs(draft, name):
        raise InputError(f"{quoted(name)} cannot be the time: {cause}")
    entry = variable_or_constant(draft, name)
    time = blank_time()
    time["name"] = name
    for key in LABEL_KEYS:
        time[key] = entry[key]
    if not entry["unit"].strip() and (not entry["values"].strip() or _is_duration(name, entry)):
        time["unit"] = "yr"
    value = 0.0
    if name in draft["constants"]:
        time["values"] = entry["values"]
        with contextlib.suppress(InputError):
            value = to_number(read_constant_value(entry["values"]))
    time["until"], time["step"] = _life_and_step(value, time["unit"])
    draft["order"] = declared_names(draft)
    remove_name(draft, name)
    draft["time"] = time


def _why_a_parameter_needs(draft: Draft, name: str) -> str:
    for other, variable in draft["variables"].items():
        for used in names_in_parameters(variable):
            names = [used]
            with contextlib.suppress(InputError):
                names += Formula(used, definitions=read_model(draft["limit_state"]).definitions).names
            if name in names:
                return (
                    f"the values of {other} depend on it, and a parameter cannot change over the life. "
                    f"Give {other} plain numbers, and write its change into the model."
                )
    return ""


def _life_and_step(value: float, label: str) -> tuple[str, str]:
    unit = unit_or_none(label)
    is_in_years = unit is not None and unit.is_same_as(read_unit("yr"))
    if value <= 0 or (is_in_years and value < _SHORTEST_LIFE_YEARS):
        return str(_USUAL_LIFE_YEARS), "1"
    if value.is_integer() and value <= _MOST_WHOLE_STEPS:
        return write_number(value), "1"
    return write_number(value), write_number(float(f"{value / _USUAL_STEP_COUNT:.12g}"))


def remove_time(draft: Draft) -> None:
    """Remove the time axis. If a formula uses it, it becomes the constant that it was, or else the end of the life."""
    time = draft["time"]
    is_used = True
    with contextlib.suppress(InputError):
        is_used = time["name"] in used_names(draft, read_model(draft["limit_state"]))
    if is_used or time["values"]:
        constant = blank_constant()
        constant["values"] = time["values"] or time["until"]
        for key in LABEL_KEYS:
            constant[key] = time[key]
        draft["constants"][time["name"]] = constant
    del draft["time"]


def set_renewing(draft: Draft, names: Collection[str]) -> None:
    """Let these random variables, and no others, be drawn afresh in each step."""
    for name, variable in draft["variables"].items():
        if name in names:
            variable["renews"] = "yes"
        else:
            variable.pop("renews", None)


# Observations


def add_observation(draft: Draft) -> None:
    """Add a row of which nothing is typed yet."""
    observations = draft.setdefault("observations", [])
    if len(observations) >= MAX_OBSERVATIONS:
        raise InputError(f"a study has at most {MAX_OBSERVATIONS} observations. Give repeated readings as their mean.")
    taken = [observation["name"] for observation in observations]
    candidates = (f"No. {number}" for number in itertools.count(len(taken) + 1))
    observations.append(blank_observation(next(name for name in candidates if name not in taken)))


def rename_observation(draft: Draft, index: int, new: str) -> None:
    name = " ".join(new.split())
    others = [observation["name"] for at, observation in enumerate(draft["observations"]) if at != index]
    if not name or len(name) > MAX_LABEL_LENGTH or name in others:
        raise InputError(
            f"{quoted(name)} cannot be the name of this observation. Give it a short name that no other observation "
            "has."
        )
    draft["observations"][index]["name"] = name


def remove_observation(draft: Draft, index: int) -> None:
    del draft["observations"][index]
    if not draft["observations"]:
        del draft["observations"]


def check_draft_observation(draft: Draft, entry: DraftObservation) -> None:
    """Raise InputError if a study would refuse it. A fault of the model or of the time axis is left to those."""
    observation = observation_of(entry)
    try:
        model = read_model(draft["limit_state"])
        model.lines()
        time = time_of(draft)
    except InputError:
        return
    with located(observation_place(entry["name"])):
        formula = observation.formula(model.definitions, model.modes)
        if time and observation.at is None and not {time.name, *time.renewing}.isdisjoint(formula.names):
            raise InputError("this observation depends on the time. Type the time when it was made under At time.")
        check_observation(observation, formula, draft["variables"], draft["constants"], time)


def conditioning_matters(draft: Draft) -> bool:
    """Whether the rules can differ: something has been seen, and the study has more than one distribution."""
    has_survived = "time" in draft and draft["time"]["survived"].strip() not in ("", "0")
    if not (has_survived or observations_that_count(draft)):
        return False
    for name, variable in draft["variables"].items():
        if variable["kind"] != "random":
            return True
        with contextlib.suppress(InputError):
            if isinstance(variable_of(name, variable, draft), ProbabilityBox | MomentBox):
                return True
    return assumption_of(draft) == "unknown"
