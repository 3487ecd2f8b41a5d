"""Branch and bound inside single boxes, many at a time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evrel_core.arrays import Flags, Floats, Integers
from evrel_core.bounds import FAILS
from evrel_core.clock import Clock
from evrel_core.formula.enclosure import Enclosure
from evrel_core.formula.intervals import EPSILON
from evrel_core.formula.program import Program

QUICK_PIECES = 256
MOST_PIECES = 2**17
_MOST_NUMBERS = 2**21


class Look(NamedTuple):
    """One look at some boxes, each shrunk to the face on which ``sense * g`` is least."""

    lo: Floats
    hi: Floats
    floor: Floats  # proven lower bound of sense * g
    clear: Flags  # proven to hold no witness
    enclosure: Enclosure
    centre: tuple[Floats, Floats]  # the value there, and its rounding error


def look(program: Program, lo: Floats, hi: Floats, sense: int) -> Look:
    """Bound ``sense * g`` from below over each box, by monotonicity, plain intervals and the mean-value form."""
    enclosure = Enclosure(program, lo, hi)
    if (lo < hi).any():
        signs = enclosure.signs * sense
        if ((signs != 0) & (lo < hi)).any():
            lo, hi = np.where(signs < 0, hi, lo), np.where(signs > 0, lo, hi)
            enclosure = Enclosure(program, lo, hi)
    value, error = program.rounding((lo + hi) / 2)
    floor = enclosure.lo if sense == FAILS else -enclosure.hi
    wide = (lo < hi).any(axis=0)
    if wide.any():
        with np.errstate(all="ignore"):
            reach = _smear(enclosure, lo, hi).sum(axis=0) * (0.5 + 8 * EPSILON)
            floor = np.fmax(floor, np.where(np.isfinite(value), sense * value - reach - error, -np.inf))
    floor = np.where(enclosure.doubtful, -np.inf, floor)
    if sense == FAILS:
        # The floor itself is rounded, so a box that touches zero gets three times a point's allowance.
        clear = floor >= np.where(wide, 0.0, -error)
        if (~clear & wide & (floor >= -3 * error)).any():
            clear |= wide & (floor >= -3 * np.minimum(enclosure.rounding(least=True), error))
    else:
        clear = floor > np.where(wide, 1024.0, 1.0) * error
        if (~clear & wide & (floor > 0)).any():
            clear |= wide & (floor > enclosure.rounding(least=False))
    return Look(lo, hi, floor, clear, enclosure, (value, error))


def _smear(enclosure: Enclosure, lo: Floats, hi: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.fmax(enclosure.gradient.magnitude * (hi - lo), 0.0)


@dataclass
class Findings:
    """What a search learnt about each box.

    Attributes:
        found: A witness was seen.
        settled: A witness was seen, or it is proven that there is none.
        floor: A proven lower bound of ``sense * g``; -inf where g may be undefined.
        best: The least value of ``sense * g`` seen; -inf where g was seen to be undefined.
        point: Where `best` was seen, one column a box.
        looks: The number of pieces looked at.
    """

    found: Flags
    settled: Flags
    floor: Floats
    best: Floats
    point: Floats
    looks: int = 0


class _Pieces(NamedTuple):
    lo: Floats
    hi: Floats
    owner: Integers
    depth: int

    def where(self, mask: Flags | slice) -> "_Pieces":
        return _Pieces(self.lo[:, mask], self.hi[:, mask], self.owner[mask], self.depth)


def search(
    program: Program,
    lo: Floats,
    hi: Floats,
    sense: int,
    clock: Clock,
    *,
    tolerance: float = np.inf,
    pieces: int = QUICK_PIECES,
) -> Findings:
    """Find a witness in each box or prove that there is none; also bring `floor` within `tolerance` of `best`.

    A box is given up when it falls into more than `pieces` open pieces, or when the clock runs out.
    """
    return _Search(program, lo, hi, sense, tolerance, pieces).run(clock)


class _Search:
    def __init__(self, program: Program, lo: Floats, hi: Floats, sense: int, tolerance: float, pieces: int) -> None:
        count = lo.shape[1]
        self.program, self.sense, self.tolerance = program, sense, tolerance
        self.crowd = max(_MOST_NUMBERS // program.inputs, 1024)
        self.most_pieces = min(pieces, self.crowd)
        self.widths = np.where(lo < hi, hi - lo, 1.0)
        self.jumps = _jumps(program)
        unseen = np.full(count, np.inf)
        self.findings = Findings(np.zeros(count, bool), np.ones(count, bool), unseen, unseen.copy(), (lo + hi) / 2)
        self.stack = [(_Pieces(lo, hi, np.arange(count), 0), np.full(count, -np.inf))]

    def run(self, clock: Clock) -> Findings:
        while self.stack:
            pieces, floors = self.stack.pop()
            if not len(floors):
                continue
            if clock.expired or pieces.depth > 100 + 60 * self.program.inputs:
                self._give_up(pieces.owner, floors)
            elif len(floors) > self.crowd and pieces.owner.min() < pieces.owner.max():
                first = pieces.owner <= (pieces.owner.min() + pieces.owner.max()) // 2
                self.stack += [(pieces.where(half), floors[half]) for half in (~first, first)]
            else:
                self._round(pieces, floors, clock)
        self.findings.settled |= self.findings.found
        np.minimum(self.findings.floor, self.findings.best, out=self.findings.floor)
        return self.findings

    def _give_up(self, owner: Integers, floors: Floats) -> None:
        self.findings.settled[owner[floors <= 0]] = False
        np.minimum.at(self.findings.floor, owner, floors)

    def _round(self, pieces: _Pieces, floors: Floats, clock: Clock) -> None:
        parts = []
        for start in range(0, len(floors), self.program.batch):
            some = slice(start, start + self.program.batch)
            if start and clock.expired:
                self._give_up(pieces.owner[some], floors[some])
            else:
                parts.append(self._advance(pieces.where(some)))
        lo, hi, owner, floors = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        crowded = np.bincount(owner)[owner] > self.most_pieces
        self._give_up(owner[crowded], floors[crowded])
        self.stack.append((_Pieces(lo, hi, owner, pieces.depth + 1).where(~crowded), floors[~crowded]))

    def _advance(self, pieces: _Pieces) -> tuple[Floats, Floats, Integers, Floats]:
        """Look at the pieces, drop those that have told all they can, and halve the rest."""
        findings, owner = self.findings, pieces.owner
        seen = look(self.program, pieces.lo, pieces.hi, self.sense)
        findings.looks += len(owner)
        wide = np.asarray((seen.lo < seen.hi).any(axis=0))
        self._record((seen.lo + seen.hi) / 2, *seen.centre, owner, ~wide, seen.enclosure.void)
        if wide.any():
            gradient = seen.enclosure.gradient
            downhill = np.where((gradient.hi > -gradient.lo) == (self.sense == FAILS), seen.lo, seen.hi)
            probes = [downhill, np.clip(0.0, seen.lo, seen.hi)] if seen.enclosure.doubtful.any() else [downhill]
            for probe in probes:
                self._record(probe, *self.program.rounding(probe), owner, ~wide, seen.enclosure.void)
        undecided = ~seen.clear & ~findings.found[owner]
        with np.errstate(invalid="ignore"):
            keep = wide & (undecided | (seen.floor < findings.best[owner] - self.tolerance))
        findings.settled[owner[undecided & ~wide]] = False
        np.minimum.at(findings.floor, owner[~keep], seen.floor[~keep])
        if not keep.any():
            return seen.lo[:, keep], seen.hi[:, keep], owner[keep], seen.floor[keep]
        smear = _smear(seen.enclosure, seen.lo, seen.hi)[:, keep]
        kept = _Pieces(seen.lo, seen.hi, owner, pieces.depth).where(keep)
        lo, hi = self._halved(kept, smear, seen.enclosure.doubtful[keep])
        return lo, hi, np.tile(kept.owner, 2), np.tile(seen.floor[keep], 2)

    def _record(self, x: Floats, value: Floats, error: Floats, owner: Integers, point: Flags, void: Flags) -> None:
        findings = self.findings
        undefined = np.isnan(value) | void
        # Exactly on a pole the sign of the infinity is an accident of the sign of zero.
        usable = np.isfinite(value) | point
        witness = (value < -error) if self.sense == FAILS else (value >= -error)
        findings.found[owner[undefined | (witness & usable)]] = True
        height = np.where(undefined, -np.inf, np.where(usable, self.sense * value, np.inf))
        np.minimum.at(findings.best, owner, height)
        best = height == findings.best[owner]
        findings.point[:, owner[best]] = x[:, best]

    def _halved(self, pieces: _Pieces, smear: Floats, doubtful: Flags) -> tuple[Floats, Floats]:
        lo, hi = pieces.lo, pieces.hi
        share = (hi - lo) / self.widths[:, pieces.owner]
        wild = np.isinf(smear)
        rough = wild.any(axis=0) | doubtful
        # An infinite slope may never go away, so every third cut there goes to the widest side instead.
        by_width = share * (1.0 if pieces.depth % 3 == 2 else np.where(wild, 1.0, 1e-9))
        score = np.where(rough | ~smear.any(axis=0), by_width, smear)
        axis, column = np.where(lo < hi, score, -1.0).argmax(axis=0), np.arange(lo.shape[1])
        start, end = lo[axis, column], hi[axis, column]
        # Poles and edges of domains sit at zero more often than anywhere else.
        left = right = np.where(rough & (start < 0) & (end > 0), 0.0, (start + end) / 2)
        adjacent = (left <= start) | (left >= end)
        left, right = np.where(adjacent, start, left), np.where(adjacent, end, right)
        for jump_axis, last in self.jumps:
            across = (axis == jump_axis) & (start <= last) & (last < end)
            left, right = np.where(across, last, left), np.where(across, np.nextafter(last, np.inf), right)
        lo, hi = np.tile(lo, 2), np.tile(hi, 2)
        hi[axis, column], lo[axis, column + len(column)] = left, right
        return lo, hi


def _jumps(program: Program) -> list[tuple[int, float]]:
    """For each where() that compares an input with a constant: the input, and its last value before the switch."""
    jumps = []
    for step in program.steps:
        if step.op in ("<", "<="):
            a, b = (program.steps[arg] for arg in step.args[:2])
            if {a.op, b.op} == {"input", "constant"}:
                variable, limit = (a, b) if a.op == "input" else (b, a)
                included = (step.op == "<=") == (a.op == "input")
                jumps.append((int(variable.value), limit.value if included else np.nextafter(limit.value, -np.inf)))
    return jumps
