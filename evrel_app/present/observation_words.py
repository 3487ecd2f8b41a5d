"""The time axis and the observations in plain words, the same on the page and in the report. It is all plain text."""

from evrel_core.base import listed, show_number
from evrel_core.study import Observation, Study, Time, observation_place
from evrel_core.units import check_units, is_pure_number

_DIGITS = 12  # What was typed is shown whole.
_STEP_DIGITS = 6  # A step may have been typed as 1/12.
_SPELT_OUT_UNITS = ("year", "month", "week", "day", "hour", "cycle")


def describe_time(time: Time) -> str:
    """The life, what it has survived, and what renews.

    >>> describe_time(Time(until=50, unit="yr", renewing=["Q"]))
    'The time t runs to 50 yr, in steps of 1 yr. Q takes a new value in each step.'
    """
    until, step = _length_of_time(time.until, time.unit), _length_of_time(time.step, time.unit, _STEP_DIGITS)
    subject = "The time" if time.name.lower() == "time" else f"The time {time.name}"
    sentences = [f"{subject} runs to {until}, in steps of {step}."]
    if time.survived:
        sentences.append(
            f"The structure is known to have survived until {_moment(time.survived, time.name, time.unit)}."
        )
    if time.renewing:
        verb = "takes a new value" if len(time.renewing) == 1 else "take new values"
        sentences.append(f"{listed(time.renewing)} {verb} in each step.")
    return " ".join(sentences)


def describe_observation(name: str, observation: Observation, study: Study) -> str:
    """One of a study's observations as a sentence, without its name."""
    model = study.labelled_model
    unit = dict(model.labels).get(observation.of)
    if unit is None and study.units == "checked":
        unit = check_units(model).units.get(observation_place(name))
    return observation_sentence(observation, unit or "", model.time, study.time.unit if study.time else "")


def observation_sentence(observation: Observation, unit: str, time_name: str, time_unit: str) -> str:
    """The same where there is no whole study yet.

    >>> observation_sentence(Observation(of="d", measured=4.6, std=0.3, at=8), "mm", "t", "yr")
    'At 8 yr, d was measured as 4.6 ± 0.3 mm.'
    >>> observation_sentence(Observation(holds="R > 150"), "", "", "")
    'It was observed that R > 150.'
    """
    when = "" if observation.at is None else f"At {_moment(observation.at, time_name, time_unit)}, "
    if observation.measured is None or observation.std is None:
        return f"{when}{'it' if when else 'It'} was observed that {observation.holds}."
    reading = f"{show_number(observation.measured, _DIGITS)} ± {_amount(observation.std, unit)}"
    return f"{when}{observation.of} was measured as {reading}."


def _amount(size: float, unit: str, digits: int = _DIGITS) -> str:
    number = show_number(size, digits)
    return number if not unit or is_pure_number(unit) else f"{number} {unit}"


def _length_of_time(length: float, unit: str, digits: int = _DIGITS) -> str:
    """A unit that is spelt out takes the singular or the plural.

    >>> _length_of_time(1, "years"), _length_of_time(30, "year"), _length_of_time(30, "yr")
    ('1 year', '30 years', '30 yr')
    """
    if (singular := unit.removesuffix("s")) in _SPELT_OUT_UNITS:
        unit = singular if length == 1 else f"{singular}s"
    return _amount(length, unit, digits)


def _moment(time: float, name: str, unit: str) -> str:
    """Such as ``8 yr``; or ``t = 8`` if the time has no unit."""
    return _length_of_time(time, unit) if unit or not name else f"{name} = {_amount(time, '')}"
