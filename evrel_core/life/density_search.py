"""The density from which the lives of the answer are drawn. It must lie on the failures of every step.

1. `failure_regions` finds the failures of a few steps, for each mode and each bound. A pilot sample shows which steps
   are still badly covered, and those are searched too.
2. `random_step` adds the failures that the ordinary schemes find.
3. `extreme_search` tests its guesses on the pilot. If it needs branch and bound, step 1 is done again with that.
4. `allocation` shares the samples among all that was found.

Nothing here enters an estimate. Blind spot: a region of failure that neither step 1 nor step 2 reaches.
"""

import itertools
import math

import numpy as np

from evrel_core.base import Floats, Integers
from evrel_core.bounds import FAILS, HOLDS
from evrel_core.formula import Program
from evrel_core.life.allocation import allocated
from evrel_core.life.deciding_steps import FLOOR, deciding_steps, is_relevant, last_step_met
from evrel_core.life.extreme_search import TESTED_SAMPLES, TESTED_STEPS, ExtremeSearch
from evrel_core.life.failure_regions import Region, find_regions
from evrel_core.life.life_sampler import LARGEST_BATCH, Batch, LifeSampler
from evrel_core.life.mixture import Mixture
from evrel_core.life.posterior import Given
from evrel_core.life.random_step import RandomStep
from evrel_core.life.sample_space import Loads
from evrel_core.life.tally import WHOLE_LIFE, CurveKey

_FIRST_STEPS = (0.0, 0.15, 0.45, 1.0)  # Those that are searched first, as shares of the remaining life.
_MOST_PILOTS = 4
_PILOT_SAMPLES_A_REGION = 150
_FEWEST_HITS = 6  # A step with a lower effective number of failures in the pilot is badly covered.
_FLOOR_AT_THE_END = 1e-120  # At the end of the life, failure is followed down to this probability.
_NEGLIGIBLE_SHARE = 1e-3  # Of the target or of a bound.
_COMMON = 0.01  # Where failure is this likely, plain samples miss nothing that matters.
_MORE_THAN_KNOWN = 1.2
_MOST_TIMES_FOR_TEMPERING = 50
# For the shares of the samples, beside 1 for a deciding step: all relevant steps of a curve, and each lesser one.
_IMPORTANCE_OF_A_CURVE, _SHARE_OF_A_LESSER_STEP = 0.7, 0.02


class DensitySearch:
    """The search is made when this is built. The sampler must have a posterior.

    Attributes:
        pilot: Lives from all that was found, in equal parts.
        all_steps: The estimates of the ordinary schemes for a random step.
        steps_met: The same among only the steps that meet the target, if some do and some do not.
    """

    def __init__(self, sampler: LifeSampler) -> None:
        self.sampler = sampler
        self.target = sampler.life.study.target
        self._regions: list[Region] = []
        self._further: list[Mixture] = []  # Densities around failures that were found in other ways.
        sampler.run.clock.report(0.2, "Finding how the structure fails")
        self._cover_all_steps()

        last_met = last_step_met(self._tally.curves(), self.target)
        self.all_steps = self._ask_ordinary_schemes(len(sampler.times))
        # The failures of the later steps may outweigh, and so hide, those that say how long the target is met.
        is_crossed = last_met is not None and last_met < len(sampler.times) - 1
        self.steps_met = self._ask_ordinary_schemes((last_met or 0) + 1) if is_crossed else None
        if self._further:
            self._draw_pilot()

        was_exhaustive = sampler.search.is_exhaustive
        # A guess that is in doubt at only some steps may be wrong at just those, which a random step seldom is.
        unproven = sampler.search.unproven_steps()
        if 0 < len(unproven) < len(sampler.times) or not self._corners_were_tested():
            self._test_search(unproven)
        if sampler.search.is_exhaustive and not was_exhaustive:
            self._regions = []
            self._cover_all_steps()

    def add(self, failures: Mixture) -> None:
        """Take in a density on failures that were found in another way."""
        self._further.append(failures)
        self._draw_pilot()

    def density(self) -> Mixture:
        """All that was found, in the shares that make the estimates most precise."""
        sampler, tally, pilot = self.sampler, self._tally, self.pilot
        importance = {}
        for key, curve in tally.curves().items():
            weights = is_relevant(curve) + _SHARE_OF_A_LESSER_STEP * (curve.value > FLOOR)
            importance[key] = _IMPORTANCE_OF_A_CURVE * weights / max(is_relevant(curve).sum(), 1)
        for key, step in deciding_steps(tally.curves(), self.target):
            importance[key][step] += 1.0
        posterior = Mixture.joined([each.mixture for each in sampler.posteriors.values()])
        weights, counts = tally.weights(pilot.log_weights), tally.counts(pilot.extremes)
        return allocated(
            self._everything, posterior, pilot.draw, weights, counts, importance, sampler.life.is_conditioned
        )

    @property
    def _everything(self) -> Mixture:
        """All that has been found, in equal parts; but the posterior has a fifth at least."""
        failures = [region.mixture for region in self._regions] + self._further
        posteriors = [posterior.mixture for posterior in self.sampler.posteriors.values()]
        share = max(len(failures) / 4, 1) / len(posteriors)
        return Mixture.joined([*posteriors, *failures], [share] * len(posteriors) + [1.0] * len(failures))

    def _draw_pilot(self) -> None:
        sampler = self.sampler
        count = max(sampler.batch // 2, min(_PILOT_SAMPLES_A_REGION * len(self._regions), 2 * LARGEST_BATCH))
        self.pilot: Batch = sampler.draw(self._everything, sampler.uniform(count))
        self._tally = sampler.tally(self.pilot)

    # Step 1.

    def _cover_all_steps(self) -> None:
        steps = sorted({round(share * (len(self.sampler.times) - 1)) for share in _FIRST_STEPS})
        for _ in range(_MOST_PILOTS):
            self._search_steps(steps)
            self._draw_pilot()
            if not (steps := self._badly_covered()):
                break

    def _search_steps(self, steps: list[int]) -> None:
        """For each mode by itself, so that none is hidden by another in larger units."""
        sampler = self.sampler
        floor = min(FLOOR, _NEGLIGIBLE_SHARE * self.target.probability or FLOOR) if self.target else FLOOR
        floors = {step: _FLOOR_AT_THE_END if step == len(sampler.times) - 1 else floor for step in steps}

        def find(search: ExtremeSearch, given: Given, *senses: int) -> None:
            posterior = sampler.posteriors[given]
            regions = [Region(step, sense, floors[step], posterior.mixture) for step in steps for sense in senses]
            find_regions(search, posterior, given, regions, sampler.random)
            self._regions += regions

        for search in map(self._search_of, sampler.parts):
            find(search, "possible", *((FAILS, HOLDS) if sampler.space.inputs.is_wide.any() else (FAILS,)))
            if sampler.is_cautious and "certain" in sampler.posteriors:
                find(search, "certain", HOLDS)
        if len(sampler.parts) > 1 and sampler.search.is_exhaustive:
            find(sampler.search, "possible", HOLDS)  # The modes may take turns within a box.

    def _search_of(self, part: Program) -> ExtremeSearch:
        sampler = self.sampler
        if len(sampler.parts) == 1:
            return sampler.search
        return ExtremeSearch.untested(sampler.observations, part, sampler.times)

    def _badly_covered(self) -> list[int]:
        """In each gap between two searched steps that is high enough to matter, the middle one with few failures."""
        searched = sorted({region.step for region in self._regions})
        steps = set()
        for sense in {region.sense for region in self._regions}:
            curve = self._tally.curves()[CurveKey(sense == FAILS, is_cumulative=False)]
            is_bad = curve.variation > _FEWEST_HITS**-0.5
            for start, end in itertools.pairwise(searched):
                bad = start + 1 + np.flatnonzero(is_bad[start + 1 : end])
                if len(bad) and is_relevant(curve)[start : end + 1].any():
                    steps.add(int(bad[len(bad) // 2]))
        return sorted(steps)

    # Step 2.

    def _ask_ordinary_schemes(self, steps: int) -> RandomStep:
        """For so many of the first steps. Their failures join the density, unless they are known and common."""
        sampler, curves = self.sampler, self._tally.curves()
        lower, upper = (float(curves[CurveKey(is_upper, False)].value[:steps].mean()) for is_upper in (False, True))
        times, is_common = sampler.times[:steps], upper >= _COMMON
        upper_only = steps < len(sampler.times)  # Only that bound says how long the target is met.
        found = RandomStep(
            sampler.space,
            sampler.life.limit_state,
            times,
            checked=sampler.run.checked and not is_common,
            upper_only=upper_only,
        )
        pair = found.sampled.pair
        lower = upper if upper_only else lower
        finds_more = pair.lower.value > _MORE_THAN_KNOWN * lower or pair.upper.value > _MORE_THAN_KNOWN * upper
        if is_common and not finds_more and not sampler.life.is_conditioned:
            return found
        mixtures = found.mixtures(sampler.random)
        self._further += mixtures
        if mixtures and sampler.life.is_conditioned:
            some_times = times[np.unique(np.linspace(0, steps - 1, _MOST_TIMES_FOR_TEMPERING).astype(int))]
            if fitting := sampler.failures_that_fit(Mixture.joined(mixtures), some_times):
                self._further.append(fitting)
        return found

    # Step 3.

    def _corners_were_tested(self) -> bool:
        """Whether the ordinary schemes took the same corners, which they test themselves. They know no observations."""
        random_steps = filter(None, (self.all_steps, self.steps_met))
        corners = self.sampler.search.model.corners
        return not self.sampler.life.is_conditioned and all(each.has_corners(corners) for each in random_steps)

    def _test_search(self, unproven: Integers) -> None:
        """On lives of the pilot, fitting or not, but none whose weight is too small to matter to any bound."""
        sampler, pilot, curves = self.sampler, self.pilot, self._tally.curves()
        sizes = [float(curves[key].value[-1]) for key in WHOLE_LIFE] + (
            [self.target.probability] if self.target else []
        )
        least = _NEGLIGIBLE_SHARE * max(min(filter(None, sizes), default=0.0), _NEGLIGIBLE_SHARE**2 * max(sizes))
        log_weights: Floats = pilot.draw.log_weights + pilot.lives.log_likelihood
        matter = np.flatnonzero(log_weights >= self._tally.log_total + math.log(least or 1e-300))
        lives = pilot.lives.of_samples(matter[:TESTED_SAMPLES])

        worst = int(curves[CurveKey(is_upper=True, is_cumulative=False)].value.argmax())
        spread = np.linspace(0, len(sampler.times) - 1, TESTED_STEPS - 2).round().astype(int)
        in_doubt = unproven[np.unique(spread * len(unproven) // len(sampler.times))] if len(unproven) else unproven
        # The ordinary schemes search boxes by themselves, and may have found failures where the corners show none.
        failing = [step for step in self.all_steps.steps_that_fail_most() if step in unproven]
        steps = sorted({*spread.tolist(), *in_doubt.tolist(), *failing, worst, last_step_met(curves, self.target) or 0})
        if lives.path:
            lives = lives._replace(path=Loads._make(ends[:, steps] for ends in lives.path))
        if lives.size:
            sampler.search = sampler.search.tested(lives, sampler.times[steps], sampler.random)
