"""Which of the dashboard's figures `plot` draws for a subject and a view."""

import functools
from collections.abc import Callable, Sequence

import plotly.graph_objects as go

from evrel.answers import question_presenter
from evrel_app.present import design_charts, design_point, over_time, performance, range_charts
from evrel_app.present.charts import (
    answer_charts,
    dependence_charts,
    evidence_charts,
    membership_charts,
    variable_charts,
)
from evrel_app.present.charts.chart_style import axis_title
from evrel_app.present.gallery import PICTURES, FigureSource
from evrel_core import Combined, Curves, InputError, Pinching, Result, Scores, Study, analyse, failure_curves
from evrel_core.base import Variable, check_choice, listed, located, quoted, to_list
from evrel_core.design import DesignAnswer, cheapest_design, compare_options, cost_of_target, design_map
from evrel_core.evidence import IntervalVariable, membership_density, membership_functions_of, membership_labels
from evrel_core.methods import METHODS, MethodResults, has_answer
from evrel_core.problem import Problem
from evrel_core.questions import CaseResults, correlated_group, joint_masses_of, pair_samples, shared_ellipsoid
from evrel_core.study import correlation_kind

# The figures that a subject has, by name. The first is the default.
Views = dict[str, Callable[[], go.Figure]]
Names = str | Sequence[str] | None

_DRAWABLE = (
    "Give evidence or another variable, a study, a result, or what failure_curves, sweep, pinch, under_each_rule, "
    "without_each_expert, find_design, compare or score_experts returns."
)


def figure_of(subject: object, view: str | None, name: Names) -> go.Figure:
    """See `plot`."""
    if isinstance(subject, Study):
        return _study_figure(subject, view, name)
    views = _answer_views(subject)
    if views and name is not None:
        raise InputError("only a study or a variable takes a name. Leave it out.", ("name",))
    return _draw(views or _variable_views(_to_variable(subject), _one_name("Value" if name is None else name)), view)


def _draw(views: Views, view: str | None) -> go.Figure:
    if view is None:
        view = next(iter(views))
    if not (isinstance(view, str) and view in views):
        raise InputError(f"this has no view {quoted(view)}. Use {listed(map(quoted, views), 'or')}.", ("view",))
    return views[view]()


def _one_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f'{quoted(name)} is not one name. Give it as text, such as "S".', ("name",))
    return name


# Variables


def _to_variable(subject: object) -> Variable:
    """Whatever a study takes as a variable."""
    try:
        return Study("x", {"x": subject}).variable("x")  # type: ignore[dict-item]
    except InputError:
        raise InputError(f"a value of the type {type(subject).__name__} cannot be drawn. {_DRAWABLE}") from None


def _variable_views(variable: Variable, name: str) -> Views:
    title = axis_title(name, variable)
    if not isinstance(variable, IntervalVariable):
        return {"variable": lambda: variable_charts.sketch(name, variable)[0]}

    def with_width() -> IntervalVariable:
        lower, upper = variable.extent
        if lower == upper:
            raise InputError(
                "this is a single value, which has no membership function. Widen an interval or the frame."
            )
        return variable

    views: Views = {
        "bpa": lambda: evidence_charts.bpa(variable.focal, title),
        "membership": lambda: membership_charts.areas(membership_functions_of(with_width()), title),
        "entropy": lambda: membership_charts.entropy(
            membership_functions_of(with_width()), membership_labels(name, variable), title
        ),
        "cumulative": lambda: evidence_charts.cumulative(variable.focal, title),
        "densities": lambda: membership_charts.densities(
            {which: membership_density(with_width(), which)[0] for which in ("bel", "pl")}, title
        ),
    }
    if isinstance(variable, Combined):
        names = variable.expert_names
        views["experts"] = lambda: evidence_charts.interval_bars(
            [(who, expert.intervals) for who, expert in zip(names, variable.in_intervals, strict=True)], title
        )
        if len(names) > 1:
            views["conflict"] = lambda: evidence_charts.conflict_matrix(names, variable.pairwise_conflict())
    return views


# Studies


def _study_figure(study: Study, view: str | None, name: Names) -> go.Figure:
    if view == "ellipsoid":
        return _ellipsoid(study, name)
    if view == "samples":
        return _samples(study, name)
    if name is not None:
        chosen = _one_name(name)
        with located("name"):
            check_choice("variable", chosen, list(study.variables))
        with located(chosen):
            return _draw(_variable_views(study.variable(chosen), chosen), view)
    having_view = [other for other in study.variables if str(view) in _variable_views(study.variable(other), other)]
    if len(having_view) == 1:
        return _study_figure(study, view, having_view[0])
    if having_view:
        raise InputError(f"several variables have this view. Give {listed(map(quoted, having_view), 'or')}.", ("name",))
    views: Views = {
        "curves": lambda: _curves(failure_curves(study, through=analyse(study, by_mode=False))),
        "ellipsoid": lambda: _ellipsoid(study, None),
        "samples": lambda: _samples(study, None),
        "boxes": lambda: _boxes(study),
        "importance": lambda: _importance(analyse(study)),
    }
    if study.time:
        views = _life_views(lambda: analyse(study, by_mode=False), study) | views
    if study.design and study.design.vary:
        views["cost"] = lambda: design_charts.cost_of_target(cost_of_target(study), study)
        views["map"] = lambda: design_charts.verdict_map(design_map(study), study, cheapest_design(study).cheapest)
    if study.options:
        views["options"] = lambda: _options(compare_options(study), study)
    return _draw(views, view)


def _ellipsoid(study: Study, name: Names) -> go.Figure:
    """For two variables, the ellipse over their boxes; for three, the ellipsoid in their frames."""
    problem = Problem(study)
    inside = [other for other in study.variables if other in problem.dependent and other not in problem.unknown]
    if not problem.ellipsoids:
        raise InputError(
            "this study has no ellipsoid, since no variables with intervals are correlated. "
            'Give it dependence=Dependence([("a", "b", 0.5)]).'
        )
    with located("name"):
        names = inside[:1] if name is None else [name] if isinstance(name, str) else to_list(name)
        for other in names:
            check_choice("variable in an ellipsoid called", other, inside)
        group = correlated_group(study, names[0]) if names else []
        if len(names) == 1:
            names += [other for other in group if other not in names][:2]
        if len(names) not in (2, 3) or len(set(names) & set(group)) < len(names):
            raise InputError(
                "these are not two or three variables of one ellipsoid. Name variables that are correlated."
            )
    titles = [axis_title(other, study.variable(other)) for other in names]
    if len(names) == 2:
        return dependence_charts.ellipse(joint_masses_of(study, (names[0], names[1])), titles)
    frames = shared_ellipsoid(study, group).frames[[group.index(other) for other in names]]
    return dependence_charts.ellipsoid(frames, study.dependence.matrix(names), titles)


def _samples(study: Study, name: Names) -> go.Figure:
    """Two random variables that a correlation or a copula joins; by default, the first such pair."""
    pairs = [pair for pair in study.dependence.pairs if correlation_kind(study.variables[pair[0]]) == "random"]
    if name is not None:
        with located("name"):
            names = [name] if isinstance(name, str) else to_list(name)
        pairs = [pair for pair in pairs if all(other in pair for other in names)]
    if not pairs:
        raise InputError("no such pair of random variables has a correlation or a copula. Name a pair that has one.")
    titles = [axis_title(other, study.variable(other)) for other in pairs[0]]
    return dependence_charts.scatter(pair_samples(study, pairs[0]), titles)


def _boxes(study: Study) -> go.Figure:
    if study.has_life:
        raise InputError('a study with time or observations has no map of boxes. Draw "curves".')
    source = FigureSource(Problem(study), analyse(study, by_mode=False))
    if not PICTURES["boxes"].fits(source):
        raise InputError('the boxes need a formula of two or more variables, all of them intervals. Draw "curves".')
    figure, _ = PICTURES["boxes"].draw(source)
    return figure


# Answers


def _answer_views(answer: object) -> Views:
    """Empty for what is no answer, or has no figure."""
    match answer:
        case Result():
            bounds = functools.partial(_bounds, {"Limit state": answer, **answer.modes})
            importance = functools.partial(_importance, answer)
            life = _life_views(lambda: answer, None) if answer.life else {}
            if answer.design_point:
                return life | {"importance": importance, "bounds": bounds}
            return life | {"bounds": bounds, "importance": importance}
        case Curves():
            return {
                "curves": lambda: _curves(answer),
                "linear": lambda: answer_charts.failure_curves(answer),
                "log": lambda: answer_charts.failure_curves(answer, log=True),
            }
        case MethodResults():
            return {"bounds": lambda: _bounds({METHODS[result.method].title: result for result in answer})}
        case Scores():
            return {"scores": lambda: performance.plot(answer)}
        case Pinching():
            if not (answer.pinched and all(map(has_answer, [answer.base, *answer.pinched.values()]))):
                raise InputError("there is no ranking to draw: no variable has intervals, or a case has no answer.")
            return {"importance": lambda: _question_figure(answer)}
        case DesignAnswer():
            return {"options": lambda: _options(answer, None)}
        case CaseResults():
            _check_answered(list(answer.values()))
            return {"bounds": lambda: _question_figure(answer)}
    return {}


def _life_views(find_result: Callable[[], Result], study: Study | None) -> Views:
    def draw(per_step: bool | None) -> go.Figure:
        result = find_result()
        _check_answered([result])
        chosen = over_time.starts_per_step(result) if per_step is None else per_step
        return over_time.chart(result, study, per_step=chosen)

    return {"life": lambda: draw(None), "cumulative-life": lambda: draw(False), "per-step": lambda: draw(True)}


def _curves(curves: Curves) -> go.Figure:
    return answer_charts.failure_curves(curves, log=answer_charts.wants_log_axis(curves))


def _importance(result: Result) -> go.Figure:
    figure = design_point.figure(result)
    if figure is None:
        raise InputError("this answer has no design point, so it has no α. To rank intervals, draw pinch(study).")
    return figure


def _bounds(results: dict[str, Result]) -> go.Figure:
    _check_answered(list(results.values()))
    return range_charts.bounds(results)


def _options(answer: DesignAnswer, study: Study | None) -> go.Figure:
    """With the cheapest design among them."""
    designs = ({"Cheapest": answer.cheapest} if answer.cheapest else {}) | dict(answer.options)
    _check_answered([design.result for design in designs.values()])
    return design_charts.side_by_side(designs, study)


def _check_answered(results: list[Result]) -> None:
    if not any(map(has_answer, results)):
        reasons = [warning.message for result in results for warning in result.warnings]
        raise InputError(f"there is no answer to draw. {reasons[0] if reasons else 'There are no cases.'}")


def _question_figure(answer: object) -> go.Figure:
    presenter = question_presenter(answer)
    assert presenter
    return presenter.figures()[0].figure
