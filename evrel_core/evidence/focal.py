"""A body of evidence as arrays."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from evrel_core.base import Floats


@dataclass(frozen=True, eq=False)
class Focal:
    """Focal intervals and their masses. From `merged` they are sorted, with none twice and none without mass."""

    lower: Floats
    upper: Floats
    mass: Floats

    @classmethod
    def merged(cls, lower: ArrayLike, upper: ArrayLike, mass: ArrayLike) -> "Focal":
        """Sort intervals, merge equal ones, drop empty masses and scale the rest to add up to 1."""
        lower, upper, mass = (np.asarray(column, dtype=float) for column in (lower, upper, mass))
        order = np.lexsort((upper, lower))
        order = order[mass[order] > 0]
        lower, upper, mass = lower[order], upper[order], mass[order]
        first = np.flatnonzero(np.concatenate([[True], (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])]))
        total = mass.sum()
        # Masses that add up as well as floats can are left as they were typed.
        mass = np.add.reduceat(mass, first) / (1.0 if abs(total - 1) < 1e-15 else total)
        columns = lower[first], upper[first], mass
        for column in columns:
            column.flags.writeable = False
        return cls(*columns)

    def __len__(self) -> int:
        return len(self.mass)

    def rows(self) -> list[list[float]]:
        """Rows of lower end, upper end and mass."""
        return np.column_stack([self.lower, self.upper, self.mass]).tolist()

    def belief(self, x: ArrayLike) -> Floats:
        """Bel(value ≤ x): the mass of the intervals that end at or below `x`."""
        return mass_below(self.upper, self.mass, x, inclusive=True)

    def plausibility(self, x: ArrayLike) -> Floats:
        """Pl(value ≤ x): the mass of the intervals that start at or below `x`."""
        return mass_below(self.lower, self.mass, x, inclusive=True)


def mass_below(values: Floats, mass: Floats, x: ArrayLike, *, inclusive: bool) -> Floats:
    """The total mass of the `values` below each `x`."""
    order = np.argsort(values)
    running = np.minimum(np.concatenate([[0.0], np.cumsum(mass[order])]), 1.0)
    return running[np.searchsorted(values[order], np.asarray(x), side="right" if inclusive else "left")]


def even_steps(start: float, end: float, count: int) -> Floats:
    """`count` equal steps between two numbers as they were typed, so that the step 0.3 is 0.3 and 0 is 0."""
    a, b = Fraction(repr(start)), Fraction(repr(end))
    steps = np.arange(count + 1, dtype=object)
    above = a.numerator * b.denominator * (count - steps) + b.numerator * a.denominator * steps
    return (above / (a.denominator * b.denominator * count)).astype(float)
