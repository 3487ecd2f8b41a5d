"""The answer, and the pictures behind it."""

import streamlit as st

from evrel_app.web import answer, method_views, show

st.title("Reliability", anchor=False)
if not (question := answer.current_question()):
    st.stop()

top = st.container()
question = method_views.choose_method(question)
with top, show.errors():
    answer.headline(question)
show.tabs(method_views.views(question), "reliability", question)
