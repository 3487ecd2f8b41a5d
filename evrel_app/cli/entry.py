"""Where the ``evrel`` command starts, and ends on bad input."""

import io
import signal
import sys
from typing import Annotated

import typer

import evrel_core as ev
from evrel_app.cli import terminal
from evrel_app.cli.app_command import app
from evrel_app.cli.ask_command import ask
from evrel_app.cli.combine_command import combine
from evrel_app.cli.convert_command import convert
from evrel_app.cli.design_command import design
from evrel_app.cli.report_command import report
from evrel_app.cli.run_command import run
from evrel_app.cli.score_command import score
from evrel_app.cli.sheet_command import sheet
from evrel_app.cli.studies_command import studies
from evrel_app.cli.try_command import try_once
from evrel_core.base import InputError

cli = typer.Typer(
    help=(
        "Reliability of structures from expert intervals and scarce data, with lower and upper bounds on the failure "
        "probability."
    ),
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (app, run, sheet, ask, design, combine, convert, score, report, studies):
    cli.command()(command)
cli.command("try")(try_once)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"evrel {ev.__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def run_command() -> None:
    """Run the command that the arguments name. Bad input ends it with a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in a legacy code page must not fail over a σ.
            stream.reconfigure(errors="backslashreplace")
    # Ending by a signal must still stop the solvers that were started.
    for name in ("SIGTERM", "SIGHUP"):
        # Under nohup, a closed terminal is to be ignored.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda number, frame: sys.exit(128 + number))
    try:
        cli()
    except InputError as error:
        print(terminal.printable(str(error)), file=sys.stderr)
        sys.exit(2)
