"""Readable output on a terminal. Users' text goes in as `Text`, so that Rich finds no markup in it."""

import json
import os
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from evrel_app.present import sheet_words, terms
from evrel_app.present.columns import Columns, cell_text, from_rows
from evrel_core import CalculationSheet, Result, Study
from evrel_core.base import Notice, Progress, show_probability
from evrel_core.methods import strict_json
from evrel_core.solvers import TrialCall

if TYPE_CHECKING:
    from evrel_app.present.question_presenter import QuestionPresenter

_MOST_RESULT_ROWS = 20


def printable(text: str) -> str:
    """Text without the control characters by which a study file could steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def print_sheet(title: str, sheet: CalculationSheet) -> None:
    """The inputs, and then each line with its value. Anything that is wrong stands below its line."""
    console = Console(highlight=False)
    if title:
        console.print(_text(title, "bold"))
    inputs = (f"{name} = {sheet_words.amount(value, unit)}" for name, (value, unit) in sheet.inputs.items())
    point = sheet_words.central_point(sheet)
    console.print(_text(f"At {point}: {', '.join(inputs)}\n"))
    table = Table.grid(padding=(0, 1))
    table.add_column(justify="right")
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    table.add_column(no_wrap=True)
    for line in sheet.lines:
        value = sheet_words.amount(line.value, line.unit)
        sign = ":" if line.is_mode or not line.name else "="
        formula = _text(line.formula)
        if line.margin:
            formula.append(_text(f"\n{sheet_words.ratio(line)}", "dim"))
        for problem in sheet_words.problems(line, point):
            formula.append(_text(f"\n{problem}", "yellow"))
        table.add_row(_text(line.name or "Limit state"), sign, formula, _text(f" = {value}" if value else ""))
    console.print(table)
    for problem in sheet_words.observation_problems(sheet):
        console.print(_text(f"\n{problem}", "yellow"))
    if remark := sheet_words.coverage(sheet):
        console.print(_text(f"\n{remark}", "dim"))


def print_result(study: Study, result: Result, follow_ups: Iterable[str] = ()) -> None:
    """The answer in a sentence, the sentences of any follow-up questions, then its figures and warnings."""
    # These are slow to load, and --json does without them.
    from evrel_app.present import design_point, observed, over_time, tables
    from evrel_app.present.presenters import presented

    console = Console(highlight=False)
    if study.title:
        console.print(_text(study.title, "bold"))
    presenter = presented(result, study)
    verdict = f"{presenter.verdict()} {presenter.undecided_reason()}".strip()
    answer = [presenter.opening(), verdict, presenter.finding(), presenter.confidence()]
    for sentence in filter(None, [*answer, *observed.sentences(result), *follow_ups]):
        console.print(_text(sentence), soft_wrap=True)
    console.print(_text(f"{presenter.check_sentence()}\n".lstrip(), "dim"))
    table = Table.grid(padding=(0, 3))
    for label, value in presenter.summary().items():
        table.add_row(_text(label, "dim"), _text(value))
    console.print(table)
    if columns := over_time.short_table(result):
        console.print("", _table(columns))
    if note := over_time.sampling_note(result):
        console.print(_text(note, "dim"), soft_wrap=True)
    for columns in filter(None, [tables.modes(result), presenter.table(study)]):
        console.print("", _table(columns, most_rows=_MOST_RESULT_ROWS))
    box_note = design_point.scope_note(result)
    if box_note and "Design value" in presenter.table(study):
        console.print(_text(box_note), soft_wrap=True)
    _print_warnings(console, result.warnings)


def print_answers(presenters: Sequence["QuestionPresenter[Any]"]) -> None:
    """Each answer about one study in a sentence, then its table, and its warnings after those of the study itself."""
    console = Console(highlight=False)
    for presenter in presenters:
        if presenter is not presenters[0]:
            console.print()
        elif presenter.study.title:
            console.print(_text(presenter.study.title, "bold"))
        if sentence := presenter.sentence():
            console.print(_text(sentence), soft_wrap=True)
        if columns := presenter.table():
            console.print("", _table(columns))
        if presenter.explanation and columns:
            console.print(_text(presenter.explanation, "dim"), soft_wrap=True)
        if presenter.as_entered:
            _print_warnings(console, presenter.as_entered.warnings)
        for warning in [*presenter.warnings(), *(remark.text for remark in presenter.remarks())]:
            console.print(_text(f"Warning: {warning}", "yellow"), soft_wrap=True)


def print_trial(trial: TrialCall, threshold: float) -> None:
    """The steps of one call, and what came of it."""
    from evrel_app.present import trials

    console = Console(highlight=False)
    for heading, text in trials.steps(trial).items():
        console.print(_text(heading, "bold"))
        console.print(_text(textwrap.indent(text, "  ")), soft_wrap=True)
    console.print(_text(trials.outcome(trial, threshold)), soft_wrap=True)


def print_combination(
    variables: Mapping[str, Mapping[str, Any]], warnings: Iterable[Notice], notes: Iterable[str]
) -> None:
    """Each variable's combined BPA as a table."""
    console = Console(highlight=False)
    for name, summary in variables.items():
        title = f"{name}: rule {summary['rule']}"
        # A single expert has neither.
        if summary["disagreement"] or summary["conflict"]:
            disagreement, conflict = (
                show_probability(summary[key], percent=True) for key in ("disagreement", "conflict")
            )
            title += f", disagreement {disagreement}, Dempster's conflict {conflict}"
        console.print(_text(title, "bold"), soft_wrap=True)
        if masses := summary.get("masses"):
            console.print(_table({"Scenarios": list(masses), "Mass": list(masses.values())}), "")
            continue
        console.print(_table(from_rows(("Lower", "Upper", "Mass"), summary["focal"])))
        entropy = summary["entropy"]
        entropies = f"Bel {entropy['bel']:.4f}, pl {entropy['pl']:.4f}"
        line = f"Entropy (vagueness, not a probability) of the membership functions: {entropies}\n"
        console.print(_text(line, "dim"), soft_wrap=True)
    if any(summary["disagreement"] or summary["conflict"] for summary in variables.values()):
        console.print(_text(f"{terms.DISAGREEMENT}\n{terms.CONFLICT}", "dim"), soft_wrap=True)
    print_remarks(notes, warnings, sys.stdout)


def print_remarks(notes: Iterable[str], warnings: Iterable[Notice], stream: TextIO) -> None:
    """How a file was read, and the warnings."""
    console = Console(highlight=False, file=stream)
    for note in notes:
        console.print(_text(note, "dim"), soft_wrap=True)
    _print_warnings(console, warnings)


def print_table(columns: Columns) -> None:
    Console(highlight=False).print(_table(columns))


def _table(columns: Columns, most_rows: int | None = None) -> Table:
    rows = list(zip(*columns.values(), strict=True))
    table = Table(box=None)
    if most_rows and len(rows) > most_rows:
        table.caption = f"These are the first {most_rows} of {len(rows):,} rows. Use --json to get all rows."
    for heading, column in columns.items():
        table.add_column(_text(heading), justify="left" if isinstance(column[0], str) else "right")
    for row in rows[:most_rows]:
        table.add_row(*(_text(cell_text(cell)) for cell in row))
    return table


def _print_warnings(console: Console, warnings: Iterable[Notice]) -> None:
    for warning in warnings:
        console.print(_text(f"Warning ({warning.code}): {warning.message}", "yellow"), soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """A progress callback that draws on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda fraction, text: bar.update(task, completed=fraction, description=text)


@contextmanager
def output_aside() -> Iterator[None]:
    """Send whatever a user's model prints, from any process, to standard error, so that it cannot spoil the JSON."""
    sys.stdout.flush()
    real_output = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(real_output, 1)
        os.close(real_output)


def print_json(value: Any) -> None:
    print(json.dumps(strict_json(value), allow_nan=False))
