"""What an expert can read and write. The seat comes from the browser's secret, so no other can be named."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from evrel_app.storage import Database, digest
from evrel_app.workshop import aggregation
from evrel_app.workshop.rooms import AccessError, Room, SentAnswer, append_answer, read_room, sent_by
from evrel_core import InputError
from evrel_core.elicitation import Form, Round, Ruling, read_judgement

MAX_NOTES_BYTES = 500_000


class ExpertView(NamedTuple):
    """An expert's own view of a room.

    Attributes:
        answers: Their last answer to each topic.
        notes: What they have typed and where they are, kept so that a refresh loses neither.
    """

    room: Room
    name: str
    alias: str
    answers: dict[str, SentAnswer]
    notes: dict[str, Any]


class Participation:
    """One browser as an expert in one room. Every method checks that it has a seat there."""

    def __init__(self, database: Database, secret: str, room_id: str) -> None:
        self._database = database
        self._owner = digest(secret)
        self._room = room_id

    @contextmanager
    def _seated(self, *, write: bool = False) -> Iterator[tuple[sqlite3.Connection, sqlite3.Row]]:
        with self._database.transaction(write=write) as connection:
            query = "SELECT * FROM seats WHERE room = ? AND owner = ?"
            if not (seat := connection.execute(query, [self._room, self._owner]).fetchone()):
                raise AccessError("you are not in this room, or the room was deleted. Join with the room code.")
            if seat["removed"]:
                raise AccessError(
                    "the facilitator has removed you from this room. If that is a mistake, tell the facilitator."
                )
            yield connection, seat

    def revision(self) -> int:
        """A number that changes when the room moves on. It is cheap enough to ask for every second."""
        with self._seated() as (connection, _):
            return int(connection.execute("SELECT pulse FROM rooms WHERE id = ?", [self._room]).fetchone()[0])

    def view(self) -> ExpertView:
        with self._seated() as (connection, seat):
            room = read_room(connection, self._room)
            answers = dict(sent_by(connection, room.id, seat["id"]))
        return ExpertView(room, seat["name"], seat["alias"], answers, json.loads(seat["notes"]))

    def save(self, notes: dict[str, Any]) -> None:
        """Save unsent work, which nobody else can read."""
        text = json.dumps(notes)
        if len(text) > MAX_NOTES_BYTES:
            raise InputError("this is too much text to save. Shorten it.")
        with self._seated(write=True) as (connection, seat):
            connection.execute("UPDATE seats SET notes = ? WHERE id = ?", [text, seat["id"]])

    def send(self, number: int, topic: str, form: Form) -> None:
        """Answer in an open round. The answer is on the disk when this returns."""
        with self._seated(write=True) as (connection, seat):
            judgement = read_judgement(form, read_room(connection, self._room).open_topic(number, topic))
            append_answer(connection, self._room, number, seat["id"], topic, judgement, "expert")

    def keep(self, number: int, topic: str) -> None:
        """Send one's last answer again."""
        with self._seated(write=True) as (connection, seat):
            read_room(connection, self._room).open_topic(number, topic)
            if not (last := dict(sent_by(connection, self._room, seat["id"])).get(topic)):
                raise InputError("there is no earlier answer to keep. Enter an answer.")
            append_answer(connection, self._room, number, seat["id"], topic, last.judgement, "expert")

    def revealed(self, number: int) -> Round:
        """Everyone's answers, without how the facilitator counts the people, and without the reasons for rulings."""
        with self._seated() as (connection, _):
            room = read_room(connection, self._room)
            settings = aggregation.current_settings(connection, room)
            rulings = {answer: Ruling(ruling.factor, ruling.set_aside) for answer, ruling in settings.rulings.items()}
            return aggregation.revealed_round(
                connection, room, number, settings._replace(standings={}, rulings=rulings)
            )
