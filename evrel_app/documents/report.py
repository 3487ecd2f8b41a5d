"""The report on a study: the verdict, then all that a checker needs in order to sign it."""

import dataclasses

import evrel_core as ev
from evrel_app.documents.calculation import add_calculation, add_moments
from evrel_app.documents.document import Document
from evrel_app.documents.report_body import ReportBody, write_report_body
from evrel_app.present import dependence_wording, life_words, observation_words, observed, probabilities, tables, terms
from evrel_app.present.columns import from_rows
from evrel_app.present.presenters import presented
from evrel_core.base import listed
from evrel_core.methods import METHODS, Analysis
from evrel_core.problem import Problem
from evrel_core.study import write_variable

_BASES = {
    "guaranteed": "The result is guaranteed for this model and these inputs, under the dependence stated below. "
    "With another dependence, the failure probability can be higher.",
    "statistical": "The result is estimated by sampling, so it has a sampling error.",
    "approximate": "The result is an approximation whose error is not known. The true value may be higher or lower.",
}


def report_html(analysis: Analysis, body: ReportBody | None = None) -> str:
    """One file that opens offline."""
    study = analysis.study
    result = analysis.result
    body = body or write_report_body(analysis)
    document = Document(study.title or "Untitled study", "Reliability report")
    _add_conclusion(document, study, result, body.beside_verdict)
    document.signatures(dataclasses.asdict(study.report))
    document.text(study.description)
    document.heading("Inputs")
    document.table(tables.quantities(study))
    if rows := dependence_wording.stated_pairs(study):
        document.table(from_rows(("Variable", "With", "Dependence", "Value"), rows))
    add_moments(document, study)
    _add_time_and_observations(document, study)
    add_calculation(document, analysis)
    document.heading("Method and assumptions")
    document.points(assumptions(Problem(study, analysis.black_box), result))
    document.heading("Results")
    document.table(from_rows(("Item", "Value"), list(presented(result).summary().items())))
    document.text(presented(result).confidence())
    if result.modes:
        document.heading("Failure modes", 3)
        document.table(tables.modes(result))
    _add_check(document, result)
    document.include(body.sections)
    _add_rerun_commands(document, analysis, body.rerun_options)
    return document.html()


def _add_conclusion(document: Document, study: ev.Study, result: ev.Result, beside_verdict: Document) -> None:
    presenter = presented(result, study)
    document.text(presenter.opening(), "lead")
    if result.verdict:
        document.text(f"{presenter.verdict()} {presenter.undecided_reason()}", f"verdict {result.verdict}")
    document.text(presenter.finding(), "plain" if presenter.opening() else "lead")
    document.text(observed.before_sentence(result))
    document.include(beside_verdict)
    if not result.verdict:
        document.text("The study has no target, so there is no verdict.", "note")
    for notice in result.warnings:
        document.text(f"Warning ({notice.code}): {notice.message}", "warning")


def _add_time_and_observations(document: Document, study: ev.Study) -> None:
    if study.time:
        document.heading("Time", 3)
        document.text(observation_words.describe_time(study.time))
    if study.observations:
        document.heading("Observations", 3)
        document.table(tables.observations(study))


def _add_check(document: Document, result: ev.Result) -> None:
    presenter = presented(result)
    words = presenter.check_sentence()
    if not words:
        return
    document.heading("Independent check", 3)
    document.text(words)
    if result.check and not result.setting.each_mode:
        period = f" for failure {life_words.by_the_end(result.life)}" if result.life else ""
        failure = result.check.failure
        found = probabilities.show_range(failure, is_proven=result.check.is_proof, beside=failure.lower)
        document.text(f"The check gave {found}{period}. {terms.CHECK}", "note")
    for name, mode in result.modes.items():
        document.text(f"{name}: {presented(mode).check_sentence()} {presented(mode).confidence()}", "note")


def _add_rerun_commands(document: Document, analysis: Analysis, rerun_options: list[str]) -> None:
    document.heading("Reproducing this report")
    origin = f"This analysis was made with EvRel {ev.__version__} and the seed {analysis.seed}."
    try:
        study_file = ev.format_study(analysis.study)
    except ev.InputError as error:
        document.text(f"{origin} No study file is attached.")
        document.text(error.sentence, "note")
        return
    document.text(f"{origin} To repeat it, save the study file below and run:")
    report_command = [analysis.command.replace("evrel run", "evrel report", 1), *rerun_options, "--output report.html"]
    document.text(f"{analysis.command}\n{' '.join(report_command)}", "code")
    if analysis.result.setting.cut_short:
        document.text("This run was stopped early, so a new run may give different results.", "note")
    document.attachment(study_file, "study.toml")


def assumptions(problem: Problem, result: ev.Result) -> list[str]:
    """What the answer rests on."""
    method = METHODS[result.method]
    others = "All other" if problem.unknown else "The"
    exception = ", apart from the dependence listed" if problem.study.dependence.pairs else ""
    lines = [
        f"Method: {method.title}. {method.summary}",
        _BASES[result.assurance],
        "Model uncertainty is included only if a variable represents it.",
        "A value exactly at the threshold counts as safe.",
    ]
    if problem.unknown:
        lines.append(f"Nothing is assumed about the dependence among {listed(problem.unknown, limit=200)}.")
    lines.append(f"{others} variables are independent{exception}.")
    if problem.evidence:
        lines.append("The true values are assumed to lie within the given intervals.")
    if problem.evidence and presented(result).gives_bounds:
        lines.append(
            f"The lower bound (Bel) and the upper bound (Pl) assume nothing about where in its interval a value lies. "
            f"{terms.PF}"
        )
    if problem.random.keys() - problem.boxed.keys():
        lines.append("Each distribution is assumed to be valid far into its tails.")
    if any("data" in write_variable(variable) for variable in problem.random.values()):
        lines.append(
            "Test results are assumed to be a random sample. Student's t distribution allows for their small number."
        )
    if time := problem.study.time:
        others = "All other variables keep" if time.renewing else "Every variable keeps"
        renewing = (
            f"These variables take a new, independent value in each time step: {listed(time.renewing, limit=200)}. "
            if time.renewing
            else ""
        )
        lines.append(
            f"Failure is checked at the end of each time step. {renewing}{others} one value for the whole life."
        )
    if any(observation.is_measurement for observation in problem.study.enabled_observations.values()):
        lines.append("Measurement errors are assumed to be normal, unbiased and independent of each other.")
    if problem.ellipsoids:
        lines.append(f'{terms.ELLIPSOID} The boxes are tested with the setting "{problem.study.dependence.ellipsoid}".')
    return lines + dependence_wording.assumptions(problem)
