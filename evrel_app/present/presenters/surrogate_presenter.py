"""An answer from a surrogate: how far its readings lie apart, and how they settled."""

from __future__ import annotations

import plotly.graph_objects as go

from evrel_app.present import terms
from evrel_app.present.charts import probability_charts
from evrel_app.present.presenters.presenter import Choices, Fact, Presenter
from evrel_core.base import show_bounds, show_number, show_probability
from evrel_core.methods import FormFindings, SurrogateFindings, confidence_of
from evrel_core.problem import Problem


class SurrogatePresenter(Presenter):
    title = "Learning"

    def verdict(self) -> str:
        found, verdict = self.result.findings, super().verdict()
        if not (isinstance(found, SurrogateFindings) and self.result.verdict in ("met", "missed")):
            return verdict
        calls = f"That rests on {len(found.calls):,} calls of the model"
        if found.search and self.result.verdict == "met":
            calls += f", {found.search.calls:,} of them in search of other ways of failing"
        return f"{verdict} {calls}."

    def answer(self) -> str:
        limit = confidence_of(self.result).upper[1]
        if self.result.failure.upper or not limit:
            return super().answer()
        return f"No failure is foreseen: its probability seems to be below {show_probability(limit, direction='up')}."

    def trust(self) -> str:
        return (
            super().trust() if self.result.converged else "The surrogate has not settled, so do not rely on this yet."
        )

    def checked(self) -> str:
        return "Confirmed by fresh calls." * self.result.converged

    def confidence(self) -> str:
        if not isinstance(found := self.result.findings, SurrogateFindings):
            return ""
        lower, upper = (show_bounds(span[0], span[1]) for span in vars(confidence_of(self.result)).values())
        ranges = upper if lower == upper else f"{lower} for the lower bound, {upper} for the upper"
        kept = self.result.setting.calls_from_cache
        calls = f"{len(found.calls):,} calls" + (f" ({kept:,} from the cache)" if kept else "")
        return f"After {calls}, the surrogate's doubt allows {ranges}. Seed {found.seed}."

    def facts(self) -> list[Fact]:
        found = self.result.findings
        if not (isinstance(found, SurrogateFindings) and isinstance(point := found.classic, FormFindings)):
            return []
        leading = sorted(point.importance, key=point.importance.__getitem__, reverse=True)[:8]
        places = (
            f"{name} = {show_number(point.design_point[name], 4)} ({point.importance[name]:.0%})" for name in leading
        )
        return [Fact("Design point, with importance", ", ".join(places), terms.LEARNT_POINT)]

    def figure(self, problem: Problem, choices: Choices) -> go.Figure | None:
        found = self.result.findings
        return probability_charts.settling(found.history) if isinstance(found, SurrogateFindings) else None

    def note(self) -> str:
        return (
            "The line is the estimate as calls came in. The band runs from the optimistic to the pessimistic reading."
        )
