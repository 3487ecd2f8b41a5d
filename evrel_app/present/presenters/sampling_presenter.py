"""A sampled answer, which may be that no sample failed, with what is proven beside it."""

import math

from evrel_app.present import design_point
from evrel_app.present.columns import Columns
from evrel_app.present.presenters.presenter import Presenter, show_index
from evrel_core import Study
from evrel_core.base import show_probability
from evrel_core.bounds import NEGLIGIBLE
from evrel_core.methods import SamplingFindings, confidence_of, has_answer
from evrel_core.study import beta_of

_TELLING = 0.8  # A limit on the lower bound says something only if it is less than this share of the upper bound.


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

    @property
    def _is_lower_unknown(self) -> bool:
        """Whether no more is known of the lower bound than that it cannot exceed the upper."""
        lower, upper = self.result.failure
        return not lower and confidence_of(self.result).lower[1] > _TELLING * upper > 0 and has_answer(self.result)

    @property
    def _reliability_limits(self) -> tuple[float, float]:
        """For each bound of reliability for which no sample was safe, the limit below which it lies; else 0."""
        found = self.result.findings
        lower, upper = (isinstance(found, SamplingFindings) and found.reliability_limits) or (0.0, 0.0)
        return lower, upper

    def bounds(self, *, reliability: bool = False, percent: bool = False) -> tuple[str, str]:
        ends = list(super().bounds(reliability=reliability, percent=percent))
        for at, limit in enumerate(self._reliability_limits):
            if limit and reliability:
                ends[at] = f"below {show_probability(limit, percent=percent, direction='up')}"
            elif limit:
                ends[1 - at] = (
                    f"above {show_probability(1 - limit, complement=limit, percent=percent, direction='down')}"
                )
        return ends[0], ends[1]

    def indices(self) -> str:
        if not (self.result.beta and self.result.failure.upper and has_answer(self.result)):
            return super().indices()
        lower, upper = (
            f"below {show_index(-beta_of(limit), math.ceil)}" if limit else show_index(beta)
            for beta, limit in zip(self.result.beta, self._reliability_limits, strict=True)
        )
        if self._is_lower_unknown:
            return f"{lower} or more"
        if self._limits[0]:
            upper = f"above {show_index(beta_of(confidence_of(self.result).lower[1]))}"
        return lower if lower == upper else f"{lower} to {upper}"

    def interval(self, *, reliability: bool = False) -> str:
        lower_limit, upper_limit = self._limits
        if self._is_lower_unknown:
            lower, upper = self.bounds(reliability=reliability)
            return f"[{lower}, unknown]" if reliability else f"[unknown, {upper}]"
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
        if self._reliability_limits[1]:
            return f"No sample was safe: the failure probability is {self.bounds(percent=True)[0]}."
        if lower_limit or self._is_lower_unknown:
            lower = "not known" if self._is_lower_unknown else f"below {lower_limit}"
            return f"The failure probability is at most about {super().bounds()[1]}. Its lower bound is {lower}."
        if self._reliability_limits[0]:
            return self._sentence(*super().bounds(percent=self.in_percent))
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
        lower = self.limit(found.proven[0], "down", percent=percent)
        upper = self.limit(found.proven[1], "up", percent=percent)
        span = f"between {lower} and {upper}" if found.proven[0] else f"below {upper}"
        return f"This is a statistical estimate; it is proven to lie {span} {self.assumed()}."

    def confidence(self) -> str:
        # So near 1, the ends of the interval cannot be told from it.
        is_lost = confidence_of(self.result).lower[0] == 1 and any(self.result.reliability)
        return "" if is_lost else super().confidence()

    def table(self, study: Study) -> Columns:
        return design_point.table(self.result, study)
