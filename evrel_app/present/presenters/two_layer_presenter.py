"""Every combination of scenarios, with the most credible and the worst."""

from __future__ import annotations

import numpy as np

from evrel_app.present import terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.charts.chart_style import MASS, MAX_POINTS, SERIES, figure, log_axis, text, tint
from evrel_app.present.columns import Columns, from_rows
from evrel_app.present.presenters.presenter import Fact, FigureOptions, Presenter
from evrel_core import Study
from evrel_core.base import show_probability
from evrel_core.methods import ScenarioCombination, TwoLayerFindings
from evrel_core.problem import Problem

_LOG_RATIO = 30  # Failure probabilities that differ by a larger factor get a logarithmic axis.
_MARKERS = {
    "Combinations": {"color": tint(MASS, 0.8), "size": 11},
    "Most credible": {"color": SERIES[1], "size": 24, "symbol": "circle-open", "line": {"width": 3}},
    "Worst": {"color": "#d1365f", "size": 22, "symbol": "diamond-open", "line": {"width": 3}},
}


class TwoLayerPresenter(Presenter):
    title = "Combinations"

    def facts(self) -> list[Fact]:
        findings = self.system.findings
        if not isinstance(findings, TwoLayerFindings):
            return []
        leading = {"Most credible": findings.most_credible, "Worst": findings.worst}
        return [
            Fact(label, f"{_scenario_names(combination)}: {_credibility_and_failure(combination)}", terms.CREDIBILITY)
            for label, combination in leading.items()
        ]

    def table(self, study: Study) -> Columns:
        findings = self.system.findings
        if not isinstance(findings, TwoLayerFindings):
            return {}
        credibility = "Credibility, updated" if self.result.observed else "Credibility"
        headings = [*(f"Scenario of {name}" for name in findings.worst.scenarios), credibility, "Failure"]
        return from_rows(
            headings,
            [
                (*combination.scenarios.values(), combination.mass, combination.failure)
                for combination in findings.combinations
            ],
        )

    def figure(self, problem: Problem, options: FigureOptions) -> go.Figure | None:
        findings = self.system.findings
        if not isinstance(findings, TwoLayerFindings):
            return None
        failures = np.array([combination.failure for combination in findings.combinations])
        log = bool(failures.max() > 0 and failures.min() < failures.max() / _LOG_RATIO)
        floor = max(failures[failures > 0].min() / 10, 1e-300) if log else 0.0
        groups = findings.combinations[:MAX_POINTS], [findings.most_credible], [findings.worst]
        traces = [
            go.Scatter(
                x=[combination.mass for combination in combinations],
                y=[max(combination.failure, floor) for combination in combinations],
                customdata=[combination.failure for combination in combinations],
                text=[text(_scenario_names(combination)) for combination in combinations],
                name=name,
                mode="markers",
                marker=marker,
                hovertemplate="%{text}<br>credibility %{x:.3~g}<br>failure %{customdata:.3~g}<extra></extra>",
            )
            for (name, marker), combinations in zip(_MARKERS.items(), groups, strict=True)
        ]
        axes = {"xaxis_rangemode": "tozero", "yaxis": log_axis(failures) if log else {}}
        return figure(traces, "Credibility (joint mass)", "Failure probability", height=420, **axes)

    def note(self) -> str:
        if self.result.observed:
            return f"{terms.COMBINATIONS} The credibilities are updated with the observations, by Dempster's rule."
        return terms.COMBINATIONS


def _scenario_names(combination: ScenarioCombination) -> str:
    return ", ".join(combination.scenarios.values())


def _credibility_and_failure(combination: ScenarioCombination) -> str:
    return f"credibility {show_probability(combination.mass)}, failure {show_probability(combination.failure)}"
