"""The parts of the Dependence page."""

import streamlit as st

from evrel_app.web import answer, fields
from evrel_app.web.workspace import workspace


def page() -> None:
    """The table of correlations, and the answer under them."""
    names = list(workspace().draft["variables"])
    columns = {
        "Variable": st.column_config.SelectboxColumn(options=names),
        "With": st.column_config.SelectboxColumn(options=names),
        "Coefficient": st.column_config.TextColumn(alignment="right"),
    }
    fields.grid(["correlations"], columns)
    if question := answer.current_question():
        answer.headline(question)
