"""The answer without each expert."""

from evrel_app.present.question_presenter import CaseComparisonPresenter
from evrel_core import Result
from evrel_core.questions import ExpertOmissions


class ExpertOmissionPresenter(CaseComparisonPresenter[ExpertOmissions]):
    button_label = "Leave each expert out"
    progress_label = "Leaving each expert out"
    subject = "the answer without each expert"
    tab = "Experts"
    table_name = "Without each expert"
    explanation = "In each case, one expert is left out of every variable that has at least one other expert."

    def variants(self) -> dict[str, Result]:
        return {f"Without {expert}": result for expert, result in self.answer.results.items()}
