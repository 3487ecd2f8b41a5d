"""The facilitator's page, and the projector's."""

import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.workshop.screens import (
    next_step,
    people,
    projection,
    questions,
    record_and_links,
    room_control,
    room_opening,
    round_results,
)
from evrel_app.workshop.screens.live_updates import poll_for_changes, warn_when_disconnected

warn_when_disconnected(
    "EvRel cannot be reached. All answers that were sent are safe. If EvRel has stopped, start it again with the same "
    "command. Keep this page open: it will continue when the connection is back."
)
heading = st.container()
if not (facilitator := room_opening.chosen_room()):
    heading.title("Facilitate", anchor=False)
    with visitor.turn("studies"):
        room_opening.new_room()
    room_opening.switch(None)
    st.stop()

poll_for_changes(facilitator.id, "facilitator")
room = facilitator.room()
if st.query_params.get("view") == "projector":
    projection.projector(facilitator, room)
else:
    with heading.container(key="room-title"):
        st.title(f"Facilitate: {show.plain(room.title)}", anchor=False)
    next_step.bar(facilitator, room)
    people.warn_of_late_entry()
    offered = {
        "Room": (room_control.entrance, True),
        "Answer for someone": (people.on_behalf, room.state == "open"),
        "Results": (round_results.review, "revealed" in room.rounds.values()),
        "Performance": (round_results.weights, room.is_scored),
        "People": (people.overview, True),
        "Questions": (questions.editing, True),
        "Record and link": (record_and_links.overview, True),
    }
    views: show.Views = {title: view for title, (view, fits) in offered.items() if fits}
    first = "Room" if room.state != "revealed" else "Record and link" if room.adopted == room.number else "Results"
    show.tabs(views, f"facilitate/{room.id}/{room.number}/{first}", facilitator, room, first=first)
