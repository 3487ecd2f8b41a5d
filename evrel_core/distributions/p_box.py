"""Probability boxes, or p-boxes (Ferson et al. 2003), from a family whose parameters are intervals.

The p-box is the envelope of the family: at each probability it runs from the least to the greatest quantile of any
member. These two quantile functions are its *edges*. It holds every member, and other distributions too.

An extreme need not lie at the ends of the parameters' intervals; for a lognormal's std it does not. The search for it
is our own, an adaptive grid:

1. Take the members on a grid of parameters, and their quantiles at fixed standard normal values, the *probes*.
2. Over each gap of the grid, a parabola through the neighbours shows how far a member in the gap might overshoot.
3. Halve the gaps that may hide the most, and repeat. What may still be hidden at the end is the edge's `slack`.

Invariant: every member's quantile lies between the edges, once each is moved outward by its slack. That rests on an
assumption of smoothness, and is tested but not proven: see `CURVATURE_SAFETY_FACTOR`.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from evrel_core.base import Floats, FrozenDict, Notice, show_number
from evrel_core.distributions.continuous import Distribution
from evrel_core.distributions.parametrisations import StatedDistribution, StatedVariable
from evrel_core.distributions.standard_space import MAX_STANDARD_NORMAL
from evrel_core.interval import tolerances

# Steps of 0.5 over all of standard normal space, and of 0.05 where probabilities matter.
_PROBES = np.union1d(np.linspace(-MAX_STANDARD_NORMAL, MAX_STANDARD_NORMAL, 149), np.linspace(-9, 9, 361))

# These decide how tight the edges are, and what they cost.
_FIRST_KNOT_COUNTS = {1: 33, 2: 9, 3: 5, 4: 3}  # For each parameter, by the number of parameters that are intervals.
_MAX_MEMBERS = 2000
_TARGET_OVERSHOOT = 1e-3  # As a shift of the standard normal value. A gap that hides less is not halved.
_REFINED_RANGE = 7  # Probes beyond this standard normal value get their slack, but cause no halving.
_END_KNOT_DIVISOR = 300  # A knot is added beside each end, at the first gap's width over this.


class _EdgePiece(NamedTuple):
    """A member that may be the extreme one between two standard normal values."""

    member: Distribution
    start: float
    end: float


class PBoxEdge(Protocol):
    """A quantile function by standard normal values, and how far a member may lie beyond it."""

    def from_standard(self, u: Floats) -> Floats: ...

    def slack(self, u: Floats) -> Floats: ...


class _FamilyEdge:
    """The least quantile of some members for a `sign` of -1, or the greatest for 1.

    `quantiles` has the shape (members, probes). `overshoot` has the shape (probes,), and says how far a member that is
    not among them may lie beyond them.
    """

    def __init__(self, members: Sequence[Distribution], quantiles: Floats, overshoot: Floats, sign: int) -> None:
        self._sign = sign
        extreme_member = (sign * quantiles).argmax(axis=0)

        # A member is evaluated only from the probe before the first at which it is extreme to the one after the last.
        probe_before = np.r_[-np.inf, _PROBES[:-1]]
        probe_after = np.r_[_PROBES[1:], np.inf]
        self._pieces = []
        for index in np.unique(extreme_member):
            probes = np.flatnonzero(extreme_member == index)
            self._pieces.append(_EdgePiece(members[index], probe_before[probes[0]], probe_after[probes[-1]]))

        # Between two probes another member may be the extreme one, by as much as it and the edge leave their chords.
        self._slack = overshoot.copy()
        with np.errstate(all="ignore"):
            edge = sign * quantiles[extreme_member, np.arange(len(_PROBES))]
            furthest = np.fmax.reduce(sign * quantiles[:, 1:-1] + _chord_error(quantiles)) + _chord_error(edge)
            self._slack[1:-1] += np.nan_to_num(furthest - edge[1:-1])

    def from_standard(self, u: Floats) -> Floats:
        """The edge at the standard normal values `u`, without its slack. The result has the shape of `u`."""
        signed = np.full(np.shape(u), np.nan)
        for piece in self._pieces:
            is_inside = (piece.start <= u) & (u <= piece.end)
            signed[is_inside] = np.fmax(signed[is_inside], self._sign * piece.member.from_standard(u[is_inside]))
        return self._sign * signed

    def slack(self, u: Floats) -> Floats:
        """How far any member may lie beyond `from_standard` at `u`, including the error of the quantiles."""
        next_probe = np.searchsorted(_PROBES, u).clip(1, len(_PROBES) - 1)
        quantile_error = max(piece.member.quantile_error for piece in self._pieces)
        return np.maximum(self._slack[next_probe - 1], self._slack[next_probe]) + quantile_error


class PBoxEdges(NamedTuple):
    """The least and the greatest quantile function."""

    lower: PBoxEdge
    upper: PBoxEdge


@dataclass(frozen=True)
class ProbabilityBox(StatedVariable):
    """Every distribution between the least and the greatest quantiles that its intervals of parameters allow."""

    def _check(self) -> None:
        _ = self.edges  # Finding them builds the members, which checks their parameters.

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The parameters that are intervals."""
        return interval_parameters(self.given)

    def member(self, values: Sequence[float]) -> StatedDistribution:
        """The distribution with one value from each of `ranges`."""
        chosen: dict[str, Any] = dict(zip(self.ranges, values, strict=True))
        if "quantile" in chosen:
            probability, _ = self.given["quantile"]
            chosen["quantile"] = (probability, chosen["quantile"])
        return StatedDistribution(self.law, FrozenDict({**self.given, **chosen}), unit=self.unit)

    @cached_property
    def middle(self) -> StatedDistribution:
        """The member with each parameter in the middle of its interval."""
        return self.member([sum(ends) / 2 for ends in self.ranges.values()])

    def telling_members(self) -> Iterator[tuple[str, StatedDistribution]]:
        """The members that are most likely to decide a verdict, each in words: those at the corners of `ranges`."""
        for corner in itertools.product(*self.ranges.values()):
            settings = (f"{key} {show_number(value)}" for key, value in zip(self.ranges, corner, strict=True))
            yield f"{self.law} with {', '.join(settings)}", self.member(corner)

    @cached_property
    def edges(self) -> PBoxEdges:
        """The least and the greatest quantile function."""
        return _find_edges(self.member, list(self.ranges.values()))

    def from_standard(self, u: Floats) -> Floats:
        """The values of the `middle` member."""
        return self.middle.from_standard(u)

    def notices(self) -> list[Notice]:
        message = (
            "its parameters are intervals, so the bounds hold for every distribution that lies between the extreme "
            f"ones. This includes every {self.law} distribution with such parameters, and also distributions of other "
            "shapes."
        )
        return [*super().notices(), Notice("probability-box", message)]


def interval_parameters(given: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """The parameters that are intervals. Of a quantile, only the value can be one, and not the probability."""
    intervals = {}
    for key, value in given.items():
        if key == "quantile":
            _, value = value
        if isinstance(value, tuple) and key not in ("data", "truncate"):
            intervals[key] = value
    return intervals


class _Overshoot(NamedTuple):
    """How far members between those of a grid may exceed the greatest of them.

    Attributes:
        by_probe: In the variable's unit, with the shape (probes,).
        by_gap: For each parameter, the most that each gap between its knots adds to that, with the shape (gaps,). It is
            measured as a shift of the standard normal value.
    """

    by_probe: Floats
    by_gap: list[Floats]


def _find_edges(
    member_at: Callable[[Sequence[float]], Distribution], ranges: Sequence[tuple[float, float]]
) -> PBoxEdges:
    """The edges of the members that `member_at` gives for one value from each of the `ranges`."""

    @functools.cache
    def member_and_quantiles(values: tuple[float, ...]) -> tuple[Distribution, Floats]:
        member = member_at(values)
        return member, member.from_standard(_PROBES)

    knots = [_first_knots(low, high, _FIRST_KNOT_COUNTS[len(ranges)]) for low, high in ranges]
    with np.errstate(all="ignore"):
        while True:
            grid = itertools.product(*(axis_knots.tolist() for axis_knots in knots))
            members, rows = zip(*map(member_and_quantiles, grid), strict=True)
            quantiles = np.array(rows)
            table = quantiles.reshape(*map(len, knots), len(_PROBES))
            below = _estimate_overshoot(-table, knots)
            above = _estimate_overshoot(table, knots)
            by_gap = [np.maximum(down, up) for down, up in zip(below.by_gap, above.by_gap, strict=True)]
            finer_knots = _halve_gaps(knots, by_gap)
            if sum(map(len, finer_knots)) == sum(map(len, knots)):
                return PBoxEdges(
                    lower=_FamilyEdge(members, quantiles, below.by_probe, sign=-1),
                    upper=_FamilyEdge(members, quantiles, above.by_probe, sign=1),
                )
            knots = finer_knots


def _first_knots(low: float, high: float, count: int) -> Floats:
    """In equal steps, or in equal ratios over a wide range. Two more, beside the ends, show the slope there."""
    knots = np.geomspace(low, high, count) if 0 < 4 * low < high else np.linspace(low, high, count)
    beside_low = low + (knots[1] - low) / _END_KNOT_DIVISOR
    beside_high = high - (high - knots[-2]) / _END_KNOT_DIVISOR
    return np.union1d(knots, [beside_low, beside_high])


def _estimate_overshoot(table: Floats, knots: list[Floats]) -> _Overshoot:
    """`table` holds the members' quantiles, with one axis for each parameter and a last one for the probes."""
    greatest = np.fmax.reduce(table.reshape(-1, len(_PROBES)))

    # Each gap's gain is given to its higher end. At a knot, the gains along the different parameters add up.
    ceiling = table.copy()
    gains = []
    for axis, axis_knots in enumerate(knots):
        values = np.moveaxis(table, axis, -1)
        rises = np.diff(values)
        gain = _gain_in_gaps(rises, np.diff(axis_knots))
        gain_at_knots = np.zeros_like(values)
        gain_at_knots[..., :-1] = gain * (rises <= 0)
        gain_at_knots[..., 1:] = np.maximum(gain_at_knots[..., 1:], gain * (rises > 0))
        ceiling += np.moveaxis(gain_at_knots, -1, axis)
        gains.append(gain)

    # A gap matters only as far as it may rise above the greatest member.
    unit = _change_per_standard_unit(greatest)
    by_gap = []
    for axis, gain in enumerate(gains):
        excess = np.moveaxis(ceiling - greatest, axis, -1)
        contribution = np.minimum(gain, np.fmax(excess[..., 1:], excess[..., :-1])) / unit[:, None]
        by_gap.append(np.nan_to_num(contribution).reshape(-1, gain.shape[-1]).max(axis=0))
    by_probe = np.nan_to_num(np.fmax.reduce(ceiling.reshape(-1, len(_PROBES))) - greatest)
    return _Overshoot(by_probe, by_gap)


def _gain_in_gaps(rises: Floats, widths: Floats) -> Floats:
    """How far a function may exceed the higher end of each gap. `rises` has the shape (..., gaps), as the result has.

    Across a gap, from t = 0 to 1, the function is taken to stay below the parabola rise·t + bulge·t·(1 - t). That peaks
    inside the gap if bulge > |rise|, at (bulge - |rise|)² / (4·bulge) above the higher end.
    """
    # The second divided difference at each inner knot, where it is negative. An end knot takes its neighbour's.
    concavity = np.fmax(-np.diff(rises / widths) / (widths[1:] + widths[:-1]), 0.0)
    concavity = np.concatenate([concavity[..., :1], concavity, concavity[..., -1:]], axis=-1)
    bulge = tolerances.CURVATURE_SAFETY_FACTOR * np.maximum(concavity[..., 1:], concavity[..., :-1]) * widths**2
    return np.nan_to_num(np.fmax(bulge - np.abs(rises), 0.0) ** 2 / (4 * bulge), posinf=0.0)


def _change_per_standard_unit(edge: Floats) -> Floats:
    """The slope of an edge at each probe, by which an overshoot becomes a shift of the standard normal value."""
    median = edge[len(edge) // 2]
    # The two small terms keep it above 0 where the edge is flat, as at the end of a bounded distribution.
    slope = np.abs(np.gradient(edge, _PROBES)) + 1e-3 * np.abs(edge - median) + 1e-9 * np.abs(edge)
    return np.where(np.abs(_PROBES) <= _REFINED_RANGE, slope, np.inf)


def _halve_gaps(knots: list[Floats], overshoot_by_gap: list[Floats]) -> list[Floats]:
    """The knots after halving the gaps that may hide the most, as far as `_MAX_MEMBERS` allows."""
    gaps: list[tuple[float, int, int]] = []
    for axis, overshoots in enumerate(overshoot_by_gap):
        gaps.extend((overshoot, axis, gap) for gap, overshoot in enumerate(overshoots))
    gaps.sort(reverse=True)
    # Gaps that hide far less than the worst wait for a later round, so that they do not use up the members.
    worst, _, _ = gaps[0]
    threshold = max(_TARGET_OVERSHOOT, worst / 100)

    finer = list(knots)
    sizes = [len(axis_knots) for axis_knots in knots]
    for overshoot, axis, gap in gaps:
        members_if_halved = math.prod(sizes) // sizes[axis] * (sizes[axis] + 1)
        if overshoot > threshold and members_if_halved <= _MAX_MEMBERS:
            sizes[axis] += 1
            finer[axis] = np.union1d(finer[axis], [knots[axis][gap : gap + 2].mean()])
    return finer


def _chord_error(quantiles: Floats) -> Floats:
    """How far quantiles may leave their chords between probes: from the shape (..., probes) to (..., inner probes).

    A change s of the slope over a step h is a second derivative of s/h, and so an error of s·h/8.
    """
    steps = np.diff(_PROBES)
    slope_changes = np.abs(np.diff(np.diff(quantiles) / steps))
    return slope_changes * steps[1:] / (8 / tolerances.CURVATURE_SAFETY_FACTOR)
