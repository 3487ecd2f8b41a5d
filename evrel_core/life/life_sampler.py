"""The bounds of failure at every step of a life, given the observations, by importance sampling of whole lives.

1. `posterior` finds the samples that fit the observations.
2. `failure_regions` finds the failures of a few steps, for each mode and each bound, and `random_step` adds those that
   the ordinary schemes find. A pilot sample shows which steps are still badly covered, and those are searched too.
3. `box_search` tests its guesses on that pilot. If they are refuted, step 2 is done again by branch and bound.
4. Fresh samples, from scrambled Sobol points, give the estimates. Their number does not grow with that of the steps,
   so the cost grows no faster than the steps do.
5. Another scheme checks the whole life. If it finds more, its failures join the density, and step 4 is done again.

Why it is right: the density is fixed before the samples that count are drawn, and is positive everywhere. So the sums
in `tally` are unbiased, and their ratios consistent. Blind spot: a region that no search of step 2 or 5 reaches.
"""

import contextlib
import itertools
import math
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Bounds, Flags, Floats, Integers, OutOfTimeError
from evrel_core.bounds import FAILS, HOLDS, NEGLIGIBLE_PROBABILITY, search_boxes
from evrel_core.distributions import MAX_STANDARD_NORMAL
from evrel_core.formula import Enclosure, Program, split_min_max
from evrel_core.life.allocation import allocated
from evrel_core.life.box_search import TESTED_SAMPLES, TESTED_STEPS, BoxSearch
from evrel_core.life.extremes import Extremes
from evrel_core.life.failure_regions import Region, find_regions
from evrel_core.life.mixture import Draw, Mixture, fit_mixture
from evrel_core.life.model import Formulas, Observations
from evrel_core.life.posterior import Given, Posterior, effective_size, find_posterior, relative_weights
from evrel_core.life.random_step import RandomStep
from evrel_core.life.sample_space import Lives, Loads, SampleSpace
from evrel_core.life.subset_check import SubsetCheck
from evrel_core.life.tally import CURVES, FEWEST_SAMPLES, Counts, Curve, CurveKey, Tally
from evrel_core.problem import LifeProblem, Run, joined_programs
from evrel_core.sampling import FULL_EFFORT, QUICK_EFFORT, Estimate, EstimatePair

_WHOLE_LIFE = [CurveKey(is_upper, is_cumulative=True) for is_upper in (False, True)]
_MOST_PARTS = 12
_FIRST_ANCHORS = (0.0, 0.15, 0.45, 1.0)  # The steps that are searched first, as shares of the remaining life.
_MOST_PILOTS = 4
_COMMON = 0.01
_FEWEST_HITS = 6  # A step with a lower effective number of failures in the pilot is badly covered.
# The probabilities down to which failure is followed: at the end of the life, and at other steps.
_FLOOR_AT_THE_END, _FLOOR = 1e-120, 1e-13
_RELEVANT_SHARE = 1e-6  # Of a curve's highest value. The precision of lower ones does not hold up the run.
_MOST_NUMBERS, _SMALLEST_BATCH, _LARGEST_BATCH = 2**18, 512, 4096
_ROUNDS_FOR_POSTERIOR, _ROUNDS_FOR_A_SIDE_ISSUE = 80, 15

# The counted work of step 4 after which the accepted variation will do: with no observations, and with some.
_WORK_FOR_AIM, _WORK_FOR_AIM_IF_OBSERVED = 0.22, 1.2
_STEPS_FOR_THAT_WORK = 50
_SHARE_OF_AIM_IF_IN_DOUBT = 0.4
_CURVE_ALLOWANCE = 1.8  # Other steps than those which decide may scatter so many times as much.
_WORK_OF_CHECK, _AIM_OF_CHECK = 1.5, 0.07
_WORK_TO_PROVE_SAFETY = 0.1
_UNPROVEN_LIMIT = 10 * NEGLIGIBLE_PROBABILITY  # No sampled limit claims that failure is negligible.


class SampledLife(NamedTuple):
    """The estimates for the steps that were not survived.

    Attributes:
        curves: Under the study's rule.
        dempster, cautious: The bounds for the whole life under each rule.
        observed: Bel and Pl of the observations.
        surprise: How far the measurements, taken together, are from the study; see `LifeSampler._surprise`.
        undecided: The share of the upper bound from boxes whose search was given up.
        undefined_at: The inputs and the time at a point that counts because g has no value there.
        check: The whole life by another scheme.
        check_found_less: Whether subset simulation, which is known to miss regions, fell clearly short.
        earlier_check: A step, and a check of the life up to it. It is the last that meets the target.
    """

    curves: dict[CurveKey, Curve]
    dempster: Bounds
    cautious: Bounds
    observed: Bounds
    surprise: float
    scheme: str
    samples: int
    undecided: float
    undefined_at: tuple[Floats, float] | None
    check: EstimatePair | None = None
    check_found_less: bool = False
    earlier_check: tuple[int, EstimatePair] | None = None


class Batch(NamedTuple):
    """Some lives, where they were drawn, and their extremes."""

    draw: Draw
    lives: Lives
    extremes: Extremes

    @property
    def log_weights(self) -> Floats:
        return np.where(self.extremes.is_possible, self.draw.log_weights + self.lives.log_likelihood, -np.inf)


class LifeSampler:
    """Samples of one problem with time or observations."""

    def __init__(self, run: Run, life: LifeProblem) -> None:
        self.run = run
        self.life = life
        self.effort = QUICK_EFFORT if run.rough else FULL_EFFORT
        self.random = np.random.default_rng([run.seed, 3])
        self.space = SampleSpace(run, life)
        self.observations = Observations(Formulas(self.space))
        self.times = life.times[life.survived :]
        self.search = BoxSearch.untested(self.observations, life.limit_state, self.times)
        self.is_cautious = life.study.conditioning == "cautious" and self.observations.can_fit_in_part
        self.has_path = self.space.renews and len(self.times) > 1 and not run.samples
        steps = len(life.times) + (len(self.times) if self.has_path else 0)
        self.batch = 2 ** int(math.log2(np.clip(_MOST_NUMBERS * 2 / steps, _SMALLEST_BATCH, _LARGEST_BATCH)))
        self._regions: list[Region] = []
        self._further: list[Mixture] = []  # Densities around failures that were found in other ways.
        self._all_steps: RandomStep | None = None
        self._earlier: RandomStep | None = None

    def sample(self) -> SampledLife | None:
        """None if nothing fits the observations. Raises OutOfTimeError if the run is cut short before any estimate."""
        if self.run.samples:
            return self._estimate(Posterior.prior(self.space).mixture, None)
        if not self.posteriors:
            return None
        sampled = self._estimate(*self.density())
        if sampled and self.run.checked and not self.run.rough:
            with contextlib.suppress(OutOfTimeError):
                self.run.clock.report(0.7, "Checking the life")
                sampled = self._with_check(sampled)
                if self._check_finds_more(sampled):
                    again = self._estimate(*self._allocate(self._pilot()))
                    sampled = self._with_check(again) if again else sampled
        return sampled

    def draw(self, mixture: Mixture, uniform: Floats, search: BoxSearch | None = None) -> Batch:
        """Lives from a density. With another `search`, they have no path."""
        space, count = self.space, uniform.shape[1]
        draw = mixture.draw(uniform)
        lives = self.lives_at(draw.z, with_path=search is None)
        if search is None and self.run.samples and space.renews:
            lives = lives._replace(trial=space.loads(space.draw_loads(len(self.times), count, self.random)))
        return Batch(draw, lives, (search or self.search).extremes(lives))

    def lives_at(self, z: Floats, *, with_path: bool, inside: Floats | None = None) -> Lives:
        """The lives at some points, with fresh loads for the steps."""
        space, count = self.space, z.shape[1]
        lives = space.lives(z, space.draw_loads(self.life.survived, count, self.random), inside)
        if not (with_path and self.has_path):
            return lives
        path = space.loads(space.draw_loads(len(self.times), count, self.random), middle=inside is not None)
        return lives._replace(path=path)

    def uniform(self, count: int) -> Floats:
        """Independent points for `Mixture.draw`."""
        return self.random.random((1 + self.space.dimension, count))

    # Step 1.

    @cached_property
    def posteriors(self) -> dict[Given, Posterior]:
        """For Pl of the observations and, if it differs and is not 0, for their Bel. Empty if nothing fits."""
        prior = Posterior.prior(self.space)
        if not self.life.is_conditioned:
            return {"possible": prior}
        self.run.clock.report(0.05, "Updating on the observations")
        start = [prior.mixture]
        if conditions := self.observations.conditions:
            # The ordinary schemes find a condition's region even where no slope leads to it.
            margin = joined_programs("max", conditions)
            with_time = Program(margin.steps, margin.inputs + 1)
            start += RandomStep(self.space, with_time, self.times[:1], checked=False).mixtures(self.random)
        possible = self._temper(Mixture.joined(start), "possible", _ROUNDS_FOR_POSTERIOR)
        if not possible and self.observations.can_fit_in_part and not self.search.is_exhaustive:
            self.search = self.search._replace(is_exhaustive=True)
            possible = self._temper(Mixture.joined(start), "possible", _ROUNDS_FOR_A_SIDE_ISSUE)
        if not possible:
            return {}
        rounds = _ROUNDS_FOR_POSTERIOR if self.is_cautious else _ROUNDS_FOR_A_SIDE_ISSUE
        certain = self.observations.can_fit_in_part and self._temper(possible.mixture, "certain", rounds)
        return {"possible": possible, "certain": certain} if certain else {"possible": possible}

    def _temper(
        self, start: Mixture, given: Given, most_rounds: int, failing_at: Floats | None = None
    ) -> Posterior | None:
        """The posterior; or only its part in which one of the times `failing_at` fails."""
        search = self.search.at_times(self.times[-1:] if failing_at is None else failing_at)
        model = search.model

        def evaluate(z: Floats) -> tuple[Floats, Floats, Flags]:
            lives = self.lives_at(z, with_path=False)
            extremes = search.extremes(lives, [])
            violation = extremes.worst_violation if given == "certain" else extremes.violation
            is_wanted: Flags = np.ones(lives.size, dtype=bool)
            if failing_at is not None:
                is_wanted = (
                    np.count_nonzero(~(model.values(model.corner(lives, FAILS), lives.trial, FAILS) >= 0), axis=0) > 0
                )
            return lives.log_likelihood, violation, is_wanted

        return find_posterior(start, evaluate, most_rounds, self.random)

    # Steps 2 and 3.

    def density(self) -> tuple[Mixture, Batch]:
        """The density to draw from, and the last pilot. There must be a posterior."""
        self.run.clock.report(0.2, "Finding how the structure fails")
        pilot = self._cover_all_steps()
        if self._ask_ordinary_schemes(pilot):
            pilot = self._pilot()
        random_steps = filter(None, (self._all_steps, self._earlier))
        if not self.life.is_conditioned and all(each.has_corners(self.search.model.corners) for each in random_steps):
            return self._allocate(pilot)  # Those schemes have tested the corners already.
        was_exhaustive = self.search.is_exhaustive
        self.search = self.search.tested(self._tested_lives(pilot), self._tested_times(pilot), self.random)
        if self.search.is_exhaustive and not was_exhaustive:
            self._regions = []
            pilot = self._cover_all_steps()
        return self._allocate(pilot)

    def _ask_ordinary_schemes(self, pilot: Batch) -> bool:
        """For all steps; and apart for those that meet the target, whose failures the later ones outweigh.

        Returns whether their failures were added to the density.
        """
        curves = self._tally_of(pilot).curves()
        last_met = self._last_step_met(curves)
        has_added = False

        def ask(steps: int) -> RandomStep:
            nonlocal has_added
            known = [float(curves[CurveKey(is_upper, False)].value[:steps].mean()) for is_upper in (False, True)]
            # Where failure is common, plain samples miss nothing that matters, and those schemes need no check.
            checked = self.run.checked and known[1] < _COMMON
            random_step = RandomStep(self.space, self.life.limit_state, self.times[:steps], checked=checked)
            found = [estimate.value for estimate in random_step.sampled.pair]
            if self.life.is_conditioned or known[1] < _COMMON or any(np.greater(found, 1.2 * np.array(known))):
                self._add_failures_of(random_step)
                has_added = True
            return random_step

        self._all_steps = ask(len(self.times))
        if last_met is not None and last_met < len(self.times) - 1:
            self._earlier = ask(last_met + 1)
        return has_added

    def _add_failures_of(self, random_step: RandomStep) -> None:
        """With observations, the failures are first led to where they fit."""
        mixtures = random_step.mixtures(self.random)
        self._further += mixtures
        if mixtures and self.life.is_conditioned:
            times = random_step.times[np.unique(np.linspace(0, len(random_step.times) - 1, 50).astype(int))]
            if fitting := self._temper(Mixture.joined(mixtures), "possible", _ROUNDS_FOR_A_SIDE_ISSUE, times):
                self._further.append(fitting.mixture)

    def _cover_all_steps(self) -> Batch:
        last = len(self.times) - 1
        self._search_steps(sorted({round(share * last) for share in _FIRST_ANCHORS}))
        pilot = self._pilot()
        for _ in range(_MOST_PILOTS - 1):
            steps = self._badly_covered(pilot)
            if not steps:
                break
            self._search_steps(steps)
            pilot = self._pilot()
        return pilot

    def _search_steps(self, steps: list[int]) -> None:
        """For each mode by itself, so that none is hidden by another in larger units."""
        if not steps:
            return
        target = self.life.study.target
        floor = min(_FLOOR, 1e-3 * target.probability) if target and target.probability else _FLOOR
        senses = (FAILS, HOLDS) if self.space.inputs.is_wide.any() else (FAILS,)
        searches: list[tuple[BoxSearch, Given, tuple[int, ...]]] = [
            (self._search_of(part), "possible", senses) for part in self._parts
        ]
        if len(self._parts) > 1 and self.search.is_exhaustive:
            searches.append((self.search, "possible", (HOLDS,)))  # The modes may take turns within a box.
        if self.is_cautious and "certain" in self.posteriors:
            searches += [(self._search_of(part), "certain", (HOLDS,)) for part in self._parts]
        for search, given, wanted in searches:
            posterior = self.posteriors[given]
            regions = [
                Region(step, sense, _FLOOR_AT_THE_END if step == len(self.times) - 1 else floor, posterior.mixture)
                for step in steps
                for sense in wanted
            ]
            find_regions(search, posterior, given, regions, self.random)
            self._regions += regions

    @cached_property
    def _parts(self) -> list[Program]:
        return split_min_max(self.life.limit_state, True, _MOST_PARTS)

    def _search_of(self, part: Program) -> BoxSearch:
        return self.search if len(self._parts) == 1 else BoxSearch.untested(self.observations, part, self.times)

    @property
    def _everything(self) -> Mixture:
        """All that has been found, in equal parts; but the posterior has a fifth at least."""
        failures = [region.mixture for region in self._regions] + self._further
        share = max(len(failures) / 4, 1) / len(self.posteriors)
        parts = [posterior.mixture for posterior in self.posteriors.values()]
        return Mixture.joined([*parts, *failures], [share] * len(parts) + [1.0] * len(failures))

    def _pilot(self) -> Batch:
        count = max(self.batch // 2, min(150 * len(self._regions), 2 * _LARGEST_BATCH))
        return self.draw(self._everything, self.uniform(count))

    def _tally_of(self, batch: Batch) -> Tally:
        tally = Tally(len(self.times), self.has_path, self.is_cautious, self.life.is_conditioned)
        tally.add(batch.extremes, batch.log_weights)
        return tally

    def _badly_covered(self, pilot: Batch) -> list[int]:
        """In each gap between two searched steps the middle one of those with few failures, unless both had none."""
        curves = self._tally_of(pilot).curves()
        searched = sorted({region.step for region in self._regions})
        steps = set()
        for sense in {region.sense for region in self._regions}:
            curve = curves[CurveKey(sense == FAILS, is_cumulative=False)]
            failing = {region.step for region in self._regions if region.sense == sense and region.has_failures}
            is_bad = curve.variation > _FEWEST_HITS**-0.5
            for start, end in itertools.pairwise(searched):
                bad = start + 1 + np.flatnonzero(is_bad[start + 1 : end])
                is_relevant = curve.value[start : end + 1].max() > max(_RELEVANT_SHARE * curve.value.max(), _FLOOR)
                if len(bad) and (is_relevant or (failing & {start, end} and not curve.value.any())):
                    steps.add(int(bad[len(bad) // 2]))
        return sorted(steps)

    def _last_step_met(self, curves: dict[CurveKey, Curve]) -> int | None:
        """By the upper bound. None if there is no target, or the first step misses it."""
        target = self.life.study.target
        if not target:
            return None
        misses = curves[CurveKey(True, target.per == "life")].value > target.probability
        step = int(misses.argmax()) - 1 if misses.any() else len(misses) - 1
        return step if step >= 0 else None

    def _tested_times(self, pilot: Batch) -> Floats:
        if len(self.times) <= TESTED_STEPS:
            return self.times
        curves = self._tally_of(pilot).curves()
        worst = int(curves[CurveKey(True, is_cumulative=False)].value.argmax())
        spread = np.linspace(0, len(self.times) - 1, TESTED_STEPS - 2).round().astype(int)
        return self.times[sorted({*spread.tolist(), worst, self._last_step_met(curves) or 0})]

    def _tested_lives(self, pilot: Batch) -> Lives:
        """Samples of the pilot, fitting or not, but none whose weight is too small to matter to any bound."""
        tally = self._tally_of(pilot)
        target = self.life.study.target
        sizes = [float(tally.curves()[key].value[-1]) for key in _WHOLE_LIFE] + ([target.probability] if target else [])
        least = 1e-3 * max(min(filter(None, sizes), default=0.0), 1e-6 * max(sizes))
        log_weights = pilot.draw.log_weights + pilot.lives.log_likelihood - tally.log_total
        matter = np.flatnonzero(log_weights >= math.log(least or 1e-300))
        lives = pilot.lives.of_samples(matter[:TESTED_SAMPLES])
        if not lives.path:
            return lives
        steps = np.searchsorted(self.times, self._tested_times(pilot))
        return lives._replace(path=Loads._make(ends[:, steps] for ends in lives.path))

    def _allocate(self, pilot: Batch) -> tuple[Mixture, Batch]:
        tally = self._tally_of(pilot)
        curves = tally.curves()
        importance = {}
        for key, curve in curves.items():
            relevant = self._is_relevant(curve)
            importance[key] = 0.7 * (relevant + 0.02 * (curve.value > _FLOOR)) / max(relevant.sum(), 1)
        for key, step in self._deciding_steps(curves):
            importance[key][step] += 1.0
        counts: dict[CurveKey, Counts] = tally.counts(pilot.extremes)
        posterior = Mixture.joined([each.mixture for each in self.posteriors.values()])
        weights = tally.weights(pilot.log_weights)
        mixture = allocated(
            self._everything, posterior, pilot.draw, weights, counts, importance, self.life.is_conditioned
        )
        return mixture, pilot

    @staticmethod
    def _is_relevant(curve: Curve) -> Floats:
        return (curve.value > max(_RELEVANT_SHARE * curve.value.max(), _FLOOR)).astype(float)

    def _deciding_steps(self, curves: dict[CurveKey, Curve]) -> list[tuple[CurveKey, int]]:
        """The end of the life; the worst step, if the target is for each; and where the target is crossed."""
        deciding = [(key, len(self.times) - 1) for key in _WHOLE_LIFE]
        if target := self.life.study.target:
            for key in CURVES:
                value = curves[key].value
                if key.is_cumulative != (target.per == "life"):
                    continue
                if not key.is_cumulative:
                    deciding.append((key, int(value.argmax())))
                if value.min() <= target.probability < value.max():
                    deciding.append(
                        (key, int(np.abs(np.log((value + 1e-300) / (target.probability + 1e-300))).argmin()))
                    )
        return [(key, step) for key, step in deciding if curves[key].value[step]]

    # Step 4.

    def _estimate(self, mixture: Mixture, pilot: Batch | None) -> SampledLife | None:
        from scipy.stats import qmc  # Slow to import.

        clock = self.run.clock
        clock.report(0.4, "Sampling the life")
        sobol = qmc.Sobol(1 + self.space.dimension, seed=self.random)
        tally = Tally(len(self.times), self.has_path, self.is_cautious, self.life.is_conditioned)
        undefined_at = None
        started = clock.spent
        with contextlib.suppress(OutOfTimeError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            while not (tally.samples and self._is_enough(tally, clock.spent - started)):
                count = min(self.batch, (self.run.samples or math.inf) - tally.samples)
                batch = self.draw(mixture, self.uniform(int(count)) if self.run.samples else sobol.random(count).T)
                tally.add(batch.extremes, batch.log_weights)
                undefined_at = undefined_at or self._undefined_point(batch)
                pilot = pilot or batch
        if not (tally.samples and pilot):
            raise OutOfTimeError
        if tally.log_total == -np.inf:
            return None
        return SampledLife(
            tally.final_curves(self._limits(pilot, tally)),
            *tally.whole_life_by_rule(),
            observed=tally.observed,
            surprise=self._surprise(pilot) if self.life.measurements and pilot.extremes.is_possible.any() else 0.0,
            scheme="plain" if self.run.samples else "importance",
            samples=tally.samples,
            undecided=tally.undecided_share,
            undefined_at=undefined_at if tally.undefined_share > 1e-3 else None,
        )

    def _is_enough(self, tally: Tally, work: float) -> bool:
        if self.run.samples:
            return tally.samples >= self.run.samples
        if tally.samples < max(2 * self.batch, _LARGEST_BATCH) and work < self.effort.most_work:
            return False  # The scatter of so few is not trusted.
        curves = tally.curves()
        deciding = max((float(curves[key].variation[step]) for key, step in self._deciding_steps(curves)), default=0.0)
        others = np.concatenate([curve.variation[self._is_relevant(curve) > 0] for curve in curves.values()])
        typical = float(np.quantile(others, 0.8, method="lower")) / _CURVE_ALLOWANCE if len(others) else 0.0
        length = max(len(self.life.times) / _STEPS_FOR_THAT_WORK, 1.0)
        for_aim = (_WORK_FOR_AIM_IF_OBSERVED if self.life.is_conditioned else _WORK_FOR_AIM) * length**0.6
        if work < for_aim * self.effort.most_work / FULL_EFFORT.most_work:
            is_sharp = deciding <= self.effort.aim * _SHARE_OF_AIM_IF_IN_DOUBT or not self._is_life_in_doubt(curves)
            return max(deciding, typical) <= self.effort.aim and is_sharp
        is_curve_hopeless = work > 3 * for_aim
        variation = deciding if is_curve_hopeless else max(deciding, typical)
        return variation <= self.effort.accepted or work >= self.effort.most_work * length**0.5

    def _is_life_in_doubt(self, curves: dict[CurveKey, Curve]) -> bool:
        """Whether the last step that meets the target by its estimate misses it by its confidence limit."""
        step, target = self._last_step_met(curves), self.life.study.target
        if step is None or not target:
            return False
        return bool(curves[CurveKey(True, target.per == "life")].high[: step + 1].max() > target.probability)

    def _undefined_point(self, batch: Batch) -> tuple[Floats, float] | None:
        if not batch.extremes.is_undefined.any():
            return None
        sample = np.argmax(np.where(batch.extremes.is_undefined, batch.log_weights, -np.inf), keepdims=True)
        model, lives = self.search.model, batch.lives.of_samples(sample)
        return model.corner(lives, FAILS)[:, 0], float(self.times[batch.extremes.least[:, sample[0]].argmin()])

    def _limits(self, pilot: Batch, tally: Tally) -> dict[bool, Floats]:
        """For the upper and the lower bound, and each step: a limit of its probability, in case no sample fails there.

        Failure is rarer than a value as low as the ten lowest in the pilot, whose probability the pilot does show.
        """
        weights = tally.weights(pilot.log_weights)
        weights /= weights.sum() or 1.0
        size = effective_size(weights) * tally.samples / pilot.lives.size
        by_count = 3 / max(size, 3)
        is_proven = self._is_proven_safe(np.flatnonzero(tally.curves()[CurveKey(True, False)].value == 0))
        limits = {}
        for is_upper, values in ((True, pilot.extremes.least), (False, pilot.extremes.greatest)):
            values = np.where(pilot.extremes.is_possible, values, np.inf)
            rank = min(9, values.shape[1] - 1)
            by_lowest = 2 * (values <= np.partition(values, rank, axis=1)[:, rank, None]) @ weights
            limit = np.minimum(np.where(size < FEWEST_SAMPLES, 1.0, by_lowest), by_count) / (tally.certain_share if is_upper else 1.0)
            limits[is_upper] = limit.clip(_UNPROVEN_LIMIT, 1.0) * ~is_proven
        if self._all_steps and not tally.curves()[_WHOLE_LIFE[1]].value[-1]:
            # No failure at all. Then the searches of the ordinary schemes count, which may prove that there is none.
            by_schemes = (
                self._all_steps.limit_of_life
                / len(self.times)
                / max(tally.observed.upper * tally.certain_share, 1e-300)
            )
            for is_upper, limit in limits.items():
                limits[is_upper] = (
                    np.minimum(limit, by_schemes) if self.life.is_conditioned else ~is_proven * by_schemes
                )
        return limits

    def _is_proven_safe(self, steps: Integers) -> Flags:
        """For each step, whether no values that meet the conditions can fail there. Only `steps` are tried."""
        is_proven = np.zeros(len(self.times), dtype=bool)
        if len(steps):
            program = joined_programs("max", [self.life.limit_state, *self.observations.conditions])
            lo, hi = (np.vstack([np.repeat(end, len(steps), axis=1), self.times[steps]]) for end in self.space.hull(MAX_STANDARD_NORMAL))
            outcome = search_boxes(program, lo, hi, FAILS, self.run.clock.with_work_budget(_WORK_TO_PROVE_SAFETY), pieces=64)
            is_proven[steps] = outcome.settled & ~outcome.found
        return is_proven

    def _surprise(self, pilot: Batch) -> float:
        """About the least, over all values, of the measurements' χ² plus the squared distance from the prior's centre.

        If the study is right, that has about a χ² distribution with one degree of freedom for each measured quantity.
        """
        weights, z = relative_weights(pilot.log_weights), pilot.draw.z
        z, log_likelihood, weights = z[:, weights > 0], pilot.lives.log_likelihood[weights > 0], weights[weights > 0]
        if self.space.wide_residuals:
            log_likelihood = log_likelihood + scipy.special.log_ndtr(-z[-1]) + 1  # The exponential has the mean 1.
        centre = z[: self.space.inputs.random_count] @ weights / weights.sum()
        # Over the posterior, χ² is above its least value by at most the number of measured quantities.
        return float(centre @ centre - 2 * log_likelihood @ weights / weights.sum()) - len(self.life.measurements)

    # Step 5.

    def _with_check(self, sampled: SampledLife) -> SampledLife:
        if self._all_steps and not (self.life.is_conditioned or self.search.is_exhaustive):
            check = self._all_steps.union(self.search, self.random)
            if self._earlier:
                earlier = self._earlier.union(self.search, self.random)
                sampled = sampled._replace(earlier_check=(len(self._earlier.times) - 1, earlier))
            if all(estimate.variation <= QUICK_EFFORT.accepted or not estimate.value for estimate in check):
                return sampled._replace(check=check)
        upper = self._by_subsets(sampled, FAILS)
        lower = self._by_subsets(sampled, HOLDS) if self.space.inputs.is_wide.any() or sampled.undefined_at else upper
        check = EstimatePair(lower, upper)
        claims = [float(sampled.curves[key].low[-1]) / 1.2 for key in _WHOLE_LIFE]
        found_less = any(estimate.is_clearly_below(claim) for estimate, claim in zip(check, claims, strict=True))
        return sampled._replace(check=check, check_found_less=found_less)

    def _by_subsets(self, sampled: SampledLife, sense: int) -> Estimate:
        """One bound of the whole life. Under the cautious rule it checks the mass that fails, and not the safe one."""
        given: Given = "certain" if self.is_cautious and sense == HOLDS else "possible"
        if given not in self.posteriors:
            return Estimate.without_failures(0.0, self.space.dimension)
        curve = sampled.curves[CurveKey(sense == FAILS, is_cumulative=True)]
        bound, complement = float(curve.value[-1]), float(curve.complement[-1])
        expected = sampled.dempster.upper if sense == FAILS else bound
        search = self.search
        if len(self._parts) > 1:
            formulas = self.observations.formulas
            scaled = joined_programs("min", [part.over(formulas.typical_change(part)) for part in self._parts])
            search = search._replace(model=search.model._replace(program=scaled))
        check = SubsetCheck(search, self.posteriors[given], given, sense, self.random)
        estimate = check.estimate(expected, _AIM_OF_CHECK, _WORK_OF_CHECK * (1 if bound else 0.2))
        if not self.is_cautious:
            return estimate
        # a/(a + b), with the check's a. The answer's b is its safe mass, as a share of that of the given samples.
        if sense == FAILS:
            safe = expected * complement / bound if bound else sampled.observed.lower / sampled.observed.upper
        else:
            safe = (1 - sampled.dempster.lower) * sampled.observed.upper / (sampled.observed.lower or 1e-300)
        value, low, high = (
            failed / (failed + safe) if failed else 0.0 for failed in (estimate.value, *estimate.interval)
        )
        return estimate._replace(value=value, interval=(low, high))

    def _check_finds_more(self, sampled: SampledLife) -> bool:
        """If so, its failures are added to the density."""
        assert sampled.check
        finds_more = False
        for key, estimate in zip(_WHOLE_LIFE, sampled.check, strict=True):
            if estimate.scheme == "subset" and estimate.is_clearly_above(float(sampled.curves[key].high[-1])):
                frame = self.posteriors["possible"].frame
                self._further.append(fit_mixture(self.space, estimate.failures, frame, 6, 0.4))
                finds_more = True
        return finds_more
