"""The method `surrogate`: a black box by way of active learning with kriging, after AK-MCS (Echard et al. 2011).

The learning is in `evrel_core.kriging`. This file turns it into a result, and runs a classic method on the surrogate
for the design point.
"""

import contextlib
import dataclasses
from dataclasses import dataclass, field

import numpy as np

from evrel_core.base import Bounds, Notice, OutOfTimeError, listed, show_bounds, show_probability, write_number
from evrel_core.form import find_design_points
from evrel_core.kriging import (
    SMALLEST_RESOLVED,
    ActiveLearner,
    BoundEstimates,
    FailureSearchReport,
    LearningStep,
    SurrogateModel,
)
from evrel_core.methods import farm_sarm, form_sorm, sampling, vertex
from evrel_core.methods.design_values import DesignValues
from evrel_core.methods.findings import INLINE, Confidence, Findings, SampledFindings
from evrel_core.methods.result import Result, no_answer
from evrel_core.problem import BlackBoxModel, Problem, Run
from evrel_core.sampling import FULL_EFFORT, Simulation
from evrel_core.solvers import BlackBox, EarlierCalls, FinishedCall

MAX_VARIABLES = 60
_RESAMPLING = FULL_EFFORT._replace(size=1000, accepted=0.012, most_work=0.2)
# The search for the design point starts from every fifth of the nearest samples beyond the limit state.
_DESIGN_POINT_STARTS = 24
_START_SPACING = 5
_BETA_TOLERANCE = 0.05


@dataclass(frozen=True)
class SurrogateFindings(SampledFindings):
    """The `confidence_intervals` run from the optimistic to the pessimistic estimate.

    Attributes:
        history: How the estimates converged.
        calls: All that the surrogate rests on.
        classic: What FORM finds on the surrogate; or SARM for intervals alone, or sampling for very many boxes.
        search: The search for other ways of failing, if the answer came to meet the study's target.
    """

    boxes: int
    history: list[LearningStep]
    calls: list[FinishedCall]
    classic: Findings | None = field(default=None, metadata=INLINE)
    search: FailureSearchReport | None = None

    def __hash__(self) -> int:
        return hash((len(self.calls), self.calls[-1].value))


def with_earlier_calls(model: BlackBox, result: Result | None) -> BlackBox:
    """The same black box, whose surrogates start from the calls of this result too."""
    if not (result and isinstance(result.findings, SurrogateFindings)):
        return model
    before = model.experience
    by_inputs = {tuple(call.inputs.items()): call for call in (*before.calls, *result.findings.calls)}
    earlier = EarlierCalls(tuple(by_inputs.values()), before.has_converged or result.converged)
    return dataclasses.replace(model, experience=earlier)


def cannot_learn(problem: Problem) -> str | None:
    """Why the method does not fit, if so."""
    if not problem.black_box:
        return "it is for a black box, and a formula needs no surrogate"
    return f"it can handle at most {MAX_VARIABLES} variables" if len(problem.inputs) > MAX_VARIABLES else None


def run_surrogate(run: Run) -> Result:
    """Learn until the optimistic and the pessimistic estimate agree. A stop keeps the estimate so far."""
    assert isinstance(run.model, BlackBoxModel)
    problem, runner = run.problem, run.model.runner
    if not problem.random and np.array_equal(*problem.space.hull):
        return vertex.run_vertex(run)  # All inputs are single numbers, so one call tells all.
    learner = ActiveLearner(run, run.model)
    learner.learn()
    is_out_of_time = run.clock.expired
    cut_short_by = None
    if is_out_of_time:
        cut_short_by = "The run was stopped, or time ran out,"
    elif runner.is_out_of_calls:
        cut_short_by = f"The budget of {runner.budget:,} calls ran out"
    if not learner.steps:
        return _result_without_surrogate(run, learner, cut_short_by)

    lower_limits = _confidence_limits(learner.lower, learner.surveys[0].standard_error)
    upper_limits = _confidence_limits(learner.upper, learner.surveys[-1].standard_error)
    if problem.random:
        upper_limits = upper_limits._replace(upper=max(upper_limits.upper, SMALLEST_RESOLVED))
    failure = Bounds(learner.lower.central, learner.upper.central)
    if learner.converged and problem.random and failure.upper and not runner.failures:
        failure = _resample(run, learner, failure, lower_limits, upper_limits)

    warnings = []
    search = learner.search.report(learner.upper) if learner.search else None
    may_lack_misses = learner.has_fallen_back or bool(runner.failures)
    if search and (search.outcome == "unexplained" or (may_lack_misses and search.unexplained_probability)):
        upper_limits = upper_limits._replace(upper=min(upper_limits.upper + search.unexplained_probability, 1.0))
        warnings.append(_unexplained_misses_warning(search))
    if search and search.outcome == "incomplete" and cut_short_by:
        warnings.append(_incomplete_search_warning(cut_short_by, runner.is_out_of_calls))
    elif not learner.converged:
        warnings.append(_not_converged_warning(cut_short_by, Bounds(lower_limits.lower, upper_limits.upper)))
    warnings += _warnings_of_no_effect(learner, failure, has_searched=search is not None)

    classic, design_point = (None, None) if is_out_of_time else _run_classic_method(run, learner)
    findings = SurrogateFindings(
        boxes=problem.space.size,
        history=learner.steps,
        calls=learner.calls,
        classic=classic,
        search=search,
        seed=run.seed,
        confidence_intervals=Confidence(list(lower_limits), list(upper_limits)),
    )
    return Result(
        method=run.method,
        failure=failure,
        reliability=Bounds(1 - failure.upper, 1 - failure.lower),
        assurance="approximate",
        converged=learner.converged,
        warnings=tuple(warnings),
        design_point=design_point,
        findings=findings,
    )


def _confidence_limits(estimates: BoundEstimates, standard_error: float) -> Bounds:
    """The outer estimates, widened by two standard errors of drawing the boxes."""
    margin = 2 * standard_error
    return Bounds(max(estimates.optimistic - margin, 0.0), min(estimates.pessimistic + margin, 1.0))


def _on_surrogate(run: Run, learner: ActiveLearner) -> Run:
    assert learner.surrogate
    return run._replace(model=SurrogateModel(learner.surrogate), clock=run.clock.with_work_budget())


def _resample(run: Run, learner: ActiveLearner, central: Bounds, lower_limits: Bounds, upper_limits: Bounds) -> Bounds:
    """The central estimates with less scatter, by sampling the surrogate as a formula is sampled.

    Far from the calls a surrogate can make failures up, so an estimate is taken only within the learner's own limits.
    """
    with np.errstate(all="ignore"):
        estimates = Simulation(_on_surrogate(run, learner)._replace(samples=None), effort=_RESAMPLING).bounds().pair
    values = []
    for estimate, before, limits in zip(estimates, central, (lower_limits, upper_limits), strict=True):
        is_usable = estimate.variation <= _RESAMPLING.accepted and limits.lower <= estimate.value <= limits.upper
        values.append(estimate.value if is_usable else before)
    lower, upper = values
    return Bounds(min(lower, upper), upper)


def _run_classic_method(run: Run, learner: ActiveLearner) -> tuple[Findings | None, DesignValues | None]:
    """What a classic method finds on the surrogate, and its design point."""
    problem = run.problem
    run = _on_surrogate(run, learner)
    # A search may stray to where a variable is infinite, and then simply fails.
    with contextlib.suppress(OutOfTimeError), np.errstate(all="ignore"):
        if not problem.random:
            result = farm_sarm.run_expansion(run, second_order=not farm_sarm.too_many_variables(problem))
            return result.findings, None
        if problem.evidence or problem.boxed:
            if form_sorm.too_many_boxes(problem):
                result = sampling.run_sampling(run)
            else:
                result = form_sorm.run_form(run, second_order=False)
            return result.findings, result.design_point
        if findings := _find_design_point(run, learner):
            return findings, findings.design_values(problem)
    return None, None


def _find_design_point(run: Run, learner: ActiveLearner) -> form_sorm.FormFindings | None:
    """For random variables alone: FORM on the surrogate, started at the origin and at the nearest points beyond."""
    standard = run.problem.standard
    survey = learner.surveys[-1]
    assert learner.surrogate and survey.u is not None
    origin = np.zeros((len(survey.u), 1))
    sign_at_origin = -1.0 if learner.surrogate.warped_mean(np.array(standard.physical(origin))).item() < 0 else 1.0
    beyond = survey.u[:, sign_at_origin * survey.predictions.extreme_mean < 0]
    nearest_first = np.argsort((beyond**2).sum(axis=0))
    starts = beyond[:, nearest_first[::_START_SPACING][:_DESIGN_POINT_STARTS]]
    surfaces = form_sorm.surface_without_boxes(run, standard)
    points = find_design_points(run, surfaces, len(origin), 1, given_starts=np.column_stack([origin, starts]))
    if starts.size:
        distance = float(np.linalg.norm(starts[:, 0]))
        if not abs(points.beta[0]) <= distance + _BETA_TOLERANCE:
            # At a jump no search comes to rest, and the nearest point beyond it must do.
            nearest = starts[:, :1]
            points = points._replace(beta=np.array([sign_at_origin * distance]), u=nearest, gradient=nearest)
    if np.isnan(points.beta[0]):
        return None
    return form_sorm.describe_design_points(run.problem, surfaces, points, 0)


def _result_without_surrogate(run: Run, learner: ActiveLearner, cut_short_by: str | None) -> Result:
    if cut_short_by:
        cause = f"{cut_short_by} before there were enough calls to build a surrogate."
        return no_answer(run.method, cause, "budget-reached")
    values = [call.value for call in learner.calls if call.value is not None]
    if len(values) < 2:
        return no_answer(run.method, "Too few calls of the model gave a value, so no surrogate could be built.")
    cause = f"All {len(values)} calls returned {write_number(values[0])}, so no surrogate could be built."
    return no_answer(run.method, f"{cause} Try one call, and check that the model reads its inputs.")


def _unexplained_misses_warning(search: FailureSearchReport) -> Notice:
    message = (
        f"The model was tested at {search.drawn:,} widely spread points that the surrogate predicted to be safe. At "
        f"{search.unexplained:,} of these points, the model gave no value or a value below the threshold. "
    )
    message += "That is too few to exceed the target, but the" if search.outcome == "complete" else "The"
    message += " estimate may leave out these failures, and so may be far too low."
    if search.unexplained_probability:
        probability = show_probability(search.unexplained_probability)
        message += f" A single failure region that is found this often has a probability of up to about {probability}."
    message += " Look at those calls, and analyse that failure region separately."
    return Notice("unforeseen-failures", message)


def _incomplete_search_warning(cut_short_by: str, is_out_of_calls: bool) -> Notice:
    message = f"{cut_short_by} before the search for other failure regions was complete."
    if is_out_of_calls:
        message += " Allow more calls."
    return Notice("budget-reached", message)


def _not_converged_warning(cut_short_by: str | None, limits: Bounds) -> Notice:
    consequence = f"The failure probability is estimated at {show_bounds(*limits)}, but may lie outside this range."
    if cut_short_by:
        return Notice("budget-reached", f"{cut_short_by} before the surrogate converged. {consequence}")
    return Notice("not-converged", f"The surrogate did not converge. {consequence}")


def _warnings_of_no_effect(learner: ActiveLearner, failure: Bounds, *, has_searched: bool) -> list[Notice]:
    """That nothing failed, or that some inputs change nothing: either may mean that the model is set up wrongly."""
    warnings = []
    if not (learner.g < 0).any() and failure.upper <= SMALLEST_RESOLVED:
        message = (
            "No call of the model gave a value below the threshold, and the surrogate predicts no failure. The "
            "surrogate can miss a failure region that does not affect the values at the points called."
        )
        warnings.append(Notice("no-failure-found", message))
    if learner.converged and (names := learner.inputs_without_effect()):
        message = (
            f"The result hardly changes with {listed(names)}. If you expect an effect, check that the model reads its "
            "inputs."
        )
        if has_searched:
            message += " The search for other failure regions still varied every input."
        warnings.append(Notice("unused-variable", message))
    return warnings
