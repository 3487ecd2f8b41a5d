"""The combined evidence of a study's variables, as ``evrel combine`` and the page on the experts report it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from evrel_core.base import InputError, located
from evrel_core.evidence.combination_rules import DEFAULT_RULE, RULES
from evrel_core.evidence.focal_elements import FocalElements
from evrel_core.evidence.membership_functions import membership_functions_of
from evrel_core.evidence.scenarios import Scenarios
from evrel_core.evidence.variables import Combined, IntervalVariable


def summarise_evidence(variables: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    """The rule, conflict, disagreement, focal elements and entropies of each variable that is evidence."""
    summaries = {}
    for name, variable in variables.items():
        if isinstance(variable, IntervalVariable | Scenarios):
            with located(name):
                summaries[name] = _summarise_variable(variable)
    return summaries


def _summarise_variable(variable: IntervalVariable | Scenarios) -> dict[str, Any]:
    summary: dict[str, Any] = {"rule": DEFAULT_RULE, "conflict": 0.0, "disagreement": 0.0}
    if isinstance(variable, Combined | Scenarios):
        summary = {"rule": variable.rule, "conflict": variable.conflict, "disagreement": variable.disagreement}
    focal = variable.focal
    # Different sets of scenarios can have the same hull.
    summary["focal"] = FocalElements.merged(focal.lower, focal.upper, focal.mass).rows()
    if isinstance(variable, Scenarios):
        summary["masses"] = dict(zip(variable.labels, focal.mass.tolist(), strict=True))
    else:
        summary["entropy"] = membership_functions_of(variable).entropies()
    return summary


def focal_by_rule(variable: Combined) -> dict[str, FocalElements | InputError]:
    """The combined BPA under every rule, or the reason why a rule gives none."""
    outcomes: dict[str, FocalElements | InputError] = {}
    for rule in RULES:
        try:
            outcomes[rule] = dataclasses.replace(variable, rule=rule).focal
        except InputError as error:
            outcomes[rule] = error
    return outcomes
