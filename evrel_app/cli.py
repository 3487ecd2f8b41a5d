"""The ``evrel`` command. Only ``evrel app`` imports Streamlit."""

import io
import json
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import evrel_core as ev
from evrel_app import terminal, wording
from evrel_app.options import (
    STUDY_HELP,
    CacheOption,
    CommandOption,
    InnerOption,
    JsonOption,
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
)
from evrel_core.base.errors import InputError, located, quoted
from evrel_core.base.numbers import read_number
from evrel_core.base.validation import check_choice, to_count
from evrel_core.evidence.rules import RULES
from evrel_core.evidence.summary import summarise
from evrel_core.examples import example_names
from evrel_core.files.study_file import is_study_file
from evrel_core.methods.findings import strict_json
from evrel_core.study.study import notices_of, under_rule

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
    share: Annotated[bool, typer.Option("--share", help="Let others on the network connect, for a workshop.")] = False,
    address: Annotated[
        str | None, typer.Option(metavar="HOST|URL", help="With --share: the address in links. Default: found.")
    ] = None,
    listen: Annotated[
        str | None, typer.Option(metavar="IP", help="With --share: the one interface to listen on. Default: all.")
    ] = None,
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
    if (address or listen) and not share:
        raise InputError("--address and --listen let others connect. Give --share too, if that is meant.")
    from evrel_app.launch import serve
    from evrel_app.web.network import sharing

    shared = sharing(address, listen) if share else None
    serve(study=opened, black_box=box, port=port, open_browser=not no_browser, data_dir=data_dir, sharing=shared)


@cli.command()
def run(
    study: StudyArgument,
    method: MethodOption = "auto",
    settings: SetOption = None,
    seed: SeedOption = 0,
    samples: SamplesOption = None,
    inner: InnerOption = "form",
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
    with terminal.output_aside():
        box = _black_box(model, command, timeout, workers, scheduler, cache_dir, no_cache)
        result = _analysed(loaded, method, seconds, seed=seed, samples=_count(samples), inner=inner, model=box)
    if as_json:
        _print_json(result.to_dict())
    else:
        terminal.print_result(loaded, result)


@cli.command()
def combine(
    source: Annotated[
        str,
        typer.Argument(
            metavar="STUDY_OR_TABLE", help="A study, an example, a CSV, TSV or xlsx table, or a Dakota deck."
        ),
    ],
    rule: Annotated[str | None, typer.Option(help=f"{', '.join(RULES)}. Default: each variable's own.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook to read.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Combine the experts and print each variable's BPA."""
    is_table = sheet is not None or not (_is_example(source) or is_study_file(source))
    table = ev.load_table(source, sheet=sheet) if is_table else ev.ExpertTable({})
    variables = table.variables or _load(source).variables
    if rule is not None:
        with located("--rule"):
            check_choice("rule", rule, list(RULES))
        variables = under_rule(variables, rule)
    summaries, warnings = summarise(variables), [*table.warnings, *notices_of(variables)]
    if as_json:
        _print_json({"variables": summaries, "warnings": warnings})
    else:
        terminal.print_combination(summaries, warnings, table.notes)


@cli.command()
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
    loaded, suffix, count = _load(study, settings), output.suffix.lower(), _count(samples)
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{quoted(output.name)} ends in neither .html nor .xlsx. Give one of those.", ("--output",))
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {quoted(output.parent, 200)}. Make it, or choose another.", ("--output",))
    from evrel_app.documents.report import Analysis, report_html
    from evrel_app.documents.spreadsheet import report_workbook

    box = _black_box(model, command, timeout, workers, scheduler, cache_dir, no_cache)
    result = _analysed(loaded, method, seconds, seed=seed, samples=count, inner=inner, model=box)
    analysis = Analysis(loaded, result, seed, box, inner, count)
    content = report_workbook(analysis) if suffix == ".xlsx" else report_html(analysis).encode()
    try:
        output.write_bytes(content)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror}). Close it if it is open, or choose another."
        raise InputError(cause, ("--output",)) from None
    print(terminal.printable(f"{wording.answer(result)} {wording.assurance(result)}\nWritten to {output}"))


def _analysed(study: ev.Study, method: str, seconds: str | None, **options: Any) -> ev.Result:
    with terminal.progress_bar() as progress:
        return ev.analyse(study, method, seconds=_number("--seconds", seconds), progress=progress, **options)


def _count(samples: str | None) -> int | None:
    with located("--samples"):
        return None if samples is None else to_count(samples)


def _is_example(name: str) -> bool:
    return name in example_names() and not Path(name).is_file()


def _load(name: str, settings: list[str] | None = None) -> ev.Study:
    study = ev.example(name) if _is_example(name) else ev.load_study(name)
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
