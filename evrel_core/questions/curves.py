"""Bel, Pl and Pf of "the limit state is below z", against z.

Bel and Pl are the cumulative belief and plausibility functions of g, the limit state less the threshold. Together they
are a p-box of g. There are four ways to them:

- With few boxes, the range of g over each box is proven. Pl adds the masses of the boxes whose minimum is below z, and
  Bel those whose maximum is.
- With many boxes, or where a proof is wanted with random variables, the failure bounds are proven on a grid of levels.
- With random variables otherwise, the curves are read from the samples of a simulation.
- For a black box, they are sampled on the surrogate that its answer rests on.

With time or observations, g is its least value over the steps that are left, and `evrel_core.life` samples its curves.
For intervals alone, and under unknown dependence, they are proven on a grid of levels.

In the first two ways the curves enclose the true ones, however little work they are given.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evrel_core.base import (
    Bounds,
    Clock,
    Floats,
    InputError,
    OutOfTimeError,
    data_frame,
    located,
    record_html,
    show_number,
    to_number,
)
from evrel_core.bounds import FAILS, HOLDS, prove, prove_monotonicity, search_boxes
from evrel_core.evidence import mass_below
from evrel_core.kriging import BoxPopulation, InputScaling, Surrogate, training_data
from evrel_core.life import BoundingCdfs, limit_state_distribution
from evrel_core.methods import (
    METHODS,
    Result,
    SampledFindings,
    SurrogateFindings,
    analyse,
    analyse_with,
    check_callbacks,
    prove_whole_life,
    sample_limit_state,
)
from evrel_core.problem import LifeProblem, Problem, Run, black_box_of
from evrel_core.questions.variable_updates import sampler_of
from evrel_core.sampling import FEWEST_SAMPLES, Simulation, TailCurve, estimate_tail_curves
from evrel_core.solvers import BlackBox, Function
from evrel_core.study import Study, check_study

if TYPE_CHECKING:
    import pandas

MAX_LISTED_BOXES = 20_000
GRID_LEVELS = 48
SAMPLES = 2**16
_MOST_BATCHES = 64  # A long formula is evaluated in small batches, and so gets fewer samples.
_SURROGATE_SAMPLES = 6000

# The choice of levels decides only how the picture looks.
_EVEN_LEVELS_WITH_BOXES = 200
_EVEN_LEVELS_WITH_SAMPLES = 400
_GRID_REACH = 2.5  # The grid covers random variables out to this many standard deviations,
_GRID_SLICES = 16  # each cut into this many slices.
_EXTREMES_WORK = 0.05
_BULK_QUANTILES = (0.02, 0.98)
_OUTLIER_WIDTHS = 5  # A sample further outside those quantiles than this many times their distance is an outlier.
_MOST_WIDTHS_SHOWN = 10  # The same for the extremes of g, which are worth more room.
_MARGIN = 0.04
_STEP_WIDTH = 1e-9  # As a share of the range of levels.
_HUGE = 1e300  # Values are clipped to this, so that their differences do not overflow.

_EXTREME_TOLERANCE = 1e-6  # How closely each box's range is proven, as a share of the range of g.
_THRESHOLD_WORK_SHARE = 0.3  # The threshold's level is proven first, with this share of the work.
_LEVEL_WORK_FACTOR = 1.5  # Many levels need less than an equal share of the rest, so each may take more.
_CROSSING_RELATIVE = 1e-6  # If Bel exceeds Pl by more than these, the cause is not rounding but a wrong result.
_CROSSING_ABSOLUTE = 1e-12
_COVERING_FACTOR = 1.05  # A new simulation matches an answer if it covers each bound to within this factor.
_STOPPED = "the curves were stopped before they were drawn. The answer does not depend on them."


class SparseLimits(NamedTuple):
    """For each curve, the probability below which too few samples are left to read it."""

    belief: float = 0.0
    plausibility: float = 0.0
    probability: float = 0.0


@dataclass(frozen=True, eq=False)
class Curves:
    """Three cumulative curves on common levels `z` of the limit state, one of which is the threshold.

    All four arrays have the shape (levels,).

    Attributes:
        z: The levels, rising.
        belief: A proven lower bound on the probability of a value below ``z[i]``; it holds up to the next level.
        plausibility: A proven upper bound on it, which holds back to the previous level.
        probability: Pf, sampled under an assumed spread inside each interval, and independence where the
            dependence is unknown. It is not a bound.
        threshold: The level below which the structure fails.
        exact: Whether these are the true step functions, and not coarser ones that enclose them.
        sampled: Whether all three are estimates and nothing is proven, as is usual with random variables.
        sparse: For Bel, Pl and Pf, the probability below which too few samples are left to read that curve.
        target: The failure probability that Pl may reach at the threshold, if the study has a target. None if the
            target is for each step, since the curves are for the whole life.
        over_life: Whether the curves are those of the limit state's least value over the steps that are left.
        observed: Whether the curves are conditional on observations or on a time survived.
        each_mode: Whether the target is for each mode. `target` is then None: the curves are for the whole system.

    >>> from evrel_core import Interval
    >>> list(failure_curves(Study("8 - S", {"S": Interval((2, 9))})).to_frame())
    ['belief', 'plausibility', 'probability']
    """

    z: Floats
    belief: Floats
    plausibility: Floats
    probability: Floats
    threshold: float
    exact: bool
    sampled: bool = False
    sparse: SparseLimits = SparseLimits()  # noqa: RUF009
    target: float | None = None
    over_life: bool = False
    observed: bool = False
    each_mode: bool = False

    @property
    def single(self) -> bool:
        """Whether the three are one curve, as they are for random variables alone where g is always defined."""
        return self.sampled and np.array_equal(self.belief, self.plausibility)

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each level ``z``, and a column for each of the three curves."""
        heights = np.column_stack([self.belief, self.plausibility, self.probability]).tolist()
        return data_frame(dict(zip(self.z.tolist(), heights, strict=True)), SparseLimits._fields, "z")

    def __repr__(self) -> str:
        levels = f"{len(self.z):,} levels from {show_number(self.z[0], 4)} to {show_number(self.z[-1], 4)}"
        return f"<Curves: {'sampled' if self.sampled else 'Bel and Pl proven'} at {levels}>"

    def _repr_html_(self) -> str:
        return record_html(self)


def has_curves(problem: Problem) -> bool:
    """Whether it is a formula whose inputs are all evidence or random. The curves of a life need sampling."""
    if problem.study.has_life:
        return not METHODS["sampling"].obstacle(problem)
    return len(problem.evidence) + len(problem.random) == len(problem.inputs) and not problem.black_box


def failure_curves(
    study: Study,
    *,
    seconds: float = 2.0,
    through: Result | None = None,
    model: BlackBox | Function | None = None,
    vectorized: bool = False,
    stop: Callable[[], bool] | None = None,
) -> Curves:
    """The Bel, Pl and Pf curves.

    At the threshold they are the answer of `analyse`.

    Args:
        study: A study whose variables are evidence or random.
        seconds: The work limit for proven curves. Work is counted, not timed, so the curves are the same on any
            machine. With less work they lie further apart, but still enclose the true curves.
        through: A result of ``exact`` or ``sampling`` for the same study. The curves pass through it, which also saves
            finding it again. With random variables they are proven if that result is, or if some dependence is
            unknown. For a black box, give the result of ``surrogate``.
        model: As for `analyse`. The curves of a function are estimates.
        vectorized: As for `analyse`.
        stop: As for `analyse`.

    >>> from evrel_core import Evidence
    >>> curves = failure_curves(Study("8 - S", {"S": Evidence([(2, 7, 0.75), (7, 9, 0.25)])}))
    >>> curves.to_frame().loc[0.0, ["belief", "plausibility"]].tolist()
    [0.0, 0.25]
    """
    check_study(study)
    check_callbacks(stop=stop)
    if not isinstance(through, Result | None):
        raise InputError("this is not a Result. Give the result that analyse returned for this study.", ("through",))
    with located("seconds"):
        seconds = seconds if seconds == np.inf else to_number(seconds)
    problem = Problem(study, black_box_of(study, model, vectorized))
    if problem.black_box and not through:
        through = analyse(study, model=problem.black_box, stop=stop)
    curves = _find_curves(problem, Clock(stop=stop), seconds, through)
    if study.has_life:
        curves = replace(curves, over_life=bool(study.time), observed=study.is_conditioned)
    if study.target and study.target.each_mode:
        return replace(curves, each_mode=True)
    if not study.target or (study.time and study.target.per == "step"):
        return curves
    return replace(curves, target=study.target.probability)


def _find_curves(problem: Problem, clock: Clock, work: float, through: Result | None) -> Curves:
    if problem.study.has_life:
        return _curves_of_life(problem, clock, work, through)
    if through and isinstance(through.findings, SurrogateFindings):
        return _surrogate_curves(problem.study, through.findings, through.failure)
    if problem.is_vectorised and through and not METHODS["sampling"].obstacle(problem):
        return _simulated_curves(problem, clock, through if METHODS[through.method].explores else None)
    if through and not problem.is_vectorised and (problem.black_box or through.setting.calls_from_cache is not None):
        raise InputError(
            "the curves of a black box need a result of the method surrogate. Give such a result, or give a "
            "vectorized function as model.",
            ("through",),
        )
    if not has_curves(problem):
        raise InputError(
            "curves can be drawn only if all variables are evidence or random. See the details of the study's method "
            "instead."
        )
    if problem.unknown and problem.correlated_random:
        raise InputError(
            "with unknown dependence the curves must be proven, but a proof cannot handle correlations or copulas "
            "between random variables. Remove them, or make the dependence of these variables unknown too."
        )
    if through and through.assurance == "guaranteed" and not problem.correlated_random:
        return _proven_curves(problem, clock, work, through.failure)
    if problem.unknown or not problem.random:
        return _proven_curves(problem, clock, work, None)
    return _simulated_curves(problem, clock, through if through and through.assurance == "statistical" else None)


# Proven curves


class _BoundingCurves(NamedTuple):
    """Proven Bel and Pl at some levels of g, each of shape (levels,). See `Curves`."""

    levels: Floats
    belief: Floats
    plausibility: Floats
    exact: bool


def _proven_curves(problem: Problem, clock: Clock, work: float, proven_failure: Bounds | None) -> Curves:
    """Proven Bel and Pl, tightened by failure bounds that are already proven, with a sampled Pf between them."""
    samples = _sample_limit_state(problem)
    if problem.space.size <= MAX_LISTED_BOXES and not (problem.random or problem.unknown):
        levels, belief, plausibility, exact = _prove_box_by_box(problem, samples, clock, work)
    else:
        levels, belief, plausibility, exact = _prove_level_by_level(problem, samples, clock, work)
    if proven_failure:
        belief = np.where(levels >= 0, np.maximum(belief, proven_failure.lower), belief)
        plausibility = np.where(levels <= 0, np.minimum(plausibility, proven_failure.upper), plausibility)
        if (belief > plausibility * (1 + _CROSSING_RELATIVE) + _CROSSING_ABSOLUTE).any():
            raise InputError(
                "this result contradicts the proven bounds of the study. Give a result of this study.", ("through",)
            )
    # An undefined sample is never safe, so it lies below every level.
    sorted_samples = np.sort(np.where(np.isnan(samples), -np.inf, samples))
    probability = np.clip(np.searchsorted(sorted_samples, levels) / len(samples), belief, plausibility)
    threshold = problem.study.threshold
    sparse = SparseLimits(probability=FEWEST_SAMPLES / len(samples))
    return Curves(levels + threshold, belief, plausibility, probability, threshold, exact, sparse=sparse)


def _sample_limit_state(problem: Problem) -> Floats:
    """Values of g, of shape (samples,), with each variable spread inside its intervals as Pf assumes."""
    generator = np.random.default_rng(0)
    count = min(SAMPLES, _MOST_BATCHES * problem.program.batch)
    drawn_intervals = problem.space.draw(count, generator)
    values = {}
    for (name, variable), intervals in zip(problem.evidence.items(), drawn_intervals, strict=True):
        values[name] = variable.inside(intervals, generator.random(count))
    for name, distribution in problem.random.items():
        values[name] = distribution.from_standard(generator.standard_normal(count))
    return problem.program.values([values[name] for name in problem.inputs])


def _prove_box_by_box(problem: Problem, samples: Floats, clock: Clock, work: float) -> _BoundingCurves:
    space = problem.space
    indices = space.indices()
    mass = space.masses(indices)
    lo, hi = space.boxes(indices[:, mass > 0])
    mass = mass[mass > 0]
    slope_signs = prove_monotonicity(problem.program, *space.hull, clock)[:, None]
    bulk = _without_outliers(samples)
    tolerance = _EXTREME_TOLERANCE * float(np.ptp(bulk)) if len(bulk) else 0.0

    def bound_extremes(sense: int) -> tuple[Floats, bool]:
        """A bound on each box's minimum (FAILS) or maximum (HOLDS) of g, and whether all are within the tolerance."""
        # Along a variable in which g is monotone, the extreme lies on a known face of the box.
        face_lo = np.where(slope_signs * sense < 0, hi, lo)
        face_hi = np.where(slope_signs * sense > 0, lo, hi)
        outcome = search_boxes(
            problem.program, face_lo, face_hi, sense, clock.with_work_budget(work / 2), tolerance=tolerance
        )
        is_tight = bool((outcome.settled & (outcome.lower_bound >= outcome.best - 2 * tolerance)).all())
        # A box that only touches the threshold is safe, whichever side rounding put it on.
        is_safe = outcome.settled & ~outcome.found if sense == FAILS else outcome.found
        extremes = sense * outcome.lower_bound
        return np.where(is_safe, np.maximum(extremes, 0.0), extremes), is_tight

    minima, minima_are_tight = bound_extremes(FAILS)
    maxima, maxima_are_tight = bound_extremes(HOLDS)
    exact = minima_are_tight and maxima_are_tight
    levels = _levels_at_steps(np.concatenate([minima, maxima]), bulk, exact)
    belief = mass_below(maxima, mass, levels, inclusive=False)
    plausibility = mass_below(minima, mass, levels, inclusive=False)
    return _BoundingCurves(levels, belief, plausibility, exact)


def _levels_at_steps(extremes: Floats, bulk: Floats, exact: bool) -> Floats:
    """Sorted levels: at and just after each of the boxes' `extremes`, evenly over their range, and at 0."""
    steps = np.unique(extremes)
    is_finite = np.isfinite(steps)
    steps = steps[is_finite]
    if not (exact and is_finite.all()):
        # Loose bounds, and those beside a pole, can be so far out that they would flatten the picture.
        lowest, highest = _widest_range_shown(bulk)
        steps = steps[(steps > lowest) & (steps < highest)]
    low, high = _level_range(np.concatenate([steps, bulk]))
    # A level just past each step makes the step vertical.
    just_after = steps + _STEP_WIDTH * (high - low)
    return np.unique(np.concatenate([steps, just_after, np.linspace(low, high, _EVEN_LEVELS_WITH_BOXES), [0.0]]))


def _prove_level_by_level(problem: Problem, samples: Floats, clock: Clock, work: float) -> _BoundingCurves:
    subject = problem.for_proof(clock)
    hull_lo, hull_hi = subject.discretised(_GRID_REACH, _GRID_SLICES).space.hull
    levels = _grid_levels(problem, hull_lo, hull_hi, samples, clock)
    belief = np.empty(len(levels))
    plausibility = np.empty(len(levels))
    threshold_first = np.argsort(levels != 0, kind="stable")
    for done, index in enumerate(threshold_first):
        share = min(_LEVEL_WORK_FACTOR / (len(levels) - done), 1.0) if done else _THRESHOLD_WORK_SHARE
        allowed = max(work, 0.0) * share
        proof = prove(subject, clock, level=float(levels[index]), most_work=allowed, patience=allowed / 2)
        belief[index], plausibility[index] = proof.failure
        work -= proof.work
    # The true curves never fall, so each proven value also bounds its neighbours. That mends levels short of work.
    belief = np.maximum.accumulate(belief)
    plausibility = np.minimum.accumulate(plausibility[::-1])[::-1]
    return _BoundingCurves(levels, belief, plausibility, exact=False)


def _grid_levels(problem: Problem, lo: Floats, hi: Floats, samples: Floats, clock: Clock) -> Floats:
    """Sorted levels over the range of g on the box from `lo` to `hi`, each of shape (variables,), and at 0."""
    extremes = []
    for sense in (FAILS, HOLDS):
        outcome = search_boxes(
            problem.program, lo[:, None], hi[:, None], sense, clock.with_work_budget(_EXTREMES_WORK), tolerance=0.0
        )
        extremes.append(sense * outcome.best[0])
    bulk = _without_outliers(samples)
    low, high = _level_range(np.concatenate([bulk, np.clip(extremes, *_widest_range_shown(bulk))]))
    # Half the levels go where the curves climb, so that the stairs are low there.
    climbing = np.quantile(bulk, np.linspace(*_BULK_QUANTILES, GRID_LEVELS // 2)) if len(bulk) else bulk
    return np.unique(np.concatenate([np.linspace(low, high, GRID_LEVELS // 2), climbing, [0.0]]))


# Sampled curves


def _simulated_curves(problem: Problem, clock: Clock, through: Result | None) -> Curves:
    seed = through.findings.seed if through and isinstance(through.findings, SampledFindings) else 0
    run = Run(problem, problem.cheap_model(clock), clock, {}, seed or 0, checked=not through)
    try:
        simulation = Simulation(run)
        sampled = sample_limit_state(simulation)
        if through:
            pairs = zip(sampled.pair, through.failure, strict=True)
            if not all(estimate.covers(bound, _COVERING_FACTOR) for estimate, bound in pairs):
                # The answer's check has found failures that the first scheme missed.
                simulation = Simulation(run._replace(checked=True))
                sampled = sample_limit_state(simulation)
        failure = through.failure if through else Bounds(sampled.pair.lower.value, sampled.pair.upper.value)
        belief, plausibility, probability = estimate_tail_curves(simulation, sampled, failure)
        return _on_common_levels(belief, plausibility, probability, problem.study.threshold)
    except OutOfTimeError:
        raise InputError(_STOPPED) from None


def _curves_of_life(problem: Problem, clock: Clock, work: float, through: Result | None) -> Curves:
    """Those of the least g over the steps that are left, given the observations. They pass through the answer."""
    study = problem.study
    as_if_independent = Problem(replace(study, dependence=replace(study.dependence, unknown=())), problem.black_box)
    try:
        bounds, spread = limit_state_distribution(sampler_of(as_if_independent, clock))
    except OutOfTimeError:
        raise InputError(_STOPPED) from None
    through = through or analyse_with(study, checked=False, by_mode=False)
    if through.assurance == "guaranteed" and (problem.is_provable or problem.unknown):
        return _proven_curves_of_life(problem, clock, work, through.failure, spread)
    levels, failure = bounds.levels, through.failure

    def through_answer(curve: Floats, answer: float) -> Floats:
        own = float(curve[levels == 0][0])
        below = curve * answer / own if own else np.where(levels == 0, answer, 0.0)
        above = answer + (1 - answer) * ((curve - own) / (1 - own) if own < 1 else 1.0)
        return np.where(levels <= 0, below, above)

    plausibility = through_answer(bounds.plausibility, failure.upper)
    belief = np.minimum(through_answer(bounds.belief, failure.lower), plausibility)
    probability = spread.plausibility.clip(belief, plausibility)
    sparse = SparseLimits(*bounds.sparse, max(spread.sparse))
    threshold = problem.study.threshold
    return Curves(
        levels + threshold, belief, plausibility, probability, threshold, exact=False, sampled=True, sparse=sparse
    )


def _proven_curves_of_life(
    problem: Problem, clock: Clock, work: float, failure: Bounds, spread: BoundingCdfs
) -> Curves:
    """One proof for each level of a grid. `spread` has the sampled Pf, and the range to cover."""
    life = LifeProblem(problem)
    levels = np.union1d(np.linspace(spread.levels[0], spread.levels[-1], GRID_LEVELS), [0.0])
    proofs = [prove_whole_life(life, clock, work / len(levels), level) if level else None for level in levels.tolist()]
    belief, plausibility = np.array([proof.failure if proof else failure for proof in proofs]).T
    belief, plausibility = np.maximum.accumulate(belief), np.minimum.accumulate(plausibility[::-1])[::-1]
    probability = np.interp(levels, spread.levels, spread.plausibility).clip(belief, plausibility)
    threshold, sparse = problem.study.threshold, SparseLimits(probability=max(spread.sparse))
    return Curves(levels + threshold, belief, plausibility, probability, threshold, exact=False, sparse=sparse)


def _surrogate_curves(study: Study, findings: SurrogateFindings, failure: Bounds) -> Curves:
    """The distribution of g on a surrogate, scaled to pass through the answer `failure`. The model is not called."""
    names = [name for name in findings.calls[0].inputs if name not in study.constants]
    if not set(names) <= study.variables.keys():
        raise InputError("this result is for other variables. Give a result of this study.", ("through",))
    # Any formula of the same variables gives a problem with the black box's inputs.
    bare = replace(study, target=None, design=None)
    problem = Problem(replace(bare, limit_state="+".join(names), definitions="", modes={}, vectorized=False))
    surrogate = Surrogate(InputScaling(problem), *training_data(findings.calls, problem))
    generator = np.random.default_rng(0)

    def weighted_curve(warped_values: Floats, weights: Floats, at_threshold: float | None) -> TailCurve:
        values = surrogate.warp.inverse(warped_values)
        fails = values < 0
        unweighted = generator.choice(values, _SURROGATE_SAMPLES, p=weights / weights.sum())
        if at_threshold is None:
            at_threshold = min(float(weights[fails].sum()), 1.0)
        return TailCurve(at_threshold, values[fails], weights[fails], values, weights, unweighted)

    def bounding_curve(population: BoxPopulation, at_threshold: float) -> TailCurve:
        survey = population.survey(surrogate, _SURROGATE_SAMPLES)
        return weighted_curve(survey.predictions.extreme_mean, survey.weights, at_threshold)

    belief = bounding_curve(BoxPopulation(problem, HOLDS, generator), failure.lower)
    population = BoxPopulation(problem, FAILS, generator)
    plausibility = bounding_curve(population, failure.upper)
    if problem.evidence or problem.boxed:
        drawn = population.draw(4 * _SURROGATE_SAMPLES)
        probability = weighted_curve(surrogate.warped_mean(population.points_inside(drawn)), drawn.weights, None)
    else:
        probability = plausibility
        if failure.lower == failure.upper:
            belief = plausibility
    return _on_common_levels(belief, plausibility, probability, study.threshold)


def _on_common_levels(belief: TailCurve, plausibility: TailCurve, probability: TailCurve, threshold: float) -> Curves:
    bulk = np.concatenate([_without_outliers(curve.plain_values) for curve in (belief, plausibility, probability)])
    levels = np.union1d(np.linspace(*_level_range(bulk), _EVEN_LEVELS_WITH_SAMPLES), [0.0])
    upper = plausibility.below(levels)
    # The curves are sampled separately, so they may cross by chance.
    lower = np.minimum(belief.below(levels), upper)
    between = probability.below(levels).clip(lower, upper)
    sparse = SparseLimits(belief.sparse, plausibility.sparse, probability.sparse)
    return Curves(levels + threshold, lower, upper, between, threshold, exact=False, sampled=True, sparse=sparse)


# The range of levels to show


def _finite(values: Floats) -> Floats:
    return np.clip(values[np.isfinite(values)], -_HUGE, _HUGE)


def _without_outliers(samples: Floats) -> Floats:
    """The sampled values without those so far out, as beside a pole, that they would flatten the picture."""
    finite = _finite(samples)
    if not len(finite):
        return finite
    low, high = np.quantile(finite, _BULK_QUANTILES)
    reach = _OUTLIER_WIDTHS * (high - low)
    return finite[(finite >= low - reach) & (finite <= high + reach)]


def _level_range(values: Floats) -> tuple[float, float]:
    """A range of g that holds 0 and the finite values, with a margin."""
    finite = _finite(values)
    low = float(finite.min(initial=0.0))
    high = float(finite.max(initial=0.0))
    margin = _MARGIN * (high - low) or 1.0
    return low - margin, high + margin


def _widest_range_shown(bulk: Floats) -> tuple[float, float]:
    low, high = _level_range(bulk)
    reach = _MOST_WIDTHS_SHOWN * (high - low)
    return low - reach, high + reach
