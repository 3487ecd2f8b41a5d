"""The methods `form` and `sorm`, for random variables alone or box by box beside evidence.

FORM takes the failure probability to be Φ(-β), with β the distance of the design point in standard normal space; see
`evrel_core.form`. SORM corrects that for the curvatures by the formula of Breitung (1984). Beside evidence, this is the
unified uncertainty analysis of Du (2008): the upper bound is Σ mass(box) · P(the minimum of g over the box < 0), and
the lower bound has the maximum.

A surface is the limit state of one box for one bound. Arrays of probabilities have an entry for each surface, and the
ends `lo` and `hi` of the boxes the shape (interval variables, boxes).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Floats, Notice, show_probability
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.distributions import StandardSpace
from evrel_core.form import (
    NearestDesignPoints,
    breitung_correction,
    check_by_wide_sampling,
    find_design_points,
    may_be_undefined_or_singular,
    principal_curvatures,
    relevant_radius,
)
from evrel_core.methods.design_values import DesignValues, design_values
from evrel_core.methods.findings import Findings
from evrel_core.methods.result import Result, no_answer
from evrel_core.methods.shared_warnings import (
    local_search_warnings,
    several_design_points_warning,
    undefined_region_warning,
)
from evrel_core.problem import BoxSurfaces, Envelope, Problem, Run
from evrel_core.sampling import Simulation

MAX_BOXES = 5_000
# The steps of the differences that measure curvatures. A formula gets two, since at a kink they give unlike results.
_CURVATURE_STEPS_OF_FORMULA = (0.01, 0.03)
_CURVATURE_STEP_LIMITS_OF_BLACK_BOX = (0.1, 0.7)
_SMOOTHNESS_TOLERANCE = 0.05
_NEAR_THE_POLE = 0.2  # Breitung's formula has a pole where a term 1 + β·κ is 0.
_MIN_BETA_FOR_DIRECTION = 0.1  # Nearer to the origin, the design point's own direction is not reliable.
_CORNER_TOLERANCE = 1e-4  # A distance in standard normal space.
_WHOLE_MASS = 1 - 1e-12
_STRONG_CURVATURE = (
    "The limit state curves around the mean almost like a sphere. SORM's correction becomes very large for this "
    "shape, so the failure probability may be far too high. Use sampling."
)
_NOT_SMOOTH = (
    "SORM cannot be applied, because the limit state has a kink or curves too sharply at the design point. Use "
    "sampling."
)


@dataclass(frozen=True)
class DesignPoint:
    beta: float
    design_point: dict[str, float]


@dataclass(frozen=True)
class FormFindings(DesignPoint, Findings):
    """The nearest design point in the variables' own units, with each random variable's importance."""

    importance: dict[str, float]
    further_design_points: list[DesignPoint]
    alpha: dict[str, float]

    def design_values(
        self, problem: Problem, box_mass: float | None = None, box: dict[str, Bounds] | None = None
    ) -> DesignValues:
        return design_values(problem, self.beta, self.design_point, self.alpha, box_mass, box)


@dataclass(frozen=True)
class MixedFormFindings(Findings):
    """Beside evidence: the design point of the box that adds most to each bound, if any box has one."""

    boxes: int
    leading_upper: FormFindings | None
    leading_lower: FormFindings | None


def too_many_boxes(problem: Problem) -> str | None:
    """Why FORM and SORM do not fit, if so."""
    return (
        f"it searches every box, and the study has more than {MAX_BOXES:,} boxes"
        if problem.space.size > MAX_BOXES
        else None
    )


def run_form(run: Run, *, second_order: bool) -> Result:
    """FORM, or with `second_order` SORM."""
    if run.problem.evidence or run.problem.standard.has_p_box:
        return _run_box_by_box(run, second_order)
    return run_form_without_boxes(run, run.problem.standard, second_order)


def surface_without_boxes(run: Run, standard: StandardSpace) -> BoxSurfaces:
    """The one surface of a problem whose inputs are all distributed as `standard` says."""
    no_box = np.zeros((0, 1))
    return BoxSurfaces(Envelope(run, standard), no_box, no_box)


def run_form_without_boxes(run: Run, standard: StandardSpace, second_order: bool = False) -> Result:
    """FORM or SORM with every input distributed as `standard` says."""
    surfaces = surface_without_boxes(run, standard)
    points = find_design_points(run, surfaces, len(standard), 1)
    if np.isnan(points.beta[0]):
        cause = "The search found no point at which the limit state crosses the threshold."
        if surfaces.envelope.cannot_fail():
            cause += " No such point exists, because the structure does not fail at any possible values."
        return no_answer(run.method, f"{cause} Use sampling.")
    warnings: list[Notice] = []
    failures, safeties = _probabilities(run, surfaces, points, second_order, warnings)
    failure, safety = failures.item(), safeties.item()
    if np.isnan(failure):
        return no_answer(run.method, _NOT_SMOOTH)
    findings = describe_design_points(run.problem, surfaces, points, 0)
    undefined = _undefined_probabilities(run, surfaces, points, failures, warnings)
    counted, uncounted = undefined.counted.item(), undefined.uncounted.item()
    if findings.further_design_points:
        warnings.append(several_design_points_warning())
    return Result(
        method=run.method,
        failure=Bounds(failure - counted, min(failure + uncounted, 1.0)),
        reliability=Bounds(max(safety - uncounted, 0.0), min(safety + counted, 1.0)),
        assurance="approximate",
        warnings=tuple(dict.fromkeys(warnings)),
        design_point=findings.design_values(run.problem),
        findings=findings,
    )


def describe_design_points(
    problem: Problem, surfaces: BoxSurfaces, points: NearestDesignPoints, surface: int
) -> FormFindings:
    """The design points of one surface, in the variables' own units."""
    envelope = surfaces.envelope

    def physical(u: Floats) -> dict[str, float]:
        if envelope.is_wide:
            x = surfaces.extreme(u[:, None], np.array([surface])).point
        else:
            x = np.array(envelope.standard.physical(u[:, None]))
        return dict(zip(problem.inputs, x[:, 0].tolist(), strict=True))

    beta = float(points.beta[surface])
    # At a corner, as of a parallel system, the gradient is that of one side only; the point's direction has all sides.
    if abs(beta) > _MIN_BETA_FOR_DIRECTION and not envelope.run.model.costly:
        toward_safety = -points.u[:, surface] * np.sign(beta)
    else:
        toward_safety = points.gradient[:, surface]
    alpha = envelope.standard.alpha(toward_safety, points.u[:, surface])
    return FormFindings(
        beta=beta,
        design_point=physical(points.u[:, surface]),
        importance={name: factor**2 for name, factor in alpha.items()},
        further_design_points=[DesignPoint(float(np.linalg.norm(u)), physical(u)) for u in points.further(surface)],
        alpha=alpha,
    )


def _probabilities(
    run: Run, surfaces: BoxSurfaces, points: NearestDesignPoints, second_order: bool, warnings: list[Notice]
) -> tuple[Floats, Floats]:
    """The probabilities of failure and of safety on each surface; NaN where there is no answer. Adds to `warnings`."""
    tail = scipy.special.ndtr(-np.abs(points.beta))  # The side of the surface that does not hold the origin.
    answered = np.flatnonzero(~np.isnan(points.beta))
    if second_order and len(answered):
        steps: tuple[float, ...] = _CURVATURE_STEPS_OF_FORMULA
        if run.model.costly:
            steps = (float(np.clip(12 * run.model.noise**0.5, *_CURVATURE_STEP_LIMITS_OF_BLACK_BOX)),)
        u, gradient, beta = points.u[:, answered], points.gradient[:, answered], points.beta[answered]
        corrections = [
            breitung_correction(beta, principal_curvatures(surfaces, u, gradient, answered, step)) for step in steps
        ]
        fine, coarse = corrections[0], corrections[-1]
        is_smooth = np.abs(fine.factor - coarse.factor) <= _SMOOTHNESS_TOLERANCE * fine.factor
        is_usable = is_smooth & (tail[answered] * fine.factor < 1)
        tail[answered] *= np.where(is_usable, fine.factor, np.nan)
        if (coarse.smallest_term[is_usable] < _NEAR_THE_POLE).any():
            warnings.append(Notice("strong-curvature", _STRONG_CURVATURE))
    origin_fails = points.beta < 0
    return np.where(origin_fails, 1 - tail, tail), np.where(origin_fails, tail, 1 - tail)


class _UndefinedProbabilities(NamedTuple):
    """Where g has no value, which must count toward the upper bound only.

    Attributes:
        counted: The part beyond the design point. FORM has counted it, so the lower bound loses it.
        uncounted: The rest, which the upper bound gains.
    """

    counted: Floats
    uncounted: Floats


def _undefined_probabilities(
    run: Run, surfaces: BoxSurfaces, points: NearestDesignPoints, failure: Floats, warnings: list[Notice]
) -> _UndefinedProbabilities:
    """By a few samples, if the formula may be undefined or irregular within reach. Adds to `warnings`."""
    if run.model.costly or not may_be_undefined_or_singular(
        run.problem, *surfaces.envelope.hull(relevant_radius(points.beta))
    ):
        return _UndefinedProbabilities(np.zeros(len(failure)), np.zeros(len(failure)))
    signs_only = BoxSurfaces(surfaces.envelope, surfaces.lo, surfaces.hi, np.inf)
    counted_share, uncounted, misses_failures = check_by_wide_sampling(run, signs_only, points.u, points.beta, failure)
    if uncounted.any() or counted_share[~np.isnan(failure)].any():
        warnings.append(undefined_region_warning("places", run.problem))
    if misses_failures.any():
        warnings.append(several_design_points_warning())
    return _UndefinedProbabilities(counted_share * failure, uncounted)


class _BoundOverBoxes(NamedTuple):
    """One bound of failure and its complement.

    Attributes:
        unanswered_mass: That of the boxes in which no design point was found.
        leading, leading_mass, leading_box: The design point, the mass and the intervals of the box that adds most.
    """

    failure: float
    safety: float
    unanswered_mass: float
    leading: FormFindings | None
    leading_mass: float | None
    leading_box: dict[str, Bounds] | None


def _run_box_by_box(run: Run, second_order: bool) -> Result:
    problem, space = run.problem, run.problem.space
    indices = space.indices()
    masses = space.masses(indices)
    lo, hi = space.boxes(indices[:, masses > 0])
    masses = masses[masses > 0]
    warnings: list[Notice] = []
    run.clock.report(0.0, "Searching for design points")
    upper = _bound_over_boxes(run, FAILS, lo, hi, masses, second_order, warnings)
    run.clock.report(0.5, "Searching for design points")
    lower = _bound_over_boxes(run, HOLDS, lo, hi, masses, second_order, warnings)

    unanswered = max(upper.unanswered_mass, lower.unanswered_mass)
    if unanswered > _WHOLE_MASS and lower.failure == 0 and upper.failure > _WHOLE_MASS:
        return no_answer(run.method, "The search found no usable design point in any box. Use sampling.")
    if unanswered:
        share = show_probability(min(unanswered, 1.0), percent=True)
        message = (
            f"No design point was found in boxes with {share} of the mass. These boxes widen the bounds. Use sampling."
        )
        warnings.append(Notice("not-converged", message))
    leading = upper.leading
    return Result(
        method=run.method,
        failure=Bounds(*sorted([lower.failure, upper.failure])),
        reliability=Bounds(*sorted([lower.safety, upper.safety])),
        assurance="approximate",
        converged=not unanswered,
        warnings=(*dict.fromkeys(warnings), *local_search_warnings(run)),
        design_point=leading.design_values(problem, upper.leading_mass, upper.leading_box) if leading else None,
        findings=MixedFormFindings(space.size, leading_upper=upper.leading, leading_lower=lower.leading),
    )


def _bound_over_boxes(
    run: Run, sense: int, lo: Floats, hi: Floats, masses: Floats, second_order: bool, warnings: list[Notice]
) -> _BoundOverBoxes:
    """The upper bound if `sense` is FAILS, and the lower if it is HOLDS. Adds to `warnings`."""
    envelope = Envelope(run, run.problem.standard, sense)
    # A box in which nothing can fail, or nothing hold, has no design point and needs none.
    failures = envelope.proven_probabilities(lo, hi)
    safeties = 1 - failures
    searched = np.isnan(failures)
    leading = leading_mass = leading_box = None
    if searched.any():
        surfaces, points = _find_design_points_of_boxes(run, envelope, lo[:, searched], hi[:, searched])
        failure, safety = _probabilities(run, surfaces, points, second_order, warnings)
        undefined = _undefined_probabilities(run, surfaces, points, failure, warnings)
        change = undefined.uncounted if sense == FAILS else -undefined.counted
        failures[searched] = (failure + change).clip(0, 1)
        safeties[searched] = (safety - change).clip(0, 1)
        contributions = np.nan_to_num((masses * failures)[searched], nan=-1.0)
        if contributions.max() >= 0:
            largest = int(contributions.argmax())
            leading = describe_design_points(run.problem, surfaces, points, largest)
            leading_mass = float(masses[searched][largest]) if len(masses) > 1 else None
            ends = map(Bounds, lo[:, searched][:, largest].tolist(), hi[:, searched][:, largest].tolist())
            leading_box = dict(zip(run.problem.evidence, ends, strict=True))
            if leading.further_design_points:
                warnings.append(several_design_points_warning())
    # A box without an answer may fail or not, so it widens the bounds.
    unanswered = np.isnan(failures)
    assumed_failure = 1.0 if sense == FAILS else 0.0
    return _BoundOverBoxes(
        failure=min(float(masses @ np.where(unanswered, assumed_failure, failures)), 1.0),
        safety=min(float(masses @ np.where(unanswered, 1 - assumed_failure, safeties)), 1.0),
        unanswered_mass=float(masses[unanswered].sum()),
        leading=leading,
        leading_mass=leading_mass,
        leading_box=leading_box,
    )


def _find_design_points_of_boxes(
    run: Run, envelope: Envelope, lo: Floats, hi: Floats
) -> tuple[BoxSurfaces, NearestDesignPoints]:
    """First, and far more quickly, with each box held at the corner where g seems to be extreme.

    That stands if a search of the whole boxes at those design points finds no other extreme.
    """
    dimension = len(envelope.standard)
    box_count = lo.shape[1]
    corners = None if run.model.costly else Simulation(run, envelope.standard).guessed_corners(envelope.sense)
    if corners is not None:
        surfaces = BoxSurfaces(Envelope(run, envelope.standard, envelope.sense, corners), lo, hi)
        points = find_design_points(run, surfaces, dimension, box_count)
        if not np.isnan(points.beta).any():
            tolerances = _CORNER_TOLERANCE * np.linalg.norm(points.gradient, axis=0)
            extremes = envelope.extreme(points.u, lo, hi, float(tolerances.min())).value
            if (np.abs(extremes) <= 2 * tolerances).all():
                return surfaces, points
    surfaces = BoxSurfaces(envelope, lo, hi)
    return surfaces, find_design_points(run, surfaces, dimension, box_count)
