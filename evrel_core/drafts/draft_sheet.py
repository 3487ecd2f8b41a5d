"""The calculation sheet of a draft, which follows each edit although some inputs may be unfinished."""

import contextlib

from evrel_core.base import InputError, to_number
from evrel_core.drafts.draft import declared_names, variable_of, variable_or_constant
from evrel_core.drafts.draft_types import Draft
from evrel_core.drafts.model_text import read_model
from evrel_core.drafts.time_and_observations import observations_that_count, observed_formula
from evrel_core.drafts.values_text import read_constant_value
from evrel_core.study import CalculationSheet, central_value, observation_place, sheet_of_model
from evrel_core.units import labelled_model


def sheet_of_draft(draft: Draft) -> CalculationSheet:
    """The sheet at the central values and the end of the life. Raises InputError only if a formula cannot be read."""
    constants: dict[str, float] = {}
    for name, constant in draft["constants"].items():
        with contextlib.suppress(InputError):
            constants[name] = to_number(read_constant_value(constant["values"]))
    central: dict[str, float] = {}
    for name, variable in draft["variables"].items():
        with contextlib.suppress(InputError):
            central[name] = central_value(variable_of(name, variable, draft))
    threshold = 0.0
    with contextlib.suppress(InputError):
        threshold = to_number(draft["threshold"])
    labels = {name: variable_or_constant(draft, name)["unit"] for name in declared_names(draft)}
    time = ""
    if "time" in draft:
        time = draft["time"]["name"]
        labels[time] = draft["time"]["unit"]
        with contextlib.suppress(InputError):
            central[time] = to_number(read_constant_value(draft["time"]["until"]))
    parts = read_model(draft["limit_state"])
    observed = [
        (observation_place(observation["name"]), formula)
        for observation in observations_that_count(draft)
        if (formula := observed_formula(observation, parts))
    ]
    model = labelled_model(
        *parts, threshold=threshold, labels=labels, constants=constants, time=time, observed=observed
    )
    return sheet_of_model(model, constants | central, units_checked=draft.get("units", "checked") == "checked")
