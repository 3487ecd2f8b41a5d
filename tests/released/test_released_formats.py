"""What earlier releases saved opens whole. The files beside this one were written by them, and never change.

Release 0.1.0 wrote `format-1` and `schema-2.sql`, and 0.2.0 `format-2` and `schema-4.sql`. All their data is made up.
"""

import dataclasses
import json
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

import evrel_core as ev
from evrel_app.storage import StudyStore
from evrel_app.storage.database import FILE_NAME, Database
from evrel_app.storage.ownership import Ownership
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.lobby import Lobby
from evrel_app.workshop.minutes import minutes_html, minutes_json
from evrel_app.workshop.participation import Participation
from evrel_app.workshop.record import record_of
from evrel_core.drafts.draft import study_of
from tests.app.command import evrel_json

HERE = Path(__file__).parent
FILES = sorted((HERE / "format-1").glob("*.toml"))
FILES_OF_FORMAT_2 = sorted((HERE / "format-2").glob("*.toml"))


def restored(dump, folder):
    with closing(sqlite3.connect(folder / FILE_NAME)) as connection:
        connection.executescript((HERE / dump).read_text(encoding="utf-8"))
    return closing(Database(folder))


@pytest.fixture
def database(tmp_path):
    with restored("schema-2.sql", tmp_path) as opened:
        yield opened


@pytest.fixture
def schema_4(tmp_path):
    with restored("schema-4.sql", tmp_path) as opened:
        yield opened


@pytest.fixture
def facilitator(schema_4):
    (door,) = Lobby(schema_4, "owner").facilitated()
    return Facilitation(schema_4, "owner", door.id)


@pytest.mark.parametrize("path", [*FILES, *FILES_OF_FORMAT_2], ids=lambda path: path.stem)
def test_a_study_file_is_written_back_with_every_entry(path):
    assert tomllib.loads(ev.format_study(ev.load_study(path))) == tomllib.loads(path.read_text(encoding="utf-8"))


def test_saved_studies_open_as_they_were_typed(database):
    shelf = StudyStore(database, "owner")
    drafts = {entry.title: shelf.open(entry.id).draft for entry in shelf.entries()}
    unfinished = drafts.pop("Unfinished")
    assert unfinished["variables"]["S"]["experts"][0]["intervals"] == [["50", "ninety", "0,35", ""]]
    assert set(map(study_of, drafts.values())) == set(map(ev.load_study, FILES))
    assert len(drafts) == 3


def test_a_workshop_keeps_its_answers_and_gives_its_bounds(database):
    (door,) = Lobby(database, "owner").facilitated()
    facilitator = Facilitation(database, "owner", door.id)
    assert "did not save what it showed" in minutes_html(record_of(facilitator))
    record = json.loads(minutes_json(record_of(facilitator)))
    assert [answer["reason"] for answer in record["answers"]] == ["Reason of A", "Reason of B"]
    # Of [60, 110] and [100, 150], only the second reaches beyond 115.
    assert record["rounds"][0]["result"]["failure"] == [0, 0.5]
    facilitator.open_round(2)
    assert facilitator.room().asked(2) == facilitator.room().asked(1)
    assert [facilitator.last_known(seat.id)["S"].judgement[:2] for seat in facilitator.seats()] == [
        (60, 110),
        (100, 150),
    ]


@pytest.mark.parametrize(
    ("name", "method"), [("quadratic", "sarm"), ("beam", "uncertainty-theory"), ("door-lock", "auto")]
)
def test_a_result_still_converts_to_plain_data_and_can_be_built_by_hand(name, method):
    result = ev.analyse(ev.example(name), method, samples=100)
    assert json.loads(json.dumps(dataclasses.asdict(result)))["details"] == json.loads(json.dumps(result.details))
    own = ev.Result(method="mine", failure=(0, 1), reliability=(0, 1), assurance="approximate", details={"a": 1})
    assert own.to_dict()["details"] == {"a": 1}


def test_the_command_lists_and_exports_them_whichever_browser_saved_them(database, tmp_path):
    rows = evrel_json("studies", "--data-dir", tmp_path, "--export", tmp_path / "out")["studies"]
    assert {ev.load_study(row["file"]) for row in rows if row["complete"]} >= set(map(ev.load_study, FILES))
    (unfinished,) = (Path(row["file"]).read_text(encoding="utf-8") for row in rows if row["title"] == "Unfinished")
    assert "ninety" in unfinished
    assert evrel_json("studies", "--data-dir", tmp_path / "none") == {"studies": []}


def test_a_file_of_format_2_gives_its_bounds():
    result = ev.analyse(ev.load_study(HERE / "format-2" / "unknown-dependence.toml"))
    # Only [3, 6] with [4, 6] reaches beyond 10, and those two can share a mass of 0.2.
    assert (result.failure, result.verdict) == (pytest.approx((0, 0.2), abs=1e-9), "met")


def test_studies_of_schema_4_open_as_they_were_typed_and_stay_with_their_browsers(schema_4):
    shelf = StudyStore(schema_4, "owner", role="owner")
    drafts = {entry.title: shelf.open(entry.id).draft for entry in shelf.entries()}
    assert drafts.pop("Unfinished")["variables"]["S"]["experts"][0]["intervals"] == [["50", "ninety", "0,35", ""]]
    assert list(study_of(drafts.pop("Made-up workshop study")).variables) == ["S", "P", "Q"]
    assert set(map(study_of, drafts.values())) == set(map(ev.load_study, FILES_OF_FORMAT_2))
    assert len(drafts) == 3
    assert [entry.title for entry in StudyStore(schema_4, "visitor", role="visitor").entries()] == ["A visitor's study"]
    assert [Ownership(schema_4).includes(secret) for secret in ("owner", "visitor")] == [True, False]


def test_a_workshop_of_schema_4_keeps_its_people_and_answers(facilitator):
    record = json.loads(minutes_json(record_of(facilitator)))
    people = [(one["name"], one["weight"], one["removed"], one["has_device"]) for one in record["people"]]
    assert people == [
        ("A", 1, False, True),
        ("B", 2, False, True),
        ("C", 1, False, False),
        ("D", 1, False, True),
        ("E", 1, True, True),
    ]
    # Of 22 answers, two belong to the round that is still open.
    assert (len(record["answers"]), len(record["events"]), record["adopted"], facilitator.guests()) == (20, 32, 2, 1)
    sent = {(one["round"], one["name"], one["topic"]): one for one in record["answers"]}
    assert sent[1, "B", "S"]["reason"] == "Reason of B"
    assert sent[1, "C", "S"]["entered_by"] == "facilitator"
    assert sent[1, "A", "Q"]["ranges"] == [[60, 70, 0.25], [70, 80, 0.75]]
    assert [sent[1, name, "P"]["form"] for name in "AB"] == ["quantiles", "pass"]
    assert (sent[2, "B", "S"]["lowest"], sent[2, "B", "S"]["highest"]) == (100, 130)  # SentAnswer from a second device.
    assert [seed.truth for seed in facilitator.seeds()] == [10, 20, 30]
    assert record["scores"]
    minutes = minutes_html(record_of(facilitator))
    assert all(text in minutes for text in ("Given in tonnes", "Knows the site", "The greatest load in a year"))
    assert "Not yet revealed" not in minutes


def test_a_workshop_of_schema_4_gives_the_bounds_that_it_showed(facilitator):
    _, first, second, _ = json.loads(minutes_json(record_of(facilitator)))["rounds"]
    # Only B goes beyond 115: at first with 60% wholly so. B is one of four experts, and later has two shares of five.
    assert first["result"]["failure"] == pytest.approx([0.6 / 4, 1 / 4])
    assert first["later"][-1]["result"]["failure"] == pytest.approx([0.6 * 2 / 5, 2 / 5])
    assert second["result"]["failure"] == pytest.approx([0, 2 / 5])


def test_the_open_round_of_a_workshop_of_schema_4_goes_on(schema_4, facilitator):
    assert Participation(schema_4, "D", facilitator.id).view().notes == {"typed": "half an answ"}
    Participation(schema_4, "B again", facilitator.id).keep(3, "S")
    facilitator.set_round_state(3, "locked")
    facilitator.set_round_state(3, "revealed")
    known = {seat.name: facilitator.last_known(seat.id)["S"] for seat in facilitator.seats()}
    assert [(known[name].round, *known[name].judgement[:2]) for name in "ABC"] == [
        (3, 65, 112),
        (3, 100, 130),
        (3, 70, 100),
    ]
