"""The facilitator's page, and the projector's."""

import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.workshop.screens import people, room_control, room_opening, round_results
from evrel_app.workshop.screens.following import follow

heading = st.container()
if not (desk := room_opening.chosen_room()):
    heading.title("Facilitate", anchor=False)
    with visitor.turn("studies"):
        room_opening.new_room()
    room_opening.switch(None)
    st.stop()

follow(desk.id, "facilitator")
room = desk.room()
if st.query_params.get("view") == "projector":
    round_results.projector(desk, room)
else:
    heading.title(f"Facilitate: {show.plain(room.title)}", anchor=False)
    room_control.rounds(desk, room)
    views: show.Views = {
        "Room": room_control.entrance,
        "Results": round_results.review,
        "From round to round": round_results.movement,
        "People": people.standing,
        "Answer for someone": people.on_behalf,
        "Record and link": room_control.housekeeping,
    }
    first = "Results" if room.state == "revealed" else "Room"
    show.tabs(views, f"facilitate/{room.id}/{room.number}/{first}", desk, room, first=first)
