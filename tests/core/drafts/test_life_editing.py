"""Time and observations in a draft, in the check of units and on the sheet. All figures are made up."""

import copy
import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrel_core as ev
from evrel_app.present.observation_words import describe_observation, describe_time
from evrel_core import drafts
from evrel_core.drafts import draft_types
from evrel_core.files import format_draft
from evrel_core.problem import Problem
from evrel_core.units import UnitConversion
from tests.core.drafts.test_draft_types import conforms

TIE = """
definitions = "R = R0 - loss*t"
limit_state = "R - Q"
target = { beta = 3.8, per = "step" }
conditioning = "cautious"
time = { until = 20, step = 0.5, unit = "yr", survived = 4 }

[variables]
R0 = { kind = "random", distribution = "normal", mean = 300, std = 30, unit = "kN" }
loss = { kind = "interval", range = [1, 3], unit = "kN/yr" }
Q = { kind = "random", distribution = "gumbel", mean = 100, std = 15, unit = "kN", renews = true }

[observations]
test = { holds = "R0 > 240", description = "At the works" }
survey = { of = "R", measured = 280, std = 5, at = 8 }
sample = { of = "R0", measured = 310, std = 2, enabled = false }
"""


@pytest.fixture
def tie():
    return drafts.draft_of(ev.parse_study(TIE))


def check(constant, *, name="T", definitions="", mean="300"):
    text = f"""
    definitions = "{definitions}"
    limit_state = "R - 2*{name}"
    constants.{name} = {constant}
    variables.R = {{ kind = "random", distribution = "normal", mean = "{mean}", std = 30 }}
    """
    return drafts.draft_of(ev.parse_study(text))


def reopened(draft):
    return drafts.draft_from_file_contents(tomllib.loads(format_draft(draft)))


def test_a_study_goes_through_a_draft_a_database_and_a_file_whole(tie):
    assert conforms(tie, draft_types.Draft)
    assert drafts.study_of(drafts.upgrade_stored_draft(json.loads(json.dumps(tie)))) == ev.parse_study(TIE)
    assert "[draft" not in format_draft(tie)
    assert reopened(tie) == tie


def test_a_study_without_them_has_no_new_keys():
    assert drafts.draft_of(ev.example()).keys() == drafts.blank_draft().keys()


def test_an_unfinished_observation_that_is_off_does_not_count_and_is_not_lost(tie):
    tie["observations"][2]["std"] = "about 2"
    drafts.add_observation(tie)
    assert list(drafts.study_of(tie).observations) == ["test", "survey"]
    assert reopened(tie) == tie
    tie["observations"][2]["enabled"] = "yes"
    with pytest.raises(ev.InputError, match='Observation "sample", std'):
        drafts.study_of(tie)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(["until", "step", "survived", "unit", "holds", "of", "measured", "std", "at"]),
    st.text("tR0129 .,%/<>=-(e", max_size=6),
)
def test_any_typed_text_gives_a_study_or_a_message_and_an_unfinished_one_is_kept(key, text):
    draft = drafts.draft_of(ev.parse_study(TIE))
    part = draft["time"] if key in draft["time"] else draft["observations"][0 if key == "holds" else 1]
    part[key] = text
    assert drafts.sheet_of_draft(draft).lines
    if drafts.is_complete(draft):
        assert drafts.study_of(reopened(draft)) == drafts.study_of(draft)
    else:
        assert reopened(draft) == draft


def test_names_are_followed_into_observations_and_the_time_is_taken(tie):
    drafts.edit_row(tie, "R0", {"name": "S"})
    drafts.rename(tie, "t", "age")
    study = drafts.study_of(tie)
    assert (study.definitions, study.time.name) == ("R = S - loss*age", "age")
    assert (study.observations["test"].holds, study.observations["sample"].of) == ("S > 240", "S")
    with pytest.raises(ev.InputError, match="already in use"):
        drafts.edit_row(tie, "S", {"name": "age"})
    with pytest.raises(ev.InputError, match='"age" is the time'):
        drafts.merge_variable_rows(tie, check(2, name="age"))
    tie["observations"][0]["holds"] = "R > proof*age"
    tie["observations"][2]["of"] = "switched_off"
    assert list(drafts.undeclared_names(tie, drafts.read_model(tie["limit_state"]))) == ["proof"]


def test_only_a_random_variable_renews(tie):
    drafts.edit_row(tie, "Q", {"kind": "interval", "values": "80 to 120"})
    assert drafts.study_of(tie).time.renewing == ()


@pytest.mark.parametrize(
    ("name", "constant", "is_offered", "life"),
    [
        ("T", '{ value = 2, unit = "yr" }', True, (50, 1, "yr")),
        ("T", '{ value = 100, unit = "years" }', True, (100, 1, "years")),
        ("T", '{ value = 20000, unit = "h" }', True, (20000, 400, "h")),
        ("Years_in_service", "30", True, (30, 1, "yr")),
        ("T", '{ value = 0, description = "Age" }', True, (50, 1, "yr")),
        ("N", '{ value = 2e6, unit = "cycles" }', False, (2e6, 4e4, "cycles")),
        ("Loss_per_year", "0.5", False, (0.5, 0.01, "")),
        ("T", '{ value = 1.5, unit = "s" }', False, (1.5, 0.03, "s")),
    ],
)
def test_a_constant_becomes_the_time_and_back(name, constant, is_offered, life):
    draft = check(constant, name=name)
    before = drafts.study_of(draft)
    assert drafts.likely_times(draft) == ([name] if is_offered else [])
    drafts.edit_row(draft, name, {"kind": drafts.TIME_KIND})
    time = drafts.study_of(draft).time
    assert (time.name, time.until, time.step, time.unit) == (name, *life)
    drafts.remove_time(draft)
    assert drafts.study_of(draft).constants == before.constants


def test_a_constant_that_must_stay_one_says_why():
    years = '{ value = 2, unit = "yr" }'
    fixed = check(years, definitions="T_fixed = fixed(T, 2)  # Calc!B4 makes text of it")
    assert drafts.likely_times(fixed) == []
    with pytest.raises(ev.InputError, match=r"cannot be the time: the model needs it to keep its value \(Calc!B4"):
        drafts.make_time(fixed, "T")
    with pytest.raises(ev.InputError, match="the values of R depend on it"):
        drafts.make_time(check(years, definitions="m = 300 - T", mean="m"), "T")


def test_the_time_is_no_constant(tie):
    with pytest.raises(ev.InputError, match="is the time, not a constant"):
        ev.parse_study(TIE).with_constants(t=3)
    with pytest.raises(ev.InputError, match="uses the time t, and a parameter cannot change"):
        ev.parse_study(TIE.replace("mean = 300", 'mean = "300 + t"'))
    tie["variables"]["R0"]["values"] = "mean 300 + t, std 30"
    with pytest.raises(ev.InputError, match="uses the time t"):
        drafts.study_of(tie)


def test_a_dated_observation_is_not_moved_in_silence_when_the_time_is_removed(tie):
    drafts.remove_time(tie)
    with pytest.raises(ev.InputError, match='"survey", at: the study has no time axis'):
        drafts.study_of(tie)


def test_the_rule_is_offered_only_beside_intervals_and_something_seen(tie):
    assert drafts.conditioning_matters(tie)
    assert not drafts.conditioning_matters(tie | {"observations": [], "time": tie["time"] | {"survived": ""}})
    drafts.edit_row(tie, "loss", {"values": "normal, mean 2, std 0.3"})
    assert not drafts.conditioning_matters(tie)
    drafts.edit_row(tie, "loss", {"values": "mean 1 to 2, std 0.3"})
    assert drafts.conditioning_matters(tie)


def test_a_conversion_takes_plain_observations_along_and_refuses_others(tie):
    to_newtons = UnitConversion("R0", "kN", "N", 1000.0)
    before = copy.deepcopy(tie)
    with pytest.raises(ev.InputError, match='would change what the observation "survey" says'):
        drafts.convert_unit(tie, to_newtons)
    assert tie == before
    drafts.remove_observation(tie, 1)
    drafts.convert_unit(tie, to_newtons)
    test, sample = drafts.study_of(tie).observations.values()
    assert (test.holds, sample.measured, sample.std) == ("R0 > 240000", 310_000, 2000)


def test_the_sheet_stands_at_the_end_of_the_life(tie):
    study = ev.parse_study(TIE)
    for sheet in (ev.calculation_sheet(study), drafts.sheet_of_draft(tie)):
        assert (sheet.time, sheet.inputs["t"], sheet.warnings) == ("t", (20, "yr"), [])
        assert [line.value for line in sheet.lines] == pytest.approx([300 - 2 * 20, 160])
    assert ev.calculation_sheet(study, at={"t": 5}).lines[0].value == pytest.approx(290)


@pytest.mark.parametrize(
    ("old", "new", "start"),
    [
        ('unit = "yr"', 'unit = "days"', "R (Definitions, line 1): the units disagree"),
        ("R0 > 240", "R0 > 240 & R0 > loss", 'Observation "test": the units disagree. R0 is in kN, but loss is'),
        ('of = "R"', 'of = "R - loss"', 'Observation "survey": the units disagree'),
    ],
)
def test_units_are_checked_in_the_time_and_the_observations(old, new, start):
    study = ev.parse_study(TIE.replace(old, new))
    (warning,) = ev.calculation_sheet(study).warnings
    assert (warning.code, warning.message[: len(start)]) == ("units-disagree", start)
    assert Problem(study).unit_warnings == [warning]


def test_an_observation_lends_no_unit_to_the_model(tie):
    tie["limit_state"] = "R = R0*k\nR - 150"
    drafts.edit_row(tie, None, {"name": "k", "values": "0.001"})
    tie["observations"][0]["holds"] = "R > Q"
    assert drafts.sheet_of_draft(tie).lines[0].unit is None


def test_they_are_put_in_plain_words():
    study = ev.parse_study(TIE)
    assert [describe_observation(name, entry, study) for name, entry in study.observations.items()] == [
        "It was observed that R0 > 240.",
        "At 8 yr, R was measured as 280 ± 5 kN.",
        "R0 was measured as 310 ± 2 kN.",
    ]
    sentences = describe_time(study.time)
    assert "in steps of 0.5 yr. The structure is known to have survived until 4 yr. Q takes" in sentences


def test_a_calendar_year_is_named_as_one_and_longer_steps_do_not_hide_it(tie):
    assert not drafts.calendar_year_note(tie)
    tie["time"]["until"] = "2070"
    with pytest.raises(ev.InputError, match="2070 looks like a calendar year"):
        drafts.study_of(tie)
    tie["time"]["step"] = "2"
    assert drafts.time_of(tie).until == 2070 and drafts.calendar_year_note(tie)
    tie["time"]["unit"] = "h"
    assert not drafts.calendar_year_note(tie)


@pytest.mark.parametrize(("key", "text", "fix"), [("measured", "280; 283", "mean"), ("at", "", "under At time")])
def test_a_slip_in_a_measurement_gets_its_fix(tie, key, text, fix):
    with pytest.raises(ev.InputError, match=fix):
        drafts.check_draft_observation(tie, {**tie["observations"][1], key: text})
