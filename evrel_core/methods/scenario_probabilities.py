"""The inner layer of `two_layer`: the failure probability of each choice, by FORM or by sampling, and its check.

A choice is one scenario, and so one distribution, for each variable. The last axis of every array is the choices, or
points that each belong to the choice that `which` names.
"""

import contextlib
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Floats, Integers, Notice, OutOfTimeError, located
from evrel_core.distributions import RandomVariable, RosenblattTransform, StandardSpace
from evrel_core.evidence import Scenarios
from evrel_core.form import (
    check_by_wide_sampling,
    find_design_points,
    linearisation_errors,
    may_be_undefined_or_singular,
    relevant_radius,
)
from evrel_core.formula import paths_to_branches
from evrel_core.methods.checks import is_sharp, sample_for_check
from evrel_core.methods.result import ranges_agree
from evrel_core.methods.sampling import result_of_samples
from evrel_core.methods.shared_warnings import several_design_points_warning
from evrel_core.problem import Run
from evrel_core.sampling import FULL_EFFORT, QUICK_EFFORT, EstimatePair, Simulation

_FLAT_ERROR = 0.02  # The share of its probability that FORM may misjudge on a surface that counts as flat.
_RELEVANT_SHARE = 1e-3  # Of the greatest probability. Lesser choices get no warning of further design points.
_MAX_CHECKED = 6
_CONFIRMATION_MARGIN = 1.1
_MAX_SAMPLED_IN_FULL = 60  # Among more choices, the errors of the lesser ones average out.
# In standard normal space: the steps of the differences of a quantile function, and of a black box.
_QUANTILE_STEP = 1e-5
_MODEL_STEP = 1e-3


class ProbabilityRanges(NamedTuple):
    """For each choice, the least and the greatest failure probability. They differ only for a probability box."""

    lower: Floats
    upper: Floats


class ChoiceProbabilities(NamedTuple):
    """The failure probabilities of all choices.

    Attributes:
        values: 0 and 1 where there is no answer.
        limits: The outer confidence limits of those, which are the values themselves under FORM.
        check_values: What the check gives in place of `values`, or None if there was no check.
        check_agrees: As `Check.agrees`.
    """

    values: ProbabilityRanges
    limits: ProbabilityRanges
    are_all_sampled: bool
    warnings: list[Notice]
    check_values: ProbabilityRanges | None
    check_agrees: bool | None


def find_choice_probabilities(run: Run, chosen: Integers, credibility: Floats) -> ChoiceProbabilities:
    """By FORM or by sampling, as asked. Under ``auto``, FORM stands only where the limit state is seen to be flat.

    `chosen` has the index of each scenario, of the shape (scenario variables, choices).
    """
    estimator = _ChoiceEstimator(run, chosen, credibility)
    must_sample_all = run.inner == "sampling" or bool(run.problem.boxed)
    if not must_sample_all:
        is_flat = estimator.run_form()
        if run.model.is_vectorised:
            # Sampling stands in where FORM finds nothing or misses much, unless calls are expensive.
            estimator.sample(np.flatnonzero(np.isnan(estimator.values.lower)))
            if is_flat or not run.auto:
                estimator.check()
            must_sample_all = run.auto and not (is_flat and estimator.is_confirmed)
    if must_sample_all:
        estimator.sample(np.flatnonzero(~estimator.is_sampled))
    return estimator.probabilities()


class _ChoiceSurfaces:
    """g under each choice, as a family of surfaces in standard normal space. u has the shape (inputs, points)."""

    def __init__(self, run: Run, chosen: Integers) -> None:
        problem = run.problem
        self._run = run
        self._distributions: list[list[RandomVariable]] = []  # For each input, those that it may have.
        for name, variable in problem.inputs.items():
            if isinstance(variable, Scenarios):
                self._distributions.append([scenario.distribution for scenario in variable.scenarios])
            else:
                self._distributions.append([problem.random[name]])
        dimension, choice_count = len(problem.inputs), chosen.shape[1]
        self.chosen = np.zeros((dimension, choice_count), dtype=int)
        self.chosen[problem.rows(problem.scenarios)] = chosen
        self._dependence = problem.study.dependence
        self._rosenblatt = RosenblattTransform.among(list(problem.inputs), self._dependence.copulas)
        self._mixing = None  # For each choice, the matrix that correlates the standard normal values.
        if not np.array_equal(self._dependence.matrix(list(problem.inputs)), np.eye(dimension)):
            self._mixing = np.array([self.standard_space(choice).cholesky_factor for choice in range(choice_count)])

    def standard_space(self, choice: int) -> StandardSpace:
        inputs = zip(self._run.problem.inputs, self._distributions, self.chosen[:, choice], strict=True)
        with located("Dependence"):
            return self._dependence.standard_space({name: options[index] for name, options, index in inputs})

    def hull(self, reach: float) -> tuple[Floats, Floats]:
        """The one box that holds every scenario within `reach` in standard normal space."""
        z = np.array([-reach, reach])
        ends = [np.array([option.from_standard(z) for option in options]) for options in self._distributions]
        return np.array([values.min() for values in ends]), np.array([values.max() for values in ends])

    def values(self, u: Floats, which: Integers) -> Floats:
        return self._run.model.values(self._physical(u, which))

    def gradients(self, u: Floats, which: Integers) -> Floats:
        """By the chain rule, through x and the correlated standard normal values z."""
        with np.errstate(all="ignore"):
            change = self._physical(u, which, _QUANTILE_STEP) - self._physical(u, which, -_QUANTILE_STEP)
            x_by_z = change / (2 * _QUANTILE_STEP)
            g_by_z = self._run.model.gradients(self._physical(u, which), _MODEL_STEP * x_by_z) * x_by_z
            unmixed = g_by_z if self._mixing is None else np.einsum("nji,jn->in", self._mixing[which], g_by_z)
            return self._rosenblatt.gradient_by_u(unmixed, u)

    def _physical(self, u: Floats, which: Integers, z_shift: float = 0.0) -> Floats:
        z = self._rosenblatt.apply(u)
        z = (z if self._mixing is None else np.einsum("nij,jn->in", self._mixing[which], z)) + z_shift
        x = np.empty_like(z)
        with np.errstate(all="ignore"):
            for axis, options in enumerate(self._distributions):
                for index, distribution in enumerate(options):
                    has_it = self.chosen[axis, which] == index
                    x[axis, has_it] = distribution.from_standard(z[axis, has_it])
        return x


class _ChoiceEstimator:
    """Fills in the probabilities of the choices, which are NaN until they are known."""

    def __init__(self, run: Run, chosen: Integers, credibility: Floats) -> None:
        count = len(credibility)
        self._run = run
        self._surfaces = _ChoiceSurfaces(run, chosen)
        self._credibility = credibility
        self.values = ProbabilityRanges(*np.full((2, count), np.nan))
        self._limits = ProbabilityRanges(*np.full((2, count), np.nan))
        self.is_sampled = np.zeros(count, dtype=bool)
        self._has_several_design_points = np.zeros(count, dtype=bool)
        self._checks: dict[int, EstimatePair] = {}
        self._warnings: dict[str, Notice] = {}

    @property
    def is_confirmed(self) -> bool:
        """Whether every value that was checked lies within the check's own limits."""
        return all(
            check.upper.covers(self.values.upper[choice], margin=_CONFIRMATION_MARGIN)
            for choice, check in self._checks.items()
        )

    def run_form(self) -> bool:
        """Fill in FORM's values, and say whether the surfaces are so flat that they are right."""
        run, surfaces = self._run, self._surfaces
        points = find_design_points(run, surfaces, len(run.problem.inputs), len(self._credibility))
        failure = scipy.special.ndtr(-points.beta)
        if not run.model.costly and may_be_undefined_or_singular(
            run.problem, *surfaces.hull(relevant_radius(points.beta))
        ):
            undefined_beyond, undefined_before, misses_failures = check_by_wide_sampling(
                run, surfaces, points.u, points.beta, failure
            )
            failure[(undefined_beyond > 0) | (undefined_before > 0) | misses_failures] = np.nan
        for row in (*self.values, *self._limits):
            row[:] = failure
        relevant = np.flatnonzero(failure > _RELEVANT_SHARE * np.nan_to_num(failure).max())
        self._has_several_design_points[relevant] = [bool(points.further(int(choice))) for choice in relevant]
        if (
            run.model.costly
            or not run.auto
            or self._has_several_design_points.any()
            or paths_to_branches(run.problem.program)
        ):
            return False
        errors = linearisation_errors(run, surfaces, points.u, np.nan_to_num(points.beta))
        return bool((errors[~np.isnan(failure)] <= _FLAT_ERROR).all())

    def sample(self, choices: Integers) -> None:
        """The choices that add most come first, so that those for which no time is left matter least."""
        clock = self._run.clock
        try:
            for done, choice in enumerate(self._largest_first(choices).tolist()):
                clock.check()
                clock.report(done / len(choices), "Sampling each combination")
                self._sample_choice(choice, roughly=done >= _MAX_SAMPLED_IN_FULL)
        except OutOfTimeError:
            left = int((~self.is_sampled[choices]).sum())
            message = f"The run ended with {left} of the combinations not sampled."
            self._warn(Notice("budget-reached", f"{message} FORM's values are used instead, where FORM found any."))

    def check(self) -> None:
        """Sample the two choices that add most, the most credible, and enough others to try every scenario."""
        order = self._largest_first(np.arange(len(self._credibility)))
        candidates = [*order[:2], self._credibility.argmax()]
        for scenarios in self._surfaces.chosen:
            candidates += [order[np.argmax(scenarios[order] == scenario)] for scenario in np.unique(scenarios)]
        unsampled = [int(choice) for choice in dict.fromkeys(candidates) if not self.is_sampled[choice]]
        with contextlib.suppress(OutOfTimeError):
            run = self._run.for_check()
            for choice in unsampled[:_MAX_CHECKED]:
                self._checks[choice] = sample_for_check(run, self._surfaces.standard_space(choice)).pair

    def probabilities(self) -> ChoiceProbabilities:
        if (self._has_several_design_points & ~self.is_sampled).any():
            self._warn(several_design_points_warning())
        if unanswered := int(np.isnan(self.values.lower).sum()):
            count = len(self._credibility)
            message = (
                f"There is no answer for {unanswered} of {count} combinations. The bounds allow any failure "
                "probability from 0 to 1 there."
            )
            self._warn(Notice("not-converged", message))
        values = _widen_unknown(self.values)
        return ChoiceProbabilities(
            values=values,
            limits=_widen_unknown(self._limits),
            are_all_sampled=bool(self.is_sampled.all()),
            warnings=list(self._warnings.values()),
            check_values=self._check_values(values) if self._checks else None,
            check_agrees=self._check_agrees(values) if self._checks else None,
        )

    def _warn(self, warning: Notice) -> None:
        """Only the last warning of each kind is kept."""
        self._warnings[warning.code] = warning

    def _largest_first(self, choices: Integers) -> Integers:
        """In the order of what they add to the answer, as far as is known."""
        contributions = self._credibility * np.nan_to_num(self.values.upper, nan=1.0)
        return choices[np.argsort(-contributions[choices], kind="stable")]

    def _sample_choice(self, choice: int, *, roughly: bool) -> None:
        run = self._run._replace(clock=self._run.clock.with_work_budget(), seed=self._run.seed + choice)
        sampled = Simulation(
            run, self._surfaces.standard_space(choice), QUICK_EFFORT if roughly else FULL_EFFORT
        ).bounds()
        self._run.clock.check()
        result = result_of_samples(run._replace(rough=roughly), sampled)
        self.values.lower[choice], self.values.upper[choice] = result.failure
        self._limits.lower[choice], _ = sampled.pair.lower.interval
        _, self._limits.upper[choice] = sampled.pair.upper.interval
        self.is_sampled[choice] = True
        self._checks.pop(choice, None)
        if sampled.check:
            self._checks[choice] = sampled.check
        for warning in result.warnings:
            if warning.code != "no-failure-found":
                self._warn(warning)

    def _sum_over_checked(self, values: list[float] | list[tuple[float, float]] | Floats) -> Floats:
        """Weighted by credibility, from a value or an interval for each checked choice."""
        return self._credibility[list(self._checks)] @ np.asarray(values)

    def _check_values(self, values: ProbabilityRanges) -> ProbabilityRanges:
        """FORM is taken to err in the unchecked choices by the same factor as in the checked ones."""
        claimed = float(self._sum_over_checked(values.upper[list(self._checks)]))
        checked = float(self._sum_over_checked([check.upper.value for check in self._checks.values()]))
        factor = checked / claimed if claimed else 1.0
        lower, upper = (np.where(self.is_sampled, row, np.minimum(row * factor, 1.0)) for row in values)
        for choice, check in self._checks.items():
            lower[choice] = check.lower.value
            upper[choice] = check.upper.value
        return ProbabilityRanges(lower, upper)

    def _check_agrees(self, values: ProbabilityRanges) -> bool | None:
        claimed = float(self._sum_over_checked(values.upper[list(self._checks)]))
        least, most = self._sum_over_checked([check.upper.limits for check in self._checks.values()])
        if not ranges_agree((claimed, claimed), (least, most)):
            return False
        least, most = self._sum_over_checked([check.upper.interval for check in self._checks.values()])
        return True if is_sharp(least, most) else None


def _widen_unknown(ranges: ProbabilityRanges) -> ProbabilityRanges:
    return ProbabilityRanges(np.nan_to_num(ranges.lower, nan=0.0), np.nan_to_num(ranges.upper, nan=1.0))
