"""Correlations and copulas in words."""

from evrel_core import Study
from evrel_core.problem import Problem
from evrel_core.questions import PairSamples
from evrel_core.study import correlation_kind

MODEL_TITLES = {
    "pearson": "Pearson's correlation",
    "spearman": "Rank correlation",
    "clayton": "Clayton copula: low values together",
    "gumbel": "Gumbel copula: high values together",
    "frank": "Frank copula: no tail dependence",
}
MODEL_HELP = (
    "Pearson's correlation compares the values of two variables. The rank correlation (Spearman's) compares their "
    "order, and works for any distributions. With both, extreme values rarely occur together. Choose a copula if very "
    "low values, or very high values, tend to occur together."
)
KENDALL_TAU = (
    "Kendall's τ is the probability that two samples are in the same order in both variables, minus the probability "
    "that they are not. 0 means independence, and 0.5 is about as strong as a correlation of 0.7."
)
_TAILS = {
    "clayton": "makes very low values tend to occur together, but not very high values",
    "gumbel": "makes very high values tend to occur together, but not very low values",
    "frank": "has no tail dependence: extreme values rarely occur together",
}


def stated_pairs(study: Study) -> list[tuple[str, str, str, float]]:
    """For each correlation and copula: the two variables, what its number is, and that number."""
    dependence = study.dependence
    rows = []
    for first, second, coefficient in dependence.correlations:
        by_rank = dependence.by_rank and correlation_kind(study.variables[first]) != "evidence"
        rows.append((first, second, "Rank correlation" if by_rank else "Correlation", coefficient))
    for copula in dependence.copulas:
        first, second = copula.between
        name, value = ("parameter θ", copula.theta) if copula.tau is None else ("Kendall's τ", copula.tau)
        rows.append((first, second, f"{copula.family.capitalize()} copula, {name}", value))
    return rows


def assumptions(problem: Problem) -> list[str]:
    """What an answer assumes of the dependence between distributions."""
    dependence = problem.study.dependence
    lines = []
    if any(first in problem.random or second in problem.random for first, second, _ in dependence.correlations):
        if dependence.by_rank:
            lines.append("Correlated random variables have Spearman's rank correlations, in a normal copula.")
        else:
            lines.append("Correlated random variables are joined by Nataf's transform, which is a normal copula.")
    for copula in dependence.copulas:
        if all(name in problem.random for name in copula.between):
            lines.append(
                f"{' and '.join(copula.between)} are joined by a {copula.family.capitalize()} copula with "
                f"θ = {copula.theta:.4g} (Kendall's τ = {copula.kendall_tau:.3g}), which {_TAILS[copula.family]}."
            )
    return lines


def joint_tails(samples: PairSamples) -> str:
    """How often both variables are extreme at once."""
    return (
        f"Of {len(samples.both_low):,} samples, {samples.both_low.sum()} have both variables in their lowest "
        f"{samples.tail_share:.0%}, and {samples.both_high.sum()} have both in their highest {samples.tail_share:.0%}. "
        f"With independent variables, each count would be about {samples.count_if_independent:.0f}."
    )
