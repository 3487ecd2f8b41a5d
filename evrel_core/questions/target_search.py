"""The value of a constant or a parameter at which a target on failure is just met.

The range is scanned for neighbouring values of which one meets the target and the other does not. The pair nearest to
the present value is then narrowed by bisection. For a sampled answer the first steps are by false position (regula
falsi) on the reliability index β, which is nearly linear in the value, and smooth since all values share their random
numbers. The value that is returned has itself been analysed, and its upper bound meets the target.

The search goes by unchecked samples. Its result is checked, and if that overrules them, the search starts again with
every answer checked.

If the study's target holds for each step of a life, the search goes by the bounds of the worst step.
"""

import dataclasses
import functools
import itertools
import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any, NamedTuple

import numpy as np

from evrel_core.base import (
    Floats,
    InputError,
    Notice,
    check_choice,
    located,
    record_html,
    show_probability,
    to_list,
    to_number,
)
from evrel_core.interval import tolerances
from evrel_core.methods import (
    Result,
    SamplingFindings,
    confidence_of,
    has_answer,
    held_against_target,
    with_earlier_calls,
)
from evrel_core.questions.bisection import VerdictBracket, narrow_bracket
from evrel_core.questions.cases import is_overruled, with_black_box
from evrel_core.questions.parameter_sweep import sweep
from evrel_core.questions.question import ParameterRange
from evrel_core.study import Study, Target, adjustable_parameters, check_study, reliability_index_of
from evrel_core.units import UNITS_DISAGREE

_SCAN_POINTS = 9
_DECADES_FOR_LOG_SCAN = 1.5  # A range that spans more powers of ten is also scanned in even steps of its logarithm.
_SCAN_SHARE = 0.4  # The share of the progress bar that the scan takes.
_MOST_STEPS = 70
_MOST_FALSE_POSITION_STEPS = 6  # False position can creep toward the root from one side, so bisection takes over.
_SAMPLED_DIGITS = 4  # Significant digits of the value; the scatter of samples would make a fifth meaningless.
_OTHER_DIGITS = 5
_FINEST_SHARE_OF_RANGE = 1e-9  # Around zero, a value has no significant digits to end the search.
_WIDTH_TOLERANCE = 1e-9  # The difference of two neighbouring round numbers is not exact in binary.
_ENOUGH_DIGITS = Context(prec=400)  # For rounding any float to any of its decimal places.
_UNCONFIRMED = "It is not confirmed that this value meets the target."


class Solution(NamedTuple):
    """A value that meets the target, with its answer.

    Attributes:
        value: The value of the constant or parameter.
        result: The answer at that value. If it is not confirmed to meet the target, its first warning says why.
        side: Whether the values ``"above"`` or ``"below"`` it meet the target too, as far as they were tried.
        unique: False if the upper bound was seen to cross the target more than once.

    >>> from evrel_core import Interval
    >>> solution = meet_target(Study("R - S", {"S": Interval((2, 7))}, constants={"R": 6}), "R", 0.01)
    >>> solution.value, solution.side
    (7.0, 'above')
    """

    value: float
    result: Result
    side: str
    unique: bool

    @property
    def doubt(self) -> str:
        """Why the value is not confirmed to meet the target; empty if it is confirmed."""
        return next(
            (warning.message for warning in self.result.warnings if warning.message.startswith(_UNCONFIRMED)), ""
        )

    def _repr_html_(self) -> str:
        return record_html(self)


class TargetValue(NamedTuple):
    """A `Solution`, with the parameter and the failure probability that it was sought for."""

    parameter: str
    target: float
    solution: Solution

    def to_dict(self) -> dict[str, Any]:
        solution = self.solution
        return {
            "parameter": self.parameter,
            "target": self.target,
            "value": solution.value,
            "side": solution.side,
            "unique": solution.unique,
            "confirmed": not solution.doubt,
            "result": solution.result.to_dict(),
        }


def meet_target(
    study: Study,
    parameter: str,
    target: float | None = None,
    within: tuple[float, float] | None = None,
    method: str = "auto",
    **options: Any,
) -> Solution:
    """The value at which the upper bound (Pl) of the failure probability just meets `target`.

    If the check does not confirm that, or the method has not converged, the value comes with a warning: see `Solution`.

    For a sampled answer, the upper confidence limit must meet the target. Tails that frames cut off count as failure.

    Args:
        study: The study.
        parameter: The name of a constant, ``"threshold"``, or a parameter such as ``"R.mean"``.
        target: A failure probability. By default it is the study's target. It applies to each time step if the
            study's target does.
        within: The two ends of the range to search. By default, the present value plus or minus half.
        method: A method's name, as for `analyse`.
        **options: The other keywords of `analyse`; `seconds` is the time limit of each single analysis.

    >>> from evrel_core import Evidence
    >>> study = Study("R - S", {"S": Evidence([(2, 7, 0.8), (7, 9, 0.2)])}, constants={"R": 5})
    >>> meet_target(study, "R", 0.25, (0, 10)).value
    7.0
    """
    check_study(study)
    probability = _target_probability(study, target)
    check_choice("constant or parameter", parameter, list(adjustable_parameters(study)))
    present_value = adjustable_parameters(study)[parameter]
    reach = abs(present_value) / 2 or 1
    with located("within"):
        ends = [] if within is None else to_list(within)
        if len(ends) not in (0, 2):
            raise InputError("this is not a range. Give its two ends, such as (5, 7).")
        low, high = sorted(map(to_number, ends or (present_value - reach, present_value + reach)))
    return _TargetSearch(study, parameter, probability, ParameterRange(low, high), method, options).solve()


def find_target_value(
    study: Study, method: str, parameter: str, within: ParameterRange, target: Target, **options: Any
) -> TargetValue:
    """`meet_target` as a question. The study takes the target, so that the result's verdict is about it."""
    if target != study.target:
        study = dataclasses.replace(study, target=target)
    solution = meet_target(study, parameter, target.probability, within, method, **options)
    return TargetValue(parameter, target.probability, solution)


def _target_probability(study: Study, target: float | None) -> float:
    if target is not None:
        probability = to_number(target)
    elif study.target:
        probability = study.target.probability
    else:
        raise InputError(
            "the study has no target. Add a target to the study, or give a failure probability here.", ("target",)
        )
    if not 0 <= probability < 1:
        raise InputError(f"{probability:g} is not a probability below 1. Write it like 0.01 or 1%.", ("target",))
    return probability


class _TargetSearch:
    """One search. `results` holds the answer at every value that it has analysed."""

    def __init__(
        self, study: Study, parameter: str, target: float, within: ParameterRange, method: str, options: dict[str, Any]
    ) -> None:
        self.study = study
        self.parameter = parameter
        self.present_value = adjustable_parameters(study)[parameter]
        self.target = target
        self.within = within
        self.method = method
        self.options = {"checked": False, "memory": {}, **with_black_box(study, options), "keep_on_stop": True}
        self.progress = self.options.pop("progress", None)
        self.results: dict[float, Result] = {}

    def solve(self) -> Solution:
        crossings = self._scan_for_crossings()
        if not crossings:
            safest = min(self.results, key=lambda value: _upper_bound(self.results[value]))
            if self._check_overrules(safest):
                return self._solve_with_checks()
            raise self._no_crossing_error()
        value, side = self._close_in(min(crossings, key=self._distance_from_present_value))
        if self._check_overrules(value):
            return self._solve_with_checks()
        result = self._result_at(value)
        if not _meets(result, self.target):
            raise InputError(
                f"no failure was found at {self.parameter} = {value:g} and {side}, but there are too few samples to "
                f"show that the failure probability is below {self.target:g}. Use a larger target probability, or "
                "more samples."
            )
        is_study_target = self.study.target is not None and self.study.target.probability == self.target
        return Solution(value, _warn_if_unconfirmed(result, self.target, is_study_target), side, len(crossings) == 1)

    def _scan_for_crossings(self) -> list[VerdictBracket]:
        def report(done: float, text: str) -> None:
            self.progress(_SCAN_SHARE * done, f"Scanning the range: {text.lower()}")

        values = _scan_values(self.within)
        progress = report if self.progress else None
        self.results = sweep(self.study, self.parameter, values, self.method, progress=progress, **self.options)
        crossings = []
        # That a value makes an observation impossible says nothing about the target, so it is passed over.
        tried = [value for value in sorted(self.results) if not self._is_ruled_out(value)]
        if not tried:
            raise self._ruled_out_error(min(self.results))
        for left, right in itertools.pairwise(tried):
            left_is_safe = self._is_on_safe_side(left)
            if left_is_safe != self._is_on_safe_side(right):
                crossings.append(VerdictBracket(left, right) if left_is_safe else VerdictBracket(right, left))
        return crossings

    def _is_ruled_out(self, value: float) -> bool:
        return self.study.has_life and not has_answer(self._result_at(value))

    def _ruled_out_error(self, value: float) -> InputError:
        cause = "".join(f" {warning.message}" for warning in self.results[value].warnings[-1:])
        return InputError(f"there is no answer at {self.parameter} = {value:g}.{cause}")

    def _distance_from_present_value(self, bracket: VerdictBracket) -> float:
        """Negative if the bracket holds the present value."""
        return max(min(bracket) - self.present_value, self.present_value - max(bracket))

    def _close_in(self, crossing: VerdictBracket) -> tuple[float, str]:
        """A round value just on the safe side of a crossing, and whether that side is ``above`` or ``below``."""
        is_sampled = self._result_at(crossing.passing).assurance == "statistical"
        digits = _SAMPLED_DIGITS if is_sampled else _OTHER_DIGITS

        def choose_split(bracket: VerdictBracket, step: int) -> float | None:
            resolution = self._resolution(bracket, digits)
            if bracket.width <= float(resolution) * (1 + _WIDTH_TOLERANCE):
                return None
            guess = self._false_position(bracket, resolution) if step < _MOST_FALSE_POSITION_STEPS else None
            return _shortest_near_middle(bracket) if guess is None else guess

        bracket = narrow_bracket(crossing, self._is_on_safe_side, choose_split, _MOST_STEPS)
        is_safe_above = bracket.passing > bracket.failing
        toward_safety = ROUND_CEILING if is_safe_above else ROUND_FLOOR
        resolution = self._resolution(bracket, digits)
        rounded = float(Decimal(repr(bracket.passing)).quantize(resolution, toward_safety, _ENOUGH_DIGITS))
        value = rounded if _meets(self._result_at(rounded), self.target) else bracket.passing
        return value, "above" if is_safe_above else "below"

    def _resolution(self, bracket: VerdictBracket, digits: int) -> Decimal:
        """One unit of the last digit that counts: of the value itself, or of the range if that is narrower."""
        range_width = self.within.high - self.within.low
        size = min(max(abs(bracket.passing), abs(bracket.failing)), range_width)
        if bracket.passing * bracket.failing <= 0:
            size = max(size, _FINEST_SHARE_OF_RANGE * range_width)
        return Decimal(1).scaleb(Decimal(max(size, 1e-300)).adjusted() - digits + 1)

    def _false_position(self, bracket: VerdictBracket, resolution: Decimal) -> float | None:
        """The round value inside the bracket at which a linear β would meet the target; None if that does not apply."""
        failing_result = self._result_at(bracket.failing)
        passing_result = self._result_at(bracket.passing)
        failing_beta = reliability_index_of(_upper_confidence_limit(failing_result))
        passing_beta = reliability_index_of(_upper_confidence_limit(passing_result))
        target_beta = reliability_index_of(self.target)
        if passing_result.assurance != "statistical":
            return None
        if not -math.inf < failing_beta < target_beta <= passing_beta < math.inf:
            return None
        span = bracket.passing - bracket.failing
        guess = bracket.failing + span * (target_beta - failing_beta) / (passing_beta - failing_beta)
        low, high = sorted(bracket)
        inside = min(max(guess, low + float(resolution)), high - float(resolution))
        rounded = float(Decimal(repr(inside)).quantize(resolution, context=_ENOUGH_DIGITS))
        return rounded if low < rounded < high else None

    def _is_on_safe_side(self, value: float) -> bool:
        """Finding no failure does not meet the target, but it tells on which side to look."""
        result = self._result_at(value)
        return _meets(result, self.target) or not (_upper_bound(result) or held_against_target(result).setting.left_out)

    def _result_at(self, value: float) -> Result:
        """The answer at a value, analysed once. Raises InputError if the search cannot go on."""
        if value not in self.results:
            if self.options.get("model"):
                self.options["model"] = functools.reduce(
                    with_earlier_calls, self.results.values(), self.options["model"]
                )
            if self.progress:
                # The number of steps is not known beforehand, so each counts for 2%, up to 95%.
                done = min(_SCAN_SHARE + len(self.results) / 50, 0.95)
                self.progress(done, f"Narrowing the search: trying {self.parameter} = {value:g}")
            self.results |= sweep(self.study, self.parameter, [value], self.method, **self.options)
        stop = self.options.get("stop")
        if stop and stop():
            raise self._stopped_error()
        result = self.results[value]
        if self.options["model"] and not (self.options["model"].is_vectorised or result.converged):
            cause = "".join(f" {warning.message}" for warning in result.warnings[-2:])
            raise InputError(f"at {self.parameter} = {value:g} the analysis of the black box did not converge.{cause}")
        return result

    def _check_overrules(self, value: float) -> bool:
        """Replace an unchecked sampled answer by a checked one, and tell whether that has changed it."""
        unchecked = self._result_at(value)
        if self.options["checked"] or self.options.get("model") or not isinstance(unchecked.findings, SamplingFindings):
            return False
        self.results |= sweep(self.study, self.parameter, [value], self.method, **self.options | {"checked": True})
        checked = self.results[value]
        return is_overruled(unchecked, checked) or (_meets(unchecked, self.target) and not _meets(checked, self.target))

    def _solve_with_checks(self) -> Solution:
        options = self.options | {"checked": True, "progress": self.progress}
        return _TargetSearch(self.study, self.parameter, self.target, self.within, self.method, options).solve()

    def _stopped_error(self) -> InputError:
        meeting = [value for value, result in self.results.items() if result.converged and _meets(result, self.target)]
        if not meeting:
            return InputError("the run was stopped.")
        nearest = min(meeting, key=lambda value: abs(value - self.present_value))
        return InputError(f"the run was stopped. So far, {self.parameter} = {nearest:g} seems to meet the target.")

    def _no_crossing_error(self) -> InputError:
        low, high = self.within
        answered = {value: result for value, result in self.results.items() if not self._is_ruled_out(value)}
        if not self._is_on_safe_side(min(answered)):
            outcome = "missed"
        elif all(_meets(result, self.target) for result in answered.values()):
            outcome = "met"
        else:
            outcome = "not missed"
        safest = min(answered.values(), key=_upper_bound)
        advice = _warning_message(safest, "tail-cut") or "Widen the range."
        if unanswered := sorted(self.results.keys() - answered.keys()):
            example = self._ruled_out_error(unanswered[0]).sentence
            advice = f"This does not include the values that have no answer ({len(unanswered)} in all). {example}"
        if changed := _warning_message(max(answered.values(), key=_upper_bound), "observation-changed"):
            advice = f"{advice} {changed}"
        return InputError(
            f"the target is {outcome} at every value of {self.parameter} tried from {low:g} to {high:g}. {advice}"
        )


def _scan_values(within: ParameterRange) -> Floats:
    """Even steps; and where the range spans powers of ten, even steps of the logarithm too."""
    low, high = within
    even_steps = np.linspace(low, high, _SCAN_POINTS)
    if low * high > 0 and abs(math.log10(high / low)) > _DECADES_FOR_LOG_SCAN:
        return np.union1d(even_steps, np.geomspace(low, high, _SCAN_POINTS))
    return even_steps


def _shortest_near_middle(bracket: VerdictBracket) -> float:
    """The number of fewest digits in the middle 60% of a bracket, so that a step at a round value is hit exactly."""
    middle = (bracket.failing + bracket.passing) / 2
    ever_longer = (float(f"{middle:.{digits}e}") for digits in range(17))
    return next(value for value in (0.0, *ever_longer, middle) if abs(value - middle) <= 0.3 * bracket.width)


def _upper_bound(result: Result) -> float:
    return held_against_target(result).failure.upper


def _upper_confidence_limit(result: Result) -> float:
    _, limit = confidence_of(held_against_target(result)).upper
    return limit


def _meets(result: Result, target: float) -> bool:
    """Whether the upper bound meets the target, after allowing for its scatter and for tails that were cut off."""
    result = held_against_target(result)
    findings = result.findings
    cannot_fail = isinstance(findings, SamplingFindings) and findings.cannot_fail
    upper_limit = 0.0 if cannot_fail else _upper_confidence_limit(result)
    return upper_limit + (result.setting.left_out or 0) <= target * tolerances.TARGET_FACTOR


def _warn_if_unconfirmed(result: Result, target: float, is_study_target: bool) -> Result:
    """The answer, with a first warning if its upper bound meets the target but cannot be relied on."""
    reason = _reason_for_doubt(held_against_target(result), target, is_study_target)
    if reason is None:
        return result
    others = (warning for warning in result.warnings if warning != reason)
    return dataclasses.replace(result, warnings=(Notice(reason.code, f"{_UNCONFIRMED} {reason.message}"), *others))


def _reason_for_doubt(result: Result, target: float, is_study_target: bool) -> Notice | None:
    for code in (UNITS_DISAGREE, "check-disagrees"):
        if message := _warning_message(result, code):
            return Notice(code, message)
    # The verdict is about the study's target, and says nothing of another.
    if result.assurance == "guaranteed" or (is_study_target and result.verdict == "met"):
        return None
    check = result.check
    if check and result.assurance == "approximate" and check.failure.upper > target * tolerances.TARGET_FACTOR:
        message = (
            f"At this value, a check by {check.method.replace('-', ' ')} gives an upper bound of "
            f"{show_probability(check.failure.upper)}, which is above the target. Add a safety margin, or use the "
            "method auto."
        )
        return Notice("check-disagrees", message)
    if is_study_target:
        return Notice(
            "not-converged",
            f"The verdict at this value is {result.verdict}. Add a safety margin, or use another method.",
        )
    if result.assurance == "approximate" and not result.converged:
        return Notice(
            "not-converged", "The method did not converge at this value. Add a safety margin, or use another method."
        )
    return None


def _warning_message(result: Result, code: str) -> str:
    return next((warning.message for warning in result.warnings if warning.code == code), "")
