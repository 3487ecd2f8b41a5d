"""Which variable, expert, rule or number moves the answer."""

import streamlit as st

from evrel_app.web import answer, show
from evrel_app.web.views import matters, method_views

st.title("What matters", anchor=False)
if not (question := answer.current_question()):
    st.stop()
question = method_views.choose_method(question)
show.tabs(matters.views(question), "matters", question)
