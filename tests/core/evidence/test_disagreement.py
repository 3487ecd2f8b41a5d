import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev

NEARLY_THE_SAME = [(10, 15, 20), (10.2, 15.1, 20.3), (9.8, 14.9, 19.7), (10.1, 15, 20.1), (9.9, 15.2, 19.9)]


def by_quantiles(values):
    return ev.Evidence(quantiles=list(zip([0.05, 0.5, 0.95], values, strict=True)))


def in_equal_bins(count):
    edges = np.linspace(0, 10, count + 1)
    return ev.Evidence([(lower, upper, 1 / count) for lower, upper in itertools.pairwise(edges)])


def codes(variable):
    return [notice.code for notice in variable.notices()]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([(0, 4, 1)], [(1, 5, 1)], 0.25),
        ([(0, 1, 1)], [(1, 2, 1)], 1),
        ([(0, 10, 1)], [(0, 5, 0.5), (5, 10, 0.5)], 0),
        ([(3, 3, 1)], [(3, 3, 1)], 0),
        ([(3, 3, 0.4), (0, 6, 0.6)], [(0, 6, 1)], 0.4),
        ([(0, 1, 0.99), (1, 2, 0.01)], [(2, 3, 0.99), (1, 2, 0.01)], 0.99),
    ],
)
def test_disagreement_is_the_share_that_does_not_overlap(first, second, expected):
    assert ev.combine([ev.Evidence(first), ev.Evidence(second)]).disagreement == pytest.approx(expected, abs=1e-12)


INTERVALS = st.lists(st.tuples(st.integers(0, 9), st.integers(1, 5), st.integers(1, 9)), min_size=1, max_size=4)


@given(st.lists(INTERVALS, min_size=2, max_size=4))
def test_it_agrees_with_counting_over_unit_cells(panel):
    experts, cells = [], np.zeros((len(panel), 14))
    for row, drawn in zip(cells, panel, strict=True):
        total = sum(count for _, _, count in drawn)
        experts.append(ev.Evidence([(lower, lower + width, count / total) for lower, width, count in drawn]))
        for lower, width, count in drawn:
            row[lower : lower + width] += count / total / width
    expected = 1 - np.minimum(cells[:, None], cells).sum(axis=2)
    assert ev.combine(experts).pairwise_disagreement() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "experts", [list(map(by_quantiles, NEARLY_THE_SAME)), list(map(in_equal_bins, [10, 7, 13, 1500]))]
)
def test_experts_who_cut_the_same_range_finely_are_not_in_high_conflict(experts):
    variable = ev.combine(experts)
    assert variable.conflict > 0.85
    assert variable.disagreement < 0.06
    assert not {"high-conflict", "narrow-intervals"} & set(codes(variable))
    assert "narrow-intervals" in codes(ev.combine(experts[:3], rule="dempster"))


def test_one_expert_far_from_all_others_is_high_conflict():
    assert "high-conflict" in codes(ev.combine([*map(by_quantiles, NEARLY_THE_SAME * 2), by_quantiles((30, 35, 40))]))


def test_a_discount_and_a_single_expert_are_no_disagreement():
    assert (
        ev.combine([ev.Evidence([(1, 2, 1)], discount=0.5), ev.Evidence([(1, 2, 1)])], frame=(0, 9)).disagreement == 0
    )
    assert ev.combine([in_equal_bins(3)]).disagreement == 0


def test_scenarios_share_the_mass_of_a_set_evenly():
    cases = [ev.Scenario("weak", ev.Normal(10, 1)), ev.Scenario("strong", ev.Normal(14, 1))]
    assert ev.Scenarios(cases, [ev.Opinion({"weak": 1}), ev.Opinion({"weak|strong": 1})]).disagreement == 0.5
    assert codes(ev.Scenarios(cases, [ev.Opinion({"weak": 0.5, "strong": 0.5})] * 3)) == []
    assert codes(ev.Scenarios(cases, [ev.Opinion({"weak": 1}), ev.Opinion({"strong": 1})])) == ["high-conflict"]
