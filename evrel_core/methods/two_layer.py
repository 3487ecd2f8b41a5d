"""Two layers: how credible each combination of scenarios is, and how likely failure is under it."""

import math
from typing import Any

import numpy as np
import scipy

from evrel_core.arrays import Floats, Integers
from evrel_core.bounds.space import grid_indices
from evrel_core.errors import located
from evrel_core.evidence.scenarios import Scenarios
from evrel_core.methods.common import no_answer
from evrel_core.methods.form import design_points, several_design_points
from evrel_core.methods.irregular import is_irregular, reach_of, unseen
from evrel_core.methods.sampling import sample
from evrel_core.probability.distributions import Distribution
from evrel_core.probability.standard import StandardSpace
from evrel_core.problem import Problem, Run
from evrel_core.result import Bounds, Notice, Result

MAX_COMBINATIONS = 5_000


def too_large(problem: Problem) -> str | None:
    """Why the combinations cannot be listed, if so."""
    count = math.prod(max(len(variable.names), len(variable.focal)) for variable in problem.scenarios.values())
    return (
        f"it lists every combination, and there are more than {MAX_COMBINATIONS:,}"
        if count > MAX_COMBINATIONS
        else None
    )


class _Choices:
    """g under each choice of one scenario a variable, as a family of surfaces in standard space."""

    def __init__(self, run: Run, chosen: Integers) -> None:
        self.run, problem = run, run.problem
        self.options: list[list[Distribution]] = [
            [scenario.distribution for scenario in variable.scenarios]
            if isinstance(variable, Scenarios)
            else [problem.random[name]]
            for name, variable in problem.inputs.items()
        ]
        self.chosen = np.zeros((len(self.options), chosen.shape[1]), dtype=int)
        self.chosen[problem.rows(problem.scenarios)] = chosen
        self.correlation = problem.study.dependence.matrix(list(problem.inputs))
        self.mixing = None
        if not np.array_equal(self.correlation, np.eye(len(self.options))):
            self.mixing = np.array([self.standard(at).mixing for at in range(chosen.shape[1])])

    def standard(self, at: int) -> StandardSpace:
        """The standard space of one choice."""
        laws = [options[pick] for options, pick in zip(self.options, self.chosen[:, at], strict=True)]
        with located("Dependence"):
            return StandardSpace(dict(zip(self.run.problem.inputs, laws, strict=True)), self.correlation)

    def hull(self, reach: float) -> tuple[Floats, Floats]:
        """The one box that holds every scenario within `reach` standard deviations."""
        ends = [[law.from_standard(np.array([-reach, reach])) for law in options] for options in self.options]
        return np.array([np.min(row) for row in ends]), np.array([np.max(row) for row in ends])

    def _physical(self, u: Floats, which: Integers, shift: float = 0.0) -> Floats:
        z = (u if self.mixing is None else np.einsum("nij,jn->in", self.mixing[which], u)) + shift
        x = np.empty_like(z)
        with np.errstate(all="ignore"):
            for axis, options in enumerate(self.options):
                for pick, law in enumerate(options):
                    here = self.chosen[axis, which] == pick
                    x[axis, here] = law.from_standard(z[axis, here])
        return x

    def values(self, u: Floats, which: Integers) -> Floats:
        return self.run.model.values(self._physical(u, which))

    def gradients(self, u: Floats, which: Integers) -> Floats:
        with np.errstate(all="ignore"):
            slopes = (self._physical(u, which, 1e-5) - self._physical(u, which, -1e-5)) / 2e-5
            by_normal = self.run.model.gradients(self._physical(u, which), 1e-3 * slopes) * slopes
        return by_normal if self.mixing is None else np.einsum("nji,jn->in", self.mixing[which], by_normal)


def run_two_layer(run: Run) -> Result:
    """The mass-weighted failure probability, with the least and the greatest over each set of scenarios."""
    variables = run.problem.scenarios
    members = [variable.members for variable in variables.values()]
    space = run.problem.scenario_space
    mass = space.masses(space.indices()).reshape(space.shape)
    needed = _through(mass > 0, [table.T for table in members], np.max)
    found, warnings = _failures(run, np.array(np.nonzero(needed)))
    if (found[0] == 0).all() and (found[1] == 1).all():
        return no_answer("two-layer", "No failure probability could be found for any combination.")
    kept = np.flatnonzero(mass)
    mass = mass.ravel()[kept]

    def over_sets(values: Floats, least: bool) -> Floats:
        table = np.full(needed.shape, float(least))
        table[needed] = values
        return _through(table, members, np.min if least else np.max, float(least)).ravel()[kept]

    lowest, highest = over_sets(found[0], True), over_sets(found[1], False)
    details: dict[str, Any] = {"inner": run.inner}
    if run.inner == "sampling":
        # Adding up the ends of each combination's interval gives one that is wider than it need be.
        intervals = {
            side: [min(float(mass @ over_sets(ends, side == "lower")), 1.0) for ends in found[2:]]
            for side in ("lower", "upper")
        }
        details |= {"seed": run.seed, "confidence": 0.95, "confidence_intervals": intervals}
    labels = [
        np.array(variable.labels)[row].tolist()
        for variable, row in zip(variables.values(), grid_indices(space.shape, kept), strict=True)
    ]
    listing: list[dict[str, Any]] = [
        {"scenarios": dict(zip(variables, names, strict=True)), "mass": share, "failure": high, "least_failure": low}
        for share, high, low, *names in zip(mass.tolist(), highest.tolist(), lowest.tolist(), *labels, strict=True)
    ]
    # Credibilities that differ only by rounding are equal, and then the worse ranks first.
    listing.sort(key=lambda entry: (-float(f"{entry['mass']:.10e}"), -entry["failure"]))
    failure = Bounds(min(float(mass @ lowest), 1.0), min(float(mass @ highest), 1.0))
    return Result(
        method="two-layer",
        failure=failure,
        reliability=Bounds(1 - failure.upper, 1 - failure.lower),
        assurance="approximate" if run.inner == "form" else "statistical",
        converged=not any(warning.code in ("not-converged", "budget-reached") for warning in warnings),
        warnings=tuple(warnings),
        details={
            **details,
            "combinations": listing,
            "most_credible": listing[0],
            "worst": max(listing, key=lambda entry: entry["failure"]),
        },
    )


def _through(table: Any, members: list[Any], reduce: Any, empty: float = 0) -> Any:
    """Replace each axis by the rows of a membership matrix, reducing over the members of each row."""
    for rows in members:
        table = np.stack([reduce(table[row], axis=0, initial=empty) for row in rows], axis=-1)
    return table


def _failures(run: Run, chosen: Integers) -> tuple[Floats, list[Notice]]:
    """Rows of the least and the greatest failure probability under each choice, and of their confidence limits."""
    choices, count = _Choices(run, chosen), chosen.shape[1]
    found, warnings = np.full((4, count), np.nan), {}
    if run.inner == "form":
        points = design_points(run, choices, len(choices.options), count)
        found[:] = scipy.special.ndtr(-points.beta)
        if not run.model.costly and is_irregular(run.problem, *choices.hull(reach_of(points.beta))):
            undefined, missed = unseen(run, choices, len(choices.options), found[1])
            found[:, (undefined > 0) | missed] = np.nan
        if any(points.further(int(at)) for at in np.flatnonzero(found[1] > 1e-3 * np.nan_to_num(found[1]).max())):
            warnings["several-design-points"] = several_design_points()
    # Sampling also stands in where FORM finds nothing or misses much, unless calls are dear.
    for at in np.flatnonzero(np.isnan(found[0])) if run.inner == "sampling" or not run.model.costly else []:
        run.clock.report(at / count, "Sampling each combination")
        result = sample(
            run._replace(clock=run.clock.part(math.inf), seed=run.seed + int(at)), choices.standard(int(at))
        )
        intervals = result.details["confidence_intervals"]
        found[:, at] = *result.failure, intervals["lower"][0], intervals["upper"][1]
        warnings |= {warning.code: warning for warning in result.warnings if warning.code != "no-failure-found"}
    if lost := int(np.isnan(found[0]).sum()):
        message = f"FORM found no design point for {lost} of {count} combinations; they count as anything from 0 to 1."
        warnings["not-converged"] = Notice("not-converged", message)
    return np.where(np.isnan(found), [[0], [1], [0], [1]], found), list(warnings.values())
