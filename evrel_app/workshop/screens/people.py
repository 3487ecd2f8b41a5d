"""The facilitator's dealings with one person: how they count, and answering for them."""

import streamlit as st

from evrel_app.present import terms
from evrel_app.web import show
from evrel_app.workshop import phrases
from evrel_app.workshop.facilitation import Facilitation, Seat
from evrel_app.workshop.rooms import MAX_NAME_LENGTH, Room
from evrel_app.workshop.screens import answer_form, room_control
from evrel_core.base import write_number
from evrel_core.elicitation import MAX_REASON_LENGTH, Form, form_of, read_standing


def _choose(label: str, seats: list[Seat], key: str) -> Seat:
    by_id = {seat.id: seat for seat in seats}
    return by_id[st.selectbox(label, list(by_id), format_func=lambda seat: by_id[seat].name, key=key)]


def standing(desk: Facilitation, room: Room) -> None:
    """Weight, discount, leave out or remove someone."""
    if not (seats := desk.seats()):
        st.info("Nobody has joined yet.")
        return
    left, right = st.columns([1, 2], gap="medium")
    with left:
        seat = _choose("Person", seats, "person")
        with st.form(f"standing/{seat.id}"):
            with st.container(horizontal=True, wrap=False):
                weight = st.text_input("Weight", write_number(seat.standing.weight), help=terms.WEIGHT)
                discount = st.text_input("Discount", write_number(seat.standing.discount), help=terms.DISCOUNT)
            left_out = st.checkbox("Leave their answers out of the result", seat.standing.left_out)
            reason = st.text_input("Reason, for the record", max_chars=MAX_REASON_LENGTH)
            if st.form_submit_button("Apply to every round", type="primary"):
                with show.errors():
                    desk.set_standing(seat.id, read_standing(weight, discount, left_out, reason))
                    st.rerun()
        room_control.button(
            "Let them back in" if seat.removed else "Remove from the room",
            lambda: desk.set_removed(seat.id, not seat.removed),
            help="Someone removed can neither answer nor see answers, and theirs do not count.",
        )
    with right:
        aliases = st.toggle("Show who has which alias", help="Keep this off the projector.")
        show.table(phrases.seat_table(seats, aliases=aliases), "People")


def on_behalf(desk: Facilitation, room: Room) -> None:
    """The experts' own form, for someone with no device or a flat one."""
    left, right = st.columns([2, 3], gap="large")
    with left:
        with st.form("no device", clear_on_submit=True):
            name = st.text_input("Name of someone without a device", max_chars=MAX_NAME_LENGTH)
            if st.form_submit_button("Add them"):
                with show.errors():
                    st.session_state["behalf"] = desk.add_person(name)
        seats = sorted((seat for seat in desk.seats() if not seat.removed), key=lambda seat: seat.has_device)
        if room.state != "open" or room.number is None or not seats:
            right.info("While a round is open, you can enter someone's answer here, out of the others' sight.")
            return
        seat, number = _choose("Answer for", seats, "behalf"), room.number
        topics = {topic.name: topic for topic in room.asked(number)}
        topic = topics[st.selectbox("Question", list(topics))]
        st.caption("Keep this off the projector. The record says that you entered it.")
    with right:
        key, last = f"behalf/{room.id}/{number}/{seat.id}/{topic.name}", desk.last_known(seat.id, topic.name)
        if key not in st.session_state and last and last[0] == number:
            st.success(show.plain(f"The answer of {seat.name} on {topic.name} is in."))
            if not st.button("Change it"):
                return
        elif topic.name in seat.answered and not (last and last[0] == number):
            st.warning(show.plain(f"{seat.name} has already answered this, unseen. What you send here replaces that."))

        def send(typed: Form) -> None:
            desk.enter(seat.id, number, topic.name, typed)
            del st.session_state[key]

        if answer_form.steps(topic, st.session_state.setdefault(key, form_of(last[1] if last else None)), key, send):
            st.rerun()
