"""Workshop rooms: what the facilitator's side and the experts' side have in common."""

import dataclasses
import functools
import json
import secrets
import sqlite3
import string
import time
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from evrel_core import InputError
from evrel_core.base import printable
from evrel_core.elicitation import PRACTICE, SEED, Judgement, Topic, WeightedRange

MAX_SEATS = 200
MAX_NAME_LENGTH = 60
MAX_REVISIONS = 100
PRACTICE_ROUND = 0
VIEWS = ("answers", "reasons", "change")

State = Literal["open", "locked", "revealed"]

_ALIASES = [f"Expert {letter}{suffix}" for suffix in ("", *"23456789") for letter in string.ascii_uppercase]


class AccessError(InputError):
    """This browser does not have the role that the request needs."""


class RoundClosedError(AccessError):
    """An answer has arrived after its round was locked."""


class Room(NamedTuple):
    """What everyone in a room may know. A question has its true value only once its round is revealed.

    Attributes:
        topics: The variables, as the next round would ask about them.
        rounds: The state of each round begun, in order.
        wording: The questions of each, as they were asked.
        focus: The name of the question under discussion; `view` is what is shown of it.
    """

    id: str
    code: str
    title: str
    topics: tuple[Topic, ...]
    rounds: dict[int, State]
    wording: dict[int, tuple[Topic, ...]]
    practice: bool
    joinable: bool
    named: bool
    open_bounds: bool
    rule: str
    weighting: str
    focus: str
    view: str
    adopted: int | None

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

    @property
    def is_scored(self) -> bool:
        """Whether seed questions have been asked and revealed."""
        return 1 in self.revealed and any(topic.form == SEED for topic in self.asked(1))

    @property
    def shows_bounds(self) -> bool:
        """Whether the projector has the failure probability, which would steer the answers of a further round."""
        return self.number in self.revealed and (self.open_bounds or self.adopted == self.number)

    def asked(self, number: int | None) -> tuple[Topic, ...]:
        """The topics of a round."""
        return self.topics if number is None else self.wording[number]

    def discussed(self, number: int) -> Topic:
        """The question of a round that the facilitator has turned to."""
        return next((topic for topic in self.asked(number) if topic.name == self.focus), self.asked(number)[0])

    def reworded_parts(self, topic: Topic, since: int) -> list[str]:
        """Which of ``question`` and ``briefing`` differ from what that round had, if it asked about this topic."""
        old = next((old for old in self.wording.get(since, ()) if old.name == topic.name), topic)
        differs = {"question": old.definition != topic.definition, "briefing": old.briefing != topic.briefing}
        return [part for part in differs if differs[part]]

    def open_topic(self, number: int, name: str) -> Topic:
        """A question that can be answered now. Ask in the transaction that writes, so that a lock is final."""
        if self.rounds.get(number) != "open":
            raise RoundClosedError("the round is closed, so this answer was not counted. Send it in the next round.")
        for topic in self.asked(number):
            if topic.name == name:
                return topic
        raise InputError("this round does not ask that question. Reload the page.")


class SentAnswer(NamedTuple):
    """An answer as it counts. It was entered by the ``expert`` or the ``facilitator``, or ``carried`` over."""

    round: int
    judgement: Judgement
    entered_by: str
    set_aside: bool


def round_title(number: int) -> str:
    return "Practice round" if number == PRACTICE_ROUND else f"Round {number}"


def topics_json(topics: Iterable[Topic]) -> str:
    return json.dumps([topic.to_table() for topic in topics])


@functools.lru_cache(maxsize=256)
def stored_topics(text: str | None, *, blind: bool = False) -> tuple[Topic, ...]:
    """The questions as stored, without their true values if `blind`. Release 0.1 stored none for the practice round."""
    topics = [Topic(**table) for table in json.loads(text)] if text else [PRACTICE]
    return tuple(dataclasses.replace(topic, truth=None) if blind else topic for topic in topics)


def read_room(connection: sqlite3.Connection, room_id: str) -> Room:
    flags = ("practice", "joinable", "named", "open_bounds")
    settings = ("id", "code", "title", "rule", "weighting", "focus", "view", "adopted")
    query = f"SELECT topics, {', '.join(flags + settings)} FROM rooms WHERE id = ?"
    row = connection.execute(query, [room_id]).fetchone()
    fields: dict[str, Any] = {name: bool(row[name]) if name in flags else row[name] for name in flags + settings}
    query = "SELECT number, state, topics FROM rounds WHERE room = ? ORDER BY number"
    rounds = connection.execute(query, [room_id]).fetchall()
    return Room(
        topics=tuple(topic for topic in stored_topics(row["topics"]) if topic.form != SEED),
        rounds={number: state for number, state, _ in rounds},
        wording={number: stored_topics(topics, blind=state != "revealed") for number, state, topics in rounds},
        **fields,
    )


def log(connection: sqlite3.Connection, room_id: str, text: str) -> None:
    """Add a line to the room's record."""
    connection.execute("INSERT INTO events (room, at, text) VALUES (?, ?, ?)", [room_id, time.time(), text])


def bump_revision(connection: sqlite3.Connection, room_id: str) -> None:
    """Count one more change, in the column ``pulse``, so that every open page of the room is drawn again."""
    connection.execute("UPDATE rooms SET pulse = pulse + 1 WHERE id = ?", [room_id])


def add_seat(connection: sqlite3.Connection, room_id: str, name: str, owner: str | None, how: str = "joined") -> int:
    """Seat a person, who has no device if there is no `owner`. A name that is taken gets a number."""
    name = " ".join(printable(name).split())
    if not 0 < len(name) <= MAX_NAME_LENGTH or not any(char.isprintable() for char in name):
        raise InputError(f"this is empty or too long. Enter a name of 1 to {MAX_NAME_LENGTH} characters.", ("Name",))
    seats = connection.execute("SELECT name, alias FROM seats WHERE room = ?", [room_id]).fetchall()
    if len(seats) >= MAX_SEATS:
        raise InputError(f"the room is full: it has {MAX_SEATS} people. Ask the facilitator to open another room.")
    taken_names = {seat["name"].casefold() for seat in seats}
    numbered = (f"{name} ({number})" for number in range(2, MAX_SEATS + 2))
    shown = next(option for option in (name, *numbered) if option.casefold() not in taken_names)
    # The alias is drawn at random, since everyone saw the order in which people joined.
    taken_aliases = {seat["alias"] for seat in seats}
    alphabets = len(seats) // 26 + 1
    alias = secrets.choice([alias for alias in _ALIASES[: 26 * alphabets] if alias not in taken_aliases])
    query = "INSERT INTO seats (room, owner, name, alias) VALUES (?, ?, ?, ?)"
    seat = connection.execute(query, [room_id, owner, shown, alias]).lastrowid
    log(connection, room_id, f"{shown} {how}.")
    return int(seat or 0)


def append_answer(
    connection: sqlite3.Connection, room_id: str, number: int, seat: int, topic: str, judgement: Judgement, by: str
) -> None:
    """Add an answer in the round of that `number`. It is entered `by` one of those that `SentAnswer` names."""
    query = "SELECT count(*) FROM answers WHERE room = ? AND round = ? AND seat = ? AND topic = ?"
    if connection.execute(query, [room_id, number, seat, topic]).fetchone()[0] >= MAX_REVISIONS:
        raise InputError(f"this answer was changed {MAX_REVISIONS} times, which is the limit. Wait for the next round.")
    connection.execute(
        "INSERT INTO answers (room, round, seat, topic, judgement, entered_by, at) VALUES (?, ?, ?, ?, ?, ?, ?)",
        [room_id, number, seat, topic, json.dumps(judgement), by, time.time()],
    )


def sent_by(connection: sqlite3.Connection, room_id: str, person: int) -> list[tuple[str, SentAnswer]]:
    """One person's answers with their topics, the oldest first."""
    query = (
        "SELECT topic, round, judgement, entered_by, coalesce(factor, 1), set_aside FROM answers"
        " LEFT JOIN rulings ON rulings.id = (SELECT max(id) FROM rulings WHERE answer = answers.id)"
        " WHERE answers.room = ? AND seat IN (SELECT id FROM seats WHERE room = ? AND ? IN (id, merged_into))"
        " ORDER BY answers.id"
    )
    return [
        (topic, SentAnswer(number, stored_judgement(text).scaled(factor), by, bool(aside)))
        for topic, number, text, by, factor, aside in connection.execute(query, [room_id, room_id, person])
    ]


@functools.lru_cache(maxsize=8192)
def stored_judgement(text: str) -> Judgement:
    lowest, highest, ranges, *rest = json.loads(text)
    return Judgement(lowest, highest, tuple(WeightedRange(*row) for row in ranges), *rest)
