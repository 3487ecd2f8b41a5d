"""The entry point of ``streamlit run app.py``."""

import streamlit as st

from evrel_app.launch import APP_OPTIONS
from evrel_app.web.server import SHELL

app = st.App(SHELL, **APP_OPTIONS)
