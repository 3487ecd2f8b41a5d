"""Bounds across the jump of a floor, by taking its two values in turn.

An interval holds all that lies between them too. So abs(floor(x) - 0.5) seems to reach 0 in every box around x = 1,
however small.
"""

import numpy as np

from evrel_core.base import Floats, Integers
from evrel_core.formula.enclosure import Enclosure
from evrel_core.formula.jumps import open_ends

_MOST_JUMPS = 3  # In one box. Any further floors keep their whole range.


def least_by_cases(enclosure: Enclosure, lo: Floats, hi: Floats, boxes: Integers, sense: int) -> Floats:
    """A lower bound of ``sense * program`` in some of the enclosed `boxes`, where it must be defined; or -inf."""
    program, least = enclosure.program, np.full(len(boxes), -np.inf)
    floors = [at for at, step in enumerate(program.steps) if step.op == "floor"]
    if not floors:
        return least
    spans = [enclosure.ranges[at] for at in floors]
    first = np.ceil([np.broadcast_to(span.lo, lo.shape[1])[boxes] for span in spans])
    last = np.floor([np.broadcast_to(span.hi, lo.shape[1])[boxes] for span in spans])
    jumps_once = (last == first + 1) & (first < last)
    # A condition inside a floor drops out below, and with it the reach of an open end.
    chosen = jumps_once.any(axis=0) & ~open_ends(program, lo[:, boxes], hi[:, boxes]).any(axis=(0, 1))
    if not chosen.any():
        return least
    first, last, jumps_once = first[:, chosen], last[:, chosen], jumps_once[:, chosen]
    rank = np.cumsum(jumps_once, axis=0) - 1
    is_split = jumps_once & (rank < _MOST_JUMPS)
    inputs = [at for at, step in enumerate(program.steps) if step.op == "input"]
    of_floors = program.of_steps([*inputs, *floors])
    start, end = (ends[program.used][:, boxes[chosen]] for ends in (lo, hi))
    bounds = []
    for case in range(2 ** int(is_split.sum(axis=0).max())):
        value = np.where((case >> rank.clip(0, _MOST_JUMPS)) & 1, last, first)
        low, high = (np.where(is_split, value, whole) for whole in (first, last))
        one = Enclosure(of_floors, np.vstack([start, low]), np.vstack([end, high]))
        bounds.append(np.where(one.doubtful, -np.inf, one.lo if sense > 0 else -one.hi))
    least[chosen] = np.fmax(np.min(bounds, axis=0), -np.inf)
    return least
