"""Where the room stands, and the one thing to do next."""

import streamlit as st

from evrel_app.web import show
from evrel_app.web.workspace import workspace
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import PRACTICE_ROUND, Room
from evrel_app.workshop.screens.room_control import button, stage
from evrel_core import InputError
from evrel_core.base import located
from evrel_core.drafts import replace_experts


def bar(facilitator: Facilitation, room: Room) -> None:
    """The usual step is the one in colour; a second round is usual, and a third is not."""
    number = room.number or 0
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f"#### {stage(room)}", width="stretch")
        if room.state == "open":
            button(
                "Lock the round",
                lambda: facilitator.set_round_state(number, "locked"),
                type="primary",
                key=f"lock/{number}",
            )
        elif room.state == "locked":
            # A double click on the lock must land on the button that can be taken back.
            button(
                "Reveal the answers",
                lambda: facilitator.set_round_state(number, "revealed"),
                type="primary",
                key=f"reveal/{number}",
            )
            button("Unlock the round", lambda: facilitator.set_round_state(number, "open"), key=f"reopen/{number}")
        else:
            practice = room.practice and not room.rounds
            done = number > 1 or room.adopted == number
            if practice:
                button("Open the practice round", lambda: facilitator.open_round(PRACTICE_ROUND), type="primary")
            if number:
                adopt_button(facilitator, number, again=room.adopted == number, usual=done)
            kind = "secondary" if practice or done else "primary"
            button(f"Open round {number + 1}", lambda: facilitator.open_round(number + 1), type=kind)
        st.link_button(
            "Projector",
            f"facilitate?room={room.id}&view=projector",
            icon=":material/cast:",
            help="Opens a new tab for the projector. It has large text and no controls, and it updates automatically.",
        )


def adopt_button(facilitator: Facilitation, number: int, *, again: bool = False, usual: bool = False) -> None:
    """A button that puts a round's answers into the study."""
    label = f"Adopt round {number} again" if again else f"Adopt round {number} into the study"
    hint = (
        "Puts this round's answers into the study, with the current weights and corrections. "
        "They replace the study's experts for these variables."
    )
    button(
        label, lambda: _adopt(facilitator, number), type="primary" if usual and not again else "secondary", help=hint
    )


def _adopt(facilitator: Facilitation, number: int) -> None:
    study_id, copy = facilitator.study()
    space = workspace()
    if not (variables := facilitator.revealed(number).pools()):
        raise InputError("no answer is counted in this round, so there is nothing to adopt. Choose another round.")
    for name, variable in variables.items():
        with located(f"Not adopted: {name}"):
            _ = variable.focal
    if not space.open(study_id):
        space.add(copy)
    space.change(lambda draft: replace_experts(draft, variables))
    facilitator.note_adoption(number)


def adoption_status(facilitator: Facilitation, room: Room) -> None:
    """The way to the study, and a warning if that no longer has the answers as they count."""
    if room.adopted is None:
        return
    taken = [snapshot.round for snapshot in facilitator.snapshots(room.adopted, aliases=True) if snapshot.is_adoption][
        -1
    ]
    now = facilitator.revealed(room.adopted, aliases=True)
    if (taken.answers, taken.rule) != (now.answers, now.rule):
        st.warning(
            f"The weights, corrections or rule of round {room.adopted} changed after you adopted it. "
            "Adopt the round again to update the study."
        )
    show.link("reliability", f"See the study with the answers of round {room.adopted}")
