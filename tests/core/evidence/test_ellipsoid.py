import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import evrel_core as ev
from evrel_core.files import estimate_correlations
from tests.strategies import evidence
from tests.studies import codes, even

coefficients = st.sampled_from([-0.99, -0.7, -0.3, 0.0, 0.4, 0.8, 0.999])


def kept_boxes(study):
    """Every box that stays, by bounded least squares or by its corners."""
    variables = list(study.variables.values())
    whitening = np.linalg.inv(np.linalg.cholesky(study.dependence.matrix(list(study.variables))))
    for box in itertools.product(*(variable.focal.rows() for variable in variables)):
        ends = [
            [(2 * end - sum(v.extent)) / (np.ptp(v.extent) or 1) for end in row[:2]]
            for v, row in zip(variables, box, strict=True)
        ]
        if study.dependence.ellipsoid == "vertex":
            least = min(np.sum((whitening @ corner) ** 2) for corner in itertools.product(*ends))
        else:
            lo, hi = np.array(ends).T
            least = 2 * optimize.lsq_linear(whitening, 0 * lo, (lo, hi + 1e-13), method="bvls", tol=1e-14).cost
        if least <= 1 + 1e-9:
            yield np.array(box)[:, :2], math.prod(row[2] for row in box)


@pytest.mark.slow
@settings(max_examples=60)
@given(evidence, evidence, evidence, coefficients, coefficients, coefficients, st.sampled_from(["exact", "vertex"]))
def test_bounds_under_an_ellipsoid_equal_brute_force(x, y, z, xy, xz, yz, test):
    assume(np.linalg.eigvalsh([[1, xy, xz], [xy, 1, yz], [xz, yz, 1]])[0] > 1e-6)
    dependence = ev.Dependence([("x", "y", xy), ("z", "x", xz), ("y", "z", yz)], ellipsoid=test)
    # z is in the ellipsoid though not in the formula.
    study = ev.Study("x - y - 0.12345", {"z": z, "x": x, "y": y}, dependence=dependence)
    boxes = list(kept_boxes(study))
    if not boxes:
        with pytest.raises(ev.InputError, match="no box at all"):
            ev.analyse(study)
        return
    total = sum(mass for _, mass in boxes)
    expected = [
        sum(mass for ends, mass in boxes if ends[1, side] - ends[2, 1 - side] < 0.12345) / total for side in (1, 0)
    ]
    for method in ("exact", "vertex"):
        result = ev.analyse(study, method)
        assert (*result.failure, result.details["mass_removed"]) == pytest.approx((*expected, 1 - total), abs=1e-9)


@pytest.mark.slow
def test_every_evidence_method_honours_the_ellipsoid_or_refuses():
    variables = {"a": even(0, 4, 8), "b": even(0, 4, 8)}
    study = ev.Study("2.3 + a - b + 0.01*r", variables, constants={"r": 0}, dependence=ev.Dependence([("a", "b", 0.6)]))
    boxes = list(kept_boxes(study))
    total = sum(mass for _, mass in boxes)
    expected = [sum(mass for ends, mass in boxes if 2.3 + ends[0, side] < ends[1, 1 - side]) / total for side in (1, 0)]
    mixed = dataclasses.replace(study, variables={**variables, "r": ev.Normal(mean=0, std=1)}, constants={})
    for which, methods in ((study, ["exact", "vertex", "farm", "sarm"]), (mixed, ["form", "sorm", "sampling"])):
        for method in methods:
            assert ev.analyse(which, method).failure == pytest.approx(expected, rel=0.06, abs=1e-9), method
    curves = ev.failure_curves(study)
    assert curves.plausibility[curves.z == 0] == pytest.approx(expected[1])
    with pytest.raises(ev.InputError, match="cannot handle correlated evidence"):
        ev.analyse(study, "fuzzy-evidence")
    called = []
    ev.analyse(study, "vertex", model=ev.BlackBox.from_function(lambda a, b, r: called.append((a, b)) or 1.0))
    assert set(called) == {corner for ends, _ in boxes for corner in itertools.product(*ends)}


def test_a_coefficient_of_zero_is_a_circle_and_says_so():
    result = ev.analyse(
        ev.Study("a + b", {"a": even(0, 1, 10), "b": even(0, 1, 10)}, dependence=ev.Dependence([("a", "b", 0)]))
    )
    # In each quadrant, the boxes whose inner corner is at (0.8, 0.8) lie outside; (0.6, 0.8) touches.
    assert (result.details["mass_removed"], codes(result)) == (pytest.approx(0.04), ["zero-is-not-independence"])


@pytest.mark.parametrize(
    "text", ["a\tb\n1,5\t2\n2\t5\n4\t4", "a,b\n1.5,2\n2,5\n4,4", "a b\n1,5 2\n2 5\n4 4", "a;b\n1,5;2\n2;5\n4;4"]
)
def test_correlations_from_pasted_samples(text):
    assert estimate_correlations(text, "abc") == [("a", "b", pytest.approx(stats.pearsonr([1.5, 2, 4], [2, 5, 4])[0]))]


@pytest.mark.parametrize("test", ["exact", "vertex"])
@pytest.mark.parametrize("start", [10**7, 10**8])
def test_a_box_that_touches_is_kept_in_a_narrow_frame_far_from_zero(start, test):
    tenths = ev.Evidence([(f"{10 * start + step}/10", f"{10 * start + step + 1}/10", 0.1) for step in range(10)])
    study = ev.Study("a - b", {"a": tenths, "b": tenths}, dependence=ev.Dependence([("a", "b", 0)], ellipsoid=test))
    # As 0.6² + 0.8² = 1, eight boxes touch the circle. Only the four in the corners of the frame lie outside.
    assert ev.analyse(study).details["mass_removed"] == pytest.approx(0.04)
