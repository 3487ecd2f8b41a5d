"""``evrel report``: write a report or a workbook."""

from pathlib import Path
from typing import Annotated

import typer

from evrel_app.cli import options, terminal
from evrel_core.base import InputError, quoted


def report(
    study: options.StudyArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A report, .html, or a workbook, .xlsx.")
    ],
    method: options.MethodOption = "auto",
    settings: options.SetOption = None,
    seed: options.SeedOption = 0,
    samples: options.SamplesOption = None,
    inner: options.InnerOption = "form",
    seconds: options.SecondsOption = None,
    model: options.ModelOption = None,
    command: options.CommandOption = None,
    timeout: options.TimeoutOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    cache_dir: options.CacheOption = None,
    no_cache: options.NoCacheOption = False,
) -> None:
    """Write a report that opens offline, or a workbook."""
    loaded, suffix, count = options.load(study, settings), output.suffix.lower(), options.sample_count(samples)
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{quoted(output.name)} ends in neither .html nor .xlsx. Give one of those.", ("--output",))
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {quoted(output.parent, 200)}. Make it, or choose another.", ("--output",))
    from evrel_app.documents import Analysis, report_html, report_workbook
    from evrel_app.present.presenters import presented

    box = options.black_box_of(model, command, timeout, workers, scheduler, cache_dir, no_cache)
    result = terminal.analysed(loaded, method, seconds, seed=seed, samples=count, inner=inner, model=box)
    analysis = Analysis(loaded, result, seed, box, inner, count)
    content = report_workbook(analysis) if suffix == ".xlsx" else report_html(analysis).encode()
    try:
        output.write_bytes(content)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror}). Close it if it is open, or choose another."
        raise InputError(cause, ("--output",)) from None
    print(terminal.printable(f"{presented(result).headline()}\nWritten to {output}"))
