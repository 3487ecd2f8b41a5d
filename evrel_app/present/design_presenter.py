"""The cheapest design that meets the target, or the best that was reached."""

import math

from evrel_app.present import design_words, life_words
from evrel_app.present.columns import Columns
from evrel_app.present.design_price_presenter import SAVING_NOT_SEPARATED
from evrel_app.present.presenters import name_target, presented
from evrel_app.present.question_presenter import SWEEP_TAB, QuestionPresenter
from evrel_core.base import listed
from evrel_core.design import NO_DESIGN, DesignAnswer, PricedDesign
from evrel_core.methods import has_answer


class DesignPresenter(QuestionPresenter[DesignAnswer]):
    button_label = "Find the cheapest design"
    progress_label = "Finding the cheapest design"
    subject = "the cheapest design"
    tab = SWEEP_TAB
    table_name = "Cheapest design"

    def sentence(self) -> str:
        return f"{self.finding()} {self.qualification()}".strip()

    def finding(self) -> str:
        """The design and its cost, or that there is none."""
        cheapest = self.answer.cheapest
        if not cheapest:
            if self._has_ended_early():
                return "The search ended early, before it had confirmed a design."
            if self.answer.is_exhaustive:
                return "No design from these lists meets the target."
            return "The search found no design in these ranges that meets the target."
        found = "" if self.answer.is_exhaustive else " found"
        text = f"The cheapest design{found} is {design_words.values(cheapest.values, self._study)}."
        if cheapest.cost is None:
            return text
        return f"{text} It costs {design_words.cost(cheapest.cost, self._study)}{self._against_present(cheapest)}."

    def _has_ended_early(self) -> bool:
        """Before it had a design or knew that there is none, and not only during the price of not knowing."""
        return not (self.is_complete() or any(notice.code == "no-design" for notice in self.answer.warnings))

    def _present_cost(self) -> float | None:
        """The study may have adopted other values since the search."""
        return design_words.present_cost(self._study) if self._study else self.answer.present_cost

    def _against_present(self, design: PricedDesign) -> str:
        present = self._present_cost()
        if self._study and design.values.items() <= self._study.constants.items():
            return ", and is the present design"
        if present is None or design.cost is None:
            return ""
        if math.isclose(design.cost, present):
            return ", which is the same as the present design"
        if present <= 0 or design.cost < 0:
            return f", compared with {design_words.cost(present, self._study)} for the present design"
        change = design.cost / present - 1
        share = f"{abs(change):.0%}" if abs(change) >= 0.01 else "under 1%"
        return f", which is {share} {'more' if change > 0 else 'less'} than the present design"

    def qualification(self) -> str:
        """How sure that is; or the best that was reached. Then the limits that it lies on."""
        answer = self.answer
        if answer.cheapest:
            others = "Every cheaper design was analysed." if answer.is_exhaustive else "A cheaper design may exist."
            return " ".join(filter(None, [self._confirmation(answer.cheapest), others, self._limits()]))
        closest = answer.closest
        if not closest:
            return ""
        design = design_words.values(closest.values, self._study)
        if self._has_ended_early():
            return f"The best design so far is {design}."
        result = presented(closest.result)
        reached = ""
        if has_answer(closest.result):
            reached = f", where {result.labelled('the failure probability')} is up to {result.bounds().upper}"
        return f"The best design found is {design}{reached}. {self._limits() or 'Try varying other constants.'}"

    def _confirmation(self, design: PricedDesign) -> str:
        result = design.result
        target = "the target"
        if level := result.setting.target:
            target = f"the {name_target(level.beta, level.failure)}"
        if self._study and self._study.target and self._study.target.each_mode:
            target += " in each mode"
        if result.life:
            target += f" for {life_words.target_period(result.life)}"
        if self.answer.is_proven:
            return f"It is guaranteed to meet {target}, {presented(result).assumption()}."
        if result.verdict != "met":
            return f"The method {result.method} sized it for {target}, but the verdict is {result.verdict}."
        kind = "a statistical estimate" if result.assurance == "statistical" else "an approximation"
        return f"A full analysis confirms that it meets {target}. That analysis is {kind}."

    def _limits(self) -> str:
        limits = [f"the {end} limit of {name}" for name, end in self.answer.on_limits.items()]
        if not limits:
            return ""
        gain = "give a cheaper design" if self.answer.cheapest else "help"
        return f"The design is at {listed(limits)}, so allowing more values may {gain}."

    def table(self) -> Columns:
        answer = self.answer
        found = answer.cheapest or answer.closest
        if not (found and has_answer(found.result)):
            return {}
        designs = {"Cheapest" if answer.cheapest else "Best found": found}
        if self.as_entered and not found.values.items() <= self.study.constants.items():
            designs = {"As entered": PricedDesign({}, self._present_cost(), self.as_entered)} | designs
        return design_words.table("Design", designs, self._study)

    def report_table(self) -> Columns:
        return self.table()

    def warnings(self) -> list[str]:
        # That none was found is the sentence itself, and the savings have a presenter of their own.
        notices = [each for each in self.answer.warnings if each.code != SAVING_NOT_SEPARATED and each != NO_DESIGN]
        notices += self.answer.cheapest.result.warnings if self.answer.cheapest else ()
        # The study's own warnings stand beside its verdict.
        known = self.as_entered.warnings if self.as_entered else ()
        return list(dict.fromkeys(notice.message for notice in notices if notice not in known))

    def is_complete(self) -> bool:
        return not any(notice.code == "budget-reached" for notice in self.answer.warnings)
