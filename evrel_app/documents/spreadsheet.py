"""A study's inputs and results as a workbook."""

import contextlib

import evrel_core as ev
from evrel_app.documents.calculation import Calculation
from evrel_app.documents.design_part import DesignPart, ask_about_design
from evrel_app.present import (
    dependence_wording,
    design_words,
    life_words,
    observation_words,
    observed,
    over_time,
    tables,
    wording,
)
from evrel_app.present.columns import Columns
from evrel_app.present.moments import moments_of
from evrel_app.present.presenters import presented
from evrel_core.base import Variable
from evrel_core.drafts import ModelParts
from evrel_core.evidence import summarise_evidence
from evrel_core.files import EXPERTS_SHEET, HeadedRows, expert_rows, write_workbook
from evrel_core.methods import Analysis, has_answer


def report_workbook(analysis: Analysis, design: DesignPart | None = None) -> bytes:
    """Its sheet of experts reads back in through `load_table`. A sheet that has only its headings is left out.

    Unless the answers about the `design` are given, they are worked out.
    """
    study = analysis.study
    calculation = Calculation.of(analysis)
    sheets: dict[str, HeadedRows] = {
        "Result": [*_result_rows(analysis), ("Units", calculation.units_statement())],
        "Model": _model_rows(analysis),
        "Observations": _as_rows(tables.observations(study)),
        "Calculation": _calculation_rows(calculation),
        EXPERTS_SHEET: expert_rows(study.variables),
        "Scenarios": _scenario_rows(study),
        "Combined": _combined_rows(study),
        over_time.TITLE: _as_rows(over_time.full_table(analysis.result)),
        "Before and after": _as_rows(observed.table(analysis.result)),
        "Modes": _as_rows(tables.modes(analysis.result)),
        "Details": _as_rows(presented(analysis.result).table(study)),
        **_design_sheets(study, design or ask_about_design(analysis)),
        "Study file": _study_file_rows(study),
    }
    return write_workbook({title: rows for title, rows in sheets.items() if len(rows) > 1})


def _design_sheets(study: ev.Study, design: DesignPart) -> dict[str, HeadedRows]:
    """One with the answers in words, and one for each of their tables."""
    words = [design_words.task(study), *design.omissions]
    for presenter in design.presenters:
        words += [presenter.sentence(), *presenter.warnings(), presenter.explanation]
    sheets: dict[str, HeadedRows] = {"Design": [("Finding",), *((text,) for text in words if text)]}
    for presenter in design.presenters:
        sheets[presenter.table_name] = _as_rows(presenter.table())
    return sheets


def _study_file_rows(study: ev.Study) -> HeadedRows:
    try:
        return [("study.toml",), *((line,) for line in ev.format_study(study).split("\n"))]
    except ev.InputError as error:
        return [("There is no study file",), (error.sentence,)]


def _result_rows(analysis: Analysis) -> HeadedRows:
    result = analysis.result
    presenter = presented(result, analysis.study)
    items: dict[str, object] = {"Title": analysis.study.title, "Conclusion": presenter.headline()}
    items |= {key.capitalize(): text for key, text in analysis.study.report.to_table().items()}
    if has_answer(result):
        held = presenter.result
        named_bounds = {
            presenter.labelled(presenter.quantity.capitalize()): held.failure,
            presenter.labelled("Reliability"): held.reliability,
        }
        structure = " of the whole structure" if result.setting.each_mode else ""
        period = f" {life_words.by_the_end(result.life)}" if result.life else ""
        named_bounds[f"{presenter.quantity.capitalize()}{structure}{period}"] = result.failure
        for name, bounds in named_bounds.items():
            items[f"{name}, lower end"] = bounds.lower
            items[f"{name}, upper end"] = bounds.upper
    if result.life and (lasts := life_words.lasting(result)):
        unit = f" ({result.life.unit})" if result.life.unit else ""
        items[f"Target met until{unit}"], items[f"Target met at best until{unit}"] = lasts
    if sentences := observed.sentences(result):
        items["Observations"] = " ".join(sentences)
    items |= presenter.summary()
    items |= {
        "Confidence": presenter.confidence(),
        "Seed": analysis.seed,
        "Version": ev.__version__,
        "Command": analysis.command,
    }
    return [("Item", "Value"), *items.items(), *(("Warning", warning.message) for warning in result.warnings)]


def _model_rows(analysis: Analysis) -> HeadedRows:
    study = analysis.study
    rows: list[tuple[object, ...]] = [
        ("Item", "Value", "Unit", "Description", "Source", "Moments"),
        ("Limit state", str(analysis.black_box or study.formula.text)),
        ("Threshold", study.threshold),
    ]
    if study.time:
        rows.append(("Time", observation_words.describe_time(study.time), study.time.unit))
    if not analysis.black_box:
        for name, formula, comment in ModelParts(study.formula_text, study.definitions, dict(study.modes)).lines():
            rows.append((name, formula, "", comment))
    for name, value in study.constants.items():
        labels = study.labels.get(name, Variable())
        rows.append((name, value, labels.unit, labels.description, labels.source))
    for name in study.variables:
        variable = study.variable(name)
        kind, values = wording.describe_variable(variable)
        mean, std, _, note = moments_of(variable)
        moments = "; ".join(filter(None, [mean and f"mean {mean}", std and f"standard deviation {std}", note]))
        rows.append((name, f"{kind}: {values}", variable.unit, variable.description, variable.source, moments))
    for first, second, measure, value in dependence_wording.stated_pairs(study):
        rows.append((f"{measure} of {first} and {second}", value))
    if study.dependence.unknown:
        rows.append(("Unknown dependence among", ", ".join(study.dependence.unknown)))
    return rows


def _calculation_rows(calculation: Calculation) -> HeadedRows:
    if not calculation.sheets:
        return []
    ratios = (f"Resistance / load at {point}" for point in calculation.sheets)
    rows: list[tuple[object, ...]] = [("Name", "Formula", "Unit", *calculation.headings, *ratios, "Note")]
    for name, (_, unit) in calculation.central.inputs.items():
        rows.append((name, "", unit, *(sheet.inputs[name].value for sheet in calculation.sheets.values())))
    for at_points in calculation.lines():
        first = at_points[0]
        values = ["no value" if line.value is None else line.value for line in at_points]
        margins = [line.margin.ratio if line.margin else "" for line in at_points]
        note = " ".join([*calculation.problems(at_points), first.comment]).strip()
        rows.append((first.name or "Limit state", first.formula, first.unit or "", *values, *margins, note))
    return rows


def _scenario_rows(study: ev.Study) -> HeadedRows:
    rows: list[tuple[object, ...]] = [("variable", "expert", "scenarios", "mass", "weight", "discount", "reason")]
    for name, variable in study.variables.items():
        if not isinstance(variable, ev.Scenarios):
            continue
        for expert in variable.experts:
            for scenarios, mass in expert.masses.items():
                rows.append((name, expert.name, scenarios, mass, expert.weight, expert.discount, expert.rationale))
    return rows


def _combined_rows(study: ev.Study) -> HeadedRows:
    rows: list[tuple[object, ...]] = [("variable", "rule", "conflict", "lower", "upper", "combined mass")]
    for name, variable in study.variables.items():
        # A variable has no rows here if it has no intervals, or if its experts cannot be combined.
        with contextlib.suppress(ev.InputError, KeyError):
            summary = summarise_evidence({name: variable})[name]
            rows += [(name, summary["rule"], summary["conflict"], *interval) for interval in summary["focal"]]
    return rows


def _as_rows(columns: Columns) -> HeadedRows:
    return [list(columns), *zip(*columns.values(), strict=True)]
