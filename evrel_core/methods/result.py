"""What every method returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

from evrel_core.base import Bounds, Notice, data_frame, record_html, show_bounds
from evrel_core.methods.design_values import DesignValues
from evrel_core.methods.findings import AnalysisSetting, Confidence, Findings, SampledFindings, strict_json
from evrel_core.methods.life_results import Life, Observed

if TYPE_CHECKING:
    import pandas

Assurance = Literal["guaranteed", "statistical", "approximate"]
Verdict = Literal["met", "missed", "undecided"]
AGREEMENT_FACTOR = 1.5  # Two probabilities agree unless they differ by more.


_CHECK_BY_PROOF = "exact"


@dataclass(frozen=True)
class Check:
    """The answer of a second method for the same study. It is chosen to have other weaknesses than the first.

    Attributes:
        method: How it was checked.
        failure: The bounds that the check found.
        agrees: False if a bound of failure differs by more than a factor of 1.5, beyond the check's own uncertainty.
            Otherwise None if the check was inconclusive: its own 95% interval spans more than that factor.

    >>> from evrel_core import analyse, example
    >>> analyse(example("tie-rod")).check.agrees
    True
    """

    method: str
    failure: Bounds
    agrees: bool | None

    @property
    def disagrees(self) -> bool:
        return self.agrees is False

    @property
    def is_proof(self) -> bool:
        """Whether its bounds are guaranteed. Internal."""
        return self.method == _CHECK_BY_PROOF


def ranges_agree(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two ranges in which one probability is said to lie come within a factor of 1.5 of each other."""
    first_least, first_most = first
    second_least, second_most = second
    return bool(first_least <= AGREEMENT_FACTOR * second_most and second_least <= AGREEMENT_FACTOR * first_most)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of one method to one study.

    Attributes:
        method: The method that ran, never ``"auto"``.
        failure: Bounds on the probability of failure, computed directly so that tiny ones keep their digits.
        reliability: Bounds on the probability of no failure.
        assurance: A ``guaranteed`` answer contains the true bounds, if the variables have no dependence other than
            that in the study. A ``statistical`` answer has confidence intervals in `details`.
        converged: Whether the method met its own tolerance.
        model_calls: The points, or blocks of boxes, at which the model was evaluated.
        seconds: The time of the computation alone.
        warnings: What you should know before relying on the answer.
        details: The results that are specific to the method, as plain data.
        check: The independent check; None for a black box, a belief degree, no answer, or if time ran out.
        beta: The reliability indices of the upper and the lower failure probability; None for a belief degree.
        verdict: With a target, whether it is ``met``, ``missed`` or ``undecided``. A target for each mode is
            compared with `modes`, not with `failure`.
        modes: Each failure mode's own result.
        design_point: With random variables: the design values, signed α and partial factors. None if none was found.
        life: With a time axis: the bounds over time, and how long the target is met. `failure` is for the whole life.
        observed: With observations, or a time that was survived: what they have changed.
        findings, setting: Internal. The typed records from which `analyse` derives `details`.
        work: Internal. The counted work of the analysis.
        worst_step: Internal. If the target holds for each step, the bounds of the worst one.

    >>> from evrel_core import Evidence, Study, analyse
    >>> result = analyse(Study("8 - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])}, target={"failure": 0.3}))
    >>> result
    <Result of exact: failure 0 to 0.250, guaranteed; target met>
    >>> result.failure.upper, result.verdict
    (0.25, 'met')
    """

    method: str
    failure: Bounds
    reliability: Bounds
    assurance: Assurance
    converged: bool = True
    model_calls: int = 0
    seconds: float = 0.0
    warnings: tuple[Notice, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    check: Check | None = None
    beta: Bounds | None = None
    verdict: Verdict | None = None
    modes: Mapping[str, "Result"] = field(default_factory=dict)
    design_point: DesignValues | None = None
    life: Life | None = None
    observed: Observed | None = None
    worst_step: "Result | None" = field(default=None, compare=False, repr=False)
    work: float = field(default=0.0, compare=False, repr=False)
    findings: Findings = field(default=Findings(), compare=False, repr=False)
    setting: AnalysisSetting = field(default=AnalysisSetting(), compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as ``evrel run --json`` prints it."""
        entries = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}
        for key in ("life", "observed"):
            if entries[key] is None:
                del entries[key]
        return strict_json(entries | {"modes": {name: mode.to_dict() for name, mode in self.modes.items()}})

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for the ``limit state``, and one for each mode.

        The columns are ``lower`` and ``upper``, the bounds of failure; ``confidence_lower`` and ``confidence_upper``,
        the outer ends of their 95% intervals if they were sampled; ``beta_lower`` and ``beta_upper``; ``verdict``,
        ``method``, ``assurance``, ``converged``, ``check_agrees`` and ``model_calls``; and the codes of the
        ``warnings``. A number that was not found is NaN. If the target is for each step, the verdict uses two
        more columns, ``worst_step_lower`` and ``worst_step_upper``.

        >>> from evrel_core import Interval, Study, analyse
        >>> study = Study("", {"S": Interval((2, 9))}, modes={"yield": "8 - S", "rupture": "12 - S"})
        >>> analyse(study).to_frame()["upper"].to_dict()
        {'limit state': 1.0, 'yield': 1.0, 'rupture': 0.0}
        """
        # If the target is for the whole, only in series does a mode's own verdict mean anything.
        has_verdicts = self.setting.in_series or self.setting.each_mode
        modes = {name: mode if has_verdicts else replace(mode, verdict=None) for name, mode in self.modes.items()}
        return results_frame({"limit state": self, **modes}, "mode")

    def __repr__(self) -> str:
        parts = ["no answer"]
        is_proven = self.assurance == "guaranteed"
        if has_answer(self):
            parts = [f"failure {show_bounds(*self.failure, outward=is_proven)}, {self.assurance}"]
        if self.verdict:
            step = self.worst_step
            worst = f" by the worst step, {show_bounds(*step.failure, outward=is_proven)}" if step else ""
            parts.append(
                f"target for each mode {self.verdict}" if self.setting.each_mode else f"target {self.verdict}{worst}"
            )
        if not self.converged:
            parts.append("not converged")
        if self.warnings:
            parts.append(f"warnings: {_warning_codes(self)}")
        return f"<Result of {self.method}: {'; '.join(parts)}>"

    def _repr_html_(self) -> str:
        return record_html(self)


class MethodResults(list[Result]):
    """What `compare` returns: a list with the result of each method."""

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each method, and the other columns of `Result.to_frame`."""
        return results_frame({result.method: result for result in self}, "method").drop(columns="method")

    def _repr_html_(self) -> str:
        return record_html(self)


_FRAME_COLUMNS = (
    "lower", "upper", "confidence_lower", "confidence_upper", "beta_lower", "beta_upper", "verdict", "method",
    "assurance", "converged", "check_agrees", "model_calls", "warnings",
)  # fmt: skip
_NOT_FOUND = (math.nan, math.nan)


def results_frame(results: Mapping[Any, Result], index: str) -> "pandas.DataFrame":
    """A DataFrame with a row for each labelled result; see `Result.to_frame`. `index` says what the labels are."""
    frame = data_frame({label: _frame_row(result) for label, result in results.items()}, _FRAME_COLUMNS, index)
    if any(result.worst_step for result in results.values()):
        steps = [result.worst_step.failure if result.worst_step else _NOT_FOUND for result in results.values()]
        frame[["worst_step_lower", "worst_step_upper"]] = steps
    return frame


def _frame_row(result: Result) -> tuple[Any, ...]:
    failure = confidence = beta = _NOT_FOUND
    if has_answer(result):
        failure = result.failure
        beta = result.beta or _NOT_FOUND
        if isinstance(result.findings, SampledFindings) and (intervals := result.findings.confidence_intervals):
            confidence = (min(intervals.lower), max(intervals.upper))
    agrees = result.check.agrees if result.check else None
    return (
        *failure, *confidence, *beta, result.verdict, result.method, result.assurance, result.converged, agrees,
        result.model_calls, _warning_codes(result),
    )  # fmt: skip


def _warning_codes(result: Result) -> str:
    return ", ".join(dict.fromkeys(warning.code for warning in result.warnings))


def has_answer(result: Result) -> bool:
    """False for a method that found nothing, whose [0, 1] must not be shown as a finding."""
    return result.converged or result.failure != (0, 1)


def confidence_of(result: Result) -> Confidence:
    """The confidence intervals of a sampled result. Any other result's bounds stand for themselves."""
    if isinstance(result.findings, SampledFindings) and result.findings.confidence_intervals:
        return result.findings.confidence_intervals
    lower, upper = result.failure
    return Confidence((lower, lower), (upper, upper))


def has_warning(result: Result, *codes: str) -> bool:
    """Whether the result has a warning with any of these codes."""
    return any(warning.code in codes for warning in result.warnings)


def was_cut_short(result: Result) -> bool:
    """Whether more time, work or calls would give a better answer."""
    return has_warning(result, "budget-reached")


def has_no_answer_yet(result: Result) -> bool:
    """Whether time ran out before anything was found."""
    return was_cut_short(result) and not has_answer(result)


def no_answer(method: str, cause: str, code: str = "not-converged") -> Result:
    """The result of a method that found nothing: it claims no more than was known before."""
    warnings = [Notice(code, cause)]
    if code != "not-converged":
        warnings.append(Notice("not-converged", "There is no answer."))
    return Result(
        method=method,
        failure=Bounds(0.0, 1.0),
        reliability=Bounds(0.0, 1.0),
        assurance="approximate",
        converged=False,
        warnings=tuple(warnings),
    )
