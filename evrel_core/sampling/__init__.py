"""The bounds of the failure probability by sampling. Start reading at `simulation`, then `scheme_choice`.

From a problem to a function that can be sampled:

- `simulation` splits the limit state into modes, and `series_system` joins their estimates again.
- `input_transform` maps standard normal values to a box of the inputs.
- `limit_state` gives the least or the greatest g over that box, and `corners` finds the corner at which it lies.

The schemes, each of which returns an `estimates.Estimate`. `scheme_choice` picks one, and another to check it:

- `monte_carlo`, `line_sampling`, `subset_simulation` and `stratified_sampling`;
- `importance_sampling`, with its densities in `gaussian_mixtures`. `branch_stratification` applies it to each branch
  of a formula.

`hidden_failures` searches for failures that a scheme has missed. `design_point` and `tail_curves` derive further
results from the samples. `root_finding` has two methods that work on many brackets at once.

Everywhere, `u` is an array of points in standard normal space, with the shape (axes, points), and `x` has the inputs in
their own units, (inputs, points). "Variation" is the coefficient of variation: the standard error over the estimate.
"Work" is what is counted on the `Clock`. No choice depends on the time, so a seed always gives the same answer.
`wide_sampling` checks a vectorised function.
"""

from evrel_core.sampling.design_point import PhysicalDesignPoint
from evrel_core.sampling.estimates import (
    ACCEPTED_VARIATION,
    FULL_EFFORT,
    QUICK_EFFORT,
    SKEWED_QUANTILE,
    Effort,
    Estimate,
    EstimatePair,
    FailureSample,
)
from evrel_core.sampling.gaussian_mixtures import UnitGaussianMixture, shrinkage_factors
from evrel_core.sampling.input_transform import InputTransform
from evrel_core.sampling.limit_state import LimitState
from evrel_core.sampling.root_finding import bisect_to_surface
from evrel_core.sampling.simulation import SampledBounds, Simulation
from evrel_core.sampling.tail_curves import FEWEST_SAMPLES, TailCurve, estimate_tail_curves

__all__ = [
    "ACCEPTED_VARIATION",
    "FEWEST_SAMPLES",
    "FULL_EFFORT",
    "QUICK_EFFORT",
    "SKEWED_QUANTILE",
    "Effort",
    "Estimate",
    "EstimatePair",
    "FailureSample",
    "InputTransform",
    "LimitState",
    "PhysicalDesignPoint",
    "SampledBounds",
    "Simulation",
    "TailCurve",
    "UnitGaussianMixture",
    "bisect_to_surface",
    "estimate_tail_curves",
    "shrinkage_factors",
]  # fmt: skip
