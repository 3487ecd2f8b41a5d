"""Unknown dependence, against every pairing of intervals and against Makarov's bound."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evrel_core as ev
from evrel_core.bounds import conditioning, unknown_dependence
from tests.studies import even, normals

four_spans = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)).map(sorted), min_size=4, max_size=4)
FORMULAS = {
    "a + b - 2*c": lambda a, b, c: a + b - 2 * c,
    "a*b - c*a - b/7 + 0.01": lambda a, b, c: a * b - c * a - b / 7 + 0.01,
}


def unknown(study, *names):
    return dataclasses.replace(study, dependence=ev.Dependence(unknown=names or list(study.variables)))


def by_every_pairing(function, a, b, c, threshold):
    """With equal masses, an extreme joint mass of two variables pairs their intervals off (Birkhoff)."""
    values = np.array([[function(*x) for x in itertools.product(*box)] for box in itertools.product(a, b, c)])
    failing = (values < threshold).reshape(4, 4, 4, -1)
    pairings = [np.eye(4)[list(order)] / 4 for order in itertools.permutations(range(4))]
    belief, plausibility = (
        [(pairing * table.mean(axis=2)).sum() for pairing in pairings] for table in (failing.all(3), failing.any(3))
    )
    return min(belief), max(plausibility)


@pytest.mark.slow
@given(
    st.sampled_from(list(FORMULAS)), four_spans, four_spans, four_spans, st.integers(-6, 4), st.sampled_from([4, 2**15])
)
def test_two_of_three_variables_against_every_pairing(formula, a, b, c, threshold, cells):
    variables = {
        name: ev.Evidence([(*span, 0.25) for span in spans]) for name, spans in zip("abc", (a, b, c), strict=True)
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unknown_dependence, "_MAX_CELLS", cells)
        patch.setattr(conditioning, "_FIRST_CELLS", min(cells, 256))
        result = ev.analyse(unknown(ev.Study(formula, variables, threshold=threshold), "a", "b"))
    lower, upper = by_every_pairing(FORMULAS[formula], a, b, c, threshold)
    assert result.assurance == "guaranteed"
    assert result.failure.lower <= lower + 1e-14 and upper - 1e-14 <= result.failure.upper
    assert result.converged or cells == 4
    assert not result.converged or result.failure == pytest.approx((lower, upper), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [5, 12])
def test_two_normal_variables_reach_makarovs_bound(limit):
    result = ev.analyse(unknown(normals(f"{limit} - x1 - x2")))
    assert result.converged
    assert result.failure.lower == 0
    assert 1 <= result.failure.upper / (2 * stats.norm.sf(limit / 2)) < 1.012


def test_makarovs_lower_bound():
    result = ev.analyse(unknown(normals("-1 - x1 - x2")))
    assert 0.985 < result.failure.lower / (2 * stats.norm.cdf(0.5) - 1) <= 1
    assert result.failure.upper == 1


def test_a_third_variable_stays_independent():
    variables = {"a": ev.Evidence([(0, 0, 0.5), (1, 1, 0.5)]), "R": ev.Normal(mean=4, std=1)}
    result = ev.analyse(unknown(ev.Study("R - a - b", {**variables, "b": variables["a"]}), "a", "b"))
    lower, upper = stats.norm.sf(3), stats.norm.sf([2, 4]).mean()
    assert result.failure.lower <= lower and upper <= result.failure.upper
    assert result.failure == pytest.approx((lower, upper), rel=0.015)


@pytest.mark.slow
def test_too_many_variables_still_get_the_bound_of_their_tails():
    names = [f"x{at}" for at in range(20)]
    body = ev.Evidence([(0, 1, 0.989), (1, 2, 0.01), (2, 50, 0.001)])
    result = ev.analyse(unknown(ev.Study(f"45 - ({'+'.join(names)})", dict.fromkeys(names, body))), seconds=3)
    assert result.failure == pytest.approx((0, 0.02))


@pytest.mark.slow
def test_the_curves_hold_for_every_dependence():
    curves = ev.failure_curves(unknown(ev.Study("a + b", {"a": even(0, 1, 8), "b": even(0, 1, 8)})), seconds=60)
    # Frechet's bounds for two uniform variables, which the intervals can only widen.
    assert (curves.plausibility >= curves.z.clip(0, 1) - 1e-9).all()
    assert (curves.belief <= (curves.z - 1).clip(0, 1) + 1e-9).all()
    assert curves.plausibility == pytest.approx(curves.z.clip(0, 1), abs=0.26)


def test_it_is_saved_in_format_2_and_only_the_proof_takes_it():
    study = unknown(normals("3 - x1 - x2"))
    assert "format = 2" in ev.format_study(study)
    assert ev.parse_study(ev.format_study(study)) == study
    with pytest.raises(ev.InputError, match=r"cannot handle unknown dependence \(x1 and x2\)\. Use exact"):
        ev.analyse(study, "sampling")


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"unknown": ["x1"]}, "names only"),
        ({"unknown": "x1"}, "list"),
        ({"unknown": ["x1", "x1"]}, "twice"),
        ({"unknown": ["x1", "x22"]}, "x2"),
        ({"unknown": ["x1", "x2"], "correlations": [("x2", "x3", 0.5)]}, "x2 also has a correlation"),
    ],
)
def test_a_faulty_list_is_refused(entry, words):
    with pytest.raises(ev.InputError, match=words):
        normals("x1 + x2 + x3", 3, dependence=ev.Dependence(**entry))
