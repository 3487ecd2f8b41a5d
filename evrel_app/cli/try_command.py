"""``evrel try``: one call of a black box."""

import dataclasses
from typing import Annotated

import typer

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_core.base import InputError, located

AtOption = Annotated[
    list[str] | None,
    typer.Option(metavar="VARIABLE=VALUE", help="Use this value instead of the central value. May be repeated."),
]


@options.including("load_black_box", options.load_black_box)
def try_once(
    study: options.StudyArgument,
    load_black_box: options.Deferred[ev.BlackBox | None],
    at: AtOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Call a black box once, and show what was written, run and read."""
    loaded = options.load_study(study, settings)
    with located("--at"):
        values = dict(map(options.read_assignment, at or ()))
    with terminal.output_aside():
        black_box = load_black_box()
        if not black_box:
            raise InputError("there is no model to try. Give --model or --command.")
        trial = ev.try_model(loaded, black_box, values)
    if as_json:
        terminal.print_json(dataclasses.asdict(trial))
    else:
        terminal.print_trial(trial, loaded.threshold)
    if trial.value is None:
        raise typer.Exit(1)
