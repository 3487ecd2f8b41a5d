"""The formula, the constants and the variables."""

import streamlit as st

from evrel_app.web import fields, show
from evrel_app.web.editors import variable_editor
from evrel_app.web.workspace import UNTITLED, workspace

st.title("Model", anchor=False)
left, right = st.columns([1, 2])
with left:
    fields.text("Title", ["title"], placeholder=UNTITLED)
with right:
    fields.paragraph("Description", ["description"], height="content", placeholder="Optional")
variable_editor.formula()

left, right = st.columns([7, 2])
with left:
    st.subheader("Variables", anchor=False)
    names = list(workspace().draft["variables"])
    if not names:
        st.caption("None yet. They come from the names in the formula.")
    for at in fields.page_of(len(names), 8, "variables"):
        variable_editor.card(names[at])
with right:
    st.subheader("Constants", anchor=False)
    variable_editor.constants()
if names:
    show.link("reliability", "See the answer")
