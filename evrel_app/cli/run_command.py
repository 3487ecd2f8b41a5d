"""``evrel run``: bound the probability of failure."""

from evrel_app.cli import options, terminal
from evrel_app.cli.analysing import analysis_of
from evrel_core.methods import Analysis


@options.including("analyse", analysis_of)
def run(analyse: options.Later[Analysis], as_json: options.JsonOption = False) -> None:
    """Bound the probability of failure."""
    study, result, *_ = analyse()
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        terminal.print_result(study, result)
