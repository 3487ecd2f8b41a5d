"""The two pictures that follow a design: what each target would cost, and where the target is met."""

import math
from collections.abc import Sequence

import numpy as np

from evrel_app.present import design_charts, design_words
from evrel_app.present.columns import Columns, from_rows
from evrel_app.present.question_presenter import SWEEP_TAB, NamedFigure, QuestionPresenter
from evrel_core.base import listed, show_number
from evrel_core.design import CostOfTarget, DesignAnswer, DesignMap, PricedDesign
from evrel_core.questions import QuestionAnswer


class CostOfTargetPresenter(QuestionPresenter[CostOfTarget]):
    button_label = "Draw the cost against the target"
    progress_label = "Drawing the cost against the target"
    subject = "the cost against the target"
    tab = SWEEP_TAB
    table_name = "Cost against target"
    table_on_page = "download"
    leads_page = False

    def sentence(self) -> str:
        reached = np.flatnonzero(np.isfinite(self.answer.costs))
        if not reached.size:
            return "The search found no design in these ranges that meets any of these targets."
        ends = (
            f"{design_words.cost(self.answer.costs[end], self.study, 3)} at β {show_number(self.answer.betas[end], 3)}"
            for end in np.unique(reached[[0, -1]])
        )
        return f"The lowest cost is about {listed(ends)}."

    def table(self) -> Columns:
        def cells(costs: Sequence[float]) -> list[float | str]:
            return [cost if math.isfinite(cost) else "none found" for cost in costs]

        title = design_words.cost_title(self.study)
        columns: Columns = {"Target index β": self.answer.betas.tolist(), title: cells(self.answer.costs.tolist())}
        if design_charts.has_band(self.answer):
            columns[f"{title} at best"] = cells(self.answer.costs_at_best.tolist())
        return columns

    def figures(self) -> list[NamedFigure]:
        if not np.isfinite([self.answer.costs, self.answer.costs_at_best]).any():
            return []
        caption = (
            "The figure shows the lowest cost for each target. "
            "It comes from a quick search, and the designs were not confirmed by a full analysis."
        )
        if np.isnan(self.answer.costs).any():
            caption += " Where a line ends, the search found no design in the ranges that meets the target."
        return [NamedFigure(self.table_name, design_charts.cost_of_target(self.answer, self.study), caption)]


class DesignMapPresenter(QuestionPresenter[DesignMap]):
    button_label = "Draw the map of designs"
    progress_label = "Drawing the map of designs"
    subject = "the map of designs"
    tab = SWEEP_TAB
    table_name = "Map of designs"
    table_on_page = "omitted"
    leads_page = False
    _cheapest: PricedDesign | None = None

    def take_in(self, earlier_answers: Sequence[QuestionAnswer]) -> None:
        """The cheapest design is marked."""
        for earlier in earlier_answers:
            if isinstance(earlier, DesignAnswer) and earlier.cheapest:
                self._cheapest = earlier.cheapest

    def _shares(self) -> dict[str, str]:
        shares = {verdict: (field >= 0).mean() for verdict, field in design_charts.regions(self.answer).items()}
        return {verdict.lower(): f"{max(share, 0.01):.0%}" for verdict, share in shares.items()}

    def sentence(self) -> str:
        parts = [f"{verdict} for about {share}" for verdict, share in self._shares().items()]
        if not parts:
            return "No design on the map has an answer."
        return f"On the map of {listed(self.answer.names)}, the target is {listed(parts)} of the designs."

    def table(self) -> Columns:
        shares = self._shares()
        return from_rows(("Target", "Share of the map"), list(shares.items())) if shares else {}

    def figures(self) -> list[NamedFigure]:
        caption = (
            "The colours show where the target is met, and the lines connect designs of equal cost. The map is based "
            f"on {self.answer.analysed.shape[1]:,} quick analyses, so the verdict near a border may be wrong."
        )
        if np.isnan(self.answer.margin).any():
            caption += " Blank areas have no answer."
        figure = design_charts.verdict_map(self.answer, self.study, self._cheapest)
        return [NamedFigure(self.table_name, figure, caption)]
