"""A target that each mode must meet, while the system need not."""

from statistics import NormalDist

import pytest

import evrel_core as ev
from evrel_core.methods import analyse_with, confidence_of, governing_mode, held_against_target

PHI = NormalDist().cdf


def two_modes(failure: float, first=(0.0, 0.06), second=(0.02, 0.05)) -> ev.Study:
    """Independent modes with the given Bel and Pl of failure."""

    def load(belief: float, plausibility: float) -> ev.Evidence:
        rows = [(0, 0.5, 1 - plausibility), (0.5, 2, plausibility - belief), (2, 3, belief)]
        return ev.Evidence([row for row in rows if row[2]])

    return ev.Study(
        "",
        {"a": load(*first), "b": load(*second)},
        modes={"bending": "1 - a", "shear": "1 - b"},
        target={"failure": failure, "each_mode": True},
    )


@pytest.mark.parametrize(
    ("target", "verdict", "reason"), [(0.07, "met", None), (0.055, "undecided", "gap"), (0.01, "missed", None)]
)
@pytest.mark.parametrize("options", [{}, {"by_mode": False}, {"rough": True, "by_mode": False}])
def test_the_verdict_goes_by_the_modes_and_failure_stays_that_of_the_system(target, verdict, reason, options):
    result = analyse_with(two_modes(target), **options)
    assert (result.verdict, result.setting.undecided_because) == (verdict, reason)
    assert result.failure == pytest.approx((0.02, 1 - 0.94 * 0.95))
    assert held_against_target(result).failure == pytest.approx((0.02, 0.06))
    assert governing_mode(result) == "bending"


def test_modes_of_a_parallel_system_must_each_meet_it_too():
    study = two_modes(0.01)
    result = ev.analyse(ev.Study("max(bending, shear)", study.variables, modes=study.modes, target=study.target))
    assert result.failure.upper == pytest.approx(0.06 * 0.05)
    assert list(result.to_frame()["verdict"]) == ["missed", "undecided", "missed"]


def test_sampled_modes_are_held_with_their_confidence_intervals():
    variables = {"a": ev.Normal(mean=0, std=1), "b": ev.Normal(mean=0, std=1)}
    modes = {"bending": "3.1 - a", "shear": "3.05 - b"}
    result = ev.analyse(ev.Study("", variables, modes=modes, target={"beta": 3, "each_mode": True}), "sampling")
    held = held_against_target(result)
    assert result.verdict == "met"
    assert result.failure.upper > PHI(-3)
    assert held.failure.upper == pytest.approx(PHI(-3.05), rel=0.03)
    assert held.beta.lower == pytest.approx(3.05, abs=0.01)
    assert max(confidence_of(held).upper) < PHI(-3)
    assert held_against_target(held).failure == held.failure


@pytest.mark.parametrize("per", ["life", "step"])
def test_the_life_lasts_until_the_first_mode_misses(per):
    # Each mode fails with 0.06 from one time on, and surely from a later one. The system's 0.116 misses from 11.
    rate = ev.Evidence([(1, 1, 0.06), (0.25, 0.5, 0.94)])
    study = ev.Study(
        "",
        {"a": rate, "b": rate},
        modes={"bending": "10.2 - a*t", "shear": "8.2 - b*t"},
        time=ev.Time(until=40),
        target={"failure": 0.1, "each_mode": True, "per": per},
    )
    result = ev.analyse(study)
    assert result.life.lasts == (16, 32)
    assert result.life.cumulative[11] == pytest.approx([1 - 0.94**2] * 2)
    assert held_against_target(result).life.cumulative[11] == pytest.approx([0.06] * 2)


def test_a_black_box_is_refused():
    with pytest.raises(ev.InputError, match=r"black box .* has no modes"):
        ev.analyse(two_modes(0.1), model=lambda a, b: 1 - a - b)
