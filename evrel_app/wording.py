"""Results in words, the same on the command line and on the page."""

from evrel_app import terms
from evrel_core import Curves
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
    if "upper_confidence_limit" in result.details and not result.failure.upper:
        limit = show_probability(result.details["upper_confidence_limit"], direction="up")
        return f"No failure was found: its probability is below {limit}, at 95% confidence."
    lower, upper = bounds_text(result, percent=not any(0 < end < 1e-3 for end in result.failure))
    if result.method == "uncertainty-theory":
        return f"The belief degree of failure is {lower if lower == upper else f'between {lower} and {upper}'}."
    if result.method == "fuzzy-evidence":
        return f"The two estimates of the failure probability are {lower} and {upper}."
    if lower == upper:
        about = "" if result.assurance == "guaranteed" else "about "
        return f"The failure probability is {about}{lower}."
    return f"The failure probability is between {lower} and {upper}."


def assurance(result: Result) -> str:
    """How far the finding can be trusted, in one sentence."""
    if not has_answer(result):
        return ""
    if result.method == "uncertainty-theory":
        return "This is not a probability."
    if result.method == "fuzzy-evidence":
        return "They are not bounds."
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
    if result.method == "uncertainty-theory":
        index = result.details.get("index")
        return [
            ("Belief degree of failure", interval_text(result), terms.BELIEF_DEGREE),
            ("Uncertainty reliability", interval_text(result, reliability=True), "The belief degree of no failure."),
            ("Cornell uncertainty index", "none" if index is None else show_number(index, 5), terms.INDEX),
        ]
    if result.method == "fuzzy-evidence":
        both = [" and ".join(bounds_text(result, reliability=side)) for side in (False, True)]
        figures = [("Failure", both[0], ASSURANCES["approximate"]), ("Reliability", both[1], ASSURANCES["approximate"])]
        if bounds := result.details.get("evidence_bounds"):
            figures.append(("Evidence bounds on failure", interval_text(Result(method="", **bounds)), terms.FAILURE))
        return figures
    figures = [
        ("Failure", interval_text(result), terms.FAILURE),
        ("Reliability", interval_text(result, reliability=True), terms.RELIABILITY),
    ]
    figures.append(("Assurance", result.assurance, ASSURANCES[result.assurance]))
    if "mass_removed" in result.details:
        figures.append(
            ("Mass removed", show_probability(result.details["mass_removed"], percent=True), terms.ELLIPSOID)
        )
    return figures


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


def nature(result: Result) -> str:
    """The assurance, or what the two numbers are where they are no bounds on a probability."""
    return {"fuzzy-evidence": "two estimates", "uncertainty-theory": "belief degree"}.get(
        result.method, result.assurance
    )
