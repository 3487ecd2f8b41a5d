"""The method `two-layer` for a study with time or observations.

A variable keeps its scenario for the whole life. So each choice of scenarios is an ordinary study of random variables,
with the same time and observations, and is sampled as one. `scenario_updating` joins the choices step by step.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrel_core.base import Bounds, Floats, InputError, Integers, Notice, listed, located, quoted
from evrel_core.evidence import Scenarios
from evrel_core.life import Curve, CurveKey, LifeSampler, SampledLife, estimate_life, widened
from evrel_core.methods.observation_checks import (
    OBSERVATION_UNLIKELY,
    check_observations,
    impossible_together_error,
    nothing_sampled_fits_error,
    plausibility_limit,
)
from evrel_core.methods.result import Result, confidence_of
from evrel_core.methods.sampled_life import result_of_life
from evrel_core.methods.scenario_probabilities import ProbabilityRanges
from evrel_core.methods.scenario_updating import LogLikelihoods, UpdatedScenarios
from evrel_core.methods.two_layer import OuterLayer, ScenarioCombination, TwoLayerFindings, ruled_out_warnings
from evrel_core.problem import LifeProblem, Problem, Run
from evrel_core.sampling import SKEWED_QUANTILE, Estimate, EstimatePair
from evrel_core.study import observation_place


class _ChoiceLife(NamedTuple):
    """What one choice gives.

    Attributes:
        sampled: None if no sample fits the observations.
        warnings: Those that it would get as a study of its own.
        chance: Bel and Pl that the conditions would hold.
        refusal: Why the check of the observations found them impossible, if it did.
        unseen: If no sample fits, an upper limit of its likelihood.
    """

    label: str
    sampled: SampledLife | None = None
    warnings: Sequence[Notice] = ()
    chance: Bounds = Bounds(0.0, 0.0)
    refusal: InputError | None = None
    unseen: float = 0.0


def join_scenario_lives(run: Run, life: LifeProblem) -> Result:
    """Both bounds at every step. Raises InputError if the observations are impossible under every choice."""
    outer = OuterLayer(run.problem)
    choices = [_sample_choice(run._replace(seed=run.seed + at), chosen) for at, chosen in enumerate(outer.choices.T)]
    if not any(choice.sampled for choice in choices):
        raise _impossible_error(run, life, choices)
    lives = _JoinedLives(life, outer, choices)
    joined = lives.joined()
    result = result_of_life(run._replace(checked=False), life, joined)
    result = _with_findings(result, lives.list_combinations(-1, is_cumulative=True), run.seed)
    if result.worst_step:
        step = int(joined.curves[CurveKey(is_upper=True, is_cumulative=False)].value.argmax())
        combinations = lives.list_combinations(step, is_cumulative=False)
        result = replace(result, worst_step=_with_findings(result.worst_step, combinations, run.seed))

    warnings = [*_of_kind("check-disagrees", choices)[:1], *result.warnings]
    if life.measurements:
        # A reading may well be far from most scenarios. It is in doubt only if it is far from the likeliest too.
        warnings = [*_of_kind(OBSERVATION_UNLIKELY, [choices[lives.likeliest]]), *warnings]
    elif life.conditions and result.observed:
        chance = outer.bounds(ProbabilityRanges(*np.array([choice.chance for choice in choices]).T))
        result = replace(result, observed=replace(result.observed, probability=chance))
    warnings += ruled_out_warnings(run.problem, len(outer.masses))
    return replace(result, warnings=tuple(warnings))


def _with_findings(result: Result, combinations: list[ScenarioCombination], seed: int) -> Result:
    findings = TwoLayerFindings(
        inner="sampling",
        combinations=combinations,
        most_credible=combinations[0],
        worst=max(combinations, key=lambda combination: combination.failure),
        seed=seed,
        confidence=0.95,
        confidence_intervals=confidence_of(result),
    )
    return replace(result, findings=findings)


def _sample_choice(run: Run, chosen: Integers) -> _ChoiceLife:
    study = run.problem.study
    index_of = dict(zip(run.problem.scenarios, chosen.tolist(), strict=True))
    # Those that the formulas do not use are replaced too, since only variables of one kind can be correlated.
    scenarios = {
        name: variable.scenarios[index_of.get(name, 0)]
        for name, variable in study.variables.items()
        if isinstance(variable, Scenarios)
    }
    label = listed([f"{name} as {quoted(scenarios[name].name)}" for name in index_of])
    variables = {**study.variables, **{name: scenario.distribution for name, scenario in scenarios.items()}}
    problem = Problem(replace(study, variables=variables), mode=run.problem.mode)
    with located("Dependence"):
        _ = problem.standard
    run = run._replace(problem=problem, clock=run.clock.with_work_budget())
    life = LifeProblem(problem)
    try:
        checked = check_observations(run, life)
    except InputError as refusal:
        is_of_reading = any(
            refusal.place == (observation_place(name),) for each in life.measurements for name in each.readings
        )
        is_proven = is_of_reading or not life.conditions
        return _ChoiceLife(label, refusal=refusal, unseen=0.0 if is_proven else plausibility_limit(run, life))
    sampled = estimate_life(LifeSampler(run, life))
    chance = checked.probability or Bounds(1.0, 1.0)
    if not sampled:
        return _ChoiceLife(label, None, checked.warnings, chance, unseen=plausibility_limit(run, life))
    warnings = result_of_life(run._replace(checked=False), life, sampled).warnings
    return _ChoiceLife(label, sampled, checked.warnings + list(warnings), chance)


def _impossible_error(run: Run, life: LifeProblem, choices: Sequence[_ChoiceLife]) -> InputError:
    """It names one observation, if the same is at fault under every choice."""
    if any(choice.unseen and not choice.refusal for choice in choices):
        return nothing_sampled_fits_error(run, life)
    place, *others = {choice.refusal.place if choice.refusal else () for choice in choices}
    if others or not place:
        return impossible_together_error(life)
    return InputError(
        "this is impossible in every scenario. Check the observation and its unit, or add a scenario.", place
    )


def _of_kind(code: str, choices: Sequence[_ChoiceLife]) -> list[Notice]:
    return [
        Notice(code, f"With {choice.label}: {warning.message}")
        for choice in choices
        for warning in choice.warnings
        if warning.code == code
    ]


class _JoinedLives:
    """The estimates of all choices as one.

    A choice in which no sample fits gets no weight in the estimates. Unless it is proven impossible, it widens their
    confidence intervals, as if it had the greatest likelihood that it may have.

    Attributes:
        likeliest: The choice with the greatest product of credibility and likelihood.
    """

    def __init__(self, life: LifeProblem, outer: OuterLayer, choices: Sequence[_ChoiceLife]) -> None:
        lives = [choice.sampled for choice in choices]
        self._outer = outer
        self._is_possible = np.array([sampled is not None for sampled in lives])
        self._lives = [sampled for sampled in lives if sampled]
        likelihoods = np.zeros((3, len(lives)))
        if life.is_conditioned:
            likelihoods[:, ~self._is_possible] = [[-np.inf], [-np.inf], [0.0]]
            likelihoods[:, self._is_possible] = np.array([_log_likelihoods(sampled) for sampled in self._lives]).T
        log_likelihoods = LogLikelihoods(*likelihoods)
        self._updated = UpdatedScenarios(outer.masses, outer.choices_of_combinations(), log_likelihoods)
        self._rule = self._updated.cautious if life.study.conditioning == "cautious" else self._updated.dempster
        self.likeliest = int(np.argmax(np.log(outer.credibility_of_choices) + log_likelihoods.plausibility))
        self._unseen_share = self._updated.share_of_unseen(
            np.array([choice.unseen for choice in choices]), is_cautious=life.study.conditioning == "cautious"
        )

    def list_combinations(self, step: int, *, is_cumulative: bool) -> list[ScenarioCombination]:
        """With their credibilities after the observations, and their failure probabilities at one step."""
        keys = [CurveKey(is_upper, is_cumulative) for is_upper in (False, True)]
        lower, upper = self._table([[sampled.curves[key].value[step] for key in keys] for sampled in self._lives]).T
        # With 1 and 0, a choice that is ruled out is neither the least nor the greatest of its set.
        of_choices = ProbabilityRanges(np.where(self._is_possible, lower, 1.0), upper)
        return self._outer.list_combinations(of_choices, self._updated.credibilities)

    def joined(self) -> SampledLife:
        lives = self._lives
        first = lives[0]
        checks = [sampled.check for sampled in lives if sampled.check]
        check = None
        if len(checks) == len(lives):
            lower, upper = zip(*checks, strict=True)
            check = EstimatePair(self._estimate(lower, is_upper=False), self._estimate(upper, is_upper=True))
        return first._replace(
            curves={key: self._curve(key) for key in first.curves},
            dempster=self._bounds(self._updated.dempster, [sampled.dempster for sampled in lives]),
            cautious=self._bounds(self._updated.cautious, [sampled.cautious for sampled in lives]),
            observed=self._outer.bounds(ProbabilityRanges(*self._table([sampled.observed for sampled in lives]).T)),
            surprise=0.0,
            samples=sum(sampled.samples for sampled in lives),
            undecided=max(sampled.undecided for sampled in lives),
            undefined_at=next((sampled.undefined_at for sampled in lives if sampled.undefined_at), None),
            check=check,
            check_found_less=any(sampled.check_found_less for sampled in lives),
            earlier_check=None,
        )

    def _table(self, rows: Sequence[Floats | Sequence[float]]) -> Floats:
        """From a row for each possible choice to one for every choice."""
        table = np.zeros((len(self._is_possible), len(rows[0])))
        table[self._is_possible] = rows
        return table

    def _bounds(self, rule: Callable[..., Floats], bounds: Sequence[Bounds]) -> Bounds:
        table = self._table(bounds)
        return Bounds(rule(table[:, :1], is_upper=False).item(), rule(table[:, 1:], is_upper=True).item())

    def _curve(self, key: CurveKey) -> Curve:
        """Joining the ends of the choices' intervals gives one that is wider than it need be."""
        curves = [sampled.curves[key] for sampled in self._lives]
        of_choices = Curve._make(self._table(field) for field in zip(*curves, strict=True))
        value = self._rule(of_choices.value, is_upper=key.is_upper)
        variation = self._variation(of_choices.value, of_choices.variation, key.is_upper)
        # The likelihoods' errors move a bound outward by some factor. They may move it inward by as much.
        outermost = self._rule(of_choices.value, is_upper=key.is_upper, with_errors=True)
        shift = np.divide(np.abs(outermost - value), value, out=np.zeros_like(value), where=value > 0)
        variation = np.maximum(variation, shift / (2 * SKEWED_QUANTILE))  # Each error may raise and lower a weight.
        inward = np.divide(value, outermost, out=np.ones_like(value), where=outermost > 0)
        low, high = (
            self._rule(end, is_upper=key.is_upper, with_errors=is_outer) * (1.0 if is_outer else inward)
            for end, is_outer in ((of_choices.low, not key.is_upper), (of_choices.high, key.is_upper))
        )
        low = np.minimum(low, value) * (1 - self._unseen_share)
        curve = Curve(value, 1 - value, variation, low, high.clip(value, 1.0))
        return widened(curve, self._unseen_share * (1 - value))

    def _estimate(self, estimates: Sequence[Estimate], *, is_upper: bool) -> Estimate:
        table = self._table([(estimate.value, *estimate.interval) for estimate in estimates])
        value, low, high = self._rule(table, is_upper=is_upper).tolist()
        variations = self._table([[estimate.variation] for estimate in estimates])
        variation = self._variation(table[:, :1], variations, is_upper).item()
        # A choice in which no failure was found may have any probability up to its limit.
        with_limits = self._rule(np.where(table[:, :1] > 0, table[:, :1], table[:, 2:]), is_upper=is_upper).item()
        excess = max(with_limits / value - 1, 0.0) if value else 0.0
        variation = max(variation, min(excess, excess**0.5))
        largest = max(estimates, key=lambda estimate: estimate.value)
        return largest._replace(value=value, interval=(low, high), variation=variation)

    def _variation(self, values: Floats, variations: Floats, is_upper: bool) -> Floats:
        """The share by which a bound rises if every choice is raised by its standard error."""
        raised = np.minimum(values * (1 + np.where(values > 0, variations, 0.0)), 1.0)
        bound, raised_bound = (self._rule(each, is_upper=is_upper) for each in (values, raised))
        return np.divide(raised_bound - bound, bound, out=np.full_like(bound, np.inf), where=bound > 0)


def _log_likelihoods(sampled: SampledLife) -> tuple[float, float, float]:
    """One choice's entries of `LogLikelihoods`."""
    belief, plausibility = sampled.observed
    # If both have underflowed, Bel counts as 0 unless the two rules agree, which they do where it equals Pl.
    certain_share = belief / plausibility if plausibility else float(sampled.dempster == sampled.cautious)
    log_belief = sampled.log_plausibility + (np.log(certain_share) if certain_share else -np.inf)
    return log_belief, sampled.log_plausibility, SKEWED_QUANTILE * sampled.plausibility_variation
