"""The cheapest design that meets the target, and what not knowing costs. Start reading at `cheapest`.

- `design_space` has the allowed designs, and `trials` their quick analyses, with `box_margins` for intervals alone.
- `search` looks for the cheapest on a `response_surface` through those trials.
- `confirmation` moves it until a full analysis passes.
- `best_case` puts one variable at its best, for its share in the price of not knowing.
- `pictures` has the data of the figures, and `answers` all that is returned.
"""

from evrel_core.design.answers import CostOfTarget, DesignAnswer, DesignMap, PricedDesign
from evrel_core.design.changed_observations import changed_observation_warnings
from evrel_core.design.cheapest import (
    NO_DESIGN,
    cheapest_design,
    compare_options,
    design_obstacle,
    find_design,
    price_by_variable,
)
from evrel_core.design.pictures import cost_of_target, design_map
from evrel_core.design.trials import CALLS_OF_A_SEARCH

__all__ = [
    "CALLS_OF_A_SEARCH", "NO_DESIGN", "CostOfTarget", "DesignAnswer", "DesignMap", "PricedDesign",
    "changed_observation_warnings", "cheapest_design", "compare_options", "cost_of_target", "design_map",
    "design_obstacle", "find_design", "price_by_variable",
]  # fmt: skip
