"""How much the answer depends on each expert: a leave-one-out analysis."""

import dataclasses
import functools
import itertools
from typing import Any, NamedTuple

from evrel_core.evidence import Combined, Scenarios, expert_name
from evrel_core.methods import Result
from evrel_core.problem import Problem
from evrel_core.questions.cases import CaseResults, analyse_cases, results_to_dict, with_variables
from evrel_core.study import Study, check_study


class ExpertOmissions(NamedTuple):
    """The answer without each expert, by the expert's name."""

    results: dict[str, Result]

    def to_dict(self) -> dict[str, Any]:
        return {"without": results_to_dict(self.results)}


class OmissionResults(CaseResults[str]):
    """What `without_each_expert` returns."""

    heading = "without"


def _experts_by_variable(study: Study) -> dict[str, list[str]]:
    """The names of the experts on each variable that has several."""
    return {
        name: [expert_name(expert.name, number) for number, expert in enumerate(variable.experts, 1)]
        for name, variable in study.variables.items()
        if isinstance(variable, Combined | Scenarios) and len(variable.experts) > 1
    }


def omittable_experts(study: Study) -> list[str]:
    """The names of the experts who share a variable with another expert."""
    return list(dict.fromkeys(itertools.chain(*_experts_by_variable(study).values())))


def needs_several_experts(problem: Problem, method: str) -> str | None:
    """The obstacle of a question about how experts are combined."""
    return None if omittable_experts(problem.study) else "no variable has more than one expert"


def without_each_expert(study: Study, method: str = "auto", **options: Any) -> OmissionResults:
    """The answer without each expert, by name. An expert is kept for any variable that has no other expert.

    Args:
        study: The study.
        method: A method's name, as for `analyse`.
        **options: The other keywords of `analyse`; `seconds` is the time limit of each single analysis.

    Returns:
        A dictionary of results, with ``to_frame()``.

    >>> from evrel_core import Evidence, combine
    >>> design = Evidence([(2, 7, 0.8), (7, 9, 0.2)], name="Design")
    >>> test = Evidence([(2, 6, 0.6), (6, 9, 0.4)], name="Test")
    >>> study = Study("8 - S", {"S": combine([design, test])})
    >>> without_each_expert(study).to_frame()["upper"].to_dict()
    {'Design': 0.4, 'Test': 0.2}
    """
    check_study(study)
    cases = {expert: functools.partial(_without_expert, study, expert) for expert in omittable_experts(study)}
    return OmissionResults(analyse_cases(study, cases, method, options))


def _without_expert(study: Study, omitted: str) -> Study:
    changed = {}
    for variable_name, expert_names in _experts_by_variable(study).items():
        variable: Any = study.variables[variable_name]
        others = [expert for expert, name in zip(variable.experts, expert_names, strict=True) if name != omitted]
        changed[variable_name] = dataclasses.replace(variable, experts=others or variable.experts)
    return with_variables(study, changed)


def omit_each_expert(study: Study, method: str, **options: Any) -> ExpertOmissions:
    """`without_each_expert` as a question."""
    return ExpertOmissions(without_each_expert(study, method, **options))
