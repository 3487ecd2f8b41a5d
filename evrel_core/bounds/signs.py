"""Proof that a formula only rises, or only falls, with a variable over a whole region."""

import itertools

import numpy as np

from evrel_core.arrays import Floats, Integers
from evrel_core.clock import Clock
from evrel_core.formula.enclosure import Enclosure
from evrel_core.formula.program import Program
from evrel_core.formula.symbolic import Expansion

_FIRST_CUTS = 8
_ROUNDS = 6


def prove_signs(program: Program, lo: Floats, hi: Floats, clock: Clock) -> Integers:
    """For each input, 1 if the program never falls with it in the box, -1 if it never rises, and 0 if not proven.

    Any sign other than 0 also proves that the program is defined throughout the box.
    """
    axes = itertools.cycle(np.flatnonzero(lo < hi).tolist() or [0])
    fixed = lo == hi
    lo, hi = lo[:, None], hi[:, None]
    for _ in range(min(_FIRST_CUTS, program.batch.bit_length() - 3)):
        lo, hi = _halved(lo, hi, next(axes))
    signs = np.zeros(program.inputs, dtype=np.int8)
    expansion = None
    for attempt in range(_ROUNDS):
        values, slopes = program.gradients((lo + hi) / 2)
        if np.isnan(values).any():
            return np.zeros_like(signs)
        if not attempt:
            signs[:] = np.where(fixed | ~(slopes < 0).any(axis=1), 1, -1)
        signs[(slopes * np.where(signs, signs, np.nan)[:, None] < 0).any(axis=1) & ~fixed] = 0
        enclosure = Enclosure(program, lo, hi)
        proven = np.where(signs[:, None] > 0, enclosure.gradient.lo >= 0, enclosure.gradient.hi <= 0)
        unproven = (~(proven | fixed[:, None]) | enclosure.doubtful) & (signs != 0)[:, None]
        for axis in np.flatnonzero(unproven.any(axis=1)):
            if not clock.expired:
                expansion = expansion or Expansion(program)
                unproven[axis] &= expansion.signs(int(axis), enclosure) != signs[axis]
        cells = unproven.any(axis=0)
        if not cells.any() or 4 * cells.sum() > program.batch or clock.expired:
            break
        lo, hi = _halved(*_halved(lo[:, cells], hi[:, cells], next(axes)), next(axes))
    return signs * ~unproven.any(axis=1)


def _halved(lo: Floats, hi: Floats, axis: int) -> tuple[Floats, Floats]:
    count = lo.shape[1]
    middle = (lo[axis] + hi[axis]) / 2
    lo, hi = np.tile(lo, 2), np.tile(hi, 2)
    hi[axis, :count] = lo[axis, count:] = middle
    return lo, hi
