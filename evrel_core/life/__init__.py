"""The method `sampling` for a study with time or observations. Start reading at `life_sampler`.

One sample is one life: a box of the inputs, and the loads of every step. It serves all steps and both bounds.

- `sample_space` draws lives, and `model` evaluates the limit state and the observations in them.
- `box_search` finds the `extremes` of each box, by `local_search` or by `branch_and_bound`.
- `tally` turns those into the bounds at every step, under either conditioning rule.
- `mixture` is the density that lives are drawn from. `posterior`, `failure_regions` and `random_step` find where it
  should lie, and `allocation` shares the samples among its parts.
- `random_step` and `subset_check` check the answer, each by another scheme.
- `distributions` has the curves of the limit state, and those of the variables after the observations.
"""

from evrel_core.life.distributions import BoundingCdfs, limit_state_distribution, variable_distributions
from evrel_core.life.life_sampler import LifeSampler, SampledLife
from evrel_core.life.tally import Curve, CurveKey

__all__ = [
    "BoundingCdfs", "Curve", "CurveKey", "LifeSampler", "SampledLife", "limit_state_distribution",
    "variable_distributions",
]  # fmt: skip
