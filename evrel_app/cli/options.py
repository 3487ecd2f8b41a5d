"""The arguments and options that several commands share, and their reading."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

import evrel_core as ev
from evrel_core.base import InputError, located, quoted, read_number
from evrel_core.examples import example_names
from evrel_core.methods import METHODS

Value = TypeVar("Value")
Deferred = Callable[[], Value]

STUDY_HELP = "A study file, or the name of a bundled example such as crank-slider."

StudyArgument = Annotated[str, Argument(metavar="STUDY", help=STUDY_HELP)]
JsonOption = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
SheetOption = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook to read.")]
DataDirOption = Annotated[Path | None, Option(metavar="DIR", help="Where work is saved. Default: your data folder.")]
MethodOption = Annotated[str, Option(metavar="NAME", help=f"The method: auto, {', '.join(METHODS)}.")]
SetOption = Annotated[
    list[str] | None, Option("--set", metavar="CONSTANT=VALUE", help="Change a constant. May be repeated.")
]
SeedOption = Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same samples.")]
SecondsOption = Annotated[
    str | None, Option(metavar="SECONDS", help="A time limit in seconds. By default there is none.")
]
ModelOption = Annotated[
    str | None, Option(metavar="FILE.py:FUNCTION", help="A Python function that replaces the formula.")
]
CommandOption = Annotated[
    str | None, Option(metavar="TEMPLATE", help='A program that replaces the formula, such as "solver --load {S}".')
]
TemplateOption = Annotated[
    list[Path] | None,
    Option(
        "--template",
        metavar="FILE",
        help="An input file that is written for each call, with each {name} replaced by its value. May be repeated.",
    ),
]
ResultFileOption = Annotated[
    str | None,
    Option(
        metavar="NAME", help="Read the result from this file after each call, instead of from the program's output."
    ),
]
ResultPatternOption = Annotated[
    str | None,
    Option(
        metavar="REGEX",
        help=(
            "A regular expression that finds the result: the first group of its last match is used. "
            "Default: the last line."
        ),
    ),
]
CallsOption = Annotated[
    int | None,
    Option(min=1, metavar="N", help="The maximum number of calls of a black box. Default: 500 for a surrogate."),
]
TimeoutOption = Annotated[
    str | None,
    Option(metavar="SECONDS", help="The time limit for one call of --command, in seconds. Default: one day."),
]
WorkersOption = Annotated[
    int | None, Option(min=1, metavar="N", help="The number of calls of a black box to run in parallel.")
]
SchedulerOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler that runs the calls of a black box.")
]
CacheOption = Annotated[
    Path | None, Option(metavar="DIR", help="Where finished calls are kept. Default: your cache folder.")
]
NoCacheOption = Annotated[bool, Option("--no-cache", help="Do not read or save finished calls.")]
SamplesOption = Annotated[
    str | None, Option(metavar="N", help="Use plain Monte Carlo sampling with exactly this many samples.")
]
InnerOption = Annotated[
    str,
    Option(metavar="NAME", help="The method that two-layer uses for each combination of scenarios: form or sampling."),
]


def including(name: str, group: Callable[..., Any]) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    """Give a command all the options of the function `group`, since Typer has no way to share a group of options.

    The command's parameter `name` receives a function without arguments, which calls `group` with their values. So the
    command decides when that work is done.
    """

    def decorate(command: Callable[..., Value]) -> Callable[..., Value]:
        group_parameters = inspect.signature(group).parameters

        @functools.wraps(command)
        def joined(**given: Any) -> Value:
            group_values = {key: given.pop(key) for key in group_parameters}
            return command(**given, **{name: functools.partial(group, **group_values)})

        kept = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != name]
        joined.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in [*kept, *group_parameters.values()]]
        )
        return joined

    return decorate


def read_optional_number(option: str, text: str | None) -> float | None:
    with located(option):
        return None if text is None else read_number(text)


def is_example(name: str) -> bool:
    return name in example_names() and not Path(name).is_file()


def load_study(name: str, settings: list[str] | None = None) -> ev.Study:
    study = ev.example(name) if is_example(name) else ev.load_study(name)
    if not settings:
        return study
    with located("--set"):
        values = dict(map(read_assignment, settings))
        study = study.with_constants(**values)
    if not study.design:
        return study
    # A constant that is set is no longer varied, or a search would silently overrule it.
    vary = {name: allowed for name, allowed in study.design.vary.items() if name not in values}
    return dataclasses.replace(study, design=dataclasses.replace(study.design, vary=vary))


def load_black_box(
    model: ModelOption = None,
    command: CommandOption = None,
    templates: TemplateOption = None,
    result_file: ResultFileOption = None,
    result_pattern: ResultPatternOption = None,
    timeout: TimeoutOption = None,
    calls: CallsOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cache_dir: CacheOption = None,
    no_cache: NoCacheOption = False,
) -> ev.BlackBox | None:
    """The black box that these options name, if any."""
    if model is not None and command is not None:
        raise InputError("--model and --command both name a model. Give one of them.")
    if timeout is not None and command is None:
        raise InputError("--timeout limits an outside program. Give --command too, or limit the run with --seconds.")
    files = {"--template": templates or None, "--result-file": result_file, "--result-pattern": result_pattern}
    for option, value in files.items():
        if value is not None and command is None:
            raise InputError(f"{option} is for an outside program. Give --command too.")
    options: dict[str, Any] = {
        "calls": calls,
        "workers": workers or 1,
        "scheduler": scheduler,
        "cache": False if no_cache else cache_dir or True,
    }
    if command is not None:
        limit = read_optional_number("--timeout", timeout)
        options |= {"templates": templates or (), "result_file": result_file, "result_pattern": result_pattern}
        if limit is not None:
            options["timeout"] = limit
        with located("--command"):
            return ev.BlackBox.from_command(command, **options)
    if model is not None:
        with located("--model"):
            return ev.BlackBox.from_file(model, **options)
    if workers or scheduler or calls:
        raise InputError(
            "--workers, --scheduler and --calls are for a black box. Give --model or --command too. "
            "A formula does not need these options."
        )
    return None


def read_assignment(text: str) -> tuple[str, float]:
    """The name and the number in ``S=1.98``."""
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{quoted(text)} has no value. Write it like S=1.98.")
    with located(name.strip()):
        return name.strip(), read_number(value)
