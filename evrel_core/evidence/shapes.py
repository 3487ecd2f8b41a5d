"""The shapes that an expert can give to an interval (Tao et al. 2017)."""

import numpy as np

from evrel_core.base import Floats

DEFAULT_SHAPE = "triangle"

# Every shape is a trapezoid of height 1 on [0, 1]; these are where its flat top starts and ends.
SHAPES: dict[str, tuple[float, float]] = {
    "triangle": (0.5, 0.5),
    "trapezoid": (0.25, 0.75),
    "uniform": (0.0, 1.0),
    "rising": (1.0, 1.0),
    "falling": (0.0, 0.0),
}


def area_share(position: Floats, top_start: Floats, top_end: Floats) -> Floats:
    """The share of a shape's area that lies left of `position`, which runs from 0 to 1."""
    rise, fall = np.minimum(position, top_start), np.maximum(position - top_end, 0.0)
    flat = np.clip(position, top_start, top_end) - top_start
    rising = rise**2 / (2 * np.where(top_start > 0, top_start, 1.0))
    falling = fall - fall**2 / (2 * np.where(top_end < 1, 1 - top_end, 1.0))
    return (rising + flat + falling) / ((1 + top_end - top_start) / 2)
