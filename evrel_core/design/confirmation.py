"""From the search's optimum to a design whose full analysis meets the goal.

The search goes by rough analyses, so its optimum lies only near the edge of what meets the target. Here the design is
moved along a line toward the safe side, by the secant method and then within a bracket, until a full analysis with
other random numbers passes and the next cheaper one would not. Only a design that has itself passed is returned.
"""

import math
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats, InputError
from evrel_core.design.answers import PricedDesign
from evrel_core.design.response_surface import ResponseSurface
from evrel_core.design.search import DesignSearch, Patience
from evrel_core.design.trials import Goal, Trial, Trials
from evrel_core.methods import Result, SamplingFindings, confidence_of, has_answer, held_against_target
from evrel_core.solvers import FunctionError

_SAMPLED_DIGITS, _OTHER_DIGITS = 4, 5  # The scatter of samples would make a fifth digit meaningless.
_MOST_ANALYSES, _MOST_ANALYSES_IF_QUICK = 7, 30
_COST_TOLERANCE_IF_NOISY, _COST_TOLERANCE = 1e-3, 1e-6
_MARGIN_OF_THE_LINE = 0.1  # The line goes to the cheapest design with this much more margin.
_FIRST_MARGIN = 0.008  # About what the confidence limit of a sampled bound needs.
_CLOSE_ENOUGH = 0.006
_MOST_OPTIMA, _MOST_MISSES = 3, 4
_BELIED = 0.01  # The share by which the confirmed cost may lie above what the search promised.
_LEAST_CEILING = -3.0
_NEAR_MISS = -0.05  # A design of sizes with this rough margin may yet pass.
_WORTH_PROVING = 1.05  # A proof whose bound is within this factor of the sampled one must pass too.


class _Look(NamedTuple):
    """A full analysis. `margin` is that of the number which decides. There is no design if the study was refused."""

    design: PricedDesign | None
    cost: float
    margin: float
    passes: bool


def goes_by_own_number(trials: Trials, result: Result) -> bool:
    """Whether an approximation was asked for by name, so that its own number is held against the target."""
    return trials.method != "auto" and result.assurance == "approximate"


def confirmed_design(search: DesignSearch, patience: Patience) -> PricedDesign | None:
    """The cheapest design that passes, or None. For the upper bound its result has been checked.

    If the full analyses belie the search, as when its rough ones overlook a way of failing, it is made again with a
    full analysis of every trial that seems to meet the goal.
    """
    best = _cheapest_that_passes(search)
    hoped = search.least_cost
    tolerance = _BELIED if search.space.is_range.any() else 1e-9
    is_belied = hoped < math.inf and (not best or best.cost - hoped > tolerance * abs(hoped))
    if is_belied and search.trials.is_expensive:
        search.is_exhaustive = False  # Only designs that are cheaper than the belied one were all tried.
    elif is_belied:
        careful = _search_with_second_opinions(search, patience)
        search.is_exhaustive = careful.is_exhaustive
        found = _cheapest_that_passes(careful)
        best = found if found and (not best or found.cost < best.cost) else best
    if not (best and best.design):
        return None
    return best.design._replace(result=search.trials.answer(best.design.values, checked=search.goal.is_upper))


def _search_with_second_opinions(search: DesignSearch, patience: Patience) -> DesignSearch:
    trials, goal = search.trials.without_trials(), search.goal

    def ceiling(trial: Trial) -> float:
        if trials.margin(trial, goal) < 0:
            return math.inf
        look = _look(trials, goal, trial.design)
        return math.inf if look.passes else float(np.clip(look.margin, _LEAST_CEILING, -_CLOSE_ENOUGH))

    trials.second_opinion = ceiling
    careful = DesignSearch(trials, goal)
    careful.run([], patience)
    return careful


def _cheapest_that_passes(search: DesignSearch) -> _Look | None:
    trials, space = search.trials, search.space
    best: _Look | None = None
    for optimum in search.optima[:_MOST_OPTIMA]:
        if not best or optimum.cost < best.cost - _COST_TOLERANCE_IF_NOISY * abs(best.cost):
            found = _along_a_line(search, optimum.point)
            best = found if found and (not best or found.cost < best.cost) else best
    # Designs of sizes alone; and with ranges, trials that are clearly cheaper than what the lines have led to.
    bar = best.cost - _BELIED / 2 * abs(best.cost) if best else math.inf
    least = 0.0 if space.is_range.any() else _NEAR_MISS
    misses = 0
    for trial in sorted(trials.trials, key=lambda trial: trial.cost):
        if trial.cost < bar and search.margin(trial) >= least and misses < _MOST_MISSES:
            if (look := _look(trials, search.goal, trial.design)).passes:
                return look
            misses += search.margin(trial) >= 0
    return best


def _look(trials: Trials, goal: Goal, values: dict[str, float]) -> _Look:
    cost = trials.cost_of(values)
    try:
        result = trials.answer(values, checked=False)
        # The check is made only where it can tell something: for a design that may pass.
        may_pass = (
            goal.is_upper and goal.margin(confidence_of(held_against_target(result)).upper[1]) >= -_CLOSE_ENOUGH / 3
        )
        if may_pass and not (goes_by_own_number(trials, result) or trials.is_expensive):
            result = trials.answer(values, checked=True)
    except FunctionError:
        raise
    except InputError:
        return _Look(None, cost, -math.inf, passes=False)
    held = held_against_target(result)
    design = PricedDesign(values, cost, result)
    if not goal.is_upper:
        margin = goal.margin(held.failure.lower)
        return _Look(design, cost, margin, margin >= 0 and (has_answer(held) or held.assurance == "guaranteed"))
    _, limit = confidence_of(held).upper
    if isinstance(held.findings, SamplingFindings) and held.findings.proven:
        _, proven = held.findings.proven
        limit = proven if proven <= _WORTH_PROVING * limit else limit
    margin = goal.margin(min(limit + (held.setting.left_out or 0.0), 1.0))
    if goes_by_own_number(trials, result):
        return _Look(design, cost, margin, margin >= 0 and result.converged)
    return _Look(design, cost, margin, result.verdict == "met" and (margin >= 0 or not held.failure.upper))


def _along_a_line(search: DesignSearch, start: Floats) -> _Look | None:
    """Positions on the line are in units of the margin, as the response surface predicts it."""
    trials, space, goal = search.trials, search.space, search.goal
    direction = _toward_safety(search, start)
    is_sampled = trials.is_noisy and not trials.model
    digits = _SAMPLED_DIGITS if trials.is_noisy else _OTHER_DIGITS
    tolerance = _COST_TOLERANCE_IF_NOISY if trials.is_noisy else _COST_TOLERANCE
    aim = _CLOSE_ENOUGH / 3 if trials.is_noisy else 0.0
    looks: dict[float, _Look] = {}
    position = _FIRST_MARGIN if is_sampled and goal.is_upper else aim
    stride = 0.01 if trials.is_noisy else 1e-4
    for _ in range(_MOST_ANALYSES if trials.is_noisy else _MOST_ANALYSES_IF_QUICK):
        values = space.design_at((start + position * direction).clip(0, 1), digits)
        looks[position] = look = _look(trials, goal, values)
        passing = min((at for at in looks if looks[at].passes), default=None)
        failing = max((at for at in looks if not looks[at].passes and (passing is None or at < passing)), default=None)
        if passing is not None and trials.is_noisy and 0 < looks[passing].margin < _CLOSE_ENOUGH:
            break
        if passing is None or failing is None:
            # The margin rises by about 1 for each unit. Where that does not hold, as at a step, the strides grow.
            by_secant = abs(aim - look.margin) if abs(look.margin) < 1 and trials.is_noisy else 0.0
            position += max(by_secant, stride) * (1 if passing is None else -1)
            stride *= 3
            if (
                passing is not None
                and values == space.design_at((start + position * direction).clip(0, 1), digits)
                and stride > 0.05
            ):
                break  # It is at the ends of its ranges.
            continue
        high, low = looks[passing], looks[failing]
        if high.cost - low.cost <= tolerance * abs(high.cost):
            break
        is_smooth = trials.is_noisy and -1 < low.margin < aim < high.margin < 1
        share = (aim - low.margin) / (high.margin - low.margin) if is_smooth else 0.5
        position = failing + float(np.clip(share, 0.1, 0.9)) * (passing - failing)
    return min((look for look in looks.values() if look.passes), key=lambda look: look.cost, default=None)


def _toward_safety(search: DesignSearch, start: Floats) -> Floats:
    """The move that gains one unit of margin at the least cost. With several modes it gains that much in each."""
    surface = ResponseSurface(search.trials, search.goal)
    reach = 0.1
    safer = surface.cheapest(start, reach, float(surface.margin(start[None])[0]) + _MARGIN_OF_THE_LINE)
    safer = surface.safest(start, reach) if safer is None else safer
    gain = float(np.diff(surface.margin(np.array([start, safer])))[0])
    return (safer - start) / gain if gain > 1e-6 else np.zeros_like(start)
