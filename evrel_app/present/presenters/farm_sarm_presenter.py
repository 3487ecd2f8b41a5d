"""FARM's and SARM's surfaces against the true one."""

from __future__ import annotations

from evrel_app.present import terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts import probability_charts
from evrel_app.present.charts.chart_style import axis_title
from evrel_app.present.presenters.presenter import Fact, FigureOptions, Presenter
from evrel_core.methods import METHODS, ExpansionFindings
from evrel_core.problem import Problem
from evrel_core.questions import surface_slice


class ExpansionPresenter(Presenter):
    title = "Surfaces"

    @staticmethod
    def method_for_tab(problem: Problem, method: str) -> str:
        """SARM has both surfaces, so it is run for them where that costs nothing."""
        return method if problem.black_box or METHODS["sarm"].obstacle(problem) else "sarm"

    def facts(self) -> list[Fact]:
        findings = self.system.findings
        if not isinstance(findings, ExpansionFindings):
            return []
        box = ", ".join(
            f"{name} in [{lo:g}, {hi:g}]" for name, (lo, hi) in findings.most_probable_focal_element.items()
        )
        return [Fact("Most probable focal element", box, "The box that contains the design point.")]

    def figure(self, problem: Problem, options: FigureOptions) -> go.Figure | None:
        findings = self.system.findings
        if not isinstance(findings, ExpansionFindings) or len(problem.inputs) < 2:
            return None
        names = options.pair(problem)
        titles = (axis_title(name, problem.inputs[name]) for name in names)
        return probability_charts.surfaces(surface_slice(problem, findings, names), *titles)

    def note(self) -> str:
        return terms.SURFACES
