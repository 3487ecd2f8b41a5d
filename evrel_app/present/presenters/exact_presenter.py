"""Proven bounds, with a sampled estimate beside them where they stayed loose."""

from evrel_app.present.presenters.presenter import Presenter
from evrel_core.base import show_probability
from evrel_core.distributions import Distribution
from evrel_core.methods import ExactFindings

# A finished proof knows each bound to 1% of itself. An enclosure no wider than this is shown as one value.
_NARROW_SHARE = 0.025


class ExactPresenter(Presenter):
    @property
    def _is_gap_numerical(self) -> bool:
        """Whether the two ends differ only by the proof's own error, and not by a gap between Bel and Pl."""
        result, findings = self.result, self.result.findings
        if not isinstance(findings, ExactFindings) or result.setting.unknown:
            return False
        if self.study and all(isinstance(variable, Distribution) for variable in self.study.variables.values()):
            return True
        # A finished proof has the same enclosure for Bel and for Pl only if it has found no gap between them.
        return result.converged and findings.tightest["lower"] == findings.tightest["upper"] == list(result.failure)

    @property
    def is_one_value(self) -> bool:
        enclosures = (self.result.failure, self.result.reliability)
        is_narrow = all(upper - lower <= _NARROW_SHARE * lower for lower, upper in enclosures)
        return super().is_one_value or (is_narrow and self._is_gap_numerical)

    def assurance_sentence(self) -> str:
        sentences = [super().assurance_sentence()]
        if self._is_gap_numerical and not self.is_one_value:
            sentences.append(
                "The gap is the numerical error of the proof, which found no difference between Bel and Pl."
            )
        findings = self.result.findings
        if isinstance(findings, ExactFindings) and findings.estimate:
            lower, upper = (show_probability(value, percent=self.in_percent) for value in findings.estimate)
            estimate = lower if lower == upper else f"{lower} for the lower bound and {upper} for the upper bound"
            sentences.append(f"Sampling gives about {estimate}.")
        return " ".join(sentences)
