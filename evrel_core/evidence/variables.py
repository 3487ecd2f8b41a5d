"""The kinds of variable that are bodies of evidence on intervals. Each gives its focal elements as `focal`.

`Interval` is one range, `Combined` a panel of experts, `Binned` a distribution cut into bins, and `Fuzzy` a fuzzy
number cut at levels of membership. `Pinched` stands in for any of them, to ask what better knowledge would be worth.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Annotated, Protocol

import numpy as np
from pydantic import PlainValidator

from evrel_core.base import (
    Count,
    Floats,
    InputError,
    Integers,
    Label,
    Notice,
    Numbers,
    Variable,
    check_choice,
    check_ends,
    is_data_frame,
    listed,
    located,
    notebook_html,
    printable,
    show_probability,
    to_list,
    write_number,
)
from evrel_core.distributions import AnyDistribution, check_rising_points, from_scipy, inverse_zigzag, is_from_scipy
from evrel_core.evidence.combination_rules import DEFAULT_RULE, RULES, combine_intervals, interval_conflict
from evrel_core.evidence.disagreement import disagreement_on_intervals, mean_from_the_others
from evrel_core.evidence.experts import (
    DEFAULT_SHAPE,
    MAX_INTERVALS,
    SHAPES,
    Evidence,
    EvidenceSource,
    ShapedIntervals,
    expert_name,
    expert_place,
    has_open_tail,
    range_with_overshoot,
)
from evrel_core.evidence.focal_elements import BodyOfEvidence, FocalElements, decimal_linspace

MAX_EXPERTS = 1_000
MAX_BINS = 10_000
DEFAULT_LEVELS = 30

# The warning of high conflict needs both: this conflict, and one expert who disagrees this much with the others.
_HIGH_CONFLICT = 0.5
_HIGH_DISAGREEMENT = 1 / 3
_NEARLY_TOTAL_CONFLICT = 0.9999
_MIN_PROBABILITY_IN_FRAME = 1e-300  # Less would underflow when it is shared among the bins.


@dataclass(frozen=True)
class IntervalVariable(Variable, BodyOfEvidence, ABC):
    """A variable that the evidence methods see as intervals with masses."""

    @property
    @abstractmethod
    def focal(self) -> FocalElements:
        """The intervals and their masses."""

    @property
    def extent(self) -> tuple[float, float]:
        """The frame: the range of all possible values."""
        return float(self.focal.lower.min()), float(self.focal.upper.max())

    @property
    def statements(self) -> list[Floats]:
        """What each source says, as rows of lower end, upper end, mass and the two ends of the shape's top."""
        tops = np.tile(SHAPES[DEFAULT_SHAPE], (len(self.focal), 1))
        return [np.column_stack([self.focal.rows(), tops])]

    def inside(self, interval: Integers, share: Floats) -> Floats:
        """The values that have a `share` of their focal element's probability below them. All are (points,).

        `interval` has the indices of the elements. Evidence does not say how the probability is spread in an element.
        This is what the Pf curve assumes: evenly, unless the variable has a distribution of its own.
        """
        return self.focal.lower[interval] + share * (self.focal.upper - self.focal.lower)[interval]


@dataclass(frozen=True, init=False)
class Interval(IntervalVariable):
    """A value of which only the range is known.

    Args:
        range: The lower end; or both ends, as a pair.
        upper: The upper end.
        lower: The lower end, by name.
        unit: Such as ``"MPa"``.
        description: What it stands for.
        source: Where its numbers come from.

    >>> Interval(20, 34)
    Interval(range=(20.0, 34.0))
    >>> Interval(20, 34) == Interval((20, 34)) == Interval(lower=20, upper=34)
    True
    """

    range: Numbers

    def __init__(
        self,
        range: Sequence[float] | float | None = None,
        upper: float | None = None,
        *,
        lower: float | None = None,
        unit: str = "",
        description: str = "",
        source: str = "",
    ) -> None:
        given = [end for end in (range, lower, upper) if end is not None]
        is_pair = len(given) == 1 and isinstance(range, Iterable) and not isinstance(range, str)
        if not is_pair and (len(given) != 2 or upper is None):
            raise InputError("an interval has two ends. Give the lower and the upper, as in Interval(20, 34).")
        self._set("range", range if is_pair else given)
        super().__init__(unit=unit, description=description, source=source)

    def _check(self) -> None:
        check_ends("range", self.range)

    @cached_property
    def focal(self) -> FocalElements:
        lower, upper = self.range
        return FocalElements.merged([lower], [upper], [1.0])


def _read_experts(value: object) -> tuple[Evidence, ...]:
    if is_data_frame(value):
        raise InputError("this is a DataFrame. Read it with load_table, which combines the experts of each variable.")
    experts = to_list(value)
    for number, expert in enumerate(experts, 1):
        if not isinstance(expert, Evidence):
            raise InputError("this is not Evidence. Write Evidence([(lower, upper, mass), …]).", (f"expert {number}",))
    return tuple(experts)


@dataclass(frozen=True)
class Combined(IntervalVariable):
    """Experts' evidence on one variable, with the rule that combines it. `combine` makes one and tries the rule.

    Args:
        experts: The `Evidence` of each.
        rule: One of the rules that `combine` lists.
        frame: The least and the greatest possible value. By default, the hull of all the intervals.
        unit: Such as ``"MPa"``.
        description: What it stands for.
        source: Where its numbers come from.

    >>> load = Combined([Evidence([(2, 7, 1)]), Evidence([(6, 9, 1)])], unit="kN")
    >>> load
    <Combined: 2 experts, from 2 to 9 kN, rule average>
    >>> load.belief(upper=8), load.plausibility(upper=8)
    (0.5, 1.0)
    """

    experts: Annotated[Sequence[Evidence], PlainValidator(_read_experts)]
    _: KW_ONLY
    rule: Label = DEFAULT_RULE
    frame: Numbers = ()

    def _check(self) -> None:
        check_panel(self.experts, self.rule)
        if self.frame:
            check_ends("frame", self.frame)
        if sum(len(expert.intervals) + len(expert.quantiles) for expert in self.experts) > MAX_INTERVALS:
            raise InputError(f"the experts give more than {MAX_INTERVALS:,} intervals in all. Merge neighbours.")
        if self.frame:
            self._check_intervals_in_frame()
        elif self._assumes_tails and min(self._tail_ends) == max(self._tail_ends):
            raise InputError(
                "the quantiles are all one value, so the range of possible values is unknown. Give a frame."
            )

    def __repr__(self) -> str:
        return f"<Combined: {self._in_words}>"

    def _repr_html_(self) -> str:
        sentence = f"Combined evidence: {self._in_words}."
        try:
            notes = [self._agreement_in_words] if len(self.experts) > 1 else []
            return self._table_html(sentence, [*notes, *(f"Warning: {notice.message}" for notice in self.notices())])
        except InputError as error:
            return notebook_html(sentence, notes=[error.sentence])

    @property
    def _agreement_in_words(self) -> str:
        disagreement, conflict = show_probability(self.disagreement), show_probability(self.conflict)
        return f"The disagreement is {disagreement}. The conflict is {conflict}."

    @property
    def _in_words(self) -> str:
        lower, upper = map(write_number, self.extent)
        experts = "1 expert" if len(self.experts) == 1 else f"{len(self.experts):,} experts"
        return f"{experts}, from {lower} to {upper} {printable(self.unit)}".rstrip() + f", rule {self.rule}"

    def _check_intervals_in_frame(self) -> None:
        frame_lower, frame_upper = self.frame
        for number, expert in enumerate(self.in_intervals, 1):
            for lower, upper, _ in expert.intervals:
                if lower < frame_lower or upper > frame_upper:
                    raise InputError(
                        f"the interval [{lower:g}, {upper:g}] reaches outside the frame "
                        f"[{frame_lower:g}, {frame_upper:g}]. Widen the frame or correct the interval.",
                        (expert_place(expert.name, number),),
                    )

    @property
    def _assumes_tails(self) -> bool:
        return not self.frame and any(has_open_tail(expert.quantiles) for expert in self.experts)

    @cached_property
    def _tail_ends(self) -> Sequence[float]:
        return self.frame or range_with_overshoot(expert.quantiles for expert in self.experts)

    @cached_property
    def in_intervals(self) -> list[Evidence]:
        """The experts, with quantiles turned into intervals."""
        return [expert.as_intervals(self._tail_ends) for expert in self.experts]

    @cached_property
    def extent(self) -> tuple[float, float]:
        if self.frame:
            return min(self.frame), max(self.frame)
        intervals = [interval for expert in self.in_intervals for interval in expert.intervals]
        return min(lower for lower, _, _ in intervals), max(upper for _, upper, _ in intervals)

    @cached_property
    def statements(self) -> list[Floats]:
        return [expert.discounted(self.extent) for expert in self.in_intervals]

    @property
    def expert_names(self) -> list[str]:
        """The experts' names, with numbers for those that have none."""
        return [expert_name(expert.name, number) for number, expert in enumerate(self.experts, 1)]

    @cached_property
    def bodies(self) -> list[FocalElements]:
        """Each expert's focal elements, after discounting."""
        return [ShapedIntervals.of(statement).focal_elements() for statement in self.statements]

    @cached_property
    def focal(self) -> FocalElements:
        """The combined BPA. Raises InputError where the rule has no answer."""
        return combine_intervals(self.statements, relative_weights(self.experts), self.extent, RULES[self.rule])

    @cached_property
    def conflict(self) -> float:
        """The mass K of the picks, one interval from each expert, that have no common part."""
        return interval_conflict(self.bodies)

    def pairwise_conflict(self) -> Floats:
        """The conflict between each two experts, as a symmetric matrix with a zero diagonal."""
        matrix = np.zeros((len(self.experts), len(self.experts)))
        for first, second in itertools.combinations(range(len(matrix)), 2):
            matrix[first, second] = matrix[second, first] = interval_conflict([self.bodies[first], self.bodies[second]])
        return matrix

    @cached_property
    def disagreement(self) -> float:
        """The share of two experts' answers that does not overlap, as the mean over all pairs of experts.

        It is 0 if all gave the same answer, however narrow its intervals are, and 1 if no two answers overlap.
        """
        return float(mean_from_the_others(self.pairwise_disagreement()).mean())

    def pairwise_disagreement(self) -> Floats:
        """The disagreement of each two experts, as a symmetric matrix with a zero diagonal."""
        return self._disagreements.copy()

    @cached_property
    def _disagreements(self) -> Floats:
        # A discount is the analyst's doubt, and no part of what the expert said.
        stated = [replace(expert, discount=0.0).discounted(self.extent) for expert in self.in_intervals]
        return disagreement_on_intervals([ShapedIntervals.of(statement).focal_elements() for statement in stated])

    def notices(self) -> list[Notice]:
        notices = panel_notices(self)
        if not self.frame and any(expert.discount and self._gives_only_the_frame(expert) for expert in self.experts):
            message = (
                "a discount has no effect here: it moves mass to the frame, and the expert's interval is already the "
                "whole frame. Give a wider frame."
            )
            notices.append(Notice("discount-idle", message))
        if self._assumes_tails:
            lower, upper = self._tail_ends
            message = (
                f"the quantiles do not give the lowest and highest possible values. EvRel assumed {lower:.6g} and "
                f"{upper:.6g}: the range of all the quantiles, plus 10% at each end. Give a frame if the value can "
                "lie outside this range."
            )
            notices.append(Notice("tails-assumed", message))
        if RULES[self.rule].splits:
            message = (
                "the split average assumes a shape inside each interval, so its bounds are narrower than the "
                "experts' statements justify."
            )
            notices.append(Notice("shape-assumed", message))
        return notices

    def _gives_only_the_frame(self, expert: Evidence) -> bool:
        return {(lower, upper) for lower, upper, _ in expert.intervals} == {self.extent}


def combine(
    experts: Sequence[Evidence], *, rule: str = DEFAULT_RULE, frame: Sequence[float] = (), unit: str = ""
) -> Combined:
    """Combine experts into a variable.

    Args:
        experts: The `Evidence` of each.
        rule: One of average, dempster, yager, dubois-prade, pcr6, murphy and split-average.
        frame: The least and the greatest possible value. By default, the hull of all the intervals.
        unit: Such as ``"MPa"``.

    >>> load = combine([Evidence([(2, 7, 0.8), (7, 9, 0.2)]), Evidence([(2, 6, 0.6), (6, 9, 0.4)])], rule="dempster")
    >>> load.focal.mass.round(4), round(load.conflict, 4)
    (array([0.5455, 0.3636, 0.0909]), 0.12)
    """
    variable = Combined(experts, rule=rule, frame=frame, unit=unit)
    _ = variable.focal  # If the rule has no answer, say so now.
    return variable


def to_variable(value: object) -> Variable:
    """Whatever a study takes as a variable, as one: also one expert's `Evidence`, or a SciPy distribution."""
    if isinstance(value, Variable):
        return value
    if isinstance(value, Evidence):
        return Combined([value])
    if is_from_scipy(value):
        return from_scipy(value)
    if is_data_frame(value):
        raise InputError("this is a DataFrame. Give it to Evidence, or to load_table if it has several experts.")
    raise InputError(
        "this is not a variable. For a fixed number, use a constant. For test results, use "
        'distribution("normal", data=results), which allows for how few they are.'
    )


def check_panel(experts: Sequence[EvidenceSource], rule: str) -> None:
    """Refuse a set of experts that no rule could combine, or a rule that does not exist."""
    with located("rule"):
        check_choice("rule", rule, list(RULES))
    if not experts:
        raise InputError("there are no experts yet. Add one.")
    if len(experts) > MAX_EXPERTS:
        raise InputError(
            f"there are {len(experts):,} experts; the limit is {MAX_EXPERTS:,}. Combine some of them first."
        )
    if not any(expert.weight for expert in experts):
        raise InputError("every expert has the weight 0. Give at least one a weight above 0.")


def relative_weights(experts: Sequence[EvidenceSource]) -> Floats:
    """The experts' weights, scaled to add up to 1."""
    weights = np.array([expert.weight for expert in experts])
    return weights / weights.sum()


class Panel(Protocol):
    """A variable that combines several experts."""

    @property
    def experts(self) -> Sequence[EvidenceSource]: ...

    @property
    def rule(self) -> str: ...

    @property
    def conflict(self) -> float: ...

    def pairwise_disagreement(self) -> Floats: ...


def _conflict_notices(panel: Panel) -> list[Notice]:
    if panel.conflict < _HIGH_CONFLICT:
        return []
    is_total = panel.conflict >= _NEARLY_TOTAL_CONFLICT
    share = "100% or close to it" if is_total else show_probability(panel.conflict, percent=True)
    if mean_from_the_others(panel.pairwise_disagreement()).max() >= _HIGH_DISAGREEMENT:
        if panel.rule == "dempster":
            effect = "Dempster's rule discards the conflict, so the result uses only the part on which all agree"
        else:
            effect = "Check how much the result changes with the combination rule"
        return [Notice("high-conflict", f"the experts disagree. Their conflict is {share}. {effect}.")]
    if panel.rule in ("average", "split-average"):
        return []  # These rules make no use of the conflict.
    message = (
        f"the experts' answers are similar, but the rule {panel.rule} treats much of their mass as conflict ({share}), "
        "because their intervals are many and narrow. The rule average suits such answers better."
    )
    return [Notice("narrow-intervals", message)]


def panel_notices(panel: Panel) -> list[Notice]:
    """What a reader should know about how these experts were combined."""
    experts, rule = panel.experts, panel.rule
    notices = [notice for expert in experts for notice in expert.notices()] + _conflict_notices(panel)
    if not RULES[rule].weighted and len({expert.weight for expert in experts}) > 1:
        weighted_rules = listed([name for name, other in RULES.items() if other.weighted], "or")
        message = f"the rule {rule} ignores the experts' weights. Use a discount instead, or the rule {weighted_rules}."
        notices.append(Notice("weights-ignored", message))
    return notices


@dataclass(frozen=True)
class Binned(IntervalVariable):
    """A distribution cut to a frame and turned into evidence with intervals of equal width, as in Gao et al. (2020).

    Args:
        distribution: One of EvRel's or of SciPy's.
        frame: The lower and the upper end. The probability beyond them is shared among the bins.
        bins: How many intervals there are.
        unit: Such as ``"MPa"``.
        description: What it stands for.
        source: Where its numbers come from.

    >>> from evrel_core import Normal
    >>> Binned(Normal(mean=0, std=1), frame=(-3, 3), bins=2).focal.rows()
    [[-3.0, 0.0, 0.5], [0.0, 3.0, 0.5]]
    """

    distribution: AnyDistribution
    _: KW_ONLY
    frame: Numbers
    bins: Count

    def _check(self) -> None:
        check_ends("frame", self.frame)
        if not 1 <= self.bins <= MAX_BINS:
            raise InputError(f"{self.bins:,} is outside the limits. Use 1 to {MAX_BINS:,} bins.", ("bins",))
        if not self.distribution.between(*self.frame) > _MIN_PROBABILITY_IN_FRAME:
            raise InputError("the distribution has no probability in it. Put the frame around its values.", ("frame",))

    def notices(self) -> list[Notice]:
        return self.distribution.notices()

    @property
    def extent(self) -> tuple[float, float]:
        lower, upper = self.frame
        return lower, upper

    @cached_property
    def focal(self) -> FocalElements:
        edges = decimal_linspace(*self.extent, self.bins)
        return FocalElements.merged(edges[:-1], edges[1:], self.distribution.between(edges[:-1], edges[1:]))

    def inside(self, interval: Integers, share: Floats) -> Floats:
        distribution = self.distribution
        lower, upper = self.focal.lower, self.focal.upper
        part = share * distribution.between(lower, upper)[interval]
        below_bin = distribution.cdf(lower)[interval]
        # Above the median, count from the top, where small probabilities keep their digits.
        is_high = below_bin > 0.5
        x = np.empty(len(share))
        x[is_high] = distribution.quantile(distribution.sf(lower)[interval[is_high]] - part[is_high], upper=True)
        x[~is_high] = distribution.quantile(np.minimum(below_bin[~is_high] + part[~is_high], 1.0))
        return np.clip(x, lower[interval], upper[interval])


@dataclass(frozen=True)
class Fuzzy(IntervalVariable):
    """A fuzzy number (Zadeh 1965): a triangle (three `points`) or a trapezoid (four).

    Its focal elements are the nested α-cuts at α = 0, 1/levels, …, of equal mass. Each is the widest cut of its band of
    α, so together they enclose the fuzzy number.

    Args:
        points: The corners, lowest first.
        levels: How many cuts there are.
        unit: Such as ``"MPa"``.
        description: What it stands for.
        source: Where its numbers come from.

    >>> Fuzzy((100, 120, 150), levels=2).focal.rows()
    [[100.0, 150.0, 0.5], [110.0, 135.0, 0.5]]
    """

    points: Numbers
    _: KW_ONLY
    levels: Count = DEFAULT_LEVELS

    def _check(self) -> None:
        check_rising_points(self.points, allowed_counts=(3, 4))
        if not 1 <= self.levels <= MAX_BINS:
            raise InputError(f"{self.levels:,} is outside the limits. Use 1 to {MAX_BINS:,} levels.", ("levels",))

    @property
    def corners(self) -> tuple[float, float, float, float]:
        """The points as a trapezoid: the lower end, the two ends of the top, and the upper end."""
        lower, *top, upper = self.points
        return lower, top[0], top[-1], upper

    @cached_property
    def focal(self) -> FocalElements:
        lower, top_start, top_end, upper = self.corners
        # The last cut, at α = 1, is left out.
        lower_ends = decimal_linspace(lower, top_start, self.levels)[:-1]
        upper_ends = decimal_linspace(upper, top_end, self.levels)[:-1]
        return FocalElements.merged(lower_ends, upper_ends, np.ones(self.levels))

    @property
    def statements(self) -> list[Floats]:
        lower, top_start, top_end, upper = self.corners
        width = upper - lower
        return [np.array([[lower, upper, 1.0, (top_start - lower) / width, (top_end - lower) / width]])]

    def from_standard(self, u: Floats) -> Floats:
        """The inverse of its credibility distribution, at the tail probabilities of standard normal values."""
        return inverse_zigzag(self.corners, u)


@dataclass(frozen=True)
class Pinched(IntervalVariable):
    """A variable with its imprecision taken away, or *pinched*, to see how much the answer would gain.

    Each interval of `original` becomes `count` points spread through it, where the value may turn out to be. With
    `within`, each becomes that range instead. With `at`, each becomes the one point at that share of its width.
    """

    original: IntervalVariable
    count: int
    within: tuple[float, float] | None = None
    at: float | None = None

    @cached_property
    def focal(self) -> FocalElements:
        mass = self.original.focal.mass
        if self.within:
            lower, upper = self.within
            return FocalElements(np.full(len(mass), lower), np.full(len(mass), upper), mass)
        if self.at is not None:
            points = (1 - self.at) * self.original.focal.lower + self.at * self.original.focal.upper
            return FocalElements(points, points, mass)
        intervals = np.repeat(np.arange(len(mass)), self.count)
        shares = np.tile((np.arange(self.count) + 0.5) / self.count, len(mass))
        points = self.original.inside(intervals, shares)
        return FocalElements(points, points, np.repeat(mass / self.count, self.count))


def unpinched(variable: object) -> object:
    """The variable before any pinching. Its intervals still decide which boxes an ellipsoid keeps."""
    return variable.original if isinstance(variable, Pinched) else variable
