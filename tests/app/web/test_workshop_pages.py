"""The facilitator's and the experts' pages, for what needs no browser."""

import re

import pytest

from evrel_app.web.server import SERVER
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.lobby import Lobby
from evrel_core.elicitation import Standing, Topic
from tests.app.web.reader import Reader
from tests.app.workshop.conftest import DRAFT, answer, reveal


@pytest.fixture
def host(user):
    user.click("New study")
    user.go("Model")
    user.fill("Limit state", "115 - S")
    user.click("Add")
    user.go("Facilitate")
    for label, text in (
        ("Definition of S", "The load"),
        ("Unit", "kN"),
        ("Plausible from", "50"),
        ("Plausible to", "160"),
    ):
        user.fill(label, text)
    user.fill("One question on each line: the question; the true value and its unit", "The test load?; 100 kN")
    user.click("Open the room")
    return user


def type_into(user, *texts):
    for field, text in zip([one for one in user.app.text_input if "Name" not in one.label], texts, strict=True):
        field.set_value(text)
    user.click("Next")


@pytest.mark.slow
def test_an_invited_expert_and_one_without_a_device_are_weighed_by_performance(host):
    host.tab("People")
    host.submit("Names, one on each line", "Office", "Make personal links")
    phone = Reader()
    phone.go("Join", seat=re.search(r"seat=(\S+)", host.text())[1])
    phone.click("Continue as Office")
    host.click("Open round 1")
    phone.run()
    assert "160" not in phone.text()
    for texts in (("120", "150"), ("", "", ""), None, ("1", "3", "2"), None):
        type_into(phone, *texts) if texts else phone.click("Send this answer")
    phone.sees("All your answers are sent")

    host.tab("Answer for someone")
    host.submit("Name of someone without a device", "Site", "Add them")
    for texts in (("60", "100"), ("", "", ""), None, ("90", "110", "99"), None):
        type_into(host, *texts) if texts else host.click("Send this answer")
    host.sees("The answer of Site on S is saved")
    host.click("Lock the round")
    host.click("Reveal the answers")
    host.sees("The failure probability is 50.0%", "The projector does not show the failure probability")
    host.tab("Performance")
    host.sees("Equal weights  <b>0.500", "By performance, best only  <b>0", "With fewer than ten")

    host.tab("People")
    host.sees("Remove Office?")
    host.click("Yes, remove them")
    phone.run()
    phone.sees("removed you")


@pytest.mark.slow
def test_the_private_link_and_the_practice_round(host):
    host.tab("Record and link")
    host.click("Make a private link")
    guest = Reader()
    guest.go("Facilitate", key=re.search(r"key=(\S+)", "\n".join(code.value for code in host.app.code))[1])
    guest.click("Open the practice round")
    assert "key" not in guest.app.query_params
    guest.tab("Answer for someone")
    guest.submit("Name of someone without a device", "Site", "Add them")
    type_into(guest, "2000", "3000")
    type_into(guest, "2100", "2200", "80")
    guest.click("Send this answer")
    guest.click("Lock the round")
    guest.click("Reveal the answers")
    guest.sees(
        "The true value is 2850 km. It is within the possible values of 1 of 1 expert.",
        "narrower range of 0 of 1 expert",
    )
    host.run()
    host.tab("Record and link")
    host.click("Revoke the link")
    guest.run()
    guest.sees("is not a facilitator of that room")


def test_an_expert_of_a_study_can_give_quantiles(user):
    user.go("Experts")
    user.open("More", "expert-1")
    user.choose("Given as", "Quantiles", "expert-1")
    user.sees("Type a value beside each level")


@pytest.fixture
def facilitator(user):
    """A room with round 1 open, which `user` may both run and answer in."""
    secret = user.app.session_state.secret
    topic = Topic("P", "The force", "kN*m_x", (200, 300), form="quantiles")
    lobby = Lobby(SERVER.database, secret)
    running = Facilitation(SERVER.database, secret, lobby.open_room("Crank", "study", DRAFT, [topic], practice=False))
    lobby.join(running.room().code, "Soil lab")
    running.open_round(1)
    user.go("Join", code=running.room().code)
    return running


def prepare(user, lowest="210"):
    type_into(user, lowest, "290")
    assert [field.label for field in user.app.text_input if re.search(r"[*\\]", field.label)] == []
    type_into(user, "220", "280", "250")


@pytest.mark.parametrize("closing", ["locked", "revealed", "next round"])
def test_a_late_answer_is_said_not_to_count_and_is_there_in_the_next_round(user, facilitator, closing):
    prepare(user)
    user.app.text_input[0].set_value("Typed at the last moment")
    steps = [
        lambda: facilitator.set_round_state(1, "locked"),
        lambda: facilitator.set_round_state(1, "revealed"),
        lambda: facilitator.open_round(2),
    ]
    done = ["locked", "revealed", "next round"].index(closing) + 1
    for step in steps[:done]:
        step()
    user.click("Send this answer")
    user.sees('Your answer to "The force" was not counted. Round 1 closed before you sent it.')
    for step in steps[done:]:
        step()
    user.run()
    user.sees("Press Next to check each step")
    for label in ("Next", "Next", "Send this answer"):
        user.click(label)
    assert "not counted" not in user.text()
    reveal(facilitator, 2)
    (sent,) = facilitator.revealed(2).answers["P"]
    assert (sent.judgement.lowest, sent.judgement.reason) == (210, "Typed at the last moment")


def test_a_change_that_was_being_typed_is_kept_and_a_new_briefing_is_announced(user, facilitator):
    prepare(user)
    user.click("Send this answer")
    user.click("Change my answer")
    user.app.text_input[0].set_value("205")
    reveal(facilitator)
    user.run()
    user.sees('Your change to "The force" was not counted.', "Your earlier answer counts.")
    facilitator.reword("P", "The force", "At midspan", "quantiles")
    facilitator.open_round(2)
    user.run()
    user.sees("The facilitator has changed the briefing since round 1.", "At midspan")
    assert user.app.text_input[0].value == "205"


def test_an_answer_just_in_time_counts_and_a_late_keep_does_not(user, facilitator):
    prepare(user)
    user.click("Send this answer")
    reveal(facilitator)
    user.run()
    assert "not counted" not in user.text()
    facilitator.open_round(2)
    user.run()
    reveal(facilitator, 2)
    user.click("Keep my answer")
    user.sees("Round 2 closed before you sent it.")


def test_a_late_answer_for_someone_else_is_said_not_to_count(user, facilitator):
    user.go("Facilitate")
    user.tab("Answer for someone")
    prepare(user)
    reveal(facilitator)
    user.click("Send this answer")
    user.sees("The answer of Soil lab on P was not counted")
    facilitator.open_round(2)
    user.opened.clear()
    user.run()
    user.tab("Answer for someone")
    assert "210" in [field.value for field in user.app.text_input]


def test_the_projector_shows_disagreement_and_nothing_of_one_person(user, facilitator):
    seats = [facilitator.add_person(name) for name in ("Office", "Site", "Yard")]
    for seat in seats:
        facilitator.enter(seat, 1, "P", answer(210, 290, quantiles=["220", "280", "250"]))
    facilitator.invite(["Absent"])
    facilitator.set_standing(seats[0], Standing(2, 0.1, reason="Measured it"))
    facilitator.set_standing(seats[1], Standing(left_out=True, reason="Sells it"))
    user.go("Facilitate", room=facilitator.id, view="projector")
    user.sees("3 of 5 have answered", "1 invited person has not joined yet.")
    assert "Office" not in user.text()
    reveal(facilitator)
    user.run()
    user.sees("Disagreement: 0%", "The band runs")
    assert not re.search("discounted|weight 2|left out|conflict", user.text())
