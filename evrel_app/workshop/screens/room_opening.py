"""Finding the facilitator's room, or opening one from the current study."""

from typing import Any

import streamlit as st

from evrel_app.web import fields, show, visitor
from evrel_app.web.server import SERVER
from evrel_app.web.workspace import workspace
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.lobby import Lobby
from evrel_core.base import located
from evrel_core.drafts import plausible_range
from evrel_core.elicitation import FORMS, PRACTICE, Topic, read_seeds

_NEW = "new"
ASKED_AS = "\n\n".join(f"**{style.title}.** {style.summary}" for style in FORMS.values())
BRIEFING = "What everyone should know before answering: conditions, definitions, data."


def chosen_room() -> Facilitation | None:
    """The room in the address, or else this browser's newest; None if a new one is to be opened."""
    lobby = browser_lobby()
    if not SERVER.sharing and visitor.role() == "owner":
        lobby.take_every_room()
    if key := st.query_params.get("key"):
        # The key must not stay in the address bar, which a projector shows.
        del st.query_params["key"]
        with show.errors():
            st.query_params["room"] = lobby.redeem(key)
    wanted = st.query_params.get("room") or next((summary.id for summary in lobby.facilitated()), _NEW)
    if wanted == _NEW:
        return None
    room = Facilitation(SERVER.database, visitor.browser_secret(), wanted)
    with show.errors():
        room.revision()  # This raises unless the browser runs that room.
        if st.query_params.get("room") != wanted:
            st.query_params["room"] = wanted
        return room
    return None


def switch(current: str | None) -> None:
    """Buttons for this browser's other rooms, and for a new one."""
    rooms = {
        summary.id: f"{summary.title} ({summary.code})"
        for summary in browser_lobby().facilitated()
        if summary.id != current
    }
    if current:
        rooms[_NEW] = "Open a new room"
    for room_id, label in rooms.items():
        icon = ":material/add:" if room_id == _NEW else ":material/meeting_room:"
        if st.button(show.plain(label), key=f"room-{room_id}", type="tertiary", icon=icon):
            st.query_params["room"] = room_id
            st.rerun()


def new_room() -> None:
    """Choose and define the questions."""
    space = workspace()
    variables = space.draft["variables"]
    st.markdown(
        f"Open a workshop room for the study **{show.plain(space.title)}**. "
        "Experts join on their phones and answer in private. "
        "Then you reveal all answers together."
    )
    if not variables:
        st.info("This study has no variables to ask about yet.")
        show.link("model", "Go to Model")
        return
    usual = [name for name, table in variables.items() if table["kind"] == "evidence"][:4]
    names = st.multiselect("Variables to ask about", list(variables), usual, key=f"asked/{space.id}", width=620)
    typed = {name: _topic(name) for name in names}
    with st.container(horizontal=True, gap="large"):
        practice = st.checkbox("Begin with a practice question", True, help=PRACTICE.definition)
        suggested = st.checkbox(
            "Show experts the plausible range",
            help="This is off by default, because seeing the range would influence their answers.",
        )
    with st.expander("Seed questions, to weight experts by performance"):
        seeds = seed_field(f"seeds/{space.id}")
    if st.button("Open the room", type="primary", icon=":material/meeting_room:"):
        with show.errors():
            topics = []
            for name, entries in typed.items():
                with located(name):
                    topics.append(Topic(name, **entries, suggested=suggested))
            st.query_params["room"] = browser_lobby().open_room(
                space.title, space.id, space.draft, [*topics, *read_seeds(seeds)], practice=practice
            )
            st.rerun()


def seed_field(key: str, text: str = "", *, fixed: bool = False) -> str:
    """Seed questions as lines of text. They are no part of the study, which others may get to see."""
    label = "One question on each line: the question; the true value and its unit"
    hint = "At what load did beam 4 fail in the test?; 312 kN\nHow many cycles did the hinge last?; 48000; log"
    typed = st.text_area(label, text, key=key, placeholder=hint, height=150, disabled=fixed, persist_state="session")
    st.caption(
        "A seed question is a question from the experts' field whose true value you know. Enter ten or more. "
        "They are asked in round 1. Do not show the true values on the projector."
    )
    return typed


def _topic(name: str) -> dict[str, Any]:
    """The fields of one question, and what they hold, as the arguments of `Topic`."""
    path = ["variables", name]
    low, high = plausible_range(name, workspace().draft["variables"][name], workspace().draft)
    with st.container(border=True, horizontal=True, vertical_alignment="bottom", key=f"topic-{name}"):
        hint = "What exactly should the experts estimate, and under which conditions?"
        definition = fields.text(f"Definition of {show.plain(name)}", [*path, "description"], placeholder=hint)
        unit = fields.text("Unit", [*path, "unit"], width=80)
        advice = (
            "If an answer is far outside this range, the phone asks the expert to check it, "
            "because the unit may be wrong."
        )
        ends = [
            fields.text("Plausible from", [*path, "plausible_from"], default=low, help=advice, width=125),
            fields.text("Plausible to", [*path, "plausible_to"], default=high, width=100),
        ]
        titles = {key: style.title for key, style in FORMS.items()}
        form = fields.choice("Asked as", [*path, "asked_as"], titles, help=ASKED_AS, width=130)
        with st.popover("Briefing", key=fields.key("briefing", name)):
            fields.paragraph(
                "Text that the experts read before they answer", [*path, "briefing"], placeholder=BRIEFING, width=420
            )
    briefing = workspace().get([*path, "briefing"]) or ""
    return {"definition": definition, "unit": unit, "plausible": ends, "form": form, "briefing": briefing}


def browser_lobby() -> Lobby:
    return Lobby(SERVER.database, visitor.browser_secret(), st.context.ip_address or "")
