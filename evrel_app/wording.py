"""Results in words, the same on the command line and on the page."""

from collections.abc import Mapping
from typing import Any

from evrel_app import terms
from evrel_core import Curves, Pinching
from evrel_core.analysis.box_map import BoxMap
from evrel_core.base.errors import listed
from evrel_core.base.numbers import Bounds, Direction, show_number, show_probability, write_number
from evrel_core.base.validation import Variable
from evrel_core.methods.result import Result
from evrel_core.study.variable_kinds import write_variable

ASSURANCES = {
    "guaranteed": "Proven to enclose the true bounds for this formula and these inputs, taking the variables as "
    "independent apart from any correlations entered. With another dependence, failure can be likelier.",
    "statistical": "Estimated by sampling, with a confidence interval.",
    "approximate": "From a simplification whose error is not known; the true bounds may be wider.",
}
# What a guarantee assumes, in a sentence and in a label.
_ASSUMED = {
    "independent": ("if the variables are independent", "if independent"),
    "correlated": ("if the variables depend on each other only as entered", "if correlated as entered"),
    "single": ("for these intervals", "for these intervals"),
}


def has_answer(result: Result) -> bool:
    """False for a method that found nothing, whose [0, 1] must not be shown as a finding."""
    return result.converged or result.failure != (0, 1)


def bounds_text(result: Result, *, reliability: bool = False, percent: bool = False) -> tuple[str, str]:
    """The two ends of the failure probability, or of the reliability, for reading."""
    values, others = (result.reliability, result.failure) if reliability else (result.failure, result.reliability)
    outward = result.assurance == "guaranteed"
    directions: tuple[Direction, Direction] = ("down", "up") if outward else ("nearest", "nearest")
    lower, upper = (
        show_probability(value, complement=other, percent=percent, direction=direction)
        for value, other, direction in zip(values, Bounds(others.upper, others.lower), directions, strict=True)
    )
    return lower, upper


def interval_text(result: Result, *, reliability: bool = False) -> str:
    """``[0.676, 0.950]``, or one number where the two ends are the same."""
    lower, upper = bounds_text(result, reliability=reliability)
    if result.method == "fuzzy-evidence":
        return f"{lower} and {upper}"
    return lower if lower == upper and result.failure.lower == result.failure.upper else f"[{lower}, {upper}]"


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
    if is_contradicted(result):
        return "A second method disagrees, so do not rely on it."
    if result.method == "uncertainty-theory":
        return "This is not a probability."
    if result.method == "fuzzy-evidence":
        return "They are not bounds."
    if result.assurance == "guaranteed":
        ending = "." if result.converged else ", but may not be the tightest."
        return f"These bounds are guaranteed {_assumed(result)[0]}{ending}"
    if result.assurance == "statistical":
        return "This is a statistical estimate."
    return "This is an approximation, not a guarantee."


def _assumed(result: Result) -> tuple[str, str]:
    return _ASSUMED[result.details.get("dependence", "independent")]


def checked(result: Result) -> str:
    """The independent check in one line. If it disagrees, a warning has both numbers."""
    if not result.check:
        return "Not checked by a second method." * (has_answer(result) and result.method != "uncertainty-theory")
    how = "the exact method" if result.check.method == "exact" else result.check.method.replace("-", " ")
    return f"Checked by {how}: {'agrees' if result.check.agrees else 'disagrees'}."


def is_contradicted(result: Result) -> bool:
    """Whether the independent check gave another answer."""
    return bool(result.check and not result.check.agrees)


def sampled(estimate: Mapping[str, Any]) -> str:
    """A sampled probability; where no sample failed, its upper confidence limit."""
    limit = show_probability(estimate["confidence_interval"][1], direction="up")
    return show_probability(estimate["failure"]) if estimate["failure"] else f"below {limit}"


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
        both = [interval_text(result, reliability=side) for side in (False, True)]
        figures = [("Failure", both[0], ASSURANCES["approximate"]), ("Reliability", both[1], ASSURANCES["approximate"])]
        if bounds := result.details.get("evidence_bounds"):
            figures.append(("Evidence bounds on failure", interval_text(Result(method="", **bounds)), terms.FAILURE))
        return figures
    figures = [
        ("Failure", interval_text(result), terms.FAILURE),
        ("Reliability", interval_text(result, reliability=True), terms.RELIABILITY),
    ]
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


def curves_note(curves: Curves, *, log: bool) -> str:
    """What the curves mean, and how far they can be trusted."""
    pairs = zip((curves.belief, curves.plausibility, curves.probability), curves.sparse, strict=True)
    sparse = log and any(((heights > 0) & (heights < least)).any() for heights, least in pairs)
    faint = " Where a curve is faint, too few samples are left to read it." * sparse
    if curves.single:
        return f"Pf is the probability that the limit state is below z; the dot is the sampled answer.{faint}"
    if curves.sampled:
        return f"The true probability lies between Bel and Pl; the dots are the sampled answer.{faint} {terms.PF}"
    steps = "" if curves.exact else " These steps are coarser than the true ones, which lie between them."
    return f"The true probability lies between Bel and Pl; the dots are the proven bounds.{steps}{faint} {terms.PF}"


def nature(result: Result) -> str:
    """The assurance with what it assumes, or what the two numbers are where they are no bounds on a probability."""
    if result.assurance == "guaranteed":
        return f"guaranteed {_assumed(result)[1]}"
    return {"fuzzy-evidence": "two estimates", "uncertainty-theory": "belief degree"}.get(
        result.method, result.assurance
    )


def doubts(cases: Mapping[Any, Result]) -> list[str]:
    """For several answers: how many the check contradicts or a cut tail makes too low, with the first such warning."""
    lines = []
    for code in ("check-disagrees", "tail-cut"):
        found = [next((text for own, text in result.warnings if own == code), "") for result in cases.values()]
        if messages := list(filter(None, found)):
            lines.append(f"In {len(messages)} of {len(found)} cases there is a warning like this one. {messages[0]}")
    return lines


def quantity(result: Result) -> str:
    """What the two numbers of `failure` measure."""
    return "belief degree of failure" if result.method == "uncertainty-theory" else "failure probability"


def figure_text(value: Any) -> str:
    """A number or a pair of them from a result's JSON."""
    if isinstance(value, list):
        return f"[{', '.join(map(figure_text, value))}]"
    return "does not exist" if value is None else show_number(value, 4) if isinstance(value, float) else str(value)


def boxes_note(drawn: BoxMap, *, sliced: bool) -> str:
    """What a map of boxes shows."""
    notes = [terms.BOX, "Failed boxes count toward Bel and Pl of failure, undecided ones toward Pl alone."]
    notes += ["The boxes overlap, so each is marked at its centre, larger for more mass."] * drawn.overlapping
    notes += ["This is one slice; the line has the other variables at the middles of their intervals."] * sliced
    return " ".join(notes + ["Neighbouring boxes are drawn as one, as there are too many to see."] * drawn.pooled)


def what_to_learn(pinching: Pinching) -> str:
    """Which variable is most worth knowing better."""
    if not all(map(has_answer, [pinching.base, *pinching.pinched.values()])):
        return "The variables cannot be ranked, since some analyses gave no answer."
    if pinching.base.failure.lower == pinching.base.failure.upper:
        return "The bounds already meet, so there is no gap to close."
    (first, most), *others = pinching.closed.items()
    if most < 0.005:
        return "No one variable closes the gap. Several must be known better together."
    leaders = listed([first, *(name for name, share in others if share > most - 0.01)], "or", limit=4)
    rest = [(name, share) for name, share in others if 0.005 <= share <= most - 0.01]
    second = "".join(f"; {name} comes next, with {share:.0%}" for name, share in rest[:1])
    settled = all(result.converged for result in [pinching.base, *pinching.pinched.values()])
    doubt = "" if settled else " Not every analysis converged, so this is rough."
    return f"Learn more about {leaders}: knowing it exactly would close about {most:.0%} of the gap{second}.{doubt}"


def spread(cases: Mapping[str, Result]) -> str:
    """How far the upper bound moves among some cases."""
    ranked = sorted((item for item in cases.items() if has_answer(item[1])), key=lambda item: item[1].failure.upper)
    if not ranked:
        return "None of these gives an answer."
    (least, low), (most, high) = ((label, bounds_text(result)[1]) for label, result in (ranked[0], ranked[-1]))
    if low == high:
        return f"The upper bound is {low} in every case."
    return f"The upper bound runs from {low} ({least}) to {high} ({most})."


def definition(variable: Variable) -> str:
    """A variable's kind and numbers, apart from its experts."""

    def described(table: Mapping[str, Any]) -> str:
        words = [terms.KINDS[table["kind"]][0]] if "kind" in table else []
        words += [table["distribution"]] if "distribution" in table else []
        for key, value in table.items():
            if isinstance(value, int | float):
                words.append(f"{key} {write_number(value)}")
            elif key in ("frame", "points", "interval"):
                words.append(f"{key} [{', '.join(map(write_number, value))}]")
        return ", ".join(words) + "."

    table = write_variable(variable)
    scenarios = [f"{scenario['name']}: {described(scenario)}" for scenario in table.get("scenarios", [])]
    return "\n".join([described(table), *scenarios])
