"""Evidence and sets of answers as tables, the same on a page and in a report."""

from collections.abc import Mapping, Sequence
from typing import Any

from evrel_app.present import terms, wording
from evrel_app.present.columns import Columns, Exact, from_rows
from evrel_app.present.presenters import presented
from evrel_core import Evidence, Opinion, Result, Scenarios, Study
from evrel_core.base import Variable, listed, rounded_outward, show_number, write_number
from evrel_core.evidence import IntervalVariable, show_level
from evrel_core.methods import METHODS, has_answer


def comparison(results: Sequence[Result]) -> Columns:
    """Methods side by side."""
    return {
        "Method": [METHODS[result.method].title for result in results],
        "Failure": [presented(result).interval() if has_answer(result) else "no answer" for result in results],
        "Assurance": [presented(result).nature() if has_answer(result) else "" for result in results],
        "Check": [terms.AGREEMENTS[result.check.agrees] if result.check else "" for result in results],
        "Model calls": [result.model_calls for result in results],
        "Seconds": [float(show_number(result.seconds, 2)) for result in results],
        "Warnings": [
            ", ".join(dict.fromkeys(code.replace("-", " ") for code, _ in result.warnings if code != "check-disagrees"))
            for result in results
        ],
    }


def modes(result: Result) -> Columns:
    """Each failure mode's own result."""
    shown = {name: presented(own) for name, own in result.modes.items()}
    columns: Columns = {
        "Mode": list(shown),
        "Failure": [own.interval() if has_answer(own.result) else "no answer" for own in shown.values()],
        "β": [own.indices() for own in shown.values()],
        "Target": [own.result.verdict or "" for own in shown.values()],
    }
    # The target is for the whole, so only in series does a mode that misses it matter alone.
    return {
        heading: cells
        for heading, cells in columns.items()
        if any(cells) and (heading != "Target" or result.setting.in_series)
    }


def quantities(study: Study) -> Columns:
    """Every variable and constant with its labels. A column that is empty throughout is left out."""
    rows = [(name, *wording.definition(own), own) for name in study.variables for own in [study.variable(name)]]
    rows += [
        (name, "Constant", write_number(value), study.labels.get(name, Variable()))
        for name, value in study.constants.items()
    ]
    cells = [
        (name, own.description, kind, values, own.unit, own.source or _experts(own)) for name, kind, values, own in rows
    ]
    columns = from_rows(("Name", "Description", "Kind", "Values", "Unit", "Source"), cells)
    return {heading: column for heading, column in columns.items() if any(column)}


def _experts(variable: Variable) -> str:
    return listed(filter(None, (expert.name for expert in getattr(variable, "experts", ()))))


def cases(heading: str, results: Mapping[Any, Result]) -> Columns:
    """Several answers, one a row."""

    def ends(result: Result) -> tuple[Any, Any]:
        if not has_answer(result):
            return "", ""
        return rounded_outward(*result.failure) if result.assurance == "guaranteed" else result.failure

    rows = [(label, *ends(result), "yes" if result.converged else "no") for label, result in results.items()]
    columns = from_rows((heading, "Lower bound", "Upper bound", "Converged"), rows)
    if any(result.verdict for result in results.values()):
        columns["Target"] = [result.verdict or "" for result in results.values()]
    indices = [presented(result).index() for result in results.values()]
    if any(index is not None for index in indices):
        columns["Index"] = [index or "" for index in indices]
    return columns


def statement(expert: Evidence | Opinion) -> Columns:
    """What one expert said, to the last digit."""
    if isinstance(expert, Opinion):
        return {"Scenarios": list(expert.masses), "Mass": list(expert.masses.values())}
    if expert.quantiles:
        return from_rows(
            ("Level", "Quantile"), [[show_level(level), Exact(value)] for level, value in expert.quantiles]
        )
    columns = from_rows(("Lower", "Upper", "Mass"), [[Exact(number) for number in row] for row in expert.intervals])
    return columns | ({"Shape": list(expert.shapes)} if expert.shapes else {})


def combined(variable: IntervalVariable | Scenarios) -> Columns:
    """The combined BPA."""
    focal = variable.focal
    if isinstance(variable, Scenarios):
        return {"Scenarios": variable.labels, "Mass": focal.mass.tolist()}
    return {"Lower": focal.lower.tolist(), "Upper": focal.upper.tolist(), "Mass": focal.mass.tolist()}
