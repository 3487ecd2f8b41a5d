"""Proofs with random variables, against quadrature and closed forms."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evrel_core as ev
from evrel_core.bounds import branch_and_bound
from evrel_core.bounds.proof import prove
from evrel_core.problem.problem import Problem
from tests.core.bounds.reference_studies import FAMILIES
from tests.core.bounds.single_strategies import direct, last_bounds, modular
from tests.strategies import formulas, rows
from tests.studies import codes, crank, even, normals


@pytest.mark.slow
@given(formulas, st.sampled_from(FAMILIES), st.sampled_from(FAMILIES), rows(most=2), st.sampled_from([direct, modular]))
def test_any_formula_of_two_distributions_and_some_intervals(formula, first, second, body, strategy):
    study = ev.Study(f"{formula} + 0.1*(x - y) + z/7", {"x": first[0], "y": second[0], "z": ev.Evidence(body)})
    try:
        program = Problem(study).program
    except ev.InputError:
        return
    shares = stats.qmc.Sobol(2, seed=0).random(2**11).T
    x, y, seen = first[1].ppf(shares[0]), second[1].ppf(shares[1]), np.zeros(2)
    for lo, hi, mass in body:
        values = program.values([x, y, np.linspace(lo, hi, 24)[:, None] + (hi - lo) * 1e-9 * np.r_[1:-1:24j][:, None]])
        seen += mass * np.array([(values < 0).all(axis=0).mean(), (~(values >= 0)).any(axis=0).mean()])
    # Points inside the intervals can only show that Bel is no greater, and Pl no less.
    truth = tuple(seen) if all(lo == hi for lo, hi, _ in body) else ((0.0, seen[0]), (seen[1], 1.0))
    last_bounds(strategy, study, truth, size=128, slack=0.03, steps=5)


def proven(study, truth, within=0.02):
    result, (lower, upper) = ev.analyse(study, "exact"), np.broadcast_to(truth, 2)
    assert (result.assurance, result.converged, result.check.agrees) == ("guaranteed", True, True)
    assert result.failure.lower <= lower and upper <= result.failure.upper
    assert result.failure == pytest.approx((lower, upper), rel=within, abs=1e-19)
    return result


@pytest.mark.parametrize(
    ("formula", "count", "truth"),
    [
        ("6*sqrt(2) - x1 - x2", 2, stats.norm.sf(6)),
        ("20 - x1^2 - x2^2", 2, np.exp(-10)),
        ("(x1 - 3)^2 + x2^2 - 0.01", 2, stats.ncx2.cdf(0.01, 2, 9)),
        ("where(x1 > 4, -1, 1 + x1^2)", 1, stats.norm.sf(4)),
        ("1/(x1 + 3)", 1, stats.norm.sf(3)),
    ],
)
def test_a_guaranteed_enclosure_of_one_probability(formula, count, truth):
    proven(normals(formula, count), truth)


def test_where_the_formula_has_no_value_counts_toward_the_upper_bound_only():
    result = proven(normals("sqrt(x1 + 3) - 1", 1), (stats.norm.sf(2) - stats.norm.sf(3), stats.norm.sf(2)))
    assert "undefined-region" in codes(result)


@pytest.mark.slow
def test_a_peak_inside_an_interval_beside_a_random_variable():
    study = ev.Study("R - 16*t*(1 - t)", {"R": ev.Normal(mean=7, std=1), "t": ev.Interval((0.25, 0.9))})
    proven(study, stats.norm.cdf([16 * 0.09 - 7, -3]))


def test_a_probability_box_is_bounded_by_its_extreme_distributions():
    study = ev.Study("R - S", {"R": ev.distribution("normal", mean=(9, 10), std=1), "S": ev.Normal(mean=4, std=1)})
    proven(study, stats.norm.sf(np.array([6, 5]) / np.sqrt(2)))


def test_bounded_distributions_that_cannot_fail_give_exactly_zero():
    study = ev.Study("R - S", {"R": ev.Uniform(lower=3, upper=4), "S": ev.Uniform(lower=0, upper=2)})
    assert ev.analyse(study, "exact").failure == (0, 0)


def test_a_search_with_a_full_work_list_still_decides_every_box(monkeypatch):
    expected = ev.analyse(crank(16), "vertex").failure
    monkeypatch.setattr(branch_and_bound, "_MAX_WORK_LIST_BYTES", 2000)
    found = last_bounds(direct, crank(16), expected, steps=10_000)
    assert np.ravel(found) == pytest.approx(np.repeat(expected, 2), abs=1e-12)


def test_correlated_random_variables_are_refused_by_name():
    study = dataclasses.replace(normals("3 - x1 - x2"), dependence=ev.Dependence([("x1", "x2", 0.5)]))
    with pytest.raises(ev.InputError, match=r"cannot handle correlated random variables \(x1 and x2\)\. Use form"):
        ev.analyse(study, "exact")
    assert "proven" not in ev.analyse(study).details


def test_auto_samples_and_keeps_its_estimate_within_the_proof():
    result, truth = ev.analyse(normals("4*sqrt(2) - x1 - x2")), stats.norm.sf(4)
    lower, upper = result.details["proven"]
    assert (result.method, result.assurance, result.check.method) == ("sampling", "statistical", "exact")
    assert lower <= min(truth, result.failure.lower) and max(truth, result.failure.upper) <= upper < 1.02 * lower


@pytest.mark.parametrize(("factor", "verdict"), [(1.015, "met"), (0.985, "missed")])
def test_a_proof_decides_a_target_that_is_too_near_for_the_samples(factor, verdict):
    study = normals("3*sqrt(2) - x1 - x2", target={"failure": factor * stats.norm.sf(3)})
    assert ev.analyse(study).verdict == verdict


def test_a_target_inside_a_proofs_last_per_cent_is_not_blamed_on_knowledge():
    result = ev.analyse(normals("3 - x1", 1, target={"beta": 3}), "exact")
    assert (result.verdict, result.details["undecided_because"]) == ("undecided", "resolution")


def test_sampling_takes_intervals_alone():
    assert ev.analyse(crank(10), "sampling").failure == pytest.approx(ev.analyse(crank(10), "vertex").failure, rel=0.1)


def test_a_proof_that_runs_out_of_work_has_an_estimate_beside_it(monkeypatch):
    monkeypatch.setattr(
        "evrel_core.methods.exact.prove", lambda problem, clock, **_: prove(problem, clock, most_work=0.02)
    )
    names = [f"x{at}" for at in range(12)]
    formula = "4 - " + " - ".join(f"{a}*{b}" for a, b in zip(names, [*names[1:], names[0]], strict=True))
    result = ev.analyse(ev.Study(formula, dict.fromkeys(names, even(0, 1, 10))), seconds=60)
    lo = np.random.default_rng(0).integers(0, 10, (12, 100_000)) / 10
    truth = [((x * np.roll(x, 1, axis=0)).sum(axis=0) > 4 + 1e-9).mean() for x in (lo, lo + 0.1)]
    assert (result.assurance, result.converged) == ("guaranteed", False)
    assert result.failure.lower <= truth[0] and truth[1] <= result.failure.upper
    assert result.details["estimate"] == pytest.approx(truth, rel=0.3)


def test_progress_shows_the_bounds_closing_and_a_stop_keeps_them():
    said = []
    result = ev.analyse(crank(3000), progress=lambda _, text: said.append(text), stop=lambda: len(set(said)) > 5)
    assert said[-1].startswith("Proven so far: ")
    assert 0 < result.failure.lower < result.failure.upper < 1
    assert "budget-reached" in codes(result)


def test_curves_refuse_the_result_of_another_study():
    with pytest.raises(ev.InputError, match="this result contradicts"):
        ev.failure_curves(normals("1 - x1", 1), seconds=20, through=ev.analyse(normals("4 - x1", 1), "exact"))
