"""What the experts' evidence on one variable comes to."""

import streamlit as st

from evrel_app import terms
from evrel_app.figures import evidence
from evrel_app.figures.style import axis_title, text
from evrel_app.web import cached, show
from evrel_core import Combined, InputError
from evrel_core.evidence.focal import Focal
from evrel_core.evidence.rules import RULES
from evrel_core.evidence.variables import IntervalVariable
from evrel_core.files.kinds import Table
from evrel_core.files.mending import readable_rows
from evrel_core.numbers import show_probability
from evrel_core.result import Notice

_MOST_COMPARED = 40


def statements(name: str, table: Table) -> None:
    """Each expert's intervals as bars, as far as they have been typed."""
    groups = tuple(
        (expert["name"] or f"Expert {at + 1}", tuple(readable_rows(expert)))
        for at, expert in enumerate(table["experts"])
    )
    if any(rows for _, rows in groups):
        title = text(f"{name} ({table['unit']})" if table["unit"] else name)
        show.chart(cached.bars_figure(groups, title), f"Intervals of {name}")
    else:
        st.info("The intervals are drawn here as you enter them.")


def combined(name: str, variable: IntervalVariable) -> None:
    """The BPA as a figure and a table."""
    focal = variable.focal
    show.warnings(Notice(code, f"{name}: {message}") for code, message in variable.notices())
    show.chart(cached.variable_figure(name, variable), f"Combined BPA of {name}")
    columns = {"Lower": focal.lower.tolist(), "Upper": focal.upper.tolist(), "Mass": focal.mass.tolist()}
    show.table(columns, f"Combined BPA of {name}", helps={"Mass": terms.MASS})


def cumulative(name: str, variable: IntervalVariable) -> None:
    """The variable's own Bel and Pl curves."""
    show.chart(cached.cumulative_figure(variable.focal, axis_title(name, variable)), f"Bel and Pl of {name}")
    st.caption(
        f"The chance that {show.plain(name)} is at or below a value lies between the curves. {terms.BEL} {terms.PL}"
    )


def conflict(name: str, variable: Combined) -> None:
    """Who conflicts with whom."""
    st.metric(
        "Conflict of all experts together", show_probability(variable.conflict, percent=True), help=terms.CONFLICT
    )
    if len(variable.experts) > _MOST_COMPARED:
        st.caption(f"Pairs are compared for up to {_MOST_COMPARED} experts.")
        return
    names = [expert.name or f"Expert {at + 1}" for at, expert in enumerate(variable.experts)]
    show.chart(evidence.conflict_matrix(names, cached.pairwise_conflict(variable)), f"Conflict on {name}")
    st.caption("Each cell is the conflict between two experts: 0% if all their intervals overlap, 100% if none do.")


def rules(name: str, variable: Combined) -> None:
    """The same experts under every rule."""
    with st.spinner("Combining under every rule"):
        outcomes = cached.rules(variable)
    answered = {rule: focal for rule, focal in outcomes.items() if isinstance(focal, Focal)}
    show.chart(evidence.rules_side_by_side(answered, variable.extent, axis_title(name, variable)), f"Rules for {name}")
    for rule, outcome in outcomes.items():
        remark = f"No answer: {outcome.cause}" if isinstance(outcome, InputError) else RULES[rule].summary
        st.caption(f"**{RULES[rule].title}.** {show.plain(remark)}")
