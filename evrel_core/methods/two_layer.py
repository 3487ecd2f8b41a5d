"""Two layers: how credible each combination of scenarios is, and how likely failure is under it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evrel_core.base import Bounds, Floats, Notice, show_probability
from evrel_core.bounds import grid_indices
from evrel_core.methods.findings import Confidence, SampledFindings
from evrel_core.methods.result import Check, Result, no_answer
from evrel_core.methods.scenario_choices import failures
from evrel_core.problem import Problem, Run

MAX_COMBINATIONS = 5_000


@dataclass(frozen=True)
class Combination:
    """A set of scenarios for each variable, its credibility, and the failure probabilities of its worst and best."""

    scenarios: dict[str, str]
    mass: float
    failure: float
    least_failure: float


@dataclass(frozen=True)
class TwoLayerFindings(SampledFindings):
    inner: str
    combinations: list[Combination]
    most_credible: Combination
    worst: Combination


def too_large(problem: Problem) -> str | None:
    """Why the combinations cannot be listed, if so."""
    count = math.prod(max(len(variable.names), len(variable.focal)) for variable in problem.scenarios.values())
    return (
        f"it lists every combination, and there are more than {MAX_COMBINATIONS:,}"
        if count > MAX_COMBINATIONS
        else None
    )


def run_two_layer(run: Run) -> Result:
    """The mass-weighted failure probability, with the least and the greatest over each set of scenarios."""
    variables = run.problem.scenarios
    members = [variable.members for variable in variables.values()]
    space = run.problem.scenario_space
    mass = space.masses(space.indices()).reshape(space.shape)
    credibility = _through(mass, [table.T for table in members], np.sum)
    needed = credibility > 0
    found = failures(run, np.array(np.nonzero(needed)), credibility[needed])
    if (found.bounds[0] == 0).all() and (found.bounds[1] == 1).all():
        run.clock.check()
        return no_answer(run.method, "No failure probability could be found for any combination.")
    kept = np.flatnonzero(mass)
    mass = mass.ravel()[kept]

    def over_sets(values: Floats, least: bool) -> Floats:
        table = np.full(needed.shape, float(least))
        table[needed] = values
        return _through(table, members, np.min if least else np.max, float(least)).ravel()[kept]

    def weighted(rows: Floats) -> Bounds:
        return Bounds(*(min(float(mass @ over_sets(row, not at)), 1.0) for at, row in enumerate(rows)))

    lowest, highest = over_sets(found.bounds[0], True), over_sets(found.bounds[1], False)
    labels = [
        np.array(variable.labels)[row].tolist()
        for variable, row in zip(variables.values(), grid_indices(space.shape, kept), strict=True)
    ]
    listing = [
        Combination(dict(zip(variables, names, strict=True)), share, high, low)
        for share, high, low, *names in zip(mass.tolist(), highest.tolist(), lowest.tolist(), *labels, strict=True)
    ]
    # Credibilities that differ only by rounding are equal, and then the worse ranks first.
    listing.sort(key=lambda entry: (-float(f"{entry.mass:.10e}"), -entry.failure))
    inner = "sampling" if found.sampled else run.inner
    findings = TwoLayerFindings(inner, listing, listing[0], max(listing, key=lambda entry: entry.failure))
    if inner == "sampling":
        # Adding up the ends of each combination's interval gives one that is wider than it need be.
        low, high = (weighted(found.limits[[end, end]]) for end in (0, 1))
        intervals = Confidence([low.lower, high.lower], [low.upper, high.upper])
        findings = replace(findings, seed=run.seed, confidence=0.95, confidence_intervals=intervals)
    failure = weighted(found.bounds)
    return Result(
        method=run.method,
        failure=failure,
        reliability=Bounds(1 - failure.upper, 1 - failure.lower),
        assurance="statistical" if inner == "sampling" else "approximate",
        converged=not any(warning.code in ("not-converged", "budget-reached") for warning in found.warnings),
        warnings=(*found.warnings, *_ruled_out(run.problem, len(kept))),
        check=None if found.second is None else Check("sampling", weighted(found.second), found.agrees),
        findings=findings,
    )


def _ruled_out(problem: Problem, kept: int) -> list[Notice]:
    """What an ellipsoid removes are the extreme combinations, and so often the only ones that fail."""
    if not problem.mass_removed:
        return []
    share, count = show_probability(problem.mass_removed, percent=True), problem.scenario_space.size
    message = (
        f"The ellipsoid rules out {count - kept:,} of {count:,} combinations, with {share} of the experts' mass. They "
        "count as impossible, however likely they are to fail. Compare with the answer without the correlations."
    )
    return [Notice("combinations-ruled-out", message)]


def _through(table: Any, members: list[Any], reduce: Any, empty: float = 0) -> Any:
    """Replace each axis by the rows of a membership matrix, reducing over the members of each row."""
    for rows in members:
        table = np.stack([reduce(table[row], axis=0, initial=empty) for row in rows], axis=-1)
    return table
