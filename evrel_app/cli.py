"""The ``evrel`` command. Only ``evrel app`` imports Streamlit."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import evrel_core as ev
from evrel_app import terminal
from evrel_core.errors import InputError, located, quoted
from evrel_core.evidence.rules import RULES
from evrel_core.evidence.summary import summarise
from evrel_core.examples import example_names
from evrel_core.methods import METHODS
from evrel_core.numbers import read_number
from evrel_core.record import check_choice
from evrel_core.result import strict_json

cli = typer.Typer(
    help="Reliability of structures from expert intervals and scarce data, with proven bounds.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_STUDY_HELP = "A study file, or the name of a bundled example such as crank-slider."
StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help=_STUDY_HELP)]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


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


@cli.command()
def app(
    study: Annotated[str | None, typer.Argument(metavar="[STUDY]", help=_STUDY_HELP)] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8501.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    data_dir: Annotated[Path | None, typer.Option(help="Where work is saved. Default: your data folder.")] = None,
) -> None:
    """Open the dashboard."""
    opened = _load(study) if study else None
    from evrel_app.web.launch import serve

    serve(study=opened, port=port, open_browser=not no_browser, data_dir=data_dir)


@cli.command()
def run(
    study: StudyArgument,
    method: Annotated[str, typer.Option(help=f"auto, {', '.join(METHODS)}.")] = "auto",
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="CONSTANT=VALUE", help="Change a constant. May be repeated.")
    ] = None,
    seconds: Annotated[str | None, typer.Option(metavar="S", help="The time budget. Default: 30.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Bound the probability of failure."""
    loaded = _load(study)
    with located("--set"):
        loaded = loaded.with_constants(**dict(map(_setting, settings or [])))
    with located("--seconds"):
        budget = None if seconds is None else read_number(seconds)
    with terminal.progress_bar() as progress:
        result = ev.analyse(loaded, method, seconds=budget, progress=progress)
    if as_json:
        _print_json(result.to_dict())
    else:
        terminal.print_result(loaded, result)


@cli.command()
def combine(
    study: StudyArgument,
    rule: Annotated[str | None, typer.Option(help=f"{', '.join(RULES)}. Default: each variable's own.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Combine the experts and print each variable's BPA."""
    loaded = _load(study)
    if rule is not None:
        with located("--rule"):
            check_choice("rule", rule, list(RULES))
        loaded = loaded.with_rule(rule)
    variables = summarise(loaded.variables)
    if as_json:
        _print_json({"variables": variables, "warnings": loaded.notices()})
    else:
        terminal.print_combination(variables, loaded.notices())


def _load(name: str) -> ev.Study:
    return ev.example(name) if name in example_names() and not Path(name).is_file() else ev.load_study(name)


def _setting(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{quoted(text)} has no value. Write it like S=1.98.")
    with located(name.strip()):
        return name.strip(), read_number(value)


def _print_json(value: Any) -> None:
    print(json.dumps(strict_json(value), allow_nan=False))


def main() -> None:
    """Run the command; bad input ends it with a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in a legacy code page must not fail over a σ.
            stream.reconfigure(errors="backslashreplace")
    try:
        cli()
    except InputError as error:
        print(terminal.printable(str(error)), file=sys.stderr)
        sys.exit(2)
