"""A black box meets a target only after a search for other ways of failing. All truths are closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_app.present.presenters.surrogate_presenter import SurrogatePresenter
from tests.core.kriging.test_line_scan import resonance
from tests.studies import codes, normals

pytestmark = pytest.mark.slow

TARGET = {"failure": 1e-4}


def analysed(study, function, **options):
    return ev.analyse(study, model=ev.BlackBox.from_function(function, **options))


def with_hidden_mode(beta, beyond, count=8):
    """A plain mode at β 5 in x1, and one that the other variables bring about together, without a trace before.

    The second shows only after the calls that settle the first, as if those had all happened to miss it.
    """
    settling, calls = analysed(normals("", count), lambda x1, **others: 5 - x1).model_calls, itertools.count()

    def g(x1, **others):
        is_beyond = next(calls) >= settling and sum(others.values()) > beta * math.sqrt(len(others))
        return beyond() if is_beyond else 5 - x1

    return normals("", count, target=TARGET), g


def diverge():
    raise RuntimeError("no convergence")


@pytest.mark.parametrize("beyond", [diverge, lambda: -1.0], ids=["diverges", "jumps"])
def test_a_hidden_mode_that_breaks_the_target_is_not_called_safe(beyond):
    result = analysed(*with_hidden_mode(3.0, beyond), calls=150)
    assert (result.verdict, result.converged) == ("undecided", False)
    if beyond is diverge:
        assert (result.details["undecided_because"], "unforeseen-failures" in codes(result)) == ("unexplained", True)
        assert result.details["confidence_intervals"]["upper"][1] > norm.sf(3.0)


def test_a_jump_too_far_out_to_matter_leaves_the_target_met():
    result = analysed(*with_hidden_mode(6.5, lambda: -1.0))
    assert (result.verdict, result.failure.upper) == ("met", pytest.approx(norm.sf(5), rel=0.1))


def test_the_verdict_says_what_it_rests_on_and_needs_the_calls_for_it():
    def g(x1, x2, x3):
        return 5 - x1

    plain, met = (analysed(normals("", 3, **aim), g) for aim in ({}, {"target": TARGET}))
    assert "search" not in plain.details
    assert (met.verdict, met.details["search"]["calls"]) == ("met", met.model_calls - plain.model_calls)
    assert f"is met. This verdict is based on {met.model_calls} calls" in SurrogatePresenter(met).headline()
    short = analysed(normals("", 3, target=TARGET), g, calls=met.model_calls - 1)
    assert (short.verdict, short.details["undecided_because"]) == ("undecided", "unsearched")
    assert "before the search for other failure regions was complete" in short.warnings[0].message
    missed = analysed(normals("", 3, target={"beta": 6}), g)
    assert (missed.verdict, missed.model_calls) == ("missed", plain.model_calls)


@pytest.mark.parametrize("beta", [3.0, 3.8, 5.2])
def test_the_drawn_points_find_a_half_space_at_the_target_in_any_direction(beta):
    """By brute force, with the points' distribution as the manual states it."""
    drawn = analysed(normals("", 1, target={"beta": beta}), lambda x1: 7.5 - x1).details["search"]["drawn"]
    reach = max(4.5, beta + 1)
    u = (max(3, 0.7 * beta) * np.random.default_rng(0).standard_normal((20, 100_000))).clip(-reach, reach)
    shares = [np.mean(u[:count].sum(axis=0) > beta * math.sqrt(count)) for count in (1, 2, 3, 5, 20)]
    assert (1 - min(shares)) ** drawn < 0.012


def test_a_resonance_counts_in_every_box_that_holds_it():
    variables = {
        "w": ev.Evidence([(0.5, 1.5, 0.3), (1.2, 3, 0.3), (2, 3, 0.4)]),
        "R": ev.Evidence([(9, 10, 0.5), (10, 12, 0.5)]),
        "F": ev.Interval((2, 3)),
    }
    study = ev.Study("", variables, target={"failure": 0.05})
    result = analysed(study, lambda w, R, F: R - F * (1 + w / 3 + 4 * resonance(w, 1.37, 0.003)), calls=200)
    assert (result.verdict, result.failure.upper) == ("undecided", pytest.approx(0.6))


def test_a_smooth_model_of_many_variables_settles():
    """A product of lognormal variables is lognormal."""
    sigma, count = math.sqrt(math.log(1.01)), 14
    study = ev.Study("", {f"x{at}": ev.Lognormal(mean=1, std=0.1) for at in range(count)})
    limit = math.exp(3 * sigma * math.sqrt(count) - count * sigma**2 / 2)
    # It takes 400 to 550 calls, by the seed and the rounding of the linear algebra library.
    result = analysed(study, lambda **x: limit - math.prod(x.values()), calls=700)
    assert (result.converged, result.failure.upper) == (True, pytest.approx(norm.sf(3), rel=0.06))


def test_a_method_that_looks_in_one_place_does_not_say_met_of_a_black_box():
    study = ev.Study("R - 3", {"R": ev.Normal(mean=10, std=1)}, target={"failure": 1e-4})
    assert ev.analyse(study, "form").verdict == "met"
    result = ev.analyse(study, "form", model=ev.BlackBox.from_function(lambda R: R - 3, cache=False))
    assert (result.verdict, result.details["undecided_because"]) == ("undecided", "one-place")
