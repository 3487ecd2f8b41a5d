"""The expert's page."""

import streamlit as st

from evrel_app.web.workshop import expert

with st.container(width=560, key="phone"):
    if door := expert.entrance():
        expert.room(door)
