"""A workshop on loopback: a facilitator, a projector and phones."""

import json
import re

import pytest
from playwright.sync_api import expect

from evrel_app.storage.database import Database
from evrel_app.workshop.lobby import Lobby
from evrel_app.workshop.participation import Participation
from evrel_core.elicitation.forms import form_of
from tests.browser.driver import Server, User

PHONE, PROJECTOR = (360, 740), (1280, 720)
CHARTLESS = "dependence"  # loading Plotly takes half of a first page's time
ODD_NAME = "![x](/y) <b>Z</b>"
STUDY = 'title = "Secret rod"\nlimit_state = "R - S - T"\n' + "".join(
    f'[variables.{name}]\nkind = "evidence"\nunit = "kN"\ndescription = "{what}"\nintervals = [[{ends}, 1]]\n'
    for name, what, ends in (
        ("S", "The crane's load", "50, 160"),
        ("R", "The strength", "100, 300"),
        ("T", "Wind", "0, 20"),
    )
)
OVERFLOW = (
    "[...document.querySelectorAll('[data-testid=stMain], .st-key-large')].map(e => e.scrollHeight - e.clientHeight)"
)


@pytest.fixture
def shared(browser, tmp_path):
    (tmp_path / "rod.toml").write_text(STUDY)
    with Server(tmp_path, str(tmp_path / "rod.toml"), "--share", "--address", "localhost") as server:
        yield server


def join(phone, name):
    phone.field("Your name").fill(name)
    phone.click("Join the room")
    return phone


def type_into(phone, **fields):
    for label, text in fields.items():
        phone.field(re.compile(label)).fill(text)
    phone.click("Next")


def send(phone):
    assert phone.page.evaluate("document.documentElement.scrollWidth") <= PHONE[0]
    phone.click("Send this answer")


def reveal(host):
    host.click("Lock the round")
    host.click("Reveal the answers")


def test_a_whole_workshop_with_a_slip_a_new_phone_and_a_restart(visit, shared):
    host = visit(shared, CHARTLESS)
    study_page = host.page.url.split("/")[-1]
    host.go("Facilitate")
    host.choose("Asked as", "Quantiles", nth=1)
    host.choose("Asked as", "Chips", nth=2)
    host.page.get_by_text("Seed questions, to weight").click()
    host.field(re.compile("One question on each line")).fill("What did the test rod hold?; 731.25 kN")
    host.click("Open the room")
    link = re.search(r"join\?code=\w+", host.page.get_by_test_id("stCode").inner_text())[0]
    room_page, database = host.page.url.split("/")[-1], Database(shared.folder)
    other = Participation(database, "other", Lobby(database, "other").join(link[-6:], ODD_NAME).id)
    host.click("Open round 1")

    phone, received = visit(shared, "join", PHONE), []
    phone.page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: received.append(frame)))
    phone.refresh()
    phone.field("Room code").fill(f"{link[-6:-3]} {link[-3:]}".lower())
    join(phone, "Sam")
    other.send(1, "S", form_of(None) | {"lowest": "70", "highest": "90", "reason": "Crane logs"})
    type_into(phone, Lowest="60000", Highest="140000")
    phone.sees("far from the expected values")
    phone.click("Yes, this is correct")
    type_into(phone, From="80000", To="110000", sure="70")
    phone.sees("You are 70% sure that the value lies between 80000 and 110000 kN.")
    send(phone)
    phone.fill("Lowest possible value (kN)", "0,12 MN")
    drawings = phone.page.evaluate("runs.asked")

    # Nobody touches the pages: they find the server again by themselves.
    shared.kill()
    expect(
        phone.page.get_by_role("alert").filter(has_text="The facilitator's computer cannot be reached")
    ).to_be_visible()
    shared.start()
    other.send(1, "R", form_of(None) | {"passed": True})
    host.sees("<b>Z</b> · 2 of 4")
    # Until a page is drawn again, the new server would ignore its Send.
    phone.settle(drawings)
    phone.misses("cannot be reached")
    expect(phone.field("Lowest possible value (kN)")).to_have_value("0,12 MN")
    type_into(phone, Highest="300")
    expect(phone.field("Low value (kN): 5% chance that the true value is lower")).to_be_visible()
    type_into(phone, Low="170", High="280", Middle="200")
    phone.sees("The value is equally likely to be above or below 200 kN.")
    send(phone)
    host.sees("Sam · 2 of 4")

    # The second phone belongs to a visitor, who gets neither the host's study nor the room's controls.
    spare = visit(shared, study_page, PHONE)
    spare.misses("Secret rod")
    spare.visit(room_page + "&view=projector")
    spare.sees("is not a facilitator of that room")
    spare.page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: received.append(frame)))
    spare.visit(link)
    join(spare, "Sam")
    host.sees("If Sam (2) is the same person on a second phone")
    host.tab("People")
    host.choose("Person", "Sam")
    host.click("New device")
    host.click("Merge the two names")
    host.page.keyboard.press("Escape")
    phone.sees("Join the room")
    phone.page.close()
    spare.sees("Question 3 of 4")
    type_into(spare, Lowest="0", Highest="20")
    for row, count in (("0 to 2.5 kN", "3"), ("17.5 to 20 kN", "1")):
        spare.page.get_by_role("spinbutton", name=f"Chips on {row}", exact=True).fill(count)
    spare.click("Next")
    spare.sees("You are 75% sure that the value lies between 0 and 2.5 kN.")
    send(spare)
    type_into(spare, Low="600", High="900", Middle="700")
    send(spare)
    spare.sees("All your answers are sent")
    sent = b"".join(received)
    assert b"test rod" in sent and b"731.25" not in sent and b"Crane logs" not in sent

    screen = User(host.context, shared, room_page + "&view=projector", PROJECTOR)
    screen.sees("1 of 2 have answered")
    reveal(host)
    screen.sees("60000 to 140000 →")
    assert max(screen.page.evaluate(OVERFLOW)) <= 0
    spare.sees(re.compile(r"Expert \w: Crane logs"))
    host.tab("Results")
    host.click("Correct an answer")
    host.field(re.compile("The unit that the expert meant")).fill("N")
    host.field("Reason for the correction").fill("Newtons")
    host.click("Apply to this answer")
    host.page.keyboard.press("Escape")
    screen.sees("(× 0.001)")
    host.choose("Question", "Seed 1: What did the test rod hold?")
    screen.sees("The true value is 731.25 kN.")
    screen.misses("failure probability")

    host.click("Open round 2")
    other.keep(2, "S")
    spare.sees("between 80 and 110 kN")
    for _ in "SRT":
        spare.click("Keep my answer")
    reveal(host)
    host.click("Adopt round 2")
    # The strength is below 170 with 0.05. The load with the wind reaches above 120 with 0.5 (0.3 + 0.7 * 0.25).
    screen.sees("The failure probability is between 0% and 1.2%")
    assert max(screen.page.evaluate(OVERFLOW)) <= 0
    record = host.download("Download the record").read_text(encoding="utf-8")
    assert all(
        words in record for words in ("Crane logs", "Newtons", "&lt;b&gt;Z", "Round 2 was adopted", "[0.5, 200]")
    )
    assert len(json.loads(host.download("Download as JSON").read_text(encoding="utf-8"))["answers"]) == 10
    host.click("Delete this room")
    host.click("Yes, delete the room")
    spare.sees("no room with this code")
