"""The price of not knowing: how much less a design could cost if the intervals turned out at their best."""

import math

from evrel_app.present import design_words, life_words
from evrel_app.present.columns import Columns, EnteredNumber
from evrel_app.present.question_presenter import SWEEP_TAB, QuestionPresenter
from evrel_core.design import DesignAnswer, PricedDesign

SAVING_NOT_SEPARATED = "saving-not-separated"


class DesignPricePresenter(QuestionPresenter[DesignAnswer]):
    button_label = "Break it down by variable"
    progress_label = "Finding the saving for each variable"
    subject = "the price of not knowing"
    tab = SWEEP_TAB
    table_name = "Price of not knowing"
    explanation = (
        "Do not build a best-case design. It meets the target only if the true values are the most favourable ones in "
        "their intervals. Real measurements will usually save less. If they cost more than this saving, they are not "
        "worth their cost."
    )

    def sentence(self) -> str:
        answer = self.answer
        if not answer.at_best:
            if answer.cheapest:
                return "The price of not knowing could not be found."
            return "No design was found that meets the target, even with the most favourable value in every interval."
        if not answer.cheapest:
            values = design_words.values(answer.at_best.values, self._study)
            return (
                f"Better knowledge may help. With the most favourable value in every interval, "
                f"{values} would meet the target."
            )
        by_variable = answer.at_best_by_variable
        what = self._variable(next(iter(by_variable))) if self._is_all_one_variable else "all interval variables"
        within = " within these ranges" if self._is_on_limit(answer.at_best) else ""
        saving = self._saving(answer.at_best)
        if not saving:
            return f"Knowing {what} exactly would save nothing{within}."
        text = f"Knowing {what} exactly could save at most {saving}{within}."
        if len(by_variable) < 2 or self.warnings():
            return text
        name, design = next(iter(by_variable.items()))
        if most := self._saving(design):
            return f"{text} The most valuable single variable is {self._variable(name)}, which could save up to {most}."
        return f"{text} Knowing only one of them would save nothing."

    @property
    def _is_all_one_variable(self) -> bool:
        """Not if scenarios or an unknown dependence add to the saving, which have no entry of their own."""
        return list(self.answer.at_best_by_variable.values()) == [self.answer.at_best]

    def _variable(self, name: str) -> str:
        return life_words.variable_phrase(name, self._study)

    def _is_on_limit(self, design: PricedDesign) -> bool:
        ranges = self._study.design.vary if self._study and self._study.design else {}
        return any(design.values[name] in (lower, upper) for name, (lower, upper, _) in ranges.items())

    def _saving(self, design: PricedDesign) -> str:
        """As a share if it is one, rounded up since it is the most; nothing if there is no saving."""
        cost = self.answer.cost
        if cost is None or design.cost is None or design.cost >= cost:
            return ""
        share = self.answer.saving(design)
        if share is None:
            return design_words.cost(cost - design.cost, self._study)
        return f"{math.ceil(round(1000 * share, 6)) / 10:g}%"

    def table(self) -> Columns:
        answer = self.answer
        if not (answer.at_best and answer.cheapest) or answer.at_best.values == answer.values:
            return {}
        by_variable = dict(answer.at_best_by_variable)
        rows = list(by_variable.items())
        if not self._is_all_one_variable:
            rows.append(("All together", answer.at_best))
        columns: Columns = {"Best-case variable": [label for label, _ in rows]}
        for name in answer.at_best.values:
            columns[design_words.constant_title(name, self._study)] = [
                EnteredNumber(design.values[name]) for _, design in rows
            ]
        columns[f"{design_words.cost_title(self._study)} at best"] = [
            design_words.cost_cell(design.cost) for _, design in rows
        ]
        columns["Saves at most"] = [self._saving(design) or "nothing" for _, design in rows]
        return columns

    def report_table(self) -> Columns:
        return self.table()

    def warnings(self) -> list[str]:
        return [notice.message for notice in self.answer.warnings if notice.code == SAVING_NOT_SEPARATED]

    def is_complete(self) -> bool:
        return not any(notice.code == "budget-reached" for notice in self.answer.warnings)
