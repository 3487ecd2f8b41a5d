"""The ``evrel`` command. Only ``evrel app`` imports Streamlit."""

import io
import json
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import evrel_core as ev
from evrel_app import terminal
from evrel_app.options import (
    STUDY_HELP,
    CacheOption,
    CommandOption,
    JsonOption,
    MethodOption,
    ModelOption,
    NoCacheOption,
    SchedulerOption,
    SecondsOption,
    SeedOption,
    SetOption,
    StudyArgument,
    TimeoutOption,
    WorkersOption,
)
from evrel_core.errors import InputError, located, quoted
from evrel_core.evidence.rules import RULES
from evrel_core.evidence.summary import summarise
from evrel_core.examples import example_names
from evrel_core.numbers import read_number
from evrel_core.record import check_choice, to_count
from evrel_core.result import strict_json

cli = typer.Typer(
    help="Reliability of structures from expert intervals and scarce data, with proven bounds.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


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
    study: Annotated[str | None, typer.Argument(metavar="[STUDY]", help=STUDY_HELP)] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8501.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    data_dir: Annotated[Path | None, typer.Option(help="Where work is saved. Default: your data folder.")] = None,
    model: ModelOption = None,
    command: CommandOption = None,
    timeout: TimeoutOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cache_dir: CacheOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Open the dashboard."""
    opened = _load(study) if study else None
    box = _black_box(model, command, timeout, workers, scheduler, cache_dir, no_cache)
    from evrel_app.web.launch import serve

    serve(study=opened, black_box=box, port=port, open_browser=not no_browser, data_dir=data_dir)


@cli.command()
def run(
    study: StudyArgument,
    method: MethodOption = "auto",
    settings: SetOption = None,
    seed: SeedOption = 0,
    samples: Annotated[str | None, typer.Option(metavar="N", help="Take exactly this many plain samples.")] = None,
    inner: Annotated[str, typer.Option(metavar="NAME", help="form or sampling, inside two-layer.")] = "form",
    seconds: SecondsOption = None,
    as_json: JsonOption = False,
    model: ModelOption = None,
    command: CommandOption = None,
    timeout: TimeoutOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cache_dir: CacheOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Bound the probability of failure."""
    loaded = _load(study, settings)
    with located("--samples"):
        count = None if samples is None else to_count(samples)
    with terminal.output_aside(), terminal.progress_bar() as progress:
        box = _black_box(model, command, timeout, workers, scheduler, cache_dir, no_cache)
        budget = _number("--seconds", seconds)
        result = ev.analyse(
            loaded, method, seed=seed, samples=count, inner=inner, seconds=budget, model=box, progress=progress
        )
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


def _load(name: str, settings: list[str] | None = None) -> ev.Study:
    study = ev.example(name) if name in example_names() and not Path(name).is_file() else ev.load_study(name)
    with located("--set"):
        return study.with_constants(**dict(map(_setting, settings))) if settings else study


def _number(option: str, text: str | None) -> float | None:
    with located(option):
        return None if text is None else read_number(text)


def _black_box(
    model: str | None,
    command: str | None,
    timeout: str | None,
    workers: int | None,
    scheduler: str | None,
    cache_dir: Path | None,
    no_cache: bool,
) -> ev.BlackBox | None:
    if model is not None and command is not None:
        raise InputError("--model and --command both name a model. Give one of them.")
    if timeout is not None and command is None:
        raise InputError("--timeout limits an outside program. Give --command too, or limit the run with --seconds.")
    options: dict[str, Any] = {
        "workers": workers or 1,
        "scheduler": scheduler,
        "cache": not no_cache and (cache_dir or True),
    }
    if command is not None:
        limit = _number("--timeout", timeout)
        with located("--command"):
            return ev.BlackBox.from_command(command, **options | ({} if limit is None else {"timeout": limit}))
    if model is not None:
        with located("--model"):
            return ev.BlackBox.from_file(model, **options)
    if workers or scheduler:
        raise InputError(
            "--workers and --scheduler run a black box. Give --model or --command too; a formula needs neither."
        )
    return None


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
    # Ending by a signal must still stop the solvers that were started.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        cli()
    except InputError as error:
        print(terminal.printable(str(error)), file=sys.stderr)
        sys.exit(2)
