import math

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from evrel_core import Formula, InputError
from evrel_core.base.clock import Clock
from evrel_core.bounds import prove_monotonicity
from evrel_core.formula.enclosure import Enclosure, values_with_error
from evrel_core.formula.functions import UNARY_FUNCTIONS
from tests.strategies import NAMES, formulas, intervals

boxes = st.tuples(intervals, intervals, intervals).map(lambda box: np.array(box).T)


def points_in(box, count=400):
    """Random points, strictly inside where a side has a width, so that none sits exactly on a pole at an end."""
    return box[0][:, None] + (box[1] - box[0])[:, None] * np.random.default_rng(0).uniform(1e-9, 1 - 1e-9, (3, count))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("-2^-2*4", -1),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("min(3, 1, 2) + max(5)", 6),
        ("where(1 >= 1, 2, 3) + where(1 > 1, 20, 30)", 32),
        ("ln(exp(2)) + log(exp(1)) + log10(1000)", 6),
        ("50% × 4 − 1", 1),
        ("cos(pi)", -1),
    ],
)
def test_precedence_and_spelling(text, value):
    assert Formula(text).values({}) == pytest.approx(value)


def test_every_word_is_the_users():
    names = ["e", "E", "I", "lambda", "gamma", "σ", "Länge", "荷重", "भार", "min"]
    assert Formula(" + ".join(names)).values(dict.fromkeys(names, 1)) == len(names)


@pytest.mark.parametrize("name", UNARY_FUNCTIONS)
def test_values_and_derivatives_agree_with_mpmath(name):
    reference = abs if name == "abs" else getattr(mpmath, name)
    formula = Formula(f"{name}(x)")
    assert formula.values({"x": 0.3}) == pytest.approx(float(reference(0.3)), rel=1e-14)
    assert formula.derivatives({"x": 0.3})["x"] == pytest.approx(float(mpmath.diff(reference, 0.3)), rel=1e-12)
    with mpmath.workdps(40):
        lo, hi = formula.range({"x": (0.3, 0.3)})
        assert float(lo) < reference(mpmath.mpf(0.3)) < float(hi)


@given(formulas, boxes)
@example("x^y", np.array([[-2.0, 2, 0], [1, 2, 0]]))
@example("1/(0 - x^2)", np.array([[-2.0, 2, 0], [1, 2, 0]]))
@example("sqrt(x)^0", np.array([[-2.0, 2, 0], [1, 2, 0]]))
def test_no_point_lies_outside_a_range(text, box):
    formula, x = Formula(text), points_in(box)
    values = formula.values(dict(zip(NAMES, x, strict=True)))
    enclosure = Enclosure(formula.program(NAMES, {}), box[0][:, None], box[1][:, None])
    assert enclosure.maybe_undefined[0] or not np.isnan(values).any()
    lo, hi = formula.range(dict(zip(NAMES, box.T, strict=True)))
    if not enclosure.nowhere_defined[0]:
        defined = values[~np.isnan(values)]
        assert ((lo <= defined) & (defined <= hi)).all()


@given(formulas, boxes)
def test_a_proven_direction_holds_between_any_two_points(text, box):
    program, x = Formula(text).program(NAMES, {}), points_in(box)
    for axis, sign in enumerate(prove_monotonicity(program, box[0], box[1], Clock())):
        moved = x.copy()
        moved[axis] = np.maximum(x[axis], np.roll(x[axis], 1))
        (before, slack), (after, more) = values_with_error(program, x), values_with_error(program, moved)
        with np.errstate(invalid="ignore"):
            assert not sign or not (sign * (after - before) < -4 * (slack + more)).any()
        assert not sign or not np.isnan(before).any()


def test_directions_are_proven_through_terms_that_cancel():
    program = Formula("x*y/(y*(1 + 1e6*x/y))").program(["x", "y"], {})
    assert prove_monotonicity(program, np.array([1.0, 1.0]), np.array([9.0, 9.0]), Clock()).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("text", "span", "expected"),
    [
        ("x^2", (-1, 2), (0, 4)),
        ("x*x", (-1, 2), (0, 4)),
        ("x^3", (-1, 2), (-1, 8)),
        ("1/x", (0, 2), (0.5, math.inf)),
        ("1/x", (-2, 0), (-math.inf, -0.5)),
        ("1/x", (-1, 2), (-math.inf, math.inf)),
        ("x^-2", (-1, 2), (0.25, math.inf)),
        ("tan(x)", (1, 2), (-math.inf, math.inf)),
        ("sin(x)", (1, 2), (math.sin(1), 1)),
        ("cos(x)", (3, 4), (-1, math.cos(4))),
    ],
)
def test_ranges_of_single_operations_are_tight(text, span, expected):
    assert tuple(map(float, Formula(text).range({"x": span}))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words", "column"),
    [
        ("2 x", "operator is missing", 2),
        ("(a + b", "never closed", 0),
        ("a + b)", "has no opening one", 5),
        ("a *", "missing at the end", 3),
        ("0,25*x", "decimals with a point", 1),
        ("sqr(x)", "Did you mean sqrt", 0),
        ("g = R - S", "right-hand side", 2),
        ("R < S", "write R - S", 2),
        ("where(a, 1, 2)", "comparison", 7),
        ("x + __import__('os')", "__import__", 4),
    ],
)
def test_a_fault_is_named_and_marked(text, words, column):
    with pytest.raises(InputError, match=words) as caught:
        Formula(text)
    assert caught.value.excerpt.split("\n")[1].index("^") == 4 + column


@pytest.mark.parametrize("text", ["(" * 5000 + "x" + ")" * 5000, "-" * 5000 + "x", "x^" * 5000 + "x", "x+" * 10**6])
def test_monstrous_formulas_are_refused(text):
    with pytest.raises(InputError, match=r"levels deep|limit"):
        Formula(text)


def test_a_long_flat_formula_is_no_deep_one():
    formula = Formula("+".join(["x"] * 5000))
    assert formula.values({"x": 2}) == 10_000
    assert formula.latex.count("+") == 4999


@given(st.text("xy12.e+-*/^(),<= sqrtminwhere", max_size=25))
def test_any_text_parses_or_gets_a_message(text):
    try:
        assert Formula(text).latex
    except InputError as error:
        assert error.cause


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("(-a)^2", r"{\left(-a\right)}^{2}"),
        ("-a^2", "-{a}^{2}"),
        ("(a/b)^c", r"{\left(\frac{a}{b}\right)}^{c}"),
        ("mu*d1*f_y", r"\mu \cdot d_{1} \cdot f_{y}"),
        ("min(a, b, 1e-6)", r"\min\left(a, b, 1 \times 10^{-6}\right)"),
    ],
)
def test_latex_shows_how_it_was_understood(text, latex):
    assert Formula(text).latex == latex


def test_a_tiny_difference_keeps_its_sign_beside_a_box_that_overflows():
    x, y = [1e308, 3e-308], [-1e308, 4e-308]
    lower, _ = Formula("x - y").range({"x": (x, x), "y": (y, y)})
    assert lower[1] <= -0.99e-308
