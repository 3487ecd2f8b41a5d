"""The record of a workshop, for reading and as data."""

import contextlib
import json
from collections.abc import Iterable
from typing import Any

import evrel_core as ev
from evrel_app.documents import Document
from evrel_app.present import performance
from evrel_app.present.columns import from_rows
from evrel_app.present.presenters import presented
from evrel_app.workshop import judgement_charts, phrases
from evrel_app.workshop.facilitation import RoundSnapshot
from evrel_app.workshop.record import WorkshopRecord, study_and_result
from evrel_app.workshop.rooms import PRACTICE_ROUND, round_title
from evrel_core.elicitation import FORMS, SEED, Judgement, Round, Topic, change_between
from evrel_core.evidence import RULES
from evrel_core.methods import strict_json

_ENTERED = {"facilitator": "entered by the facilitator", "carried": "carried over from the previous round"}
_NO_SNAPSHOT = (
    "The version of EvRel that revealed this round did not save what it showed. "
    "The weights and the rule may have changed since then."
)
_NO_STUDY = (
    "The anonymised record does not include the study, because its weights and discounts could identify experts."
)


def minutes_json(record: WorkshopRecord) -> str:
    """A round's own entries are as at its reveal; ``later`` has each change that the room saw, and its adoption."""
    room = record.room
    rounds: list[dict[str, Any]] = []
    for number, state in room.rounds.items():
        first, *later = [_snapshot_json(record, snapshot, number) for snapshot in record.snapshots.get(number, [])] or [
            {}
        ]
        questions = [topic.to_table() for topic in room.asked(number)]
        rounds.append({"round": number, "state": state, "questions": questions, **first, "later": later})
    people = [
        {"name": seat.name, "alias": seat.alias, "removed": seat.removed, **seat.standing._asdict()}
        | (dict.fromkeys(("removed", *seat.standing._fields)) if record.anonymous else {"has_device": seat.has_device})
        for seat in record.seats
    ]
    whole: dict[str, Any] = {"title": room.title, "version": ev.__version__, "rule": room.rule, "adopted": room.adopted}
    whole |= {"questions": [topic.to_table() for topic in room.topics], "people": people, "rounds": rounds}
    with contextlib.suppress(ev.InputError):
        if room.is_scored:
            whole["scores"] = record.now[1].scores().to_dict()
    whole |= {"answers": record.answers, "events": record.events}
    return json.dumps(strict_json(whole), indent=1, ensure_ascii=False)


def _snapshot_json(record: WorkshopRecord, snapshot: RoundSnapshot, number: int) -> dict[str, Any]:
    entry = {"at": snapshot.at, "cause": snapshot.cause, "bounds_shown": snapshot.bounds_shown}
    entry |= {"rule": snapshot.round.rule, "weighting": snapshot.settings.weighting}
    try:
        if number != PRACTICE_ROUND:
            study, result = study_and_result(snapshot)
            study_text = None if record.hides_standings(snapshot) else ev.format_study(study)
            entry |= {"result": result.to_dict(), "study": study_text}
    except ev.InputError as fault:
        entry["error"] = fault.sentence
    return entry


def minutes_html(record: WorkshopRecord) -> str:
    """The same as a document, the latest round first."""
    room = record.room
    document = Document(
        room.title, f"{'Anonymised record' if record.anonymous else 'Record'} of a workshop with experts"
    )
    if adoptions := [snapshot for snapshot in record.snapshots.get(room.adopted or -1, []) if snapshot.is_adoption]:
        document.heading("What was adopted")
        document.text(adoptions[-1].cause)
        _bounds(document, adoptions[-1])
    for number in reversed(room.rounds):
        document.heading(round_title(number))
        if number in record.snapshots:
            _round(document, record, number)
        else:
            document.text("This round has not been revealed, so its answers are not in the record.")
    if room.is_scored:
        _scores(document, record)
    if not record.anonymous:
        document.heading("People")
        document.table(phrases.seat_table(record.seats, without=""))
        if room.weighting != "equal":
            document.text(
                "The facilitator set these weights. Each is multiplied by the expert's performance weight.", "note"
            )
    document.heading("Events")
    document.table(from_rows(("Time (UTC)", "Event"), [(_time(row["at"]), row["text"]) for row in record.events]))
    if room.revealed:
        number = room.adopted or room.revealed[-1]
        with contextlib.suppress(ev.InputError):
            snapshot = (adoptions or record.snapshots[number])[-1]
            study, _ = study_and_result(snapshot)
            document.heading(f"The study with the answers of round {number}")
            if record.hides_standings(snapshot):
                document.text(_NO_STUDY, "note")
            else:
                document.attachment(ev.format_study(study), "study.toml")
    return document.html()


def _bounds(document: Document, snapshot: RoundSnapshot) -> None:
    weights = performance.WEIGHTINGS[snapshot.settings.weighting].lower()
    if any(standing.weight != 1 or standing.discount for standing in snapshot.settings.standings.values()):
        weights += ", then adjusted by the facilitator"
    seen = "was" if snapshot.bounds_shown else "was not"
    try:
        study, result = study_and_result(snapshot)
    except ev.InputError as fault:
        document.text(f"The failure probability could not be computed. {fault.sentence}", "warning")
        return
    document.text(presented(result, study).headline(), "lead")
    remark = f" At {_time(snapshot.at)} UTC, this result {seen} on the projector." if snapshot.at else ""
    document.text(
        f"Weighting: {weights}. Combination rule: {RULES[snapshot.round.rule].title}. "
        f"{presented(result).check_sentence()}{remark}"
    )
    for message in [phrases.absences(snapshot.round), *(notice.message for notice in result.warnings)]:
        document.text(message, "warning")


def _round(document: Document, record: WorkshopRecord, number: int) -> None:
    first, *later = snapshots = record.snapshots[number]
    document.text(f"This round was revealed at {_time(first.at)} UTC." if first.is_reveal else _NO_SNAPSHOT, "note")
    if number != PRACTICE_ROUND:
        _bounds(document, first)
    for topic in first.round.topics:
        document.heading(f"{topic.name}: {topic.definition}", 3)
        document.text(_how_asked(topic))
        _answers(document, record, first.round, topic)
        _answers_as_sent(document, record, number, topic)
        if number > 1:
            moved = change_between(record.now[number - 1], record.now[number], topic)
            document.text(
                f"Change since round {number - 1}, "
                f"with the current weights and any corrections: {phrases.change_of_views(moved, topic.unit)}"
            )
    for earlier, snapshot in zip(snapshots, later, strict=False):
        document.heading(f"At {_time(snapshot.at)} UTC: {snapshot.cause}", 4)
        if number != PRACTICE_ROUND:
            _bounds(document, snapshot)
        for topic in snapshot.round.topics:
            if _figure_inputs(earlier.round, topic) != _figure_inputs(snapshot.round, topic):
                _answers(document, record, snapshot.round, topic)


def _answers_as_sent(document: Document, record: WorkshopRecord, number: int, topic: Topic) -> None:
    """A table of every answer and revision on one question in one round."""
    on_topic = [row for row in record.answers if row["topic"] == topic.name]
    rows = [row for row in on_topic if row["round"] == number]
    last = {row["alias"]: row for row in rows}
    before = {row["alias"]: _judgement(row) for row in on_topic if row["round"] < number}
    sent = [_sent(row, replaced=row is not last[row["alias"]], before=before.get(row["alias"])) for row in rows]
    table = from_rows(("Time (UTC)", "Expert", f"Answer ({topic.unit})" if topic.unit else "Answer", "Reason"), sent)
    document.table({heading: column for heading, column in table.items() if any(column) or not rows})


def _figure_inputs(revealed: Round, topic: Topic) -> object:
    """What a question's figure and table depend on."""
    given = revealed.answers[topic.name]
    return [(answer.judgement, answer.counts) for answer in given] if topic.form == SEED else (given, revealed.rule)


def _how_asked(topic: Topic) -> str:
    if topic.form == SEED:
        return f"This is a seed question{', scored on a logarithmic scale' if topic.logarithmic else ''}."
    shown = "shown" if topic.suggested else "not shown"
    plausible = f"The plausible range, {phrases.span(topic.plausible, topic.unit)}, was {shown} to the experts."
    text = f"The experts answered with {FORMS[topic.form].title.lower()}. {plausible}"
    return f"{text}\nBriefing: {topic.briefing}" if topic.briefing else text


def _answers(document: Document, record: WorkshopRecord, revealed: Round, topic: Topic) -> None:
    if given := (revealed.without_standings() if record.anonymous else revealed).answers[topic.name]:
        document.figure(
            judgement_charts.judgements({"": given}, topic),
            f"The answers on {topic.name}. {phrases.how_to_read(topic)}",
        )
    counted = [answer.judgement for answer in revealed.counted(topic)]
    document.text(f"{phrases.attendance(revealed, topic)} {phrases.against_truth(counted, topic)}")
    try:
        if topic.truth is None and (variable := revealed.pool(topic)):
            drawn, note = judgement_charts.combined(variable, revealed, topic, discreet=record.anonymous)
            caption = f"All answers combined, by the rule {RULES[revealed.rule].title}. {note}"
            if disagreement := phrases.disagreement(variable):
                caption += f" {disagreement}. {phrases.DISAGREEMENT_SCALE}"
            document.figure(drawn, caption)
    except ev.InputError as fault:
        document.text(fault.sentence, "warning")


def _scores(document: Document, record: WorkshopRecord) -> None:
    document.heading("Performance on the seed questions")
    try:
        scores = record.now[1].scores()
    except ev.InputError as fault:
        document.text(fault.sentence, "warning")
        return
    document.text(f"{performance.MEANING} {performance.bins(scores)}")
    for notice in scores.warnings:
        document.text(notice.message, "warning")
    document.figure(performance.plot(scores), performance.HOW_TO_READ)
    document.table(performance.expert_table(scores))
    pools = performance.pool_table(scores)
    number = record.room.adopted or record.room.revealed[-1]
    snapshot = record.snapshots[number][-1]
    with contextlib.suppress(ev.InputError):
        rounds = record.now[number].under_each_weighting(scores).values()
        outcomes = [study_and_result(snapshot, weighted) for weighted in rounds]
        _, first_result = outcomes[0]
        heading = f"{presented(first_result).labelled('Failure')}, round {number}"
        pools[heading] = [presented(result).interval() for _, result in outcomes]
    document.table(pools)


def _judgement(row: dict[str, Any]) -> Judgement:
    return Judgement(**{field: row[field] for field in Judgement._fields})


def _sent(row: dict[str, Any], *, replaced: bool, before: Judgement | None) -> tuple[str, ...]:
    judgement = _judgement(row)
    who = [row["alias"]] if row["name"] == row["alias"] else [row["alias"], row["name"]]
    if row["entered_by"] in _ENTERED:
        who.append(_ENTERED[row["entered_by"]])
    elif judgement == before:
        who.append("kept from the previous round")
    if replaced:
        who.append("changed later")
    return _time(row["at"]), _unbroken(who, ", "), _unbroken(phrases.as_given(judgement), "; "), row["reason"]


def _unbroken(parts: Iterable[str], between: str) -> str:
    """The parts joined, so that a line does not break inside a short one."""
    return between.join(part.replace(" ", "\xa0") if len(part) < 30 else part for part in parts)


def _time(at: str) -> str:
    return at[:19].replace("T", " ")
