"""The report on a study: the conclusion, then all that a reviewer needs in order to check it."""

import contextlib
from collections.abc import Sequence
from typing import Any

import evrel_core as ev
from evrel_app.documents.document import Document
from evrel_app.present import range_charts, tables, terms, wording
from evrel_app.present.charts import probability_charts
from evrel_app.present.columns import from_rows
from evrel_app.present.gallery import PICTURES, Subject
from evrel_app.present.presenters import Choices, presented
from evrel_core.analysis import panels, pinchable
from evrel_core.base import show_probability, write_number
from evrel_core.evidence import RULES, expert_name
from evrel_core.methods import METHODS, Analysis
from evrel_core.problem import Problem

_MOST_PICTURED = 20
_SECONDS_FOR_EXTRAS = 10


def report_html(analysis: Analysis) -> str:
    """One file that opens offline."""
    study, result = analysis.study, analysis.result
    problem, shown = Problem(study, analysis.black_box), presented(result)
    document = Document(study.title or "Untitled study", "Reliability report")
    document.heading("Conclusion")
    document.text(shown.headline(), "lead")
    for notice in result.warnings:
        document.text(notice.message * (notice.code == "check-disagrees"), "warning")
    document.text(f"{shown.checked()} {shown.confidence()}".strip())
    document.table(from_rows(("Figure", "Value"), list(shown.summary().items())))
    if result.warnings:
        document.text(f"Read the {len(result.warnings)} warning(s) below before relying on this.", "warning")
    _model(document, analysis)
    document.heading("Inputs")
    for at, name in enumerate(study.variables):
        _variable(document, Subject(problem, result, name), pictured=at < _MOST_PICTURED)
    document.heading("Results")
    if columns := shown.table(study):
        document.table(columns)
    for name in ("curves", "boxes", "ellipse") if shown.is_probability else ():
        _picture(document, name, Subject(problem, result))
    with contextlib.suppress(ev.InputError):
        if figure := shown.figure(problem, Choices()):
            document.figure(figure, shown.note())
    _what_matters(document, analysis, problem)
    document.heading("Assumptions")
    document.points(assumptions(problem, result))
    document.heading("Warnings")
    for notice in result.warnings:
        document.text(f"{notice.message} ({notice.code})", "warning")
    document.text("" if result.warnings else "There are none.")
    document.heading("How to rerun it")
    document.text(f"This is EvRel {ev.__version__}, with the seed {analysis.seed}. Save the study file below and run:")
    document.text(analysis.command, "code")
    document.attachment(ev.format_study(study), "study.toml")
    return document.html()


def _picture(document: Document, name: str, subject: Subject) -> None:
    try:
        if PICTURES[name].fits(subject):
            document.figure(*PICTURES[name].draw(subject))
    except ev.InputError as fault:
        document.text(fault.sentence, "note")


def _model(document: Document, analysis: Analysis) -> None:
    study = analysis.study
    document.heading("Model")
    document.text(study.description)
    if analysis.black_box:
        level = write_number(study.threshold)
        document.text(
            f"Failure is a value below {level} of the black box {analysis.black_box}, which is not in this file."
        )
    else:
        document.text("The structure fails when")
        document.text(f"{study.limit_state}  <  {write_number(study.threshold)}", "code")
    if study.constants:
        document.table({"Constant": list(study.constants), "Value": list(map(write_number, study.constants.values()))})
    if rows := study.dependence.correlations:
        document.table(from_rows(("Variable", "With", "Correlation"), rows))


def _variable(document: Document, of: Subject, *, pictured: bool) -> None:
    variable = of.variable
    document.heading(f"{of.name} ({variable.unit})" if variable.unit else of.name, 3)
    document.text(variable.description)
    document.text(wording.definition(variable))
    experts: Sequence[Any] = variable.experts if isinstance(variable, ev.Combined | ev.Scenarios) else []
    if pictured:
        _picture(document, "statements" if isinstance(variable, ev.Combined) else "variable", of)
    for number, expert in enumerate(experts, 1):
        if expert.name or len(experts) > 1:
            document.heading(expert_name(expert.name, number), 4)
        if (expert.weight, expert.discount) != (1, 0):
            document.text(f"Weight {write_number(expert.weight)}, discount {write_number(expert.discount)}.")
        document.text(expert.rationale and f"Reason: {expert.rationale}")
        document.table(tables.statement(expert))
    if len(experts) > 1:
        rule, conflict = RULES[variable.rule], show_probability(variable.conflict, percent=True)
        document.heading("Combined", 4)
        document.text(f"Rule: {rule.title}. {rule.summary}\nConflict: {conflict}. {terms.CONFLICT}")
        with contextlib.suppress(ev.InputError):
            document.table(tables.combined(variable))


def _what_matters(document: Document, analysis: Analysis, problem: Problem) -> None:
    """Left out where it would take long."""
    study, result = analysis.study, analysis.result
    names, experts = pinchable(problem), panels(study)
    count = len(names) + (len(set().union(*experts.values())) + len(RULES) if experts else 0)
    bounds = presented(result).gives_bounds and result.converged
    if not (count and bounds) or problem.black_box or count * result.seconds > _SECONDS_FOR_EXTRAS:
        return
    document.heading("What matters")
    options: dict[str, Any] = {"seed": analysis.seed, "inner": analysis.inner, "seconds": 3}
    if names:
        pinching = ev.pinch(study, **options)
        document.text(wording.what_to_learn(pinching))
        if any(pinching.closed.values()):
            document.figure(probability_charts.shares(pinching.closed, terms.GAP_CLOSED), terms.PINCHING)
    if experts:
        without = ev.without_each_expert(study, analysis.method, **options)
        cases = {"As entered": result} | {f"Without {who}": found for who, found in without.items()}
        cases |= {
            f"Rule {RULES[rule].title}": r for rule, r in ev.under_each_rule(study, analysis.method, **options).items()
        }
        document.figure(
            range_charts.bounds(cases, row_height=28), "The answer without each expert, and under each rule."
        )


def assumptions(problem: Problem, result: ev.Result) -> list[str]:
    """What the answer rests on."""
    method, rows = METHODS[result.method], problem.study.dependence.correlations
    lines = [
        "The model is right: no error of its own is allowed for. Exactly reaching the threshold counts as safe.",
        f"The method is {method.title}. {method.summary}",
        f"The assurance is {result.assurance}. {terms.ASSURANCES[result.assurance]}",
        f"The variables are independent{', apart from the correlations listed' if rows else ''}.",
    ]
    if problem.evidence:
        lines.append("No value lies outside the intervals given.")
    if problem.evidence and presented(result).gives_bounds:
        lines.append(f"The bounds assume nothing about where in its interval a value lies. {terms.PF}")
    if problem.random:
        lines.append("Each random variable follows its distribution exactly, far into the tails.")
    if problem.ellipsoids:
        lines.append(f"{terms.ELLIPSOID} The test of a box is {problem.study.dependence.ellipsoid}.")
    if problem.study.dependence.among(list(problem.random)):
        lines.append("Correlated random variables are joined by Nataf's transform, which is a normal copula.")
    return lines
