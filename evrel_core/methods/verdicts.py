"""Whether an answer meets its study's target."""

from typing import NamedTuple

from evrel_core.methods.exact import ExactFindings
from evrel_core.methods.findings import Doubt
from evrel_core.methods.result import Result, Verdict, confidence_of, has_answer
from evrel_core.methods.sampling import SamplingFindings
from evrel_core.methods.surrogate import SurrogateFindings

_UNCHECKED = ("several-design-points", "surrogate-disagrees", "strong-curvature")


class Judgement(NamedTuple):
    verdict: Verdict
    doubt: Doubt | None = None


def _side(lower: float, upper: float, target: float) -> Verdict:
    # A sum of masses such as 0.1 + 0.2 must meet a target of 0.3.
    limit = target * (1 + 1e-12)
    return "met" if upper <= limit else "missed" if lower > limit else "undecided"


def judge(result: Result, target: float, left_out: float, *, proven_check: bool, was_cut: bool) -> Judgement:
    """The verdict, and the reason if it is undecided. `left_out` is probability that may fail and was not counted."""
    found = _by_bounds(result, target, proven_check, was_cut)
    if isinstance(result.findings, SurrogateFindings) and (doubt := _doubt_of_search(result.findings, found)):
        return Judgement("undecided", doubt)
    if found.verdict == "met" and left_out and _side(0, confidence_of(result).upper[1] + left_out, target) != "met":
        return Judgement("undecided", "cut-tails")
    return found


def _doubt_of_search(findings: SurrogateFindings, found: Judgement) -> Doubt | None:
    """A surrogate meets a target only after a complete search for other ways of failing."""
    search = findings.search
    if search and search.outcome != "complete" and (found.verdict == "met" or found.doubt == "unsettled"):
        return "unexplained" if search.outcome == "unexplained" else "unsearched"
    return "unsearched" if found.verdict == "met" and not search else None


def _warns(result: Result, *codes: str) -> bool:
    return any(warning.code in codes for warning in result.warnings)


def _by_bounds(result: Result, target: float, proven_check: bool, was_cut: bool) -> Judgement:
    check, own = result.check, _side(*result.failure, target)
    if isinstance(found := result.findings, SamplingFindings):
        if found.cannot_fail:
            return Judgement("met")
        if found.proven and (proven := _side(found.proven[0], found.proven[1], target)) != "undecided":
            return Judgement(proven)
    if check and proven_check:
        proven = _side(*check.failure, target)
        return Judgement(proven, None if proven != "undecided" else "gap" if own == proven else "check")
    if result.assurance == "guaranteed" and own != "undecided":
        return Judgement(own)
    if check and check.disagrees:
        return Judgement("undecided", "check")
    if isinstance(found, ExactFindings):
        # More proof cannot help if the target lies between the true bounds.
        between = _side(found.tightest["lower"][1], found.tightest["upper"][0], target) == "undecided"
        inside = between and found.tightest["lower"][1] <= found.tightest["upper"][0]
        return Judgement(own, "gap" if inside else "resolution" if result.converged else "unsettled")
    suspect = not (check and check.agrees) and _warns(result, *_UNCHECKED)
    # A lower bound for which no failure was found has not converged, but only the upper one bears on the verdict then.
    rests_on_upper = isinstance(found, SamplingFindings) and found.upper_has_settled and not result.failure.lower
    is_settled = result.converged or (rests_on_upper and not was_cut and not _warns(result, "undecided-boxes"))
    if not (is_settled and has_answer(result)) or suspect:
        return Judgement("undecided", "unsettled")
    if own == "undecided":
        return Judgement(own, "gap")
    limits = confidence_of(result)
    if _side(limits.lower[0], limits.upper[1], target) != own:
        return Judgement("undecided", "scatter")
    if check and result.assurance == "approximate" and _side(*check.failure, target) != own:
        return Judgement("undecided", "check")
    return Judgement(own)
