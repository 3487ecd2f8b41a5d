"""How a room's answers are aggregated. The settings are stored at each reveal, so that it can be shown again."""

import json
import sqlite3
from typing import NamedTuple

from evrel_app.workshop.rooms import AccessError, Room, stored_judgement
from evrel_core.elicitation import PASS, Contribution, Round, Ruling, Standing

_WITHHELD = "the reason is in the workshop's record."


class AggregationSettings(NamedTuple):
    """All that a round's result depends on, beside its answers and the study.

    Attributes:
        people: For each seat whose answers count, the person. They differ where a seat was handed over.
        standings: By person.
        rulings: By the id of the answer.
    """

    rule: str
    named: bool
    weighting: str
    people: dict[int, int]
    standings: dict[int, Standing]
    rulings: dict[int, Ruling]

    @classmethod
    def from_json(cls, text: str) -> "AggregationSettings":
        rule, named, weighting, people, standings, rulings = json.loads(text)
        return cls(
            rule,
            named,
            weighting,
            {int(seat): person for seat, person in people.items()},
            {int(person): Standing(*standing) for person, standing in standings.items()},
            {int(answer): Ruling(*ruling) for answer, ruling in rulings.items()},
        )


def current_settings(connection: sqlite3.Connection, room: Room) -> AggregationSettings:
    def rows(query: str) -> sqlite3.Cursor:
        return connection.execute(query, [room.id])

    people = rows(
        "SELECT seats.id, person.id FROM seats JOIN seats AS person"
        " ON person.id = coalesce(seats.merged_into, seats.id) WHERE seats.room = ? AND NOT person.removed"
    )
    standings = rows("SELECT seat, weight, discount, left_out, reason FROM standings WHERE room = ? ORDER BY id")
    rulings = rows("SELECT answer, factor, set_aside, reason FROM rulings WHERE room = ? ORDER BY id")
    return AggregationSettings(
        room.rule,
        room.named,
        room.weighting,
        dict(map(tuple, people)),
        {seat: Standing(weight, discount, bool(out), reason) for seat, weight, discount, out, reason in standings},
        {answer: Ruling(factor, bool(set_aside), reason) for answer, factor, set_aside, reason in rulings},
    )


def revealed_round(connection: sqlite3.Connection, room: Room, number: int, settings: AggregationSettings) -> Round:
    """Everyone's last answers in a round. This is the only way to another person's answer."""
    if room.rounds.get(number) != "revealed":
        raise AccessError("this round has not been revealed. Wait for the facilitator to reveal it.")
    column = "name" if settings.named else "alias"
    labels = dict(map(tuple, connection.execute(f"SELECT id, {column} FROM seats WHERE room = ?", [room.id])))
    query = "SELECT id, seat, topic, judgement FROM answers WHERE room = ? AND round = ? ORDER BY id"
    rows = [row for row in connection.execute(query, [room.id, number]) if row["seat"] in settings.people]
    last = {(settings.people[row["seat"]], row["topic"]): row for row in rows}
    answers: dict[str, list[Contribution]] = {topic.name: [] for topic in room.asked(number)}
    passes = dict.fromkeys(answers, 0)
    for row in sorted(last.values(), key=lambda row: labels[settings.people[row["seat"]]].casefold()):
        person, topic = settings.people[row["seat"]], row["topic"]
        judgement = stored_judgement(row["judgement"])
        if judgement.form == PASS:
            passes[topic] += 1
            continue
        standing = settings.standings.get(person, Standing())
        ruling = settings.rulings.get(row["id"], Ruling())
        if not settings.named:
            # A reason may well name the person, and would travel into the study beside their alias.
            standing = standing._replace(reason=standing.reason and _WITHHELD)
            ruling = ruling._replace(reason=ruling.reason and _WITHHELD)
        answers[topic].append(Contribution(labels[person], judgement.scaled(ruling.factor), standing, ruling))
    return Round(room.asked(number), answers, passes, len(set(settings.people.values())), settings.rule)


def weighted_round(connection: sqlite3.Connection, room: Room, number: int, settings: AggregationSettings) -> Round:
    """The same with the weights from the seed questions, where those were chosen."""
    revealed = revealed_round(connection, room, number, settings)
    if settings.weighting == "equal" or number < 1:
        return revealed
    scores = revealed_round(connection, room, 1, settings).scores()
    return revealed.weighted(scores.weights[settings.weighting])
