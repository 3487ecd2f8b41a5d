"""The options of ``evrel run``, which ``ask``, ``design`` and ``report`` share, and the analysis that they ask for."""

from dataclasses import dataclass
from typing import Any

import evrel_core as ev
from evrel_app.cli import options, terminal
from evrel_core.base import located, to_count
from evrel_core.methods import Analysis, with_earlier_calls
from evrel_core.questions import CASE_WORK


@dataclass(frozen=True)
class RunSettings:
    """A loaded study, and how it is to be analysed."""

    study: ev.Study
    method: str
    seed: int
    samples: int | None
    inner: str
    seconds: float | None
    black_box: ev.BlackBox | None
    source: str  # The file, or the name of the example.

    def options(self) -> dict[str, Any]:
        """The keywords of `analyse`."""
        return {
            "seed": self.seed,
            "samples": self.samples,
            "inner": self.inner,
            "seconds": self.seconds,
            "model": self.black_box,
        }

    def analyse(self) -> Analysis:
        with terminal.output_aside(), terminal.progress_bar() as progress:
            result = ev.analyse(self.study, self.method, **self.options(), progress=progress)
        return Analysis(self.study, result, self.seed, self.black_box, self.inner, self.samples)


@options.including("load_black_box", options.load_black_box)
def read_run_settings(
    study: options.StudyArgument,
    method: options.MethodOption = "auto",
    settings: options.SetOption = None,
    seed: options.SeedOption = 0,
    samples: options.SamplesOption = None,
    inner: options.InnerOption = "form",
    seconds: options.SecondsOption = None,
    *,
    load_black_box: options.Deferred[ev.BlackBox | None],
) -> RunSettings:
    loaded = options.load_study(study, settings)
    time_limit = options.read_optional_number("--seconds", seconds)
    with located("--samples"):
        sample_count = None if samples is None else to_count(samples)
    with terminal.output_aside():
        black_box = load_black_box()
    return RunSettings(loaded, method, seed, sample_count, inner, time_limit, black_box, study)


def question_options(analysis: Analysis) -> dict[str, Any]:
    """The keywords of `Question.ask` for a question that follows an analysis. A black box keeps its calls."""
    return {
        "method": analysis.method,
        "seed": analysis.seed,
        "inner": analysis.inner,
        "model": analysis.black_box and with_earlier_calls(analysis.black_box, analysis.result),
        "work": CASE_WORK,
        "seconds": analysis.result.setting.time_limit,
    }
