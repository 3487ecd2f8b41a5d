"""What dependence does to two variables, and to the answer."""

import streamlit as st

from evrel_app.present import dependence_wording, range_charts, terms, wording
from evrel_app.present.charts import dependence_charts
from evrel_app.present.charts.chart_style import axis_title, text
from evrel_app.present.presenters import presented
from evrel_app.web import show
from evrel_app.web.answer import AnalysisRequest, request_for_draft, request_for_study
from evrel_core.base import show_probability
from evrel_core.drafts import Draft
from evrel_core.methods import Result, fitting_methods, has_answer
from evrel_core.questions import (
    correlated_group,
    has_curves,
    is_final,
    joint_masses_of,
    pair_samples,
    shared_ellipsoid,
    with_unknown_dependence,
)
from evrel_core.study import correlation_kind

_Pair = tuple[str, str]


def worth_of_independence(request: AnalysisRequest) -> None:
    """The answer if the variables are independent, beside that if nothing is assumed of them."""
    problem = request.problem
    independent = request.without_dependence()
    study = request.study if problem.unknown else with_unknown_dependence(problem)
    if not study or (study.has_life and not fitting_methods(request_for_study(study).problem)):
        _failure_metric("Failure if independent", independent.best_result())
        scope = ", without time or observations" if request.study.has_life else ""
        st.caption(
            "This study cannot be compared with unknown dependence. "
            f"The comparison needs a formula of several random or interval variables{scope}."
        )
        return
    unknown = request_for_study(study)
    if_independent = independent.best_result()
    if_unknown = unknown.best_result()
    if if_independent and if_unknown and has_answer(if_independent) and has_answer(if_unknown):
        st.markdown(show.plain(wording.worth_of_independence(if_independent, if_unknown)))
        figure = range_charts.bounds({"Independent": if_independent, "Unknown": if_unknown}, row_height=60)
        show.chart(figure, "Bounds if independent, and with unknown dependence", terms.BOUNDS)
    else:
        _failure_metric("Failure if independent", if_independent)
        st.caption("The comparison with unknown dependence appears when both answers are ready.")
    # Only one long run is offered at a time.
    if not (if_independent and is_final(if_independent)):
        independent.offer_run(if_independent)
    elif not (if_unknown and is_final(if_unknown)):
        unknown.offer_run(if_unknown)


def correlation_preview(current: AnalysisRequest, draft: Draft, names: _Pair) -> None:
    """The answer and the figures for a draft in which a coefficient is being tried, beside the `current` answer."""
    preview = request_for_draft(draft, current.problem.black_box)
    answers_above_tabs = st.container()
    first, _ = names
    views: show.Views = {}
    if correlation_kind(preview.study.variables[first]) == "random":
        views["Samples"] = _samples
    else:
        views["Ellipse"] = _ellipse
        views["Other coefficients"] = _ellipses_of_other_coefficients
        if _is_in_larger_group(preview, names):
            views["Ellipsoid"] = _ellipsoid
        views["Joint BPA"] = _joint_masses
    if has_curves(preview.problem):
        views["Curves"] = _curves
    views["Unknown dependence"] = lambda *_: worth_of_independence(current)
    show.tabs(views, "dependence", preview, names)
    with answers_above_tabs:
        _compare_answers(current, preview, names)


def _is_in_larger_group(request: AnalysisRequest, names: _Pair) -> bool:
    """Whether the two variables share their ellipsoid with others."""
    first, _ = names
    return len(correlated_group(request.study, first)) > len(names)


def _failure_metric(label: str, result: Result | None) -> None:
    if result and has_answer(result):
        presenter = presented(result)
        label = label.replace("Failure", show.plain(presenter.labelled("Failure")), 1)
        st.metric(label, presenter.interval(), help=terms.ASSURANCES[result.assurance], width="content")


def _has_copula(request: AnalysisRequest, names: _Pair) -> bool:
    return any(set(copula.between) == set(names) for copula in request.study.dependence.copulas)


def _compare_answers(current: AnalysisRequest, preview: AnalysisRequest, names: _Pair) -> None:
    if current.study == preview.study:
        requests = {"Failure if independent": current.without_dependence(), "Failure in this study": current}
    else:
        tried = "τ" if _has_copula(preview, names) else "ρ"
        requests = {"Failure in this study": current, f"Failure with this {tried} (preview)": preview}
    with st.container(horizontal=True, gap="medium"):
        for label, request in requests.items():
            _failure_metric(label, request.best_result())
        if preview.problem.ellipsoids:
            removed = show_probability(preview.problem.mass_removed, percent=True)
            st.metric("Mass removed", removed, help=terms.ELLIPSOID, width="content")
    if preview.study.is_conditioned:
        st.caption("The probabilities and the curves include the observations. The other figures do not.")
    if preview.problem.scenarios and preview.problem.ellipsoids:
        st.caption(
            "For scenarios, a coefficient has two effects: it excludes combinations and correlates the distributions."
        )
    show.warnings(notice for notice in current.problem.notices() if notice.code == "zero-is-not-independence")


def _axis_titles(request: AnalysisRequest, names: tuple[str, ...]) -> list[str]:
    return [axis_title(name, request.study.variable(name)) for name in names]


def _samples(request: AnalysisRequest, names: _Pair) -> None:
    samples = pair_samples(request.study, names)
    in_units = dependence_charts.scatter(samples, _axis_titles(request, names))
    if not _has_copula(request, names):
        show.chart(in_units, "Samples", dependence_wording.joint_tails(samples))
        return
    as_scores = dependence_charts.scatter(samples, [f"Normal score of {text(name)}" for name in names], as_scores=True)
    left, right = st.columns(2)
    with left:
        show.chart(in_units, "Samples", "")
    with right:
        show.chart(as_scores, "Samples as normal scores", "")
    st.caption(
        f"{dependence_wording.joint_tails(samples)} The normal scores show the copula without the distributions. "
        "A correlation would give an elliptical cloud. With tail dependence, the cloud narrows to a point in that tail."
    )


def _ellipse(request: AnalysisRequest, names: _Pair) -> None:
    figure = dependence_charts.ellipse(joint_masses_of(request.study, names), _axis_titles(request, names))
    note = terms.ELLIPSOID
    if _is_in_larger_group(request, names):
        note += (
            " The figure shows the projection of the ellipsoid onto these two variables."
            " A box is shown as kept if it is kept for at least one combination of the other variables."
        )
    show.chart(figure, "Ellipse over the boxes", note)


def _ellipses_of_other_coefficients(request: AnalysisRequest, names: _Pair) -> None:
    show.chart(
        dependence_charts.family(joint_masses_of(request.study, names).frames, _axis_titles(request, names)),
        "Family of ellipses",
        "A stronger correlation gives a thinner ellipse. Even ρ = 0 gives a circle, which excludes the corners.",
    )


def _ellipsoid(request: AnalysisRequest, names: _Pair) -> None:
    first, second = names
    group = correlated_group(request.study, first)
    others = [name for name in group if name not in names]
    third = st.selectbox("Third variable", others, width=200) if len(others) > 1 else others[0]
    three = (first, second, third)
    frames = shared_ellipsoid(request.study, group).frames[[group.index(name) for name in three]]
    show.chart(
        dependence_charts.ellipsoid(frames, request.study.dependence.matrix(three), _axis_titles(request, three)),
        "Ellipsoid",
        "Boxes that are completely outside the ellipsoid are excluded. Drag to turn the figure.",
    )


def _joint_masses(request: AnalysisRequest, names: _Pair) -> None:
    pair = joint_masses_of(request.study, names)
    view = st.segmented_control("Shown as", ["Heat map", "3-D bars"], default="Heat map", required=True)
    draw = dependence_charts.heat_map if view == "Heat map" else dependence_charts.bars
    for column, title in zip(st.columns(2), ("Before", "After"), strict=True):
        with column:
            st.markdown(f"**{title} the ellipsoid**")
            show.chart(
                draw(pair, _axis_titles(request, names), after=title == "After"), f"Joint BPA {title.lower()}", ""
            )
    st.caption(terms.JOINT)
    columns = {}
    for name, lower_ends, upper_ends in zip(names, pair.lo, pair.hi, strict=True):
        columns[f"{name} lower"] = lower_ends.tolist()
        columns[f"{name} upper"] = upper_ends.tolist()
    columns["Mass before"] = pair.before.tolist()
    columns["Mass after"] = pair.after.tolist()
    show.download_table(columns, "Joint BPA")


def _curves(request: AnalysisRequest, names: _Pair) -> None:
    dependent = request.curves()
    if not dependent:
        return
    independent = request.without_dependence().curves()
    if not independent:
        return
    show.chart(
        dependence_charts.curves_compared(dependent, independent, single=not request.problem.evidence),
        "Curves with and without dependence",
        f"The thin, faint lines are for independent variables. {terms.PF if request.problem.evidence else ''}",
    )
