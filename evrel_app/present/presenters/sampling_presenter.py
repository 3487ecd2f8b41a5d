"""A sampled answer, which may be that no sample failed, with what is proven beside it."""

from evrel_app.present import design_point
from evrel_app.present.columns import Columns
from evrel_app.present.presenters.presenter import Presenter
from evrel_core import Study
from evrel_core.base import show_probability
from evrel_core.bounds import NEGLIGIBLE
from evrel_core.methods import SamplingFindings, confidence_of


class SamplingPresenter(Presenter):
    @property
    def _cannot_fail(self) -> bool:
        return not confidence_of(self.result).upper[1]

    @property
    def _limits(self) -> tuple[str, str]:
        """For each bound for which no failure was found, the limit below which it lies; else nothing."""
        (lower, upper), limits = self.result.failure, confidence_of(self.result)
        is_open = not lower and limits.lower[1] > NEGLIGIBLE
        return (
            show_probability(limits.lower[1], direction="up") if is_open else "",
            show_probability(limits.upper[1], direction="up") if not upper and limits.upper[1] else "",
        )

    def interval(self, *, reliability: bool = False) -> str:
        lower_limit, upper_limit = self._limits
        if reliability or not (lower_limit or upper_limit):
            return super().interval(reliability=reliability)
        return f"below {upper_limit}" if upper_limit else f"[below {lower_limit}, {self.bounds()[1]}]"

    def answer(self) -> str:
        lower_limit, upper_limit = self._limits
        if self._cannot_fail:
            return "No possible values fail, so the failure probability is 0."
        if upper_limit:
            confidence = "" if self._is_limit_proven else ", at 95% confidence"
            return f"No failure was found: its probability is below {upper_limit}{confidence}."
        if lower_limit:
            upper = self.bounds()[1]
            return f"The failure probability is at most about {upper}. Its lower bound is below {lower_limit}."
        return super().answer()

    @property
    def _is_limit_proven(self) -> bool:
        found, limit = self.result.findings, confidence_of(self.result).upper[1]
        return limit <= NEGLIGIBLE or bool(
            isinstance(found, SamplingFindings) and found.proven and found.proven[1] <= limit
        )

    def trust(self) -> str:
        found = self.result.findings
        if self._cannot_fail:
            return "The formula shows it."
        if not self.result.failure.upper and self._is_limit_proven:
            return f"That is proven {self.assumed()}."
        if not (isinstance(found, SamplingFindings) and found.proven):
            return super().trust()
        percent = self.in_percent and bool(self.result.failure.upper)
        lower = show_probability(found.proven[0], percent=percent, direction="down")
        upper = show_probability(found.proven[1], percent=percent, direction="up")
        span = f"between {lower} and {upper}" if found.proven[0] else f"below {upper}"
        return f"This is a statistical estimate; it is proven to lie {span} {self.assumed()}."

    def table(self, study: Study) -> Columns:
        return design_point.table(self.result, study)
