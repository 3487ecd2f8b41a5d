"""Black boxes whose answers are known in closed form, or from the same function as a formula."""

import dataclasses
import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_core.methods.surrogate import with_earlier_calls
from tests.studies import codes, crank, crank_margin, normals


def box(function, **options):
    return ev.BlackBox.from_function(function, **options)


def counted(function):
    calls = []
    return calls, box(lambda **values: calls.append(values) or function(**values))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "count", "truth", "beta"),
    [
        (lambda x1, x2: 14 - x1**2 - x2**2, 2, math.exp(-7), 14**0.5),
        (lambda x1, x2: min(3 - x1, 3.1 + x1 + 0 * x2, 3.2 - x2), 2, norm.sf([3, 3.1, 3.2]).sum(), 3),
        (lambda **x: 5 * 8**0.5 - sum(x.values()), 8, norm.sf(5), 5),
        (lambda x1, x2, x3: min(1e6 * (3 - 0.6 * x1 + 0.8 * x2), 3.3 - x3), 3, norm.sf([3, 3.3]).sum(), 3),
        (lambda x1, x2: 30 - float(f"{math.exp(1 + 0.48 * x1 + 0.64 * x2):.3g}"), 2, norm.sf(3.0036), 3),
        (lambda x1: x1 - 1, 1, norm.cdf(1), -1),
    ],
    ids=["a ring", "three modes", "rare", "unlike units", "three digits", "mostly failing"],
)
def test_random_variables(function, count, truth, beta):
    result = ev.analyse(normals("", count), model=box(function))
    assert (result.method, result.converged, result.assurance) == ("surrogate", True, "approximate")
    assert result.model_calls <= 250
    assert result.failure == pytest.approx((truth, truth), rel=0.1)
    assert result.details["beta"] == pytest.approx(beta, abs=0.1)
    assert {"design_point", "importance"} <= json.loads(json.dumps(dataclasses.asdict(result)))["details"].keys()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_steep_mode_in_other_units_is_sought_out(seed):
    model = box(lambda x1, x2, x3, x4: min(1e5 * (3.4 - (x1 + x2 + x3 + x4) / 2), 3.1 - (x1 - x2) / 2**0.5), calls=150)
    result = ev.analyse(normals("", 4), model=model, seed=seed)
    assert (result.converged, result.failure.upper) == (True, pytest.approx(norm.sf([3.4, 3.1]).sum(), rel=0.1))


def test_the_crank_slider_takes_fewer_calls_than_sarm():
    result = ev.analyse(crank(6), model=box(crank_margin))
    assert result.failure == pytest.approx(ev.analyse(crank(6), "vertex").failure, abs=0.005)
    assert result.model_calls < 79
    assert {"boxes", "design_point", "most_probable_focal_element"} <= result.details.keys()


@pytest.mark.slow
def test_a_peak_inside_an_interval_beside_a_random_variable():
    study = ev.Study("", {"R": ev.Normal(mean=7, std=1), "t": ev.Interval((0, 1))})
    result = ev.analyse(study, model=box(lambda R, t: R - 3 - 2 * math.exp(-(((t - 0.7) / 0.1) ** 2))))
    assert result.failure == pytest.approx(norm.sf([4, 2]), rel=0.12)
    assert "leading_upper" in result.details


def test_touching_the_threshold_is_safe():
    steps = ev.Evidence([(at, at + 1, 0.1) for at in range(10)])
    result = ev.analyse(ev.Study("", {"R": steps, "S": steps}), model=box(lambda R, S: R - S))
    assert (result.converged, result.failure) == (True, pytest.approx((0.36, 0.55)))


def test_where_calls_fail_counts_toward_the_upper_bound_only():
    result = ev.analyse(normals("", 1), model=box(lambda x1: math.sqrt(x1 + 2) - 1))
    assert result.failure == pytest.approx((norm.sf(1) - norm.sf(2), norm.sf(1)), rel=0.08)
    assert codes(result)[0] == "model-failed"


def test_what_cannot_be_learnt_within_the_budget_says_so():
    result = ev.analyse(
        normals("", 3, target={"failure": 0.9}), model=box(lambda **x: math.sin(40 * sum(x.values())), calls=50)
    )
    assert (result.converged, result.model_calls, result.verdict) == (False, 50, "undecided")
    assert "budget of 50 calls" in result.warnings[0].message


def test_a_stopped_run_keeps_its_estimate_and_goes_on_from_there():
    (calls, model), said = counted(lambda x1, x2: 3 - x1 * x2), []
    stopped = ev.analyse(
        normals(""), model=model, stop=lambda: len(calls) > 17, progress=lambda _, text: said.append(text)
    )
    assert not stopped.converged and 0 < stopped.failure.upper < 1
    assert "model calls: about" in said[-1]
    result = ev.analyse(normals(""), model=with_earlier_calls(model, stopped))
    assert result.converged and result.details["calls"][:18] == stopped.details["calls"]
    assert len(calls) == len({tuple(call.values()) for call in calls})


@pytest.mark.slow
def test_a_rerun_is_served_from_the_cache(tmp_path):
    (tmp_path / "model.py").write_text("def g(x1, x2):\n    return 3 - x1*x2")
    first, second = (ev.analyse(normals(""), model=ev.BlackBox.from_file(f"{tmp_path / 'model.py'}:g")) for _ in "12")
    assert (second.failure, second.details["calls_from_cache"]) == (first.failure, first.model_calls)


def test_pinching_agrees_with_the_formulas_and_reuses_the_calls():
    (calls, model), study = counted(lambda R, S, A: R * A - S), ev.example("tie-rod")
    pinching = ev.pinch(study, model=model)
    assert pinching.closed == pytest.approx(ev.pinch(study).closed, abs=0.01)
    assert len(calls) < 1.5 * pinching.base.model_calls


@pytest.mark.slow
def test_a_sweep_over_a_distribution_and_the_curves_reuse_the_calls():
    (calls, model), study = counted(lambda x1, x2: 3 - x1 - x2 / 2), normals("")
    swept = ev.sweep(study, "x1.mean", np.linspace(0, 0.6, 7), model=model)
    assert [result.failure.upper for result in swept.values()] == pytest.approx(
        norm.sf((3 - np.array([*swept])) / 1.25**0.5), rel=0.06
    )
    curves = ev.failure_curves(study, through=swept[0])
    assert curves.probability == pytest.approx(norm.cdf(curves.z, 3, 1.25**0.5), abs=0.03)
    assert len(calls) == swept[0].model_calls


def test_a_sweep_into_new_ground_looks_around_again():
    model = box(lambda x1, x2: min(3 - x2, 1e3 * (9 - x1)))
    assert ev.sweep(normals(""), "x1.mean", [0, 7], model=model)[7].failure.upper == pytest.approx(
        norm.sf([2, 3]).sum(), rel=0.1
    )


@pytest.mark.parametrize("digits", [3, 4, 5])
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_form_chooses_its_steps_to_suit_rounded_output(method, digits):
    study = ev.Study("", {"R": ev.Normal(mean=52, std=3), "F": ev.Lognormal(mean=60, std=6)})
    result = ev.analyse(study, method, model=box(lambda R, F: R - float(f"{F / 1.7:.{digits}g}")))
    assert result.failure == pytest.approx(ev.analyse(ev.Study("R - F/1.7", study.variables), method).failure, rel=0.1)


def test_another_method_keeps_to_a_budget_too():
    result = ev.analyse(crank(4), "vertex", model=box(crank_margin, calls=100))
    assert (result.model_calls, "budget of 100 calls" in result.warnings[0].message) == (0, True)


def test_a_model_that_ignores_its_inputs_is_not_called_safe():
    result = ev.analyse(normals("", target={"beta": 3}), model=box(lambda x1, x2: 4.0))
    assert (result.failure, result.verdict, result.model_calls < 40) == ((0, 1), "undecided", True)
    assert "calls returned 4" in result.warnings[0].message
    assert "hardly changes with x2" in ev.analyse(normals(""), model=box(lambda x1, x2: 3 - x1)).warnings[0].message


def test_certain_failure():
    assert ev.analyse(normals(""), model=box(lambda x1, x2: x1 - x2 - 100)).failure == pytest.approx((1, 1), abs=1e-12)
    assert ev.analyse(ev.Study("", {"S": ev.Interval((7, 7))}), model=box(lambda S: S - 8)).failure == (1, 1)


def test_nothing_is_built_on_an_answer_that_cannot_bear_it():
    study, model = normals("3 - x1 - x2"), box(lambda x1, x2: 4 - x1 - x2)
    with pytest.raises(ev.InputError, match="need a result of the method surrogate"):
        ev.failure_curves(study, through=ev.analyse(study, "form", model=model))
    with pytest.raises(ev.InputError, match="black box did not converge"):
        ev.meet_target(study, "x1.mean", 0.01, model=dataclasses.replace(model, calls=1))
