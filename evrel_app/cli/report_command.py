"""``evrel report``: write a report or a workbook."""

from pathlib import Path
from typing import Annotated

import typer

from evrel_app import wording
from evrel_app.cli import terminal
from evrel_app.cli.options import (
    CacheOption,
    CommandOption,
    InnerOption,
    MethodOption,
    ModelOption,
    NoCacheOption,
    SamplesOption,
    SchedulerOption,
    SecondsOption,
    SeedOption,
    SetOption,
    StudyArgument,
    TimeoutOption,
    WorkersOption,
    black_box_of,
    load,
    sample_count,
)
from evrel_app.cli.terminal import analysed
from evrel_core.base.errors import InputError, quoted


def report(
    study: StudyArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A report, .html, or a workbook, .xlsx.")
    ],
    method: MethodOption = "auto",
    settings: SetOption = None,
    seed: SeedOption = 0,
    samples: SamplesOption = None,
    inner: InnerOption = "form",
    seconds: SecondsOption = None,
    model: ModelOption = None,
    command: CommandOption = None,
    timeout: TimeoutOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cache_dir: CacheOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Write a report that opens offline, or a workbook."""
    loaded, suffix, count = load(study, settings), output.suffix.lower(), sample_count(samples)
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{quoted(output.name)} ends in neither .html nor .xlsx. Give one of those.", ("--output",))
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {quoted(output.parent, 200)}. Make it, or choose another.", ("--output",))
    from evrel_app.documents.report import Analysis, report_html
    from evrel_app.documents.spreadsheet import report_workbook

    box = black_box_of(model, command, timeout, workers, scheduler, cache_dir, no_cache)
    result = analysed(loaded, method, seconds, seed=seed, samples=count, inner=inner, model=box)
    analysis = Analysis(loaded, result, seed, box, inner, count)
    content = report_workbook(analysis) if suffix == ".xlsx" else report_html(analysis).encode()
    try:
        output.write_bytes(content)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror}). Close it if it is open, or choose another."
        raise InputError(cause, ("--output",)) from None
    print(terminal.printable(f"{wording.answer(result)} {wording.assurance(result)}\nWritten to {output}"))
