"""Uncertainty theory (Wang et al. 2017): the belief degree of failure, and the Cornell uncertainty index.

If g is monotone in each variable, its inverse uncertainty distribution G(p) is g with each increasing variable at its
own inverse distribution's p, and each decreasing one at 1 - p. This is the theory's operational law. The belief degree
of failure is the greatest p with G(p) < 0. The index is E/√V, with E = ∫G dp and V = ∫(G - E)² dp.

A belief degree p is carried as z, with p = Φ(z), so that both tails keep their digits.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Floats, InputError, Integers, Notice, OutOfTimeError, listed, show_probability
from evrel_core.bounds import prove_monotonicity, refute_monotonicity
from evrel_core.distributions import MAX_STANDARD_NORMAL, StandardSpace, expected_value_and_variance
from evrel_core.formula import values_with_error
from evrel_core.methods.findings import Findings, Span
from evrel_core.methods.result import Result, confidence_of
from evrel_core.methods.sampling import result_of_samples
from evrel_core.problem import Problem, Run
from evrel_core.sampling import Simulation

# The ranges of z over which monotonicity is tried, the widest first.
_REACHES = (MAX_STANDARD_NORMAL, 9.0, 6.0)
# Each round of the search for the zero of G narrows its range to one step of a grid: to 2⁻⁶⁰ of it in all.
_ZERO_ROUNDS = 10
_ZERO_STEPS = 64
_CURVE_REACH = 3.2
_CURVE_POINTS = 129
_CURVE_TAIL_POINTS = 30
_LARGEST_INPUT = 1e150  # Its square is still finite.
# The lines along which the direction of g is sampled: how many, and their points over all z and near the middle.
_LINES = 48
_WIDE_POINTS = 100
_CENTRAL_POINTS = 200
_CENTRAL_REACH = 4
_ERROR_MARGIN = 4  # A change counts if it is so many times the estimate of its rounding error.


@dataclass(frozen=True)
class BeliefCurve:
    """The belief degree of a value of g below each of `g`."""

    g: list[float]
    belief: list[float]


@dataclass(frozen=True)
class AsProbability:
    """The answer if each distribution is read as a probability distribution."""

    failure: float
    confidence_interval: Span
    seed: int


@dataclass(frozen=True)
class UncertaintyFindings(Findings):
    """The moments and the index are None where they do not exist."""

    expected: float | None
    variance: float | None
    index: float | None
    directions: dict[str, str]
    distribution: BeliefCurve
    probabilistic: AsProbability | None = None


def has_correlations(problem: Problem) -> str | None:
    """Why the method does not fit, if so: the operational law holds for independent variables only."""
    return "it cannot handle correlations or copulas" if problem.study.dependence.among(list(problem.inputs)) else None


def run_uncertainty_theory(run: Run) -> Result:
    """Raises InputError if g is not monotone."""
    problem, model = run.problem, run.model
    standard = StandardSpace(problem.inputs)  # type: ignore[arg-type]
    signs, reach, warnings = _find_directions(run, standard)
    if problem.random:
        message = (
            f"For {listed(problem.random, limit=4)}, this method treats the probabilities of the distribution as "
            "belief degrees. The failure probability, which is shown beside the belief degree of failure, can be "
            "higher or lower."
        )
        warnings.append(Notice("random-as-uncertain", message))

    def inputs_at(z: Floats) -> list[Floats]:
        """The inputs at which g is G(Φ(z))."""
        return standard.physical(signs[:, None] * z)

    bracket = _bracket_zero(lambda z: model.true_values(inputs_at(z)), reach)
    failure, reliability = _belief_degrees(bracket, reach)
    expected, variance = expected_value_and_variance(lambda z: values_with_error(problem.program, inputs_at(z)), reach)
    if variance is None:
        moment = "variance" if expected is not None else "expected value"
        message = (
            f"The {moment} of the limit state g is infinite, or cannot be computed because the tail of g is too "
            "heavy. The uncertainty index therefore has no value."
        )
        warnings.append(Notice("moments-diverge", message))
    z = _curve_points(bracket.upper, reach)
    findings = UncertaintyFindings(
        expected=expected,
        variance=variance,
        index=expected / math.sqrt(variance) if expected is not None and variance else None,
        directions=dict(zip(problem.inputs, np.where(signs > 0, "increasing", "decreasing").tolist(), strict=True)),
        distribution=BeliefCurve(model.values(inputs_at(z)).tolist(), scipy.special.ndtr(z).tolist()),
        probabilistic=_sample_as_probability(run, standard),
    )
    return Result(
        method=run.method,
        failure=failure,
        reliability=reliability,
        assurance="approximate",
        warnings=tuple(warnings),
        findings=findings,
    )


def _bracket_zero(rising: Callable[[Floats], Floats], reach: float) -> Bounds:
    """The z between which a rising function stops being negative. Both are an end of the range if it keeps its sign."""
    bracket = Bounds(-reach, reach)
    for _ in range(_ZERO_ROUNDS):
        z = np.linspace(*bracket, _ZERO_STEPS + 1)
        last_failing = int(np.flatnonzero(rising(z) < 0).max(initial=-1))
        bracket = Bounds(z[max(last_failing, 0)], z[min(last_failing + 1, _ZERO_STEPS)])
    return bracket


def _belief_degrees(bracket: Bounds, reach: float) -> tuple[Bounds, Bounds]:
    """Those of failure and of safety. They have a width only if the zero may lie in a tail that was left out."""
    z = bracket.upper
    if abs(z) == reach and bracket.lower == z:
        left_out = float(scipy.special.ndtr(-reach)) if reach < MAX_STANDARD_NORMAL else 0.0
        never = Bounds(0.0, left_out)
        always = Bounds(1 - left_out, 1.0)
        return (never, always) if z < 0 else (always, never)
    failure = float(scipy.special.ndtr(z))
    safety = float(scipy.special.ndtr(-z))
    return Bounds(failure, failure), Bounds(safety, safety)


def _curve_points(zero: float, reach: float) -> Floats:
    """The z of the drawn curve: its middle, and its lower tail to just beyond the zero of G."""
    middle = np.linspace(-_CURVE_REACH, _CURVE_REACH, _CURVE_POINTS)
    tail = np.linspace(np.clip(zero - 0.5, -reach, -_CURVE_REACH), -_CURVE_REACH, _CURVE_TAIL_POINTS)
    return np.union1d(middle, tail)


def _sample_as_probability(run: Run, standard: StandardSpace) -> AsProbability | None:
    with contextlib.suppress(OutOfTimeError):
        sampled = result_of_samples(run, Simulation(run, standard).bounds())
        if sampled.converged or run.samples or not sampled.failure.upper:
            return AsProbability(sampled.failure.upper, confidence_of(sampled).upper, run.seed)
    return None


class _Directions(NamedTuple):
    """For each variable, 1 if g rises with it, -1 if g falls, and 0 if neither; for z within ±`reach`."""

    signs: Integers
    reach: float
    warnings: list[Notice]


def _find_directions(run: Run, standard: StandardSpace) -> _Directions:
    """Over the widest range in which g is monotone in every variable."""
    for reach in _REACHES:
        directions = _directions_within(run, standard, reach)
        if directions.signs.all():
            if reach < MAX_STANDARD_NORMAL:
                share = show_probability(float(scipy.special.ndtr(-reach)), direction="up")
                message = (
                    "The limit state g could be treated as monotone only without the extreme tails of the variables. "
                    f"The answer leaves out these tails, each with a belief degree of {share}."
                )
                directions.warnings.append(Notice("tails-left-out", message))
            return directions
    names = [name for name, sign in zip(standard.names, directions.signs, strict=True) if not sign]
    raise InputError(
        "uncertainty theory needs the limit state g to be defined and monotone in every variable. This is not true "
        f"for {listed(names)}. Narrow the range, or use fuzzy or random variables with the method exact or sampling."
    )


def _directions_within(run: Run, standard: StandardSpace, reach: float) -> _Directions:
    """By proof if that succeeds. Other directions are guessed from samples, and then a search tries to refute them."""

    def finite_inputs(z: Floats) -> Floats:
        return np.clip(standard.physical(z), -_LARGEST_INPUT, _LARGEST_INPUT)

    program = run.problem.program
    lo, hi = finite_inputs(np.tile([-reach, reach], (len(standard), 1))).T
    signs = prove_monotonicity(program, lo, hi, run.clock)
    is_proven = bool(signs.all())
    if not is_proven:
        signs = np.where(signs, signs, _sample_signs(run, standard, reach))
        if signs.all():
            is_refuted, is_proven = refute_monotonicity(program, finite_inputs, signs, reach, run.clock)
            signs = np.where(is_refuted, 0, signs)
    message = (
        "This method needs the limit state g to be monotone in every variable. A search found no point where g "
        "changes direction, but this could not be proven."
    )
    return _Directions(signs, reach, [] if is_proven else [Notice("monotonicity-sampled", message)])


def _sample_signs(run: Run, standard: StandardSpace, reach: float) -> Integers:
    """The direction of g along random lines parallel to each axis, or 0 where it turns or has no value."""
    random = np.random.default_rng(0)
    dimension = len(standard)
    signs = np.zeros(dimension, dtype=int)
    for axis in range(dimension):
        run.clock.check()
        # z has the shape (inputs, lines, points on a line).
        origins = random.standard_normal((dimension, _LINES, 1)) * random.choice([1.0, 2.0, reach / 2], (_LINES, 1))
        z = np.repeat(origins.clip(-reach, reach), _WIDE_POINTS + _CENTRAL_POINTS, axis=2)
        wide = random.uniform(-reach, reach, (_LINES, _WIDE_POINTS))
        central = random.uniform(-_CENTRAL_REACH, _CENTRAL_REACH, (_LINES, _CENTRAL_POINTS))
        z[axis] = np.sort(np.hstack([wide, central]))
        values, errors = values_with_error(run.problem.program, standard.physical(z))
        with np.errstate(invalid="ignore"):
            changes = np.diff(values)
            noise = _ERROR_MARGIN * (errors[:, 1:] + errors[:, :-1])
            rises = (changes > noise).any()
            falls = (changes < -noise).any()
        if not (rises and falls) and not np.isnan(values).any():
            signs[axis] = -1 if falls else 1
    return signs
