"""Each expert's intervals for a variable, and what they come to together."""

import streamlit as st

from evrel_app import terms
from evrel_app.web import evidence_views, expert_editor, fields, show
from evrel_app.web.workspace import workspace
from evrel_core import Combined, InputError
from evrel_core.errors import located
from evrel_core.evidence.rules import RULES
from evrel_core.evidence.variables import IntervalVariable
from evrel_core.files.draft import variable_of
from evrel_core.files.mending import check_up

st.title("Experts", anchor=False)
tables = {
    name: table for name, table in workspace().draft["variables"].items() if table["kind"] in ("evidence", "binned")
}
if not tables:
    st.info("No variable takes expert intervals yet. On the Model page, add one or change its kind.")
    show.link("model", "Go to Model")
    st.stop()

with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    name = fields.pick("Variable", {name: name for name in tables}, "variable")
    table = tables[name]
    st.markdown(show.plain(", in ".join(filter(None, [table["description"][:200], table["unit"]]))))

left, right = st.columns([5, 6], gap="large")
with left:
    if table["kind"] == "evidence":
        expert_editor.experts(name, shapes=RULES[table["rule"]].splits)
    else:
        st.info("These intervals come from a distribution, not from experts. Change it on the Model page.")
        show.link("model", "Go to Model")
with right:
    if table["kind"] == "evidence":
        st.subheader("What each expert says", anchor=False, help=terms.MASS)
        evidence_views.statements(name, table)
    st.subheader("Combined BPA", anchor=False, help=terms.BPA)
    if table["kind"] == "evidence":
        expert_editor.combination(name)
    try:
        variable = variable_of(name, table)
        assert isinstance(variable, IntervalVariable)
        with located(name):
            evidence_views.combined(name, variable)
    except InputError as fault:
        if table["kind"] == "evidence" and any(check_up(expert, table).error for expert in table["experts"]):
            st.info("This appears when every expert's table is complete.")
        else:
            show.error(fault)
        st.stop()

views: show.Views = {"Bel and Pl curves": evidence_views.cumulative}
if isinstance(variable, Combined) and len(variable.experts) > 1:
    views |= {"Conflict": evidence_views.conflict, "Rules side by side": evidence_views.rules}
show.tabs(views, "experts", name, variable)
show.link("reliability", "See the answer")
