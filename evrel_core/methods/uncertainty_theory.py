"""Uncertainty theory (Wang et al. 2017): the belief degree of failure, and the Cornell uncertainty index."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from evrel_core.arrays import Floats, Integers
from evrel_core.bounds.signs import prove_signs
from evrel_core.clock import OutOfTimeError
from evrel_core.errors import InputError, listed
from evrel_core.methods.sampling import sample
from evrel_core.numbers import show_probability
from evrel_core.probability.standard import REACH, StandardSpace
from evrel_core.problem import Problem, Run
from evrel_core.result import Bounds, Notice, Result

# The belief degree p is carried as z, with p = Φ(z), so that both tails keep their digits.
_REACHES = (REACH, 9.0, 6.0)
_TAIL_SHARE = 1e-4


def has_correlations(problem: Problem) -> str | None:
    """The operational law holds for independent variables only."""
    return "it cannot honour correlations" if problem.study.dependence.among(list(problem.inputs)) else None


def run_uncertainty_theory(run: Run) -> Result:
    """G(p) is g with each increasing variable at p and each decreasing one at 1 - p."""
    problem, model = run.problem, run.model
    standard = StandardSpace(problem.inputs)  # type: ignore[arg-type]
    signs, reach, warnings = _directions(run, standard)

    def at(z: Floats) -> list[Floats]:
        return standard.physical(signs[:, None] * z)

    low, high = -reach, reach
    for _ in range(10):
        z = np.linspace(low, high, 65)
        fails = model.failing(at(z), model.values(at(z)))
        last = int(np.flatnonzero(fails).max(initial=-1))
        low, high = z[max(last, 0)], z[min(last + 1, 64)]
    beyond = float(special.ndtr(-reach)) if reach < REACH else 0.0
    failure, reliability = (Bounds(*[float(special.ndtr(side * high))] * 2) for side in (1, -1))
    if abs(high) == reach and low == high:
        never, always = Bounds(0.0, beyond), Bounds(1 - beyond, 1.0)
        failure, reliability = (never, always) if high < 0 else (always, never)
    expected, variance = _moments(lambda z: model.values(at(z)), reach)
    if variance is None:
        which = "variance" if expected is not None else "expected value"
        message = f"The {which} of g is infinite, or its tail too heavy to sum, so there is no index."
        warnings.append(Notice("moments-diverge", message))
    z = np.union1d(np.linspace(-3.2, 3.2, 129), np.linspace(np.clip(high - 0.5, -reach, -3.2), -3.2, 30))
    details = {
        "expected": expected,
        "variance": variance,
        "index": expected / math.sqrt(variance) if expected is not None and variance else None,
        "directions": dict(zip(problem.inputs, np.where(signs > 0, "increasing", "decreasing").tolist(), strict=True)),
        "distribution": {"g": model.values(at(z)).tolist(), "belief": special.ndtr(z).tolist()},
    }
    with contextlib.suppress(OutOfTimeError):
        sampled = sample(run, standard)
        interval = sampled.details["confidence_intervals"]["upper"]
        details["probabilistic"] = {"failure": sampled.failure.upper, "confidence_interval": interval, "seed": run.seed}
    return Result(
        method="uncertainty-theory",
        failure=failure,
        reliability=reliability,
        assurance="approximate",
        warnings=tuple(warnings),
        details=details,
    )


def _directions(run: Run, standard: StandardSpace) -> tuple[Integers, float, list[Notice]]:
    """Which way g moves with each variable, and how far into the tails that holds."""
    for reach in _REACHES:
        lo, hi = (np.clip(end, -1e150, 1e150) for end in standard.support(reach))
        signs, warnings = prove_signs(run.problem.program, lo, hi, run.clock), []
        if not signs.all():
            signs = np.where(signs, signs, _sampled_signs(run, standard, reach))
            message = (
                "That g is monotone in every variable could not be proven; it held at many thousand sampled points."
            )
            warnings.append(Notice("monotonicity-sampled", message))
        if signs.all():
            if reach < REACH:
                share = show_probability(float(special.ndtr(-reach)), direction="up")
                message = f"g is monotone only outside the farthest tails, of belief {share} each, which are left out."
                warnings.append(Notice("tails-left-out", message))
            return signs, reach, warnings
    names = [name for name, sign in zip(standard.names, signs, strict=True) if not sign]
    raise InputError(
        f"uncertainty theory needs g to be defined and monotone in every variable, and it is not in "
        f"{listed(names)}. Narrow the range, or use fuzzy or random variables with the method exact or sampling."
    )


def _sampled_signs(run: Run, standard: StandardSpace, reach: float) -> Integers:
    """The direction of g along lines through the variables' ranges, or 0 where it turns or has no value."""
    random, program = np.random.default_rng(0), run.problem.program
    signs = np.zeros(len(standard), dtype=int)
    for axis in range(len(standard)):
        run.clock.check()
        base = random.standard_normal((len(standard), 48, 1)) * random.choice([1.0, 2.0, reach / 2], (48, 1))
        u = np.repeat(base.clip(-reach, reach), 300, axis=2)
        u[axis] = np.sort(np.c_[random.uniform(-reach, reach, (48, 100)), random.uniform(-4, 4, (48, 200))])
        values, error = program.rounding(standard.physical(u))
        with np.errstate(invalid="ignore"):
            change, slack = np.diff(values), 4 * (error[:, 1:] + error[:, :-1])
            rises, falls = (change > slack).any(), (change < -slack).any()
        signs[axis] = 0 if (rises and falls) or np.isnan(values).any() else -1 if falls else 1
    return signs


def _moments(g: Callable[[Floats], Floats], reach: float) -> tuple[float | None, float | None]:
    """The expected value and the variance, each None if the last tenth of the tail still adds to it."""
    nodes, shares = np.polynomial.legendre.leggauss(4)
    edges = np.union1d(np.linspace(-reach, reach, 1481), np.linspace(-5, 5, 20_001))
    z = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    weight = (np.diff(edges)[:, None] * shares / 2).ravel() * np.exp(-(z**2) / 2) / math.sqrt(math.tau)
    values = g(z)
    # Far out, g overflows or a bounded variable rounds onto a pole at its end; the tail is judged up to there.
    finite = np.isfinite(values)
    if not finite[np.abs(z) < 5].all():
        return None, None
    z, weight, values = z[finite], weight[finite], values[finite]
    tail = (z < 0.9 * z[0]) | (z > 0.9 * z[-1])

    def settled(terms: Floats) -> bool:
        return bool(np.isfinite(terms.sum()) and terms[tail].sum() <= _TAIL_SHARE * terms.sum())

    with np.errstate(over="ignore"):
        middle = float(np.interp(0.0, z, values))
        if not settled(np.abs(values - middle) * weight):
            return None, None
        expected = middle + float((values - middle) @ weight)
        squares = ((values - expected) * np.sqrt(weight)) ** 2
        return expected, float(squares.sum()) if settled(squares) else None
