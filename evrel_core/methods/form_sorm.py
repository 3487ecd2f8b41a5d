"""FORM and SORM, for random variables alone or box by box beside evidence."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from evrel_core.base.arrays import Flags, Floats
from evrel_core.base.errors import Notice
from evrel_core.base.numbers import Bounds, show_probability
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.methods.result import Result
from evrel_core.methods.shared_warnings import local_search, no_answer, undefined_region
from evrel_core.probability.design_point import Searches, Settings, curvatures, find
from evrel_core.probability.standard import StandardSpace
from evrel_core.problem.envelope import BoxSurfaces, Envelope
from evrel_core.problem.irregularities import is_irregular, reach_of, unseen
from evrel_core.problem.problem import Problem, Run

MAX_BOXES = 5_000
MOST_STARTS = 41
EXACTLY = Settings(tolerance=1e-6, iterations=80)
THRIFTILY = Settings(tolerance=3e-3, iterations=25)
_MOST_SEARCHES = 600
_NEAR_THE_POLE = 0.2
_STRONG_CURVATURE = (
    "The limit state bends around the mean almost like a sphere, where SORM's correction grows without bound. "
    "Its value may be far too high. Use sampling."
)
_NOT_SMOOTH = "The limit state has a kink or bends too sharply at the design point for SORM. Use sampling."


def too_large(problem: Problem) -> str | None:
    """Why a search in every box is out of the question, if so."""
    return f"it searches every box, and there are more than {MAX_BOXES:,}" if problem.space.size > MAX_BOXES else None


class Points(NamedTuple):
    """The nearest design point of each surface, and all that were found."""

    beta: Floats  # NaN where there is none
    u: Floats
    gradient: Floats
    every: Searches  # arranged as (starts, surfaces)

    def further(self, surface: int, apart: float = 0.3) -> list[Floats]:
        """The other design points of a surface that carry at least a thousandth of the nearest one's probability."""
        distances = self.every.distance.reshape(-1, len(self.beta))[:, surface]
        places = self.every.u.reshape(len(self.u), -1, len(self.beta))[:, :, surface]
        distinct = [self.u[:, surface]]
        for at in np.argsort(distances):
            matters = scipy.special.log_ndtr(-distances[at]) > scipy.special.log_ndtr(
                -abs(self.beta[surface])
            ) - np.log(1000)
            if matters and all(np.linalg.norm(places[:, at] - other) > apart for other in distinct):
                distinct.append(places[:, at])
        return distinct[1:]


def design_points(run: Run, surfaces: Any, dimension: int, count: int, settings: Settings | None = None) -> Points:
    """Search `count` surfaces: a formula from several starts, a black box from a second only if the first fails."""
    settings = settings or (THRIFTILY if run.model.costly else EXACTLY)
    begun = starts(dimension, 2 if run.model.costly else int(np.clip(_MOST_SEARCHES // count, 5, MOST_STARTS)))
    which = np.tile(np.arange(count), begun.shape[1])
    u = np.repeat(begun, count, axis=1)
    if run.model.costly:
        every = Searches(u, np.zeros_like(u), np.zeros(len(which), dtype=bool))
        wanted = np.arange(count)
        for _ in range(2):
            if len(wanted):
                every.u[:, wanted], every.gradient[:, wanted], every.converged[wanted] = find(
                    surfaces, u[:, wanted], which[wanted], settings, run.clock
                )
                wanted = wanted[~every.converged[wanted]] + count
    else:
        every = find(surfaces, u, which, settings, run.clock)
    # The search from the origin wins a tie, so that the answer does not hang on the last digit of another.
    distance = every.distance.reshape(-1, count) + 1e-7 * (np.arange(begun.shape[1]) > 0)[:, None]
    best = distance.argmin(axis=0) * count + np.arange(count)
    side = np.where(surfaces.values(np.zeros((dimension, count)), np.arange(count)) < 0, -1.0, 1.0)
    beta = np.where(every.converged[best], side * every.distance[best], np.nan)
    return Points(beta, every.u[:, best], every.gradient[:, best], every)


def starts(dimension: int, count: int) -> Floats:
    """The origin, then points on opposite sides of it, as columns."""
    directions = np.random.default_rng(0).standard_normal((dimension, count))
    directions *= np.where(np.arange(count) % 4 == 3, 6.0, 3.0) / np.linalg.norm(directions, axis=0)
    directions[:, 1::2] = -directions[:, : count - 1 : 2] / 3 * np.linalg.norm(directions[:, 1::2], axis=0)
    return np.column_stack([np.zeros(dimension), directions[:, : count - 1] * (0.5 if count == 2 else 1)])


def probabilities(
    run: Run, surfaces: BoxSurfaces, points: Points, second_order: bool, warnings: list[Notice]
) -> tuple[Floats, Floats]:
    """The probabilities of failure and of safety on each surface; NaN where there is no answer."""
    distance = np.abs(points.beta)
    tail = scipy.special.ndtr(-distance)
    if second_order and len(known := np.flatnonzero(~np.isnan(distance))):
        factors = []
        for step in [0.1] if run.model.costly else [0.01, 0.03]:
            bends = curvatures(surfaces, points.u[:, known], points.gradient[:, known], known, step)
            stretch = 1 + points.beta[known, None] * bends
            factors.append(np.where(stretch > 1e-3, stretch, np.nan).prod(axis=1) ** -0.5)
        # At a kink the curvature depends on the step that measures it.
        smooth = np.abs(factors[0] - factors[-1]) <= 0.05 * factors[0]
        tail[known] *= np.where(smooth & (tail[known] * factors[0] < 1), factors[0], np.nan)
        if (stretch.min(axis=1, initial=1.0)[~np.isnan(tail[known])] < _NEAR_THE_POLE).any():
            warnings.append(Notice("strong-curvature", _STRONG_CURVATURE))
    return np.where(points.beta < 0, 1 - tail, tail), np.where(points.beta < 0, tail, 1 - tail)


def describe(problem: Problem, surfaces: BoxSurfaces, points: Points, surface: int) -> dict[str, Any]:
    """The design point of one surface in the variables' own units, with each random variable's importance."""

    def physical(u: Floats) -> dict[str, float]:
        if len(surfaces.lo):
            x = surfaces.extreme(u[:, None], np.array([surface])).point
        else:
            x = np.array(surfaces.envelope.standard.physical(u[:, None]))
        return dict(zip(problem.inputs, x[:, 0].tolist(), strict=True))

    # At a corner, as of a parallel system, the gradient is that of one side only; the point itself has all in it.
    by_place = abs(points.beta[surface]) > 0.1 and not surfaces.envelope.run.model.costly
    others = [{"beta": float(np.linalg.norm(u)), "design_point": physical(u)} for u in points.further(surface)]
    return {
        "beta": float(points.beta[surface]),
        "design_point": physical(points.u[:, surface]),
        "importance": surfaces.envelope.standard.importance((points.u if by_place else points.gradient)[:, surface]),
        "further_design_points": others,
    }


def several_design_points() -> Notice:
    """The warning that failure has more than one likely way to happen."""
    message = (
        "There are several design points and only the nearest is counted, so the answer may be well off. Use sampling."
    )
    return Notice("several-design-points", message)


def _allowing_for_gaps(
    run: Run, surfaces: BoxSurfaces, points: Points, failure: Floats, warnings: list[Notice]
) -> tuple[Floats, Floats]:
    """What places without a value take from the lower bound on each surface, and add to the upper.

    Those beyond the design point are in `failure` already, but must count toward the upper bound only.
    """
    if run.model.costly or not is_irregular(run.problem, *surfaces.envelope.hull(reach_of(points.beta))):
        return np.zeros(len(failure)), np.zeros(len(failure))
    signs_only = BoxSurfaces(surfaces.envelope, surfaces.lo, surfaces.hi, np.inf)
    counted, undefined, missed = unseen(run, signs_only, points.u, points.beta, failure)
    warnings += [undefined_region("places")] * bool(undefined.any() or counted[~np.isnan(failure)].any())
    warnings += [several_design_points()] * bool(missed.any())
    return counted * failure, undefined


def run_form(run: Run) -> Result:
    """The first-order approximation."""
    return _mixed(run, "form") if run.problem.evidence else random_only(run, run.problem.standard, "form")


def run_sorm(run: Run) -> Result:
    """FORM corrected for curvature by Breitung's formula."""
    return _mixed(run, "sorm") if run.problem.evidence else random_only(run, run.problem.standard, "sorm")


def random_only(run: Run, standard: StandardSpace, method: str) -> Result:
    """FORM or SORM with every input distributed as `standard` says."""
    envelope = Envelope(run, standard)
    surfaces = BoxSurfaces(envelope, np.zeros((0, 1)), np.zeros((0, 1)))
    points = design_points(run, surfaces, len(standard), 1)
    if np.isnan(points.beta[0]):
        cause = "The search found no point at which the limit state crosses the threshold."
        if envelope.cannot_fail():
            cause += " There is none: no possible values fail."
        return no_answer(method, f"{cause} Use sampling.")
    warnings: list[Notice] = []
    failure, safety = (float(side[0]) for side in probabilities(run, surfaces, points, method == "sorm", warnings))
    if np.isnan(failure):
        return no_answer(method, _NOT_SMOOTH)
    details = describe(run.problem, surfaces, points, 0)
    less, more = (float(side[0]) for side in _allowing_for_gaps(run, surfaces, points, np.array([failure]), warnings))
    warnings += [several_design_points()] * bool(details["further_design_points"])
    return Result(
        method=method,
        failure=Bounds(failure - less, min(failure + more, 1.0)),
        reliability=Bounds(max(safety - more, 0.0), min(safety + less, 1.0)),
        assurance="approximate",
        warnings=tuple(dict.fromkeys(warnings)),
        details=details,
    )


def _mixed(run: Run, method: str) -> Result:
    problem, space = run.problem, run.problem.space
    indices = space.indices()
    mass = space.masses(indices)
    (lo, hi), mass = space.boxes(indices[:, mass > 0]), mass[mass > 0]
    failure, safety, warnings, unanswered = {}, {}, list[Notice](), 0.0
    details: dict[str, Any] = {"boxes": space.size}
    for sense, name in ((FAILS, "upper"), (HOLDS, "lower")):
        run.clock.report(0.0 if sense == FAILS else 0.5, "Searching for design points")
        fails, holds, leading = _each_box(run, Envelope(run, problem.standard, sense), lo, hi, mass, method, warnings)
        unknown: Flags = np.isnan(fails)
        unanswered = max(unanswered, float(mass[unknown].sum()))
        # A box without an answer may fail or not: it widens the bounds.
        failure[sense] = min(float(mass @ np.where(unknown, sense == FAILS, fails)), 1.0)
        safety[sense] = min(float(mass @ np.where(unknown, sense == HOLDS, holds)), 1.0)
        details[f"leading_{name}"] = leading
        if leading and leading["further_design_points"]:
            warnings.append(several_design_points())
    if unanswered > 1 - 1e-12 and failure[HOLDS] == 0 and failure[FAILS] > 1 - 1e-12:
        return no_answer(method, "The search found no usable design point in any box. Use sampling.")
    if unanswered:
        share = show_probability(min(unanswered, 1.0), percent=True)
        message = f"No design point was found in boxes with {share} of the mass; they widen the bounds. Use sampling."
        warnings.append(Notice("not-converged", message))
    return Result(
        method=method,
        failure=Bounds(min(failure.values()), max(failure.values())),
        reliability=Bounds(min(safety.values()), max(safety.values())),
        assurance="approximate",
        converged=not unanswered,
        warnings=(*dict.fromkeys(warnings), *local_search(run)),
        details=details,
    )


def _each_box(
    run: Run, envelope: Envelope, lo: Floats, hi: Floats, mass: Floats, method: str, warnings: list[Notice]
) -> tuple[Floats, Floats, dict[str, Any] | None]:
    """The probabilities of failure and safety in each box, and the design point of the box that adds most."""
    # A box in which nothing can fail, or nothing hold, has no design point and needs none.
    fails = envelope.certainty(lo, hi)
    holds, searched = 1 - fails, np.isnan(fails)
    if not searched.any():
        return fails, holds, None
    surfaces = BoxSurfaces(envelope, lo[:, searched], hi[:, searched])
    points = design_points(run, surfaces, len(envelope.standard), int(searched.sum()))
    failure, safety = probabilities(run, surfaces, points, method == "sorm", warnings)
    less, more = _allowing_for_gaps(run, surfaces, points, failure, warnings)
    change = more if envelope.sense == FAILS else -less
    fails[searched], holds[searched] = (failure + change).clip(0, 1), (safety - change).clip(0, 1)
    share = np.nan_to_num((mass * fails)[searched], nan=-1.0)
    return fails, holds, describe(run.problem, surfaces, points, int(share.argmax())) if share.max() >= 0 else None
