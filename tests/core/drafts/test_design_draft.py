"""A draft's design and options."""

import copy
import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core import drafts
from evrel_core.files import format_draft, parse_toml
from evrel_core.units import UnitConversion

STUDY = ev.Study(
    "",
    {"S": ev.Interval(1, 2)},
    constants={"B": {"value": 3, "unit": "m"}, "Df": 0.5, "price": 100},
    modes={"sliding": "B - S", "bearing": "B + Df - 2*S"},
    target={"beta": 3, "each_mode": True},
    design={"minimise": "price*B*Df", "unit": "EUR", "vary": {"B": [2, 4], "Df": {"choices": [0.5, 1]}}},
    options={"as built": {}, "wider": {"B": 3.5}, "deeper": {"Df": 1}},
)
numbers = st.floats(-1e150, 1e150)


@pytest.fixture
def draft():
    return drafts.draft_of(STUDY)


def meanings(draft):
    study = drafts.study_of(draft, needs_design=True)
    return {name: {**study.constants, **values} for name, values in study.options.items()}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(numbers, min_size=2, max_size=2, unique=True), st.lists(numbers, min_size=1, max_size=4), numbers)
def test_any_design_comes_back_from_its_draft(ends, sizes, value):
    design = {"minimise": "B", "vary": {"B": sorted(ends), "Df": {"choices": sizes}}}
    study = dataclasses.replace(STUDY, design=design, options={"a": {"B": value, "Df": 1}, "b": {}})
    assert drafts.study_of(drafts.draft_of(study), needs_design=True) == study


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 to 4", (2, 4, ())),
        ("2,5 – 4", (2.5, 4, ())),
        ("[1, 4]", (1, 4, ())),
        ("3 ± 1", (2, 4, ())),
        ("16; 12", (12, 16, (12, 16))),
        ("12, 16, 20", (12, 20, (12, 16, 20))),
        ("0,5; 3/4;", (0.5, 0.75, (0.5, 0.75))),
    ],
)
def test_ranges_and_sizes_as_people_type_them(text, expected):
    assert drafts.read_range_text(text) == expected


@pytest.mark.parametrize("text", ["", "12, 16", "100 200 300", "4 to 2", "2 to", "12; x", "2 to 4; 6", "12,16,20"])
def test_a_wrong_range_blocks_only_the_design_and_is_saved_as_typed(draft, text):
    drafts.vary_constant(draft, "B", text)
    assert drafts.study_of(draft) == dataclasses.replace(STUDY, design=None)
    with pytest.raises(ev.InputError, match=r"^Design, B"):
        drafts.study_of(draft, needs_design=True)
    assert drafts.draft_from_file_contents(parse_toml(format_draft(draft))) == draft


@pytest.mark.parametrize("text", ["B", "B = ", "B = 1; B = 2", "S = 1", "b = 1", "B = 1 Df = 2"])
def test_a_wrong_option_blocks_only_the_design_and_is_saved_as_typed(draft, text):
    drafts.set_option_text(draft, 1, text)
    assert list(drafts.study_of(draft).options) == ["as built", "deeper"]
    with pytest.raises(ev.InputError, match=r'^Option "wider"'):
        drafts.study_of(draft, needs_design=True)
    assert drafts.draft_from_file_contents(parse_toml(format_draft(draft))) == draft


def test_a_comma_in_an_option_is_a_decimal_one_unless_a_name_follows(draft):
    drafts.set_option_text(draft, 0, "B=3,2, Df = 1/2")
    assert drafts.option_values(draft, 0) == {"B": 3.2, "Df": 0.5}


def test_adopting_an_option_leaves_the_meaning_of_every_option(draft):
    before = meanings(draft)
    drafts.adopt_option(draft, 1)
    assert drafts.study_of(draft).constants == {"B": 3.5, "Df": 0.5, "price": 100}
    assert meanings(draft) == before
    assert [option["values"] for option in draft["options"]] == ["B = 3", "B = 3.5", "Df = 1; B = 3"]


def test_options_get_names_of_their_own(draft):
    index = drafts.add_option(draft, "wider", {"B": 3.25})
    assert draft["options"][index] == {"name": "wider 2", "values": "B = 3.25"}
    with pytest.raises(ev.InputError, match="name that no other option has"):
        drafts.rename_option(draft, index, " deeper")


def test_taking_everything_back_leaves_a_draft_without_a_design(draft):
    for name in ("B", "Df"):
        drafts.stop_varying(draft, name)
    drafts.set_cost(draft, "", "")
    for _ in STUDY.options:
        drafts.remove_option(draft, 0)
    assert draft == drafts.draft_of(dataclasses.replace(STUDY, design=None, options={}))


def test_renaming_and_deleting_a_constant_reach_the_design(draft):
    drafts.edit_row(draft, "B", {"name": "width"})
    study = drafts.study_of(draft, needs_design=True)
    assert (study.design.minimise, list(study.design.vary)) == ("price*width*Df", ["width", "Df"])
    assert study.options["wider"] == {"width": 3.5}
    drafts.edit_row(draft, "Df", {"name": ""})
    assert drafts.varied_constants(draft) == {"width": "2 to 4"}
    assert drafts.option_values(draft, 2) == {}


@pytest.mark.parametrize("kind", ["interval", drafts.TIME_KIND])
def test_a_constant_that_changes_its_kind_and_back_keeps_its_part_in_the_design(draft, kind):
    drafts.edit_row(draft, "B", {"kind": kind})
    assert list(drafts.varied_constants(draft)) == ["Df"]
    with pytest.raises(ev.InputError, match="B is not a constant"):
        drafts.option_values(draft, 1)
    if "time" in draft:
        drafts.remove_time(draft)
    else:
        drafts.edit_row(draft, "B", {"kind": "constant"})
    assert drafts.study_of(draft, needs_design=True) == STUDY


def test_converting_a_unit_converts_the_range_and_the_options_and_keeps_the_cost(draft):
    conversion = UnitConversion(name="B", old_unit="m", unit="mm", factor=1000)
    wrong = copy.deepcopy(draft)
    drafts.convert_unit(draft, conversion)
    study = drafts.study_of(draft, needs_design=True)
    assert study.design.vary["B"] == (2000, 4000, ())
    assert study.options["wider"] == {"B": 3500}
    assert study.design.cost(study.constants, "") == 100 * 3 * 0.5

    drafts.set_option_text(wrong, 1, "B = 3.5 m")
    before = copy.deepcopy(wrong)
    with pytest.raises(ev.InputError, match="wider"):
        drafts.convert_unit(wrong, conversion)
    assert wrong == before


def test_a_target_for_each_mode_does_not_count_without_modes(draft):
    draft["limit_state"] = "B - S"
    assert not drafts.study_of(draft).target.each_mode
