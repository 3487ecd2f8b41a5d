"""Formulas as they come from spreadsheets, NumPy and MATLAB, against Python's own functions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.formula.functions import ARGUMENT_COUNTS, DERIVED
from tests.studies import codes, one_box

X, Y = 0.6, -2.5
SPELLINGS = {
    "=SQRT(x)*PI() - POWER(y, 2)": math.sqrt(X) * math.pi - Y**2,
    " = -(x^2) + (-x)^2 - y^2": -(Y**2),
    "=IF(x>0,5;MAX(x;1,5);0)": 1.5,
    "=IF(AND(x > 0, OR(y > 0, NOT(x = y))), 1, 2) + IF(x <> 0.6, 10, 20)": 21,
    "=LN(x) + LOG10(x) + LOG(x, 3)": math.log(X) + math.log10(X) + math.log(X, 3),
    "=SUM(x, y, 1)*AVERAGE(x, y) - PRODUCT(x, y)": (X + Y + 1) * (X + Y) / 2 - X * Y,
    "np.sqrt(x) + math.log(x) - numpy.maximum(x, y)**2 + np.pi*np.e": X**0.5 + math.log(X) - X**2 + math.pi * math.e,
    "np.where((x > 0) & ((y + 1)*2 > 0) | (x == y), 1, 2)": 2,
    "np.arcsin(x) + np.arccos(x)*np.arctan(y)": math.asin(X) + math.acos(X) * math.atan(Y),
    "arcsinh(y) + arccosh(-y) + arctanh(x)": math.asinh(Y) + math.acosh(-Y) + math.atanh(X),
    "math.pow(x, y) + math.hypot(x, y) + math.fabs(y) + log2(x)": X**Y + math.hypot(X, Y) - Y + math.log2(X),
    "x.^2 ./ 2 .* 2.^y;": X**2 / 2 * 2**Y,
    "sind(30) + cosd(60) + tand(45) + cotd(45) + atand(1)": 48,
    "cot(x) + sec(x)*csc(x) + sign(y)": 1 / math.tan(X) + 1 / (math.cos(X) * math.sin(X)) - 1,
    "radians(x) + Degrees(y)": math.radians(X) + math.degrees(Y),
    "√x·√(1 − y) + 2×x² − y³ + x⁻¹ ÷ π": math.sqrt(X * (1 - Y)) + 2 * X**2 - Y**3 + 1 / X / math.pi,
    "-x²": -(X**2),
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_a_pasted_formula_has_the_value_that_its_tool_gives(text):
    assert ev.Formula(text).values({"x": X, "y": Y}) == pytest.approx(SPELLINGS[text], rel=1e-12)
    assert ev.Formula(text).latex


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("LOG(x)", "log10 or ln"),
        ("=log(x)", "log10 or ln"),
        ("=-x^2", r"\(-x\)\^2.*-\(x\^2\)"),
        ("=2*-x^2", r"\(-x\)\^2"),
        ("=2^x^2", r"\(a\^b\)\^c.*a\^\(b\^c\)"),
        ("2.0.^x.^2", r"\(a\^b\)\^c"),
        ("ATAN2(x, y)", "x first.*y first"),
        ("log(2,5)", "decimal mark"),
        ("=MAX(x,y;0)", "decimal mark"),
        ("IF(x, 1, 2)", "needs a comparison"),
        ("IF(x > 0, 1)", "two values"),
        ("AND(x > 0, y > 0)", "not a number"),
        ("|x| - 1", r"abs\(x\)"),
        ("=$B$2*2", "cell's address"),
        ("np.inf", "can be used are pi and e"),
        ("sqtr(x)", "Did you mean sqrt"),
    ],
)
def test_what_tools_read_differently_is_refused_with_both_readings(text, words):
    with pytest.raises(ev.InputError, match=words):
        ev.Formula(text)


@pytest.mark.parametrize("name", ["log1p", "expm1", "sinc", "cbrt", "coth", "fmod", "erfc", "atan2d", "nanmax"])
def test_no_other_function_is_suggested_for_one_that_is_missing(name):
    with pytest.raises(ev.InputError) as caught:
        ev.Formula(f"{name}(x)")
    assert "Did you mean" not in caught.value.cause


def test_a_declared_name_is_the_users():
    assert ev.Formula("π + sign + IF").values({"π": 3, "sign": 10, "IF": 100}) == 113
    with pytest.raises(ev.InputError, match="name in this study"):
        one_box("Max(x + 1)", Max=(1, 2), x=(0, 1))


@given(*[st.one_of(st.integers(-2, 2).map(float), st.floats(-9, 9).map(lambda value: round(value, 3) + 0.0))] * 2)
def test_atan2_and_sign_agree_with_numpy_in_every_sector(y, x):
    assert ev.Formula("atan2(y, x)").values({"x": x, "y": y}) == pytest.approx(math.atan2(y, x), abs=1e-14)
    assert ev.Formula("sign(x)").values({"x": x}) == np.sign(x)


@pytest.mark.parametrize("name", sorted(DERIVED.keys() - {"logarithm"}))
def test_a_derived_function_is_typeset_by_its_name(name):
    assert name in ev.Formula(f"{name}({', '.join('xy'[: ARGUMENT_COUNTS[name]])})").latex


@pytest.mark.parametrize(
    ("formula", "spans", "failure"),
    [
        ("sind(x)", {"x": (0, 180)}, (0, 0)),
        ("1 - tand(x)", {"x": (0, 45)}, (0, 0)),
        ("1 - tand(x)", {"x": (0, 45.000001)}, (0, 1)),
        ("5 - hypot(x, y)", {"x": (-3, 3), "y": (0, 4)}, (0, 0)),
        ("2.36 - atan2(y, x)", {"x": (-1, 2), "y": (1, 3)}, (0, 0)),
        ("2.35 - atan2(y, x)", {"x": (-1, 2), "y": (1, 3)}, (0, 1)),
        ("IF(AND(x > 1, y > 1), -1, 1)", {"x": (0, 2), "y": (0, 1)}, (0, 0)),
        ("IF(OR(x > 1, y > 1), -1, 1)", {"x": (0, 2), "y": (0, 1)}, (0, 1)),
    ],
)
def test_the_proof_covers_them(formula, spans, failure):
    result = ev.analyse(one_box(formula, **spans))
    assert (result.failure, result.converged, codes(result)) == (failure, True, [])


@pytest.mark.parametrize("opening", ["√", "sign(", "IF(x > 0, 1, ", "IF(", "IF((", "IF(NOT(", "IF(AND(x > 0, "])
def test_deep_nesting_is_refused_and_fair_nesting_stays_small(opening):
    with pytest.raises(ev.InputError, match="levels deep"):
        ev.Formula(opening * 1000 + "x")
    fair = ev.Formula("IF(AND(x > 0, x < 9), 1, sign(" * 30 + "x" + "))" * 30)
    assert (len(fair.latex) < 9000, fair.values({"x": -3})) == (True, -1)


@given(st.lists(st.sampled_from([*"x1=-^(),;&|√²<.", "IF(", "AND(", "NOT(", "PI(", "LOG(", "np."]), max_size=14))
def test_any_pasted_text_gives_a_value_or_a_message(parts):
    try:
        formula = ev.Formula("".join(parts))
        assert formula.values(dict.fromkeys(formula.names, 1.0)).size == 1
    except ev.InputError as error:
        assert error.cause
