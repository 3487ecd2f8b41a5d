"""What the experts' evidence comes to, as ``evrel combine`` reports it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from evrel_core.errors import InputError, located
from evrel_core.evidence.focal import Focal
from evrel_core.evidence.rules import DEFAULT_RULE, RULES
from evrel_core.evidence.variables import Combined, IntervalVariable


def summarise(variables: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    """The rule, conflict and focal elements of each variable that is evidence."""
    summaries = {}
    for name, variable in variables.items():
        if isinstance(variable, IntervalVariable):
            with located(name):
                summaries[name] = {"rule": DEFAULT_RULE, "conflict": 0.0, "focal": variable.focal.rows()}
            if isinstance(variable, Combined):
                summaries[name] |= {"rule": variable.rule, "conflict": variable.conflict}
    return summaries


def under_each_rule(variable: Combined) -> dict[str, Focal | InputError]:
    """The combined BPA under every rule, or the reason why a rule gives none."""
    outcomes: dict[str, Focal | InputError] = {}
    for rule in RULES:
        try:
            outcomes[rule] = dataclasses.replace(variable, rule=rule).focal
        except InputError as error:
            outcomes[rule] = error
    return outcomes
