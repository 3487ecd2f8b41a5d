"""The analysis that ``evrel run`` and ``evrel report`` both begin with."""

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_core.base import located, to_count
from evrel_core.methods import Analysis


@options.including("black_box", options.black_box_of)
def analysis_of(
    study: options.StudyArgument,
    method: options.MethodOption = "auto",
    settings: options.SetOption = None,
    seed: options.SeedOption = 0,
    samples: options.SamplesOption = None,
    inner: options.InnerOption = "form",
    seconds: options.SecondsOption = None,
    *,
    black_box: options.Later[ev.BlackBox | None],
) -> Analysis:
    loaded, budget = options.load(study, settings), options.number_of("--seconds", seconds)
    with located("--samples"):
        count = None if samples is None else to_count(samples)
    with terminal.output_aside(), terminal.progress_bar() as progress:
        box = black_box()
        result = ev.analyse(
            loaded, method, seed=seed, samples=count, inner=inner, seconds=budget, model=box, progress=progress
        )
    return Analysis(loaded, result, seed, box, inner, count)
