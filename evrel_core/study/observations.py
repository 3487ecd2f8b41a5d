"""What has been seen of the structure: a condition that held, or a measurement with its error."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from evrel_core.base import (
    MAX_LABEL_LENGTH,
    InputError,
    MaybeNumber,
    Record,
    Text,
    listed,
    located,
    quoted,
    to_table,
    write_number,
)
from evrel_core.formula import Condition, Formula
from evrel_core.solvers import check_flag
from evrel_core.study.time_axis import Time

MAX_OBSERVATIONS = 200
CONDITIONING_RULES = ("dempster", "cautious")


@dataclass(frozen=True, kw_only=True)
class Observation(Record):
    """A condition that was observed to be true, or a measurement.

    Attributes:
        holds: The condition, such as ``"R > 150"`` after a proof load.
        of: For a measurement: the formula that was measured. Both kinds may use definitions and modes.
        measured: The value that was read.
        std: The standard deviation of the measurement's normal error.
        at: The time of the observation. It is needed if the formula uses the time, or a variable that renews.
        enabled: If False, the observation stays in the study but is not used.
        description: Plain text for the report.

    >>> Observation(holds="R > 150").is_measurement, Observation(of="d", measured=4.6, std=0.3, at=8).is_measurement
    (False, True)
    """

    holds: Text = ""
    of: Text = ""
    measured: MaybeNumber = None
    std: MaybeNumber = None
    at: MaybeNumber = None
    enabled: bool = True
    description: Text = ""

    def _check(self) -> None:
        check_flag("enabled", self.enabled)
        self._set("holds", " ".join(self.holds.split()))
        self._set("of", " ".join(self.of.split()))
        given = {"of": bool(self.of), "measured": self.measured is not None, "std": self.std is not None}
        if self.holds and any(given.values()):
            raise InputError("this is both a condition and a measurement. Split it into two observations.")
        if not (self.holds or any(given.values())):
            raise InputError(
                'this observation is empty. Give a condition, as in holds = "R > 150", or a measurement with the '
                "keys of, measured and std."
            )
        if not (self.holds or all(given.values())):
            missing = listed(key for key, is_given in given.items() if not is_given)
            raise InputError(f"a measurement needs the keys of, measured and std. Add {missing}.")
        if self.std is not None and self.std <= 0:
            raise InputError("this is not above 0. Every measurement has some error; give its size.", ("std",))

    @property
    def is_measurement(self) -> bool:
        return not self.holds

    def formula(self, definitions: str, modes: Mapping[str, str]) -> Formula:
        """What was measured; or for a condition, a formula that is negative exactly where that holds. Internal."""
        with located("of" if self.is_measurement else "holds"):
            kind = Formula if self.is_measurement else Condition
            return kind(self.of or self.holds, definitions=definitions, modes=tuple(modes.items()))


def observation_place(name: str) -> str:
    """How a message names an observation."""
    return f"Observation {quoted(name)}"


def read_observations(table: object) -> dict[str, Observation]:
    """The observations by their names, from records or from the tables of a study file."""
    with located("observations"):
        entries = to_table(table)
        if len(entries) > MAX_OBSERVATIONS:
            raise InputError(
                f"there are {len(entries):,} observations; the limit is {MAX_OBSERVATIONS}. Give repeated readings as "
                "their mean, with its standard error."
            )
        for name in entries:
            if not isinstance(name, str) or not name.strip() or len(name) > MAX_LABEL_LENGTH:
                raise InputError(f"{quoted(name)} cannot be a name. Give a few words, such as proof load.")
    for name, entry in entries.items():
        with located(observation_place(name)):
            entries[name] = entry if isinstance(entry, Observation) else Observation.from_table(entry)
    return entries


def check_observation(
    observation: Observation,
    formula: Formula,
    variables: Collection[str],
    constants: Collection[str],
    time: Time | None,
) -> None:
    """Refuse unknown names, an observation that can inform no variable, and a time that does not fit."""
    with located("of" if observation.is_measurement else "holds"):
        formula.check_names([*variables, *constants, *([time.name] if time else [])])
    if set(formula.names).isdisjoint(variables):
        raise InputError(
            "this observation depends on no variable, so nothing can be learnt from it. Correct it, or remove it."
        )
    if not time:
        if observation.at is not None:
            raise InputError("the study has no time axis. Add one, or leave this out.", ("at",))
        return
    changing = [name for name in formula.names if name == time.name or name in time.renewing]
    if observation.at is None:
        if changing:
            raise InputError(
                f"this observation depends on {listed(changing)}, so the time when it was made is needed. Give that "
                "time under the key at."
            )
        return
    at = write_number(observation.at)
    if not 0 <= observation.at <= time.until:
        cause = (
            f"{at} is outside the life, from 0 to {write_number(time.until)}. Count the time from the start of the "
            "life."
        )
        raise InputError(cause, ("at",))
    renewing = [name for name in changing if name != time.name]
    if renewing and time.step_at(observation.at) is None:
        cause = (
            f"{renewing[0]} has one value for each time step, and {at} is not the time of a step. Give the time of "
            "the nearest step."
        )
        raise InputError(cause, ("at",))
