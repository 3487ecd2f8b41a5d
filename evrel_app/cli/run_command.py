"""``evrel run``: bound the probability of failure."""

from evrel_app.cli import options, terminal


def run(
    study: options.StudyArgument,
    method: options.MethodOption = "auto",
    settings: options.SetOption = None,
    seed: options.SeedOption = 0,
    samples: options.SamplesOption = None,
    inner: options.InnerOption = "form",
    seconds: options.SecondsOption = None,
    as_json: options.JsonOption = False,
    model: options.ModelOption = None,
    command: options.CommandOption = None,
    timeout: options.TimeoutOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    cache_dir: options.CacheOption = None,
    no_cache: options.NoCacheOption = False,
) -> None:
    """Bound the probability of failure."""
    loaded = options.load(study, settings)
    with terminal.output_aside():
        box = options.black_box_of(model, command, timeout, workers, scheduler, cache_dir, no_cache)
        result = terminal.analysed(
            loaded, method, seconds, seed=seed, samples=options.sample_count(samples), inner=inner, model=box
        )
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        terminal.print_result(loaded, result)
