"""The ways into a room: opening it, its private link, a personal link, and its code."""

import json
import re
import secrets
import sqlite3
import time
from collections.abc import Sequence
from typing import NamedTuple

from evrel_app.storage import Database, digest
from evrel_app.workshop.rooms import AccessError, add_seat, bump_revision, log, topics_json
from evrel_core import InputError
from evrel_core.drafts import Draft
from evrel_core.elicitation import SEED, Topic
from evrel_core.evidence import DEFAULT_RULE

MAX_ROOMS = 100
MAX_TOPICS = 30
CODE_LENGTH = 6
# Wrong codes allowed in the window. A whole room may share one network address, so that gets more than a browser.
WINDOW_SECONDS = 300
MISSES_A_BROWSER = 10
MISSES_AN_ADDRESS = 100

# No 0, 1, I, L or O, which are misread from a projector, and no other vowels, which could spell a word.
_ALPHABET = "23456789BCDFGHJKMNPQRSTVWXZ"


class RoomSummary(NamedTuple):
    """What may be known of a room without a role in it."""

    id: str
    title: str
    code: str
    joinable: bool


class Lobby:
    """What the browser that holds `secret`, at a network `address`, can do before it has a role."""

    def __init__(self, database: Database, secret: str, address: str = "") -> None:
        self._database = database
        self._owner = digest(secret)
        self._address = digest(f"address {address}")

    def open_room(self, title: str, study_id: str, draft: Draft, topics: Sequence[Topic], *, practice: bool) -> str:
        """Open a room on a copy of a study, with this browser as its facilitator."""
        if not 0 < sum(topic.form != SEED for topic in topics) <= MAX_TOPICS:
            raise InputError(
                f"a room asks about 1 to {MAX_TOPICS} variables. Choose at least 1 and at most {MAX_TOPICS}."
            )
        if len(self.facilitated()) >= MAX_ROOMS:
            raise InputError(f"this browser has {MAX_ROOMS} rooms, which is the limit. Delete a room first.")
        room_id = secrets.token_hex(8)
        tables = topics_json(topics)
        with self._database.transaction(write=True) as connection:
            connection.execute(
                "INSERT INTO rooms (id, code, title, study, draft, topics, practice, rule) VALUES (?,?,?,?,?,?,?,?)",
                [room_id, _free_code(connection), title, study_id, json.dumps(draft), tables, practice, DEFAULT_RULE],
            )
            connection.execute("INSERT INTO facilitators VALUES (?, ?, 0)", [room_id, self._owner])
            log(connection, room_id, "The room was opened.")
        return room_id

    def facilitated(self) -> list[RoomSummary]:
        """The rooms that this browser runs, the newest first."""
        return self._rooms_with_role("facilitators")

    def joined(self) -> list[RoomSummary]:
        """The rooms in which this browser has, or had, a seat, the newest first."""
        return self._rooms_with_role("seats")

    def _rooms_with_role(self, table: str) -> list[RoomSummary]:
        query = (
            f"SELECT rooms.id, title, code, joinable FROM {table} AS roles JOIN rooms ON rooms.id = roles.room"
            " WHERE owner = ? ORDER BY roles.rowid DESC"
        )
        with self._database.transaction() as connection:
            return [RoomSummary(*row) for row in connection.execute(query, [self._owner])]

    def take_every_room(self) -> None:
        """Make this browser a facilitator of all rooms, as the owner of a private server is."""
        with self._database.transaction(write=True) as connection:
            connection.execute(
                "INSERT OR IGNORE INTO facilitators SELECT id, ?, 0 FROM rooms ORDER BY rowid", [self._owner]
            )

    def redeem(self, key: str) -> str:
        """Make this browser a facilitator of the room whose private link holds `key`."""
        with self._database.transaction(write=True) as connection:
            if not (row := connection.execute("SELECT id FROM rooms WHERE key = ?", [digest(key)]).fetchone()):
                raise AccessError("this private link is incomplete, revoked or replaced. Use the newest link.")
            room_id = str(row["id"])
            added = connection.execute("INSERT OR IGNORE INTO facilitators VALUES (?, ?, 1)", [room_id, self._owner])
            if added.rowcount:
                log(connection, room_id, "The private link was used in another browser.")
        return room_id

    def invitation(self, key: str, *, accept: bool = False) -> tuple[RoomSummary, str, bool]:
        """The room and the name of a personal link, and whether this browser has that seat, which it can `accept`."""
        query = (
            "SELECT rooms.id, title, code, joinable, seats.id, name, owner FROM seats JOIN rooms ON rooms.id = room"
            " WHERE seats.key = ? AND NOT removed"
        )
        with self._database.transaction(write=accept) as connection:
            if not (row := connection.execute(query, [digest(key)]).fetchone()):
                raise AccessError(
                    "this personal link is incomplete, or no longer valid. Ask the facilitator for a new link."
                )
            *summary, seat, name, owner = row
            room = RoomSummary(*summary)
            if accept and owner != self._owner:
                connection.execute("UPDATE seats SET owner = NULL WHERE room = ? AND owner = ?", [room.id, self._owner])
                connection.execute("UPDATE seats SET owner = ? WHERE id = ?", [self._owner, seat])
                did = "moved to another device" if owner else "joined"
                log(connection, room.id, f"{name} {did}, by their personal link.")
                bump_revision(connection, room.id)
        return room, name, accept or owner == self._owner

    def find(self, typed: str) -> RoomSummary:
        """The room with that code. After too many wrong ones even the right one waits, or guessing would still pay."""
        code = re.sub(r"[\W_]", "", typed[:100]).upper()
        now = time.time()
        if known := [room for room in self.joined() if room.code == code]:
            return known[0]
        with self._database.transaction(write=True) as connection:
            connection.execute("DELETE FROM misses WHERE at < ?", [now - WINDOW_SECONDS])
            for client, most in ((self._owner, MISSES_A_BROWSER), (self._address, MISSES_AN_ADDRESS)):
                if connection.execute("SELECT count(*) FROM misses WHERE client = ?", [client]).fetchone()[0] >= most:
                    raise AccessError(f"too many wrong codes were tried. Wait {WINDOW_SECONDS // 60} minutes.")
            query = "SELECT id, title, code, joinable FROM rooms WHERE code = ?"
            if row := connection.execute(query, [code]).fetchone():
                return RoomSummary(*row)
            connection.executemany("INSERT INTO misses VALUES (?, ?)", [(self._owner, now), (self._address, now)])
        raise InputError("there is no room with this code. Check the code on the facilitator's screen.")

    def join(self, code: str, name: str) -> RoomSummary:
        """Take a seat. A browser has at most one in a room."""
        room = self.find(code)
        with self._database.transaction(write=True) as connection:
            query = "SELECT 1 FROM seats WHERE room = ? AND owner = ?"
            if connection.execute(query, [room.id, self._owner]).fetchone():
                return room
            if not connection.execute("SELECT 1 FROM rooms WHERE id = ? AND joinable", [room.id]).fetchone():
                raise AccessError("this room is closed to newcomers. Ask the facilitator to let you in.")
            add_seat(connection, room.id, name, self._owner)
        return room


def _free_code(connection: sqlite3.Connection) -> str:
    while True:
        code = "".join(secrets.choice(_ALPHABET) for _ in range(CODE_LENGTH))
        if not connection.execute("SELECT 1 FROM rooms WHERE code = ?", [code]).fetchone():
            return code
