"""``evrel score``: weigh experts by how they did on seed questions."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated

import typer

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_core.base import located


def score(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help=(
                "Tables of quantiles with true values, a folder of such tables, or an Excalibur .dtt file with its "
                ".rls file in the same folder."
            ),
        ),
    ],
    sheet: options.SheetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Score experts by Cooke's classical model."""
    table = ev.load_table(files, sheet=sheet)
    file = files[0]
    with located(file.name if len(files) == 1 else ""):
        if file.suffix.lower() == ".dtt" and not table.true_values:
            raise ev.InputError(f"there are no true values. Put them in {file.stem}.rls, in the same folder.")
        scores = ev.score_experts(
            table.variables, table.true_values, logarithmic=table.logarithmic, experts=table.experts
        )
    scores = dataclasses.replace(scores, warnings=(*table.warnings, *scores.warnings))
    if as_json:
        terminal.print_json(scores.to_dict())
        return
    from evrel_app.present import performance  # This brings Plotly, which --json does without.

    terminal.print_table(performance.expert_table(scores))
    print()
    terminal.print_table(performance.pool_table(scores))
    terminal.print_remarks([performance.MEANING, *table.notes], scores.warnings, sys.stdout)
