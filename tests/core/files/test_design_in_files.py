"""Slips that people make when they type a design into a study file."""

import pytest

import evrel_core as ev
from evrel_core import drafts
from evrel_core.files import check_design_is_finished, format_draft

STUDY = """
target = { beta = 3, each_mode = true }
modes.bending = "w - S"
constants.w = 3
variables.S = { kind = "interval", range = [1, 2] }
design = { minimise = "w", vary = { w = [1, 4] } }
[options.wider]
w = 4
"""


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("true", "True", "small letters"),
        ("options.wider", "options.much wider", "has spaces in quotes"),
        ("[1, 4]", '"1 to 4"', r"Design, vary, w: .* like \[1, 4\]"),
        ("[1, 4]", "{ lower = 1, upper = 4 }", r"like \[1, 4\]"),
        ("[1, 4]", "[1, 2, 4]", "choices"),
    ],
)
def test_the_message_says_how_to_write_it(right, wrong, advice):
    with pytest.raises(ev.InputError, match=advice):
        ev.parse_study(STUDY.replace(right, wrong))


def test_a_saved_fault_in_an_option_stops_only_the_design(tmp_path):
    draft = drafts.draft_of(ev.parse_study(STUDY))
    drafts.set_option_text(draft, 0, "w = ")
    path = tmp_path / "study.toml"
    path.write_text(format_draft(draft), encoding="utf-8")
    assert ev.analyse(ev.load_study(path)).verdict == "met"
    with pytest.raises(ev.InputError, match='Option "wider", w'):
        check_design_is_finished(str(path))
