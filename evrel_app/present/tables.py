"""Evidence and sets of answers as tables, the same on a page and in a report."""

from collections.abc import Mapping, Sequence
from typing import Any

from evrel_app.present import life_words, observation_words, terms, wording
from evrel_app.present.columns import Columns, EnteredNumber, from_rows, without_empty
from evrel_app.present.presenters import presented
from evrel_core import Evidence, Opinion, Result, Scenarios, Study
from evrel_core.base import Variable, listed, rounded_outward, show_number, write_number
from evrel_core.evidence import IntervalVariable, show_level
from evrel_core.methods import METHODS, has_answer, held_against_target


def comparison(results: Sequence[Result]) -> Columns:
    """Methods side by side."""
    return {
        "Method": [METHODS[result.method].title for result in results],
        **failure_columns(results),
        **life_column(results),
        "Assurance": [presented(result).assurance_label() if has_answer(result) else "" for result in results],
        "Check": [terms.AGREEMENTS[result.check.agrees] if result.check else "" for result in results],
        "Model calls": [result.model_calls for result in results],
        "Seconds": [float(show_number(result.seconds, 2)) for result in results],
        "Warnings": [_warning_codes(result) for result in results],
    }


def failure_columns(results: Sequence[Result]) -> Columns:
    """The bounds that a target is compared with, headed by their period."""
    heading = life_words.held_label("Failure", results)
    return {heading: [presented(result).interval() if has_answer(result) else "no answer" for result in results]}


def life_column(results: Sequence[Result]) -> Columns:
    """Until when each result meets the target; no column without a time axis and a target."""
    cells = [
        life_words.met_until(result.life, life_words.lasting(result)) if result.life and result.life.per else ""
        for result in results
    ]
    return without_empty({"Met until": cells})


def _warning_codes(result: Result) -> str:
    """All but the one about the check, which has a column of its own."""
    codes = dict.fromkeys(warning.code for warning in result.warnings if warning.code != "check-disagrees")
    return ", ".join(code.replace("-", " ") for code in codes)


def modes(result: Result) -> Columns:
    """Each failure mode's own result."""
    results = list(result.modes.values())
    columns: Columns = {
        "Mode": list(result.modes),
        **failure_columns(results),
        "β": [presented(mode).indices() for mode in results],
    }
    # If the target is for the whole, only in series does a mode that misses it matter alone.
    if result.setting.in_series or result.setting.each_mode:
        columns["Target"] = [mode.verdict or "" for mode in results]
        columns |= life_column(results)
    return without_empty(columns)


def quantities(study: Study) -> Columns:
    """Every variable and constant with its labels. A column that is empty throughout is left out."""

    def row(name: str, kind: str, values: str, labels: Variable) -> tuple[str, ...]:
        return name, labels.description, kind, values, labels.unit, labels.source or _expert_names(labels)

    rows = []
    for name in study.variables:
        variable = study.variable(name)
        kind, values = wording.describe_variable(variable)
        rows.append(row(name, kind, values, variable))
    for name, value in study.constants.items():
        rows.append(row(name, "Constant", write_number(value), study.labels.get(name, Variable())))
    return without_empty(from_rows(("Name", "Description", "Kind", "Values", "Unit", "Source"), rows))


def observations(study: Study) -> Columns:
    """Every observation in words, whether it counts or not."""
    rows = [
        (
            name,
            observation_words.describe_observation(name, observation, study),
            "" if observation.enabled else "Switched off: it does not count.",
            observation.description,
        )
        for name, observation in study.observations.items()
    ]
    return without_empty(from_rows(("Observation", "What was seen", "State", "Description"), rows))


def _expert_names(variable: Variable) -> str:
    return listed(expert.name for expert in getattr(variable, "experts", ()) if expert.name)


def cases(heading: str, results: Mapping[Any, Result]) -> Columns:
    """Several answers, one a row."""

    def ends(result: Result) -> tuple[Any, Any]:
        if not has_answer(result):
            return "", ""
        failure = held_against_target(result).failure
        return rounded_outward(*failure) if result.assurance == "guaranteed" else failure

    rows = [(label, *ends(result), "yes" if result.converged else "no") for label, result in results.items()]
    bound_headings = (life_words.held_label(bound, list(results.values())) for bound in ("Lower bound", "Upper bound"))
    columns = from_rows((heading, *bound_headings, "Converged"), rows)
    if any(result.verdict for result in results.values()):
        columns["Target"] = [result.verdict or "" for result in results.values()]
    columns |= life_column(list(results.values()))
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
            ("Level", "Quantile"), [[show_level(level), EnteredNumber(value)] for level, value in expert.quantiles]
        )
    columns = from_rows(
        ("Lower", "Upper", "Mass"), [[EnteredNumber(number) for number in row] for row in expert.intervals]
    )
    if expert.shapes:
        columns["Shape"] = list(expert.shapes)
    return columns


def combined(variable: IntervalVariable | Scenarios) -> Columns:
    """The combined BPA."""
    focal = variable.focal
    if isinstance(variable, Scenarios):
        return {"Scenarios": variable.labels, "Mass": focal.mass.tolist()}
    return {"Lower": focal.lower.tolist(), "Upper": focal.upper.tolist(), "Mass": focal.mass.tolist()}
