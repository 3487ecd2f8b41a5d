"""``evrel run``: bound the probability of failure."""

from evrel_app.cli import terminal
from evrel_app.cli.options import (
    CacheOption,
    CommandOption,
    InnerOption,
    JsonOption,
    MethodOption,
    ModelOption,
    NoCacheOption,
    SamplesOption,
    SchedulerOption,
    SecondsOption,
    SeedOption,
    SetOption,
    StudyArgument,
    TimeoutOption,
    WorkersOption,
    black_box_of,
    load,
    sample_count,
)
from evrel_app.cli.terminal import analysed, print_json


def run(
    study: StudyArgument,
    method: MethodOption = "auto",
    settings: SetOption = None,
    seed: SeedOption = 0,
    samples: SamplesOption = None,
    inner: InnerOption = "form",
    seconds: SecondsOption = None,
    as_json: JsonOption = False,
    model: ModelOption = None,
    command: CommandOption = None,
    timeout: TimeoutOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cache_dir: CacheOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Bound the probability of failure."""
    loaded = load(study, settings)
    with terminal.output_aside():
        box = black_box_of(model, command, timeout, workers, scheduler, cache_dir, no_cache)
        result = analysed(loaded, method, seconds, seed=seed, samples=sample_count(samples), inner=inner, model=box)
    if as_json:
        print_json(result.to_dict())
    else:
        terminal.print_result(loaded, result)
