"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from evrel_core.methods.method_table import METHODS

STUDY_HELP = "A study file, or the name of a bundled example such as crank-slider."

StudyArgument = Annotated[str, Argument(metavar="STUDY", help=STUDY_HELP)]
JsonOption = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
MethodOption = Annotated[str, Option(metavar="NAME", help=f"auto, {', '.join(METHODS)}.")]
SetOption = Annotated[
    list[str] | None, Option("--set", metavar="CONSTANT=VALUE", help="Change a constant. May be repeated.")
]
SeedOption = Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same samples.")]
SecondsOption = Annotated[str | None, Option(metavar="S", help="The time budget. Default: 30; none for a black box.")]
ModelOption = Annotated[str | None, Option(metavar="FILE.py:FUNCTION", help="A function that replaces the formula.")]
CommandOption = Annotated[
    str | None, Option(metavar="TEMPLATE", help='A program that replaces the formula, such as "solver --load {S}".')
]
TimeoutOption = Annotated[str | None, Option(metavar="S", help="Seconds for one call of --command. Default: a day.")]
WorkersOption = Annotated[int | None, Option(min=1, metavar="N", help="Calls of a black box to run side by side.")]
SchedulerOption = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run those calls.")]
CacheOption = Annotated[
    Path | None, Option(metavar="DIR", help="Where finished calls are kept. Default: your cache folder.")
]
NoCacheOption = Annotated[bool, Option("--no-cache", help="Neither read nor keep finished calls.")]
SamplesOption = Annotated[str | None, Option(metavar="N", help="Take exactly this many plain samples.")]
InnerOption = Annotated[str, Option(metavar="NAME", help="form or sampling, inside two-layer.")]
