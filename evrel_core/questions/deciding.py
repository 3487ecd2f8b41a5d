"""What would have to be learnt about one variable for an undecided verdict to be decided.

This is our own one-at-a-time search. Each variable is set to its extreme values. Where one of them decides the verdict,
bisection widens it to a range that still does. Every finding that is reported has been analysed just as it is stated,
so none rests on the limit state being monotone. The search may miss findings.

A value that the observations make impossible or very unlikely is no finding. Since they often rule out the extremes,
some values between those are then tried too.
"""

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from evrel_core.base import Clock, InputError, Variable, check_choice, data_frame, record_html, show_number
from evrel_core.evidence import Interval, IntervalVariable, Opinion, Pinched, Scenarios
from evrel_core.methods import (
    METHODS,
    OBSERVATION_UNLIKELY,
    MethodOptions,
    Result,
    Verdict,
    choose_method,
    has_warning,
    needs_modes,
    run_method,
    with_modes,
)
from evrel_core.problem import Problem
from evrel_core.questions.bisection import VerdictBracket, narrow_bracket
from evrel_core.questions.cases import with_black_box, with_variables
from evrel_core.study import Study, check_study

if TYPE_CHECKING:
    import pandas

_BISECTION_STEPS = 3  # A range is advice on what to measure, so about an eighth of the variable's width is enough.
_MOST_WORK = 20.0  # Counted work for the whole search.
_MOST_WORK_PER_ANALYSIS = _MOST_WORK / 4
_SHOWN_DIGITS = 12  # So many that the range in words is the range that was analysed.


class DecisiveFinding(NamedTuple):
    """The verdict that follows if a variable is shown to be as `finding` says, such as ``between 1060 and 1256``."""

    name: str
    finding: str
    verdict: Verdict


class WhatCouldDecide(NamedTuple):
    """The findings that would decide the verdict, and the variables for which the work or the time ran out."""

    found: list[DecisiveFinding]
    untried: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The answer as ``evrel ask --json`` prints it."""
        return {"found": [finding._asdict() for finding in self.found], "untried": self.untried}

    def to_frame(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each finding, and the columns ``name``, ``finding`` and ``verdict``."""
        return data_frame(dict(enumerate(self.found, 1)), DecisiveFinding._fields, "number")

    def _repr_html_(self) -> str:
        return record_html(self)


def obstacle(problem: Problem, method: str) -> str | None:
    """Why there is no verdict to decide, or None."""
    return None if problem.study.target else "the study has no target"


def target_lies_between_bounds(result: Result) -> bool:
    """Whether the verdict is undecided for lack of knowledge, and not for lack of samples or work.

    For a life, the advice on when to inspect says what to measure, and this question would only repeat it.
    """
    return result.setting.undecided_because == "gap" and not result.life


def what_could_decide(
    study: Study, method: str = "auto", *, seconds: float | None = None, **options: Any
) -> WhatCouldDecide:
    """What you would need to learn about one variable to decide the verdict.

    Each variable is tried at its extremes. A value that decides the verdict is widened to a range that still does.
    Every finding is analysed as it is stated, so the limit state need not be monotone.

    Args:
        study: A study whose verdict is undecided. For any other, the findings only repeat its verdict.
        method: A method's name, as for `analyse`.
        seconds: The time limit of the whole search.
        **options: The other keywords of `analyse`.

    >>> study = Study("R - S", {"R": Interval((4, 12)), "S": Interval((5, 6))}, target={"failure": 0.01})
    >>> [tuple(finding) for finding in what_could_decide(study).found]
    [('R', 'between 6 and 12', 'met'), ('R', '4', 'missed')]
    """
    check_study(study)
    if study.target is None:
        raise InputError("the study has no target. Add a target.")
    check_choice("method", method, ["auto", *METHODS])
    options = with_black_box(study, options)
    problem = Problem(study, options.get("model"))
    chosen_method = choose_method(problem)[0] if method == "auto" else method
    if reason := METHODS[chosen_method].obstacle(problem):
        raise InputError(f"the method {chosen_method} does not fit this study: {reason}.")
    clock = Clock(seconds or math.inf, options.get("progress"), options.get("stop"))
    search = _DecisionSearch(problem, method, clock, options)
    if study.has_life:
        # This refuses a study whose own observations are impossible, which the search would take for a case ruled out.
        _ = search.is_unlikely_as_entered
    findings: list[DecisiveFinding] = []
    untried = []
    # Each variable is finished before the next, so a search that is stopped keeps what it has found.
    for done, (name, variable) in enumerate(problem.inputs.items()):
        if extremes := list(search.extreme_cases(name, variable)):
            clock.report((done + 0.5) / len(problem.inputs), f"Trying {name}")
            findings += search.decisive_findings(name, extremes)
            if search.is_over:
                untried.append(name)
    return WhatCouldDecide(sorted(findings, key=lambda finding: finding.verdict), untried)


class _Supposition(NamedTuple):
    """Something that might be learnt about a variable: in words, and as the variable that it would then be.

    If it is that the variable has one `value`, it can be widened to a range, and gets its words then.
    """

    words: str
    variable: Variable
    value: float | None = None


class _DecisionSearch:
    def __init__(self, problem: Problem, method: str, clock: Clock, options: Mapping[str, Any]) -> None:
        self.problem = problem
        self.method = method
        self.clock = clock
        self.options = options
        self.memory: dict[Hashable, Any] = {}

    @property
    def is_over(self) -> bool:
        # A black box has its own budget of calls.
        return self.clock.expired or (self.clock.spent > _MOST_WORK and not self.problem.is_expensive)

    def extreme_cases(self, name: str, variable: Variable) -> Iterator[_Supposition]:
        """The ways of knowing a variable exactly that are most likely to decide the verdict."""
        if isinstance(variable, IntervalVariable) and (variable.focal.lower < variable.focal.upper).any():
            low, high = _hull(variable)
            values = [low, high]
            middle = _round_middle(low, high)
            if self.problem.study.enabled_observations:
                values += [_round_middle(low, middle), _round_middle(middle, high), middle]
            elif self.problem.is_provable:
                values.append(middle)
            for value in values:
                yield _Supposition("", self._confined(name, value, value), value)
        elif isinstance(variable, Scenarios) and len(variable.names) > 1:
            for scenario in variable.names:
                certain = dataclasses.replace(variable, experts=[Opinion({scenario: 1})])
                yield _Supposition(f"as in the scenario {scenario}", certain)
        elif p_box := self.problem.boxed.get(name):
            for words, member in p_box.telling_members():
                yield _Supposition(words, member)

    def decisive_findings(self, name: str, extremes: list[_Supposition]) -> list[DecisiveFinding]:
        """For each verdict, the first of a variable's extremes that gives it, widened and confirmed."""
        findings = []
        verdicts_seen = {"undecided"}
        for extreme in extremes:
            verdict = self._verdict_if(name, extreme.variable)
            if verdict in verdicts_seen:
                continue
            verdicts_seen.add(verdict)
            widest = extreme if extreme.value is None else self._widen(name, extreme.value, verdict)
            # A rough proof or sample may overlook a way of failing. Only an approximation can invent one.
            # After an observation the probability is a ratio, which may err either way.
            is_plain_formula = not (self.problem.black_box or self.problem.study.has_life)
            is_certain = verdict == "missed" and self.method == "auto" and is_plain_formula
            if is_certain or self._verdict_if(name, widest.variable, rough=False) == verdict:
                findings.append(DecisiveFinding(name, widest.words, verdict))
        return findings

    def _widen(self, name: str, value: float, verdict: Verdict) -> _Supposition:
        """The widest range around a value that is seen to give the verdict too: first downward, then upward."""

        def move_end(limit: float, other_end: float) -> float:
            if limit == value:
                return value
            return narrow_bracket(
                VerdictBracket(passing=value, failing=limit),
                passes=lambda end: self._verdict_if(name, self._confined(name, end, other_end)) == verdict,
                choose_split=lambda bracket, step: _round_middle(bracket.passing, bracket.failing),
                most_steps=_BISECTION_STEPS,
            ).passing

        lowest, highest = _hull(self.problem.evidence[name])
        low = move_end(lowest, other_end=value)
        high = move_end(highest, other_end=low)
        low_text = show_number(low, _SHOWN_DIGITS)
        high_text = show_number(high, _SHOWN_DIGITS)
        words = low_text if low_text == high_text else f"between {low_text} and {high_text}"
        return _Supposition(words, self._confined(name, low, high))

    def _confined(self, name: str, end: float, other_end: float) -> Variable:
        """The variable, known to lie between two values."""
        ends = min(end, other_end), max(end, other_end)
        if name in self.problem.dependent:
            return Pinched(self.problem.evidence[name], 1, within=ends)
        return Interval(ends)

    def _verdict_if(self, name: str, variable: Variable, *, rough: bool = True) -> Verdict:
        """The verdict of the study with one variable replaced. A `rough` analysis is quick and not checked."""
        if self.is_over:
            return "undecided"
        study = self.problem.study
        try:
            result = self._analyse(with_variables(study, {name: variable}), rough=rough)
        except InputError:
            if not study.has_life:
                raise
            return "undecided"  # What was observed rules this out.
        if has_warning(result, OBSERVATION_UNLIKELY) and not self.is_unlikely_as_entered:
            return "undecided"
        return result.verdict or "undecided"

    @functools.cached_property
    def is_unlikely_as_entered(self) -> bool:
        return has_warning(self._analyse(self.problem.study, rough=True), OBSERVATION_UNLIKELY)

    def _analyse(self, study: Study, *, rough: bool) -> Result:
        problem = Problem(study, self.options.get("model"))
        is_auto = self.method == "auto"
        options = MethodOptions(
            seed=self.options.get("seed", 0),
            samples=self.options.get("samples"),
            inner=self.options.get("inner", "form"),
            auto=is_auto,
            rough=rough,
            checked=not rough,
            by_mode=needs_modes(problem),
            work=_MOST_WORK_PER_ANALYSIS,
        )
        method = choose_method(problem)[0] if is_auto else self.method
        clock = self.clock.with_work_budget()
        result = run_method(problem, method, "", clock, options, [], self.memory)
        return with_modes(result, problem, clock, options) if options.by_mode else result


def _hull(variable: IntervalVariable) -> tuple[float, float]:
    return float(variable.focal.lower.min()), float(variable.focal.upper.max())


def _round_middle(a: float, b: float) -> float:
    """The middle of two numbers, rounded to a power of ten that moves it by at most a fifth of their distance."""
    return round((a + b) / 2, -math.floor(math.log10(abs(b - a) / 2.5)))
