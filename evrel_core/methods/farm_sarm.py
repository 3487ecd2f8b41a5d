"""FARM and SARM: the first- and second-order approximate reliability methods of Zhang et al. (2015).

Each interval's mass is spread evenly over it, and FORM finds the design point of those densities. There g is expanded
in a Taylor polynomial, and Bel and Pl are those of the polynomial, which costs no further calls of g.

Two things differ from the paper. The polynomial's range over each box is proven, since the extremes of a quadratic can
lie on an edge or a face. And SARM is checked by a few real calls, since far from the design point a parabola turns back
and predicts failures that are not there.

A point has the shape (inputs,), unless it is passed to the model as a column.
"""

import contextlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from evrel_core.base import Bounds, Floats, Notice
from evrel_core.bounds import FAILS, HOLDS, Proof, ProofProblem, prove, search_boxes
from evrel_core.distributions import PiecewiseLinearDensity, StandardSpace
from evrel_core.form import SearchSettings, find_design_points, undefined_mass
from evrel_core.formula import Builder, Program, Step
from evrel_core.methods.findings import Findings
from evrel_core.methods.result import Result, no_answer
from evrel_core.methods.shared_warnings import several_design_points_warning, undefined_region_warning
from evrel_core.problem import BlackBoxModel, BoxSurfaces, Envelope, Model, Problem, Run

MAX_SARM_VARIABLES = 40
_SEARCH_OF_BLACK_BOX = SearchSettings(tolerance=1e-2, iterations=12, reach=7.0)
_SEARCH_OF_FORMULA = SearchSettings(tolerance=1e-5, iterations=60, reach=7.0)
# Every step of the densities can hold a design point of its own; only one this far off is another way to fail.
_DISTINCT_DESIGN_POINTS = 1.5
# The steps of differences, as shares of each frame.
_GRADIENT_STEP = 1e-3
_HESSIAN_STEP_LIMITS = (0.01, 0.2)
# The coefficients come from differences, so a corner that touches the threshold may miss it by about this share.
_TOUCHING_ALLOWANCE = 1e-11

_COMPARED_BOXES = 4000
_COMPARISON_WORK = 5.0
_CALLS_PER_BOUND = 4
# SARM stands if the mass that it gets wrong is at most the first number, and at most the second's share of Pl.
_TOLERATED_MASS = 0.005
_TOLERATED_SHARE = 0.1


class TaylorPolynomial(NamedTuple):
    """``value + gradient·d + d·hessian·d / 2``, with d the distance from `point`."""

    point: Floats
    value: float
    gradient: Floats
    hessian: Floats

    @classmethod
    def linear(cls, model: Model, point: Floats, steps: Floats) -> "TaylorPolynomial":
        """`steps` is a column of the steps for a black box's differences."""
        gradient = model.gradients(point[:, None], steps)[:, 0]
        return cls(point, _value_at(model, point), gradient, np.zeros((len(point), len(point))))

    @classmethod
    def quadratic(cls, model: Model, point: Floats, lo: Floats, hi: Floats) -> "TaylorPolynomial":
        """From differences over a hundredth of each frame, or more under noise, taken inside it: n² + n calls."""
        count = len(point)
        step = (hi - lo) * float(np.clip(3 * model.noise**0.5, *_HESSIAN_STEP_LIMITS))
        # Two offsets on each axis: one to each side, or both inward near an end of the frame.
        offsets = np.array([np.where(point + step > hi, -2 * step, step), np.where(point - step < lo, 2 * step, -step)])
        # For each entry (i, j) of the Hessian's upper triangle, the point moves along the axes i and j.
        i, j = np.triu_indices(count)
        moved_axes = np.maximum(np.eye(count)[:, i], np.eye(count)[:, j])
        value = _value_at(model, point)
        changes = model.values(point[:, None, None] + offsets.T[:, :, None] * moved_axes[:, None, :]) - value

        # A parabola through the three values on each axis. A frame of no width gets offsets that divide safely.
        axis_changes = changes[:, i == j]
        change_a, change_b = axis_changes
        a, b = np.where(offsets == 0, [[1.0], [-1.0]], offsets)
        diagonal = 2 * (change_a / a - change_b / b) / (a - b)
        gradient = change_a / a - diagonal * a / 2
        mixed = (changes - axis_changes[:, i] - axis_changes[:, j]) / np.array([a[i] * a[j], b[i] * b[j]])
        hessian = np.zeros((count, count))
        hessian[i, j] = hessian[j, i] = np.where(i == j, diagonal[i], mixed.mean(axis=0))
        return cls(point, value, gradient, hessian)

    def first_order(self) -> "TaylorPolynomial":
        """The same without curvature."""
        return self._replace(hessian=0 * self.hessian)

    def is_finite(self) -> bool:
        return bool(np.isfinite([self.value, *self.gradient, *self.hessian.ravel()]).all())

    def program(self) -> Program:
        """The polynomial in nested (Horner) form, in which interval arithmetic overestimates least."""
        build = Builder()
        distances = [
            build.apply("-", build.put(Step("input", value=axis)), build.number(x)) for axis, x in enumerate(self.point)
        ]
        size_of_terms = float(abs(self.value) + np.abs(self.gradient) @ np.abs(self.point))
        total = build.number(self.value + _TOUCHING_ALLOWANCE * size_of_terms)
        coefficients = np.triu(self.hessian) - np.diag(np.diag(self.hessian)) / 2
        for distance, slope, row in zip(distances, self.gradient, coefficients, strict=True):
            factor = build.number(slope)
            for other in np.flatnonzero(row):
                factor = build.apply("+", factor, build.apply("*", build.number(row[other]), distances[other]))
            total = build.apply("+", total, build.apply("*", distance, factor))
        return build.program(total, len(self.point))


@dataclass(frozen=True)
class TaylorCoefficients:
    """A `TaylorPolynomial` in plain lists."""

    point: list[float]
    value: float
    gradient: list[float]
    hessian: list[list[float]]

    def polynomial(self) -> TaylorPolynomial:
        return TaylorPolynomial(np.array(self.point), self.value, np.array(self.gradient), np.array(self.hessian))


@dataclass(frozen=True)
class ExpansionFindings(Findings):
    """`second_order_failure` is SARM's own, even where real calls made it fall back on the first order."""

    design_point: dict[str, float]
    most_probable_focal_element: dict[str, list[float]]
    expansion: TaylorCoefficients
    second_order_failure: Bounds | None = None


def too_many_variables(problem: Problem) -> str | None:
    """Why SARM does not fit, if so."""
    if len(problem.inputs) > MAX_SARM_VARIABLES:
        return f"it needs second derivatives, which are too expensive for more than {MAX_SARM_VARIABLES} variables"
    return None


def run_expansion(run: Run, *, second_order: bool) -> Result:
    """FARM, or with `second_order` SARM."""
    result = _expand_and_bound(run, second_order)
    # A polynomial has a value everywhere, so the boxes in which the formula has none must widen its bounds.
    mass = 0.0 if run.model.costly else undefined_mass(run.problem, run.clock)
    if not mass:
        return result

    def widened(bounds: Bounds) -> Bounds:
        return Bounds(max(bounds.lower - mass, 0.0), min(bounds.upper + mass, 1.0))

    warnings = (*result.warnings, undefined_region_warning("boxes", run.problem))
    return replace(result, failure=widened(result.failure), reliability=widened(result.reliability), warnings=warnings)


class _ExpansionPoint(NamedTuple):
    """Where g is expanded, and a column of steps for its gradient there."""

    point: Floats
    steps: Floats
    warnings: list[Notice]


def _expand_and_bound(run: Run, second_order: bool) -> Result:
    centre = _find_expansion_point(run, second_order)
    if isinstance(centre, Result):
        return centre
    if second_order:
        taylor = TaylorPolynomial.quadratic(run.model, centre.point, *run.problem.space.hull)
    else:
        taylor = TaylorPolynomial.linear(run.model, centre.point, centre.steps)
    if not taylor.is_finite():
        cause = "The model has no value or no derivative near the design point. Use another method."
        return no_answer(run.method, cause)
    proof = _prove_polynomial(run, taylor)
    findings = _findings(run.problem, taylor, proof.failure if second_order else None)
    warnings = list(centre.warnings)
    if second_order:
        proof, objections = _check_second_order(run, taylor, proof)
        warnings += objections
    if proof.undecided:
        message = (
            "The method could not decide for every box whether the approximate limit state fails. The undecided "
            "boxes widen the bounds."
        )
        warnings.append(Notice("budget-reached", message))
    return Result(
        method=run.method,
        failure=proof.failure,
        reliability=proof.reliability,
        assurance="approximate",
        converged=not proof.undecided,
        warnings=tuple(warnings),
        findings=findings,
    )


class _RecordingSurface(BoxSurfaces):
    """Keeps the last point at which derivatives were taken, whose calls are already paid for."""

    last_u: Floats

    def gradients(self, u: Floats, which: Any) -> Floats:
        self.last_u = u[:, :1].copy()
        return super().gradients(u, which)


def _find_expansion_point(run: Run, second_order: bool) -> _ExpansionPoint | Result:
    """The design point, or else another point of the limit state. Without either, the final result."""
    model = run.model
    lo, hi = run.problem.space.hull
    densities = {
        name: PiecewiseLinearDensity.spread_evenly(*np.array(variable.focal.rows()).T)
        for name, variable in run.problem.evidence.items()
    }
    standard = StandardSpace(densities)
    medians = np.array(standard.physical(np.zeros((len(lo), 1))))
    no_box = np.zeros((0, 1))
    surface = _RecordingSurface(Envelope(run, standard), no_box, no_box)
    if isinstance(model, BlackBoxModel) and not second_order:
        model.skip_noise_measurement(medians)
    points = find_design_points(
        run, surface, len(standard), 1, _SEARCH_OF_BLACK_BOX if model.costly else _SEARCH_OF_FORMULA
    )
    if not np.isnan(points.beta[0]):
        warnings = [several_design_points_warning()] if points.further(0, apart=_DISTINCT_DESIGN_POINTS) else []
        # A black box is expanded where its derivatives were last taken, within the tolerance of the design point.
        u = surface.last_u if model.costly else points.u
        return _ExpansionPoint(np.array(standard.physical(u))[:, 0], standard.difference_steps(u), warnings)
    point = _find_any_zero(run, medians[:, 0])
    if isinstance(point, Result):
        return point
    inward_steps = (hi - lo) * np.where(point > (lo + hi) / 2, -_GRADIENT_STEP, _GRADIENT_STEP)
    message = (
        "The search for the design point failed. The method used another point of the limit state instead, so the "
        "answer may be less accurate."
    )
    return _ExpansionPoint(point, inward_steps[:, None], [Notice("no-design-point", message)])


def _value_at(model: Model, point: Floats) -> float:
    return float(model.values(point[:, None])[0])


def _find_any_zero(run: Run, medians: Floats) -> Floats | Result:
    """A zero of g between the medians and the extreme of the other sign; or, if there is none, the final result."""
    from scipy.optimize import brentq  # Slow to import, and seldom needed.

    def g(x: Floats) -> float:
        return _value_at(run.model, x)

    lo, hi = run.problem.space.hull
    medians_fail = g(medians) < 0
    extreme = run.model.extreme(lo[:, None], hi[:, None], HOLDS if medians_fail else FAILS)
    if not np.isnan([g(medians), extreme.value[0]]).any():
        if extreme.failed[0] == medians_fail:
            return _result_of_one_sign(run, medians_fail)
        direction = extreme.point[:, 0] - medians
        with contextlib.suppress(ValueError, RuntimeError):
            root = brentq(lambda share: g(medians + share * direction), 0, 1, xtol=1e-4, maxiter=25)
            crossing = medians + direction * root
            # At a jump or a pole the sign changes too, but there is no zero to expand around.
            if abs(g(crossing)) < 0.01 * min(abs(g(medians)) + abs(extreme.value[0]), 10 * abs(g(medians))):
                return crossing
    cause = "The search found no point at which the limit state equals the threshold. Use another method."
    return no_answer(run.method, cause)


def _result_of_one_sign(run: Run, fails: bool) -> Result:
    failure = 1.0 if fails else 0.0
    where = "everywhere" if fails else "nowhere"
    message = (
        f"There is no design point. The search suggests, but does not prove, that the model fails {where} in the "
        "ranges of the variables."
    )
    return Result(
        method=run.method,
        failure=Bounds(failure, failure),
        reliability=Bounds(1 - failure, 1 - failure),
        assurance="approximate",
        warnings=(Notice("no-design-point", message),),
    )


def _prove_polynomial(run: Run, taylor: TaylorPolynomial) -> Proof:
    clock = run.clock.with_work_budget()
    return prove(ProofProblem(taylor.program(), run.problem.space, clock), clock, most_work=run.work)


def _findings(problem: Problem, taylor: TaylorPolynomial, second_order_failure: Bounds | None) -> ExpansionFindings:
    focal_element = {}
    for (name, variable), x in zip(problem.evidence.items(), taylor.point, strict=True):
        focal = variable.focal
        # Of the intervals that hold the point, or lie nearest to it, the one of greatest mass.
        distances = np.maximum(np.maximum(focal.lower - x, x - focal.upper), 0)
        best = np.lexsort((-focal.mass, distances))[0]
        focal_element[name] = [float(focal.lower[best]), float(focal.upper[best])]
    point = taylor.point.tolist()
    return ExpansionFindings(
        design_point=dict(zip(problem.inputs, point, strict=True)),
        most_probable_focal_element=focal_element,
        expansion=TaylorCoefficients(point, taylor.value, taylor.gradient.tolist(), taylor.hessian.tolist()),
        second_order_failure=second_order_failure,
    )


def _check_second_order(run: Run, taylor: TaylorPolynomial, proof: Proof) -> tuple[Proof, list[Notice]]:
    """The bounds to report, those of the first order if real calls support it; and a warning if in doubt."""
    disputed_mass, wrong_mass = _settle_disputes(run, taylor)
    if wrong_mass <= min(_TOLERATED_MASS, _TOLERATED_SHARE * proof.failure.upper):
        return proof, []
    message = "Away from the design point, calls of the model contradict the second-order approximation"
    if wrong_mass > disputed_mass / 2:
        message += ". The answer therefore gives the first-order bounds, which agree better with the calls."
        proof = _prove_polynomial(run, taylor.first_order())
    else:
        message += f". This affects boxes with roughly {min(wrong_mass, 1):.1%} of the mass. "
        message += "Check the answer with another method."
    return proof, [Notice("surrogate-disagrees", message)]


def _settle_disputes(run: Run, taylor: TaylorPolynomial) -> tuple[float, float]:
    """Estimates of the mass that the two orders judge differently, and of the part that the second gets wrong."""
    space = run.problem.space
    lo, hi = space.boxes(space.draw(_COMPARED_BOXES, np.random.default_rng(0)))
    quadratic = taylor.program()
    linear = taylor.first_order().program()
    disputed_mass = wrong_mass = 0.0
    for sense in (FAILS, HOLDS):
        by_quadratic = search_boxes(quadratic, lo, hi, sense, run.clock.with_work_budget(_COMPARISON_WORK))
        by_linear = search_boxes(linear, lo, hi, sense, run.clock.with_work_budget(_COMPARISON_WORK))
        disputed = np.flatnonzero(by_quadratic.found != by_linear.found)
        if not len(disputed):
            continue
        # The boxes were drawn by mass, so the first few fall where the most mass is in dispute. In each, the model is
        # called at the point that one order claims to fail (or to hold), and the other does not.
        asked = disputed[:_CALLS_PER_BOUND]
        quadratic_claims = by_quadratic.found[asked]
        values = run.model.values(np.where(quadratic_claims, by_quadratic.point[:, asked], by_linear.point[:, asked]))
        claim_is_true = np.isnan(values) | ((values < 0) == (sense == FAILS))
        mass = len(disputed) / _COMPARED_BOXES
        disputed_mass += mass
        wrong_mass += mass * float((claim_is_true != quadratic_claims).mean())
    return disputed_mass, wrong_mass
