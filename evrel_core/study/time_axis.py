"""The time axis of a study: the steps of its life, the loads that renew in each, and how long it has stood already."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evrel_core.base import InputError, Label, Labels, Number, Record, located, unknown_word_error, write_number
from evrel_core.distributions import RandomVariable
from evrel_core.formula import check_name
from evrel_core.interval import DECIMAL_CONTEXT, intended_decimal
from evrel_core.study.dependence import Dependence

MAX_STEPS = 2_000
MAX_RENEWING = 20
_WHOLE_TOLERANCE = 1e-9  # As a share of the number of steps, so that a step of 1/12 divides a year.


@dataclass(frozen=True, kw_only=True)
class Time(Record):
    """A life in equal steps. The structure has failed by a time if it fails at any step up to it.

    Attributes:
        until: The end of the life.
        name: The name of the time in formulas. It takes the values step, 2·step, … until.
        step: The length of one step.
        unit: A label, such as ``"yr"``.
        survived: The time that the structure is known to have survived.
        renewing: The random variables that take a new value at each step, such as a yearly maximum. The rest keep one
            value for the whole life. In a study file, each of them has ``renews = true``.

    >>> Time(until=0.3, step=0.1, survived=0.1).times
    (0.1, 0.2, 0.3)
    """

    until: Number
    name: Label = "t"
    step: Number = 1.0
    unit: Label = ""
    survived: Number = 0.0
    renewing: Labels = ()

    def _check(self) -> None:
        with located("name"):
            check_name(self.name)
        self._set("renewing", tuple(sorted(set(self.renewing))))
        for key, value in (("until", self.until), ("step", self.step)):
            if value <= 0:
                raise InputError(f"{write_number(value)} is not above 0. Give a length of time.", (key,))
        until, step = write_number(self.until), write_number(self.step)
        count = self.until / self.step
        if count > MAX_STEPS + 0.5:
            raise InputError(
                f"a life of {until} in steps of {step} has {count:,.0f} steps; the limit is {MAX_STEPS:,}. "
                "Use longer steps."
            )
        if abs(count - round(count)) > _WHOLE_TOLERANCE * count:
            raise InputError(f"{until} is not a whole number of steps of {step}. Change until or step.")
        if self.survived < 0:
            raise InputError("this is below 0. Give the time that the structure has survived so far.", ("survived",))
        if self.survived >= self.until:
            cause = (
                f"the life ends at {until}, so no time step is left to assess. Count both times from the start of the "
                "life."
            )
            raise InputError(cause, ("survived",))

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The time at each step."""
        # In decimals, rounded once, so that a formula finds the third step of 0.1 at 0.3, and the fourth month at 1/3.
        count = round(self.until / self.step)
        step = DECIMAL_CONTEXT.divide(intended_decimal(self.until), count)
        inner = (float(DECIMAL_CONTEXT.multiply(step, number)) for number in range(1, count))
        return (*inner, self.until)

    @property
    def steps_survived(self) -> int:
        """The number of steps that are known not to have failed."""
        return sum(time <= self.survived * (1 + _WHOLE_TOLERANCE) for time in self.times[:-1])

    def step_at(self, time: float) -> float | None:
        """The entry of `times` that a typed time means, or None if it lies between two."""
        return next((step for step in self.times if abs(step - time) <= _WHOLE_TOLERANCE * step), None)

    def check_against(
        self, variables: Mapping[str, Any], constants: Mapping[str, float], dependence: Dependence
    ) -> None:
        """Refuse a name that is taken, and a variable that cannot renew."""
        if self.name in variables or self.name in constants:
            what = "variable" if self.name in variables else "constant"
            cause = f"{self.name} is also a {what}. Give the time another name, or remove that {what}."
            raise InputError(cause, ("Time", "name"))
        if len(self.renewing) > MAX_RENEWING:
            cause = (
                f"{len(self.renewing)} variables renew; the limit is {MAX_RENEWING}. Combine some of them into one "
                "variable."
            )
            raise InputError(cause, ("Time",))
        for name in self.renewing:
            if name not in variables:
                with located("Time", "renewing"):
                    raise unknown_word_error("variable", name, variables)
            if not isinstance(variables[name], RandomVariable):
                raise InputError(
                    "only a random variable can take a new value at each time step. Give this variable a "
                    "distribution, or do not let it renew.",
                    (name, "renews"),
                )
        for pair in dependence.pairs:
            if len(renewing := [name for name in pair if name in self.renewing]) == 1:
                (lasting,) = set(pair) - set(renewing)
                raise InputError(
                    f"{renewing[0]} renews and {lasting} does not. Their dependence would link the time steps to each "
                    "other, which EvRel cannot model. Remove the dependence, or let both or neither of them renew.",
                    ("Dependence",),
                )
