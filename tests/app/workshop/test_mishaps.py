"""What goes wrong in a real workshop, and what the record then says. Failure is a force above 250."""

import json
import re

import pytest

from evrel_app.workshop import phrases
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.lobby import Lobby
from evrel_app.workshop.minutes import minutes_html, minutes_json
from evrel_app.workshop.participation import Participation
from evrel_app.workshop.record import record_of
from evrel_app.workshop.rooms import AccessError
from evrel_core import Combined, Evidence, InputError, Study
from evrel_core.drafts import draft_of
from evrel_core.elicitation.pooling import Ruling, Standing
from evrel_core.elicitation.topics import read_seeds
from tests.app.storage.test_storage import stored_bytes
from tests.app.workshop.conftest import DRAFT, TOPIC, answer, reveal

SEEDS = read_seeds("The test load?; 731.25 kN")


def ends(facilitator, number):
    return sorted(one.judgement[:2] for one in facilitator.revealed(number).answers["P"] if one.counts)


def data(facilitator, **options):
    return json.loads(minutes_json(record_of(facilitator, **options)))


def upper_bounds(entry):
    return [own["result"]["failure"][1] for own in (entry, *entry["later"])]


def test_a_slip_is_rescaled_or_set_aside_and_stays_on_the_record(shop):
    facilitator, seat = shop.facilitator, shop.facilitator.seats()[0].id
    shop.first.send(1, "P", answer(210_000, 240_000))
    shop.second.send(1, "P", answer(200, 220))
    with pytest.raises(InputError, match="has not been revealed"):
        facilitator.set_ruling(seat, 1, "P", Ruling(0.001, False, "Too early"))
    reveal(facilitator)
    facilitator.set_ruling(seat, 1, "P", Ruling(1, True, "Unclear"))
    assert ends(facilitator, 1) == [(200, 220)]
    facilitator.set_ruling(seat, 1, "P", Ruling(0.001, False, "Sam meant newtons"))
    assert ends(facilitator, 1) == [(200, 220), (210, 240)]
    assert "newtons" not in repr(shop.second.revealed(1)) + repr(facilitator.revealed(1).pools())
    record = data(facilitator)
    assert (record["answers"][0]["lowest"], upper_bounds(record["rounds"][0])) == (210_000, [0.5, 0, 0])
    assert "Sam meant newtons" in record["events"][-1]["text"]
    facilitator.open_round(2)
    shop.first.keep(2, "P")
    reveal(facilitator, 2)
    assert ends(facilitator, 2) == [(210, 240)]


def test_the_record_keeps_each_reveal_as_it_was_shown(shop):
    facilitator = shop.facilitator
    for number in (1, 2):
        shop.first.send(number, "P", answer(260, 280))
        shop.second.send(number, "P", answer(200, 220))
        reveal(facilitator, number)
        if number == 1:
            facilitator.open_round(2)
    facilitator.set_standing(facilitator.seats()[0].id, Standing(weight=3, reason="Measured it"))
    assert not facilitator.room().shows_bounds
    facilitator.note_adoption(2)
    assert facilitator.room().shows_bounds
    facilitator.open_round(3)
    facilitator.set_removed(facilitator.seats()[0].id, True)
    first, second, _ = data(facilitator)["rounds"]
    assert (upper_bounds(first), upper_bounds(second)) == ([0.5], [0.5, 0.75, 0.75])
    assert [own["bounds_shown"] for own in (second, *second["later"])] == [False, False, True]
    assert not facilitator.room().shows_bounds


def test_a_second_phone_is_made_one_expert_with_the_first(shop):
    shop.first.send(1, "P", answer(221))
    shop.second.send(1, "P", answer(222))
    old, new = shop.facilitator.seats()
    shop.facilitator.hand_over(old.id, new.id)
    with pytest.raises(AccessError):
        shop.first.view()
    place = shop.second.view()
    assert (place.name, place.alias, place.answers["P"].judgement.lowest) == ("Sam", old.alias, 222)
    assert [seat.answered for seat in shop.facilitator.seats()] == [["P"]]
    reveal(shop.facilitator)
    assert (ends(shop.facilitator, 1), shop.facilitator.revealed(1).people) == ([(222, 280)], 1)


def test_a_personal_link_takes_its_seat_to_any_device_until_it_is_replaced(shop, tmp_path):
    shop.facilitator.set_joinable(False)
    key = shop.facilitator.invite(["Lab 👩\u200d🔬"])["Lab 👩\u200d🔬"]
    laptop, phone = (Participation(shop.database, secret, shop.id) for secret in ("laptop", "phone"))
    assert Lobby(shop.database, "laptop").invitation(key)[1:] == ("Lab 👩\u200d🔬", False)
    Lobby(shop.database, "laptop").invitation(key, accept=True)
    laptop.send(1, "P", answer(231))
    Lobby(shop.database, "phone").invitation(key, accept=True)
    assert phone.view().answers["P"].judgement.lowest == 231
    shop.facilitator.new_personal_key(shop.facilitator.seats()[-1].id)
    for act in (laptop.view, lambda: Lobby(shop.database, "laptop").invitation(key)):
        with pytest.raises(AccessError):
            act()
    assert key.encode() not in stored_bytes(tmp_path)


def test_browsers_that_a_link_let_in_are_revoked_but_not_the_opener(shop):
    key = shop.facilitator.new_key()
    for secret in ("assistant", "onlooker"):
        Lobby(shop.database, secret).redeem(key)
    assert shop.facilitator.guests() == 2
    Facilitation(shop.database, "assistant", shop.id).revoke()
    for act in (Facilitation(shop.database, "onlooker", shop.id).room, lambda: Lobby(shop.database, "x").redeem(key)):
        with pytest.raises(AccessError):
            act()
    shop.facilitator.revoke()
    assert shop.facilitator.guests() == 0


def test_an_answer_entered_for_someone_stands_until_the_question_is_reworded(shop):
    facilitator = shop.facilitator
    facilitator.enter(facilitator.add_person("Visitor"), 1, "P", answer(231))
    shop.first.send(1, "P", answer(222))
    with pytest.raises(InputError, match="after the reveal"):
        facilitator.reword("P", "The force at midspan", "", "chips")
    reveal(facilitator)
    facilitator.open_round(2)
    reveal(facilitator, 2)
    facilitator.reword("P", "The force at midspan", "", "chips")
    facilitator.open_round(3)
    reveal(facilitator, 3)
    assert (ends(facilitator, 2), ends(facilitator, 3)) == ([(231, 280)], [])
    record = data(facilitator)
    assert record["answers"][-1]["entered_by"] == "carried"
    assert [own["questions"][0]["definition"] for own in record["rounds"]] == [
        "The force",
        "The force",
        "The force at midspan",
    ]


def test_not_my_field_is_an_answer_that_is_no_evidence(shop):
    shop.first.send(1, "P", answer())
    shop.first.send(1, "P", answer(passed=True))
    assert shop.facilitator.seats()[0].answered == ["P"]
    reveal(shop.facilitator)
    assert (shop.facilitator.revealed(1).passes, shop.facilitator.revealed(1).pools()) == ({"P": 1}, {})


@pytest.mark.parametrize("seeds", [SEEDS])
def test_a_true_value_is_hidden_until_the_reveal_and_then_weighs_the_experts(shop):
    facilitator = shop.facilitator
    for seat, quantiles, lowest in ((shop.first, ["700", "760", "730"], 260), (shop.second, ["1", "3", "2"], 200)):
        seat.send(1, "Seed 1", answer(quantiles=quantiles))
        seat.send(1, "P", answer(lowest, lowest + 20))
    facilitator.set_round_state(1, "locked")
    assert "731.25" not in repr([shop.first.view(), facilitator.room(), data(facilitator)]) + minutes_html(
        record_of(facilitator)
    )
    for act in (lambda: facilitator.set_weighting("global"), lambda: facilitator.set_seeds([])):
        with pytest.raises(InputError):
            act()
    facilitator.set_round_state(1, "revealed")
    assert shop.first.revealed(1).topics[1].truth == 731.25
    facilitator.set_weighting("global")
    record = data(facilitator)
    weights = {one["name"]: one["weight"] for one in record["scores"]["experts"]}
    # One seed gives calibrations of 0.660 and 0.112; over a range of 911, the informations are 2.186 and 5.243.
    assert weights[shop.first.view().alias] == pytest.approx(0.660 * 2.186 / (0.660 * 2.186 + 0.112 * 5.243), abs=0.01)
    assert upper_bounds(record["rounds"][0]) == pytest.approx([0.5, max(weights.values())])
    assert {one.performance for one in shop.first.revealed(1).answers["P"]} == {1}
    assert "By performance, best only" in minutes_html(record_of(facilitator))
    assert phrases.absences(facilitator.revealed(1).weighted({shop.first.view().alias: 1})) == (
        "The result uses the answers of only 1 of 2 experts for P."
    )


def test_the_anonymised_record_of_an_empty_room_leaves_blank_text_blank(shop):
    room = Lobby(shop.database, "other").open_room("Empty", "study", DRAFT, [TOPIC], practice=False)
    assert "[name]" not in minutes_json(record_of(Facilitation(shop.database, "other", room), anonymous=True))


def test_the_anonymised_record_names_nobody(shop):
    facilitator = shop.facilitator
    shop.seat("third", "Quayside Zorblat").send(1, "P", answer(reason="As ZORBLAT's logs and Sam show"))
    facilitator.enter(facilitator.add_person("Xu Wexxo"), 1, "P", answer())
    facilitator.set_named(True)
    reveal(facilitator)
    facilitator.set_standing(facilitator.seats()[2].id, Standing(weight=2, reason="Quayside was there, Xu confirms"))
    facilitator.hand_over(*(seat.id for seat in facilitator.seats()[:2]))
    facilitator.reword("P", "The force, as Wexxo defines it", "", "ranges")
    facilitator.note_adoption(1)
    record = record_of(facilitator, anonymous=True)
    text = (minutes_json(record) + minutes_html(record)).lower()
    assert [
        word
        for word in ("quayside", "zorblat", "wexxo", "xu confirms", "sam (2)", "sam show", "the facilitator entered")
        if word in text
    ] == []
    assert "As [name]'s logs and [name] show" in minutes_json(record)
    assert "Zorblat" in minutes_html(record_of(facilitator))


def test_the_anonymised_record_does_not_tell_who_has_which_alias(shop):
    facilitator = shop.facilitator
    shop.seat("third", "Soil lab").send(1, "P", answer(reason="Where the Soil lab drilled"))
    shop.first.send(1, "P", answer(221))
    reveal(facilitator)
    seat = facilitator.seats()[2].id
    facilitator.set_standing(seat, Standing(2.61375, 0.4375, reason="Owns the rig"))
    facilitator.set_ruling(seat, 1, "P", Ruling(1.01, False, "The geologist meant tonnes"))
    facilitator.reword("P", "The force", "Soil lab has the logs", "ranges")
    facilitator.note_adoption(1)
    named, anonymous = (record_of(facilitator, anonymous=anonymous) for anonymous in (False, True))
    telling = r"2\.61375|0\.4375|discounted|Owns the rig|geologist|Soil lab"
    assert len(set(re.findall(telling, minutes_html(named)))) == 6
    assert re.findall(telling, minutes_json(anonymous) + minutes_html(anonymous)) == []
    record = json.loads(minutes_json(anonymous))
    assert "Where the [name] drilled" in [row["reason"] for row in record["answers"]]
    assert "equal weights, then adjusted by the facilitator" in minutes_html(anonymous)
    assert "Expert " not in repr(record["events"])
    assert upper_bounds(record["rounds"][0]) == upper_bounds(data(facilitator)["rounds"][0])


def test_an_expert_of_the_study_who_is_in_the_room_is_not_named(shop):
    panel = Combined([Evidence([(0, 1, 1)], name=name) for name in ("Soil lab", "Site office")])
    draft = draft_of(Study("250 - P - Q", {"P": Evidence([(200, 300, 1)]), "Q": panel}))
    room = Lobby(shop.database, "other").open_room("For the Soil lab", "study", draft, [TOPIC], practice=False)
    facilitator = Facilitation(shop.database, "other", room)
    facilitator.open_round(1)
    for name in ("Soil lab", "Site office"):
        facilitator.enter(facilitator.add_person(name), 1, "P", answer())
    reveal(facilitator)
    record = data(facilitator, anonymous=True)
    assert "[name] 2" in record["rounds"][0]["study"]
    assert not re.search("Soil|Site", repr(record))


def test_someone_invited_has_joined_only_after_using_the_link(shop):
    key = shop.facilitator.invite(["Office"])["Office"]
    shop.facilitator.add_person("Visitor")
    assert [seat.has_joined for seat in shop.facilitator.seats()] == [True, True, False, True]
    Lobby(shop.database, "laptop").invitation(key, accept=True)
    assert all(seat.has_joined for seat in shop.facilitator.seats())
