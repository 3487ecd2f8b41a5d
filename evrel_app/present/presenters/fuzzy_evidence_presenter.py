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
    ends = ("Lower estimate", "Higher estimate")
    gives_bounds = False

    @property
    def _beside(self) -> Presenter | None:
        found = self.result.findings
        bounds = found.evidence_bounds if isinstance(found, FuzzyFindings) else None
        return Presenter(dataclasses.replace(self.result, **vars(bounds))) if bounds else None

    def interval(self, *, reliability: bool = False) -> str:
        return " and ".join(self.bounds(reliability=reliability))

    def _sentence(self, lower: str, upper: str) -> str:
        return f"The two estimates of the failure probability are {lower} and {upper}."

    def trust(self) -> str:
        return "They are not bounds."

    def nature(self) -> str:
        return "two estimates"

    def key_figures(self) -> list[Fact]:
        figures = [fact._replace(help=terms.ASSURANCES["approximate"]) for fact in super().key_figures()]
        beside = self._beside
        return figures + ([Fact("Evidence bounds on failure", beside.interval(), terms.FAILURE)] if beside else [])

    def table(self, study: Study) -> Columns:
        if not isinstance(found := self.result.findings, FuzzyFindings):
            return {}
        rows = [
            [f"{density} density, {way}", *_both(failure), "estimate"]
            for density, own in (("Bel", found.bel), ("pl", found.pl))
            for way, failure in (("FORM", own.form_failure), ("sampling", own.sampled_failure))
        ]
        if beside := self._beside:
            both = beside.interval(), beside.interval(reliability=True)
            rows.append(["Evidence bounds", *both, f"bounds, {beside.nature()}"])
        return from_rows(("From", "Failure", "Reliability", "What it is"), rows)

    def note(self) -> str:
        return (
            "Each estimate assumes one density, so neither is a bound and either may be the larger. "
            "The Experts page shows the membership functions and the densities."
        )


def _both(failure: float | None) -> tuple[str, str]:
    if failure is None:
        return "no answer", "no answer"
    return show_probability(failure, digits=4), show_probability(1 - failure, complement=failure, digits=4)
