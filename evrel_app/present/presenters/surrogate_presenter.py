"""An answer from a surrogate: how uncertain it is, and how it converged."""

from __future__ import annotations

from evrel_app.present import terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts import probability_charts
from evrel_app.present.presenters.presenter import Fact, FigureOptions, Presenter
from evrel_core.base import show_bounds, show_number, show_probability
from evrel_core.methods import FormFindings, SurrogateFindings, confidence_of
from evrel_core.problem import Problem


class SurrogatePresenter(Presenter):
    title = "Learning"

    def verdict(self) -> str:
        findings = self.result.findings
        verdict = super().verdict()
        if not (isinstance(findings, SurrogateFindings) and self.result.verdict in ("met", "missed")):
            return verdict
        calls = f"This verdict is based on {len(findings.calls):,} calls of the model"
        if findings.search and self.result.verdict == "met":
            calls += f", {findings.search.calls:,} of which searched for other failure regions"
        return f"{verdict} {calls}."

    def answer(self) -> str:
        limit = self.upper_confidence_limit
        if self.result.failure.upper or not limit:
            return super().answer()
        limit_text = show_probability(limit, direction="up")
        return f"The surrogate predicts no failure. The failure probability seems to be below {limit_text}."

    def assurance_sentence(self) -> str:
        return (
            super().assurance_sentence()
            if self.result.converged
            else "The surrogate has not converged, so do not rely on this answer yet."
        )

    def check_sentence(self) -> str:
        return "Confirmed by new calls of the model." if self.result.converged else ""

    def confidence(self) -> str:
        findings = self.result.findings
        if not isinstance(findings, SurrogateFindings):
            return ""
        confidence = confidence_of(self.result)
        lower = show_bounds(*confidence.lower)
        upper = show_bounds(*confidence.upper)
        ranges = upper if lower == upper else f"{lower} for the lower bound, and {upper} for the upper bound"
        from_cache = self.result.setting.calls_from_cache
        calls = f"{len(findings.calls):,} calls" + (f" ({from_cache:,} from the cache)" if from_cache else "")
        return f"After {calls}, the surrogate's range of uncertainty is {ranges}. Seed {findings.seed}."

    def facts(self) -> list[Fact]:
        findings = self.result.findings
        if not (isinstance(findings, SurrogateFindings) and isinstance(findings.classic, FormFindings)):
            return []
        point = findings.classic
        leading = sorted(point.importance, key=point.importance.__getitem__, reverse=True)[:8]
        places = (
            f"{name} = {show_number(point.design_point[name], 4)} ({point.importance[name]:.0%})" for name in leading
        )
        return [Fact("Design point, with importance", ", ".join(places), terms.SURROGATE_DESIGN_POINT)]

    def figure(self, problem: Problem, options: FigureOptions) -> go.Figure | None:
        findings = self.result.findings
        return (
            probability_charts.surrogate_convergence(findings.history)
            if isinstance(findings, SurrogateFindings)
            else None
        )

    def note(self) -> str:
        return (
            "The line shows how the estimate changed as the model was called more often. "
            "The band runs from the surrogate's optimistic estimate to its pessimistic estimate."
        )
