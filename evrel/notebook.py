"""Studies and answers as a notebook shows them: the pages' sentence, a small table and the warnings."""

import functools
from collections.abc import Iterable

import numpy as np

from evrel.answers import question_presenter
from evrel_app.present import (
    dependence_wording,
    design_words,
    observation_words,
    observed,
    over_time,
    performance,
    sheet_words,
    tables,
    wording,
)
from evrel_app.present.columns import Columns, cell_text, from_rows, without_empty
from evrel_app.present.presenters import presented, show_target
from evrel_app.present.question_presenter_table import design_presenters
from evrel_core import CalculationSheet, Curves, Pinching, Result, Scores, Solution, Study
from evrel_core.base import Notice, listed, notebook_html, show_number, show_probability, write_number
from evrel_core.design import DesignAnswer
from evrel_core.methods import MethodResults, has_answer
from evrel_core.questions import CaseResults

_MOST_LINES = 8


def _html(sentence: str, columns: Columns, notes: Iterable[str] = ()) -> str:
    rows = [[cell_text(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return notebook_html(sentence, list(columns), rows, notes=filter(None, notes))


def _warnings(notices: Iterable[Notice]) -> list[str]:
    return [f"Warning: {notice.message}" for notice in notices]


def _first_lines(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"The first {_MOST_LINES} of these {len(lines):,} lines are shown."]


@functools.singledispatch
def html_of(record: object) -> str:
    """The HTML of a study or an answer. A type that has no function below is the answer to a question."""
    presenter = question_presenter(record)
    if presenter is None:
        return notebook_html(repr(record))
    results: Iterable[Result] = ()
    if isinstance(record, CaseResults):
        results = record.values()
    elif isinstance(record, Pinching):
        results = [record.base, *record.pinched.values()]
    kinds = dict.fromkeys(presented(result).assurance_label() for result in results if has_answer(result))
    notes = [
        f"Kind of result: {'; '.join(kinds)}." if kinds else "",
        *presenter.warnings(),
        *(remark.text for remark in presenter.remarks()),
    ]
    return _html(presenter.sentence() or f"{presenter.subject.capitalize()}.", presenter.table(), notes)


@html_of.register
def _result(result: Result) -> str:
    presenter = presented(result)
    figures = presenter.key_figures() if has_answer(result) else []
    columns: Columns = {figure.label: [figure.value] for figure in figures}
    columns |= {"Method": [result.method], "Converged": ["yes" if result.converged else "no"]}
    check = f"{presenter.check_sentence()} {presenter.confidence()}".strip()
    parts = [_html(presenter.headline(), columns, [*observed.sentences(result), check, *_warnings(result.warnings)])]
    if over_time.is_known(result):
        parts.append(_html("Over time:", over_time.short_table(result)))
    if result.modes:
        parts.append(_html("Each failure mode alone:", tables.modes(result)))
    return "".join(parts)


@html_of.register
def _methods(results: MethodResults) -> str:
    return _html("The methods side by side.", without_empty(tables.comparison(results)))


@html_of.register
def _solution(solution: Solution) -> str:
    values = f"{write_number(solution.value)} or {'more' if solution.side == 'above' else 'less'}"
    sentence = f"A value of {values} {'seems to meet' if solution.doubt else 'meets'} the target."
    if not solution.unique:
        sentence += (
            " The upper bound crosses the target more than once. The crossing nearest to the present value is shown."
        )
    result = solution.result
    return _html(sentence, {}, [f"At that value: {presented(result).finding()}", *_warnings(result.warnings)])


@html_of.register
def _design(answer: DesignAnswer) -> str:
    return "".join(
        _html(
            presenter.sentence(),
            presenter.table(),
            [presenter.explanation if presenter.table() else "", *presenter.warnings()],
        )
        for presenter in design_presenters(answer)
    )


@html_of.register
def _study(study: Study) -> str:
    sentences = [f"{study.title.rstrip('.')}." if study.title else ""]
    threshold = write_number(study.threshold)
    if callable(study.limit_state):
        sentences.append(f"The structure fails when a Python function returns a value below {threshold}.")
    elif study.limit_state:
        sentences.append(f"The structure fails when {study.limit_state} < {threshold}.")
    elif study.modes:
        sentences.append(f"The structure fails when any mode is below {threshold}.")
    else:
        sentences.append(f"The structure fails when the model returns a value below {threshold}.")
    if target := study.target:
        period = f", for {'each step' if target.per == 'step' else 'the whole life'}" if study.time else ""
        period += ", for each mode" if target.each_mode else ""
        sentences.append(f"The target is {show_target(target.index, target.probability)}{period}.")
    formulas = [line for line in study.definitions.splitlines() if line.strip()]
    formulas += [f"Mode {name}: {formula}" for name, formula in study.modes.items()]
    dependence = study.dependence
    pairs = [
        f"{kind} of {first} and {second}: {write_number(value)}"
        for first, second, kind, value in dependence_wording.stated_pairs(study)
    ]
    seen = [
        f"{name}{'' if observation.enabled else ' (switched off)'}: "
        + observation_words.describe_observation(name, observation, study)
        for name, observation in study.observations.items()
    ]
    notes = [
        *_first_lines(formulas),
        *_first_lines(pairs),
        observation_words.describe_time(study.time) if study.time else "",
        *_first_lines(seen),
        design_words.task(study),
        f"The options are {listed(study.options, limit=_MOST_LINES)}." if study.options else "",
        f"Nothing is assumed about the dependence among {listed(dependence.unknown)}." if dependence.unknown else "",
    ]
    return _html(" ".join(filter(None, sentences)), tables.quantities(study), notes)


@html_of.register
def _curves(curves: Curves) -> str:
    level = int(np.abs(curves.z - curves.threshold).argmin())
    columns: Columns = {"Threshold z": [show_number(curves.threshold)]}
    if not curves.single:
        columns["Bel"] = [show_probability(curves.belief[level], direction="down")]
        columns["Pl"] = [show_probability(curves.plausibility[level], direction="up")]
    if curves.single or curves.probability[level] >= curves.sparse.probability:
        columns["Pf"] = [show_probability(curves.probability[level])]
    kind = "These are sampled estimates." if curves.sampled else "Bel and Pl are guaranteed."
    return _html(
        f"The probability that {wording.curves_subject(curves)} is below z, at {len(curves.z):,} levels. {kind}",
        columns,
        [
            "" if curves.single else wording.PF_IS_NO_BOUND,
            "plot(curves) draws the curves, and to_frame() lists their values.",
        ],
    )


@html_of.register
def _scores(scores: Scores) -> str:
    notes = [performance.bins(scores), performance.BEST_ONLY, *_warnings(scores.warnings)]
    return _html(performance.MEANING, performance.expert_table(scores), notes)


@html_of.register
def _sheet(sheet: CalculationSheet) -> str:
    inputs = [(name, sheet_words.amount(value, unit)) for name, (value, unit) in sheet.inputs.items()]
    rows = [
        (line.name or "Limit state", line.formula, sheet_words.amount(line.value, line.unit)) for line in sheet.lines
    ]
    problems = [
        f"{line.name or 'Limit state'}: {problem}"
        for line in sheet.lines
        for problem in sheet_words.problems(line, "these values")
    ]
    return _html(
        f"The model at {listed((f'{name} = {value}' for name, value in inputs), limit=40)}.",
        from_rows(("Name", "Formula", "Value"), rows),
        [*problems, *sheet_words.observation_problems(sheet), sheet_words.coverage(sheet)],
    )
