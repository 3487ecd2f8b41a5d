"""``evrel convert``: make a study of a table, a Dakota deck or a workbook's calculation."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_core.base import InputError, located, quoted
from evrel_core.drafts import variable_from_text
from evrel_core.files import format_table, write_file


def convert(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="A CSV, TSV or xlsx table, a Dakota deck or a workbook; or several tables of experts."
        ),
    ],
    result: Annotated[
        str | None, typer.Option(metavar="CELL", help="The result cell of a workbook. Its formulas become the model.")
    ] = None,
    fails: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help='The values of that cell that mean failure, such as "below 0", "above 1".'),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CONSTANT=VALUES",
            help='Turn a constant into a variable, such as "d=22 to 24", "Q=gumbel, mean 60, CoV 20%".',
        ),
    ] = None,
    sheet: options.SheetOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="STUDY.toml", help="The study file to write. Default: print the study."),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Make a study from a table, a Dakota deck or a workbook's calculation."""
    if output and output.suffix.lower() != ".toml":
        raise InputError(f"{quoted(output.name)} does not end in .toml. Give a name that does.", ("--output",))
    conversion = ev.convert(files if len(files) > 1 else files[0], result, fails=fails, sheet=sheet)
    with located("--vary"):
        variables = {}
        for assignment in vary or ():
            name, _, values = assignment.partition("=")
            variables[name.strip()] = variable_from_text(name.strip(), values)
        conversion = conversion.with_variables(variables)
    text = format_table(conversion.table)
    if output:
        write_file(output, text.encode(), "--output")
    if as_json:
        value = {} if conversion.value is None else {"value": conversion.value}
        terminal.print_json(
            {"study": conversion.table, "warnings": conversion.warnings, "notes": conversion.notes, **value}
        )
        return
    notes = list(conversion.notes)
    if "variables" not in conversion.table:
        notes.append(
            "The study has no variable yet. "
            "Turn a constant into a variable with --vary, or open the file in the dashboard."
        )
    if "limit_state" not in conversion.table:
        notes.append("The study has no limit state yet. Add one to the file, or open the file in the dashboard.")
    print(terminal.printable(f"Written to {output}" if output else text))
    terminal.print_remarks(notes, conversion.warnings, sys.stdout if output else sys.stderr)
