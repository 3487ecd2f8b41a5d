"""Curves, boxes, variables and dependence in words, the same on a page and in a report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from evrel_app.present import life_words, terms
from evrel_app.present.presenters import presented
from evrel_core import Combined, Curves
from evrel_core.base import Variable, listed, show_number, show_probability, write_number
from evrel_core.distributions import ScipyDistribution
from evrel_core.drafts import write_variable_values
from evrel_core.evidence import RULES, MembershipFunctions
from evrel_core.methods import ExactFindings, Result, held_against_target
from evrel_core.questions import BoxMap
from evrel_core.study import formula_values, write_stated_variable

PF_IS_NO_BOUND = "Pf assumes a spread inside each interval, and so is not a bound."
_NEGLIGIBLE_RATIO = 1.02
# Below the first, two digits would show the ratio as 1. Above the second, it tells a reader nothing more.
_LEAST_RATIO_SHOWN = 1.1
_GREATEST_RATIO_SHOWN = 1e6


def curves_note(curves: Curves, *, log: bool, from_surrogate: bool = False) -> str:
    """What the curves mean, and how far they can be trusted."""
    if curves.over_life or curves.observed:
        sentences = [_life_curves_note(curves)]
    elif curves.single:
        sentences = ["Pf is the probability that the limit state is below z; the dot is the sampled answer."]
    elif curves.sampled:
        sentences = ["The true probability lies between Bel and Pl; the dots are the sampled answer."]
    else:
        sentences = ["The true probability lies between Bel and Pl; the dots are the proven bounds."]
        if not curves.exact:
            sentences.append("These steps are coarser than the true ones, which lie between them.")
    limits = zip((curves.belief, curves.plausibility, curves.probability), curves.sparse, strict=True)
    if log and any(((heights > 0) & (heights < limit)).any() for heights, limit in limits):
        sentences.append("Where a curve is faint, too few samples are left to read it.")
    if not curves.single:
        sentences.append(PF_IS_NO_BOUND)
    if curves.each_mode:
        sentences.append("These curves are for the whole structure. The target is not drawn: it is for each mode.")
    if from_surrogate:
        sentences.append("All is read from the surrogate, which is rough far from the threshold.")
    return " ".join(sentences)


def curves_subject(curves: Curves) -> str:
    """What the curves are the distribution of."""
    subject = "the limit state's least value over the remaining life" if curves.over_life else "the limit state"
    return f"{subject}, given what was observed," if curves.observed else subject


def _life_curves_note(curves: Curves) -> str:
    answer = "failure over the whole life, not in one step" if curves.over_life else "failure"
    between = "" if curves.single else " The true probability lies between Bel and Pl."
    return (
        f"This is the sampled probability that {curves_subject(curves)} is below z. At the threshold it is that of "
        f"{answer}.{between}"
    )


def figure_text(value: Any) -> str:
    """A number or a pair of them from a result's JSON."""
    if isinstance(value, list):
        return f"[{', '.join(map(figure_text, value))}]"
    if value is None:
        return "does not exist"
    return show_number(value, 4) if isinstance(value, float) else str(value)


def boxes_note(boxes: BoxMap, *, sliced: bool) -> str:
    """What a map of boxes shows."""
    sentences = [terms.BOX, "Failed boxes count toward Bel and Pl of failure, undecided ones toward Pl alone."]
    if boxes.overlapping:
        sentences.append("The boxes overlap, so each is marked at its centre, larger for more mass.")
    if sliced:
        sentences.append("This is one slice; the line has the other variables at the middles of their intervals.")
    if boxes.pooled:
        sentences.append("Neighbouring boxes are drawn as one, as there are too many to see.")
    return " ".join(sentences)


def entropy(functions: MembershipFunctions, names: Sequence[str]) -> str:
    """What the entropies of a variable's experts tell."""
    ranked = sorted(zip((function.entropy() for function in functions.experts), names, strict=True))
    lowest, sharpest = ranked[0]
    highest, vaguest = ranked[-1]
    if len(ranked) == 1:
        return f"The entropy is {lowest:.2f}. With only one source, Bel and pl are that source's own function."
    if f"{lowest:.2f}" == f"{highest:.2f}":
        experts = f"The experts are equally vague, at {highest:.2f}."
    else:
        experts = f"{vaguest} is the vaguest, at {highest:.2f}, and {sharpest} the sharpest, at {lowest:.2f}."
    gap = f"From Bel at {functions.bel.entropy():.2f} to pl at {functions.pl.entropy():.2f}"
    return f"{experts} {gap}: the wider that gap, the more their views differ."


def worth_of_independence(independent: Result, unknown: Result) -> str:
    """How much of the answer rests on the variables being independent, given the answer with `unknown` dependence."""
    independent, unknown = held_against_target(independent), held_against_target(unknown)
    quantity = life_words.held_label("the failure probability", [independent])
    assumed = presented(independent).bounds().upper
    worst = presented(unknown).bounds().upper
    if unknown.failure.upper <= _NEGLIGIBLE_RATIO * independent.failure.upper:
        return f"Independence gains next to nothing here: without it, {quantity} is at most {worst}."
    if independent.assurance == "guaranteed":
        about = "at most"
    elif independent.failure.lower < independent.failure.upper:
        about = "up to about"
    else:
        about = "about"
    ratio = unknown.failure.upper / independent.failure.upper if independent.failure.upper else 0.0
    if _LEAST_RATIO_SHOWN < ratio < _GREATEST_RATIO_SHOWN:
        worst += f", {show_number(float(f'{ratio:.2g}'))} times as much"
    sentences = [
        f"If the variables are independent, {quantity} is {about} {assumed}.",
        f"With nothing assumed of {listed(unknown.setting.unknown or [], limit=5)}, it can be up to {worst}.",
    ]
    if not unknown.converged and isinstance(unknown.findings, ExactFindings):
        reached = max(unknown.findings.tightest["upper"][0], independent.failure.upper)
        sentences.append(
            f"That bound may be loose; some dependence does give {show_probability(reached, direction='down')}."
        )
    if independent.verdict in ("met", "missed"):
        holds_always = unknown.verdict == independent.verdict
        condition = "whatever the dependence" if holds_always else "only if independence is assumed"
        sentences.append(f"The target is known to be {independent.verdict} {condition}.")
    return " ".join(sentences)


class VariableInWords(NamedTuple):
    """A variable's kind, and its numbers or its experts."""

    kind: str
    values: str


def describe_variable(variable: Variable) -> VariableInWords:
    if isinstance(variable, ScipyDistribution):
        return VariableInWords("Distribution", str(variable.distribution))
    table = write_stated_variable(variable)
    kind = terms.KIND_TITLES[table["distribution"] if table["kind"] == "random" else table["kind"]]
    if isinstance(variable, Combined):
        values = " to ".join(map(write_number, variable.extent))
        if len(variable.experts) > 1:
            values += f", rule {RULES[variable.rule].title.lower()}"
        return VariableInWords(kind, values)
    lines = []
    for scenario in table.get("scenarios", []):
        line = f"{scenario['name']}: {scenario['distribution']}, {write_variable_values(scenario)}".removesuffix(", ")
        if "interval" in scenario:
            line += f", interval {' to '.join(map(write_number, scenario['interval']))}"
        lines.append(line)
    values = "\n".join(lines) or write_variable_values(table)
    if worked_out := formulas_worked_out(variable):
        values += f" ({worked_out})"
    return VariableInWords(kind, values)


def formulas_worked_out(variable: Variable) -> str:
    """Such as ``b + 2 = 202``; empty unless a parameter is a formula."""
    return "; ".join(f"{text} = {show_number(value)}" for text, value in formula_values(variable).items())
