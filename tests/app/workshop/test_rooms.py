"""Each access rule of a workshop, at the store through which every page must go."""

import inspect
import json
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from evrel_app.storage import StudyStore
from evrel_app.storage.database import FILE_NAME, Database, digest
from evrel_app.storage.schema import MIGRATIONS
from evrel_app.workshop import lobby as lobby_module
from evrel_app.workshop import polling
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.lobby import Lobby
from evrel_app.workshop.minutes import minutes_html, minutes_json
from evrel_app.workshop.participation import Participation
from evrel_app.workshop.record import record_of
from evrel_app.workshop.rooms import AccessError
from evrel_core import InputError, example
from evrel_core.drafts.draft import draft_of
from evrel_core.elicitation.pooling import Standing
from tests.app.storage.test_storage import stored_bytes
from tests.app.workshop.conftest import TOPIC, answer, reveal


def every_method(role):
    samples = {"rule": "average", "state": "locked", "form": answer(), "topic": "P", "standing": Standing()}
    samples |= {"weighting": "equal", "view": "answers"}
    for name, method in inspect.getmembers(role, inspect.ismethod):
        if not name.startswith("_"):
            yield method, [samples.get(one, 1) for one in inspect.signature(method).parameters if one != "aliases"]


@pytest.mark.parametrize("secret", ["first secret", "a stranger", "another facilitator"])
def test_nobody_else_can_do_anything_that_the_facilitator_does(shop, secret):
    Lobby(shop.database, "another facilitator").open_room("Other", "s", draft_of(example()), [TOPIC], practice=False)
    calls = list(every_method(Facilitation(shop.database, secret, shop.id)))
    assert len(calls) > 15
    for method, arguments in calls:
        with pytest.raises(AccessError):
            method(*arguments)


def test_a_stranger_or_someone_removed_can_do_nothing_that_an_expert_does(shop):
    shop.first.send(1, "P", answer())
    shop.facilitator.set_removed(shop.facilitator.seats()[0].id, True)
    for role in (shop.seat("first secret", "A new name"), Participation(shop.database, "a stranger", shop.id)):
        for method, arguments in every_method(role):
            with pytest.raises(AccessError):
                method(*arguments)
    reveal(shop.facilitator)
    assert shop.facilitator.revealed(1).answers == {"P": []}


def test_polling_tells_each_role_only_its_own(shop, monkeypatch):
    monkeypatch.setattr(polling, "SERVER", SimpleNamespace(database=shop.database))
    asked = [("first secret", "expert"), ("facilitator", "roster"), ("first secret", "roster"), ("", "expert")]
    before = [polling.revision_text(secret, shop.id, watcher) for secret, watcher in asked]
    shop.second.send(1, "P", answer())
    after = [polling.revision_text(secret, shop.id, watcher) for secret, watcher in asked]
    assert [old != new for old, new in zip(before, after, strict=True)] == [False, True, False, False]
    assert after[2:] == ["no access"] * 2


def test_a_facilitator_cannot_reach_a_seat_in_another_room(shop):
    room = Lobby(shop.database, "other").open_room("Other", "s", draft_of(example()), [TOPIC], practice=False)
    other, seat = Facilitation(shop.database, "other", room), shop.facilitator.seats()[0].id
    other.open_round(1)
    for act in (lambda: other.set_removed(seat, True), lambda: other.enter(seat, 1, "P", answer())):
        with pytest.raises(AccessError):
            act()


@pytest.mark.parametrize("locked", [False, True])
def test_nobody_sees_an_answer_before_the_reveal(shop, locked):
    shop.first.send(1, "P", answer("231.1250", reason="my private reason"))
    if locked:
        shop.facilitator.set_round_state(1, "locked")
    for role in (shop.second, shop.facilitator):
        with pytest.raises(AccessError):
            role.revealed(1)
    facilitator = shop.facilitator
    known = [
        shop.second.view(),
        facilitator.seats(),
        facilitator.last_known(facilitator.seats()[0].id),
        minutes_json(record_of(facilitator)),
    ]
    for secret in ("231.125", "my private reason"):
        assert secret not in repr(known) + minutes_html(record_of(facilitator))


def test_no_answer_is_taken_after_the_lock(shop):
    shop.first.send(1, "P", answer(221))
    shop.facilitator.set_round_state(1, "locked")
    for act in (shop.first.send, lambda *rest: shop.facilitator.enter(shop.facilitator.seats()[0].id, *rest)):
        with pytest.raises(AccessError, match="closed"):
            act(1, "P", answer(222))
    shop.facilitator.set_round_state(1, "revealed")
    shop.facilitator.open_round(2)
    with pytest.raises(AccessError, match="closed"):
        shop.first.send(1, "P", answer(223))
    with pytest.raises(InputError, match="round changed"):
        shop.facilitator.set_round_state(1, "open")
    assert [one.judgement.lowest for one in shop.facilitator.revealed(1).answers["P"]] == [221]


def test_two_people_of_one_name_stay_two_and_are_revealed_under_aliases(shop):
    shop.first.send(1, "P", answer(221))
    shop.second.send(1, "P", answer(222))
    shop.facilitator.set_standing(
        shop.facilitator.seats()[0].id, Standing(left_out=True, reason="a conflict of interest")
    )
    reveal(shop.facilitator)
    seen = shop.second.revealed(1).answers["P"]
    aliases = {shop.first.view().alias: 221, shop.second.view().alias: 222}
    assert {one.label: one.judgement.lowest for one in seen} == aliases
    assert "interest" not in repr(seen)
    shop.facilitator.set_named(True)
    assert [one.label for one in shop.second.revealed(1).answers["P"]] == ["Sam", "Sam (2)"]


def test_answers_are_only_ever_appended(shop):
    for lowest in (221, 222):
        shop.first.send(1, "P", answer(lowest))
    for statement in ("UPDATE answers SET round = 2", "DELETE FROM answers", "DELETE FROM seats"):
        with pytest.raises(sqlite3.IntegrityError, match="appended"), shop.database.transaction(write=True) as raw:
            raw.execute(statement)
    reveal(shop.facilitator)
    assert [row["lowest"] for row in json.loads(minutes_json(record_of(shop.facilitator)))["answers"]] == [221, 222]
    assert [one.judgement.lowest for one in shop.facilitator.revealed(1).answers["P"]] == [222]


def test_thirty_answers_at_once_are_all_kept(shop):
    seats = [shop.seat(f"secret {number}") for number in range(30)]
    with ThreadPoolExecutor(30) as pool:
        list(pool.map(lambda number: seats[number].send(1, "P", answer(number)), range(30)))
    reveal(shop.facilitator)
    assert sorted(one.judgement.lowest for one in shop.facilitator.revealed(1).answers["P"]) == list(range(30))


def test_a_closed_room_keeps_its_people_and_takes_no_more(shop):
    shop.facilitator.set_joinable(False)
    with pytest.raises(AccessError, match="closed to newcomers"):
        shop.seat("late")
    assert shop.seat("first secret").view().name == "Sam"


def test_only_the_newest_private_link_works_and_no_secret_is_stored(shop, tmp_path):
    old, new = shop.facilitator.new_key(), shop.facilitator.new_key()
    for key in (old, digest(new), shop.code, ""):
        with pytest.raises(AccessError):
            Lobby(shop.database, "laptop secret").redeem(key)
    assert Lobby(shop.database, "laptop secret").redeem(new) == shop.id
    assert Facilitation(shop.database, "laptop secret", shop.id).room().code == shop.code
    assert not any(secret.encode() in stored_bytes(tmp_path) for secret in (new, "laptop secret", "first secret"))


def test_wrong_codes_are_limited_for_a_browser_and_for_an_address(shop, monkeypatch):
    def guess(secret, address, times):
        for _ in range(times):
            with pytest.raises(InputError, match="no room"):
                Lobby(shop.database, secret, address).find("AAAAAA")

    guess("guesser", "here", lobby_module.MISSES_A_BROWSER)
    with pytest.raises(AccessError, match="Too many"):
        Lobby(shop.database, "guesser", "elsewhere").find(shop.code)
    assert Lobby(shop.database, "neighbour", "here").find(shop.code).id == shop.id
    for number in range(lobby_module.MISSES_AN_ADDRESS - lobby_module.MISSES_A_BROWSER):
        guess(f"new cookie {number}", "here", 1)
    with pytest.raises(AccessError, match="Too many"):
        Lobby(shop.database, "neighbour", "here").find(shop.code)
    assert Lobby(shop.database, "first secret", "here").find(shop.code).id == shop.id
    later = time.time() + lobby_module.WINDOW_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert Lobby(shop.database, "guesser", "here").find(shop.code).id == shop.id


def test_a_deleted_room_leaves_no_trace_in_the_files(shop, tmp_path):
    shop.first.send(1, "P", answer(reason="a delicate matter"))
    shop.facilitator.delete()
    assert Lobby(shop.database, "first secret").joined() == []
    assert b"a delicate matter" not in stored_bytes(tmp_path)


def test_a_database_from_before_rooms_keeps_its_studies(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as raw, raw:
        for statement in (*MIGRATIONS[0], "PRAGMA user_version = 1"):
            raw.execute(statement)
        raw.execute("INSERT INTO studies VALUES ('s', ?, 'Old', '{\"title\": \"Old\"}', 3, 0)", [digest("me")])
    database = Database(tmp_path)
    assert StudyStore(database, "me").open("s") == ("s", 3, {"title": "Old"})
    assert Lobby(database, "me").facilitated() == []
    with database.transaction() as raw:
        assert raw.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
