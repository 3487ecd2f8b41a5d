"""The answer under each combination rule."""

from evrel_app.present.question_presenter import CaseComparisonPresenter
from evrel_core import Result
from evrel_core.evidence import RULES
from evrel_core.questions import RuleComparison


class RuleComparisonPresenter(CaseComparisonPresenter[RuleComparison]):
    button_label = "Try every rule"
    progress_label = "Trying every rule"
    subject = "the answer under each rule"
    tab = "Rules"
    table_name = "Under each rule"
    explanation = "Each rule is applied to every variable. The Experts page explains what each rule assumes."

    def variants(self) -> dict[str, Result]:
        return {RULES[rule].title: result for rule, result in self.answer.results.items()}
