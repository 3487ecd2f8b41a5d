"""The facilitator's dealings with people: their seats, their devices, how they count, and answering for them."""

import json
import secrets
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from evrel_app.storage import digest
from evrel_app.workshop import aggregation, rooms
from evrel_app.workshop.facilitator_access import FacilitatorAccess
from evrel_app.workshop.rooms import SentAnswer, round_title
from evrel_core import InputError
from evrel_core.elicitation import PASS, Form, Ruling, Standing, read_judgement


class Seat(NamedTuple):
    """A person in the room.

    Attributes:
        answered: The topics of the current round that they have answered.
        has_joined: False for someone who has been invited, and has neither used the link nor given an answer.
    """

    id: int
    name: str
    alias: str
    has_device: bool
    removed: bool
    answered: list[str]
    standing: Standing
    has_joined: bool


def _new_key(connection: sqlite3.Connection, seat: int) -> str:
    key = secrets.token_urlsafe(24)
    connection.execute("UPDATE seats SET key = ? WHERE id = ?", [digest(key), seat])
    return key


class Seating(FacilitatorAccess):
    """The part of `Facilitation` that concerns people."""

    def seats(self) -> list[Seat]:
        query = (
            "SELECT person, json_group_array(DISTINCT topic) FROM given WHERE room = ? AND round = ? GROUP BY person"
        )
        with self._entered() as (connection, room):
            rows = connection.execute(query, [self.id, room.number])
            answered = {person: json.loads(topics) for person, topics in rows}
            standings = aggregation.current_settings(connection, room).standings
            query = (
                "SELECT id, name, alias, owner, removed,"
                " owner IS NOT NULL OR key IS NULL OR id IN (SELECT person FROM given WHERE given.room = seats.room)"
                " FROM seats WHERE room = ? AND merged_into IS NULL ORDER BY id"
            )
            return [
                Seat(
                    seat,
                    name,
                    alias,
                    bool(owner),
                    bool(removed),
                    answered.get(seat, []),
                    standings.get(seat, Standing()),
                    bool(has_joined),
                )
                for seat, name, alias, owner, removed, has_joined in connection.execute(query, [self.id])
            ]

    def add_person(self, name: str) -> int:
        """Seat someone who has no device."""
        with self._admitted(write=True) as connection:
            return rooms.add_seat(connection, self.id, name, None, "was added, without a device")

    def invite(self, names: Sequence[str]) -> dict[str, str]:
        """Seat these people. The secrets of their personal links, by name, cannot be read back later."""
        keys = {}
        with self._admitted(write=True) as connection:
            for name in names:
                seat = rooms.add_seat(connection, self.id, name, None, "was invited")
                keys[self._name(connection, seat)] = _new_key(connection, seat)
        return keys

    def new_personal_key(self, seat: int) -> str:
        """The secret of a new personal link for a seat, which ends the old one."""
        with self._admitted(write=True) as connection:
            rooms.log(connection, self.id, f"A personal link was made for {self._name(connection, seat)}.")
            return _new_key(connection, seat)

    def hand_over(self, seat: int, newcomer: int) -> None:
        """Give a seat to the device on which its holder has joined again. What they sent from there is theirs too."""
        with self._admitted(write=True) as connection:
            name, second = self._name(connection, seat), self._name(connection, newcomer)
            (owner,) = connection.execute("SELECT owner FROM seats WHERE id = ?", [newcomer]).fetchone()
            if seat == newcomer or not owner:
                raise InputError(
                    f"{second} has not joined on another device. Choose the name under which {name} joined again."
                )
            query = "UPDATE seats SET owner = NULL, key = NULL, merged_into = ? WHERE ? IN (id, merged_into)"
            connection.execute(query, [seat, newcomer])
            connection.execute("UPDATE seats SET owner = ?, key = NULL WHERE id = ?", [owner, seat])
            self._announce(connection, f"{second} is {name} on another device, which now has that seat.")

    def set_removed(self, seat: int, removed: bool) -> None:
        """Shut someone out and stop counting their answers, or take that back."""
        with self._admitted(write=True) as connection:
            name = self._name(connection, seat)
            connection.execute("UPDATE seats SET removed = ? WHERE id = ?", [removed, seat])
            self._announce(connection, f"{name} was {'removed' if removed else 'let back in'}.")

    def set_standing(self, seat: int, standing: Standing) -> None:
        """Count someone differently from now on, whichever round is looked at or adopted."""
        with self._admitted(write=True) as connection:
            name = self._name(connection, seat)
            query = "INSERT INTO standings (room, seat, weight, discount, left_out, reason) VALUES (?, ?, ?, ?, ?, ?)"
            connection.execute(query, [self.id, seat, *standing])
            how = f"has weight {standing.weight:g}, discount {standing.discount:g}"
            self._announce(
                connection, f"{name} {'is left out' if standing.left_out else how}. Reason: {standing.reason}"
            )

    def set_ruling(self, seat: int, number: int, topic: str, ruling: Ruling) -> None:
        """Rescale one revealed answer or set it aside, in place of any earlier ruling. What was sent stays as it is."""
        query = (
            "SELECT id, judgement FROM given WHERE room = ? AND person = ? AND round = ? AND topic = ? ORDER BY id DESC"
        )
        with self._entered(write=True) as (connection, room):
            name = self._name(connection, seat)
            row = connection.execute(query, [self.id, seat, number, topic]).fetchone()
            if (
                room.rounds.get(number) != "revealed"
                or not row
                or rooms.stored_judgement(row["judgement"]).form == PASS
            ):
                raise InputError("this answer has not been revealed. Choose another answer.")
            rooms.stored_judgement(row["judgement"]).scaled(ruling.factor)  # This raises if the result overflows.
            query = "INSERT INTO rulings (room, answer, factor, set_aside, reason) VALUES (?, ?, ?, ?, ?)"
            connection.execute(query, [self.id, row["id"], *ruling])
            how = "counts as sent" if ruling.factor == 1 else f"was multiplied by {ruling.factor:g}"
            what = (
                f"{round_title(number)}: the answer of {name} on {topic} {'was set aside' if ruling.set_aside else how}"
            )
            self._announce(connection, f"{what}. Reason: {ruling.reason}")

    def enter(self, seat: int, number: int, topic: str, form: Form) -> None:
        """Answer on someone's behalf; the record says so."""
        with self._entered(write=True) as (connection, room):
            name = self._name(connection, seat)
            judgement = read_judgement(form, room.open_topic(number, topic))
            rooms.append_answer(connection, self.id, number, seat, topic, judgement, "facilitator")
            self._announce(connection, f"The facilitator entered an answer on {topic} for {name}.")

    def last_known(self, seat: int) -> dict[str, SentAnswer]:
        """By topic, someone's last answer that was revealed or that they did not enter themselves."""
        with self._entered() as (connection, room):
            known = rooms.sent_by(connection, self.id, seat)
        return {
            topic: sent for topic, sent in known if sent.entered_by != "expert" or room.rounds[sent.round] == "revealed"
        }
