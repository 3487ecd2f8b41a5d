"""A room's record, its private link, and its end."""

import streamlit as st

from evrel_app.present.columns import file_name
from evrel_app.web import show, visitor
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.minutes import minutes_html, minutes_json
from evrel_app.workshop.record import record_of
from evrel_app.workshop.rooms import Room
from evrel_app.workshop.screens import next_step, room_opening
from evrel_app.workshop.screens.room_control import button

_ANONYMISED = (
    "Experts appear under their aliases, and a name inside a text becomes [name]. The times of answers, the weights "
    "and discounts that you set, and your reasons are left out. An expert's reason can still show who wrote it, "
    "so read the reasons before you share the record."
)


def overview(facilitator: Facilitation, room: Room) -> None:
    next_step.adoption_status(facilitator, room)
    record, link, others = st.columns(3, gap="large")
    with link:
        _private_link(facilitator, room)
    with others:
        st.subheader("Rooms", anchor=False)
        room_opening.switch(room.id)
        with st.popover("Delete this room", icon=":material/delete:", type="tertiary"):
            st.markdown("Delete this room and all its answers permanently? Download the record first.")
            button("Yes, delete the room", lambda: _delete(facilitator))
    with record:
        st.subheader("Record", anchor=False)
        st.caption(
            "The record contains the questions, the revealed answers with their reasons, "
            "the results and your decisions."
        )
        anonymous = st.toggle("Anonymised", help=_ANONYMISED)
        name = file_name(f"{room.title} anonymised record" if anonymous else f"{room.title} record", "")
        with show.errors(), visitor.turn("rooms"), st.spinner("Writing the record"):
            gathered = record_of(facilitator, anonymous=anonymous)
            is_last_step = room.rounds and room.adopted == room.number
            show.download(
                "Download the record",
                minutes_html(gathered),
                f"{name}.html",
                type="primary" if is_last_step else "secondary",
            )
            show.download("Download as JSON", minutes_json(gathered), f"{name}.json")


def _private_link(facilitator: Facilitation, room: Room) -> None:
    st.subheader("Private link", anchor=False)
    st.caption(
        "This link is for facilitators only: it lets another browser control the room. "
        "Do not show it on the projector. A new link replaces the old link."
    )
    state_key = f"key/{room.id}"
    if st.button("Make a private link", icon=":material/key:"):
        st.session_state[state_key] = facilitator.new_key()
    if key := st.session_state.get(state_key):
        st.code(f"{visitor.public_url()}/facilitate?key={key}", language=None, wrap_lines=True)
        st.button("I have copied it", on_click=st.session_state.pop, args=(state_key,))
    if guests := facilitator.guests():
        st.markdown(f"A private link has given access to {guests} other {'browsers' if guests > 1 else 'browser'}.")
        button(
            "Revoke the link and the access",
            facilitator.revoke,
            on_click=st.session_state.pop,
            args=(state_key, None),
        )


def _delete(facilitator: Facilitation) -> None:
    facilitator.delete()
    del st.query_params["room"]
