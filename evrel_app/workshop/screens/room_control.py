"""Running the room: the way in, and who is there."""

import functools
import re
from collections.abc import Callable
from typing import Any

import segno
import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.web.network import is_loopback
from evrel_app.web.server import SERVER
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import Room, round_title
from evrel_app.workshop.screens.live_updates import poll_for_changes
from evrel_app.workshop.seating import Seat
from evrel_core import InputError
from evrel_core.base import listed, shortened

_MOST_IN_SMALL_ROSTER = 14


def button(label: str, act: Callable[[], object], **options: Any) -> None:
    """A button that changes the room."""
    if st.button(label, **options):
        with show.errors():
            act()
            st.rerun()


def stage(room: Room) -> str:
    """Where the room stands, in a few words."""
    if not room.state:
        return "Waiting for the first round"
    return f"{round_title(room.number or 0)} is {'adopted' if room.adopted == room.number else room.state}"


@functools.lru_cache(maxsize=16)
def qr_code(link: str) -> str:
    return segno.make_qr(link, error="m").png_data_uri(scale=14, border=4)


def invitation(room: Room, *, width: int = 230) -> None:
    """The QR code, the link and the short code."""
    if not room.joinable:
        st.info("The room is closed to newcomers.")
        return
    page = f"{visitor.public_url()}/join"
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.image(qr_code(f"{page}?code={room.code}"), width=width, alt="QR code that joins this room")
        with st.container(key="invitation", gap="xsmall", width="content"):
            st.markdown(f"Scan the QR code, or open  \n**{show.plain(page)}**  \nand enter the code")
            st.markdown(f"## {room.code[:3]} {room.code[3:]}", anchors=False)


def _badge(seat: Seat, asked: int) -> str:
    name = show.plain(shortened(seat.name, 24))
    count = len(seat.answered)
    if count == asked:
        return f":green-badge[:material/check: {name}]"
    return f":gray-badge[{name} · {count} of {asked}]" if count else f":gray-badge[{name}]"


@st.fragment
def roster(facilitator: Facilitation, room: Room, *, projected: bool = False) -> None:
    """Who has joined and who has answered, but never what."""
    poll_for_changes(room.id, "roster")
    try:
        seats = [seat for seat in facilitator.seats() if not seat.removed]
    except InputError:
        return
    asked = len(room.asked(room.number))
    joined = [seat for seat in seats if seat.has_joined]
    if room.state is None:
        st.markdown(f"#### {len(joined)} joined")
    else:
        done = sum(len(seat.answered) == asked for seat in seats)
        st.markdown(f"#### {done} of {len(seats)} have answered{' every question' if asked > 1 else ''}")
    # Whoever is seen to skip a question could be matched with the alias that lacks an answer to it.
    if not (projected and room.state and not room.named):
        _names(joined, asked)
    if absent := len(seats) - len(joined):
        st.caption(f"{absent} invited {'person has' if absent == 1 else 'people have'} not joined yet.")


def _names(joined: list[Seat], asked: int) -> None:
    is_large = len(joined) > _MOST_IN_SMALL_ROSTER
    if is_large:
        # Those who are still awaited come first, so that they do not fall off the screen.
        joined.sort(key=lambda seat: len(seat.answered) == asked)
    badges = [_badge(seat, asked) for seat in joined]
    with st.container(key="long-roster" if is_large else "roster"):
        st.markdown(" ".join(badges) or "Names appear here as people join.")


def entrance(facilitator: Facilitation, room: Room) -> None:
    """The way in, beside the people who have taken it."""
    if not SERVER.sharing or (is_loopback(SERVER.sharing.listen) and not SERVER.sharing.origin):
        st.warning(
            "Only this computer can connect. To let phones join, start EvRel with `evrel app --share`, "
            "on the same network as the phones."
        )
    left, right = st.columns([3, 2], gap="large")
    with left:
        invitation(room)
        if room.joinable:
            st.code(f"{visitor.public_url()}/join?code={room.code}", language=None)
        label = "Close the room to newcomers" if room.joinable else "Let newcomers in"
        button(label, lambda: facilitator.set_joinable(not room.joinable))
    with right:
        roster(facilitator, room)
        names = {seat.name.casefold(): seat.name for seat in facilitator.seats()}
        twins = [name for key, name in names.items() if re.sub(r" \(\d+\)$", "", key) in names.keys() - {key}]
        if twins:
            st.caption(
                show.plain(
                    f"If {listed(twins, 'or')} is the same person on a second phone, "
                    "merge the two names under People > New device."
                )
            )
