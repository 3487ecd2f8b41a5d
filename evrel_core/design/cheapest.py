"""The cheapest design that meets the target, the price of not knowing, and the options.

The price of not knowing is the difference to the cheapest design at which the lower bound meets the target. No survey
could save more, since however the intervals turn out, the failure probability is at least that bound.
"""

import contextlib
import dataclasses
import functools
import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from evrel_core.base import (
    Floats,
    InputError,
    Notice,
    Progress,
    check_choice,
    listed,
    located,
    show_number,
    show_probability,
    unknown_word_error,
)
from evrel_core.design.answers import DesignAnswer, PricedDesign
from evrel_core.design.best_case import at_its_best
from evrel_core.design.changed_observations import changed_observation_warnings
from evrel_core.design.confirmation import confirmed_design, goes_by_own_number
from evrel_core.design.search import DesignSearch, Patience
from evrel_core.design.trials import Goal, SearchEndedError, Trials
from evrel_core.methods import (
    METHODS,
    Result,
    SamplingFindings,
    analyse,
    analyse_with,
    check_callbacks,
    choose_method,
    held_against_target,
    no_answer,
)
from evrel_core.problem import Problem, black_box_of
from evrel_core.solvers import FunctionError
from evrel_core.study import Study, Target, check_study, option_place

_MOST_VARIED_FOR_A_BLACK_BOX = 3
_SEARCH_TOO_HOPEFUL = 0.05  # As a share of the cost.
_SCATTER_OF_A_CHECK = 1.08  # A check that is less above the target may be so by chance.
_WORK_OF_EXPLORING, _WORK_OF_LISTING = 1.2, 6.0
_MOST_LISTED_TRIALS = 600
NO_DESIGN = Notice("no-design", "No design was found that meets the target. Widen the ranges, or vary more constants.")


def find_design(study: Study, method: str = "auto", **options: Any) -> DesignAnswer:
    """The cheapest design that meets the target, what better knowledge could save, and the study's options.

    The design is confirmed by a full, checked analysis. It is not proven to be the cheapest, unless every cheaper
    design was tried.

    Args:
        study: A study with a `Design` and a target; or with only options, which are then compared.
        method: A method's name, as for `analyse`. If an approximation such as ``"form"`` is asked for, its own number
            is compared with the target. A warning is given if the check finds that the target is missed.
        **options: The other keywords of `analyse`; `seconds` is the time limit of each single analysis. A black box's
            ``calls`` is the budget of the whole search, by default 3,000.

    >>> from evrel_core import Interval
    >>> sizes = {"minimise": "d^2", "vary": {"d": {"choices": [12, 16, 20, 25]}}}
    >>> study = Study("d^2 - F", {"F": Interval(200, 300)}, constants={"d": 12}, target={"beta": 3}, design=sizes)
    >>> answer = find_design(study)
    >>> answer.values, answer.at_best.values, answer.is_exhaustive
    ({'d': 20.0}, {'d': 16.0}, True)
    """
    check_study(study)
    if not (study.options or (study.design and study.design.vary)):
        raise InputError(
            "the study has nothing to vary or to compare. Give it a [design] with a cost and constants to vary, or "
            "some [options]."
        )
    answer = price_by_variable(study, method, **options) if study.design and study.design.vary else DesignAnswer()
    compared = compare_options(study, method, **options)
    return dataclasses.replace(answer, options=compared.options, present_cost=compared.present_cost)


def cheapest_design(study: Study, method: str = "auto", **options: Any) -> DesignAnswer:
    """`find_design` without the options, and without the price of each variable."""
    return DesignTask(study, method, options).answer(by_variable=False)


def price_by_variable(study: Study, method: str = "auto", **options: Any) -> DesignAnswer:
    """`find_design` without the options."""
    return DesignTask(study, method, options).answer(by_variable=True)


def compare_options(study: Study, method: str = "auto", **options: Any) -> DesignAnswer:
    """Each option with its cost and its full, checked answer. One that is refused has the reason as a warning."""
    settings, progress = _read_options(study, method, options)
    plain = dataclasses.replace(study, design=None, options={})
    compared = {}
    for done, (name, values) in enumerate(study.options.items()):
        if progress:
            progress(done / len(study.options), option_place(name))
        try:
            with located(option_place(name)):
                result = analyse_with(plain.with_constants(**values), method, **settings)
            warnings = (*changed_observation_warnings(study, values), *result.warnings)
            result = dataclasses.replace(result, warnings=warnings)
        except FunctionError:
            raise
        except InputError as error:
            chosen = choose_method(Problem(study, settings["model"]))[0] if method == "auto" else method
            result = no_answer(chosen, error.sentence)
        compared[name] = PricedDesign(dict(values), _cost(study, values), result)
    return DesignAnswer(options=compared, present_cost=_cost(study, {}))


def design_obstacle(problem: Problem, method: str) -> str | None:
    """Why the cheapest design cannot be sought under a method (never ``auto``), or None if it can."""
    study = problem.study
    if not (study.design and study.design.vary):
        return "no constant is given a range or sizes to vary"
    if not study.target:
        return "the study has no target"
    if not METHODS[method].gives_bounds:
        return f"the method {method} gives no bounds on the failure probability, so it cannot show that a target is met"
    if problem.is_expensive and len(study.design.vary) > _MOST_VARIED_FOR_A_BLACK_BOX:
        return (
            f"a black box would need too many calls for {len(study.design.vary)} varied constants; the limit is "
            f"{_MOST_VARIED_FOR_A_BLACK_BOX}"
        )
    return METHODS[method].obstacle(problem)


def _read_options(study: Study, method: str, options: Mapping[str, Any]) -> tuple[dict[str, Any], Progress | None]:
    """The options of each analysis, with any function as a black box; and where the progress of the whole goes."""
    check_study(study)
    check_choice("method", method, ["auto", *METHODS])
    settings = {name: value for name, value in options.items() if name not in ("keep_on_stop", "by_mode")}
    public = inspect.signature(analyse).parameters
    for name in settings.keys() - {*public, "work"}:
        raise unknown_word_error("option", name, public)
    check_callbacks(progress=settings.get("progress"), stop=settings.get("stop"))
    settings["model"] = black_box_of(study, settings.get("model"), settings.pop("vectorized", False))
    return settings, settings.pop("progress", None)


def _cost(study: Study, values: Mapping[str, float]) -> float | None:
    cost = study.design.cost({**study.constants, **values}, study.definitions) if study.design else math.nan
    return None if math.isnan(cost) else cost


class DesignTask:
    """The searches for one study. Raises InputError if it allows none."""

    def __init__(self, study: Study, method: str, options: Mapping[str, Any]) -> None:
        self.settings, self.progress = _read_options(study, method, options)
        self.study, self.method = study, method
        self.problem = problem = Problem(study, self.settings["model"])
        if obstacle := design_obstacle(problem, choose_method(problem)[0] if method == "auto" else method):
            raise InputError(f"EvRel cannot search for a design: {obstacle}.", ("Design",))
        if problem.unit_warnings:
            raise InputError(
                f"no design can meet the target while the units disagree. {problem.unit_warnings[0].message}"
            )
        assert study.target
        self.trials = Trials(study, method, self.settings)
        self.space = self.trials.space
        self.goal = Goal(is_upper=True, probability=study.target.probability)
        self.search = DesignSearch(self.trials, self.goal, self._report_best)

    @property
    def has_gap(self) -> bool:
        """Whether the two bounds can differ."""
        return bool(self.problem.evidence or self.problem.boxed or self.problem.scenarios or self.problem.unknown)

    def patience(self, share: float = 1.0) -> Patience:
        """For the global step of a search. A search that follows another needs only a `share` of it."""
        axes = self.space.dimension
        if self.trials.is_expensive:
            return Patience(0.0, 0, round(share * (2 + axes)))
        if self.space.is_range.any():
            return Patience(share * _WORK_OF_EXPLORING, round(share * (4 + 2 * axes)), round(share * (40 + 10 * axes)))
        return Patience(share * _WORK_OF_LISTING, round(share * (20 + 5 * axes)), round(share * _MOST_LISTED_TRIALS))

    def run_search(self) -> None:
        """The search for the upper bound. Raises SearchEndedError."""
        self.search.run([self.space.point_of(self.study.constants)], self.patience())
        if not any(trial.reading.bounds is not None or trial.reading.ranges for trial in self.trials.trials):
            raise InputError(
                f"none of the designs that were tried has an answer. {self.trials.trials[0].reading.fault}"
            )
        if all(trial.cost == math.inf for trial in self.trials.trials):
            raise InputError(
                "the cost has no value anywhere in the ranges. Check its divisors, roots and powers.",
                ("Design", "minimise"),
            )

    def answer(self, *, by_variable: bool) -> DesignAnswer:
        answer = DesignAnswer(present_cost=_cost(self.study, {}))
        try:
            self.run_search()
            self._report(0.6, "Confirming the design by a full analysis")
            answer = self._with_design(answer, confirmed_design(self.search, self.patience(0.5)))
            answer = dataclasses.replace(answer, at_best=self._at_best(answer.cheapest))
            if by_variable:
                answer = self._with_each_variable(answer)
        except SearchEndedError:
            answer = self._cut_short(answer)
        return dataclasses.replace(answer, analyses=len(self.trials), model_calls=self.trials.calls)

    # Progress.

    def _report(self, done: float, text: str) -> None:
        if self.progress:
            self.progress(done, text)

    def _report_best(self, search: DesignSearch) -> None:
        if not self.progress:
            return
        text = "No design meets the target so far"
        if best := search.best:
            shown = ", ".join(f"{name} = {show_number(value, 4)}" for name, value in best.design.items())
            text = f"Best so far: {shown}, at a cost of {show_number(best.cost, 4)}"
        # The number of trials is not known beforehand, so the bar creeps toward the end of this stage.
        self._report(0.6 * len(self.trials) / (len(self.trials) + 8 + 6 * self.space.dimension), text)

    # The design.

    def _with_design(self, answer: DesignAnswer, design: PricedDesign | None) -> DesignAnswer:
        if not design:
            closest = self._closest()
            return dataclasses.replace(
                answer,
                closest=closest,
                on_limits=self._on_limits(closest),
                is_exhaustive=self.search.is_exhaustive and not self.search.best,
                warnings=(
                    self._no_design_warning(closest),
                    *self._warnings_if_any_design_changes_an_observation(),
                    *self._refusal_warnings(),
                ),
            )
        return dataclasses.replace(
            answer,
            cheapest=design,
            on_limits=self._on_limits(design),
            is_proven=_is_proven(design.result, self.trials.target),
            is_exhaustive=self.search.is_exhaustive,
            warnings=(
                *changed_observation_warnings(self.study, design.values),
                *self._warnings_about(design),
                *self._refusal_warnings(),
            ),
        )

    def _warnings_if_any_design_changes_an_observation(self) -> tuple[Notice, ...]:
        """An old measurement that is applied to a new size may be the reason why no design meets the target."""
        ends = {}
        for name, allowed in zip(self.space.names, self.space.ranges, strict=True):
            ends[name] = allowed.lower if allowed.upper == self.study.constants[name] else allowed.upper
        with contextlib.suppress(InputError):
            return changed_observation_warnings(self.study, ends)
        return ()

    def _closest(self) -> PricedDesign | None:
        values = (self.search.best or self.search.safest).design
        with contextlib.suppress(InputError):
            return PricedDesign(values, _cost(self.study, values), self.trials.answer(values, checked=True))
        return None

    def _on_limits(self, design: PricedDesign | None) -> dict[str, Literal["lower", "upper"]]:
        limits: dict[str, Literal["lower", "upper"]] = {}
        for name, allowed in zip(self.space.names, self.space.ranges, strict=True):
            if design and design.values[name] in (allowed.lower, allowed.upper):
                limits[name] = "lower" if design.values[name] == allowed.lower else "upper"
        return limits

    def _no_design_warning(self, closest: PricedDesign | None) -> Notice:
        if not self.search.best:
            return NO_DESIGN
        reasons = [warning.message for warning in closest.result.warnings[:2]] if closest else []
        message = "Some designs seem to meet the target, but a full analysis confirms none of them."
        return Notice("no-design", " ".join([message, *reasons]))

    def _warnings_about(self, design: PricedDesign) -> Iterator[Notice]:
        result = design.result
        if goes_by_own_number(self.trials, result):
            assert self.study.target
            parts = result.modes.values() if self.study.target.each_mode else [result]
            checked = max((part.check.failure.upper for part in parts if part.check), default=None)
            title = METHODS[result.method].title
            if checked is None:
                yield Notice(
                    "design-unchecked",
                    f"The design meets the target according to {title}, but no second method has checked this.",
                )
            elif checked > self.goal.probability * _SCATTER_OF_A_CHECK:
                message = (
                    f"The design meets the target according to {title}, but the check gives a failure probability of "
                    f"{show_probability(checked)}, which misses the target. Use the method auto to get a confirmed "
                    "design."
                )
                yield Notice("check-disagrees", message)
        if self.trials.is_expensive and not self.problem.random and self.space.is_range.any():
            message = (
                "For a black box with only interval variables, the bounds change in jumps, which makes the search "
                "less reliable. This design meets the target, but a cheaper design may also meet it, and better "
                "knowledge may save more than is shown."
            )
            yield Notice("not-converged", message)
            return
        hoped = self.search.optima[0].cost if self.search.optima else None
        if hoped is not None and design.cost is not None and design.cost - hoped > _SEARCH_TOO_HOPEFUL * abs(hoped):
            message = (
                f"The quick analyses during the search suggested a cost of {show_number(hoped, 4)}, but the full "
                "analysis did not confirm it. This design meets the target, but a cheaper design may also meet it."
            )
            yield Notice("not-converged", message)

    def _refusal_warnings(self) -> list[Notice]:
        refused = [trial for trial in self.trials.trials if trial.reading.fault]
        if not refused:
            return []
        values = refused[0].design
        at = listed(f"{name} = {show_number(value, 4)}" for name, value in values.items())
        message = (
            f"There is no answer for {len(refused)} of the {len(self.trials)} designs that were tried. A design "
            f"without an answer counts as missing the target. At {at}: {refused[0].reading.fault}"
        )
        return [Notice("designs-refused", message)]

    def _cut_short(self, answer: DesignAnswer) -> DesignAnswer:
        """After a stop, or when a black box has used up its calls. What was confirmed by then stays."""
        is_out_of_calls = self.trials.is_expensive and self.trials.calls >= self.trials.budget_of_calls
        cause = "The search was stopped."
        if is_out_of_calls:
            cause = (
                f"The search used up its budget of {self.trials.budget_of_calls:,} calls of the model. Allow more "
                "calls."
            )
        if answer.cheapest or answer.closest:
            message = f"{cause} The possible savings from better knowledge were not fully computed."
            return dataclasses.replace(answer, warnings=(*answer.warnings, Notice("budget-reached", message)))
        closest = None
        if best := self.search.best:
            values = best.design
            method = choose_method(self.problem)[0] if self.method == "auto" else self.method
            closest = PricedDesign(values, _cost(self.study, values), no_answer(method, cause, "budget-reached"))
            cause += " The best design so far is not confirmed by a full analysis."
        return dataclasses.replace(answer, closest=closest, warnings=(Notice("budget-reached", cause),))

    # The price of not knowing.

    def _at_best(self, cheapest: PricedDesign | None) -> PricedDesign | None:
        if not self.has_gap:
            return cheapest
        self._report(0.7, "Finding the cost if every interval had its most favourable value")
        search = DesignSearch(self.trials, self.goal._replace(is_upper=False))
        search.run([], self.patience(0.5))
        return _cheaper_of(confirmed_design(search, self.patience(0.3)), cheapest)

    def _with_each_variable(self, answer: DesignAnswer) -> DesignAnswer:
        """Each variable in turn is put at its best, and the search is made again."""
        cheapest, at_best = answer.cheapest, answer.at_best
        problem = self.problem
        names = [
            name for name, variable in problem.evidence.items() if (variable.focal.lower < variable.focal.upper).any()
        ]
        names += problem.boxed
        if not (cheapest and at_best):
            return answer
        is_alone = len(names) == 1 and not (problem.scenarios or problem.unknown)
        if is_alone or at_best.cost == cheapest.cost:
            return dataclasses.replace(answer, at_best_by_variable=dict.fromkeys(names, at_best))
        if self.trials.is_expensive:
            return answer
        designs = [cheapest.values, at_best.values]
        found, unclear = {}, []
        for done, name in enumerate(names):
            self._report(0.8 + 0.2 * done / len(names), f"Finding the cost if {name} had its most favourable value")
            margins_with = functools.partial(self._margins_with, name, designs)
            entered = problem.inputs[name]
            # One whose parameters follow a varied constant is another variable in each design.
            moves = any(self.study.with_constants(**design).variable(name) != entered for design in designs)
            variable = None if moves else at_its_best(entered, margins_with, is_sampled=self.trials.is_noisy)
            if variable is None:
                unclear.append(name)
                continue
            search = DesignSearch(self._trials_with(name, variable), self.goal)
            search.run([search.space.point_of(design) for design in designs], self.patience(0.2))
            design = _cheaper_of(confirmed_design(search, self.patience(0.2)), cheapest) or cheapest
            # One variable cannot save more than all do, but the scatter of two searches may make it seem so.
            found[name] = at_best if _cheaper_of(design, at_best) is design else design
        found = dict(sorted(found.items(), key=lambda entry: entry[1].cost or 0.0))
        found = dict.fromkeys(unclear, at_best) | found
        message = (
            f"No single most favourable value was found for {listed(unclear)}. The saving shown there is the saving "
            "for all variables together, and the true saving may be much smaller."
        )
        warnings = (*answer.warnings, Notice("saving-not-separated", message)) if unclear else answer.warnings
        return dataclasses.replace(answer, at_best_by_variable=found, warnings=warnings)

    def _trials_with(self, name: str, variable: Any) -> Trials:
        study = dataclasses.replace(self.study, variables={**self.study.variables, name: variable})
        return Trials(study, self.method, self.settings)

    def _margins_with(self, name: str, designs: list[dict[str, float]], variable: object) -> Floats:
        """The margin of each mode of each design, with one variable replaced."""
        trials = self._trials_with(name, variable)
        return np.concatenate([trials.comparable_margins(design, self.goal) for design in designs])


def _cheaper_of(*designs: PricedDesign | None) -> PricedDesign | None:
    """The first of the cheapest."""
    return min(filter(None, designs), key=lambda design: design.cost or 0.0, default=None)


def _is_proven(result: Result, target: Target) -> bool:
    held = held_against_target(result)
    if result.verdict != "met":
        return False
    if not isinstance(held.findings, SamplingFindings):
        return held.assurance == "guaranteed"
    parts = result.modes.values() if target.each_mode else [result]
    findings = [held_against_target(part).findings for part in parts]
    return all(
        not isinstance(each, SamplingFindings)
        or each.cannot_fail
        or (each.proven and max(each.proven) <= target.probability)
        for each in findings
    )
