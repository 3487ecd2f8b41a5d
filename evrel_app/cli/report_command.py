"""``evrel report``: write a report or a workbook."""

from pathlib import Path
from typing import Annotated

import typer

from evrel_app.cli import options, terminal
from evrel_app.cli.analysing import analysis_of
from evrel_core.base import InputError, quoted
from evrel_core.methods import Analysis


@options.including("analyse", analysis_of)
def report(
    analyse: options.Later[Analysis],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A report, .html, or a workbook, .xlsx.")
    ],
) -> None:
    """Write a report that opens offline, or a workbook."""
    suffix = output.suffix.lower()
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{quoted(output.name)} ends in neither .html nor .xlsx. Give one of those.", ("--output",))
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {quoted(output.parent, 200)}. Make it, or choose another.", ("--output",))
    from evrel_app.documents import report_html, report_workbook
    from evrel_app.present.presenters import presented

    analysis = analyse()
    content = report_workbook(analysis) if suffix == ".xlsx" else report_html(analysis).encode()
    try:
        output.write_bytes(content)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror}). Close it if it is open, or choose another."
        raise InputError(cause, ("--output",)) from None
    print(terminal.printable(f"{presented(analysis.result).headline()}\nWritten to {output}"))
