"""A variable that follows one of several distributions, with the experts' masses on which.

This is the evidence layer of the two-layer model (doi:10.1177/1687814018778462). The frame is the finite set of
scenarios, and the focal elements are subsets of it. The rules that combine the experts are the same as for intervals.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, InstanceOf, PlainValidator

from evrel_core.base import (
    Flags,
    Floats,
    FrozenDict,
    InputError,
    Integers,
    Label,
    Notice,
    Numbers,
    Record,
    Variable,
    check_choice,
    check_ends,
    listed,
    located,
    notebook_html,
    quoted,
    short_repr,
    show_number,
    to_list,
    to_number,
    to_table,
)
from evrel_core.distributions import AnyDistribution
from evrel_core.evidence.combination_rules import (
    DEFAULT_RULE,
    EMPTY_SET,
    RULES,
    CodedBody,
    conjunctive_sum,
    merge_equal,
)
from evrel_core.evidence.disagreement import disagreement_on_sets, mean_from_the_others
from evrel_core.evidence.experts import EvidenceSource, expert_place
from evrel_core.evidence.focal_elements import FocalElements
from evrel_core.evidence.variables import check_panel, panel_notices, relative_weights

if TYPE_CHECKING:
    import pandas as pd

MAX_SCENARIOS = 50  # A set of them must fit into the bits of one integer.
SCENARIO_SEPARATOR = "|"

_DEFAULT_SPAN = 3  # In standard deviations to each side.


@dataclass(frozen=True)
class Scenario(Record):
    """A named distribution that a variable may follow.

    Args:
        name: What the experts' opinions call it.
        distribution: One of EvRel's or of SciPy's.
        interval: What an ellipsoid is tested against. By default, the mean ± 3 std.

    >>> from evrel_core import Normal
    >>> Scenario("weak", Normal(10, 1)).span
    (7.0, 13.0)
    """

    name: Label
    distribution: AnyDistribution
    _: KW_ONLY
    interval: Numbers = ()

    __repr__ = short_repr

    def _check(self) -> None:
        if not self.name or self.name != self.name.strip() or SCENARIO_SEPARATOR in self.name:
            raise InputError(f"{quoted(self.name)} cannot name a scenario. Give a name without | or outer spaces.")
        if self.interval:
            check_ends("interval", self.interval)

    @property
    def span(self) -> tuple[float, float]:
        """The `interval`, or its default."""
        lower, upper = self.interval or self._default_span()
        return float(lower), float(upper)

    def _default_span(self) -> Sequence[float]:
        mean, std = self.distribution.moments()
        if std < math.inf:
            return mean - _DEFAULT_SPAN * std, mean + _DEFAULT_SPAN * std
        # The tail is too heavy for a std, so take the quantiles with the same probabilities as a normal variable's.
        return self.distribution.from_standard(np.array([-_DEFAULT_SPAN, _DEFAULT_SPAN])).tolist()


def _read_masses(value: object) -> FrozenDict:
    masses = {}
    for key, given in to_table(value).items():
        with located(f"mass on {quoted(key)}"):
            mass = to_number(given)
            if mass < 0:
                raise InputError("this is negative. Give a share between 0 and 1.")
        masses[str(key)] = mass
    return FrozenDict(masses)


@dataclass(frozen=True)
class Opinion(EvidenceSource):
    """One expert's masses on which scenario holds.

    Args:
        masses: By a scenario's name, or by a set of them such as ``"weak|strong"``.
        name: The expert or the source.
        weight: Relative to the other experts, under the averaging rules.
        discount: The share of the mass that moves to the set of all the scenarios.
        rationale: Why they think so.

    >>> Opinion({"weak": 0.75, "weak|strong": 0.25}, name="Lab").total
    1.0
    """

    masses: Annotated[Mapping[str, float], PlainValidator(_read_masses)]

    __repr__ = short_repr

    @property
    def total(self) -> float:
        return math.fsum(self.masses.values())


class _BitSetAlgebra:
    """Codes a set of scenarios as an integer, in which bit i stands for scenario i."""

    def __init__(self, scenario_count: int) -> None:
        self.frame = 2**scenario_count - 1

    def intersection(self, a: Integers, b: Integers) -> Integers:
        return a & b

    def hull(self, a: Integers, b: Integers) -> Integers:
        return a | b

    def is_agreement(self, intersection: Integers) -> Flags:
        return intersection != EMPTY_SET


@dataclass(frozen=True)
class Scenarios(Variable):
    """A variable that follows one of several distributions, with the experts' opinions on which.

    Args:
        scenarios: Each `Scenario`.
        experts: The `Opinion` of each.
        rule: One of the rules that `combine` lists.
        unit: Such as ``"MPa"``.
        description: What it stands for.
        source: Where its numbers come from.

    >>> from evrel_core import Normal
    >>> cases = [Scenario("weak", Normal(10, 1)), Scenario("strong", Normal(14, 1))]
    >>> Scenarios(cases, [Opinion({"weak": 0.75, "weak|strong": 0.25})]).to_frame()
         scenarios  mass
    0         weak  0.75
    1  weak|strong  0.25
    """

    scenarios: Annotated[Sequence[InstanceOf[Scenario]], BeforeValidator(to_list), AfterValidator(tuple)]
    experts: Annotated[Sequence[InstanceOf[Opinion]], BeforeValidator(to_list), AfterValidator(tuple)]
    _: KW_ONLY
    rule: Label = DEFAULT_RULE

    def _check(self) -> None:
        if not 1 <= len(self.scenarios) <= MAX_SCENARIOS:
            raise InputError(f"there are {len(self.scenarios)} scenarios. Give 1 to {MAX_SCENARIOS}.")
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"two scenarios are called {quoted(name)}. Rename one.")
        check_panel(self.experts, self.rule)
        _ = self._bodies  # Coding them checks the names that the experts use.

    @cached_property
    def names(self) -> list[str]:
        """The names of the scenarios."""
        return [scenario.name for scenario in self.scenarios]

    @property
    def members(self) -> Flags:
        """Which scenarios each combined focal set holds, with the shape (sets, scenarios)."""
        return self._decode(self._combined.code)

    @property
    def labels(self) -> list[str]:
        """The combined focal sets by name."""
        return [SCENARIO_SEPARATOR.join(np.array(self.names)[is_member]) for is_member in self.members]

    @cached_property
    def focal(self) -> FocalElements:
        """The hull of the intervals of each combined focal set, and its mass, in the order of `members`."""
        lower, upper = np.array([scenario.span for scenario in self.scenarios]).T
        hull_lower = np.where(self.members, lower, np.inf).min(axis=1)
        hull_upper = np.where(self.members, upper, -np.inf).max(axis=1)
        return FocalElements(hull_lower, hull_upper, self._combined.mass / self._combined.mass.sum())

    @property
    def extent(self) -> tuple[float, float]:
        """The hull of all the scenarios' intervals."""
        ends = [end for scenario in self.scenarios for end in scenario.span]
        return min(ends), max(ends)

    @cached_property
    def conflict(self) -> float:
        """The mass K of the picks, one set from each expert, that have no scenario in common."""
        _, conflict = conjunctive_sum(self._bodies, self._algebra, rescale=False)
        return min(conflict, 1.0)

    @cached_property
    def disagreement(self) -> float:
        """The share of two experts' masses that is not on the same scenarios, as the mean over all pairs of experts."""
        return float(mean_from_the_others(self.pairwise_disagreement()).mean())

    def pairwise_disagreement(self) -> Floats:
        """The disagreement of each two experts, as a symmetric matrix with a zero diagonal."""
        return self._disagreements.copy()

    @cached_property
    def _disagreements(self) -> Floats:
        # A discount is the analyst's doubt, and no part of what the expert said.
        stated = replace(self, experts=[replace(expert, discount=0.0) for expert in self.experts])._bodies
        return disagreement_on_sets([self._decode(body.code) for body in stated], [body.mass for body in stated])

    def notices(self) -> list[Notice]:
        of_distributions = [notice for scenario in self.scenarios for notice in scenario.distribution.notices()]
        return [*panel_notices(self), *of_distributions]

    def to_frame(self) -> "pd.DataFrame":
        """The combined focal sets, in the columns scenarios and mass."""
        import pandas as pd  # Slow to import, and only this needs it.

        return pd.DataFrame({"scenarios": self.labels, "mass": self.focal.mass})

    def __repr__(self) -> str:
        return f"<Scenarios: {listed((quoted(name, 30) for name in self.names), limit=4)}, rule {self.rule}>"

    def _repr_html_(self) -> str:
        sentence = f"Evidence on scenarios, rule {self.rule}."
        try:
            rows = [[label, show_number(mass, 6)] for label, mass in zip(self.labels, self.focal.mass, strict=True)]
            notes = [f"Warning: {notice.message}" for notice in self.notices()]
        except InputError as error:
            return notebook_html(sentence, notes=[error.sentence])
        return notebook_html(sentence, ["Scenarios", "Mass"], rows, notes=notes)

    @property
    def _algebra(self) -> _BitSetAlgebra:
        return _BitSetAlgebra(len(self.names))

    def _encode(self, key: str) -> int:
        names = sorted({name.strip() for name in key.split(SCENARIO_SEPARATOR)})
        for name in names:
            check_choice("scenario", name, self.names)
        return sum(2 ** self.names.index(name) for name in names)

    def _decode(self, code: Integers) -> Flags:
        """From codes with the shape (sets,) to flags with the shape (sets, scenarios)."""
        return ((code[:, None] >> np.arange(len(self.names))) & 1) == 1

    @cached_property
    def _bodies(self) -> list[CodedBody]:
        """Each expert's focal sets, rescaled and discounted."""
        bodies = []
        for number, expert in enumerate(self.experts, 1):
            with located(expert_place(expert.name, number)):
                codes = [self._encode(key) for key in expert.masses]
            masses = [mass / expert.total * (1 - expert.discount) for mass in expert.masses.values()]
            bodies.append(merge_equal(np.array([*codes, self._algebra.frame]), np.array([*masses, expert.discount])))
        return bodies

    def _split_into_scenarios(self, body: CodedBody) -> CodedBody:
        """A set has no shape, so the split average shares its mass equally among its scenarios."""
        is_member = self._decode(body.code)
        single_scenarios = 2 ** np.arange(len(self.names))
        return CodedBody(single_scenarios, (body.mass / is_member.sum(axis=1)) @ is_member)

    @cached_property
    def _combined(self) -> CodedBody:
        rule = RULES[self.rule]
        bodies = [self._split_into_scenarios(body) for body in self._bodies] if rule.splits else self._bodies
        combined = rule.combine(bodies, relative_weights(self.experts), self._algebra)
        return merge_equal(combined.code, combined.mass)
