"""Whether the confidence intervals are honest, and what plain sampling costs."""

import math

import numpy as np
from scipy import integrate, special

import evrel_core as ev
from benchmarks.checks import unchecked
from benchmarks.measure import race, report
from benchmarks.models import crank_random, crank_stress

SEEDS = 100
SAMPLES = 1_000_000


def coverage(name: str, study: ev.Study, truths: dict[str, float]) -> None:
    intervals = [ev.analyse(study, seed=seed).details["confidence_intervals"] for seed in range(SEEDS)]
    for side, truth in truths.items():
        covered = sum(found[side][0] <= truth <= found[side][1] for found in intervals)
        label = f"{name}, {side} bound" if len(truths) > 1 else name
        report(f"95% intervals that cover {truth:.3g}, {label}", f"{covered} of {SEEDS}", "about 95", covered >= 90)


def by_hand() -> float:
    random = np.random.default_rng(0)
    a, b, force, e = (random.normal(*moments, SAMPLES) for moments in ((100, 2), (300, 3), (250, 10), (125, 8)))
    return float(np.mean(2.2 - crank_stress(a, b, force, e) < 0))


def main() -> None:
    unit = ev.Normal(mean=0, std=1)
    coverage("plain", ev.Study("3 - x - y", {"x": unit, "y": unit}), {"upper": special.ndtr(-3 / math.sqrt(2))})
    four_regions = 2 * integrate.quad(lambda z: special.k0(z) / math.pi, 14, np.inf)[0]
    coverage("rare", ev.Study("14 - abs(x*y)", {"x": unit, "y": unit}), {"upper": four_regions})
    mixed = ev.Study("3 + (a - 0.4)^2 - x", {"a": ev.Evidence([(0, 1, 1)]), "x": unit})
    coverage("mixed", mixed, {"lower": special.ndtr(-3.36), "upper": special.ndtr(-3)})
    (theirs, _), (ours, _) = race(by_hand, lambda: unchecked(crank_random(), "auto", samples=SAMPLES))
    figure = f"{ours / theirs:.2f} times the time ({ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms)"
    report("A million plain samples, unchecked, against hand-written NumPy", figure, "1.5", ours / theirs <= 1.5)
