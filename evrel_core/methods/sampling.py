"""Monte Carlo simulation, plain where that is quick and by a rare-event scheme where it is not."""

import contextlib
import math
from typing import Any

import numpy as np

from evrel_core.bounds import FAILS, HOLDS
from evrel_core.clock import OutOfTimeError
from evrel_core.methods.common import local_search, undefined_region
from evrel_core.methods.envelope import Envelope, SampledEnvelope
from evrel_core.numbers import show_probability
from evrel_core.probability.estimate import TARGET_VARIATION, Estimate, counted, rare
from evrel_core.probability.standard import StandardSpace
from evrel_core.problem import Run
from evrel_core.result import Bounds, Notice, Result

_HITS_NEEDED = 1 / TARGET_VARIATION**2


def run_sampling(run: Run) -> Result:
    """Estimate each bound to a coefficient of variation of 2.5%, or from a fixed number of plain samples."""
    return sample(run, run.problem.standard)


def sample(run: Run, standard: StandardSpace) -> Result:
    """`run_sampling` with the inputs that `standard` names distributed as it says."""
    sides = {sense: SampledEnvelope(Envelope(run, standard, sense)) for sense in (FAILS, HOLDS)}
    mixed = len(standard) < len(run.problem.inputs)
    random = np.random.default_rng(run.seed)
    estimates, samples = _plain(run, sides, mixed, random)
    impossible = set()
    for sense, side in sides.items():
        if estimates[sense].converged or run.samples:
            continue
        if sense == HOLDS and not (mixed or sides[FAILS].envelope.met_undefined):
            estimates[HOLDS] = estimates[FAILS]
        elif not estimates[sense].value and (FAILS in impossible or _cannot_fail(side.envelope)):
            impossible.add(sense)
        elif sense == FAILS or estimates[FAILS].value:
            size = 500 if run.model.costly else 4000
            with contextlib.suppress(OutOfTimeError):
                estimates[sense] = rare(side.score, side.dimension, size, random, run.clock) or estimates[sense]
    upper, lower = estimates[FAILS], estimates[HOLDS]
    # Two separate estimates of nearly equal bounds can come out in the wrong order.
    lower = upper if lower.value > upper.value else lower
    # Finding no failure at the best place in the boxes errs on the safe side, and needs no more samples.
    converged = FAILS in impossible or (upper.converged and (lower.converged or not lower.value))
    warnings = _warnings(run, lower, upper, converged, FAILS in impossible)
    if any(side.envelope.met_undefined for side in sides.values()):
        warnings.append(undefined_region("samples"))
    details: dict[str, Any] = {
        "seed": run.seed,
        "plain_samples": samples,
        "confidence": 0.95,
        "confidence_intervals": {"lower": lower.interval, "upper": upper.interval},
        "variation": {"lower": lower.variation, "upper": upper.variation},
        "scheme": {"lower": lower.scheme, "upper": upper.scheme},
        "upper_confidence_limit": upper.interval[1],
    }
    return Result(
        method="sampling",
        failure=Bounds(lower.value, upper.value),
        reliability=Bounds(1 - upper.value, 1 - lower.value),
        assurance="statistical",
        converged=converged,
        warnings=(*warnings, *(local_search(run) if mixed else ())),
        details=details,
    )


def _plain(
    run: Run, sides: dict[int, SampledEnvelope], mixed: bool, random: np.random.Generator
) -> tuple[dict[int, Estimate], int]:
    """Both bounds from the same samples. The limits go by size, never by time, so a seed gives one answer."""
    dimension = sides[FAILS].dimension
    if run.model.costly:
        batch, least, most = 200, 400, 10_000
    else:
        effort = (dimension + len(run.problem.program.steps) / 8) * (16 if mixed else 1)
        batch = int(np.clip(2**18 // dimension, 1024, 2**14))
        least, most = int(np.clip(1e6 / effort, batch, 1e5)), int(1.2e7 / effort)
    hits, count = dict.fromkeys(sides, 0), 0
    try:
        while count < (run.samples or math.inf):
            u = random.standard_normal((dimension, min(batch, run.samples - count) if run.samples else batch))
            worst = sides[FAILS].extreme(u)
            best = sides[HOLDS].extreme(u) if mixed else worst
            hits[FAILS] += int(np.count_nonzero(worst.failed | np.isnan(worst.value)))
            # A box that is undefined anywhere does not fail throughout.
            hits[HOLDS] += int(np.count_nonzero(best.failed & worst.failed))
            count += u.shape[1]
            wanted = [_HITS_NEEDED * (count - found) / (found or 1) for found in hits.values()]
            goal = run.samples or max([least, *(needed for needed in wanted if needed <= most)])
            if count >= goal:
                break
            run.clock.report(count / goal, "Sampling")
            run.clock.check()
    except OutOfTimeError:
        if not count:
            raise
    return {sense: counted(found, count) for sense, found in hits.items()}, count


def _cannot_fail(envelope: Envelope) -> bool:
    lo, hi = envelope.run.problem.space.hull if len(envelope.box_rows) else (np.zeros(0), np.zeros(0))
    return bool(envelope.is_impossible(lo[:, None], hi[:, None], FAILS)[0])


def _warnings(run: Run, lower: Estimate, upper: Estimate, converged: bool, impossible: bool) -> list[Notice]:
    warnings = []
    if not upper.value:
        limit = show_probability(upper.interval[1], direction="up")
        proof = " The formula shows that no possible values fail." if impossible else ""
        warnings.append(
            Notice(
                "no-failure-found",
                f"No sample failed. At 95% confidence, the failure probability is below {limit}.{proof}",
            )
        )
    if not converged and run.clock.expired:
        warnings.append(
            Notice("budget-reached", "Time ran out before the estimate settled. Go by its confidence interval.")
        )
    elif not converged and upper.value:
        scatter = max(estimate.variation for estimate in (lower, upper) if estimate.value)
        message = (
            f"The estimate still scatters by {scatter:.1%}, more than the 2.5% aimed at. Go by its confidence interval."
        )
        warnings.append(Notice("not-converged", message))
    return warnings
