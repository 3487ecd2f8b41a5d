"""Whether the confidence intervals are honest, and what plain sampling costs."""

import os

import numpy as np

import evrel_core as ev
from benchmarks.checks import unchecked
from benchmarks.measure import race, report
from benchmarks.models import crank_random, crank_stress
from tests.known_answers import CASES, ENGINEERING, HIDDEN

SEEDS = int(os.environ.get("EVREL_BENCH_SEEDS", "100"))
FEWEST_COVERED = 0.92
SAMPLES = 1_000_000


def coverage(name: str, study: ev.Study, truths: dict[str, float]) -> None:
    # By name, so that no proof narrows the intervals.
    intervals = [ev.analyse(study, "sampling", seed=seed).details["confidence_intervals"] for seed in range(SEEDS)]
    for side, truth in truths.items():
        covered = sum(found[side][0] <= truth <= found[side][1] for found in intervals)
        label = f"{name}, {side} bound" if len(truths) > 1 else name
        what, is_met = f"95% intervals that cover {truth:.3g}, {label}", covered >= FEWEST_COVERED * SEEDS
        report(what, f"{covered} of {SEEDS}", f"{FEWEST_COVERED:.0%}", is_met)


def by_hand() -> float:
    random = np.random.default_rng(0)
    a, b, force, e = (random.normal(*moments, SAMPLES) for moments in ((100, 2), (300, 3), (250, 10), (125, 8)))
    return float(np.mean(2.2 - crank_stress(a, b, force, e) < 0))


def main() -> None:
    for name, (study, truth) in (CASES | HIDDEN).items():
        coverage(name, study, {"upper": truth})
    for name, (study, lower, upper) in ENGINEERING.items():
        coverage(name, study, {"lower": lower, "upper": upper})
    (theirs, _), (ours, _) = race(by_hand, lambda: unchecked(crank_random(), "auto", samples=SAMPLES))
    figure = f"{ours / theirs:.2f} times the time ({ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms)"
    report("A million plain samples, unchecked, against hand-written NumPy", figure, "1.5", ours / theirs <= 1.5)
