"""Which variable's better knowledge could decide a verdict, and what would have to be found."""

from evrel_app.present.columns import Columns, from_rows
from evrel_app.present.question_presenter import QuestionPresenter
from evrel_app.present.sheet_words import with_unit
from evrel_core.base import listed
from evrel_core.evidence import IntervalVariable
from evrel_core.questions import WhatCouldDecide


class DecidingPresenter(QuestionPresenter[WhatCouldDecide]):
    button_label = "Find what could decide the verdict"
    progress_label = "Finding what could decide the verdict"
    subject = "what could decide the verdict"
    table_on_page = "omitted"

    def sentence(self) -> str:
        sentences = self._findings_in_words()
        if self.answer.untried:
            untried = listed(dict.fromkeys(self.answer.untried), limit=6)
            sentences.append(f"The search ended before it had fully examined {untried}.")
        if not sentences:
            return (
                "No single variable was found that could decide the verdict. "
                "You need better knowledge of several variables together."
            )
        return " ".join(sentences)

    def _findings_in_words(self) -> list[str]:
        findings = self.answer.found
        if not findings:
            return []
        names = dict.fromkeys(finding.name for finding in findings)
        sentences = [f"Better knowledge of {listed(names, 'or', limit=6)} could decide the verdict."]
        if len(names) > 1:
            sentences.append(
                "In each of the following cases, you learn about only one variable, and the others stay as entered."
            )
        for verdict in ("met", "missed"):
            conditions = [self._condition(name, words) for name, words, outcome in findings if outcome == verdict]
            if conditions:
                sentences.append(f"The target is {verdict} if {listed(conditions, 'or if', limit=4)}.")
        return sentences

    def _condition(self, name: str, words: str) -> str:
        """Only the finding for an interval variable is a value or a range, which takes the unit."""
        variable = self._study.variable(name) if self._study else None
        unit = variable.unit if isinstance(variable, IntervalVariable) else ""
        return f"{name} turns out to be {with_unit(words, unit)}"

    def table(self) -> Columns:
        if not self.answer.found:
            return {}
        return from_rows(("Variable", "If it turns out to be", "Target"), self.answer.found)

    def is_complete(self) -> bool:
        return not self.answer.untried
