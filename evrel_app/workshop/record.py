"""All that the facilitator may know of a room, gathered for its record; with names, or with aliases alone."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import evrel_core as ev
from evrel_app.workshop.facilitation import Facilitation, RoundSnapshot
from evrel_app.workshop.rooms import Room
from evrel_app.workshop.seating import Seat
from evrel_core.drafts import study_of, with_experts_replaced
from evrel_core.elicitation import Round, Standing
from evrel_core.questions import cached_answer

_FREE_TEXT = (
    "reason",
    "rationale",
    "text",
    "cause",
    "definition",
    "briefing",
    "description",
    "source",
    "author",
    "title",
)
# The same for everyone. With an alias in its place, "the hole that Expert U drilled" would tell who Expert U is.
_NAME_MARK = "[name]"
# The events that tell who came when, and on which device.
_ARRIVALS = re.compile(
    r"^(?!.*\. Reason: ).*( joined|without a device| was invited|their personal link|has that seat)\.$"
    r"|^(A personal link was made|The facilitator entered an answer) "
)
_STANDINGS = re.compile(r" (is left out|has weight \S+, discount \S+)\. Reason: | was (removed|let back in)\.$")


class WorkshopRecord(NamedTuple):
    """A room's whole history.

    Attributes:
        snapshots: Each revealed round, in each state in which it was seen.
        now: Each revealed round as it counts now.
    """

    room: Room
    seats: list[Seat]
    snapshots: dict[int, list[RoundSnapshot]]
    now: dict[int, Round]
    answers: list[dict[str, Any]]
    events: list[dict[str, Any]]
    anonymous: bool

    def hides_standings(self, snapshot: RoundSnapshot) -> bool:
        """Whether the study must be withheld, since it would show which alias has a weight or a discount."""
        return self.anonymous and any(standing != Standing() for standing in snapshot.settings.standings.values())


def record_of(facilitator: Facilitation, *, anonymous: bool = False) -> WorkshopRecord:
    room = facilitator.room()
    snapshots = {
        number: facilitator.snapshots(number, aliases=anonymous)
        for number, state in room.rounds.items()
        if state == "revealed"
    }
    now = {number: facilitator.revealed(number, aliases=anonymous) for number in room.revealed}
    history = facilitator.history()
    record = WorkshopRecord(room, facilitator.seats(), snapshots, now, history["answers"], history["events"], anonymous)
    return _anonymised(record, facilitator.names()) if anonymous else record


def study_and_result(snapshot: RoundSnapshot, revealed: Round | None = None) -> tuple[ev.Study, ev.Result]:
    """The study with a round's answers, and its result."""
    study = study_of(with_experts_replaced(snapshot.draft, (revealed or snapshot.round).pools()))
    return study, cached_answer(study, work=5.0)


def _anonymised(record: WorkshopRecord, names: Sequence[str]) -> WorkshopRecord:
    """Who came when and on which device, who answered first, and how each counts would tell as much as a name."""
    seats = [seat._replace(name=seat.alias, standing=Standing(), removed=False) for seat in record.seats]
    answers = [row | {"name": row["alias"], "at": "", "entered_by": ""} for row in record.answers]
    hidden = record._replace(
        seats=sorted(seats, key=lambda seat: seat.alias),
        snapshots={
            number: [snapshot._replace(cause=_impersonal(snapshot.cause)) for snapshot in snapshots_of_round]
            for number, snapshots_of_round in record.snapshots.items()
        },
        answers=sorted(answers, key=lambda row: (row["round"], row["alias"])),
        events=[row | {"text": _impersonal(row["text"])} for row in record.events if not _ARRIVALS.search(row["text"])],
    )
    return _without_names(hidden, _name_replacer(names))


def _impersonal(event: str) -> str:
    """An event without a person's weight, and without the facilitator's reason, which often describes the person."""
    if _ARRIVALS.search(event):
        return "An expert moved to another device."
    if _STANDINGS.search(event):
        return "The facilitator changed how an expert's answers are counted."
    return re.sub(r"(?s)(?<=\.) Reason: .*", "", event)


def _name_replacer(names: Sequence[str]) -> Callable[[str], str]:
    """A function that puts one mark for a name or a part of one, however many words that has."""
    words = (word for name in names for word in re.findall(r"[^\W\d_]{2,}", name) if word.casefold() != "expert")
    parts = [word for word in words if len(word) > 2 or not word.islower()]
    # A name of one or two letters is matched as it is written, or every "a" would go.
    longest_first = sorted([*parts, *names], key=len, reverse=True)
    options = [f"(?i:{re.escape(name)})" if len(name) > 2 else re.escape(name) for name in longest_first]
    one = rf"(?:{'|'.join(options) or '(?!)'})(?!\w)"
    pattern = re.compile(rf"(?<!\w){one}(?:[ -]{one})*")
    return lambda text: pattern.sub(_NAME_MARK, text)


def _without_names(value: Any, replace_names: Callable[[str], str], key: object = "") -> Any:
    """The same with the names replaced in every free text, however deep it lies."""
    if isinstance(value, str):
        return replace_names(value) if key in _FREE_TEXT else value
    if key == "experts" and isinstance(value, list):
        # The study's own experts may be in the room too. Their names must stay different from each other.
        value = [
            expert | {"name": f"{_NAME_MARK} {at}"} if replace_names(expert["name"]) != expert["name"] else expert
            for at, expert in enumerate(value, 1)
        ]
    if isinstance(value, dict):
        return {name: _without_names(item, replace_names, name) for name, item in value.items()}
    if hasattr(value, "_fields"):
        return type(value)(**_without_names(value._asdict(), replace_names))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return type(value)(**_without_names(vars(value), replace_names))
    return (
        type(value)(_without_names(item, replace_names) for item in value) if isinstance(value, list | tuple) else value
    )
