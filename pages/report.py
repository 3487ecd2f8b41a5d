"""The files to take away."""

import streamlit as st

from evrel_app.web import answer, downloads, method_views, show

st.title("Report", anchor=False)
if not (question := answer.current_question()):
    st.stop()

top = st.container()
question = method_views.choose_method(question)
with top, show.errors():
    answer.headline(question)
with show.errors():
    downloads.offer(question)
