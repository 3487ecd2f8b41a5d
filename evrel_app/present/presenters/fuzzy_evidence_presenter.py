"""Tao's two estimates by FORM and by sampling, beside the evidence bounds."""

import dataclasses

from evrel_app.present import terms
from evrel_app.present.columns import Columns, from_rows
from evrel_app.present.presenters.presenter import Fact, Presenter
from evrel_core import Study
from evrel_core.base import show_probability
from evrel_core.methods import FuzzyFindings


class FuzzyPresenter(Presenter):
    title = "Estimates"
    lower_name = "Lower estimate"
    upper_name = "Higher estimate"
    gives_bounds = False

    @property
    def _evidence_bounds(self) -> Presenter | None:
        findings = self.system.findings
        bounds = findings.evidence_bounds if isinstance(findings, FuzzyFindings) else None
        return Presenter(dataclasses.replace(self.system, **vars(bounds))) if bounds else None

    def interval(self, *, reliability: bool = False) -> str:
        return " and ".join(self.bounds(reliability=reliability))

    def _answer_sentence(self, lower: str, upper: str) -> str:
        return f"The two estimates of the failure probability are {lower} and {upper}."

    def assurance_sentence(self) -> str:
        return "They are not bounds."

    def assurance_label(self) -> str:
        return "two estimates"

    def key_figures(self) -> list[Fact]:
        figures = [fact._replace(help=terms.ASSURANCES["approximate"]) for fact in super().key_figures()]
        if bounds := self._evidence_bounds:
            figures.append(Fact("Evidence bounds on failure", bounds.interval(), terms.FAILURE))
        return figures

    def table(self, study: Study) -> Columns:
        findings = self.system.findings
        if not isinstance(findings, FuzzyFindings):
            return {}
        rows = [
            [f"{density} density, {method}", *_failure_and_reliability(failure), "estimate"]
            for density, estimates in (("Bel", findings.bel), ("pl", findings.pl))
            for method, failure in (("FORM", estimates.form_failure), ("sampling", estimates.sampled_failure))
        ]
        if bounds := self._evidence_bounds:
            rows.append(
                [
                    "Evidence bounds",
                    bounds.interval(),
                    bounds.interval(reliability=True),
                    f"bounds, {bounds.assurance_label()}",
                ]
            )
        return from_rows(("From", "Failure", "Reliability", "Kind of result"), rows)

    def note(self) -> str:
        return (
            "Each estimate assumes one probability density. "
            "The estimates are not bounds, and either can be the larger. "
            "The Experts page shows the membership functions and the densities."
        )


def _failure_and_reliability(failure: float | None) -> tuple[str, str]:
    if failure is None:
        return "no answer", "no answer"
    return show_probability(failure, digits=4), show_probability(1 - failure, complement=failure, digits=4)
