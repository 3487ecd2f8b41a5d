"""The methods, what each needs of a study, and which one suits it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import UnionType
from typing import NamedTuple

from evrel_core.base import listed
from evrel_core.distributions import RandomVariable, Uncertain
from evrel_core.evidence import Fuzzy, IntervalVariable, Scenarios
from evrel_core.methods import (
    checks,
    exact,
    farm_sarm,
    form_sorm,
    fuzzy_evidence,
    proven_life,
    sampled_life,
    sampling,
    scenario_lives,
    surrogate,
    two_layer,
    uncertainty_theory,
    vertex,
)
from evrel_core.methods.life_analysis import LifeMethod
from evrel_core.methods.result import Check, Result
from evrel_core.problem import Problem, Run

VariableKind = type | UnionType
Need = Callable[[Problem], str | None]
_KIND_WORDS: dict[VariableKind, str] = {
    RandomVariable: "random",
    IntervalVariable: "interval",
    Scenarios: "scenario",
    Uncertain: "uncertain",
}


@dataclass(frozen=True)
class Method:
    """A row of the table.

    Attributes:
        needs: Each gives the reason why the method does not fit a problem, or None.
        check: A method that has none here makes its own, from what only it knows, or has none at all.
        seeded, has_inner: Whether the options ``seed`` and ``inner`` apply.
        without_scipy: Whether it runs on intervals alone without loading SciPy.
        gives_probability: False for a belief degree, which has no reliability index.
        gives_bounds: False if its two numbers are no bounds on a probability, and so decide no verdict.
        takes_unknown: Whether it takes unknown dependence.
        learns: Whether it fits a surrogate, within a budget of calls.
        explores: Whether it looks for failure far from where it first finds some.
        run_life: What takes the place of `run` and `check` for a formula with time or observations, if it takes those.
    """

    title: str
    summary: str
    run: Callable[[Run], Result]
    needs: tuple[Need, ...]
    check: Callable[[Run, Result], Check | None] | None = None
    seeded: bool = False
    has_inner: bool = False
    without_scipy: bool = False
    gives_probability: bool = True
    gives_bounds: bool = True
    takes_unknown: bool = False
    learns: bool = False
    explores: bool = False
    gives_design_point: bool = False
    run_life: LifeMethod | None = None

    @property
    def is_checked_by_proof(self) -> bool:
        return self.check is checks.check_by_proof

    def obstacle(self, problem: Problem) -> str | None:
        """Why the method does not fit, or None if it does."""
        if problem.study.has_life:
            if refusal := refusal_of_life(problem):
                return refusal.cause
            if not self.run_life:
                return f"it cannot handle {_life_words(problem)}"
        if problem.unknown and not self.takes_unknown:
            return f"it cannot handle unknown dependence ({listed(problem.unknown, limit=4)})"
        for need in self.needs:
            if reason := need(problem):
                return reason
        return None


class Refusal(NamedTuple):
    """Why no method takes a study, and what to do about it."""

    cause: str
    fix: str


def refusal_of_life(problem: Problem) -> Refusal | None:
    """Why no method can take this study's time or observations, if so."""
    if not problem.study.has_life:
        return None
    what = _life_words(problem)
    remove = "remove the time axis" if problem.study.time else "switch the observations off"
    if problem.study.time and problem.study.enabled_observations:
        remove += " and the observations"
    if problem.black_box:
        return Refusal(
            f"a study with {what} needs a formula, not a black box",
            f"Write the limit state as a formula, or {remove}.",
        )
    if uncertain := list(problem.of_kind(Uncertain)):
        names = listed(uncertain, limit=4)
        return Refusal(
            f"uncertain variables ({names}) give a belief degree, which is not a probability and cannot be "
            + ("combined over time steps" if problem.study.time else "updated with observations"),
            f"Use a probability distribution or intervals for {names}, or {remove}.",
        )
    return None


def _life_words(problem: Problem) -> str:
    return "a time axis" if problem.study.time else "observations"


def _takes_only(*kinds: VariableKind) -> Need:
    """The need that every variable is of one of these kinds."""

    def need(problem: Problem) -> str | None:
        for variable in problem.inputs.values():
            if not isinstance(variable, kinds):
                kind = next(kind for kind in _KIND_WORDS if isinstance(variable, kind))
                names = [name for name, other in problem.of_kind(kind).items() if not isinstance(other, kinds)]
                return f"it cannot handle {_KIND_WORDS[kind]} variables ({listed(names, limit=4)})"
        return None

    return need


def _needs_some(kind: VariableKind) -> Need:
    """The need that some variable is of this kind."""
    return lambda problem: None if problem.of_kind(kind) else f"it needs {_KIND_WORDS[kind]} variables"


def _needs_formula(problem: Problem) -> str | None:
    return "it needs a formula, not a black box" if problem.black_box else None


def _takes_no_p_boxes(problem: Problem) -> str | None:
    return f"it needs single distributions, not p-boxes ({listed(problem.boxed, limit=4)})" if problem.boxed else None


def _takes_no_correlated_random(problem: Problem) -> str | None:
    names = problem.correlated_random
    if not names:
        return None
    what = "copulas or correlations between" if problem.study.dependence.copulas else "correlated"
    return f"it cannot handle {what} random variables ({listed(names, limit=4)})"


_INTERVALS_ONLY = _takes_only(IntervalVariable)
_RANDOM_AND_INTERVALS = (_takes_only(IntervalVariable, RandomVariable), _needs_some(RandomVariable))

METHODS: dict[str, Method] = {
    "exact": Method(
        "Exact",
        "Proves the range of the formula over every box, so its bounds are guaranteed for the dependence that you "
        "entered.",
        exact.run_exact,
        (_takes_only(IntervalVariable, RandomVariable), _needs_formula, _takes_no_correlated_random),
        checks.check_proven_bounds,
        without_scipy=True,
        takes_unknown=True,
        gives_design_point=True,
        run_life=proven_life.prove_life,
    ),
    "vertex": Method(
        "Vertex",
        "Evaluates only the corners of each box, so it misses any minimum or maximum inside a box.",
        vertex.run_vertex,
        (_INTERVALS_ONLY, vertex.too_many_corners),
        checks.check_by_proof,
        without_scipy=True,
    ),
    "farm": Method(
        "FARM",
        "First-order approximate reliability method: replaces the limit state by a plane at the design point. It "
        "needs few calls of the model.",
        partial(farm_sarm.run_expansion, second_order=False),
        (_INTERVALS_ONLY,),
        checks.check_by_proof,
    ),
    "sarm": Method(
        "SARM",
        "Second-order approximate reliability method: replaces the limit state by a quadratic surface at the design "
        "point, and then checks that surface.",
        partial(farm_sarm.run_expansion, second_order=True),
        (_INTERVALS_ONLY, farm_sarm.too_many_variables),
        checks.check_by_proof,
    ),
    "form": Method(
        "FORM",
        "First-order reliability method: treats the limit state as a plane at the design point, the most likely "
        "point of failure.",
        partial(form_sorm.run_form, second_order=False),
        (*_RANDOM_AND_INTERVALS, form_sorm.too_many_boxes),
        checks.check_by_sampling,
        gives_design_point=True,
    ),
    "sorm": Method(
        "SORM",
        "Second-order reliability method: FORM with a correction for the curvature of the limit state.",
        partial(form_sorm.run_form, second_order=True),
        (*_RANDOM_AND_INTERVALS, form_sorm.too_many_boxes),
        checks.check_by_sampling,
        gives_design_point=True,
    ),
    "sampling": Method(
        "Sampling",
        "Draws random samples of values and intervals, with special techniques for rare failures, and gives "
        "confidence intervals.",
        sampling.run_sampling,
        (_takes_only(IntervalVariable, RandomVariable),),
        run_life=sampled_life.sample_life,
        seeded=True,
        explores=True,
        gives_design_point=True,
    ),
    "surrogate": Method(
        "Surrogate",
        "Fits a fast approximation (a surrogate) to a few calls of a black box, and analyses it. The calls are "
        "placed where the answer is least certain.",
        surrogate.run_surrogate,
        (_takes_only(IntervalVariable, RandomVariable), surrogate.cannot_learn),
        seeded=True,
        learns=True,
        explores=True,
        gives_design_point=True,
    ),
    "fuzzy-evidence": Method(
        "Fuzzy evidence",
        "Turns the experts' membership functions into two probability densities, and gives an estimate for each "
        "density (Tao 2017).",
        fuzzy_evidence.run_fuzzy_evidence,
        (
            _takes_only(IntervalVariable, RandomVariable),
            _needs_some(IntervalVariable),
            _takes_no_p_boxes,
            fuzzy_evidence.has_ellipsoid,
        ),
        seeded=True,
        gives_bounds=False,
    ),
    "two-layer": Method(
        "Two layers",
        "Computes a credibility and a failure probability for each combination of scenarios.",
        two_layer.run_two_layer,
        (_needs_some(Scenarios), _takes_only(Scenarios, RandomVariable), two_layer.too_many_combinations),
        has_inner=True,
        run_life=scenario_lives.join_scenario_lives,
    ),
    "uncertainty-theory": Method(
        "Uncertainty theory",
        "Gives a belief degree of failure, which is not a probability, and the Cornell uncertainty index (Wang 2017).",
        uncertainty_theory.run_uncertainty_theory,
        (
            _takes_only(Uncertain, Fuzzy, RandomVariable),
            _needs_formula,
            _takes_no_p_boxes,
            uncertainty_theory.has_correlations,
        ),
        gives_probability=False,
        gives_bounds=False,
    ),
}


def fitting_methods(problem: Problem) -> list[str]:
    """The names of the methods that fit."""
    return [name for name, method in METHODS.items() if not method.obstacle(problem)]


def choose_method(problem: Problem) -> tuple[str, str]:
    """The method that ``auto`` runs, and why."""
    if problem.unknown:
        return (
            "exact",
            "Some dependence is unknown, and only this method gives bounds that hold for every possible dependence.",
        )
    if problem.scenarios:
        return "two-layer", "The study has scenarios, and only this method can handle them."
    if problem.of_kind(Uncertain):
        return "uncertainty-theory", "The study has uncertain variables, and only this method can handle them."
    if not problem.black_box:
        if problem.random:
            return (
                "sampling",
                "The study has random variables, and sampling assumes nothing about the shape of the limit state.",
            )
        if not problem.is_provable:
            return (
                "sampling",
                "A measurement has a random error, and sampling can handle any number of such measurements.",
            )
        return "exact", "All variables are intervals and the model is a formula, so the bounds can be proven."
    if problem.is_vectorised:
        return "sampling", "The model is a vectorized function, so it can be evaluated at very many points."
    if not surrogate.cannot_learn(problem):
        return (
            "surrogate",
            "The model is a black box, and a surrogate covers the ranges of its variables with few calls.",
        )
    if not problem.random:
        return "farm", "The model is a black box with very many variables, and FARM needs the fewest calls."
    if form_sorm.too_many_boxes(problem):
        return (
            "sampling",
            "The model is a black box with very many variables, and there are too many boxes to search each one.",
        )
    return "form", "The model is a black box with very many variables, and FORM needs the fewest calls."
