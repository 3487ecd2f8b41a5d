"""Results as columns of a table, for the page, the terminal and the report."""

from collections.abc import Sequence
from typing import Any

from evrel_app import wording
from evrel_core import Result
from evrel_core.evidence.focal import Focal
from evrel_core.methods.table import METHODS
from evrel_core.numbers import show_number, show_probability

Columns = dict[str, list[Any]]


def cell_text(value: object) -> str:
    """A cell as it is shown."""
    return show_number(value) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)


def focal_elements(focal: Focal) -> Columns:
    return {"Lower": focal.lower.tolist(), "Upper": focal.upper.tolist(), "Mass": focal.mass.tolist()}


def comparison(results: Sequence[Result]) -> Columns:
    """Methods side by side."""
    return {
        "Method": [METHODS[result.method].title for result in results],
        "Failure": [wording.interval_text(result) if wording.has_answer(result) else "no answer" for result in results],
        "Assurance": [wording.nature(result) if wording.has_answer(result) else "" for result in results],
        "Model calls": [result.model_calls for result in results],
        "Seconds": [float(show_number(result.seconds, 2)) for result in results],
        "Warnings": [
            ", ".join(dict.fromkeys(code.replace("-", " ") for code, _ in result.warnings)) for result in results
        ],
    }


def estimates(result: Result) -> Columns:
    """The four estimates of fuzzy evidence, and the evidence bounds."""
    rows = []
    for which, density in (("bel", "Bel density"), ("pl", "pl density")):
        for way, title in (("form", "FORM"), ("sampled", "sampling")):
            failure = result.details[which][f"{way}_failure"]
            safe = "no answer" if failure is None else show_probability(1 - failure, complement=failure, digits=4)
            rows.append(
                [
                    f"{density}, {title}",
                    "no answer" if failure is None else show_probability(failure, digits=4),
                    safe,
                    "estimate",
                ]
            )
    if bounds := result.details.get("evidence_bounds"):
        beside = Result(method="", **bounds)
        rows.append(
            [
                "Evidence bounds",
                wording.interval_text(beside),
                wording.interval_text(beside, reliability=True),
                f"{beside.assurance} bounds",
            ]
        )
    return dict(zip(("From", "Failure", "Reliability", "What it is"), map(list, zip(*rows, strict=True)), strict=True))


def combinations(result: Result) -> Columns:
    """The combinations of a two-layer result, the most credible first."""
    entries = result.details["combinations"]
    columns: Columns = {
        f"Scenario of {name}": [entry["scenarios"][name] for entry in entries] for name in entries[0]["scenarios"]
    }
    return columns | {
        "Credibility": [entry["mass"] for entry in entries],
        "Failure": [entry["failure"] for entry in entries],
    }
