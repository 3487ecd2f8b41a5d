"""The figures of the Experts page: the combined evidence on one variable, and how the experts differ."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import streamlit as st

from evrel_app.present import tables, terms, wording
from evrel_app.present.charts import evidence_charts, membership_charts, probability_charts
from evrel_app.present.charts.chart_style import axis_title, text
from evrel_app.web import cached, fields, show
from evrel_app.web.workspace import workspace
from evrel_core import Combined, InputError, Scenarios
from evrel_core.base import located, show_number, show_probability
from evrel_core.drafts import DraftVariable, has_faulty_expert, readable_intervals, variable_of
from evrel_core.evidence import (
    RULES,
    FocalElements,
    IntervalVariable,
    expert_name,
    membership_density,
    membership_functions_of,
    membership_labels,
)
from evrel_core.study import notices_of

_MAX_EXPERTS_COMPARED = 40


def views(entry: DraftVariable) -> show.Views:
    """The tabs that fit this variable. They stay while it is unfinished, as it is during most edits."""
    offered: show.Views = {"Combined BPA": _combined_bpa}
    if entry["kind"] != "scenarios":
        offered |= {"Membership functions": _memberships, "Entropy": _entropy, "Bel and Pl": _bel_and_pl}
    if entry["kind"] == "evidence" and len(entry["experts"]) > 1:
        offered |= {"Disagreement": _disagreement, "Rules": _rules}
    return {title: functools.partial(_draw_if_complete, view) for title, view in offered.items()}


def _draw_if_complete(view: Callable[[str, Any], object], name: str, entry: DraftVariable) -> None:
    try:
        # `views` has chosen the view for this kind of variable.
        variable: Any = variable_of(name, entry, workspace().draft)
    except InputError:
        if not has_faulty_expert(entry):
            raise
        st.info("The figure appears when every expert's entries are complete.")
        _expert_intervals(name, entry)
        return
    with show.errors(), located(name):
        view(name, variable)
        show.warnings(notices_of({name: variable}))
    if view is _combined_bpa:
        _expert_intervals(name, entry)
        with contextlib.suppress(InputError):  # The figure has said why.
            show.table(tables.combined(variable), f"Combined BPA of {name}", helps={"Mass": terms.MASS})


def _expert_intervals(name: str, entry: DraftVariable) -> None:
    """Each expert's intervals as bars, as far as they have been typed."""
    if entry["kind"] != "evidence":
        return
    names = (expert_name(expert["name"], number) for number, expert in enumerate(entry["experts"], 1))
    groups = tuple(zip(names, readable_intervals(entry), strict=True))
    if any(rows for _, rows in groups):
        title = text(f"{name} ({entry['unit']})" if entry["unit"] else name)
        show.chart(cached.bars_figure(groups, title), f"Intervals of {name}", terms.STATEMENTS)


def _combined_bpa(name: str, variable: IntervalVariable | Scenarios) -> None:
    """The basic probability assignment."""
    if isinstance(variable, Scenarios):
        figure = probability_charts.shares(
            dict(zip(variable.labels, variable.focal.mass.tolist(), strict=True)), "Mass"
        )
        disagreement = show_probability(variable.disagreement, percent=True)
        conflict = show_probability(variable.conflict, percent=True)
        note = (
            "Each bar is the combined mass of a scenario or a set of scenarios. "
            f"The experts' disagreement is {disagreement}. Dempster's conflict K is {conflict}."
        )
    else:
        figure = cached.bpa_figure(variable.focal, axis_title(name, variable))
        note = (
            f"{terms.BPA} The mass is the probability given to the interval. {_how_combined(variable)} {terms.BPA_BARS}"
        )
    show.chart(figure, f"Combined BPA of {name}", note)


def _how_combined(variable: IntervalVariable) -> str:
    if not isinstance(variable, Combined):
        return ""
    if len(variable.experts) == 1:
        return "This variable has one expert, so nothing is combined."
    return f'The {len(variable.experts)} experts are combined by the rule "{RULES[variable.rule].title}".'


def _check_width(variable: IntervalVariable) -> None:
    lower, upper = variable.extent
    if lower == upper:
        raise InputError("this is a single value, which has no membership function. Widen an interval or the frame.")


def _memberships(name: str, variable: IntervalVariable) -> None:
    """The fuzzy view of the evidence (Tao 2017)."""
    _check_width(variable)
    functions = membership_functions_of(variable)
    title = axis_title(name, variable)
    show.chart(membership_charts.areas(functions, title), f"Bel and pl membership of {name}", terms.AREAS)
    figure = membership_charts.experts(functions, membership_labels(name, variable), title)
    show.chart(figure, f"Membership functions of {name}", terms.MEMBERSHIP)
    bel_density, _ = membership_density(variable, "bel")
    pl_density, _ = membership_density(variable, "pl")
    bel_mean, bel_std = (show_number(moment, 4) for moment in bel_density.moments())
    pl_mean, pl_std = (show_number(moment, 4) for moment in pl_density.moments())
    note = (
        f"From Bel: mean {bel_mean}, standard deviation {bel_std}. "
        f"From pl: mean {pl_mean}, standard deviation {pl_std}."
    )
    figure = membership_charts.densities({"bel": bel_density, "pl": pl_density}, title)
    show.chart(figure, f"Densities of {name}", f"{terms.DENSITIES} {note}")


def _entropy(name: str, variable: IntervalVariable) -> None:
    """How vague each expert is, beside Bel and pl."""
    _check_width(variable)
    functions = membership_functions_of(variable)
    names = membership_labels(name, variable)
    figure = membership_charts.entropy(functions, names, axis_title(name, variable))
    show.chart(figure, f"Entropy of {name}", terms.ENTROPY)
    st.markdown(show.plain(wording.entropy(functions, names)))
    entropies = [line.entropy() for line in [*functions.experts, functions.bel, functions.pl]]
    show.download_table({"Membership function": [*names, "Bel", "pl"], "Entropy": entropies}, f"Entropy of {name}")


def _bel_and_pl(name: str, variable: IntervalVariable) -> None:
    """The variable's own Bel and Pl curves."""
    note = f"The probability that {show.plain(name)} is at or below a value lies between the two curves."
    note += f" {terms.BEL} {terms.PL}"
    show.chart(cached.cumulative_figure(variable.focal, axis_title(name, variable)), f"Bel and Pl of {name}", note)


def _disagreement(name: str, variable: Combined) -> None:
    """How far the experts' answers differ, with Dempster's conflict beside it; and both for each pair of experts."""
    measures = {
        "Disagreement": (variable.disagreement, terms.DISAGREEMENT, cached.pairwise_disagreement),
        "Dempster's conflict K": (variable.conflict, terms.CONFLICT, cached.pairwise_conflict),
    }
    for column, (label, (share, meaning, _)) in zip(st.columns(2, gap="medium"), measures.items(), strict=True):
        column.metric(label, show_probability(share, percent=True))
        column.caption(meaning)
    if len(variable.experts) > _MAX_EXPERTS_COMPARED:
        st.caption(f"Pairs are compared for up to {_MAX_EXPERTS_COMPARED} experts.")
    elif len(variable.experts) > 2:  # The only pair of two experts has the figures above.
        label = fields.pick("For each pair of experts", {label: label for label in measures}, "measure")
        *_, of_pairs = measures[label]
        figure = evidence_charts.conflict_matrix(variable.expert_names, of_pairs(variable), label=label)
        show.chart(figure, f"{label} on {name}", "")


def _rules(name: str, variable: Combined) -> None:
    """The same experts under every rule."""
    with st.spinner("Combining with every rule"):
        outcomes = cached.rules(variable)
    answered = {rule: focal for rule, focal in outcomes.items() if isinstance(focal, FocalElements)}
    show.chart(
        evidence_charts.rules_side_by_side(answered, variable.extent, axis_title(name, variable)),
        f"Rules for {name}",
        "Each panel shows Bel and Pl for one rule. A wider gap between the curves means more uncertainty.",
    )
    for rule, outcome in outcomes.items():
        remark = f"No answer: {outcome.cause}" if isinstance(outcome, InputError) else RULES[rule].summary
        st.caption(f"**{RULES[rule].title}.** {show.plain(remark)}")
