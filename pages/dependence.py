"""Correlations between variables, and what they do."""

import streamlit as st

from evrel_app.web import answer, show
from evrel_app.web.editors import dependence_editor
from evrel_app.web.views import dependence_views
from evrel_app.web.workspace import workspace

st.title("Dependence", anchor=False)
top = st.container()
left, right = st.columns([1, 2], gap="large")
with left:
    names = dependence_editor.pair()
    if names or workspace().draft["correlations"]:
        dependence_editor.table()
if not names:
    with top:
        st.info("Dependence needs two variables of one sort: both random, both intervals or both scenarios.")
        show.link("model", "Go to Model")
    st.stop()
with right, show.errors():
    if question := answer.current_question(page="dependence"):
        dependence_views.effect(question)
        show.tabs(dependence_views.views(question, names), "dependence", question, names)
