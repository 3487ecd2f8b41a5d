"""Hypothesis strategies for formulas and evidence."""

from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.formula.functions import UNARY_FUNCTIONS

NAMES = ("x", "y", "z")


def _extend(inner):
    return st.one_of(
        st.builds("{}({})".format, st.sampled_from(UNARY_FUNCTIONS), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/+-*^"), inner),
        st.builds("({})^{}".format, inner, st.sampled_from(["2", "3", "4", "-1", "-2", "0.5", "-1.5", "0"])),
        st.builds("(-{})".format, inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds(
            "where({} {} {}, {}, {})".format, inner, st.sampled_from(["<", "<=", ">", ">="]), inner, inner, inner
        ),
    )


formulas = st.recursive(st.sampled_from([*NAMES, *NAMES, "0.3", "1", "2", "pi"]), _extend, max_leaves=8)
ends = st.one_of(st.integers(-3, 3).map(float), st.floats(-6, 6).map(lambda value: round(value, 3)))
intervals = st.tuples(ends, ends).map(sorted)


@st.composite
def rows(draw, spans=intervals, most=4):
    chosen = draw(st.lists(spans, min_size=1, max_size=most))
    weights = draw(st.lists(st.integers(1, 9), min_size=len(chosen), max_size=len(chosen)))
    return [(*span, weight / sum(weights)) for span, weight in zip(chosen, weights, strict=True)]


# Few distinct ends, so that touching intervals and points are common.
small_rows = rows(st.tuples(st.integers(0, 5), st.integers(0, 5)).map(sorted), most=3)
evidence = rows().map(ev.Evidence)
