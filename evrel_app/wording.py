"""Results in words, the same on the command line and on the page."""

from collections.abc import Sequence

from evrel_app import terms
from evrel_core import Curves
from evrel_core.methods.table import METHODS
from evrel_core.numbers import Direction, show_number, show_probability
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
    if result.assurance == "statistical" and not result.failure.upper:
        limit = show_probability(result.details["upper_confidence_limit"], direction="up")
        return f"No failure was found: its probability is below {limit}, at 95% confidence."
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
    if result.assurance == "statistical":
        return "This is a statistical estimate."
    return "This is an approximation, not a guarantee."


def was_cut_short(result: Result) -> bool:
    """Whether more time would give a better answer."""
    return any(warning.code == "budget-reached" for warning in result.warnings)


def key_figures(result: Result) -> list[tuple[str, str, str]]:
    """The label, value and explanation of each figure that stands beside the sentence."""
    figures = [
        ("Failure", interval_text(result), terms.FAILURE),
        ("Reliability", interval_text(result, reliability=True), terms.RELIABILITY),
    ]
    return [*figures, ("Assurance", result.assurance, ASSURANCES[result.assurance])]


def confidence(result: Result) -> str:
    """The confidence intervals of a sampled result, or nothing."""
    intervals = result.details.get("confidence_intervals")
    if not intervals or not result.failure.upper:
        return ""
    lower, upper = (
        f"{show_probability(low, direction='down')} to {show_probability(high, direction='up')}"
        for low, high in (intervals["lower"], intervals["upper"])
    )
    ranges = upper if lower == upper else f"{lower} for the lower bound, {upper} for the upper"
    return f"95% confidence interval: {ranges}. Seed {result.details['seed']}."


def curves_note(curves: Curves, *, single: bool) -> str:
    """What the curves mean, and how far they can be trusted."""
    rough = "sampled on their own, and are rougher than the answer, most of all in the far tail"
    if single:
        return f"Pf is the probability that the limit state is below z. Its points are {rough}."
    if curves.sampled:
        return f"The true probability lies between Bel and Pl. The curves are {rough}. {terms.PF}"
    steps = "" if curves.exact else " These steps are coarser than the true ones, which lie between them."
    return f"The true probability lies between Bel and Pl; the dots are the proven bounds.{steps} {terms.PF}"


def comparison(results: Sequence[Result]) -> dict[str, list[object]]:
    """The columns of the table of methods side by side."""
    return {
        "Method": [METHODS[result.method].title for result in results],
        "Failure": [interval_text(result) if has_answer(result) else "no answer" for result in results],
        "Assurance": [result.assurance if has_answer(result) else "" for result in results],
        "Model calls": [result.model_calls for result in results],
        "Seconds": [float(show_number(result.seconds, 2)) for result in results],
        "Warnings": [
            ", ".join(dict.fromkeys(code.replace("-", " ") for code, _ in result.warnings)) for result in results
        ],
    }
