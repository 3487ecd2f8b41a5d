"""Figures by name, with their captions, for the report and the lessons."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import plotly.graph_objects as go

import evrel_core as ev
from evrel_app.present import design_charts, design_words, lasting_charts, over_time, range_charts, terms, wording
from evrel_app.present.charts import (
    answer_charts,
    dependence_charts,
    evidence_charts,
    membership_charts,
    shortcut_charts,
    variable_charts,
)
from evrel_app.present.charts.chart_style import axis_title, text
from evrel_app.present.design_picture_presenters import CostOfTargetPresenter
from evrel_app.present.design_price_presenter import DesignPricePresenter
from evrel_app.present.presenters import FigureOptions, presented
from evrel_core.design import cheapest_design, cost_of_target, price_by_variable
from evrel_core.evidence import RULES, membership_density, membership_functions_of, membership_labels
from evrel_core.methods import METHODS, FormFindings, SurrogateFindings, TwoLayerFindings, UncertaintyFindings
from evrel_core.problem import Problem
from evrel_core.questions import (
    box_map,
    cached_answer,
    can_sample_plausibility,
    central_interval,
    classify_boxes,
    failing_stretches,
    has_curves,
    is_tested_normal,
    joint_masses_of,
    leading_pair,
    lower_tails,
    sample_plausibility,
    sweep_values,
    variables_by_influence,
    with_independence,
    with_time_as_interval,
    with_unknown_dependence,
)

# Counted work. It is little, since a lesson draws its figure again whenever a control moves.
_CASE_WORK = 2
_CURVES_WORK = 1.5
_NO_DESIGN = "no design in the allowed ranges meets the target with these values. Try other values."


@dataclass(frozen=True)
class FigureSource:
    """What a figure is drawn from: a study, its answer and, for some figures, one variable."""

    problem: Problem
    result: ev.Result
    name: str = ""
    stop: Callable[[], bool] | None = None

    @property
    def study(self) -> ev.Study:
        return self.problem.study

    @property
    def variable(self) -> Any:
        return self.study.variables[self.name]

    @property
    def title(self) -> str:
        return axis_title(self.name, self.variable)

    def pair(self) -> tuple[str, str]:
        """The first two correlated variables, or else the two that matter most."""
        if not self.study.dependence.pairs:
            return leading_pair(self.problem)
        first, second = self.study.dependence.pairs[0]
        return first, second

    def axis_titles(self, names: tuple[str, str]) -> list[str]:
        return [axis_title(name, self.study.variable(name)) for name in names]


FigureAndCaption = tuple[go.Figure, str]


class Picture(NamedTuple):
    """How to draw a figure, and whether a source has it."""

    draw: Callable[[FigureSource], FigureAndCaption]
    fits: Callable[[FigureSource], object]


def _statements(source: FigureSource) -> FigureAndCaption:
    intervals = [expert.intervals for expert in source.variable.in_intervals]
    groups = list(zip(source.variable.expert_names, intervals, strict=True))
    return evidence_charts.interval_bars(groups, source.title), terms.STATEMENTS


def _variable(source: FigureSource) -> FigureAndCaption:
    chart, caption = variable_charts.sketch(source.name, source.variable)
    return chart.update_layout(height=260), caption


def _bpa(source: FigureSource) -> FigureAndCaption:
    low, high = source.variable.extent
    frame = [low - 0.02 * (high - low), high + 0.02 * (high - low)] if low < high else None
    return evidence_charts.bpa(source.variable.focal, source.title).update_xaxes(range=frame), terms.BPA_BARS


def _entropy(source: FigureSource) -> FigureAndCaption:
    expert_names = membership_labels(source.name, source.variable)
    return membership_charts.entropy(
        membership_functions_of(source.variable), expert_names, source.title
    ), terms.ENTROPY


def _tails(source: FigureSource) -> FigureAndCaption:
    caption = "Each curve gives the probability that the variable is below a value. The vertical axis is logarithmic."
    return shortcut_charts.tails(lower_tails(source.problem, source.name), source.title), caption


def _densities(source: FigureSource) -> FigureAndCaption:
    by_function = {which: membership_density(source.variable, which)[0] for which in ("bel", "pl")}
    return membership_charts.densities(by_function, source.title), terms.DENSITIES


def _has_surrogate(source: FigureSource) -> bool:
    return isinstance(source.result.findings, SurrogateFindings)


def _curves(source: FigureSource) -> FigureAndCaption:
    curves = ev.failure_curves(source.study, seconds=_CURVES_WORK, through=source.result, stop=source.stop)
    log = answer_charts.wants_log_axis(curves)
    caption = wording.curves_note(curves, log=log, from_surrogate=_has_surrogate(source))
    return answer_charts.failure_curves(curves, log=log), caption


def _life(source: FigureSource) -> FigureAndCaption:
    per_step = over_time.starts_per_step(source.result)
    chart = over_time.chart(source.result, source.study, per_step=per_step)
    return chart, over_time.note(source.result, source.study, per_step=per_step)


def _time_as_interval(source: FigureSource) -> FigureAndCaption:
    unobserved = replace(source.study, observations={}) if source.study.enabled_observations else source.study
    studies = {"Time as an interval": with_time_as_interval(source.study), "Step by step": unobserved}
    results = {title: cached_answer(study) for title, study in studies.items()}
    chart = range_charts.bounds(results).update_xaxes(title_text="Failure probability")
    if source.study.enabled_observations:
        return chart, f"Both results ignore the observations. {terms.BOUNDS}"
    return chart, terms.BOUNDS


def _conditioning_rules(source: FigureSource) -> FigureAndCaption:
    study = source.study
    studies = {"Before": replace(study, observations={})} if study.enabled_observations else {}
    studies["Dempster's rule"] = replace(study, conditioning="dempster")
    studies["Cautious rule"] = replace(study, conditioning="cautious")
    results = {title: cached_answer(case) for title, case in studies.items()}
    if life := lasting_charts.shared_life(results):
        return lasting_charts.bars(results, life), lasting_charts.note(life)
    return range_charts.bounds(results), terms.BOUNDS


def _boxes(source: FigureSource) -> FigureAndCaption:
    first, second, *others = variables_by_influence(source.problem)
    boxes = box_map(source.problem, (first, second), {name: central_interval(source.problem, name) for name in others})
    chart = answer_charts.boxes(boxes, *source.axis_titles((first, second)))
    return chart, wording.boxes_note(boxes, sliced=bool(others))


def _samples(source: FigureSource) -> FigureAndCaption:
    caption = (
        f"The points are the first {shortcut_charts.SHOWN_POINTS} samples. A cross is a sample that fails. "
        "Sampling counts only the boxes that contain a cross."
    )
    boxes, _ = _boxes(source)
    return shortcut_charts.with_samples(boxes, sample_plausibility(source.problem)), caption


def _convergence(source: FigureSource) -> FigureAndCaption:
    proven = cached_answer(source.study, "exact").failure.upper
    chart = shortcut_charts.convergence(sample_plausibility(source.problem), proven)
    return chart, "The estimate rises each time a sample fails in a new box."


def _verdicts(source: FigureSource) -> FigureAndCaption:
    focal = source.variable.focal
    verdicts = classify_boxes(source.problem, focal.lower[None], focal.upper[None])
    chart = answer_charts.intervals(focal, verdicts, failing_stretches(source.problem), source.title)
    caption = (
        "The shaded background marks the values that fail. Bel adds the masses of the intervals that are completely "
        "in this region. Pl also adds the masses of those that are partly in it."
    )
    return chart, caption


def _method_figure(source: FigureSource) -> FigureAndCaption:
    presenter = presented(source.result)
    chart = presenter.figure(source.problem, FigureOptions())
    if not chart:
        raise ev.InputError("the method has no figure for these values. Try other values.")
    return chart, presenter.note()


def _surfaces(source: FigureSource) -> FigureAndCaption:
    return _method_figure(FigureSource(source.problem, cached_answer(source.study, "sarm")))


def _method_picture(kind: type) -> Picture:
    return Picture(_method_figure, lambda source: isinstance(source.result.findings, kind))


def _ellipse(source: FigureSource) -> FigureAndCaption:
    names = source.pair()
    return dependence_charts.ellipse(joint_masses_of(source.study, names), source.axis_titles(names)), terms.ELLIPSOID


def _joint(source: FigureSource) -> FigureAndCaption:
    names = source.pair()
    chart = dependence_charts.heat_map(joint_masses_of(source.study, names), source.axis_titles(names), after=True)
    return chart, terms.JOINT


def _rules(source: FigureSource) -> FigureAndCaption:
    results = {RULES[rule].title: result for rule, result in ev.under_each_rule(source.study, work=_CASE_WORK).items()}
    return range_charts.bounds(results), terms.BOUNDS


def _exact_and_vertex(source: FigureSource) -> FigureAndCaption:
    results = {METHODS[name].title: cached_answer(source.study, name, work=_CASE_WORK) for name in ("exact", "vertex")}
    caption = f"{terms.BOUNDS} Only the exact bounds are guaranteed. A Pl that is too low is unsafe."
    return range_charts.bounds(results), caption


def _worth_of_independence(source: FigureSource) -> FigureAndCaption:
    studies = {
        "Independent": with_independence(source.study),
        "Unknown": with_unknown_dependence(source.problem) or source.study,
    }
    results = {title: cached_answer(study, work=_CASE_WORK) for title, study in studies.items()}
    return range_charts.bounds(results), terms.BOUNDS


def _design_sweep(source: FigureSource) -> FigureAndCaption:
    study = source.study
    assert study.design and study.target
    ((name, allowed),) = study.design.vary.items()
    results = ev.sweep(study, name, allowed.choices or sweep_values(allowed.lower, allowed.upper))
    chart = range_charts.bounds_sweep(results, name, study.constants[name], study.target.probability)
    caption = terms.SWEEP
    if chart.layout.yaxis.type == "log":
        caption += " A line ends where its bound is 0."
    return chart.update_xaxes(title_text=text(design_words.constant_title(name, study))), caption


def _designs(source: FigureSource) -> FigureAndCaption:
    answer = cheapest_design(source.study)
    if not (answer.cheapest and answer.at_best):
        raise ev.InputError(_NO_DESIGN)
    designs = {"Cheapest": answer.cheapest, "Best case": answer.at_best}
    sizes = (f"{label}: {design_words.values(design.values, source.study)}." for label, design in designs.items())
    return design_charts.side_by_side(designs, source.study), " ".join([*sizes, terms.BOUNDS])


def _savings(source: FigureSource) -> FigureAndCaption:
    answer = price_by_variable(source.study)
    if not (answer.cheapest and answer.at_best):
        raise ev.InputError(_NO_DESIGN)
    return design_charts.savings(answer, source.study), DesignPricePresenter(answer, source.study).sentence()


def _cost_of_target(source: FigureSource) -> FigureAndCaption:
    for named in CostOfTargetPresenter(cost_of_target(source.study), source.study).figures():
        return named.figure, named.caption
    raise ev.InputError(_NO_DESIGN)


def _count_varied(source: FigureSource) -> int:
    """How many constants a search for the cheapest design varies; 0 if there can be no search."""
    study = source.study
    return len(study.design.vary) if study.design and study.target and not source.problem.black_box else 0


def _has_intervals(source: FigureSource) -> bool:
    return source.name in source.problem.evidence


def has_boxes(problem: Problem) -> bool:
    """Whether each box is safe, undecided or failed once and for all, which time and observations rule out."""
    return problem.is_provable and not problem.study.has_life


def _has_two_provable_inputs(source: FigureSource) -> bool:
    return has_boxes(source.problem) and len(source.problem.inputs) > 1


def _can_sample_boxes(source: FigureSource) -> bool:
    return has_boxes(source.problem) and can_sample_plausibility(source.problem)


PICTURES: dict[str, Picture] = {
    "variable": Picture(_variable, lambda source: source.name),
    "tails": Picture(_tails, lambda source: is_tested_normal(source.study.variables.get(source.name))),
    "statements": Picture(_statements, lambda source: isinstance(source.study.variables.get(source.name), ev.Combined)),
    "bpa": Picture(_bpa, _has_intervals),
    "cumulative": Picture(
        lambda source: (evidence_charts.cumulative(source.variable.focal, source.title), f"{terms.BEL} {terms.PL}"),
        _has_intervals,
    ),
    "membership": Picture(
        lambda source: (membership_charts.areas(membership_functions_of(source.variable), source.title), terms.AREAS),
        _has_intervals,
    ),
    "entropy": Picture(_entropy, _has_intervals),
    "densities": Picture(_densities, _has_intervals),
    "curves": Picture(_curves, lambda source: has_curves(source.problem) or _has_surrogate(source)),
    "life": Picture(_life, lambda source: over_time.is_known(source.result)),
    "time-as-interval": Picture(_time_as_interval, lambda source: source.study.time),
    "conditioning": Picture(_conditioning_rules, lambda source: source.study.has_life),
    "design-sweep": Picture(_design_sweep, lambda source: _count_varied(source) == 1),
    "designs": Picture(_designs, _count_varied),
    "savings": Picture(_savings, _count_varied),
    "cost-against-target": Picture(_cost_of_target, _count_varied),
    "verdicts": Picture(
        _verdicts, lambda source: has_boxes(source.problem) and list(source.problem.inputs) == [source.name]
    ),
    "boxes": Picture(_boxes, _has_two_provable_inputs),
    "samples": Picture(_samples, _can_sample_boxes),
    "convergence": Picture(_convergence, _can_sample_boxes),
    "worth": Picture(_worth_of_independence, lambda source: with_unknown_dependence(source.problem)),
    "surfaces": Picture(_surfaces, _has_two_provable_inputs),
    "ellipse": Picture(
        _ellipse, lambda source: source.problem.ellipsoids and source.pair()[0] in source.problem.dependent
    ),
    "joint": Picture(_joint, _has_two_provable_inputs),
    "rules": Picture(_rules, lambda source: not source.problem.black_box),
    "corners": Picture(_exact_and_vertex, lambda source: has_boxes(source.problem)),
    "importance": _method_picture(FormFindings),
    "combinations": _method_picture(TwoLayerFindings),
    "distribution": _method_picture(UncertaintyFindings),
}
