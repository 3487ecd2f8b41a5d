"""``python -m benchmarks [NAME ...]`` runs the named benchmarks, or all of them."""

import importlib
import sys

NAMES = (
    "exact",
    "engineering",
    "checks",
    "growth",
    "sampling",
    "real_studies",
    "life",
    "design",
    "black_box",
    "peers",
    "tables",
    "start",
    "edits",
    "workshop",
)

if __name__ == "__main__":
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name}. Choose from {', '.join(NAMES)}.")
        print(f"\n== {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
