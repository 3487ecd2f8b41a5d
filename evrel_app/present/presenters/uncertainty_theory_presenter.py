"""The belief degree of failure, the uncertainty distribution of the limit state, and the probability beside them."""

from __future__ import annotations

import numpy as np

from evrel_app.present import terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import LOG_AXIS_BELOW, log_axis, mark
from evrel_app.present.charts.variable_charts import uncertainty_distribution
from evrel_app.present.presenters.presenter import Fact, FigureOptions, Presenter
from evrel_core.base import show_number, show_probability
from evrel_core.methods import UncertaintyFindings
from evrel_core.problem import Problem


class UncertaintyPresenter(Presenter):
    title = "Uncertainty distribution"
    quantity = "belief degree of failure"
    gives_bounds = False
    is_probability = False

    def assurance_sentence(self) -> str:
        return "This is not a probability."

    def assurance_label(self) -> str:
        return "belief degree"

    def index(self) -> float | None:
        findings = self.system.findings
        return findings.index if isinstance(findings, UncertaintyFindings) else None

    def key_figures(self) -> list[Fact]:
        index = self.index()
        return [
            Fact("Belief degree of failure", self.interval(), terms.BELIEF_DEGREE),
            Fact(
                "Uncertainty reliability",
                self.interval(reliability=True),
                "The belief degree that the structure does not fail.",
            ),
            Fact("Cornell uncertainty index", "none" if index is None else show_number(index, 5), terms.INDEX),
        ]

    def facts(self) -> list[Fact]:
        findings = self.system.findings
        if not isinstance(findings, UncertaintyFindings):
            return []
        facts = [
            Fact(label, "does not exist" if value is None else show_number(value, 5))
            for label, value in (("Expected value of g", findings.expected), ("Variance of g", findings.variance))
        ]
        if probabilistic := findings.probabilistic:
            _, upper_limit = probabilistic.confidence_interval
            limit = f"below {show_probability(upper_limit, direction='up')}"
            value = show_probability(probabilistic.failure) if probabilistic.failure else limit
            facts.append(Fact("As a probability", value, terms.PROBABILISTIC))
        return facts

    def figure(self, problem: Problem, options: FigureOptions) -> go.Figure | None:
        findings = self.system.findings
        if not isinstance(findings, UncertaintyFindings):
            return None
        g, belief = np.array([findings.distribution.g, findings.distribution.belief])
        failure = self.system.failure
        log = options.log_axis(0 < failure.upper < LOG_AXIS_BELOW)
        threshold = problem.study.threshold
        # The heavy tails that make a variance infinite would also flatten the picture.
        least_belief = 0 if log else min(0.003, failure.lower / 2 or 1)
        shown = np.isfinite(g) & (belief < 0.97) & (belief > least_belief)
        chart = uncertainty_distribution(g[shown] + threshold, belief[shown], "Level z of the limit state", height=420)
        chart.update_yaxes(log_axis(belief[shown]) if log else {}, title_text="Belief degree of a value below z")
        return mark(chart, threshold)

    def note(self) -> str:
        return terms.BELIEF_DEGREE
