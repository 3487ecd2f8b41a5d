"""``evrel design``: find the cheapest design that meets the target, and compare the options."""

from pathlib import Path

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_app.cli.analysing import RunSettings, read_run_settings
from evrel_core.files import check_design_is_finished


@options.including("read_settings", read_run_settings)
def design(read_settings: options.Deferred[RunSettings], as_json: options.JsonOption = False) -> None:
    """Find the cheapest design that meets the target, and compare the options."""
    settings = read_settings()
    if Path(settings.source).is_file():
        check_design_is_finished(settings.source)
    with terminal.output_aside(), terminal.progress_bar() as progress:
        answer = ev.find_design(settings.study, settings.method, **settings.options(), progress=progress)
    if as_json:
        terminal.print_json(answer.to_dict())
        return
    from evrel_app.present.question_presenter_table import design_presenters  # This is slow to load.

    terminal.print_answers(design_presenters(answer, settings.study))
