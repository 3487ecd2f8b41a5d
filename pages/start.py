"""What this is, the answer to the open study, and the ways to open another."""

import streamlit as st

from evrel_app.web import answer, show
from evrel_app.web.editors import library
from evrel_app.web.views import five_views, life_views
from evrel_app.web.workspace import workspace
from evrel_core.questions import has_curves

MAX_DESCRIPTION_SHOWN = 600

st.title("EvRel", anchor=False)
st.markdown("EvRel finds the lower and upper bounds of a failure probability from experts' intervals and from data.")
view_cards = st.container()

left, right = st.columns([2, 1], gap="large")
with left, st.container(border=True):
    space = workspace()
    st.markdown(f"**{show.plain(space.title)}.** {show.plain(space.draft['description'][:MAX_DESCRIPTION_SHOWN])}")
    request = answer.current_request()
    # Drawn any later, the cards would push down what the reader is about to click.
    with view_cards:
        five_views.links(request)
    if request:
        with show.errors():
            answer.headline(request)
            if request.study.time:
                life_views.failure_over_time(request)
            elif has_curves(request.problem):
                answer.curves(request)
        with st.container(horizontal=True):
            show.link("model", "See the model")
            show.link("reliability", "See the answer")
            show.link("worked_examples", "Learn about Bel and Pl", lesson="belief-and-plausibility")
with right:
    library.new_or_file()
    library.saved_studies()
    st.subheader("Examples", anchor=False)
    with st.container(gap=None):
        library.examples()
