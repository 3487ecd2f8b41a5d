"""Results in words, the same on the command line and on the page."""

from evrel_core.numbers import Direction, show_probability
from evrel_core.result import Bounds, Result

ASSURANCES = {
    "guaranteed": "Proven to enclose the true bounds for this formula and these inputs.",
    "statistical": "Estimated by sampling, with a confidence interval.",
    "approximate": "From a simplification whose error is not known; the true bounds may be wider.",
}


def has_answer(result: Result) -> bool:
    """False for a method that found nothing, whose [0, 1] must not be shown as a finding."""
    return result.converged or result.failure != (0, 1)


def bounds_text(result: Result, *, reliability: bool = False, percent: bool = False) -> tuple[str, str]:
    """The two ends of the failure probability, or of the reliability, for reading."""
    values, others = (result.reliability, result.failure) if reliability else (result.failure, result.reliability)
    # Bounds that stop short of the tightest are printed outward too; the tightest are printed as papers print them.
    outward = result.assurance == "guaranteed" and not result.converged
    directions: tuple[Direction, Direction] = ("down", "up") if outward else ("nearest", "nearest")
    lower, upper = (
        show_probability(value, complement=other, percent=percent, direction=direction)
        for value, other, direction in zip(values, Bounds(others.upper, others.lower), directions, strict=True)
    )
    return lower, upper


def interval_text(result: Result, *, reliability: bool = False) -> str:
    """``[0.676, 0.950]``, or one number where the two ends are the same."""
    lower, upper = bounds_text(result, reliability=reliability)
    return lower if result.failure.lower == result.failure.upper else f"[{lower}, {upper}]"


def answer(result: Result) -> str:
    """The finding in one sentence."""
    if not has_answer(result):
        return "There is no answer: the method did not finish."
    lower, upper = bounds_text(result, percent=not any(0 < end < 1e-3 for end in result.failure))
    if lower == upper:
        about = "" if result.assurance == "guaranteed" else "about "
        return f"The failure probability is {about}{lower}."
    return f"The failure probability is between {lower} and {upper}."


def assurance(result: Result) -> str:
    """How far the finding can be trusted, in one sentence."""
    if not has_answer(result):
        return ""
    if result.assurance == "guaranteed":
        return "These bounds are guaranteed" + ("." if result.converged else ", but may not be the tightest.")
    return "This is an approximation, not a guarantee."
