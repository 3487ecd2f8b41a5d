"""What a life costs: 50 steps against the answer for one moment, and 500 steps against 50."""

import dataclasses
import functools

import evrel_core as ev
from benchmarks.measure import race, report
from benchmarks.real_studies import STUDIES
from evrel_core.study import at_time

MOST_FOR_50_STEPS, MOST_FOR_500_STEPS = 5, 10


def studies() -> dict[str, ev.Study]:
    """Each has a life of 50 steps, a load that renews, and no observations."""
    example, pipe = ev.example("corroded-pipe"), STUDIES["pipe"]
    constants = {name: value for name, value in pipe.constants.items() if name != "T"}
    return {
        "The bundled pipe": dataclasses.replace(example, time=ev.Time(until=50, renewing=["p"]), observations={}),
        "The pipe of real_studies": dataclasses.replace(
            pipe, constants=constants, time=ev.Time(name="T", until=25, step=0.5, renewing=["p"])
        ),
    }


def main() -> None:
    for name, study in studies().items():
        assert study.time
        one_moment = at_time(study, study.time.step)
        finer = dataclasses.replace(study, time=dataclasses.replace(study.time, step=study.time.step / 10))
        one_step = dataclasses.replace(study, time=dataclasses.replace(study.time, until=study.time.step))
        for what, shorter, longer, most in (
            ("50 steps against a life of one step", one_step, study, MOST_FOR_50_STEPS),
            ("50 steps against that moment without a time axis", one_moment, study, MOST_FOR_50_STEPS),
            ("500 steps against 50", study, finer, MOST_FOR_500_STEPS),
        ):
            (short, _), (long, _) = race(
                functools.partial(ev.analyse, shorter), functools.partial(ev.analyse, longer), 4
            )
            figure = f"{long / short:.1f} times: {long:.2f} s against {short:.2f} s"
            report(f"{name}, {what}", figure, f"at most {most}", long <= most * short)
