"""Which variable, expert, rule or number moves the answer."""

import streamlit as st

from evrel_app.web import answer
from evrel_app.web.views import method_views, what_matters

st.title("What matters", anchor=False)
request = answer.current_request()
if not request:
    st.stop()
request = method_views.method_selector(request)
what_matters.draw(request)
