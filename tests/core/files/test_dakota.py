"""Dakota decks. Which list belongs to which type is as Dakota 6.24 has it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.files.expert_files import parse_table
from tests.core.files.test_expert_table import codes, flat

DECK = """
method
  global_evidence lhs  # continuous_interval_uncertain = 9
variables
  normal_uncertain = 1 means = 0 std_deviations = 1 descriptors 'noise'
  continuous_interval_uncertain = 2
    num_intervals = 3, 2
    interval_probs = 0.5 2*0.25 \\
                     0.7 0.3
    lower_bounds = 0 1 2  10 1.5d1
    upper_bounds = 1 2 3  20 30
    descriptors = 'w' "t"
responses
  descriptors 'g'
"""


def test_a_dakota_deck():
    assert flat(" ".join(DECK.split("\n", 3)[3].split())) == flat(DECK)
    assert [row[:1] + row[2:] for row in flat(DECK)] == [
        ["w", 0, 1, 0.5],
        ["w", 1, 2, 0.25],
        ["w", 2, 3, 0.25],
        ["t", 10, 20, 0.7],
        ["t", 15, 30, 0.3],
    ]
    unread = "These parts were not read: the method block, normal_uncertain and the responses block."
    assert [warning.message for warning in parse_table(DECK.encode()).warnings] == [unread]
    with pytest.raises(ev.InputError, match="upper_bounds: this has 4 values for 5 intervals"):
        flat(DECK.replace(" 30", ""))


OPEN = "variables continuous_interval_uncertain 1 "
ENDS = "lower_bounds 1 5 upper_bounds 3 9 "
REST = "interval_probabilities .9 .1 descriptors 'S' "
NORMAL = "normal_uncertain 1 means 0 std_deviations 1 "


@pytest.mark.parametrize(
    "deck",
    [
        OPEN + "low 1 5 upp 3 9 desc 'S' interval_probs .9 .1",
        "VAR continuous_interval = 1 LOWER = 1, 5 up 3 9 de 'S' num 2 interval_p .9 .1 resp descriptors 'g'",
        "interval_uncertain 1 " + ENDS + "iuv_interval_probs .9 .1 iuv_descriptors 'S'",
        OPEN + ENDS + "active all " + REST,
        OPEN + ENDS + "active des mixed id_variables 'v' linear_inequality_lower_bounds 7 " + REST,
        OPEN + ENDS + "descriptors 'S' " + NORMAL + "low -7 interval_probs .9 .1 upp 7 descriptors 'n'",
        OPEN + ENDS + REST + NORMAL + "active all descriptors 'n' nuv_lower_bounds -inf",
        OPEN + REST + "exponential_uncertain 1 betas 2 descriptors 'e' " + ENDS,
        OPEN + ENDS + REST + "discrete_interval 1 low 1 2 upp 3 4 interval_probs .5 .5 desc 'd'",
        OPEN + ENDS + REST + "discrete_design_set integer 1 elements 1 2 descriptors 'i'",
        "variables " + REST + "continuous_interval_uncertain 1 " + ENDS,
        "variables low 0 upp 1 uniform_uncertain 1 continuous_interval_uncertain 1 " + ENDS + REST,
        OPEN + ENDS + REST + "variables uniform_uncertain 1 lower_bounds 0 upper_bounds 1 descriptors 'u'",
    ],
)
def test_each_list_goes_to_its_own_type(deck):
    assert flat(deck) == [["S", "", 1, 3, 0.9], ["S", "", 5, 9, 0.1]]


def test_all_that_is_not_read_is_named():
    deck = OPEN + ENDS + "novel " + REST + "init 2 active all normal 1 means 0 std 1 uncertain_corr 1 meth sampling"
    assert codes(deck) == {
        "left-unread": "These parts were not read: novel, active, normal_uncertain, "
        "uncertain_correlation_matrix, initial_point and the method block."
    }


def lower_ends(written, count):
    return [row[2] for row in flat(f"{OPEN} lower_bounds {written} upper_bounds {count}*1e6")]


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("3* .25", [0.25, 0.25, 0.25]),
        ("2 * -1 7", [-1, -1, 7]),
        ("2*\n# the value follows\n3", [3, 3]),
        ("0:10:30", [0, 10, 20, 30]),
        ("0 : 10 : 35", [0, 10, 20, 30]),
        ("1.5:3 9", [1.5, 2.5, 9]),
        ("30:-10:0", [30, 20, 10, 0]),
        ("2*0:2", [0, 1, 2, 0, 1, 2]),
        ("0:.1:.3", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_repeats_and_ranges(written, values):
    assert lower_ends(written, len(values)) == values


def test_a_range_whose_end_dakota_loses_to_rounding_is_named():
    assert "0:.1:.3" in codes(OPEN + "low 0:.1:.3 upp 4*1")["range-rounded"]
    assert "range-rounded" not in codes(OPEN + "low 0:.25:.75 upp 4*1")


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(-99, 99), st.integers(-9, 9).filter(bool), st.integers(0, 5))))
def test_ranges_are_counted_in_decimals(runs):
    written = " ".join(f"{times} *{a / 10}: {step / 10}:{(a + n * step) / 10}" for times, a, step, n in runs)
    values = [(a + at * step) / 10 for times, a, step, n in runs for at in [*range(n + 1)] * times]
    assert lower_ends(f"7 {written}", len(values) + 1) == [7, *values]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (ENDS + "\nintervl_probs .9 .1", 'line 2: "intervl_probs" is not a keyword.*Did you mean interval_probs'),
        ("novel_uncertain 1 " + ENDS, '"novel_uncertain" is not a keyword'),
        ("lower_bounds 1 upper_bounds 3 active all 9", '"all" .* takes no values'),
        ("lo 1 upper_bounds 3", '"lo" may be short for .*lower_bounds'),
        (ENDS + "active all low 2", "given lower_bounds twice"),
        (ENDS + "means 2", "no variable here takes means"),
        (NORMAL + ENDS, "lower_bounds: this has 0 values"),
        (ENDS + "descriptors S", "0 different names in quotes"),
        (ENDS + "descriptors ‘S’", "not a name in straight quotes"),
        ("interval_bounds 1 2", "old keyword"),
        ("low 3:1 upp 9", "never reaches its end"),
        ("low 0:0:1 upp 9", "never reaches its end"),
        ("low 0*1 upp 9", "fewer than once"),
        ("low 1:2:3:4 upp 9", "not a number, a repeat"),
        ("low 2* upp 9", "not a number, a repeat"),
        ("low 100001*1", "line 1, lower_bounds: this gives more than 100,000 values"),
        ("low 0:1e-100:1", "more than 100,000 values"),
        ("low 1000*1:1000", "more than 100,000 values"),
        ("low 60000*1 60000*2", "more than 100,000 values"),
    ],
)
def test_faults_are_named(rest, message):
    with pytest.raises(ev.InputError, match=message):
        flat(OPEN + rest)


def test_a_table_is_not_taken_for_a_deck():
    assert flat("variable\tlower\tupper\tmass\nload_uncertain\t1\t2\t1") == [["load_uncertain", "", 1, 2, 1]]


words = "low upp desc num interval_p active all normal_u integer iuv_ e 1 2 .5 -1 1e99 * : ' 'S' inf # \n"


@given(st.lists(st.sampled_from(words.split(" ")), max_size=12))
def test_any_deck_is_read_or_refused(tokens):
    try:
        assert parse_table((OPEN + " ".join(tokens)).encode()).variables
    except ev.InputError as error:
        assert error.cause
