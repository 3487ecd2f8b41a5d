"""Both bounds of failure for a problem or for one of its modes, put together from the estimates of single modes.

The limit state is split into the modes of which it is the least. `scheme_choice` estimates each bound of each mode, and
`series_system` joins them. So a mode is not hidden by another that is in larger units.

Why the split is right: for the upper bound, a box fails somewhere exactly if one of the modes does. For the lower
bound, modes can take turns within a box, so that it fails everywhere though no single mode does. That cannot happen if
one corner is the best for all of them. Otherwise the lower bound is sampled for the system as a whole.
"""

import contextlib
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from evrel_core.base import Integers, OutOfTimeError
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.distributions import StandardSpace
from evrel_core.formula import Program, Step, split_min_max
from evrel_core.problem import FormulaModel, Run
from evrel_core.sampling.corners import Corners, find_corners
from evrel_core.sampling.design_point import PhysicalDesignPoint, design_point_from_failures, in_physical_space
from evrel_core.sampling.estimates import FULL_EFFORT, QUICK_EFFORT, Effort, Estimate, EstimatePair
from evrel_core.sampling.input_transform import InputTransform
from evrel_core.sampling.limit_state import LimitState
from evrel_core.sampling.monte_carlo import MonteCarlo
from evrel_core.sampling.scheme_choice import PILOT_SAMPLES, QUICK_WORK, ModeEstimate, estimate_failure
from evrel_core.sampling.series_system import SeriesMember, probability_of_union
from evrel_core.sampling.stratified_sampling import stratified_sampling

_MOST_MODES = 128
_INSPECTED_FAILURES, _INSPECTED_FAILURES_IF_SEARCHED = 1000, 250
_NEGLIGIBLE_SHARE = 1e-3
_NEARLY_CERTAIN = 0.98


class SampledBounds(NamedTuple):
    """Both bounds, with their checks if all modes had one.

    Attributes:
        plain_samples: The number of samples of plain Monte Carlo for the governing mode.
        undecided: The share of the upper bound from boxes whose least value was not found.
        undefined_at: The inputs, by name, at a point that counts toward the upper bound because g has no value there.
        governing: The mode that adds most to the upper bound. None for a life.
        safety: For the lower and the upper bound, the estimate of its complement, if that was sampled by itself.
    """

    pair: EstimatePair
    check: EstimatePair | None
    plain_samples: int
    undecided: float
    undefined_at: dict[str, float] | None
    governing: ModeEstimate | None = None
    safety: tuple[Estimate | None, Estimate | None] = (None, None)

    @property
    def cannot_fail(self) -> bool:
        """Whether it is proven that no possible values fail."""
        return not self.pair.upper.upper_end


class PreparedMode(NamedTuple):
    """A limit state that has taken no corners yet, and the corners that were found for it."""

    state: LimitState
    corners: Corners


class _CachedMode(NamedTuple):
    """A mode's result, and the calls of the model that it took."""

    result: ModeEstimate
    calls: int


class Simulation:
    """Samples of one problem, with the inputs that `standard` names distributed as it says.

    A mode's estimate depends only on its own formula, inputs and options. So it is kept in the run's memory, and serves
    again for that mode's own result, or for another study in which that mode has not changed.

    Wherever a program is None, it stands for the run's black box.
    """

    def __init__(self, run: Run, standard: StandardSpace | None = None, effort: Effort = FULL_EFFORT) -> None:
        self.run = run
        self.standard = run.problem.standard if standard is None else standard
        is_expensive = run.model.costly and not run.model.is_vectorised
        self.effort = effort._replace(aim=effort.accepted) if is_expensive else effort
        self.dimension = len(run.problem.inputs)
        self._prepared: dict[tuple[Program | None, int], PreparedMode] = {}
        self._upper_bounds: dict[Program | None, ModeEstimate] = {}
        self._used: dict[Hashable, _CachedMode] = {}  # Those whose calls this simulation has counted.

    def bounds(
        self, whole: Program | None = None, modes: Sequence[Program] = (), *, upper_only: bool = False
    ) -> SampledBounds:
        """For a formula of the problem's inputs, by default its limit state. It is the least of `modes`, if given.

        With `upper_only`, the upper bound stands in for the lower too. If the run is cut short, the estimates
        are the best so far.
        """
        if not whole and isinstance(self.run.model, FormulaModel):
            whole = self.run.problem.program
        parts: Sequence[Program | None] = [whole]
        if whole and not self.run.samples:
            parts = [part for mode in modes or [whole] for part in split_min_max(mode, True, _MOST_MODES)]
        uppers = self._estimate_upper_bounds(whole, parts)
        upper, upper_check = self._join(uppers)
        undecided, undefined_at = _inspect_failures(uppers, upper.value)

        bounds_may_differ = undefined_at or any(mode.state.inputs.is_wide.any() for mode in uppers)
        if bounds_may_differ and upper.upper_end and not upper_only:
            # Where one mode has no value the whole has none, so another mode's failure there must not count.
            lowers = self._estimate_lower_bounds(whole, [whole] if undefined_at else parts, uppers)
            lower, lower_check = self._join(lowers)
        else:
            lower, lower_check = upper, upper_check
        pair = EstimatePair(lower, upper).ordered()
        check = EstimatePair(lower_check, upper_check).ordered() if lower_check and upper_check else None
        governing = max(uppers, key=lambda mode: mode.estimate.value)
        return SampledBounds(pair, check, governing.plain_samples, undecided, undefined_at, governing)

    def with_sampled_reliability(self, sampled: SampledBounds, program: Program) -> SampledBounds:
        """Where failure is nearly certain, safety is the rare event, and only samples of that give its digits."""
        lower, upper = sampled.pair
        if upper.value < _NEARLY_CERTAIN or self.run.samples or self.run.clock.was_cut:
            return sampled
        # Safety is the failure of -g. Exactly reaching the threshold is safe, so a value of 0 must count too.
        negation = Step("neg", (len(program.steps) - 1,))
        negated = Program((*program.steps, negation), program.inputs).minus(1e-300)
        safety_of_upper = self._estimate_safety(negated, upper, FAILS)
        if sampled.undefined_at or self.prepare(program, FAILS).state.inputs.is_wide.any():
            safety_of_lower = self._estimate_safety(negated, lower, HOLDS)
        else:
            safety_of_lower = safety_of_upper
        if safety_of_lower and safety_of_upper and safety_of_lower.value < safety_of_upper.value:
            safety_of_lower = safety_of_upper
        pair = EstimatePair(lower.from_complement(safety_of_lower), upper.from_complement(safety_of_upper))
        return sampled._replace(pair=pair.ordered(), safety=(safety_of_lower, safety_of_upper))

    def design_point(self, sampled: SampledBounds) -> PhysicalDesignPoint | None:
        """That of the upper bound, or None if there is none. Raises OutOfTimeError if the run is cut short."""
        assert sampled.governing
        state, estimate = sampled.governing.state, sampled.governing.estimate
        if not (estimate.value and state.random_count) or state.is_expensive:
            return None
        key = state.program, state.inputs.key, estimate.value
        if key not in self.run.memory:
            self.run.memory[key] = design_point_from_failures(state, estimate)
        point = self.run.memory[key]
        return in_physical_space(state, point) if point else None

    @property
    def states_used(self) -> list[LimitState]:
        """Those of all the estimates that it has made, with the corners that were taken in the end."""
        return [cached.result.state for cached in self._used.values()]

    @property
    def whole(self) -> Program | None:
        """The problem's limit state."""
        return None if self.run.problem.black_box else self.run.problem.program

    def guessed_corners(self, sense: int) -> Integers | None:
        """For each input of the problem, its untested corner; None unless every interval has one."""
        state, corners = self.prepare(self.run.problem.program, sense)
        state = state.with_corners(corners.guessed)
        if state.searches_boxes:
            return None
        signs = np.ones(self.dimension, dtype=int)
        signs[state.inputs.rows] = state.corners
        return signs

    def prepare(self, program: Program | None, sense: int) -> PreparedMode:
        """One bound of a formula of the problem's inputs, on only the axes that it depends on."""
        if (program, sense) not in self._prepared:
            narrowed, rows = program.without_unused_inputs() if program else (None, list(range(self.dimension)))
            other_bound = self._prepared.get((program, -sense))
            inputs = other_bound.state.inputs if other_bound else InputTransform(self.run.problem, self.standard, rows)
            state = LimitState(self.run, inputs, narrowed, sense)
            corners = find_corners(state, other_bound.corners.proven if other_bound else None)
            self._prepared[program, sense] = PreparedMode(state, corners)
        return self._prepared[program, sense]

    def _estimate_upper_bounds(self, whole: Program | None, parts: Sequence[Program | None]) -> list[ModeEstimate]:
        """One for each part, unless failure is so likely that plain samples of the whole are quicker."""
        if len(parts) > 1 and self._is_whole_quicker(parts, FAILS):
            parts = [whole]
        uppers = []
        for done, part in enumerate(parts):
            self.run.clock.report(0.5 * done / len(parts), "Sampling the upper bound")
            uppers.append(self._estimate_mode(part, FAILS))
        return uppers

    def _estimate_lower_bounds(
        self, whole: Program | None, parts: Sequence[Program | None], uppers: list[ModeEstimate]
    ) -> list[ModeEstimate]:
        """The same for the lower bound. Parts whose upper bounds together are negligible beside it are left out."""
        if len(parts) == 1 or self._is_whole_quicker(parts, HOLDS):
            return [self._estimate_mode(whole, HOLDS)]
        if len(uppers) != len(parts):
            uppers = [self._estimate_mode(part, FAILS) for part in parts]
        upper_values = [mode.estimate.value for mode in uppers]
        lowers: list[ModeEstimate] = []
        for at in np.argsort(np.negative(upper_values), kind="stable").tolist():
            if lowers and upper_values[at] * len(parts) <= _NEGLIGIBLE_SHARE * lowers[0].estimate.value:
                break
            self.run.clock.report(0.5 + 0.5 * len(lowers) / len(parts), "Sampling the lower bound")
            lowers.append(self._estimate_mode(parts[at], HOLDS))
        return lowers if _have_one_best_corner(lowers) else [self._estimate_mode(whole, HOLDS)]

    def _is_whole_quicker(self, parts: Sequence[Program | None], sense: int) -> bool:
        """Whether plain Monte Carlo on all parts at once takes less work than estimating and joining them."""
        u = np.random.default_rng(self.run.seed).standard_normal((self.dimension, PILOT_SAMPLES // 8))
        fails = np.zeros(u.shape[1], dtype=bool)
        work_a_point = 0.0
        for part in parts:
            state, corners = self.prepare(part, sense)
            any_corners = np.where(corners.guessed == 0, 1, corners.guessed)  # A rough share is enough here.
            fails |= state.with_corners(any_corners).fails(u[state.inputs.axes])
            work_a_point += state.work_a_point
        share = float(fails.mean())
        if not share:
            return False
        samples_needed = (1 - share) / share / self.effort.aim**2
        return samples_needed * work_a_point <= len(parts) ** 2 * QUICK_WORK

    def _estimate_safety(self, negated: Program, failure: Estimate, sense: int) -> Estimate | None:
        """The complement of one bound, if failure is nearly certain and this tells more than `failure` does."""
        if failure.value < _NEARLY_CERTAIN:
            return None
        safety = self._estimate_mode(negated, -sense).estimate
        least, most = 1 - failure.upper_end, 1 - failure.lower_end
        is_narrower = safety.upper_end - safety.lower_end < most - least
        return safety if is_narrower and not safety.is_clearly_below(least / 2) else None

    def _estimate_mode(self, program: Program | None, sense: int) -> ModeEstimate:
        """One bound of one mode, from memory if it is there."""
        run = self.run
        state, _ = self.prepare(program, sense)
        key = state.program, state.inputs.key, sense, self.effort, run.seed, run.samples, run.checked
        if key not in self._used:
            cached = run.memory.get(key) if program else None
            if cached is None:
                cached = self._sample_mode(program, sense)
                if program and not run.clock.was_cut:
                    run.memory[key] = cached
            # A formula's modes have models of their own. Their calls count even if the result came from memory.
            if isinstance(run.model, FormulaModel):
                run.model.calls += cached.calls
            self._used[key] = cached
        result = self._used[key].result
        if sense == FAILS:
            self._upper_bounds[program] = result
        # A limit state from memory would count its work on the clock of the run that made it.
        return result._replace(state=state.with_corners(result.state.corners))

    def _sample_mode(self, program: Program | None, sense: int) -> _CachedMode:
        run = self.run
        state, corners = self.prepare(program, sense)
        calls_before = state.model.calls
        if run.samples:
            result = self._sample_fixed_number(state.with_corners(corners.proven), run.samples)
            if not state.searches_boxes:
                return _CachedMode(result, run.samples)
        else:
            upper = self._upper_bounds.get(program) if sense == HOLDS else None
            target = run.problem.study.target.probability if run.problem.study.target and not run.rough else None
            result = estimate_failure(
                state, corners, self.effort, run.seed, checked=run.checked, upper=upper, target=target
            )
        return _CachedMode(result, state.model.calls - calls_before)

    def _sample_fixed_number(self, state: LimitState, samples: int) -> ModeEstimate:
        random = np.random.default_rng(self.run.seed)
        plain = MonteCarlo(state, random)
        estimate = plain.add_samples(samples)
        check = None
        if state.program and self.run.checked:
            with contextlib.suppress(OutOfTimeError):
                check = stratified_sampling(state, estimate, QUICK_EFFORT, random)
        return ModeEstimate(estimate, check, state, plain.samples)

    def _join(self, modes: list[ModeEstimate]) -> tuple[Estimate, Estimate | None]:
        """The estimate of their series system, and its check if every mode has one."""
        random = np.random.default_rng([self.run.seed, 2])
        members = [SeriesMember(mode.state, mode.estimate) for mode in modes]
        estimate = probability_of_union(members, self.dimension, random)
        if self.run.clock.was_cut and estimate.value:
            # A mode that has shown no failure yet may not have been searched at all, and may be the governing one.
            unknown = sum(mode.estimate.upper_end for mode in modes if not mode.estimate.value)
            if unknown > estimate.value:
                return Estimate.without_failures(1.0, self.dimension), None
            estimate = estimate._replace(interval=(estimate.lower_end, min(estimate.upper_end + unknown, 1.0)))
        checks = [SeriesMember(mode.state, mode.check) for mode in modes if mode.check]
        if len(checks) < len(modes):
            return estimate, None
        return estimate, probability_of_union(checks, self.dimension, random)


def _inspect_failures(uppers: list[ModeEstimate], probability: float) -> tuple[float, dict[str, float] | None]:
    """The share of the upper bound `probability` that is undecided, and a point of it where g has no value."""
    undecided = 0.0
    undefined_at = None
    for mode in uppers:
        state, estimate = mode.state, mode.estimate
        if estimate.value <= _NEGLIGIBLE_SHARE * probability or state.clock.expired:
            continue
        sample = estimate.failures
        if not state.is_expensive:  # An expensive model has been called at these points already, so all are free.
            sample = sample.reduced_to(_INSPECTED_FAILURES_IF_SEARCHED if state.searches_boxes else _INSPECTED_FAILURES)
        extremes = state.extremes(sample.points)
        undecided += float(sample.weights @ extremes.undecided) * estimate.value / probability
        is_undefined = np.isnan(extremes.value)
        if not undefined_at and float(sample.weights @ is_undefined) >= _NEGLIGIBLE_SHARE:
            x = extremes.point[:, is_undefined.argmax()]
            undefined_at = dict(zip(state.inputs.names, x.tolist(), strict=True))
    return min(undecided, 1.0), undefined_at


def _have_one_best_corner(lowers: list[ModeEstimate]) -> bool:
    """Whether every interval that several modes share is at its best at the same end for all of them."""
    corners_by_input: dict[int, list[int]] = {}
    for mode in lowers:
        inputs = mode.state.inputs
        for row in np.flatnonzero(inputs.is_wide).tolist():
            corners_by_input.setdefault(inputs.rows[row], []).append(int(mode.state.corners[row]))
    return all(len(signs) == 1 or set(signs) in ({1}, {-1}) for signs in corners_by_input.values())
