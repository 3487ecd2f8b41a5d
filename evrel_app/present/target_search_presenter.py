"""The value of one number at which the target is just met."""

from evrel_app.present import life_words, tables
from evrel_app.present.columns import Columns, EnteredNumber
from evrel_app.present.presenters import presented
from evrel_app.present.question_presenter import SWEEP_TAB, QuestionPresenter
from evrel_core.base import show_probability, write_number
from evrel_core.questions import TargetValue


class TargetSearchPresenter(QuestionPresenter[TargetValue]):
    button_label = "Find the value that meets the target"
    progress_label = "Finding the value that meets the target"
    subject = "the value that meets the target"
    tab = SWEEP_TAB
    # The sweep below it has this value among its own.
    table_on_page = "omitted"

    def sentence(self) -> str:
        parameter, target, solution = self.answer
        result = presented(solution.result)
        values = f"{write_number(solution.value)} or {'more' if solution.side == 'above' else 'less'}"
        meets = "seems to meet" if solution.doubt else "meets"
        life = solution.result.life
        period = f" for {life_words.target_period(life)}" if life else ""
        if solution.result.setting.each_mode:
            period = f" in each mode{period}"
        return (
            f"{parameter} = {values} {meets} the target of {show_probability(target)}{period}. "
            f"At this value, the upper bound is {result.bounds().upper} ({result.assurance_label()})."
        )

    def table(self) -> Columns:
        solution = self.answer.solution
        return tables.cases(self.answer.parameter, {EnteredNumber(solution.value): solution.result})

    def warnings(self) -> list[str]:
        solution = self.answer.solution
        warnings = [solution.doubt] if solution.doubt else []
        warnings += [notice.message for notice in solution.result.warnings if notice.code == "observation-changed"]
        if not solution.unique:
            warnings.append(
                "The upper bound crosses the target more than once. The crossing nearest to the present value is shown."
            )
        return warnings
