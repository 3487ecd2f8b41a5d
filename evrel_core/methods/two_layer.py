"""The method `two-layer`: evidence over scenarios outside, and probability inside (doi:10.1177/1687814018778462).

Each scenario of a variable is a distribution, and experts put mass on scenarios or on sets of them. A combination is
one such set for each variable, and its credibility is the joint mass. A choice is one scenario for each variable, and
has an ordinary failure probability; see `scenario_probabilities`. The lower bound of failure is the sum over the
combinations of the mass times the least probability of its choices, and the upper bound has the greatest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evrel_core.base import Bounds, Flags, Floats, Integers, Notice, show_probability
from evrel_core.bounds import grid_indices
from evrel_core.methods.findings import Confidence, SampledFindings
from evrel_core.methods.result import Check, Result, no_answer
from evrel_core.methods.scenario_probabilities import ProbabilityRanges, find_choice_probabilities
from evrel_core.problem import Problem, Run

MAX_COMBINATIONS = 5_000
MAX_COMBINATIONS_OF_LIFE = 64  # With time or observations, each is sampled in full.


@dataclass(frozen=True)
class ScenarioCombination:
    """A set of scenarios for each variable, its credibility, and the failure probabilities of its worst and best."""

    scenarios: dict[str, str]
    mass: float
    failure: float
    least_failure: float


@dataclass(frozen=True)
class TwoLayerFindings(SampledFindings):
    inner: str
    combinations: list[ScenarioCombination]
    most_credible: ScenarioCombination
    worst: ScenarioCombination


def too_many_combinations(problem: Problem) -> str | None:
    """Why the method does not fit, if so."""
    count = math.prod(max(len(variable.names), len(variable.focal)) for variable in problem.scenarios.values())
    if problem.study.has_life and count > MAX_COMBINATIONS_OF_LIFE:
        return (
            f"with time or observations it can handle at most {MAX_COMBINATIONS_OF_LIFE} combinations of scenarios, "
            f"and the study has {count:,}"
        )
    if count > MAX_COMBINATIONS:
        return f"it lists every combination of scenarios, and the study has more than {MAX_COMBINATIONS:,}"
    return None


def run_two_layer(run: Run) -> Result:
    """The mass-weighted failure probability, with the least and the greatest over each set of scenarios."""
    outer = OuterLayer(run.problem)
    inner = find_choice_probabilities(run, outer.choices, outer.credibility_of_choices)
    if (inner.values.lower == 0).all() and (inner.values.upper == 1).all():
        run.clock.check()
        return no_answer(run.method, "No failure probability could be found for any combination.")
    combinations = outer.list_combinations(inner.values, outer.masses)
    findings = TwoLayerFindings(
        inner="sampling" if inner.are_all_sampled else run.inner,
        combinations=combinations,
        most_credible=combinations[0],
        worst=max(combinations, key=lambda combination: combination.failure),
    )
    is_sampled = findings.inner == "sampling"
    if is_sampled:
        # Adding up the ends of each combination's interval gives one that is wider than it need be.
        least, most = (outer.bounds(ProbabilityRanges(limits, limits)) for limits in inner.limits)
        intervals = Confidence([least.lower, most.lower], [least.upper, most.upper])
        findings = replace(findings, seed=run.seed, confidence=0.95, confidence_intervals=intervals)
    failure = outer.bounds(inner.values)
    return Result(
        method=run.method,
        failure=failure,
        reliability=Bounds(1 - failure.upper, 1 - failure.lower),
        assurance="statistical" if is_sampled else "approximate",
        converged=not any(warning.code in ("not-converged", "budget-reached") for warning in inner.warnings),
        warnings=(*inner.warnings, *ruled_out_warnings(run.problem, len(combinations))),
        check=Check("sampling", outer.bounds(inner.check_values), inner.check_agrees) if inner.check_values else None,
        findings=findings,
    )


class OuterLayer:
    """The combinations that have mass, and the choices in them.

    Attributes:
        choices: The index of each scenario, of the shape (scenario variables, choices).
        credibility_of_choices: For each choice, the mass of all combinations that hold it.
        masses: That of each combination.
    """

    def __init__(self, problem: Problem) -> None:
        self._variables = problem.scenarios
        # For each variable, of the shape (sets, scenarios).
        self._members = [variable.members for variable in problem.scenarios.values()]
        space = problem.scenario_space
        masses = space.masses(space.indices()).reshape(space.shape)
        credibility = _reduce_over_members(masses, [members.T for members in self._members], np.sum, 0.0)
        self._is_credible = credibility > 0
        self.choices = np.array(np.nonzero(self._is_credible))
        self.credibility_of_choices = credibility[self._is_credible]
        self._with_mass = np.flatnonzero(masses)
        self.masses = masses.ravel()[self._with_mass]
        self._sets = grid_indices(space.shape, self._with_mass)

    def bounds(self, of_choices: ProbabilityRanges) -> Bounds:
        lower, upper = self._of_combinations(of_choices)
        return Bounds(min(float(self.masses @ lower), 1.0), min(float(self.masses @ upper), 1.0))

    def choices_of_combinations(self) -> list[Integers]:
        """For each combination, the positions of its choices in `choices`."""
        of_variables = zip(self._members, self._sets, self.choices, strict=True)
        is_member = np.all([members[sets][:, chosen] for members, sets, chosen in of_variables], axis=0)
        return [np.flatnonzero(row) for row in is_member]

    def list_combinations(self, of_choices: ProbabilityRanges, masses: Floats) -> list[ScenarioCombination]:
        """Those that have some of the `masses`, which observations may have changed. The most credible comes first."""
        lower, upper = self._of_combinations(of_choices)
        labels = [
            np.array(variable.labels)[sets].tolist()
            for variable, sets in zip(self._variables.values(), self._sets, strict=True)
        ]
        rows = zip(masses.tolist(), upper.tolist(), lower.tolist(), *labels, strict=True)
        combinations = [
            ScenarioCombination(dict(zip(self._variables, names, strict=True)), mass, failure, least_failure)
            for mass, failure, least_failure, *names in rows
            if mass
        ]
        # Credibilities that differ only by rounding are equal, and then the worse ranks first.
        return sorted(combinations, key=lambda combination: (-float(f"{combination.mass:.10e}"), -combination.failure))

    def _of_combinations(self, of_choices: ProbabilityRanges) -> ProbabilityRanges:
        """For each combination, the least and the greatest probability of its choices."""
        return ProbabilityRanges(
            self._reduce_over_choices(of_choices.lower, np.min, 1.0),
            self._reduce_over_choices(of_choices.upper, np.max, 0.0),
        )

    def _reduce_over_choices(self, values: Floats, reduce: Callable[..., Floats], neutral: float) -> Floats:
        table = np.full(self._is_credible.shape, neutral)
        table[self._is_credible] = values
        return _reduce_over_members(table, self._members, reduce, neutral).ravel()[self._with_mass]


def _reduce_over_members(table: Floats, members: list[Flags], reduce: Callable[..., Floats], neutral: float) -> Floats:
    """Replace each axis of a table by the rows of its membership matrix, reducing over the members of each row."""
    for matrix in members:
        # The first axis goes and the new one comes last, so in the end they are in order again.
        table = np.stack([reduce(table[row], axis=0, initial=neutral) for row in matrix], axis=-1)
    return table


def ruled_out_warnings(problem: Problem, kept_count: int) -> list[Notice]:
    """What an ellipsoid removes are the extreme combinations, and so often the only ones that fail."""
    if not problem.mass_removed:
        return []
    count = problem.scenario_space.size
    share = show_probability(problem.mass_removed, percent=True)
    message = (
        f"The correlation ellipsoid excludes {count - kept_count:,} of {count:,} combinations, with {share} of the "
        "experts' mass. Excluded combinations count as impossible, even if their failure probability is high. "
        "Compare this answer with the answer without the correlations."
    )
    return [Notice("combinations-ruled-out", message)]
