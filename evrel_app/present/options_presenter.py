"""Named options side by side."""

from evrel_app.present import design_charts, design_words, terms
from evrel_app.present.columns import Columns
from evrel_app.present.question_presenter import OPTIONS_TAB, NamedFigure, QuestionPresenter
from evrel_core.base import listed
from evrel_core.design import DesignAnswer, PricedDesign
from evrel_core.methods import has_answer, held_against_target


class OptionsPresenter(QuestionPresenter[DesignAnswer]):
    button_label = "Compare the options"
    progress_label = "Comparing the options"
    subject = "the options"
    tab = OPTIONS_TAB
    table_name = "Options"
    # Its tab puts the table above the figure.
    table_on_page = "omitted"

    def sentence(self) -> str:
        options = {name: option for name, option in self._designs().items() if has_answer(option.result)}
        if not options:
            return "No option gives an answer."
        safest = min(options, key=lambda name: held_against_target(options[name].result).failure.upper)
        the_safest = f' "{safest}" has the lowest upper bound of the failure probability.' if len(options) > 1 else ""
        if not options[safest].result.verdict:
            return f"The study has no target, so the options have no verdict.{the_safest}"
        meeting = [name for name, option in options.items() if option.result.verdict == "met"]
        if not meeting:
            return f"No option is shown to meet the target.{the_safest}"
        costs = {name: cost for name in meeting if (cost := options[name].cost) is not None}
        if len(costs) < len(meeting):
            names = listed((f'"{name}"' for name in meeting), limit=4)
            return f"The target is met by {names}."
        cheapest = min(costs, key=costs.__getitem__)
        which = "the cheapest" if len(meeting) > 1 else "the only"
        amount = design_words.cost(costs[cheapest], self._study)
        return f'"{cheapest}" is {which} option that meets the target. It costs {amount}.'

    def _designs(self) -> dict[str, PricedDesign]:
        """The options, after the study as it stands unless one of them is that."""
        options = dict(self.answer.options)
        if not self.as_entered or any(
            option.values.items() <= self.study.constants.items() for option in options.values()
        ):
            return options
        return {"As entered": PricedDesign({}, self.answer.present_cost, self.as_entered)} | options

    def table(self) -> Columns:
        return design_words.table("Option", self._designs(), self._study)

    def report_table(self) -> Columns:
        return self.table()

    def figures(self) -> list[NamedFigure]:
        designs = self._designs()
        if not any(has_answer(design.result) for design in designs.values()):
            return []
        return [NamedFigure("Options", design_charts.side_by_side(designs, self._study), terms.BOUNDS)]

    def is_complete(self) -> bool:
        return all(option.result.setting.cut_short != "stopped" for option in self.answer.options.values())

    def warnings(self) -> list[str]:
        known = self.as_entered.warnings if self.as_entered else ()
        names_by_message: dict[str, list[str]] = {}
        for name, option in self.answer.options.items():
            for notice in option.result.warnings:
                if notice not in known:
                    names_by_message.setdefault(notice.message, []).append(f'"{name}"')
        return [f"{listed(names, limit=4)}: {message}" for message, names in names_by_message.items()]
