"""A hundred experts at once, beside visitors with heavy studies. It takes ten minutes, or EVREL_BENCH_MINUTES."""

import asyncio
import contextlib
import dataclasses
import functools
import itertools
import os
import random
import secrets
import statistics
import time

import evrel_core as ev
from benchmarks.browser import Server, Tab, serving
from benchmarks.measure import best_time, report
from benchmarks.models import even
from evrel_app.storage import Database, StudyStore
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.lobby import Lobby
from evrel_core.drafts import draft_of
from evrel_core.elicitation import Topic
from evrel_core.evidence import RULES

EXPERTS = 100
VISITORS = 3
ROUNDS = 12


def combining() -> None:
    draw = random.Random(0).uniform
    experts = [
        ev.Evidence(
            [
                (draw(0, 55), draw(55, 100), 0.2) if row else (*sorted([draw(0, 99), draw(0, 99)]), 0.2)
                for row in range(5)
            ]
        )
        for _ in range(30)
    ]

    def combine(rule: str) -> str:
        with contextlib.suppress(ev.InputError):
            return f"{len(ev.combine(experts, rule=rule).focal):,} intervals"
        return "a refusal"

    for rule in RULES:
        seconds, outcome = best_time(functools.partial(combine, rule), 1)
        limit = 1 if rule == "average" else 3
        report(f"30 experts of 5 intervals, {rule}", f"{outcome} in {seconds:.3f} s", f"{limit} s", seconds < limit)


async def heavy_visitor(server: Server, database: Database) -> None:
    """Keeps changing a study that no time budget is enough for."""
    secret, names = secrets.token_urlsafe(32), "abcdef"
    formula = "+".join(f"sin(9*{first}*{second})" for first, second in itertools.pairwise(names))
    study = ev.Study(formula, dict.fromkeys(names, even(0, 3, 60)))
    while True:
        StudyStore(database, secret).add(draft_of(dataclasses.replace(study, threshold=random.random())))
        await (await Tab(server, "reliability", secret=secret).open()).close()


async def prepare(tab: Tab, number: int, lowest: int) -> None:
    """Everything up to the button that sends."""
    await tab.until("First give the lowest" if number == 1 else "This was your last answer")
    if number > 1:
        await tab.click("Change my answer")
    tab.set(tab.widget("Lowest"), string_value=str(lowest))
    await tab.fill("Highest", "1000")
    for _ in range(2):
        await tab.click("Next")


async def session(server: Server, seconds: float) -> None:
    database, secret = Database(server.folder), secrets.token_urlsafe(32)
    topics = [Topic("S", "The load", "kN", (0, 1000))]
    room = Lobby(database, secret).open_room("Room", "", draft_of(ev.example("tie-rod")), topics, practice=False)
    facilitator = Facilitation(database, secret, room)
    screen = await Tab(server, "facilitate", f"room={room}&view=projector", secret).open()
    phones = [await Tab(server, "join", f"code={facilitator.room().code}").open() for _ in range(EXPERTS)]
    for phone in phones:
        phone.set(phone.widget("Your name"), string_value="Expert")
        await phone.click("Join")
    lags: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    memory, lost, started = [], 0, time.monotonic()
    # The visitors come last, since their studies' memory is not the room's.
    for number in range(1, ROUNDS + 3):
        crowded = number > ROUNDS
        visitors = [asyncio.create_task(heavy_visitor(server, database)) for _ in range(VISITORS * crowded)]
        facilitator.open_round(number)
        await asyncio.gather(*(prepare(phone, number, 30 * number + at) for at, phone in enumerate(phones)))
        await screen.until(f"0 of {EXPERTS} have answered")
        current, *acknowledged = await asyncio.gather(
            screen.until(f"{EXPERTS} of {EXPERTS} have answered"), *(phone.click("Send") for phone in phones)
        )
        assert all(phone.shows("All your answers are sent") for phone in phones)
        lags[crowded].append((current, max(acknowledged)))
        facilitator.set_round_state(number, "locked")
        facilitator.set_round_state(number, "revealed")
        await asyncio.gather(*(tab.until("A thin line") for tab in [screen, *phones]))
        kept = {one.judgement.lowest for one in facilitator.revealed(number).answers["S"]}
        lost += sum(30 * number + at not in kept for at in range(EXPERTS))
        for visitor in visitors:
            visitor.cancel()
        if not crowded:
            await asyncio.sleep(max(0.0, started + seconds * number / ROUNDS - time.monotonic()))
            memory.append(server.process.memory_info().rss / 1e6)
            minutes = (time.monotonic() - started) / 60
    await asyncio.gather(*(tab.close() for tab in [screen, *phones]))
    report("Answers lost", f"{lost} of {EXPERTS * (ROUNDS + 2)}", "0", not lost)
    for crowded, beside in ((False, ""), (True, f", beside {VISITORS} heavy studies")):
        current, slowest = map(max, zip(*lags[crowded], strict=True))
        figure = f"current after {current:.1f} s at worst, and every phone told after {slowest:.1f} s"
        report(f"The facilitator's view when {EXPERTS} send at once{beside}", figure, "3 s", current <= 3)
    early, late = statistics.mean(memory[2:5]), statistics.mean(memory[-3:])
    figure = f"{late / early:.2f} times that of rounds 3 to 5 ({', '.join(f'{size:.0f}' for size in memory)} MB)"
    report(f"The server's memory after {minutes:.0f} minutes", figure, "flat", late / early < 1.1)


def main() -> None:
    combining()
    with serving("--share", "--address", "localhost") as server:
        asyncio.run(session(server, 60 * float(os.environ.get("EVREL_BENCH_MINUTES", 10))))
