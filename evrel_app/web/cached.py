"""Computations and figures, kept by their inputs so that nothing unchanged is worked out twice."""

import dataclasses
import functools

import evrel_core as ev
from evrel_app.figures import evidence, reliability
from evrel_app.figures.style import axis_title
from evrel_core.boxmap import BoxMap, box_map
from evrel_core.evidence.summary import under_each_rule
from evrel_core.evidence.variables import IntervalVariable
from evrel_core.problem import Problem

QUICK_SECONDS = 1.0
keep = functools.lru_cache(maxsize=32)


def essence(study: ev.Study) -> ev.Study:
    """The study without its title and description, which change no result."""
    return dataclasses.replace(study, title="", description="")


problem = keep(Problem)
rules = keep(under_each_rule)
pairwise_conflict = keep(ev.Combined.pairwise_conflict)
curves_figure = keep(reliability.failure_curves)
cumulative_figure = keep(evidence.cumulative)
bars_figure = keep(evidence.interval_bars)


@keep
def quick_result(study: ev.Study, method: str) -> ev.Result:
    return ev.analyse(study, method, seconds=QUICK_SECONDS)


@keep
def curves(study: ev.Study) -> ev.Curves:
    return ev.failure_curves(study, seconds=1.5 * QUICK_SECONDS)


@keep
def boxes(study: ev.Study, names: tuple[str, str], held: tuple[tuple[str, int], ...]) -> BoxMap:
    return box_map(problem(study), names, dict(held))


@keep
def bpa_figure(name: str, variable: IntervalVariable, *, small: bool = False) -> object:
    return evidence.bpa(variable.focal, axis_title(name, variable), small=small)
