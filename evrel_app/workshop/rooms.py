"""Workshop rooms: what the facilitator's side and the experts' side have in common."""

import json
import secrets
import sqlite3
import string
import time
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from evrel_core import InputError
from evrel_core.elicitation import PRACTICE, Contribution, Judgement, Standing, Topic, read_judgement

MAX_SEATS = 200
MAX_NAME_LENGTH = 60
MAX_REVISIONS = 100
PRACTICE_ROUND = 0

State = Literal["open", "locked", "revealed"]
Answers = dict[str, list[Contribution]]

_ALIASES = [f"Expert {letter}{suffix}" for suffix in ("", *"23456789") for letter in string.ascii_uppercase]


class AccessError(InputError):
    """This browser does not have the role that the request needs."""


class Room(NamedTuple):
    """What everyone in a room may know. `rounds` has the state of each round begun, in order."""

    id: str
    code: str
    title: str
    topics: tuple[Topic, ...]
    practice: bool
    joinable: bool
    named: bool
    rule: str
    rounds: dict[int, State]

    @property
    def number(self) -> int | None:
        """The current round, or None before the first."""
        return max(self.rounds, default=None)

    @property
    def state(self) -> State | None:
        return None if self.number is None else self.rounds[self.number]

    @property
    def revealed(self) -> list[int]:
        """The real rounds whose answers are known."""
        return [number for number, state in self.rounds.items() if state == "revealed" and number != PRACTICE_ROUND]

    def asked(self, number: int | None) -> tuple[Topic, ...]:
        """The topics of a round."""
        return (PRACTICE,) if number == PRACTICE_ROUND else self.topics


def round_title(number: int) -> str:
    return "Practice round" if number == PRACTICE_ROUND else f"Round {number}"


def read_room(connection: sqlite3.Connection, room_id: str) -> Room:
    query = "SELECT code, title, topics, practice, joinable, named, rule FROM rooms WHERE id = ?"
    code, title, topics, practice, joinable, named, rule = connection.execute(query, [room_id]).fetchone()
    rounds = connection.execute("SELECT number, state FROM rounds WHERE room = ? ORDER BY number", [room_id])
    return Room(
        room_id,
        code,
        title,
        tuple(Topic(**table) for table in json.loads(topics)),
        bool(practice),
        bool(joinable),
        bool(named),
        rule,
        dict(map(tuple, rounds)),
    )


def log(connection: sqlite3.Connection, room_id: str, text: str) -> None:
    """Add a line to the room's record."""
    connection.execute("INSERT INTO events (room, at, text) VALUES (?, ?, ?)", [room_id, time.time(), text])


def add_seat(connection: sqlite3.Connection, room_id: str, name: str, owner: str | None) -> int:
    """Seat a person, who has no device if there is no `owner`. A name that is taken gets a number."""
    name = " ".join("".join(char if char.isprintable() else " " for char in name).split())
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"this needs 1 to {MAX_NAME_LENGTH} characters. Enter a name.", ("Name",))
    seats = connection.execute("SELECT name, alias FROM seats WHERE room = ?", [room_id]).fetchall()
    if len(seats) >= MAX_SEATS:
        raise InputError(f"the room is full: it has {MAX_SEATS} seats. Ask the facilitator to open another.")
    names, aliases = {seat["name"].casefold() for seat in seats}, {seat["alias"] for seat in seats}
    shown = next(
        option
        for option in (name, *(f"{name} ({n})" for n in range(2, MAX_SEATS + 2)))
        if option.casefold() not in names
    )
    # Drawn at random, since everyone saw the order in which people joined.
    alias = secrets.choice([alias for alias in _ALIASES[: (len(seats) // 26 + 1) * 26] if alias not in aliases])
    query = "INSERT INTO seats (room, owner, name, alias) VALUES (?, ?, ?, ?)"
    seat = connection.execute(query, [room_id, owner, shown, alias]).lastrowid
    log(connection, room_id, f"{shown} joined." if owner else f"{shown} was added, without a device.")
    return int(seat or 0)


def append_answer(
    connection: sqlite3.Connection, room: Room, number: int, seat: int, topic: str, form: Mapping[str, Any], by: str
) -> None:
    """Add an answer, if that round is open. The check and the write are one transaction, so a lock is final."""
    if room.rounds.get(number) != "open":
        raise AccessError("the round is closed, so this answer was not sent. What you typed is kept.")
    if topic not in [asked.name for asked in room.asked(number)]:
        raise InputError("this round does not ask that question. Reload the page.")
    place = [room.id, number, seat, topic]
    query = "SELECT count(*) FROM answers WHERE room = ? AND round = ? AND seat = ? AND topic = ?"
    if connection.execute(query, place).fetchone()[0] >= MAX_REVISIONS:
        raise InputError(f"this answer was revised {MAX_REVISIONS} times, the limit. Wait for the next round.")
    connection.execute(
        "INSERT INTO answers (room, round, seat, topic, judgement, entered_by, at) VALUES (?, ?, ?, ?, ?, ?, ?)",
        [*place, json.dumps(read_judgement(form)), by, time.time()],
    )


def stored_judgement(text: str) -> Judgement:
    lowest, highest, ranges, reason = json.loads(text)
    return Judgement(lowest, highest, tuple(map(tuple, ranges)), reason)


def standings(connection: sqlite3.Connection, room_id: str) -> dict[int, Standing]:
    """The latest standing of each seat that has been given one."""
    query = "SELECT seat, weight, discount, left_out, reason FROM standings WHERE room = ? ORDER BY id"
    return {row[0]: Standing(row[1], row[2], bool(row[3]), row[4]) for row in connection.execute(query, [room_id])}


def revealed_answers(connection: sqlite3.Connection, room: Room, number: int) -> Answers:
    """Everyone's last answers in a round. This is the only way to another person's answer."""
    if room.rounds.get(number) != "revealed":
        raise AccessError("this round has not been revealed. Wait for the facilitator to reveal it.")
    rows = connection.execute(
        "SELECT seat, topic, judgement, name, alias FROM answers JOIN seats ON seats.id = seat"
        " WHERE answers.room = ? AND round = ? AND NOT removed ORDER BY answers.id",
        [room.id, number],
    )
    counted = standings(connection, room.id)
    answers: Answers = {topic.name: [] for topic in room.asked(number)}
    for (seat, topic), row in {(row["seat"], row["topic"]): row for row in rows}.items():
        label, judgement = row["name" if room.named else "alias"], stored_judgement(row["judgement"])
        standing = counted.get(seat, Standing())
        # A reason may well name the person, and would travel into the study beside their alias.
        hidden = standing._replace(reason=standing.reason and "see the workshop's record.")
        answers[topic].append(Contribution(label, judgement, standing if room.named else hidden))
    return {topic: sorted(found, key=lambda one: one.label.casefold()) for topic, found in answers.items()}
