"""floor, ceil, round, mod and interp, against exact fractions."""

import itertools
import math
import pickle
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import evrel_core as ev
from evrel_core import Formula, InputError
from evrel_core.base import Clock
from evrel_core.bounds import prove_monotonicity
from evrel_core.formula import Enclosure, enclose, lower_bound_by_floor_cases, values_with_true_sign
from evrel_core.formula.enclosure import rounding_error_bound


class Expression(NamedTuple):
    text: str
    value: Callable[[tuple[Fraction, Fraction]], Fraction]

    def __repr__(self):
        return self.text


def rounded(a, digits=0):
    unit = Fraction(10) ** -digits
    return math.floor(abs(a) / unit + Fraction(1, 2)) * unit * (1 if a > 0 else -1)


def interpolated(x, xs, ys):
    if any(after <= before for before, after in itertools.pairwise(xs)):
        raise ZeroDivisionError
    for (x0, y0), (x1, y1) in itertools.pairwise(zip(xs, ys, strict=True)):
        if x <= x1:
            return y0 + (y1 - y0) * max(x - x0, 0) / (x1 - x0)
    return ys[-1]


def number(value):
    return Expression(f"({float(value)!r})", lambda at: value)


def call(pattern, function, *parts):
    return Expression(
        pattern.format(*(part.text for part in parts)), lambda at: Fraction(function(*(p.value(at) for p in parts)))
    )


def table(x, xs, ys):
    xs, ys = xs[: len(ys)], ys[: len(xs)]
    text = "interp({}, [{}], [{}])".format(x.text, *(", ".join(entry.text for entry in row) for row in (xs, ys)))
    return Expression(text, lambda at: interpolated(x.value(at), *([e.value(at) for e in row] for row in (xs, ys))))


X, Y = Expression("x", lambda at: at[0]), Expression("y", lambda at: at[1])
# Tenths, so that ends often lie right on a jump or a point of a table, and floats cannot hold them.
tenths = st.integers(-30, 30).map(lambda count: Fraction(count, 10))
numbers = tenths.map(number)
rising = st.lists(tenths, min_size=2, max_size=9, unique=True).map(lambda xs: [number(x) for x in sorted(xs)])
UNARY = {
    "floor({})": math.floor,
    "ceil({})": math.ceil,
    "round({})": rounded,
    "round({}, 1)": lambda a: rounded(a, 1),
    "round(7*{}, -1)": lambda a: rounded(7 * a, -1),
    "ceil({}/0.1)": lambda a: math.ceil(10 * a),
    "floor(({} + 100.1)/0.1 - 1001)": lambda a: math.floor(10 * a),
    "mod({}, 0.3)": lambda a: a % Fraction(3, 10),
    "abs({})": abs,
}
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "max({}, {})": max,
    "mod({}, {})": lambda a, b: a % b,
    "where({} <= {}, 1, -0.5)": lambda a, b: 1 if a <= b else Fraction(-1, 2),
}


def extended(inner):
    return st.one_of(
        st.builds(lambda row, a: call(*row, a), st.sampled_from(list(UNARY.items())), inner),
        st.builds(lambda row, a, b: call(*row, a, b), st.sampled_from(list(BINARY.items())), inner, inner),
        st.builds(lambda a, b: call("({} - {})", BINARY["({} - {})"], a, b), inner, st.sampled_from([X, Y])),
        st.builds(table, inner, rising, st.lists(numbers, min_size=2, max_size=9)),
        st.builds(table, inner, rising, st.lists(numbers | inner, min_size=2, max_size=3)),
        st.builds(table, inner, st.just([number(Fraction(-1)), Y, number(Fraction(3))]), st.just([X, X, Y])),
    )


expressions = extended(st.recursive(st.sampled_from([X, Y, X, Y]) | numbers, extended, max_leaves=4))
sides = st.tuples(tenths, st.sampled_from([0, 1, 2, 4, 10, 30])).map(lambda s: (s[0], s[0] + Fraction(s[1], 10)))
thoroughly = settings(max_examples=max(settings().max_examples, 150))


def on_a_grid(expression, box):
    """Points of a box with the shape (2, 9, 9), and the true values there; None where there is none."""
    axes = [[lo + (hi - lo) * Fraction(k, 8) for k in range(9)] for lo, hi in box]
    values = np.full((9, 9), None)
    for (row, x), (column, y) in itertools.product(*map(enumerate, axes)):
        try:
            values[row, column] = expression.value((x, y))
        except ZeroDivisionError:
            continue
    return np.array(np.meshgrid(*np.array(axes, dtype=float), indexing="ij")), values


@pytest.mark.slow
@thoroughly
@given(expressions, st.tuples(sides, sides))
def test_ranges_and_directions_hold_in_exact_arithmetic(expression, box):
    program, (lo, hi) = Formula(expression.text).program("xy", {}), np.array(box, dtype=float).T
    values = on_a_grid(expression, box)[1]
    defined = [value for value in values.flat if value is not None]
    enclosures = [kind(program, lo[:, None], hi[:, None]) for kind in (Enclosure, enclose)]
    for enclosure in enclosures:
        assert all(float(enclosure.lo[0]) <= value <= float(enclosure.hi[0]) for value in defined)
        assert not (enclosure.nowhere_defined[0] and defined)
        for sense in () if enclosure.maybe_undefined[0] else (1, -1):
            least = float(lower_bound_by_floor_cases(enclosure, lo[:, None], hi[:, None], np.array([0]), sense)[0])
            assert all(least <= sense * value for value in defined)
    if len(defined) == values.size:
        for signs in [
            *(enclosure.signs[:, 0] for enclosure in enclosures),
            prove_monotonicity(program, lo, hi, Clock()),
        ]:
            assert all((int(sign) * np.diff(values, axis=axis) >= 0).all() for axis, sign in enumerate(signs))


@pytest.mark.slow
@thoroughly
@given(expressions, st.tuples(sides, sides))
def test_values_have_the_true_sign_and_the_stated_rounding(expression, box):
    program, (lo, hi) = Formula(expression.text).program("xy", {}), np.array(box, dtype=float).T
    points, values = on_a_grid(expression, box)
    defined = np.not_equal(values, None)
    points, values = points[:, defined], values[defined]
    if len(values):
        assert ((values_with_true_sign(program, points) < 0) == (values < 0)).all()
        error = rounding_error_bound(program, tuple(lo), tuple(hi))
        pairs = zip(program.values(points), values, strict=True)
        assert error == math.inf or all(abs(Fraction(rough) - value) <= error for rough, value in pairs)


decimals = st.builds(lambda digits, power: digits * Fraction(10) ** power, st.integers(-999, 999), st.integers(-6, 3))


@pytest.mark.slow
@thoroughly
@given(st.dictionaries(decimals, decimals, min_size=2, max_size=20), st.sampled_from([0, 1000]), st.data())
def test_a_table_of_very_unequal_numbers_is_enclosed(points, offset, data):
    xs, ys = zip(*sorted((x + offset, y) for x, y in points.items()), strict=True)
    near_a_point = st.builds(sum, st.tuples(st.sampled_from(xs), st.just(0) | decimals))
    lo, hi = sorted(data.draw(st.tuples(near_a_point, near_a_point)))
    program = Formula(table(X, *([number(entry) for entry in row] for row in (xs, ys))).text).program("x", {})
    enclosure = Enclosure(program, np.array([[float(lo)]]), np.array([[float(hi)]]))
    places = sorted({lo, hi, *(x for x in xs if lo < x < hi)})
    values = [interpolated(x, xs, ys) for x in places]
    assert float(enclosure.lo[0]) <= min(values) <= max(values) <= float(enclosure.hi[0])
    for slope in np.diff(values) / np.diff(places):
        assert float(enclosure.gradient.lo[0, 0]) <= slope <= float(enclosure.gradient.hi[0, 0])


@pytest.mark.parametrize(
    ("text", "x", "value"),
    [
        ("floor(x)", -2.5, -3),
        ("ceil(x)", -2.5, -2),
        ("round(x)", 2.5, 3),
        ("=ROUND(x; 0)", -2.5, -3),
        ("round(x, 2)", 2.675, 2.68),
        ("round(x, 2)", -1.005, -1.01),
        ("round(x, -2)", 1250, 1300),
        ("round(1.26, x)", 1.9, 1.3),
        ("round(126, x)", -1.9, 130),
        ("floor(x/0.1)", 0.3, 3),
        ("floor((x - 1000.1)/0.1)", 1000.4, 3),
        ("floor(x - 1e-12)", 3, 2),
        ("ceil(x*3 - 0.3)", 0.1, 0),
        ("floor(log10(x))", 1000, 3),
        ("floor(x)", 1e15 + 0.875, 1e15),
        ("mod(x, 3)", -7, 2),
        ("mod(x, -3)", 7, -2),
        ("mod(x, 0.3)", 0.9, 0),
        ("mod(1, x)", 0, math.nan),
        ("where(ceil(x/0.1)*0.1 <= 0.3, 1, 2)", 0.25, 1),
        ("interp(x, [0, 2, 3], [1, 5, 4])", -1, 1),
        ("interp(x, [0, 2, 3], [1, 5, 4])", 2.5, 4.5),
        ("=INTERP(x; [0; 2,5]; [1; 6])", 9, 6),
        ("interp(1, [0, x], [0, 8])", 4, 2),
        ("interp(1, [0, x], [0, 8])", -4, math.nan),
        ("interp(sqrt(x), [0, 1], [2, 2])", -4, math.nan),
    ],
)
def test_values_of_variables_and_of_constants(text, x, value):
    formula = Formula(text)
    np.testing.assert_equal(formula.values({"x": x}) + 0.0, value)
    if "[0, x]" not in text:
        np.testing.assert_equal(formula.program([], {"x": x}).values([]) + 0.0, value)


@pytest.mark.parametrize(
    ("text", "span", "expected"),
    [
        ("floor(x/0.1)", (0.3, 0.39), (3, 3)),
        ("ceil(x/0.1)", (0.21, 0.3), (3, 3)),
        ("round(x)", (-0.5, 1.49), (-1, 1)),
        ("mod(x, 2)", (1, 9), (0, 2)),
        ("mod(x, 2)", (4.5, 5), (0.5, 1)),
        ("interp(x, [0, 1, 2, 3], [0, 5, -1, 2])", (0.5, 2.5), (-1, 5)),
        ("interp(x, [0, 1, 2, 3], [0, 5, -1, 2])", (2.5, math.inf), (0.5, 2)),
    ],
)
def test_ranges_are_tight(text, span, expected):
    assert tuple(map(float, Formula(text).range({"x": span}))) == pytest.approx(expected, abs=1e-12)


def test_derivatives():
    slopes = Formula("floor(a) + mod(b, c) + interp(d, [0, 1, 3], [0, e, 9])").derivatives(
        {"a": 1.5, "b": 7, "c": 3, "d": 2, "e": 1}
    )
    assert slopes == {"a": 0, "b": 1, "c": -2, "d": 4, "e": 0.5}


@pytest.mark.parametrize("text", ["1/floor(x)", "1/interp(x, [0, 1, 2], [0, 0, 1])"])
def test_a_divisor_that_stays_at_zero_is_no_pole(text):
    assert Enclosure(Formula(text).program("x", {}), np.array([[0.5]]), np.array([[1.5]])).maybe_undefined


def test_a_long_table_of_constants_is_one_step_and_can_be_pickled():
    xs, ys = list(range(500)), [f"c*{row % 7}" for row in range(500)]
    program = Formula(f"interp(x, {xs}, [{', '.join(ys)}])").program("x", {"c": 2})
    assert len(program.steps) == 2
    assert pickle.loads(pickle.dumps(program)).values(np.array([[73.5]])) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("interp(x, 1, 2)", "two lists in square brackets"),
        ("interp(x, [1, 2])", "two lists in square brackets"),
        ("interp(x, [1, 2], [1, 2], 3)", "and no more"),
        ("interp(x, [1, 2], [1, 2, 3])", "2 and 3 entries"),
        ("interp(x, [1], [1])", "at least two points"),
        ("interp(x, [], [])", "Something is missing"),
        ("interp(x, [1 2], [1 2])", "A comma or an operator is missing"),
        ("interp(x, [1, 2], [1, 2)", "bracket is never closed"),
        ("interp(x, [1, -2], [1, 2])", "-2 follows 1. Sort both"),
        ("interp(x, [1, 1], [1, 2])", "For a jump, use where"),
        ("interp(x, [0, c], [1, 2])", "must increase, but -1 follows 0"),
        ("2*[x + 1]", "Use round parentheses"),
        ("x[1]", "Use round parentheses"),
        ("round(x, 1, 2)", "how many digits"),
        ("np.round(x)", "halves"),
        ("mod(x)", "two arguments"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text).program("x", {"c": -1})


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("floor(x)*ceil(y)", r"\left\lfloor x\right\rfloor  \cdot \left\lceil y\right\rceil "),
        ("round(x, 2)", r"\operatorname{round}\left(x, 2\right)"),
        ("mod(x, 2)", r"\operatorname{mod}\left(x, 2\right)"),
        ("interp(x, [0, 1], [2, 3])", r"\operatorname{interp}\left(x, \left[0, 1\right], \left[2, 3\right]\right)"),
    ],
)
def test_typesetting(text, latex):
    assert Formula(text).latex == latex


@pytest.mark.parametrize("name", ["floor", "ceil", "round", "mod", "interp", "erf", "Phi", "Phi_inv", "gap", "list"])
def test_a_declared_name_is_still_the_users(name):
    load = ev.Evidence([(1, 2, 0.75), (3, 5, 0.25)])
    for study in (
        ev.Study(f"4 - {name}", {name: load}),
        ev.Study(f"{name} - S", {"S": load}, constants={name: 4}),
        ev.Study(f"{name}*2", {"S": load}, definitions=f"{name} = 4 - S"),
    ):
        assert tuple(ev.analyse(study).failure) == pytest.approx((0, 0.25))


def test_what_lies_between_the_sides_of_a_jump_is_not_reached():
    sides = {"x": ev.Evidence([(-1, 2, 1)]), "y": ev.Evidence([(-2, 1, 1)])}
    result = ev.analyse(ev.Study("abs(floor(x/0.7) + ceil(y) - 0.5) - 0.25", sides), "exact", seconds=30)
    assert (result.failure.upper, result.converged) == (0, True)


def normal(mean, std=1):
    return ev.Normal(mean=mean, std=std)


TENS = np.arange(0, 200, 10)
STUDIES = [
    (
        "floor(R/10)*10 - S",
        {"R": normal(100, 8), "S": normal(50, 6)},
        [(norm.cdf(TENS + 10, 100, 8) - norm.cdf(TENS, 100, 8)) @ norm.sf(TENS, 50, 6)] * 2,
    ),
    ("ceil(x)", {"x": normal(4)}, [norm.cdf(-5)] * 2),
    ("where(ceil(x/0.1)*0.1 <= 0.3, 1, -1)", {"x": normal(0, 0.1)}, [norm.cdf(-3)] * 2),
    ("R - floor((a - 100.2)/0.1)", {"R": normal(7), "a": ev.Evidence([(100.3, 100.5, 1)])}, norm.cdf([-6, -4])),
    ("mod(x, 10) - 0.5", {"x": normal(6)}, [norm.cdf([-4, -4.5, -5.5, -6]) @ [1, -1, 1, -1]] * 2),
    ("3 - 10/floor(x)", {"x": normal(4.5, 2)}, [norm.cdf(-0.25) - norm.cdf(-2.25)] * 2),
    ("interp(x, [-5, -4, 4, 5], [-1, 1, 1, -1])", {"x": normal(0)}, [2 * norm.cdf(-4.5)] * 2),
    ("1 - Phi(x) - 1e-6", {"x": normal(0)}, [1e-6] * 2),
    ("R + Phi_inv(p)", {"R": normal(6), "p": ev.Uniform(lower=0, upper=1)}, [norm.cdf(-6 / math.sqrt(2))] * 2),
]


@pytest.mark.slow
@pytest.mark.parametrize(("text", "variables", "truth"), STUDIES, ids=[study[0] for study in STUDIES])
def test_proofs_and_sampling_find_a_known_probability(text, variables, truth):
    proven, sampled = (ev.analyse(ev.Study(text, variables), method) for method in ("exact", "sampling"))
    assert proven.assurance == "guaranteed"
    assert proven.failure.lower <= truth[0] <= truth[1] <= proven.failure.upper
    assert list(proven.failure) == pytest.approx(list(truth), rel=0.02)
    assert list(sampled.failure) == pytest.approx(list(truth), rel=0.06)
