"""The studies that the benchmarks run."""

import dataclasses

import numpy as np

import evrel_core as ev
from evrel_core.arrays import Floats

CRANK_FRAMES = {"a": (94, 106), "b": (290, 310), "P": (220, 280), "e": (100, 150)}


def even(lower: float, upper: float, bins: int) -> ev.Binned:
    """Equal intervals of equal mass."""
    return ev.Binned(ev.Uniform(lower=lower, upper=upper), frame=(lower, upper), bins=bins)


def crank(bins: int) -> ev.Study:
    """The crank-slider of Zhang et al. (2015) with `bins` equal intervals a variable."""
    variables = {name: even(*frame, bins) for name, frame in CRANK_FRAMES.items()}
    return dataclasses.replace(ev.example("crank-slider"), variables=variables)


def crank_stress(a: Floats, b: Floats, force: Floats, e: Floats) -> Floats:
    """The crank-slider's stress, written directly in NumPy."""
    length = b - a
    return 4 * force * length / (np.pi * 300 * (np.sqrt(length**2 - e**2) - 0.2 * e))


def crank_random() -> ev.Study:
    """The crank-slider with four normal variables."""
    mixed = ev.example("crank-mixed")
    return dataclasses.replace(mixed, variables={**mixed.variables, "e": ev.Normal(mean=125, std=8)})
