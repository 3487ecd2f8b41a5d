"""A draft's time axis and observations, to and from those of a study."""

import contextlib

from evrel_core.base import InputError, located, quoted, to_number
from evrel_core.drafts.draft_types import Draft, DraftObservation, DraftTime, blank_observation, blank_time
from evrel_core.drafts.model_text import ModelParts
from evrel_core.drafts.values_text import as_text, read_constant_value
from evrel_core.formula import Condition, Formula
from evrel_core.study import Observation, Table, Time, observation_place
from evrel_core.units import read_unit, unit_or_none

_CALENDAR_YEARS = (1900, 2300)

# What has been typed so far


def time_names(draft: Draft) -> list[str]:
    """The name of the time, if there is one."""
    return [draft["time"]["name"]] if "time" in draft else []


def renewing_names(draft: Draft) -> list[str]:
    """The variables that renew. A mark on one that is no longer random stays in the draft, and does not count."""
    variables = draft["variables"]
    return [name for name, variable in variables.items() if variable["kind"] == "random" and variable.get("renews")]


def calendar_year_note(draft: Draft) -> str:
    """The cause and the fix, if the end of the life looks like a date."""
    time = draft["time"]
    unit = unit_or_none(time["unit"])
    earliest, latest = _CALENDAR_YEARS
    with contextlib.suppress(InputError):
        if unit and unit.is_same_as(read_unit("yr")) and earliest <= to_number(time["until"]) <= latest:
            return (
                f"{time['until'].strip()} looks like a calendar year. Count all times from the start of the life: "
                "give the age at the end under End of life, and the age today under Time survived."
            )
    return ""


def is_blank(observation: DraftObservation) -> bool:
    """Whether nothing has been typed yet of what was seen."""
    if observation["seen_as"] == "condition":
        return not observation["holds"].strip()
    return not (observation["of"] + observation["measured"] + observation["std"]).strip()


def typed_observations(draft: Draft) -> list[DraftObservation]:
    """Those that are not blank."""
    return [entry for entry in draft.get("observations", []) if not is_blank(entry)]


def observations_that_count(draft: Draft) -> list[DraftObservation]:
    """Those of them that are switched on."""
    return [entry for entry in typed_observations(draft) if entry["enabled"]]


def observed_formula(observation: DraftObservation, model: ModelParts) -> Formula | None:
    """Its formula, if that can be read."""
    with contextlib.suppress(InputError):
        modes = tuple(model.modes.items())
        if observation["seen_as"] == "condition":
            return Condition(observation["holds"], definitions=model.definitions, modes=modes)
        return Formula(observation["of"], definitions=model.definitions, modes=modes)
    return None


# From the tables of a study file


def draft_time(table: Table) -> DraftTime:
    time = blank_time()
    for key in ("name", "until", "step", "unit", "survived"):
        if key in table:
            time[key] = as_text(table[key])
    return time


def draft_observation(name: str, table: Table) -> DraftObservation:
    observation = blank_observation(name)
    observation["seen_as"] = "condition" if table.get("holds") else "measurement"
    observation["enabled"] = "yes" if table.get("enabled", True) else ""
    for key in ("holds", "of", "measured", "std", "at", "description"):
        if key in table:
            observation[key] = as_text(table[key])
    return observation


# To a study


def time_of(draft: Draft) -> Time | None:
    """The time axis, if there is one. Raises InputError if it is unfinished or wrong."""
    if "time" not in draft:
        return None
    time = draft["time"]
    with located("Time"):
        if not time["until"].strip():
            raise InputError("the life has no end yet. Type it under End of life.")
        numbers = _numbers(until=time["until"], step=time["step"], survived=time["survived"])
        try:
            return Time.from_table(
                {"name": time["name"], "unit": time["unit"], "renewing": renewing_names(draft), **numbers}
            )
        except InputError as error:
            # Longer steps would get a date accepted, as a life of two thousand years.
            if note := calendar_year_note(draft):
                raise InputError(note) from error
            raise


def observation_of(entry: DraftObservation) -> Observation:
    """One observation. Raises InputError if it is unfinished or wrong; its formula is not read yet."""
    with located(observation_place(entry["name"])):
        table: Table = {"enabled": bool(entry["enabled"]), "description": entry["description"]}
        if entry["seen_as"] == "condition":
            table["holds"] = entry["holds"]
        else:
            parts = {"what was measured": entry["of"], "the value": entry["measured"], "its error": entry["std"]}
            if lacking := [part for part, text in parts.items() if not text.strip()]:
                raise InputError(f"{lacking[0]} is missing. Type it, or switch the observation off.")
            if ";" in entry["measured"]:
                cause = "this is a list. Give the readings' mean and its error, or add an observation for each."
                raise InputError(cause, ("measured",))
            if "%" in entry["std"]:
                raise InputError(
                    "it is not clear whether this is a percentage of the measured value. Give it as a plain number.",
                    ("std",),
                )
            table |= {"of": entry["of"], **_numbers(measured=entry["measured"], std=entry["std"])}
        return Observation.from_table(table | _numbers(at=entry["at"]))


def observations_of(draft: Draft) -> dict[str, Observation]:
    """The observations by name, without those that are blank, or switched off and unfinished."""
    observations: dict[str, Observation] = {}
    for entry in typed_observations(draft):
        if entry["name"] in observations:
            raise InputError(f"two observations have the name {quoted(entry['name'])}. Rename one.")
        try:
            observations[entry["name"]] = observation_of(entry)
        except InputError:
            if entry["enabled"]:
                raise
    return observations


def _numbers(**texts: str) -> dict[str, str]:
    """The fields that are filled in, with arithmetic such as 1/12 worked out."""
    numbers = {}
    for key, text in texts.items():
        if text.strip():
            with located(key):
                numbers[key] = read_constant_value(text)
    return numbers
