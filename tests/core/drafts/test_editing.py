"""Changes to a draft's names and experts."""

import copy

import pytest

import evrel_core as ev
from evrel_core.drafts import editing, expert_import
from evrel_core.drafts.draft import draft_of, study_of
from evrel_core.drafts.draft_types import blank_draft
from evrel_core.drafts.editing import undeclared_names
from evrel_core.drafts.model_text import read_model


def test_renaming_touches_only_that_name():
    draft = draft_of(ev.Study("e*1e3 + exp(e) + e2", {"e": ev.Evidence([(0, 1, 1)])}, constants={"e2": 1}))
    editing.rename(draft, "e", "gap")
    assert study_of(draft).limit_state == "gap*1e3 + exp(gap) + e2"
    with pytest.raises(ev.InputError, match="already in use"):
        editing.rename(draft, "gap", "e2")


def test_imported_experts_join_those_already_there():
    draft = draft_of(ev.example("tie-rod"))
    new = [ev.Evidence([(60, 70, 1)], name=name) for name in ("Site survey", "Insurer")]
    before = copy.deepcopy(draft)
    expert_import.join_experts(draft, {"S": ev.Combined(new)})
    load = study_of(draft).variables["S"]
    assert (load.expert_names, load.experts[1:], load.frame) == (
        ["Design office", "Site survey", "Insurer"],
        tuple(new),
        (50, 160),
    )
    assert editing.draft_differences(before, draft) == ["S"]


def test_every_new_name_is_offered():
    names = [f"x{at}" for at in range(60)]
    assert list(undeclared_names(blank_draft(), read_model(f"a = {' + '.join(names)}\na - π"))) == names
