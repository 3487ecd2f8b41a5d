"""What each expert says about a variable, and the result of combining them."""

import streamlit as st

from evrel_app.web import fields, show
from evrel_app.web.editors import expert_editor, scenario_editor, table_import
from evrel_app.web.views import evidence_views
from evrel_app.web.workspace import workspace

MAX_DESCRIPTION_SHOWN = 200

st.title("Experts", anchor=False)
variables = {
    name: variable
    for name, variable in workspace().draft["variables"].items()
    if variable["kind"] not in ("random", "uncertain", "interval")
}
if not variables:
    st.info("No variable has expert intervals yet. Import a table, or add such a variable on the Model page.")
    table_import.import_button(None)
    show.link("model", "Go to Model")
    st.stop()

with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    name = fields.pick("Variable", {name: name for name in variables}, "variable")
    variable = variables[name]
    labels = [variable["description"][:MAX_DESCRIPTION_SHOWN], variable["unit"]]
    st.markdown(show.plain(", in ".join(label for label in labels if label)), width="stretch")
    table_import.import_button(name)

left, right = st.columns([5, 7], gap="medium")
with left:
    if variable["kind"] == "evidence":
        expert_editor.expert_cards(name, expert_editor.evidence_card, expert_editor.shapes_toggle)
    elif variable["kind"] == "scenarios":
        expert_editor.expert_cards(name, scenario_editor.opinion_card, scenario_editor.add_set_button)
    else:
        st.info("This variable has no experts. Its intervals are computed from its Values on the Model page.")
        show.link("model", "Go to Model")
    if variable["kind"] in ("evidence", "scenarios"):
        expert_editor.rule_and_frame(name)
    show.link("reliability", "See the answer")
with right, st.container(key="pictures"):
    show.tabs(evidence_views.views(variable), "experts", name, variable)
