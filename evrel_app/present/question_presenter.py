"""How the answer to a question is put into a sentence, a table and figures, for page, terminal and report alike."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from evrel_app.present import lasting_charts, life_words, range_charts, tables, terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.columns import Columns
from evrel_app.present.presenters import presented
from evrel_core import Result, Study
from evrel_core.base import listed
from evrel_core.methods import OBSERVATION_UNLIKELY, has_answer, held_against_target
from evrel_core.questions import QuestionAnswer

AnswerType = TypeVar("AnswerType", bound=QuestionAnswer)

VARIABLES_TAB = "Variables"
SWEEP_TAB = "Sweep and design"
OPTIONS_TAB = "Options"


class NamedFigure(NamedTuple):
    """A figure with its caption. Its name is read out by screen readers, and names the file when it is saved."""

    name: str
    figure: go.Figure
    caption: str


class CaseRemark(NamedTuple):
    """A line below the figures, about cases that gave no answer or a rough one."""

    text: str
    is_warning: bool = False


class QuestionPresenter(ABC, Generic[AnswerType]):
    """One answer to one question. A subclass needs `sentence`, `table` and the three labels; the rest has defaults.

    Attributes:
        button_label: On the button that starts it for a black box.
        progress_label: Beside its progress bar.
        subject: What a report calls it, as in "This report leaves out the ranking of the variables".
        tab: Its tab on the page What matters, if it has one. Questions on one tab share their controls.
        table_name: Names the table, and its file.
        table_on_page: Whether the page shows the table beside the figures, only offers its file, or does neither.
        leads_page: Whether the page shows the sentence.
        explanation: A last line on how to read the answer.
        prefers_auto: Whether the page and the report ask it by the method ``auto``, whichever gave the answer.
        report_noun: For a question with inputs. If it is given, the report includes the latest answer on each `topic`,
            under the heading "<noun> of <topic>".
    """

    button_label: ClassVar[str]
    progress_label: ClassVar[str]
    subject: ClassVar[str]
    tab: ClassVar[str] = ""
    table_name: ClassVar[str] = "Cases"
    table_on_page: ClassVar[Literal["shown", "download", "omitted"]] = "shown"
    leads_page: ClassVar[bool] = True
    explanation: ClassVar[str] = ""
    prefers_auto: ClassVar[bool] = False
    report_noun: ClassVar[str] = ""

    def __init__(self, answer: AnswerType, study: Study | None = None, as_entered: Result | None = None) -> None:
        """`as_entered` is the result of the study itself, if that is known."""
        self.answer = answer
        self._study = study
        self.as_entered = as_entered

    @property
    def study(self) -> Study:
        """A presenter that reads this must be given it."""
        assert self._study is not None
        return self._study

    @abstractmethod
    def sentence(self) -> str:
        """The answer in plain words."""

    @abstractmethod
    def table(self) -> Columns:
        """The numbers behind it."""

    def figures(self) -> list[NamedFigure]:
        """The page shows these side by side."""
        return []

    def warnings(self) -> list[str]:
        """What the reader should know before relying on the sentence."""
        return []

    def remarks(self) -> list[CaseRemark]:
        return []

    def is_complete(self) -> bool:
        """False if asking again could add to the answer."""
        return True

    def take_in(self, earlier_answers: Sequence[QuestionAnswer]) -> None:
        """Add to the answer from those that stand above it on the same tab."""

    def report_figures(self) -> list[NamedFigure]:
        return self.figures()

    def report_table(self) -> Columns:
        """A report has only the sentence and the figures, unless this gives a table."""
        return {}

    def topic(self) -> str:
        """See `report_noun`."""
        return ""

    def rerun_option(self) -> str:
        """The option of ``evrel report`` that asks a question with inputs again, if there is one."""
        return ""


class CaseComparisonPresenter(QuestionPresenter[AnswerType]):
    """An answer that is a few labelled results, to be compared with that of the study as it was entered."""

    table_on_page = "download"

    @abstractmethod
    def variants(self) -> dict[str, Result]:
        """The results by their labels."""

    def cases(self) -> dict[str, Result]:
        if self.as_entered is None:
            return self.variants()
        return {"As entered": self.as_entered} | self.variants()

    def sentence(self) -> str:
        """How far the upper bound moves, and for which cases that decides the verdict."""
        cases = self.cases()
        answered = [label for label, result in cases.items() if has_answer(result)]
        if not answered:
            return "None of these cases gives an answer."
        safest_first = sorted(answered, key=lambda label: held_against_target(cases[label]).failure.upper)
        safest = safest_first[0]
        least_safe = safest_first[-1]
        lowest = presented(cases[safest]).bounds().upper
        highest = presented(cases[least_safe]).bounds().upper
        upper_bound = presented(cases[safest]).labelled("The upper bound")
        sentences = [self._lasting_sentence()]
        if lowest == highest:
            return f"{sentences[0]} {upper_bound} is {lowest} in every case.".strip()
        sentences.append(f"{upper_bound} ranges from {lowest} ({safest}) to {highest} ({least_safe}).")
        if len({result.verdict for result in cases.values()}) > 1:
            for verdict in ("met", "missed"):
                if labels := [f'"{label}"' for label, result in cases.items() if result.verdict == verdict]:
                    sentences.append(
                        f"The target is {verdict} in the case{'s' if labels[1:] else ''} {listed(labels)}."
                    )
            if undecided := sum(result.verdict == "undecided" for result in cases.values()):
                others = "1 other case" if undecided == 1 else f"{undecided} other cases"
                sentences.append(f"The verdict is undecided in {others}.")
        return " ".join(sentences).strip()

    def _lasting_sentence(self) -> str:
        """With a life and a target: how far the time moves for which it is met."""
        cases = self.cases()
        life = lasting_charts.shared_life(cases)
        if not life:
            return ""
        times = {label: lasts[0] for label, result in cases.items() if (lasts := life_words.lasting(result))}
        shortest, *_ = labels = sorted(times, key=times.__getitem__)
        longest = labels[-1]

        def how_long(label: str) -> str:
            if times[label] > life.survived:
                return f"until {life_words.moment(life, times[label])}"
            return f"for less than one {life_words.step_name(life)}"

        if times[shortest] < times[longest]:
            least, most = (f"{how_long(label)} ({label})" for label in (shortest, longest))
            return (
                "The time for which the target is known to be met depends on the case. "
                f"The shortest is {least}, and the longest is {most}."
            )
        which = "every case" if len(times) == len(cases) else "every case for which this time is known"
        return f"The target is known to be met {how_long(shortest)} in {which}."

    def table(self) -> Columns:
        return tables.cases("Case", self.cases())

    def figures(self) -> list[NamedFigure]:
        return [
            NamedFigure(self.table_name, range_charts.bounds(self.cases()), terms.BOUNDS),
            *lasting_figures(self.cases()),
        ]

    def report_figures(self) -> list[NamedFigure]:
        figure = range_charts.bounds(self.cases(), row_height=26)
        return [
            NamedFigure(self.table_name, figure, f"{self.subject.capitalize()}."),
            *lasting_figures(self.cases(), row_height=26),
        ]

    def warnings(self) -> list[str]:
        return case_warnings(self.cases())

    def remarks(self) -> list[CaseRemark]:
        return [
            CaseRemark(f"{label}: {result.warnings[-1].message if result.warnings else 'not converged.'}")
            for label, result in self.cases().items()
            if not result.converged
        ]


def lasting_figures(cases: Mapping[str, Result], *, row_height: int = 40) -> list[NamedFigure]:
    """How long the target is met in each case; no figure without a life and a target."""
    life = lasting_charts.shared_life(cases)
    if not life:
        return []
    figure = lasting_charts.bars(cases, life, row_height=row_height)
    return [NamedFigure(lasting_charts.TITLE, figure, lasting_charts.note(life))]


def case_warnings(cases: Mapping[Any, Result]) -> list[str]:
    """How many cases the check contradicts, a cut tail makes too low, or an observation puts in doubt."""
    lines = []
    for code in ("check-disagrees", "tail-cut", OBSERVATION_UNLIKELY, "observation-changed"):
        messages = []
        for result in cases.values():
            messages += [warning.message for warning in result.warnings if warning.code == code][:1]
        if messages:
            count = f"{len(messages)} of {len(cases)} cases" if len(cases) > 1 else "the only case"
            lines.append(f"A warning like the following applies to {count}. {messages[0]}")
    return lines
