"""Results as columns of a table, for the page, the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from evrel_app import wording
from evrel_core import Evidence, Opinion, Result, Scenarios
from evrel_core.base.numbers import rounded_outward, show_number, show_probability
from evrel_core.evidence.variables import IntervalVariable
from evrel_core.lessons.lesson import Table
from evrel_core.lessons.paper_tables import Compared
from evrel_core.methods.method_table import METHODS

Columns = dict[str, list[Any]]


class Exact(float):
    """A number that someone entered, which is shown in full."""


def cell_text(value: object) -> str:
    """A cell as it is shown."""
    if isinstance(value, Exact):
        return show_number(value, 15)
    return show_number(value) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)


def from_rows(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}


def comparison(results: Sequence[Result]) -> Columns:
    """Methods side by side."""
    return {
        "Method": [METHODS[result.method].title for result in results],
        "Failure": [wording.interval_text(result) if wording.has_answer(result) else "no answer" for result in results],
        "Assurance": [wording.nature(result) if wording.has_answer(result) else "" for result in results],
        "Check": ["" if not r.check else "agrees" if r.check.agrees else "disagrees" for r in results],
        "Model calls": [result.model_calls for result in results],
        "Seconds": [float(show_number(result.seconds, 2)) for result in results],
        "Warnings": [
            ", ".join(dict.fromkeys(code.replace("-", " ") for code, _ in result.warnings if code != "check-disagrees"))
            for result in results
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
                f"bounds, {wording.nature(beside)}",
            ]
        )
    return from_rows(("From", "Failure", "Reliability", "What it is"), rows)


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


def details(result: Result) -> list[Columns]:
    """The table, if any, that is particular to the method."""
    return [
        build(result) for key, build in (("combinations", combinations), ("bel", estimates)) if key in result.details
    ]


def figures(result: Result) -> dict[str, str]:
    """Every single figure of a result, by label."""
    found = result.details
    rows = {label: value for label, value, _ in wording.key_figures(result) if wording.has_answer(result)}
    if wording.has_answer(result) and result.method not in ("fuzzy-evidence", "uncertainty-theory"):
        rows["Assurance"] = wording.nature(result)
    if "beta" in found:
        rows["Reliability index"] = show_number(found["beta"], 5)
        rows |= {"Design point": _pairs(found["design_point"], 5), "Importance": _pairs(found["importance"], 2)}
    if element := found.get("most_probable_focal_element"):
        rows["Most probable focal element"] = ", ".join(
            f"{name} in [{lo:g}, {hi:g}]" for name, (lo, hi) in element.items()
        )
    for label, key in (("Most credible", "most_credible"), ("Worst", "worst")):
        if entry := found.get(key):
            numbers = f"credibility {show_probability(entry['mass'])}, failure {show_probability(entry['failure'])}"
            rows[label] = f"{', '.join(entry['scenarios'].values())}: {numbers}"
    if beside := found.get("probabilistic"):
        rows["As a probability"] = wording.sampled(beside)
    return rows | {
        "Method": f"{result.method}. {found['why']}" if "why" in found else result.method,
        "Converged": "yes" if result.converged else "no",
        "Model calls": f"{result.model_calls:,}",
        "Seconds": show_number(result.seconds, 2),
    }


def _pairs(values: Mapping[str, float], digits: int) -> str:
    return ", ".join(f"{name} = {show_number(value, digits)}" for name, value in values.items())


def cases(heading: str, results: Mapping[Any, Result]) -> Columns:
    """Several answers, one a row."""

    def ends(result: Result) -> tuple[Any, Any]:
        if not wording.has_answer(result):
            return "", ""
        return rounded_outward(*result.failure) if result.assurance == "guaranteed" else result.failure

    rows = [(label, *ends(result), "yes" if result.converged else "no") for label, result in results.items()]
    columns = from_rows((heading, "Lower bound", "Upper bound", "Converged"), rows)
    if any("index" in result.details for result in results.values()):
        columns["Index"] = [result.details.get("index") or "" for result in results.values()]
    return columns


def statement(expert: Evidence | Opinion) -> Columns:
    """What one expert said, to the last digit."""
    if isinstance(expert, Opinion):
        return {"Scenarios": list(expert.masses), "Mass": list(expert.masses.values())}
    columns = from_rows(("Lower", "Upper", "Mass"), [[Exact(number) for number in row] for row in expert.intervals])
    return columns | ({"Shape": list(expert.shapes)} if expert.shapes else {})


def combined(variable: IntervalVariable | Scenarios) -> Columns:
    """The combined BPA."""
    focal = variable.focal
    if isinstance(variable, Scenarios):
        return {"Scenarios": variable.labels, "Mass": focal.mass.tolist()}
    return {"Lower": focal.lower.tolist(), "Upper": focal.upper.tolist(), "Mass": focal.mass.tolist()}


def beside_paper(table: Table, rows: Sequence[Compared]) -> tuple[Columns, list[str]]:
    """A paper's values and ours, with a numbered reason wherever they differ."""
    reasons = list(dict.fromkeys(reason for row in rows for reason in row.reasons if reason))
    columns: Columns = {table.heading: [row.label for row in rows]}
    for at, column in enumerate(table.columns):
        columns[f"{column.heading}: paper"] = [row.cells[at][0] for row in rows]
        columns[f"{column.heading}: ours"] = [row.cells[at][1] for row in rows]
    marks = [
        " ".join(f"({reasons.index(reason) + 1})" if reason else "differs" for reason in row.reasons) for row in rows
    ]
    return columns | {"Agreement": [f"see {mark}" if "(" in mark else mark or "agrees" for mark in marks]}, reasons
