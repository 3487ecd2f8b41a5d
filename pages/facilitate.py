"""The facilitator's page, and the projector's."""

import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.web.workshop import control, opening, people, results
from evrel_app.web.workshop.following import follow

heading = st.container()
if not (desk := opening.chosen_room()):
    heading.title("Facilitate", anchor=False)
    with visitor.turn("studies"):
        opening.new_room()
    opening.switch(None)
    st.stop()

follow(desk.id, "facilitator")
room = desk.room()
if st.query_params.get("view") == "projector":
    results.projector(desk, room)
else:
    heading.title(f"Facilitate: {show.plain(room.title)}", anchor=False)
    control.rounds(desk, room)
    views: show.Views = {
        "Room": control.entrance,
        "Results": results.review,
        "From round to round": results.movement,
        "People": people.standing,
        "Answer for someone": people.on_behalf,
        "Record and link": control.housekeeping,
    }
    first = "Results" if room.state == "revealed" else "Room"
    show.tabs(views, f"facilitate/{room.id}/{room.number}/{first}", desk, room, first=first)
