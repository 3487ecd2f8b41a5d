"""A probability is shown with the digits that its proof or its samples support, and one value as one value."""

import dataclasses
import re

import pytest
from scipy.special import ndtr

import evrel_core as ev
from evrel_app.present import over_time, probabilities, tables
from evrel_app.present.deciding_presenter import DecidingPresenter
from evrel_app.present.presenters import presented
from evrel_core.base import Bounds
from evrel_core.questions import WhatCouldDecide

# It fails with Φ(-2.254) = 0.012098.
NORMAL = ev.Study("2.254 - S", {"S": ev.Normal(mean=0, std=1)}, target={"beta": 2})


def failing_with(mass, **options):
    return ev.Study("8 - S", {"S": ev.Evidence([(2, 7, 1 - mass), (9, 10, mass)])}, **options)


@pytest.mark.parametrize(
    ("mass", "finding", "failure", "reliability"),
    [
        (0.0121, "is 1.21%. This value is guaranteed", "0.0121", "0.9879"),
        (1 / 3, "is about 33.3%. Apart from rounding, this value is guaranteed", "≈ 0.333", "≈ 0.667"),
        (1e-7 / 3, "is about 3.33e-8. Apart from rounding", "≈ 3.33e-8", "≈ 1 − 3.33e-8"),
    ],
)
def test_equal_bounds_are_one_value_which_is_marked_if_it_is_rounded(mass, finding, failure, reliability):
    presenter = presented(ev.analyse(failing_with(mass)))
    assert finding in presenter.finding()
    assert (presenter.interval(), presenter.interval(reliability=True)) == (failure, reliability)


def test_a_narrow_gap_between_bel_and_pl_stays_a_gap():
    study = ev.Study("8 - S", {"S": ev.Evidence([(2, 7, 0.4955), (7, 9, 0.004), (9, 10, 0.5005)])})
    presenter = presented(ev.analyse(study))
    assert "between 50.0% and 50.5%. These bounds are guaranteed" in presenter.finding()
    assert "numerical" not in presenter.finding()


def test_a_proof_for_precise_distributions_gives_one_value_and_encloses_it():
    presenter = presented(ev.analyse(NORMAL, "exact"))
    finding = presenter.finding()
    assert "is about 1.21% (β 2.25). With the numerical error included" in finding
    lower, upper = re.search(r"between (\S+)% and (\S+)%", finding).groups()
    assert float(lower) <= 100 * ndtr(-2.254) <= float(upper)
    assert presenter.interval() == "≈ 0.0121"


def test_a_wide_enclosure_of_one_value_is_called_numerical():
    result = dataclasses.replace(
        ev.analyse(NORMAL, "exact"), failure=Bounds(0.01, 0.02), reliability=Bounds(0.98, 0.99), converged=False
    )
    finding = presented(result, NORMAL).finding()
    assert "between 1.0% and 2.0%" in finding
    assert "The gap is the numerical error of the proof" in finding


def test_a_life_with_equal_bounds_has_one_value_in_each_cell():
    study = dataclasses.replace(failing_with(0.0121), limit_state="8 - S*t/2", time=ev.Time(until=2))
    _, cumulative, _ = over_time.short_table(ev.analyse(study)).values()
    assert cumulative == ["0", "0.0121"]


@pytest.mark.parametrize(
    ("proven", "claim"), [([0.0, 1.0], ""), ([0.0, 0.5], "at most 50.0%"), ([0.01, 1.0], "at least 1.00%")]
)
def test_a_proof_is_quoted_only_for_what_it_shows(proven, claim):
    result = ev.analyse(NORMAL)
    result = dataclasses.replace(result, findings=dataclasses.replace(result.findings, proven=proven))
    sentence = presented(result).assurance_sentence()
    assert claim in sentence
    assert ("proof" in sentence) == bool(claim)
    assert "100%" not in sentence


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.0123456, 0.003, 0.012),
        (0.0123456, 0.0003, 0.0123),
        (0.0123456, 0.0, 0.01235),
        (0.9987654, 0.01, 0.9988),
        (0.0, 0.001, 0.0),
    ],
)
def test_an_estimate_is_rounded_at_its_error(value, error, shown):
    assert probabilities.rounded_estimate(value, (value - error, value + error)) == shown


def test_a_table_of_sampled_cases_has_few_digits():
    # With 3,000 samples, Φ(-1) = 0.159 is known to ± 0.013.
    study = ev.Study("R - S", {"R": ev.Interval(1, 9), "S": ev.Normal(mean=0, std=1)})
    (upper,) = tables.cases("Case", {"A": ev.analyse(study, "sampling", samples=3000)})["Upper bound"]
    assert upper == round(upper, 2) == pytest.approx(ndtr(-1), abs=0.03)


def test_a_name_is_listed_once():
    assert DecidingPresenter(WhatCouldDecide([], ["CR", "CR"])).sentence().count("CR") == 1


def test_bounds_of_0_and_1_get_no_index():
    result = ev.analyse(ev.Study("1.5 - S", {"S": ev.Interval(1, 2)}, target={"beta": 3}))
    assert presented(result).answer() == "The failure probability is between 0% and 100%."
