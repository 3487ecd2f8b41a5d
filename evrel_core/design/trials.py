"""The quick analyses on which the search for a design goes, and their margins.

A **margin** is how far a bound is from meeting the target: 0 or more if it does. It is the reliability index less the
target's, pressed together far from 0; or for intervals alone that of `box_margins`. All trials use the same random
numbers, so their differences are not noise. They are rough and unchecked, and nothing that is reported rests on them.
"""

import collections
import copy
import dataclasses
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from evrel_core.base import Clock, Floats, InputError, OutOfTimeError
from evrel_core.design.box_margins import BoxRanges, has_box_margins, has_no_value
from evrel_core.design.design_space import DesignSpace
from evrel_core.drafts import is_series
from evrel_core.interval import tolerances
from evrel_core.methods import (
    METHODS,
    Result,
    analyse_with,
    choose_method,
    has_answer,
    held_against_target,
    with_earlier_calls,
)
from evrel_core.problem import Problem
from evrel_core.solvers import BlackBox, FunctionError
from evrel_core.study import Signoff, Study, reliability_index_of

CALLS_OF_A_SEARCH = 3_000  # The budget of a black box that has none of its own.
_CALLS_OF_AN_ANALYSIS = 500
_SEED_OFFSET = 2**33  # The search's random numbers are not those of the analysis that confirms it.
_WIDEST_MARGIN = 6.0
_GREATEST_INDEX = 38.0
_HUGE = 1e200
_WORK_OF_SETTING_UP = 0.008
_MOST_REMEMBERED = 5_000

# Every question about a design repeats the search, and finds its analyses here. An entry depends only on its key.
_REMEMBERED: collections.OrderedDict[Hashable, Any] = collections.OrderedDict()


class SearchEndedError(Exception):
    """The user has stopped the search, or a black box has used up its calls."""


class Goal(NamedTuple):
    """That the upper bound of failure, or else the lower, is at most some probability."""

    is_upper: bool
    probability: float

    def margin(self, failure: float) -> float:
        """That of a value of the bound."""
        index = min(reliability_index_of(failure), _GREATEST_INDEX)
        margin = _WIDEST_MARGIN * math.tanh(
            (index - min(reliability_index_of(self.probability), _GREATEST_INDEX - 1)) / _WIDEST_MARGIN
        )
        return max(margin, 0.0) if failure <= self.probability * tolerances.TARGET_FACTOR else min(margin, -1e-12)


class Reading(NamedTuple):
    """What one quick analysis gave.

    Attributes:
        bounds: The lower and the upper bound of the whole, and then of each mode that is followed; or else `ranges`.
        fault: Why there is neither, if the study is refused at these values or has no answer.
    """

    bounds: Floats | None
    ranges: BoxRanges | None
    work: float
    fault: str = ""


class Trial(NamedTuple):
    """One design that was analysed. If a full analysis has found that it misses the goal, `ceiling` is that margin."""

    design: dict[str, float]
    point: Floats
    cost: float
    reading: Reading
    ceiling: float = math.inf


class Trials:
    """All designs of one study that a search has analysed.

    Attributes:
        is_noisy: Whether the margins scatter, so that differences over short steps mean nothing.
        follows_modes: The modes that have margins of their own. The whole's has a kink where they change places.
        work: The counted work so far.
        second_opinion: If set, it is asked about each new trial, and gives its `ceiling`.
    """

    def __init__(self, study: Study, method: str, options: Mapping[str, Any]) -> None:
        assert study.target and study.design
        self.study = dataclasses.replace(study, title="", description="", report=Signoff(), design=None, options={})
        self.target = study.target
        self._design = study.design
        self.space = DesignSpace(study)
        self.method = method
        self.options = dict(options)
        self.model: BlackBox | None = self.options.pop("model", None)
        problem = Problem(self.study, self.model)
        self.is_expensive = problem.is_expensive
        self.budget_of_calls = (self.model and self.model.calls) or CALLS_OF_A_SEARCH
        name = choose_method(problem)[0] if method == "auto" else method
        proves = METHODS[name].takes_unknown
        self._uses_boxes = proves and has_box_margins(problem)
        # A proof with random variables is slow, so sampling stands in for it.
        self._quick_method = "auto" if proves else method
        self.is_noisy = bool(self.model) or ((METHODS[name].seeded or proves) and not problem.is_provable)
        has_modes = len(study.modes) > 1 and not self.model and is_series(study)
        self.follows_modes = list(study.modes) if has_modes or study.target.each_mode else []
        self.second_opinion: Callable[[Trial], float] | None = None
        self._by_design: dict[Hashable, Trial] = {}
        self._scales: Floats | None = None
        # By the identity of the reading, which is kept so that no other can take that.
        self._margins: dict[tuple[int, Goal], tuple[Reading, Floats]] = {}
        self.work = 0.0
        self.calls = 0

    def without_trials(self) -> "Trials":
        """A fresh start on the same study."""
        fresh = copy.copy(self)
        fresh.space, fresh._by_design, fresh.work = copy.copy(self.space), {}, 0.0
        return fresh

    def __len__(self) -> int:
        return len(self._by_design)

    @property
    def trials(self) -> list[Trial]:
        return list(self._by_design.values())

    @property
    def points(self) -> Floats:
        return np.array([trial.point for trial in self.trials])

    def at(self, point: Floats) -> Trial:
        """The trial at the design nearest to a point. It is analysed if it has not been."""
        design = self.space.design_at(point)
        key = tuple(design.items())
        if key not in self._by_design:
            self.check_stop()
            reading = self._remembered(("reading", self._quick_method, key), lambda: self._read(design))
            point = self.space.point_of(design)
            self._by_design[key] = trial = Trial(design, point, float(self.space.costs(point[None])[0]), reading)
            self.work += reading.work
            if self.second_opinion:
                self._by_design[key] = trial._replace(ceiling=self.second_opinion(trial))
        return self._by_design[key]

    def focus_on(self, centre: Trial) -> bool:
        """Stretch the ranges that are far too wide for the designs around a trial, and say if there was one."""
        if not self.space.focus_on(centre.point):
            return False
        for key, trial in self._by_design.items():
            self._by_design[key] = trial._replace(point=self.space.point_of(trial.design))
        if centre.reading.ranges:
            ranges = centre.reading.ranges
            sizes = np.median(np.abs(ranges.least) + np.abs(ranges.greatest), axis=1)
            self._scales = np.where(sizes > 0, np.minimum(sizes, self._box_scales()), self._box_scales())
            self._margins.clear()
        return True

    def answer(self, design: Mapping[str, float], *, checked: bool) -> Result:
        """The full analysis of a design, as `analyse` gives it. Raises InputError if the study is refused there."""
        self.check_stop()
        key = "answer", self.method, tuple(design.items()), checked
        return self._remembered(key, lambda: self._analyse(design, self.method, checked=checked))

    def cost_of(self, design: Mapping[str, float]) -> float:
        """In exact decimals, as the user would work it out. Infinite if it has no value."""
        cost = self._design.cost({**self.study.constants, **design}, self.study.definitions)
        return math.inf if math.isnan(cost) else cost

    def comparable_margins(self, design: Mapping[str, float], goal: Goal) -> Floats:
        """A margin for each mode, or for the whole, that can be compared with those of other studies of the formula."""
        trial = self.at(self.space.point_of(design))
        if ranges := trial.reading.ranges:
            return np.array([ranges.quantile(row, goal.probability) for row in ranges.least])
        if trial.reading.fault:
            return np.full(len(self.follows_modes) or 1, -_HUGE)
        return self.margins(trial, goal)[bool(self.follows_modes) :]

    def central_values(self, points: Floats) -> Floats | None:
        """g of some designs, with every variable at its central value and at the end of any life. Only of a formula."""
        if self.model:
            return None
        study, names = self.study, self.space.names
        others = {**study.constants, **self.space.design_at(points[0]), **Problem(study).central_values}
        if study.time:
            others[study.time.name] = study.time.until
        program = study.formula.program(names, {name: value for name, value in others.items() if name not in names})
        return np.broadcast_to(program.values(list(self.space.values_at(points).T)), len(points))

    def check_stop(self) -> None:
        stop = self.options.get("stop")
        if stop and stop():
            raise SearchEndedError

    def _remembered(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if self.model or self.options.get("seconds"):
            return compute()  # A function may give other values next time, and a time limit other answers.
        settings = tuple(self.options.get(name) for name in ("seed", "samples", "inner", "work"))
        key = self.study, settings, key
        if (value := _REMEMBERED.get(key)) is None:
            value = _REMEMBERED[key] = compute()
            if len(_REMEMBERED) > _MOST_REMEMBERED:
                _REMEMBERED.popitem(last=False)
        return value

    def _analyse(self, design: Mapping[str, float], method: str, **changes: Any) -> Result:
        model = self.model
        if model and self.is_expensive:
            calls_left = self.budget_of_calls - self.calls
            if calls_left < 1:
                raise SearchEndedError
            model = dataclasses.replace(model, calls=min(calls_left, _CALLS_OF_AN_ANALYSIS))
        options: dict[str, Any] = {**self.options, "model": model, **changes}
        result = analyse_with(self.study.with_constants(**design), method, **options)
        if self.model and self.is_expensive:
            self.calls += result.model_calls
            self.model = with_earlier_calls(self.model, result)
        if result.setting.cut_short == "stopped":
            raise SearchEndedError
        return result

    def _read(self, design: Mapping[str, float]) -> Reading:
        try:
            if self._uses_boxes:
                return self._read_boxes(design)
            seed = self.options.get("seed", 0) + (0 if self.is_expensive else _SEED_OFFSET)
            result = self._analyse(
                design,
                self._quick_method,
                seed=seed,
                checked=False,
                rough=not self.model,
                by_mode=bool(self.follows_modes),
            )
        except FunctionError:
            raise
        except InputError as error:
            return Reading(None, None, _WORK_OF_SETTING_UP, error.sentence)
        work = result.work + _WORK_OF_SETTING_UP
        parts = [held_against_target(part) for part in (result, *(result.modes[name] for name in self.follows_modes))]
        if not has_answer(parts[0]) and parts[0].assurance != "guaranteed":
            return Reading(None, None, work, " ".join(warning.message for warning in result.warnings[-2:]))
        bounds = [(part.failure.lower, min(part.failure.upper + (part.setting.left_out or 0.0), 1.0)) for part in parts]
        return Reading(np.array(bounds), None, work)

    def _read_boxes(self, design: Mapping[str, float]) -> Reading:
        problem, clock = Problem(self.study.with_constants(**design)), Clock()
        if has_no_value(problem):
            return Reading(None, None, _WORK_OF_SETTING_UP / 2, "The limit state has no value there.")
        programs = [problem.mode_programs.get(name) for name in self.follows_modes] or [problem.program]
        try:
            ranges = BoxRanges.of(problem, [program or problem.program for program in programs], clock)
        except OutOfTimeError:
            return Reading(None, None, clock.spent, "The limit state could not be bounded there.")
        return Reading(None, ranges, clock.spent + _WORK_OF_SETTING_UP / 2)

    def margins(self, trial: Trial, goal: Goal) -> Floats:
        """That of the whole, and then of each mode that is followed."""
        key = id(trial.reading), goal
        if key not in self._margins:
            self._margins[key] = trial.reading, self._margins_of(trial.reading, goal)
        _, margins = self._margins[key]
        if trial.ceiling == math.inf:
            return margins
        return np.minimum(margins, [trial.ceiling, *[math.inf] * len(self.follows_modes)])

    def _margins_of(self, reading: Reading, goal: Goal) -> Floats:
        bounds, ranges, _, _ = reading
        if bounds is not None:
            return np.array([goal.margin(bound) for bound in bounds[:, int(goal.is_upper)].tolist()])
        if ranges is None:
            return np.full(1 + len(self.follows_modes), -_WIDEST_MARGIN)
        scales = self._box_scales()
        values = (ranges.least if goal.is_upper else ranges.greatest) / scales[:, None]
        of_whole = values.min(axis=0)
        if not goal.is_upper:
            # Scaled so that it changes nothing where the modes are at their best in the same place.
            greatest = ranges.greatest_of_whole
            of_whole = np.minimum(of_whole, greatest / np.where(greatest > 0, scales.min(), scales.max()))
        of_modes = [ranges.quantile(row, goal.probability) for row in values]
        whole = min(of_modes) if self.target.each_mode else ranges.quantile(of_whole, goal.probability)
        return (2 * np.arcsinh([whole, *of_modes[: len(self.follows_modes)]])).clip(-_WIDEST_MARGIN, _WIDEST_MARGIN)

    def margin(self, trial: Trial, goal: Goal) -> float:
        """That of the whole."""
        return float(self.margins(trial, goal)[0])

    @property
    def sharpness(self) -> float:
        """How the modes' margins m join: about as -log Σ exp(-sharpness · m) / sharpness. Infinite for their least."""
        if self._uses_boxes or self.target.each_mode:
            return math.inf
        return max(min(self.target.index, _GREATEST_INDEX), 1.0) + 0.25  # The slope of -log Φ(-β) there.

    def _box_scales(self) -> Floats:
        """For each mode, the typical size of its g among the first trials, so that all modes are on one scale."""
        if self._scales is None:
            known = [trial.reading.ranges for trial in self.trials if trial.reading.ranges]
            sizes = np.median([np.median(np.abs(ranges.least), axis=1) for ranges in known], axis=0)
            self._scales = np.where(sizes > 0, sizes, 1.0)
        return self._scales
