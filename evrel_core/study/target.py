"""The target that a study's answer is compared with: a reliability index β or a failure probability Pf = Φ(−β)."""

import math
import re
from dataclasses import dataclass
from statistics import NormalDist

from evrel_core.base import (
    InputError,
    Label,
    MaybeNumber,
    Record,
    check_choice,
    located,
    quoted,
    to_number,
    write_number,
)
from evrel_core.solvers import check_flag

MAX_BETA = 20
TARGET_PERIODS = ("life", "step")
_MAX_TEXT_LENGTH = 200
# From here up to 1, a bare number may as well be a reliability or an index as a failure probability.
_AMBIGUOUS_FROM = 0.5
# An optional word that says what the number is, an optional sign of comparison, and the number.
_TARGET_TEXT = re.compile(
    r"\s*(?:(?P<index>β|beta)|(?P<probability>p_?f|failure))?\s*(?:[=:≥≤]|[<>]=?)?\s*(?P<number>.*?)\s*",
    re.IGNORECASE | re.DOTALL,
)


def reliability_index_of(failure: float) -> float:
    """The reliability index β = −Φ⁻¹(Pf) of a failure probability; infinite at 0 and 1."""
    if 0 < failure < 1:
        return -NormalDist().inv_cdf(failure) + 0.0  # Adding 0 turns -0.0 into 0.0.
    return math.copysign(math.inf, 0.5 - failure)


@dataclass(frozen=True, kw_only=True)
class Target(Record):
    """The lowest reliability index, or the highest failure probability, that is accepted.

    With a time axis it holds for the probability of failing at any step of the life or, with ``per="step"``, for
    the worst single step. With ``each_mode=True`` every mode must meet it, and the system as a whole need not.

    >>> f"{Target(beta=3.8).probability:.3g}"
    '7.23e-05'
    """

    beta: MaybeNumber = None
    failure: MaybeNumber = None
    per: Label = "life"
    each_mode: bool = False

    def _check(self) -> None:
        check_flag("each_mode", self.each_mode)
        with located("per"):
            check_choice("period", self.per, TARGET_PERIODS)
        if (self.beta is None) == (self.failure is None):
            raise InputError("give either beta or failure, as in { beta = 3.8 } or { failure = 1e-4 }.")
        if self.beta is not None and not 0 <= self.beta <= MAX_BETA:
            raise InputError(
                f"{self.beta:g} is out of range for a reliability index. Give a value from 0 to {MAX_BETA}, such as "
                "3.8."
            )
        if self.failure is not None and not 0 <= self.failure < 1:
            raise InputError(f"{self.failure:g} is not a probability below 1. If it is an index, give it as beta.")

    @property
    def probability(self) -> float:
        """The target as a failure probability."""
        if self.failure is not None:
            return self.failure
        return math.erfc((self.beta or 0) / math.sqrt(2)) / 2

    @property
    def index(self) -> float:
        """The target as a reliability index."""
        return reliability_index_of(self.probability) if self.beta is None else self.beta


def read_target(text: str) -> Target | None:
    """A target as a user writes it. A bare number from 1 up is an index, and one below 0.5 a probability."""
    if not text.strip():
        return None
    parts = _TARGET_TEXT.fullmatch(text[:_MAX_TEXT_LENGTH])
    assert parts, "the pattern matches any text"
    value = to_number(parts["number"])
    if parts["index"] or (value >= 1 and not parts["probability"] and "%" not in parts["number"]):
        return Target(beta=value)
    if not parts["probability"] and value >= _AMBIGUOUS_FROM:
        cause = (
            f"{quoted(text)} could be a reliability, a reliability index or a failure probability. Write it like β "
            "3.8 or Pf 1e-4."
        )
        raise InputError(cause)
    return Target(failure=value)


def write_target(target: Target | None) -> str:
    """The text that `read_target` reads back."""
    if target is None:
        return ""
    if target.beta is not None:
        return f"β {write_number(target.beta)}"
    if target.probability >= _AMBIGUOUS_FROM:
        return f"Pf {write_number(target.probability)}"
    return write_number(target.probability)
