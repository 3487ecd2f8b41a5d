"""How long the server takes to save an edit of each example and answer with a page."""

import asyncio
import re
import secrets
import statistics
import time

import evrel_core as ev
from benchmarks.browser import Server, Tab, serving
from benchmarks.measure import report
from evrel_app.storage import Database, StudyStore
from evrel_core.drafts import Draft, draft_of
from evrel_core.examples import example_names

LIMIT = 0.15
EDITS = 5


def nudge(draft: Draft) -> None:
    """Change a number of the first variable and of the first one on the Experts page, so that no result is kept."""
    tables = list(draft["variables"].values())
    for table in (tables[0], next((table for table in tables if table["kind"] != "random"), tables[0])):
        if table["kind"] == "evidence":
            row = table["experts"][0]["intervals"][0]
            row[1] = repr(float(row[1]) * 1.00001)
        else:
            holder = table["scenarios"][0] if table["kind"] == "scenarios" else table
            holder["values"] = re.sub(r"[\d.]+", lambda x: repr(float(x[0]) * 1.00001), holder["values"], count=1)


async def timed(server: Server, store: StudyStore, secret: str, draft: Draft, page: str) -> float:
    saved = store.add(draft)
    tab, seconds = await Tab(server, page, f"study={saved.id}", secret).open(), []
    for revision in range(saved.revision, saved.revision + EDITS):
        started = time.perf_counter()
        nudge(draft)
        assert store.update(saved.id, revision, draft)
        await tab.run()
        seconds.append(time.perf_counter() - started)
    assert not tab.shows("ran into a fault") and not tab.shows("Correct this error")
    await tab.close()
    return statistics.median(seconds)


async def session(server: Server) -> None:
    secret = secrets.token_urlsafe(32)
    store = StudyStore(Database(server.folder), secret)
    drafts = {name: draft_of(ev.example(name)) for name in example_names()}
    exact = [name for name in drafts if ev.analyse(ev.example(name), samples=1).method == "exact"]
    cases = [(page, list(drafts), LIMIT) for page in ("model", "experts", "dependence")]
    # A sampled answer takes as long as its samples do, up to the page's own budget.
    cases += [("reliability", exact, LIMIT), ("reliability", [name for name in drafts if name not in exact], 0)]
    for page, names, limit in cases:
        seconds = {name: await timed(server, store, secret, drafts[name], page) for name in names}
        slowest = max(seconds, key=seconds.__getitem__)
        figure = f"{min(seconds.values()) * 1e3:.0f} to {seconds[slowest] * 1e3:.0f} ms ({slowest})"
        what = f"An edit on {page.capitalize()}, {len(seconds)} examples"
        report(what, figure, f"{limit * 1e3:.0f} ms" if limit else "", seconds[slowest] <= limit)


def main() -> None:
    with serving() as server:
        asyncio.run(session(server))
