"""From a point in standard normal space to one sampled life: a box of the inputs, and the loads of every step.

A point has the axes of `InputTransform`, one more if an interval has survived loads that renew (see `past_loads`), and
one more if an interval was measured. Measurements enter as in Bayesian
updating with structural reliability methods (Straub 2011): as the condition U ≤ L, with U uniform and L = exp(-χ²/2).
That is χ²/2 ≤ E, with E exponential. Over a sample's box χ²/2 is at least some floor, which interval arithmetic gives.
E has no memory, so it is drawn above that floor, and the sample gets the weight exp(-floor). Where no interval was
measured the floor is χ²/2 itself, and the weight is all that is needed.

Points `z` have the shape (axes, samples).
"""

from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Flags, Floats, Integers
from evrel_core.formula import Enclosure, Program
from evrel_core.problem import LifeProblem, Run
from evrel_core.sampling import InputTransform

_WORK_AN_AXIS = 2.5e-8  # Of drawing and transforming one value.
_WORK_AN_ENCLOSED_STEP = 3e-8


class Loads(NamedTuple):
    """The ends of the renewing variables, with the shape (variables, steps, samples). They differ only for a p-box.

    With one step in place of all, the same values serve in every step.
    """

    lo: Floats
    hi: Floats

    def of_samples(self, chosen: Flags | Integers) -> "Loads":
        lo = self.lo[:, :, chosen]
        return Loads(lo, lo if self.hi is self.lo else self.hi[:, :, chosen])

    def ends(self, at_upper: Flags) -> Floats:
        """One end of each variable: the upper one where `at_upper`, which has the shape (variables, samples or 1)."""
        return self.lo if self.hi is self.lo else np.where(at_upper[:, None], self.hi, self.lo)


class Lives(NamedTuple):
    """Sampled lives.

    Attributes:
        lo, hi: Each one's box, with the shape (inputs, samples). The rows of renewing variables are not used.
        log_likelihood: The logarithm of its weight from the measurements, and from how `past` was drawn.
        log_weight_of_past: The second of those two parts.
        radius: The length that the vector of `SampleSpace.wide_residuals` may have at a point that fits them.
        past: The loads of the steps that were survived.
        trial: The loads under which each later step is tried.
        path: If given, further loads of the later steps, which are independent of each other and of `trial`.
    """

    lo: Floats
    hi: Floats
    log_likelihood: Floats
    log_weight_of_past: Floats
    radius: Floats
    past: Loads
    trial: Loads
    path: Loads | None = None

    @property
    def size(self) -> int:
        return self.lo.shape[1]

    @property
    def log_likelihood_of_measurements(self) -> Floats:
        return self.log_likelihood - self.log_weight_of_past

    def of_samples(self, chosen: Flags | Integers) -> "Lives":
        return Lives(
            self.lo[:, chosen],
            self.hi[:, chosen],
            self.log_likelihood[chosen],
            self.log_weight_of_past[chosen],
            self.radius[chosen],
            self.past.of_samples(chosen),
            self.trial.of_samples(chosen),
            self.path and self.path.of_samples(chosen),
        )


class SampleSpace:
    """The axes of a problem with time or observations.

    Attributes:
        continuous: The axes that are not interval axes: those of the random inputs, the `luck_axis`, and that of E.
        weights_past: Whether the loads of the survived steps are drawn by `past_loads`.
        luck_axis: The axis that says how mild those loads were, if a box can survive them in part.
        load_axes: Those among them on which the renewing variables depend.
        is_wide: For each input, whether it is an interval that keeps its value through the life.
        wide_residuals: The residuals of the measurements that depend on such an input.
    """

    def __init__(self, run: Run, life: LifeProblem) -> None:
        self.run = run
        self.life = life
        standard = life.base.standard
        self.inputs = InputTransform(life.base, standard, range(len(life.names)))
        self._loads = InputTransform(life.base, standard, life.renewing.tolist()) if len(life.renewing) else None
        self.load_axes = self._loads.axes if self._loads else []
        self.is_wide: Flags = self.inputs.is_wide.copy()
        self.is_wide[life.renewing] = False

        residuals = [measurement.residual for measurement in life.measurements]
        self.wide_residuals = [residual for residual in residuals if self.is_wide[residual.used].any()]
        self._sharp_residuals = [residual for residual in residuals if residual not in self.wide_residuals]

        random_count, interval_count = self.inputs.random_count, len(self.inputs.interval_axes)
        self.interval_axes = list(range(random_count, random_count + interval_count))
        survivors = life.system.used if life.survived else []
        self.weights_past = bool(np.isin(life.renewing, survivors).any()) and not run.samples
        has_luck = self.weights_past and bool(np.isin(np.flatnonzero(self.inputs.is_wide), survivors).any())
        self.luck_axis = random_count + interval_count if has_luck else None
        # A density needs one continuous axis, even if nothing depends on it.
        extra_count = has_luck + bool(self.wide_residuals or not random_count)
        extra_axes = [random_count + interval_count + number for number in range(extra_count)]
        self.continuous = [*range(random_count), *extra_axes]
        self.dimension = len(self.continuous) + interval_count

    @property
    def renews(self) -> bool:
        return self._loads is not None

    def lives(self, z: Floats, past: Floats, inside: Floats | None = None) -> Lives:
        """The lives at some points, without a path. `past` is as from `draw_loads`.

        With `inside`, uniform values of the shape (inputs, samples), each box shrinks to that point inside it.
        """
        self.run.clock.spend(_WORK_AN_AXIS * z.size)
        is_wide = self.inputs.is_wide
        lo = self.inputs.ends(z, np.zeros_like(is_wide))
        hi = self.inputs.ends(z, np.ones_like(is_wide)) if is_wide.any() else lo
        if inside is not None:
            lo = hi = self.inputs.points_inside(z, inside)
        with np.errstate(all="ignore"):
            sharp_misfit = sum(
                (residual.values(lo) ** 2 / 2 for residual in self._sharp_residuals), np.zeros(z.shape[1])
            )
            floor = sum(
                (self._least_misfit(residual, lo, hi) for residual in self.wide_residuals), np.zeros(z.shape[1])
            )
            radius = np.sqrt(2 * (floor - scipy.special.log_ndtr(-z[-1])))
        # A quantity that has no value cannot have been measured.
        log_likelihood = np.fmax(-(sharp_misfit + floor), -np.inf)
        trial_lo = lo[self.life.renewing, None]
        has_p_box = inside is None and is_wide[self.life.renewing].any()
        trial = Loads(trial_lo, hi[self.life.renewing, None] if has_p_box else trial_lo)
        past_loads = self.loads(past, middle=inside is not None)
        return Lives(lo, hi, log_likelihood, np.zeros_like(radius), radius, past_loads, trial)

    def draw_loads(self, steps: int, samples: int, random: np.random.Generator) -> Floats:
        """Standard normal values for the renewing variables, with the shape (load axes, steps, samples)."""
        return random.standard_normal((len(self.load_axes), steps, samples))

    def loads(self, u: Floats, *, middle: bool = False) -> Loads:
        """The loads at such values. With `middle`, a p-box is taken as its middle member."""
        _, steps, samples = u.shape
        shape = len(self.life.renewing), steps, samples
        if not (self._loads and u.size):
            return Loads(nothing := np.empty(shape), nothing)
        self.run.clock.spend(_WORK_AN_AXIS * u.size)
        flat, is_wide = u.reshape(len(u), -1), self._loads.is_wide
        if middle and is_wide.any():
            return Loads(values := self._loads.points_inside(flat, flat).reshape(shape), values)
        lo = self._loads.ends(flat, np.zeros_like(is_wide)).reshape(shape)
        return Loads(lo, self._loads.ends(flat, np.ones_like(is_wide)).reshape(shape) if is_wide.any() else lo)

    def hull(self, reach: float) -> tuple[Floats, Floats]:
        """The box, (inputs, 1), that holds all intervals, and the random inputs within `reach` standard deviations."""
        inputs = self.inputs
        far = np.where(np.arange(len(inputs.axes)) < inputs.random_count, reach, np.inf)[:, None]
        lo, _ = inputs.range_of_ends(-far, far, np.zeros_like(inputs.is_wide))
        _, hi = inputs.range_of_ends(-far, far, np.ones_like(inputs.is_wide))
        return lo, hi

    def from_problem_axes(self, u: Floats, random: np.random.Generator) -> Floats:
        """Points from some on all axes of an ordinary problem of the same inputs. The other axes are drawn afresh."""
        z = random.standard_normal((self.dimension, u.shape[1]))
        shared = self.inputs.random_count + len(self.interval_axes)
        z[:shared] = u[self.inputs.axes[:shared]]
        return z

    def _least_misfit(self, residual: Program, lo: Floats, hi: Floats) -> Floats:
        """A lower bound of half a squared residual over each box."""
        self.run.clock.spend(_WORK_AN_ENCLOSED_STEP * len(residual.steps) * (lo.shape[1] + 500))
        enclosure = Enclosure(residual.without_outward_rounding(), lo, hi)
        return np.fmax(np.fmax(enclosure.lo, -enclosure.hi), 0.0) ** 2 / 2
