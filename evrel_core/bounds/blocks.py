"""Blocks of boxes that wait to be decided, and what is learnt and spent in deciding them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from evrel_core.base import Flags, Floats, Integers
from evrel_core.formula import Program


class Tally(NamedTuple):
    """The masses of the boxes with a witness, without one, and not yet decided."""

    found: float
    clear: float
    open: float


@dataclass
class Meter:
    """Work, in about seconds. It is counted and not timed, so that whatever it steers can be repeated."""

    work: float = 0.0
    looks: int = 0
    patience: float = math.inf  # The work within which a way that reports only in large steps should have done so.

    def spend(self, program: Program, count: int, nanoseconds: float, calls: int = 1) -> None:
        """Count looks at so many blocks, at a price for each step of the program."""
        self.work += 1e-9 * nanoseconds * (len(program.steps) + program.inputs) * (count + 1000 * calls)
        self.looks += count


class Blocks(NamedTuple):
    """One column a block. Only blocks of one `kind` are refined together, each at a `price` in plain looks."""

    kind: tuple[int, ...]
    grid: Integers
    notes: Integers
    mass: Floats
    price: int = 1

    @property
    def urgency(self) -> Floats:
        return self.mass / self.price

    def where(self, mask: Flags) -> "Blocks":
        if mask.all():
            return self
        grid, notes, mass = (array.compress(mask, axis=-1) for array in _arrays(self))
        return self._replace(grid=grid, notes=notes, mass=mass)


class Outcome(NamedTuple):
    """The masses that a step found, cleared and gave up, one column an owner; and the blocks that are left."""

    settled: Floats
    rest: list[Blocks]


class Refiner(Protocol):
    """A way of deciding blocks and of splitting the others. `size` is the most that it takes at once."""

    size: int
    root: Blocks

    def refine(self, blocks: Blocks) -> Outcome: ...


class Shelf:
    """Blocks by their kind, handed out in batches that are as full as can be."""

    def __init__(self, size: int, *blocks: Blocks) -> None:
        self._size = size
        self._piles: dict[tuple[tuple[int, ...], int], list[tuple[Blocks, float]]] = {}
        self.bytes = 0
        self.add(*blocks)

    def __iter__(self) -> Iterator[Blocks]:
        return (blocks for pile in self._piles.values() for blocks, _ in pile)

    def __bool__(self) -> bool:
        return bool(self._piles)

    @property
    def mass(self) -> float:
        return sum(mass for pile in self._piles.values() for _, mass in pile)

    def add(self, *several: Blocks) -> None:
        for blocks in several:
            count, size = len(blocks.mass), self._room(blocks)
            for start in range(0, count, size):
                some = blocks
                if count > size:
                    # Copies, since one waiting slice would keep its whole parent in memory.
                    grid, notes, mass = (array[..., start : start + size].copy() for array in _arrays(blocks))
                    some = blocks._replace(grid=grid, notes=notes, mass=mass)
                self._piles.setdefault((some.kind, some.price), []).append((some, float(some.mass.sum())))
                self.bytes += sum(array.nbytes for array in _arrays(some))

    def pop(self) -> Blocks:
        """A batch of the kind of which most wait."""
        key = max(self._piles, key=lambda key: len(self._piles[key]))
        pile, taken, count = self._piles[key], list[Blocks](), 0
        while pile and (not taken or count + len(pile[-1][0].mass) <= 1.5 * self._room(taken[0])):
            taken.append(pile.pop()[0])
            count += len(taken[-1].mass)
            self.bytes -= sum(array.nbytes for array in _arrays(taken[-1]))
        if not pile:
            del self._piles[key]
        if len(taken) == 1:
            return taken[0]
        grid, notes, mass = (np.concatenate(arrays, axis=-1) for arrays in zip(*map(_arrays, taken), strict=True))
        return taken[0]._replace(grid=grid, notes=notes, mass=mass)

    def _room(self, blocks: Blocks) -> int:
        return max(self._size // blocks.price, 8)


def _arrays(blocks: Blocks) -> tuple[np.ndarray, ...]:
    return blocks.grid, blocks.notes, blocks.mass
