"""Evidence and sets of answers as tables, the same on a page and in a report."""

from collections.abc import Mapping, Sequence
from typing import Any

from evrel_app.present import life_words, observation_words, probabilities, terms, wording
from evrel_app.present.columns import Columns, EnteredNumber, from_rows, without_empty
from evrel_app.present.presenters import presented
from evrel_core import Evidence, Opinion, Result, Scenarios, Study
from evrel_core.base import Variable, listed, rounded_outward, show_number, show_probability, write_number
from evrel_core.evidence import IntervalVariable, show_level
from evrel_core.methods import METHODS, confidence_of, has_answer, held_against_target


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
            "" if observation.enabled else "Switched off, and not used.",
            observation.description,
        )
        for name, observation in study.observations.items()
    ]
    return without_empty(from_rows(("Observation", "What was observed", "State", "Description"), rows))


def _expert_names(variable: Variable) -> str:
    return listed(dict.fromkeys(expert.name for expert in getattr(variable, "experts", ()) if expert.name))


def _bound_cells(result: Result) -> tuple[float | str, float | str]:
    """The two bounds: rounded outward if they are proven, and otherwise to the digits that the estimate supports."""
    if not has_answer(result):
        return "", ""
    held = held_against_target(result)
    if held.assurance == "guaranteed":
        return rounded_outward(*held.failure)
    confidence = confidence_of(held)
    lower = probabilities.rounded_estimate(held.failure.lower, (min(confidence.lower), max(confidence.lower)))
    upper = probabilities.rounded_estimate(held.failure.upper, (min(confidence.upper), max(confidence.upper)))
    if not upper and (limit := max(confidence.upper)):
        return lower, f"below {show_probability(limit, direction='up')}"
    # The two are rounded at different digits, which must not change their order.
    return min(lower, upper), upper


def _value_cell(result: Result) -> float | str:
    """For an answer that is one probability."""
    if has_answer(result) and result.assurance == "guaranteed":
        return presented(result).interval()
    _, upper = _bound_cells(result)
    return upper


def _bound_columns(results: Sequence[Result]) -> Columns:
    """A column for each bound, or a single column if every answer is one probability."""
    answers = [presented(result) for result in results if has_answer(result)]
    # Bounds of 0 and 0, or of 1 and 1, are equal in any study, and so do not show that it has one probability.
    telling = [answer for answer in answers if answer.result.failure.upper and answer.result.reliability.upper]
    if telling and all(answer.is_one_value for answer in telling):
        return {life_words.held_label(answers[0].quantity.capitalize(), results): list(map(_value_cell, results))}
    headings = [life_words.held_label(bound, results) for bound in ("Lower bound", "Upper bound")]
    return from_rows(headings, list(map(_bound_cells, results)))


def cases(heading: str, results: Mapping[Any, Result]) -> Columns:
    """Several answers, one a row."""
    columns: Columns = {
        heading: list(results),
        **_bound_columns(list(results.values())),
        "Converged": ["yes" if result.converged else "no" for result in results.values()],
    }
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
