"""The formulas, the target, the variables and constants, and any time axis and observations."""

import streamlit as st

from evrel_app.web import fields, show
from evrel_app.web.editors import life_editor, model_editor, variable_editor
from evrel_app.web.workspace import UNTITLED, workspace

# The style sheet arranges these parts. So none is drawn anew, and loses the focus, when the model grows long.
with st.container(key="model"):
    st.title("Model", anchor=False)
    with st.container(key="about"):
        left, right = st.columns([1, 2])
        with left:
            fields.text("Title", ["title"], placeholder=UNTITLED)
        with right:
            fields.paragraph("Description", ["description"], height="content", placeholder="Optional")
    formulas = st.container(key="formulas")
    limits = st.container(key="limits", horizontal=True, wrap=False)
    sheet = st.container(key="sheet", gap="xsmall")
    with st.container(key="inputs", gap="xsmall"):
        model_editor.model_section(formulas, limits, sheet)
        variable_editor.variables_table()
        life_editor.life_section()
variable_editor.variable_cards()
if workspace().draft["variables"]:
    show.link("reliability", "See the answer")
