"""Cooke's (1991) classical model: experts' weights from their quantiles on questions whose true values are known.

An expert's quantiles cut each such seed question into bins. Calibration is the p-value of a likelihood-ratio test of
how often the true values fell in each bin. Information is the relative entropy of the answers against a uniform
distribution on the question's range. The weight is their product, or 0 if the calibration is below a cut-off.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from evrel_core.base import (
    Flags,
    Floats,
    InputError,
    Notice,
    check_choice,
    data_frame,
    listed,
    located,
    quoted,
    record_html,
    to_number,
    to_table,
    unknown_word_error,
)
from evrel_core.evidence import OVERSHOOT, Combined, Evidence, show_level

if TYPE_CHECKING:
    import pandas

ENOUGH_SEEDS = 10
WEIGHTINGS = ("equal", "global", "optimised")
# Mirror-image counts have one score but for rounding, and must pass or fail a comparison together.
_TIE = 1 - 1e-9


class Score(NamedTuple):
    """How an expert, or a pool of them, did.

    Attributes:
        calibration: The chance that someone whose quantiles are right would miss as badly, from 0 to 1.
        information: How much narrower than an even spread the answers are, on average.
        counts: How many true values fell below the first quantile, between each two, and above the last.
    """

    calibration: float
    information: float
    counts: tuple[int, ...]


@dataclass(frozen=True)
class Scores:
    """A panel's scores.

    Attributes:
        experts: Each expert's score, by name.
        pools: The score of the mixture under each of the weightings ``equal``, ``global`` and ``optimised``.
        weights: Each weighting's weights, by expert.
        cut_off: The least calibration that counts under ``optimised``.
        levels: The levels of the quantiles.
        seeds: How many questions with true values were answered.
        warnings: What the reader should know before using the weights.

    >>> careful = Evidence(quantiles=[(0.05, 2), (0.5, 5), (0.95, 9)], name="Careful")
    >>> bold = Evidence(quantiles=[(0.05, 7), (0.5, 8), (0.95, 9)], name="Bold")
    >>> scores = score_experts({"span": Combined([careful, bold])}, {"span": 4})
    >>> scores.to_frame()["calibration"].idxmax()
    'Careful'
    """

    experts: Mapping[str, Score]
    pools: Mapping[str, Score]
    weights: Mapping[str, Mapping[str, float]]
    cut_off: float
    levels: tuple[float, ...]
    seeds: int
    warnings: tuple[Notice, ...]

    def weighted(self, variable: Combined, weighting: str = "global") -> Combined:
        """The variable with its experts' weights multiplied by these. Anyone without a score gets 0."""
        check_choice("weighting", weighting, WEIGHTINGS)
        weights = self.weights[weighting]
        experts = [
            replace(expert, weight=expert.weight * weights.get(name, 0))
            for name, expert in zip(variable.expert_names, variable.experts, strict=True)
        ]
        return replace(variable, experts=experts)

    def to_dict(self) -> dict[str, Any]:
        """What ``evrel score --json`` prints."""
        usual, best = self.weights["global"], self.weights["optimised"]
        return {
            "experts": [
                {"name": name, **score._asdict(), "weight": usual[name], "optimised_weight": best[name]}
                for name, score in self.experts.items()
            ],
            "pools": {name: score._asdict() for name, score in self.pools.items()},
            "cut_off": self.cut_off,
            "levels": self.levels,
            "seeds": self.seeds,
            "warnings": [notice._asdict() for notice in self.warnings],
        }

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each expert, and the columns that ``evrel score --json`` has for one."""
        rows = {
            name: (*score, self.weights["global"][name], self.weights["optimised"][name])
            for name, score in self.experts.items()
        }
        return data_frame(rows, (*Score._fields, "weight", "optimised_weight"), "expert")

    def _repr_html_(self) -> str:
        return record_html(self)


def score_experts(
    variables: Mapping[str, Combined],
    true_values: Mapping[str, float],
    *,
    logarithmic: Collection[str] = (),
    experts: Sequence[str] = (),
) -> Scores:
    """Score the experts' quantiles on the variables that have true values.

    Args:
        variables: The experts' quantiles on each question, such as the ``variables`` of `load_table`.
        true_values: The true value of each seed question, by its name.
        logarithmic: The variables whose information is measured on a logarithmic scale.
        experts: The order in which to list them; by default, as they first appear.

    >>> careful = Evidence(quantiles=[(0.05, 2), (0.5, 5), (0.95, 9)], name="Careful")
    >>> bold = Evidence(quantiles=[(0.05, 7), (0.5, 8), (0.95, 9)], name="Bold")
    >>> scores = score_experts({"span": Combined([careful, bold])}, {"span": 4})
    >>> scores.experts["Bold"].counts
    (1, 0, 0, 0)
    """
    with located("variables"):
        variables = to_table(variables)
        for name, variable in variables.items():
            if not isinstance(variable, Combined):
                raise InputError("this is not a panel of experts. Create one with combine or load_table.", (name,))
    with located("true_values"):
        true_values = to_table(true_values)
    for name in true_values.keys() - variables.keys():
        raise unknown_word_error("question", name, variables)
    if not true_values:
        raise InputError('no question has a true value, so there is nothing to score. Add a column "true value".')
    names = list(dict.fromkeys([*experts, *(who for variable in variables.values() for who in variable.expert_names)]))
    seeds = _Seeds(names, {name: variables[name] for name in true_values}, true_values, logarithmic)
    calibration, information, counts = seeds.scores(seeds.given)
    global_weights = calibration * information
    if not global_weights.any():
        raise InputError("every expert scores 0, so there are no weights. Check the true values and their units.")
    cut_off, optimised_weights = _best_cut_off(seeds, calibration, global_weights)
    weightings = dict(zip(WEIGHTINGS, (np.ones(len(names)), global_weights, optimised_weights), strict=True))
    scores = map(Score, calibration.tolist(), information.tolist(), map(tuple, counts.tolist()))
    return Scores(
        experts=dict(zip(names, scores, strict=True)),
        pools={name: seeds.pooled(weights) for name, weights in weightings.items()},
        weights={
            name: dict(zip(names, (weights / weights.sum()).tolist(), strict=True))
            for name, weights in weightings.items()
        },
        cut_off=cut_off,
        levels=tuple(seeds.levels),
        seeds=int(seeds.answered.any(axis=0).sum()),
        warnings=tuple(_warnings(names, seeds.answered, seeds.fewest)),
    )


def _best_cut_off(seeds: "_Seeds", calibration: Floats, global_weights: Floats) -> tuple[float, Floats]:
    """The lowest cut-off at which the pool itself scores best, and the weights, of shape (experts,), that it leaves."""
    cut_offs = np.unique(calibration[global_weights > 0]).tolist()
    weights = {cut_off: global_weights * (calibration >= cut_off * _TIE) for cut_off in cut_offs}
    merit = {}
    for cut_off in cut_offs:
        score = seeds.pooled(weights[cut_off])
        merit[cut_off] = score.calibration * score.information
    best = next(cut_off for cut_off in cut_offs if merit[cut_off] >= max(merit.values()) * _TIE)
    return best, weights[best]


def _warnings(names: list[str], answered: Flags, fewest: int) -> list[Notice]:
    counts = answered.sum(axis=1)
    notices = []
    if fewest < ENOUGH_SEEDS:
        basis = "1 seed question" if fewest == 1 else f"{fewest} seed questions"
        if fewest < counts.max():
            who = listed(quoted(names[at]) for at in np.flatnonzero(counts == fewest))
            basis += f", because {who} answered only that many"
        notices.append(
            Notice(
                "few-seeds", f"The calibration scores are based on {basis}. With fewer than ten, they are not reliable."
            )
        )
    if unscored := [quoted(names[at]) for at in np.flatnonzero(counts == 0)]:
        message = f"{listed(unscored)} gave no complete answer to any seed question, so their weight is 0."
        notices.append(Notice("not-scored", message))
    return notices


class _Seeds:
    """The answers to the seed questions, in logarithms where a question has that scale.

    Attributes:
        given: The quantiles, of shape (experts, questions, levels); NaN where there is no answer.
        answered: Of shape (experts, questions).
        ends: Each question's range, of shape (questions, 2).
        fewest: The fewest questions that any expert answered, among those who answered one.
    """

    def __init__(
        self, names: list[str], seeds: Mapping[str, Combined], truths: Mapping[str, float], logarithmic: Collection[str]
    ) -> None:
        stated = (row for variable in seeds.values() for expert in variable.experts for row in expert.quantiles)
        self.levels = sorted({level for level, _ in stated if 0 < level < 1})
        self.given = np.full((len(names), len(seeds), len(self.levels)), np.nan)
        self.truths = np.zeros(len(seeds))
        for at, (name, variable) in enumerate(seeds.items()):
            with located(name):
                self.truths[at] = _scaled([to_number(truths[name])], log=name in logarithmic)[0]
                for who, expert in zip(variable.expert_names, variable.experts, strict=True):
                    with located(f"expert {quoted(who)}"):
                        self.given[names.index(who), at] = _scaled(self._values(expert), log=name in logarithmic)
        self.answered = ~np.isnan(self.given).all(axis=2)
        if not self.answered.any():
            wanted = f"at all of {listed(map(show_level, self.levels))}" if self.levels else "such as 5%, 50% and 95%"
            raise InputError(f"no seed question has an answer to score. Give each expert's quantiles {wanted}.")
        lowest = np.fmin(np.fmin.reduce(self.given[..., 0]), self.truths)
        highest = np.fmax(np.fmax.reduce(self.given[..., -1]), self.truths)
        self.ends = np.column_stack([lowest, highest]) + np.outer(highest - lowest, [-OVERSHOOT, OVERSHOOT])
        flat = (lowest == highest) & self.answered.any(axis=0)
        if flat.any():
            raise InputError(
                "all answers equal the true value. Leave this question out.", (list(seeds)[flat.argmax()],)
            )
        self.levels_with_ends = np.array([0, *self.levels, 1])
        self.fewest = min(filter(None, self.answered.sum(axis=1)))
        self._cdfs_by_question = {
            int(at): self._on_common_knots(int(at)) for at in np.flatnonzero(self.answered.any(axis=0))
        }

    def _values(self, expert: Evidence) -> list[float]:
        stated = {level: value for level, value, *_ in expert.quantiles}
        if not stated.keys() >= set(self.levels):
            return [np.nan] * len(self.levels)
        values = [stated[level] for level in self.levels]
        if len(set(values)) < len(values):
            raise InputError(
                "two quantiles are equal, which would count as infinite information. Give different values."
            )
        return values

    def _edges(self, quantiles: Floats) -> Floats:
        ends = np.broadcast_to(self.ends, (*quantiles.shape[:-1], 2))
        return np.concatenate([ends[..., :1], quantiles, ends[..., 1:]], axis=-1)

    def _on_common_knots(self, question: int) -> tuple[Floats, Floats]:
        """All quantiles of a question, and the CDF there of each expert who answered it."""
        low, high = self.ends[question]
        edges = [np.r_[low, row, high] for row in self.given[self.answered[:, question], question]]
        knots = np.unique(edges)
        return knots, np.array([np.interp(knots, row, self.levels_with_ends) for row in edges])

    def scores(self, quantiles: Floats) -> tuple[Floats, Floats, Floats]:
        """The calibration, information and counts of each expert or pool, from quantiles shaped like `given`."""
        answered = ~np.isnan(quantiles[..., 0])
        chances = np.diff(self.levels_with_ends)
        bins = (quantiles < self.truths[:, None]).sum(axis=-1)
        counts = ((bins[..., None] == np.arange(len(chances))) & answered[..., None]).sum(axis=1)
        answer_counts = np.maximum(answered.sum(axis=1), 1)
        relative_entropy = special.rel_entr(counts / answer_counts[:, None], chances).sum(axis=1).clip(min=0)
        calibration = special.chdtrc(len(self.levels), 2 * self.fewest * relative_entropy) * answered.any(axis=1)
        with np.errstate(invalid="ignore"):
            shares = np.diff(self._edges(quantiles)) / np.diff(self.ends)
        information = np.where(answered, special.rel_entr(chances, shares).sum(axis=-1), 0).sum(axis=1) / answer_counts
        return calibration, information, counts

    def pooled(self, weights: Floats) -> Score:
        """The score of the mixture of the experts' CDFs."""
        quantiles = np.full(self.given.shape[1:], np.nan)
        for question, (knots, cdfs) in self._cdfs_by_question.items():
            answering = weights[self.answered[:, question]]
            if answering.any():
                mixed = np.interp(self.levels, answering / answering.sum() @ cdfs, knots)
                # A pool's quantile that is an expert's but for rounding must keep its side of an equal true value.
                truth = self.truths[question]
                width = knots[-1] - knots[0]
                quantiles[question] = np.where(abs(mixed - truth) < 1e-14 * width, truth, mixed)
        calibration, information, counts = (score[0].tolist() for score in self.scores(quantiles[None]))
        return Score(calibration, information, tuple(counts))


def _scaled(values: Sequence[float], *, log: bool) -> Floats:
    if log and min(values, default=1) <= 0:
        raise InputError(f"{min(values):g} has no logarithm. Correct it, or give this question the uniform scale.")
    return np.log(values) if log else np.array(values)
