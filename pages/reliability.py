"""The answer, and the pictures behind it."""

import functools

import streamlit as st

import evrel_core as ev
from evrel_app.web import answer, box_view, cached, fields, runs, show
from evrel_core.methods import METHODS

LONG_SECONDS = 600

st.title("Reliability", anchor=False)
if not (study := answer.current_study()):
    st.stop()
problem = cached.problem(study)
obstacles = {name: method.obstacle(problem) for name, method in METHODS.items()}

top = st.container()
with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    titles = {name: METHODS[name].title for name, obstacle in obstacles.items() if not obstacle}
    method = fields.pick("Method", titles, "method", compact=True, width=220)
    st.caption(METHODS[method].summary)
for name, obstacle in obstacles.items():
    if obstacle:
        st.caption(f"{METHODS[name].title} is not offered: {obstacle}.")

with top:
    result = runs.finished((study, method)) or cached.quick_result(study, method)
    answer.headline(result)
    if any(warning.code == "budget-reached" for warning in result.warnings):
        task = functools.partial(ev.analyse, study, method, seconds=LONG_SECONDS)
        runs.control("Keep going, for up to ten minutes", (study, method), task, type="primary")

views: show.Views = {"Curves": answer.curves}
if len(problem.evidence) > 1:
    views["Boxes"] = box_view.boxes
show.tabs(views, "reliability", study)
