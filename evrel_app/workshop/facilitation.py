"""What a facilitator can read and write. Not even they can read an answer before its round is revealed."""

import dataclasses
import datetime
import json
import re
import secrets
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple

from evrel_app.present.performance import WEIGHTINGS
from evrel_app.storage import digest
from evrel_app.workshop import aggregation, rooms
from evrel_app.workshop.aggregation import AggregationSettings
from evrel_app.workshop.rooms import PRACTICE_ROUND, VIEWS, Room, State, round_title
from evrel_app.workshop.seating import Seating
from evrel_core import InputError
from evrel_core.base import check_choice, located
from evrel_core.drafts import Draft, upgrade_stored_draft
from evrel_core.elicitation import FORMS, PRACTICE, SEED, Round, Topic
from evrel_core.evidence import RULES

MAX_ROUNDS = 20

_TRANSITIONS = {("open", "locked"): "locked", ("locked", "open"): "opened again", ("locked", "revealed"): "revealed"}
_MOVED_ON = "the round changed before you pressed this button. Check the page and try again."


class RoundSnapshot(NamedTuple):
    """A round as it stood at its reveal, at a change while the room was looking at it, or at its adoption."""

    at: str
    cause: str
    settings: AggregationSettings
    round: Round
    draft: Draft
    bounds_shown: bool

    @property
    def is_reveal(self) -> bool:
        return re.fullmatch(r"(Practice round|Round \d+) was revealed\.", self.cause) is not None

    @property
    def is_adoption(self) -> bool:
        return re.fullmatch(r"Round \d+ was adopted into the study, under the rule [^.]+\.", self.cause) is not None


class RoomRevision(NamedTuple):
    """Counts that grow whenever a facilitator's page is out of date."""

    changes: int
    seats: int
    answers: int


class Facilitation(Seating):
    """The rounds, the questions and the room itself."""

    def revision(self) -> RoomRevision:
        query = (
            "SELECT pulse, (SELECT count(*) FROM seats WHERE room = rooms.id),"
            " (SELECT count(*) FROM answers WHERE room = rooms.id) FROM rooms WHERE id = ?"
        )
        with self._admitted() as connection:
            return RoomRevision(*connection.execute(query, [self.id]).fetchone())

    def room(self) -> Room:
        with self._entered() as (_, room):
            return room

    def seeds(self) -> list[Topic]:
        """The seed questions with their true values, which a `Room` lacks until they are revealed."""
        with self._admitted() as connection:
            return [topic for topic in self._topics(connection) if topic.form == SEED]

    def _topics(self, connection: sqlite3.Connection) -> tuple[Topic, ...]:
        return rooms.stored_topics(connection.execute("SELECT topics FROM rooms WHERE id = ?", [self.id]).fetchone()[0])

    def study(self) -> tuple[str, Draft]:
        """The id of the study that the room was opened from, and the room's copy of it."""
        with self._admitted() as connection:
            study_id, draft = connection.execute("SELECT study, draft FROM rooms WHERE id = ?", [self.id]).fetchone()
        return study_id, upgrade_stored_draft(json.loads(draft))

    def revealed(self, number: int, *, aliases: bool = False) -> Round:
        """A round as it counts now."""
        with self._entered() as (connection, room):
            settings = aggregation.current_settings(connection, room)._replace(named=room.named and not aliases)
            return aggregation.weighted_round(connection, room, number, settings)

    def snapshots(self, number: int, *, aliases: bool = False) -> list[RoundSnapshot]:
        """Each state in which a round was seen or used. Release 0.1 stored none; its rounds give the present state."""
        query = "SELECT at, cause, counting, draft, bounds_shown FROM showings WHERE room = ? AND round = ? ORDER BY id"
        _, present_draft = self.study()
        with self._entered() as (connection, room):

            def snapshot(
                at: str, cause: str, settings: AggregationSettings, draft: Draft, bounds_shown: bool
            ) -> RoundSnapshot:
                as_seen = settings._replace(named=settings.named and not aliases)
                revealed = aggregation.weighted_round(connection, room, number, as_seen)
                return RoundSnapshot(at, cause, settings, revealed, draft, bounds_shown)

            stored = [
                snapshot(
                    _time(at),
                    cause,
                    AggregationSettings.from_json(settings),
                    upgrade_stored_draft(json.loads(draft)),
                    bool(shown),
                )
                for at, cause, settings, draft, shown in connection.execute(query, [self.id, number]).fetchall()
            ]
            return stored or [snapshot("", "", aggregation.current_settings(connection, room), present_draft, False)]

    def open_round(self, number: int) -> None:
        """Begin a round. Naming it means that a double click, or a second facilitator, cannot skip one."""
        with self._entered(write=True) as (connection, room):
            allowed = [(room.number or 0) + 1]
            if room.practice and not room.rounds:
                allowed.append(PRACTICE_ROUND)
            if number not in allowed or room.state in ("open", "locked"):
                raise InputError(_MOVED_ON)
            if number > MAX_ROUNDS:
                raise InputError(f"a room has at most {MAX_ROUNDS} rounds. Adopt this round, and open another room.")
            asked = [topic for topic in self._topics(connection) if number == 1 or topic.form != SEED]
            if number == PRACTICE_ROUND:
                asked = [dataclasses.replace(PRACTICE, form=asked[0].form)]
            query = "INSERT INTO rounds (room, number, state, topics) VALUES (?, ?, 'open', ?)"
            connection.execute(query, [self.id, number, rooms.topics_json(asked)])
            connection.execute("UPDATE rooms SET focus = '', view = 'answers' WHERE id = ?", [self.id])
            self._announce(connection, f"{round_title(number)} was opened.")
            self._carry_over(connection, room, number)

    def _carry_over(self, connection: sqlite3.Connection, room: Room, number: int) -> None:
        """Whoever had an answer entered for them cannot press "Keep my answer", so it stands until it is changed."""
        unchanged = {topic.name for topic in room.topics if not room.reworded_parts(topic, number - 1)}
        for person in set(aggregation.current_settings(connection, room).people.values()):
            for topic, sent in dict(rooms.sent_by(connection, self.id, person)).items():
                if (
                    topic in unchanged
                    and sent.round == number - 1
                    and sent.entered_by != "expert"
                    and not sent.set_aside
                ):
                    rooms.append_answer(connection, self.id, number, person, topic, sent.judgement, "carried")

    def set_round_state(self, number: int, state: State) -> None:
        """Lock an open round, or reopen or reveal a locked one. A reveal is final."""
        with self._entered(write=True) as (connection, room):
            done = _TRANSITIONS.get((room.rounds.get(number, ""), state))
            if not done:
                raise InputError(_MOVED_ON)
            connection.execute("UPDATE rounds SET state = ? WHERE room = ? AND number = ?", [state, self.id, number])
            self._announce(connection, f"{round_title(number)} was {done}.")

    def reword(self, topic: str, definition: str, briefing: str, form: str) -> None:
        """Change how a variable is asked about from the next round on."""
        with self._entered(write=True) as (connection, room):
            if room.state in ("open", "locked") and room.number != PRACTICE_ROUND:
                raise InputError(
                    "everyone in a round must get the same question. Change the question after the reveal."
                )
            check_choice("question", topic, [asked.name for asked in room.topics])
            check_choice("form of answer", form, list(FORMS))
            topics = {asked.name: asked for asked in self._topics(connection)}
            old = topics[topic]
            new: dict[str, Any] = {"definition": definition.strip(), "briefing": briefing.strip(), "form": form}
            with located(topic):
                topics[topic] = dataclasses.replace(old, **new)
            changed = [key for key in new if new[key] != getattr(old, key)]
            changes = "".join(f' The {key} was "{getattr(old, key)}", and is now "{new[key]}".' for key in changed)
            if changed:
                text = f"The question on {topic} was changed.{changes}"
                self._update(connection, "topics", rooms.topics_json(topics.values()), text)

    def set_seeds(self, seeds: Sequence[Topic]) -> None:
        """The seed questions, which are asked with the others in round 1."""
        with self._entered(write=True) as (connection, room):
            if 1 in room.rounds:
                raise InputError(
                    "round 1 has begun, so the seed questions cannot be changed. Open a new room to ask different ones."
                )
            text = f"The seed questions were changed. Their number is now {len(seeds)}."
            self._update(connection, "topics", rooms.topics_json([*room.topics, *seeds]), text)

    def set_focus(self, topic: str, view: str) -> None:
        """What the projector and the phones show of a revealed round."""
        with self._admitted(write=True) as connection:
            check_choice("view", view, VIEWS)
            connection.execute("UPDATE rooms SET focus = ?, view = ? WHERE id = ?", [topic, view, self.id])
            rooms.bump_revision(connection, self.id)

    def set_joinable(self, joinable: bool) -> None:
        self._set("joinable", joinable, f"The room was {'opened' if joinable else 'closed'} to newcomers.")

    def set_named(self, named: bool) -> None:
        self._set("named", named, f"Answers are now shown under {'names' if named else 'aliases'}.")

    def set_open_bounds(self, shown: bool) -> None:
        self._set(
            "open_bounds",
            shown,
            f"The failure probability was {'shown on' if shown else 'removed from'} the projector.",
        )

    def set_rule(self, rule: str) -> None:
        check_choice("rule", rule, list(RULES))
        self._set("rule", rule, f"The rule was changed to {RULES[rule].title}.")

    def set_weighting(self, weighting: str) -> None:
        check_choice("weighting", weighting, list(WEIGHTINGS))
        with self._entered(write=True) as (connection, room):
            settings = aggregation.current_settings(connection, room)._replace(weighting=weighting)
            aggregation.weighted_round(connection, room, 1, settings)  # This raises if there are no scores.
            self._update(
                connection, "weighting", weighting, f"The weights were changed to: {WEIGHTINGS[weighting].lower()}."
            )

    def set_study(self, draft: Draft) -> None:
        self._set("draft", json.dumps(draft), "The room's copy of the study was updated.")

    def new_key(self) -> str:
        """The secret of a new private link, which ends the old one. It cannot be read back later."""
        key = secrets.token_urlsafe(32)
        self._set("key", digest(key), "A new private link was made.")
        return key

    def guests(self) -> int:
        """How many other browsers a private link has let in."""
        query = "SELECT count(*) FROM facilitators WHERE room = ? AND by_link AND owner != ?"
        with self._admitted() as connection:
            return int(connection.execute(query, [self.id, self._owner]).fetchone()[0])

    def revoke(self) -> None:
        """End the private link, and shut out every other browser that one has let in."""
        with self._admitted(write=True) as connection:
            connection.execute(
                "DELETE FROM facilitators WHERE room = ? AND by_link AND owner != ?", [self.id, self._owner]
            )
            self._update(
                connection,
                "key",
                None,
                "The private link was revoked. The browsers that had used a private link lost their access.",
            )

    def _set(self, column: str, value: object, text: str) -> None:
        with self._admitted(write=True) as connection:
            self._update(connection, column, value, text)

    def _update(self, connection: sqlite3.Connection, column: str, value: object, text: str) -> None:
        connection.execute(f"UPDATE rooms SET {column} = ? WHERE id = ?", [value, self.id])
        self._announce(connection, text)

    def note_adoption(self, number: int) -> None:
        with self._entered(write=True) as (connection, room):
            connection.execute("UPDATE rooms SET adopted = ? WHERE id = ?", [number, self.id])
            text = f"{round_title(number)} was adopted into the study, under the rule {RULES[room.rule].title}."
            self._announce(connection, text, adopted_round=number)

    def history(self) -> dict[str, list[dict[str, Any]]]:
        """Every event, and every answer and revision of the revealed rounds as it was sent, in order."""
        query = (
            "SELECT at, round, name, alias, topic, entered_by, judgement FROM given JOIN seats ON seats.id = person"
            " JOIN rounds ON (rounds.room, number) = (given.room, round)"
            " WHERE given.room = ? AND state = 'revealed' ORDER BY given.id"
        )
        with self._admitted() as connection:
            answers = [dict(row) | {"at": _time(row["at"])} for row in connection.execute(query, [self.id])]
            events = connection.execute("SELECT at, text FROM events WHERE room = ? ORDER BY id", [self.id]).fetchall()
        for answer in answers:
            answer |= rooms.stored_judgement(answer.pop("judgement"))._asdict()
        return {"answers": answers, "events": [{"at": _time(at), "text": text} for at, text in events]}

    def names(self) -> list[str]:
        """Every name under which someone has had a seat."""
        with self._admitted() as connection:
            return [name for (name,) in connection.execute("SELECT name FROM seats WHERE room = ?", [self.id])]

    def delete(self) -> None:
        """Remove the room and everything said in it, for good."""
        with self._admitted(write=True) as connection:
            connection.execute("DELETE FROM rooms WHERE id = ?", [self.id])
        self._database.truncate_log()


def _time(at: float) -> str:
    return datetime.datetime.fromtimestamp(at, datetime.UTC).isoformat(timespec="seconds")
