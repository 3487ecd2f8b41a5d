"""How an expert gets a seat: by the room's code, or by a personal link."""

import streamlit as st

from evrel_app.web import show
from evrel_app.workshop.lobby import CODE_LENGTH, Lobby, RoomSummary
from evrel_app.workshop.screens.room_opening import browser_lobby
from evrel_core import InputError

_ALIASES = (
    'The others see your answers under an alias such as "Expert K", unless the facilitator chooses to show names.'
)


def entrance() -> RoomSummary | None:
    """The room in which this browser has a seat; or None, having asked for what it takes."""
    lobby = browser_lobby()
    code = st.query_params.get("code")
    if key := st.query_params.get("seat"):
        _invited(lobby, key)
        return None
    joined = lobby.joined()
    room = None
    if code is None and joined:
        code = st.query_params["code"] = joined[0].code
    if known := [other for other in joined if other.code == code]:
        return known[0]
    # A wrong code in the address counts once, not each time that the page is drawn.
    if code and st.session_state.get("refused") != code:
        try:
            room = lobby.find(code)
        except InputError as fault:
            st.session_state.refused = code
            st.session_state.refusal = fault
    if room in joined:
        return room
    st.title("Join", anchor=False)
    with st.form("join", border=False):
        if room:
            st.subheader(show.plain(room.title), anchor=False)
            if not room.joinable:
                st.info("This room is closed to newcomers. Ask the facilitator to let you in.")
        else:
            hint = f"The {CODE_LENGTH} letters and digits on the screen"
            code = st.text_input("Room code", code or "", 20, placeholder=hint, autocomplete="off")
        name = st.text_input("Your name", key="name")
        st.caption(_ALIASES)
        if st.form_submit_button("Join the room", type="primary", width="stretch"):
            with show.errors():
                st.query_params["code"] = lobby.join(code or "", name).code
                st.session_state.pop("refused", None)
                st.rerun()
        elif code and st.session_state.get("refused") == code:
            show.error(st.session_state.refusal)
    st.caption("Did you join earlier on another device? Use your personal link, or ask the facilitator for a link.")
    return None


def _invited(lobby: Lobby, key: str) -> None:
    """It takes a press, since a mail program may open the link too."""
    st.title("Join", anchor=False)
    with show.errors():
        room, name, seated = lobby.invitation(key)
        st.subheader(show.plain(room.title), anchor=False)
        st.markdown(
            f"This link is for **{show.plain(name)}**. You can use it on any device, and what you type is saved."
        )
        st.caption(_ALIASES)
        if seated or st.button(show.plain(f"Continue as {name}"), type="primary", width="stretch"):
            lobby.invitation(key, accept=True)
            st.query_params.from_dict({"code": room.code})
            st.rerun()
