"""The entry point of ``streamlit run app.py``."""

import streamlit as st

from evrel_app.web.launch import MIDDLEWARE, SHELL, on_script_error

app = st.App(SHELL, middleware=MIDDLEWARE, on_script_error=on_script_error)
