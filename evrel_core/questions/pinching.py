"""Which variable is most worth knowing better: sensitivity analysis by pinching (Ferson and Tucker 2006).

Each variable in turn loses its epistemic uncertainty, and the study is analysed again. The measure is the share by
which the gap between the bounds closes. Ferson and Tucker pinch an input to one precise value or distribution. Our
variant spreads the mass of each interval over several points in it, which averages over where the value may turn out.
Those points lie inside the intervals, so the true bounds of a pinched study lie inside those of the study. That
no longer holds once something was observed: Dempster's rule keeps the whole mass of an interval that fits the
observation anywhere, but of its points only those that fit.

The gap is that of the bounds which are held against the target, and so the worst step's if it holds for each step.
"""

import dataclasses
import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

from evrel_core.base import Variable, record_html
from evrel_core.evidence import IntervalVariable, Opinion, Pinched, Scenarios
from evrel_core.methods import METHODS, Result, SurrogateFindings, analyse_with, has_answer, held_against_target
from evrel_core.problem import Problem
from evrel_core.questions.cases import (
    analyse_cases,
    cases_frame,
    results_to_dict,
    reuse_calls,
    with_black_box,
    with_variables,
)
from evrel_core.study import Study, check_study

if TYPE_CHECKING:
    import pandas

_POINTS_PER_VARIABLE = 24  # Shared among a variable's intervals. More would average better, and make more boxes.
_POINTS_IF_OBSERVED = 240  # An observation may leave only a small part of the intervals, which needs points too.


class Pinching(NamedTuple):
    """The answer with each variable in turn known exactly. The variable that narrows the gap most comes first.

    Attributes:
        base: The answer of the study as it is.
        pinched: The answer with each variable known exactly, by its name.

    >>> from evrel_core import example
    >>> pinch(example("tie-rod")).to_frame()["closed"].round(2).to_dict()
    {'as entered': 0.0, 'S': 0.64, 'R': 0.22}
    """

    base: Result
    pinched: dict[str, Result]

    @property
    def closed(self) -> dict[str, float]:
        """The share of the gap between the bounds that each variable closes."""
        gap = _gap(self.base)
        if not gap:
            return dict.fromkeys(self.pinched, 0.0)
        return {name: max(1 - _gap(result) / gap, 0.0) for name, result in self.pinched.items()}

    def to_dict(self) -> dict[str, Any]:
        """The answer as ``evrel ask --json`` prints it."""
        return {"closed": self.closed, "base": self.base.to_dict(), "pinched": results_to_dict(self.pinched)}

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for the study ``as entered``, and one for each variable.

        The first column is the share of the gap that is ``closed``, and the others are those of a sweep's frame.
        """
        results = {"as entered": self.base, **self.pinched}
        frame = cases_frame(results, "pinched")
        closed = self.closed
        shares = [
            closed.get(name, 0.0) if has_answer(self.base) and has_answer(result) else math.nan
            for name, result in results.items()
        ]
        frame.insert(0, "closed", shares)
        return frame

    def _repr_html_(self) -> str:
        return record_html(self)


def _gap(result: Result) -> float:
    lower, upper = held_against_target(result).failure
    return upper - lower


def pinchable_variables(problem: Problem) -> list[str]:
    """The inputs that are known neither exactly nor as one distribution."""
    with_intervals = [
        name for name, variable in problem.evidence.items() if (variable.focal.lower < variable.focal.upper).any()
    ]
    with_sets = [name for name, variable in problem.scenarios.items() if (variable.members.sum(axis=1) > 1).any()]
    return [*with_intervals, *with_sets, *problem.boxed]


def obstacle(problem: Problem, method: str) -> str | None:
    """Why there is no gap to close, or None."""
    if not pinchable_variables(problem):
        return "every variable is known exactly or has a single distribution"
    if not METHODS[method].gives_bounds:
        return f"the method {method} gives no bounds"
    return None


def pinch(study: Study, **options: Any) -> Pinching:
    """How much the gap would shrink if each variable were known exactly, averaged over its possible values.

    Args:
        study: The study.
        **options: The keywords of `analyse`; `seconds` is the time limit of each single analysis.

    >>> from evrel_core import Evidence
    >>> study = Study("10 - a - b", {"a": Evidence([(0, 12, 1)]), "b": Evidence([(0, 1, 1)])})
    >>> {name: round(share, 2) for name, share in pinch(study).closed.items()}
    {'a': 0.92, 'b': 0.0}
    """
    check_study(study)
    options = with_black_box(study, options)
    problem = Problem(study, options.get("model"))
    method = options.pop("method", "auto")
    options = {"by_mode": False, "memory": {}, **options}
    base = analyse_with(study, method, **{key: value for key, value in options.items() if key != "keep_on_stop"})
    reuse_calls(options, base)
    each_point_costs_calls = problem.is_expensive and not isinstance(base.findings, SurrogateFindings)

    def pinched_study(name: str) -> Study:
        return with_variables(study, {name: _pinched_variable(problem, name, each_point_costs_calls)})

    cases = {name: functools.partial(pinched_study, name) for name in pinchable_variables(problem)}
    results = analyse_cases(study, cases, method, options)
    smallest_gap_first = sorted(results, key=lambda name: _gap(results[name]))
    return Pinching(base, {name: results[name] for name in smallest_gap_first})


def _pinched_variable(problem: Problem, name: str, each_point_costs_calls: bool) -> Variable:
    variable = problem.study.variables[name]
    if isinstance(variable, Scenarios):
        # The mass of each set of scenarios is shared equally among its members.
        shares = (variable.focal.mass / variable.members.sum(axis=1)) @ variable.members
        opinion = Opinion(dict(zip(variable.names, shares.tolist(), strict=True)))
        return dataclasses.replace(variable, experts=[opinion])
    if name in problem.boxed:
        return problem.boxed[name].middle
    assert isinstance(variable, IntervalVariable)
    # Joint masses belong to the intervals as they were, so a dependent variable must keep their number.
    if name in problem.dependent or each_point_costs_calls:
        return Pinched(variable, 1)
    points = _POINTS_IF_OBSERVED if problem.study.enabled_observations else _POINTS_PER_VARIABLE
    return Pinched(variable, max(points // len(variable.focal), 1))
