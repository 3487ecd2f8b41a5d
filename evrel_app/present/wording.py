"""Curves, boxes, variables and sets of answers in words, the same on a page and in a report."""

from collections.abc import Mapping
from typing import Any

from evrel_app.present import terms
from evrel_app.present.presenters import presented
from evrel_core import Curves, Pinching
from evrel_core.analysis import BoxMap
from evrel_core.base import Variable, listed, show_number, write_number
from evrel_core.methods import Result, has_answer
from evrel_core.study import write_variable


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


def doubts(cases: Mapping[Any, Result]) -> list[str]:
    """For several answers: how many the check contradicts or a cut tail makes too low, with the first such warning."""
    lines = []
    for code in ("check-disagrees", "tail-cut"):
        found = [next((text for own, text in result.warnings if own == code), "") for result in cases.values()]
        if messages := list(filter(None, found)):
            lines.append(f"In {len(messages)} of {len(found)} cases there is a warning like this one. {messages[0]}")
    return lines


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
    (least, low), (most, high) = ((label, presented(result).bounds()[1]) for label, result in (ranked[0], ranked[-1]))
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
