"""Computations and figures, kept by their inputs so that nothing unchanged is worked out twice."""

import functools

import evrel_core as ev
from evrel_app.present.charts import answer_charts, evidence_charts, variable_charts
from evrel_core.base import Bounds
from evrel_core.evidence import focal_by_rule
from evrel_core.methods import METHODS, SurrogateFindings
from evrel_core.problem import Problem
from evrel_core.questions import BoxMap, box_map
from evrel_core.study import CalculationSheet

keep = functools.lru_cache(maxsize=32)


problem = keep(Problem)
rules = keep(focal_by_rule)
pairwise_conflict = keep(ev.Combined.pairwise_conflict)
pairwise_disagreement = keep(ev.Combined.pairwise_disagreement)
curves_figure = keep(answer_charts.failure_curves)
cumulative_figure = keep(evidence_charts.cumulative)
bpa_figure = keep(evidence_charts.bpa)
sketch = keep(variable_charts.sketch)
bars_figure = keep(evidence_charts.interval_bars)


@keep
def obstacles(problem: Problem) -> dict[str, str]:
    """Why each method that does not fit the problem does not."""
    reasons = {name: method.obstacle(problem) for name, method in METHODS.items()}
    return {name: reason for name, reason in reasons.items() if reason}


@keep
def surrogate_curves(study: ev.Study, findings: SurrogateFindings, failure: Bounds) -> ev.Curves:
    """A whole result cannot be a key, so this takes the two parts of it that the curves depend on."""
    through = ev.Result(method="", failure=failure, reliability=failure, assurance="approximate", findings=findings)
    return ev.failure_curves(study, through=through)


@keep
def sheet_at(study: ev.Study, values: tuple[tuple[str, float], ...]) -> CalculationSheet:
    return ev.calculation_sheet(study, at=dict(values))


@keep
def boxes(problem: Problem, names: tuple[str, str], held: tuple[tuple[str, int], ...]) -> BoxMap:
    return box_map(problem, names, dict(held))
