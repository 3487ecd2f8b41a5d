"""Whether a study allows what was observed. What is impossible is refused, and what is unlikely gets a warning.

An unlikely observation puts the study itself in doubt, since the answer then rests on the far tails of its variables.
"""

from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, InputError, Notice, listed, quoted, show_number, show_probability
from evrel_core.bounds import prove
from evrel_core.formula import Enclosure, Program
from evrel_core.problem import LifeProblem, Measurement, Run, joined_programs, opposite_event
from evrel_core.sampling import FULL_EFFORT, QUICK_EFFORT, Effort, Simulation
from evrel_core.study import observation_place

UNLIKELY = 1e-3
OBSERVATION_UNLIKELY = "observation-unlikely"
_PROOF_WORK = 1.0
_PLAIN_SAMPLES_TRIED = 1000  # The search for samples that fit starts with at least so many plain ones.
_PREDICTIONS = 2**15  # So many values of each measured quantity are drawn. A share of `UNLIKELY` is 33 of them.
# In standard deviations, of the random variables and of a measurement's error: no reading lies further out.
_REACH = 10.0
# A reading lies in a gap if next to no prediction is within so many of its errors, or this share of their spread.
_ERRORS_IN_A_GAP, _SHARE_OF_A_GAP = 3.3, 0.1
_MEND_THE_CONDITION = (
    "Check the observation and its units, or widen the ranges of the variables. Enter a measured value as a "
    "measurement with its error."
)
_CHECK_THE_STUDY = (
    "Check the observation and its unit. If the observation is right, the model or the variables may be wrong."
)


class ObservationCheck(NamedTuple):
    """Bel and Pl that all conditions would hold, if there are any; and the warnings."""

    probability: Bounds | None
    warnings: list[Notice]


def check_observations(run: Run, life: LifeProblem) -> ObservationCheck:
    """Raises InputError for an impossible observation, and OutOfTimeError if the run is cut short."""
    warnings = [warning for measurement in life.measurements for warning in _check_measurement(run, life, measurement)]
    if not life.conditions:
        return ObservationCheck(None, warnings)
    together = _chance(run, life, joined_programs("max", list(life.conditions.values())), FULL_EFFORT)
    if together.upper < UNLIKELY:  # Otherwise none of them can be unlikely.
        warnings += _check_conditions(run, life, together)
    return ObservationCheck(together, warnings)


def impossible_together_error(life: LifeProblem) -> InputError:
    """The refusal for when no values of the variables fit all that was observed."""
    names = [quoted(name) for name in life.study.enabled_observations]
    if not names:
        cause = (
            "according to the study, the structure cannot have survived this long. Check the model and the variables."
        )
        return InputError(cause, ("Time", "survived"))
    survival = ["the time survived"] if life.survived else []
    if len(names + survival) == 1:
        (name,) = life.study.enabled_observations
        return InputError(
            f"no values of the variables were found that agree with this observation. {_MEND_THE_CONDITION}",
            (observation_place(name),),
        )
    return InputError(
        f"no values of the variables were found that agree with all of these: {listed(names + survival)}. Switch "
        "observations off one at a time to find the cause, and compare that observation with the variables.",
        ("Observations",),
    )


def nothing_sampled_fits_error(run: Run, life: LifeProblem) -> InputError:
    """The refusal for when no sample fits. Samples prove nothing if they are plain, or if loads renew."""
    if run.samples:
        return InputError(
            f"none of the {run.samples:,} plain samples agrees with the observations. Leave out the fixed number of "
            "samples, so that EvRel can search for samples that agree.",
            ("Observations",),
        )
    if not (life.survived and len(life.renewing)):
        return impossible_together_error(life)
    names = [quoted(name) for name in life.study.enabled_observations]
    also = f" and agreed with {listed(names, limit=6)}" if names else ""
    return InputError(
        f"no sample of the structure survived this long{also}. According to the study, this is impossible, or too "
        "unlikely to be sampled with loads that renew. Check the model and the variables. If the structure has "
        "carried a severe load, enter that load as an observation.",
        ("Time", "survived"),
    )


def plausibility_limit(run: Run, life: LifeProblem) -> float:
    """An upper confidence limit of Pl of the observations, for when no sample fits them. It is 0 only if proven.

    The rule of three gives one. The conditions together with a single survived step are an ordinary problem, which can
    give a far lower one.
    """
    limit = 3 / (run.samples or _PLAIN_SAMPLES_TRIED)
    conditions, past = list(life.conditions.values()), life.times[: life.survived]
    times = sorted({past[0], past[len(past) // 2], past[-1]}, reverse=True) if life.survived else []
    events = [[*conditions, opposite_event(life.at_step(life.system, time))] for time in times] or [conditions]
    for margins in filter(None, events):
        problem = life.problem_of(joined_programs("max", margins))
        own_run = Run(problem, problem.cheap_model(run.clock), run.clock, run.memory, run.seed, checked=False)
        sampled = Simulation(own_run, effort=QUICK_EFFORT).bounds(upper_only=True)
        if sampled.cannot_fail:
            return 0.0
        limit = min(limit, sampled.pair.upper.upper_end)
    return min(limit, 1.0)


def unlikely_together_warning(life: LifeProblem, plausibility: float) -> Notice:
    """The warning for when all conditions together, with the time survived, were unlikely."""
    chance = f"a probability of at most {show_probability(plausibility, direction='up')}"
    if not life.conditions:
        message = (
            f"According to the study, the structure had {chance} of surviving as long as it has. Check the model and "
            "the variables."
        )
        return Notice(OBSERVATION_UNLIKELY, message)
    names = listed([*map(quoted, life.conditions), *(["the time survived"] if life.survived else [])])
    return Notice(
        OBSERVATION_UNLIKELY, f"According to the study, the combination of {names} had {chance}. {_CHECK_THE_STUDY}"
    )


def surprise_warnings(life: LifeProblem, surprise: float) -> list[Notice]:
    """The warning for when the measurements, with the conditions, are that many units of χ² from the study."""
    degrees_of_freedom = len(life.measurements) + bool(life.conditions or life.survived)
    if not life.measurements or scipy.special.chdtrc(degrees_of_freedom, max(surprise, 0.0)) >= UNLIKELY:
        return []
    names = listed(
        [*map(quoted, life.study.enabled_observations), *(["the time survived"] if life.survived else [])], limit=6
    )
    message = (
        f"According to the study, the values of the variables that agree with {names} are very unlikely. "
        f"{_CHECK_THE_STUDY}"
    )
    return [Notice(OBSERVATION_UNLIKELY, message)]


def _check_conditions(run: Run, life: LifeProblem, together: Bounds) -> list[Notice]:
    """For conditions that are unlikely together: which of them are so by themselves."""
    warnings = []
    for name, margin in life.conditions.items():
        chance = together if len(life.conditions) == 1 else _chance(run, life, margin, QUICK_EFFORT)
        if not chance.upper:
            raise InputError(
                f"according to the study, {quoted(life.study.observations[name].holds)} is impossible. "
                f"{_MEND_THE_CONDITION}",
                (observation_place(name),),
            )
        if chance.upper < UNLIKELY:
            shown = show_probability(chance.upper, direction="up")
            message = (
                f"{observation_place(name)}: according to the study, this had a probability of at most {shown}. "
                f"{_CHECK_THE_STUDY}"
            )
            warnings.append(Notice(OBSERVATION_UNLIKELY, message))
    if not together.upper:
        raise impossible_together_error(life)
    return warnings or [unlikely_together_warning(life, together.upper)]


def _chance(run: Run, life: LifeProblem, margin: Program, effort: Effort) -> Bounds:
    """Bel and Pl of a negative margin: proven for intervals alone, and otherwise sampled."""
    problem, clock = life.problem_of(margin), run.clock
    if problem.is_provable or (problem.unknown and not problem.correlated_random):
        chance = prove(problem.for_proof(clock), clock, most_work=_PROOF_WORK).failure
    else:
        own_run = Run(problem, problem.cheap_model(clock), clock, run.memory, run.seed, checked=False)
        lower, upper = Simulation(own_run, effort=effort).bounds().pair
        chance = Bounds(lower.value, upper.value)
    clock.check()
    return chance


def _check_measurement(run: Run, life: LifeProblem, measurement: Measurement) -> list[Notice]:
    """Whether the readings lie within the predicted spread, and agree with each other."""
    run.clock.check()
    names = list(measurement.readings)
    place = observation_place(names[0]) if len(names) == 1 else f"Observations {listed(map(quoted, names), limit=4)}"
    reading = (
        show_number(measurement.mean, 4) if len(names) == 1 else f"their mean, {show_number(measurement.mean, 4)},"
    )
    possible, predicted = _predictions(life, measurement.residual, np.random.default_rng(run.seed))

    def shown(residual: float) -> str:
        return show_number(measurement.mean + measurement.std * residual, 3)

    if possible.lo[0] > _REACH or possible.hi[0] < -_REACH:
        limit = f"below {shown(possible.lo[0])}" if possible.lo[0] > 0 else f"above {shown(possible.hi[0])}"
        raise InputError(
            f"{reading} is impossible, because the study allows no value {limit}. Check the reading, its unit and its "
            "error, or widen the ranges of the variables.",
            (place,),
        )
    warnings = []
    # The plausibility of a reading this low or lower, and of one this high or higher.
    tails = scipy.special.ndtr(-predicted.lo).mean(), scipy.special.ndtr(predicted.hi).mean()
    low, high = np.quantile(predicted.lo, 0.01), np.quantile(predicted.hi, 0.99)
    is_near = np.maximum(predicted.lo, -predicted.hi) <= max(_ERRORS_IN_A_GAP, _SHARE_OF_A_GAP * (high - low))
    if min(tails) < UNLIKELY:
        message = f"{place}: {reading} is far from the values that the study predicts, {shown(low)} to {shown(high)}."
        warnings.append(Notice(OBSERVATION_UNLIKELY, f"{message} {_CHECK_THE_STUDY}"))
    elif low < 0 < high and is_near.mean() < UNLIKELY:
        message = f"{place}: {reading} lies in a gap between the values that the study predicts."
        warnings.append(Notice(OBSERVATION_UNLIKELY, f"{message} {_CHECK_THE_STUDY}"))
    values, errors = np.array([(each.measured, each.std) for each in measurement.readings.values()]).T
    chi_square = float((((values - measurement.mean) / errors) ** 2).sum())
    if len(names) > 1 and scipy.special.chdtrc(len(names) - 1, chi_square) < UNLIKELY:
        message = (
            f"{place}: these readings of one quantity differ by far more than their errors allow. Check the readings. "
            "If they are right, their errors are larger than stated, and the answer is less certain than it appears."
        )
        warnings.append(Notice(OBSERVATION_UNLIKELY, message))
    return warnings


def _predictions(life: LifeProblem, residual: Program, random: np.random.Generator) -> tuple[Enclosure, Enclosure]:
    """The range of a residual over all that is possible, and over each of many boxes drawn from the study."""
    problem = life.problem_of(residual)
    program, standard, space = problem.program, problem.standard, problem.space
    count = min(_PREDICTIONS, 16 * program.batch)
    lo, hi = np.empty((2, program.inputs, 1 + count))
    if problem.random:
        rows = problem.rows(problem.random)
        lo[rows, 0], hi[rows, 0] = standard.support(_REACH)
        lo[rows, 1:], hi[rows, 1:] = standard.spans(random.standard_normal((len(rows), count)))
    if problem.evidence:
        rows = problem.rows(problem.evidence)
        lo[rows, 0], hi[rows, 0] = space.hull
        lo[rows, 1:], hi[rows, 1:] = space.boxes(space.draw(count, random))
    return Enclosure(program, lo[:, :1], hi[:, :1]), Enclosure(program, lo[:, 1:], hi[:, 1:])
