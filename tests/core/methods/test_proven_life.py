"""`exact` with time or observations, against brute force on grids, closed forms and quadrature."""

import itertools
import random
from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate, stats

from evrel_core import Dependence, Evidence, InputError, Interval, Normal, Study, Time, distribution
from evrel_core.base import Clock
from evrel_core.methods import life_proof
from evrel_core.methods.analysis import analyse_with
from evrel_core.methods.life_proof import prove_whole_life
from evrel_core.problem import LifeProblem, Problem


def exact(study, work=None):
    return analyse_with(study, "exact", checked=False, work=work)


def codes(result):
    return [warning.code for warning in result.warnings]


def prove_without_listing(monkeypatch):
    monkeypatch.setattr(life_proof, "can_list_boxes", lambda events, work: False)


# Intervals alone. The brute force counts in whole numbers X = 10x and Y = 10y, so its ties are exact.

LIMIT_STATES = [
    "{a} + 4 - X - t",
    "{a} + 3 - X*t/2 + Y",
    "X + t - {a}",
    "X - Y",
    "X - {a}",
    "(X - 3)*t + Y - 2",
    "abs(X - t) - 1",
    "abs(X + Y - 2*t) - 1.5",
    "abs(t - 3) + X - {a}",
    "min(X - {a}, 9 - Y - t)",
    "max(X - t, Y - {a})",
]
CONDITIONS = {
    "X >= {a}": "X >= {a}",
    "X > {a}": "X > {a}",
    "X <= {a}": "X <= {a}",
    "X >= Y": "X >= Y",
    "Y > X": "Y > X",
    "X + Y < {a} + 3": "X + Y < {a} + 3",
    "OR(X < 2, Y >= {a})": "(X < 2) | (Y >= {a})",
    "NOT(X > {a} & Y > 2)": "~((X > {a}) & (Y > 2))",
    "X = {a}": "X == {a}",
}
STEPS = 5


class IntervalCase(NamedTuple):
    study: Study
    intervals: list
    limit_state: str
    condition: str


def interval_case(seed):
    draw = random.Random(seed)
    a = draw.randint(2, 5)

    def intervals():
        ends = {tuple(sorted((draw.randint(0, 7), draw.randint(0, 7)))) for _ in range(3)}
        weights = [draw.randint(1, 5) for _ in ends]
        return [(lo, hi, weight / sum(weights)) for (lo, hi), weight in zip(sorted(ends), weights, strict=True)]

    def typed(text):
        return text.format(a=a).replace("X", "(10*x)").replace("Y", "(10*y)")

    both = [intervals(), intervals()]
    limit_state, condition = draw.choice(LIMIT_STATES), draw.choice([None, None, *CONDITIONS])
    study = Study(
        typed(limit_state),
        {name: Evidence([(lo / 10, hi / 10, m) for lo, hi, m in rows]) for name, rows in zip("xy", both, strict=True)},
        time=Time(until=STEPS, survived=draw.choice([0, 0, 1, 2])),
        observations={"seen": {"holds": typed(condition)}} if condition else {},
        conditioning=draw.choice(["dempster", "cautious"]),
    )
    return IntervalCase(study, both, limit_state.format(a=a), CONDITIONS.get(condition, "X == X").format(a=a))


def brute_force(case):
    """The cumulative and the per-step bounds, each with the shape (steps, 2); or None if nothing fits."""
    survived = case.study.time.steps_survived
    sums = np.zeros((5, 2, STEPS))
    for (x_lo, x_hi, x_mass), (y_lo, y_hi, y_mass) in itertools.product(*case.intervals):
        x, y = np.meshgrid(np.arange(32 * x_lo, 32 * x_hi + 1) / 32, np.arange(32 * y_lo, 32 * y_hi + 1) / 32)
        names = {"X": x.ravel(), "Y": y.ravel(), "min": np.minimum, "max": np.maximum}
        fails = np.array([eval(case.limit_state, {**names, "t": t}) < 0 for t in range(1, STEPS + 1)])
        seen = eval(case.condition, names) & ~fails[:survived].any(axis=0)
        if seen.any():
            events = np.array([np.logical_or.accumulate(fails), fails])[..., seen]
            some, every = events.any(axis=-1), events.all(axis=-1)
            sums += x_mass * y_mass * np.array([some, every, ~every, every & seen.all(), ~some & seen.all()])
    may_fail, fails_within, may_hold, must_fail, must_hold = sums
    if not (may_fail + may_hold).any():
        return None
    if case.study.conditioning == "dempster":
        return np.stack([fails_within, may_fail], axis=-1) / (fails_within + may_hold)[..., None]
    lower = np.divide(must_fail, must_fail + may_hold, out=np.ones_like(may_hold), where=may_hold > 0)
    upper = np.divide(may_fail, may_fail + must_hold, out=np.zeros_like(may_fail), where=may_fail > 0)
    return np.stack([lower, upper], axis=-1)


def assert_encloses(proven, true, slack=1e-9):
    proven, true = np.array(proven), np.array(true)
    assert (proven[..., 0] <= true[..., 0] * (1 + slack)).all(), (proven, true)
    assert (proven[..., 1] >= true[..., 1] * (1 - slack)).all(), (proven, true)


@pytest.mark.parametrize("seed", range(27, 47))
def test_listed_boxes_equal_brute_force_at_every_step(seed):
    case = interval_case(seed)
    true = brute_force(case)
    if true is None:
        with pytest.raises(InputError):
            exact(case.study)
        return
    result = exact(case.study)
    assert np.array([result.life.cumulative, result.life.per_step]) == pytest.approx(true, abs=1e-12)
    assert result.converged
    assert result.assurance == "guaranteed"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [14, 16, 17, 18, 19, 21])
def test_single_proofs_enclose_brute_force_at_every_step(seed, monkeypatch):
    prove_without_listing(monkeypatch)
    case = interval_case(seed)
    result = exact(case.study, work=1)
    assert_encloses([result.life.cumulative, result.life.per_step], brute_force(case))


@pytest.fixture(params=["listed", "single proofs"])
def either_way(request, monkeypatch):
    if request.param != "listed":
        prove_without_listing(monkeypatch)


@pytest.mark.usefixtures("either_way")
class TestIntervalsByHand:
    def test_both_rules(self):
        strength = Evidence([(100, 200, 0.4), (80, 120, 0.2), (160, 220, 0.2), (90, 140, 0.2)])
        result = exact(Study("R - 150", {"R": strength}, observations={"test": {"holds": "R >= 130"}}))
        assert result.failure == pytest.approx((0.25, 0.75), abs=1e-8)
        assert result.reliability == pytest.approx((0.25, 0.75), abs=1e-8)
        assert result.observed.cautious == pytest.approx((0, 0.75), abs=1e-8)
        assert result.observed.plausibility == pytest.approx(0.8)
        assert (result.converged, result.check.agrees, result.life) == (True, True, None)

    @pytest.mark.parametrize(
        ("limit_state", "condition", "failure"),
        [
            ("a - 0.3", "a >= 0.1 + 0.2", (0, 0)),
            ("a*b - 0.3", "a*b >= 0.3", (0, 0)),
            ("a - b", "b <= a", (0, 0)),
            ("a - 0.3", "OR(a > 0.3, a >= 0.6)", (0, 0)),
            ("0.3 - a", "3*a > 0.9", (1, 1)),
            ("0.3 - a", "3*a >= 0.9", (0, 1)),
            ("sqrt(a - 0.3)", "a >= 0.3", (0, 0)),
        ],
    )
    def test_a_condition_that_ties_with_the_limit_state(self, limit_state, condition, failure):
        variables = {"a": Interval(0.1, 0.8), "b": Interval(0.2, 0.9)}
        study = Study(limit_state, variables, observations={"test": {"holds": condition}})
        assert exact(study, work=0.5).failure == pytest.approx(failure, abs=1e-8)

    def test_steps_that_take_turns_fail_a_box_together(self):
        life = exact(Study("abs(x - t) - 0.75", {"x": Interval(1, 3)}, time=Time(until=4))).life
        assert life.cumulative == [(0, 1), (0, 1), (1, 1), (1, 1)]
        assert life.per_step == [(0, 1), (0, 1), (0, 1), (0, 0)]

    def test_a_mode_is_conditioned_on_the_survival_of_the_whole(self):
        # Wear has ruled out x > 4, and so the only interval in which the other mode fails.
        modes = {"wear": "8 - x*t", "crack": "5 - x"}
        study = Study("", {"x": Evidence([(0, 1, 0.5), (3, 9, 0.5)])}, modes=modes, time=Time(until=3, survived=2))
        result = exact(study)
        assert result.modes["crack"].failure == (0, 0)
        assert result.modes["wear"].failure == pytest.approx((0.5, 0.5), abs=1e-8)
        assert result.observed.probability == (0.5, 1)

    def test_the_worst_step_need_not_be_the_last(self):
        load = Evidence([(0, 1, 0.7), (2.5, 2.8, 0.2), (2.5, 5, 0.1)])
        study = Study("2 + abs(t - 3) - S", {"S": load}, time=Time(until=8), target={"failure": 0.2, "per": "step"})
        result = exact(study)
        assert result.worst_step.failure == pytest.approx((0.3, 0.3))
        assert (result.verdict, result.life.lasts) == ("missed", (2, 2))

    def test_an_ellipsoid_takes_its_boxes_out_first(self):
        # Of the nine boxes, the two corners against the correlation lie outside.
        thirds = Evidence([(0, 1, 1 / 3), (1, 2, 1 / 3), (2, 3, 1 / 3)])
        observations = {"seen": {"holds": "a > 2.5"}}
        dependence = Dependence([("a", "b", 0.9)])
        study = Study("2.5 - b", {"a": thirds, "b": thirds}, dependence=dependence, observations=observations)
        assert exact(study).failure == pytest.approx((0, 0.5), abs=1e-8)

    def test_an_observation_without_a_value_widens_both_bounds(self):
        # The first interval fails, and may count or not. So the failure probability is 1/3 or 1/2.
        x = Evidence([(-2, -1, 0.25), (1, 2, 0.25), (5, 6, 0.5)])
        result = exact(Study("x - 3", {"x": x}, observations={"seen": {"holds": "sqrt(x) > 0.5"}}))
        assert result.failure == pytest.approx((1 / 3, 1 / 2), abs=1e-8)
        assert "undefined-region" in codes(result)

    def test_a_limit_state_without_a_value_counts_toward_the_upper_bound_only(self):
        result = exact(Study("sqrt(x - t)", {"x": Evidence([(1, 1.5, 0.25), (5, 6, 0.75)])}, time=Time(until=3)))
        assert result.life.cumulative == [(0, 0), (0, 0.25), (0, 0.25)]
        assert "undefined-region" in codes(result)

    def test_what_cannot_have_happened_together_is_refused(self):
        observations = {"rate": {"holds": "c > 0.5"}}
        study = Study("10 - c*t", {"c": Interval(0.1, 1)}, time=Time(until=30, survived=20), observations=observations)
        with pytest.raises(InputError, match=r"rate.*the time survived"):
            exact(study)


def test_a_tiny_lower_bound_keeps_its_digits():
    strength = Evidence([(100, 140, 1e-14), (160, 220, 0.5), (80, 120, 0.5 - 1e-14)])
    result = exact(Study("R - 150", {"R": strength}, observations={"test": {"holds": "R >= 130"}}))
    assert result.failure == pytest.approx((2e-14, 2e-14), rel=1e-9, abs=0)


def test_a_steady_loss_needs_few_searches_for_many_steps():
    study = Study("10 - c*t", {"c": Interval(0.4, 0.8)}, time=Time(until=40, step=0.02), target={"failure": 0.5})
    result = exact(study)
    assert result.life.lasts == (12.5, 25)
    assert result.model_calls < 50


def test_a_level_moves_the_failure_and_not_the_survival():
    study = Study("10 - c*t", {"c": Evidence([(0, 0.1, 0.5), (0.6, 0.7, 0.5)])}, time=Time(until=12, survived=10))
    assert prove_whole_life(LifeProblem(Problem(study)), Clock(), 1.0, level=5).failure == (0.5, 0.5)


def test_unknown_dependence_takes_the_cautious_rule():
    # Given a high a, b is high with a probability of anything from 0 to 0.2/0.5.
    variables = {"a": Evidence([(0, 1, 0.5), (2, 3, 0.5)]), "b": Evidence([(0, 1, 0.8), (2, 3, 0.2)])}
    observations = {"seen": {"holds": "a > 1.5"}}
    result = exact(Study("1.5 - b", variables, dependence=Dependence(unknown=["a", "b"]), observations=observations))
    assert result.failure == pytest.approx((0, 0.4), abs=1e-8)
    assert result.observed.rule == "cautious"
    assert "cautious-rule" in codes(result)


# Random variables

RANDOM_LIMIT_STATES = [
    "R - c*t - 1",
    "R - (c - 0.3)*t - 3",
    "R + c*t - 5",
    "R - 2 - c*abs(t - 2)",
    "abs(R - c*t - 3) - 0.3",
]
RANDOM_OBSERVATIONS = [
    None,
    {"holds": "R > 4"},
    {"holds": "R - 3*c > 3"},
    {"of": "R + 2*c", "measured": 5.5, "std": 0.7},
    {"of": "R", "measured": 4.5, "std": 0.5},
]


def random_case(seed):
    draw = random.Random(seed)
    limit_state, observation = draw.choice(RANDOM_LIMIT_STATES), draw.choice(RANDOM_OBSERVATIONS)
    rows = draw.choice([[(0.1, 0.4, 0.6), (0.3, 0.8, 0.4)], [(0.5, 0.6, 1.0)], [(0.2, 0.2, 0.5), (0.7, 0.7, 0.5)]])
    variables = {"R": Normal(mean=5, std=1), "c": Evidence(rows)}
    renews = draw.random() < 0.35 and not limit_state.startswith("abs")
    if renews:
        variables["Q"] = Normal(mean=0, std=0.5)
    study = Study(
        limit_state + (" - Q" if renews else ""),
        variables,
        time=Time(until=4, survived=draw.choice([0, 0, 1, 2]), renewing=["Q"] if renews else []),
        observations={"seen": observation} if observation else {},
        conditioning=draw.choice(["dempster", "cautious"]),
    )
    return study, limit_state, rows, observation


def simulated(study, limit_state, rows, observation, count=2**15):
    """The bounds as in `brute_force`, from quasi-random values of all random variables and a grid of c."""
    shares = stats.qmc.Sobol(6, seed=1).random(count).T[..., None]
    strength, loads = 5 + stats.norm.ppf(shares[0]), 0.5 * stats.norm.ppf(shares[2:]) * bool(study.time.renewing)
    sums = np.zeros((5, 2, 4))
    for lo, hi, mass in rows:
        names = {"R": strength, "c": np.linspace(lo, hi, 41)}
        fails = np.array([eval(limit_state, {**names, "t": t}) < loads[t - 1] for t in range(1, 5)])
        seen = ~fails[: study.time.steps_survived].any(axis=0)
        if observation and "holds" in observation:
            seen &= eval(observation["holds"], names)
        elif observation:
            residual = (eval(observation["of"], names) - observation["measured"]) / observation["std"]
            seen &= shares[1] < np.exp(-(residual**2) / 2)
        events = np.array([np.logical_or.accumulate(fails), fails])
        some, other, inside = (events & seen).any(axis=-1), (~events & seen).any(axis=-1), seen.all(axis=-1)
        sums += mass * np.array([some, some & ~other, other, inside & ~other, inside & ~some]).mean(axis=-1)
    may_fail, fails_within, may_hold, must_fail, must_hold = sums
    if study.conditioning == "dempster":
        return np.stack([fails_within, may_fail], axis=-1) / (fails_within + may_hold)[..., None]
    return np.stack([must_fail / (must_fail + may_hold), may_fail / np.maximum(may_fail + must_hold, 1e-300)], axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7, 8, 22])
def test_random_variables_enclose_a_simulation_at_every_step(seed):
    case = random_case(seed)
    life = exact(case[0], work=0.5).life
    assert_encloses([life.cumulative, life.per_step], simulated(*case, count=2**13) + np.array([3e-3, -3e-3]))


def assert_is_tight(proven, true, share=0.03):
    assert_encloses(proven, true)
    assert np.array(proven) == pytest.approx(np.array(true), rel=share)


def test_a_measurement_gives_the_normal_posterior():
    observations = {"core": {"of": "R", "measured": 6, "std": 1}}
    result = exact(Study("R - 3", {"R": Normal(mean=5, std=1)}, observations=observations))
    assert_is_tight(result.failure, [stats.norm.cdf(3, 5.5, np.sqrt(0.5))] * 2)
    assert result.check.agrees


def test_a_p_box_after_survival():
    # At the lowest mean, R - t survives the first step if R >= 1; Dempster's rule lets each quantile take any mean.
    strength = distribution("normal", mean=(3, 3.5), std=1)
    result = exact(Study("R - t", {"R": strength}, time=Time(until=2, survived=1)), work=2)
    cdf = stats.norm.cdf
    lower, upper = (cdf(-1.5) - cdf(-2.5)) / cdf(2.5), (cdf(-1) - cdf(-2.5)) / cdf(2.5)
    assert_encloses(result.failure, (lower, upper))
    assert result.failure.upper == pytest.approx(upper, rel=0.03)


@pytest.mark.slow
def test_loads_that_renew_are_joined_as_a_product():
    variables = {"R": Normal(mean=3, std=0.5), "Q": Normal(mean=1, std=1)}
    result = exact(Study("R - Q", variables, time=Time(until=3, renewing=["Q"])), work=1)
    true, _ = integrate.quad(lambda r: stats.norm.pdf(r, 3, 0.5) * (1 - stats.norm.cdf(r, 1) ** 3), -2, 8)
    assert_is_tight(result.failure, (true, true), share=0.05)


@pytest.mark.slow
def test_steps_without_a_proof_of_their_own_still_hold():
    time = Time(until=200)
    result = exact(Study("R - 0.01*t", {"R": Normal(mean=4, std=1)}, time=time), work=0.5)
    true = stats.norm.cdf(0.01 * np.array(time.times) - 4)
    assert_encloses(result.life.cumulative, np.stack([true, true], axis=-1))
    assert_is_tight(result.failure, (true[-1], true[-1]))
    assert (result.converged, codes(result)) == (False, ["budget-reached"])


def test_a_short_proof_stands_beside_a_sampled_life():
    result = analyse_with(Study("R - t", {"R": Normal(mean=6, std=1)}, time=Time(until=3)))
    assert result.method == "sampling"
    assert_is_tight(result.findings.proven, [stats.norm.cdf(-3)] * 2)
