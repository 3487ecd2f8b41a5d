"""The answer against one number of the study."""

import itertools
import shlex
from collections.abc import Sequence

from evrel_app.present import lasting_charts, life_words, range_charts, tables, terms
from evrel_app.present.columns import Columns
from evrel_app.present.presenters import presented
from evrel_app.present.question_presenter import SWEEP_TAB, CaseRemark, NamedFigure, QuestionPresenter, case_warnings
from evrel_core.base import listed, show_number, write_number
from evrel_core.methods import has_answer
from evrel_core.questions import ParameterSweep, QuestionAnswer, TargetValue
from evrel_core.study import adjustable_parameters


class ParameterSweepPresenter(QuestionPresenter[ParameterSweep]):
    button_label = "Run the sweep"
    progress_label = "Running the sweep"
    subject = "the sweep"
    tab = SWEEP_TAB
    table_name = "Sweep"
    table_on_page = "download"
    # The value that meets the target stands above it, and says the same more precisely.
    leads_page = False
    report_noun = "sweep"

    def take_in(self, earlier_answers: Sequence[QuestionAnswer]) -> None:
        """The value that meets the target becomes one more point of the sweep."""
        for earlier in earlier_answers:
            if isinstance(earlier, TargetValue):
                results = self.answer.results | {earlier.solution.value: earlier.solution.result}
                self.answer = self.answer._replace(results=dict(sorted(results.items())))

    def sentence(self) -> str:
        """The values at which the target is met; nothing without a target."""
        parameter, results = self.answer
        if not any(result.verdict for result in results.values()):
            return ""
        spans = []
        for is_met, neighbours in itertools.groupby(sorted(results), lambda value: results[value].verdict == "met"):
            if is_met:
                values = [show_number(value) for value in neighbours]
                spans.append(values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]}")
        life = life_words.shared_life(list(results.values()))
        each_mode = any(result.setting.each_mode for result in results.values())
        applies_to = ["each mode" if each_mode else "", life_words.target_period(life) if life else ""]
        target = f"the target for {listed(filter(None, applies_to))}" if any(applies_to) else "the target"
        if not spans:
            return f"None of the values that were tried meets {target}."
        return f"Among the values that were tried, {target} is met at {parameter} = {listed(spans)}."

    def table(self) -> Columns:
        return tables.cases(self.answer.parameter, self.answer.results)

    def figures(self) -> list[NamedFigure]:
        parameter, results = self.answer
        figures = [self._bounds_figure(f"Lower is safer. {terms.SWEEP}"), *self._lasting_figures()]
        if any(presented(result).index() is not None for result in results.values()):
            figure = range_charts.index_sweep(results, parameter, adjustable_parameters(self.study)[parameter])
            figures.append(NamedFigure("Index", figure, terms.INDEX))
        return figures

    def report_figures(self) -> list[NamedFigure]:
        return [self._bounds_figure(terms.SWEEP), *self._lasting_figures()]

    def _lasting_figures(self) -> list[NamedFigure]:
        parameter, results = self.answer
        life = lasting_charts.shared_life(results)
        if not life:
            return []
        figure = lasting_charts.sweep(results, life, parameter, adjustable_parameters(self.study)[parameter])
        return [NamedFigure(lasting_charts.TITLE, figure, lasting_charts.note(life))]

    def _bounds_figure(self, caption: str) -> NamedFigure:
        parameter, results = self.answer
        target = self.study.target.probability if self.study.target else None
        figure = range_charts.bounds_sweep(results, parameter, adjustable_parameters(self.study)[parameter], target)
        return NamedFigure("Sweep", figure, caption)

    def warnings(self) -> list[str]:
        return case_warnings(self.answer.results)

    def remarks(self) -> list[CaseRemark]:
        results = self.answer.results.values()
        unanswered = [result for result in results if not has_answer(result)]
        if not unanswered:
            return []
        text = f"{len(unanswered)} of {len(results)} values gave no answer. {unanswered[0].warnings[-1].message}"
        return [CaseRemark(text, is_warning=True)]

    def topic(self) -> str:
        return self.answer.parameter

    def rerun_option(self) -> str:
        parameter, results = self.answer
        return "--sweep " + shlex.quote(f"{parameter}={write_number(min(results))} to {write_number(max(results))}")
