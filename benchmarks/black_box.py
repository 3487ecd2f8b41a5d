"""How many calls a black box costs, and what a second worker saves."""

import math
import time

import evrel_core as ev
from benchmarks.measure import report
from benchmarks.models import crank, crank_random


def margin(a: float, b: float, P: float, e: float, S: float, mu: float, d1: float, d2: float) -> float:
    return S - 4 * P * (b - a) / (math.pi * (math.sqrt((b - a) ** 2 - e**2) - mu * e) * (d2**2 - d1**2))


def slow_margin(**values: float) -> float:
    """The same, after keeping a core busy for 0.15 s."""
    until = time.process_time() + 0.15
    while time.process_time() < until:
        pass
    return margin(**values)


def main() -> None:
    calls = ev.analyse(crank_random(), "form", model=ev.BlackBox.from_function(margin)).model_calls
    report("FORM on the random crank-slider", f"{calls} calls", "60", calls <= 60)
    one, two = (ev.analyse(crank(2), "vertex", model=ev.BlackBox.from_function(slow_margin, workers=n)) for n in (1, 2))
    figure = f"{two.seconds / one.seconds:.2f} of the time ({two.seconds:.1f} s against {one.seconds:.1f} s)"
    report(f"Two workers on {one.model_calls} slow calls", figure, "near 0.5", two.seconds / one.seconds < 0.6)
