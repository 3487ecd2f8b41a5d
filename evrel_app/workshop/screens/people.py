"""The facilitator's dealings with people: inviting them, their devices, how they count, and answering for them."""

import streamlit as st

from evrel_app.present import terms
from evrel_app.web import show, visitor
from evrel_app.workshop import phrases
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import Room, RoundClosedError
from evrel_app.workshop.screens import answer_form, room_control
from evrel_app.workshop.seating import Seat
from evrel_core.base import write_number
from evrel_core.elicitation import MAX_REASON_LENGTH, Form, form_of, read_standing


def _choose(label: str, seats: list[Seat], key: str, **options: int) -> Seat:
    by_id = {seat.id: seat for seat in seats}
    return by_id[st.selectbox(label, list(by_id), format_func=lambda seat: by_id[seat].name, key=key, **options)]  # type: ignore[call-overload]


def _link(key: str) -> str:
    return f"{visitor.public_url()}/join?seat={key}"


def overview(facilitator: Facilitation, room: Room) -> None:
    """Everyone in a table, under what can be done about one of them."""
    seats = facilitator.seats()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if seats:
            seat = _choose("Person", seats, "person", width=220)
            with st.popover("Weight"):
                _standing(facilitator, seat)
            with st.popover("New device"):
                _new_device(facilitator, seat, seats)
            if seat.removed:
                room_control.button("Let them back in", lambda: facilitator.set_removed(seat.id, False))
            else:
                with st.popover("Remove", key=f"remove/{seat.id}"):
                    st.markdown(
                        f"Remove **{show.plain(seat.name)}**? They lose access to the room, "
                        "and their answers are no longer counted."
                    )
                    room_control.button("Yes, remove them", lambda: facilitator.set_removed(seat.id, True))
        with st.popover("Invite", icon=":material/mail:"):
            _invite(facilitator, room)
    if not seats:
        st.info("Nobody has joined yet.")
        return
    aliases = st.toggle("Show who has which alias", help="Do not show this on the projector.")
    show.table(phrases.seat_table(seats, without="" if aliases else "Alias"), "People")


def _standing(facilitator: Facilitation, seat: Seat) -> None:
    with st.form(f"standing/{seat.id}", border=False, width=360):
        with st.container(horizontal=True, wrap=False):
            weight = st.text_input("Weight", write_number(seat.standing.weight), help=terms.WEIGHT)
            discount = st.text_input("Discount", write_number(seat.standing.discount), help=terms.DISCOUNT)
        left_out = st.checkbox("Leave their answers out of the result", seat.standing.left_out)
        reason = st.text_input("Reason, for the record", max_chars=MAX_REASON_LENGTH)
        if st.form_submit_button("Apply to this person", type="primary"):
            with show.errors():
                facilitator.set_standing(seat.id, read_standing(weight, discount, left_out, reason))
                st.rerun()


def _new_device(facilitator: Facilitation, seat: Seat, seats: list[Seat]) -> None:
    name = show.plain(seat.name)
    state_key = f"personal/{seat.id}"
    with st.container(width=380):
        if key := st.session_state.get(state_key):
            st.markdown(f"Only **{name}** should scan this code. It is shown only once.")
            st.image(room_control.qr_code(_link(key)), width=190, alt="QR code of the personal link")
            st.code(_link(key), language=None)
            st.button("Done", on_click=st.session_state.pop, args=(state_key,))
            return
        if st.button(
            f"Make a personal link for {name}",
            help="With this link, the person continues on another device and keeps their answers.",
        ):
            st.session_state[state_key] = facilitator.new_personal_key(seat.id)
            st.rerun()
        if later := [other for other in reversed(seats) if other.has_device and other.id > seat.id]:
            names = {other.id: other.name for other in later}
            alike = (at for at, other in enumerate(later) if other.name.casefold().startswith(seat.name.casefold()))
            label = f"If {name} has already joined again, choose the new name"
            second = st.selectbox(
                label, list(names), next(alike, None), names.__getitem__, key=f"again/{seat.id}/{names}"
            )
            if second is None:
                return
            st.caption(
                "The two names become one expert. For each question, the later answer counts. This cannot be undone."
            )
            room_control.button("Merge the two names", lambda: facilitator.hand_over(seat.id, second))


def _invite(facilitator: Facilitation, room: Room) -> None:
    state_key = f"invited/{room.id}"
    with st.container(width=480):
        if keys := st.session_state.get(state_key):
            st.markdown(
                "Send each person their own link. The links are shown only once. They work while EvRel is running."
            )
            st.code(
                "\n".join(f"{name}: {_link(key)}" for name, key in keys.items()),
                None,
                wrap_lines=True,
                height=min(60 * len(keys) + 30, 240),
            )
            show.download_table({"Name": list(keys), "Link": list(map(_link, keys.values()))}, "Invitations")
            st.button("I have saved them", on_click=st.session_state.pop, args=(state_key,))
            return
        with st.form("invite", border=False):
            names = st.text_area(
                "Names, one on each line",
                help="Each person gets a personal link, which works on any device that can reach this computer.",
            )
            if st.form_submit_button("Make personal links", type="primary"):
                with show.errors():
                    st.session_state[state_key] = facilitator.invite(
                        [name for name in names.splitlines() if name.strip()] or [""]
                    )
                    st.rerun()


def _entry_key(room: Room, number: int, seat: Seat, topic: str) -> str:
    return f"behalf/{room.id}/{number}/{seat.id}/{topic}"


def warn_of_late_entry() -> None:
    """Say so if an answer was entered for someone just after another tab had locked the round."""
    with st.container():
        if answer := st.session_state.pop("late_entry", None):
            st.warning(show.plain(f"{answer} was not counted, because the round was closed. What you typed is saved."))


def on_behalf(facilitator: Facilitation, room: Room) -> None:
    """The experts' own form, for someone with no device or a flat one."""
    left, right = st.columns([2, 3], gap="large")
    with left:
        with st.form("no device", clear_on_submit=True):
            name = st.text_input("Name of someone without a device")
            if st.form_submit_button("Add them"):
                with show.errors():
                    st.session_state["behalf"] = facilitator.add_person(name)
        seats = sorted((seat for seat in facilitator.seats() if not seat.removed), key=lambda seat: seat.has_device)
        if not seats:
            return
        seat = _choose("Answer for", seats, "behalf")
        number = room.number or 0
        topics = {topic.name: topic for topic in room.asked(number)}
        # The list moves on to their next open question as answers go in.
        first = next((at for at, name in enumerate(topics) if name not in seat.answered), 0)
        topic = topics[st.selectbox("Question", list(topics), first, key=f"behalf/{number}/{seat.id}/{first}")]
        st.caption("Do not show this on the projector. The record will say that you entered the answer.")
    with right:
        key = _entry_key(room, number, seat, topic.name)
        last = facilitator.last_known(seat.id).get(topic.name)
        if key not in st.session_state and last and last.round == number:
            how = "is kept from the previous round" if last.entered_by == "carried" else "is saved"
            st.success(show.plain(f"The answer of {seat.name} on {topic.name} {how}."))
            answer_form.show_answer(last.judgement, topic)
            if not st.button("Change the answer"):
                return
        elif topic.name in seat.answered and not (last and last.round == number):
            st.warning(
                show.plain(
                    f"{seat.name} has already sent an answer, which you cannot see yet. "
                    "An answer that you send here replaces it."
                )
            )

        def send(typed: Form) -> None:
            try:
                facilitator.enter(seat.id, number, topic.name, typed)
            except RoundClosedError:
                st.session_state[_entry_key(room, number + 1, seat, topic.name)] = typed | {"step": 0, "passed": False}
                st.session_state.late_entry = f"The answer of {seat.name} on {topic.name}"
            else:
                st.session_state.pop(key, None)

        form = st.session_state.setdefault(key, form_of(last.judgement if last else None))
        if answer_form.show_step(topic, form, key, send):
            st.rerun()
