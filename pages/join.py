"""The expert's page."""

import streamlit as st

from evrel_app.web import visitor
from evrel_app.workshop.screens import expert_entrance, expert_screen
from evrel_app.workshop.screens.live_updates import warn_when_disconnected

warn_when_disconnected(
    "The facilitator's computer cannot be reached. The answers that you have sent are safe. "
    "Keep this page open: it will continue when the connection is back."
)
with visitor.PHONES, st.container(width=560, key="phone"):
    if door := expert_entrance.entrance():
        expert_screen.room(door)
