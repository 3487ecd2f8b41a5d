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

PF_IS_NO_BOUND = "The curve Pf assumes a distribution inside each interval, so it is an estimate and not a bound."
_NEGLIGIBLE_RATIO = 1.02
# Below the first, two digits would show the ratio as 1. Above the second, it tells a reader nothing more.
_LEAST_RATIO_SHOWN = 1.1
_GREATEST_RATIO_SHOWN = 1e6


def curves_note(curves: Curves, *, log: bool, from_surrogate: bool = False) -> str:
    """What the curves mean, and how far they can be trusted."""
    if curves.over_life or curves.observed:
        sentences = [_life_curves_note(curves)]
    elif curves.single:
        sentences = ["Pf is the probability that the limit state is below z. The dot marks the sampled answer."]
    elif curves.sampled:
        sentences = ["The true probability lies between Bel and Pl. The dots mark the sampled answer."]
    else:
        sentences = ["The true probability lies between Bel and Pl. The dots mark the guaranteed bounds."]
        if not curves.exact:
            sentences.append("The curves are drawn with coarse steps. The exact curves lie between them.")
    limits = zip((curves.belief, curves.plausibility, curves.probability), curves.sparse, strict=True)
    if log and any(((heights > 0) & (heights < limit)).any() for heights, limit in limits):
        sentences.append("Where a curve is faint, it is based on too few samples to be reliable.")
    if not curves.single:
        sentences.append(PF_IS_NO_BOUND)
    if curves.each_mode:
        sentences.append(
            "These curves are for the whole structure. The target is not drawn, because it applies to each mode."
        )
    if from_surrogate:
        sentences.append("The curves come from the surrogate, which is less accurate far from the threshold.")
    return " ".join(sentences)


def curves_subject(curves: Curves) -> str:
    """What the curves are the distribution of."""
    subject = "the lowest value of the limit state over the remaining life" if curves.over_life else "the limit state"
    return f"{subject}, given the observations," if curves.observed else subject


def _life_curves_note(curves: Curves) -> str:
    period = " over the whole life, not in one time step" if curves.over_life else ""
    between = "" if curves.single else " The true probability lies between Bel and Pl."
    return (
        f"This is the sampled probability that {curves_subject(curves)} is below z. At the threshold, it equals the "
        f"failure probability{period}.{between}"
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
    sentences = [
        terms.BOX,
        "Failed boxes count towards both bounds of the failure probability. "
        "Undecided boxes count only towards the upper bound (Pl).",
    ]
    if boxes.overlapping:
        sentences.append(
            "The boxes overlap, so a marker shows the centre of each box. A larger marker means more mass."
        )
    if sliced:
        sentences.append(
            "This slice shows one interval of each other variable. The line uses only the midpoints of those "
            "intervals, so a box can be undecided although the line does not cross it."
        )
    if boxes.pooled:
        sentences.append("There are too many boxes to show, so neighbouring boxes are merged.")
    return " ".join(sentences)


def entropy(functions: MembershipFunctions, names: Sequence[str]) -> str:
    """What the entropies of a variable's experts tell."""
    ranked = sorted(zip((function.entropy() for function in functions.experts), names, strict=True))
    lowest, sharpest = ranked[0]
    highest, vaguest = ranked[-1]
    if len(ranked) == 1:
        return (
            f"The entropy is {lowest:.2f}. "
            "There is only one expert, so Bel and pl both equal that expert's membership function."
        )
    if f"{lowest:.2f}" == f"{highest:.2f}":
        experts = f"The experts are equally vague: each has an entropy of {highest:.2f}."
    else:
        experts = (
            f"{vaguest} is the vaguest (entropy {highest:.2f}), and {sharpest} is the most precise ({lowest:.2f})."
        )
    gap = f"The entropy is {functions.bel.entropy():.2f} for Bel and {functions.pl.entropy():.2f} for pl"
    return f"{experts} {gap}. A larger difference means that the experts disagree more."


def worth_of_independence(independent: Result, unknown: Result) -> str:
    """How much of the answer rests on the variables being independent, given the answer with `unknown` dependence."""
    independent, unknown = held_against_target(independent), held_against_target(unknown)
    quantity = life_words.held_label("the failure probability", [independent])
    assumed = presented(independent).bounds().upper
    worst = presented(unknown).bounds().upper
    if unknown.failure.upper <= _NEGLIGIBLE_RATIO * independent.failure.upper:
        return (
            "The assumption of independence makes almost no difference here. "
            f"Without it, the upper bound of {quantity} is {worst}."
        )
    if independent.assurance == "guaranteed":
        about = "up to"
    elif independent.failure.lower < independent.failure.upper:
        about = "up to about"
    else:
        about = "about"
    ratio = unknown.failure.upper / independent.failure.upper if independent.failure.upper else 0.0
    if _LEAST_RATIO_SHOWN < ratio < _GREATEST_RATIO_SHOWN:
        worst += f", {show_number(float(f'{ratio:.2g}'))} times as much"
    sentences = [
        f"If the variables are independent, {quantity} is {about} {assumed}.",
        f"If the dependence among {listed(unknown.setting.unknown or [], limit=5)} is unknown, "
        f"it can be up to {worst}.",
    ]
    if not unknown.converged and isinstance(unknown.findings, ExactFindings):
        reached = max(unknown.findings.tightest["upper"][0], independent.failure.upper)
        sentences.append("This bound may be higher than necessary.")
        if reached:
            sentences.append(f"At least one dependence gives {show_probability(reached, direction='down')} or more.")
    if independent.verdict in ("met", "missed"):
        holds_always = unknown.verdict == independent.verdict
        condition = "for any dependence" if holds_always else "only if independence is assumed"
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
