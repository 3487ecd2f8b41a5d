"""What a question is: the type of a row in `question_table.py`, and the typed inputs that a row can declare.

A method gives one answer to a study. A question runs several analyses to tell something more, such as which variable
matters most. The pages, the terminal and the report know a question only by its row and its presenter.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol

from evrel_core.base import InputError, check_choice, listed, show_number
from evrel_core.drafts import read_variable_values
from evrel_core.evidence import Interval
from evrel_core.methods import Result
from evrel_core.problem import Problem
from evrel_core.study import Study, Target, adjustable_parameters, read_target

_DEFAULT_REACH = 0.25  # A range that is not given reaches this share of the present value to either side.
_DEFAULT_DIGITS = 4


class QuestionAnswer(Protocol):
    """The typed answer to a question."""

    def to_dict(self) -> dict[str, Any]:
        """The answer as ``evrel ask --json`` prints it."""


class ParameterRange(NamedTuple):
    """The values over which a parameter is varied."""

    low: float
    high: float


@dataclass(frozen=True)
class QuestionInput(ABC):
    """Something that a question must be told. Each subclass is one type of value, and has one control on the page.

    Attributes:
        name: The keyword by which `Question.ask` takes the value. The command's option is ``--name``.
        help: One line for the command's help.
        placeholder: What stands for the value in that help.
    """

    name: str
    help: str
    placeholder: ClassVar[str]

    @abstractmethod
    def read(self, text: str | None, study: Study, earlier: Mapping[str, Any]) -> Any:
        """The value of a typed text, or the default if there is none. `earlier` has the inputs declared before it."""


@dataclass(frozen=True)
class ParameterInput(QuestionInput):
    """The name of a constant, of a distribution's parameter or of the threshold."""

    label: str
    placeholder = "NAME"

    def read(self, text: str | None, study: Study, earlier: Mapping[str, Any]) -> str:
        names = list(adjustable_parameters(study))
        if text is None:
            raise InputError(f"the number to vary is missing. Give {listed(names, 'or')}.")
        check_choice("constant or parameter", text, names)
        return text


@dataclass(frozen=True)
class RangeInput(QuestionInput):
    """A range of values of the number that the input `parameter` names."""

    parameter: ParameterInput
    placeholder = "RANGE"

    @staticmethod
    def default_ends(present_value: float) -> tuple[str, str]:
        """The default range, as it would be typed."""
        reach = _DEFAULT_REACH * abs(present_value) or 1.0
        return show_number(present_value - reach, _DEFAULT_DIGITS), show_number(present_value + reach, _DEFAULT_DIGITS)

    def read(self, text: str | None, study: Study, earlier: Mapping[str, Any]) -> ParameterRange:
        if text is None:
            present_value = adjustable_parameters(study)[earlier[self.parameter.name]]
            text = " to ".join(self.default_ends(present_value))
        ends = read_range(text)
        if ends.low == ends.high:
            raise InputError("both ends are the same. Give a range such as 5 to 7.")
        return ends


@dataclass(frozen=True)
class TargetInput(QuestionInput):
    """A target, which takes the place of the study's. It holds for the same period and the same modes."""

    placeholder = "TARGET"

    def read(self, text: str | None, study: Study, earlier: Mapping[str, Any]) -> Target:
        target = read_target(text or "") or study.target
        if target is None:
            raise InputError("the study has no target. Give an index β such as 3.8, or a probability such as 1e-4.")
        return replace(target, per=study.target.per, each_mode=study.target.each_mode) if study.target else target


def read_range(text: str) -> ParameterRange:
    """A range typed like ``5 to 7`` or ``6 ± 1``."""
    return ParameterRange(*Interval(read_variable_values("interval", text)["range"]).range)


def fits_every_study(problem: Problem, method: str) -> None:
    """The `obstacle` of a question that has none."""


@dataclass(frozen=True)
class Question:
    """A row of the table.

    Attributes:
        summary: What it tells, in one line.
        ask: Called as ``ask(study, method=…, **inputs, **options)``, with the options of `analyse_with`.
        count_analyses: About how many analyses that takes.
        obstacle: Why the question does not fit a problem under a method (never ``auto``), or None if it does.
        inputs: What it must be told. The page's controls and the command's options are made from these.
        follows_result: For a question that is asked unprompted and answered beside the verdict: after which results.
        is_about_design: Whether its inputs are the study's own design and options. A report has a section for these.
    """

    summary: str
    ask: Callable[..., QuestionAnswer]
    count_analyses: Callable[[Problem], int]
    obstacle: Callable[[Problem, str], str | None] = fits_every_study
    inputs: tuple[QuestionInput, ...] = ()
    follows_result: Callable[[Result], bool] | None = None
    is_about_design: bool = False
