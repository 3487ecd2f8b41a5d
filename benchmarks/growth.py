"""How the time and memory of `exact` grow with variables and intervals, and where it stops converging."""

import functools

import evrel_core as ev
from benchmarks.measure import peak_memory
from benchmarks.models import chain

SECONDS = 10
BINS = (5, 10, 20, 40)


def solve(count: int, bins: int, wavy: bool) -> ev.Result:
    return ev.analyse(chain(count, bins, wavy=wavy), seconds=SECONDS)


def main() -> None:
    for wavy in (False, True):
        print(f"\n| {'Wavy' if wavy else 'Monotone'} | " + " | ".join(f"{bins} intervals" for bins in BINS) + " |")
        print("|---" * (len(BINS) + 1) + "|")
        for count in (2, 4, 6, 8, 10):
            cells = []
            for bins in BINS:
                megabytes, result = peak_memory(functools.partial(solve, count, bins, wavy))
                took = f"{result.seconds:.2g} s" if result.converged else "[{:.2g}, {:.2g}]".format(*result.failure)
                cells.append(f"{took}, {megabytes:.0f} MB")
                if not result.converged:
                    break
            print(f"| {count} variables | " + " | ".join(cells + [""] * (len(BINS) - len(cells))) + " |", flush=True)
