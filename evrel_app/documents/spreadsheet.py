"""A study's inputs and results as a workbook."""

import contextlib

import evrel_core as ev
from evrel_app.present import wording
from evrel_app.present.presenters import presented
from evrel_core.evidence import summarise
from evrel_core.files import OWN_SHEET, Rows, expert_rows, write_workbook
from evrel_core.methods import Analysis, has_answer


def report_workbook(analysis: Analysis) -> bytes:
    """Its sheet of experts reads back in through `load_table`."""
    study, result, shown = analysis.study, analysis.result, presented(analysis.result)
    numbers = {
        f"{name}, {side} end": value
        for name, bounds in (
            (shown.quantity.capitalize(), result.failure),
            ("Reliability", result.reliability),
        )
        for side, value in bounds._asdict().items()
        if has_answer(result)
    }
    summary = {"Title": study.title, "Conclusion": shown.headline(), **numbers}
    summary |= shown.summary() | {"Confidence": shown.confidence(), "Seed": analysis.seed}
    summary |= {"Version": ev.__version__, "Command": analysis.command}
    model = {"Limit state": str(analysis.black_box or study.limit_state), "Threshold": study.threshold}
    sheets: dict[str, Rows] = {
        "Result": [("Item", "Value"), *summary.items(), *(("Warning", notice.message) for notice in result.warnings)],
        "Model": [
            ("Item", "Value", "Unit", "Description"),
            *model.items(),
            *study.constants.items(),
            *(
                (name, wording.definition(v), v.unit, v.description)
                for name in study.variables
                for v in [study.variable(name)]
            ),
            *(
                (f"Correlation of {first} and {second}", value)
                for first, second, value in study.dependence.correlations
            ),
        ],
        OWN_SHEET: expert_rows(study.variables),
    }
    opinions = [
        (name, expert.name, key, mass, expert.weight, expert.discount, expert.rationale)
        for name, variable in study.variables.items()
        if isinstance(variable, ev.Scenarios)
        for expert in variable.experts
        for key, mass in expert.masses.items()
    ]
    sheets["Scenarios"] = [("variable", "expert", "scenarios", "mass", "weight", "discount", "reason"), *opinions]
    combined: list[tuple[object, ...]] = [("variable", "rule", "conflict", "lower", "upper", "combined mass")]
    for name, variable in study.variables.items():
        with contextlib.suppress(ev.InputError, KeyError):
            found = summarise({name: variable})[name]
            combined += [(name, found["rule"], found["conflict"], *row) for row in found["focal"]]
    sheets["Combined"] = combined
    if columns := shown.table(study):
        sheets["Details"] = [list(columns), *zip(*columns.values(), strict=True)]
    sheets["Study file"] = [("study.toml",), *((line,) for line in ev.format_study(study).split("\n"))]
    return write_workbook({title: rows for title, rows in sheets.items() if len(rows) > 1})
