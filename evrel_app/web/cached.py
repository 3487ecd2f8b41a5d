"""Computations and figures, kept by their inputs so that nothing unchanged is worked out twice."""

import dataclasses
import functools
import os

import evrel_core as ev
from evrel_app.figures import evidence, reliability, variables
from evrel_core.analysis.box_map import BoxMap, box_map
from evrel_core.base.numbers import Bounds
from evrel_core.evidence.summary import focal_by_rule
from evrel_core.methods.method_table import METHODS
from evrel_core.methods.result import Assurance
from evrel_core.problem.problem import Problem

# How long a page computes before it offers a button instead.
QUICK_SECONDS = float(os.environ.get("EVREL_QUICK_SECONDS", 1.5))
keep = functools.lru_cache(maxsize=32)


def essence(study: ev.Study) -> ev.Study:
    """The study without its title and description, which change no result."""
    return dataclasses.replace(study, title="", description="")


problem = keep(Problem)
study_file = keep(ev.format_study)
rules = keep(focal_by_rule)
pairwise_conflict = keep(ev.Combined.pairwise_conflict)
curves_figure = keep(reliability.failure_curves)
cumulative_figure = keep(evidence.cumulative)
bpa_figure = keep(evidence.bpa)
sketch = keep(variables.sketch)
bars_figure = keep(evidence.interval_bars)


@keep
def obstacles(problem: Problem) -> dict[str, str]:
    return {name: obstacle for name, method in METHODS.items() if (obstacle := method.obstacle(problem))}


@keep
def quick_result(study: ev.Study, method: str, seed: int = 0, inner: str = "form") -> ev.Result:
    return ev.analyse(study, method, seed=seed, inner=inner, seconds=QUICK_SECONDS)


@keep
def curves(study: ev.Study, answer: tuple[str, Bounds, Assurance] | None) -> ev.Curves:
    """A whole result cannot be a key, so `answer` is what the curves need of one."""
    through = answer and ev.Result(method=answer[0], failure=answer[1], reliability=answer[1], assurance=answer[2])
    return ev.failure_curves(study, seconds=QUICK_SECONDS, through=through)


@keep
def boxes(problem: Problem, names: tuple[str, str], held: tuple[tuple[str, int], ...]) -> BoxMap:
    return box_map(problem, names, dict(held))
