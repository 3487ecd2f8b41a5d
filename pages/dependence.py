"""Correlations between variables, and what they do."""

import streamlit as st

from evrel_app.web import dependence_views, show
from evrel_app.web.workspace import workspace

st.title("Dependence", anchor=False)
if len(workspace().draft["variables"]) < 2:
    st.info("Dependence needs at least two variables. Add them on the Model page.")
    show.link("model", "Go to Model")
    st.stop()
dependence_views.page()
