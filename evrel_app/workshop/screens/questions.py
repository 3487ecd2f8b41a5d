"""The questions of an open room: rewording one between rounds, and the seed questions."""

import streamlit as st

from evrel_app.web import show
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import Room
from evrel_app.workshop.screens.room_opening import ASKED_AS, BRIEFING, seed_field
from evrel_core.elicitation import FORMS, read_seeds, write_seeds


def editing(facilitator: Facilitation, room: Room) -> None:
    left, right = st.columns(2, gap="large")
    topics = {topic.name: topic for topic in room.topics}
    forms = list(FORMS)
    with left:
        topic = topics[st.selectbox("Variable", list(topics))] if len(topics) > 1 else room.topics[0]
        with st.form(f"wording/{room.id}/{hash(topic)}", border=False):
            definition = st.text_input(f"Definition of {show.plain(topic.name)}", topic.definition)
            briefing = st.text_area("Briefing", topic.briefing, placeholder=BRIEFING, height=80)
            form = st.selectbox(
                "Asked as", forms, forms.index(topic.form), lambda name: FORMS[name].title, help=ASKED_AS
            )
            if st.form_submit_button(
                "Save for the next round",
                help="The experts are told if the question or the briefing has changed. "
                "The record keeps both versions.",
            ):
                with show.errors():
                    facilitator.reword(topic.name, definition, briefing, form)
                    st.rerun()
    seeds = facilitator.seeds()
    if 1 in room.rounds and not seeds:
        return
    # Closed at first, and then not even sent: this screen may be the one on the projector.
    with right, (box := st.expander(f"Seed questions ({len(seeds)})", key=f"seeds/{room.id}", on_change="rerun")):
        if box.open:
            typed = seed_field(f"seeds/{room.id}/text", write_seeds(seeds), fixed=1 in room.rounds)
            if 1 not in room.rounds and st.button("Save the seed questions"):
                with show.errors():
                    facilitator.set_seeds(read_seeds(typed))
                    st.rerun()
