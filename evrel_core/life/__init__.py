"""The method `sampling` for a study with time or observations. Start reading at `estimation`.

One sample is one life: a box of the inputs, and the loads of every step. It serves all steps and both bounds.

- `life_sampler` draws lives in the `sample_space`, and `model` evaluates the limit state and the observations in them.
- `past_loads` draws the loads that were survived, and `lucky_survivors` tests whether that missed any failures.
- `extreme_search` finds the `extremes` of each box, by `local_search` or by `branch_and_bound`.
- `tally` turns those into the bounds at every step, under either conditioning rule. `zero_limits` bounds the steps at
  which nothing failed, and `deciding_steps` says which must be precise.
- `mixture` is the density that lives are drawn from. `density_search` builds it from the `posterior`, the
  `failure_regions` and the failures of a `random_step`, and `allocation` shares the samples among those.
- `random_step` and `subset_check` check the answer, each by another scheme.
- `distributions` has the curves of the limit state, and those of the variables after the observations.
"""

from evrel_core.life.distributions import BoundingCdfs, limit_state_distribution, variable_distributions
from evrel_core.life.estimation import SampledLife, estimate_life
from evrel_core.life.life_sampler import LifeSampler
from evrel_core.life.lucky_survivors import widened
from evrel_core.life.tally import Curve, CurveKey

__all__ = [
    "BoundingCdfs", "Curve", "CurveKey", "LifeSampler", "SampledLife", "estimate_life", "limit_state_distribution",
    "variable_distributions", "widened",
]  # fmt: skip
