"""Which variable, expert, rule or number moves the answer."""

import streamlit as st

from evrel_app.web import answer
from evrel_app.web.views import adoption_warning, method_views, what_matters

st.title("What matters", anchor=False)
request = answer.current_request()
if not request:
    st.stop()
request = method_views.method_selector(request, explain=False)
with st.container():
    adoption_warning.draw(request.study)
what_matters.draw(request)
