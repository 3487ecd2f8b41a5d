"""The record of a workshop, for reading and as data."""

import json
from typing import Any

import evrel_core as ev
from evrel_app.documents import Document
from evrel_app.present import tables, terms
from evrel_app.present.columns import from_rows
from evrel_app.present.presenters import presented
from evrel_app.workshop import judgement_charts, phrases
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import PRACTICE_ROUND, Room, round_title
from evrel_core.analysis import kept_answer
from evrel_core.base import show_number, show_probability
from evrel_core.elicitation import pool, pools
from evrel_core.evidence import RULES
from evrel_core.methods import strict_json
from evrel_core.study import study_of, with_experts


def _outcome(desk: Facilitation, room: Room, number: int) -> tuple[ev.Study, ev.Result]:
    study = study_of(with_experts(desk.study()[1], pools(room.topics, desk.revealed(number), room.rule)))
    return study, kept_answer(study, seconds=5.0)


def minutes_json(desk: Facilitation) -> str:
    """Everything that the facilitator may know of the room."""
    room = desk.room()
    rounds: list[dict[str, Any]] = [{"round": number, "state": state} for number, state in room.rounds.items()]
    for entry in (entry for entry in rounds if entry["round"] in room.revealed):
        try:
            study, result = _outcome(desk, room, entry["round"])
            entry |= {"result": result.to_dict(), "study": ev.format_study(study)}
        except ev.InputError as fault:
            entry["error"] = fault.sentence
    people = [
        {"name": seat.name, "alias": seat.alias, "has_device": seat.has_device, "removed": seat.removed}
        | seat.standing._asdict()
        for seat in desk.seats()
    ]
    record = {"title": room.title, "version": ev.__version__, "rule": room.rule}
    parts = {"questions": [topic.to_table() for topic in room.topics], "people": people, "rounds": rounds}
    return json.dumps(strict_json(record | parts | desk.history()), indent=1, ensure_ascii=False)


def minutes_html(desk: Facilitation) -> str:
    """The same as a document, the latest round first."""
    room, history = desk.room(), desk.history()
    document = Document(room.title, "Record of an elicitation workshop")
    for number, state in reversed(room.rounds.items()):
        document.heading(round_title(number))
        if state == "revealed":
            _round(document, desk, room, number, [row for row in history["answers"] if row["round"] == number])
        else:
            document.text("This round has not been revealed, so its answers are not in the record.")
    document.heading("Questions")
    rows = [(topic.name, topic.definition, phrases.span(topic.plausible, topic.unit)) for topic in room.topics]
    document.table(from_rows(("Variable", "Definition", "Plausible range"), rows))
    document.heading("People")
    document.table(phrases.seat_table(desk.seats(), aliases=True))
    document.heading("Events")
    document.table(from_rows(("Time (UTC)", "Event"), [(_time(row), row["text"]) for row in history["events"]]))
    return document.html()


def _round(document: Document, desk: Facilitation, room: Room, number: int, sent: list[dict[str, Any]]) -> None:
    study = None
    if number != PRACTICE_ROUND:
        try:
            study, result = _outcome(desk, room, number)
            document.text(presented(result).headline(), "lead")
            document.text(presented(result).checked())
            for notice in result.warnings:
                document.text(notice.message, "warning")
        except ev.InputError as fault:
            document.text(f"There are no failure bounds. {fault.sentence}", "warning")
    answers = desk.revealed(number)
    document.text(phrases.absences(answers, sum(not seat.removed for seat in desk.seats())), "warning")
    for topic in room.asked(number):
        document.heading(f"{topic.name}: {topic.definition}", 3)
        if given := answers[topic.name]:
            document.figure(judgement_charts.judgements({"": given}, topic), terms.JUDGEMENTS)
        rows = [row for row in sent if row["topic"] == topic.name]
        last = {row["alias"]: row for row in rows}
        headings = ("Time (UTC)", "Expert", "Possible", "Ranges", "Reason")
        document.table(from_rows(headings, [_answer(row, row is not last[row["alias"]]) for row in rows]))
        try:
            if variable := pool(topic, given, room.rule):
                conflict = show_probability(variable.conflict, percent=True)
                document.text(f"Conflict {conflict}. The combined BPA, by the rule {RULES[room.rule].title}:")
                document.table(tables.combined(variable))
            else:
                document.text("No answer counts on this question, so the study's own entries stand in.", "warning")
        except ev.InputError as fault:
            document.text(fault.sentence, "warning")
    if study and number == room.revealed[-1]:
        document.heading("The study with these answers", 3)
        document.attachment(ev.format_study(study), "study.toml")


def _answer(row: dict[str, Any], replaced: bool) -> tuple[str, ...]:
    remarks = ["entered by the facilitator"] * (row["entered_by"] != "expert") + ["revised later"] * replaced
    ranges = (
        f"{phrases.span((lower, upper))}: {show_number(100 * share, 4)}%" for lower, upper, share in row["ranges"]
    )
    unbroken = (
        text.replace(" ", "\xa0") for text in (phrases.span((row["lowest"], row["highest"])), "\n".join(ranges))
    )
    return _time(row), "\n".join([row["alias"], row["name"], *remarks]), *unbroken, row["reason"]


def _time(row: dict[str, Any]) -> str:
    return str(row["at"][:19].replace("T", " "))
