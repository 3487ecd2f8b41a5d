"""The steps of a life whose estimates decide something, and those that matter for the picture."""

import numpy as np

from evrel_core.base import Flags
from evrel_core.life.tally import CURVES, WHOLE_LIFE, Curve, CurveKey, LifeCurves
from evrel_core.study import Target

FLOOR = 1e-13  # Before the end of the life, a probability below this is not followed, unless the target is near it.
RELEVANT_SHARE = 1e-6  # Of a curve's highest value. The precision of lower ones does not hold up the run.


def held_against(curves: LifeCurves, target: Target) -> Curve:
    """The upper curve that the target is for."""
    return curves[CurveKey(is_upper=True, is_cumulative=target.per == "life")]


def last_step_met(curves: LifeCurves, target: Target | None) -> int | None:
    """By the estimate of the upper bound. None if there is no target, or the first step misses it."""
    if not target:
        return None
    steps_met = int(np.logical_and.accumulate(held_against(curves, target).value <= target.probability).sum())
    return steps_met - 1 if steps_met else None


def is_relevant(curve: Curve) -> Flags:
    """The steps that are high enough on their curve to be read."""
    return curve.value > max(RELEVANT_SHARE * curve.value.max(), FLOOR)


def deciding_steps(curves: LifeCurves, target: Target | None) -> list[tuple[CurveKey, int]]:
    """Those with failures among: the end of the life, where the target is crossed, and the worst step if it counts."""
    deciding = [(key, len(curves[key].value) - 1) for key in WHOLE_LIFE]
    for key in CURVES:
        if not target or key.is_cumulative != (target.per == "life"):
            continue
        value = curves[key].value
        if not key.is_cumulative:
            deciding.append((key, int(value.argmax())))
        if value.min() <= target.probability < value.max():
            distance = np.abs(np.log(value + 1e-300) - np.log(target.probability + 1e-300))
            deciding.append((key, int(distance.argmin())))
    return [(key, step) for key, step in deciding if curves[key].value[step]]
