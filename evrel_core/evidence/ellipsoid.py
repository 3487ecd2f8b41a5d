"""Dependence between evidence variables as an ellipsoid, outside which boxes lose their mass (Gao et al. 2020)."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from evrel_core.base import Flags, Floats, InputError
from evrel_core.evidence.focal import Focal

MAX_BOXES = 5_000_000
MAX_VARIABLES = 12
SURFACE = 1 + 1e-9
_BATCH = 2**14


class Framed(Protocol):
    """A variable with intervals inside a frame."""

    @property
    def focal(self) -> Focal: ...

    @property
    def extent(self) -> tuple[float, float]: ...


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The joint masses of dependent variables, with an axis for each, before and after the ellipsoid.

    Attributes:
        frames: Each variable's frame, as a row; it is scaled to [-1, 1], where the ellipsoid is uᵀρ⁻¹u ≤ 1.
        removed: The mass of the boxes outside, before the rest was rescaled.
    """

    variables: Sequence[Framed]
    frames: Floats
    correlation: Floats
    before: Floats
    after: Floats
    removed: float

    def marginal(self, axes: Sequence[int], *, after: bool = True) -> Floats:
        """The joint masses of some of the variables, with their axes in the given order."""
        mass = self.after if after else self.before
        return np.moveaxis(mass, axes, range(len(axes))).sum(axis=tuple(range(len(axes), mass.ndim)))


def outline(frames: Floats, correlation: Floats, unit_points: Floats) -> Floats:
    """Points of the unit circle or sphere, in the last axis, carried onto the ellipsoid."""
    return frames.mean(axis=1) + unit_points @ np.linalg.cholesky(correlation).T * (frames[:, 1] - frames[:, 0]) / 2


def build(variables: Sequence[Framed], correlation: Floats | None, test: str) -> Ellipsoid:
    """Apply an ellipsoid by the ``"exact"`` or the ``"vertex"`` test. With no `correlation`, keep every box."""
    shape = [len(variable.focal) for variable in variables]
    if math.prod(shape) > MAX_BOXES or len(shape) > MAX_VARIABLES:
        raise InputError(
            f"the ellipsoid spans {len(shape)} variables and {math.prod(shape):,} boxes; the limits are "
            f"{MAX_VARIABLES} and {MAX_BOXES:,}. Use fewer intervals, or correlate fewer variables."
        )
    frames = np.array([variable.extent for variable in variables])
    before = functools.reduce(np.multiply.outer, [variable.focal.mass for variable in variables])
    if correlation is None:
        return Ellipsoid(variables, frames, np.eye(len(shape)), before, before, 0.0)
    scaled = [
        (np.array([variable.focal.lower, variable.focal.upper]) - (low + high) / 2) / ((high - low) / 2 or 1.0)
        for variable, (low, high) in zip(variables, frames, strict=True)
    ]
    kept = np.empty(before.size, dtype=bool)
    for start in range(0, before.size, _BATCH):
        indices = np.unravel_index(np.arange(start, min(start + _BATCH, before.size)), shape)
        lo, hi = np.stack([ends[:, index] for ends, index in zip(scaled, indices, strict=True)], axis=1)
        meets = _meets(lo, hi, correlation)
        if test == "vertex":
            meets[meets] = _has_corner_inside(lo[:, meets], hi[:, meets], correlation)
        kept[start : start + _BATCH] = meets
    after = before * kept.reshape(shape)
    if not after.any():
        advice = 'Use the test "exact", or' if test == "vertex" else "Check the frames, or use"
        raise InputError(f"the ellipsoid of these correlations leaves no box at all. {advice} weaker correlations.")
    return Ellipsoid(variables, frames, correlation, before, after / after.sum(), float(before.ravel()[~kept].sum()))


def _has_corner_inside(lo: Floats, hi: Floats, correlation: Floats) -> Flags:
    form, inside = np.linalg.inv(correlation), np.zeros(lo.shape[1], dtype=bool)
    for sides in itertools.product((False, True), repeat=len(lo)):
        corner = np.where(np.array(sides)[:, None], hi[:, ~inside], lo[:, ~inside])
        inside[~inside] = (corner * (form @ corner)).sum(axis=0) <= SURFACE
    return inside


def _meets(lo: Floats, hi: Floats, correlation: Floats) -> Flags:
    """Whether the least of the form over each box is within the surface.

    A box is settled by a point of it inside the ellipsoid, or by a plane between the two.
    """
    form = np.linalg.inv(correlation)
    meets, pending, u = np.ones(lo.shape[1], dtype=bool), np.arange(lo.shape[1]), np.clip(0.0, lo, hi)
    for attempt in range(500):
        for axis, row in enumerate(form):
            u[axis] = np.clip(u[axis] - row @ u / row[axis], lo[axis], hi[axis])
        if attempt > 1:
            u = _newton_step(u, lo, hi, form)
        normal = form @ u
        value, nearest = (u * normal).sum(axis=0), np.minimum(normal * lo, normal * hi).sum(axis=0)
        apart = (nearest > 0) & (nearest**2 > SURFACE * value)
        meets[pending[apart]] = False
        left = ~apart & (value > SURFACE)
        if not left.any():
            break
        pending, u, lo, hi = pending[left], u[:, left], lo[:, left], hi[:, left]
    return meets


def _newton_step(u: Floats, lo: Floats, hi: Floats, form: Floats) -> Floats:
    """Toward the least value on the face that each point lies on, as far as the box allows."""
    free = ((lo < u) & (u < hi)).T
    matrices = np.where(free[:, :, None] & free[:, None, :], form, np.eye(len(form)))
    step = -np.linalg.solve(matrices, ((form @ u).T * free)[:, :, None])[:, :, 0].T
    with np.errstate(all="ignore"):
        room = np.where(step == 0, 1.0, (np.where(step > 0, hi, lo) - u) / step)
    return np.clip(u + np.minimum(room.min(axis=0), 1.0) * step, lo, hi)
