import pytest
from scipy import stats

import evrel_core as ev
from tests.known_answers import CASES, tail
from tests.studies import codes, normals


@pytest.mark.parametrize("name", CASES)
def test_sampling_reaches_closed_forms_with_no_tuning(name):
    study, truth = CASES[name]
    result = ev.analyse(study)
    assert (result.method, result.assurance, result.converged, codes(result)) == ("sampling", "statistical", True, [])
    assert result.failure == pytest.approx((truth, truth), rel=0.07, abs=0)
    low, high = result.details["confidence_intervals"]["upper"]
    assert 0.94 * result.failure.upper < low < result.failure.upper < high < 1.06 * result.failure.upper


def test_a_seed_gives_one_answer():
    first, again, other = (ev.analyse(CASES["four regions"][0], seed=seed) for seed in (7, 7, 8))
    assert first.failure == again.failure != other.failure
    assert first.details["seed"] == 7


@pytest.mark.parametrize("margin", [1.5, 5])
def test_mixed_bounds_with_the_worst_case_inside_a_box(margin):
    variables = {"a": ev.Evidence([(0, 1, 0.75), (1, 2, 0.25)]), "x": ev.Normal(mean=0, std=1)}
    result = ev.analyse(ev.Study(f"{margin} + (a - 0.4)^2 - x", variables))
    expected = [
        0.75 * tail(margin + first) + 0.25 * tail(margin + second) for first, second in [(0.36, 2.56), (0, 0.36)]
    ]
    assert result.failure == pytest.approx(expected, rel=0.1, abs=0)


def test_an_interval_of_tiny_mass_is_not_overlooked():
    variables = {"S": ev.Evidence([(0, 1, 1 - 1e-7), (20, 21, 1e-7)]), "R": ev.Normal(mean=9, std=1)}
    assert ev.analyse(ev.Study("R - S", variables)).failure == pytest.approx((1e-7, 1e-7), rel=0.1)


def test_with_no_failure_the_estimate_is_zero_and_there_is_a_limit():
    study = ev.Study("R - S", {"R": ev.Uniform(lower=5, upper=6), "S": ev.Uniform(lower=1, upper=2)})
    counted, proven = ev.analyse(study, samples=10_000), ev.analyse(study)
    assert (counted.failure, codes(counted)) == (proven.failure, codes(proven)) == ((0, 0), ["no-failure-found"])
    assert counted.details["upper_confidence_limit"] == pytest.approx(3 / 10_000, rel=0.01)
    assert (proven.details["upper_confidence_limit"], proven.details["cannot_fail"], proven.converged) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize("shift", [2, 5])
def test_undefined_samples_count_toward_the_upper_bound_only(shift):
    result = ev.analyse(normals(f"sqrt(x1 + {shift}) - 0.5", 1))
    expected = tail(shift - 0.25) - tail(shift), tail(shift - 0.25)
    assert result.failure == pytest.approx(expected, rel=0.1)
    assert codes(result) == ["undefined-region"]


def test_a_fixed_number_of_samples():
    result = ev.analyse(normals("1 - x1", 1), samples=500)
    assert (result.model_calls, result.converged) == (500, False)
    low, high = result.details["confidence_intervals"]["upper"]
    expected = stats.binomtest(round(500 * result.failure.upper), 500).proportion_ci()
    assert (low, high) == pytest.approx(tuple(expected))


def test_the_curves_of_a_mixed_study_reach_the_threshold():
    curves = ev.failure_curves(ev.Study("R - S", {"R": ev.Normal(mean=6, std=1), "S": ev.Evidence([(0, 1, 1)])}))
    shown = curves.z >= 0
    assert curves.sampled
    assert curves.plausibility[shown] == pytest.approx(tail(5 - curves.z[shown]), rel=0.5)
    assert curves.belief[shown] == pytest.approx(tail(6 - curves.z[shown]), rel=0.5)
