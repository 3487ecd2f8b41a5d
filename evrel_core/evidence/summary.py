"""What the experts' evidence comes to, as ``evrel combine`` reports it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from evrel_core.base import InputError, located
from evrel_core.evidence.focal import Focal
from evrel_core.evidence.membership_functions import membership
from evrel_core.evidence.rules import DEFAULT_RULE, RULES
from evrel_core.evidence.scenarios import Scenarios
from evrel_core.evidence.variables import Combined, IntervalVariable


def summarise(variables: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    """The rule, conflict, focal elements and entropies of each variable that is evidence."""
    summaries = {}
    for name, variable in variables.items():
        if not isinstance(variable, IntervalVariable | Scenarios):
            continue
        summary: dict[str, Any] = {"rule": DEFAULT_RULE, "conflict": 0.0}
        with located(name):
            if isinstance(variable, Combined | Scenarios):
                summary = {"rule": variable.rule, "conflict": variable.conflict}
            focal = variable.focal
            summary["focal"] = Focal.merged(focal.lower, focal.upper, focal.mass).rows()
        if isinstance(variable, Scenarios):
            summary["masses"] = dict(zip(variable.labels, focal.mass.tolist(), strict=True))
        else:
            summary["entropy"] = membership(variable).entropies()
        summaries[name] = summary
    return summaries


def focal_by_rule(variable: Combined) -> dict[str, Focal | InputError]:
    """The combined BPA under every rule, or the reason why a rule gives none."""
    outcomes: dict[str, Focal | InputError] = {}
    for rule in RULES:
        try:
            outcomes[rule] = dataclasses.replace(variable, rule=rule).focal
        except InputError as error:
            outcomes[rule] = error
    return outcomes
