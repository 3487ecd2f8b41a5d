"""A sampled answer, which may be that no sample failed, with what is proven beside it."""

import math

from evrel_app.present import design_point
from evrel_app.present.columns import Columns
from evrel_app.present.presenters.presenter import BoundsInWords, Presenter, show_index
from evrel_core import Study
from evrel_core.base import Bounds, show_probability
from evrel_core.bounds import NEGLIGIBLE_PROBABILITY
from evrel_core.methods import SamplingFindings, confidence_of, has_answer
from evrel_core.study import reliability_index_of

# A limit on the lower bound says something only if it is less than this share of the upper bound.
_INFORMATIVE_SHARE = 0.8
# A proof that a probability is below a larger value than this says next to nothing.
_GREATEST_USEFUL_LIMIT = 0.99


class SamplingPresenter(Presenter):
    @property
    def _cannot_fail(self) -> bool:
        return not self.upper_confidence_limit

    @property
    def _lower_bound_limit(self) -> float:
        """The upper confidence limit of the lower bound of failure."""
        _, limit = confidence_of(self.result).lower
        return limit

    @property
    def _failure_limits(self) -> BoundsInWords:
        """For each bound for which no sample failed, the limit below which it lies; else nothing."""
        lower = upper = ""
        if not self.result.failure.lower and self._lower_bound_limit > NEGLIGIBLE_PROBABILITY:
            lower = show_probability(self._lower_bound_limit, direction="up")
        if not self.result.failure.upper and self.upper_confidence_limit:
            upper = show_probability(self.upper_confidence_limit, direction="up")
        return BoundsInWords(lower, upper)

    @property
    def _is_lower_unknown(self) -> bool:
        """Whether no more is known of the lower bound than that it cannot exceed the upper."""
        lower, upper = self.result.failure
        return not lower and self._lower_bound_limit > _INFORMATIVE_SHARE * upper > 0 and has_answer(self.result)

    @property
    def _reliability_limits(self) -> Bounds:
        """For each bound of reliability for which no sample was safe, the limit below which it lies; else 0."""
        findings = self.result.findings
        if isinstance(findings, SamplingFindings) and findings.reliability_limits:
            return Bounds(*findings.reliability_limits)
        return Bounds(0.0, 0.0)

    @property
    def is_one_value(self) -> bool:
        # If no sample failed, or none was safe, equal estimates do not show that Bel and Pl are equal.
        is_limit = any(self._failure_limits) or any(self._reliability_limits)
        return super().is_one_value and not is_limit

    def bounds(self, *, reliability: bool = False, percent: bool = False) -> BoundsInWords:
        def show_end(estimate: str, limit: float) -> str:
            if not limit:
                return estimate
            if reliability:
                return f"below {show_probability(limit, percent=percent, direction='up')}"
            return f"above {show_probability(1 - limit, complement=limit, percent=percent, direction='down')}"

        estimates = super().bounds(reliability=reliability, percent=percent)
        limits = self._reliability_limits
        if reliability:
            return BoundsInWords(show_end(estimates.lower, limits.lower), show_end(estimates.upper, limits.upper))
        # The lower bound of failure is the complement of the upper bound of reliability.
        return BoundsInWords(show_end(estimates.lower, limits.upper), show_end(estimates.upper, limits.lower))

    def indices(self) -> str:
        if not (self.result.beta and self.result.failure.upper and has_answer(self.result)):
            return super().indices()
        lower, upper = (
            f"below {show_index(-reliability_index_of(limit), math.ceil)}" if limit else show_index(beta)
            for beta, limit in zip(self.result.beta, self._reliability_limits, strict=True)
        )
        if self._is_lower_unknown:
            return f"{lower} or more"
        if self._failure_limits.lower:
            upper = f"above {show_index(reliability_index_of(self._lower_bound_limit))}"
        return lower if lower == upper else f"{lower} to {upper}"

    def interval(self, *, reliability: bool = False) -> str:
        lower_limit, upper_limit = self._failure_limits
        if self._is_lower_unknown:
            lower, upper = self.bounds(reliability=reliability)
            return f"[{lower}, unknown]" if reliability else f"[unknown, {upper}]"
        if reliability or not (lower_limit or upper_limit):
            return super().interval(reliability=reliability)
        return f"below {upper_limit}" if upper_limit else f"[below {lower_limit}, {self.bounds().upper}]"

    def answer(self) -> str:
        lower_limit, upper_limit = self._failure_limits
        if self._cannot_fail:
            return "The structure is safe for all possible values, so the failure probability is 0."
        if upper_limit:
            confidence = "" if self._is_limit_proven else ", at 95% confidence"
            return f"No failure was found. The failure probability is below {upper_limit}{confidence}."
        if self._reliability_limits.upper:
            return f"Every sample failed. The failure probability is {self.bounds(percent=True).lower}."
        if lower_limit or self._is_lower_unknown:
            lower = "not known" if self._is_lower_unknown else f"below {lower_limit}"
            upper = super().bounds().upper
            return f"The upper bound of the failure probability is about {upper}. The lower bound is {lower}."
        if self._reliability_limits.lower:
            return self._answer_sentence(*super().bounds(percent=self.in_percent))
        return super().answer()

    @property
    def _is_limit_proven(self) -> bool:
        limit = self.upper_confidence_limit
        return limit <= NEGLIGIBLE_PROBABILITY or bool(self._proven and self._proven.upper <= limit)

    @property
    def _proven(self) -> Bounds | None:
        """The proven bounds beside the estimate, if there are any."""
        findings = self.result.findings
        return Bounds(*findings.proven) if isinstance(findings, SamplingFindings) and findings.proven else None

    def assurance_sentence(self) -> str:
        proven = self._proven
        if self._cannot_fail:
            return "This follows from the formula."
        if not self.result.failure.upper and self._is_limit_proven:
            return f"This limit is guaranteed {self.assumption()}."
        if not proven or (not proven.lower and proven.upper > _GREATEST_USEFUL_LIMIT):
            return super().assurance_sentence()
        percent = self.in_percent and bool(self.result.failure.upper)
        lower = self.show_limit(proven.lower, "down", percent=percent)
        upper = self.show_limit(proven.upper, "up", percent=percent)
        if lower == upper:
            span = lower
        elif not proven.lower:
            span = f"at most {upper}"
        elif proven.upper >= 1:
            span = f"at least {lower}"
        else:
            span = f"between {lower} and {upper}"
        return (
            f"This is a statistical estimate. A proof guarantees that the probability is {span}, {self.assumption()}."
        )

    def confidence(self) -> str:
        # So near 1, the ends of the interval cannot be told from it.
        lowest, _ = confidence_of(self.result).lower
        is_lost = lowest == 1 and any(self.result.reliability)
        return "" if is_lost else super().confidence()

    def table(self, study: Study) -> Columns:
        return design_point.table(self.result, study)
