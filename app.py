"""The entry point of ``streamlit run app.py``."""

import streamlit as st

from evrel_app.web.launch import APP_OPTIONS, SHELL

app = st.App(SHELL, **APP_OPTIONS)
