"""The check that a browser is a room's facilitator, and the log of what it does there."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager

from evrel_app.storage import Database, digest
from evrel_app.workshop import aggregation, rooms
from evrel_app.workshop.rooms import AccessError, Room


class FacilitatorAccess:
    """One browser as the facilitator of one room. Every method of a subclass checks that it is."""

    def __init__(self, database: Database, secret: str, room_id: str) -> None:
        self.id = room_id
        self._database = database
        self._owner = digest(secret)

    @contextmanager
    def _admitted(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        with self._database.transaction(write=write) as connection:
            query = "SELECT 1 FROM facilitators WHERE room = ? AND owner = ?"
            if not connection.execute(query, [self.id, self._owner]).fetchone():
                raise AccessError(
                    "this browser is not a facilitator of that room, or the room was deleted. "
                    "Use the room's private link."
                )
            yield connection

    @contextmanager
    def _entered(self, *, write: bool = False) -> Iterator[tuple[sqlite3.Connection, Room]]:
        with self._admitted(write=write) as connection:
            yield connection, rooms.read_room(connection, self.id)

    def _announce(self, connection: sqlite3.Connection, text: str, *, adopted_round: int | None = None) -> None:
        """Log a change, have every open page drawn again, and store a snapshot if a revealed round looks different."""
        rooms.log(connection, self.id, text)
        rooms.bump_revision(connection, self.id)
        room = rooms.read_room(connection, self.id)
        number = room.number if adopted_round is None else adopted_round
        if number is None or room.rounds[number] != "revealed":
            return
        settings = aggregation.current_settings(connection, room)
        if settings.weighting != "equal":
            # This raises if the change leaves nobody to score, and the transaction is then undone.
            aggregation.weighted_round(connection, room, 1, settings)
        (draft,) = connection.execute("SELECT draft FROM rooms WHERE id = ?", [self.id]).fetchone()
        snapshot = (json.dumps(settings), draft, room.shows_bounds and number == room.number)
        query = "SELECT counting, draft, bounds_shown FROM showings WHERE room = ? AND round = ? ORDER BY id DESC"
        last_snapshot = tuple(connection.execute(query, [self.id, number]).fetchone() or ())
        if adopted_round is not None or snapshot != last_snapshot:
            connection.execute(
                "INSERT INTO showings (room, round, at, cause, counting, draft, bounds_shown) VALUES (?,?,?,?,?,?,?)",
                [self.id, number, time.time(), text, *snapshot],
            )

    def _name(self, connection: sqlite3.Connection, seat: int) -> str:
        query = "SELECT name FROM seats WHERE room = ? AND id = ? AND merged_into IS NULL"
        if not (row := connection.execute(query, [self.id, seat]).fetchone()):
            raise AccessError("that person is not in this room. Choose someone who is.")
        return str(row[0])
