"""The expert's side: getting in, answering, and seeing what the room said."""

import copy
from typing import Any

import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.web.server import SERVER
from evrel_app.workshop import phrases
from evrel_app.workshop.lobby import CODE_LENGTH, Door
from evrel_app.workshop.participation import Participation, Place
from evrel_app.workshop.rooms import MAX_NAME_LENGTH, round_title
from evrel_app.workshop.screens import answer_form, reveal
from evrel_app.workshop.screens.following import follow
from evrel_app.workshop.screens.room_opening import own_lobby
from evrel_core import InputError
from evrel_core.elicitation import form_of, read_judgement


def entrance() -> Door | None:
    """The room in which this browser has a seat; or None, having asked for a code and a name."""
    lobby, code = own_lobby(), st.query_params.get("code")
    seats, door = lobby.joined(), None
    if code is None and seats:
        code = st.query_params["code"] = seats[0].code
    # A wrong code in the address counts once, not each time that the page is drawn.
    if code and st.session_state.get("refused") != code:
        try:
            door = lobby.find(code)
        except InputError as fault:
            st.session_state.refused, st.session_state.refusal = code, fault
    if door in seats:
        return door
    st.title("Join", anchor=False)
    with st.form("join", border=False):
        if door:
            st.subheader(show.plain(door.title), anchor=False)
            if not door.joinable:
                st.info("This room is closed to newcomers. Ask the facilitator to let you in.")
        else:
            hint = f"The {CODE_LENGTH} letters and digits on the facilitator's screen"
            code = st.text_input("Room code", code or "", 20, placeholder=hint, autocomplete="off")
        name = st.text_input("Your name", max_chars=MAX_NAME_LENGTH, key="name")
        st.caption("The room sees your answers under an alias, unless the facilitator chooses to show names.")
        if st.form_submit_button("Join the room", type="primary", width="stretch"):
            with show.errors():
                st.query_params["code"] = lobby.join(code or "", name).code
                st.session_state.pop("refused", None)
                st.rerun()
        elif code and st.session_state.get("refused") == code:
            show.error(st.session_state.refusal)
    return None


def room(door: Door) -> None:
    """Whatever the room is doing now."""
    seat = Participation(SERVER.database, visitor.browser_secret(), door.id)
    st.title(show.plain(door.title), anchor=False)
    with show.errors():
        follow(door.id, "expert")
        place = seat.place()
        number, state = place.room.number, place.room.state
        shown = "" if place.room.named else f", shown as {place.alias}"
        st.caption(show.plain(f"{place.name}{shown}" + ("" if number is None else f" · {round_title(number)}")))
        if number is None:
            st.info("You are in. The first question appears here when the facilitator opens a round.")
        elif state == "open":
            _answering(seat, place, number)
            return
        elif state == "locked":
            st.info("This round is locked. Everyone's answers appear here when the facilitator reveals them.")
            _overview(place, number, None)
        else:
            answers = seat.revealed(number)
            for topic in place.room.asked(number):
                answer_form.question(topic)
                reveal.answers(topic, answers[topic.name], own=place.name if place.room.named else place.alias)
    if st.button("Join another room", type="tertiary"):
        st.query_params["code"] = ""
        st.rerun()


def _answering(seat: Participation, place: Place, number: int) -> None:
    topics = {topic.name: topic for topic in place.room.asked(number)}
    unsent = [name for name in topics if name not in place.answers or place.answers[name].round != number]
    notes = copy.deepcopy(place.notes)
    if notes.get("round") != number:
        earlier = {name: form_of(sent.judgement) for name, sent in place.answers.items()}
        notes = {"round": number, "topic": next(iter(unsent), None), "forms": notes.get("forms", {}) | earlier}
    name = notes["topic"]

    def send(typed: dict[str, Any]) -> None:
        seat.send(number, name, typed)
        st.session_state.just_sent = name
        notes["topic"] = next((other for other in unsent if other != name), None)

    if (just_sent := st.session_state.pop("just_sent", None)) and unsent:
        st.toast(show.plain(f"Your answer on {just_sent} was sent."), icon=":material/check:")
    if name is None:
        if not unsent and not any(_is_changed(place, notes, topic) for topic in topics):
            st.success("All sent. You can change an answer until the facilitator locks the round.")
        moved = _overview(place, number, notes)
    else:
        if len(topics) > 1:
            sent = len(topics) - len(unsent)
            st.markdown(f"**Question {list(topics).index(name) + 1} of {len(topics)}** · {sent} sent")
        if name in unsent and name in place.answers:
            st.info(
                f"This starts from your answer in round {place.answers[name].round}. Send it again, changed or not."
            )
        typed = notes["forms"].setdefault(name, form_of(None))
        moved = answer_form.steps(topics[name], typed, f"{place.room.id}/{number}/{name}", send)
        if (len(topics) > 1 or not unsent) and st.button("See all my answers", type="tertiary"):
            notes["topic"], moved = None, True
    if notes != place.notes:
        seat.keep(notes)
    if moved:
        st.rerun()


def _is_changed(place: Place, notes: dict[str, Any], name: str) -> bool:
    """Whether what was typed is no longer what counts."""
    try:
        return name in notes["forms"] and read_judgement(notes["forms"][name]) != place.answers[name].judgement
    except InputError:
        return True


def _overview(place: Place, number: int, notes: dict[str, Any] | None) -> bool:
    """What was sent in this round. With `notes`, each has a button that opens it; True if one was pressed."""
    moved = False
    for topic in place.room.asked(number):
        last = place.answers.get(topic.name)
        sent = last if last and last.round == number else None
        with st.container(border=True):
            st.markdown(f"**{show.plain(topic.definition)}**")
            if sent:
                label = "Sent" if sent.entered_by == "expert" else "Entered for you by the facilitator"
                st.badge(label, icon=":material/check:", color="green")
                st.markdown(show.plain(" ".join(phrases.read_back(sent.judgement, topic.unit))))
                if notes and _is_changed(place, notes, topic.name):
                    st.warning("This is the answer that counts. What you typed since differs, and is not sent.")
            else:
                st.badge("Not sent", color="orange")
            if notes is not None and st.button("Change my answer" if sent else "Answer", key=f"open/{topic.name}"):
                notes["topic"], moved = topic.name, True
                notes["forms"].setdefault(topic.name, form_of(last.judgement if last else None))["step"] = (
                    answer_form.EXTREMES
                )
    return moved
