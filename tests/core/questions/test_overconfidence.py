"""Studies on which a verdict, or advice that rests on one, is easily stated too surely."""

import math

import pytest
from scipy.stats import norm

import evrel_core as ev

UNIT = ev.Normal(mean=0, std=1)
FRAMED = ev.Binned(ev.Normal(mean=10, std=1), frame=(6, 14), bins=400)


def test_an_approximation_does_not_make_up_a_way_to_miss_the_target():
    # By quadrature the worst failure probability is 8.2e-4, where FORM gives 3.5e-3.
    variables = {"x": UNIT, "y": UNIT, "z": UNIT, "q": ev.Interval((2.7, 4))}
    curved = ev.Study("q + 0.5*(y^2 + z^2) - x", variables, target=ev.Target(failure=1e-3))
    assert "missed" not in [finding.verdict for finding in ev.what_could_decide(curved, "form").found]
    # At x = 0 it holds for every q.
    variables = {"x": ev.Interval((-1, 1)), "q": ev.Interval((0, 0.2))}
    peaked = ev.Study("0.5 - x^2 - q", variables, target=ev.Target(failure=0.01))
    assert "q" not in [finding.name for finding in ev.what_could_decide(peaked, "vertex").found]


def test_small_cut_tails_count_against_a_target_together():
    # Uncut, the first member fails with 4.2e-4, and each of the five others with 3.2e-5.
    formula = f"min(R0 - 6.66, {', '.join(f'R{at} - 6' for at in range(1, 6))})"
    result = ev.analyse(ev.Study(formula, {f"R{at}": FRAMED for at in range(6)}, target=ev.Target(failure=5e-4)))
    assert (result.verdict, result.warnings[0].code) == ("undecided", "tail-cut")
    assert result.details["left_out"] == pytest.approx(6 * norm.cdf(-4))


def test_a_value_that_meets_a_target_does_so_with_the_tails():
    study = ev.Study("R - c", {"R": FRAMED}, constants={"c": 6})
    assert 0.9e-4 < norm.cdf(ev.meet_target(study, "c", 1e-4).value - 10) <= 1e-4
    with pytest.raises(ev.InputError, match="The answer leaves out this probability"):
        ev.meet_target(study, "c", 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "law", "truth"),
    [
        ("where(X > 0, 1, -1)", ev.distribution("gamma", shape=0.005, scale=1), 0),
        (
            "X - 1e-14",
            ev.distribution("normal", mean=10, std=5, truncate=[0, math.inf]),
            norm.pdf(2) / norm.cdf(2) / 5e14,
        ),
    ],
)
def test_a_proof_holds_where_quantiles_lose_their_digits(formula, law, truth):
    lower, upper = ev.analyse(ev.Study(formula, {"X": law}), "exact", seconds=1).failure
    assert lower <= truth <= upper


def test_cut_tails_count_beside_random_variables_too():
    load = ev.Binned(ev.Normal(mean=10, std=1), frame=(7, 13), bins=30)
    study = ev.Study("R - S - U", {"S": load, "U": ev.Uniform(lower=0, upper=0.1)}, constants={"R": 14})
    assert norm.sf(ev.meet_target(study, "R", 1e-6, (10, 20)).value - 10.1) <= 1e-6
    # Uncut, both fail together with 1.2e-4 times 1.3e-5.
    parallel = ev.Study("max(13.67 - S, 4.2 - Q)", {"S": load, "Q": UNIT}, target=ev.Target(failure=1e-9))
    assert ev.analyse(parallel).verdict == "undecided"


def test_what_could_decide_refuses_a_study_that_no_method_fits():
    either = ev.Scenarios([ev.Scenario("a", UNIT)], [ev.Opinion({"a": 1})])
    study = ev.Study("2 - X - F", {"X": either, "F": ev.Interval((0, 1))}, target=ev.Target(failure=0.05))
    with pytest.raises(ev.InputError, match="does not fit this study"):
        ev.what_could_decide(study)
