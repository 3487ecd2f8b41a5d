"""How the time to read a table grows with its size, and how soon one that is too large is refused."""

import contextlib
import functools

import evrel_core as ev
from benchmarks.measure import best_time, race, report
from evrel_core.files import parse_table, write_workbook


def table(count: int, kind: str) -> bytes:
    rows = [("variable", "expert", "lower", "upper", "mass")] + [
        (f"x{row % 10}", f"Expert {row // 100 % 100}", row / 8, row + 0.5, 0.1 if count <= 10_000 else 0.0)
        for row in range(count)
    ]
    return (
        write_workbook({"Experts": rows})
        if kind == "xlsx"
        else "\n".join(",".join(map(str, row)) for row in rows).encode()
    )


def refuse(data: bytes) -> bool:
    with contextlib.suppress(ev.InputError):
        return not parse_table(data)
    return True


def main() -> None:
    for kind in ("csv", "xlsx"):
        few, many = (functools.partial(parse_table, table(count, kind)) for count in (1_000, 10_000))
        (small, _), (large, _) = race(few, many, 5)
        figure = f"{large / small:.1f} times the time of 1,000 ({large:.2f} s)"
        report(f"10,000 rows of {kind}", figure, "about 10", large / small < 13)
        seconds, refused = best_time(functools.partial(refuse, table(120_000, kind)), 1)
        report(
            f"120,000 rows of {kind}",
            f"refused in {seconds / large:.2f} of that time",
            "quickly",
            refused and seconds < 1,
        )
