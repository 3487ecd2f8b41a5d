"""What is known of the limit state over the part of each sample's box that fits the observations.

Every bound of failure, under both conditioning rules, asks only whether some point of that part fails, or some point
is safe. So a search need only hand in the points that it has found. A point at which g has no value counts as both.

Arrays have the shape (steps, samples), unless they say otherwise.
"""

from dataclasses import dataclass, fields

import numpy as np

from evrel_core.base import Flags, Floats, Integers

# The violation of a point that fits only if a condition without a value is taken to hold.
IN_DOUBT = -1e-250


@dataclass
class Extremes:
    """Over no point at all, each least value is +∞ and each greatest -∞.

    Attributes:
        least, greatest: g at each step, under the trial loads.
        least_so_far, greatest_so_far: The least g of all steps up to each, on the path.
        greatest_if_spared: The lesser of g under the trial loads, and of g at all earlier steps on the path.
        violation: For each sample, by how much the best point that was found misses the observations. It is negative
            if that point fits them.
        worst_violation: The same for the worst point. It is negative if the whole box fits them.
        is_undecided: For each sample, whether a search was given up. What it left open has then been counted in.
        is_undefined: For each sample, whether g had no value at a point that fits.
    """

    least: Floats
    greatest: Floats
    least_so_far: Floats
    greatest_so_far: Floats
    greatest_if_spared: Floats
    violation: Floats
    worst_violation: Floats
    is_undecided: Flags
    is_undefined: Flags

    @classmethod
    def of_values(
        cls, low: Floats, low_on_path: Floats | None, high: Floats, high_on_path: Floats | None, violation: Floats
    ) -> "Extremes":
        """From g at one point that makes it low and one that makes it high. They count only if `violation` < 0.

        Without a path, the trial loads are the path.
        """
        is_single = high is low
        is_undefined = np.zeros(len(violation), dtype=bool)
        if any(
            values is not None and np.isnan(values.max(initial=0.0))
            for values in (low, high, low_on_path, high_on_path)
        ):
            is_single = False
            is_undefined = np.asarray((np.isnan(low) | np.isnan(high)).any(axis=0)) & (violation < 0)
            low, high = _undefined_as_both(low, high)
            if low_on_path is not None and high_on_path is not None:
                low_on_path, high_on_path = _undefined_as_both(low_on_path, high_on_path)
        least_so_far = _running_minimum(low if low_on_path is None else low_on_path)
        greatest_so_far = (
            least_so_far if is_single else _running_minimum(high if high_on_path is None else high_on_path)
        )
        if_spared = greatest_so_far
        if high_on_path is not None:
            if_spared = high.copy()
            np.minimum(if_spared[1:], greatest_so_far[:-1], out=if_spared[1:])
        extremes = cls(
            low,
            high,
            least_so_far,
            greatest_so_far,
            if_spared,
            violation,
            violation,
            np.zeros_like(is_undefined),
            is_undefined,
        )
        if not (fits := extremes.is_possible).all():
            masks = np.where(fits, -np.inf, np.inf)
            for name in (*LEAST, *GREATEST):
                values = getattr(extremes, name)
                setattr(extremes, name, np.maximum(values, masks) if name in LEAST else np.minimum(values, -masks))
        return extremes

    @property
    def is_possible(self) -> Flags:
        """The samples that count toward Pl of the observations."""
        return self.violation < 0

    @property
    def is_in_doubt(self) -> Flags:
        """The samples that may or may not fit, since a condition has no value wherever they were found to."""
        return self.violation == IN_DOUBT

    @property
    def is_certain(self) -> Flags:
        """The samples that count toward Bel of the observations."""
        return self.is_possible & ~self.is_in_doubt & (self.worst_violation < 0)

    def of_samples(self, chosen: Flags | Integers) -> "Extremes":
        return Extremes(*(getattr(self, field.name)[..., chosen] for field in fields(self)))

    def include(self, other: "Extremes", owners: Integers) -> None:
        """Take in what was found in pieces of the boxes. `owners` has each piece's sample, in rising order."""
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        samples = owners[starts]
        for field in fields(self):
            join = np.minimum if field.name in (*LEAST, "violation") else np.maximum
            joined = getattr(self, field.name).copy()  # Several fields may share one array.
            found = join.reduceat(getattr(other, field.name), starts, axis=-1)
            joined[..., samples] = join(joined[..., samples], found)
            setattr(self, field.name, joined)

    def adds_to(self, known: "Extremes") -> Flags:
        """The samples for which this has a failing, a safe, a fitting or an unfitting point that `known` has not."""
        adds = (self.is_possible & ~known.is_possible) | ((self.worst_violation >= 0) & (known.worst_violation < 0))
        for name in LEAST:
            adds |= ((getattr(self, name) < 0) & (getattr(known, name) >= 0)).any(axis=0)
        for name in GREATEST:
            adds |= ((getattr(self, name) >= 0) & (getattr(known, name) < 0)).any(axis=0)
        return adds

    def minus(self, level: Floats | float) -> "Extremes":
        """Those of g less a level, which may differ from sample to sample."""
        entries = {field.name: getattr(self, field.name) for field in fields(self)}
        return Extremes(**entries | {name: entries[name] - level for name in (*LEAST, *GREATEST)})


LEAST = ("least", "least_so_far")
GREATEST = ("greatest", "greatest_so_far", "greatest_if_spared")


def _undefined_as_both(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    has_no_value = np.isnan(low) | np.isnan(high)
    return np.where(has_no_value, -np.inf, low), np.where(has_no_value, np.inf, high)


def _running_minimum(values: Floats) -> Floats:
    """`np.minimum.accumulate` over the steps, which is several times slower along the first axis."""
    if values.shape[1] < len(values):
        return np.minimum.accumulate(values, axis=0)
    result = values.copy()
    for step in range(1, len(result)):
        np.minimum(result[step - 1], result[step], out=result[step])
    return result
