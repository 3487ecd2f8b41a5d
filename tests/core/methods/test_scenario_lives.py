"""Scenarios with time and observations, against closed forms and a list of every way to share the masses."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import evrel_core as ev
from evrel_core.methods.scenario_updating import LogLikelihoods, UpdatedScenarios

MEANS = np.array([8.0, 10.0])
CASES = [ev.Scenario("weak", ev.Normal(mean=8, std=1)), ev.Scenario("strong", ev.Normal(mean=10, std=1))]
SINGLE = ev.Scenarios(CASES, [ev.Opinion({"weak": 0.3, "strong": 0.7})])
WITH_SET = ev.Scenarios(CASES, [ev.Opinion({"weak": 0.2, "strong": 0.5, "weak|strong": 0.3})])
LOAD = ev.Normal(mean=5, std=1)
READING = {"gauge": {"of": "R", "measured": 8.5, "std": 0.5}}


def after_the_reading():
    """For each scenario, the density of the reading and the probability of R < S. Normal priors are conjugate."""
    return norm.pdf(8.5, MEANS, 1.25**0.5), norm.cdf((5 - (0.2 * MEANS + 0.8 * 8.5)) / 1.2**0.5)


@pytest.mark.slow
def test_each_step_has_the_best_and_the_worst_of_a_set():
    time, target = ev.Time(until=10), {"failure": 0.005, "per": "step"}
    result = ev.analyse(ev.Study("R - 0.3*t - 3", {"R": WITH_SET}, time=time, target=target))
    weak, strong = norm.cdf(3 + 0.3 * np.arange(1, 11) - MEANS[:, None])
    expected = np.array([0.2 * weak + 0.8 * strong, 0.5 * weak + 0.5 * strong]).T
    assert np.array(result.life.cumulative) == pytest.approx(expected, rel=0.08)
    assert result.worst_step.failure == pytest.approx(expected[-1], rel=0.03)
    assert result.worst_step.findings.worst.failure == pytest.approx(weak[-1], rel=0.03)
    assert (result.method, result.life.lasts, result.check.agrees) == ("two-layer", (8, 10), True)


@pytest.mark.slow
def test_survival_under_renewing_loads_moves_the_credibilities():
    time = ev.Time(until=12, survived=8, renewing=["S"])
    result = ev.analyse(ev.Study("R - S - 1", {"R": SINGLE, "S": LOAD}, time=time))
    r = np.linspace(0, 18, 2001)
    prior, stands = np.array([[0.3], [0.7]]) * norm.pdf(r, MEANS[:, None]), norm.cdf(r - 6)
    survived = prior @ stands**8
    failure = 1 - (prior @ stands**12).sum() / survived.sum()
    assert result.failure == pytest.approx((failure, failure), rel=0.03)
    low, high = result.details["confidence_intervals"]["upper"]
    assert 0.85 * failure < low < failure < high < 1.15 * failure
    assert result.details["worst"]["mass"] == pytest.approx(survived[0] / survived.sum(), rel=0.02)
    assert result.observed.probability == pytest.approx((survived.sum() / prior.sum(),) * 2, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["dempster", "cautious"])
def test_a_reading_updates_a_set_under_both_rules(rule):
    result = ev.analyse(ev.Study("R - S", {"R": WITH_SET, "S": LOAD}, observations=READING, conditioning=rule))
    (fits_weak, fits_strong), (weak, strong) = after_the_reading()
    known, total = 0.2 * fits_weak * weak + 0.5 * fits_strong * strong, 0.5 * (fits_weak + fits_strong)
    best_of_set = fits_strong * strong + (fits_weak - fits_strong) * weak
    dempster = (known + 0.3 * best_of_set) / total, (known + 0.3 * fits_weak * weak) / total
    least = (known + 0.3 * fits_strong * strong) / (0.2 * fits_weak + 0.8 * fits_strong)
    assert result.observed.dempster == pytest.approx(dempster, rel=0.03)
    assert result.observed.cautious == pytest.approx((least, dempster[1]), rel=0.03)
    assert result.failure == getattr(result.observed, rule)
    assert not result.warnings


@pytest.mark.slow
def test_only_what_no_scenario_allows_is_refused():
    cases = [ev.Scenario("weak", ev.Uniform(lower=0, upper=4)), ev.Scenario("strong", ev.Uniform(lower=4, upper=10))]
    strength = ev.Scenarios(cases, [ev.Opinion({"weak": 0.9, "strong": 0.1})])
    study = ev.Study("R - 6", {"R": strength}, observations={"test": {"holds": "R > 5"}})
    result = ev.analyse(study)
    assert result.failure == pytest.approx((0.2, 0.2), rel=0.03)
    assert result.observed.probability == pytest.approx((0.1 * 5 / 6,) * 2, rel=0.03)
    assert [(each["scenarios"], each["mass"]) for each in result.details["combinations"]] == [({"R": "strong"}, 1)]
    with pytest.raises(ev.InputError, match=r'"test": this is impossible in every scenario'):
        ev.analyse(replace(study, observations={"test": {"holds": "R > 11"}}))


@pytest.mark.slow
def test_an_observed_p_box_is_weighted_by_its_plausibility():
    load = ev.distribution("normal", mean=(4.5, 5), std=1)
    result = ev.analyse(ev.Study("R - S - 3", {"R": SINGLE, "S": load}, observations={"test": {"holds": "R > S + 2"}}))

    def above(margin, mean_load):
        return [0.3, 0.7] @ norm.sf(margin, MEANS - mean_load, 2**0.5)

    may_fit_and_fail = above(2, 4.5) - above(3, 5)
    assert result.failure.upper == pytest.approx(may_fit_and_fail / above(2, 4.5), rel=0.03)
    assert result.observed.cautious.upper >= 0.97 * may_fit_and_fail / (may_fit_and_fail + above(3, 5))
    assert result.observed.cautious.lower <= 1 - above(3, 4.5) / above(2, 4.5)


def test_too_many_combinations_are_refused():
    study = ev.Study("a + b + c + d - t", dict.fromkeys("abcd", WITH_SET), time=ev.Time(until=3))
    with pytest.raises(ev.InputError, match=r"at most 64 combinations of scenarios, and the study has 81\. Merge"):
        ev.analyse(study)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.lists(st.sets(st.integers(0, 3), min_size=1), min_size=1, max_size=3),
    st.lists(st.sampled_from([0, 1e-9, 0.01, 0.3, 1]), min_size=4, max_size=4),
    st.integers(0, 1000),
)
def test_the_cautious_rule_is_the_range_of_bayes_answers_however_small_the_likelihoods(sets, likelihoods, seed):
    likelihoods = np.array(likelihoods, dtype=float)
    likelihoods[min(sets[0])] = 0.5
    random = np.random.default_rng(seed)
    masses, failure = random.dirichlet(np.ones(len(sets))), 10 ** random.uniform(-12, 0, 4)
    picks = [list(pick) for pick in itertools.product(*sets) if likelihoods[list(pick)].any()]
    answers = [np.average(failure[pick], weights=masses * likelihoods[pick]) for pick in picks]
    with np.errstate(divide="ignore"):
        logs = np.log(likelihoods) - 5000
    members = [np.array(sorted(each)) for each in sets]
    updated = UpdatedScenarios(masses, members, LogLikelihoods(logs, logs, np.zeros(4)))
    for is_upper, extreme in ((False, min), (True, max)):
        (dempster,) = updated.dempster(failure[:, None], is_upper=is_upper)
        expected = extreme(*answers, dempster)
        assert updated.cautious(failure[:, None], is_upper=is_upper) == pytest.approx([expected], rel=1e-8, abs=0)
