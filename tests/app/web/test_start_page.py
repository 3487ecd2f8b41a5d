"""The five views on Start. All figures are made up."""

import sqlite3
from urllib.parse import parse_qsl

import pytest

import evrel_core as ev
from evrel_app.web import runs
from evrel_app.web.server import SERVER
from tests.app.web.reader import Reader

HALVES = ev.Evidence([(0, 1, 0.5), (1, 2, 0.5)])
TWO_EXPERTS = ev.combine([HALVES, ev.Evidence([(0, 2, 1)])])
OF_EXPERTS = ["Combined BPA", "Membership functions", "Entropy"]


@pytest.fixture
def start_with(data_dir, monkeypatch):
    def start(a, b):
        monkeypatch.setattr(runs, "PATIENCE_SECONDS", 60)
        monkeypatch.setattr(SERVER, "study", ev.Study("a + b - 1", {"a": a, "b": b}, title="Mine"))
        return Reader()

    return start


def queries(user):
    return {node.proto.label: dict(parse_qsl(node.proto.query_string)) for node in user.app.get("page_link")[:5]}


@pytest.mark.parametrize(
    ("a", "b", "own_views"),
    [
        (ev.combine([HALVES]), ev.combine([HALVES]), ["Ellipsoid", "Bel/Pl/Pf curves"]),
        (ev.Interval(0, 1), TWO_EXPERTS, [*OF_EXPERTS, "Bel/Pl/Pf curves"]),
        (ev.Normal(mean=2, std=1), ev.Normal(mean=2, std=1), []),
    ],
)
def test_a_view_opens_the_study_only_if_the_study_has_that_view(start_with, a, b, own_views):
    user = start_with(a, b)
    assert [label for label, query in queries(user).items() if "example:" not in query["study"]] == own_views
    assert user.text().count("of an example") == 5 - len(own_views)


def test_one_expert_leads_to_an_example_with_two_and_back(start_with):
    user = start_with(ev.combine([HALVES]), ev.Interval(0, 1))
    own = user.app.session_state.workspace.draft
    user.go("Experts", **queries(user)["Combined BPA"])
    user.sees("Example: Tie rod", "The 2 experts are combined")
    user.click("Back to my study")
    user.sees("one expert, so nothing is combined")
    assert user.app.session_state.workspace.draft == own


def test_an_example_does_not_replace_changes_that_could_not_be_saved(start_with, monkeypatch):
    def refuse(*_):
        raise sqlite3.OperationalError("The disk is full.")

    user = start_with(HALVES, HALVES)
    space = user.app.session_state.workspace
    monkeypatch.setattr(space.store, "update", refuse)
    space.change(lambda draft: draft.update(title="Not on disk"))
    user.go("Experts", study="example:tie-rod")
    user.sees("example was not opened")
    assert space.title == "Not on disk"


def test_identical_experts_have_conflict_but_no_disagreement(start_with):
    user = start_with(ev.combine([ev.Evidence([(0, 1, 0.5), (2, 3, 0.5)])] * 3), HALVES)
    user.go("Experts", tab="Disagreement")
    # Three draws fall into the same of two intervals with the probability 1/4.
    user.sees("Disagreement\n0%", "Dempster's conflict K\n75.0%", "Disagreement %{z")
    user.choose("For each pair of experts", "Dempster's conflict K")
    user.sees("conflict K %{z")
