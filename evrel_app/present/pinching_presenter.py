"""Which variable is most worth knowing better."""

from evrel_app.present import life_words, tables, terms
from evrel_app.present.charts import probability_charts
from evrel_app.present.columns import Columns
from evrel_app.present.presenters import presented
from evrel_app.present.question_presenter import (
    VARIABLES_TAB,
    CaseRemark,
    NamedFigure,
    QuestionPresenter,
    case_warnings,
)
from evrel_core import Pinching, Result
from evrel_core.base import listed
from evrel_core.methods import has_answer, held_against_target

_LEAST_SHARE = 0.005  # A smaller share of the gap would be shown as 0%.
_TIE = 0.01  # Variables whose shares are this close are named together.


class PinchingPresenter(QuestionPresenter[Pinching]):
    button_label = "Rank the variables"
    progress_label = "Ranking the variables"
    subject = "the ranking of the variables"
    tab = VARIABLES_TAB
    table_name = "Pinching"
    explanation = terms.PINCHED_AVERAGE
    # An approximation's error could be as large as the differences that are ranked.
    prefers_auto = True

    def _cases(self) -> dict[str, Result]:
        pinched = {f"{name} known exactly": result for name, result in self.answer.pinched.items()}
        return {"As entered": self.answer.base} | pinched

    def sentence(self) -> str:
        results = self._cases().values()
        if not all(map(has_answer, results)):
            return "The variables cannot be ranked, because some analyses gave no answer."
        if presented(self.answer.base).is_one_value or not held_against_target(self.answer.base).failure.upper:
            return "The lower and upper bounds are already equal, so there is no gap to close."
        shares = self.answer.closed
        most = next(iter(shares.values()))
        if most < _LEAST_SHARE:
            return (
                "No single variable closes the gap between the bounds. "
                "You need better knowledge of several variables together."
            )
        leaders = [name for name, share in shares.items() if share > most - _TIE]
        followers = [name for name, share in shares.items() if _LEAST_SHARE <= share <= most - _TIE]
        text = f"Learn more about {listed(leaders, 'or', limit=4)}. "
        which = "it" if len(leaders) == 1 else "one of them"
        text += f"Knowing {which} exactly would close about {most:.0%} of the gap between the bounds"
        if self.answer.base.life or self.answer.base.setting.each_mode:
            text += life_words.held_label(" for failure", [self.answer.base])
        if followers:
            text += f". The next most useful variable is {followers[0]}, with {shares[followers[0]]:.0%}"
        if all(result.converged for result in results):
            return f"{text}."
        return f"{text}. Not every analysis converged, so this ranking is approximate."

    def table(self) -> Columns:
        return tables.cases("Case", self._cases())

    def figures(self) -> list[NamedFigure]:
        figure = probability_charts.shares(self.answer.closed, terms.GAP_CLOSED)
        caption = f"{terms.PINCHING} {terms.PINCHED_IF_OBSERVED}" if self.answer.base.observed else terms.PINCHING
        return [NamedFigure("Gap closed by each variable", figure, caption)]

    def remarks(self) -> list[CaseRemark]:
        return [
            CaseRemark(f"{label}: {result.warnings[-1].message}")
            for label, result in self._cases().items()
            if result.warnings and not has_answer(result)
        ]

    def report_figures(self) -> list[NamedFigure]:
        if not any(self.answer.closed.values()):
            return []
        return [named._replace(caption=f"{named.caption} {self.explanation}") for named in self.figures()]

    def warnings(self) -> list[str]:
        return case_warnings(self._cases())
