"""The outer layer of `two_layer` after observations: each choice of scenarios counts by how well it explains them.

A choice's likelihood is its Pl of the observations. Where every combination is a single choice, both rules are Bayes's.
For sets of scenarios:

- Dempster's rule takes the likelihood as a belief function (Shafer 1976; Denœux 2014), as for a measured interval. With
  U uniform, a set keeps the choices whose likelihood is at least U, and has the worst and the best of those.
- The cautious rule is the range of Bayes's answers over all ways of sharing each set's mass among its choices. It is
  widened, where needed, to enclose Dempster's answer.

Likelihoods stay logarithms, since precise measurements make them underflow. Probabilities of the choices have the shape
(choices, steps), and bounds the shape (steps,).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats, Integers

_LOG_OF_LEAST_PROBABILITY = -700.0
_BISECTIONS = 42  # They leave a relative error of 2e-10.


class LogLikelihoods(NamedTuple):
    """For each choice, the logarithms of Bel and Pl of the observations, and the most that either may be off by.

    Bel differs from Pl only if a p-box was observed. Both are -∞ for a choice under which that is impossible.
    """

    belief: Floats
    plausibility: Floats
    error: Floats


class UpdatedScenarios:
    """The combinations, each with its mass before the observations and the indices of its choices."""

    def __init__(self, masses: Floats, members: Sequence[Integers], likelihoods: LogLikelihoods) -> None:
        self._log_masses = np.log(masses)
        self._members = members
        self._likelihoods = likelihoods

    @property
    def credibilities(self) -> Floats:
        """The mass of each combination under Dempster's rule."""
        log_masses = self._log_masses + self._greatest_in_each(self._likelihoods.plausibility)
        return np.exp(log_masses - np.logaddexp.reduce(log_masses))

    def dempster(self, probabilities: Floats, *, is_upper: bool, with_errors: bool = False) -> Floats:
        """One bound of failure. `with_errors` moves it outward as far as the errors of the likelihoods allow."""
        _, likelihood, error = self._likelihoods
        error = error if with_errors else np.zeros_like(error)
        least, most = self._greatest_in_each(likelihood - error), self._greatest_in_each(likelihood + error)
        extreme = np.maximum if is_upper else np.minimum
        of_combinations = np.zeros((len(self._members), probabilities.shape[1]))
        for combination in np.flatnonzero(most > -np.inf).tolist():
            choices = self._members[combination]
            choices = choices[np.argsort(-(likelihood + error)[choices])]
            # As U falls, the choices join the set in this order. Each stays for this share of the values of U.
            shares = np.exp(np.minimum((likelihood + error)[choices] - least[combination], 0.0))
            of_combinations[combination] = -np.diff(shares, append=0.0) @ extreme.accumulate(probabilities[choices])
        if not error.any():
            return np.minimum(self.credibilities @ of_combinations, 1.0)
        each_alone = list(np.arange(len(self._members))[:, None])
        return _extreme_mean(of_combinations, least, most, self._log_masses, each_alone, is_upper)

    def cautious(self, probabilities: Floats, *, is_upper: bool, with_errors: bool = False) -> Floats:
        """As `dempster`, under the cautious rule."""
        by_dempster = self.dempster(probabilities, is_upper=is_upper, with_errors=with_errors)
        belief, plausibility, error = self._likelihoods
        error = error if with_errors else np.zeros_like(error)
        least, most = belief - error, plausibility + error
        if all(least[choices].min() == most[choices].max() for choices in self._members):
            return by_dempster  # No way of sharing the masses changes the credibilities.
        by_bayes = _extreme_mean(probabilities, least, most, self._log_masses, self._members, is_upper)
        return np.maximum(by_bayes, by_dempster) if is_upper else np.minimum(by_bayes, by_dempster)

    def share_of_unseen(self, limits: Floats, *, is_cautious: bool) -> float:
        """The most credibility that the choices without a likelihood can have, if theirs are at most these `limits`."""
        unseen = float(np.exp(self._log_masses) @ self._greatest_in_each(limits))
        if not unseen:
            return 0.0
        belief, plausibility, error = self._likelihoods
        if is_cautious:  # A set may give all its mass to such a choice, or to its least likely one.
            seen = np.array([(belief - error)[choices].min() for choices in self._members])
        else:
            seen = self._greatest_in_each(plausibility - error)
        return float(np.exp(np.log(unseen) - np.logaddexp.reduce([np.log(unseen), *(self._log_masses + seen)])))

    def _greatest_in_each(self, of_choices: Floats) -> Floats:
        return np.array([of_choices[choices].max() for choices in self._members])


def _extreme_mean(
    values: Floats, least: Floats, most: Floats, log_masses: Floats, sets: Sequence[Integers], is_upper: bool
) -> Floats:
    """The greatest or the least weighted mean, if each set picks one of its rows of `values`.

    A row's weight is the set's mass times a factor whose logarithm lies between `least` and `most`. The mean can pass a
    level exactly if the sum of weight · (value - level) can pass 0, and each set can see to its own term of that sum.
    So bisection on the level finds it.
    """
    low, high = np.full(values.shape[1], _LOG_OF_LEAST_PROBABILITY), np.zeros(values.shape[1])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        excess = values - np.exp(middle) if is_upper else np.exp(middle) - values
        with np.errstate(divide="ignore"):
            log_size = np.log(np.abs(excess))
        # A set takes its greatest gain if it has any, and otherwise its least loss.
        gains = np.where(excess > 0, most[:, None] + log_size, -np.inf)
        losses = np.where(excess > 0, -np.inf, least[:, None] + log_size)
        gain = np.logaddexp.reduce(log_masses[:, None] + [gains[rows].max(axis=0) for rows in sets])
        loss = np.logaddexp.reduce(log_masses[:, None] + [losses[rows].min(axis=0) for rows in sets])
        is_above = (gain > loss) == is_upper
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    return np.where(low > _LOG_OF_LEAST_PROBABILITY, np.exp(high), 0.0)
