"""Formulas of constants as they are typed in the table of variables."""

import pytest

import evrel_core as ev
from evrel_core.drafts import (
    blank_draft,
    convert_unit,
    draft_of,
    edit_row,
    read_model,
    row_needs_attention,
    sheet_of_draft,
    study_of,
    undeclared_names,
)
from evrel_core.units import UnitConversion


def draft_with(values, kind="", constant="b"):
    draft = blank_draft()
    draft["limit_state"] = "X - 1"
    edit_row(draft, None, {"name": constant, "values": "10", "unit": "m"})
    edit_row(draft, None, {"name": "X", "kind": kind, "values": values, "unit": "m"})
    return draft


def variable(draft):
    return study_of(draft).variables["X"]


LINES = [
    ("normal", "mean b + 2, std 0,1*b", "mean 12, std 1"),
    ("normal", "mean b-2 std max(b/5, 1)", "mean 8, std 2"),
    ("normal", "mean = b, CoV b/100", "mean 10, CoV 10%"),
    ("normal", "mean 2 to b, std 1", "mean 2 to 10, std 1"),
    ("normal", "mean [b, 2*b], std 1", "mean 10 to 20, std 1"),
    ("normal", "mean 12, std 1, truncated b to ∞", "mean 12, std 1, truncated 10 to inf"),
    ("lognormal", "5% below b, CoV 8%", "5% below 10, CoV 8%"),
    ("", "gumbel, mean b, std 5%*b", "gumbel, mean 10, std 0.5"),
    ("", "b ± 5%", "9.5 to 10.5"),
    ("", "b ± b/2 - 3", "8 to 12"),
    ("", "from b - 1 to b + 1", "9 to 11"),
    ("", "b - 1 to b + 1", "9 to 11"),
    ("fuzzy", "1; 2; 2*b", "1; 2; 20"),
    ("uncertain", "linear b; 2*b", "linear 10; 20"),
]


@pytest.mark.parametrize(("kind", "typed", "numbers"), LINES)
def test_a_formula_reads_as_its_numbers_and_survives_renaming(kind, typed, numbers):
    draft = draft_with(typed, kind)
    expected = variable(draft_with(numbers, kind))
    assert variable(draft) == expected
    assert study_of(draft_of(study_of(draft))) == study_of(draft)
    edit_row(draft, "b", {"name": "width"})
    assert variable(draft) == expected


@pytest.mark.parametrize(("kind", "typed", "numbers"), LINES)
def test_converting_a_unit_keeps_the_formula(kind, typed, numbers):
    draft, plain = draft_with(typed, kind), draft_with(numbers, kind)
    for name in ("X", "b"):
        for each in (draft, plain):
            convert_unit(each, UnitConversion(name, "m", "mm", 1000.0))
        assert variable(draft) == variable(plain)
    assert study_of(draft).with_constants(b=9000).variables["X"] != variable(plain)


def test_a_conversion_that_would_move_a_variable_through_a_definition_is_refused():
    draft = draft_with("mean A, std 1", "normal")
    draft["limit_state"] = "A = b^2\nX - 1"
    assert variable(draft).mean == 100
    with pytest.raises(ev.InputError, match="would change X too"):
        convert_unit(draft, UnitConversion("b", "m", "mm", 1000.0))
    assert draft["constants"]["b"]["values"] == "10"


@pytest.mark.parametrize("name", ["mean", "μ", "sd", "scale", "max", "w"])
def test_a_constant_may_be_spelt_like_a_keyword(name):
    draft = draft_with(f"mean {name}, std 20 - {name}/2", "normal", name)
    assert (variable(draft).mean, variable(draft).std) == (10, 15)
    edit_row(draft, name, {"name": "b"})
    assert draft["variables"]["X"]["values"] == "mean b, std 20 - b/2"


def test_the_sheet_follows_an_edit_of_the_constant():
    draft = draft_with("mean b + 2, std 1", "normal")
    edit_row(draft, "b", {"values": "20"})
    assert sheet_of_draft(draft).lines[-1].value == 21


def test_a_removed_constant_is_offered_again():
    draft = draft_with("mean b + 2, std 1", "normal")
    assert not row_needs_attention(draft, "X")
    edit_row(draft, "b", {"name": ""})
    assert row_needs_attention(draft, "X")
    assert undeclared_names(draft, read_model(draft["limit_state"])) == {"b": None}
    edit_row(draft, None, {"name": "b"})
    with pytest.raises(ev.InputError, match="needs b to be a constant"):
        variable(draft)


@pytest.mark.parametrize(
    "typed",
    ["(b - 10%)", "(b - 10%)*2", "b - 10% + 1", "b + 10,5%", "b – (10%)", "max(b + 1e1%, 2)", "(b - 10%) to (b + 10%)",
     "(100 - 10%)", "(100 - 10%)*2", "100 - 10% + 1", "100 + 10,5 %", "2*(100 + -10%)", "100 + 5%*2 + 10%"],
)  # fmt: skip
def test_an_added_percentage_is_refused_wherever_it_stands(typed):
    with pytest.raises(ev.InputError, match=r"mean .* or .*Write one of those"):
        variable(draft_with(f"mean {typed}, std 1", "normal"))


@pytest.mark.parametrize(
    ("typed", "mean"), [("b*(1 - 10%)", 9), ("b + 10,5%*b", 11.05), ("b*(5% + 5%)", 1), ("1*(b - 2*b)", -10)]
)
def test_a_formula_with_one_reading_is_read(typed, mean):
    assert variable(draft_with(f"mean {typed}, std 1", "normal")).mean == pytest.approx(mean)


@pytest.mark.parametrize("typed", ["0.9*b–1.1*b", "1.1*b - 0.9*b", "(b-20)", "b-1-b+1", "5-b", "b–2", "2*π-4*π"])
@pytest.mark.parametrize("key", ["mean", "5% below"])
def test_a_dash_that_may_make_a_range_is_refused_but_survives_from_a_study(key, typed):
    draft = draft_with(f"{key} {typed}, std 1", "normal")
    with pytest.raises(ev.InputError, match=r"the range .* or the difference"):
        variable(draft)
    with pytest.raises(ev.InputError, match=r"the range .* or the difference"):
        convert_unit(draft, UnitConversion("X", "m", "mm", 1000.0))
    study = ev.Study("X", {"X": ev.Parametric("normal", mean=typed, std=1)}, constants={"b": 10})
    assert study_of(draft_of(study)) == study


@pytest.mark.parametrize(
    "name", ["from", "From", "from_a", "from2", "to", "μ", "mean", "min", "x_max", "data", "N", "π"]
)
@pytest.mark.parametrize("formula", ["{}", "{} + 2", "{} - 2", "2*{}"])
def test_any_name_survives_a_draft_and_renaming(name, formula):
    def study_with(name):
        text = formula.format(name)
        variables = {
            "X": ev.Parametric("interval", range=[text, 50]),
            "Y": ev.Parametric("fuzzy", points=[text, 40, 50]),
            "Z": ev.Parametric("normal", mean=[1, text], std=text),
            "U": ev.Parametric("uncertain", distribution="linear", points=[1, text]),
        }
        return ev.Study("X + Y + Z + U", variables, constants={name: 10})

    assert study_of(draft_of(study_with(name))) == study_with(name)
    for old, new in (("b", name), (name, "b")):
        draft = draft_of(study_with(old))
        edit_row(draft, old, {"name": new})
        assert study_of(draft).with_constants(**{new: 11}).variables == study_with("b").with_constants(b=11).variables


@pytest.mark.parametrize(
    ("name", "kind", "typed"),
    [("from", "", "from + 2 to 50"), ("mean", "normal", "mean - 2, std 1"), ("N", "normal", "N + 2, std 1")],
)
def test_a_leading_word_that_is_also_a_constant_is_refused(name, kind, typed):
    with pytest.raises(ev.InputError, match="your name for a number, or a keyword"):
        variable(draft_with(typed, kind, name))


def test_a_declared_pi_is_followed_or_refused():
    study = study_of(draft_with("0 to 2*π", constant="π"))
    assert study.with_constants(π=3).variables["X"].range == (0, 6)
    defined = ev.Study("X", study.variables, constants={"b": 1}, definitions="π = b")
    assert study_of(draft_of(defined)).with_constants(b=4).variables["X"].range == (0, 8)
    assert variable(draft_with("0 to 2*π")) == variable(draft_with("0 to 2*pi"))
    with pytest.raises(ev.InputError, match="the name π in this study"):
        variable(draft_with("2*π", constant="π"))


@pytest.mark.parametrize(("typed", "readings"), [("(100 - 10%)", "99.9, or 90"), ("2*pi-4*pi", "range 6.28.* -6.28")])
def test_plain_arithmetic_is_refused_with_every_reading(typed, readings):
    with pytest.raises(ev.InputError, match=readings):
        variable(draft_with(f"mean {typed}, std 1", "normal"))
