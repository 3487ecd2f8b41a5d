"""``evrel combine``: combine the experts."""

from pathlib import Path
from typing import Annotated

import typer

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_core.base import check_choice, located
from evrel_core.evidence import RULES, summarise_evidence
from evrel_core.files import is_study_file
from evrel_core.study import notices_of, with_combination_rule


def combine(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="STUDY_OR_TABLE",
            help=(
                "A study, an example, a CSV, TSV or xlsx table, a Dakota deck, an Excalibur .dtt file, several "
                "tables or a folder."
            ),
        ),
    ],
    rule: Annotated[
        str | None, typer.Option(help=f"The combination rule: {', '.join(RULES)}. Default: each variable's own rule.")
    ] = None,
    sheet: options.SheetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Combine the experts and print each variable's BPA."""
    source, *further_sources = sources
    is_study = options.is_example(source) or (not Path(source).is_dir() and is_study_file(source))
    if is_study and further_sources:
        raise ev.InputError("a study cannot be combined with other files. Leave the other files out.", (source,))
    is_table = sheet is not None or not is_study
    table = ev.load_table(sources, sheet=sheet) if is_table else ev.ExpertTable({})
    variables = table.variables or options.load_study(source).variables
    if rule is not None:
        with located("--rule"):
            check_choice("rule", rule, list(RULES))
        variables = with_combination_rule(variables, rule)
    summaries = summarise_evidence(variables)
    warnings = [*table.warnings, *notices_of(variables)]
    if as_json:
        terminal.print_json({"variables": summaries, "warnings": warnings})
    else:
        terminal.print_combination(summaries, warnings, table.notes)
