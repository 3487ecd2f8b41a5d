"""The answer, and the pictures behind it."""

import streamlit as st

from evrel_app.web import show
from evrel_app.web.views import method_views

st.title("Reliability", anchor=False)
question = method_views.answered()
show.tabs(method_views.views(question), "reliability", question)
