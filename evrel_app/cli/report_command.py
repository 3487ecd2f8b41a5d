"""``evrel report``: write a report or a workbook."""

from pathlib import Path
from typing import Annotated

import typer

from evrel_app.cli import options, terminal
from evrel_app.cli.analysing import RunSettings, question_options, read_run_settings
from evrel_core.base import InputError, located
from evrel_core.files import check_report_path, write_file
from evrel_core.methods import Analysis
from evrel_core.questions import QUESTIONS, ParameterRange, read_range

_SWEEP = "sweep"  # The question that --sweep asks.


@options.including("read_settings", read_run_settings)
def report(
    read_settings: options.Deferred[RunSettings],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The file to write: a report (.html) or a workbook (.xlsx)."
        ),
    ],
    sweep: Annotated[
        list[str] | None, typer.Option(metavar="NAME=RANGE", help='Add a sweep, such as "L=5 to 7". May be repeated.')
    ] = None,
) -> None:
    """Write a report that opens offline, or a workbook."""
    check_report_path(output, "--output")
    is_workbook = output.suffix.lower() == ".xlsx"
    if sweep and is_workbook:
        raise InputError("a workbook has no sweeps. Write an .html report.", ("--sweep",))
    sweep_ranges = {}
    for text in sweep or ():
        parameter, _, ends = text.rpartition("=")
        with located("--sweep"):
            sweep_ranges[parameter.strip()] = read_range(ends)
    # These are slow to load, and other commands do without them.
    from evrel_app.documents import report_workbook
    from evrel_app.present.presenters import presented

    analysis = read_settings().analyse()
    with terminal.output_aside():
        content = report_workbook(analysis) if is_workbook else _html_report(analysis, sweep_ranges).encode()
    write_file(output, content, "--output")
    print(terminal.printable(f"{presented(analysis.result, analysis.study).headline()}\nWritten to {output}"))


def _html_report(analysis: Analysis, sweep_ranges: dict[str, ParameterRange]) -> str:
    from evrel_app.documents import report_html, write_report_body
    from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS

    sweeps = []
    with terminal.progress_bar() as progress:
        for parameter, within in sweep_ranges.items():
            with located("--sweep"):
                answer = QUESTIONS[_SWEEP].ask(
                    analysis.study, parameter=parameter, within=within, progress=progress, **question_options(analysis)
                )
            sweeps.append(QUESTION_PRESENTERS[_SWEEP](answer, analysis.study, analysis.result))
        return report_html(analysis, write_report_body(analysis, sweeps, progress=progress))
