"""Bel and Pl of failure, from one hunt for each kind of witness."""

from typing import NamedTuple

from evrel_core.base import Bounds, Clock, Integers
from evrel_core.bounds.block_hunt import Hunt, Splits
from evrel_core.bounds.space import Space
from evrel_core.bounds.witnesses import FAILS, HOLDS
from evrel_core.formula import Program


class Proof(NamedTuple):
    """Bel and Pl of failure and of its opposite, with the undecided mass that widens them and the work done."""

    failure: Bounds
    reliability: Bounds
    undecided: float
    looks: int


def prove(program: Program, space: Space, signs: Integers, clock: Clock) -> Proof:
    """Bound the mass on which `program` is negative. `signs` are its proven directions over the whole space."""
    splits: Splits = {}
    fails, holds = (Hunt(program, space, signs, sense, clock, splits) for sense in (FAILS, HOLDS))
    # The two take turns, so that running out of time widens both bounds a little and not one entirely.
    running = [fails.steps(), holds.steps()]
    while running and not clock.expired:
        running = [steps for steps in running if next(steps, False)]
        clock.report((fails.progress + holds.progress) / 2, "Deciding boxes")
    some, every = fails.tally, holds.tally
    # Sum the failed mass itself: 1 - safe loses probabilities below 1e-16.
    failure = Bounds(min(every.clear, some.found + some.open), min(some.found + some.open, 1.0))
    reliability = Bounds(min(some.clear, every.found + every.open), min(every.found + every.open, 1.0))
    return Proof(failure, reliability, some.open + every.open, fails.looks + holds.looks)
