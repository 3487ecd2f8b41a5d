"""Figures by name, with their captions, for the report and the lessons."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import plotly.graph_objects as go

import evrel_core as ev
from evrel_app import terms, wording
from evrel_app.figures import dependence, evidence, membership, probability, ranges, reliability, theories, variables
from evrel_app.figures.style import axis_title
from evrel_core.analysis import joint_masses
from evrel_core.analysis.box_map import box_map, by_influence, central_interval, failing_stretches, verdicts
from evrel_core.analysis.curves import has_curves
from evrel_core.analysis.surface_slices import surface_slice
from evrel_core.evidence.membership import density
from evrel_core.evidence.membership import membership as functions_of
from evrel_core.evidence.rules import RULES
from evrel_core.methods.method_table import METHODS
from evrel_core.problem.problem import Problem


@dataclass(frozen=True)
class Subject:
    """What a figure is drawn of: a study, its answer and, for some figures, one variable."""

    problem: Problem
    result: ev.Result
    name: str = ""

    @property
    def study(self) -> ev.Study:
        return self.problem.study

    @property
    def variable(self) -> Any:
        return self.study.variables[self.name]

    @property
    def title(self) -> str:
        return axis_title(self.name, self.variable)

    def pair(self) -> tuple[tuple[str, str], list[str]]:
        """The first two correlated variables, or else the two that matter most; with their axis titles."""
        rows = self.study.dependence.correlations
        first, second = (rows[0] if rows else by_influence(self.problem))[:2]
        return (first, second), [axis_title(name, self.study.variable(name)) for name in (first, second)]


Drawn = tuple[go.Figure, str]


class Picture(NamedTuple):
    """How to draw a figure, and whether a subject has it."""

    draw: Callable[[Subject], Drawn]
    fits: Callable[[Subject], object]


def _statements(of: Subject) -> Drawn:
    groups = list(zip(of.variable.expert_names, (expert.intervals for expert in of.variable.experts), strict=True))
    return evidence.interval_bars(groups, of.title), "What each expert says: intervals, labelled with their masses."


def _densities(of: Subject) -> Drawn:
    found = {which: density(of.variable, which)[0] for which in ("bel", "pl")}
    return membership.densities(found, of.title), "Each function, scaled inside each combined interval to its mass."


def _curves(of: Subject) -> Drawn:
    curves = ev.failure_curves(of.study, seconds=1.5, through=of.result)
    log = reliability.wants_log_axis(curves)
    return reliability.failure_curves(curves, log=log), wording.curves_note(curves, log=log)


def _boxes(of: Subject) -> Drawn:
    first, second, *others = by_influence(of.problem)
    drawn = box_map(of.problem, (first, second), {name: central_interval(of.problem, name) for name in others})
    titles = (axis_title(name, of.study.variable(name)) for name in (first, second))
    return reliability.boxes(drawn, *titles), wording.boxes_note(drawn, sliced=bool(others))


def _verdicts(of: Subject) -> Drawn:
    focal = of.variable.focal
    found = verdicts(of.problem, focal.lower[None], focal.upper[None])
    drawn = reliability.intervals(focal, found, failing_stretches(of.problem), of.title)
    return drawn, "Bel adds the intervals that lie wholly in the grey, and Pl those that reach into it."


def _surfaces(of: Subject) -> Drawn:
    names, titles = of.pair()
    result = of.result if "expansion" in of.result.details else ev.analyse(of.study, "sarm")
    if "expansion" not in result.details:
        raise ev.InputError("there is no design point at these values, and so no surface. Try others.")
    return probability.surfaces(surface_slice(of.problem, result.findings, names), *titles), terms.SURFACES


def _ellipse(of: Subject) -> Drawn:
    names, titles = of.pair()
    return dependence.ellipse(joint_masses.pair_view(of.study, names), titles), terms.ELLIPSOID


def _joint(of: Subject) -> Drawn:
    names, titles = of.pair()
    return dependence.heat_map(joint_masses.pair_view(of.study, names), titles, after=True), terms.BOX


def _rules(of: Subject) -> Drawn:
    results = {RULES[rule].title: result for rule, result in ev.under_each_rule(of.study, seconds=2).items()}
    return ranges.bounds(results), "The bounds under each rule that gives an answer."


def _methods(of: Subject) -> Drawn:
    results = {METHODS[name].title: ev.analyse(of.study, name, seconds=2) for name in ("exact", "vertex")}
    return ranges.bounds(results), "The proven bounds, and those from the corners alone."


def _distribution(of: Subject) -> Drawn:
    drawn = theories.limit_state_distribution(of.result, of.study.threshold, log=0 < of.result.failure.upper < 0.02)
    return drawn, terms.BELIEF_DEGREE


def _has_intervals(of: Subject) -> bool:
    return of.name in of.problem.evidence


def _all_intervals(of: Subject) -> bool:
    return len(of.problem.evidence) == len(of.problem.inputs) and not of.problem.black_box


def _plane(of: Subject) -> bool:
    return _all_intervals(of) and len(of.problem.inputs) > 1


PICTURES: dict[str, Picture] = {
    "variable": Picture(
        lambda of: (variables.sketch(of.name, of.variable).update_layout(height=260), ""), lambda of: of.name
    ),
    "statements": Picture(_statements, lambda of: isinstance(of.study.variables.get(of.name), ev.Combined)),
    "bpa": Picture(lambda of: (evidence.bpa(of.variable.focal, of.title), terms.BPA), _has_intervals),
    "cumulative": Picture(
        lambda of: (evidence.cumulative(of.variable.focal, of.title), f"{terms.BEL} {terms.PL}"), _has_intervals
    ),
    "membership": Picture(
        lambda of: (membership.areas(functions_of(of.variable), of.title), terms.AREAS), _has_intervals
    ),
    "densities": Picture(_densities, _has_intervals),
    "curves": Picture(_curves, lambda of: has_curves(of.problem) and not of.problem.black_box),
    "verdicts": Picture(_verdicts, lambda of: _all_intervals(of) and list(of.problem.inputs) == [of.name]),
    "boxes": Picture(_boxes, _plane),
    "surfaces": Picture(_surfaces, _plane),
    "ellipse": Picture(_ellipse, lambda of: of.problem.ellipsoids and of.pair()[0][0] in of.problem.dependent),
    "joint": Picture(_joint, _plane),
    "rules": Picture(_rules, lambda of: not of.problem.black_box),
    "corners": Picture(_methods, _all_intervals),
    "importance": Picture(
        lambda of: (probability.shares(of.result.details["importance"], terms.VARIANCE_SHARE), terms.IMPORTANCE),
        lambda of: "importance" in of.result.details,
    ),
    "combinations": Picture(
        lambda of: (theories.combinations(of.result), terms.COMBINATIONS),
        lambda of: "combinations" in of.result.details,
    ),
    "distribution": Picture(_distribution, lambda of: "distribution" in of.result.details),
}
