"""``evrel run``: bound the probability of failure."""

from evrel_app.cli import options, terminal
from evrel_app.cli.analysing import RunSettings, read_run_settings
from evrel_core.methods import Analysis
from evrel_core.questions import ask_follow_up, follow_up_questions


@options.including("read_settings", read_run_settings)
def run(read_settings: options.Deferred[RunSettings], as_json: options.JsonOption = False) -> None:
    """Compute the failure probability, or its lower and upper bounds."""
    analysis = read_settings().analyse()
    if as_json:
        terminal.print_json(analysis.result.to_dict())
    else:
        terminal.print_result(analysis.study, analysis.result, _follow_up_sentences(analysis))


def _follow_up_sentences(analysis: Analysis) -> list[str]:
    names = follow_up_questions(analysis.result)
    # A black box's calls are never spent unasked.
    if analysis.black_box or not names:
        return []
    from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS  # This is slow to load.

    sentences = []
    with terminal.progress_bar() as progress:
        for name in names:
            answer = ask_follow_up(name, analysis, progress=progress)
            sentences.append(QUESTION_PRESENTERS[name](answer, analysis.study, analysis.result).sentence())
    return sentences
