"""Interval branch and bound over each sample's box, for all steps of the life at once (Hansen and Walster 2004).

For each piece of a box, interval arithmetic says at which steps it may fail, at which it may be safe, and whether it
may fit the observations. `local_search` looks for real points in it. The piece is dropped when it can show nothing that
has not been found in its box already, and is bisected otherwise. A step that is decided stays so in both halves.

The invariant is that whatever a box has and was not found is in a piece that is still waiting. So if all that the
pieces which were given up may have is counted in, the extremes err only outward.
"""

import math
from typing import NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.bounds import FAILS, HOLDS, bisect_boxes, bound_boxes, work_of_bounding
from evrel_core.formula import Enclosure, Program, Rewriter, Step
from evrel_core.life.extremes import Extremes
from evrel_core.life.local_search import search_locally
from evrel_core.life.model import LifeModel
from evrel_core.life.sample_space import Lives, Loads

_MOST_BISECTIONS_A_SIDE, _MOST_BISECTIONS = 14, 42
_MOST_PAIRS = 2**20  # Of a piece and a step, in one search. It limits the memory.
_TINY = 1e-200  # The size of a value of which only the sign is known.


class _Signs(NamedTuple):
    """At which steps each piece may fail, and at which it may be safe. Both have the shape (steps, pieces)."""

    may_fail: Flags
    may_hold: Flags

    @classmethod
    def unknown(cls, steps: int, pieces: int) -> "_Signs":
        return cls(np.ones((steps, pieces), dtype=bool), np.ones((steps, pieces), dtype=bool))

    def of_pieces(self, chosen: Integers) -> "_Signs":
        return _Signs(self.may_fail[:, chosen], self.may_hold[:, chosen])

    def as_values(self) -> tuple[Floats, Floats]:
        """A lower and an upper bound that have these signs."""
        return np.where(self.may_fail, -_TINY, np.inf), np.where(self.may_hold, 0.0, -np.inf)


class RefinedExtremes(NamedTuple):
    """What was found at real points, and that together with all that was left undecided.

    Attributes:
        has_open_point: For each sample, whether a piece was still undecided when it had become as small as any gets.
    """

    found: Extremes
    outer: Extremes
    has_open_point: Flags


def refine(
    model: LifeModel, lives: Lives, start: Extremes, level: Floats, most_pieces: int, most_work: float = math.inf
) -> RefinedExtremes:
    """The extremes of g less a `level` for each sample, with their true signs. `start` is what is known of them.

    A box is given up when it has more than `most_pieces`, and all are after `most_work`.
    """
    steps = len(model.times) * (2 if lives.path else 1) + len(model.observations.past_times)
    at_once = max(_MOST_PAIRS // (steps * max(most_pieces // 8, 1)), 1)
    everyone = np.arange(lives.size)
    found, outer = start.of_samples(everyone), start.of_samples(everyone)
    has_open_point = np.zeros(lives.size, dtype=bool)
    for samples in np.split(everyone, range(at_once, lives.size, at_once)):
        part = _LifeSearch(model, lives.of_samples(samples), start.of_samples(samples), level[samples]).run(
            most_pieces, most_work * len(samples) / lives.size
        )
        found.include(part.found, samples)
        outer.include(part.outer, samples)
        has_open_point[samples] = part.has_open_point
    return RefinedExtremes(found, outer, has_open_point)


class _LifeSearch:
    """One search. `pieces` are lives with smaller boxes, and `owners` has the sample of each, in rising order."""

    def __init__(self, model: LifeModel, lives: Lives, start: Extremes, level: Floats) -> None:
        self.model = model
        self.clock = model.space.run.clock
        self.found = start
        self.level = level
        self.widths = lives.hi - lives.lo
        self.pieces = lives
        self.owners: Integers = np.arange(lives.size)
        self.past = _Signs.unknown(len(model.observations.past_times), lives.size)
        self.trial = _Signs.unknown(len(model.times), lives.size)
        self.path = _Signs.unknown(len(model.times) if lives.path else 0, lives.size)
        self.program = _less_an_input(model.program) if level.any() else model.program
        # For each input and piece: whether the piece's open steps are proven to rise with it; and the same for falling.
        self.rises = self.falls = np.ones(self.widths.shape, dtype=bool)

    def run(self, most_pieces: int, most_work: float) -> RefinedExtremes:
        given_up: list[tuple[Extremes, Integers]] = []
        last_depth = min(_MOST_BISECTIONS_A_SIDE * int(self.model.space.is_wide.sum()), _MOST_BISECTIONS)
        last_work = self.clock.spent + most_work
        has_open_point = np.zeros(len(self.level), dtype=bool)
        for depth in range(last_depth + 1):
            self.clock.check()
            possible = self._bound()
            possible = possible.of_samples(self._keep(possible.adds_to(self.found.of_samples(self.owners))))
            if not len(self.owners):
                break
            local = search_locally(self.model._replace(corners=self._corners_by_slope()), self.pieces)
            self.found.include(local.minus(self.level[self.owners]), self.owners)
            is_open = possible.adds_to(self.found.of_samples(self.owners))
            has_too_many = np.bincount(self.owners, is_open)[self.owners] > most_pieces / 2
            is_given_up = is_open & (has_too_many | (depth == last_depth or self.clock.spent > last_work))
            if depth == last_depth:
                has_open_point[self.owners[is_open]] = True
            if is_given_up.any():
                given_up.append((possible.of_samples(is_given_up), self.owners[is_given_up]))
            if not len(self._keep(is_open & ~is_given_up)):
                break
            self._bisect()
        outer = self.found.of_samples(np.arange(len(self.level)))
        for possible, owners in given_up:
            possible.is_undecided = possible.adds_to(self.found.of_samples(owners))
            outer.include(possible, owners)
        return RefinedExtremes(self.found, outer, has_open_point)

    def _keep(self, wanted: Flags) -> Integers:
        self._take(chosen := np.flatnonzero(wanted))
        return chosen

    def _take(self, chosen: Integers) -> None:
        self.pieces, self.owners = self.pieces.of_samples(chosen), self.owners[chosen]
        self.past, self.trial, self.path = (signs.of_pieces(chosen) for signs in (self.past, self.trial, self.path))
        self.rises, self.falls = self.rises[:, chosen], self.falls[:, chosen]

    # Bounding.

    def _bound(self) -> Extremes:
        """All that each piece may have."""
        model, pieces = self.model, self.pieces
        self.rises, self.falls = np.ones((2, *pieces.lo.shape), dtype=bool)
        may_fit, may_violate = self._bound_observations()
        self._decide_steps(self.trial, self.program, model.times, pieces.trial, may_fit)
        low_on_path = high_on_path = None
        if pieces.path:
            self._decide_steps(self.path, self.program, model.times, pieces.path, may_fit)
            low_on_path, high_on_path = self.path.as_values()
        low, high = self.trial.as_values()
        possible = Extremes.of_values(low, low_on_path, high, high_on_path, np.where(may_fit, -_TINY, np.inf))
        possible.worst_violation = np.where(may_violate, 0.0, -np.inf)
        return possible

    def _bound_observations(self) -> tuple[Flags, Flags]:
        """For each piece: whether some point may fit the observations, and whether some point may not."""
        observations, pieces = self.model.observations, self.pieces
        if not observations.can_fit_in_part:
            return self.found.is_possible[self.owners], np.zeros(pieces.size, dtype=bool)
        may_fit, may_violate = np.ones(pieces.size, dtype=bool), np.zeros(pieces.size, dtype=bool)
        for margin in observations.conditions:
            self.clock.spend(2 * work_of_bounding(margin, pieces.size))
            may_fit &= ~bound_boxes(margin, pieces.lo, pieces.hi, FAILS).clear
            may_violate |= ~bound_boxes(margin, pieces.lo, pieces.hi, HOLDS).clear
        if residuals := observations.space.wide_residuals:
            least, most = np.zeros((2, pieces.size))
            for residual in residuals:
                self.clock.spend(work_of_bounding(residual, pieces.size) / 4)
                enclosure = Enclosure(residual, pieces.lo, pieces.hi)
                least = np.hypot(least, np.fmax(np.fmax(enclosure.lo, -enclosure.hi), 0.0))
                most = np.hypot(most, np.where(enclosure.maybe_undefined, np.inf, np.fmax(-enclosure.lo, enclosure.hi)))
            may_fit &= least < pieces.radius
            may_violate |= most >= pieces.radius
        if len(observations.past_times):
            self._decide_steps(self.past, observations.space.life.system, observations.past_times, pieces.past, may_fit)
        return may_fit & self.past.may_hold.all(axis=0), may_violate | self.past.may_fail.any(axis=0)

    def _decide_steps(self, signs: _Signs, program: Program, times: Floats, loads: Loads, wanted: Flags) -> None:
        """Bound g at the steps that are still open in the `wanted` pieces, and update `signs`."""
        all_steps, all_pieces = np.nonzero(signs.may_fail & signs.may_hold & wanted)
        for start in range(0, len(all_steps), program.batch):
            self.clock.check()
            steps, pieces = all_steps[start : start + program.batch], all_pieces[start : start + program.batch]
            lo = self._inputs(self.pieces.lo, loads.lo, times, steps, pieces)[: program.inputs]
            hi = self._inputs(self.pieces.hi, loads.hi, times, steps, pieces)[: program.inputs]
            failing = bound_boxes(program, lo, hi, FAILS)
            # The range over the whole piece already decides most steps in the other sense too.
            never_holds = (failing.whole.hi < 0) & ~failing.whole.maybe_undefined
            in_doubt = np.flatnonzero(~failing.clear & ~never_holds)
            if len(in_doubt):
                never_holds[in_doubt] = bound_boxes(program, lo[:, in_doubt], hi[:, in_doubt], HOLDS).clear
            self.clock.spend(work_of_bounding(program, len(steps) + len(in_doubt)))
            signs.may_fail[steps, pieces], signs.may_hold[steps, pieces] = ~failing.clear, ~never_holds
            is_open = ~failing.clear & ~never_holds
            for monotone, sign in ((self.rises, 1), (self.falls, -1)):
                rows, pairs = np.nonzero((failing.whole.signs[: len(monotone)] != sign) & is_open)
                monotone[rows, pieces[pairs]] = False

    def _inputs(self, ends: Floats, loads: Floats, times: Floats, steps: Integers, pieces: Integers) -> Floats:
        """The inputs, the time and the level, with one column for each pair of a step and a piece."""
        inputs = np.vstack([ends[:, pieces], times[steps], self.level[self.owners[pieces]]])
        inputs[self.model.space.life.renewing] = loads[:, np.minimum(steps, loads.shape[1] - 1), pieces]
        return inputs

    # Branching.

    def _corners_by_slope(self) -> Integers:
        """For each piece, the signs of the slopes in its middle, at one of its open steps."""
        model, pieces = self.model, self.pieces
        is_open = self.trial.may_fail & self.trial.may_hold
        # Halves of one box get different steps, so that each step has its turn.
        turns = np.random.default_rng(pieces.size).random(is_open.shape)
        steps, everyone = (is_open + turns).argmax(axis=0), np.arange(pieces.size)
        middle = self._inputs(
            (pieces.lo + pieces.hi) / 2, (pieces.trial.lo + pieces.trial.hi) / 2, model.times, steps, everyone
        )
        _, slopes = model.program.gradients(middle[: model.program.inputs])
        slopes = slopes[: len(pieces.lo)]
        return np.where(slopes > 0, 1, np.where(slopes < 0, -1, np.where(model.corners < 0, -1, 1)))

    def _bisect(self) -> None:
        """Across the side that has been cut least, among those that are observed or in which g may not be monotone."""
        pieces, widths = self.pieces, self.widths[:, self.owners]
        shares = np.divide(pieces.hi - pieces.lo, widths, out=np.zeros_like(widths), where=widths > 0)
        needs_cutting = ~(self.rises | self.falls)
        needs_cutting[self.model.observations.sides] = True
        priority = shares * np.where(needs_cutting, 1.0, 1e-6) * self.model.space.is_wide[:, None]
        lo, hi = bisect_boxes(pieces.lo, pieces.hi, priority.argmax(axis=0))
        order = np.argsort(np.tile(self.owners, 2), kind="stable")
        self._take(order % pieces.size)
        self.pieces = self.pieces._replace(lo=lo[:, order], hi=hi[:, order])


def _less_an_input(program: Program) -> Program:
    """The program less one more input, its last."""
    rewriter = Rewriter(program)
    rewriter.apply_rule(rewriter.copy)
    root = rewriter.apply("-", rewriter.root, rewriter.put(Step("input", value=program.inputs)))
    return rewriter.program(root, program.inputs + 1)
